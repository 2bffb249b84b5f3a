"""Encoding a tag's reply as the edges of a waveform, and decoding such edges.

The decoder is told neither the frequency nor the polarity. It recognises a preamble by the ratios
of its pulses, takes the tag's clock from it, and follows that clock from edge to edge.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby

from wire.bits import Bits
from wire.framing.crc import CRC16
from wire.gen2.line_codes.chips import MILLERS, SYNC_BITS, preamble_chips, read_bits, reply_chips
from wire.gen2.line_codes.edges import Waveform

_LONGEST_RUN_CHIPS = 2  # In the data, no level lasts longer than this.
# The share of each edge's error that corrects the clock's phase, and its period.
_PHASE_GAIN, _PERIOD_GAIN = 0.4, 0.02
# A Miller preamble is recognised with this many bit times of the tone before it. Together with the
# start of the sync, that is a longer tone than any data can hold.
_SOUGHT_LEAD_BITS = 2


@dataclass(frozen=True)
class Backscatter:
    """A tag's reply as it was decoded from edges.

    Attributes:
        bits: The data, without the preamble and the closing dummy 1.
        miller: The subcarrier cycles in a bit, or 1 for FM0.
        lead_bits: How many bit times of plain tone came before the sync pattern.
        tpri_us: The mean link period that was measured.
        start_us: When the reply began.
        end_us: When the reply ended.
        next_edge: The index of the first edge after the reply.
        fault: Why the reply is not whole, or None if it is.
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
    """Return the waveform of a reply, with its preamble and its closing dummy 1."""
    chips = reply_chips(bits, miller, pilot_tone)
    levels = [0, *chips, 0]
    edges = (at * tpri_us / 2 for at in range(len(chips) + 1) if levels[at] != levels[at + 1])
    return Waveform(tuple(edges), len(chips) * tpri_us / 2)


def decode_replies(
    edges_us: Sequence[float], millers: Sequence[int] = MILLERS, bit_count: int | None = None
) -> Iterator[Backscatter]:
    """Yield every reply among the edges that is in one of the codes in `millers`.

    Edges that follow no preamble are skipped. Noise after a reply hides where it ends, so give
    `bit_count` if the command tells how long the reply must be.
    """
    at = floor = 0
    while at < len(edges_us):
        miller = next((each for each in millers if _preamble_starts_at(edges_us, at, each)), None)
        if miller is None:
            at += 1
        else:
            reply = _reply_at(edges_us, at, miller, floor, bit_count)
            yield reply
            at = floor = reply.next_edge


@cache
def _sync_runs(miller: int) -> tuple[tuple[int, ...], int, int]:
    """Return the pattern by which a preamble is recognised, with all lengths in chips.

    The first pulse may merge with the idle level and the last with the data, so both are left out
    of the pattern. The result is the lengths of the other pulses, the chips of the sync before
    them, and the chips after them.
    """
    lead = 0 if miller == 1 else _SOUGHT_LEAD_BITS
    first, *runs, last = (len(list(run)) for _, run in groupby(preamble_chips(miller, lead)))
    return tuple(runs), first - 2 * miller * lead, last


def _preamble_starts_at(edges: Sequence[float], first: int, miller: int) -> bool:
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
    chips, end, crowded = _chips_from(edges, last, chip_us)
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
    """Walk back from edge `at` over the tone, and return its first edge and its length in chips.

    `run` is the length in chips of the pulse that ends at `at`. The walk stops at edge `floor`.
    """
    chips = 0
    while at > floor and abs(edges[at] - edges[at - 1] - run * chip_us) < chip_us / 2:
        at, chips, run = at - 1, chips + run, 1
    return at, chips


def _chips_from(edges: Sequence[float], at: int, chip_us: float) -> tuple[list[int], int, bool]:
    """Read chips from edge `at` onwards, following the tag's clock.

    Return the chips, of which the first is taken as 0, the index of their last edge, and whether a
    pulse that was too short ended them.
    """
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
    """Tell whether the bits are whole words, or end in their own CRC.

    In FM0, a last 1 followed by a dummy at the idle level looks just like a dummy alone. This test
    decides between the two readings.
    """
    heard = Bits(bits)
    return len(heard) % 16 == 0 or CRC16.append(heard[:-16]) == heard
