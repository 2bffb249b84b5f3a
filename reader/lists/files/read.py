"""From a file, as a reader or a spreadsheet saved it, to a tag list."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager

from reader.lists.fields.spec import Fields
from reader.lists.files.formats.detect import file_rows, unended_digits
from reader.lists.files.limits import MAX_FILE_BYTES
from reader.lists.files.options import ReadOptions
from reader.lists.files.problems import ListError, quote
from reader.lists.files.table.rows import read_table
from reader.lists.tag_list import TagList
from wire.errors import InputError
from wire.paths import as_path


def read_tag_list(
    path: str | os.PathLike[str],
    *,
    category: str | None = None,
    epc_column: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    filter_value: int | None = None,
    company_digits: int | None = None,
    fields: str | None = None,
    date_order: str | None = None,
) -> TagList:
    """Read a table, a workbook, a JSON or XML document, or a reader's log.

    `category` is a column, `gtin` or `prefix:BITS`. Columns and sheets go by name, or by number
    from 1. Pure identity URIs need `filter_value`, and GS1 Digital Links also `company_digits`.
    Columns that are named as the `fields` are encoded into the result's `infos`.
    `date_order`, dmy or mdy, is for a column whose own dates do not settle it.
    Rows that cannot be used are in the result's `skipped` and `warnings`. Where a guess
    could be wrong, InputError names the line, the cause and the option that settles it.
    """
    held = None if fields is None else Fields(fields)
    options = ReadOptions(
        category, epc_column, encoding, sheet, filter_value, company_digits, held, date_order
    )
    name = printable_name(path, "a tag list")
    with naming(name):
        data = read_bytes(path)
        rows, guessed_encoding = file_rows(data, options)
        tag_list = read_table(rows, options, unended_digits(data))
    warnings = list(tag_list.warnings)
    # The guess matters only to names outside ASCII.
    foreign = next((c.name for c in tag_list.categories if not c.name.isascii()), None)
    if guessed_encoding and foreign:
        warnings.append(
            f"it is not UTF-8, and was read as {guessed_encoding}. "
            f"If the name {quote(foreign)} looks wrong, give the right --encoding."
        )
    return tag_list.with_warnings(f"{name}: {warning}" for warning in warnings)


def printable_name(path: str | os.PathLike[str], what: str) -> str:
    """A file's name for messages. InputError says that `what` must be a path, if this is none."""
    name = as_path(path, what)
    return name if name.isprintable() and name else repr(name)


@contextmanager
def naming(name: str) -> Iterator[None]:
    try:
        yield
    except ListError as error:
        place = f"{name}, line {error.line}" if error.line else name
        raise InputError(f"{place}: {error}") from error.__cause__


def read_bytes(path: str | os.PathLike[str]) -> bytes:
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
