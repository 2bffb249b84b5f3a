"""Selects as people write them down: in a table, in the JSON of a plan, or in Python."""

import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from reader.jobs.masks.spelling import LLRP_ACTIONS, MERCURY_ACTIONS
from reader.lists.files.cells import Row, cell_at, hex_digits, is_comment, trim, unwrap
from reader.lists.files.formats.decoding import detect_encoding, opened, text_lines
from reader.lists.files.formats.delimited import SEPARATORS, split_line, split_rows
from reader.lists.files.formats.detect import WORKBOOK_MARKS
from reader.lists.files.limits import HEAD_ROWS
from reader.lists.files.mask_files import looks_like_a_select, mask_columns
from reader.lists.files.names import name_key
from reader.lists.files.problems import ListError, quote
from reader.lists.files.sources import naming, printable_name, read_bytes
from reader.lists.files.table.rows import is_remark, is_summary
from reader.selects.plan import mask_hex
from wire.bits import Bits, hex_bits
from wire.gen2.commands import MAX_MASK_BITS, Action, Select, Target
from wire.gen2.memory import Bank

MAX_SELECTS = 1_000_000
MAX_POINTER = (1 << 32) - 1  # Gen2 sets no limit, but no tag's memory comes near this

_REQUIRED = ("bank", "pointer", "length", "mask", "action")
_DEFAULTS = {"target": Target.SL, "truncate": 0}
_NAMES: dict[str, dict[str, int]] = {
    "bank": {bank.name: bank for bank in Bank} | {"UII": Bank.EPC, "FileType": 0},
    "target": {target.name: target for target in Target},
    "action": {action.name: action for action in Action}
    | {name: action for names in (LLRP_ACTIONS, MERCURY_ACTIONS) for action, name in names.items()},
    "truncate": {"no": 0, "false": 0, "yes": 1, "true": 1},
}
_NAME_KEYS = {
    column: {name_key(name): value for name, value in names.items()}
    for column, names in _NAMES.items()
}
_BINARY_DIGITS = {"bank": 2, "target": 3, "action": 3}  # as the standard's tables print them
_DECIMAL = re.compile(r"\+?([0-9]{1,12})(?:[.,]0+)?")
_EXPONENT = re.compile(r"[0-9][.,][0-9]+E\+0?[0-9]", re.IGNORECASE)
_HEX_NUMBER = re.compile(r"0x([0-9a-f]{1,12})|([0-9][0-9a-f]{0,11})h", re.IGNORECASE)
_SPREADSHEET_NUMBER = re.compile(r"\d+([.,]\d+(E\+?\d+)?|E\+\d+)", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")
_JSON_START = re.compile(r'\s*(\{\s*"|\[\s*\{)')
_NO_HEADER = (
    "this is no file of masks. Give a table with the columns bank, pointer, length, mask and "
    "action, or the JSON of `optc plan` or `optc masks make`. A tag list comes after the masks."
)
_HEADER_LACKING = (
    "this looks like a Select, but no header above it names the columns. Add a line such as: "
    + ",".join(_REQUIRED)
)
_RULE = re.compile(r"[-:=+]{3,}")  # under the header of a Markdown table
_BYTE_LIST = re.compile(r"[\[{]?\s*(0x[0-9a-f]{2}\s*,\s*)*0x[0-9a-f]{2}\s*[\]}]?", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class WrittenSelect:
    """The fields of a Select as its author gave them, which may fit no frame.

    Attributes:
        mask_hex: Every hex digit that was given. The mask is their first `length` bits.
        line: The line of the table, or None if the Select did not come from a table.
    """

    bank: int
    pointer: int
    length: int
    mask_hex: str
    action: int
    target: int = Target.SL
    truncate: int = 0
    line: int | None = None

    @classmethod
    def of(cls, select: Select) -> "WrittenSelect":
        """Convert a Select frame to its written form, with a length and a mask in hex."""
        fields = {name: int(value) for name, value in select.values().items() if name != "mask"}
        return cls(length=len(select.mask), mask_hex=mask_hex(select), **fields)

    @property
    def is_cut(self) -> bool:
        """Whether the length cuts off bits of the mask that are not just padding."""
        return "1" in hex_bits(self.mask_hex)[self.length :]

    def frame(self) -> Select | None:
        """The frame that a reader would send, or None if the fields do not fit one."""
        bits = hex_bits(self.mask_hex)
        if self.bank > 3 or max(self.action, self.target) > 7 or self.truncate > 1:
            return None
        if self.length > min(len(bits), MAX_MASK_BITS):
            return None
        return Select(
            target=self.target,
            action=self.action,
            bank=self.bank,
            pointer=self.pointer,
            mask=bits[: self.length],
            truncate=self.truncate,
        )


Passes = dict[str, list[WrittenSelect]]  # by the name or number of each pass


def read_masks(path: str | os.PathLike[str], encoding: str | None = None) -> Passes:
    """Read a table, a workbook, or the JSON of `optc plan` or `optc masks make`.

    Raises:
        InputError: The file cannot be read. The message names the line and the cause.
    """
    with naming(printable_name(path, "a file of masks")):
        data = read_bytes(path)
        if data.startswith(WORKBOOK_MARKS):
            passes = _from_table(_sheet_of_masks(data))
        else:
            encoding = encoding or detect_encoding(data)[0]
            with opened(data, encoding) as stream:
                text = stream.read().removeprefix("\ufeff")
            is_json = _JSON_START.match(text)
            passes = _from_json(text) if is_json else _from_table(_text_rows(data, encoding))
        if not passes:
            raise ListError("there is no Select in it.")
        return passes


def _sheet_of_masks(data: bytes) -> Iterator[Row]:
    from reader.lists.files.formats.workbook import workbook_sheets

    visible = [sheet for sheet in workbook_sheets(data) if sheet.visible]
    found = [
        sheet
        for sheet in visible
        if any(mask_columns(row) for _, row in islice(sheet.rows(), HEAD_ROWS))
    ]
    if len(found) > 1:
        names = f"{quote(found[0].name)} and {quote(found[1].name)}"
        raise ListError(f"the sheets {names} both hold masks. Save one of them by itself.")
    return found[0].rows() if found else chain.from_iterable(sheet.rows() for sheet in visible)


def _text_rows(data: bytes, encoding: str) -> Iterator[Row]:
    """Split a text file of masks into rows, with the separator that reveals a header line.

    If no separator does, the first lines are returned unsplit.
    """
    for _, text in islice(text_lines(data, encoding), HEAD_ROWS):
        for separator in (*SEPARATORS, "  ", " "):
            if mask_columns(split_line(text, separator)):
                return split_rows(text_lines(data, encoding), separator)
    return ((line, [text]) for line, text in islice(text_lines(data, encoding), HEAD_ROWS))


def _from_table(rows: Iterable[Row]) -> Passes:
    passes: Passes = {}
    columns: dict[str, int] = {}
    name, width, count, first_unnamed = "1", 0, 0, 0
    for line, cells in rows:
        filled = [cell for cell in map(trim, cells) if cell]
        if found := mask_columns(cells):  # joined files repeat their header
            columns, width = _one_place_each(found, line), len(cells)
            continue
        if not columns and not first_unnamed and looks_like_a_select("\t".join(cells)):
            first_unnamed = line
        if not columns or not filled or is_comment(cells) or is_remark(cells, alone=True):
            continue
        if all(map(_RULE.fullmatch, filled)):
            continue
        values = {column: cell_at(cells, place) for column, place in columns.items()}
        if is_summary(filled) and sum(bool(trim(values[each])) for each in _REQUIRED) < 4:
            continue
        if any(map(trim, cells[width:])):
            raise ListError(f"the row has {len(cells)} cells, but the header has {width}.", line)
        if (count := count + 1) > MAX_SELECTS:
            raise ListError(f"there are more Selects than the limit of {MAX_SELECTS:,}.", line)
        # A blank cell continues the pass above it, as a spreadsheet's merged cells do.
        name = unicodedata.normalize("NFKC", unwrap(values.get("pass", ""))) or name
        if _SPREADSHEET_ERROR.fullmatch(name):
            raise ListError(f"the pass is a spreadsheet's error, {quote(name)}.", line)
        name = str(int(whole[1])) if (whole := _DECIMAL.fullmatch(name)) else name
        passes.setdefault(name, []).append(_select(values, line))
    if not columns:
        raise ListError(_HEADER_LACKING, first_unnamed) if first_unnamed else ListError(_NO_HEADER)
    return passes


def _one_place_each(found: Mapping[str, Sequence[int]], line: int) -> dict[str, int]:
    if lacking := [column for column in _REQUIRED if column not in found]:
        hint = " Action 0 selects just the tags that match." if "action" in lacking else ""
        raise ListError(f"the header has no column named {' or '.join(lacking)}.{hint}", line)
    for column, (first, *others) in found.items():
        if others:
            raise ListError(f"columns {first + 1} and {others[0] + 1} are both the {column}.", line)
    return {column: places[0] for column, places in found.items()}


def _select(values: Mapping[str, str], line: int | None) -> WrittenSelect:
    numbers = {
        column: _number(column, unwrap(values.get(column, "")), line)
        for column in ("bank", "pointer", "length", "action", "target", "truncate")
    }
    text = unwrap(values.get("mask", ""))
    if _BYTE_LIST.fullmatch(text):  # as copied from C or Python
        text = text.strip("[]{}").replace(",", " ")
    digits = "" if text in ("", "-") else hex_digits(text.replace("_", ""))
    if digits is None and _SPREADSHEET_NUMBER.fullmatch(text):
        raise ListError(
            f"a spreadsheet turned the mask into the number {quote(text)}. "
            "Format the column as text, or write 0x before each mask.",
            line,
        )
    if digits is None or text.startswith("-") != (text == "-"):
        raise ListError(f"the mask {quote(text)} is not hex.", line)
    return WrittenSelect(mask_hex=digits, line=line, **numbers)


def _number(column: str, text: str, line: int | None) -> int:
    text = unicodedata.normalize("NFKC", text)
    if _EXPONENT.fullmatch(text) and (number := float(text.replace(",", "."))).is_integer():
        text = str(int(number))
    if not text:
        if column in _DEFAULTS:
            return int(_DEFAULTS[column])
        raise ListError(f"the {column} is missing.", line)
    if len(text) == _BINARY_DIGITS.get(column) and not text.strip("01"):
        value = int(text, 2)
    elif decimal := _DECIMAL.fullmatch(text):
        value = int(decimal[1])
    elif in_hex := _HEX_NUMBER.fullmatch(text):
        value = int(in_hex[1] or in_hex[2], 16)
    elif name_key(text) in _NAME_KEYS.get(column, ()):
        value = int(_NAME_KEYS[column][name_key(text)])
    else:
        names = ", ".join(islice(_NAMES.get(column, ()), 8))
        raise ListError(
            f"the {column} {quote(text)} is not a whole number, such as 2 or 0x20"
            + (f", nor one of {names}." if names else "."),
            line,
        )
    if value > MAX_POINTER:
        raise ListError(f"the {column} is over the limit of {MAX_POINTER:,}.", line)
    return value


def _from_json(text: str) -> Passes:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise ListError(f"this is not valid JSON: {error.msg}.", error.lineno) from None
    except (RecursionError, ValueError):
        raise ListError("this JSON is nested too deeply, or has too long a number.") from None
    return passes_of_json(document)


def passes_of_json(document: object) -> Passes:
    """The passes in what `to_json()` of a plan or of made masks gives."""
    listed = document.get("passes") if isinstance(document, dict) else None
    if not isinstance(listed, list):
        raise ListError(_NO_HEADER)
    passes: Passes = {}
    for number, each in enumerate(listed, start=1):
        selects = each.get("selects") if isinstance(each, dict) else None
        if not isinstance(selects, list) or not all(isinstance(s, dict) for s in selects):
            raise ListError(f"pass {number} has no list of `selects`.")
        passes[str(number)] = written = []
        for place, fields in enumerate(selects, start=1):
            try:
                written.append(_json_select(fields))
            except ListError as error:
                raise ListError(f"pass {number}, Select {place}: {error}") from None
    return passes


def _json_select(fields: Mapping[str, Any]) -> WrittenSelect:
    """Parse one Select from its JSON object.

    A plan gives each mask both in bits and in hex. ListError is raised if the two disagree, so that
    someone who edits one form is not silently given the other.
    """
    values = {name: "" if value is None else str(value) for name, value in fields.items()}
    bits = values.get("mask", "")
    if bits.strip("01"):
        raise ListError(f"in JSON the `mask` is 0s and 1s, not {quote(bits)}; hex is `mask_hex`.")
    values["mask"] = values.get("mask_hex", Bits(bits).tobytes().hex())
    select = _select({"length": str(len(bits))} | values, None)
    if "mask" in fields and (len(bits), bits) != (
        select.length,
        hex_bits(select.mask_hex)[: select.length],
    ):
        raise ListError("its `mask` does not agree with its `length` and `mask_hex`.")
    return select
