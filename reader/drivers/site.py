"""Several commercial readers that work as one. They take turns, because they share tags' flags."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import replace

from reader.interrogator import (
    NO_ANSWER,
    Abilities,
    Flags,
    Interrogator,
    PassReport,
    Sighting,
    WriteOrder,
    Written,
)
from reader.lists.layout import MemoryLayout
from reader.lists.tag_list import TagList
from reader.meter import Meter, Tracer
from reader.options import SurveyOptions
from reader.presence.confirming import Dwell
from reader.presence.ledger import Port
from reader.result import Status
from reader.selects.costs import Costs
from reader.selects.plan import Pass, TagSpec
from wire.errors import InputError, LinkError
from wire.gen2.timing import Profile

# The site numbers its antennas throughout: a reader's place times this, plus the reader's own port.
_PORTS_A_READER = 1 << 16


class Site(Interrogator):
    """Several readers that act as one interrogator with all their antennas.

    A reader that fails is left out, and is named in `readers_down`. Only when the last one has
    failed does the site raise LinkError. Each survey after the first tries the failed ones again.

    Args:
        urls: The readers.
        connect: Opens the reader at a URL.
    """

    def __init__(
        self, urls: Sequence[str], connect: Callable[[str], AbstractContextManager[Interrogator]]
    ) -> None:
        self._urls, self._connect = list(urls), connect
        self._readers: dict[str, Interrogator] = {}  # it keeps those that have failed in this job
        self._connections: dict[str, ExitStack] = {}
        self._down: dict[str, str] = {}
        self._turn: tuple[Interrogator, float] | None = None  # whose it is, and since when
        self._earlier_turns_seconds = 0.0

    def open(self, tolerated: tuple[type[Exception], ...] = (LinkError,)) -> None:
        """Connect the readers that are not connected. A `tolerated` error marks one as down."""
        for url in (url for url in self._urls if url not in self._connections):
            self._readers.pop(url, None)
            self._down.pop(url, None)
            try:
                stack = ExitStack()
                self._readers[url] = stack.enter_context(self._connect(url))
                self._connections[url] = stack
            except tolerated as error:
                self._down[url] = str(error)
        self._require_a_reader()
        self._readers = {url: self._readers[url] for url in self._urls if url in self._readers}
        each = [reader.abilities for reader in self._readers.values()]
        self.own_meter = next(iter(self._readers.values())).own_meter
        self.abilities = Abilities(
            raw_frames=False,
            max_filters=min(filter(None, (one.max_filters for one in each)), default=None),
            antennas=tuple(port.antenna for port in self.ports(SurveyOptions())),
            channels=max(one.channels for one in each),
        )

    def close(self) -> None:
        """Leave every reader as it was found."""
        with ExitStack() as closing:
            while self._connections:
                closing.push(self._connections.popitem()[1])

    # Which antenna is whose

    @property
    def readers_down(self) -> Mapping[str, str]:
        return self._down

    def _numbered(self, url: str, antenna: int) -> int:
        return self._urls.index(url) * _PORTS_A_READER + antenna

    def own_antenna(self, antenna: int) -> int:
        return antenna % _PORTS_A_READER

    def ports(self, options: SurveyOptions) -> dict[Port, int]:
        return {
            Port(url, self._numbered(url, antenna)): reader.abilities.channels
            for url, reader in self._readers.items()
            for antenna in reader.abilities.antennas
        }

    def locating(self, tag_list: TagList) -> TagList:
        antennas = {}
        for epc, url in tag_list.readers.items():
            if reader := self._readers.get(url):
                own, listed = reader.abilities.antennas, tag_list.antennas.get(epc)
                antennas[epc] = self._numbered(url, listed if listed and listed in own else own[0])
        return replace(tag_list, antennas=antennas)

    def _by_reader(self, antennas: Sequence[int]) -> dict[str, list[int]]:
        """Group these antennas by reader, under that reader's own numbers. Empty means all."""
        own: dict[str, list[int]] = {}
        for antenna in antennas or self.abilities.antennas:
            place, port = divmod(antenna, _PORTS_A_READER)
            own.setdefault(self._urls[place], []).append(port)
        return own

    def _placed(self, url: str, sighting: Sighting) -> Sighting:
        return sighting._replace(reader=url, antenna=self._numbered(url, sighting.antenna))

    # Taking turns

    def _up(self, urls: Iterable[str] | None = None) -> Iterator[str]:
        return (url for url in list(urls or self._readers) if url not in self._down)

    @contextmanager
    def _turn_of(self, url: str) -> Iterator[Interrogator]:
        """Use one reader. If it fails, the block ends quietly, unless it was the last one."""
        reader = self._readers[url]
        if self._turn is None or self._turn[0] is not reader:
            self._earlier_turns_seconds = self.survey_seconds()
            self._turn = reader, reader.survey_seconds() or 0.0
        reader.on_tag = self.on_tag
        try:
            yield reader
        except LinkError as error:
            self._down[url] = str(error)
            with suppress(LinkError):
                self._connections.pop(url).close()
            self._require_a_reader()

    def _require_a_reader(self) -> None:
        if len(self._down) == len(self._urls):
            raise LinkError("every reader is down: " + "; ".join(self._down.values()))

    def begin_survey(self, profile: Profile, trace: Tracer | None, survey: int) -> Meter:
        if survey and self._down:
            self.open(tolerated=(LinkError, InputError))
        self._turn, self._earlier_turns_seconds = None, 0.0
        self._require_a_reader()
        meters = [self._readers[url].begin_survey(profile, trace, survey) for url in self._up()]
        return meters[0]

    def survey_seconds(self) -> float:
        """Return the total time of the readers' turns, each on that reader's own clock."""
        if self._turn is None:
            return 0.0
        reader, since = self._turn
        return self._earlier_turns_seconds + (reader.survey_seconds() or 0.0) - since

    def costs(self, options: SurveyOptions, antennas: Sequence[int] = ()) -> Costs:
        """Return the first reader's costs, scaled to the antennas of all the readers."""
        own = self._by_reader(antennas)
        each = [self._readers[url].costs(options, ports) for url, ports in own.items()]
        return replace(
            each[0],
            antennas=sum(map(len, own.values())),
            # A reader that is asked for every tag finds only those of its own zone.
            present=max(max(one.present for one in each), min(1, sum(one.present for one in each))),
            measured=all(one.measured for one in each),
            dwell_us=max(one.dwell_us for one in each),
            holds_flags=all(one.holds_flags for one in each),
        )

    def tune(self, channels: Collection[int], reader: str = "") -> Dwell:
        dwell = Dwell(1)
        for url in self._up([reader] if reader else None):
            with self._turn_of(url) as tuned:
                own = range(1, tuned.abilities.channels + 1)
                dwell = tuned.tune([each for each in channels if each in own] or own)
        return dwell

    def quickest_flags(self, tags: int) -> Flags:
        """Return the way that every reader prefers for its share of the tags, or else AFRESH."""
        share = -(-tags // len(self._readers))
        ways = {self._readers[url].quickest_flags(share) for url in self._up()}
        return ways.pop() if len(ways) == 1 else Flags.AFRESH

    def end_quiet(self) -> None:
        for url in self._up():
            with self._turn_of(url) as reader:
                reader.end_quiet()

    # The jobs' work, on each reader in turn

    def run_passes(
        self,
        passes: Sequence[Pass],
        options: SurveyOptions,
        meter: Meter,
        *,
        tag_specs: Sequence[TagSpec] | None = None,
        again: bool = False,
        flags: Flags = Flags.AFRESH,
        antennas: Sequence[int] = (),
    ) -> Iterator[PassReport]:
        own, merged = self._by_reader(antennas), [PassReport(left_quiet=True) for _ in passes]
        for url in self._up(own):
            with self._turn_of(url) as reader:
                reports = reader.run_passes(
                    passes,
                    options,
                    meter,
                    tag_specs=tag_specs,
                    again=again,
                    flags=flags,
                    antennas=own[url],
                )
                for whole, report in zip(merged, reports, strict=True):
                    self._merge(url, report, whole)
        yield from merged

    def _merge(self, url: str, report: PassReport, whole: PassReport) -> None:
        whole.seen |= report.seen
        whole.read |= {epc: whole.read.get(epc) or words for epc, words in report.read.items()}
        whole.sightings += (self._placed(url, each) for each in report.sightings)
        whole.tunings.update(
            each._replace(reader=url, antenna=self._numbered(url, each.antenna))
            for each in report.tunings
        )
        whole.faults += report.faults
        whole.cut_short |= report.cut_short
        whole.left_quiet &= report.left_quiet
        if report.unseen is not Status.SILENT:
            whole.unseen = report.unseen

    def inventory(self, span: MemoryLayout | None = None, bits: str = "") -> Iterator[Sighting]:
        for url in self._up():
            with self._turn_of(url) as reader:
                yield from (self._placed(url, each) for each in reader.inventory(span, bits))

    def inventory_for(self, seconds: float) -> Iterator[Sighting]:
        for url in self._up():
            with self._turn_of(url) as reader:
                sightings = reader.inventory_for(seconds / len(self._readers))
                yield from (self._placed(url, each) for each in sightings)

    def write(self, orders: Sequence[WriteOrder]) -> Iterator[Written]:
        """Give each order to one reader after another, until a reader finds its tag."""
        waiting = {order.epc: order for order in orders}
        for url in self._up():
            with self._turn_of(url) as reader:
                for written in reader.write(list(waiting.values())) if waiting else ():
                    if written.problem != NO_ANSWER:
                        del waiting[written.epc]
                        yield written
        yield from (Written(epc, problem=NO_ANSWER) for epc in waiting)
