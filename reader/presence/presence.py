"""The history of attempts on a set of tags, and what it says of those that kept silent."""

from bisect import bisect
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from math import comb, inf, log
from statistics import fmean
from typing import NamedTuple

from reader.presence.hearing import Hearing
from reader.presence.history import Coverage, History, after
from reader.presence.posterior import DEEPEST, Counts, Posterior, weigh

RISK = 0.002  # the share of the tags in reach that may be expected to go unheard
DOUBT = 0.01  # the chance that a statement is wrong
PATIENCE = 24  # attempts; air that would still hide 1% of the tags after them is given up on
CONTROLS = 16  # tags that are known to be there, and are asked beside the silent ones

Tuning = tuple[int, int]  # an antenna and a channel, from 1


class Attempt(NamedTuple):
    """Of the tags that were asked on these `tunings`, some kept `silent`, and some were `heard`.

    `reads` and `faults` count further exchanges with tags that were heard, good and bad. One that
    is `open` would also have heard tags that nobody knows of.
    """

    tunings: Collection[Tuning]
    silent: Sequence[str] = ()
    heard: Collection[str] = ()
    reads: int = 0
    faults: int = 0
    open: bool = False


class Presence:
    """Unless the tags are `listed`, any number of others may be there.

    A listed tag's first attempt is a protocol's own, and may fail in ways that later ones do not.
    As in LLRP, antenna 0 stands for all antennas at once.
    """

    def __init__(self, antennas: Sequence[int], channels: int, *, listed: bool = True) -> None:
        self.antennas, self.channels, self._listed = tuple(antennas), channels, listed
        self._unasked = self.unknown = History(channels, (Coverage(),) * len(antennas))
        self.heard: dict[str, History] = {}
        self.silent: dict[str, History] = {}
        self.latest: set[str] = set()  # heard since somebody last cleared it
        self.channel = 0  # the latest, from 0
        self.troubled = False  # a tag that is there was missed, or an exchange failed
        self.tunings: set[Tuning] = set()
        self._unanswered: list[Sequence[str]] = []  # attempts in which every tag kept silent
        self._reads = self._faults = 0

    def note(self, attempt: Attempt) -> None:
        sets, every = dict.fromkeys(self.antennas, 0), 0
        for antenna, channel in attempt.tunings:
            every |= (bit := 1 << (channel - 1) % self.channels)
            sets[antenna if antenna in sets else self.antennas[0]] |= bit
        channels = tuple(sets.values())
        ends = every & ~(every >> 1 | every << self.channels - 1)  # hops go in the table's order
        self.channel = ends.bit_length() - 1 if ends else self.channel
        for epc in attempt.heard:
            before = self.heard.get(epc) or self.silent.pop(epc, self.unknown)
            self.heard[epc] = after(before, channels, True)
            self.troubled |= before.misses > 0
        for epc in attempt.silent:
            if epc in self.heard:
                self.heard[epc] = after(self.heard[epc], channels, False)
                self.troubled |= self.heard[epc].misses > 0
            else:
                self.silent[epc] = after(self.silent.get(epc, self._unasked), channels, False)
        if attempt.open:
            self.unknown = after(self.unknown, channels, False)
        if attempt.silent and not attempt.heard:
            self._unanswered.append(attempt.silent)
        self.latest.update(attempt.heard)
        self.tunings.update(attempt.tunings)
        self._reads += attempt.reads
        self._faults += attempt.faults
        self.troubled |= attempt.faults > 0

    def forget(self, epcs: Iterable[str]) -> None:
        """Tags that no longer matter."""
        for epc in epcs:
            self.silent.pop(epc, None)
            self.heard.pop(epc, None)

    def suspects(self) -> dict[str, float]:
        """A lost frame silences a whole attempt. A tag of each, with the chance of that by luck."""
        runs = [run for run in self._unanswered if run[-1] in self.silent]
        others = max(0, len(self.silent) - sum(map(len, runs)))
        share = (others + 1) / (others + len(self.heard) + 2)
        return {run[-1]: share ** len(run) for run in sorted(runs, key=len, reverse=True)}

    def apart(self, groups: Sequence[Sequence[str]]) -> list[int]:
        """The places of the groups that may be hard to hear, whatever the other tags showed.

        A product stands in one spot. So if its tags fare badly, against the odds, the others are
        no controls for them: only the attempts on its own silent tags show that they are gone.
        """
        easy = {epc for epc, history in self.heard.items() if not history.misses}
        tags, found = len(self.heard) + len(self.silent), []
        for place, group in enumerate(groups if self.channels > 1 else ()):
            silent = [self.silent[epc] for epc in group if epc in self.silent]
            if all(each.cycles for each in silent):
                continue
            hard = min(CONTROLS, sum(epc not in easy for epc in group))
            by_luck = _by_luck(hard, len(group), tags - len(easy), tags) * len(groups)
            if by_luck < DOUBT < DEEPEST ** sum(each.attempts for each in silent):
                found.append(place)
        return found

    def unlike_the_rest(self, epcs: Collection[str]) -> bool:
        """Whether so many of these are among the hardest to hear that the rest are no controls."""
        if self.channels == 1 or not self.troubled or self.exhausted:
            return False
        own = sorted(self.heard[epc].hearing for epc in epcs if epc in self.heard)
        every = sorted(each.hearing for each in self.heard.values())
        return any(
            _by_luck(n, len(own), bisect(every, hearing), len(every)) < DOUBT
            for n, hearing in enumerate(own[:CONTROLS], start=1)
        )

    @property
    def posterior(self) -> Posterior:
        heard, silent = Counter[tuple[int, int, bool]](), Counter[int]()
        for history, count in Counter(self.heard.values()).items():
            heard[history.hits, history.misses, history.missed_first] += count
        unheard = self.silent.values() if self._listed else [self.unknown]
        for history, count in Counter(unheard).items():
            silent[int(history.attempts + 0.25)] += count
        # Tags that are read are the easy ones, so Reads weigh no more than one set of controls.
        weight = CONTROLS / max(CONTROLS, self._reads + self._faults)
        trials = round(weight * self._reads, 1), round(weight * self._faults, 1)
        tags = tuple(sorted(heard.items())), tuple(sorted(silent.items()))
        return weigh(Counts(self.channels, *tags, *trials, self._listed))

    @property
    def settled(self) -> bool:
        """Whether few of the tags are there but unheard, and few of the silent ones."""
        if not (self.silent and self.heard):
            return not self.silent
        hidden = self.posterior.unheard.mean
        return hidden <= min(RISK * len(self.heard), len(self.silent) / 10)

    @property
    def most_unheard(self) -> float:
        """Air that has shown trouble may be of a kind that is not weighed, so it gets a margin."""
        return self.posterior.unheard.quantile(1 - DOUBT / (10 if self.troubled else 1))

    def room_to_hide(self, risk: float) -> float:
        """How many of the silent tags could be among the hardest to hear, and leave no trace.

        Controls cannot show a few such tags among easy ones. Only asking for them again does.
        """
        if self.channels == 1 or self.exhausted:
            return 0
        again = fmean(each.attempts - 1 for each in self.silent.values()) * len(self.antennas)
        return log(risk, DEEPEST) / again if again > 0 else inf

    def sure_of(self, matches: int, share: float = 0.99) -> bool:
        """Whether that many tags are this share of those in reach that are like them."""
        if not self.heard or (self._listed and not self.silent):
            return bool(self.heard)
        posterior = self.posterior
        unheard = posterior.unheard_beside(matches).chance_above(matches * (1 - share) / share)
        return (self.exhausted or unheard <= DOUBT) and posterior.missed <= RISK

    @property
    def exhausted(self) -> bool:
        """Whether the channels of a reader that hops have all been tried."""
        unheard = self.silent.values() if self._listed else [self.unknown]
        return self.channels > 1 and all(history.cycles for history in unheard)

    @property
    def bounded(self) -> bool:
        """Whether the silent tags were asked on enough channels to say how many can be there."""
        most = (self.channels > 1 and each.attempts > PATIENCE for each in self.silent.values())
        return self.settled or self.exhausted or not self.troubled or all(most)

    @property
    def hopeless(self) -> bool:
        """Whether it would take nearly every channel to hear the tags, or nothing gets through."""
        return self.posterior.chance_of_missing(0.01, PATIENCE) > 0.9

    @property
    def hearing(self) -> Hearing | None:
        if not (self.heard and self.tunings):
            return None
        antennas, channels = map(set, zip(*self.tunings, strict=True))
        return Hearing(round(self.posterior.hearing, 3), len(channels), len(antennas))


def _by_luck(least: int, drawn: int, some: int, tags: int) -> float:
    """At most the chance that, of tags `drawn` at random, `least` or more are among `some`."""
    return comb(drawn, least) * comb(some, least) / comb(tags, min(least, tags))
