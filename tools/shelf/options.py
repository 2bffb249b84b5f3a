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
    """What the emulated tags, and the air around them, are like.

    By default every listed tag is there, and no frame is ever lost. Each share and each chance is
    from 0 to 1.

    Attributes:
        field: The tags that are really there, if they are not the listed ones. Give a `TagList` or
            the path of one.
        missing: The share of the tags that are taken away at random.
        strays: How many unlisted tags are added, as a share of the tags.
        ber: The chance that any one bit is flipped on the air.
        loss: The chance that one tag misses one frame.
        user_memory: If false, the tags have no User memory, so they hold no ID and no information.
        user_words: The size of every tag's User memory, in words. By default it just fits what the
            tag stores.
        burst: The chance that all the tags miss a frame together.
        dropout: The chance that a tag loses power in any 400 ms.
        capture: The chance that one reply in a collision is heard as if it were alone.
        locked: Whether the tags need the access password before User memory can be written.
        password: That password, as a 32-bit number other than 0.
        scene: On which antennas and channels each tag is heard, as for `--air`: "open", "room",
            "crate", or the path of a reader's log. By default every tag is heard everywhere.

    Raises:
        InputError: A value is out of range, the field's file cannot be read, or the tags are locked
            with no password.

    Examples:
        >>> tags, options = optc.generate(2, 10, seed=1), optc.SurveyOptions(c=3)
        >>> result = optc.sample(tags, options, shelf=optc.Shelf(missing=1), seed=1)
        >>> [category.answered for category in result.categories]
        [False, False]
    """

    field: TagList | None = None
    missing: float = 0
    strays: float = 0
    ber: float = 0
    loss: float = 0
    user_memory: bool = True
    user_words: int | None = None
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
        """The values of `ber`, `loss`, `burst`, `dropout` and `capture`, by name."""
        return {name: getattr(self, name) for name in _AIR}
