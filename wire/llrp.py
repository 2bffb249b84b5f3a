"""LLRP 1.0.1 messages. The codec is llrpkit's, and no other module imports it."""

import struct
from collections.abc import Iterator
from dataclasses import fields
from typing import Any, NamedTuple

from wire.bits import Bits, from_bytes
from wire.errors import FrameError, InputError
from wire.gen2.commands import Action

try:
    from llrpkit import LLRPError
    from llrpkit.protocol import BitStr, codec, enums, impinj, messages, params
    from llrpkit.protocol import LLRPMessage as Message
    from llrpkit.protocol import LLRPParameter as Parameter
except ImportError:
    raise InputError(
        "LLRP needs the `llrp` extra. In the checkout: pip install '.[llrp]'"
    ) from None

__all__ = ["BitStr", "Message", "Parameter", "enums", "impinj", "messages", "params"]

PORT = 5084
VERSION = 1  # what a header says for 1.0.1
MAX_REQUEST_BYTES = 1 << 18  # four times the largest ROSpec, whose length field has 16 bits
MAX_REPORT_BYTES = 1 << 23
IMPINJ = 25882  # its number among LLRP's vendors
# Results of a Read that LLRP 1.1 added, and that some readers give under 1.0.1 too.
READ_MEMORY_OVERRUN = 4
READ_MEMORY_LOCKED = 5

# The Gen2 action on SL that each state-unaware code means (15.2.1.2.1.1.3). None toggles.
UNAWARE_ACTIONS = (
    Action.ONLY,
    Action.ADD,
    Action.KEEP,
    Action.DROP,
    Action.ALL_BUT,
    Action.ADD_OTHERS,
)

_HEADER = struct.Struct(">HII")


class Header(NamedTuple):
    version: int
    type: int
    length: int
    id: int

    @classmethod
    def of(cls, data: bytes | bytearray) -> "Header":
        first, length, message_id = _HEADER.unpack_from(data)
        return cls(first >> 10 & 7, first & 0x3FF, length, message_id)


class Splitter:
    """Cuts a stream into messages. After a FrameError there is no finding the next one."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._buffer = bytearray()

    @property
    def mid_message(self) -> bool:
        return bool(self._buffer)

    def feed(self, data: bytes) -> Iterator[bytes]:
        self._buffer += data
        while len(self._buffer) >= _HEADER.size:
            length = Header.of(self._buffer).length
            if not _HEADER.size <= length <= self._max_bytes:
                raise FrameError(
                    f"an LLRP message is {_HEADER.size} to {self._max_bytes:,} bytes long, "
                    f"not {length:,}"
                )
            if len(self._buffer) < length:
                return
            whole = bytes(self._buffer[:length])
            del self._buffer[:length]
            yield whole


def decode(data: bytes) -> Message:
    try:
        return codec.decode_message(data)
    except LLRPError as error:
        raise FrameError(f"bad LLRP message: {error}") from None
    except RecursionError:
        raise FrameError("bad LLRP message: its parameters are nested too deeply") from None


def encode(message: Message, message_id: int) -> bytes:
    try:
        return message.to_bytes(message_id, VERSION)
    except LLRPError as error:
        raise FrameError(f"{type(message).__name__}: {error}") from None


def response_class(request_type: int) -> Any:
    """The class of the reply that carries a request's status; ERROR_MESSAGE if it has none."""
    name = getattr(codec.MESSAGE_REGISTRY.get(request_type), "__name__", "")
    return getattr(messages, name + "_RESPONSE", messages.ERROR_MESSAGE)


def foreign_parameters(container: Any) -> Iterator[Parameter]:
    """Vendors' parameters, and those that the standard does not allow where they stand."""
    yield from container.unbound_params
    for declared in fields(container):
        value = getattr(container, declared.name)
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, codec.CustomParameter):
                yield child
            elif isinstance(child, Parameter):
                yield from foreign_parameters(child)


def pack_mask(mask: str) -> BitStr:
    """The bit count always comes from the mask, so it cannot disagree with the bytes."""
    return BitStr(len(mask), Bits(mask).tobytes())


def unpack_mask(packed: BitStr) -> str:
    return from_bytes(packed.data, packed.bit_len).to01()
