"""A commercial reader doing our jobs: passes, sweeps and writes."""

import logging
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from reader.interrogator import access
from reader.interrogator.abilities import Abilities
from reader.interrogator.access import Found, WriteOrder, Written
from reader.interrogator.contract import Interrogator
from reader.interrogator.passes import PassReport
from reader.links.llrp import specs
from reader.links.llrp.capabilities import RadioSettings
from reader.links.llrp.connection import Connection
from reader.links.llrp.counting import count
from reader.links.llrp.passes import Passes, note
from reader.links.llrp.reports import TagReport
from reader.links.llrp.session import Session
from reader.lists.layout import MemoryLayout
from reader.meter import Meter, Tracer
from reader.options import SurveyOptions
from reader.selects.costs import Costs
from reader.selects.plan import Pass, TagSpec, chain, whole_epc
from wire.gen2.commands import Select
from wire.gen2.timing import Profile
from wire.llrp import enums, params

_WriteResult = enums.C1G2WriteResultType
_PROBLEMS: dict[int, str] = {
    _WriteResult.Tag_Memory_Overrun_Error: access.TOO_SMALL,
    _WriteResult.Tag_Memory_Locked_Error: access.LOCKED,
    _WriteResult.Insufficient_Power: access.TOO_WEAK,
    _WriteResult.No_Response_From_Tag: access.NO_ANSWER,
    _WriteResult.Nonspecific_Reader_Error: access.NO_ANSWER,
}


_log = logging.getLogger("optc")
_QUIET_TAGS = 10  # an inventory is over after the time of this many tags with no new one
_MAX_LOOKS = 16  # tags on the move would keep turning up for ever
_CROWD_TAGS = 100  # time for that many, where other EPCs begin with the one to write
_LONGEST_QUIET_MS = 60_000


class LlrpReader(Interrogator):
    def __init__(self, session: Session) -> None:
        self._session, self._passes = session, Passes(session)
        self.abilities = Abilities(
            raw_frames=False,
            max_filters=session.capabilities.max_filters,
            antennas=session.antennas,
            channels=session.capabilities.channels,
        )
        self._started_us: Callable[[], float] | None = None
        self._session_checked = not session.radio.session

    def begin_survey(self, profile: Profile, trace: Tracer | None, survey: int) -> Meter:
        self._started_us = None
        self._passes.begin_survey()
        return Meter(None, self._session.profile or profile)

    def survey_seconds(self) -> float:
        now_us = self._session.clock.mark()()
        return 0.0 if self._started_us is None else max(0.0, now_us - self._started_us()) / 1e6

    def costs(self, options: SurveyOptions) -> Costs:
        return self._passes.costs(options.info_words)

    def run_passes(
        self,
        passes: Sequence[Pass],
        options: SurveyOptions,
        meter: Meter,
        *,
        tag_specs: Sequence[TagSpec] | None = None,
        again: bool = False,
        antennas: Sequence[int] = (),
    ) -> Iterator[PassReport]:
        session = self._session
        for each in passes:
            specs.check_selects(each.selects, session.capabilities.max_filters)
        if self._started_us is None:
            self._started_us = session.clock.mark()
        self._check_session()
        if not any(each.tags or each.expected is not None for each in passes):
            session.use([])
            yield from map(self._whoever_answers, passes)
            return
        session.use(specs.read_specs(session.capabilities, options.layout, tag_specs))
        room = session.capabilities.max_op_specs
        reads = specs.read_pieces(options.info_address, options.info_words, room)
        radio = session.radio
        session.radio = replace(radio, antennas=tuple(antennas) or radio.antennas)
        try:
            for each, report in self._passes.run(passes, options.layout):
                count(meter, each, report, reads, again=again)
                yield report
        finally:
            session.radio = radio
        if tag_specs:
            session.use([])
        session.check_antennas()

    def _whoever_answers(self, each: Pass) -> PassReport:
        report = PassReport()
        for sighting in self._until_quiet(each.selects):
            note(report, sighting)
        return report

    def _until_quiet(self, selects: tuple[Select, ...]) -> Iterator[TagReport]:
        """Looks, an ROSpec each so that session 0 starts afresh, until one brings nothing new."""
        session, report = self._session, PassReport()
        for _ in range(_MAX_LOOKS):
            known = len(report.seen) + len(report.read)
            # By the clock alone, a look must be long enough for all the tags known so far.
            tags = _QUIET_TAGS if session.observing else max(_QUIET_TAGS, len(report.seen))
            for event in session.run(
                [specs.Look(selects, min(session.wait_ms(tags), _LONGEST_QUIET_MS))]
            ):
                if isinstance(event, TagReport):
                    note(report, event)
                    yield event
            if len(report.seen) + len(report.read) == known:
                return

    def _check_session(self) -> None:
        """Leave a session in which tags answer only once. No filter can select them again."""
        session, asked = self._session, self._session.radio
        if self._session_checked:
            return

        def heard(selects: tuple[Select, ...], **ending: int) -> set[str]:
            events = session.run([specs.Look(selects, session.wait_ms(1), **ending)])
            return {event.epc for event in events if isinstance(event, TagReport)}

        session.use([])
        session.radio = replace(asked, session=0)
        anyone = min(heard((), tag_count=1), default=None)
        session.radio = asked
        if anyone is None:
            return
        self._session_checked = True
        just_that = chain([whole_epc(anyone, assert_sl=True)], None)
        if sum(anyone in heard(just_that, rounds=4) for _ in range(3)) < 2:
            session.radio = replace(asked, session=0)
            _log.warning(
                f"in session {asked.session} this reader leaves a tag quiet once it has been read "
                "(single target), so it would pass for missing; optc uses session 0 instead"
            )

    def sweep(self, *, user_words: int | None = None) -> Iterator[Found]:
        self._check_session()
        span = MemoryLayout(info_address=0, info_words=user_words or 0)
        reads = specs.read_specs(self._session.capabilities, span)
        self._session.use([] if user_words is None else reads)
        for sighting in self._until_quiet(()):
            yield Found(sighting.epc, sighting.words, sighting.heard._replace(words=sighting.words))
        self._session.check_antennas()

    def write(self, orders: Sequence[WriteOrder]) -> Iterator[Written]:
        self._check_session()
        session, reader = self._session, self._session.capabilities
        size = min(reader.max_ai_specs, reader.max_access_specs)
        for start in range(0, len(orders), size):
            batch = orders[start : start + size]
            session.use(
                [specs.write_spec(reader, specs.OWN_IDS[n], each) for n, each in enumerate(batch)]
            )
            waiting = {order.epc: order for order in batch}
            others = yield from self._seek(batch, waiting, tag_count=1)
            # Other tags can match the mask, and one that answers first ends the look.
            if crowded := [order for epc, order in waiting.items() if others[epc]]:
                yield from self._seek(crowded, waiting, rounds=2)
            yield from (Written(epc, problem=access.NO_ANSWER) for epc in waiting)

    def _seek(
        self, orders: Sequence[WriteOrder], waiting: dict[str, WriteOrder], **ending: int
    ) -> Generator[Written, None, Counter[str]]:
        """A look for each. Returns how many other tags were heard in them, by the order's EPC."""
        others = Counter[str]()
        looks = [
            specs.Look(
                chain([whole_epc(order.epc, assert_sl=True)], None),
                # A write takes a tag up to 20 ms a word, about as long as reading a whole tag.
                self._session.wait_ms(order.word_count + ending.get("tag_count", _CROWD_TAGS)),
                population=1,
                **ending,
            )
            for order in orders
        ]
        for event in self._session.run(looks):
            if isinstance(event, TagReport):
                others[orders[event.look].epc] += event.epc != orders[event.look].epc
                if event.results and event.epc in waiting:
                    del waiting[event.epc]
                    yield _written(event)
        return others


def _written(sighting: TagReport) -> Written:
    for result in sighting.results:
        if (
            isinstance(result, params.C1G2WriteOpSpecResult)
            and result.result != _WriteResult.Success
        ):
            return Written(sighting.epc, problem=_PROBLEMS.get(result.result, access.REFUSED))
    if (words := sighting.words) is None:
        return Written(sighting.epc, problem=access.NO_ANSWER)
    return Written(sighting.epc, words)


@contextmanager
def connect(
    host: str,
    port: int,
    radio: RadioSettings,
    *,
    timeout: float,
    take_over: bool,
) -> Iterator[LlrpReader]:
    """However the block ends, our specs are deleted and the reader's settings put back."""
    session = Session(Connection(host, port, timeout), radio)
    try:
        session.open(take_over=take_over)
        yield LlrpReader(session)
    finally:
        session.close()
