"""What the emulated reader asks of the Gen2 interrogator that it is handed."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from wire.gen2 import Select
from wire.replies import AccessReply
from wire.timing import Profile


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

    def round(
        self, selects: Sequence[Select], session: int, population: int, profile: Profile
    ) -> Iterator[Tag]:
        """Send the Selects, then singulate the tags with SL asserted, or all if there are none.

        Tags take part whatever an earlier round did to their inventoried flags.
        """
