"""Bare samples, in the datatypes that SigMF names: `cf32_le`, `ci16_be`, `ru8` and the like."""

import logging
import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from tools.recordings.samples import BLOCK_SAMPLES, Samples
from wire.errors import InputError

_DATATYPE = re.compile(r"([cr])(f32|f64|[iu]8|[iu]16|i24|[iu]32)(?:_([lb])e)?")
_SMALLEST_FLOAT, _LARGEST_FLOAT = 1e-24, 1e12  # other data, taken for floats, soon passes these
_MOST_BAD_SHARE = 0.002

_log = logging.getLogger("optc")


def raw_blocks(
    stream: IO[bytes], datatype: str, byte_count: int | None = None
) -> Iterator[Samples]:
    """Yield blocks of samples, up to the end of the stream or for `byte_count` bytes."""
    match = _DATATYPE.fullmatch(datatype)
    if not match:
        raise InputError(f"{datatype[:40]!r} is no sample format; cf32_le, ci16_le and cu8 are")
    parts = 2 if match[1] == "c" else 1
    sample_bytes = parts * int(match[2][1:]) // 8
    left, warned = byte_count if byte_count is not None else 1 << 62, False
    while data := stream.read(min(left, BLOCK_SAMPLES * sample_bytes)):
        left -= len(data)
        if spare := len(data) % sample_bytes:
            _log.warning(f"the recording ends in mid-sample: it is cut short, or not {datatype}")
        values = _numbers(data[: len(data) - spare], match[2], ">" if match[3] == "b" else "<")
        bad = ~(np.abs(values) < _LARGEST_FLOAT)
        tiny = np.count_nonzero(np.abs(values) < _SMALLEST_FLOAT) - np.count_nonzero(values == 0)
        if bad.sum() + tiny / 20 > _MOST_BAD_SHARE * len(values):
            raise InputError(
                f"the format is not {datatype}: many samples would be huge, tiny or not numbers. "
                "If they are integers, give --format cs16, cs8 or cu8"
            )
        if bad.any():
            if not warned:
                _log.warning("some samples are huge or not numbers; each repeats the one before")
            warned = True
            values = np.where(bad, 0, values)
            for at in np.flatnonzero(bad):
                values[at] = values[at - parts]
        floats = values.astype(np.float32)
        yield floats.view(np.complex64) if parts == 2 else floats.astype(np.complex64)


def _numbers(data: bytes, kind: str, order: str) -> np.ndarray:
    if kind == "i24":  # only WAV has it
        wide = np.zeros((len(data) // 3, 4), np.uint8)
        wide[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        return wide.view("<i4").ravel().astype(np.float32)
    width = int(kind[1:])
    values = np.frombuffer(data, f"{order}{kind[0]}{width // 8}")
    if kind[0] == "f":
        return values
    return values.astype(np.float32) - ((2**width - 1) / 2 if kind[0] == "u" else 0)
