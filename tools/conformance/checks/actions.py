"""Every cell of the action table on every target, and what a Select must leave alone."""

from collections.abc import Iterator
from functools import partial
from itertools import permutations, product

from tools.conformance.air_bench import AirBench
from tools.conformance.cases import SELECT_CLAUSE, Case, Check, Trial
from tools.conformance.subject import Subject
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
EVERY_SESSION = tuple(f"action-0-s{session}" for session in range(4))
_SL_WORDS = {"set": "assert", "clear": "deassert"}
_SESSION_WORDS = {"set": "to A", "clear": "to B"}


def _cells(action: Action, target: Target, subject: Subject) -> Iterator[Case]:
    for matching, before in product((True, False), repeat=2):
        outcomes = {"set": True, "clear": False, "keep": before, "toggle": not before}
        yield Trial(
            "a mask that matches" if matching else "a mask that does not match",
            subject.select(target, action, matching=matching),
            after=outcomes[_TABLE[action][not matching]],
            before=before,
            flag=target,
        )


def _action_check(action: Action, target: Target) -> Check:
    words = _SL_WORDS if target == Target.SL else _SESSION_WORDS
    on_match, otherwise = (words.get(effect, effect) for effect in _TABLE[action])
    return Check(
        f"action-{action.value}-{target.name.lower()}",
        "Table 6.30",
        f"{target.name} on a match: {on_match}; otherwise: {otherwise}",
        partial(_cells, action, target),
        _rests_on(action, target),
    )


def _rests_on(action: Action, target: Target) -> tuple[str, ...]:
    """A missing action is named on SL, and a missing session under Action 0."""
    if target == Target.SL or action == Action.ONLY:
        return ()
    return f"action-{action.value}-sl", f"action-0-{target.name.lower()}"


def _other_flags(subject: Subject) -> Iterator[Case]:
    for (target, flag), before in product(permutations(Target, 2), (True, False)):
        select = subject.select(target, matching=not before)
        yield Trial(f"a Select on {target.name}", select, before, before, flag)


def _is_silent(bench: AirBench, subject: Subject) -> str | None:
    replies = [bench.send(subject.select(matching=matching)) for matching in (True, False)]
    return None if replies == [None, None] else "a tag replied to a Select"


CHECKS = (
    *(_action_check(action, target) for action in Action for target in Target),
    Check(
        "other-flags",
        SELECT_CLAUSE,
        "A Select changes no flag but its Target",
        _other_flags,
        EVERY_SESSION,
    ),
    Check("no-reply", SELECT_CLAUSE, "A Select gets no reply", lambda _: [_is_silent]),
)
