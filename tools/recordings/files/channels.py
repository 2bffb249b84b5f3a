"""Recordings that interleave several receivers' samples, as a USRP with two antennas writes."""

import logging
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tools.recordings.samples import Samples
from wire.errors import InputError

_MOST_CHANNELS = 64
_LIKELY_COUNTS = (2, 3, 4)
_FEWEST_SAMPLES = 256


class Channel(NamedTuple):
    number: int  # from 1
    of: int


def parse_channel(text: str | None) -> Channel | None:
    if text is None:
        return None
    match = re.fullmatch(r"([0-9]{1,2})/([0-9]{1,2})", text.strip())
    if not match or not 1 <= int(match[1]) <= int(match[2]) <= _MOST_CHANNELS:
        raise InputError(
            f"--channel {text[:40]}: write K/N, such as 1/2, for channel K (from 1) of N "
            f"(up to {_MOST_CHANNELS})"
        )
    return Channel(int(match[1]), int(match[2]))


def one_channel(
    blocks: Iterator[Samples], chosen: Channel | None, stated: int | None
) -> Iterator[Samples]:
    """`stated` is how many channels the file says that it has."""
    if stated and stated != (chosen.of if chosen else 1):
        choices = f"--channel 1/{stated} to {stated}/{stated}" if stated > 1 else "no --channel"
        raise InputError(f"it has {stated} channel{'s' * (stated > 1)}; give {choices}")
    if chosen:
        return _every_nth(blocks, chosen)
    return blocks if stated else _watched(blocks)


def _every_nth(blocks: Iterator[Samples], channel: Channel) -> Iterator[Samples]:
    first = channel.number - 1
    for block in blocks:
        yield block[first :: channel.of]
        first = (first - len(block)) % channel.of


def _watched(blocks: Iterator[Samples]) -> Iterator[Samples]:
    """In one channel a sample is most like the next. In N, it is most like the Nth after it."""
    for index, block in enumerate(blocks):
        if not index and len(block) >= _FEWEST_SAMPLES:
            steps = {n: np.median(np.abs(block[n:] - block[:-n])) for n in (1, *_LIKELY_COUNTS)}
            if count := next((n for n in _LIKELY_COUNTS if 4 * steps[n] < steps[1]), None):
                logging.getLogger("optc").warning(
                    f"the samples look like {count} interleaved channels; if they are, give "
                    f"--channel 1/{count} to {count}/{count}, and the --rate of one channel"
                )
        yield block
