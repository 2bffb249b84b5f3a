"""Reading one cell of a table: an EPC as people write it, or text that a spreadsheet may run."""

import base64
import re
from collections.abc import Sequence
from functools import lru_cache

from reader.lists.files.gs1 import epc_of_tag_uri, is_gs1_key
from reader.lists.files.problems import quote
from reader.lists.tag_list import is_epc
from wire.limits import EPC_BITS, MAX_EPC_BITS

Row = tuple[int, list[str]]  # a line's number and its cells

NOTHING = frozenset({"", "-", "n/a", "na", "#n/a", "nan", "null", "none"})
EPC_DIGITS = EPC_BITS // 4
_is_plain_epc = re.compile(r"[0-9A-Fa-f]{24}").fullmatch

_BLANKS = " \t\r\n\x0b\x0c\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
_QUOTES = "\"'\u2018\u2019\u201c\u201d"
_OPENER = re.compile(r"""=(?=")|b(?=['"].*['"]$)|urn:epc:raw:96\.x""")
_RAW_URI = re.compile(r"urn:epc:raw:(\d{2,3})\.x([0-9a-f]+)", re.IGNORECASE)
_BASE64 = re.compile(r"[\w+/\-]{3,83}={0,2}", re.ASCII)
_GAP = re.compile(r"[\s:\-\u2010-\u2015]+")
_HEX = re.compile(r"[0-9A-F]+")
_BINARY = re.compile(r"(?:0[bB])?((?:[01][ _]?){48,528})")
_FLOAT = re.compile(r"\d[.,]\d+E\+?\d{2,3}|\dE\+\d{2,3}|\d{16,}[.,]0+", re.IGNORECASE)
_INTEGER = re.compile(r"([1-9]\d{0,22}|0)(?:[.,]0+)?|[1-9]\d{0,2}(?:,\d{3}){1,7}")
_EXPONENT_DIGITS = (16, 20)  # a spreadsheet would show a number this long with an exponent
_remembered = lru_cache(maxsize=64)  # a log has the same failed read over and over


def cell_at(cells: Sequence[str], column: int) -> str:
    """Return the cell in a column, or empty text if the row is too short to have it."""
    return cells[column] if column < len(cells) else ""


def is_comment(cells: Sequence[str]) -> bool:
    """Tell whether a row starts with `# ` or `//`."""
    return cells[0].lstrip().startswith(("# ", "#\t", "//"))


def trim(cell: str) -> str:
    """Remove the blanks around a cell, including the invisible ones of Unicode."""
    return cell.strip(_BLANKS)


def unwrap(cell: str) -> str:
    """Return a cell's value without the blanks, quotes, `="..."` or `b'...'` around it."""
    text = trim(cell)
    if opener := _OPENER.match(text):
        text = text[opener.end() :]
    return text.strip(_BLANKS + _QUOTES)


def hex_digits(cell: str) -> str | None:
    """Return the upper-case digits of a hex value, which may be in groups, or else None."""
    groups = _GAP.split(unwrap(cell))
    digits = "".join(group.upper().removeprefix("0X") for group in groups)
    return digits if all(map(str.isascii, groups)) and _HEX.fullmatch(digits) else None


def parse_epc(cell: str) -> str | None:
    """Return the 96-bit EPC in a cell, or None.

    A value of another length could easily be something else, so `EpcColumn` judges those.
    """
    if _is_plain_epc(cell):
        return cell.upper()
    if not EPC_DIGITS <= len(cell) <= 200:
        return None
    text = unwrap(cell)
    digits = hex_digits(text) or stated_epc(text)
    return digits if digits and len(digits) == EPC_DIGITS else None


def even_hex(cell: str) -> str | None:
    """Return a hex value's digits only if it is in one piece, or in groups as EPCs are written.

    Unlike `hex_digits`, this gives None for a date, a time, a UUID or a negative number.
    """
    if _HEX.fullmatch(cell):
        return cell
    digits, groups = hex_digits(cell), _GAP.split(unwrap(cell))
    if digits is None or len(groups) == 1:
        return digits
    sizes = {len(group.upper().removeprefix("0X")) for group in groups}
    clock = digits.isdigit() and len(digits) < 16 and any(mark in cell for mark in ":-")
    framed = len(groups) <= 3 and min(sizes) == 4 and max(sizes) >= 16  # by a PC word or a CRC
    return digits if framed or (sizes in ({2}, {4}, {8}) and not clock) else None


def binary_digits(cell: str) -> str | None:
    """Return the cell's 0s and 1s if there are too many of them to be hex, or else None."""
    match = _BINARY.fullmatch(unwrap(cell))
    return match and match[1].replace(" ", "").replace("_", "")


def stated_epc(cell: str) -> str | None:
    """Return the EPC of a tag URI or a raw URI, both of which state their length, or None."""
    text = unwrap(cell)
    if raw := _RAW_URI.fullmatch(text):
        epc = raw[2].upper()
        return epc if int(raw[1]) == 4 * len(epc) and is_epc(epc) else None
    return epc_of_tag_uri(text) if text.lower().startswith("urn:epc:tag:") else None


def raw_uri(epc: str) -> str:
    """Write an EPC as a raw URI, which cannot be mistaken for anything else."""
    return f"urn:epc:raw:{4 * len(epc)}.x{epc}"


def base64_epc(cell: str) -> str | None:
    """Return the EPC that a cell holds in either of base64's alphabets, padded or not, or None."""
    if not _BASE64.fullmatch(text := unwrap(cell)):
        return None
    text = text.rstrip("=").replace("-", "+").replace("_", "/")
    data = base64.b64decode(text + "==") if len(text) % 4 != 1 else b""
    epc = data.hex().upper()
    return epc if is_epc(epc) and base64.b64encode(data).decode().rstrip("=") == text else None


@_remembered
def resembles_epc(cell: str) -> bool:
    """Tell whether a cell looks like an EPC of any length or form, even a damaged one."""
    text = unwrap(cell)
    if text.lower().startswith("urn:epc:") or is_gs1_key(text) or _FLOAT.fullmatch(text):
        return True
    digits = hex_digits(text) or ""
    # A date and time is 14 digits in groups, and an epoch time at most 19.
    return len(digits) >= (20 if digits.isdigit() else 16)


@_remembered
def spreadsheet_damage(cell: str) -> str | None:
    """Say how a spreadsheet damaged this EPC by taking it for a number, or return None."""
    text = unwrap(cell)
    if _FLOAT.fullmatch(text):
        return f"a spreadsheet turned this EPC into the number {text[:40]}, and its digits are lost"
    if _INTEGER.fullmatch(text) and len(text) not in _EXPONENT_DIGITS:
        return f"{text[:40]} looks like an EPC whose leading zeros a spreadsheet has stripped"
    return None


@_remembered
def why_no_epc(cell: str) -> str:
    """Say why a cell is not an EPC, for the warning about a skipped row."""
    text = unwrap(cell)
    if not text:
        return "no EPC"
    if text.lower().startswith("urn:epc:"):
        return f"{quote(text)} is not a valid URI of one tag"
    if digits := even_hex(text):
        fault = f"over {MAX_EPC_BITS}" if 4 * len(digits) > MAX_EPC_BITS else "not whole words"
        return f"{4 * len(digits)} bits, {fault}: {len(digits)} hex digits"
    return f"{quote(text)} is not an EPC"


# Text that already has the apostrophe gets another, so that taking one off is always right.
_RISKY = re.compile(r"['\s]*[=+\-@\t\r]")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return "'" + text if _RISKY.match(text) else text


def unguard(text: str) -> str:
    """Remove the apostrophe that `guard` added, if it added one."""
    return text[1:] if text.startswith("'") and _RISKY.match(text, 1) else text
