"""Reading XML as a tree, or as sheets if Excel saved it. Entities are never expanded or fetched."""

import re
from collections.abc import Iterator
from typing import Any

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from reader.lists.files.cells import Row
from reader.lists.files.formats.trees import too_deep
from reader.lists.files.formats.workbook import number_text, too_many_cells
from reader.lists.files.limits import MAX_COLUMNS, MAX_DEPTH, MAX_DOCUMENT_CHARS, MAX_SHEET_CELLS
from reader.lists.files.problems import ListError

SPREADSHEET_ML = "urn:schemas-microsoft-com:office:spreadsheet"
_DECLARATION = re.compile(r"\ufeff?<\?xml\s[^<>]{0,200}\?>")


class _Builder:
    """Builds each element as a dict of its attributes and children.

    A child that is repeated becomes a list.
    """

    def __init__(self) -> None:
        self.expat: Any = None
        self.lines: dict[str, int] = {}  # where each text first stands
        self._open: list[tuple[dict[str, Any], list[str]]] = [({}, [])]

    def start(self, _tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) > MAX_DEPTH:
            raise too_deep()
        for value in attributes.values():
            self.lines.setdefault(value, self.expat.CurrentLineNumber)
        self._open.append(({_local(key): value for key, value in attributes.items()}, []))

    def data(self, text: str) -> None:
        self._open[-1][1].append(text)

    def end(self, tag: str) -> None:
        node, parts = self._open.pop()
        name, value = _local(tag), "".join(parts).strip()
        if value:
            self.lines.setdefault(value, self.expat.CurrentLineNumber)
        elif not node:
            node = {"text": []}  # an empty element says nothing, but keeps its place in a row
        child = {**node, name: value} if node and value else node or value
        siblings = self._open[-1][0]
        if name not in siblings:
            siblings[name] = child
        elif isinstance(siblings[name], list):
            siblings[name].append(child)
        else:
            siblings[name] = [siblings[name], child]

    def close(self) -> dict[str, Any]:
        return self._open[0][0]


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def check_markup_size(text: str) -> None:
    if len(text) > MAX_DOCUMENT_CHARS:
        raise ListError(
            f"this XML or HTML is larger than the limit of {MAX_DOCUMENT_CHARS >> 20} MB. "
            "Split it, or save the list as CSV."
        )


def parse_xml(text: str) -> tuple[dict[str, Any], dict[str, int]]:
    """Return the document as a tree, and the line on which each text in it first stands.

    The text may hold several documents in a row, as a log does.
    """
    check_markup_size(text)
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)
    builder = _Builder()
    parser: Any = DefusedXMLParser(target=builder)
    builder.expat = parser.parser
    parser.parser.specified_attributes = True  # a DTD's defaults could multiply a small file
    wrapped = "<!DOCTYPE" not in text
    try:
        parser.feed(f"<_>{text}</_>" if wrapped else text)
        tree = parser.close()
    except DefusedXmlException:
        raise ListError(
            "this XML declares entities, which are never expanded. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        cause = str(error).rpartition(": line")[0]
        raise ListError(
            f"this XML is damaged or cut short ({cause[:80]!a}). Correct it, or export it again.",
            error.position[0],
        ) from None
    return tree["_"] if wrapped else tree, builder.lines


def spreadsheet_sheets(tree: object) -> dict[str, list[Row]]:
    """Return the rows of each sheet, by name, from Excel's "XML Spreadsheet 2003" format."""
    sheets = [sheet for book in _all(tree, "Workbook") for sheet in _all(book, "Worksheet")]
    return {str(sheet.get("Name", i)): list(_rows(sheet)) for i, sheet in enumerate(sheets, 1)}


def _all(node: object, name: str) -> list[dict[str, Any]]:
    found = node.get(name, []) if isinstance(node, dict) else []
    children = found if isinstance(found, list) else [found]
    return [child if isinstance(child, dict) else {name: child} for child in children]


def _rows(sheet: dict[str, Any]) -> Iterator[Row]:
    line = size = 0
    for row in (row for table in _all(sheet, "Table") for row in _all(table, "Row")):
        line = max(line + 1, _count(row, "Index"))
        cells: list[str] = []
        for cell in _all(row, "Cell"):
            start = max(len(cells), _count(cell, "Index") - 1)
            if start + _count(cell, "MergeAcross") >= MAX_COLUMNS:
                raise ListError(f"more columns than the limit of {MAX_COLUMNS:,}.", line)
            cells += [""] * (start - len(cells))
            cells += ["".join(map(_value, _all(cell, "Data")))] + [""] * _count(cell, "MergeAcross")
        if (size := size + len(cells)) > MAX_SHEET_CELLS:
            raise too_many_cells()
        yield line, cells or [""]


def _count(node: dict[str, Any], name: str) -> int:
    text = str(node.get(name, ""))
    return int(text) if text.isdecimal() and len(text) < 8 else 0


def _value(data: dict[str, Any]) -> str:
    text = str(data.get("Data", ""))
    if data.get("Type") == "DateTime":
        return text.removesuffix(".000").removesuffix("T00:00:00")
    try:
        return number_text(float(text)) if data.get("Type") == "Number" else text
    except ValueError:
        return text
