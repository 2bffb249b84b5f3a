"""`find`: from conditions to the Selects that select the tags that meet them."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from reader.jobs.questions.conditions import NEEDS_FIELDS, Condition, parse_conditions
from reader.jobs.questions.dates import DateCondition, from_the_header
from reader.jobs.questions.prefixes import Piece, Prefixes, ValuePlace
from reader.jobs.questions.question import (
    Chain,
    Forecast,
    Question,
    Stored,
    asking_us,
    by_masks,
    packed,
)
from reader.lists.fields.epc_date import EpcDate, date_kind
from reader.lists.fields.spec import InfoField
from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from reader.selects.costs import Costs
from reader.selects.strategies import Strategy
from reader.wording import counted
from wire.errors import InputError
from wire.gen2.commands import Select


class Find(Question):
    """The question of which tags meet some conditions.

    One field leads: its masks select tags, and the other fields' Selects then deselect some of
    them.
    """

    name = "find"
    learns_from_values = True

    def __init__(self, tag_list: TagList, options: SurveyOptions, where: Sequence[str]) -> None:
        tag_list, options = options.over(tag_list)
        conditions = parse_conditions(where, options.fields_of(tag_list))
        self._conditions = [c for c in conditions if not isinstance(c.field.type, EpcDate)]
        dates = [DateCondition(c) for c in conditions if isinstance(c.field.type, EpcDate)]
        if len(dates) > 1:
            names = " and ".join(each.name for each in dates)
            raise InputError(f"--where: an EPC carries one date, so no tag has {names}")
        self._date = dates[0] if dates else None
        self.where, self.reads = tuple(where), bool(self._conditions)
        self._bank, self._origin_bits = options.layout.bank, 16 * options.info_address
        self._tags, self.word_count = len(tag_list.epcs), options.info_words
        for each in self._conditions:
            if each.field.end_bits > 16 * self.word_count:
                raise InputError(f"--info-words {self.word_count} ends before {each.field.name}")
        listed = set(tag_list.infos.values())
        self._unjudgeable = {c.field.name: _invalid_keys(c.field, listed) for c in self._conditions}
        self._impossible_fields = [
            c.field.name for c in self._conditions if not c.met_within(c.low, c.high)
        ]
        self._impossible_fields += [each.name for each in dates if not each.can_be_met]
        self.warnings = [
            f"no value of {name} can meet its conditions" for name in self._impossible_fields
        ]
        if self._date:
            self.date_name = self._date.name
            self.warnings += _undated(tag_list.epcs, self._date.name)

    def verdict(self, epc: str, info: str) -> bool | None:
        """Return whether the tag meets every condition, or None if an invalid value decides."""
        verdicts = {each.holds(info) for each in self._conditions}
        verdicts.add(self._date.holds(epc) if self._date else True)
        return False if False in verdicts else None if None in verdicts else True

    def strategies(self, costs: Costs, values: Sequence[Stored]) -> Iterator[Strategy]:
        """Yield ways to ask by masks. Without `values`, only ways that select no extra tag."""
        forecast, filters = Forecast(values, self._tags, self._origin_bits), costs.most_filters
        if self._impossible_fields:
            yield self._strategy([], forecast, costs)
            return
        fields = [self._prefixes(each) for each in self._conditions]
        fields += self._date.prefixes() if self._date else ()
        if filters == 1 and not self.reads:
            yield self._strategy(from_the_header(packed(fields[0].pieces(1), 1)), forecast, costs)
        for lead in fields:
            others = [each for each in fields if each is not lead]
            narrowing = [select for each in others for select in each.narrowing()]
            if (room := filters - len(narrowing)) > 0:
                yield self._strategy(packed(lead.pieces(room), room, narrowing), forecast, costs)
            if others and values:
                yield self._strategy(packed(lead.pieces(filters), filters), forecast, costs)
                for size in range(1, min(filters, 3)):
                    chains = _narrowed(lead.pieces(size), others, costs, forecast)
                    yield self._strategy(chains, forecast, costs)

    def _prefixes(self, condition: Condition) -> Prefixes:
        """Return masks for the values that meet a condition, and for those known to be invalid.

        A tag with an invalid value must answer too, or its silence would pass for an all-clear.
        """
        field, kind = condition.field, condition.field.type
        invalid = self._unjudgeable[field.name]

        def wanted(first: int, last: int) -> bool:
            any_invalid = bisect_left(invalid, first) < bisect_left(invalid, last + 1)
            return any_invalid or condition.met_within(first, last)

        place = ValuePlace(self._bank, self._origin_bits + field.start_bits, kind.bits, kind.flip)
        return Prefixes(place, wanted, condition.failed_within)

    def _strategy(self, chains: Sequence[Chain], forecast: Forecast, costs: Costs) -> Strategy:
        @lru_cache(maxsize=4096)
        def deselects(epc: str, info: str) -> bool:
            return not Forecast([(epc, info)], 1, self._origin_bits).selected(chains)

        return by_masks(chains, forecast.selected(chains), deselects, costs)


def _invalid_keys(field: InfoField, listed_infos: Iterable[str]) -> list[int]:
    """Return, sorted, the invalid keys that blank memory or the list's values would give."""
    blanks = {field.type.flip, (1 << field.type.bits) - 1 ^ field.type.flip}
    keys = blanks.union(map(field.key, listed_infos))
    return sorted(key for key in keys if key is not None and field.type.value(key) is None)


def _undated(epcs: Sequence[str], name: str) -> list[str]:
    kinds = Counter(map(date_kind, epcs))
    if epcs and kinds[None] == len(epcs):
        tags = counted(len(epcs), "listed tag carries", "listed tags carry")
        raise InputError(f"{tags} no date in the EPC, as DSGTIN+ would, so {NEEDS_FIELDS}")
    if not (undated := len(epcs) - kinds[name]):
        return []
    return [
        f"{counted(undated, 'listed tag carries', 'listed tags carry')} no {name} date in the EPC, "
        f"and this answer cannot speak for {'it' if undated == 1 else 'them'}"
    ]


def _narrowed(
    pieces: Sequence[Piece], others: Sequence[Prefixes], costs: Costs, forecast: Forecast
) -> list[Chain]:
    """Return passes for the pieces, each in whichever of three forms is quickest.

    A piece is sent as it is, or followed by Selects that deselect some of its tags, or split into
    several passes by another field.
    """
    spare = [select for each in others for select in each.narrowing()]
    splits = [each.alternatives() for each in others]

    def price(chains: Sequence[Chain]) -> float:
        return asking_us(chains, costs) + costs.tags_us(forecast.selected(chains))

    def thinned(selects: Chain) -> Chain:
        while len(selects) < costs.most_filters:
            longer: list[tuple[Select, ...]] = [(*selects, select) for select in spare]
            if (best := min([selects, *longer], key=lambda each: price([each]))) is selects:
                break
            selects = best
        return selects

    chains, plain = [], []
    for piece in pieces:
        [alone] = packed([piece], costs.most_filters)
        ways = [[alone], [thinned(alone)]]
        ways += [[thinned((*alone, keep)) for keep in keeps] for keeps in splits]
        if (quickest := min(ways, key=price)) == [alone]:
            plain.append(piece)
        else:
            chains += quickest
    return chains + packed(plain, costs.most_filters)
