"""Working out which reply to expect. A reply carries no code, so its command must tell."""

from collections.abc import Callable
from typing import NamedTuple

from wire.bits import Bits
from wire.framing.crc import crc16
from wire.framing.frame import Frame
from wire.gen2 import commands as gen2
from wire.sampling.opt_c import Collect
from wire.sampling.roll import Recall, Roll
from wire.sampling.user_frames import UserFrame


class Expected(NamedTuple):
    """The kind of reply that a command calls for.

    Attributes:
        name: The reply's name in the trace.
        fits: Tells whether the reply can have this many bits.
        has_crc: Whether the reply ends in a CRC-16 that anyone can check.
        any_length: Whether nothing is known about the reply's length.
        confirms: Tells whether bits with a right CRC can be believed even in noise.
    """

    name: str
    fits: Callable[[int], bool]
    has_crc: bool
    any_length: bool = False
    # Many decodings are tried, so in noise a wrong one passes a CRC-16 too often to trust that
    # alone.
    confirms: Callable[[Bits], bool] = lambda bits: False


def ends_in_crc(bits: Bits) -> bool:
    return len(bits) > 16 and crc16(bits[:-16]) == int(bits[-16:].to01(), 2)


def _fits_its_pc(bits: Bits) -> bool:
    """Tell whether an EPC reply is as long as its PC word says, which a truncated one is not."""
    return len(bits) == 32 + 16 * int(bits[:5].to01(), 2)


ANYTHING = Expected("Reply", lambda count: True, has_crc=False, any_length=True)
# With no command to call for it, a few bits are likelier to be noise.
UNASKED = ANYTHING._replace(fits=lambda count: count >= 16)
_RN16 = Expected("RN16", lambda count: count == 16, has_crc=False)
_HANDLE = Expected("Handle", lambda count: count == 32, has_crc=True, confirms=bool)
_EPC = Expected("EPC", lambda count: count > 20, has_crc=True, confirms=_fits_its_pc)
_ACCESS = Expected(
    "Reply", lambda count: count in (32, 41) or count % 16 == 1, has_crc=True, confirms=bool
)
# Only a reader that knows the tag can check its report.
_REPORT = Expected("Report", lambda count: count % 16 == 0, has_crc=False)
# Until the recording shows a round's start, a QueryRep may call for either kind of reply.
RN16_OR_REPORT = _REPORT._replace(name="")


class Dialogue:
    """Follows the commands, and remembers what a QueryRep calls for: an RN16 or a report."""

    def __init__(self) -> None:
        self._in_turn = RN16_OR_REPORT

    def answer_to(self, frame: Frame | None) -> Expected:
        """Note a command, or None for an unknown one, and return the reply to expect."""
        match frame:
            case gen2.Query() | gen2.QueryAdjust():
                self._in_turn = _RN16
            case Collect() | Roll() | Recall():
                self._in_turn = _REPORT
            case gen2.QueryRep():
                pass
            case gen2.Ack():
                return _EPC
            case gen2.ReqRn() | gen2.Access():
                return _HANDLE
            case gen2.AccessCommand():
                return _ACCESS
            case UserFrame() if frame.REPLY:
                own = _REPORT if frame.REPLY == "Report" else ANYTHING._replace(name=frame.REPLY)
                if self._in_turn is not _RN16:
                    self._in_turn = own
                return own
            case _:
                return ANYTHING if frame is None else UNASKED
        return self._in_turn

    def lose_track(self) -> None:
        """Forget the kind of round, because an undecoded command may have begun another."""
        self._in_turn = RN16_OR_REPORT
