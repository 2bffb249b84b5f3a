"""Flags over emulated time (Gen2 6.3.2.2, 6.3.2.3 and Table 6.20)."""

import pytest

from tests.tag_emulator.rig import S0, S1, S2, S3, SL, Rig, both_links, select
from wire.gen2.commands import Ack, Query, QueryAdjust, QueryRep, UpDn

pytestmark = both_links

AT_POWER_UP = [True, True, True, True, False]
AN_HOUR_MS = 3_600_000


def with_every_flag_changed(make_link):
    rig = Rig(make_link)
    for target in range(5):
        rig.send(select(target, action=3))
    return rig


def changed(rig):
    return {target for target, flag in enumerate(rig.flags()) if flag != AT_POWER_UP[target]}


def test_a_new_tag_has_every_session_at_a_and_sl_deasserted(make_link):
    assert Rig(make_link).flags() == AT_POWER_UP


@pytest.mark.parametrize(
    ("milliseconds", "kept"),
    [
        (0, {S1, S2, S3, SL}),
        (500, {S1, S2, S3, SL}),
        (5000, {S2, S3, SL}),
        # The standard leaves the rest to the tag; docs/guides/conformance.md gives these times.
        (1999, {S1, S2, S3, SL}),
        (2000, {S2, S3, SL}),
        (9999, {S2, S3, SL}),
        (10_000, set()),
        (AN_HOUR_MS, set()),
    ],
)
def test_flags_that_outlast_a_loss_of_power(make_link, milliseconds, kept):
    rig = with_every_flag_changed(make_link)
    rig.power_cycle(milliseconds)
    assert changed(rig) == kept


def test_only_s1_decays_while_powered(make_link):
    rig = with_every_flag_changed(make_link)
    rig.link.wait(500)
    assert changed(rig) == {S0, S1, S2, S3, SL}
    rig.link.wait(AN_HOUR_MS)
    assert changed(rig) == {S0, S2, S3, SL}


def test_power_refreshes_every_flag_but_s1(make_link):
    rig = with_every_flag_changed(make_link)
    for _ in range(40):
        rig.power_cycle(400)
    assert changed(rig) == {S2, S3, SL}


def test_time_without_power_adds_up(make_link):
    rig = with_every_flag_changed(make_link)
    for _ in range(3):
        rig.link.carrier(False)
        rig.link.wait(4000)
    rig.link.carrier(True)
    assert changed(rig) == set()


def test_an_unpowered_tag_hears_nothing(make_link):
    rig = Rig(make_link)
    rig.link.carrier(False)
    assert rig.send(select()) is None
    assert rig.send(Query()) is None
    rig.link.carrier(True)
    assert rig.flags() == AT_POWER_UP


def test_switching_on_a_carrier_that_is_on_changes_nothing(make_link):
    rig = Rig.in_state(make_link, "secured")
    rig.link.carrier(True)
    assert rig.state() == "secured"


def test_setting_s1_again_restarts_its_time(make_link):
    rig = Rig(make_link)
    for _ in range(20):
        rig.send(select(S1, action=5))
        rig.link.wait(400)
        assert not rig.flag(S1)


def test_s1_is_timed_from_the_inventory_that_set_it(make_link):
    rig = Rig(make_link)
    rig.link.wait(AN_HOUR_MS)
    for frame in (lambda: Query(session=S1), lambda: Ack(rig.number), lambda: QueryRep(S1)):
        rig.send(frame())
    rig.link.wait(500)
    assert not rig.flag(S1)
    rig.link.wait(4500)
    assert rig.flag(S1)


@pytest.mark.parametrize(
    "ending", [QueryRep(S1), Query(session=S1, sel=3)], ids=["QueryRep", "Query"]
)
def test_s1_that_runs_out_inside_a_round_ends_it_at_a(make_link, ending):
    rig = Rig(make_link)
    rig.send(select(S1, action=5))
    rig.send(Query(session=S1, target=1))
    rig.link.wait(5000)
    assert rig.send(QueryAdjust(S1, UpDn.KEEP))
    assert rig.send(Ack(rig.number))
    rig.send(ending)
    assert rig.flag(S1)


def test_s1_runs_out_before_a_select_is_evaluated(make_link):
    rig = Rig(make_link)
    rig.send(select(S1, action=5))
    rig.link.wait(5000)
    rig.send(select(S1, action=3))
    assert not rig.flag(S1)
