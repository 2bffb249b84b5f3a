import pytest

from tests.reader.protocols.outside.examples import edited
from tests.shelves import tag_list, write_list

DRAW = "survey.random.choice(category.epcs, c, replace=False)"
POLL = "reply = yield Poll(address(epc))"


@pytest.fixture
def tags(tmp_path):
    return write_list(tmp_path / "tags.csv", tag_list(8, 6))


@pytest.mark.parametrize(
    ("change", "but"),
    [
        ((DRAW, "category.epcs[:c]"), "its sample is flagged as unfair"),
        ((POLL, f"if category.id > 1: break\n            {POLL}"), "fewer categories answered it"),
    ],
)
def test_a_protocol_that_wins_by_doing_less_is_said_to(optc, tags, tmp_path, change, but):
    names = edited(tmp_path / "mine.py", *change) + ",random-select"
    run = optc("compare", tags, "--protocol", names, "-c", 2, "--repeat", 10, "--seed", 1)
    assert f"Least air time: polling, but {but}" in run.out


def test_a_warning_of_any_survey_is_shown_once(optc, tags):
    arguments = "--protocol", "opt-c,first-come", "-c", 1, "--missing", 0.6, "--repeat", 20
    run = optc("compare", tags, *arguments, "--seed", 3, "--json")
    unheard = ["no tag was heard" in str(result["warnings"]) for result in run.objects[:20]]
    assert not unheard[0]
    assert sum(unheard) > 1
    assert run.err.count("no tag was heard") == 1
    assert "first-come: first-come" not in run.err
