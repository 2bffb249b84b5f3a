"""Opening a recording: finding its format and sample rate, and choosing one of its channels."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tools.recordings.files import sigmf
from tools.recordings.files.column import column_blocks, looks_like_column, text_of
from tools.recordings.files.raw import raw_blocks
from tools.recordings.files.wav import is_wav, read_wav
from tools.recordings.samples import Recording, Samples, check_rate
from wire.errors import InputError

_MOST_CHANNELS = 64
_LIKELY_COUNTS = (2, 3, 4)
_FEWEST_SAMPLES = 256


class InterleavedChannel(NamedTuple):
    """One of the channels whose samples alternate in a file: channel `number` `of` so many."""

    number: int  # from 1
    of: int


def parse_channel(text: str | None) -> InterleavedChannel | None:
    """Parse `--channel K/N`."""
    if text is None:
        return None
    match = re.fullmatch(r"([0-9]{1,2})/([0-9]{1,2})", text.strip())
    if not match or not 1 <= int(match[1]) <= int(match[2]) <= _MOST_CHANNELS:
        raise InputError(
            f"--channel {text[:40]}: write K/N, such as 1/2, for channel K (from 1) of N "
            f"(up to {_MOST_CHANNELS})"
        )
    return InterleavedChannel(int(match[1]), int(match[2]))


def one_channel(
    blocks: Iterator[Samples], chosen: InterleavedChannel | None, stated: int | None
) -> Iterator[Samples]:
    """Return only the chosen channel's samples. `stated` is the file's own count of channels."""
    if stated and stated != (chosen.of if chosen else 1):
        choices = f"--channel 1/{stated} to {stated}/{stated}" if stated > 1 else "no --channel"
        raise InputError(f"it has {stated} channel{'s' * (stated > 1)}; give {choices}")
    if chosen:
        return _every_nth(blocks, chosen)
    return blocks if stated else _warning_if_interleaved(blocks)


def _every_nth(blocks: Iterator[Samples], channel: InterleavedChannel) -> Iterator[Samples]:
    first = channel.number - 1
    for block in blocks:
        yield block[first :: channel.of]
        first = (first - len(block)) % channel.of


def _warning_if_interleaved(blocks: Iterator[Samples]) -> Iterator[Samples]:
    """Pass the blocks on, with a warning if the first looks like interleaved channels.

    In a single channel, each sample is most like the next one. With N channels, it is most like the
    Nth one after it.
    """
    for index, block in enumerate(blocks):
        if not index and len(block) >= _FEWEST_SAMPLES:
            steps = {n: np.median(np.abs(block[n:] - block[:-n])) for n in (1, *_LIKELY_COUNTS)}
            if count := next((n for n in _LIKELY_COUNTS if 4 * steps[n] < steps[1]), None):
                logging.getLogger("optc").warning(
                    f"the samples look like {count} interleaved channels; if they are, give "
                    f"--channel 1/{count} to {count}/{count}, and the --rate of one channel"
                )
        yield block


_RAW = {
    **dict.fromkeys((".cf32", ".fc32", ".cfile"), "cf32_le"),
    **dict.fromkeys((".cs16", ".ci16", ".sc16"), "ci16_le"),
    **dict.fromkeys((".cs8", ".ci8"), "ci8"),
    ".cu8": "cu8",
    ".f32": "rf32_le",
}
_FORMATS = "cf32 (float I and Q, as GNU Radio and USRPs write), cs16, cs8, cu8 or f32"
_SIGMF = (sigmf.ARCHIVE, sigmf.META, sigmf.DATA)
_HEAD_BYTES = 4096


def is_recording(path: Path, *, rate_given: bool) -> bool:
    """Tell whether a file is a recording, rather than a trace or lines of bits.

    A trace and lines of bits are recognised by their content, whatever the file is called.
    """
    named = path.suffix.lower() in (*_RAW, *_SIGMF, ".wav", ".iq")
    if not path.is_file():
        return named  # a pipe cannot be looked into
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    text = text_of(head)
    if text is None:
        return named or rate_given or is_wav(head)
    lines = (line.strip() for line in text.splitlines())
    first = next((line for line in lines if line and not line.startswith("#")), "")
    if first.startswith("{") and '"dir"' in text:
        return False
    frames = len(first) >= 4 and not first.strip("01_ ")
    return not frames and (named or rate_given or looks_like_column(text))


@contextmanager
def open_recording(
    path: Path, rate_hz: float | None, raw_format: str | None = None, channel: str | None = None
) -> Iterator[Recording]:
    """Open one channel of a recording in any format.

    `raw_format` overrides what the file's name suggests. `rate_hz` is the rate of one channel.
    """
    chosen = parse_channel(channel)
    if raw_format is not None and f".{raw_format.lower()}" not in _RAW:
        raise InputError(f"--format {raw_format[:40]}: write {_FORMATS}")
    try:
        with ExitStack() as stack:
            own_hz, blocks, channels = _opened(path, raw_format, stack)
            blocks = one_channel(blocks, chosen, channels)
            yield Recording(check_rate(_chosen_rate(own_hz, rate_hz)), blocks)
    except OSError as error:
        beside = error.filename not in (None, str(path))
        what = f"{Path(error.filename).name} " if beside else ""
        raise InputError(f"{what}cannot be read: {error.strerror or error}") from None


def _opened(path: Path, raw_format: str | None, stack: ExitStack) -> Recording:
    suffix = f".{raw_format.lower()}" if raw_format else path.suffix.lower()
    if suffix in _SIGMF:
        return sigmf.read_sigmf(path, stack)
    stream = stack.enter_context(path.open("rb"))
    head = stream.peek(_HEAD_BYTES)[:_HEAD_BYTES]
    if not head:
        raise InputError("the recording is empty")
    if raw_format and (is_wav(head) or head[257:262] == b"ustar"):
        raise InputError(
            "it is a WAV file or an archive, which says its format; leave out --format"
        )
    if suffix == ".wav" or is_wav(head):
        return read_wav(stream)
    if head[257:262] == b"ustar":
        return sigmf.read_sigmf(path, stack)
    text = text_of(head)
    if raw_format or (suffix in _RAW and not (text and looks_like_column(text))):
        return Recording(0, raw_blocks(stream, _RAW[suffix]))
    if text is None:
        raise InputError(
            f"its format is unknown. If it holds bare samples, give --format {_FORMATS}; "
            "and --channel 1/2 if two channels are interleaved"
        )
    return Recording(0, column_blocks(stream))


def _chosen_rate(own_hz: float, given_hz: float | None) -> float:
    if given_hz is None:
        if not own_hz:
            raise InputError("this recording does not say its sample rate; give --rate HZ")
        return own_hz
    if own_hz and not math.isclose(own_hz, check_rate(given_hz), rel_tol=1e-4):
        logging.getLogger("optc").warning(
            f"the recording says its rate is {own_hz:,.0f} Hz; using --rate {given_hz:,.0f} instead"
        )
    return given_hz
