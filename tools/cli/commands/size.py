"""`optc size`."""

import json
from typing import Annotated

from reader.estimates.sample_size import sample_size, success_probability
from tools.cli.options.common import Json, option
from tools.cli.terminal import warn


def size(
    *,
    missing_rate: Annotated[float, option("--missing-rate", "A", "The share of tags missing.")],
    success: Annotated[
        float, option("--success", "P", "The chance that a category must answer. Default: 0.99.")
    ] = 0.99,
    tags: Annotated[
        int | None, option("--tags", "N", "The category's size, for the exact answer.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Print how many tags to draw from a category, so that at least one answers."""
    c = sample_size(success, missing_rate, tags)
    achieved = success_probability(c, missing_rate, tags)
    if not achieved:
        warn("at this missing rate every tag of so small a category may be gone; draw them all")
    asked = {"missing_rate": missing_rate, "success": success, "tags": tags}
    print(json.dumps({"c": c, "achieved": achieved} | asked) if as_json else c)
