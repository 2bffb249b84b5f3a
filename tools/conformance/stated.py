"""What `--memory` says that a tag's banks hold, for a tag that cannot be read."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from tools.conformance.tag_under_test import UNKNOWN, KnownBank, TagUnderTest
from wire.bits import hex_bits
from wire.errors import InputError
from wire.gen2.memory import Bank

_PLACE = re.compile(r"(?:([0-9A-F]+):)?(EPC|TID|USER)")
_WORDS = re.compile(r"((?:[0-9A-F]{4})*)(\.\.\.)?")
_MAX_DIGITS = 4 * 4096


class Stated(NamedTuple):
    """What the user says that one bank holds, on the tag with this EPC or, with None, on all."""

    epc: str | None
    bank: Bank
    memory: KnownBank


def parse_stated(memory: Mapping[str, str]) -> list[Stated]:
    """Parse the values of `--memory`. Those for one tag come first, to override those for all."""
    stated = []
    for key, text in memory.items():
        if not (place := _PLACE.fullmatch(key.upper())):
            raise InputError(f"--memory {key}: write epc, tid or user; or EPC:BANK for one tag")
        words = _WORDS.fullmatch("".join(text.upper().split()).replace("_", ""))
        if not words or len(words[1]) > _MAX_DIGITS:
            raise InputError(
                f"--memory {key}: write up to 4,096 words of four hex digits from the start of the "
                "bank, and ... if it goes on"
            )
        stated.append(Stated(place[1], Bank[place[2]], KnownBank(hex_bits(words[1]), not words[2])))
    return sorted(stated, key=lambda each: each.epc is None)


def with_stated(tags: Sequence[TagUnderTest], stated: Sequence[Stated]) -> list[TagUnderTest]:
    """Return the tags with the stated memory filled in.

    Raises:
        InputError: A statement names a tag that is not examined, or contradicts a tag's replies.
    """
    epcs = [tag.epc for tag in tags]
    for each in stated:
        if epcs and each.epc not in (None, *epcs):
            raise InputError(f"--memory names {each.epc}, but the tags are {', '.join(epcs)}")
    return [_informed(tag, stated) for tag in tags]


def _informed(tag: TagUnderTest, stated: Sequence[Stated]) -> TagUnderTest:
    banks = dict(tag.banks)
    for bank, known in tag.banks.items():
        said = next((s.memory for s in stated if s.bank == bank and s.epc in (None, tag.epc)), None)
        if said is None:
            continue
        pairs = enumerate(zip(known.bits, said.bits, strict=False))
        clashes = [at for at, (held, told) in pairs if held not in (told, UNKNOWN)]
        shorter, longer = sorted((known, said), key=lambda memory: len(memory.bits))
        if shorter.whole and len(shorter.bits) < len(longer.bits):
            clashes.append(len(shorter.bits))
        if clashes:
            raise InputError(
                f"--memory {bank.name.lower()}: the replies of tag {tag.epc} say otherwise, "
                f"from bit 0x{clashes[0]:X} of the bank"
            )
        banks[bank] = KnownBank(said.bits + known.bits[len(said.bits) :], known.whole or said.whole)
    return replace(tag, banks=banks)
