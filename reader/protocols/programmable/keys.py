"""The survey nonce, from which every programmable tag derives its key."""

from collections.abc import Callable
from typing import TypeVar

from reader.collection.context import Context
from reader.lists.tag_list import Category
from wire.errors import InputError
from wire.sampling.opt_c import SurveyStart
from wire.tags.epc_rows import epc_rows
from wire.tags.hashing import Hashes, tag_keys

_Plan = TypeVar("_Plan")
_MAX_NONCES = 64


class TwinKeysError(Exception):
    """Two tags that must be told apart have one key, so no seed can work."""


class Keys:
    """Holds the survey's nonce, and derives the tags' keys from it.

    A SurveyStart is sent only when a frame needs it, so a nonce that is discarded costs no bits.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._announced: int | None = None
        self.nonce = self._draw()

    def renew(self) -> None:
        """Draw a new nonce."""
        self.nonce = self._draw()

    def _draw(self) -> int:
        return int(self._context.random.integers(1 << 32))

    def plan(self, category: Category, planner: Callable[[Hashes], _Plan]) -> tuple[Hashes, _Plan]:
        """Return the category's keys, and what `planner` makes of them.

        If `planner` raises TwinKeysError, it is tried again under a new nonce.
        """
        with self._context.planning():
            epcs = epc_rows(category.epcs)
            for _ in range(_MAX_NONCES):
                keys = tag_keys(epcs, self.nonce)
                try:
                    return keys, planner(keys)
                except TwinKeysError:
                    self.renew()
        raise InputError(
            f"category {category.name!r} has EPCs that hash alike under {_MAX_NONCES} nonces; "
            "use --protocol select-uniform"
        )

    def announce(self, nonce: int) -> None:
        """Send the tags a SurveyStart with this nonce, unless it was the last one sent."""
        if nonce != self._announced:
            self._context.meter.sample(SurveyStart(nonce))
            self._announced = nonce
