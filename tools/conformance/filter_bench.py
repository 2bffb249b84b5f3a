"""Putting cases to tags through a commercial reader, as filtered inventories."""

import random
from collections.abc import Iterable, Iterator, Sequence

from reader.interrogator.contract import Interrogator
from reader.interrogator.passes import PassReport
from reader.meter import Meter
from reader.options import DEFAULT_PROFILE, SurveyOptions
from reader.selects.plan import Pass
from tools.conformance.cases import Case, Transcript, Trial
from tools.conformance.subject import SHORTEST_EPC_BITS, Memory, Subject, epc_bank
from wire.bits import hex_bits
from wire.gen2.commands import Action, Select, Target
from wire.gen2.memory import Bank
from wire.gen2.timing import profile_named

_ALL_OF_USER_MEMORY = SurveyOptions(info_address=0, info_words=0)
_TID_CLASS = Memory("111000")  # how both E0 and E2 begin (6.3.2.1.3)
_LAST_POINTER = 0xFFFF
_CROWD = 500  # a reader takes seconds to list more tags than this


class FilterBench:
    misses_tags = True

    def __init__(self, reader: Interrogator, seed: int) -> None:
        self._reader, self._seed = reader, seed
        self._meter = Meter(None, profile_named(DEFAULT_PROFILE))
        self._crowded = False

    def find(self, count: int) -> list[Subject]:
        (everyone,) = self._run([Pass(None, (), ())])
        self._crowded = len(everyone.seen) > _CROWD
        epcs = sorted(epc for epc in everyone.seen if 4 * len(epc) >= SHORTEST_EPC_BITS)
        chosen = random.Random(self._seed).sample(epcs, min(count, len(epcs)))
        reads = self._run([Pass(None, (Subject(e, {}).select(),), (e,)) for e in chosen])
        subjects = []
        for epc, report in zip(chosen, reads, strict=True):
            # A read that gave nothing does not say whether the bank is absent or closed.
            words = report.read.get(epc) or ""
            user = Memory(hex_bits(words), whole=bool(words))
            banks = {Bank.EPC: epc_bank(epc), Bank.TID: _TID_CLASS, Bank.USER: user}
            subjects.append(Subject(epc, banks))
        return subjects

    def obstacle(self, case: Case) -> str | None:
        if not isinstance(case, Trial) or case.damaged or case.select.truncate:
            return "needs raw frames, which an LLRP reader neither sends nor shows"
        select = case.select
        if case.flag != Target.SL or select.target != Target.SL:
            return "a state-unaware LLRP filter has no Target"
        if select.action in (Action.TOGGLE, Action.TOGGLE_OTHERS):
            return "a state-unaware LLRP filter cannot toggle"
        if select.bank == Bank.RESERVED or select.pointer > _LAST_POINTER:
            return "an LLRP filter cannot name that memory"
        if not (select.mask or case.after):
            return "in LLRP an empty mask matches every tag"
        if case.before is not None and self._reader.abilities.max_filters == 1:
            return "needs two filters, and the reader takes one"
        if select.action == Action.ADD_OTHERS and self._would_wake_a_crowd(case):
            return f"among more than {_CROWD} tags it needs three filters, and the reader takes two"
        return None

    def run(self, subject: Subject, cases: Iterable[Case]) -> Iterator[str | None]:
        trials = [case for case in cases if isinstance(case, Trial)]
        # No pass names the subject, or a sighting in one pass could be credited to the next.
        passes = [Pass(None, self._filters(subject, trial), ()) for trial in trials]
        for trial, report in zip(trials, self._run(passes), strict=True):
            seen = subject.epc in report.seen
            found = "the tag was reported" if seen else "the tag was not reported"
            yield None if seen == trial.after else trial.fault(found)

    def transcript(self) -> Transcript:
        return Transcript()

    def _filters(self, subject: Subject, trial: Trial) -> tuple[Select, ...]:
        filters = [trial.select]
        # Action 4 sets every tag by itself, so the filter before it is the one to spare.
        if trial.before is not None and not self._would_wake_a_crowd(trial):
            filters.insert(0, subject.select(matching=trial.before))
        if trial.isolated and len(filters) != self._reader.abilities.max_filters:
            filters.append(subject.select(action=Action.KEEP))
        return tuple(filters)

    def _would_wake_a_crowd(self, trial: Trial) -> bool:
        wakes_others = trial.select.action in (Action.ALL_BUT, Action.ADD_OTHERS)
        return wakes_others and self._crowded and self._reader.abilities.max_filters == 2

    def _run(self, passes: Sequence[Pass]) -> list[PassReport]:
        if not passes:
            return []
        return list(self._reader.run_passes(passes, _ALL_OF_USER_MEMORY, self._meter))
