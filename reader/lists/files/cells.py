"""One cell: an EPC as people write it, or the reason why it is none."""

import re
from functools import lru_cache

from reader.lists.files.gs1 import epc_of_uri
from reader.lists.files.problems import quote
from wire.limits import EPC_BITS

Row = tuple[int, list[str]]  # a line's number and its cells

EPC_DIGITS = EPC_BITS // 4
_is_plain_epc = re.compile(r"[0-9A-Fa-f]{24}").fullmatch

_BLANKS = " \t\r\n\x0b\x0c\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
_QUOTES = "\"'\u2018\u2019\u201c\u201d"
_OPENER = re.compile(r"""=(?=")|b(?=['"].*['"]$)|urn:epc:raw:96\.x""")
_GAP = re.compile(r"[\s:\-\u2010-\u2015]+")
_HEX = re.compile(r"[0-9A-F]+")
_FLOAT = re.compile(r"\d[.,]\d+E\+?\d{2,3}|\dE\+\d{2,3}|\d{16,}[.,]0+", re.IGNORECASE)
_INTEGER = re.compile(r"([1-9]\d{0,22}|0)(?:[.,]0+)?|[1-9]\d{0,2}(?:,\d{3}){1,7}")
# Spreadsheets show numbers this long with an exponent, so these are 64- and 80-bit EPCs.
_OTHER_EPC_DIGITS = (16, 20)
_remembered = lru_cache(maxsize=64)  # a log has the same failed read over and over


def trim(cell: str) -> str:
    return cell.strip(_BLANKS)


def unwrap(cell: str) -> str:
    """A value without its blanks, quotes, `="..."` or `b'...'`."""
    text = trim(cell)
    if opener := _OPENER.match(text):
        text = text[opener.end() :]
    return text.strip(_BLANKS + _QUOTES)


def hex_digits(cell: str) -> str | None:
    """The upper-case digits of a hex value, in groups or not; None for anything else."""
    groups = _GAP.split(unwrap(cell))
    digits = "".join(group.upper().removeprefix("0X") for group in groups)
    return digits if all(map(str.isascii, groups)) and _HEX.fullmatch(digits) else None


def parse_epc(cell: str) -> str | None:
    if _is_plain_epc(cell):
        return cell.upper()
    if not EPC_DIGITS <= len(cell) <= 200:
        return None
    text = unwrap(cell)
    if text.lower().startswith("urn:epc:tag:"):
        return epc_of_uri(text.lower()) or epc_of_uri(text)  # only some schemes keep case
    digits = hex_digits(text)
    return digits if digits and len(digits) == EPC_DIGITS else None


@_remembered
def resembles_epc(cell: str) -> bool:
    """True for an EPC of any length or spelling, even one that a spreadsheet has ruined."""
    text = unwrap(cell)
    if text.lower().startswith("urn:epc:") or _FLOAT.fullmatch(text):
        return True
    digits = hex_digits(text) or ""
    # A date and time is 14 digits in groups, and an epoch time at most 19.
    return len(digits) >= (20 if digits.isdigit() else 16)


@_remembered
def spreadsheet_damage(cell: str) -> str | None:
    """What a spreadsheet did to this EPC by taking it for a number, if it did."""
    text = unwrap(cell)
    if _FLOAT.fullmatch(text):
        return f"a spreadsheet turned this EPC into the number {text[:40]}, and its digits are lost"
    if _INTEGER.fullmatch(text) and len(text) not in _OTHER_EPC_DIGITS:
        return f"{text[:40]} looks like an EPC whose leading zeros a spreadsheet has stripped"
    return None


@_remembered
def why_no_epc(cell: str) -> str:
    text = unwrap(cell)
    if not text:
        return "no EPC"
    if text.lower().startswith("urn:epc:id:"):
        return "a pure identity URI lacks the EPC's filter bits; export hex or urn:epc:tag: URIs"
    if text.lower().startswith("urn:epc:"):
        return "not a valid 96-bit tag URI"
    if digits := hex_digits(text):
        return f"{4 * len(digits)} bits, not {EPC_BITS}: {len(digits)} hex digits"
    return f"{quote(text)} is not an EPC"
