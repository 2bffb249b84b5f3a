"""What Gen2 forbids in a Select, and the usual ways of writing one that was not meant."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

from reader.jobs.masks.prediction import why_ignored
from reader.jobs.masks.written import WrittenSelect
from wire.bits import Bits, binary, hex_bits
from wire.gen2.commands import MAX_MASK_BITS, Select
from wire.gen2.memory import EPC_START_BITS, Bank

_CLAUSE = "(Gen2 6.3.2.12.1.1)"
_PC_START_BITS = 16
_UNITS = {8: "bytes", 16: "words", 4: "hex digits"}
_BINARY = re.compile(r"(?:0B)?([01]+)")
_ASCII_HEX = re.compile(r"(3[0-9]|[46][1-6]){2,}")


@dataclass(frozen=True)
class MaskProblem:
    """Something that is wrong with one Select.

    Attributes:
        kind: `invalid`, `pointer-from-epc`, `units`, `right-aligned`, `ascii`, `undone` or
            `no-match`.
        text: The cause in words, followed by the correction if there is one.
        corrected: The Select that was probably meant. It is given only if it would select listed
            or expected tags.
    """

    kind: str
    text: str
    corrected: Select | None = None


def forbidden(written: WrittenSelect, *, is_last: bool) -> Iterator[str]:
    """Yield a sentence for each rule of Gen2 that this Select breaks, naming the clause."""
    for name, most in (("bank", 3), ("action", 7), ("target", 7), ("truncate", 1)):
        if (value := getattr(written, name)) > most:
            yield f"The {name} is {value}, but that field holds only 0 to {most} {_CLAUSE}."
    if written.length > MAX_MASK_BITS:
        yield f"The length is {written.length}, but a mask has 255 bits at most {_CLAUSE}."
    elif written.length > (given := 4 * len(written.mask_hex)):
        yield (
            f"The length is {written.length}, but the mask has only {given} bits, and it must "
            f"have as many as the length says {_CLAUSE}."
        )
    if (select := written.frame()) is None:
        return
    if reason := why_ignored(select):
        yield f"Tags ignore this Select, because {reason} {_CLAUSE}."
    elif select.truncate and not is_last:
        yield f"Only the last Select before the Query may truncate {_CLAUSE}."
    elif select.truncate and select.pointer + max(len(select.mask), 1) <= EPC_START_BITS:
        yield f"A mask that truncates must end inside the EPC, which starts at bit 32 {_CLAUSE}."


class Slip(NamedTuple):
    """One usual mistake. It is `evident` if the Select shows it, whatever tags there are."""

    kind: str
    cause: str
    evident: bool = False


class Guess(NamedTuple):
    """The Select that was meant, if its author made these slips."""

    meant: Select
    slips: tuple[Slip, ...]

    @property
    def evidence(self) -> int:
        return sum(slip.evident for slip in self.slips)


def guesses(written: WrittenSelect) -> list[Guess]:
    """Every Select that the usual mistakes could have turned into this one, likeliest first."""
    found = []
    for (pointer, first), (mask, second) in product(_pointers(written), _masks(written)):
        digits = Bits(mask).tobytes().hex()
        meant = replace(written, pointer=pointer, length=len(mask), mask_hex=digits).frame()
        if meant and (slips := tuple(filter(None, (first, second)))):
            found.append(Guess(meant, slips))
    return sorted(found, key=lambda guess: (-guess.evidence, len({s.kind for s in guess.slips})))


def _pointers(written: WrittenSelect) -> Iterator[tuple[int, Slip | None]]:
    pointer = written.pointer
    yield pointer, None
    # A mask may lie inside the CRC, to pick tags at random, but hardly run on from there.
    across_crc = written.bank == Bank.EPC and pointer < _PC_START_BITS < pointer + written.length
    for unit in (8, 16):
        if pointer:
            cause = f"The pointer counts bits, and {pointer} seems to count {_UNITS[unit]}."
            to_epc = written.bank == Bank.EPC and unit * pointer == EPC_START_BITS
            yield unit * pointer, Slip("units", cause, to_epc and (across_crc or written.is_cut))
    if written.bank == Bank.EPC:
        cause = (
            "The pointer seems to count from the start of the EPC. It must count from the start "
            "of the bank, where the CRC and the PC word take the first 32 bits."
        )
        yield EPC_START_BITS + pointer, Slip("pointer-from-epc", cause, across_crc)


def _masks(written: WrittenSelect) -> Iterator[tuple[str, Slip | None]]:
    bits, length = hex_bits(written.mask_hex), written.length
    if length <= len(bits):
        yield bits[:length], None
    if not bits or not 0 < length <= 2 * MAX_MASK_BITS:
        return
    for unit, name in _UNITS.items():
        if unit * length == len(bits):
            cause = f"The length counts bits, and {length} seems to count {name}."
            # Someone may well give an EPC's 24 digits and mean to compare its first 24 bits.
            yield bits, Slip("units", cause, written.is_cut and unit >= 8)
    if int(bits, 2) >> length == 0 and (number := binary(int(bits, 2), length)) != bits[:length]:
        cause = (
            f"The mask seems to be aligned right, like a number. A reader takes the first {length} "
            f"bits of {written.mask_hex}, not the last."
        )
        yield number, Slip("right-aligned", cause, written.is_cut)
    if (digits := _BINARY.fullmatch(written.mask_hex)) and len(digits[1]) == length > 1:
        cause = "The mask seems to be written in binary. It must be hex, four bits to a digit."
        yield digits[1], Slip("units", cause, written.is_cut)
    if _ASCII_HEX.fullmatch(written.mask_hex):
        text = bytes.fromhex(written.mask_hex).decode()
        cause = f'The mask seems to be the ASCII codes of the text "{text}", not those hex digits.'
        yield hex_bits(text)[:length], Slip("ascii", cause)
