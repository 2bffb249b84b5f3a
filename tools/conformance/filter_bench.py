"""Putting cases to tags through a commercial reader, as filtered inventories."""

import random
from collections.abc import Iterable, Iterator, Sequence

from reader.meter import Meter
from reader.options import DEFAULT_PROFILE, SurveyOptions
from reader.selects.pass_reader import PassReader, PassReport
from reader.selects.plan import Pass
from tools.conformance.cases import Case, Trial
from tools.conformance.subject import SHORTEST_EPC_BITS, Memory, Subject, epc_bank, hex_bits
from wire.gen2 import Action, Select, Target
from wire.memory import Bank
from wire.timing import profile_named

_ALL_OF_USER_MEMORY = SurveyOptions(info_address=0, info_words=0)
_TID_CLASS = Memory("111000")  # how both E0 and E2 begin (6.3.2.1.3)
_LAST_POINTER = 0xFFFF


class FilterBench:
    def __init__(self, reader: PassReader, seed: int) -> None:
        self._reader, self._seed = reader, seed
        self._meter = Meter(None, profile_named(DEFAULT_PROFILE))

    def find(self, count: int) -> list[Subject]:
        (everyone,) = self._run([Pass(None, (), ())])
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
        if case.before is not None and self._reader.max_filters == 1:
            return "needs two filters, and the reader takes one"
        return None

    def run(self, subject: Subject, cases: Iterable[Case]) -> Iterator[str | None]:
        trials = [case for case in cases if isinstance(case, Trial)]
        # Naming a tag that should answer lets the reader end the pass as soon as it has.
        passes = [Pass(None, self._filters(subject, t), (subject.epc,) * t.after) for t in trials]
        for trial, report in zip(trials, self._run(passes), strict=True):
            seen = subject.epc in report.seen
            found = "the tag was reported" if seen else "the tag was not reported"
            yield None if seen == trial.after else trial.fault(found)

    def _filters(self, subject: Subject, trial: Trial) -> tuple[Select, ...]:
        filters = [trial.select]
        if trial.before is not None:
            filters.insert(0, subject.select(matching=trial.before))
        if trial.isolated and len(filters) != self._reader.max_filters:
            filters.append(subject.select(action=Action.KEEP))
        return tuple(filters)

    def _run(self, passes: Sequence[Pass]) -> list[PassReport]:
        if not passes:
            return []
        return list(self._reader.run_passes(passes, _ALL_OF_USER_MEMORY, self._meter))
