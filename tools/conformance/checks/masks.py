"""MemBank, Pointer, Length and Mask: which bits are compared."""

from collections.abc import Iterable, Iterator
from functools import partial

from tools.conformance.cases import SELECT_CLAUSE, Case, Check, Trial, Untested, compare
from tools.conformance.subject import UNKNOWN, Subject, flipped
from wire.gen2.commands import MAX_MASK_BITS, Select
from wire.gen2.memory import EPC_START_BITS, Bank

_ANY_BIT = ("mask-bit-length", "pointer-bit-address")
_ANY_BANK = ("bank-tid", "bank-user")
_ANYWHERE = (*_ANY_BIT, *_ANY_BANK, "pointer-two-blocks")
_FILE_INDICATOR_BIT = 0x0A  # of a class E2 TID


def _windows(subject: Subject, bank: Bank, windows: Iterable[tuple[int, int]]) -> Iterator[Case]:
    """For each pointer and length: what the tag holds there, then that with either end wrong."""
    for pointer, length in windows:
        held = subject.banks[bank].bits[pointer : pointer + length]
        if len(held) == length > 0:
            masks = {
                flipped(held, 0): "the first bit wrong",
                flipped(held, -1): "the last bit wrong",
                held: "the bits that the tag holds",
            }
            for mask, about in reversed(masks.items()):
                yield from compare(subject, about, bank, pointer, mask)


def _in_epc(windows: Iterable[tuple[int, int]], subject: Subject) -> Iterator[Case]:
    return _windows(subject, Bank.EPC, [(EPC_START_BITS + at, length) for at, length in windows])


def _long(subject: Subject) -> Iterator[Case | Untested]:
    longest = len(subject.select().mask)  # which mask-mismatch has tried
    for bank, memory in subject.banks.items():
        start = memory.bits.rfind(UNKNOWN) + 1
        length = min(MAX_MASK_BITS, len(memory.bits) - start)
        if length >= 64:
            yield from _windows(subject, bank, [(start, length)])
        # A bit of each byte, as far as no other bank has shown them to be compared.
        held = memory.bits[start : start + length]
        for index in range(longest, length, 7):
            about = f"mask bit {index} wrong"
            yield from compare(subject, about, bank, start, flipped(held, index))
        longest = max(longest, length)
    # A tag with no bank so long has been shown the longest mask that it can match.
    if longest < MAX_MASK_BITS and not subject.is_wholly_known:
        yield Untested(subject.unknown_memory)


def _stored_words(subject: Subject) -> Iterator[Case]:
    return _windows(subject, Bank.EPC, [(0, 16), (16, 16), (8, 32)])


def _bank(bank: Bank, subject: Subject) -> Iterator[Case | Untested]:
    bits, whole = subject.banks[bank]
    yield from _windows(subject, bank, [(0, min(len(bits), 16)), (16, 16)])
    own = subject.select()
    yield from compare(subject, "the EPC, sought in another bank", bank, own.pointer, own.mask)
    if not bits:
        yield Untested("the tag has no such bank" if whole else subject.unknown_memory)


def _file_type(subject: Subject) -> Iterator[Case]:
    tid = subject.banks[Bank.TID].bits
    if tid.startswith("11100010") and tid[_FILE_INDICATOR_BIT] == "0":
        for mask in ("00000000", "11111111"):
            select = Select(bank=Bank.RESERVED, pointer=0, mask=mask)
            yield Trial("a file type, on a tag with no files", select, False)


def _bank_end(subject: Subject) -> Iterator[Case | Untested]:
    if not any(bits and whole for bits, whole in subject.banks.values()):
        yield Untested(subject.unknown_memory)
    for bank, (bits, whole) in subject.banks.items():
        if not whole:
            continue
        tail = bits[-7:]
        start = len(bits) - len(tail)
        if tail:
            yield from compare(subject, "a mask that ends with the bank", bank, start, tail)
        for bit in "01":
            yield from compare(subject, "a mask one bit past the end", bank, start, tail + bit)
            yield from compare(subject, "a bit that does not exist", bank, len(bits), bit)


def _length_zero(subject: Subject) -> Iterator[Case]:
    for bank, (bits, _) in subject.banks.items():
        for pointer in (0, len(bits) - 1) if bits else ():
            yield from compare(subject, "Length 0 at a bit that exists", bank, pointer, "")


def _length_zero_outside(subject: Subject) -> Iterator[Case]:
    for bank, (bits, _) in subject.banks.items():
        for pointer in (len(bits), len(bits) + 0x400):
            yield from compare(subject, "Length 0 at a bit that does not exist", bank, pointer, "")


def _aliases(subject: Subject, offsets: Iterable[int]) -> Iterator[Case]:
    own = subject.select()
    for offset in offsets:
        about = f"the EPC, sought 0x{offset:X} bits further on"
        yield from compare(subject, about, Bank.EPC, own.pointer + offset, own.mask)


def _two_blocks(subject: Subject) -> Iterator[Case | Untested]:
    for bank in subject.banks:
        yield from _windows(subject, bank, [(128, 16), (171, 13), (259, 13)])
    yield from _aliases(subject, (0x80, 0x100, 0x400))
    reaches = any(len(memory.bits) >= 128 + 16 for memory in subject.banks.values())
    if not (reaches or subject.is_wholly_known):
        yield Untested(subject.unknown_memory)


CHECKS = (
    Check(
        "mask-bit-length",
        SELECT_CLAUSE,
        "Length counts bits, not bytes or words",
        partial(_in_epc, [(0, 1), (0, 3), (0, 7), (0, 9), (16, 15), (0, 17)]),
    ),
    Check(
        "pointer-bit-address",
        SELECT_CLAUSE,
        "Pointer may name any bit",
        partial(_in_epc, [(1, 8), (3, 8), (7, 8), (18, 8), (21, 8)]),
    ),
    Check(
        "mask-crosses-words",
        SELECT_CLAUSE,
        "A mask may cross word boundaries",
        partial(_in_epc, [(15, 2), (8, 16), (5, 26), (13, 38), (1, 94)]),
        _ANY_BIT,
    ),
    Check(
        "mask-long",
        SELECT_CLAUSE,
        "A mask may be up to 255 bits long",
        _long,
        ("mask-bit-length", "stored-crc-and-pc", *_ANY_BANK),
    ),
    Check("stored-crc-and-pc", SELECT_CLAUSE, "StoredCRC and StoredPC can match", _stored_words),
    Check("bank-tid", "Table 6.29", "MemBank 10 is TID memory", partial(_bank, Bank.TID)),
    Check("bank-user", "Table 6.29", "MemBank 11 is User memory", partial(_bank, Bank.USER)),
    Check("bank-file-type", SELECT_CLAUSE, "MemBank 00 is a file type, not passwords", _file_type),
    Check(
        "bank-end",
        SELECT_CLAUSE,
        "A mask matches up to a bank's end, not past",
        _bank_end,
        _ANYWHERE,
    ),
    Check(
        "length-zero",
        SELECT_CLAUSE,
        "Length 0 matches where Pointer exists",
        _length_zero,
        _ANYWHERE,
    ),
    Check(
        "length-zero-outside",
        SELECT_CLAUSE,
        "Length 0 is no match outside memory",
        _length_zero_outside,
        ("length-zero",),
    ),
    Check(
        "pointer-two-blocks",
        "Annex A",
        "Pointer may take two EBV blocks",
        _two_blocks,
        (*_ANY_BIT, *_ANY_BANK),
    ),
    Check(
        "pointer-three-blocks",
        "Annex A",
        "A large Pointer does not wrap round",
        lambda subject: _aliases(subject, (0x4000, 0x8000, 0x10000)),
        ("pointer-two-blocks",),
    ),
)
