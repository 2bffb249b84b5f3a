"""LLRP 1.0.1 messages. The codec is llrpkit's, and no other module imports it."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any, ClassVar, NamedTuple

from wire.bits import Bits, from_bytes
from wire.errors import FrameError, InputError, needs_extra
from wire.gen2.commands import Action

try:
    from llrpkit import LLRPError
    from llrpkit.protocol import BitStr, codec, enums, impinj, messages, params
    from llrpkit.protocol import LLRPMessage as Message
    from llrpkit.protocol import LLRPParameter as Parameter
except ImportError:
    raise InputError(needs_extra("llrpkit", "llrp")) from None

Custom = codec.CustomParameter

__all__ = ["BitStr", "Custom", "Message", "Parameter", "enums", "impinj", "messages", "params"]

PORT = 5084
TLS_PORT = 5085
VERSION = 1  # what a header says for 1.0.1
MAX_REQUEST_BYTES = 1 << 18  # four times the largest ROSpec, whose length field has 16 bits
MAX_REPORT_BYTES = 1 << 23
IMPINJ = 25882  # Vendors are known by their IANA enterprise numbers.
ZEBRA = 161
# Results of a Read that LLRP 1.1 added, and that some readers give under 1.0.1 too.
READ_MEMORY_OVERRUN = 4
READ_MEMORY_LOCKED = 5

# LLRP's state-unaware filter actions (15.2.1.2.1.1.3), by their code, as Gen2 actions on SL. LLRP
# has no code for the two actions that toggle.
UNAWARE_ACTIONS = (
    Action.ONLY,
    Action.ADD,
    Action.KEEP,
    Action.DROP,
    Action.ALL_BUT,
    Action.ADD_OTHERS,
)

_HEADER = struct.Struct(">HII")


class SearchMode(IntEnum):
    """Impinj's ImpinjInventorySearchMode ("Octane LLRP" 4.3.3)."""

    READER_SELECTED = 0
    SINGLE = 1  # A to B
    DUAL = 2  # A to B, then B to A
    TAG_FOCUS = 3  # A to B in session 1, where tags then stay while they have power
    B_TO_A = 5
    SELECT_RESET = 6  # A to B, then a Select back to A


def search_mode(mode: int) -> Custom:
    """Make the parameter that sets Impinj's search mode in a C1G2InventoryCommand.

    A reader accepts it only after IMPINJ_ENABLE_EXTENSIONS.
    """
    return impinj.ImpinjInventorySearchMode(inventory_search_mode=mode)


@codec.register_parameter
@dataclass(kw_only=True)
class XpcW1(Parameter):
    """A tag's first XPC word, a parameter of LLRP 1.1 (17.3.1.5.3).

    It has no length field, so the codec cannot skip it unless it is declared.
    """

    PARAM_TYPE: ClassVar[int] = 19
    IS_TV: ClassVar[bool] = True

    word: int = 0

    def _encode_fields(self, w: codec.ByteWriter) -> None:
        w.u16(self.word)

    @classmethod
    def _decode_fields(cls, r: codec.ByteReader, _: int) -> dict[str, Any]:
        return {"word": r.u16()}


@codec.register_parameter
class XpcW2(XpcW1):
    """A tag's second XPC word, which is laid out like the first."""

    PARAM_TYPE: ClassVar[int] = 20


def unknown_parameters() -> list[Parameter]:
    """Make a custom and a standard parameter that no client knows, and that clients must skip."""
    return [
        codec.UnknownCustomParameter(vendor_id=0xFFFFFF, subtype=1, payload=bytes(3)),
        codec.UnknownParameter(param_type=1000, payload=bytes(2)),
    ]


class Header(NamedTuple):
    """The ten bytes with which every LLRP message starts."""

    version: int
    type: int
    length: int
    id: int

    @classmethod
    def of(cls, data: bytes | bytearray) -> "Header":
        """Read the header at the start of `data`."""
        first, length, message_id = _HEADER.unpack_from(data)
        return cls(first >> 10 & 7, first & 0x3FF, length, message_id)


class Splitter:
    """Cuts a stream of bytes into LLRP messages.

    After a FrameError the start of the next message cannot be found, so the stream must be closed.
    """

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._buffer = bytearray()

    @property
    def mid_message(self) -> bool:
        """Whether part of a message has arrived, and the rest is still to come."""
        return bool(self._buffer)

    def feed(self, data: bytes) -> Iterator[bytes]:
        """Take the next bytes of the stream, and yield each message that they complete."""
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
    """Parse one whole message, or raise FrameError."""
    try:
        return codec.decode_message(data)
    except LLRPError as error:
        raise FrameError(f"bad LLRP message: {error}") from None
    except RecursionError:
        raise FrameError("bad LLRP message: its parameters are nested too deeply") from None


def encode(message: Message, message_id: int) -> bytes:
    """Return a message as bytes, or raise FrameError if a value does not fit."""
    try:
        return message.to_bytes(message_id, VERSION)
    except LLRPError as error:
        raise FrameError(f"{type(message).__name__}: {error}") from None


def response_class(request_type: int) -> Any:
    """Return the class of the response to a request, or ERROR_MESSAGE if it has no response."""
    name = getattr(codec.MESSAGE_REGISTRY.get(request_type), "__name__", "")
    return getattr(messages, name + "_RESPONSE", messages.ERROR_MESSAGE)


def foreign_parameters(container: Any) -> Iterator[tuple[Any, Parameter]]:
    """Yield every vendor's parameter and every misplaced parameter, however deeply nested.

    Each comes as a pair of its parent and itself. The parent of a misplaced parameter is None.
    """
    yield from ((None, child) for child in container.unbound_params)
    for declared in fields(container):
        value = getattr(container, declared.name)
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, codec.CustomParameter):
                yield container, child
            elif isinstance(child, Parameter):
                yield from foreign_parameters(child)


def pack_mask(mask: str) -> BitStr:
    """Turn text of 0s and 1s into LLRP's bit string, which is a bit count and padded bytes."""
    return BitStr(len(mask), Bits(mask).tobytes())


def unpack_mask(packed: BitStr) -> str:
    """Turn LLRP's bit string into text of 0s and 1s."""
    return from_bytes(packed.data, packed.bit_len).to01()
