"""Compiling a sample into passes that select it, within a reader's limit on Selects."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from reader.lists.tag_list import Category, TagList
from reader.selects.plan import CategoryPlan, Criterion, Pass, category_select, chain, whole_epc
from reader.selects.trie import EMPTY_SELECT_BITS, Cover, Trie, backwards
from wire.bits import from_bytes
from wire.gen2.commands import MAX_MASK_BITS, Select
from wire.gen2.memory import EPC_START_BITS
from wire.tags.epc_rows import ByteRows, EpcRows, epc_rows
from wire.tags.masks import matches

# A shorter mask would tell the listed tags apart, but select more of a shelf's unlisted ones.
_LEAST_MASK_BITS = 16


def epc_scope(category: EpcRows, listed: ByteRows) -> Select | None:
    """Return a short EPC mask that matches this category's tags and no other `listed` tag.

    The result is None if there is no such mask. The mask lies in a run of bits that the category's
    EPCs share, such as a GTIN. Filter bits that differ within a product end such a run, so they are
    never masked.
    """
    members = category.rows[:, : category.all_sizes.min()]
    pattern = from_bytes(members[0].tobytes()).to01()
    differing = from_bytes(np.bitwise_or.reduce(members ^ members[0]).tobytes()).to01()

    def isolates(start: int, end: int) -> bool:
        return int(np.count_nonzero(matches(listed, start, pattern[start:end]))) == len(members)

    runs = sorted((run.span() for run in re.finditer("0+", differing)), key=lambda r: r[0] - r[1])
    first, last = next((run for run in runs if isolates(*run)), (0, 0))
    if first == last:
        return None
    end = bisect_left(range(last), True, first, key=lambda end: isolates(first, end))
    start = bisect_left(range(end), True, first + 1, key=lambda s: not isolates(s, end)) - 1
    start = max(first, min(start, end - _LEAST_MASK_BITS))
    end = min(last, max(end, start + _LEAST_MASK_BITS))
    if end - start > MAX_MASK_BITS:
        return None
    return Select(pointer=EPC_START_BITS + start, mask=pattern[start:end])


# About what starting and ending one more inventory costs a commercial reader.
_PASS_BITS = 400


class _Candidate(NamedTuple):
    cost_bits: int
    cover: Cover
    trie: Trie
    scope: Select | None

    def as_pass(self, category: Category, tags: Sequence[str]) -> Pass:
        selects, extra = chain(self.cover.criteria, self.scope), self.trie.extras(self.cover)
        return Pass(category.id, selects, tuple(tags), extra, names_category=bool(self.scope))


class Compiler:
    """Turns each category's sample into passes of Selects.

    Args:
        tag_list: The tags that the masks must tell apart.
        epc_only: Whether the tags hold no category ID, so that every mask must be on the EPC.
        max_filters: The most Selects that a pass may have. None means no limit.

    Attributes:
        recompiled: How many categories could not use the protocol's own criteria.
    """

    def __init__(
        self, tag_list: TagList, *, epc_only: bool = False, max_filters: int | None = None
    ) -> None:
        self._tag_list, self._epc_only = tag_list, epc_only
        self.max_filters = max_filters
        self.recompiled = 0
        self._whole_lists: dict[int, Trie] = {}

    @cached_property
    def _listed(self) -> ByteRows:
        return np.asfortranarray(epc_rows(self._tag_list.epcs).rows)

    def _whole_list(self, bits: int) -> Trie:
        if bits not in self._whole_lists:
            self._whole_lists[bits] = Trie(self._tag_list.epcs, bits)
        return self._whole_lists[bits]

    @cached_property
    def _one_mask_names_a_tag(self) -> bool:
        lengths = set(map(len, self._tag_list.epcs))
        return len(lengths) == 1 and 4 * lengths.pop() <= MAX_MASK_BITS

    def lookalikes(self, epc: str) -> list[str]:
        """Return the other listed tags that may match this EPC's `whole_epc` mask."""
        if self._one_mask_names_a_tag:
            return []
        criterion, epcs = whole_epc(epc, assert_sl=True), self._tag_list.epcs
        alike = matches(self._listed, criterion.pointer_bits - EPC_START_BITS, criterion.mask)
        return [epcs[at] for at in np.flatnonzero(alike).tolist() if epcs[at] != epc]

    def scope(self, category: Category) -> Select | None:
        """Return one Select that picks out the whole category, or None if there is none."""
        if self._epc_only:
            return epc_scope(epc_rows(category.epcs), self._listed)
        return category_select(category.id, self._tag_list.layout.id_address)

    def from_rules(
        self, category: Category, sample: Sequence[str], criteria: Sequence[Criterion]
    ) -> CategoryPlan:
        """Make one pass from a protocol's own criteria, or `compile` if they cannot be used."""
        scope = self.scope(category)
        selects = chain(criteria, scope)
        named = scope or len(self._tag_list.categories) == 1
        if named and len(selects) <= (self.max_filters or len(selects)):
            only = Pass(category.id, selects, tuple(sample), names_category=bool(scope))
            return CategoryPlan(category, tuple(sample), (only,))
        self.recompiled += 1
        return self.compile(category, sample)

    def compile(self, category: Category, sample: Sequence[str]) -> CategoryPlan:
        """Find masks that select `sample`, and return them as the category's plan.

        EPCs of different lengths get separate passes, since their last bits lie at different
        places.
        """
        scope = self.scope(category)
        lengths = sorted(set(map(len, sample)))
        if scope and len(lengths) > 1 and len(sample) == len(category.epcs):
            return self.from_rules(category, sample, [])
        passes = [
            each
            for digits in lengths
            for each in self._passes(category, [epc for epc in sample if len(epc) == digits], scope)
        ]
        return CategoryPlan(category, tuple(sample), tuple(passes))

    def _passes(
        self, category: Category, sample: Sequence[str], scope: Select | None
    ) -> list[Pass]:
        bits = 4 * len(sample[0])
        ways: list[tuple[Trie, Select | None]] = []
        if scope:
            ways.append((Trie(category.epcs, bits), scope))
        if self._epc_only or self.max_filters:
            # With no Select to name the category, the other categories are just unwanted tags.
            ways.append((self._whole_list(bits), None))
        most = self.max_filters or np.inf
        hopeful = [way for way in ways if way[0].fewest_criteria(sample) + bool(way[1]) <= most]
        exact = [
            candidate
            for candidate in self._candidates(hopeful, sample, None)
            if len(candidate.cover.criteria) + bool(candidate.scope) <= most
        ]
        groups = [(sample, min(exact, key=_cost))] if exact else self._split(ways, sample)
        return [candidate.as_pass(category, tags) for tags, candidate in groups]

    @staticmethod
    def _candidates(
        ways: Sequence[tuple[Trie, Select | None]], tags: Sequence[str], max_filters: int | None
    ) -> Iterator[_Candidate]:
        for trie, scope in ways:
            cover = trie.cover(tags, max_filters and max_filters - bool(scope))
            if cover is not None:
                opening_bits = 0 if cover.criteria else EMPTY_SELECT_BITS
                cost_bits = (
                    _PASS_BITS + cover.cost_bits + (len(scope.bits) if scope else opening_bits)
                )
                yield _Candidate(cost_bits, cover, trie, scope)

    def _split(
        self, ways: Sequence[tuple[Trie, Select | None]], sample: Sequence[str]
    ) -> list[tuple[Sequence[str], _Candidate]]:
        """Walk the sample in trie order, and grow a pass while that beats starting another."""

        def best(tags: Sequence[str]) -> tuple[Sequence[str], _Candidate]:
            return tags, min(self._candidates(ways, tags, self.max_filters), key=_cost)

        groups: list[tuple[Sequence[str], _Candidate]] = []
        for epc in sorted(sample, key=backwards):
            groups.append(best([epc]))
            # Two passes that have just become one may be worth joining to the one before.
            while len(groups) > 1:
                (left, left_pass), (right, right_pass) = groups[-2:]
                joined = best([*left, *right])
                if joined[1].cost_bits > left_pass.cost_bits + right_pass.cost_bits:
                    break
                groups[-2:] = [joined]
        whole = best(sample)
        return [whole] if whole[1].cost_bits <= sum(_cost(c) for _, c in groups) else groups


class LateCompiler(Compiler):
    """A compiler that puts off its work, since a planner may find a quicker way.

    The plans that it returns have no passes until they are given to `finish`.
    """

    def __init__(self, compiler: Compiler) -> None:
        self._compiler, self.max_filters, self.recompiled = compiler, compiler.max_filters, 0
        self._later: dict[int, Callable[[], CategoryPlan]] = {}

    def from_rules(
        self, category: Category, sample: Sequence[str], criteria: Sequence[Criterion]
    ) -> CategoryPlan:
        self._later[category.id] = partial(self._compiler.from_rules, category, sample, criteria)
        return CategoryPlan(category, tuple(sample))

    def compile(self, category: Category, sample: Sequence[str]) -> CategoryPlan:
        self._later[category.id] = partial(self._compiler.compile, category, sample)
        return CategoryPlan(category, tuple(sample))

    def lookalikes(self, epc: str) -> list[str]:
        return self._compiler.lookalikes(epc)

    def finish(self, plan: CategoryPlan) -> CategoryPlan:
        """Return the plan with its passes compiled."""
        return self._later.get(plan.category.id, lambda: plan)()


def _cost(candidate: _Candidate) -> int:
    return candidate.cost_bits
