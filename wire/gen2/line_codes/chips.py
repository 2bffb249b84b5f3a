"""FM0 and Miller as chips: levels that each last half a link period (6.3.1.3.2).

`miller` is subcarrier cycles a bit, and 1 for FM0, so a bit is `2 * miller` chips.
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
    """The bit times of plain tone with which a reply starts."""
    return (0 if miller == 1 else 4) + (_PILOT_TONE_BITS if pilot_tone else 0)


def preamble_chips(miller: int, lead: int) -> list[int]:
    tone = [1, 0] * (miller * lead)
    if miller == 1:
        return [*tone, *_FM0_SYNC]
    return tone + _data_chips(_MILLER_SYNC, miller, 0)


def reply_chips(bits: Bits, miller: int, pilot_tone: bool) -> list[int]:
    """The preamble, the bits and the dummy 1."""
    preamble = preamble_chips(miller, lead_bits(miller, pilot_tone))
    return preamble + _data_chips([*bits, 1], miller, preamble[-1])


def _data_chips(bits: Sequence[int], miller: int, level: int) -> list[int]:
    """What follows a chip at `level`. The level changes at each chip, unless a rule holds it."""
    chips, previous = [], 1
    for bit in bits:
        for chip in range(2 * miller):
            level ^= not _holds(chip, miller, previous, bit)
            chips.append(level)
        previous = bit
    return chips


def _holds(chip: int, miller: int, previous: int, bit: int) -> bool:
    """Both codes hold in the middle of a 1. Miller's phase also inverts between two 0s."""
    if chip == miller:
        return bool(bit)
    return chip == 0 and miller > 1 and not (previous or bit)


def read_bits(chips: Sequence[int], miller: int, level: int) -> list[int]:
    """The bits in what follows a preamble that ended at `level`, until one breaks the code."""
    bits: list[int] = []
    for start in range(0, len(chips) - 2 * miller + 1, 2 * miller):
        bit = int(chips[start + miller] == chips[start + miller - 1])
        previous = bits[-1] if bits else 1
        for chip in range(2 * miller):
            level ^= not _holds(chip, miller, previous, bit)
            if chips[start + chip] != level:
                return bits
        bits.append(bit)
    return bits
