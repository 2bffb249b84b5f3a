"""What the emulated reader asks of the Gen2 interrogator that it is handed."""

from collections.abc import Generator, Sequence
from typing import Protocol

from wire.gen2.commands import Select
from wire.gen2.replies import AccessReply
from wire.gen2.timing import Profile


class Tag(Protocol):
    """A singulated tag. Its silence is an OptcError; its refusal, a reply with an `error`."""

    pc: int
    epc: str

    def read(self, bank: int, word_pointer: int, word_count: int) -> AccessReply: ...

    def write(self, bank: int, word_pointer: int, word: int) -> AccessReply: ...

    def lock(self, payload: int) -> AccessReply: ...

    def kill(self, password: int) -> AccessReply: ...

    def access(self, password: int) -> AccessReply: ...


class Radio(Protocol):
    @property
    def air_us(self) -> float:
        """The air time of every frame so far."""

    def rest(self, milliseconds: int) -> None:
        """Drop the carrier for a while."""

    def wait(self, milliseconds: int) -> None:
        """Let time pass for the tags, with the carrier on."""

    def select(self, selects: Sequence[Select], profile: Profile) -> None:
        """Begin to use this link timing, and send the Selects."""

    def round(
        self, sel: int, session: int, side: int, population: int
    ) -> Generator[Tag, None, None]:
        """Singulate the tags whose flag in that session is at `side`: 0 for A, 1 for B."""
