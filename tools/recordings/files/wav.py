"""WAV: amplitudes in one channel, or I and Q in two.

Python's `wave` module takes neither floats nor RF64, and SDR programs write both.
"""

import struct
from typing import IO

from tools.recordings.files.raw import raw_blocks
from tools.recordings.samples import Recording
from wire.errors import InputError

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_DATATYPES = {
    (_PCM, 8): "u8",
    (_PCM, 16): "i16_le",
    (_PCM, 24): "i24_le",
    (_PCM, 32): "i32_le",
    (_FLOAT, 32): "f32_le",
    (_FLOAT, 64): "f64_le",
}
_UNKNOWN_SIZES = (0, 0xFFFFFFFF)  # a recorder that was stopped, or RF64


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64") and head[8:12] == b"WAVE"


def read_wav(stream: IO[bytes]) -> Recording:
    """Read a WAV file's header, and return the recording that follows it."""
    if not is_wav(stream.read(12)):
        raise InputError("the format is not WAV: it has no RIFF header")
    layout = b""
    while len(header := stream.read(8)) == 8:
        name, size = struct.unpack("<4sI", header)
        if name == b"data" and len(layout) >= 16:
            rate_hz, datatype = _described(layout)
            byte_count = None if size in _UNKNOWN_SIZES else size
            return Recording(rate_hz, raw_blocks(stream, datatype, byte_count))
        end = stream.tell() + size + size % 2
        if name == b"fmt ":
            layout = stream.read(min(size, 40))
        stream.seek(end)
    raise InputError("this WAV file is cut short: it has no format or no samples")


def _described(layout: bytes) -> tuple[int, str]:
    code, channels, rate_hz, _, _, width = struct.unpack("<HHIIHH", layout[:16])
    if code == _EXTENSIBLE:
        code = int.from_bytes(layout[24:26], "little")
    if (code, width) not in _DATATYPES or channels not in (1, 2):
        raise InputError(
            f"this WAV has {channels} channels of {width} bits in format {code}; "
            "save it uncompressed, with one channel, or I and Q in two"
        )
    return rate_hz, "rc"[channels - 1] + _DATATYPES[code, width]
