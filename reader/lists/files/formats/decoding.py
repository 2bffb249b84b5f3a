"""Finding a file's text encoding, and decoding the file into numbered lines."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, islice

from reader.lists.files.limits import MAX_LINE_CHARS, MAX_LINES
from reader.lists.files.problems import ListError, quote

Line = tuple[int, str]

_CHUNK_BYTES = 1 << 20
_COLOUR = re.compile(r"\x1b\[[0-9;]*[mK]")  # a terminal's codes, in a captured console
_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# With no mark, wide text shows itself by the zero bytes around an EPC's digits.
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_CODE_PAGES = [
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
]
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w\-]+)""")
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
_WORD = re.compile(rb"[A-Za-z\x80-\xff][ A-Za-z\x80-\xff@\[-`{-~]*")
_UNLIKE_WESTERN = re.compile(
    rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[a-z][\xa3\xa5\xb3\xb9\xbf][a-z]"
)


def detect_encoding(data: bytes) -> tuple[str, bool]:
    """Return the encoding of `data`, and whether that is only a guess."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name, False
    head = data[:4096]
    if head.count(0) > len(head) / 4:
        name = max(_WIDE, key=lambda wide: _ascii_bytes(head, wide))
        if _ascii_bytes(head, name) > len(head) / 4:
            return name, False
    if declared := _XML_ENCODING.match(head):
        name = declared[1].decode().lower()
        if not name.startswith("utf"):  # .NET declares UTF-16, and then saves UTF-8
            return name, False
    if _first_bad_line(data, "utf-8") is None or _is_mostly_utf8(data):
        return "utf-8", False
    return _guess_code_page(data), True


def _is_mostly_utf8(data: bytes) -> bool:
    """Tell whether the data is UTF-8 apart from a few stray bytes.

    It is then better to point at those bytes than to garble every name with another encoding.
    """
    text = data[:_CHUNK_BYTES].decode("utf-8", "replace")
    bad = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - bad > 2 * bad


def _ascii_bytes(head: bytes, encoding: str) -> int:
    """Count the bytes that would be printable ASCII characters in this encoding."""
    text = head.decode(encoding, "ignore")
    return sum(" " <= char <= "~" for char in text) * len(" ".encode(encoding))


def _guess_code_page(data: bytes) -> str:
    # Only words say anything about a language; the hex around them would drown them.
    first = _HIGH_BYTE.search(data)
    start = data.rfind(b"\n", 0, first.start()) + 1 if first else 0
    words = dict.fromkeys(_WORD.findall(data, start, start + _CHUNK_BYTES))
    sample = b"\n".join(islice((word for word in words if not word.isascii()), 500))
    # On a few Western words, statistics do worse than the commonest code page.
    if _UNLIKE_WESTERN.search(sample):
        from charset_normalizer import from_bytes

        for match in from_bytes(sample, cp_isolation=_CODE_PAGES, preemptive_behaviour=False):
            if _first_bad_line(data, match.encoding) is None:
                return match.encoding
    return "cp1252" if _first_bad_line(data, "cp1252") is None else "latin-1"


def _first_bad_line(data: bytes, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    for start in range(0, len(data), _CHUNK_BYTES):
        end = start + _CHUNK_BYTES
        try:
            line += decoder.decode(data[start:end], final=end >= len(data)).count("\n")
        except UnicodeDecodeError as error:
            return line + error.object[: error.start].count(b"\n")
        except UnicodeError:  # UTF-16 with no mark
            return line
    return None


@contextmanager
def opened(data: bytes, encoding: str) -> Iterator[io.TextIOWrapper]:
    """Open the bytes as text, with every kind of line end turned into a newline."""
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_LINES:
        raise ListError(f"there are more lines than the limit of {MAX_LINES:,}.")
    try:
        stream = io.TextIOWrapper(io.BytesIO(data), encoding, newline=None)
    except (LookupError, ValueError):
        raise ListError(
            f"there is no text encoding {quote(encoding)}. "
            "Give --encoding one such as utf-8, utf-16 or cp1252."
        ) from None
    try:
        yield stream
    except UnicodeError:
        raise ListError(
            f"this is not {encoding} text. Correct it, or give the right --encoding.",
            _first_bad_line(data, encoding),
        ) from None


def text_lines(data: bytes, encoding: str) -> Iterator[Line]:
    """Yield each line with its number, without its line end or any terminal colour codes."""
    with opened(data, encoding) as stream:
        for number in count(1):
            if not (text := stream.readline(MAX_LINE_CHARS + 1)):
                return
            text = text.removesuffix("\n")
            if len(text) > MAX_LINE_CHARS:
                raise ListError(f"longer than the limit of {MAX_LINE_CHARS:,} characters.", number)
            if "\0" in text:
                text = _without_padding(text, number)
            if "\x1b" in text:
                text = _COLOUR.sub("", text)
            yield number, text.removeprefix("\ufeff")  # joined files have marks in the middle


def _without_padding(text: str, number: int) -> str:
    """Strip the zero bytes with which loggers pad a line, and refuse any in its middle."""
    text = text.strip("\0")
    if "\0" in text:
        raise ListError(
            "this is not text. Save the list as CSV or xlsx, or give its --encoding.", number
        )
    return text
