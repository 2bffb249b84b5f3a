"""Hearing every tag in reach, or knowing about how many are left."""

from collections.abc import Callable
from typing import NamedTuple

from reader.interrogator.contract import Interrogator
from reader.interrogator.passes import Sighting
from reader.lists.layout import MemoryLayout
from reader.presence.asking import MOST_TRIES, ask_openly
from reader.presence.hearing import Hearing, what_helps
from reader.presence.presence import Attempt, Presence
from reader.wording import counted
from wire.gen2.memory import Bank

_SLICE_TAGS = 400  # at most; enough to show air that would hide one tag in 200
_TID_DIGITS = 24


class Left(NamedTuple):
    """About how many `tags` in reach went unheard; 0 if that is under 0.5% of them."""

    tags: int = 0
    hearing: Hearing | None = None


def left_warning(tags: int, *, thorough: bool) -> str:
    cure = what_helps(thorough=thorough)
    return f"about {counted(tags, 'more tag')} may be in reach, and went unheard; {cure}"


def hear_everyone(
    reader: Interrogator,
    span: MemoryLayout | None,
    heard: Callable[[Sighting], object],
    *,
    thorough: bool = False,
) -> Left:
    """A crowd is asked again in whole only if a slice of it, asked again, gives other tags."""
    presence = Presence((0,), reader.abilities.channels, listed=False)
    unread, read, made = set[str](), set[str](), 0

    def attempt(bits: str = "") -> Attempt:
        nonlocal made
        tags, tunings, made = set(), set(), made + 1
        for each in reader.inventory(span, bits):
            heard(each)
            tunings.add((each.antenna, each.channel))
            if span and each.words is None:
                unread.add(each.epc)
                continue
            read.add(each.epc)
            # Tags that share an EPC differ in their TIDs.
            tid = (each.words or "")[:_TID_DIGITS] if span and span.bank == Bank.TID else ""
            tags.add(each.epc + tid)
        return Attempt(tunings, [tag for tag in presence.heard if tag not in tags], tags, open=True)

    def sure() -> bool:
        return presence.sure_of(len(presence.heard), 0.995)

    def enough() -> bool:
        return sure() and (unread <= read or made >= MOST_TRIES)

    presence.note(attempt())
    if len(presence.heard) >= 2 * _SLICE_TAGS and unread <= read and not thorough:
        bits = "0" * (len(presence.heard) // _SLICE_TAGS).bit_length()
        once, twice = set(attempt(bits).heard), set(attempt(bits).heard)
        if once == twice <= presence.heard.keys():
            return Left()
    ask_openly(presence, attempt, reader.hop, enough, thorough=thorough)
    if not presence.heard or sure():
        return Left(0, presence.hearing)
    return Left(max(1, round(presence.posterior.unheard.mean)), presence.hearing)
