"""first-come, on our own interrogator and on the emulated reader."""

import pytest

from reader.lists.tag_list import Category, TagList
from tests.llrp_rig import field_of, link, served
from tests.shelves import own_value, run_survey, tag_list
from tools.api import SurveyOptions, sample

LISTED = tag_list(60, 60, 8, 5, consecutive=True)
# All of the first category, one tag of the second, two of the third, and none of the last.
THERE = TagList.of(
    *(
        Category(c.name, c.id, c.epcs[-n:])
        for c, n in zip(LISTED.categories, (60, 1, 2), strict=False)
    )
)


@pytest.fixture(params=["bits", "llrp"])
def survey(request):
    def run(listed, there, **options):
        chosen = SurveyOptions(protocol="first-come", c=3, **options)
        if request.param == "bits":
            return run_survey(listed, field_of(there), chosen, 1)
        with served(field_of(there)) as server:
            return sample(listed, chosen, link=link(server.url))

    return run


def answers(result):
    for tag in (tag for each in result.categories for tag in each.sampled if tag.answered):
        assert tag.info == own_value(tag.epc)
    return [sum(tag.answered for tag in each.sampled) for each in result.categories]


@pytest.mark.parametrize("epc_only", [False, True])
def test_it_finds_every_category_that_has_a_tag_and_says_that_it_is_no_sample(survey, epc_only):
    result = survey(LISTED, THERE, epc_only=epc_only)
    assert answers(result) == [3, 1, 2, 0]
    assert result.missing_rate is None
    assert "favours strong tags" in result.warnings[0]


def test_it_stops_at_c_tags(survey):
    few, many = (survey(shelf, shelf).bits.uplink for shelf in (tag_list(20), tag_list(400)))
    assert many < 2 * few


def test_categories_that_share_no_epc_bits_are_swept(survey):
    assert answers(survey(tag_list(20, 20), tag_list(20, 20), epc_only=True)) == [3, 3]


def test_strays_do_not_fill_the_count(survey):
    crowd = tag_list(200)
    assert answers(survey(TagList.of(Category("c1", 1, crowd.epcs[:12])), crowd)) == [3]


def test_one_answer_is_enough_under_first_answer(survey):
    assert answers(survey(LISTED, THERE, first_answer=True)) == [1, 1, 1, 0]


def test_tags_that_hold_no_category_id_are_found_by_their_epcs(survey):
    renumbered = TagList.of(*(Category(c.name, c.id + 9, c.epcs) for c in THERE.categories))
    result = survey(LISTED, renumbered)
    assert answers(result) == [3, 1, 2, 0]
    assert any("found by their EPCs" in warning for warning in result.warnings)


def test_in_bad_air_it_looks_again_for_each_category_that_has_no_mask():
    listed = tag_list(*[2] * 150)
    there = TagList.of(*(Category(c.name, c.id, c.epcs[:1]) for c in listed.categories))
    with served(field_of(there, loss=0.05)) as server:
        options = SurveyOptions(protocol="first-come", epc_only=True)
        assert answers(sample(listed, options, seed=1, link=link(server.url))) == [1] * 150
