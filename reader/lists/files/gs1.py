"""GS1's EPC schemes, through epcpy, whose many kinds of error stop here."""

import re
import warnings
from contextlib import suppress
from functools import cache, lru_cache
from inspect import getmodule
from types import ModuleType
from typing import Any
from urllib.parse import unquote

KEY_LACKS = "a GS1 key and serial lack the length of the company prefix and the filter value"

# By header: the scheme, and the fewest digits of a longer coding. It begins as the 96-bit one.
_LONG_HEADERS = {"36": ("30", 52), "37": ("33", 44), "38": ("34", 52)}
_SCHEMES = {"30": "sgtin", "31": "sscc", "33": "grai", "34": "giai"}
_COMPANY_BITS = (40, 37, 34, 30, 27, 24, 20, 0)  # by partition value
_SERIAL_BITS = 38
_PARTITION_AND_CLASS = (1 << 47) - 1  # what follows the header and the filter, up to the serial
_DIGITAL_LINK = re.compile(
    r"https?://[^?#\s]+?/(?:01/(\d{8,14})(?:/(?:22|10)/[^/]+)*/21|(00|8003|8004))/([^/?#]+)(\?.*)?"
)
_ELEMENT_STRING = re.compile(r"\(01\) ?(\d{14}) ?\(21\) ?(\S+)|\((00|8003|8004)\) ?(\S+)")


@cache
def _epcpy() -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its source has escapes that newer Pythons warn about
        import epcpy
    return epcpy


def is_gtin(text: str) -> bool:
    """Twelve to fourteen digits, of which the last checks the others."""
    if not (12 <= len(text) <= 14 and text.isascii() and text.isdigit()):
        return False
    return sum(int(digit) * (3 if i % 2 else 1) for i, digit in enumerate(text[::-1])) % 10 == 0


def kind_of(epc: str) -> str | None:
    """What a GS1 tag shares with others of its kind, whatever its filter bits.

    That is an item's GTIN-14, an asset's `grai:COMPANY.TYPE`, or else `sscc:` or `giai:COMPANY`.
    """
    header = epc[:2]
    if len(epc) != 24:
        header, digits = _LONG_HEADERS.get(header, ("", 0))
        if len(epc) < digits:
            return None
    if header not in _SCHEMES:
        return None
    fields = int(epc[:15], 16) >> 2 & _PARTITION_AND_CLASS
    if header in ("31", "34"):
        spare = 44 - _COMPANY_BITS[fields >> 44]
        fields = fields >> spare << spare
    return _kind(header, fields)


def gtin_of(epc: str) -> str | None:
    return kind_of(epc) if epc.startswith(("30", "36")) else None


@lru_cache(maxsize=1 << 17)
def _kind(header: str, fields: int) -> str | None:
    try:
        tag = _epcpy().hex_to_tag_encodable(f"{header}{fields << _SERIAL_BITS:022X}")
        if header == "30":
            return str(tag.gtin())
        return str(tag.epc_uri).removeprefix("urn:epc:id:").rpartition(".")[0]
    except Exception:  # a reserved partition, or a number too long for its digits
        return None


def epc_of_tag_uri(uri: str) -> str | None:
    """The hex of a tag URI, such as urn:epc:tag:sgtin-96:3.0614141.812345.6789."""
    with suppress(Exception):
        _, _, _, coding, fields = uri.split(":", 4)
        coding = coding.lower()
        tag = _epcpy().tag_uri_to_tag_encodable(f"urn:epc:tag:{coding}:{fields}")
        return _encode(tag, tag.BinaryCodingScheme(coding), fields.partition(".")[0])
    return None


def epc_of_identity(uri: str, filter_value: int) -> str | None:
    """The hex of a pure identity URI, in the shortest coding that holds it exactly."""
    with suppress(Exception):
        _, _, _, scheme, fields = uri.split(":", 4)
        tag = _epcpy().epc_pure_identity_to_tag_encodable(f"urn:epc:id:{scheme.lower()}:{fields}")
        for coding in tag.BinaryCodingScheme:
            with suppress(Exception):
                epc = _encode(tag, coding, str(filter_value))
                if _epcpy().hex_to_tag_encodable(epc).epc_uri == tag.epc_uri:
                    return epc
    return None


def _encode(tag: Any, coding: Any, filter_value: str) -> str:
    options = {"binary_coding_scheme": coding}
    if coding.value != "gid-96":  # the one scheme with no filter value
        # epcpy drops the filter when it parses, and wants it back as the scheme's own enum.
        filters = getattr(getmodule(tag), f"{type(tag).__name__}FilterValue")
        options["filter_value"] = filters(filter_value)
    bits = tag.binary(**options)
    size = coding.value.rpartition("-")[2]
    if size.isdigit() and len(bits) != int(size):
        raise ValueError("a number is too large for its field")
    bits += "0" * (-len(bits) % 16)
    return f"{int(bits, 2):0{len(bits) // 4}X}"


def is_gs1_key(text: str) -> bool:
    """True for a Digital Link or an element string that names one object."""
    return _element_string(text) is not None


def identity_of_key(text: str, company_digits: int) -> str:
    """The pure identity URI of such a key, or nothing."""
    with suppress(Exception):
        element = _element_string(text)
        parsers = _epcpy().utils.parsers
        return str(parsers.gs1_element_string_to_gs1_element(element, company_digits).epc_uri)
    return ""


def _element_string(text: str) -> str | None:
    if len(text) > 500:
        return None
    if link := _DIGITAL_LINK.fullmatch(text):
        gtin, identifier, rest = link[1], link[2], unquote(link[3])
    elif element := _ELEMENT_STRING.fullmatch(text):
        gtin, identifier, rest = element[1], element[3], element[2] or element[4]
    else:
        return None
    return f"(01){gtin:0>14}(21){rest}" if gtin else f"({identifier}){rest}"
