"""Whom to ask next, and when to stop."""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, zip_longest
from math import inf
from typing import Protocol

import numpy as np

from reader.presence.presence import CONTROLS, PATIENCE, RISK, Attempt, Presence

MOST_TRIES = 8  # for a tag whose replies are garbled, and for a reader that will not hop
_TRIES_IN_SILENCE = 3  # while no tag at all has been heard


class Asker(Protocol):
    """Whoever can ask tags by name. It notes every attempt in its `presence`."""

    presence: Presence

    def ask(self, epcs: Sequence[str], antenna: int) -> None: ...

    def hop(self, hops: int) -> None: ...

    def garbled(self) -> Sequence[str]:
        """The wanted tags for which something was heard, but no answer."""

    def price_us(self, epcs: Sequence[str]) -> float:
        """Of asking these in vain, and their controls."""


def ask_listed(
    asker: Asker,
    random: np.random.Generator,
    *,
    enough: Callable[[], bool] | None = None,
    insist: Callable[[str], bool] = lambda _: False,
    thorough: bool = False,
    spare_us: float = inf,
) -> None:
    """Ask again for silent tags, until `enough` is known or the air is hopeless.

    Then those that it must `insist` on are asked until they are all but certainly gone, and if
    it is `thorough`, all are asked on every channel.
    """
    presence, tries = asker.presence, Counter[str]()

    def ask_each(batches: Iterator[list[str]]) -> None:
        fruitless = 0
        while fruitless < MOST_TRIES:
            garbled = [epc for epc in asker.garbled() if tries[epc] < MOST_TRIES]
            tries.update(garbled)
            unfinished = [epc for epc, history in presence.silent.items() if history.attempts < 0.5]
            if not (due := [*garbled, *unfinished] or next(batches, [])):
                return
            before = _progress(presence, due)
            _attempt(asker, due, fruitless)
            fruitless = 0 if garbled or _progress(presence, due) != before else fruitless + 1

    ask_each(_checks(asker, random, enough or (lambda: presence.settled), spare_us))
    if thorough or (presence.heard and any(map(insist, presence.silent))):
        ask_each(_insisted(presence, random, lambda epc: thorough or insist(epc), thorough))


def _checks(
    asker: Asker, random: np.random.Generator, enough: Callable[[], bool], spare_us: float
) -> Iterator[list[str]]:
    """Until there is a sign of trouble, it asks few at first, and spends at most `spare_us`."""
    presence, size, lonely = asker.presence, CONTROLS - 1, 0
    order = dict(zip(presence.silent, random.random(len(presence.silent)).tolist(), strict=True))
    order |= {epc: chance - 1 for epc, chance in presence.suspects().items()}
    while due := sorted(_least_asked(presence), key=lambda epc: order.get(epc, 0)):
        if not presence.heard:
            due = due[:CONTROLS] if (lonely := lonely + 1) <= _TRIES_IN_SILENCE else []
        elif enough() or presence.hopeless:
            return
        elif not presence.troubled:
            # Silence that is against the odds, or of most tags, is checked at any price.
            unlikely = order.pop(due[0], 0) < RISK - 1
            mostly_silent = size < CONTROLS and len(presence.silent) > 2 * len(presence.heard)
            due, size, least = due[:size], 2 * size, max(unlikely, 4 * mostly_silent)
            while len(due) > least and asker.price_us(due) > spare_us:
                del due[len(due) * 3 // 4 :]
            spare_us -= asker.price_us(due) if due else 0
        chosen = set(due)  # in the list's order, which is the shortest to send
        yield _with_controls([epc for epc in presence.silent if epc in chosen], presence, random)


def _least_asked(presence: Presence) -> list[str]:
    attempts = {history: history.attempts for history in set(presence.silent.values())}
    limit = min([PATIENCE - 1, *attempts.values()]) + 0.5
    return [epc for epc, history in presence.silent.items() if attempts[history] < limit]


def _insisted(
    presence: Presence, random: np.random.Generator, insist: Callable[[str], bool], thorough: bool
) -> Iterator[list[str]]:
    """Few at a time, so that they are asked on the channel that they lack."""
    owed = presence.channels * thorough
    if presence.heard:
        # A hop may spoil the one attempt that would have reached a tag, so there is a second turn.
        posterior, most = presence.posterior, max(PATIENCE, owed or 2 * presence.channels)
        least = most if presence.hopeless else owed
        owed = next((n for n in range(least, most) if posterior.missing(n) <= RISK * RISK), most)
    while True:
        due = (e for e, history in presence.silent.items() if history.attempts < owed and insist(e))
        few = sorted(due, key=lambda epc: _hops_for(presence, epc))[: 2 * CONTROLS]
        # Some readers tell their channel only when a tag answers.
        yield _with_controls(few, presence, random, CONTROLS // 2)


def _with_controls(
    due: list[str], presence: Presence, random: np.random.Generator, most: int = CONTROLS
) -> list[str]:
    """One after every few silent tags shows lost frames. Fading takes a whole set to show."""
    runs = [due[start : start + CONTROLS - 1] for start in range(0, len(due), CONTROLS - 1)]
    wanted = max(len(runs), min(most, 4 * len(due)) if presence.channels > 1 else 0)
    heard = list(presence.heard)
    chosen = random.choice(len(heard), min(wanted, len(heard)), replace=False).tolist()
    pairs = zip_longest(runs, ([heard[at]] for at in chosen), fillvalue=list[str]())
    return list(chain.from_iterable(run + control for run, control in pairs))


def _hops_for(presence: Presence, epc: str) -> int:
    history = presence.silent.get(epc) or presence.heard.get(epc)
    return history.hops_until_new(presence.channel) if history else 0


def _progress(presence: Presence, epcs: Sequence[str]) -> tuple[int, float]:
    histories = filter(None, map(presence.silent.get, epcs))
    return len(presence.heard), sum(history.progress for history in histories)


def _staggered(hops: int, fruitless: int) -> int:
    """An attempt may outlast its channel and end on an old one. Then it starts sooner, or later."""
    return max(0, hops + (0, -1, 1)[fruitless % 3])


def _attempt(asker: Asker, epcs: Sequence[str], fruitless: int) -> None:
    """On a channel that is new to them: each antenna asks for those that are still unheard."""
    presence = asker.presence
    silent = [epc for epc in epcs if epc in presence.silent]
    if hops := _staggered(min(_hops_for(presence, epc) for epc in silent or epcs), fruitless):
        asker.hop(hops)
    histories = [presence.silent.get(epc) for epc in epcs]
    behind = {history: history.behind() for history in set(histories) if history}
    presence.latest.clear()
    for place, antenna in enumerate(presence.antennas):
        due = [
            epc
            for epc, history in zip(epcs, histories, strict=True)
            if epc not in presence.latest and (history is None or place in behind[history])
        ]
        if due:
            asker.ask(due, antenna)


def ask_openly(
    presence: Presence,
    attempt: Callable[[], Attempt],
    hop: Callable[[int], object],
    enough: Callable[[], bool],
    *,
    thorough: bool,
) -> bool:
    """Repeat an attempt that any tag may answer. Whether `enough` was known in the end."""
    most = 6 * presence.channels * thorough + max(PATIENCE, presence.channels)
    fruitless, begun = 0, deque[int](maxlen=presence.channels // 2)
    for made in range(1, most):
        everywhere = len({channel for _, channel in presence.tunings}) == presence.channels
        if everywhere or not thorough:
            if enough():
                return True
            if not presence.heard and made >= _TRIES_IN_SILENCE:
                return False
        if presence.heard and presence.hopeless and not (thorough and presence.posterior.fades):
            return False
        hops = _staggered(presence.unknown.hops_until_new(presence.channel), fruitless)
        # It may also keep step with the hop table, and meet the same tags at every turn.
        while (start := (presence.channel + hops) % presence.channels) in begun:
            hops += 1
        begun.append(start)
        if hops:
            hop(hops)
        before = presence.unknown
        presence.note(attempt())
        if (fruitless := (fruitless + 1) * (presence.unknown == before)) == MOST_TRIES:
            break
    return enough()
