"""The ledger: what was asked on which tunings, and what was heard. It has no model of the air.

Silence has two causes besides absence, and the ledger keeps them apart.

A tag may be deaf on a tuning, and asking there again does not help. Nothing that other tags do
says how likely that is, so the ledger only counts the tunings that were covered. Where some were
not, it assumes the worst: that each hidden tag answers on just one of them.

A frame may be lost by chance, and then asking again does help. Tags that are known to be there
measure how often that happens, and so how many times each tuning must be asked.
"""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from math import ceil, factorial, inf, log
from typing import Any, NamedTuple

from reader.estimates.missing_rate import MissingRate
from reader.wording import counted

_EASY = 0.95
_WHAT_HELPS = "more antennas, nearer ones or more power would help"


def what_helps(*, thorough: bool) -> str:
    """Return advice, as part of a sentence, on how to hear more tags.

    It suggests `--thorough` unless the job was already `thorough`.
    """
    return _WHAT_HELPS if thorough else f"--thorough asks on every channel, and {_WHAT_HELPS}"


@dataclass(frozen=True)
class Hearing:
    """How easily a job heard its tags, and how many antennas and channels it tried.

    A real tag answers on some antennas and channels and not on others, so a job asks silent tags
    again elsewhere. A low `share` means that this was often needed. Some tags may then be out of
    every antenna's reach, and a survey counts those as missing.

    Attributes:
        share: Of the tags that were heard in the end, the share from 0 to 1 that answered the first
            time they were asked. It is 1 if the only latecomers may just have lacked the category
            ID or panel bit by which they were first asked.
        channels: How many channels were used. With several readers, each one's count separately.
        antennas: How many antennas were used.
        covered: The share of the tunings, from 0 to 1, on which the question was asked, or on which
            a survey asked its silent tags. A tuning is one antenna on one channel. If no tag stayed
            silent, it is the share that was used at all. None in a result from before 0.4.0.
    """

    share: float
    channels: int
    antennas: int
    covered: float | None = None

    @property
    def remark(self) -> str | None:
        """Two sentences that say tags are hard to hear and what helps, or None if they are not.

        Tags count as hard to hear when `share` is under 95%.
        """
        if self.share >= _EASY:
            return None
        return (
            f"Tags are hard to hear: one attempt reaches about {self.share:.0%} of those that were "
            f"heard ({counted(self.channels, 'channel')} and {counted(self.antennas, 'antenna')} "
            f"tried). {_WHAT_HELPS.capitalize()}."
        )


def remark_on(hearing: Hearing | None, rate: MissingRate | None = None) -> str | None:
    """Return a result's `Hearing.remark`, if it has one, and what that means for a missing rate."""
    remark = hearing.remark if hearing else None
    if remark and rate and rate.silent:
        return f"{remark} A tag that no antenna reaches counts as missing."
    return remark


RISK = 0.01  # the chance that a statement is wrong
MOST_REPEATS = 24  # on one tuning. Air that would need more is too bad to say anything

# What is asked for: a tag by its EPC, or a pass that any number of tags may answer.
Subject = Hashable


class Port(NamedTuple):
    """A reader and one of its antennas. As in LLRP, antenna 0 is all of them."""

    reader: str
    antenna: int


class Tuning(NamedTuple):
    """A reader, one of its antennas, and a channel from 1. A job's only reader is named ""."""

    reader: str
    antenna: int
    channel: int

    @property
    def port(self) -> Port:
        """The reader and the antenna, without the channel."""
        return Port(self.reader, self.antenna)


class Attempt(NamedTuple):
    """A record of asking for some tags or passes once, and of what came of it.

    Attributes:
        asked: The subjects. A tag whose turn was garbled is left out, as it did not keep silent.
        ports: Where the attempt was sent.
        covered: The tunings on which it certainly ran from start to end.
        heard: Each tag that answered, with the tuning that heard it.
        faults: How many exchanges went visibly wrong, such as a Read with no reply.
        by_stored_data: Whether tags were selected by a category ID or a panel bit. A tag that was
            never provisioned keeps silent to that, however well it can be heard.
    """

    asked: Sequence[Subject]
    ports: Collection[Port]
    covered: Collection[Tuning]
    heard: Mapping[str, Tuning]
    faults: int = 0
    by_stored_data: bool = False


def joined(attempts: Sequence[Attempt], epcs: Sequence[str]) -> Attempt:
    """Combine several attempts, which shared these tags out among them, into one.

    A tuning counts as covered only if every one of the attempts covered it.
    """
    covered = set.intersection(*({*each.covered} for each in attempts)) if attempts else set()
    heard = {epc: each.heard[epc] for each in attempts for epc in epcs if epc in each.heard}
    return Attempt(epcs, (), covered, heard)


class Ledger:
    """The record of one job's attempts.

    Args:
        channels: How many channels each port has.
        for_sure: Whether the job is to leave out no tag at all. A survey may leave out the odd
            one in bad air, since its interval allows for that.

    Attributes:
        homes: The reader that usually hears each tag, as far as the list says.
        heard: Each tag that was heard, with the first tuning that heard it.
        pending: The tags that have kept silent so far, and the passes, which are never done with.
        anyone_heard: Whether any tag has answered, if only as a control.
        late: How many of the heard tags were missed by the first attempt on their port.
        silences: The subjects of each attempt that nobody answered.
        trials: How many times a tag was asked on a tuning that is known to reach it.
        vain_controls: How many times controls were asked and gave no trial.
        faults: How many exchanges went visibly wrong.
    """

    def __init__(self, channels: Mapping[Port, int], *, for_sure: bool = False) -> None:
        self.channels, self._for_sure = dict(channels), for_sure
        self.homes: Mapping[Any, str] = {}
        self.heard: dict[str, Tuning] = {}
        self.pending: dict[Subject, None] = {}
        self.silences: list[Sequence[Subject]] = []
        self.late = self.trials = self.vain_controls = self.faults = 0
        self.anyone_heard = False
        self._asks = {tuning: Counter[Subject]() for tuning in self.tunings}
        self._sent = {port: set[Subject]() for port in channels}
        self._sent_only_by_data = {port: set[Subject]() for port in channels}
        self._air_missed_a_tag = False  # whether a tag was late that no missing data can excuse
        self._used: set[Tuning] = set()
        self._lost = 0  # of the trials
        self._most_misses = 0  # of a tag, on a tuning that then heard it after all
        self._looks = 0
        self._untried_at_look: dict[Port, float] = {}

    @property
    def tunings(self) -> list[Tuning]:
        """Every channel of every port."""
        return [Tuning(*port, n + 1) for port, size in self.channels.items() for n in range(size)]

    def _own(self, tuning: Tuning) -> Tuning:
        """Return the ledger's own name for a tuning that a driver has reported.

        Antennas that cannot be asked separately are one port here, with antenna 0.
        """
        port = tuning.port if tuning.port in self.channels else Port(tuning.reader, 0)
        return Tuning(*port, (tuning.channel - 1) % self.channels.get(port, 1) + 1)

    def note(self, attempt: Attempt) -> None:
        """Record an attempt. A tag that has been heard once stays heard."""
        passes = [each for each in attempt.asked if not isinstance(each, str)]
        places = {where: self._own(where) for where in {*attempt.heard.values()}}
        for epc, where in attempt.heard.items():
            if epc not in self.heard:
                self.heard[epc] = tuning = places[where]
                if passes or epc in self.pending:
                    self._note_find(passes or [epc], tuning)
                    self.pending.pop(epc, None)
        silent = [each for each in attempt.asked if each not in self.heard]
        self.pending |= dict.fromkeys(silent)
        for port in attempt.ports:
            if attempt.by_stored_data:
                self._sent_only_by_data[port].update({*silent} - self._sent[port])
            elif self._sent_only_by_data[port]:
                self._sent_only_by_data[port].difference_update(silent)
            self._sent[port].update(silent)
        # A tag that lacks the data may answer to its EPC on this very tuning, and on no other.
        covered = () if attempt.by_stored_data and len(self._asks) > 1 else attempt.covered
        for tuning in {*map(self._own, covered)} & self._asks.keys():
            self._asks[tuning].update(silent)
        if silent and len(silent) == len(attempt.asked):
            self.silences.append(silent)
        self._used.update(attempt.covered, places)
        self.anyone_heard |= bool(places)
        self.faults += attempt.faults

    def _note_find(self, subjects: Sequence[Subject], tuning: Tuning) -> None:
        """Record whether a newly heard tag had been missed before, and how often on this tuning.

        `subjects` holds the tag's EPC, or else the passes that it has answered.
        """
        if tuning in self._asks:
            if self._sent[tuning.port].issuperset(subjects):
                self.late += 1
                self._air_missed_a_tag |= self._sent_only_by_data[tuning.port].isdisjoint(subjects)
            misses = min(self._asks[tuning][each] for each in subjects)
            self._most_misses = max(self._most_misses, misses)

    def note_controls(self, once: Attempt, twice: Attempt) -> None:
        """Measure lost frames by two like attempts on one tuning.

        A tag that either of them heard, or that was asked for by name on a tuning that has heard
        it before, is in reach. So each attempt that missed it has lost a frame.
        """
        self._used.update(once.heard.values())
        self.anyone_heard |= bool(once.heard or twice.heard)
        both = {*map(self._own, once.covered)} & {*map(self._own, twice.covered)}
        one_channel = max(self.channels.values()) == 1
        known = {s for s in once.asked if one_channel or self.heard.get(str(s)) in both}
        either = once.heard.keys() | twice.heard.keys()
        if not (both and (known or either)):
            self.vain_controls += 1
            return
        never = 2 * len(known - either)
        self.trials += len(once.heard) + len(twice.heard) + never
        self._lost += len(once.heard.keys() ^ twice.heard.keys()) + never

    def forget(self, subjects: Iterable[Subject]) -> None:
        """Drop subjects that no longer matter, with the record of where they were asked."""
        for each in [each for each in subjects if each in self.pending]:
            del self.pending[each]
            for asks in self._asks.values():
                del asks[each]

    def asks(self, subject: Subject, tuning: Tuning) -> int:
        """Return how many attempts on this subject have covered this tuning."""
        return self._asks[tuning][subject]

    def was_sent(self, subject: Subject, port: Port) -> bool:
        """Return whether this subject has gone out on this port, on whatever channels."""
        return subject in self._sent[port]

    # Lost frames

    @property
    def loses_frames(self) -> bool:
        """Whether a tag has kept silent on a tuning that is known to reach it."""
        return bool(self._lost or self._most_misses)

    @property
    def troubled(self) -> bool:
        """Whether there is any sign that frames may get lost."""
        return bool(self.faults) or self.loses_frames

    @property
    def loss(self) -> float:
        """The chance, on the high side, that an attempt misses a tag which its tuning reaches."""
        if self.loses_frames:
            return MissingRate.of(self._lost, self.trials, 0.8).high if self.trials else 0.5
        # No loss was seen, so suppose that half a tag was lost among all that answered.
        return 0.5 / (1 + self.trials + (0 if self.faults else len(self.heard)))

    @property
    def _at_risk(self) -> int:
        """About how many tags may depend on a single tuning."""
        return 1 + (self.late if max(self.channels.values()) > 1 else len(self.heard))

    @property
    def repeats(self) -> int:
        """How many times to ask on each tuning, so that lost frames should hide no tag."""
        risk = 10 * RISK if self.loses_frames and not self._for_sure else RISK
        by_loss = log(risk / self._at_risk) / log(self.loss) if self.loss < 1 else inf
        # A tag that turned up after n misses shows that n + 1 asks can be too few for the next.
        by_finds = self._most_misses + 2 if self._most_misses else 0
        least = 2 if self._for_sure else 1  # a single ask could not show that frames get lost
        return ceil(min(MOST_REPEATS + 1, max(least, by_loss, by_finds)))

    @property
    def too_lossy(self) -> bool:
        """Whether so many frames get lost that no reasonable number of repeats makes up for it."""
        return self.repeats > MOST_REPEATS

    @property
    def most_lost(self) -> int:
        """The most pending tags that lost frames alone may have hidden, by a Poisson bound."""
        loss, chances = self.loss, []
        for each in self.pending:
            asks = [n for asks in self._asks.values() if (n := asks[each])]
            chances.append(loss ** min(asks, default=1))
        mean = self._at_risk * sum(chances) / max(1, len(chances))
        if mean > MOST_REPEATS:
            return len(self.pending)
        return next(n for n in count() if mean ** (n + 1) / factorial(n + 1) <= RISK)

    # Tunings that were not covered

    def _untried(self, port: Port) -> float:
        """The share of this port's channels on which a pending subject has not been asked."""
        size = self.channels[port]
        asked = (self._asks[Tuning(*port, n + 1)].keys() & self.pending.keys() for n in range(size))
        return 1 - sum(map(len, asked)) / (size * len(self.pending)) if self.pending else 0

    @property
    def covered(self) -> float:
        """The share of the tunings on which what is pending was asked; or, if nothing is, used."""
        if not self.pending:
            return len({*map(self._own, self._used)}) / len(self._asks)
        untried = sum(size * self._untried(port) for port, size in self.channels.items())
        return 1 - untried / len(self._asks)

    @property
    def complete(self) -> bool:
        """Whether all that is pending was asked on every tuning, as often as lost frames need."""
        repeats = self.repeats
        return all(asks[each] >= repeats for asks in self._asks.values() for each in self.pending)

    def look(self) -> None:
        """Start counting anew the tunings that find no tag, for `most_hidden`.

        Call it before trying further channels, and again whenever one of them finds a tag.
        """
        self._looks += 1
        self._untried_at_look = {port: self._untried(port) for port in self.channels}

    @property
    def most_hidden(self) -> float:
        """The most groups of tags that may be there, but answer only on tunings not yet tried.

        A group is any set of tags that all answer on the same single tuning, as a product's may.
        If the k tunings since the last `look` found no tag and u are still untried, n such groups
        would all have been missed with a chance of at most (u / (u + k)) ** n. The job stops at
        the first look that goes well, so the looks share the risk: 1/2 of it, 1/6, 1/12 and so on.
        """
        untried = {port: share for port in self.channels if (share := self._untried(port))}
        if not untried:
            return 0
        missed = max(now / self._untried_at_look.get(port, now) for port, now in untried.items())
        missed += (1 - missed) * self.loss
        if missed >= 1:
            return inf
        return int(log(RISK / (self._looks * (self._looks + 1))) / log(missed))

    @property
    def hearing(self) -> Hearing | None:
        """How well tags were heard, as results state it. None if no tag answered at all."""
        if not self.anyone_heard:
            return None
        late = self.late if self._air_missed_a_tag else 0
        return Hearing(
            share=round(1 - late / max(1, len(self.heard)), 3),
            channels=len({(each.reader, each.channel) for each in self._used}),
            antennas=len({each.port for each in self._used}),
            covered=min(round(self.covered, 3), 1 if self.covered == 1 else 0.999),
        )
