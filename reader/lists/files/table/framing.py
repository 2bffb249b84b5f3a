"""The PC word that some programs print before an EPC, and the CRC that they print after it."""

from binascii import crc_hqx
from collections.abc import Callable, Collection
from itertools import islice
from typing import NamedTuple

from reader.lists.files.cells import EPC_DIGITS, binary_digits, raw_uri

_SAMPLE = 1_000
_UMI = 0x0400  # the PC's bit for "has User memory"
_TOGGLE = 0x0100  # set where the PC's low byte is an ISO application family


class Framing(NamedTuple):
    what: str
    fits: Callable[[str], bool]
    epc: slice


def _counts_rest(value: str) -> bool:
    """The first five bits of a PC word count the words of its EPC (Gen2, 6.3.2.1.2.2)."""
    return len(value) > 4 and int(value[:4], 16) >> 11 == len(value) // 4 - 1


def _starts_with_pc(value: str) -> bool:
    # An SGTIN's 3034 counts six words too, but a GS1 tag's PC has only the hazard bit down there.
    word = int(value[:4], 16)
    return _counts_rest(value) and bool(word & _TOGGLE or word & 0xFE == 0)


def _crc_matches(value: str) -> bool:
    return crc_hqx(bytes.fromhex(value[:-4]), 0xFFFF) ^ 0xFFFF == int(value[-4:], 16)


def _is_whole_reply(value: str) -> bool:
    return _counts_rest(value[:-4]) and _crc_matches(value)


def _starts_with_crc(value: str) -> bool:
    return _is_whole_reply(value[4:] + value[:4])


def _ends_with_crc(value: str) -> bool:
    """The CRC covers the PC too, so try the usual ones for this length."""
    pc = len(value) // 4 - 1 << 11
    return 0 < pc <= 0xFFFF and any(_crc_matches(f"{pc | umi:04X}{value}") for umi in (0, _UMI))


PC_ALONE = Framing("a PC word", _starts_with_pc, slice(4, None))
_NAMED_PC = Framing("a PC word", _counts_rest, slice(4, None))
_CHECKED = (
    Framing("a PC word and a CRC", _is_whole_reply, slice(4, -4)),
    Framing("a CRC and a PC word", _starts_with_crc, slice(8, None)),  # as the EPC bank has them
    Framing("a CRC", _ends_with_crc, slice(None, -4)),
)


def framing_of(values: Collection[str], *, pc_named: bool) -> Framing | None:
    """What surrounds these values, all of one length. One in a long list fits by chance."""
    for framing in _CHECKED:
        if 2 * sum(map(framing.fits, islice(values, _SAMPLE))) > min(len(values), _SAMPLE):
            return framing
    framing = _NAMED_PC if pc_named else PC_ALONE
    return framing if all(map(framing.fits, values)) else None


def whole_replies(values: Collection[str]) -> bool:
    """Each has a PC word and a CRC, so one of 96 bits is a shorter EPC. Chance does not do that."""
    return len(values) > 1 and any(
        all(len(value) % 4 == 0 and len(value) > 8 and framing.fits(value) for value in values)
        for framing in _CHECKED[:2]
    )


def unmistakable(epc: str) -> str:
    """An EPC as a list must spell it to be read back the same. Nearly always, that is bare hex."""
    if len(epc) == EPC_DIGITS:
        return epc
    number = epc.isdigit() and (epc[0] != "0" or binary_digits(epc))
    return raw_uri(epc) if number or framing_of([epc], pc_named=False) else epc
