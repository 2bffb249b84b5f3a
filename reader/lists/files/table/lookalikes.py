"""Hex that has the length of an EPC, but is more likely something else."""

import re
from collections.abc import Collection, Iterable

from reader.lists.files.cells import EPC_DIGITS

_DIGEST = re.compile(r"[0-9a-f]{32}|[0-9a-f]{40}|[0-9a-f]{56}|[0-9a-f]{64}|[0-9a-f]{96}")
_EPC_START = re.compile(r"2[c-f]|3|4[01]|e2|0000")  # GS1's headers, and factory EPCs
_MAC = re.compile(r"[0-9A-Fa-f]{2}(?:[:-][0-9A-Fa-f]{2}){5}")
_COUNTER_DIGITS = 2


def are_digests(texts: Collection[str]) -> bool:
    """As md5sum or git prints them. EPCs that belong together mostly start alike."""
    distinct = set(texts)
    starts = {text[:4] for text in distinct}
    return (
        len(distinct) > 1
        and 2 * len(starts) > len(distinct)
        and all(map(_DIGEST.fullmatch, distinct))
        and not all(map(_EPC_START.match, distinct))
    )


def is_mac_address(text: str) -> bool:
    return bool(_MAC.fullmatch(text))


def stems(epcs: Iterable[str]) -> set[str]:
    """Of the 96-bit EPCs that start with zeros, all but the last digits, which only count up."""
    return {epc[:-_COUNTER_DIGITS] for epc in epcs if epc.startswith("0000")}


def lost_its_zeros(value: str, listed_stems: Collection[str]) -> bool:
    """With zeros in front, it would be a listed EPC or a neighbour of one."""
    short = len(value) < EPC_DIGITS and value[0] != "0"
    return short and value.zfill(EPC_DIGITS)[:-_COUNTER_DIGITS] in listed_stems


def is_cut_short(digits: str, earlier: Iterable[str]) -> bool:
    """Whether the last value of a file that stops in mid-line is only the start of an EPC.

    It is shorter than the `earlier` EPCs, which all have one length of 96 bits or more. It also
    starts as one of them does, or else it is not whole words and they have no leading zeros that
    it could have lost.
    """
    shapes = {(len(epc), epc[:4]) for epc in earlier}
    length, *other_lengths = {length for length, _ in shapes} or {0}
    if other_lengths or length < max(EPC_DIGITS, len(digits) + 1):
        return False
    starts = {start for _, start in shapes}
    return any(start.startswith(digits[:4]) for start in starts) or (
        len(digits) % 4 > 0 and not any(start.startswith("00") for start in starts)
    )
