"""Running test cases on tags through a commercial reader, as filtered inventories."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

from reader.interrogator import Interrogator, PassReport
from reader.meter import Meter
from reader.options import DEFAULT_PROFILE, SurveyOptions
from reader.selects.plan import Pass
from tools.conformance.cases import Case, FrameLog, SelectCase
from tools.conformance.tag_under_test import SHORTEST_EPC_BITS, KnownBank, TagUnderTest, epc_bank
from wire.bits import hex_bits
from wire.gen2.commands import Action, Select, Target
from wire.gen2.memory import Bank
from wire.gen2.timing import profile_named

_ALL_OF_USER_MEMORY = SurveyOptions(info_address=0, info_words=0)
_TID_CLASS = KnownBank("111000")  # how both E0 and E2 begin (6.3.2.1.3)
_LAST_POINTER = 0xFFFF
_CROWD = 500  # a reader takes seconds to list more tags than this
_NARROW_BITS = 32  # a mask as long as this is unlikely to match many


class FilterBench:
    """The `CaseBench` of an LLRP reader. A tag has SL asserted if the reader reports it."""

    misses_tags = True

    def __init__(self, reader: Interrogator, seed: int) -> None:
        self._reader, self._seed = reader, seed
        self._meter = Meter(None, profile_named(DEFAULT_PROFILE))
        self._crowded = False

    def find(self, count: int) -> list[TagUnderTest]:
        """Take an inventory, choose up to `count` of its tags, and read their User memory."""
        (everyone,) = self._run([Pass(None, (), ())])
        self._crowded = len(everyone.seen) > _CROWD
        epcs = sorted(epc for epc in everyone.seen if 4 * len(epc) >= SHORTEST_EPC_BITS)
        chosen = random.Random(self._seed).sample(epcs, min(count, len(epcs)))
        reads = self._run([Pass(None, (TagUnderTest(e, {}).select(),), (e,)) for e in chosen])
        tags = []
        for epc, report in zip(chosen, reads, strict=True):
            # A read that gave nothing does not say whether the bank is absent or closed.
            words = report.read.get(epc) or ""
            user = KnownBank(hex_bits(words), whole=bool(words))
            banks = {Bank.EPC: epc_bank(epc), Bank.TID: _TID_CLASS, Bank.USER: user}
            tags.append(TagUnderTest(epc, banks, alone=len(everyone.seen) == 1))
        return tags

    def obstacle(self, tag: TagUnderTest, case: Case) -> str | None:
        """Return why the reader's filters cannot express a case, or None if they can."""
        if not isinstance(case, SelectCase) or case.damaged or case.select.truncate:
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
        if select.action == Action.ADD_OTHERS and self._selects_a_crowd(case):
            return f"among more than {_CROWD} tags it needs three filters, and the reader takes two"
        return None

    def flag_after(self, tag: TagUnderTest, select: Select) -> bool | None:
        """Return whether the tag is reported under a Select, or None if no filter is like it."""
        if self.obstacle(tag, SelectCase("", select, True)):
            return None
        (report,) = self._run([Pass(None, (select,), ())])
        return tag.epc in report.seen

    def power_up(self) -> None:
        """Do nothing, because LLRP gives no control over the reader's carrier."""

    def run(self, tag: TagUnderTest, cases: Sequence[Case]) -> Iterator[str | None]:
        """Run an inventory for each case, and yield what went wrong, or None if it passed."""
        selects = [case for case in cases if isinstance(case, SelectCase)]
        for case, seen in zip(selects, self._seen(tag, selects), strict=True):
            yield None if seen == case.after else case.fault(self._found(tag, case))

    def transcript(self) -> FrameLog:
        """Return an empty log, because a reader does not show its frames."""
        return FrameLog()

    def _seen(self, tag: TagUnderTest, cases: Sequence[SelectCase]) -> list[bool]:
        # No pass names the tag, or a sighting in one pass could be credited to the next.
        reports = self._run([Pass(None, self._filters(tag, case), ()) for case in cases])
        return [tag.epc in report.seen for report in reports]

    def _found(self, tag: TagUnderTest, case: SelectCase) -> str:
        found = "the tag was not reported" if case.after else "the tag was reported"
        if self._filters(tag, case)[:2] != (tag.setting(Target.SL, case.start), case.select):
            return found
        (other,) = self._seen(tag, [replace(case, before=not case.start)])
        return f"{found}: {case.effect(other)}"

    def _filters(self, tag: TagUnderTest, case: SelectCase) -> tuple[Select, ...]:
        room, select = self._reader.abilities.max_filters, case.select
        is_narrow = len(select.mask) >= _NARROW_BITS and select.action == Action.ONLY
        keep = [tag.select(action=Action.KEEP)] * (tag.obeys.filters_others and not is_narrow)
        # With room for one more filter, SL is set only if the case hangs on it. Action 4 sets every
        # tag by itself, so in a crowd the filter before it is the one to spare.
        if room == 2 and keep and (case.before is None or self._selects_a_crowd(case)):
            return (select, *keep)
        filters = (tag.setting(Target.SL, case.start), select, *keep)
        return (select,) if room == 1 else filters[: room or None]

    def _selects_a_crowd(self, case: SelectCase) -> bool:
        asserts_others = case.select.action in (Action.ALL_BUT, Action.ADD_OTHERS)
        return asserts_others and self._crowded and self._reader.abilities.max_filters == 2

    def _run(self, passes: Sequence[Pass]) -> list[PassReport]:
        if not passes:
            return []
        return list(self._reader.run_passes(passes, _ALL_OF_USER_MEMORY, self._meter))
