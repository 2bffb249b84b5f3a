"""The chance that a category answers when tags are missing (the paper, Appendix A)."""

from dataclasses import replace

import numpy as np

from reader.estimates.sample_size import missing_count, success_probability
from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from tools.jobs.generate import generate
from tools.jobs.surveys import sample
from tools.reproduce.results import Measure, Point
from tools.reproduce.scenarios import Scenario, Setting
from tools.shelf.options import Shelf
from tools.sweeps.estimates import Estimate


def series_name(missing_rate: float) -> str:
    return f"{missing_rate:.0%} missing"


def success_points(
    scenario: Scenario, setting: Setting, missing_rate: float, random: np.random.Generator
) -> list[Point]:
    """One OPT-C survey, in which each category is a trial.

    The missing tags are each category's first serial numbers, so a biased draw would show.
    """
    (n,), c, seed = setting.sizes, setting.c, int(random.integers(1 << 63))
    listed = generate(setting.categories, n, kind="consecutive", seed=seed)
    gone = missing_count(missing_rate, n)
    there = TagList.of(*(replace(each, epcs=each.epcs[gone:]) for each in listed.categories))
    options = SurveyOptions(protocol="opt-c", c=c, first_answer=True, recovery=False)
    result = sample(listed, options, seed=seed, shelf=Shelf(field=there))
    answered = tuple(int(category.answered) for category in result.categories)
    exact, simple = (success_probability(c, missing_rate, tags) for tags in (n, None))
    place = scenario.name, scenario.parameter, c, series_name(missing_rate)
    return [
        Point(*place, Measure.SUCCESS, Estimate.of_share(sum(answered), len(answered)), answered),
        Point(*place, Measure.EXACT_SUCCESS, Estimate.exact(exact)),
        Point(*place, Measure.SIMPLE_SUCCESS, Estimate.exact(simple)),
    ]
