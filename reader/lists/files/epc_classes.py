"""Finding the class of a GS1 EPC, such as its product, and the parts that the EPC is made of.

The class is what a tag shares with others of its kind: its EPC without the filter value and the
serial number.
"""

import re
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import quote

from reader.lists.files.gs1 import has_check_digit, identity_of, with_check_digit
from wire.bits import hex_bits
from wire.limits import EPC_BITS, MAX_EPC_BITS

_COMPANY_BITS = (40, 37, 34, 30, 27, 24, 20, 0)  # by partition value
_COMPANY_START_BITS = 14


class _Coding(NamedTuple):
    """Where one of GS1's binary codings keeps its serial number.

    Attributes:
        serial_bits: The bit at which the serial starts, or None if it follows the company prefix.
        digits: The length of the EPC in hex digits.
        like: The header of a 96-bit coding that begins in the same way.
        filter_bits: The width of the filter value, which follows the header.
    """

    serial_bits: int | None
    digits: int = 24
    like: str | None = None
    filter_bits: int = 3


_CODINGS = {
    "2C": _Coding(55),  # GDTI
    "3E": _Coding(55, 44, "2C"),
    "2D": _Coding(None),  # GSRN
    "2E": _Coding(None),  # GSRNP
    "2F": _Coding(60, filter_bits=4),  # USDOD
    "30": _Coding(58),  # SGTIN
    "36": _Coding(58, 52, "30"),
    "31": _Coding(None),  # SSCC
    "32": _Coding(55),  # SGLN
    "39": _Coding(55, 52, "32"),
    "33": _Coding(58),  # GRAI
    "37": _Coding(58, 44, "33"),
    "34": _Coding(None),  # GIAI
    "38": _Coding(None, 52, "34"),
    "35": _Coding(60, filter_bits=0),  # GID
    "3C": _Coding(65),  # CPI
    "3F": _Coding(55),  # SGCN
    "40": _Coding(58, 28, "30"),  # ITIP: the pieces of a product
    "41": _Coding(58, 56, "30"),
}
_VARIABLE = ("3B", "3D")  # ADI and CPI, whose part numbers have any length
_PART = re.compile(r"adi:[0-9A-Z]{5,6}\.[0-9A-Z/-]{0,32}|cpi:\d{6,12}\.[0-9A-Z#/-]{1,24}")
# Schemes such as SGTIN+ hold their key as decimal digits. For each header, these are the prefix of
# the class's name, and the hex digits at which the key starts and ends.
_KEYS = {
    "F7": ("", 3, 17),
    "FB": ("", 8, 22),
    "F1": ("grai:", 3, 17),
    "F2": ("sgln:", 3, 16),
    "F3": ("itip:", 3, 17),
    "F6": ("gdti:", 3, 16),
    "F8": ("sgcn:", 3, 16),
}
# By header: the scheme's name, and its parts after the company prefix (GS1's TDS, section 14.5).
_SCHEMES = {
    "2C": ("GDTI-96", "document type", "serial"),
    "2D": ("GSRN-96", "", "service reference"),
    "30": ("SGTIN-96", "item reference", "serial"),
    "31": ("SSCC-96", "", "serial reference"),
    "32": ("SGLN-96", "location reference", "extension"),
    "33": ("GRAI-96", "asset type", "serial"),
    "34": ("GIAI-96", "", "asset reference"),
    "36": ("SGTIN-198", "item reference", "serial"),
    "37": ("GRAI-170", "asset type", "serial"),
    "38": ("GIAI-202", "", "asset reference"),
    "39": ("SGLN-195", "location reference", "extension"),
    "3E": ("GDTI-174", "document type", "serial"),
}


def parts_of(epc: str) -> tuple[str, dict[str, int]] | None:
    """Return the name of an EPC's GS1 scheme, and the bit at which each of its parts ends.

    Only the first four digits of `epc` count. The result is None for a scheme that is not known.
    """
    header = epc[:2]
    if header == "35":
        return "GID-96", {"header": 8, "manager number": 36, "object class": 60, "serial": 96}
    if header == "F7":
        start = {"header": 8, "+AIDC toggle": 9, "filter value": 12, "GTIN": 68}
        return "SGTIN+", start | {"serial": MAX_EPC_BITS}
    company_bits = _COMPANY_BITS[int(epc[2:4], 16) >> 2 & 7]
    if header not in _SCHEMES or not company_bits:
        return None
    scheme, reference, serial = _SCHEMES[header]
    ends = {"header": 8, "filter value": 11, "partition": _COMPANY_START_BITS}
    ends["company prefix"] = _COMPANY_START_BITS + company_bits
    if serial_start := _CODINGS[header].serial_bits:
        ends[reference] = serial_start
    # These two schemes end in 24 bits that are always zero.
    ends[serial] = 72 if header in ("2D", "31") else int(scheme.partition("-")[2])
    return scheme, ends


def class_of(epc: str) -> str | None:
    """Name an EPC's class, or return None if the EPC is in no known GS1 scheme.

    A trade item's class is its GTIN-14. Any other class is the scheme and all that comes before the
    serial, as in `gid:1234567.11`.
    """
    header = epc[:2]
    if coding := _CODINGS.get(header):
        if len(epc) < coding.digits or (len(epc) > coding.digits == 24):
            return None
        bits = int(epc[2:24], 16) & (1 << 88 - coding.filter_bits) - 1
        start = coding.serial_bits or _COMPANY_START_BITS + _COMPANY_BITS[bits >> 82]
        name = _class_name(coding.like or header, bits >> 96 - start << 96 - start)
        return f"itip:{name}" if name and header in ("40", "41") else name
    if header in _KEYS:
        prefix, start, end = _KEYS[header]
        return (
            prefix + epc[start:end] if len(epc) > end and has_check_digit(epc[start:end]) else None
        )
    return _part_of(epc) if header in _VARIABLE else None


def gtin_of(epc: str) -> str | None:
    """Return the GTIN-14 of a trade item's EPC, or None for any other EPC."""
    return name if (name := class_of(epc)) and name.isdigit() else None


@lru_cache(maxsize=1 << 17)
def _class_name(header: str, bits: int) -> str | None:
    """Name the class of a 96-bit EPC from its header, and its other bits with a zero serial."""
    serial = 10 if header == "3F" else 0  # a coupon's is a 1, and then its digits
    uri = identity_of(f"{header}{bits | serial:022X}")
    if uri is None or header != "30":
        return _without_serial(uri)
    company, item, _ = uri.rpartition(":")[2].split(".")
    return with_check_digit(item[0] + company + item[1:])


def _part_of(epc: str) -> str | None:
    """Name the class of an ADI or CPI EPC, which is its owner and part number.

    This does not use epcpy, which takes any six zero bits for the end of a part number, even when
    they span two characters.
    """
    bits = hex_bits(epc)
    if len(bits) < EPC_BITS:
        return None
    if epc.startswith("3B"):
        end = _COMPANY_START_BITS + 36
        scheme, owner = "adi", _six_bit_text(bits[_COMPANY_START_BITS:end]).strip()
    else:
        end = _COMPANY_START_BITS + _COMPANY_BITS[partition := int(bits[11:14], 2)]
        scheme, owner = "cpi", f"{int(bits[_COMPANY_START_BITS:end] or '0', 2):0{12 - partition}}"
    part, terminator, _ = _six_bit_text(bits[end:]).partition("@")
    name = f"{scheme}:{owner}.{part}"
    return quote(name, safe=":") if terminator and _PART.fullmatch(name) else None


def _six_bit_text(bits: str) -> str:
    """Decode GS1's six-bit characters. The terminator, six zeros, comes out as "@"."""
    codes = (int(bits[at : at + 6], 2) for at in range(0, len(bits) - 5, 6))
    return "".join(chr(code if code >= 32 else code + 64) for code in codes)


def _without_serial(uri: str | None) -> str | None:
    return uri and uri.removeprefix("urn:epc:id:").rpartition(".")[0]
