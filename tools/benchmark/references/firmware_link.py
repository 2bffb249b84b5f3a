"""A link to firmware tags in this process: a plain loop, and the reference for the field."""

from collections.abc import Callable

from tag_emulator.firmware.group import TagGroup
from tag_emulator.firmware.sampling_tag import SamplingTag
from tag_emulator.firmware.tag import Gen2Tag
from wire.bits import Bits, from_bytes
from wire.link import Link, Reply
from wire.tags.images import TagImages


class FirmwareLink(Link):
    runs_rolls = True

    def __init__(
        self, images: TagImages, seed: int = 0, make_tag: Callable[[bytes], Gen2Tag] = SamplingTag
    ) -> None:
        self._group = TagGroup()
        self.tags = self._group.tags
        self.tags.extend(make_tag(images.image(index)) for index in range(len(images)))
        self._group.lock(images.locks)
        self.seed(seed)

    def exchange(self, frame: Bits) -> Reply | None:
        count, heard = self._group.exchange(frame.tobytes(), len(frame))
        return Reply(from_bytes(heard.data, heard.count), collided=count > 1) if count else None

    def carrier(self, on: bool) -> None:
        self._group.carrier(on)

    def wait(self, milliseconds: int) -> None:
        self._group.wait(milliseconds)

    def seed(self, seed: int) -> None:
        self._group.seed(seed)
