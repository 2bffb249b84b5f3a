"""Deciding a reply's bits from noisy chips, and measuring how sure that decision is.

Chips are summed into *units*, which are +A or -A whatever the tag's idle level is. In Miller, a
unit is half a bit. In FM0, it is the two chips on either side of the border between two bits.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from tools.recordings.samples import Reals
from wire.bits import Bits
from wire.gen2.line_codes.chips import SYNC_BITS, lead_bits, preamble_chips

_SYNC_SHARE = 0.8  # of the best match, for an earlier one to be tried
_MOST_SYNCS = 48


class SyncedChips(NamedTuple):
    """The chips after a preamble, ready to be read as bits.

    Attributes:
        miller: The subcarrier cycles in a bit, or 1 for FM0.
        first_chip: The chip at which the reply starts, with any pilot tone.
        data_chip: The first chip after the preamble.
        amplitude: The strength A of the preamble.
        units: The units after the preamble, scaled so that A is about 1.
        sync_units: The preamble's own units.
        lead_is_quiet: Whether the air was quiet just before the reply.
    """

    miller: int
    first_chip: int
    data_chip: int
    amplitude: float
    units: Reals
    sync_units: Reals
    lead_is_quiet: bool

    @property
    def _per_bit(self) -> int:
        return 1 if self.miller == 1 else 2

    @property
    def room_bits(self) -> int:
        """How many bits the units could hold."""
        return len(self.units) // self._per_bit

    def lengths(self) -> list[int]:
        """Return the likely numbers of bits, by where the units fade, with the likeliest first."""
        strength = np.abs(self.units[: self.room_bits * self._per_bit])
        gain = (strength - 0.55).cumsum()[self._per_bit - 1 :: self._per_bit]
        count = int(gain.argmax()) if len(gain) else 0
        return [each for each in (count, count - 1, count + 1, count - 2, count + 2) if each > 0]

    def end_chip(self, bit_count: int) -> int:
        """Return the chip at which a reply of this many bits ends, after its dummy 1."""
        return self.data_chip + 2 * self.miller * (bit_count + 1)

    def scatter(self, bit_count: int) -> float:
        """Return the units' variance about their two levels, which noise or a second tag causes."""
        used = np.abs(
            np.concatenate([self.sync_units, self.units[: self._per_bit * (bit_count + 1)]])
        )
        level = used.sum() / len(used)
        return float((used - level) @ (used - level) / len(used) / level**2)

    def bits(self, bit_count: int) -> tuple[Bits, float] | None:
        """Return the likeliest bits and their lead over the next likeliest, or None if none fit."""
        if self.miller == 1:
            units = self.units[: bit_count + 1]
            after = self.units[bit_count + 1 : bit_count + 2]
            # The dummy's far border is flat, or as sharp as a 1's.
            if len(units) <= bit_count or (after * np.sign(units[-1]) > 0.7).any():
                return None
            signs = units > 0
            return Bits((signs[1:] != signs[:-1]).tolist()), float(np.abs(units).min())
        # A reader may start before the dummy's last chips have been seen.
        units = self.units[: 2 * bit_count + 2]
        if len(units) < 2 * bit_count + 1:
            return None
        bits, lead = _likeliest_miller([*units.tolist(), 0.0][: 2 * bit_count + 2])
        return (Bits(bits[:-1]), lead) if bits[-1] else None


@cache
def _template(miller: int) -> Reals:
    chips = preamble_chips(miller, lead_bits(miller, pilot_tone=False))
    return np.array([2.0 * chip - 1 for chip in chips])


def _units(chips: Reals, miller: int) -> Reals:
    width = max(2, miller)
    rows = chips[: len(chips) // width * width].reshape(-1, width)
    units: Reals = rows @ _subcarrier(width)
    return units


@cache
def _sync_units(miller: int) -> tuple[Reals, Reals]:
    """Return the units that a preamble should give, and how far each may be off."""
    wanted = _units(_template(miller)[int(miller == 1) :], miller)
    return wanted, np.where(wanted, 1, 0.6)


@cache
def _subcarrier(width: int) -> Reals:
    return np.array([1 / width, -1 / width] * (width // 2))


def synchronise(chips: Reals, miller: int) -> SyncedChips | None:
    """Find the first preamble of this code in the chips, and return what follows it, or None."""
    template = _template(miller)
    if len(chips) < len(template) + 4 * miller:
        return None
    match = np.correlate(chips[: -2 * miller], template) / len(template)
    skew = int(miller == 1)
    wanted, leeway = _sync_units(miller)
    strength = np.abs(match)
    for at in (strength >= _SYNC_SHARE * strength.max()).nonzero()[0][:_MOST_SYNCS].tolist():
        if not match[at] or strength[at] < strength[max(0, at - 2) : at + 3].max():
            continue
        units = _units(chips[at + skew :], miller) / match[at]
        sync, data = units[: len(wanted)], units[len(wanted) :]
        if (np.abs(sync - wanted) < leeway).all() and (not skew or data[0] > 0):
            first, quiet = _lead(chips[:at] / match[at], miller)
            sign = 1 if skew else wanted[-1]
            return SyncedChips(
                miller,
                first,
                at + len(template),
                strength[at],
                data * sign,
                sync[wanted != 0],
                quiet,
            )
    return None


def _lead(before: Reals, miller: int) -> tuple[int, bool]:
    """Find where a reply begins, given the chips `before` its preamble.

    Return the index of the first chip of the pilot tone, which is `len(before)` if there is no
    tone, and whether the air was quiet just before that chip.
    """
    bits = len(before) // (2 * miller)
    tone = _units(before[len(before) - bits * 2 * miller :], 2 * miller)[::-1]
    lead = int(np.concatenate([[0], tone - 0.5]).cumsum().argmax())
    first = len(before) - lead * 2 * miller
    width = max(2, miller)
    near = before[max(first % width, first - SYNC_BITS * width) : first]
    # One unit may hold the tag's first edge. Data is loud at one of the two skews.
    loudness = (np.abs(_units(near[skew:], miller)) for skew in (0, 1))
    return first, all(each.sum() < 0.55 * len(each) + 0.5 for each in loudness)


def _likeliest_miller(halves: Sequence[float]) -> tuple[list[int], float]:
    """Decode Miller by Viterbi's algorithm, and return the bits and their narrowest lead.

    A state is the last bit and the sign at its end, and the start is a 1 that ended at +1. A 1
    flips the sign in its middle, and so does the border between two 0s.
    """
    never = -math.inf
    zero_up = zero_down = one_down = never
    one_up = 0.0
    leads = []
    for first, second in zip(halves[::2], halves[1::2], strict=True):
        level, flip = first + second, first - second
        leads.append(
            (zero_down - one_up, zero_up - one_down, zero_down - one_down, zero_up - one_up)
        )
        zero_up, zero_down, one_up, one_down = (
            (zero_down if zero_down > one_up else one_up) + level,
            (zero_up if zero_up > one_down else one_down) - level,
            (zero_down if zero_down > one_down else one_down) - flip,
            (zero_up if zero_up > one_up else one_up) + flip,
        )
    ends = (zero_up, zero_down, one_up, one_down)
    state = ends.index(max(ends))
    narrowest = abs(one_up - one_down) if state > 1 else 0.0
    bits = []
    for step in reversed(leads):
        bits.append(state >> 1)
        lead = step[state]
        if -narrowest < lead < narrowest:
            narrowest = abs(lead)
        state = ((1, 2), (0, 3), (1, 3), (0, 2))[state][lead <= 0]
    return bits[::-1], narrowest / 2
