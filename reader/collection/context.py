"""One job on one interrogator: what it is given, and what it has cost."""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from reader.interrogator import Interrogator
from reader.lists.tag_list import TagList
from reader.meter import Meter, Tracer
from reader.options import SurveyOptions
from reader.presence.confirming import SPARE_SHARE, Asker, confirm_sample
from reader.presence.ledger import Ledger
from reader.result import BitCounts, Seconds
from wire.gen2.timing import paper_seconds, profile_named

# Given a silent tag, and whether its category has an answer: must its silence be certain?
Insist = Callable[[str, bool], bool]
# Called with the work that is done, and its total.
Progress = Callable[[int, int], object]


def random_of(seed: int, survey: int) -> np.random.Generator:
    """Return the random generator of one survey in a run. Each survey's is independent."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(survey,)))


class _Stopwatch:
    """Adds up the host's time, in `seconds`, over the periods for which it is switched on."""

    seconds = 0.0
    since: float | None = None

    def switch(self, on: bool) -> bool:
        """Start or stop the stopwatch, and return whether it was running before."""
        now, before = time.perf_counter(), self.since
        self.seconds += 0 if before is None else now - before
        self.since = now if on else None
        return before is not None


@dataclass(frozen=True)
class Context:
    """Everything that one job needs while it runs, and the means to say what it has cost.

    Attributes:
        tag_list: The tags that the job is about.
        options: The user's options, fitted to the list and to the reader's limits.
        random: Draws the samples.
        meter: Counts the bits and the air time.
        interrogator: What talks to the tags.
        turn: A number that goes up by one at each survey of a run, and at each retry. Panels take
            turns by it.
        progress: Is told how much of the work is done.
        insist: Says which silent tags must be asked on every antenna and channel.
        reads: Whether tags' memory is read. False where a tag's EPC says all that the job needs.
    """

    tag_list: TagList
    options: SurveyOptions
    random: np.random.Generator
    meter: Meter
    interrogator: Interrogator
    turn: int
    progress: Progress | None = None
    insist: Insist | None = None
    reads: bool = True  # False where a tag's EPC says all that the job needs
    _stopwatch: _Stopwatch = field(default_factory=_Stopwatch)

    @classmethod
    def begin(
        cls,
        tag_list: TagList,
        interrogator: Interrogator,
        options: SurveyOptions,
        seed: int,
        survey: int = 0,
        trace: Tracer | None = None,
        progress: Progress | None = None,
    ) -> "Context":
        """Start a job on the interrogator, and return its context.

        `survey` numbers the surveys of a run. Survey 0 expects tags that have just powered up.
        """
        meter = interrogator.begin_survey(profile_named(options.profile), trace, survey)
        limits = filter(None, (options.max_filters, interrogator.abilities.max_filters))
        tag_list, options = replace(options, max_filters=min(limits, default=None)).over(tag_list)
        tag_list = interrogator.locating(tag_list)
        random, interrogator.on_tag = random_of(seed, survey), None
        return cls(tag_list, options, random, meter, interrogator, seed + survey, progress)

    def follow(self, wanted: Collection[str], total: int) -> None:
        """From now on, report progress as the share of the wanted tags that has been heard.

        That share is scaled so that it reaches `total` when all have been heard.
        """
        heard, progress = set(), self.progress

        def on_tag(epc: str) -> None:
            """Report progress if this is a wanted tag that had not been heard yet."""
            if progress and epc in wanted and epc not in heard:
                heard.add(epc)
                progress(total * len(heard) // len(wanted), total)

        self.interrogator.on_tag = on_tag if progress else None

    @contextmanager
    def planning(self, on: bool = True) -> Iterator[None]:
        """Count the host's time inside this block as planning.

        With `on=False`, leave a block out of the planning that surrounds it.
        """
        before = self._stopwatch.switch(on)
        try:
            yield
        finally:
            self._stopwatch.switch(before)

    @property
    def raw_frames(self) -> bool:
        """Whether optc itself sends every frame, as on a bit-level link but not over LLRP."""
        return self.interrogator.abilities.raw_frames

    @property
    def recovers(self) -> bool:
        """Whether silent tags are asked again. Only a bit-level link can turn that off."""
        return self.options.recovery or not self.raw_frames

    def ledger(self) -> Ledger:
        """Return an empty ledger of the interrogator's tunings."""
        ledger = Ledger(ports := self.interrogator.ports(self.options))
        readers = {port.reader for port in ports}
        ledger.homes = {epc: url for epc, url in self.tag_list.readers.items() if url in readers}
        return ledger

    @property
    def clock_us(self) -> float:
        """The job's time so far, on the reader's clock if it has one, and else in air time."""
        reader = self.interrogator.survey_seconds()
        return self.meter.air_us if reader is None else 1e6 * reader

    def confirm(
        self,
        asker: Asker,
        random: np.random.Generator,
        since_us: float,
        answered: Callable[[str], bool],
    ) -> None:
        """Ask again for the drawn tags that have not answered.

        Args:
            asker: Its ledger holds the protocol's own attempt.
            random: Kept apart from the generator that draws samples.
            since_us: What `clock_us` was when that attempt began.
            answered: Says of a tag whether its category has an answer.
        """
        insist = self.insist
        with self.planning():
            confirm_sample(
                asker,
                random,
                spare_us=SPARE_SHARE * (self.clock_us - since_us),
                # Where every bit is measured and no channel fades, that cost is a promise.
                spot_check=self.raw_frames and len(asker.ledger.tunings) == 1,
                thorough=self.options.thorough,
                insist=insist and (lambda epc: insist(str(epc), answered(str(epc)))),
            )

    def bits(self, bounds: tuple[float, float, float] = (0.0, 0.0, 0.0)) -> BitCounts:
        """Return the bits sent and received so far, with the three bounds that `BitCounts` has."""
        meter = self.meter
        kinds = meter.sampling, meter.setup, meter.framing, meter.collection
        return BitCounts(*kinds, meter.downlink, meter.uplink, *bounds)

    def seconds(self) -> Seconds:
        """Return the job's times so far.

        A reader's own clock keeps running while the host plans. So with such a clock, only the
        time before the first request is added to the total.
        """
        air, planning = self.meter.air_us / 1e6, self._stopwatch.seconds
        reader = self.interrogator.survey_seconds()
        total = air + planning if reader is None else reader + self.interrogator.lead_seconds
        return Seconds(paper_seconds(self.meter.sampling), air, planning, reader, total=total)
