"""`optc compare`."""

import json
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from tools.cli.options.common import Json, Repeat, Seed, option
from tools.cli.options.link import LinkGroup
from tools.cli.options.lists import ListFormatGroup, TagsArgument
from tools.cli.options.output import exit_for
from tools.cli.options.shelf import ShelfGroup
from tools.cli.options.survey import SurveyGroup, protocol_files, protocol_names
from tools.cli.terminal import progress_bar, warn


def compare(
    *,
    tags: TagsArgument,
    protocol: Annotated[
        list[str] | None,
        option(
            "--protocol", "NAME", "A name or a FILE.py; may be repeated. Default: all that fit."
        ),
    ] = None,
    seed: Seed = None,
    repeat: Repeat = 1,
    as_json: Json = False,
    csv: Annotated[Path | None, option("--csv", "FILE", "Write a row for each survey.")] = None,
    options: SurveyGroup,
    shelf_options: ShelfGroup,
    link: LinkGroup,
    list_format: ListFormatGroup,
) -> None:
    """Run several protocols on one list, side by side with the lower bound.

    Ranks those that did the job equally well. With --repeat, also tests each claim of fairness.
    """
    from tools.cli.reports.comparison import CSV_HEADER, csv_rows, print_comparison
    from tools.files.output import replace_file, write_csv
    from tools.jobs.compare import compare as run_all
    from tools.jobs.compare import distinct_warnings

    names = protocol_names(protocol)
    inputs = [tags, *shelf_options.inputs, *protocol_files(*names)]
    with replace_file(csv, inputs=inputs) if csv else nullcontext() as stream:
        with progress_bar("Comparing") as progress:
            rows = run_all(
                list_format.load(tags),
                options,
                protocols=names,
                repeat=repeat,
                seed=seed,
                shelf=shelf_options.load(),
                link=link,
                progress=progress,
            )
        if stream:
            write_csv(stream, CSV_HEADER, csv_rows(rows))
    for row in rows:
        warnings = (each for result in row.results for each in result.warnings)
        for warning in distinct_warnings(row.protocol, warnings):
            warn(warning)
        if as_json and row.problem:
            warn(f"{row.protocol} did not run: {row.problem}")
        test = asdict(row.fairness_test) if row.fairness_test else None
        more = {"fairness": row.fairness, "fairness_test": test, "left_out": row.left_out}
        for result in row.results if as_json else ():
            print(json.dumps(result.to_json() | more))
    if not as_json:
        print_comparison(rows)
    # That a protocol has no plan for a category is a finding here, not a failure.
    exit_for(
        result
        for row in rows
        for result in row.results
        if result.error
        or (result.score and result.score.wrong)
        or any(c.sampled and not c.answered for c in result.categories)
    )
