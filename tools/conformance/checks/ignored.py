"""Selects that a tag must ignore. Each would change the flag, whether it matched or not."""

from collections.abc import Iterator
from dataclasses import replace

from tools.conformance.cases import SELECT_CLAUSE, Case, Check, Trial
from tools.conformance.checks.actions import EVERY_SESSION
from tools.conformance.subject import Subject, flipped
from wire.bits import Bits
from wire.framing.crc import CRC16
from wire.gen2.commands import Select, Target
from wire.gen2.memory import Bank

# A tag that goes on truncating cannot be recognised, so its flags cannot be read.
_TRUNCATION_ENDS = ("truncate-reply", "truncate-latest")


def _no_change(
    about: str, select: Select, flag: Target = Target.SL, damaged: Bits | None = None
) -> Iterator[Case]:
    for value in (False, True):
        yield Trial(about, select, value, value, flag, damaged)


def _bad_crc(subject: Subject) -> Iterator[Case]:
    select = subject.select()
    for about, index in (("the CRC's first", -16), ("the CRC's last", -1), ("a mask", -18)):
        damaged = Bits(flipped(select.bits.to01(), index))
        yield from _no_change(f"{about} bit flipped", select, damaged=damaged)


def _bad_length(subject: Subject) -> Iterator[Case]:
    select = subject.select()
    body = select.bits[:-16].to01()
    for about, bits in (
        ("one bit short", body[:-1]),
        ("one bit long", body + "0"),
        ("one byte long", body + "0" * 8),
    ):
        yield from _no_change(f"{about}, with a good CRC", select, damaged=CRC16.append(Bits(bits)))


def _reserved_targets(subject: Subject) -> Iterator[Case]:
    for target in (0b101, 0b110, 0b111):
        for flag in Target:
            yield from _no_change("a reserved Target", subject.select(target), flag)


def _file_type_fields(subject: Subject) -> Iterator[Case]:
    for pointer, length in ((8, 8), (0, 0), (0, 16)):
        select = Select(bank=Bank.RESERVED, pointer=pointer, mask="0" * length)
        yield from _no_change("MemBank 00 with another Pointer or Length", select)


def _truncate_target(subject: Subject) -> Iterator[Case]:
    for flag in (Target.S0, Target.S1, Target.S2, Target.S3):
        select = replace(subject.select(flag), truncate=1)
        yield from _no_change("Truncate on a session's flag", select, flag)


def _truncate_bank(subject: Subject) -> Iterator[Case]:
    for bank in (Bank.RESERVED, Bank.TID, Bank.USER):
        select = Select(bank=bank, pointer=0, mask="11100010", truncate=1)
        yield from _no_change("Truncate outside the EPC bank", select)


CHECKS = (
    Check("ignore-bad-crc", "Table C.30", "A Select with a bad CRC is ignored", _bad_crc),
    Check("ignore-bad-length", "Table C.30", "A short or long Select is ignored", _bad_length),
    Check(
        "ignore-reserved-target",
        SELECT_CLAUSE,
        "Targets 5 to 7 are ignored",
        _reserved_targets,
        EVERY_SESSION,
    ),
    Check(
        "ignore-bad-file-type",
        SELECT_CLAUSE,
        "MemBank 00 needs Pointer 0 and Length 8",
        _file_type_fields,
    ),
    Check(
        "ignore-truncate-target",
        SELECT_CLAUSE,
        "Truncate needs Target SL",
        _truncate_target,
        (*_TRUNCATION_ENDS, *EVERY_SESSION),
    ),
    Check(
        "ignore-truncate-bank",
        SELECT_CLAUSE,
        "Truncate needs the EPC bank",
        _truncate_bank,
        _TRUNCATION_ENDS,
    ),
)
