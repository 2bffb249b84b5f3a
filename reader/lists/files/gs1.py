"""Converting between EPCs and GS1's URIs and keys, with the epcpy library.

Where epcpy refuses a value, these functions return None or empty text.
"""

import re
import warnings
from contextlib import AbstractContextManager, suppress
from functools import cache, lru_cache
from inspect import getmodule
from types import ModuleType
from typing import Any
from urllib.parse import unquote

KEY_LACKS = "a GS1 key and serial lack the length of the company prefix and the filter value"

_DIGITAL_LINK = re.compile(
    r"https?://[^?#\s]+?/(?:01/(\d{8,14})(?:/(?:22|10)/[^/]+)*/21|(00|8003|8004))/([^/?#]+)(\?.*)?"
)
_IDENTIFIER = re.compile(r" ?\((\d{2,4})\) ?")
_KEYS = ("00", "8003", "8004")  # the application identifiers that name one object alone


@cache
def _epcpy() -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its source has escapes that newer Pythons warn about
        import epcpy
    return epcpy


def _refusals_ignored() -> AbstractContextManager[None]:
    """Ignore the errors by which epcpy refuses a value. Any other error is a fault, and shows.

    Besides its own ConvertException, it raises ValueError for a part that is no number, and
    OverflowError for a number that is too long for its field.
    """
    return suppress(_epcpy().utils.common.ConvertException, ValueError, OverflowError)


def with_check_digit(digits: str) -> str:
    """Return the digits followed by their GS1 check digit."""
    weighed = sum(int(digit) * (1 if i % 2 else 3) for i, digit in enumerate(digits[::-1]))
    return f"{digits}{-weighed % 10}"


@lru_cache(maxsize=1 << 17)
def has_check_digit(text: str) -> bool:
    """Tell whether the text is all digits, and ends in the right GS1 check digit."""
    return text.isascii() and text.isdigit() and with_check_digit(text[:-1]) == text


def is_gtin(text: str) -> bool:
    return 12 <= len(text) <= 14 and has_check_digit(text)


def identity_of(epc: str) -> str | None:
    """Return an EPC's pure identity URI, or None if its parts are not valid in its scheme."""
    with _refusals_ignored():
        return str(_epcpy().hex_to_tag_encodable(epc).epc_uri)
    return None


def epc_of_tag_uri(uri: str) -> str | None:
    """Return the EPC of a tag URI, such as urn:epc:tag:sgtin-96:3.0614141.812345.6789."""
    with _refusals_ignored():
        _, _, _, coding, fields = uri.split(":", 4)
        coding = coding.lower()
        tag = _epcpy().tag_uri_to_tag_encodable(f"urn:epc:tag:{coding}:{fields}")
        return _encode(tag, tag.BinaryCodingScheme(coding), fields.partition(".")[0])
    return None


def epc_of_identity(uri: str, filter_value: int) -> str | None:
    """Return the EPC of a pure identity URI, in the shortest coding that holds it exactly."""
    with _refusals_ignored():
        _, _, _, scheme, fields = uri.split(":", 4)
        tag = _epcpy().epc_pure_identity_to_tag_encodable(f"urn:epc:id:{scheme.lower()}:{fields}")
        for coding in tag.BinaryCodingScheme:
            with _refusals_ignored():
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
    """Tell whether the text is a GS1 Digital Link or element string that names one object."""
    return _element_string(text) is not None


def identity_of_key(text: str, company_digits: int) -> str:
    """Return the pure identity URI of a Digital Link or an element string, or empty text."""
    if (element := _element_string(text)) is None:
        return ""
    with _refusals_ignored():
        parsers = _epcpy().utils.parsers
        return str(parsers.gs1_element_string_to_gs1_element(element, company_digits).epc_uri)
    return ""


def _element_string(text: str) -> str | None:
    """Reduce a Digital Link or an element string to the elements that go into an EPC."""
    if len(text) > 500:
        return None
    if link := _DIGITAL_LINK.fullmatch(text):
        gtin, identifier, rest = link[1], link[2], unquote(link[3])
        return f"(01){gtin:0>14}(21){rest}" if gtin else f"({identifier}){rest}"
    # Dates, batches and weights may stand anywhere among the elements, and are no part of the EPC.
    before, *parts = _IDENTIFIER.split(text)
    elements = dict(zip(parts[::2], parts[1::2], strict=True))
    if before or not all(value.split() == [value] for value in elements.values()):
        return None
    if re.fullmatch(r"\d{14}", elements.get("01", "")) and "21" in elements:
        return f"(01){elements['01']}(21){elements['21']}"
    return next((f"({key}){elements[key]}" for key in _KEYS if key in elements), None)
