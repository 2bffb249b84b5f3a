"""Running one survey: a protocol, its retries, and the result that comes of them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from reader.collecting.stopwatch import Stopwatch
from reader.interrogator.abilities import Needs
from reader.interrogator.contract import Interrogator
from reader.lists.tag_list import TagList
from reader.meter import Tracer
from reader.options import Collect, SurveyOptions
from reader.protocols import table
from reader.result import (
    Seconds,
    SurveyResult,
)
from reader.rounds.context import Context, Outcome, Task
from reader.rounds.definition import Protocol
from reader.rounds.gathering import collector_for, how_to_collect
from reader.rounds.select_only import SelectOnly
from reader.selects.costs import mean_epc_bits, usual_reader
from reader.selects.plan import Plan
from reader.selects.shelf_index import ShelfIndex
from reader.surveys.choosing import choose_protocol
from reader.surveys.findings import Findings, bit_counts
from reader.surveys.floor import floor_seconds
from reader.surveys.missing import missing_rate
from reader.surveys.reported_words import ReportedWords
from wire.errors import InputError, LinkError
from wire.gen2.memory import Bank
from wire.gen2.timing import paper_seconds, profile_named

# Called with the categories done and their total.
Progress = Callable[[int, int], object]


def _tasks(tag_list: TagList, options: SurveyOptions) -> list[Task]:
    return [Task(category, options.sample_size_of(category)) for category in tag_list.categories]


def _random(seed: int, survey: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(survey,)))


def _context(
    tag_list: TagList,
    interrogator: Interrogator,
    options: SurveyOptions,
    seed: int,
    survey: int,
    trace: Tracer | None,
    planning: Stopwatch,
) -> Context:
    limits = [limit for limit in (options.max_filters, interrogator.abilities.max_filters) if limit]
    tag_list, options = replace(options, max_filters=min(limits, default=None)).over(tag_list)
    meter = interrogator.begin_survey(profile_named(options.profile), trace, survey)
    random = _random(seed, survey)
    return Context(
        tag_list, options, random, meter, interrogator, planning.running, turn=seed + survey
    )


def make_plan(
    tag_list: TagList, options: SurveyOptions, seed: int, interrogator: Interrogator | None = None
) -> Plan:
    """The passes that `run_survey` would send for the same list, options and seed.

    With no `interrogator`, `options.collect` is planned for a usual commercial reader.
    """
    protocol = table.protocol_named(options.protocol or table.DEFAULT_FOR_ORDINARY_TAGS)
    name, run = protocol.name, table.run_of(protocol)
    if not isinstance(run, SelectOnly):
        raise InputError(f"{name} has no Selects to plan ahead; try --protocol select-uniform")
    tag_list, options = options.over(tag_list)
    tasks, reading = _tasks(tag_list, options), None
    if interrogator:
        context = _context(tag_list, interrogator, options, seed, 0, None, Stopwatch())
        collect, collector = how_to_collect(context), collector_for(context)
        drawn = run.draw(tag_list, tasks, context.options, collect, context.random)
        planner = drawn.planner(collector.shelf, context.options, collector.costs, collect)
        reading = collector.choose(planner, collect, must_time=True)
    else:
        drawn = run.draw(
            tag_list, tasks, options, options.collect or Collect.MASKS, _random(seed, 0)
        )
        if options.collect:
            epc_bits = mean_epc_bits(tag_list.epcs)
            costs = usual_reader(profile_named(options.profile), options.info_words, epc_bits)
            planner = drawn.planner(ShelfIndex(tag_list), options, costs, options.collect)
            reading = planner.choose(costs, options.collect)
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
) -> SurveyResult:
    """Survey 0 expects tags that have just powered up. A LinkError ends in the result's `error`.

    `protocol` is the one that `options` name, if already chosen. `first_draws` is given each
    category's sample before any retry, which the result no longer tells apart.
    """
    abilities = interrogator.abilities
    protocol = protocol or choose_protocol(options, raw_frames=abilities.raw_frames)
    if protocol.needs not in abilities.tag_programs:
        raise InputError(f"{protocol.name} is not in the firmware; run it on loopback")
    planning = Stopwatch()
    context = _context(tag_list, interrogator, options, seed, survey, trace, planning)
    meter = context.meter
    layout, programmable = context.options.layout, protocol.needs is not Needs.ORDINARY
    if programmable and (layout.id_address or not layout.info_address or layout.bank != Bank.USER):
        raise InputError(
            f"{protocol.name} needs the category ID in User word 0 and the information after it, "
            "and this list puts them elsewhere; try --protocol select-uniform"
        )
    words = ReportedWords(tag_list, layout, whole=programmable)
    findings, error = Findings(first_draws, words), None
    try:
        _attempts(protocol, context, findings, progress)
    except LinkError as failure:
        error = str(failure)
    reader_seconds = interrogator.survey_seconds()
    categories = tuple(map(findings.of, tag_list.categories))
    floor = floor_seconds(
        categories,
        interrogator.costs(options).profile,
        ordinary=protocol.needs is Needs.ORDINARY,
        first_answer=options.first_answer,
    )
    rate = missing_rate(
        context, protocol, findings.first, link_failed=bool(error), too_bad=findings.too_bad_to_tell
    )
    return SurveyResult(
        protocol=protocol.label,
        seed=seed,
        survey=survey,
        measured=abilities.raw_frames,
        categories=categories,
        unexpected=tuple(sorted(context.seen.difference(tag_list.epcs))),
        missing_rate=rate,
        bits=bit_counts(meter, categories, findings.unsent),
        seconds=Seconds(
            paper_seconds(meter.sampling),
            meter.air_us / 1e6,
            planning.seconds,
            reader_seconds,
            floor,
        ),
        selects=meter.selects,
        select_bits=meter.select_bits,
        warnings=tuple(dict.fromkeys([*context.warnings, *words.warnings()])),
        error=error,
        serial=interrogator.overhead,
        collected_by=context.way,
        fields=options.fields_of(tag_list),
    )


def _attempts(
    protocol: Protocol, context: Context, findings: Findings, progress: Progress | None
) -> None:
    tasks = _tasks(context.tag_list, context.options)
    for attempt in range(1, context.options.retries + 2):
        for done, outcome in enumerate(table.run_of(protocol)(context, tasks), start=1):
            findings.add(outcome, attempt)
            if progress:
                progress(done, len(tasks))
        if attempt == 1:
            findings.too_bad_to_tell = context.too_bad_to_tell
        results = ((task, findings.of(task.category)) for task in tasks)
        tasks = [task for task, result in results if not (result.answered or result.problem)]
        if not tasks:
            return
        context.turn += 1
