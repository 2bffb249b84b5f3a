"""A frame's name and fields, as plain values."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from reader.meter import TraceLine
from reader.traces.files import UNKNOWN
from wire.bits import Bits
from wire.decode import decode as decode_among
from wire.decode import type_by_code
from wire.errors import FrameError
from wire.framing.frame import FieldSpan, Frame, FrameLike, frame_bits
from wire.gen2 import replies

if TYPE_CHECKING:
    from reader.protocols.definition import ProtocolLike

_UNCHECKED_REPORT = "not checked: that needs the tag's key"


def frames_of(protocol: "ProtocolLike | None") -> Sequence[type[Frame]]:
    """The frames that a protocol adds to those that are always known."""
    if not protocol:
        return ()
    from reader.protocols.table import protocol_named  # slow to import, and seldom needed

    return protocol_named(protocol).frames


def decode(bits: FrameLike, *, protocol: "ProtocolLike | None" = None) -> Frame:
    """Turn the bits of a reader frame into a `Frame`, whose attributes are its fields.

    Args:
        bits: The frame, as `Bits` or as text of 0s and 1s.
        protocol: A protocol of your own, whose frames are then known too.

    Raises:
        FrameError: The frame is unknown, too short or too long, or its CRC is wrong.

    Examples:
        >>> optc.decode("00 01")
        QueryRep(session=1)
    """
    return decode_among(frame_bits(bits), frames_of(protocol))


def describe(line: TraceLine, also: Sequence[type[Frame]] = ()) -> tuple[str, dict[str, Any]]:
    """Decode a trace line, and return its frame's name and a dict of its fields as plain values.

    A reader frame must be valid. A reply may be damaged, and is then given as its bits. `also`
    lists frame types to recognise besides the usual ones.
    """
    if not line.bits:
        return line.frame, {}
    if line.dir == "down":
        try:
            frame = decode_among(line.bits, also)
        except FrameError:
            if line.frame != UNKNOWN:
                raise
            return UNKNOWN, {"bits": line.bits.to01()}
        return frame.NAME, _command_fields(frame)
    fields = {"bits": line.bits.to01()}
    with suppress(FrameError):
        fields |= _reply_fields(line.frame, line.bits)
    return line.frame or "Reply", fields


def doubt_about(line: TraceLine) -> str | None:
    """Why the fields of a reply cannot be trusted, or None if there is no reason to doubt them."""
    if line.dir == "down" or not line.bits:
        return None
    if line.frame == "Report":
        whole = len(line.bits) >= 16 and len(line.bits) % 16 == 0
        return _UNCHECKED_REPORT if whole else "damaged: it is not whole words"
    try:
        if line.frame == "EPC" and not line.bits[:5].any():
            replies.parse_truncated_epc(line.bits)
        else:
            _reply_fields(line.frame, line.bits)
    except FrameError as error:
        # A protocol of the user's own may have replies that carry no CRC.
        return (
            "not checked: it is no sound Gen2 reply"
            if line.frame == "Reply"
            else f"damaged: {error}"
        )
    return None


def name_of(line: TraceLine, also: Sequence[type[Frame]] = ()) -> str:
    """Return the name of a line's frame or reply.

    A reader frame is named by its command code, and a reply keeps the name that the trace gives it.
    """
    if line.dir == "up":
        return line.frame or "Reply"
    frame_type = type_by_code(line.bits, also)
    return frame_type.NAME if frame_type else line.frame or UNKNOWN


def field_spans(line: TraceLine, also: Sequence[type[Frame]] = ()) -> list[FieldSpan]:
    """Return the name and the range of bits of each field in a line's frame or reply.

    The bits may be damaged. The list is empty if the layout cannot be told.
    """
    if line.dir == "down":
        frame_type = type_by_code(line.bits, also)
        return frame_type.field_spans(line.bits) if frame_type else []
    end = len(line.bits)
    ends = {
        "RN16": {"rn16": 16},
        "Handle": {"rn16": 16, "crc": 32},
        "EPC": {"pc": 16 if line.bits[:5].any() else 5, "epc": end - 16, "crc": end},
        "Report": {"info": end - 16, "check": end},
        "Reply": {
            "header": 1,
            "error" if line.bits[:1].any() else "words": end - 32,
            "handle": end - 16,
            "crc": end,
        },
    }.get(line.frame, {})
    starts = [0, *ends.values()]
    spans = [FieldSpan(name, at, to) for (name, to), at in zip(ends.items(), starts, strict=False)]
    return spans if all(span.start <= span.end for span in spans) else []


def spelled(fields: dict[str, Any]) -> list[str]:
    """Return each field as text of the form `name=value`."""
    return [
        f"{key}={value if isinstance(value, str) else json.dumps(value, separators=(',', ':'))}"
        for key, value in fields.items()
    ]


def describe_briefly(line: TraceLine, frame: Frame | None) -> str:
    """Return a frame's or a reply's fields on one line, or its bits if it has no known fields."""
    fields = _command_fields(frame) if frame else {}
    if line.dir == "up":
        with suppress(FrameError):
            fields = _reply_fields(line.frame, line.bits)
    return " ".join(spelled(fields)).replace('"', "") if frame or fields else line.bits.to01()


def _command_fields(frame: Frame) -> dict[str, Any]:
    plain = asdict(frame)
    return {name: plain[name] for name in frame.values()}


def _reply_fields(name: str, bits: Bits) -> dict[str, Any]:
    match name:
        case "RN16":
            return {"rn16": replies.parse_rn16(bits)}
        case "Handle":
            return {"rn16": replies.parse_handle(bits)}
        case "EPC":
            return asdict(replies.parse_epc(bits))
        case "Reply":
            return asdict(replies.parse_access_reply(bits))
        case "Report":
            return {"info": bits[:-16].tobytes().hex().upper()}
    return {}
