"""GS1's EPC schemes, through epcpy, whose many kinds of error stop here."""

import warnings
from functools import cache, lru_cache
from inspect import getmodule
from types import ModuleType

from wire.limits import EPC_BITS

_SGTIN_96_HEADER = "30"
_SERIAL_BITS = 38
_FILTER_MASK = 0b111 << 85


@cache
def _epcpy() -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its source has escapes that newer Pythons warn about
        import epcpy
    return epcpy


def gtin_of(epc: str) -> str | None:
    """The GTIN-14 of an SGTIN-96, whatever its filter bits; None for any other EPC."""
    if not epc.startswith(_SGTIN_96_HEADER):
        return None
    return _product_gtin((int(epc, 16) & ~_FILTER_MASK) >> _SERIAL_BITS)


@lru_cache(maxsize=1 << 17)
def _product_gtin(product: int) -> str | None:
    try:
        return str(_epcpy().hex_to_tag_encodable(f"{product << _SERIAL_BITS:024X}").gtin())
    except Exception:  # a reserved partition, or a number too long for its digits
        return None


def epc_of_uri(tag_uri: str) -> str | None:
    """The hex of a 96-bit tag URI, such as urn:epc:tag:sgtin-96:3.0614141.812345.6789."""
    try:
        _, _, _, coding, fields = tag_uri.split(":", 4)
        scheme = _epcpy().tag_uri_to_tag_encodable(tag_uri)
        options = {"binary_coding_scheme": scheme.BinaryCodingScheme(coding)}
        if coding != "gid-96":  # the one scheme with no filter value
            # epcpy drops the filter when it parses, and wants it back as the scheme's own enum.
            filters = getattr(getmodule(scheme), f"{type(scheme).__name__}FilterValue")
            options["filter_value"] = filters(fields.partition(".")[0])
        bits = scheme.binary(**options)
    except Exception:
        return None
    return f"{int(bits, 2):024X}" if len(bits) == EPC_BITS else None
