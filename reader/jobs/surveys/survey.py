"""Running one survey: a protocol, its retries, and the result that comes of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

from reader.collection.collector import Collector, twins_warning
from reader.collection.context import Context, Insist, Progress, random_of
from reader.interrogator import Interrogator, outage_warnings
from reader.jobs.surveys.findings import Findings, ReportedWords, floor_seconds
from reader.jobs.surveys.missing import missing_rate, with_present, without_outages
from reader.jobs.surveys.readings import MOST_DRAWS, Readings
from reader.lists.tag_list import TagList
from reader.meter import Tracer
from reader.options import CollectBy, Needs, SurveyOptions
from reader.protocols import table
from reader.protocols.definition import Protocol
from reader.protocols.outcomes import Evidence, Outcome, Task
from reader.protocols.select_only import SelectOnly, how_to_collect
from reader.result import (
    SurveyResult,
)
from reader.selects.costs import mean_epc_bits, usual_reader
from reader.selects.plan import Plan
from reader.selects.planner import Planner
from reader.selects.shelf_index import ShelfIndex
from reader.selects.strategies import quickest
from wire.errors import InputError, LinkError
from wire.gen2.memory import Bank
from wire.gen2.timing import profile_named

_OLD_IDS = (
    "no category answered that releases up to 0.2.0 left in 'other'; if one of those provisioned "
    "the tags, survey the list that it saved, or provision them again"
)


def _tasks(tag_list: TagList, options: SurveyOptions) -> list[Task]:
    """Return each category with the number of tags to draw from it."""
    return [Task(category, options.sample_size_of(category)) for category in tag_list.categories]


def make_plan(
    tag_list: TagList, options: SurveyOptions, seed: int, interrogator: Interrogator | None = None
) -> Plan:
    """Return the passes that `run_survey` would send for the same list, options and seed.

    With no `interrogator`, `options.collect` is planned for a usual commercial reader.

    Raises:
        InputError: The protocol is not one that works by Selects which can be planned ahead.
    """
    protocol = table.protocol_named(options.protocol or table.DEFAULT_FOR_ORDINARY_TAGS)
    name, run = protocol.name, table.run_of(protocol)
    if not isinstance(run, SelectOnly):
        raise InputError(f"{name} has no Selects to plan ahead; try --protocol select-uniform")
    tag_list, options = options.over(tag_list)
    tasks, reading = _tasks(tag_list, options), None
    if interrogator:
        collector = Collector(context := Context.begin(tag_list, interrogator, options, seed))
        collect = how_to_collect(context)
        drawn = run.draw(tag_list, tasks, context.options, collect, context.random)
        planner = drawn.offer(collector.planner(drawn.wanted), collector.costs(), collect)
        best = collector.plan(planner, collect, must_time=True)
        reading = best.as_reading(collector.costs().cautious().all_us(len(tag_list.epcs)))
    else:
        collect = options.collect or CollectBy.MASKS
        drawn = run.draw(tag_list, tasks, options, collect, random_of(seed, 0))
        if options.collect:
            epc_bits = mean_epc_bits(tag_list.epcs)
            costs = usual_reader(profile_named(options.profile), options.info_words, epc_bits)
            costs = replace(costs, filters=options.max_filters)
            planner = Planner(ShelfIndex(tag_list), drawn.wanted, by_id=not options.epc_only)
            best = quickest(drawn.offer(planner, costs, collect).strategies(costs, collect))
            reading = best.as_reading(costs.all_us(len(tag_list.epcs)))
    return Plan(name, seed, tuple(drawn.plans), tuple(drawn.warnings), reading)


def run_survey(
    tag_list: TagList,
    interrogator: Interrogator,
    options: SurveyOptions,
    seed: int,
    *,
    survey: int = 0,
    trace: Tracer | None = None,
    progress: Progress | None = None,
    protocol: Protocol | None = None,
    first_draws: Callable[[Outcome], object] | None = None,
    insist: Insist | None = None,
) -> SurveyResult:
    """Draw a sample from each category, read it, and return the result.

    If the link fails, the result holds what was found until then, and says why in its `error`.

    Args:
        tag_list: The tags that should be there.
        interrogator: What talks to them.
        options: How to survey.
        seed: Makes the draws repeatable.
        survey: The survey's number in its run. Survey 0 expects tags that have just powered up.
        trace: Is given every frame.
        progress: Is told how many categories are done, and of how many.
        protocol: The one that `options` name, if it has been chosen already.
        first_draws: Is given each category's first sample, before any retry is merged into it.
        insist: Says which silent tags must be asked on every antenna and channel.

    Raises:
        InputError: The protocol, the options, the list and the link do not fit together.
    """
    abilities = interrogator.abilities
    protocol = protocol or choose_protocol(options, raw_frames=abilities.raw_frames)
    if protocol.needs not in abilities.tag_programs:
        raise InputError(f"{protocol.name} is not in the firmware; run it on loopback")
    context = Context.begin(tag_list, interrogator, options, seed, survey, trace)
    context = replace(context, insist=insist)
    meter = context.meter
    layout, programmable = context.options.layout, protocol.needs is not Needs.ORDINARY
    if programmable and (layout.id_address or not layout.info_address or layout.bank != Bank.USER):
        raise InputError(
            f"{protocol.name} needs the category ID in User word 0 and the information after it, "
            "and this list puts them elsewhere; try --protocol select-uniform"
        )
    words = ReportedWords(tag_list, layout, whole=programmable)
    findings, error = Findings(first_draws, words), None
    readings = Readings(tag_list, context.options, protocol)
    try:
        _attempts(protocol, context, findings, readings, progress)
    except LinkError as failure:
        error = str(failure)
    seconds = context.seconds()
    outages = outage_warnings(interrogator)
    found = (without_outages(findings.of(each), context) for each in tag_list.categories)
    categories = tuple(
        readings.summed_up(with_present(each, context, protocol, findings)) for each in found
    )
    floor = floor_seconds(
        categories,
        interrogator.costs(options).profile,
        ordinary=protocol.needs is Needs.ORDINARY,
        first_answer=options.first_answer,
    )
    rate, doubts = missing_rate(context, protocol, findings, link_failed=bool(error or outages))
    warnings = [
        *outages,
        *findings.warnings,
        *twins_warning(findings.twins),
        *doubts,
        *words.warnings(),
    ]
    renumbered = [each.answered for each in categories if each.id in tag_list.new_ids]
    if renumbered and not (any(renumbered) or error or options.epc_only):
        warnings.append(_OLD_IDS)
        rate = rate and rate.allowing(0, None)
    return SurveyResult(
        protocol=protocol.label,
        seed=seed,
        survey=survey,
        measured=abilities.raw_frames,
        categories=categories,
        unexpected=tuple(sorted(findings.seen.difference(tag_list.epcs))),
        missing_rate=rate,
        bits=context.bits(findings.bounds(categories)),
        seconds=replace(seconds, floor=floor),
        selects=meter.selects,
        select_bits=meter.select_bits,
        warnings=tuple(dict.fromkeys([*warnings, *readings.warnings(categories)])),
        error=error,
        serial=interrogator.overhead,
        collected_by=findings.way,
        fields=options.fields_of(tag_list),
        hearing=findings.ledger.hearing if findings.ledger else None,
        reading=tuple(spec.text for spec in readings.specs),
    )


def _attempts(
    protocol: Protocol,
    context: Context,
    findings: Findings,
    readings: Readings,
    progress: Progress | None,
) -> None:
    """Make all of a survey's draws, and put what they find into `findings`.

    The first draw is from every category. Retries follow for the categories that gave no answer,
    and then further draws for those whose readings miss a margin.
    """
    options, attempts = context.options, count(1)

    def draw(by: Protocol, tasks: Sequence[Task]) -> None:
        """Run a protocol once over these categories, as the next attempt."""
        done, attempt = 0, next(attempts)
        now = replace(context, progress=progress and _rising(progress))
        for each in table.run_of(by)(replace(now, turn=context.turn + attempt - 1), tasks):
            if isinstance(each, Evidence):
                findings.note(each, attempt)
                continue
            findings.add(each, attempt)
            if now.progress:
                now.progress(done := done + 1, len(tasks))

    tasks = _tasks(context.tag_list, options)
    for _ in range(options.retries + 1):
        draw(protocol, tasks)
        results = ((task, findings.of(task.category)) for task in tasks)
        if not (tasks := [task for task, got in results if not (got.answered or got.problem)]):
            break
    # A panel holds no more tags than were dealt.
    further = table.protocol_named(table.DEFAULT_FOR_ORDINARY_TAGS) if protocol.dealt else protocol
    for _ in range(MOST_DRAWS if options.margin else 0):
        sizes = ((c, readings.to_draw(findings.of(c))) for c in context.tag_list.categories)
        if not (tasks := [Task(category, size) for category, size in sizes if size]):
            break
        draw(further, tasks)


def _rising(progress: Progress) -> Progress:
    """Return a progress callback that passes on only counts higher than any before.

    Both the tags that are heard and the outcomes report progress, and either may be ahead.
    """
    most = 0

    def show(done: int, total: int) -> None:
        """Pass this count on if it is the highest so far."""
        nonlocal most
        if done > most:
            progress(most := done, total)

    return show


def choose_protocol(options: SurveyOptions, *, raw_frames: bool) -> Protocol:
    """Return the protocol that `options` name, or else the default for this kind of link.

    `raw_frames` is true for a bit-level link, and false for a commercial reader.

    Raises:
        InputError: The link cannot run the protocol, or an option does not apply to it.
    """
    default = table.DEFAULT if raw_frames else table.DEFAULT_FOR_ORDINARY_TAGS
    protocol = table.protocol_named(options.protocol or default)
    if protocol.needs is not Needs.ORDINARY:
        advice = f"{protocol.name} is for programmable tags; try --protocol select-uniform"
        if not raw_frames:
            raise InputError(f"a commercial reader can run only Select-only protocols: {advice}")
        defaults = SurveyOptions()
        for name in (
            "epc_only",
            "max_filters",
            "info_address",
            "info_words",
            "collect",
            "info_bank",
            "id_address",
            "truncate",
        ):
            if getattr(options, name) != getattr(defaults, name):
                option = "--" + name.replace("_", "-")
                raise InputError(f"{option} applies to Select-only protocols, and {advice}")
    if options.truncate and not raw_frames:
        raise InputError(
            "--truncate needs a bit-level link; a commercial reader decides that itself"
        )
    if protocol.reads_everything and options.first_answer:
        raise InputError(f"--first-answer does not apply to {protocol.name}, which reads every tag")
    return protocol
