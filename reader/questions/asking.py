"""Asking one question: by the quickest of its strategies, or by reading every tag."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

from reader.collection.collector import Collector
from reader.collection.context import Context, Progress
from reader.collection.tally import Tally, twins_warning
from reader.interrogator.contract import Interrogator
from reader.lists.fields.epc_date import dates_in
from reader.lists.fields.spec import Fields
from reader.lists.tag_list import TagList
from reader.meter import Tracer
from reader.options import Collect, SurveyOptions
from reader.presence.hearing import what_helps
from reader.presence.presence import Presence
from reader.questions.answer import Answer, Match
from reader.questions.attempts import Attempts
from reader.questions.chains import UNKNOWN_SHELF, attempts
from reader.questions.question import Question
from reader.selects.costs import LONE_MASK_BITS, Costs
from reader.selects.plan import Pass, Way
from reader.selects.strategies import Strategy
from wire.errors import InputError, LinkError
from wire.gen2.memory import Bank

_MOST_POINTER_WORDS = 0x1000 - 0x100  # a filter's pointer has 16 bits
_LISTED_VALUES = 1000


def ask(
    question: Question,
    tag_list: TagList,
    interrogator: Interrogator,
    options: SurveyOptions,
    seed: int,
    trace: Tracer | None = None,
    progress: Progress | None = None,
) -> Answer:
    """The tags have just powered up. A LinkError ends in the answer's `error`."""
    context = Context.begin(tag_list, interrogator, options, seed, 0, trace, progress)
    options = replace(context.options, first_answer=False, truncate=False, recovery=True)
    options = replace(options, info_words=question.word_count)
    collector = Collector(context := replace(context, options=options, reads=question.reads))
    context.follow(set(tag_list.epcs), len(tag_list.epcs))
    asking, sure, error = Attempts(question, collector), False, None
    try:
        sure = asking.follow(_choose(question, collector))
    except LinkError as failure:
        error = str(failure)
    seconds, fields = context.seconds(), options.fields_of(tag_list) if question.reads else None
    matches, undecided, unread = _judge(question, tag_list, collector.tally, fields)
    named = {match.epc for match in matches + undecided}.union(unread)
    doubts = [] if sure or error else [_doubt(asking.presence, thorough=options.thorough)]
    return Answer(
        question=question.name,
        seed=seed,
        measured=context.raw_frames,
        matches=matches,
        unexpected=tuple(sorted(named.difference(tag_list.epcs))) if tag_list.epcs else (),
        invalid=tuple(each for each in undecided if None in each.values.values()),
        unread=unread,
        sure=sure,
        bits=context.bits(),
        seconds=seconds,
        selects=context.meter.selects,
        collected_by=asking.way and asking.way.value,
        fields=fields,
        warnings=(*question.warnings, *twins_warning(collector.tally.twins), *doubts),
        error=error,
        where=question.where,
        hearing=asking.presence.hearing,
        date_name=question.date_name,
    )


def _choose(question: Question, collector: Collector) -> Strategy:
    options, listed = collector.context.options, collector.context.tag_list
    can_select = options.layout.bank != Bank.RESERVED and options.info_address < _MOST_POINTER_WORDS
    can_select |= not question.reads
    # The list's values may be stale, which can cost time but never a tag.
    infos = listed.infos if question.reads else dict.fromkeys(listed.epcs, "")
    stored = list(infos.items()) if 2 * len(infos) > len(listed.epcs) else []
    known, tags = stored[:: 1 + len(stored) // _LISTED_VALUES], len(listed.epcs) or UNKNOWN_SHELF

    def strategies(costs: Costs) -> Iterator[Strategy]:
        if can_select and options.collect != Collect.SWEEP:
            yield from question.strategies(costs, known or list(collector.tally.values()))
        silent = max(0, 1 - costs.present) * len(listed.epcs)
        by_name_us = silent * costs.mask_us(LONE_MASK_BITS)
        whole_us = costs.all_us(tags) + min(costs.all_us(tags) / 2, by_name_us)
        whole_us *= 1 if listed.epcs else attempts(costs)  # no tag can be asked for by name
        whole_us = inf if options.collect == Collect.MASKS else whole_us
        yield Strategy(Way.SWEEP, whole_us, lambda: [Pass(None, (), listed.epcs)])

    choice = can_select and options.collect != Collect.SWEEP
    blind = choice and question.learns_from_values and not known
    strategy = collector.choose(strategies, listed.epcs if choice else (), curious=blind)
    if strategy.way is Way.SWEEP and options.collect == Collect.MASKS:
        raise InputError("no masks can ask this of these tags; leave out --collect masks")
    return strategy


def _doubt(presence: Presence, *, thorough: bool) -> str:
    if not presence.heard:
        return "no tag was heard at all, so tags may have been missed, unless all are gone"
    if presence.posterior.fades:
        cure = what_helps(thorough=thorough)
        return f"some tags answer on few channels only, and may have been missed; {cure}"
    return "the air is so bad that tags may have been missed; ask again, or from nearer"


def _judge(
    question: Question, tag_list: TagList, tally: Tally, fields: Fields | None
) -> tuple[tuple[Match, ...], tuple[Match, ...], tuple[str, ...]]:
    """Those asked for, the undecided and the unread. Only what was read from a tag counts."""
    owners = tag_list.category_by_epc()
    found: dict[bool | None, list[Match]] = {True: [], None: []}
    listed = (epc for epc in tag_list.epcs if epc in tally.seen)
    heard = (*listed, *sorted(tally.seen.difference(owners)))
    for epc in heard:
        for info in tally.read.get(epc, ()):
            if (verdict := question.verdict(epc, info)) is not False:
                category = owners[epc].name if epc in owners else None
                values = fields.decode(info) if fields else {}
                values |= dates_in(epc) if question.date_name else {}
                words = info if question.reads else ""
                found[verdict].append(Match(epc, category, words, values, question.expected(epc)))
    return tuple(found[True]), tuple(found[None]), tuple(e for e in heard if not tally.read.get(e))
