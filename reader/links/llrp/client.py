"""A commercial reader doing our jobs: passes, sweeps and writes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache

from reader.interrogator import access
from reader.interrogator.abilities import Abilities
from reader.interrogator.access import Found, WriteOrder, Written
from reader.interrogator.contract import Interrogator
from reader.interrogator.passes import PassReport, send_selects
from reader.links.llrp import specs
from reader.links.llrp.capabilities import RadioSettings
from reader.links.llrp.connection import Connection
from reader.links.llrp.passes import Job, Schedule
from reader.links.llrp.reports import Sighting
from reader.links.llrp.session import Session
from reader.meter import Meter, Tracer
from reader.options import SurveyOptions
from reader.selects.plan import Pass, chain, whole_epc
from wire.gen2 import Ack, QueryRep, Read, ReqRn, Sel
from wire.llrp import enums, params
from wire.memory import Bank
from wire.timing import Profile

_WriteResult = enums.C1G2WriteResultType
_PROBLEMS: dict[int, str] = {
    _WriteResult.Tag_Memory_Overrun_Error: access.TOO_SMALL,
    _WriteResult.Tag_Memory_Locked_Error: access.LOCKED,
    _WriteResult.Insufficient_Power: access.TOO_WEAK,
    _WriteResult.Nonspecific_Tag_Error: access.REFUSED,
}
# Any RN16 will do for counting; this one has the average number of ones.
_RN16 = 0x5555
_ACK, _REQ_RN, _QUERY_REP = Ack(_RN16), ReqRn(_RN16), QueryRep()


class LlrpReader(Interrogator):
    def __init__(self, session: Session) -> None:
        self._session = session
        self.abilities = Abilities(raw_frames=False, max_filters=session.capabilities.max_filters)

    def begin_survey(self, profile: Profile, trace: Tracer | None, survey: int) -> Meter:
        return Meter(None, profile)

    def run_passes(
        self, passes: Sequence[Pass], options: SurveyOptions, meter: Meter
    ) -> Iterator[PassReport]:
        for each in passes:
            specs.check_selects(each.selects, self._session.capabilities.max_filters)
        reading = any(each.tags for each in passes)
        read = specs.read_spec(options.info_address, options.info_words)
        self._session.use([read] if reading else [])
        for job in Schedule(self._session, passes, first_answer=options.first_answer):
            if job.looks or job.report.seen:
                _count(meter, job, options)
            yield job.report

    def sweep(self, *, read_user: bool) -> Iterator[Found]:
        self._session.use([specs.read_spec(0, 0)] if read_user else [])
        job = Job(Pass(None, (), ()), self._session)
        while not job.done:
            look = job.look()
            for event in self._session.run([look]):
                if isinstance(event, Sighting):
                    found = Found(event.epc, event.words)
                    job.report.seen.add(found.epc)
                    if found.user is not None:  # a first read is news too
                        job.report.read[found.epc] = found.user
                    yield found
            job.settle(look, 0)

    def write(self, orders: Sequence[WriteOrder]) -> Iterator[Written]:
        session, reader = self._session, self._session.capabilities
        size = min(reader.max_ai_specs, reader.max_access_specs)
        for start in range(0, len(orders), size):
            batch = orders[start : start + size]
            session.use([specs.write_spec(specs.OWN_IDS[n], each) for n, each in enumerate(batch)])
            # A write takes a tag up to 20 ms a word, about as long as reading a whole tag.
            looks = [
                specs.Look(
                    chain([whole_epc(order.epc, wake=True)], None),
                    1,
                    session.wait_ms(1 + order.word_count),
                )
                for order in batch
            ]
            waiting = dict.fromkeys(order.epc for order in batch)
            for event in session.run(looks):
                if isinstance(event, Sighting) and event.results and event.epc in waiting:
                    del waiting[event.epc]
                    yield _written(event)
            yield from (Written(epc, problem=access.NO_ANSWER) for epc in waiting)


def _written(sighting: Sighting) -> Written:
    for result in sighting.results:
        if isinstance(result, params.C1G2WriteOpSpecResult) and result.result in _PROBLEMS:
            return Written(sighting.epc, problem=_PROBLEMS[result.result])
    if (words := sighting.words) is None:
        return Written(sighting.epc, problem=access.NO_ANSWER)
    return Written(sighting.epc, words)


@cache
def _read_frame(word_pointer: int, word_count: int) -> Read:
    return Read(Bank.USER, word_pointer, word_count, _RN16)


def _count(meter: Meter, job: Job, options: SurveyOptions) -> None:
    """The least that the pass can have cost: its Selects once, and a slot for each tag heard."""
    send_selects(meter, job.each)
    sel = Sel.SL if job.each.selects else Sel.ALL
    query = meter.profile.query(sel=sel, session=0, target=0, q=0)
    seen = sorted(job.report.seen)
    meter.assume(query, 16 if seen else None)
    for number, epc in enumerate(seen, start=1):
        meter.assume(_ACK, 16 + 4 * len(epc) + 16)
        if epc in job.report.read:
            words = job.report.read[epc]
            meter.assume(_REQ_RN, 32)
            # A header bit, the words or an error code, the handle and a CRC.
            reply_bits = 1 + (4 * len(words) if words else 8) + 32
            meter.assume(_read_frame(options.info_address, options.info_words), reply_bits)
        meter.assume(_QUERY_REP, 16 if number < len(seen) else None)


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
