"""Air to test statements in: the built-in scenes, and some that are made to defeat optc."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from reader.lists.tag_list import TagList
from tag_emulator.field.scenes import SITES, UNHEARD, Scene

_HEARD_DBM = -60
Answers = NDArray[np.bool_]  # by antenna, channel and tag


def _single(listed: TagList, channels: int, random: np.random.Generator) -> Answers:
    """Return where each tag answers, if one in 20 hears one channel only and the others all."""
    tags = len(listed.epcs)
    own = np.arange(channels)[:, None] == random.integers(channels, size=tags)
    answers: Answers = (own | (random.random(tags) >= 0.05))[None]
    return answers


def _products(listed: TagList, channels: int, random: np.random.Generator) -> Answers:
    """Return where each tag answers, if one product in ten is weak as a whole.

    All the tags of a weak product answer on the same single channel.
    """
    owners, answers = listed.category_by_epc(), np.ones((1, channels, len(listed.epcs)), np.bool_)
    weak = {each.id: random.integers(channels) for each in listed.categories[::10]}
    for place, epc in enumerate(listed.epcs):
        if owners[epc].id in weak:
            answers[0, :, place] = np.arange(channels) == weak[owners[epc].id]
    return answers


def _zones(listed: TagList, channels: int, random: np.random.Generator) -> Answers:
    """Return where each tag answers, if four antennas each reach their own quarter of the shelf.

    Some tags are also weak, as in `_single`.
    """
    zone = np.arange(len(listed.epcs)) * 4 // len(listed.epcs)
    answers: Answers = _single(listed, channels, random) & (np.arange(4)[:, None, None] == zone)
    return answers


_MADE_UP: dict[str, Callable[[TagList, int, np.random.Generator], Answers]] = {
    "clean": lambda listed, channels, _: np.ones((1, channels, len(listed.epcs)), np.bool_),
    "single": _single,
    "products": _products,
    "zones": _zones,
}
AIRS = ("clean", *SITES, "single", "products", "zones")


def scene_of(air: str, listed: TagList, channels: int, seed: int) -> Scene:
    """Return one of `AIRS` for these tags, with this many channels."""
    if air in SITES:
        return Scene(np.ascontiguousarray(SITES[air].scene(seed).rssi_dbm[:, :channels]))
    answers = _MADE_UP[air](listed, channels, np.random.default_rng([seed, 0xA1B]))
    return Scene(np.where(answers, _HEARD_DBM, UNHEARD).astype(np.int8), listed.epcs)
