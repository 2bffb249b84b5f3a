"""The loop that asks again. Every job's decisions about silence are made here, with no I/O.

A job first draws and collects, and notes that in a `Ledger`. Then it confirms, in one of two ways.
`explore` goes on to new channels until they stop finding tags, and `cover` asks on every tuning.
Both send through an `Asker`, so simulation alone can test them.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence, Sized
from itertools import groupby
from math import inf
from typing import NamedTuple, Protocol

import numpy as np

from reader.presence.ledger import RISK, Attempt, Ledger, Port, Subject, Tuning

FEW_CHANNELS = 4  # with no more than these, a survey tries them all
PATIENCE = 4  # tunings in a row that find no tag, after which `explore` stops
SPARE_SHARE = 0.085  # of a survey's time so far: what it spends on asking until a tag turns up
LEAST_SPARE_US = 2e6  # what even a short survey may spend, where tags can be deaf on a channel
CONTROLS = 12  # trials of tags that are there; four times as many once anything has gone wrong
MOST_CYCLES = 3  # through a reader's channels with no progress, after which `cover` gives up
MOST_TRIES = 8  # of whatever fails for no reason that the ledger knows


class Dwell(NamedTuple):
    """The channel that a reader is on, and how much of its time there is left."""

    channel: int
    left_us: float = inf
    whole_us: float = inf

    @property
    def fresh(self) -> bool:
        """Whether the reader will never have much more time on one channel than it has now."""
        return self.left_us >= 0.75 * self.whole_us


class Asker(Protocol):
    """What the functions of this module need in order to ask tags. It only carries out orders.

    Attributes:
        ledger: The record in which it notes every attempt.
        wait_us: How long it takes for the next channel to come, on a reader that hops by itself.
            It is 0 where the channel can be chosen.
    """

    ledger: Ledger
    wait_us: float

    def tune(self, reader: str, channels: Collection[int]) -> Dwell:
        """Put the reader on one of these channels, or wait for one, and return where it is.

        It may end up on another channel, so go by the result.
        """

    def ask(self, subjects: Sequence[Subject], port: Port, times: int = 1) -> None:
        """Ask at least once and at most `times` times, and note each attempt in the ledger."""

    def ask_controls(self, port: Port, time_us: float) -> tuple[Attempt, Attempt]:
        """Ask twice for the same few tags that should be there, in about this much time."""

    def garbled(self) -> Sequence[str]:
        """Return the wanted tags of which something was heard, but no whole answer."""

    def price_us(self, subjects: Sequence[Subject]) -> float:
        """Return about how long it takes to ask for these once, on one port."""


def confirm_sample(
    asker: Asker,
    random: np.random.Generator,
    *,
    spare_us: float,
    spot_check: bool = False,
    thorough: bool = False,
    insist: Callable[[Subject], bool] | None = None,
) -> None:
    """Ask again for the drawn tags that kept silent, or whose answers were garbled.

    Args:
        asker: Its ledger holds the protocol's own attempt.
        random: Picks the tags of a spot check.
        spare_us: The time to spend while nothing suggests that a silent tag is there.
        spot_check: There is one tuning, and that time is a promise unless frames get lost.
        thorough: Ask on every tuning, however many there are.
        insist: Says which silent tags to ask on every tuning in any case.
    """
    ledger, tries = asker.ledger, Counter[str]()
    everywhere = thorough or max(ledger.channels.values()) <= FEW_CHANNELS
    mend(asker, tries, wait=everywhere)
    if spot_check and not thorough:
        due = [] if ledger.troubled else _affordable(asker, random, spare_us)
        for _ in range(1 if ledger.heard else PATIENCE):
            if due := [each for each in due if each in ledger.pending]:
                asker.ask(due, next(iter(ledger.channels)))
    elif not (ledger.heard or thorough):
        explore(asker)
    elif not everywhere:
        explore(asker, spare_us, _affordable(asker, random, max(spare_us, LEAST_SPARE_US)))
    # Where most tags keep silent, too few replies have come for bad air to have shown itself.
    if len(ledger.pending) > 2 * len(ledger.heard) and not (spot_check and ledger.heard):
        measure_loss(asker)
    if spot_check and not (thorough or ledger.troubled):
        everywhere = False
    if thorough or ledger.anyone_heard:
        cover(asker, [s for s in ledger.pending if everywhere or (insist and insist(s))])
    mend(asker, tries, wait=everywhere)


def _affordable(asker: Asker, random: np.random.Generator, spare_us: float) -> list[Subject]:
    """Choose as many of the silent tags as one attempt on every port can ask in this time.

    One lost frame can silence a whole category. So wherever a whole attempt kept silent against
    the odds, and where most tags did, a tag is chosen whatever that costs.
    """
    ledger = asker.ledger
    silent, silences = list(ledger.pending), ledger.silences
    others = max(0, len(silent) - sum(map(len, silences)))
    share = (others + 1) / (others + len(ledger.heard) + 2)
    suspects = [each[-1] for each in silences if share ** len(each) < RISK / len(silences)]
    shuffled = [silent[at] for at in random.permutation(len(silent)).tolist()]
    due = [each for each in dict.fromkeys([*suspects, *shuffled]) if each in ledger.pending]
    least = max(len(suspects), PATIENCE * (len(silent) > 2 * len(ledger.heard)))
    while len(due) > least and len(ledger.channels) * asker.price_us(due) > spare_us:
        del due[max(least, len(due) * 3 // 4) :]
    chosen = set(due)
    return [each for each in silent if each in chosen]  # that order is the shortest to send


def explore(asker: Asker, spare_us: float = inf, among: Sequence[Subject] = ()) -> None:
    """Ask for what is pending on further channels, until `PATIENCE` tunings find no tag.

    Args:
        asker: Each attempt goes out on all its ports.
        spare_us: It also stops once attempts have found no tag for this long. That is at least
            `LEAST_SPARE_US` once a tag has turned up late.
        among: If given, only these are asked until one of them turns up.
    """
    ledger, fruitless, spent_us = asker.ledger, 0, 0.0
    ledger.look()
    for _ in range(max(MOST_TRIES, 2 * max(ledger.channels.values()))):
        if not ledger.pending or _too_lossy(asker):
            return
        before, due = len(ledger.heard), list(among or ledger.pending)
        _ask_on_a_further_channel(asker, due, at_home=True)
        if len(ledger.heard) == before:
            _ask_on_a_further_channel(asker, due, at_home=False)
        if len(ledger.heard) > before:
            fruitless, spent_us, among = 0, 0, ()
            spare_us = max(spare_us, LEAST_SPARE_US * bool(ledger.late))
            ledger.look()
            continue
        attempt_us = max(len(ledger.channels) * asker.price_us(due), asker.wait_us)
        fruitless, spent_us = fruitless + len(ledger.channels), spent_us + attempt_us
        if fruitless >= PATIENCE or ledger.covered == 1 or spent_us + attempt_us > spare_us:
            return


def _ask_on_a_further_channel(asker: Asker, due: Sequence[Subject], *, at_home: bool) -> None:
    """Have each reader ask for those that belong to it, or else for those that do not.

    A tag belongs to the reader that the list names for it. With no such name, it belongs to all.
    """
    ledger = asker.ledger
    for reader, ports in groupby(ledger.channels, lambda port: port.reader):
        own = [each for each in due if (ledger.homes.get(each, reader) == reader) == at_home]
        for number, port in enumerate(ports if own else ()):
            if not number:
                untried = _untried(ledger, port, own[0])
                if at_home or not untried:
                    _leave_channel(asker, reader, untried)
                else:  # the present channel may be new to these tags
                    asker.tune(reader, untried)
            if silent := [each for each in own if each in ledger.pending]:
                asker.ask(silent, port)


def _channels(ledger: Ledger, reader: str) -> range:
    """Return the numbers of this reader's channels, which start at 1."""
    return range(1, 1 + max(n for port, n in ledger.channels.items() if port.reader == reader))


def _untried(ledger: Ledger, port: Port, subject: Subject) -> set[int]:
    """Return the channels on which this subject has not yet been asked through this port."""
    return {n for n in _channels(ledger, port.reader) if not ledger.asks(subject, Tuning(*port, n))}


def _leave_channel(asker: Asker, reader: str, preferred: Collection[int] = ()) -> None:
    """Move the reader off its present channel, to a preferred one if there is any.

    It stays where it is if that is the only preferred channel, or its only one.
    """
    every = _channels(asker.ledger, reader)
    here = {asker.tune(reader, every).channel}
    asker.tune(reader, {*preferred} - here or {*preferred} or {*every} - here or here)


def cover(
    asker: Asker,
    subjects: Sequence[Subject],
    *,
    rehearse: Callable[[], bool] = lambda: False,
    go_on: Callable[[float], bool] = lambda _: True,
) -> None:
    """Ask for these subjects on every tuning, as often as lost frames call for.

    A reader that hops cannot be hurried, so each step asks whatever the present channel still
    lacks and has time for. A reader is given up on after `MOST_CYCLES` that bring no progress.

    Args:
        asker: Its ledger says afterwards how far this got.
        subjects: Those that are heard meanwhile are not asked any more.
        rehearse: Says whether to ask once on channels that lack nothing, too. That keeps tags
            quiet which would otherwise all answer at once.
        go_on: Is told the share of the tunings that is done, and may call the work off.
    """
    ledger = asker.ledger
    debts = _Debts(ledger, subjects)
    failures = Counter[Tuning]()
    latest: Tuning | None = None
    stalled, finished = 0, 0  # channels passed with no progress; a channel that is done with
    while subjects and not _too_lossy(asker) and debts.update() and go_on(debts.share_paid):
        reader = next(iter(debts.owed)).reader
        every = _channels(ledger, reader)
        wanted = {*every} if rehearse() else {t.channel for t in debts.owed if t.reader == reader}
        if wanted == {finished}:  # so wait for a whole dwell on it
            _leave_channel(asker, reader)
        dwell = asker.tune(reader, wanted - {finished} or wanted)
        passed = (dwell.channel - latest.channel) % len(every) if latest else 1
        stalled += passed or len(every) * (dwell.channel == finished or dwell.channel not in wanted)
        here = [Tuning(*port, dwell.channel) for port in ledger.channels if port.reader == reader]
        # The antenna that is in use goes first, since changing it takes time.
        tuning = min(here, key=lambda t: (t not in debts.owed, not latest or t.port != latest.port))
        latest, finished = tuning, dwell.channel
        owed = debts.owed.get(tuning, subjects if passed and rehearse() and dwell.channel else ())
        # Where an attempt has outlasted its channel, less is asked at a time.
        time_us = dwell.left_us / (1 + failures[tuning])
        if due := _fitting(asker, owed, time_us, at_least=dwell.fresh):
            times = min(debts.times(tuning, due), time_us / asker.price_us(due))
            heard, paid = len(ledger.heard), debts.paid
            asker.ask(due, tuning.port, max(1, int(times)))
            # An attempt that ran late may have covered the next channel instead.
            debts.settle([tuning, tuning._replace(channel=tuning.channel % len(every) + 1)])
            if len(ledger.heard) > heard or debts.paid > paid:
                stalled, finished = 0, 0
                continue
            failures[tuning] += tuning in debts.owed
        if stalled > max(MOST_TRIES, MOST_CYCLES * len(every)):
            debts.give_up(reader)
            stalled = 0


class _Debts:
    """Tracks which silent subjects `cover` must still ask for, on each antenna and channel.

    Attributes:
        owed: Those subjects, by tuning. A tuning that is done has no entry.
        paid: A count that rises whenever the work left on some tuning shrinks.
    """

    def __init__(self, ledger: Ledger, subjects: Sequence[Subject]) -> None:
        self._ledger, self._subjects, self._tunings = ledger, subjects, ledger.tunings
        self._repeats = self._heard = self.paid = 0
        self.owed: dict[Tuning, Sequence[Subject]] = {}
        self._asks: dict[Tuning, int] = {}

    def update(self) -> bool:
        """Take in what the ledger has learnt, and return whether anything is owed."""
        ledger = self._ledger
        if more := ledger.repeats > self._repeats:
            self._repeats, self.owed = ledger.repeats, dict.fromkeys(self._tunings, self._subjects)
        if more or len(ledger.heard) > self._heard:
            self._heard = len(ledger.heard)
            self.settle(self._tunings)
        return bool(self.owed)

    def settle(self, tunings: Collection[Tuning]) -> None:
        """Strike off these tunings' subjects that have been heard, or asked often enough."""
        ledger = self._ledger
        for tuning in (each for each in tunings if each in self.owed):
            silent = [each for each in self.owed[tuning] if each not in ledger.heard]
            lacking = [self._repeats - ledger.asks(each, tuning) for each in silent]
            self.owed[tuning] = [each for each, n in zip(silent, lacking, strict=True) if n > 0]
            asks = sum(n for n in lacking if n > 0)
            self.paid += asks < self._asks.get(tuning, 0)
            self._asks[tuning] = asks
            if not asks:
                del self.owed[tuning]

    def times(self, tuning: Tuning, subjects: Sequence[Subject]) -> int:
        """Return how many more times all of these subjects are to be asked on this tuning."""
        return self._repeats - max(self._ledger.asks(each, tuning) for each in subjects)

    def give_up(self, reader: str) -> None:
        """Drop all the work that is left on this reader, and never take it up again."""
        self._tunings = [each for each in self._tunings if each.reader != reader]
        self.owed = {tuning: due for tuning, due in self.owed.items() if tuning.reader != reader}

    @property
    def share_paid(self) -> float:
        """The share of the tunings, from 0 to 1, on which nothing is left to ask."""
        return 1 - len(self.owed) / max(1, len(self._tunings))


def _fitting(
    asker: Asker, subjects: Sequence[Subject], time_us: float, *, at_least: int
) -> Sequence[Subject]:
    """Return as many of the first subjects as can be asked in this time, but `at_least` so many."""
    if time_us == inf:
        return subjects
    fits, too_many = at_least, len(subjects) + 1
    while too_many - fits > 1:
        middle = min(2 * fits + CONTROLS, (fits + too_many) // 2)
        if asker.price_us(subjects[:middle]) <= time_us:
            fits = middle
        else:
            too_many = middle
    return subjects[:fits]


def _too_lossy(asker: Asker) -> bool:
    """Return whether too many frames get lost to go on. At any sign of loss, measure it first."""
    ledger = asker.ledger
    if ledger.troubled:
        measure_loss(asker)
    return ledger.too_lossy


def measure_loss(asker: Asker, trials: int = CONTROLS) -> None:
    """Measure how often frames get lost, by asking twice for a few tags that are known to be there.

    The result goes into the ledger. It stops once the ledger has this many trials, or four times as
    many if anything has gone wrong. It gives up if it repeatedly finds no such tags.
    """
    ledger, ports = asker.ledger, list(asker.ledger.channels)
    while ledger.vain_controls < MOST_TRIES * len(ports):
        if ledger.trials >= trials * (4 if ledger.troubled else 1):
            return
        port = ports[ledger.vain_controls % len(ports)]
        dwell = asker.tune(port.reader, every := _channels(ledger, port.reader))
        if not dwell.fresh or ledger.vain_controls % 2:
            dwell = asker.tune(port.reader, {*every} - {dwell.channel} or every)
        ledger.note_controls(*asker.ask_controls(port, dwell.left_us))


def mend(asker: Asker, tries: Counter[str], *, wait: bool) -> None:
    """Ask again for tags whose answers were garbled, each at most `MOST_TRIES` times in all.

    With `wait`, a tag is asked on the tuning that heard it, which may be a whole cycle away.
    Otherwise, and for a tag that was never heard, it is asked on whichever channel comes next.
    """
    ledger = asker.ledger
    while due := [epc for epc in asker.garbled() if tries[epc] < MOST_TRIES]:
        places: dict[Tuning | None, list[str]] = defaultdict(list)
        for epc in due:
            places[ledger.heard.get(epc) if wait and tries[epc] else None].append(epc)
        again = any(tries[epc] for epc in places[None])
        tries.update(due)
        anywhere = places.pop(None)
        for reader, ports in groupby(ledger.channels if anywhere else (), lambda p: p.reader):
            if again:
                _leave_channel(asker, reader)
            for port in ports:
                garbled = set(asker.garbled())
                if anywhere := [epc for epc in anywhere if epc in garbled]:
                    asker.ask(anywhere, port)
        for tuning in sorted(filter(None, places), key=lambda each: each.channel):
            asker.tune(tuning.reader, [tuning.channel])
            asker.ask(places[tuning], tuning.port)


def further_channels(
    tune: Callable[[Collection[int]], Dwell], channels: int, cycles: int, waiting: Sized
) -> Iterator[None]:
    """Yield once for each try at some work, such as writing to tags, each on the next channel.

    Args:
        tune: Puts the reader on one of the channels that it is given.
        channels: How many channels the reader has.
        cycles: How many times to go through them. Few channels count as `MOST_TRIES`.
        waiting: The work that is left, which the caller shrinks. The tries end once it is empty.
    """
    for made in range(cycles * max(MOST_TRIES, channels)):
        if not len(waiting):
            return
        if made:
            next_channel(tune, channels)
        yield


def next_channel(tune: Callable[[Collection[int]], Dwell], channels: int) -> None:
    """Have a reader with this many channels go on to its next, given its way to `tune`."""
    every = set(range(1, channels + 1))
    tune(every - {tune(every).channel} or every)
