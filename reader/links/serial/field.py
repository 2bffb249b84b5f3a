"""Boards under one antenna: all hear every frame, and their replies can collide."""

from collections.abc import Sequence

from reader.links.serial.link import SerialLink
from reader.result import Overhead
from wire.bits import Bits
from wire.errors import InputError
from wire.limits import EPC_BITS, MAX_INFO_WORDS
from wire.link import Link, Reply, superpose
from wire.tags.images import USER_START_BYTES, TagImages


def _past_first_firmware(images: TagImages) -> str | None:
    if other := set(images.epcs.all_sizes.tolist()) - {EPC_BITS // 8}:
        return f"an EPC of {8 * max(other)} bits, only {EPC_BITS}"
    if (words := (images.longest_bytes - USER_START_BYTES) // 2) > 1 + MAX_INFO_WORDS:
        return f"{words} words of User memory, only {1 + MAX_INFO_WORDS}"
    return "locked tags" if images.locks else None


class SerialField(Link):
    """Whoever opened the boards closes them."""

    def __init__(self, boards: Sequence[SerialLink]) -> None:
        self.boards = tuple(boards)
        self.runs_rivals = all(board.runs_rivals for board in boards)
        self.runs_rolls = all(board.runs_rolls for board in boards)
        self.marks_collisions = all(board.marks_collisions for board in boards)

    @property
    def overhead(self) -> Overhead:
        """Since the ports were opened, so with the greeting and the loading."""
        return sum((board.overhead for board in self.boards), Overhead())

    def load(self, images: TagImages) -> None:
        """Share the tags out in proportion to room. If they do not fit, no board is touched."""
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
        if len(images) > sum(rooms):
            each = ", ".join(f"{b.url} for {n}" for b, n in zip(self.boards, rooms, strict=True))
            raise InputError(
                f"{len(images):,} tags do not fit: there is room on {each}. Give a shorter list, "
                "more boards with --link, or serve the list with `optc emulate --serial`"
            )
        start, self.emulated = 0, True
        for number, board in enumerate(self.boards, start=1):
            end = len(images) * sum(rooms[:number]) // max(1, sum(rooms))
            board.load(map(images.image, range(start, end)), images.locks)
            start = end

    def exchange(self, frame: Bits) -> Reply | None:
        return superpose([reply for board in self.boards if (reply := board.exchange(frame))])

    def carrier(self, on: bool) -> None:
        for board in self.boards:
            board.carrier(on)

    def wait(self, milliseconds: int) -> None:
        for board in self.boards:
            board.wait(milliseconds)

    def seed(self, seed: int) -> None:
        for board in self.boards:
            board.seed(seed)
