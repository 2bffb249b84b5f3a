"""Truncated replies (Gen2 6.3.2.12.1.1): tags leave out the start of their EPC, which we know."""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

from reader.selects.plan import Pass
from wire.bits import hex_bits
from wire.gen2.commands import MAX_MASK_BITS, Action, Select
from wire.gen2.memory import EPC_START_BITS, Bank
from wire.gen2.timing import Profile

_HEADER_SAVED_BITS = 16 - 5  # five zeros stand in for the PC
_REMEMBERED_PASSES = 4


class Truncated(NamedTuple):
    """A pass, arranged so that its tags leave `prefix` out of the EPCs that they send.

    The Select that asks for truncation is in `added`, or else is the pass's own last Select. With
    an empty `prefix`, nothing is truncated.
    """

    each: Pass
    added: tuple[Select, ...] = ()
    prefix: str = ""


class Truncator:
    """Decides for each pass whether to ask for truncated replies.

    Only a prefix that all the pass's EPCs share is left out, so a reply still identifies its tag.
    """

    def __init__(self) -> None:
        # A tag that was not heard, and then misses Selects, still truncates in later passes.
        self._unheard_tails: deque[set[str]] = deque(maxlen=_REMEMBERED_PASSES)

    def plan(self, each: Pass, profile: Profile, max_filters: int | None) -> Truncated:
        """Return the pass with truncation if that saves time, and otherwise unchanged."""
        epcs = [hex_bits(epc) for epc in (*each.tags, *each.extra)]
        if not (each.selects and epcs) or each.expected is not None:
            return Truncated(each)
        first, last_epc = min(epcs), max(epcs)
        most = min(MAX_MASK_BITS, min(map(len, epcs)) - 1)
        prefix = first[: next((at for at in range(most) if first[at] != last_epc[at]), most)]
        tails = {epc[len(prefix) :] for epc in epcs}
        if not prefix or any(tails & old for old in self._unheard_tails):
            return Truncated(each)
        select = Select(action=Action.KEEP, pointer=EPC_START_BITS, mask=prefix, truncate=1)
        *earlier, last = each.selects
        cost_us = profile.exchange_us(select, None)
        if _is_implied(last, prefix):
            cost_us -= profile.exchange_us(last, None)
            selects = (*earlier, replace(select, action=last.action))
            plan = Truncated(replace(each, selects=selects), (), prefix)
        elif len(each.selects) == max_filters:
            return Truncated(each)
        else:
            plan = Truncated(each, (select,), prefix)
        saved_us = profile.reply_us(len(prefix) + _HEADER_SAVED_BITS) - profile.reply_us(0)
        return plan if len(epcs) * saved_us > cost_us else Truncated(each)

    def note(self, plan: Truncated, seen: set[str]) -> None:
        """Remember the tags that a truncating pass did not hear, as they may still truncate."""
        unheard = {*plan.each.tags, *plan.each.extra} - seen if plan.prefix else ()
        self._unheard_tails.append({hex_bits(epc)[len(plan.prefix) :] for epc in unheard})


def _is_implied(select: Select, prefix: str) -> bool:
    """Return whether `select` only keeps tags that match a part of `prefix`."""
    start = select.pointer - EPC_START_BITS
    keeps = select.bank == Bank.EPC and select.action in (Action.ONLY, Action.KEEP)
    return keeps and start >= 0 and prefix[start:].startswith(select.mask)
