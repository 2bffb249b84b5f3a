"""Which emulated tags are really there, and in reach."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from tag_emulator.field.field import Field


class Truth(NamedTuple):
    """The EPCs that are on a shelf, and those of them that some antenna and channel reaches."""

    there: frozenset[str]
    in_reach: frozenset[str]


def truth(field: Field, antennas: int | None = None) -> Truth:
    """Return the EPCs that are really in an emulated field, and those that can be reached.

    `antennas` is how many are connected, if fewer than the scene has.
    """
    epcs = field.epcs
    reached = field.reach.ever(antennas) if field.reach else np.ones(len(epcs), np.bool_)
    return Truth(frozenset(epcs), frozenset(compress(epcs, reached)))
