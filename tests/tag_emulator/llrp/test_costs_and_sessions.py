"""What the emulated reader charges, and how its search modes treat the tags' flags."""

import pytest

from tests.llrp_requests import (
    Bench,
    add_rospec,
    ai_spec,
    antenna,
    entries,
    epcs,
    events_on,
    observing,
    reporting,
)
from tests.llrp_rig import event_of, field_of
from tests.shelves import tag_list, write_list
from wire.llrp import impinj, messages, params

LISTED = tag_list(6)


def rounds(count, session=0, **command):
    control = params.C1G2SingulationControl(session=session)
    stop = observing(2, number_of_attempts=count, timeout=5000)
    return ai_spec(antenna(c1_g2_singulation_control=control, **command), stop=stop)


def search_mode(number):
    return {"custom": [impinj.ImpinjInventorySearchMode(inventory_search_mode=number)]}


def sightings(bench, spec):
    heard = bench.inventory(spec, report=reporting(enable_tag_seen_count=True))
    return {entry.tag_seen_count.tag_count for entry in entries(heard)}


def test_rounds_and_requests_are_charged_to_the_readers_clock():
    def stamps_ms(**costs):
        bench = Bench(field_of(LISTED), **costs)
        bench.do(events_on(2))
        bench.start(add_rospec(rounds(5)))
        return [event_of(m).timestamp.microseconds / 1000 for m in bench.run(0) if event_of(m)]

    start, end = stamps_ms(round_ms=0, request_ms=0)
    # Five requests come before the start, and five rounds after it.
    assert stamps_ms() == pytest.approx([start + 5 * 2, end + 5 * 2 + 5 * 19])
    assert stamps_ms(round_ms=50, request_ms=10) == pytest.approx([start + 50, end + 300])


@pytest.mark.parametrize("session", range(4))
def test_a_tag_answers_every_round_in_dual_target_and_once_in_single(session):
    assert sightings(Bench(field_of(LISTED)), rounds(3, session)) == {3}
    assert sightings(Bench(field_of(LISTED), dual_target=False), rounds(3, session)) == {1}


# Gen2 Table 6.20, with this tag's own choices: S1 lasts 2 s, and S2 and S3 10 s without power.
@pytest.mark.parametrize(
    ("session", "seconds", "again"),
    [(0, 0, True), (1, 0.3, False), (1, 3, True), (2, 3, False), (3, 3, False), (2, 11, True)],
)
def test_in_single_target_a_tag_keeps_quiet_as_long_as_its_session(session, seconds, again):
    bench = Bench(field_of(LISTED), dual_target=False)
    bench.start(add_rospec(rounds(1, session)))
    assert epcs(bench.run(seconds)) == set(LISTED.epcs)
    assert bool(epcs(bench.inventory(rounds(1, session)))) == again


def test_impinjs_search_mode_needs_the_vendor_and_its_extensions_enabled():
    enable, single = impinj.IMPINJ_ENABLE_EXTENSIONS(), rounds(3, **search_mode(1))
    assert Bench(field_of(LISTED)).status(enable).status_code == 109
    bench = Bench(field_of(LISTED), impinj=True)
    assert bench.status(add_rospec(single)).status_code == 111
    bench.do(enable)
    assert sightings(bench, single) == {1}
    bench.do(messages.DELETE_ROSPEC())
    assert "SearchMode 4" in bench.status(add_rospec(rounds(1, **search_mode(4)))).error_description


@pytest.mark.parametrize(
    "options",
    [
        "--llrp 0 --round-ms -1",
        "--llrp 0 --request-ms nan",
        "--llrp 0 --search triple",
        "--llrp 0 --vendor acme",
        "--serial --search dual",
    ],
)
def test_a_bad_habit_is_named(optc, tmp_path, options):
    run = optc("emulate", write_list(tmp_path / "tags.csv", LISTED), *options.split())
    assert run.status == 2
    assert options.split()[-2] in run.err
