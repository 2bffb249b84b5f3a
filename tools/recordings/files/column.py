"""A column of amplitudes as text, as an oscilloscope or a spreadsheet saves it."""

import io
import logging
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

import numpy as np

from reader.lists.files.formats.decoding import detect_encoding
from tools.recordings.samples import Samples
from wire.errors import InputError

_CHUNK_CHARS = 1 << 20
_MOST_HEADER_LINES = 100
_PADDING = " \t,;\"'\xa0\u200b\ufeff\x1a"
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_STARTS_AS_DATA = re.compile(r"[-+]?[.,]?\d[-+\d.,;eE\s\"]*")
_COMMENTS = ("#", "%", "//")
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")

_log = logging.getLogger("optc")


def text_of(head: bytes) -> str | None:
    """Return the start of a file as text, or None if it is binary."""
    encoding = _encoding(head)
    text = head.decode(encoding, "replace")
    controls = len(re.findall("[\x00-\x08\x0e-\x1f]", text))
    ascii_share = len(text.encode("ascii", "ignore")) / max(1, len(text))
    return text if controls <= 1 and ascii_share > 0.8 else None


def _encoding(head: bytes) -> str:
    encoding, _ = detect_encoding(head)
    return encoding if encoding.startswith("utf") else "latin-1"  # only digits matter


def looks_like_column(text: str) -> bool:
    """Tell whether the text ends in lines of numbers, which are not all frames of 0s and 1s."""
    lines = [line.strip(_PADDING) for line in text.splitlines()[:-1][-20:]]
    numbers = [line for line in lines if _NUMBER.fullmatch(line)]
    return len(numbers) >= 10 and any(line.strip("01") for line in numbers)


def column_blocks(stream: IO[bytes]) -> Iterator[Samples]:
    """Yield the amplitudes in a text file as blocks of samples, skipping any header."""
    encoding = _encoding(stream.read(4096))
    stream.seek(0)
    first_line, started, rest = 1, False, ""
    with io.TextIOWrapper(stream, encoding, "replace") as text:
        while chunk := text.read(_CHUNK_CHARS) or (rest and "\n"):
            *lines, rest = (rest + chunk).split("\n")
            if len(rest) >= _CHUNK_CHARS:
                raise InputError("a line is far too long; the format is one amplitude a line")
            values = _amplitudes(lines, first_line, started)
            first_line, started = first_line + len(lines), started or bool(len(values))
            yield values.astype(np.complex64)


def _amplitudes(lines: list[str], first_line: int, started: bool) -> np.ndarray:
    with suppress(ValueError):
        quick = np.array(lines, np.float64)
        if (np.abs(quick) < 1e12).all():
            return quick
    values: list[float] = []
    header: list[str] = []
    empty: list[int] = []
    for number, line in enumerate(lines, start=first_line):
        cell = unicodedata.normalize("NFKC", line).strip(_PADDING).replace("\u2212", "-")
        if not cell or (cell.startswith(_COMMENTS) and not _SPREADSHEET_ERROR.fullmatch(cell)):
            if not cell and line.strip() and (started or values):
                empty.append(number)
            continue
        if _NUMBER.fullmatch(cell) and abs(value := float(cell.replace(",", "."))) < 1e12:
            values.append(value)
        elif started or values or number > _MOST_HEADER_LINES or _STARTS_AS_DATA.fullmatch(cell):
            raise InputError(
                f"line {number}: {line.strip()[:40]!r} is not one amplitude; "
                "the format is a single column of numbers"
            )
        else:
            header.append(cell)
    if len(header) > 1:
        _log.warning(f"took {len(header)} lines for a header; the last is {header[-1][:40]!r}")
    if empty:
        _log.warning(f"line {empty[0]}: empty cells are passed over, so later times are early")
    return np.array(values)
