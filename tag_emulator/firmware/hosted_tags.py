"""The tags on a board: loaded by the host, and never more than the heap can hold."""

from .group import TagGroup
from .hashing import hash_word
from .memory import epc_end
from .responder import RequestError
from .sampling_tag import SamplingTag

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def _costliest_tag() -> SamplingTag:
    """Make a tag that takes as much heap as any tag can, so that its size can be measured.

    Older MicroPythons keep even a small number on the heap if it was computed from a large one.
    """
    tag = SamplingTag(bytes(64))
    tag.seed(0)
    for name in ("key_high", "key_low", "cnt", "countdown", "slot", "rn16", "cover", "half_done"):
        setattr(tag, name, hash_word(0, 0) >> 16)
    return tag


class HostedTags(TagGroup):
    """A board's tags. `free_bytes` collects the heap's garbage, and returns what is free."""

    abilities = 0b10101  # takes tags from the host, runs Roll and Recall, and holds any tag

    def __init__(self, free_bytes: "Callable[[], int]") -> None:
        super().__init__()
        self.free_bytes = free_bytes
        free = free_bytes()
        # Measured, since it depends on the word size and on how the interpreter was built.
        for _ in range(4):
            self.tags.append(_costliest_tag())
        self._tag_bytes = (free - free_bytes()) // 4 - 64 + 8  # 8 for the list's growth
        self.clear()
        self.frame_bytes = min(max(1, free // 3072) * 128, 1 << 14)
        # Kept back for the responder, for one request's work, and for gaps in the heap.
        self._budget = free - self.frame_bytes - 768 - free // 8

    def __len__(self) -> int:
        return len(self.tags)

    def room(self, image_bytes: int) -> int:
        """Return how many tags of this size fit in all, up to 256, since each slows each frame."""
        if image_bytes > max(192, self.frame_bytes):
            return 0  # it would have to arrive in parts, through the frame buffer
        extra = max(0, image_bytes - 58)
        # A long tag also leaves a gap beside it in the heap, and makes long replies.
        cost = self._tag_bytes + (image_bytes + 15 & ~15) + min(2 * extra, 96)
        return max(0, min((self._budget - 4 * extra) // cost, 256))

    def clear(self) -> None:
        self.tags.clear()
        self._longest_image = 0

    def load(self, image: bytes) -> None:
        """Add a tag, or refuse if its image is malformed or there is no room for it."""
        size = len(image)
        if size < 52 or size & 1 or not 0 <= size - 36 - max(16, epc_end(image) >> 3) <= 1024:
            raise RequestError(b"M")
        longest = max(size, self._longest_image)
        if len(self.tags) >= self.room(longest):
            raise RequestError(b"F")
        self._longest_image = longest
        self.free_bytes()  # so that the tag lands beside the others, not amid garbage
        self.tags.append(SamplingTag(image))
