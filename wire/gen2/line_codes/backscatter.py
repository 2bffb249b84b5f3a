"""A tag's reply as edges, and back.

The decoder is told no frequency and no polarity. It finds a preamble by the ratios of its pulses,
which gives the tag's clock, and follows that clock from edge to edge.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby

from wire.bits import Bits
from wire.framing.crc import CRC16
from wire.gen2.line_codes.chips import MILLERS, SYNC_BITS, preamble_chips, read_bits, reply_chips
from wire.gen2.line_codes.edges import Waveform

_LONGEST_RUN_CHIPS = 2  # in data
# The share of each edge's error that corrects the clock's phase, and its period.
_PHASE_GAIN, _PERIOD_GAIN = 0.4, 0.02
_SOUGHT_LEAD_BITS = 2  # of Miller's tone: with the sync's own, longer than any in data


@dataclass(frozen=True)
class Backscatter:
    """A reply as it was heard, without its preamble and dummy 1.

    `lead_bits` is the bit times of tone before the sync, and `tpri_us` the mean link period.
    `next_edge` indexes the first edge that is no part of it. `fault` says why it is not whole.
    """

    bits: Bits
    miller: int
    lead_bits: int
    tpri_us: float
    start_us: float
    end_us: float
    next_edge: int
    fault: str | None = None


def encode_reply(bits: Bits, miller: int, pilot_tone: bool, tpri_us: float) -> Waveform:
    chips = reply_chips(bits, miller, pilot_tone)
    levels = [0, *chips, 0]
    edges = (at * tpri_us / 2 for at in range(len(chips) + 1) if levels[at] != levels[at + 1])
    return Waveform(tuple(edges), len(chips) * tpri_us / 2)


def decode_replies(
    edges_us: Sequence[float], millers: Sequence[int] = MILLERS, bit_count: int | None = None
) -> Iterator[Backscatter]:
    """Every reply in one of these codes. Edges that follow no preamble are passed over.

    Noise after a reply hides its end, unless the caller knows its `bit_count` from the command.
    """
    at = floor = 0
    while at < len(edges_us):
        miller = next((each for each in millers if _syncs(edges_us, at, each)), None)
        if miller is None:
            at += 1
        else:
            reply = _reply_at(edges_us, at, miller, floor, bit_count)
            yield reply
            at = floor = reply.next_edge


@cache
def _sync_runs(miller: int) -> tuple[tuple[int, ...], int, int]:
    """A preamble's pulses in chips; the chips before them since the sync began; and those after.

    The first pulse may merge with the idle level, and the last with the data.
    """
    lead = 0 if miller == 1 else _SOUGHT_LEAD_BITS
    first, *runs, last = (len(list(run)) for _, run in groupby(preamble_chips(miller, lead)))
    return tuple(runs), first - 2 * miller * lead, last


def _syncs(edges: Sequence[float], first: int, miller: int) -> bool:
    runs, _, _ = _sync_runs(miller)
    if first + len(runs) >= len(edges):
        return False
    chip_us = (edges[first + len(runs)] - edges[first]) / sum(runs)
    return all(
        abs(edges[at + 1] - edges[at] - run * chip_us) < chip_us / 2
        for at, run in enumerate(runs, start=first)
    )


def _reply_at(
    edges: Sequence[float], first: int, miller: int, floor: int, bit_count: int | None
) -> Backscatter:
    runs, before, after = _sync_runs(miller)
    last, bit_chips = first + len(runs), 2 * miller
    chip_us = (edges[last] - edges[first]) / sum(runs)
    earliest, tone = _tone_before(edges, first, floor, chip_us, before if miller == 1 else 1)
    lead = round((tone - before) / bit_chips + 0.01) if tone > before else 0
    chips, end, crowded = _follow(edges, last, chip_us)
    chip_us = (edges[end] - edges[earliest]) / (tone + sum(runs) + len(chips))
    start_us = edges[earliest] - (lead * bit_chips + before - tone) * chip_us

    # The last chips may lie at the idle level, where no edge ends them.
    idle = (end - last) % 2
    symbols = read_bits([*chips, idle, idle][after:], miller, 0)
    unread = len(chips) - after - len(symbols) * bit_chips
    if bit_count is not None and len(symbols) > bit_count:
        symbols, unread, crowded = symbols[: bit_count + 1], 0, False
    elif miller == 1 and unread == -2 and symbols[-2:] == [1, 1] and not _is_whole(symbols[:-1]):
        symbols.pop()
    fault = None
    if crowded or unread > 1:
        fault = f"the line code breaks after {len(symbols)} bits"
    elif symbols[-1:] != [1]:
        fault = "it does not end with a dummy 1"
    end_us = start_us + (lead + SYNC_BITS + len(symbols)) * bit_chips * chip_us
    bits = Bits(symbols if fault else symbols[:-1])
    return Backscatter(bits, miller, lead, 2 * chip_us, start_us, end_us, end + 1, fault)


def _tone_before(
    edges: Sequence[float], at: int, floor: int, chip_us: float, run: int
) -> tuple[int, int]:
    """The earliest edge, and its distance in chips. `run` is the pulse that ends at `at`."""
    chips = 0
    while at > floor and abs(edges[at] - edges[at - 1] - run * chip_us) < chip_us / 2:
        at, chips, run = at - 1, chips + run, 1
    return at, chips


def _follow(edges: Sequence[float], at: int, chip_us: float) -> tuple[list[int], int, bool]:
    """The chips from an edge on, the first as 0; their last edge; and if a glitch ended them."""
    chips: list[int] = []
    clock_us, level = edges[at], 0
    while at + 1 < len(edges):
        run = round((edges[at + 1] - clock_us) / chip_us)
        if not 1 <= run <= _LONGEST_RUN_CHIPS:
            return chips, at, run < 1
        error_us = edges[at + 1] - clock_us - run * chip_us
        clock_us += run * chip_us + _PHASE_GAIN * error_us
        chip_us += _PERIOD_GAIN * error_us
        chips += [level] * run
        at, level = at + 1, level ^ 1
    return chips, at, False


def _is_whole(bits: Sequence[int]) -> bool:
    """In FM0, a last 1 and a dummy at the idle level look just like a dummy alone.

    So the longer reading is taken only if it is whole words, or ends in its CRC.
    """
    heard = Bits(bits)
    return len(heard) % 16 == 0 or CRC16.append(heard[:-16]) == heard
