"""GS1's EPC schemes, through epcpy, whose many kinds of error stop here."""

import warnings
from functools import cache, lru_cache
from types import ModuleType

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
