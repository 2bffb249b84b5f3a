"""Asking one question: choose its passes, collect the answers, confirm them, and sum up."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

from reader.collection.collector import Collector, Tally, twins_warning
from reader.collection.context import Context, Progress, random_of
from reader.collection.invitation import UNKNOWN_SHELF, Invitation, everyone
from reader.interrogator import Interrogator, outage_warnings
from reader.jobs.questions.answer import Answer, Match
from reader.jobs.questions.question import Question, confirming_us
from reader.lists.fields.epc_date import dates_in
from reader.lists.fields.spec import Fields
from reader.lists.tag_list import TagList
from reader.meter import Tracer
from reader.options import CollectBy, SurveyOptions
from reader.presence.confirming import PATIENCE
from reader.presence.ledger import Ledger, what_helps
from reader.selects.costs import Costs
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
    """Put a question to the tags, which have just powered up, and return the answer.

    A LinkError is not raised, but becomes the answer's `error`.
    """
    context = Context.begin(tag_list, interrogator, options, seed, 0, trace, progress)
    options = replace(context.options, first_answer=False, truncate=False, recovery=True)
    options = replace(options, info_words=question.word_count)
    collector = Collector(context := replace(context, options=options, reads=question.reads))
    collector.whole_if_short = options.info_words > 0  # fewer words may still hold enough
    ledger, way, sure, error = collector.ledger, None, False, None
    try:
        way = (strategy := _choose(question, collector)).way
        sure = not (passes := list(strategy.passes()))  # if no value can meet the conditions
        if passes:
            invitation = _invitation(collector, strategy, passes)
            ledger = invitation.ledger
            sure = _collect_and_confirm(collector, invitation)
            if not sure and options.thorough and way is Way.MASKS and not options.collect:
                # The masks left no filter to slice a crowd by, and a sweep needs none for itself.
                way, whole = Way.SWEEP, everyone(len(tag_list.epcs) or UNKNOWN_SHELF)
                ledger = (invitation := Invitation(collector, [whole])).ledger
                sure = _collect_and_confirm(collector, invitation)
    except LinkError as failure:
        error = str(failure)
    seconds, fields = context.seconds(), options.fields_of(tag_list) if question.reads else None
    matches, undecided, unread = _judge(question, tag_list, collector.tally, fields)
    matches = tuple(_placed(match, ledger, interrogator) for match in matches)
    named = {match.epc for match in matches + undecided}.union(unread)
    outages = outage_warnings(interrogator)
    doubts = outages or ([] if sure or error else _doubts(ledger, options))
    return Answer(
        question=question.name,
        seed=seed,
        measured=context.raw_frames,
        matches=matches,
        unexpected=tuple(sorted(named.difference(tag_list.epcs))) if tag_list.epcs else (),
        invalid=tuple(each for each in undecided if None in each.values.values()),
        unread=unread,
        sure=sure and not outages,
        bits=context.bits(),
        seconds=seconds,
        selects=context.meter.selects,
        collected_by=way and way.value,
        fields=fields,
        warnings=(*question.warnings, *twins_warning(collector.tally.twins), *doubts),
        error=error,
        where=question.where,
        hearing=ledger.hearing,
        date_name=question.date_name,
    )


def _invitation(collector: Collector, strategy: Strategy, passes: Sequence[Pass]) -> Invitation:
    read, progress = collector.tally.read, collector.context.progress

    def belongs(epc: str) -> bool:
        return not read.get(epc) or not all(strategy.deselect(epc, each) for each in read[epc])

    def show(share: float) -> None:
        if progress:
            progress(round(100 * share), 100)

    return Invitation(collector, passes, belongs, show)


def _collect_and_confirm(collector: Collector, invitation: Invitation) -> bool:
    """Return whether every tuning was covered, and every tag that answered has been read."""
    context, tally = collector.context, collector.tally
    options = context.options
    with context.planning():
        sure = (
            invitation.quickly() if options.quick else invitation.surely(thorough=options.thorough)
        )
    heard = invitation.answered | collector.heard_in_passing(
        tally.seen - invitation.answered.keys()
    )
    collector.read(heard, wait=not options.quick)
    return sure and heard.keys() <= tally.read.keys()


def _choose(question: Question, collector: Collector) -> Strategy:
    """Return the strategy that is predicted to answer the question soonest."""
    options, listed = collector.context.options, collector.context.tag_list
    can_select = options.layout.bank != Bank.RESERVED and options.info_address < _MOST_POINTER_WORDS
    can_select |= not question.reads
    # The list's values may be stale, which can cost time but never a tag.
    infos = listed.infos if question.reads else dict.fromkeys(listed.epcs, "")
    stored = list(infos.items()) if 2 * len(infos) > len(listed.epcs) else []
    chosen = random_of(0, 0).choice(len(stored), min(len(stored), _LISTED_VALUES), replace=False)
    known, tags = [stored[at] for at in sorted(chosen.tolist())], len(listed.epcs) or UNKNOWN_SHELF

    def strategies(costs: Costs) -> Iterator[Strategy]:
        if options.quick:
            costs = replace(costs, channels=min(costs.channels, PATIENCE))
        if can_select and options.collect != CollectBy.SWEEP:
            yield from question.strategies(costs, known or list(collector.tally.values()))
        whole_us = costs.all_us(tags) + confirming_us(costs.pass_us, tags * costs.present, costs)
        whole_us = inf if options.collect == CollectBy.MASKS else whole_us
        yield Strategy(Way.SWEEP, whole_us, lambda: [everyone(tags)])

    choice = can_select and options.collect != CollectBy.SWEEP
    blind = choice and question.learns_from_values and not known
    # The time of a round decides how many cycles of hops being sure takes, so it is worth a probe.
    cycles = bool(collector.wait_us and not options.quick)
    wanted = listed.epcs if choice else ()
    strategy = collector.choose(strategies, wanted, curious=blind, must_time=cycles)
    if strategy.way is Way.SWEEP and options.collect == CollectBy.MASKS:
        raise InputError("no masks can ask this of these tags; leave out --collect masks")
    return strategy


def _doubts(ledger: Ledger, options: SurveyOptions) -> list[str]:
    """Say why an answer is not sure."""
    if not ledger.anyone_heard:
        return ["no tag was heard at all, so tags may have been missed, unless all are gone"]
    covered = f"{int(100 * ledger.covered)}% of the antennas and channels"
    if options.quick and ledger.covered == 1:
        return [
            "--quick does not ask again to make up for lost frames, so tags may have been missed"
        ]
    if options.quick:
        return [f"--quick asked on {covered}, and tags may have been missed"]
    if ledger.covered < 1 and not ledger.too_lossy:
        cure = what_helps(thorough=options.thorough)
        return [f"only {covered} could be covered, so tags may have been missed; {cure}"]
    return ["the air is so bad that tags may have been missed; ask again, or from nearer"]


def _placed(match: Match, ledger: Ledger, interrogator: Interrogator) -> Match:
    """Add the reader and the antenna that first heard a match, where there are several."""
    if (tuning := ledger.heard.get(match.epc)) is None:
        return match
    several = sum(port.reader == tuning.reader for port in ledger.channels) > 1
    antenna = interrogator.own_antenna(tuning.antenna) if several else None
    return replace(match, antenna=antenna, reader=tuning.reader or None)


def _judge(
    question: Question, tag_list: TagList, tally: Tally, fields: Fields | None
) -> tuple[tuple[Match, ...], tuple[Match, ...], tuple[str, ...]]:
    """Sort the tags that were heard into matches, undecided tags and unread EPCs.

    Only what was read from a tag counts, and never what the list says that it holds.
    """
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
