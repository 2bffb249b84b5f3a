"""Finding the reply in a stretch of carrier.

A reply is given only if it is whole and sure. Otherwise its place is marked with the reason. Times
in this module are counted in samples.
"""

from collections.abc import Iterator
from typing import NamedTuple

from tools.recordings.receiver.dialogue import Expected, ends_in_crc
from tools.recordings.receiver.subcarrier import FASTEST, Stretch
from tools.recordings.receiver.symbols import SyncedChips, synchronise
from wire.bits import Bits
from wire.gen2.line_codes.chips import MILLERS

# The natural logarithm of the odds against the next likeliest bits, where no CRC helps.
_LEAST_LOG_ODDS = 12
_MOST_SCATTER = 0.16  # beyond it, a second tag makes those odds untrue
_CLEAR = 0.035  # a scatter that noise does not give by chance
# The link frequency over the middle of the strongest band. FM0's 1s lie at half of it.
_GUESSES = (1, 1.25, 1.55, 1.95, 0.82)
_STEADY_CYCLES = (40, 12, 5)
_SLIP_MARGIN = 70
_LEAST_CYCLES = 8

COLLIDED = "several tags answered at once, or something else was on the air"


class ReplyCoding(NamedTuple):
    """How a tag sends: its link frequency in cycles a sample, and its code."""

    frequency: float
    miller: int


class HeardReply(NamedTuple):
    """A reply, or the place of a signal that could not be read as one.

    If there is a `fault`, there are no bits. If `link` is None, not even a preamble was found.
    """

    start: float
    end: float
    link: ReplyCoding | None = None
    bits: Bits = Bits()
    fault: str | None = None


def find_reply(
    stretch: Stretch, expected: Expected, hint: ReplyCoding | None, cut: bool
) -> HeardReply:
    """Try likely clocks and codes until one gives a sure reply, or return the best failure.

    `hint` is the link to try first. `cut` says that the stretch ends where the recording does.
    """
    best, best_strength = (
        HeardReply(0, len(stretch), fault="a signal with no preamble"),
        0.2 * stretch.energy,
    )
    millers = sorted(MILLERS, key=lambda miller: (not hint or miller != hint.miller, -miller))
    for guess, steady_cycles in _attempts(stretch, hint):
        chips, borders = stretch.chips(guess, steady_cycles)
        for reading in filter(None, (synchronise(chips, miller) for miller in millers)):
            first, data = reading.first_chip, reading.data_chip
            chip = (borders[data] - borders[first]) / (data - first)
            unit_noise = stretch.noise / (chip * max(2, reading.miller) * reading.amplitude**2)
            if unit_noise > 0.4 or not reading.lead_is_quiet:
                continue
            if not expected.has_crc and _may_slip(reading.miller, unit_noise, steady_cycles):
                continue
            count, bits, fault = _judge(reading, expected, unit_noise, cut)
            last = min(reading.end_chip(count), len(borders) - 1)
            start, end = float(borders[first]), float(borders[last])
            link = ReplyCoding((last - first) / 2 / (end - start), reading.miller)
            answer = HeardReply(start, end, link, bits, fault)
            if not fault:
                return answer
            # A preamble that explains little of the signal is a chance likeness.
            strength = reading.amplitude**2 * (end - start)
            if strength > best_strength:
                best, best_strength = answer, strength
            if fault == COLLIDED and reading.miller > 1 and steady_cycles == _STEADY_CYCLES[-1]:
                return best  # the clock was right, so no other guess will do better
            if hint and hint.miller == reading.miller > 1:
                break  # the preamble that was expected, and too long to be there by chance
    return best


def _may_slip(miller: int, unit_noise: float, steady_cycles: int) -> bool:
    """Tell whether so quick a clock could lose a chip in this noise, and give false bits."""
    noise = unit_noise * max(2, miller) / 2  # in one cycle; squaring adds the second term
    return steady_cycles < min(_STEADY_CYCLES[0], _SLIP_MARGIN * (noise + noise**2))


def _attempts(stretch: Stretch, hint: ReplyCoding | None) -> Iterator[tuple[float, int]]:
    """Yield each frequency to try, with the number of cycles to average the clock over."""
    guesses = [hint.frequency] if hint else []
    for guess in (stretch.centre * ratio for ratio in _GUESSES):
        if not hint or abs(guess / hint.frequency - 1) > 0.05:
            guesses.append(guess)
    for guess in guesses:
        if _LEAST_CYCLES / len(stretch) < guess < FASTEST:
            yield from ((guess, cycles) for cycles in _STEADY_CYCLES)


def _judge(
    reading: SyncedChips, expected: Expected, unit_noise: float, cut: bool
) -> tuple[int, Bits, str | None]:
    """Decide whether a reply can be trusted, and return its length in bits, its bits and a fault.

    The fault is None for a reply that is trusted. Otherwise it says what is wrong, the bits are
    empty, and the length is only the likeliest one.
    """
    lengths = reading.lengths() or [0]
    seen = lengths[0]
    scatter = reading.scatter(seen)
    reaches_end = cut and seen + 3 > reading.room_bits
    if expected.has_crc or expected.any_length:
        for count in filter(expected.fits, lengths):
            read = reading.bits(count)
            if read and ends_in_crc(read[0]) and (scatter < _CLEAR or expected.confirms(read[0])):
                return count, read[0], None
    if reaches_end and not (expected.name == "RN16" and seen >= 16):
        return seen, Bits(), "the recording ends in mid-reply"
    if scatter > max(_CLEAR, 3 * unit_noise):
        doubt = COLLIDED
    else:
        doubt = "its CRC is wrong" if expected.has_crc else "too faint to be sure of every bit"
    # Noise can pass for a few units, if they may be of any number.
    few = expected.any_length and (reading.miller == 1 or seen < 16)
    most = _CLEAR if few else max(_MOST_SCATTER, 1.4 * unit_noise)
    if expected.has_crc or scatter > most:
        return seen, Bits(), doubt

    # In FM0, a last 1 and a dummy at the idle level look just like a dummy alone.
    counts = [seen, seen - 1] if reading.miller == 1 else [seen]
    if not expected.any_length:
        counts = lengths[:3]
    reads = [
        read
        for count in counts
        if count > 0 and expected.fits(count) and (read := reading.bits(count))
    ]
    if len(reads) > 1:
        reads = [read for read in reads if len(read[0]) % 16 == 0] or reads
    if len(reads) > 1:
        return seen, Bits(), f"FM0 leaves open whether it has {seen - 1} or {seen} bits"
    if not reads:
        wrong = f"about {seen} bits, which are no whole {expected.name or 'reply'}"
        return seen, Bits(), doubt if doubt == COLLIDED else wrong
    bits, lead = reads[0]
    if 2 * lead / max(scatter, unit_noise) < _LEAST_LOG_ODDS:
        return seen, Bits(), doubt
    return len(bits), bits, None
