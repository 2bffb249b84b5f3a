"""Checks of each cell of the action table on each target, and of what Select leaves alone."""

from collections.abc import Iterator
from functools import partial
from itertools import permutations, product

from tools.conformance.air_bench import AirBench
from tools.conformance.cases import SELECT_CLAUSE, Case, FrameCase, SelectCase, TagCheck
from tools.conformance.mask_cases import flag_checks, outcome_checks
from tools.conformance.tag_under_test import TagUnderTest
from wire.gen2.commands import Action, Target

# Table 6.30, for a tag that matches and for one that does not.
_TABLE = (
    ("set", "clear"),
    ("set", "keep"),
    ("keep", "clear"),
    ("toggle", "keep"),
    ("clear", "set"),
    ("clear", "keep"),
    ("keep", "set"),
    ("keep", "toggle"),
)
_TARGETS = (Target.SL, Target.S0, Target.S1, Target.S2, Target.S3)
_SL_WORDS = {"set": "assert", "clear": "deassert"}
_SESSION_WORDS = {"set": "to A", "clear": "to B"}


def _name(action: Action, target: Target) -> str:
    return f"action-{action.value}-{target.name.lower()}"


def _cells(action: Action, target: Target, tag: TagUnderTest) -> Iterator[Case]:
    # A wrong row of the table is named on the first Target, and a faulty flag under Action 0.
    earlier = _TARGETS[: _TARGETS.index(target)] if action != Action.ONLY else ()
    rests_on = (*flag_checks(tag, target), *(_name(action, each) for each in earlier))
    for matching, before in product((True, False), repeat=2):
        outcomes = {"set": True, "clear": False, "keep": before, "toggle": not before}
        yield SelectCase(
            "a mask that matches" if matching else "a mask that does not match",
            tag.select(target, action, matching=matching),
            after=outcomes[_TABLE[action][not matching]],
            before=before,
            flag=target,
            rests_on=(*rests_on, *outcome_checks(tag, matching)),
        )


def _action_check(action: Action, target: Target) -> TagCheck:
    words = _SL_WORDS if target == Target.SL else _SESSION_WORDS
    on_match, otherwise = (words.get(effect, effect) for effect in _TABLE[action])
    return TagCheck(
        _name(action, target),
        "Table 6.30",
        f"{target.name} on a match: {on_match}; otherwise: {otherwise}",
        partial(_cells, action, target),
    )


def _other_flags(tag: TagUnderTest) -> Iterator[Case]:
    for (target, flag), before in product(permutations(Target, 2), (True, False)):
        select, rests_on = tag.setting(target, not before), flag_checks(tag, target, flag)
        yield SelectCase(f"a Select on {target.name}", select, before, before, flag, rests_on)


def _is_silent(bench: AirBench, tag: TagUnderTest) -> str | None:
    replies = [bench.send(tag.select(matching=matching)) for matching in (True, False)]
    return None if replies == [None, None] else "a tag replied to a Select"


CHECKS = (
    *(_action_check(action, target) for action in Action for target in _TARGETS),
    TagCheck("other-flags", SELECT_CLAUSE, "A Select changes no flag but its Target", _other_flags),
    TagCheck(
        "no-reply",
        SELECT_CLAUSE,
        "A Select gets no reply",
        lambda _: [FrameCase("a Select", _is_silent, solo=False)],
    ),
)
