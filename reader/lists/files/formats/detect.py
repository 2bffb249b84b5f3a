"""Recognising a file's format by its content, whatever the file is called."""

import re
from collections.abc import Iterator

from reader.lists.files.cells import Row
from reader.lists.files.formats.decoding import detect_encoding, opened, text_lines
from reader.lists.files.formats.json_text import json_trees
from reader.lists.files.formats.sheets import Sheet, sheet_rows
from reader.lists.files.formats.text import text_rows
from reader.lists.files.formats.trees import tree_rows
from reader.lists.files.mask_files import refuse_mask_document
from reader.lists.files.options import ReadOptions
from reader.lists.files.problems import ListError

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNREAD = {b"\x1f\x8b": "compressed with gzip", b"%PDF-": "a PDF"}
_OPEN_DOCUMENT = "urn:oasis:names:tc:opendocument:"
_START_CHARS = 4096
_JSON = re.compile(r"""[\[{]\s*\n|\[\s*(?:[{\[("'\]]|b'|[\w.]+\()|\{\s*["}]|data: ?[\[{]""")
# If a line has an EPC outside any quotes or braces, then what looked like JSON was only a title, or
# the start of a log's line.
_BARE_EPC_LINE = re.compile(r"""^(?=[^\s"'{}][^"'{}\n]*\n).*[0-9A-Fa-f]{24}""", re.MULTILINE)
_HTML = re.compile(r"<!doctype html|<html|<table[\s>]", re.IGNORECASE)
# Unlike `<Tag epc=3034...>` in a log, XML quotes its attributes and closes its elements.
_XML = re.compile(
    r"""<[?!]|<\w+><|<[\w.:\-]++(?:\s++[\w.:\-]++\s*=\s*(?:"[^"]*"|'[^']*'))*+"""
    r"""\s*(?:/>|>.*?(?:</|/>))""",
    re.DOTALL,
)


def file_rows(data: bytes, options: ReadOptions) -> tuple[Iterator[Row], str | None]:
    """Return a file's rows, and the text encoding that was guessed, or None if none was."""
    for mark, kind in _UNREAD.items():
        if data.startswith(mark):
            raise ListError(f"this is {kind}. Save the list as plain CSV or xlsx.")
    if data.startswith(WORKBOOK_MARKS):
        from reader.lists.files.formats.workbook import workbook_sheets

        return sheet_rows(workbook_sheets(data), options.sheet), None
    encoding, guessed = (options.encoding, False) if options.encoding else detect_encoding(data)
    return _text_rows(data, encoding, options), encoding if guessed else None


def unended_digits(data: bytes) -> str:
    """Return the hex digits with which a text file stops, if no line end follows them."""
    tail = b"" if data.startswith(WORKBOOK_MARKS) else data[-_START_CHARS:].replace(b"\0", b"")
    return tail[len(tail.rstrip(b"0123456789ABCDEFabcdef")) :].decode().upper()


def _text_rows(data: bytes, encoding: str, options: ReadOptions) -> Iterator[Row]:
    def text(most: int = -1) -> str:
        with opened(data, encoding) as stream:
            return stream.read(most).removeprefix("\ufeff")

    def json_rows() -> Iterator[Row]:
        whole = text()
        return tree_rows(lambda: json_trees(whole), options.epc_column)

    start = text(_START_CHARS).lstrip()
    refuse_mask_document(start)
    if _HTML.match(start):
        raise ListError("this is a web page. Open it in a spreadsheet, and save it as CSV or xlsx.")
    if _XML.match(start):
        return _xml_rows(text(), options)
    _refuse_sheet(options)
    if _JSON.match(start) and not _BARE_EPC_LINE.search(start):
        return json_rows()
    return text_rows(text_lines(data, encoding), json_rows)


def _xml_rows(text: str, options: ReadOptions) -> Iterator[Row]:
    from reader.lists.files.formats.xml_text import SPREADSHEET_ML, parse_xml, spreadsheet_sheets

    if _OPEN_DOCUMENT in text[:_START_CHARS]:
        raise ListError("this is a flat OpenDocument file. Save it as .ods or CSV.")
    tree, lines = parse_xml(text)
    if SPREADSHEET_ML in text[:_START_CHARS]:
        sheets = spreadsheet_sheets(tree).items()
        return sheet_rows(
            [Sheet(name, True, rows.__iter__) for name, rows in sheets], options.sheet
        )
    _refuse_sheet(options)
    return tree_rows(lambda: [(tree, lambda value: lines.get(value, 1))], options.epc_column)


def _refuse_sheet(options: ReadOptions) -> None:
    if options.sheet is not None:
        raise ListError("this is not a workbook, so leave out --sheet.")
