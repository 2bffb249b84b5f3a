"""Reading a span of memory from tags, and asking again where an answer left doubt."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from reader.drivers.llrp.access.spans import Reads, Span, SpanOutcome
from reader.drivers.llrp.access_specs import read_spec
from reader.drivers.llrp.inventories import Inventories
from reader.drivers.llrp.reports import TagReport
from reader.drivers.llrp.requests import Request, by_epc
from reader.drivers.llrp.rospecs import OWN_IDS
from reader.drivers.llrp.session import Session
from reader.selects.plan import NO_READS, TagSpec

_MOST_VISITS = 16
_MOST_SILENCES = 2
# For a job of more tags than this, it pays to learn from a few how long their banks are.
_MANY_TAGS, _FEW_TAGS = 32, 2


class WordReader:
    """Reads one span from the tags of one job, and keeps the outcome of every Read."""

    def __init__(self, session: Session, inventories: Inventories, span: Span) -> None:
        self._session, self._inventories, self.span = session, inventories, span
        self._outcomes: dict[str, list[SpanOutcome]] = defaultdict(list)
        self._reads_nothing = False
        self._visited_at: dict[str, int] = {}  # how many outcomes it had before its last visit

    def begin(
        self, tags: float, antennas: Sequence[int], tag_specs: Sequence[TagSpec] | None = None
    ) -> None:
        """Set up the reader to read each tag that it inventories from now on.

        `tags` is about how many that will be. If they are many and their banks' length is unknown,
        a few are read first to learn it.
        """
        span, self._reads_nothing = self.span, tag_specs == NO_READS
        if self._reads_nothing:
            self._session.use([])
            return
        if span.searching and not span.usual_lengths and tags > _MANY_TAGS:
            self._use(span.first_reads())
            for event in self._inventories.run([Request((), tags, _FEW_TAGS)], antennas):
                if isinstance(event, TagReport):
                    self.note(event)
            if not span.usual_lengths:
                list(self.settle())
            self._outcomes.clear()
            self._visited_at.clear()
        self._use(span.first_reads(), tag_specs)

    def _use(self, reads: Reads, tag_specs: Sequence[TagSpec] | None = None) -> None:
        self._reads = reads
        bank, operations = self.span.layout.bank, self.span.operations(reads)
        numbered = zip(OWN_IDS, tag_specs or [TagSpec(0, 0, 0)], strict=False)
        self._session.use([read_spec(n, bank, operations, tags) for n, tags in numbered])

    def note(self, report: TagReport) -> SpanOutcome:
        """Record the Reads in a tag's report, and return their outcome."""
        epc = report.sighting.epc
        if self._reads_nothing:
            return SpanOutcome(report.sighting, epc, whole=True)
        outcome = self.span.note(report, self._reads, self._given(epc) if self._reads.start else "")
        self._outcomes[epc].append(outcome)
        return outcome

    def _given(self, epc: str) -> str:
        return max((outcome.words for outcome in self._outcomes[epc]), key=len, default="")

    def in_doubt(self, epcs: Iterable[str]) -> list[str]:
        """Return those of the EPCs whose words are still uncertain."""
        return [epc for epc in epcs if self._unsettled(epc) or self._may_hide_a_twin(epc)]

    def _unsettled(self, epc: str) -> bool:
        """Return whether a tag replied to a Read, yet is not known to hold or lack the span."""
        outcomes = self._outcomes[epc]
        replied = any(outcome.tried and not outcome.lost for outcome in outcomes)
        return replied and all(self.span.value(outcome) is None for outcome in outcomes)

    def _may_hide_a_twin(self, epc: str) -> bool:
        """Return whether two tags may share this EPC: an antenna both read it and failed to."""
        latest = self._outcomes[epc][self._visited_at.get(epc, 0) :]
        if len(latest) < 2:
            return False
        read = {o.sighting.antenna for o in latest if self.span.value(o) is not None}
        unread = (o for o in latest if self.value(o) is None and self.span.failed(o))
        return any(outcome.sighting.antenna in read for outcome in unread)

    def value(self, outcome: SpanOutcome) -> str | None:
        """Return what `Span.value` does, but allow for a twin with a shorter bank.

        `Span.value` assumes one length for each EPC, although several tags may share an EPC.
        """
        value, outcomes = self.span.value(outcome), self._outcomes[outcome.sighting.epc]
        if value is not None or not outcome.words or self._unsettled(outcome.sighting.epc):
            return value
        longer = (each.words for each in outcomes if len(each.words) > len(outcome.words))
        if any(words.startswith(outcome.words) for words in longer):
            return None
        return self.span.shown(outcome.words)

    def settle(self) -> Iterator[SpanOutcome]:
        """Ask each tag in doubt again, on the antenna that last heard it."""
        visits, silences = Counter[str](), Counter[str]()
        doubted: list[str] = []
        while True:
            # A bad CRC that comes to light can bring a settled tag back into doubt.
            for among in (doubted, list(self._outcomes)):
                hopeful = (e for e in among if visits[e] < _MOST_VISITS)
                if doubted := self.in_doubt(e for e in hopeful if silences[e] < _MOST_SILENCES):
                    break
            else:
                return
            given = {epc: self._given(epc) if self._unsettled(epc) else "" for epc in doubted}
            reads, epcs = self.span.next_reads(given)
            self._use(reads)
            visits.update(epcs)
            self._visited_at |= {epc: len(self._outcomes[epc]) for epc in epcs}
            unheard = set(epcs)
            for outcome in self._visit(epcs):
                if outcome.tried and not outcome.lost:
                    unheard.discard(outcome.sighting.epc)
                yield outcome
            silences.update(unheard)

    def _visit(self, epcs: Sequence[str]) -> Iterator[SpanOutcome]:
        by_antenna, wanted = defaultdict(list), set(epcs)
        for epc in epcs:
            by_antenna[self._outcomes[epc][-1].sighting.antenna].append(epc)
        for antenna, heard in by_antenna.items():
            requests = by_epc(heard, self._inventories.masks_a_request)
            for event in self._inventories.run(requests, [antenna]):
                if isinstance(event, TagReport) and event.sighting.epc in wanted:
                    yield self.note(event)
