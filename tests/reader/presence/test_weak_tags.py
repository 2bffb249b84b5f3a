"""Most tags are easy to hear, and so say nothing of the few that are not."""

from dataclasses import replace

import numpy as np
import pytest

from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.jobs.surveys.survey import run_survey
from reader.jobs.watching.changes import MissingLevel, Tracker
from reader.jobs.watching.snapshot import Snapshot
from tag_emulator.field.scenes import UNHEARD, Scene
from tests.llrp_rig import field_of, served
from tests.shelves import drawn
from tools import api
from tools.api import Hearing, MissingRate, Shelf, SurveyOptions
from tools.benchmark.presence import dated
from tools.shelf.stocking import make_field

LISTED = dated(12, 10, 1)
WET = LISTED.categories[0]


def wet_shelf(tmp_path, channels, field=None):
    """The first product's tags answer on these `channels`, each on its own, and the rest on all."""
    heard_on = dict.fromkeys(LISTED.epcs, range(1, 51)) | dict(zip(WET.epcs, channels, strict=True))
    rows = (f"{epc},{channel}\n" for epc, each in heard_on.items() for channel in each)
    (log := tmp_path / "air.csv").write_text("epc,channel\n" + "".join(rows))
    return Shelf(scene=log, field=field)


@pytest.mark.parametrize("protocol", ["opt-s", "select-stride"])
def test_a_silent_product_may_be_gone_or_hard_to_hear(tmp_path, protocol):
    shelf, options = wet_shelf(tmp_path, [range(30, 38)] * 10), SurveyOptions(protocol=protocol)
    result = api.sample(LISTED, options, seed=1, shelf=shelf)
    assert (result.missing_rate.silent, result.missing_rate.low) == (5, 0)
    assert any("upper limit" in each and "--thorough" in each for each in result.warnings)
    result = api.sample(LISTED, replace(options, thorough=True), seed=1, shelf=shelf)
    assert (result.missing_rate.silent, result.warnings) == (0, ())


def test_one_tag_heard_by_luck_does_not_vouch_for_the_rest_of_its_product(tmp_path):
    options = SurveyOptions(protocol="opt-s")
    lucky = api.sample(LISTED, options, seed=1).categories[0].sampled[0].epc
    channels = [range(1, 51) if epc == lucky else range(30, 38) for epc in WET.epcs]
    result = api.sample(LISTED, options, seed=1, shelf=wet_shelf(tmp_path, channels))
    assert (result.missing_rate.silent, result.missing_rate.low) == (4, 0)
    assert any("upper limit" in each and "--thorough" in each for each in result.warnings)


def test_a_few_hard_tags_here_and_there_are_not_stated_to_be_gone(tmp_path):
    """A tenth of the tags answer on 8 channels of 50, and the others on all. None is gone."""
    listed, random, log = dated(20, 10, 1), np.random.default_rng(1), tmp_path / "air.csv"
    wrong = silent = 0
    for seed in range(12):
        hard = random.choice(listed.epcs, 20, replace=False)
        on = {epc: random.permutation(50)[: 8 if epc in hard else 50] for epc in listed.epcs}
        log.write_text("epc,channel\n" + "".join(f"{e},{n + 1}\n" for e in on for n in on[e]))
        options, shelf = SurveyOptions(protocol="opt-s"), Shelf(scene=log)
        rate = api.sample(listed, options, seed=seed, shelf=shelf).missing_rate
        wrong, silent = wrong + (rate.low > 0), silent + rate.silent
    assert silent > 12
    assert wrong == 0


@pytest.mark.parametrize(("air", "thorough"), [(None, False), ("open", True)])
def test_a_product_is_gone_once_every_channel_is_tried(air, thorough):
    field = replace(LISTED, categories=LISTED.categories[1:], epcs=LISTED.epcs[10:], infos={})
    options = SurveyOptions(protocol="opt-s", thorough=thorough)
    result = api.sample(LISTED, options, seed=1, shelf=Shelf(field=field, scene=air))
    assert result.missing_rate.low > 0
    assert not any("upper limit" in each for each in result.warnings)


@pytest.mark.parametrize("collect", ["masks", "sweep"])
def test_easy_controls_do_not_vouch_for_matches_that_are_hard_to_hear(tmp_path, collect):
    stocked = replace(LISTED, infos=LISTED.infos | dict.fromkeys(WET.epcs[:4], "20261130"))
    channels = [range(1, 51, 3)] * 3 + [range(40, 45)] + [range(1, 51)] * 6
    shelf = wet_shelf(tmp_path, channels, stocked)
    options = SurveyOptions(fields="day:date", collect=collect)
    answer = api.find(LISTED, options, where="day < 2027-01-01", seed=1, shelf=shelf)
    assert (len(answer.matches), answer.sure) == (4, True)


def test_an_inventory_for_a_fixed_time_does_not_claim_to_be_whole(optc, tmp_path):
    tags = tmp_path / "tags.csv"
    tags.write_text("\n".join(LISTED.epcs))
    run = optc("inventory", "--field", tags, "--air", "crate", "--seconds", "0.3", "--json")
    assert len(run.objects[0]["tags"]) < len(LISTED.epcs)
    assert run.objects[0]["unheard"] is None
    assert "may be left" in run.err


def one_tuning_each(listed, seed):
    """Air in which every tag answers on just one channel of one of two antennas."""
    random, tags = np.random.default_rng(seed), len(listed.epcs)
    rssi_dbm = np.full((2, 50, tags), UNHEARD, np.int8)
    rssi_dbm[random.integers(2, size=tags), random.integers(50, size=tags), range(tags)] = -60
    return Scene(rssi_dbm, listed.epcs)


@pytest.mark.parametrize("thorough", [False, True])
def test_a_sweep_that_goes_on_to_further_channels_still_gives_a_missing_rate(thorough):
    field = field_of(LISTED, scene=one_tuning_each(LISTED, 1))
    with served(field, "r420") as reader:
        options = SurveyOptions(c=8, thorough=thorough)
        result = api.sample(LISTED, options, seed=1, link=reader.url)
    assert result.collected_by in ("everything", "sweep")
    assert not [tag for tag in drawn(result) if tag.status == "not-asked"]
    assert (result.missing_rate.asked, result.missing_rate.low) == (96, 0)
    assert result.missing_rate.silent == 0 or not thorough


def test_a_doubtful_survey_is_never_the_higher_side_of_a_move_in_the_missing_rate():
    def told(*surveys):
        level = MissingLevel()
        return [level.add(rate, Hearing(0.4, 50, 1)) is not None for rate in surveys], level

    few, many = MissingRate.of(1, 60), MissingRate.of(40, 60)
    maybe_few, maybe_many = few.allowing(0, None), many.allowing(0, None)
    assert told(maybe_many, maybe_many, maybe_few, few)[0] == [False] * 4
    moves, level = told(maybe_few, maybe_few, maybe_many)
    assert (moves, level.seems_to_have_risen) == ([False] * 3, True)
    moves, level = told(maybe_few, maybe_many, many, maybe_many, maybe_few)
    assert (moves, level.seems_to_have_risen) == ([False, False, True, False, True], False)


def test_a_watch_in_hard_air_tells_a_real_rise_once_it_has_asked_everywhere():
    left = api.TagList.of(*(replace(each, epcs=each.epcs[:4]) for each in LISTED.categories))
    options, tracker, moves = SurveyOptions(protocol="opt-s"), Tracker(), []
    owners = LISTED.category_by_epc()

    def insist(epc, answered):
        return tracker.rests_on(owners[epc].name, epc, answered=answered)

    for seed, there in enumerate([LISTED] * 2 + [left] * 2):
        reader = Gen2Interrogator(make_field(there, Shelf(scene="room"), 1))
        result = run_survey(LISTED, reader, options, seed, insist=insist)
        changes = tracker.update(Snapshot.of(result.to_json()))
        moves.append(any(change.kind == "missing-rate" for change in changes))
    assert moves == [False, False, False, True]
    assert not result.missing_rate.only_a_limit


def test_tags_that_hold_no_category_id_are_not_called_hard_to_hear():
    first, *others = LISTED.categories
    stocked = api.TagList.of(replace(first, id=999), *others)
    with served(field_of(stocked), "r420", region="etsi", antennas=1) as reader:
        result = api.sample(LISTED, SurveyOptions(collect="masks"), seed=1, link=reader.url)
    assert (result.missing_rate.silent, result.hearing.share) == (0, 1)


@pytest.mark.parametrize("channel", range(4))
def test_a_weak_tag_that_holds_no_category_id_is_asked_by_its_epc_on_every_channel(channel):
    rssi_dbm = np.full((1, 4, len(LISTED.epcs)), -60, np.int8)
    rssi_dbm[0, np.arange(4) != channel, : len(WET.epcs)] = UNHEARD
    stocked = api.TagList.of(replace(WET, id=999), *LISTED.categories[1:])
    field = field_of(stocked, scene=Scene(rssi_dbm, stocked.epcs))
    with served(field, "r420", region="etsi") as reader:
        result = api.sample(LISTED, SurveyOptions(collect="masks", c=8), seed=1, link=reader.url)
    assert result.missing_rate.silent == 0
