"""Passes on a commercial reader: many to an ROSpec, and each repeated until its result is sure."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice

from reader.interrogator.passes import InterruptedPassError, PassReport
from reader.links.llrp.reports import Sighting
from reader.links.llrp.session import Session
from reader.links.llrp.specs import Look
from reader.result import Status
from reader.selects.plan import Pass
from wire.errors import LinkError

_MAX_LOOKS = 16  # tags on the move would keep turning up for ever
_LONGEST_WAIT_MS = 60_000
_QUIET_TAGS = 10  # an inventory is over after the time of this many tags with no new one
# A reader's timer and its timestamps need not agree to the millisecond.
_NEARLY = 0.9


class Job:
    """One pass. The first look ends on the number of tags expected.

    That count proves nothing by itself: strays add to it, and a reader may count one tag twice.
    So a look that ends early with tags unread is followed by looks that wait for quiet.
    """

    def __init__(self, each: Pass, session: Session, *, first_answer: bool = False) -> None:
        self.each, self._session, self._first_answer = each, session, first_answer
        self.report = PassReport(unseen=Status.NOT_ASKED)
        self.looks = 0
        self.done = False
        self._wanted = set(each.tags)
        self._known = 0

    def look(self) -> Look:
        each, session = self.each, self._session
        expected = len(each.tags) + len(each.extra)
        if not self.looks and each.selects and each.tags and expected <= 0xFFFF:
            count = 1 + len(each.extra) if self._first_answer else expected
            return Look(each.selects, count, session.wait_ms(expected))
        wait_ms = session.wait_ms(_QUIET_TAGS)
        if not session.observing:
            # By the clock alone, a look must be long enough for all the tags known so far.
            wait_ms = session.wait_ms(max(_QUIET_TAGS, expected, len(self.report.seen)))
        return Look(each.selects, 0, min(wait_ms, _LONGEST_WAIT_MS))

    def note(self, epc: str, words: str | None) -> None:
        """Only a tag that the plan expects here is credited with an answer."""
        self.report.seen.add(epc)
        if epc in self._wanted and words is not None:
            self.report.read[epc] = self.report.read.get(epc) or words or None

    def settle(self, look: Look, milliseconds: float) -> None:
        report = self.report
        self.looks += 1
        known, self._known = self._known, len(report.seen) + len(report.read)
        if self._first_answer and report.read:
            self.done = True
            return
        if look.tag_count:
            ran_out = milliseconds >= _NEARLY * look.wait_ms or not self._session.observing
            lost = len(report.seen & self._wanted) > len(report.read)
            crowded = len(report.seen) >= look.tag_count
            sure = ran_out and not lost and not crowded
        else:
            sure = self._known == known
        complete = bool(self.each.selects and self._wanted) and self._wanted <= report.read.keys()
        if sure or complete or self.looks == _MAX_LOOKS:
            self.done, report.unseen = True, Status.SILENT


class Schedule:
    """Iterate for the jobs, in order, as they are done."""

    def __init__(self, session: Session, passes: Sequence[Pass], *, first_answer: bool) -> None:
        self._session, self._first_answer = session, first_answer
        self._jobs = deque(Job(each, session, first_answer=first_answer) for each in passes)
        self._answered: set[int | None] = set()
        self._read_earlier: dict[str, str] = {}

    def __iter__(self) -> Iterator[Job]:
        jobs = self._jobs
        while jobs:
            try:
                self._run_batch()
            except LinkError as error:
                # The last job is held back: a caller that had them all would not ask again.
                begun = [n for n, job in enumerate(jobs, 1) if job.looks or job.report.read]
                yield from islice(jobs, min(max(begun, default=0), len(jobs) - 1))
                raise InterruptedPassError(error, jobs[-1].report) from error
            while jobs and (jobs[0].done or self._needless(jobs[0])):
                yield jobs.popleft()

    def _needless(self, job: Job) -> bool:
        return self._first_answer and job.each.category_id in self._answered

    def _waiting(self) -> Iterator[Job]:
        """Under `first_answer`, a category's next pass waits to see if it is needed."""
        categories = set()
        for job in self._jobs:
            if not (job.done or self._needless(job) or job.each.category_id in categories):
                yield job
                if self._first_answer:
                    categories.add(job.each.category_id)

    def _run_batch(self) -> None:
        looks = self._session.fit(job.look() for job in self._waiting())
        jobs = list(islice(self._waiting(), len(looks)))
        durations: dict[int, float] = {}
        try:
            for event in self._session.run(looks):
                if not isinstance(event, Sighting):
                    durations[event.look] = event.milliseconds
                    continue
                words = event.words
                jobs[event.look].note(event.epc, words)
                if words is not None:
                    self._read_earlier[event.epc] = words or self._read_earlier.get(event.epc, "")
        except LinkError:
            # The report of the last look that ended may not have come yet.
            del jobs[max(durations, default=0) :]
            raise
        finally:
            for index, job in enumerate(jobs):
                self._settle(job, looks[index], durations.get(index, 0))

    def _settle(self, job: Job, look: Look, milliseconds: float) -> None:
        # A tag that another pass woke has been read, and its inventoried flag may now silence it.
        for epc in job.each.tags:
            if epc in self._read_earlier:
                job.note(epc, self._read_earlier[epc])
        job.settle(look, milliseconds)
        if job.report.read:
            self._answered.add(job.each.category_id)
