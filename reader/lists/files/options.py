"""The options that say how to read a tag list's file."""

from dataclasses import dataclass

from reader.lists.fields.spec import Fields
from reader.lists.fields.spelling import DATE_ORDERS
from wire.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """What the user has said about a file. Each is explained in `read_tag_list`."""

    category: str | None = None
    epc_column: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    filter_value: int | None = None
    company_digits: int | None = None
    fields: Fields | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(f"--date-order must be dmy or mdy, not {self.date_order!r}.")
        for option, value, allowed in (
            ("--filter-value", self.filter_value, range(8)),
            ("--company-digits", self.company_digits, range(6, 13)),
        ):
            if value is not None and value not in allowed:
                raise InputError(
                    f"{option} must be from {allowed[0]} to {allowed[-1]}, not {value!r}."
                )
