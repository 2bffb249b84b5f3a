"""Boards under one antenna: all hear every frame, and their replies can collide."""

from collections.abc import Sequence

from reader.links.serial.link import SerialLink
from reader.result import Overhead
from wire.errors import InputError
from wire.joined_link import JoinedLink
from wire.limits import EPC_BITS, MAX_INFO_WORDS
from wire.tags.images import USER_START_BYTES, TagImages


def _past_first_firmware(images: TagImages) -> str | None:
    if other := set(images.epcs.all_sizes.tolist()) - {EPC_BITS // 8}:
        return f"an EPC of {8 * max(other)} bits, only {EPC_BITS}"
    if (words := (images.longest_bytes - USER_START_BYTES) // 2) > 1 + MAX_INFO_WORDS:
        return f"{words} words of User memory, only {1 + MAX_INFO_WORDS}"
    return "locked tags" if images.locks else None


class SerialField(JoinedLink):
    """MicroPython boards and served fields, joined in one field. It does not close them."""

    def __init__(self, boards: Sequence[SerialLink]) -> None:
        super().__init__(boards)
        self.boards = tuple(boards)

    @property
    def overhead(self) -> Overhead:
        """The traffic on all the cables since the ports were opened, including any loading."""
        return sum((board.overhead for board in self.boards), Overhead())

    def load(self, images: TagImages, *, or_fewer: bool = False) -> int:
        """Share the tags out in proportion to room, and return how many were loaded.

        If they do not all fit, `or_fewer` loads as many of the first as do. Without it, the list
        is refused before any board is touched.
        """
        for board in self.boards:
            if not board.hello.holds_any_tag and (what := _past_first_firmware(images)):
                raise InputError(
                    f"{board.url} has older firmware, which cannot hold {what}; "
                    f"update it with `optc board install {board.url}`"
                )
        longest = images.longest_bytes
        rooms = [board.room(longest).tags for board in self.boards]
        if len(images) and not any(rooms) and any(board.room().tags for board in self.boards):
            raise InputError(
                f"{self.boards[0].url} has too little RAM for a tag with {longest:,} bytes of "
                "memory. Give fewer --user-words, or serve the list with `optc emulate --serial`"
            )
        count = min(len(images), sum(rooms))
        if count < len(images) and not or_fewer:
            each = ", ".join(f"{b.url} for {n}" for b, n in zip(self.boards, rooms, strict=True))
            raise InputError(
                f"{len(images):,} tags do not fit: there is room on {each}. Give a shorter list, "
                "or more boards with --link, or emulate the rest with --link loopback"
            )
        start, self.emulated = 0, True
        for number, board in enumerate(self.boards, start=1):
            end = count * sum(rooms[:number]) // max(1, sum(rooms))
            board.load(map(images.image, range(start, end)), images.locks)
            start = end
        return count
