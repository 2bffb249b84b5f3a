"""The options that shape emulated tags."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from tools.cli.options.common import option
from tools.cli.options.groups import OptionGroup
from tools.cli.options.lists import ListFormatGroup
from tools.cli.options.password import PasswordGroup
from tools.shelf.options import Shelf

_SHELF = "Emulated tags"


@dataclass(frozen=True)
class ShelfOptions:
    """The options that say which emulated tags are there, and how well they are heard."""

    list_format: ListFormatGroup
    password: PasswordGroup
    field: Annotated[
        Path | None, option("--field", "FILE", "The tags that are really there.", _SHELF)
    ] = None
    missing: Annotated[float, option("--missing", "A", "Share of tags taken away.", _SHELF)] = 0
    strays: Annotated[float, option("--strays", "A", "Share of unlisted tags added.", _SHELF)] = 0
    air: Annotated[
        str | None,
        option("--air", "SCENE", "Where tags are heard: open, room, crate, or a log.", _SHELF),
    ] = None
    ber: Annotated[float, option("--ber", "P", "Chance that a bit flips.", _SHELF)] = 0
    loss: Annotated[float, option("--loss", "P", "Chance that a tag misses a frame.", _SHELF)] = 0
    burst: Annotated[
        float, option("--burst", "P", "Chance that all tags miss a frame.", _SHELF)
    ] = 0
    dropout: Annotated[
        float, option("--dropout", "P", "Chance that a tag loses power in 400 ms.", _SHELF)
    ] = 0
    capture: Annotated[
        float, option("--capture", "P", "Chance that one colliding reply is heard.", _SHELF)
    ] = 0
    no_user_memory: Annotated[
        bool, option("--no-user-memory", None, "Tags that hold nothing but an EPC.", _SHELF)
    ] = False
    user_words: Annotated[
        int | None, option("--user-words", "N", "Words of User memory on every tag.", _SHELF)
    ] = None
    locked: Annotated[
        bool, option("--locked", None, "Lock User memory with the access password.", _SHELF)
    ] = False

    @property
    def inputs(self) -> list[Path]:
        """Return the files that these options read, so that no output overwrites them."""
        log = Path(self.air) if self.air and os.path.isfile(self.air) else None
        return [*filter(None, (self.field, log)), *self.password.inputs]

    def load(self) -> Shelf:
        """Build the `Shelf`, reading the `--field` list and, with `--locked`, the password."""
        return Shelf(
            field=self.list_format.load_field(self.field) if self.field else None,
            missing=self.missing,
            strays=self.strays,
            ber=self.ber,
            loss=self.loss,
            user_memory=not self.no_user_memory,
            user_words=self.user_words,
            burst=self.burst,
            dropout=self.dropout,
            capture=self.capture,
            locked=self.locked,
            scene=self.air,
            password=self.password.load() if self.locked else None,
        )


ShelfGroup = Annotated[ShelfOptions, OptionGroup(ShelfOptions)]
