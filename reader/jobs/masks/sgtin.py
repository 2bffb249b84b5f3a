"""The SGTIN-96s of one GTIN, as prefixes of an EPC (GS1's Tag Data Standard, 14.5.1)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from reader.jobs.masks.cover import Prefix, aligned_blocks
from reader.lists.files.gs1 import epc_of_identity, with_check_digit
from reader.lists.files.options import ReadOptions
from reader.lists.files.problems import quote
from wire.errors import InputError
from wire.limits import EPC_BITS

HEADER = "00110000"
PARTITION_START_BITS = 11  # after the header and the filter value
_SERIAL_BITS = 38
_LAST_SERIAL = (1 << _SERIAL_BITS) - 1
_SERIALS = re.compile(r"\s*([0-9]{1,20})\s*(?:(?:\.\.|-)\s*([0-9]{1,20})\s*)?")


@dataclass(frozen=True)
class Sgtins:
    """The tags of a GTIN-14 with serials from `first` to `last`. What is None may be anything."""

    gtin: str
    first: int
    last: int
    company_digits: int | None
    filter_value: int | None

    @classmethod
    def of(
        cls,
        gtin: str,
        serials: str | range | None,
        company_digits: int | None,
        filter_value: int | None,
    ) -> "Sgtins":
        """Make a range of SGTINs from the user's options, or raise InputError if they name none."""
        ReadOptions(filter_value=filter_value, company_digits=company_digits)
        digits = re.sub(r"[ -]", "", str(gtin))
        if not re.fullmatch(r"[0-9]{8}|[0-9]{12,14}", digits):
            raise InputError(f"--gtin has 8, 12, 13 or 14 digits, and {quote(str(gtin))} has not.")
        if (right := with_check_digit(digits[:-1])) != digits:
            raise InputError(
                f"--gtin {digits} ends in {digits[-1]}, but the check digit of its other digits "
                f"is {right[-1]}. One of them is mistyped."
            )
        return cls(digits.zfill(14), *_first_and_last(serials), company_digits, filter_value)

    def _products(self) -> Iterator[int]:
        """The partition, company prefix and item reference, for each length of the prefix."""
        for digits in [self.company_digits] if self.company_digits else range(6, 13):
            company, item = self.gtin[1 : 1 + digits], self.gtin[0] + self.gtin[1 + digits : 13]
            epc = epc_of_identity(f"urn:epc:id:sgtin:{company}.{item}.0", 0)
            assert epc is not None
            yield (int(epc, 16) & (1 << EPC_BITS - PARTITION_START_BITS) - 1) >> _SERIAL_BITS

    def after_filter(self) -> list[Prefix]:
        """Return the prefixes that cover these tags, starting at the EPC's partition field."""
        product_bits = EPC_BITS - PARTITION_START_BITS - _SERIAL_BITS
        return [
            Prefix(product_bits + length, product << length | serial)
            for product in self._products()
            for length, serial in aligned_blocks(self.first, self.last, _SERIAL_BITS)
        ]

    def whole(self) -> list[Prefix]:
        """Return the prefixes that cover these tags, starting at the EPC's first bit."""
        filters = range(8) if self.filter_value is None else [self.filter_value]
        return [
            Prefix(PARTITION_START_BITS + length, (int(HEADER, 2) << 3 | each) << length | value)
            for length, value in self.after_filter()
            for each in filters
        ]

    def among(self, epcs: tuple[str, ...]) -> list[str]:
        """Return those of `epcs` that have this GTIN and a serial in this range."""
        starts = {value >> length - (EPC_BITS - _SERIAL_BITS) for length, value in self.whole()}
        return [
            epc
            for epc in epcs
            if 4 * len(epc) == EPC_BITS
            and (number := int(epc, 16)) >> _SERIAL_BITS in starts
            and self.first <= number & _LAST_SERIAL <= self.last
        ]


def _first_and_last(serials: str | range | None) -> tuple[int, int]:
    if serials is None:
        return 0, _LAST_SERIAL
    if isinstance(serials, range) and serials.step == 1:
        first, last = serials.start, serials.stop - 1
    elif isinstance(serials, str) and (given := _SERIALS.fullmatch(serials)):
        first, last = int(given[1]), int(given[2] or given[1])
    else:
        raise InputError(f"--serials is a range such as 1005..1030, not {quote(str(serials))}.")
    if first > last:
        raise InputError(f"--serials {first}..{last} is empty. Put the lower serial first.")
    if first < 0 or last > _LAST_SERIAL:
        raise InputError(f"--serials: an SGTIN-96 holds serials from 0 to {_LAST_SERIAL} only.")
    return first, last
