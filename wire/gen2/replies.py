"""Parsing what tags send back.

A reply carries no code, so only the command before it tells which parser to use. Each parser raises
FrameError if the length or the CRC is wrong.
"""

from dataclasses import dataclass
from enum import IntEnum

from wire.bits import Bits, from_bytes, number
from wire.errors import FrameError
from wire.framing.crc import CRC16, crc16
from wire.tags.hashing import reply_pad

_ERROR_REPLY_BITS = 1 + 8 + 16


class ErrorCode(IntEnum):
    """The codes with which a tag refuses an access command (Gen2 Annex I)."""

    OTHER = 0x00
    NOT_SUPPORTED = 0x01
    INSUFFICIENT_PRIVILEGES = 0x02
    MEMORY_OVERRUN = 0x03
    MEMORY_LOCKED = 0x04
    CRYPTO_SUITE = 0x05
    NOT_ENCAPSULATED = 0x06
    RESPONSE_BUFFER_OVERFLOW = 0x07
    SECURITY_TIMEOUT = 0x08
    INSUFFICIENT_POWER = 0x0B
    NON_SPECIFIC = 0x0F


@dataclass(frozen=True)
class EpcReply:
    """A tag's answer to ACK: its PC word, and its EPC in hex."""

    pc: int
    epc: str


@dataclass(frozen=True)
class AccessReply:
    """The answer to Read, Write, Lock or the second Kill: hex `words`, or an `error` code."""

    handle: int
    words: str = ""
    error: int | None = None


def _hex(bits: Bits) -> str:
    return bits.tobytes().hex().upper()


def _require(fits: bool, name: str, bits: Bits) -> None:
    if not fits:
        raise FrameError(f"{name}: {len(bits)} bits are the wrong length")


def parse_rn16(bits: Bits) -> int:
    _require(len(bits) == 16, "RN16", bits)
    return number(bits)


def parse_epc(bits: Bits, prefix: str = "") -> EpcReply:
    """Parse the answer to ACK.

    Any XPC words between the PC and the EPC are dropped. After a truncating Select, give the bits
    of the EPC that the mask covered as `prefix`. A tag may then send either its whole EPC or only
    the rest of it, and both are understood.
    """
    if prefix and not bits[:5].any():
        epc = Bits(prefix + parse_truncated_epc(bits))
        _require(len(epc) % 16 == 0, "truncated reply", bits)
        return EpcReply(len(epc) // 16 << 11, _hex(epc))
    CRC16.verify(bits, "EPC reply")
    data = bits.tobytes()
    _require(len(bits) == 32 + 16 * (data[0] >> 3), "EPC reply", bits)
    pc = data[0] << 8 | data[1]
    xpc_words = 1 + (data[2] >> 7) if pc & 0x0200 else 0
    return EpcReply(pc, data[2 + 2 * xpc_words : -2].hex().upper())


def parse_truncated_epc(bits: Bits) -> str:
    """Return the bits of the EPC after the mask, from a truncated answer to ACK."""
    body = CRC16.strip(bits, "truncated reply").to01()
    if not body.startswith("00000"):
        raise FrameError("truncated reply: it must start with five zeros")
    return body[5:]


def parse_handle(bits: Bits) -> int:
    """Return the 16-bit number in the answer to Req_RN, Access or the first Kill."""
    _require(len(bits) == 32, "handle", bits)
    return CRC16.verify(bits, "handle")


def parse_access_reply(bits: Bits) -> AccessReply:
    """Parse the answer to Read, Write, Lock or the second Kill, which may be an error code."""
    rest, handle = divmod(CRC16.verify(bits, "access reply"), 0x10000)
    length = len(bits) - 16
    if length and bits[0]:
        _require(length == _ERROR_REPLY_BITS, "error reply", bits)
        return AccessReply(handle, error=rest & 0xFF)
    _require(length > 16 and length % 16 == 1, "access reply", bits)
    return AccessReply(handle, rest.to_bytes((length - 17) // 8).hex().upper())


def build_report(info: bytes, key: int) -> Bits:
    """Build a sampled tag's report: its information, followed by 16 check bits.

    The check bits are the CRC-16 XOR a hash of the tag's key, so a report that came from another
    tag fails the check.
    """
    check = crc16(from_bytes(info)) ^ reply_pad(key)
    return from_bytes(info + check.to_bytes(2, "big"))


def parse_report(bits: Bits, key: int) -> str:
    """Return a report's information in hex, or raise FrameError unless this key's tag sent it."""
    _require(len(bits) >= 16 and len(bits) % 16 == 0, "report", bits)
    if crc16(bits[:-16]) ^ reply_pad(key) != number(bits[-16:]):
        raise FrameError("report: damaged, or sent by another tag")
    return _hex(bits[:-16])
