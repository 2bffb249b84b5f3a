"""Checking passes of Selects: what each means, what is wrong with it, and what it selects."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from reader.jobs.masks.meaning import drawing_of, meaning_of
from reader.jobs.masks.mistakes import Guess, MaskProblem, forbidden, guesses
from reader.jobs.masks.prediction import ListedTags, queried_flags, why_ignored
from reader.jobs.masks.written import Passes, WrittenSelect
from reader.lists.files.table.categories import OTHER
from reader.lists.tag_list import Category, TagList
from reader.selects.plan import mask_hex, select_json
from reader.wording import counted
from wire.gen2.commands import Action, Select, Target
from wire.gen2.memory import EPC_START_BITS, Bank
from wire.limits import MAX_CATEGORY_ID
from wire.tags.masks import Flags, sets_every_tag
from wire.version import VERSION

# With the other actions, a Select that matches no listed tag may well be meant for unlisted ones.
_NEEDS_A_MATCH = (Action.ONLY, Action.ADD, Action.KEEP, Action.TOGGLE)
_BITS_BEYOND_CHANCE = 16  # a mask as long as this does not match a list by accident
_LONGEST_PASS_TO_REPLAY = 64  # trying a correction on the whole pass takes quadratic time
_ASSUMED = {
    Bank.TID: "The list does not say what the tags hold in their TID bank. The prediction is for "
    "optc's emulated tags, and real tags will differ.",
    Bank.USER: "The prediction takes User memory to hold what `optc provision` would write from "
    "this list, and nothing more.",
}
_PC_START_BITS, _UMI_BIT = 0x10, 0x15  # the UMI bit says whether a chip has User memory
# The two ways of joining a Select to those before it, with the actions to replace 0 and 4.
_JOININGS = (
    ("select the tags that either one selects", Action.ADD, Action.ADD_OTHERS),
    ("select only the tags that both select", Action.KEEP, Action.DROP),
)


@dataclass(frozen=True)
class CheckedSelect:
    """One Select of a pass, explained.

    Attributes:
        written: Its fields as they were given, and its line in the table.
        meaning: What it compares and does, in words. Empty if no tag would obey it.
        matches: How many listed tags match it.
        problems: What is wrong with it.
        example: The EPC of a listed tag that matches, or else of the one that comes nearest.
        drawing: Lines that show the mask under the bits of that tag.
    """

    written: WrittenSelect
    meaning: str
    matches: int
    problems: tuple[MaskProblem, ...]
    example: str | None = None
    drawing: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """Return this Select as it stands in the output of `optc masks check --json`."""
        problems = [
            {
                "kind": each.kind,
                "text": each.text,
                "corrected": each.corrected and select_json(each.corrected),
            }
            for each in self.problems
        ]
        found = {"meaning": self.meaning, "matches": self.matches, "problems": problems}
        return asdict(self.written) | found


@dataclass(frozen=True)
class PassTrial:
    """What happened when a pass was sent over a link. Each tuple holds EPCs.

    Attributes:
        heard: The tags that answered.
        unexpected: Tags that answered, though the pass should not have selected them.
        silent: Tags that should have answered and did not, though they do when no Select is sent.
        absent: Listed tags that should have answered, but do not even when no Select is sent.
        not_sent: The reason why the pass could not be sent, or None if it was.
    """

    heard: tuple[str, ...] = ()
    unexpected: tuple[str, ...] = ()
    silent: tuple[str, ...] = ()
    absent: tuple[str, ...] = ()
    not_sent: str | None = None

    @property
    def as_predicted(self) -> bool:
        """Whether the pass was sent, and just the predicted tags answered."""
        return not (self.unexpected or self.silent or self.absent or self.not_sent)


@dataclass(frozen=True)
class CheckedPass:
    """Some Selects, and the one inventory that follows them.

    Attributes:
        name: What the file calls the pass, or else its number.
        selects: Its Selects, in order.
        selected: The EPCs of the listed tags that it selects.
        notes: What the prediction had to assume. These are not problems.
        trial: What the tags did, if the pass was checked over a link.
    """

    name: str
    selects: tuple[CheckedSelect, ...]
    selected: tuple[str, ...]
    notes: tuple[str, ...] = ()
    trial: PassTrial | None = None

    def to_json(self) -> dict[str, Any]:
        """Return this pass as it stands in the output of `optc masks check --json`."""
        return {
            "pass": self.name,
            "selects": [select.to_json() for select in self.selects],
            "selected": list(self.selected),
            "notes": list(self.notes),
            "trial": self.trial and asdict(self.trial),
        }


@dataclass(frozen=True)
class MaskCheck:
    """The result of `check_masks`.

    Attributes:
        passes: Each pass, with its Selects explained.
        listed: How many tags the prediction is about.
        selected: The EPCs of the listed tags that any pass selects.
        missed: The expected tags that no pass selects.
        extra: The selected tags that were not expected. Empty if nothing was expected.
        emulated: Whether the passes were sent to tags that optc itself made up for this check.
    """

    passes: tuple[CheckedPass, ...]
    listed: int
    selected: tuple[str, ...]
    missed: tuple[str, ...] = ()
    extra: tuple[str, ...] = ()
    emulated: bool = False

    @property
    def problems(self) -> tuple[MaskProblem, ...]:
        """The problems of all the Selects, in order."""
        return tuple(p for each in self.passes for select in each.selects for p in select.problems)

    @property
    def ok(self) -> bool:
        """Whether there is no problem, no missed or extra tag, and no departure over a link."""
        departed = any(each.trial and not each.trial.as_predicted for each in self.passes)
        return not (self.problems or self.missed or self.extra or departed)

    def to_json(self) -> dict[str, Any]:
        """The object that `optc masks check --json` prints."""
        return {
            "format": 1,
            "version": VERSION,
            "ok": self.ok,
            "listed": self.listed,
            "selected": list(self.selected),
            "missed": list(self.missed),
            "extra": list(self.extra),
            "passes": [each.to_json() for each in self.passes],
            "emulated": self.emulated,
        }


def including(tag_list: TagList | None, epcs: Collection[str]) -> TagList:
    """The list with any of these EPCs that it lacks, which get a category of their own."""
    tag_list = tag_list or TagList.of()
    known = set(tag_list.epcs)
    if not (new := tuple(epc for epc in epcs if epc not in known)):
        return tag_list
    ids, name = {category.id for category in tag_list.categories}, OTHER
    while any(category.name == name for category in tag_list.categories):
        name += "+"
    free_id = next(number for number in range(MAX_CATEGORY_ID, 0, -1) if number not in ids)
    categories = (*tag_list.categories, Category(name, free_id, new))
    return replace(tag_list, categories=categories, epcs=tag_list.epcs + new)


def check(passes: Passes, tag_list: TagList | None, expect: TagList | None) -> MaskCheck:
    """Explain the passes, and predict what they select of the listed and the expected tags."""
    tags = ListedTags(including(tag_list or expect, expect.epcs if expect else ()))
    frames = {name: [each.frame() for each in written] for name, written in passes.items()}
    selected, by_pass = np.zeros(len(tags.epcs), np.bool_), {}
    for name, selects in frames.items():
        selected |= (flags := tags.selected(selects))
        by_pass[name] = tags.named(flags)
    expected = None
    if expect:
        wanted = set(expect.epcs)
        expected = np.array([epc in wanted for epc in tags.epcs], np.bool_)
    outcome, checked = _Outcome(selected, expected), []
    for name, written in passes.items():
        judge = _Judge(tags, written, frames[name], outcome)
        notes = tuple(dict.fromkeys(_notes(frames[name], listed=bool(tags.epcs))))
        explained = judge.explain_all(selects_nothing=not by_pass[name])
        checked.append(CheckedPass(name, explained, by_pass[name], notes))
    result = MaskCheck(tuple(checked), len(tags.epcs), tags.named(selected))
    if expected is None:
        return result
    missed, extra = tags.named(expected & ~selected), tags.named(selected & ~expected)
    return replace(result, missed=missed, extra=extra)


def _notes(selects: Sequence[Select | None], *, listed: bool) -> Iterator[str]:
    obeyed = [select for select in selects if select and not why_ignored(select)]
    set_afresh = {select.target for select in obeyed if sets_every_tag(select.action)}
    for flag in queried_flags(obeyed) if obeyed else ():
        if flag != Target.SL:
            yield f"The inventory must ask for the tags whose {flag.name} flag is at A."
        if flag not in set_afresh:
            yield (
                f"No Select here sets {flag.name} on every tag, so the result depends on earlier "
                "passes. The prediction is for tags that have just powered up. To be safe, start "
                "with action 0 or 4."
            )
    for unasked in sorted({select.target for select in obeyed} - {*queried_flags(obeyed)}):
        yield (
            f"The Selects on {Target(unasked).name} do not change which tags answer, because an "
            "inventory asks for only one session's flag."
        )
    for select in obeyed:
        on_crc = select.bank == Bank.EPC and select.mask and select.pointer < _PC_START_BITS
        if listed and select.bank in _ASSUMED:
            yield _ASSUMED[Bank(select.bank)]
        elif listed and (on_crc or _compares_umi(select)):
            yield (
                "The prediction takes a 96-bit tag's PC word to be 3400. On many chips it is 3000, "
                "and the CRC then differs too."
            )
        elif on_crc:
            yield "A mask here compares the CRC. To compare the EPC, start at pointer 32."


def _compares_umi(select: Select) -> bool:
    return select.bank == Bank.EPC and 0 <= _UMI_BIT - select.pointer < len(select.mask)


class _Outcome:
    """What all the passes select together, beside what was `expected` of them, if anything."""

    def __init__(self, selected: Flags, expected: Flags | None) -> None:
        self.expected, self.is_empty = expected, not selected.any()
        # There is then no call to guess at what else was meant.
        self.as_expected = expected is not None and bool((expected == selected).all())


class _Judge:
    """Finds the problems of the Selects of one pass."""

    def __init__(
        self,
        tags: ListedTags,
        written: Sequence[WrittenSelect],
        frames: Sequence[Select | None],
        outcome: _Outcome,
    ) -> None:
        self._tags, self._written, self._frames, self._outcome = tags, written, frames, outcome
        self._expected = outcome.expected
        # For each flag, the places of the Selects that set it afresh on every tag.
        self._resets: dict[int, list[int]] = {}
        for place, select in enumerate(frames):
            if select and not why_ignored(select) and sets_every_tag(select.action):
                self._resets.setdefault(select.target, []).append(place)

    def explain_all(self, *, selects_nothing: bool) -> tuple[CheckedSelect, ...]:
        """Explain each Select of the pass, with its problems.

        If the pass selects nothing and no one Select is to blame, the last one gets that problem.
        """
        explained = list(map(self._explain, range(len(self._written))))
        blameless = explained and not any(select.problems for select in explained)
        if selects_nothing and blameless and all(map(self._can_judge, self._written)):
            text = "After this Select, which ends the pass, no listed tag is selected."
            explained[-1] = replace(explained[-1], problems=(MaskProblem("no-match", text),))
        return tuple(explained)

    def _explain(self, place: int) -> CheckedSelect:
        written, select = self._written[place], self._frames[place]
        rules = forbidden(written, is_last=place == len(self._written) - 1)
        problems = [MaskProblem("invalid", text) for text in rules]
        if select and why_ignored(select):
            return CheckedSelect(written, "", 0, tuple(problems))
        matching = self._tags.matching(select) if select else None
        problems += self._slips(place, matching)
        if select is None or matching is None:
            return CheckedSelect(written, "", 0, tuple(problems))
        matches = int(np.count_nonzero(matching))
        example, drawing = self._example(select, matching)
        if not problems and not matches:
            problems += self._no_match(place, select, example)
        problems += self._undone(place, select)
        meaning = meaning_of(select, example)
        if written.is_cut:
            meaning += f" The mask's bits after the first {written.length} are not sent."
        return CheckedSelect(written, meaning, matches, tuple(problems), example, drawing)

    def _example(self, select: Select, matching: Flags) -> tuple[str | None, tuple[str, ...]]:
        if select.bank == Bank.EPC and len(matching):
            place = int(matching.argmax()) if matching.any() else self._tags.nearest(select)
        elif select.bank == Bank.USER and matching.any():
            place = int(matching.argmax())
        else:
            return None, ()
        drawing = (
            drawing_of(select, self._tags.bank_bits(place, select.bank)) if select.mask else ()
        )
        return self._tags.epcs[place], drawing

    def _can_judge(self, written: WrittenSelect) -> bool:
        """Whether the list is a fair test of this Select.

        Masks that optc made for a range of serials may reach beyond the list, so they are doubted
        only if all their passes select nothing.
        """
        if written.bank not in self._tags.known_banks or self._outcome.as_expected:
            return False
        if self._fits_other_chips(written.frame()):
            return False
        return written.line is not None or self._outcome.is_empty

    def _fits_other_chips(self, select: Select | None) -> bool:
        """Whether a listed tag would match if its chip had no User memory, which no list tells."""
        if select is None or not _compares_umi(select):
            return False
        before, after = select.mask[: (at := _UMI_BIT - select.pointer)], select.mask[at + 1 :]
        with_umi = replace(select, mask=f"{before}1{after}")
        return select.mask[at] == "0" and bool(self._tags.matching(with_umi).any())

    def _needs_a_match(self, place: int) -> bool:
        written = self._written[place]
        return written.action in _NEEDS_A_MATCH and self._can_judge(written)

    def _no_match(self, place: int, select: Select, nearest: str | None) -> list[MaskProblem]:
        """The problem of a Select that matches nothing, when no correction would either."""
        written = self._written[place]
        evident = (guess for guess in guesses(written) if guess.evidence == len(guess.slips))
        suspected = None if self._outcome.as_expected else next(evident, None)
        if written.bank not in self._tags.known_banks:
            return _problems(suspected, "", None) if suspected else []
        if not suspected and not self._needs_a_match(place):
            return []
        sentences = ["It matches no listed tag."]
        if nearest:
            sentences += self._found_elsewhere(select) or [f"The nearest is {nearest}."]
            last_bit = EPC_START_BITS + 4 * len(nearest) - 1
            if select.pointer + max(len(select.mask), 1) - 1 > last_bit:
                sentences.append(f"It reaches past the EPC, whose last bit is {last_bit}.")
        if suspected:
            sentences += [slip.cause for slip in suspected.slips]
            sentences.append("But it would match none with that corrected, either.")
        return [MaskProblem("no-match", " ".join(sentences))]

    def _found_elsewhere(self, select: Select) -> list[str]:
        """A sentence on where listed EPCs do hold the mask's bits, if that is hardly chance."""
        telling = len(select.mask) >= _BITS_BEYOND_CHANCE and len(set(select.mask)) > 1
        if not telling or (pointer := self._tags.pointer_to(select.mask)) is None:
            return []
        count = int(np.count_nonzero(self._tags.matching(replace(select, pointer=pointer))))
        return [f"At pointer {pointer} (0x{pointer:X}), it would match {counted(count, 'tag')}."]

    def _slips(self, place: int, matching: Flags | None) -> list[MaskProblem]:
        """Return the problems of the likeliest usual mistake whose correction the tags bear out.

        The list is empty if there is no such mistake, or if the passes select what was expected.
        """
        for guess in () if self._outcome.as_expected else guesses(self._written[place]):
            if self._is_borne_out(guess, place, matching):
                count = int(np.count_nonzero(self._tags.matching(guess.meant)))
                advice = f"Write {_fields_of(guess.meant)}, which matches "
                return _problems(guess, f"{advice}{counted(count, 'listed tag')}.", guess.meant)
        return []

    def _is_borne_out(self, guess: Guess, place: int, matching: Flags | None) -> bool:
        """Whether the guess matches some tags, and there is a reason to prefer it."""
        in_doubt = matching is None or guess.evidence > 0
        if matching is not None and not in_doubt and not matching.any():
            long_enough = len(guess.meant.mask) >= _BITS_BEYOND_CHANCE
            beyond_chance = long_enough and self._can_judge(self._written[place])
            # Whoever wrote pointer 32 knew where the EPC starts, and a short mask fits anywhere.
            leaves_epc_start = self._written[place].pointer == EPC_START_BITS != guess.meant.pointer
            in_doubt = beyond_chance or (self._needs_a_match(place) and not leaves_epc_start)
        expected = self._expected if len(self._frames) <= _LONGEST_PASS_TO_REPLAY else None
        if not in_doubt and expected is None:
            return False
        would_match = self._tags.matching(guess.meant)
        if not would_match.any() or (matching is not None and (matching == would_match).all()):
            return False
        if in_doubt or expected is None:
            return in_doubt
        before, after = self._tags.selected(self._frames), self._selected_with(place, guess.meant)
        if not after.any() or (after & ~expected).any():
            return False
        was_wrong = not before.any() or (before & ~expected).any()
        return bool(was_wrong or (after == expected).all())

    def _selected_with(self, place: int, other: Select) -> Flags:
        return self._tags.selected([*self._frames[:place], other, *self._frames[place + 1 :]])

    def _undone(self, place: int, select: Select) -> list[MaskProblem]:
        """Return a problem if a later Select undoes this one, by setting its flag on every tag.

        The later Select is the one to correct, but this one is where the effect is lost.
        """
        resets = self._resets.get(select.target, [])
        # An empty mask is the usual way of clearing a flag, and nothing is lost with it.
        if not select.mask or not resets or resets[-1] <= place:
            return []
        later = resets[bisect_right(resets, place)]
        undoing = self._frames[later]
        assert undoing is not None
        text = (
            f"This Select has no effect, because Select {later + 1} has action {undoing.action:d}, "
            "which sets the flag afresh on every tag."
        )
        if len(self._frames) > _LONGEST_PASS_TO_REPLAY:
            return [MaskProblem("undone", text)]
        # Whoever gives several Selects action 4 means to leave out the tags of them all.
        joinings = _JOININGS[::-1] if undoing.action == Action.ALL_BUT else _JOININGS
        for purpose, *actions in joinings:
            frames = list(self._frames)
            for at in resets:
                if (each := frames[at]) and at > min(place, resets[0]):
                    frames[at] = replace(each, action=actions[each.action == Action.ALL_BUT])
            after = self._tags.selected(frames)
            if after.any() and (self._expected is None or not (after & ~self._expected).any()):
                corrected = frames[later]
                assert corrected is not None
                count = counted(int(np.count_nonzero(after)), "listed tag")
                text += (
                    f" To {purpose}, give Select {later + 1} action {corrected.action:d}."
                    f" With every such Select corrected, the pass selects {count}."
                )
                return [MaskProblem("undone", text, corrected)]
        return [MaskProblem("undone", text)]


def _problems(guess: Guess, advice: str, corrected: Select | None) -> list[MaskProblem]:
    causes: dict[str, list[str]] = {}
    for slip in guess.slips:
        causes.setdefault(slip.kind, []).append(slip.cause)
    return [
        MaskProblem(kind, " ".join([*sentences, advice]).strip(), corrected)
        for kind, sentences in causes.items()
    ]


def _fields_of(select: Select) -> str:
    return f"pointer {select.pointer}, length {len(select.mask)}, mask {mask_hex(select)}"
