"""Checks of the Selects that a tag must ignore. Each would change the flag if it were obeyed."""

from collections.abc import Iterator
from dataclasses import replace

from tools.conformance.cases import SELECT_CLAUSE, Case, SelectCase, TagCheck
from tools.conformance.mask_cases import flag_checks
from tools.conformance.tag_under_test import STANDARD, TagUnderTest, flipped
from wire.bits import Bits
from wire.framing.crc import CRC16
from wire.gen2.commands import Select, Target
from wire.gen2.memory import Bank

# Most tags run the whole frame through a CRC register, and compare what is left with 0x1D0F. XORed
# into a CRC, these change one end of that residue alone, which a comparison of one byte misses.
_ONE_BIT_OF_THE_RESIDUE = {"top": 0x8810, "bottom": 0x9D71}


def _no_change(
    tag: TagUnderTest,
    about: str,
    select: Select,
    *rests_on: str,
    flag: Target | None = None,
    damaged: Bits | None = None,
) -> Iterator[Case]:
    flag = Target(select.target) if flag is None else flag
    for value in (False, True):
        needs = (*rests_on, *flag_checks(tag, flag))
        yield SelectCase(about, select, value, value, flag, needs, damaged)


def _bad_crc(tag: TagUnderTest) -> Iterator[Case]:
    select = tag.select(tag.mask_flag)
    for about, index in (("the CRC's first", -16), ("the CRC's last", -1), ("a mask", -18)):
        damaged = Bits(flipped(select.bits.to01(), index))
        yield from _no_change(tag, f"{about} bit flipped", select, damaged=damaged)
    for end, error in _ONE_BIT_OF_THE_RESIDUE.items():
        damaged = select.bits[:-16] + (select.bits[-16:] ^ Bits(f"{error:016b}"))
        about = f"a CRC that leaves only the residue's {end} bit wrong"
        yield from _no_change(tag, about, select, damaged=damaged)


def _bad_length(tag: TagUnderTest) -> Iterator[Case]:
    select = tag.select(tag.mask_flag)
    body = select.bits[:-16].to01()
    for about, bits in (
        ("one bit short", body[:-1]),
        ("one bit long", body + "0"),
        ("one byte long", body + "0" * 8),
    ):
        yield from _no_change(
            tag, f"{about}, with a good CRC", select, damaged=CRC16.append(Bits(bits))
        )


def _reserved_targets(tag: TagUnderTest) -> Iterator[Case]:
    for target in (0b101, 0b110, 0b111):
        for flag in Target:
            yield from _no_change(tag, "a reserved Target", tag.select(target), flag=flag)


def _file_type_fields(tag: TagUnderTest) -> Iterator[Case]:
    about = "MemBank 00 with another Pointer or Length"
    rests_on = ["bank-file-type", *["epc-pointer"] * (tag.addressing(Bank.TID) != STANDARD)]
    for pointer, length in ((8, 8), (0, 0), (0, 16)):
        select = Select(
            target=tag.mask_flag, bank=Bank.RESERVED, pointer=pointer, mask="0" * length
        )
        yield from _no_change(tag, about, select, *rests_on)


def _truncate_target(tag: TagUnderTest) -> Iterator[Case]:
    for flag in (Target.S0, Target.S1, Target.S2, Target.S3):
        select = replace(tag.select(flag), truncate=1)
        yield from _no_change(tag, "Truncate on a session's flag", select)


def _truncate_bank(tag: TagUnderTest) -> Iterator[Case]:
    for bank in (Bank.RESERVED, Bank.TID, Bank.USER):
        select = Select(bank=bank, pointer=0, mask="1110001000000000", truncate=1)
        yield from _no_change(tag, "Truncate outside the EPC bank", select)


CHECKS = (
    TagCheck("ignore-bad-crc", "Table C.30", "A Select with a bad CRC is ignored", _bad_crc),
    TagCheck("ignore-bad-length", "Table C.30", "A short or long Select is ignored", _bad_length),
    TagCheck(
        "ignore-reserved-target",
        SELECT_CLAUSE,
        "Targets 5 to 7 are ignored",
        _reserved_targets,
    ),
    TagCheck(
        "ignore-bad-file-type",
        SELECT_CLAUSE,
        "MemBank 00 needs Pointer 0 and Length 8",
        _file_type_fields,
    ),
    TagCheck(
        "ignore-truncate-target",
        SELECT_CLAUSE,
        "Truncate needs Target SL",
        _truncate_target,
        ("truncate-reply",),
    ),
    TagCheck(
        "ignore-truncate-bank",
        SELECT_CLAUSE,
        "Truncate needs the EPC bank",
        _truncate_bank,
        ("truncate-reply",),
    ),
)
