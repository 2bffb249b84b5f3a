"""The FM0 and Miller codes in which tags reply (6.3.1.3.2), as sequences of chips.

A chip is a level, 0 or 1, that lasts half a link period. The argument `miller` is the number of
subcarrier cycles in a bit, or 1 for FM0, so one bit is `2 * miller` chips.
"""

from collections.abc import Sequence

from wire.bits import Bits

MILLERS = (1, 2, 4, 8)
_FM0_SYNC = (1, 1, 0, 1, 0, 0, 1, 0, 0, 0, 1, 1)  # 1010v1, where v lacks its leading edge
_MILLER_SYNC = (0, 1, 0, 1, 1, 1)
SYNC_BITS = 6
_PILOT_TONE_BITS = 12


def coding_name(miller: int) -> str:
    return "FM0" if miller == 1 else f"Miller {miller}"


def lead_bits(miller: int, pilot_tone: bool) -> int:
    """Return how many bit times of plain tone a reply starts with."""
    return (0 if miller == 1 else 4) + (_PILOT_TONE_BITS if pilot_tone else 0)


def preamble_chips(miller: int, lead: int) -> list[int]:
    """Return the chips of `lead` bit times of tone, followed by the sync pattern."""
    tone = [1, 0] * (miller * lead)
    if miller == 1:
        return [*tone, *_FM0_SYNC]
    return tone + _data_chips(_MILLER_SYNC, miller, 0)


def reply_chips(bits: Bits, miller: int, pilot_tone: bool) -> list[int]:
    """Return the chips of a whole reply: the preamble, the bits and the dummy 1."""
    preamble = preamble_chips(miller, lead_bits(miller, pilot_tone))
    return preamble + _data_chips([*bits, 1], miller, preamble[-1])


def _data_chips(bits: Sequence[int], miller: int, level: int) -> list[int]:
    """Return the chips for these bits, given the `level` of the chip before them."""
    chips, previous = [], 1
    for bit in bits:
        for chip in range(2 * miller):
            level ^= not _keeps_level(chip, miller, previous, bit)
            chips.append(level)
        previous = bit
    return chips


def _keeps_level(chip: int, miller: int, previous: int, bit: int) -> bool:
    """Tell whether this chip of a bit has the same level as the chip before it.

    The level normally changes at every chip. Both codes keep it in the middle of a 1, and Miller
    also keeps it between two 0s.
    """
    if chip == miller:
        return bool(bit)
    return chip == 0 and miller > 1 and not (previous or bit)


def read_bits(chips: Sequence[int], miller: int, level: int) -> list[int]:
    """Decode the chips after a preamble that ended at `level`, up to the first invalid bit."""
    bits: list[int] = []
    for start in range(0, len(chips) - 2 * miller + 1, 2 * miller):
        bit = int(chips[start + miller] == chips[start + miller - 1])
        previous = bits[-1] if bits else 1
        for chip in range(2 * miller):
            level ^= not _keeps_level(chip, miller, previous, bit)
            if chips[start + chip] != level:
                return bits
        bits.append(bit)
    return bits
