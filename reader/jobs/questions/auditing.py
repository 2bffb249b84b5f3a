"""`audit`: Selects that deselect the tags that hold their category's value."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from reader.jobs.questions.prefixes import Piece, Prefixes, ValuePlace, Within
from reader.jobs.questions.question import Chain, Question, Stored, by_masks, packed
from reader.lists.fields.spec import Fields, without
from reader.lists.files.problems import quote, some
from reader.lists.tag_list import Category, TagList
from reader.options import SurveyOptions
from reader.selects.compiler import Compiler
from reader.selects.costs import Costs
from reader.selects.plan import Criterion, chain, every_tag
from reader.selects.strategies import Strategy
from reader.wording import counted
from wire.bits import binary, hex_bits
from wire.errors import InputError
from wire.gen2.commands import MAX_MASK_BITS, Action, Select
from wire.gen2.memory import Bank

_ID_BITS = 16


class _Block(NamedTuple):
    """A way to audit the categories whose IDs share a prefix, and its predicted time.

    The tags of the `spared` categories are deselected if they hold the expected value.
    """

    microseconds: float
    pieces: list[Piece]
    spared: list[Category]


class Audit(Question):
    """The question of which tags differ from the value that their category should hold.

    `expect` gives that value by category name. Without it, each category is expected to hold its
    commonest `info` in the list.
    """

    name = "audit"

    def __init__(
        self, tag_list: TagList, options: SurveyOptions, expect: Mapping[str, str] | None
    ) -> None:
        tag_list, options = options.over(tag_list)
        self._list, self._options, self._owners = tag_list, options, tag_list.category_by_epc()
        self._ids = ValuePlace(Bank.USER, 16 * options.id_address, _ID_BITS)
        self._values: dict[int, str] = {}
        fields, tied = options.fields_of(tag_list), []
        self._skipped = fields.ignored() if fields else ""
        for each in tag_list.categories:
            given = (
                map(tag_list.infos.get, each.epcs) if expect is None else [expect.get(each.name)]
            )
            infos = (info.upper()[: 4 * options.info_words or None] for info in given if info)
            votes = [vote for vote in Counter(infos).most_common() if _is_valid(fields, vote[0])]
            if votes:
                self._values[each.id] = votes[0][0]
                tied += [each.name] * (len(votes) > 1 and votes[0][1] == votes[1][1])
        if not self._values:
            raise InputError(
                "no category has an expected value that is valid; give the list an info column, "
                "or columns for --fields, or give --expect the --json result of a survey"
            )
        lengths = {len(value) // 4 for value in self._values.values()}
        self.word_count = options.info_words or (lengths.pop() if len(lengths) == 1 else 0)
        left_out = [each.name for each in tag_list.categories if each.id not in self._values]
        self.warnings = [
            f"{counted(len(names), 'category has', 'categories have')} {what}: "
            + some(map(quote, names), len(names))
            for names, what in (
                (left_out, "no expected value that is valid, and went unchecked"),
                (tied, "no commonest value, so the first listed is expected"),
            )
            if names
        ]

    def expected(self, epc: str) -> str | None:
        return self._values.get(self._owners[epc].id) if epc in self._owners else None

    def verdict(self, epc: str, info: str) -> bool | None:
        """Return whether this tag differs from its category, or None if it is not listed.

        Words past the expected ones do not count, since no Select compares them.
        """
        if epc not in self._owners:
            return None
        expected = without(self._skipped, self.expected(epc) or "")
        return not without(self._skipped, info).startswith(expected)

    def strategies(self, costs: Costs, values: Sequence[Stored]) -> Iterator[Strategy]:
        options = self._options
        adjoining = (
            options.layout.bank == Bank.USER and options.info_address == options.id_address + 1
        )
        if adjoining and not options.epc_only:
            yield self._by_id_and_value(costs)
        if (chains := self._by_value(costs.most_filters)) is not None:
            yield self._strategy(chains, self._list.categories, costs)

    def _strategy(
        self, chains: Sequence[Chain], spared: Collection[Category], costs: Costs
    ) -> Strategy:
        sl_off, tags = {each.id for each in spared}, sum(len(each.epcs) for each in spared)
        # If every tag missed the one Select that selects them, the shelf would pass for perfect.
        chains = [
            (every_tag(),) * min(2, costs.most_filters - len(each)) + each
            if each[0].action == Action.ALL_BUT
            else each
            for each in chains
        ]

        def deselects(epc: str, info: str) -> bool:
            spared = epc in self._owners and self._owners[epc].id in sl_off
            return spared and info.startswith(self.expected(epc) or "")

        return by_masks(chains, len(self._owners) - tags, deselects, costs)

    def _by_id_and_value(self, costs: Costs) -> Strategy:
        """Select a block of IDs, then drop each category by its ID and value in one mask."""
        block = self._block("", self._list.categories, costs)
        masks = [piece[0].mask for piece in block.pieces]
        starts = sorted((int(mask.ljust(_ID_BITS, "0"), 2), len(mask)) for mask in masks)
        covered = [
            n for first, bits in starts for n in range(first, first + (1 << _ID_BITS - bits))
        ]
        chains = packed(block.pieces, costs.most_filters) + self._other_ids(
            covered, costs.most_filters
        )
        return self._strategy(chains, block.spared, costs)

    def _block(self, prefix: str, categories: Sequence[Category], costs: Costs) -> _Block:
        def mask(category: Category) -> str:
            return binary(category.id, _ID_BITS) + hex_bits(self._values.get(category.id, ""))

        def saved_us(category: Category) -> float:
            bits = _ID_BITS + 4 * len(self._values.get(category.id, ""))
            saved = costs.tags_us(len(category.epcs)) - costs.mask_us(bits)
            return saved if bits <= MAX_MASK_BITS else 0

        if not categories:
            return _Block(0, [], [])
        worth = sorted((each for each in categories if saved_us(each) > 0), key=saved_us)[::-1]
        spared = worth[: costs.most_filters - bool(prefix)]
        whole_us = costs.mask_us(len(prefix)) - sum(map(saved_us, spared))
        whole_us += costs.tags_us(sum(len(each.epcs) for each in categories))
        if len(spared) < len(worth) and len(prefix) < _ID_BITS:
            bit = _ID_BITS - 1 - len(prefix)
            low, high = (
                self._block(f"{prefix}{n}", [c for c in categories if c.id >> bit & 1 == n], costs)
                for n in (0, 1)
            )
            if (split_us := low.microseconds + high.microseconds) < whole_us:
                return _Block(split_us, low.pieces + high.pieces, low.spared + high.spared)
        start, bank = self._ids.pointer_bits, self._ids.bank
        drops = (Criterion(start, mask(each), False, bank) for each in spared)
        return _Block(whole_us, [(Criterion(start, prefix, True, bank), *drops)], spared)

    def _other_ids(self, covered: Sequence[int], filters: int) -> list[Chain]:
        """Return passes that select every ID outside the sorted list `covered`.

        They find the tags that were never given their ID.
        """

        def any_other(first: int, last: int) -> bool:
            return _count(covered, first, last) <= last - first

        return packed(Prefixes(self._ids, any_other, _among(covered)).pieces(filters), filters)

    def _by_value(self, filters: int) -> list[Chain] | None:
        """Select the categories that share a value, then drop that value. Any layout will do."""
        groups: dict[str, list[Category]] = {}
        for each in self._list.categories:
            if each.id in self._values:
                groups.setdefault(self._values[each.id], []).append(each)
        if len(groups) == 1 and len(self._values) == len(self._list.categories):
            return [chain([criterion], None) for criterion in self._value_criteria(*groups)]
        if filters == 1:
            return None
        known, chains = sorted(each.id for each in self._list.categories), []
        scopes = Compiler(self._list, epc_only=True)
        for value, group in groups.items():
            if not self._options.epc_only:
                pieces = self._id_pieces(sorted(each.id for each in group), known, filters - 1)
            elif len(found := list(filter(None, map(scopes.scope, group)))) == len(group):
                pieces = [(Criterion(each.pointer, each.mask, True),) for each in found]
            else:
                return None
            for pointer, mask, _, bank in self._value_criteria(value):
                drop = Select(action=Action.DROP, bank=bank, pointer=pointer, mask=mask)
                chains += packed(pieces, filters - 1, [drop])
        return chains + ([] if self._options.epc_only else self._other_ids(known, filters))

    def _id_pieces(self, ids: Sequence[int], known: Sequence[int], room: int) -> list[Piece]:
        def any_other(first: int, last: int) -> bool:
            return _count(known, first, last) > _count(ids, first, last)

        return Prefixes(self._ids, _among(ids), any_other).pieces(room)

    def _value_criteria(self, value: str) -> Iterator[Criterion]:
        """Yield criteria that deselect a value: one for each mask's length of it."""
        bits, start, bank = (
            hex_bits(value),
            16 * self._options.info_address,
            self._options.layout.bank,
        )
        for at in range(0, len(bits), MAX_MASK_BITS):
            yield Criterion(start + at, bits[at : at + MAX_MASK_BITS], False, bank)


def _is_valid(fields: Fields | None, info: str) -> bool:
    """Return whether every field that these words cover holds a valid value."""
    return all(each.key(info) is None or each.value(info) is not None for each in fields or ())


def _count(ordered: Sequence[int], first: int, last: int) -> int:
    return bisect_left(ordered, last + 1) - bisect_left(ordered, first)


def _among(ordered: Sequence[int]) -> Within:
    return lambda first, last: _count(ordered, first, last) > 0
