import os
from collections import Counter

import pytest
from scipy.stats import poisson

from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from reader.protocols.table import ON_ANY_LIST, protocol_named
from tag_emulator.field.field import Field
from tests.shelves import drawn, images, own_value, run_survey, tag_list
from tools.api import Shelf, sample, surveys

BAD_AIR = {"ber": 0.0002, "loss": 0.02, "missing": 0.2, "strays": 0.1}
NAMES = [protocol.name for protocol in ON_ANY_LIST]


def with_own_values(listed):
    return TagList(listed.categories, listed.epcs, {epc: own_value(epc) for epc in listed.epcs})


@pytest.mark.parametrize("protocol", ["opt-c", "opt-s", "select-stride"])
def test_97_percent_of_categories_still_answer_in_less_air_than_reading_all(protocol):
    listed = tag_list(*[20] * 100)
    result = sample(listed, SurveyOptions(protocol=protocol, c=6), shelf=Shelf(**BAD_AIR), seed=1)
    assert sum(category.answered for category in result.categories) >= 0.97 * 100
    # Under dense-m4, no tag is singulated and read in less than 8 ms.
    assert result.seconds.air < 0.008 * 0.8 * 2000


@pytest.mark.parametrize("protocol", NAMES)
def test_no_reply_is_credited_to_another_tag(protocol):
    """OPTC_REPLIES=100000 makes the long run that docs/explanation/results.md reports."""
    wanted = int(
        os.environ.get(
            "OPTC_REPLIES", 120 if protocol_named(protocol).needs.value == "ordinary" else 500
        )
    )
    listed = with_own_values(tag_list(*[15] * 20))
    shelf = Shelf(ber=0.0005, loss=0.02, missing=0.2, strays=0.1)
    options, counts = SurveyOptions(protocol=protocol, c=8), Counter()
    for result in surveys(listed, options, shelf=shelf, seed=2, repeat=10_000):
        counts.update(tag.status.value for tag in drawn(result))
        counts["wrong"] += sum(t.info != own_value(t.epc) for t in drawn(result) if t.answered)
        if counts["answered"] >= wanted:
            break
    print(protocol, dict(counts))
    assert counts["answered"] >= wanted
    # Each reply that is damaged, or from another tag, passes its check once in 65,536 times.
    assert counts["wrong"] <= poisson.ppf(0.99, counts["damaged"] / 65_536)


class Dropping(Field):
    """Every tag misses one frame."""

    def __init__(self, tag_images, dropped):
        super().__init__(tag_images)
        self.left = dropped + 1

    def exchange(self, frame):
        self.left -= 1
        return super().exchange(frame) if self.left else None


@pytest.mark.parametrize("protocol", ["opt-c", "opt-s", "select-stride"])
def test_a_lost_frame_does_not_cost_the_categories_after_it(protocol):
    # Large enough for each category to need an OPT-S frame of its own.
    listed = tag_list(*[200 if protocol == "opt-s" else 12] * 3)
    options = SurveyOptions(protocol=protocol, c=200 if protocol == "opt-s" else 4)
    trace = []
    run_survey(listed, Field(images(listed)), options, 5, trace=trace.append)
    down = [line.frame for line in trace if line.dir == "down"]
    for dropped in range(down.count("SurveyStart"), min(len(down) // 4, 12)):
        result = run_survey(listed, Dropping(images(listed), dropped), options, 5)
        assert all(tag.answered for later in result.categories[1:] for tag in later.sampled)
        assert all(tag.info in (None, own_value(tag.epc)) for tag in drawn(result))


def test_a_tag_that_missed_a_refine_keeps_silent():
    listed, options = tag_list(40), SurveyOptions(c=10, recovery=False)
    # The frames are SurveyStart, Select, Coarse, then the first Refine.
    result = run_survey(listed, Dropping(images(listed), 3), options, 5)
    assert {tag.status for tag in drawn(result)} == {"silent"}


@pytest.mark.parametrize("protocol", ["opt-c", "opt-s"])
def test_silence_collision_and_damage_are_told_apart(protocol):
    def statuses(**shelf):
        options = SurveyOptions(protocol=protocol, recovery=False)
        result = sample(tag_list(*[10] * 30), options, shelf=Shelf(**shelf), seed=3)
        return {tag.status for tag in drawn(result)}

    assert statuses(missing=0.3) == {"answered", "silent"}
    assert statuses(strays=0.3) == {"answered", "collision"}
    assert statuses(missing=1, strays=0.3) - {"collision"} == {"silent", "damaged"}


@pytest.mark.parametrize("protocol", NAMES)
def test_retries_ask_only_unanswered_categories_and_are_counted(protocol):
    exhaustive = protocol in ("read-all", "first-come")
    listed, shelf = tag_list(*[20] * 30), Shelf(missing=0.97 if exhaustive else 0.7)
    once = sample(listed, SurveyOptions(protocol=protocol, c=2), shelf=shelf, seed=4)
    trace = []
    options = SurveyOptions(protocol=protocol, c=2, retries=4)
    again = sample(listed, options, shelf=shelf, seed=4, trace=trace.append)
    for before, after in zip(once.categories, again.categories, strict=True):
        assert (
            after == before if before.answered or before.problem else after.sampled[-1].attempt > 1
        )
        assert len({tag.epc for tag in after.sampled}) == len(after.sampled)
    gained = sum(c.answered for c in again.categories) - sum(c.answered for c in once.categories)
    assert gained > 0 or exhaustive
    assert again.missing_rate == once.missing_rate
    assert once.bits.downlink < again.bits.downlink
    assert again.bits.downlink == sum(len(line.bits) for line in trace if line.dir == "down")


@pytest.mark.parametrize("shelf", [Shelf(loss=1), Shelf(ber=0.3), Shelf(missing=1)])
@pytest.mark.parametrize("protocol", NAMES)
def test_hopeless_air_ends_with_no_answer(protocol, shelf):
    result = sample(tag_list(8, 8), SurveyOptions(protocol=protocol), shelf=shelf, seed=5)
    assert not any(tag.answered for tag in drawn(result))
