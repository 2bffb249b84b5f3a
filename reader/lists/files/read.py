"""Reading a tag list from a file, just as a reader or a spreadsheet saved it."""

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
    """Read a tag list from a table, a workbook, a JSON or XML document, or a reader's log.

    The format, the encoding and the column of EPCs are found from the content. Most files need none
    of the options, and an error says which one to give. Many reads of one tag count as one tag.

    Args:
        path: The file to read.
        category: What groups the tags: a column, `gtin`, or `prefix:BITS` for the first bits of the
            EPC. By default it is the column `category`, or else each EPC's GS1 product.
        epc_column: The column that holds the EPCs. Give a column by its name, or its number from 1.
        encoding: The text encoding, such as "cp1252".
        sheet: The sheet of a workbook, by its name or its number from 1.
        filter_value: The filter value, 0 to 7, for a list of pure identity URIs or GS1 keys, which
            leave it out.
        company_digits: The length of the GS1 company prefix, 6 to 12, for a list of Digital Links
            or element strings.
        fields: What the tags' information holds, as for `Fields`. Columns that have the names of
            the fields are encoded into the list's `infos`.
        date_order: "dmy" or "mdy", for a column whose own dates do not show their order.
        products: A file of GTINs and names. A category that is called by a GTIN gets that name.

    Returns:
        The list. Rows that could not be used are in its `skipped`, and anything else that the user
        should know is in its `warnings`.

    Raises:
        InputError: The file cannot be read, or reading it would take a guess that could be wrong.
            The message names the line, the cause and the option that settles it.

    Examples:
        >>> with open("tags.csv", "w") as file:
        ...     print("epc,category", file=file)
        ...     print("3034257BF7194E4000001A85,milk", file=file)
        ...     print("3034257BF7194E4000001A86,milk", file=file)
        >>> [(each.name, len(each.epcs)) for each in optc.read_tag_list("tags.csv").categories]
        [('milk', 2)]
    """
    held = None if fields is None else Fields(fields)
    options = ReadOptions(
        category, epc_column, encoding, sheet, filter_value, company_digits, held, date_order
    )
    name = printable_name(path, "a tag list")
    warnings: list[str] = []
    names = {} if products is None else read_products(products, warnings.append)
    source = ListSource(os.path.abspath(path), name, options, names)
    with naming(name):
        data = read_bytes(path)
    tag_list = parse_tag_list(data, source)
    if warnings:
        tag_list = replace(tag_list, warnings=(*warnings, *tag_list.warnings))
    return tag_list if os.path.isfile(path) else tag_list.read_from(None)


def read_again(source: ListSource) -> TagList | None:
    """Read a list's file again, and return the list, or None if the file has not changed."""
    with naming(source.name):
        data = read_bytes(source.path)
    return None if sha256(data).digest() == source.digest else parse_tag_list(data, source)


def parse_tag_list(data: bytes, source: ListSource) -> TagList:
    """Parse the bytes of a file as a tag list, with the name and options of `source`."""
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
