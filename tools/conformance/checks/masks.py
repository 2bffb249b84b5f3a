"""Checks of which bits a Select compares, given its MemBank, Pointer, Length and Mask."""

from collections.abc import Iterable, Iterator
from functools import partial

from tools.conformance.cases import SELECT_CLAUSE, Case, NotRun, SelectCase, TagCheck
from tools.conformance.mask_cases import NOT_COMPARED, mask_case
from tools.conformance.tag_under_test import (
    POINTER_WIDTHS,
    STANDARD,
    UNKNOWN,
    TagUnderTest,
    flipped,
)
from wire.bits import inverted
from wire.gen2.commands import MAX_MASK_BITS, Select
from wire.gen2.memory import EPC_START_BITS, Bank

_FILE_INDICATOR_BIT = 0x0A  # of a class E2 TID
_TWO_BLOCK_BITS = 14


def _windows(
    tag: TagUnderTest, bank: Bank, windows: Iterable[tuple[int, int]]
) -> Iterator[Case | NotRun]:
    """Yield three masks for each pointer and length: the right one, and one wrong at each end."""
    for pointer, length in windows:
        held = tag.banks[bank].bits[pointer : pointer + length]
        if len(held) == length > 0:
            masks = {
                flipped(held, -1): "the last bit wrong",
                flipped(held, 0): "the first bit wrong",
                held: "the bits that the tag holds",
            }
            for mask, about in reversed(masks.items()):
                yield from mask_case(tag, about, bank, pointer, mask)


def _in_epc(windows: Iterable[tuple[int, int]], tag: TagUnderTest) -> Iterator[Case | NotRun]:
    return _windows(tag, Bank.EPC, [(EPC_START_BITS + at, length) for at, length in windows])


def _each_word(tag: TagUnderTest) -> Iterator[Case | NotRun]:
    # With a Pointer of one block.
    return _in_epc([(at, 16) for at in range(16, min(len(tag.epc_bits), 96), 16)], tag)


def _long(tag: TagUnderTest) -> Iterator[Case | NotRun]:
    longest = tag.epc_span[1]  # which mask-mismatch has tried
    for bank, memory in tag.banks.items():
        start = memory.bits.rfind(UNKNOWN) + 1
        length = min(MAX_MASK_BITS, len(memory.bits) - start)
        if length >= 64:
            yield from _windows(tag, bank, sorted({(start, length & ~15), (start, length)}))
        # A bit of each byte, as far as no other bank has shown them to be compared.
        for index in range(longest, length, 7):
            held = memory.bits[start : start + min(length, (index | 15) + 1)]
            about = f"mask bit {index} wrong"
            yield from mask_case(tag, about, bank, start, flipped(held, index))
        longest = max(longest, length)
    # A tag with no bank so long has been shown the longest mask that it can match.
    if longest < MAX_MASK_BITS and not tag.is_wholly_known:
        yield NotRun(tag.unknown_memory)


def _stored_words(tag: TagUnderTest) -> Iterator[Case | NotRun]:
    return _windows(tag, Bank.EPC, [(0, 16), (16, 16), (16, 32), (8, 32)])


def _bank(bank: Bank, tag: TagUnderTest) -> Iterator[Case | NotRun]:
    bits, whole = tag.banks[bank]
    yield from _windows(tag, bank, [(0, min(len(bits), 16)), (16, 16), (32, 16)])
    about = "the EPC, sought in another bank"
    yield from mask_case(tag, about, bank, EPC_START_BITS, tag.epc_bits[:16])
    if not bits:
        yield NotRun("the tag has no such bank" if whole else tag.unknown_memory)


def _file_type(tag: TagUnderTest) -> Iterator[Case | NotRun]:
    tid, flag = tag.banks[Bank.TID].bits, tag.mask_flag
    rests_on = ["mask-bit-length", "mask-mismatch", *["mask-match"] * bool(tag.obeys.lengths)]
    rests_on += ["epc-pointer"] * (tag.addressing(Bank.TID) != STANDARD)
    if tag.obeys.always is not None:
        yield NOT_COMPARED
    elif tid.startswith("11100010") and tid[_FILE_INDICATOR_BIT] == "0":
        for mask in ("00000000", "11111111"):
            select = Select(target=flag, bank=Bank.RESERVED, pointer=0, mask=mask)
            about = "a file type, on a tag with no files"
            yield SelectCase(about, select, False, flag=flag, rests_on=tuple(rests_on))


def _bank_end(tag: TagUnderTest) -> Iterator[Case | NotRun]:
    # Its first word is wrong, so this cannot match however far the bank goes on.
    word, more = tag.epc_bits[-16:], "0" * ((tag.obeys.span or tag.epc_span)[1] - 16)
    about = "a mask that runs past the EPC's end"
    yield from mask_case(tag, about, Bank.EPC, tag.epc_end_bits - 16, inverted(word) + more)
    if not any(bits and whole for bits, whole in tag.banks.values()):
        yield NotRun(tag.unknown_memory)
    for bank, (bits, whole) in tag.banks.items():
        for length, extra in ((16, 16), (7, 1)) if whole else ():
            tail = bits[-length:]
            start = len(bits) - len(tail)
            if tail:
                yield from mask_case(tag, "a mask that ends with the bank", bank, start, tail)
            for past in ("0" * extra, "1" * extra):
                yield from mask_case(tag, "a mask that runs past the end", bank, start, tail + past)
                yield from mask_case(tag, "bits that do not exist", bank, len(bits), past)


def _length_zero(tag: TagUnderTest) -> Iterator[Case | NotRun]:
    for bank, (bits, _) in tag.banks.items():
        starts = (EPC_START_BITS, 0) if bank == Bank.EPC else (0,)
        for pointer in (*starts, len(bits) - 1) if bits else ():
            yield from mask_case(tag, "Length 0 at a bit that exists", bank, pointer, "")


def _length_zero_outside(tag: TagUnderTest) -> Iterator[Case | NotRun]:
    for bank, (bits, _) in tag.banks.items():
        # A tag that keeps its Pointer in a signed number takes the last two for negative.
        for pointer in (len(bits), len(bits) + 0x400, 1 << 15, 1 << 31):
            yield from mask_case(tag, "Length 0 at a bit that does not exist", bank, pointer, "")


def _wraps(widths: Iterable[int], tag: TagUnderTest) -> Iterator[Case | NotRun]:
    """Yield masks that match only if Pointer, or Pointer plus Length, wraps at one of the widths.

    Every width is tried, because a tag's own guard against large values may fail at just one.
    """
    bank_start = tag.banks[Bank.EPC].bits[:15]
    for width in widths:
        # The first word would not do, because 2^9 bits further on there may be an XPC word.
        about = f"the EPC's second word, sought 2^{width} bits further on"
        address = EPC_START_BITS + 16 + (1 << width)
        yield from mask_case(tag, about, Bank.EPC, address, tag.epc_bits[16:32])
        # Nobody can say what such a tag finds at the mask's first bit, so both values are tried.
        for first_bit in "01":
            about = f"a mask that runs past bit 2^{width}, and on into the start of the bank"
            yield from mask_case(tag, about, Bank.EPC, (1 << width) - 1, first_bit + bank_start)


def _two_blocks(tag: TagUnderTest) -> Iterator[Case | NotRun]:
    for bank in tag.banks:
        yield from _windows(tag, bank, [(128, 16), (171, 13), (259, 13)])
    yield from _wraps([w for w in POINTER_WIDTHS if w < _TWO_BLOCK_BITS], tag)
    reaches = any(len(memory.bits) >= 128 + 16 for memory in tag.banks.values())
    if not (reaches or tag.is_wholly_known):
        yield NotRun(tag.unknown_memory)


CHECKS = (
    TagCheck("pointer-each-word", "6.3.2.1.2", "Pointer may name any word of the EPC", _each_word),
    TagCheck(
        "mask-bit-length",
        SELECT_CLAUSE,
        "Length counts bits, not bytes or words",
        partial(_in_epc, [(0, 1), (0, 3), (0, 7), (0, 8), (0, 9), (16, 15), (0, 17)]),
    ),
    TagCheck(
        "pointer-bit-address",
        SELECT_CLAUSE,
        "Pointer may name any bit",
        partial(_in_epc, [(1, 8), (3, 8), (7, 8), (18, 8), (21, 8), (3, 16), (8, 16)]),
    ),
    TagCheck(
        "mask-crosses-words",
        SELECT_CLAUSE,
        "A mask may cross word boundaries",
        partial(_in_epc, [(15, 2), (8, 16), (5, 26), (13, 38), (7, 64), (1, 94)]),
    ),
    TagCheck("stored-crc-and-pc", SELECT_CLAUSE, "StoredCRC and StoredPC can match", _stored_words),
    TagCheck("bank-tid", "Table 6.29", "MemBank 10 is TID memory", partial(_bank, Bank.TID)),
    TagCheck("bank-user", "Table 6.29", "MemBank 11 is User memory", partial(_bank, Bank.USER)),
    TagCheck(
        "bank-file-type", SELECT_CLAUSE, "MemBank 00 is a file type, not passwords", _file_type
    ),
    TagCheck("mask-long", SELECT_CLAUSE, "A mask may be up to 255 bits long", _long),
    TagCheck("pointer-two-blocks", "Annex A", "Pointer may take two EBV blocks", _two_blocks),
    TagCheck("bank-end", SELECT_CLAUSE, "A mask matches up to a bank's end, not past", _bank_end),
    TagCheck(
        "pointer-three-blocks",
        "Annex A",
        "A large Pointer does not wrap round",
        partial(_wraps, [w for w in POINTER_WIDTHS if w >= _TWO_BLOCK_BITS]),
    ),
    TagCheck("length-zero", SELECT_CLAUSE, "Length 0 matches where Pointer exists", _length_zero),
    TagCheck(
        "length-zero-outside",
        SELECT_CLAUSE,
        "Length 0 is no match outside memory",
        _length_zero_outside,
        ("length-zero",),
    ),
)
