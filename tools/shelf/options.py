"""What an emulated shelf is like."""

import dataclasses
import os
from dataclasses import dataclass

from reader.lists.files.read import read_tag_list
from reader.lists.layout import check_range
from reader.lists.tag_list import TagList
from wire.errors import InputError
from wire.limits import MAX_USER_WORDS
from wire.paths import as_path

_AIR = ("ber", "loss", "burst", "dropout", "capture")
STOCK_OPTIONS = "--field, --missing, --strays, --no-user-memory, --user-words and --locked"
AIR_OPTIONS = "--air, --ber, --loss, --burst, --dropout and --capture"


@dataclass(frozen=True, kw_only=True)
class Shelf:
    """The emulated tags. `field` is the tags that are really there, if not the listed ones.

    `missing` takes that share of them away, and `strays` adds that share of unlisted ones.
    `locked` tags take a write to User memory only after the access `password`.
    `scene` is `--air`: open, room, crate, or the path of a reader's log.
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
    locked: bool = False
    password: int | None = dataclasses.field(default=None, repr=False, compare=False)
    scene: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if self.scene is not None:
            as_path(self.scene, "the scene, unless it is a name,")
        if not (self.field is None or isinstance(self.field, TagList)):
            listed = read_tag_list(as_path(self.field, "the field, unless it is a TagList,"))
            object.__setattr__(self, "field", listed)
        if self.user_words is not None:
            check_range("--user-words", self.user_words, 0, MAX_USER_WORDS)
        if self.locked and not (isinstance(self.password, int) and 0 < self.password < 1 << 32):
            raise InputError(
                "--locked needs an access password of 32 bits, other than zero: "
                "set OPTC_ACCESS_PASSWORD, or give --password-file"
            )
        for name in ("missing", "strays", *_AIR):
            if not 0 <= getattr(self, name) <= 1:
                raise InputError(f"--{name} must be between 0 and 1, not {getattr(self, name)}")

    @property
    def air(self) -> dict[str, float]:
        """The chances that shape the air between the tags and the reader, by name."""
        return {name: getattr(self, name) for name in _AIR}
