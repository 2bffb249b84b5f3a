"""Asking one question: by the quickest of its strategies, or by a sweep."""

from collections.abc import Sequence
from dataclasses import replace

from reader.collecting.stopwatch import Stopwatch
from reader.collecting.tally import Tally
from reader.interrogator.contract import Interrogator
from reader.lists.fields.spec import Fields
from reader.lists.tag_list import TagList
from reader.meter import Tracer
from reader.options import Collect, SurveyOptions
from reader.questions.answer import Answer, Match
from reader.questions.looking import Looking
from reader.questions.question import Question
from reader.questions.strategies import Prices, Strategy
from reader.result import BitCounts, Seconds
from reader.selects.costs import Costs
from reader.selects.plan import Way
from wire.errors import InputError, LinkError
from wire.gen2.memory import Bank
from wire.gen2.timing import paper_seconds, profile_named

_NO_LIMIT = 1 << 20
_MOST_POINTER_WORDS = 0x1000 - 0x100  # a filter's pointer has 16 bits
_LISTED_VALUES = 1000
# A probe reads this share of the shelf, and is worth it where a plan may waste three times that.
_PROBE_SHARE, _PROBE_WORTH, _PROBE_TAGS = 0.012, 3, range(16, 257)


class _Chooser:
    def __init__(
        self, question: Question, tag_list: TagList, options: SurveyOptions, planning: Stopwatch
    ) -> None:
        self._question, self._planning, self._tags = question, planning, len(tag_list.epcs)
        self._filters, self._collect = options.max_filters or _NO_LIMIT, options.collect
        self._can_select = (
            options.layout.bank != Bank.RESERVED and options.info_address < _MOST_POINTER_WORDS
        )
        # The list's values may be stale, which can cost time but never a tag.
        infos = list(tag_list.infos.values()) if 2 * len(tag_list.infos) > self._tags else []
        self._values: Sequence[str] = infos[:: 1 + len(infos) // _LISTED_VALUES]

    def choose(
        self, looking: Looking, interrogator: Interrogator, options: SurveyOptions
    ) -> Strategy | None:
        """None is a sweep."""
        if self._collect == Collect.SWEEP:
            return None
        costs = interrogator.costs(options)
        best, prices = self._best(costs), Prices(costs, self._filters)
        most = min(max(round(_PROBE_SHARE * self._tags), _PROBE_TAGS[0]), _PROBE_TAGS[-1])
        taken_us = prices.strategy_us(best) if best else prices.sweep_us(self._tags)
        blind = self._question.learns_from_values and not self._values
        untimed = not costs.measured and (best is None) != (self._best(costs.cautious()) is None)
        worth_it = taken_us > _PROBE_WORTH * prices.sweep_us(most) and self._can_select
        if worth_it and (blind or untimed):
            probed = looking.probe(most)
            self._values = self._values or probed
            best = self._best(interrogator.costs(options))
        if best is None and self._collect == Collect.MASKS:
            raise InputError("no masks can ask this of these tags; leave out --collect masks")
        return best

    def _best(self, costs: Costs) -> Strategy | None:
        prices = Prices(costs, self._filters)
        with self._planning.running():
            strategies = self._question.strategies(prices, self._values) if self._can_select else ()
            best = min(strategies, key=prices.strategy_us, default=None)
        if best is None or self._collect == Collect.MASKS:
            return best
        return best if prices.strategy_us(best) < prices.sweep_us(self._tags) else None


def ask(
    question: Question,
    tag_list: TagList,
    interrogator: Interrogator,
    options: SurveyOptions,
    seed: int,
    trace: Tracer | None = None,
) -> Answer:
    """The tags have just powered up. A LinkError ends in the answer's `error`."""
    limits = [limit for limit in (options.max_filters, interrogator.abilities.max_filters) if limit]
    tag_list, options = options.over(tag_list)
    options = replace(
        options,
        max_filters=min(limits, default=None),
        info_words=question.word_count,
        first_answer=False,
        truncate=False,
    )
    meter, planning = (
        interrogator.begin_survey(profile_named(options.profile), trace, 0),
        Stopwatch(),
    )
    looking = Looking(interrogator, tag_list, options, meter, seed, planning.running)
    way, sure, error = None, False, None
    try:
        strategy = _Chooser(question, tag_list, options, planning).choose(
            looking, interrogator, options
        )
        way = Way.MASKS if strategy else Way.SWEEP
        prices = Prices(interrogator.costs(options), options.max_filters or _NO_LIMIT)
        if strategy:
            trusted = looking.follow(strategy, prices)
        else:
            trusted = looking.sweep(prices.sweep_us(len(tag_list.epcs)))
        sure = looking.read_the_rest() and trusted
    except LinkError as failure:
        error = str(failure)
    reader_seconds, fields = interrogator.survey_seconds(), options.fields_of(tag_list)
    matches, undecided, unread = _judge(question, tag_list, looking.tally, fields)
    doubt = "the air is so bad that tags may have been missed; ask again, or from nearer"
    return Answer(
        question=question.name,
        seed=seed,
        measured=interrogator.abilities.raw_frames,
        matches=matches,
        unexpected=tuple(
            sorted({m.epc for m in matches + undecided}.union(unread).difference(tag_list.epcs))
        ),
        invalid=tuple(each for each in undecided if None in each.values.values()),
        unread=unread,
        sure=sure,
        bits=BitCounts(
            *(meter.sampling, meter.setup, meter.framing, meter.collection),
            *(meter.downlink, meter.uplink),
            lower_bound=0.0,
            exact_lower_bound=0.0,
            paper_formula=0.0,
        ),
        seconds=Seconds(
            paper_seconds(meter.sampling), meter.air_us / 1e6, planning.seconds, reader_seconds
        ),
        selects=meter.selects,
        collected_by=way and way.value,
        fields=fields,
        warnings=(*question.warnings, *([] if sure or error else [doubt])),
        error=error,
        where=question.where,
    )


def _judge(
    question: Question, tag_list: TagList, tally: Tally, fields: Fields | None
) -> tuple[tuple[Match, ...], tuple[Match, ...], tuple[str, ...]]:
    """Those asked for, the undecided and the unread. Only what was read from a tag counts."""
    owners = tag_list.category_by_epc()
    found: dict[bool | None, list[Match]] = {True: [], None: []}
    unread = []
    listed = (epc for epc in tag_list.epcs if epc in tally.seen)
    for epc in (*listed, *sorted(tally.seen.difference(owners))):
        if not (info := tally.read.get(epc)):
            unread.append(epc)
        elif (verdict := question.verdict(epc, info)) is not False:
            category = owners[epc].name if epc in owners else None
            values = fields.decode(info) if fields else {}
            found[verdict].append(Match(epc, category, info, values, question.expected(epc)))
    return tuple(found[True]), tuple(found[None]), tuple(unread)
