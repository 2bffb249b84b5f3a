"""Working out which reader frame a string of bits is."""

from collections.abc import Sequence

from wire.bits import Bits, check_length
from wire.errors import FrameError
from wire.framing.frame import Frame
from wire.gen2 import commands as gen2
from wire.sampling import opt_c, opt_s, rivals, roll
from wire.sampling.user_frames import SHORT_CODES, USER_CODES

FRAME_TYPES: tuple[type[Frame], ...] = (
    gen2.QueryRep,
    gen2.Ack,
    gen2.Query,
    gen2.QueryAdjust,
    gen2.Select,
    gen2.Nak,
    gen2.ReqRn,
    gen2.Read,
    gen2.Write,
    gen2.Kill,
    gen2.Lock,
    gen2.Access,
    opt_c.SurveyStart,
    opt_c.Coarse,
    opt_c.Refine,
    opt_c.Finish,
    opt_c.Collect,
    opt_s.Seeds,
    roll.Roll,
    roll.Recall,
    *rivals.RIVAL_FRAMES,
)


def type_by_code(bits: Bits, also: Sequence[type[Frame]] = ()) -> type[Frame] | None:
    """Return the class of frame whose command code starts these bits, or None.

    The rest of the bits may be damaged or missing. `also` adds the frames of a user's protocol.
    """
    head = bits[:16].to01()
    return next((each for each in (*also, *FRAME_TYPES) if head.startswith(each.CODE)), None)


def decode(bits: Bits, also: Sequence[type[Frame]] = ()) -> Frame:
    """Parse bits as a reader frame of Gen2, of optc, or of one of the classes in `also`.

    Raises:
        FrameError: The frame is unknown, too short or too long, or its CRC is wrong.
    """
    check_length(len(bits))
    if frame_type := type_by_code(bits, also):
        return frame_type.parse(bits)
    head = bits[:16].to01()
    if (short := head.startswith(SHORT_CODES)) or int(head or "0", 2) in USER_CODES:
        code = head[:4] if short else f"{int(head, 2):X}"
        raise FrameError(
            f"code {code} is for a protocol's own frames; name the one with --protocol"
        )
    raise FrameError(f"no reader frame starts with {head or 'no bits at all'}")
