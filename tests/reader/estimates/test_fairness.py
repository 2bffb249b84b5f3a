import csv
import re

import numpy as np
import pytest

from reader.estimates.claims import Fairness
from reader.estimates.fairness import check_fairness
from tests.reader.protocols.outside.examples import BLOOM, POLLING, edited
from tests.shelves import tag_list, write_list
from tools import api

UNIFORM, EQUAL_CHANCE = Fairness.UNIFORM, Fairness.EQUAL_CHANCE
CONSECUTIVE = tag_list(40, 40, consecutive=True)


def uniform(random, n, c, surveys):
    return n, random.random((surveys, n)).argsort()[:, :c]


def stride(random, n, c, surveys):
    return n, (random.integers(n, size=(surveys, 1)) + np.arange(c)) % n


FAIR = {
    "one tag of two": (UNIFORM, lambda r: [uniform(r, 2, 1, 40)]),
    "nearly all tags": (UNIFORM, lambda r: [uniform(r, 7, 5, 25)]),
    "few surveys": (UNIFORM, lambda r: [uniform(r, 100, 5, 4)]),
    "many categories": (UNIFORM, lambda r: [uniform(r, n, 2, 8) for n in range(5, 15)]),
    "neighbours": (EQUAL_CHANCE, lambda r: [stride(r, 30, 5, 30)]),
    "categories in step": (EQUAL_CHANCE, lambda r: [stride(r, 20, 5, 12)] * 6),
}


@pytest.mark.parametrize("case", FAIR)
def test_false_alarms_are_no_commoner_than_p_says(case):
    (claim, draw), random = FAIR[case], np.random.default_rng(1)
    p = np.array([check_fairness(claim, draw(random)).p_value for _ in range(300)], float)
    assert not np.isnan(p).any()
    assert [level for level in (0.01, 0.05, 0.2, 0.5) if (p <= level).mean() > level] == []


def test_the_p_value_of_a_sample_that_never_changes():
    # One tag of ten, five times: four bets each pay tenfold on the share that is staked.
    wealth = np.mean([(1 + 9 * share) ** 4 for share in (0.05, 0.3, 0.7, 0.99)])
    # The other half of the stake is on tags never drawn: nine of ten win five bets at 10/9.
    wealth = (wealth + 0.9 * (10 / 9) ** 5) / 2
    test = check_fairness(EQUAL_CHANCE, [(10, np.zeros((5, 1), int))])
    assert (test.p_value, test.flagged) == (pytest.approx(1 / wealth), True)


def test_neighbours_have_equal_chances_but_are_not_uniform():
    draws = [stride(np.random.default_rng(1), 30, 5, 100)]
    assert not check_fairness(EQUAL_CHANCE, draws).flagged
    assert check_fairness(UNIFORM, draws).meaning == "some pairs of tags are favoured"


def test_a_tenth_of_the_tags_never_drawn_is_found():
    random = np.random.default_rng(1)
    draws = [(100, uniform(random, 90, 5, 150)[1]) for _ in range(5)]
    assert check_fairness(UNIFORM, draws).meaning == "some tags are favoured"


def test_one_tag_that_is_never_drawn_is_found():
    # A fair protocol leaves a given tag out of 60 surveys with a chance of 0.8 ** 60, or 1.5e-6.
    draws = [(25, uniform(np.random.default_rng(1), 24, 5, 60)[1])]
    assert check_fairness(UNIFORM, draws).meaning == "some tags are favoured"


def test_one_unfair_category_among_many_is_found():
    random = np.random.default_rng(1)
    draws = [uniform(random, 50, 5, 30) for _ in range(100)]
    assert check_fairness(UNIFORM, [*draws, (50, uniform(random, 10, 5, 30)[1])]).flagged


def test_no_p_value_is_given_where_nothing_could_be_found():
    random = np.random.default_rng(1)
    for draws, why in (uniform(random, 9, 3, 2), "too few"), (uniform(random, 3, 3, 50), "nothing"):
        test = check_fairness(UNIFORM, [draws])
        assert (test.p_value, test.flagged, test.meaning.startswith(why)) == (None, False, True)


def test_opt_c_impl_is_flagged_on_consecutive_epcs_and_the_fair_ones_pass():
    fair = ["opt-c", "opt-s", "tps", "acs", "select-uniform", "select-stride", "random-select"]
    rows = api.compare(
        CONSECUTIVE, protocols=[*fair, POLLING, BLOOM, "opt-c-impl"], repeat=15, seed=1
    )
    assert all(row.fairness_test.p_value for row in rows)
    assert [row.protocol for row in rows if row.fairness_test.flagged] == ["opt-c-impl"]


def test_missing_tags_retries_and_first_answer_leave_the_test_alone(tmp_path):
    # Its draws follow from the survey's number alone, whatever the air does.
    def p_value(shelf, **options):
        options = api.SurveyOptions(c=2, **options)
        (row,) = api.compare(
            tag_list(6), options, protocols=[biased], repeat=12, seed=1, shelf=shelf
        )
        return row.fairness_test.p_value

    biased = edited(tmp_path / "biased.py", "choice(category.epcs,", "choice(category.epcs[:3],")
    clean = p_value(api.Shelf())
    assert clean < 1
    assert p_value(api.Shelf(loss=0.7), retries=3, first_answer=True) == clean


def test_the_command_reports_it_in_the_table_json_and_csv(optc, tmp_path):
    tags, rows = write_list(tmp_path / "tags.csv", CONSECUTIVE), tmp_path / "rows.csv"
    command = "compare", tags, "--protocol", "opt-c-impl,opt-s", "--repeat", 10, "--seed", 1
    table = optc(*command)
    assert table.status == 0
    assert re.search("opt-c-impl +equal-chance .* FLAGGED: some tags", table.out)
    assert re.search("opt-s +uniform .* no sign of unfairness", table.out)
    test = optc(*command, "--json", "--csv", rows).objects[0]["fairness_test"]
    assert (test["tested"], test["surveys"], test["flagged"]) == ("equal-chance", 10, True)
    assert (
        float(next(csv.DictReader(rows.read_text().splitlines()))["fairness_p"]) == test["p_value"]
    )
