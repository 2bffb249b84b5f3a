import math
from collections import Counter

import pytest
from scipy.stats import binomtest

from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.drivers.gen2.inventory import Inventory
from reader.lists.layout import MemoryLayout
from reader.meter import Meter
from tag_emulator.field.field import Field
from tests.shelves import images, tag_list
from tools.api import Shelf, open_tags
from wire.errors import InputError
from wire.gen2 import commands as gen2
from wire.gen2.timing import PROFILES
from wire.sampling import opt_c

QUERY = gen2.Query(dr=1, m=2)


def field_of(count, **air):
    return Field(images(tag_list(count)), 1, **air)


def likely(successes, trials, chance):
    return binomtest(successes, trials, chance).pvalue > 0.001


def test_a_burst_silences_all_the_tags_at_once():
    field = field_of(30, burst=0.2)
    assert likely(sum(field.exchange(QUERY.bits) is None for _ in range(600)), 600, 0.2)


@pytest.mark.parametrize("capture", [0, 0.3, 1])
def test_a_collision_is_one_reply_heard_whole_or_else_unmarked_noise(capture):
    field, winners = field_of(2, capture=capture, dropout=1e-12), Counter()
    for _ in range(400):
        field.exchange(gen2.Nak().bits)
        heard = field.exchange(QUERY.bits)
        assert (len(heard.bits), heard.collided) == (16, False)
        if reply := field.exchange(gen2.Ack(int(heard.bits.to01(), 2)).bits):
            winners[reply.bits] += 1
    assert likely(winners.total(), 400, capture)
    assert all(likely(wins, winners.total(), 0.5) for wins in winners.values())


@pytest.mark.parametrize(("wait_ms", "chance"), [(400, 0.3), (1200, 1 - 0.7**3)])
def test_a_tag_that_loses_power_forgets_the_nonce_and_s0_but_not_s2(wait_ms, chance):
    field = field_of(3000, dropout=0.3)
    field.exchange(opt_c.SurveyStart(1).bits)
    for session in (0, 2):
        field.exchange(gen2.Select(target=session, action=4, pointer=32, mask="").bits)
    field.wait(wait_ms)
    forgot = field._sampling.state == 0
    assert likely(int(forgot.sum()), 3000, chance)
    assert field._gen2.flags.bits.tolist() == [0b100 if each else 0b101 for each in forgot]


@pytest.mark.parametrize("profile", PROFILES)
def test_hops_come_every_400_ms_on_the_meters_clock(profile):
    field, hops = field_of(1, dropout=1), []
    meter = Meter(field, PROFILES[profile])
    field._sampling.power_up = lambda _: hops.append(meter.air_us)
    while len(hops) < 4:
        meter.collect(meter.profile.query(sel=0, session=0, target=0, q=0))
    assert (hops[3] - hops[0]) / 3 == pytest.approx(400_000, rel=0.005)


def test_a_protocols_own_tag_side_loses_power_too():
    shelf = Shelf(dropout=0.5)
    with open_tags(tag_list(200), shelf=shelf, protocol="docs/examples/polling.py") as field:
        before = dict(enumerate(field._user._tags))
        field.wait(400)
        assert likely(sum(field._user._tags[i] is not tag for i, tag in before.items()), 200, 0.5)


@pytest.mark.parametrize("expected", [1, 300, 30_000])
@pytest.mark.parametrize("capture", [1e-12, 0.3, 0.9])
def test_the_q_algorithm_finds_every_tag_with_a_blind_receiver(capture, expected):
    meter = Meter(field_of(300, capture=capture), PROFILES["dense-m4"])
    assert sorted(t.epc for t in Inventory(meter, expected_tags=expected)) == sorted(
        tag_list(300).epcs
    )


@pytest.mark.parametrize("air", [{"capture": 1}, {"burst": 0.1, "dropout": 0.05, "capture": 0.3}])
def test_an_inventory_finds_every_tag_in_real_air(air):
    found = Gen2Interrogator(field_of(100, **air)).inventory(MemoryLayout(info_address=0))
    assert {each.epc for each in found if each.words} == set(tag_list(100).epcs)


@pytest.mark.parametrize("name", ["burst", "dropout", "capture"])
@pytest.mark.parametrize("value", [-0.1, 1.5, math.nan])
def test_each_must_be_a_chance(name, value):
    for make in (Shelf, lambda **air: field_of(1, **air)):
        with pytest.raises(InputError, match=f"--{name}"):
            make(**{name: value})
