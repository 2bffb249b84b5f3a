"""A frame's name and fields, as plain values."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from reader.meter import TraceLine
from reader.protocols.table import protocol_named
from reader.rounds.definition import ProtocolLike
from tools.files.traces import UNKNOWN
from wire.bits import Bits
from wire.decode import decode as decode_among
from wire.errors import FrameError
from wire.framing.frame import Frame
from wire.gen2 import replies


def frames_of(protocol: ProtocolLike | None) -> Sequence[type[Frame]]:
    """The frames that a protocol adds to those that are always known."""
    return protocol_named(protocol).frames if protocol else ()


def decode(bits: Bits, *, protocol: ProtocolLike | None = None) -> Frame:
    """Raises FrameError for a frame that is unknown, short, long or has a bad CRC."""
    return decode_among(bits, frames_of(protocol))


def describe(line: TraceLine, also: Sequence[type[Frame]] = ()) -> tuple[str, dict[str, Any]]:
    """A reader frame must be valid. A reply may be damaged, and is then given as its bits."""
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


def spelled(fields: dict[str, Any]) -> list[str]:
    """Each as `name=value`."""
    return [
        f"{key}={value if isinstance(value, str) else json.dumps(value, separators=(',', ':'))}"
        for key, value in fields.items()
    ]


def describe_briefly(line: TraceLine, frame: Frame | None) -> str:
    """Its fields on one line, with its bits only if nothing else is known."""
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
