"""Tags that only some antennas and channels reach."""

import numpy as np
import pytest

from reader.drivers.gen2.inventory import Inventory
from reader.meter import Meter
from tag_emulator.field.scenes import SITES, UNHEARD, Scene
from tests.llrp_requests import Bench, ai_spec, antenna, entries, lasting, reporting
from tests.llrp_rig import field_of
from tests.shelves import drawn, tag_list
from tools.api import Shelf, SurveyOptions, sample
from tools.benchmark.references.truth import truth
from tools.shelf.stocking import make_field
from wire.gen2.commands import QueryRep, Select
from wire.gen2.timing import PROFILES
from wire.llrp import params

LISTED = tag_list(3)
FIRST, SECOND, THIRD = LISTED.epcs
# Two antennas with two channels each. The first tag is heard everywhere on antenna 1.
SCENE = Scene(
    np.array(
        [
            [[-41, -52, UNHEARD], [-42, UNHEARD, UNHEARD]],
            [[UNHEARD, UNHEARD, -63], [UNHEARD, UNHEARD, UNHEARD]],
        ],
        np.int8,
    ),
    LISTED.epcs,
)


# Measured in an R420's logs: github.com/crozenboom/RFID-Locate-main.
@pytest.mark.parametrize(
    ("name", "one_attempt", "unheard"),
    [
        ("open", 0.91, [0.092, 0.035, 0.007, 0, 0]),
        ("room", 0.78, [0.007, 0.001, 0, 0, 0]),
        ("crate", 0.45, [0.55, 0.40, 0.28, 0.18, 0.12]),
    ],
)
def test_a_built_in_scene_hears_as_much_as_a_real_reader_did(name, one_attempt, unheard):
    heard = SITES[name].scene(1).rssi_dbm != UNHEARD
    assert heard.mean() == pytest.approx(one_attempt, abs=0.015)
    missed = 1 - heard.any(axis=0).mean(axis=0)
    after = [(missed**channels).mean() for channels in (1, 2, 4, 8, 16)]
    assert after == pytest.approx(unheard, rel=0.15, abs=0.002)


def heard(field, **query):
    meter = Meter(field, PROFILES["paper"])
    found = {tag.epc: field.rssi_dbm for tag in Inventory(meter, **query)}
    meter.collect(QueryRep(query.get("session", 0)))
    return found


@pytest.mark.parametrize("air", [{}, {"loss": 1e-9}])
@pytest.mark.parametrize(
    ("tuning", "expected"),
    [
        ((1, 1), {FIRST: -41, SECOND: -52}),
        ((1, 2), {FIRST: -42}),
        ((2, 1), {THIRD: -63}),
        ((2, 2), {}),
        ((3, 1), {}),
    ],
)
def test_only_the_tags_in_reach_answer(tuning, expected, air):
    field = field_of(LISTED, scene=SCENE, **air)
    field.tune(*tuning)
    assert heard(field) == expected


def test_a_tag_out_of_reach_misses_a_select():
    field = field_of(LISTED, scene=SCENE)
    field.tune(1, 2)
    field.exchange(Select(pointer=32, mask="").bits)
    field.tune(1, 1)
    assert set(heard(field, sel=3)) == {FIRST}


# Gen2 Table 6.20, with this tag's own choices: S1 lasts 2 s, and S2 10 s without power.
@pytest.mark.parametrize(
    ("session", "dark_ms", "again"),
    [(0, 0, {SECOND}), (1, 2000, {FIRST, SECOND}), (2, 9999, set()), (2, 10_000, {SECOND})],
)
def test_a_tag_out_of_reach_keeps_its_flags_as_long_as_without_power(session, dark_ms, again):
    field = field_of(LISTED, scene=SCENE)
    field.wait(60_000)
    heard(field, session=session)
    field.tune(1, 2)
    field.wait(dark_ms)
    field.tune(1, 1)
    assert set(heard(field, session=session)) == again


def test_time_out_of_reach_and_time_with_no_carrier_add_up():
    field = field_of(LISTED, scene=SCENE)
    heard(field, session=2)
    field.tune(1, 2)
    field.wait(5000)
    field.carrier(False)
    field.tune(1, 1)
    field.wait(5000)
    field.carrier(True)
    assert set(heard(field, session=2)) == {SECOND}


@pytest.mark.parametrize("protocol", ["opt-c", "opt-s", "tps"])
def test_programmable_tags_out_of_reach_are_silent(tmp_path, protocol):
    (log := tmp_path / "log.csv").write_text(f"epc,channel\n{FIRST},1\n{SECOND},1\n{THIRD},2\n")
    options = SurveyOptions(protocol=protocol, c=3, recovery=False)
    result = sample(LISTED, options, seed=1, shelf=Shelf(scene=log))
    assert {tag.epc for tag in drawn(result) if tag.info} == {FIRST, SECOND}


@pytest.mark.parametrize("model", ["plain", "r420"])
def test_a_reader_reports_the_antenna_channel_and_strength(model):
    content = reporting(n=1, enable_antenna_id=1, enable_channel_index=1, enable_peak_rssi=1)
    session_0 = antenna(c1_g2_singulation_control=params.C1G2SingulationControl())
    bench = Bench(field_of(LISTED, scene=SCENE), model, fixed_channel=0)
    found = bench.inventory(ai_spec(session_0, stop=lasting(800), antennas=(0,)), report=content)
    assert {
        (
            each.epc_parameter.epc.hex().upper(),
            each.antenna_id.antenna_id,
            each.channel_index.channel_index,
            each.peak_rssi.peak_rssi,
        )
        for each in entries(found)
    } == {(FIRST, 1, 1, -41), (FIRST, 1, 2, -42), (SECOND, 1, 1, -52), (THIRD, 2, 1, -63)}


def test_the_truth_is_who_is_there_and_in_reach():
    field = field_of(LISTED, scene=SCENE)
    assert truth(field) == (set(LISTED.epcs), set(LISTED.epcs))
    assert truth(field, antennas=1).in_reach == {FIRST, SECOND}
    there, in_reach = truth(make_field(tag_list(40), Shelf(missing=0.25), 1))
    assert (len(there), in_reach) == (30, there)


def test_other_tags_draw_a_logged_tags_channels_shifted():
    one = Scene(np.array([[[-50], [-50], *[[UNHEARD]] * 8]], np.int8), ("0" * 24,))
    reach = field_of(tag_list(200), scene=one).reach
    patterns = np.array([reach.rssi_dbm(1, channel) != UNHEARD for channel in range(1, 11)]).T
    assert {tuple(np.flatnonzero(each)) for each in patterns} == {
        (0, 9),
        *[(n, n + 1) for n in range(9)],
    }
