"""Making the case that tests one mask, and naming the checks that such a case rests on."""

from collections.abc import Iterator

from tools.conformance.cases import NotRun, SelectCase
from tools.conformance.tag_under_test import STANDARD, UNKNOWN, TagUnderTest, make_select
from wire.gen2.commands import Target
from wire.gen2.memory import EPC_START_BITS, Bank

NOT_COMPARED = NotRun("needs a tag that compares masks")
_TWO_BLOCKS, _THREE_BLOCKS = 1 << 7, 1 << 14


def flag_checks(tag: TagUnderTest, *flags: Target) -> tuple[str, ...]:
    """Name the checks that would explain why the tag's flags cannot be set and read.

    Flags that calibration could set and read add no names.
    """
    names: list[str] = []
    for flag in flags:
        if flag not in tag.obeys.flags:
            names += ["query-flags", *["session-flag"] * (flag != Target.SL)]
            names += [f"action-0-{flag.name.lower()}"] * (flag != Target.S0)
    return tuple(names)


def outcome_checks(tag: TagUnderTest, *outcomes: bool) -> tuple[str, ...]:
    """Name the check at fault if a case needs an outcome that no mask gives on this tag.

    In `outcomes`, True is a match and False is a mismatch.
    """
    if tag.obeys.always is None or (not tag.obeys.always) not in outcomes:
        return ()
    return ("mask-mismatch" if tag.obeys.always else "mask-match",)


def mask_checks(tag: TagUnderTest, bank: Bank, address: int, mask: str) -> tuple[str, ...]:
    """Name a check for each feature that a mask needs, beyond matching the EPC's first word."""
    (held, whole), length, end = tag.banks[bank], len(mask), address + len(mask)
    pointer, in_epc = tag.addressing(bank).pointer(address), bank == Bank.EPC
    longest, lengths = (tag.obeys.span or tag.epc_span)[1], tag.obeys.lengths
    is_short = longest < tag.epc_span[1]
    moved = address != (EPC_START_BITS if in_epc else 0)
    is_nearly_right = length > 0 and (
        held[address : address + 1] == mask[0] or held[address + 1 : end] == mask[1:]
    )
    asks = {
        "mask-match": is_short and (length > longest or lengths == (longest,) != (length,)),
        "mask-mismatch": is_nearly_right and not tag.matches(bank, address, mask),
        "epc-pointer": pointer is None or (moved and tag.addressing(Bank.EPC) == STANDARD),
        "pointer-each-word": in_epc and EPC_START_BITS + 16 <= address < tag.epc_end_bits,
        "mask-bit-length": length % 16,
        "pointer-bit-address": address % 16,
        "mask-crosses-words": address % 16 and address % 16 + length > 16,
        "stored-crc-and-pc": in_epc and address < EPC_START_BITS,
        "bank-tid": bank == Bank.TID,
        "bank-user": bank == Bank.USER,
        "mask-long": length > tag.epc_span[1],
        "pointer-two-blocks": (pointer or 0) >= _TWO_BLOCKS,
        "pointer-three-blocks": (pointer or 0) >= _THREE_BLOCKS,
        "bank-end": max(end, address + 1) + whole > len(held),
        "length-zero": not length,
    }
    return tuple(name for name, asked in asks.items() if asked)


def mask_case(
    tag: TagUnderTest, about: str, bank: Bank, address: int, mask: str
) -> Iterator[SelectCase | NotRun]:
    """Yield the case that tests one mask, unless unknown memory decides whether it matches.

    `address` counts bits from the bank's start. It is turned into a Pointer in the way that the tag
    counts, even if that way is wrong.
    """
    if tag.obeys.always is not None:
        yield NOT_COMPARED
    elif UNKNOWN not in mask and (matching := tag.matches(bank, address, mask)) is not None:
        pointer, flag = tag.addressing(bank).pointer(address), tag.mask_flag
        select = make_select(
            target=flag, bank=bank, pointer=address if pointer is None else pointer, mask=mask
        )
        rests_on = mask_checks(tag, bank, address, mask)
        yield SelectCase(about, select, matching, flag=flag, rests_on=rests_on)
