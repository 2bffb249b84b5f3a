"""What an emulated shelf is like."""

from dataclasses import dataclass

from reader.lists.layout import check_range
from reader.lists.tag_list import TagList
from wire.errors import InputError
from wire.limits import MAX_USER_WORDS

_AIR = ("ber", "loss", "burst", "dropout", "capture")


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
    user_words: int | None = None  # the size of every User bank, whatever is stored in it
    burst: float = 0
    dropout: float = 0
    capture: float = 0

    def __post_init__(self) -> None:
        if self.user_words is not None:
            check_range("--user-words", self.user_words, 0, MAX_USER_WORDS)
        for name in ("missing", "strays", *_AIR):
            if not 0 <= getattr(self, name) <= 1:
                raise InputError(f"--{name} must be between 0 and 1, not {getattr(self, name)}")

    @property
    def air(self) -> dict[str, float]:
        """The chances that shape the air between the tags and the reader, by name."""
        return {name: getattr(self, name) for name in _AIR}
