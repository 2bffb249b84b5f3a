"""The `sweep` job, which runs every survey of a grid and writes the folder that shows them."""

import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from reader.collection.context import Progress
from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from reader.protocols.definition import ProtocolLike
from reader.protocols.table import DEFAULT
from tools.files.output import make_folder, refuse_inputs, replace_file, write_csv
from tools.jobs.compare import distinct_protocols, distinct_warnings
from tools.jobs.surveys import Tags, as_tag_list
from tools.plots.canvas import require_matplotlib
from tools.seeds import resolve_seed
from tools.shelf.options import Shelf
from tools.sweeps.grid import Cell, Grid, check_size
from tools.sweeps.journal import Digests, Journal
from tools.sweeps.plot import MAX_COMBINATIONS, combinations, draw_plot
from tools.sweeps.results import Row, Sweep, latex, summarise
from tools.sweeps.surveys import FIGURES, Generated, Measured, code_digest, measure
from tools.sweeps.workers import Workers
from wire.errors import InputError

JOURNAL = "journal.jsonl"
FILES = (JOURNAL, "runs.csv", "summary.csv", "table.tex", "plot.png", "plot.pdf")
_DEFAULTS, _FULL_SHELF = SurveyOptions(), Shelf()


def sweep(
    tags: Tags | None = None,
    options: SurveyOptions = _DEFAULTS,
    *,
    vary: Mapping[str, Sequence[object]],
    protocols: Sequence[ProtocolLike] = (),
    repeat: int = 1,
    seed: int | None = None,
    shelf: Shelf = _FULL_SHELF,
    categories: int | None = None,
    size: int | None = None,
    kind: str | None = None,
    folder: str | os.PathLike[str] | None = None,
    plot: Sequence[str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Survey emulated tags at every combination of some settings, with each of some protocols.

    Args:
        tags: A `TagList`, or the path of one. With None, each repeat generates a list of its own.
        options: The options of every survey, except where `vary` replaces them.
        vary: The values to try for each name. A name is "c", "categories", "size", a parameter of a
            protocol, or an option of the shelf as the command line spells it, such as "missing",
            "loss" or "air". The first name runs along the plot's x axis.
        protocols: The protocols, each as a name, a file or a `Protocol`. By default there is only
            the one in `options`.
        repeat: How many surveys to make of each combination. Intervals need at least two.
        seed: Makes the sweep repeatable. By default it is the folder's last seed, or a new one.
        shelf: What the tags and the air are like, except where `vary` replaces it.
        categories: The number of categories in a generated list, 10 by default.
        size: The number of tags in each category of a generated list, 100 by default.
        kind: The kind of EPC in a generated list, as for `generate`.
        folder: Where to write the tables and plots. Surveys that the folder already holds are not
            run again, so a stopped sweep carries on.
        plot: The figures to plot, by their columns in runs.csv, such as "air_seconds".
        jobs: How many processes to use. By default there is one for each core.
        scheduler: The address of a Dask scheduler, to use a cluster instead of `jobs`.
        progress: Called as surveys end, with the number done and the total.

    Returns:
        The figures of every survey, and their means.

    Raises:
        InputError: An argument cannot be used, there would be over 100,000 surveys, the folder
            cannot be written to, or an extra that is needed is not installed.
        OptcError: A worker or the cluster failed.

    Examples:
        >>> result = optc.sweep(vary={"c": [1, 5]}, categories=2, size=20, seed=1, jobs=1)
        >>> [(run["c"], run["tags_correct"]) for run in result.runs]
        [(1, 2), (5, 10)]
    """
    check_size(vary, len(protocols) or 1, repeat)
    workers = Workers(jobs, scheduler)
    if unknown := [name for name in plot if name not in FIGURES]:
        raise InputError(f"--plot has no {unknown[0]!r:.60}; choose from {', '.join(FIGURES)}")
    loaded = distinct_protocols(protocols or [options.protocol or DEFAULT])
    listed = _list(tags, options, categories, size, kind)
    cells = list(
        Grid(listed, options, shelf, list({p.label: p for p in loaded}.values())).cells(vary)
    )
    resolve_seed(seed)

    path = None
    if folder is not None:
        require_matplotlib()
        path = make_folder(folder)
        read = [tags, shelf.scene, *vary.get("air", ()), *vary.get("field", ())]
        for name in FILES:
            refuse_inputs(path / name, [Path(e) for e in read if isinstance(e, str | os.PathLike)])
    journal = Journal(path and path / JOURNAL)
    journal.begin(seed := resolve_seed(journal.seed if seed is None else seed))
    # Each seed has few enough digits for a spreadsheet to keep. Raising `repeat` keeps the earlier
    # seeds, so their surveys are reused.
    seeds = (np.random.SeedSequence(seed).generate_state(repeat, np.uint64) >> 16).tolist()
    measured = _measure(cells, seeds, journal, workers, progress)
    result = _result(cells, seed, seeds, measured, tuple(dict.fromkeys(plot)))
    if path:
        _write(result, path)
    return result


def _list(
    tags: Tags | None,
    options: SurveyOptions,
    categories: int | None,
    size: int | None,
    kind: str | None,
) -> TagList | Generated:
    if tags is None:
        return Generated(
            10 if categories is None else categories,
            100 if size is None else size,
            kind or "random",
        )
    if (categories, size, kind) != (None, None, None):
        raise InputError("--categories, --size and --kind are for a generated list; leave out TAGS")
    return as_tag_list(tags, options.fields)


def _measure(
    cells: Sequence[Cell],
    seeds: Sequence[int],
    journal: Journal,
    workers: Workers,
    progress: Progress | None,
) -> list[list[Measured]]:
    """Run the surveys that the journal lacks, and return all of them by cell and seed.

    Cells that differ only in a parameter of another protocol are run once.
    """
    digests = list(map(Digests().of, (cell.setting for cell in cells)))
    settings = dict(zip(digests, (cell.setting for cell in cells), strict=True))
    # Seed by seed, so that a fault in any cell shows early.
    left = [(each, seed) for seed in seeds for each in settings if (each, seed) not in journal.done]
    total, report = len(settings) * len(seeds), progress or (lambda done, total: None)
    report(total - len(left), total)
    tasks = [partial(measure, settings[digest], seed, code_digest()) for digest, seed in left]
    with closing(workers.run(tasks)) as ended:
        for done, (number, measured) in enumerate(ended, start=total - len(left) + 1):
            journal.add(*left[number], measured)
            report(done, total)
    return [[journal.done[digest, seed] for seed in seeds] for digest in digests]


def _result(
    cells: Sequence[Cell],
    seed: int,
    seeds: Sequence[int],
    measured: Sequence[Sequence[Measured]],
    plot: tuple[str, ...],
) -> Sweep:
    runs: list[Row] = []
    warned: dict[str, list[str]] = {cell.protocol: [] for cell in cells}
    for cell, surveys in zip(cells, measured, strict=True):
        for own_seed, (figures, warnings) in zip(seeds, surveys, strict=True):
            runs.append({"protocol": cell.protocol, **cell.values, "seed": own_seed, **figures})
            warned[cell.protocol] += warnings
    vary = {name: tuple({cell.values[name]: 0 for cell in cells}) for name in cells[0].values}
    warnings = [line for name, all_ in warned.items() for line in distinct_warnings(name, all_)]
    tags = cells[0].setting.tags
    if "c" in vary and isinstance(tags, TagList) and any(c.sample_size for c in tags.categories):
        warnings.append("--vary c does not reach the categories to which the list gives a c")
    if not plot:
        plot = ("sampling_bits", "air_seconds")
        # A plot of cost alone would flatter a protocol that left tags unread.
        if cells[0].setting.options.first_answer:
            plot += ("categories_answered",)
        elif any(run["tags_correct"] < run["tags_present"] for run in runs):
            plot += ("read_share",)
    summary = tuple(summarise(runs, list(vary)))
    if (panels := combinations(vary)) > MAX_COMBINATIONS:
        warnings.append(
            f"the plot shows {MAX_COMBINATIONS} of {panels:,} combinations; the tables have all"
        )
    return Sweep(seed, len(seeds), tuple(warned), vary, plot, tuple(runs), summary, tuple(warnings))


def _write(result: Sweep, folder: Path) -> None:
    for name, rows in (("runs.csv", result.runs), ("summary.csv", result.summary)):
        with replace_file(folder / name) as stream:
            write_csv(stream, rows[0], (row.values() for row in rows))
    with replace_file(folder / "table.tex") as stream:
        stream.writelines(f"{line}\n" for line in latex(result))
    for name in ("plot.png", "plot.pdf"):
        draw_plot(result, folder / name)
