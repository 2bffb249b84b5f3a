"""Writing to tags, and reading back what they then hold."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from reader.drivers.llrp.access_specs import once_spec
from reader.drivers.llrp.habits import MOST_READ_WORDS, MOST_WRITE_WORDS, HabitChangedError
from reader.drivers.llrp.reports import TagReport
from reader.drivers.llrp.rospecs import OWN_IDS, AISpec
from reader.drivers.llrp.session import Session
from reader.interrogator import (
    LOCKED,
    NO_ANSWER,
    REFUSED,
    TOO_SMALL,
    TOO_WEAK,
    WriteOrder,
    Written,
    pieces,
)
from reader.selects.plan import chain, whole_epc
from wire.gen2.memory import Bank, hex_to_words, words_to_hex
from wire.llrp import enums, params

_Result = enums.C1G2WriteResultType
_PROBLEMS: dict[int, str] = {
    _Result.Tag_Memory_Overrun_Error: TOO_SMALL,
    _Result.Tag_Memory_Locked_Error: LOCKED,
    _Result.Insufficient_Power: TOO_WEAK,
    _Result.No_Response_From_Tag: NO_ANSWER,
    _Result.Nonspecific_Reader_Error: NO_ANSWER,
}
_CROWD_TAGS = 100  # time for that many, where other EPCs begin with the one to write
_MOST_XPC_WORDS = 2


@dataclass
class _Job:
    """The Writes and Reads that are left to do on one tag, which may take several AccessSpecs."""

    epc: str
    operations: list[Any]
    read_back: str = ""
    crowded: bool = False
    xpc_words: int = 0

    @classmethod
    def of(cls, order: WriteOrder) -> "_Job":
        writes = [
            params.C1G2Write(
                access_password=order.password,
                mb=Bank.USER,
                word_pointer=pointer + start,
                write_data=hex_to_words(words)[start : start + count],
            )
            for pointer, words in order.writes
            for start, count in pieces(0, len(words) // 4, MOST_WRITE_WORDS)
        ]
        reads = [
            params.C1G2Read(mb=Bank.USER, word_pointer=pointer, word_count=count)
            for pointer, count in pieces(0, order.word_count, MOST_READ_WORDS)
        ]
        return cls(order.epc, [*writes, *reads])

    def note(self, results: Sequence[Any]) -> Written | None:
        """Take in some OpSpecs' results, and return the outcome if the job is now over."""
        for result in results:
            reading = isinstance(result, params.C1G2ReadOpSpecResult)
            if result.result:
                problem = _PROBLEMS.get(result.result, REFUSED)
                return Written(self.epc, problem=NO_ANSWER if reading else problem)
            self.read_back += words_to_hex(result.read_data) if reading else ""
        del self.operations[: len(results)]
        return None if self.operations else Written(self.epc, self.read_back)


def write(session: Session, orders: Sequence[WriteOrder]) -> Iterator[Written]:
    """Write each order to its tag, read the words back, and yield the outcome."""
    jobs = {order.epc: _Job.of(order) for order in orders}
    while jobs:
        with suppress(HabitChangedError):
            yield from _one_rospec(session, jobs)


def _one_rospec(session: Session, jobs: dict[str, _Job]) -> Iterator[Written]:
    """Run one ROSpec to advance the first few jobs, and remove those that are over."""
    reader = session.capabilities
    ai_specs = session.fit(_ai_spec(session, job) for job in jobs.values())
    room = max(1, reader.max_access_specs - session.setup.foreign_access_specs)
    batch = [job for job, _ in zip(jobs.values(), ai_specs[:room], strict=False)]
    session.use(
        [
            once_spec(number, job.epc, job.operations[: reader.max_op_specs], job.xpc_words)
            for number, job in zip(OWN_IDS, batch, strict=False)
        ]
    )
    heard: list[set[str]] = [set() for _ in batch]
    advanced = set()
    for report in session.run(ai_specs[:room]):
        if isinstance(report, TagReport):
            heard[report.place].add(epc := report.sighting.epc)
            if report.results and epc in jobs and epc not in advanced:
                advanced.add(epc)
                if written := jobs[epc].note(report.results):
                    del jobs[epc]
                    yield written
    for job, epcs in zip(batch, heard, strict=True):
        if job.epc in advanced:
            continue
        # Other tags can match the mask, and one that answers first ends the AISpec.
        if epcs - {job.epc} and not job.crowded:
            job.crowded = True
        elif epcs == {job.epc} and job.xpc_words < _MOST_XPC_WORDS:
            job.xpc_words += 1
        else:
            del jobs[job.epc]
            yield Written(job.epc, problem=NO_ANSWER)


def _ai_spec(session: Session, job: _Job) -> AISpec:
    # A write takes a tag up to 20 ms a word, about as long as reading a whole tag.
    steps = job.operations[: session.capabilities.max_op_specs]
    words = sum(len(getattr(step, "write_data", ())) + 1 for step in steps)
    tags = _CROWD_TAGS if job.crowded else 1
    return AISpec(
        chain([whole_epc(job.epc, assert_sl=True)], None),
        session.antennas,
        session.wait_ms(words + tags, session.antennas),
        tag_count=tags,
        population=1,
    )
