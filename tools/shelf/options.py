"""What an emulated shelf is like."""

from dataclasses import dataclass

from reader.lists.tag_list import TagList
from wire.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Shelf:
    """The emulated tags. `field` is the tags that are really there, if not the listed ones.

    `missing` takes that share of them away, and `strays` adds that share of unlisted ones.
    """

    field: TagList | None = None
    missing: float = 0
    strays: float = 0
    ber: float = 0
    loss: float = 0
    user_memory: bool = True

    def __post_init__(self) -> None:
        for name in ("missing", "strays", "ber", "loss"):
            if not 0 <= getattr(self, name) <= 1:
                raise InputError(f"--{name} must be between 0 and 1, not {getattr(self, name)}")
