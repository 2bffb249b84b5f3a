"""From a file, as a reader or a spreadsheet saved it, to a tag list."""

import os
from dataclasses import replace
from hashlib import sha256

from reader.lists.fields.spec import Fields
from reader.lists.files.formats.detect import file_rows, unended_digits
from reader.lists.files.options import ReadOptions
from reader.lists.files.problems import quote
from reader.lists.files.products import read_products, with_product_names
from reader.lists.files.sources import naming, printable_name, read_bytes
from reader.lists.files.table.rows import read_table
from reader.lists.tag_list import ListSource, TagList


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
    products: str | os.PathLike[str] | None = None,
) -> TagList:
    """Read a table, a workbook, a JSON or XML document, or a reader's log.

    `category` is a column, `gtin` or `prefix:BITS`. Columns and sheets go by name, or by number
    from 1. Pure identity URIs need `filter_value`, and GS1 Digital Links also `company_digits`.
    Columns that are named as the `fields` are encoded into the result's `infos`.
    `products` is a table of GTINs and names, which names the categories that are called by a GTIN.
    `date_order`, dmy or mdy, is for a column whose own dates do not settle it.
    Rows that cannot be used are in the result's `skipped` and `warnings`. Where a guess
    could be wrong, InputError names the line, the cause and the option that settles it.
    """
    held = None if fields is None else Fields(fields)
    options = ReadOptions(
        category, epc_column, encoding, sheet, filter_value, company_digits, held, date_order
    )
    name = printable_name(path, "a tag list")
    names = {} if products is None else read_products(products)
    source = ListSource(os.path.abspath(path), name, options, names)
    with naming(name):
        data = read_bytes(path)
    tag_list = parse_tag_list(data, source)
    return tag_list if os.path.isfile(path) else tag_list.read_from(None)


def read_again(source: ListSource) -> TagList | None:
    """The list that its file holds now, or None if the file is just as it was when last read."""
    with naming(source.name):
        data = read_bytes(source.path)
    return None if sha256(data).digest() == source.digest else parse_tag_list(data, source)


def parse_tag_list(data: bytes, source: ListSource) -> TagList:
    """The list that these bytes would be, if they were the content of the `source`."""
    name, options = source.name, source.options
    with naming(name):
        rows, guessed_encoding = file_rows(data, options)
        tag_list = read_table(rows, options, unended_digits(data))
    if source.products:
        tag_list = with_product_names(tag_list, source.products)
    tag_list = tag_list.read_from(replace(source, digest=sha256(data).digest()))
    warnings = list(tag_list.warnings)
    # The guess matters only to names outside ASCII.
    foreign = next((c.name for c in tag_list.categories if not c.name.isascii()), None)
    if guessed_encoding and foreign:
        warnings.append(
            f"it is not UTF-8, and was read as {guessed_encoding}. "
            f"If the name {quote(foreign)} looks wrong, give the right --encoding."
        )
    return tag_list.with_warnings(f"{name}: {warning}" for warning in warnings)
