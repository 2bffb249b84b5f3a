"""Which format a recording has, and at what rate it was made."""

import logging
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tools.recordings.files import sigmf
from tools.recordings.files.channels import one_channel, parse_channel
from tools.recordings.files.column import column_blocks, looks_like_column, text_of
from tools.recordings.files.raw import raw_blocks
from tools.recordings.files.wav import is_wav, read_wav
from tools.recordings.samples import Recording, check_rate
from wire.errors import InputError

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
    """Or else it is a trace, or lines of bits. Those keep any name that they may have."""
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
    """`raw_format` overrules the file's name. `rate_hz` is that of one channel."""
    chosen = parse_channel(channel)
    if raw_format is not None and f".{raw_format.lower()}" not in _RAW:
        raise InputError(f"--format {raw_format[:40]}: write {_FORMATS}")
    try:
        with ExitStack() as stack:
            own_hz, blocks, channels = _opened(path, raw_format, stack)
            blocks = one_channel(blocks, chosen, channels)
            yield Recording(check_rate(_settled(own_hz, rate_hz)), blocks)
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


def _settled(own_hz: float, given_hz: float | None) -> float:
    if given_hz is None:
        if not own_hz:
            raise InputError("this recording does not say its sample rate; give --rate HZ")
        return own_hz
    if own_hz and not math.isclose(own_hz, check_rate(given_hz), rel_tol=1e-4):
        logging.getLogger("optc").warning(
            f"the recording says its rate is {own_hz:,.0f} Hz; using --rate {given_hz:,.0f} instead"
        )
    return given_hz
