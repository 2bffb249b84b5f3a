"""Making the passes of Selects that pick out some wanted EPCs.

There are a few ways to lay masks on an EPC: from its first bit on, or from its last bit back, and
with or without a last Select that keeps only the tags with the bits that all wanted tags share.
Each way gets its best cover, and the one with the fewest Selects wins.
"""

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from reader.jobs.masks.cover import Cut, Prefix, cover_among, exact_cover
from reader.jobs.masks.sgtin import HEADER, PARTITION_START_BITS, Sgtins
from reader.selects.plan import Criterion, chain
from wire.bits import binary, hex_bits
from wire.errors import InputError
from wire.gen2.commands import MAX_MASK_BITS, Action, Select
from wire.gen2.memory import EPC_START_BITS
from wire.limits import EPC_BITS
from wire.tags.epc_rows import ByteRows, epc_rows
from wire.tags.masks import matches

_PC_LENGTH_POINTER, _PC_LENGTH_BITS = 0x10, 5
_REVERSED_BYTES = np.array([int(binary(byte, 8)[::-1], 2) for byte in range(256)], np.uint8)
_MOST_MASKS_TO_SHORTEN = 100  # each takes several looks at every listed tag


class Chain(NamedTuple):
    """The filters that choose the tags of one pass.

    The `criteria` are applied in order. A tag then stays selected only if it also matches every
    filter in `kept`.
    """

    criteria: tuple[Criterion, ...]
    kept: tuple[Criterion, ...] = ()

    def selects(self) -> tuple[Select, ...]:
        criteria, kept = self
        if not criteria:
            criteria, kept = kept[:1], kept[1:]
        keeping = (Select(action=Action.KEEP, pointer=c.pointer_bits, mask=c.mask) for c in kept)
        return *chain(criteria, None), *keeping


class _Way(NamedTuple):
    """Masks on the bits `start:end` of an EPC, which begin at its `end` if they are `backwards`."""

    start: int
    end: int
    kept: tuple[Criterion, ...] = ()
    backwards: bool = False

    def keys(self, rows: ByteRows) -> list[int]:
        """Return the bits `start:end` of each EPC as a number, in the order of the sorted EPCs.

        These bits are always an EPC's last. The EPCs are sorted before they become numbers, so that
        the search walks through memory in order. On a million tags, waiting for scattered memory
        would take most of the time.
        """
        rows = np.ascontiguousarray(_REVERSED_BYTES[rows[:, ::-1]] if self.backwards else rows)
        ordered = np.sort(rows.view(f"V{rows.shape[1]}").ravel()).tolist()
        shift, ones = self.start * self.backwards, (1 << self.end - self.start) - 1
        return [key >> shift & ones for key in map(int.from_bytes, ordered)]

    def criterion(self, prefix: Prefix, *, assert_sl: bool) -> Criterion:
        mask = binary(prefix.value, prefix.length)
        if self.backwards:
            return Criterion(EPC_START_BITS + self.end - len(mask), mask[::-1], assert_sl)
        return Criterion(EPC_START_BITS + self.start, mask, assert_sl)

    def room(self, max_filters: int | None) -> int | None:
        """How many Selects of a pass are left for a cover."""
        return None if max_filters is None else max_filters - len(self.kept)

    def chains(self, cuts: Sequence[Cut], max_filters: int | None) -> list[Chain]:
        found = []
        for together in _packed(cuts, self.room(max_filters)):
            steps = [(cut.added, True) for cut in together if cut.added.length]
            steps += [(prefix, False) for cut in together for prefix in cut.dropped]
            criteria = (self.criterion(prefix, assert_sl=on) for prefix, on in sorted(steps))
            found.append(Chain(tuple(criteria), self.kept))
        return found


def _packed(cuts: Sequence[Cut], room: int | None) -> list[Sequence[Cut]]:
    """The cuts in passes of `room` Selects: the largest first, each where it fits most tightly."""
    if room is None:
        return [cuts]
    passes: list[list[Cut]] = []
    by_room: dict[int, list[list[Cut]]] = {}
    for cut in sorted(cuts, key=lambda cut: -cut.selects):
        fitting = (left for left, waiting in by_room.items() if waiting and left >= cut.selects)
        if (left := min(fitting, default=None)) is None:
            passes.append(chosen := [])
        else:
            chosen = by_room[left].pop()
        chosen.append(cut)
        by_room.setdefault((room if left is None else left) - cut.selects, []).append(chosen)
    return list(passes)


def _size(chains: Sequence[Chain]) -> tuple[int, int, int]:
    """What is minimised: the Selects, then the passes, then the bits of the masks."""
    masks = [criterion.mask for each in chains for criterion in (*each.criteria, *each.kept)]
    return len(masks), len(chains), sum(map(len, masks))


def _fewest(candidates: Iterable[list[Chain]]) -> list[Chain]:
    return min(candidates, key=_size, default=[])


def _usable(ways: Iterable[_Way], max_filters: int | None) -> list[_Way]:
    return [way for way in ways if max_filters is None or len(way.kept) < max_filters]


def _exactly(way: _Way, wanted: Sequence[Prefix], max_filters: int | None) -> list[Chain]:
    return way.chains(exact_cover(wanted, way.end - way.start, way.room(max_filters)), max_filters)


def _at_start(mask: str) -> Criterion:
    return Criterion(EPC_START_BITS, mask, assert_sl=True)


def for_sgtins(sgtins: Sgtins, max_filters: int | None) -> list[Chain]:
    """Return the passes with the fewest Selects that pick exactly this range of SGTINs.

    If the filter value may be anything, masks that skip its bits are tried too.
    """
    candidates = [_exactly(_Way(0, EPC_BITS), sgtins.whole(), max_filters)]
    if sgtins.filter_value is None and max_filters != 1:
        way = _Way(PARTITION_START_BITS, EPC_BITS, (_at_start(HEADER),))
        candidates.append(_exactly(way, sgtins.after_filter(), max_filters))
    return _fewest(candidates)


class _Group(NamedTuple):
    """Tags of one length, for which one mask can hold all the bits from `start` on.

    `kept` tells them from the tags of other groups. `others` is None where masks must be exact.
    """

    wanted: list[str]
    others: list[str] | None
    start: int
    kept: tuple[Criterion, ...]

    @property
    def bits(self) -> int:
        return 4 * len(self.wanted[0])

    @property
    def shared(self) -> str:
        """The first bits of the wanted EPCs, as far as they all agree."""
        first, last = min(self.wanted), max(self.wanted)
        return hex_bits(first)[: _shared_bits(first, last)]


def _shared_bits(epc: str, other: str) -> int:
    """How many of their first bits two EPCs of one length have in common."""
    return 4 * len(epc) - (int(epc, 16) ^ int(other, 16)).bit_length()


def _groups(wanted: Sequence[str], others: Sequence[str] | None) -> Iterator[_Group]:
    groups: dict[tuple[int, str], tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, epcs in enumerate((wanted, others or ())):
        for digits, run in groupby(epcs, len):
            if 4 * digits <= MAX_MASK_BITS:
                groups[digits, ""][side].extend(run)
                continue
            for epc in run:
                groups[digits, hex_bits(epc)[: 4 * digits - MAX_MASK_BITS]][side].append(epc)
    lengths = Counter(digits for digits, _ in groups)
    for (digits, head), (own, rest) in sorted(groups.items()):
        kept = []
        if head and (others is None or lengths[digits] > 1):
            kept.append(_at_start(head))
        # What a chip holds past its EPC is unknown, so only its PC word tells the lengths apart.
        if len(lengths) > 1:
            kept.append(Criterion(_PC_LENGTH_POINTER, binary(digits // 4, _PC_LENGTH_BITS), True))
        if own:
            yield _Group(own, None if others is None else rest, len(head), tuple(kept))


def for_epcs(
    wanted: Sequence[str], others: Sequence[str] | None, max_filters: int | None
) -> list[Chain]:
    """Passes that select the `wanted` EPCs and none of the `others`; if None, no others at all."""
    candidates = [_group_by_group(wanted, others, max_filters)]
    if others is not None and len(lengths := {*map(len, wanted), *map(len, others)}) > 1:
        # The digits that every EPC has may tell the tags apart, with no Select for the length.
        digits = min(lengths)
        starts, other_starts = ({epc[:digits] for epc in epcs} for epcs in (wanted, others))
        if starts.isdisjoint(other_starts):
            candidates.append(_group_by_group(sorted(starts), sorted(other_starts), max_filters))
    if not (best := _fewest(filter(None, candidates))):
        raise InputError(
            f"these tags cannot be picked with --max-filters {max_filters}. EPCs of several "
            "lengths need one more Select in each pass, and an EPC over 255 bits needs another."
        )
    return best


def _group_by_group(
    wanted: Sequence[str], others: Sequence[str] | None, max_filters: int | None
) -> list[Chain]:
    """Find the best passes for each group of tags, and return them all in one list.

    The list is empty if some group cannot be selected within `max_filters` Selects a pass.
    """
    found = []
    for group in _groups(wanted, others):
        if group.others is None:
            best = _fewest(_exact_candidates(group, max_filters))
        else:
            best = _fewest(_Among(group, group.others, max_filters).candidates())
        if not best:
            return []
        found += best
    return found


def _ways(group: _Group, max_filters: int | None) -> list[_Way]:
    whole = _Way(group.start, group.bits, group.kept)
    ways = [whole, whole._replace(backwards=True)]
    if group.start < len(shared := group.shared) < group.bits:
        scope = Criterion(EPC_START_BITS + group.start, shared[group.start :], assert_sl=True)
        ways.append(_Way(len(shared), group.bits, (*group.kept, scope), backwards=True))
    return _usable(ways, max_filters)


def _exact_candidates(group: _Group, max_filters: int | None) -> Iterator[list[Chain]]:
    rows = epc_rows(group.wanted).rows
    for way in _ways(group, max_filters):
        prefixes = [Prefix(way.end - way.start, key) for key in way.keys(rows)]
        yield _exactly(way, prefixes, max_filters)


class _Among:
    """Masks that need only tell a group's wanted tags from its `others`."""

    def __init__(self, group: _Group, others: Sequence[str], max_filters: int | None) -> None:
        self._group, self._others, self._max_filters = group, others, max_filters

    @cached_property
    def _rows(self) -> ByteRows:
        """The wanted EPCs, and then the others."""
        return np.asfortranarray(epc_rows([*self._group.wanted, *self._others]).rows)

    def candidates(self) -> Iterator[list[Chain]]:
        """Yield lists of passes that each select just the wanted tags.

        If single masks can do it, it yields those. Otherwise it yields the best cover for each way
        of reading the EPC's bits.
        """
        group, limit = self._group, self._max_filters
        if not self._others and len(group.kept) <= (limit or len(group.kept)):
            yield [Chain((), group.kept)]
            return
        ways, count = _ways(group, limit), len(group.wanted)
        sides = (self._rows[:count], self._rows[count:]) if ways else ()
        lone = [
            [Chain((Criterion(EPC_START_BITS + start, mask, side == 0),), group.kept)]
            for side, rows in enumerate(sides)
            for start, mask in _telling_masks(rows, sides[1 - side])
        ]
        yield from lone
        for way in () if lone else ways:
            others = self._rows[count:]
            if way.kept != group.kept:
                inside = matches(others, 0, group.shared)
                if inside.all():
                    continue  # the extra Select would rule out nobody
                others = others[inside]
            keys = way.keys(self._rows[:count]), way.keys(others)
            cuts = cover_among(*keys, way.end - way.start, way.room(limit))
            yield self._shortened(way.chains(cuts, limit))

    def _shortened(self, chains: list[Chain]) -> list[Chain]:
        """The same passes, without the bits at either end of a mask that decide about no tag."""
        rows, wanted = self._rows, len(self._group.wanted)
        differing = np.unpackbits(np.bitwise_or.reduce(rows ^ rows[0]))
        first, last = np.flatnonzero(differing)[[0, -1]].tolist()
        thorough = _size(chains)[0] <= _MOST_MASKS_TO_SHORTEN
        # A drop may come to match more unwanted tags, and an add more wanted ones, unless that
        # would have a tag selected by two passes.
        must_not_gain = rows[:wanted], rows[wanted:] if len(chains) == 1 else rows

        def shortened(criterion: Criterion) -> Criterion:
            if criterion in self._group.kept:
                return criterion
            offset = criterion.pointer_bits - EPC_START_BITS
            start, end = max(offset, first), min(offset + len(criterion.mask), last + 1)

            def count(start: int, end: int) -> int:
                mask = criterion.mask[start - offset : end - offset]
                found = matches(must_not_gain[criterion.assert_sl], start, mask)
                return int(np.count_nonzero(found))

            if thorough:
                own, places = count(start, end), range(end)
                start = bisect_left(places, True, start, key=lambda at: count(at, end) > own) - 1
                end = bisect_left(places, True, start + 1, key=lambda at: count(start, at) == own)
            mask = criterion.mask[start - offset : end - offset]
            return Criterion(EPC_START_BITS + start, mask, criterion.assert_sl)

        return [
            Chain(tuple(map(shortened, each.criteria)), tuple(map(shortened, each.kept)))
            for each in chains
        ]


def _telling_masks(inside: ByteRows, outside: ByteRows) -> Iterator[tuple[int, str]]:
    """Yield the tightest masks that match every EPC of `inside` and none of `outside`.

    Each is a pair: the place of its first bit in the EPC, and its bits as 0s and 1s.
    """
    pattern = hex_bits(inside[0].tobytes().hex())
    differing = hex_bits(np.bitwise_or.reduce(inside ^ inside[0]).tobytes().hex())

    def tells(start: int, end: int) -> bool:
        return not matches(outside, start, pattern[start:end]).any()

    def too_short(end: int, start: int) -> bool:
        return not tells(start, end)

    for run in re.finditer("0+", differing):
        start, last = run.span()
        while start < last and tells(start, last):
            end = bisect_left(range(last), True, start, key=partial(tells, start))
            start = bisect_left(range(end), True, start, key=partial(too_short, end))
            if end - start < MAX_MASK_BITS:
                yield start - 1, pattern[start - 1 : end]


def hex_prefixes(wanted: Sequence[str] | Sgtins, others: Sequence[str] | None) -> list[Chain]:
    """Find the fewest hex prefixes that pick the wanted tags, and return a pass for each."""
    if isinstance(wanted, Sgtins):
        prefixes = {
            f"{value << -length % 4 | ending:0{-(-length // 4)}X}"
            for length, value in wanted.whole()
            for ending in range(1 << -length % 4)
        }
    elif len({*map(len, wanted), *map(len, others or ())}) > 1 or len(wanted[0]) > 63:
        raise InputError(
            "sllurp cannot express these masks. It compares the start of an EPC with one mask, "
            "which cannot tell EPCs of several lengths apart, nor hold more than 255 bits."
        )
    elif others is None:
        prefixes = set(wanted)
        for digits in range(len(wanted[0]), 0, -1):
            stems = Counter(prefix[:-1] for prefix in prefixes if len(prefix) == digits)
            if not (whole := {stem for stem, endings in stems.items() if endings == 16}):
                break
            prefixes = whole | {prefix for prefix in prefixes if prefix[:-1] not in whole}
    else:
        ordered, prefixes = sorted(others), set()
        for epc in wanted:
            place = bisect_left(ordered, epc)
            neighbours = ordered[max(0, place - 1) : place + 1]
            shared = max((_shared_bits(epc, other) // 4 for other in neighbours), default=-1)
            prefixes.add(epc[: shared + 1])
    return [Chain((_at_start(hex_bits(prefix)),)) for prefix in sorted(prefixes)]
