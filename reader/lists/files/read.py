"""From a file, as a reader or a spreadsheet saved it, to a tag list."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from reader.lists.files.decoding import detect_encoding, text_lines
from reader.lists.files.limits import MAX_FILE_BYTES
from reader.lists.files.problems import ListError, quote
from reader.lists.files.table import read_table
from reader.lists.files.text_table import text_rows
from reader.lists.tag_list import TagList
from wire.errors import InputError

_ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF",
}


def read_tag_list(
    path: str | os.PathLike[str],
    *,
    category: str | None = None,
    epc_column: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> TagList:
    """Read a CSV file, an xlsx workbook or a reader's log.

    `category` is a column, `gtin` or `prefix:BITS`. Columns and sheets go by name, or by number
    from 1. Rows that cannot be used are in the result's `skipped` and `warnings`. Where a guess
    could be wrong, InputError names the line, the cause and the option that settles it.
    """
    name = os.fspath(path)
    name = name if name.isprintable() and name else repr(name)
    with _naming(name):
        data = _read_bytes(path)
        for mark, kind in _OTHER_FORMATS.items():
            if data.startswith(mark):
                raise ListError(f"this is {kind}. Save the list as plain CSV or xlsx.")
        if data.startswith(_ZIP):
            tag_list = _read_workbook(data, category, epc_column, sheet)
        elif sheet is not None:
            raise ListError("this is not an xlsx workbook, so leave out --sheet.")
        else:
            tag_list = _read_text(data, category, epc_column, encoding)
    return tag_list.with_warnings(f"{name}: {warning}" for warning in tag_list.warnings)


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except ListError as error:
        place = f"{name}, line {error.line}" if error.line else name
        raise InputError(f"{place}: {error}") from error.__cause__


def _read_bytes(path: str | os.PathLike[str]) -> bytes:
    too_large = ListError(f"it is larger than the limit of {MAX_FILE_BYTES >> 20} MB.")
    data = io.BytesIO()
    try:
        with open(path, "rb") as stream:
            if os.fstat(stream.fileno()).st_size > MAX_FILE_BYTES:
                raise too_large
            while chunk := stream.read(1 << 20):  # a pipe does not tell its size
                if data.tell() + len(chunk) > MAX_FILE_BYTES:
                    raise too_large
                data.write(chunk)
    except (OSError, ValueError) as error:
        raise ListError(f"cannot be read: {getattr(error, 'strerror', error)}.") from error
    return data.getvalue()


def _read_text(
    data: bytes, category: str | None, epc_column: str | None, encoding: str | None
) -> TagList:
    encoding, guessed = (encoding, False) if encoding else detect_encoding(data)
    tag_list = read_table(text_rows(text_lines(data, encoding)), category, epc_column)
    # The guess matters only to names outside ASCII.
    name = next((c.name for c in tag_list.categories if not c.name.isascii()), None)
    if guessed and name:
        guess = (
            f"it is not UTF-8, and was read as {encoding}. "
            f"If the name {quote(name)} looks wrong, give the right --encoding."
        )
        return tag_list.with_warnings((*tag_list.warnings, guess))
    return tag_list


def _read_workbook(
    data: bytes, category: str | None, epc_column: str | None, sheet: str | None
) -> TagList:
    from reader.lists.files.workbook import Workbook

    book = Workbook(data)
    names = book.sheets(sheet)
    if len(names) == 1:
        return read_table(book.rows(names[0]), category, epc_column)
    found = list(islice((name for name in names if book.holds_epcs(name)), 2))
    if not found:
        raise ListError("no visible sheet holds a 96-bit EPC. If one does, name it with --sheet.")
    if len(found) > 1:
        raise ListError(
            f"both sheet {quote(found[0])} and sheet {quote(found[1])} hold EPCs. "
            "Choose one with --sheet."
        )
    return read_table(book.rows(found[0]), category, epc_column)
