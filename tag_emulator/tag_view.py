"""Looking inside an emulated tag without sending it a frame."""

from abc import ABC, abstractmethod
from typing import Literal, get_args

from tag_emulator.firmware import sampling_tag, states
from tag_emulator.firmware.memory import bank_bits, bank_start
from wire.bits import Bits, from_bytes
from wire.errors import InputError
from wire.gen2.memory import Bank

# Both are in the order of the firmware's numbers for them.
Gen2State = Literal["ready", "arbitrate", "reply", "acknowledged", "open", "secured", "killed"]
SamplingState = Literal["unselected", "unacknowledged", "selected", "ready"]


class TagView(ABC):
    """What is inside one emulated tag at this moment. Looking changes nothing in the tag.

    `Tag` has these attributes, and so has each tag of `link.tags` on loopback.
    """

    __slots__ = ()

    @abstractmethod
    def _firmware(self) -> sampling_tag.SamplingTag:
        """The firmware's tag, or a copy of its present state."""

    @property
    def epc(self) -> str:
        """The EPC that the tag holds now, in upper-case hex."""
        return self._firmware().epc().hex().upper()

    @property
    def state(self) -> Gen2State:
        """The tag's Gen2 state: ready, arbitrate, reply, acknowledged, open, secured or killed."""
        name: Gen2State = get_args(Gen2State)[self._firmware().state]
        return name

    @property
    def sampling_state(self) -> SamplingState:
        """The tag's state in the OPT-C paper: unselected, unacknowledged, selected or ready."""
        tag = self._firmware()
        number = sampling_tag.UNSELECTED if tag.state == states.KILLED else tag.sampling_state
        name: SamplingState = get_args(SamplingState)[number]
        return name

    @property
    def sl(self) -> bool:
        """Whether the tag's SL flag is asserted."""
        return bool(self._firmware().flags & states.SL)

    @property
    def counter(self) -> int:
        """The paper's `cnt`, in which the tag adds up its reporting order."""
        tag = self._firmware()
        return 0 if tag.state == states.KILLED else tag.cnt

    @property
    def reporting_order(self) -> int | None:
        """The tag's place, from 1, among its category's reports. None until the tag is ready."""
        return self.counter if self.sampling_state == "ready" else None

    def inventoried(self, session: int) -> Literal["A", "B"]:
        """The tag's inventoried flag in a Gen2 session, which is "A" or "B".

        Args:
            session: The session's number, from 0 to 3.

        Raises:
            InputError: There is no such session.
        """
        if not isinstance(session, int) or session not in range(4):
            raise InputError(f"a session is a number from 0 to 3, not {session!r}")
        tag = self._firmware()
        # The firmware lets an old S1 flag decay only when the next Select or Query looks at it.
        decayed = tag.state == states.READY and tag.s1_age_ms >= states.S1_PERSISTENCE_MS
        return "B" if tag.flags >> session & 1 and not (session == 1 and decayed) else "A"

    def memory(self, bank: int | str) -> Bits:
        """All the bits of one memory bank, whether or not it is locked.

        Args:
            bank: Gen2's number for the bank, from 0 to 3, or "reserved", "epc", "tid" or "user".

        Raises:
            InputError: There is no such bank.
        """
        number = Bank.__members__.get(bank.upper()) if isinstance(bank, str) else bank
        if not isinstance(number, int) or number not in range(len(Bank)):
            raise InputError(f"a bank is 0 to 3, or reserved, epc, tid or user, not {bank!r}")
        tag = self._firmware()
        start = bank_start(tag, number) // 8
        return from_bytes(tag.memory[start : start + bank_bits(tag, number) // 8])

    def __repr__(self) -> str:
        flags = "".join(self.inventoried(session) for session in range(4))
        return (
            f"<Tag {self.epc} state={self.state} sl={self.sl} inventoried={flags} "
            f"sampling_state={self.sampling_state} counter={self.counter}>"
        )
