"""Each check passes on the models, and fails on a reader that breaks its assumption."""

from itertools import cycle
from random import Random

import pytest

from tests.llrp_rig import Proxy, ask, cut, field_of, link, served, specs_left
from tests.reader.jobs.stock.rig import Tags
from tests.shelves import tag_list
from tools.api import Shelf, check_reader
from tools.reader_check.bench import mostly
from tools.reader_check.table import CHECKS
from tools.shelf.stocking import make_field
from wire.llrp import messages

LISTED = tag_list(4)
QUICK = {"antennas": 1, "access_specs": 32}
# The check, the model, and how it differs.
BROKEN = [
    ("request-order", "r420", {"reorders_requests": True}),
    ("session-0", "r420", {"carrier_stays_on": True}),
    ("stop-trigger", "r420", {"tag_observation": False}),
    ("one-attempt", "fx9600", {"first_target": 1}),
    ("empty-mask", "strict", {"empty_mask_matches": False}),
    ("filter-order", "r420", {"last_filter_only": True}),
    ("reports-unfiltered", "r420", {"checks_filters": True}),
    ("reports-unfiltered", "strict", {"checks_filters": True}),
    ("crc-mask", "r420", {"crc_mask_matches": False}),
    ("round-outlasts-hop", "r420", {"hop_ends_round": True}),
    ("late-reports", "fx9600", {"report_delay_ms": 1500, "answers_empty_get_report": False}),
    ("changes-channel", "r420", {"dwell_ms": 0}),
    ("changes-channel", "r420", {"region": "etsi-auto", "dwell_ms": 0}),
    ("hop-events", "r420", {"hop_events_lag": True}),
    ("keeps-channel", "strict", {"hops_at_each_rospec": True}),
    ("session-1", "strict", {"single_target_sessions": (), "first_target": 1}),
    ("session-2", "r420", {"resets_within_attempt": False}),
    ("read-refused", "r420", {"answers_overrun": False}),
    ("read-to-end", "r420", {"impinj": False, "product": 0, "read_words": range(1, 61)}),
    ("round-time", "r420", {"round_ms": 70}),
    ("request-time", "r420", {"request_ms": 15}),
    ("access-spec-time", "r420", {"access_spec_us": 100}),
]


def having(report, verdict):
    return {check.name for check in report.checks if check.verdict == verdict}


def configuration(server):
    (found,) = ask(server, messages.GET_READER_CONFIG())
    found.llrp_configuration_state_value = None
    return found


@pytest.mark.parametrize(
    ("model", "region", "not_run"),
    [
        ("r420", "fcc", {"keeps-channel"}),
        ("fx9600", "fcc", {"keeps-channel"}),
        ("strict", "fcc", {"filter-order", "round-outlasts-hop", "session-2", "hop-events"}),
        ("r420", "etsi", {"round-outlasts-hop", "hop-events", "keeps-channel", "session-1"}),
        ("r420", "etsi-auto", {"round-outlasts-hop", "hop-events"}),
    ],
)
def test_a_model_passes_in_under_a_minute_and_is_left_as_it_was(optc, model, region, not_run):
    field = Tags(dict.fromkeys(LISTED.epcs, bytes(4)))
    with served(field, model, region=region, antennas=2, access_specs=32) as server:
        before = configuration(server)
        with Proxy(server) as proxy:
            run = optc("reader", "check", proxy.url, "--json")
        assert (configuration(server), specs_left(server)) == (before, ([], []))
    (report,) = run.objects
    assert (run.status, report["format"], field.writes) == (0, 1, 0)
    assert {c["name"] for c in report["checks"] if c["verdict"] != "passed"} == not_run
    events = [getattr(each, "reader_event_notification_data", None) for each in proxy.received]
    stamps = [event.timestamp.microseconds for event in events if event]
    assert stamps[-1] - stamps[0] < 60e6


def only(monkeypatch, name):
    """The other checks would take most of the time."""
    chosen = [check for check in CHECKS if check.name in ("tags-answer", name)]
    monkeypatch.setattr("tools.reader_check.table.CHECKS", chosen)


@pytest.mark.parametrize(("name", "model", "changes"), BROKEN)
def test_a_broken_assumption_is_named(monkeypatch, name, model, changes):
    only(monkeypatch, name)
    with served(field_of(LISTED), model, **QUICK | changes) as server:
        before = configuration(server)
        report = check_reader(link(server.url))
        assert (configuration(server), specs_left(server)) == (before, ([], []))
    assert having(report, "failed") == {name}


def test_a_request_is_timed_by_the_reader_alone(monkeypatch):
    only(monkeypatch, "request-time")
    with served(field_of(LISTED), "r420", request_ms=7, **QUICK) as server:
        assert check_reader(link(server.url)).checks[1].detail == "a request took 7.0 ms"


def test_every_check_is_proved_to_fail():
    assert {check.name for check in CHECKS} == {case[0] for case in BROKEN} | {"tags-answer"}


def test_a_reader_that_never_stops_by_itself(monkeypatch):
    only(monkeypatch, "stop-trigger")
    with served(field_of(LISTED), "r420", ignores_stop_triggers=True, **QUICK) as server:
        assert (
            "until optc stopped it" in check_reader(link(server.url, timeout=0.3)).checks[1].detail
        )


def test_an_attempt_that_covers_one_antenna_of_several(monkeypatch, tmp_path):
    only(monkeypatch, "one-attempt")
    air = tmp_path / "air.csv"
    air.write_text("epc,antenna,channel\n{},1,1\n{},2,1\n".format(*LISTED.epcs))
    field = make_field(tag_list(2), Shelf(scene=air), 1)
    with served(field, attempt="antenna", access_specs=32, product=0) as server:
        assert having(check_reader(server.url), "failed") == {"one-attempt"}


def test_tags_that_fade_are_no_fault_of_the_reader():
    field = make_field(tag_list(6), Shelf(scene="room", loss=0.02), 1)
    with served(field, "r420", access_specs=32) as server:
        assert check_reader(server.url).passed


def test_a_tag_that_is_often_lost_during_its_reads_is_no_fault_of_the_reader(monkeypatch):
    only(monkeypatch, "read-to-end")
    with served(field_of(LISTED, loss=0.25), "strict", **QUICK) as server:
        assert having(check_reader(server.url), "passed") == {"tags-answer", "read-to-end"}


@pytest.mark.parametrize("sound", [True, False])
def test_trials_that_the_air_spoils_seldom_turn_a_verdict(sound):
    """By the gambler's ruin, 1 in 1 + (0.85 / 0.15) ** 4 is wrong. Best of seven gives 1 in 83."""
    random = Random(1)
    verdicts = [mostly(lambda: (random.random() < 0.85) == sound) for _ in range(10_000)]
    assert verdicts.count(not sound) < 25


def test_a_vote_that_stays_close_ends():
    assert not mostly(cycle([False, True]).__next__)


def test_with_no_tags_it_says_what_to_do(optc):
    with served(Tags({}), "r420", **QUICK) as server:
        run = optc("reader", "check", server.url)
    assert run.status == 1
    assert "FAILED tags-answer" in run.out
    assert "raise --power" in run.out


def test_a_lost_line_keeps_the_checks_so_far(optc):
    def at_the_first_read(message):
        return cut() if isinstance(message, messages.ADD_ACCESSSPEC) else None

    reader = served(field_of(LISTED), "r420", **QUICK)
    with reader as server, Proxy(server, to_reader=at_the_first_read) as proxy:
        run = optc("reader", "check", proxy.url, "--json")
    verdicts = [check["verdict"] for check in run.objects[0]["checks"]]
    assert (run.status, verdicts[0], verdicts[-1]) == (3, "passed", "not run")
    assert "failed" not in verdicts


def test_only_a_reader_can_be_checked(optc):
    assert optc("reader", "check", "loopback").status == 2
