"""Deciding which protocols did the job equally well, so that it is fair to rank their times."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reader.result import SurveyResult
from reader.wording import counted

# A protocol is ranked if it did this share of what the best one did. The limit for categories is
# looser, because which of them answer is partly the luck of the draw.
_OF_TAGS, _OF_CATEGORIES = 0.99, 0.95


class Entrant(NamedTuple):
    """One protocol and its surveys.

    Attributes:
        name: The protocol's name.
        results: The result of each survey.
        unfair: What is wrong with the fairness of its samples, or None.
        picks_heard: Whether it draws only from tags that it has heard. Such a protocol misses no
            tag, so the others are not measured against it.
    """

    name: str
    results: Sequence[SurveyResult]
    unfair: str | None
    picks_heard: bool


class _WorkDone(NamedTuple):
    """How much of the job a protocol did, as a share and in words."""

    share: float
    text: str


def _tags_read(results: Sequence[SurveyResult]) -> _WorkDone:
    scores = [result.score for result in results if result.score]
    read, present = sum(s.correct for s in scores), sum(s.present for s in scores)
    drew = [bool(category.sampled) for result in results for category in result.categories]
    text = f"read {read:,} of {counted(present, 'tag')} drawn and present"
    if none := drew.count(False):
        text += f", and drew none from {counted(none, 'category', 'categories')}"
    return _WorkDone(read / max(1, present) * sum(drew) / max(1, len(drew)), text)


def _categories_answered(results: Sequence[SurveyResult]) -> _WorkDone:
    answers = [category.answered for result in results for category in result.categories]
    text = f"had answers from {sum(answers):,} of {counted(len(answers), 'category', 'categories')}"
    return _WorkDone(sum(answers) / max(1, len(answers)), text)


def _outright_failures(entrants: Sequence[Entrant]) -> Iterator[tuple[str, str]]:
    """Yield each protocol that recorded wrong values, lost its link or heard nothing, and why."""
    for name, results, *_ in entrants:
        if wrong := sum(result.score.wrong for result in results if result.score):
            yield name, f"recorded {counted(wrong, 'wrong value')}"
        elif any(result.error for result in results):
            yield name, "the link failed"
        elif not _categories_answered(results).share:
            yield name, "no tag answered"


def left_out(entrants: Sequence[Entrant], *, first_answer: bool) -> dict[str, str]:
    """Return why each protocol that fell short should not be ranked, by its name."""
    reasons = dict(_outright_failures(entrants))
    if not (rest := [each for each in entrants if each.name not in reasons]):
        return reasons
    by_tags = not first_answer and all(result.score for each in rest for result in each.results)
    measure, enough = (_tags_read, _OF_TAGS) if by_tags else (_categories_answered, _OF_CATEGORIES)
    done = {each.name: measure(each.results) for each in rest}
    standard = [each.name for each in rest if not each.picks_heard] or list(done)
    best = max(standard, key=lambda name: done[name].share)
    for name, (share, text) in done.items():
        if share < enough * done[best].share:
            reasons[name] = f"{text}; {best} {done[best].text}"
    rest = [each for each in rest if each.name not in reasons]
    if not all(each.unfair for each in rest):
        reasons |= {each.name: each.unfair for each in rest if each.unfair}
    return reasons
