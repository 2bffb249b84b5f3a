"""Readers that fail or are in use, and what the client leaves behind."""

import signal
import socket
import subprocess
import sys
import threading
from itertools import count, islice

import pytest

from reader.drivers.llrp import session
from reader.options import SurveyOptions
from reader.selects.plan import Pass, chain, whole_epc
from tests.llrp_requests import (
    add_access,
    add_rospec,
    events_on,
    notification,
    reporting,
    rospec_events,
)
from tests.llrp_rig import (
    Peer,
    Proxy,
    ask,
    cut,
    event_of,
    field_of,
    link,
    on_tcp,
    run_passes,
    served,
    specs_left,
    survey,
)
from tests.shelves import drawn, own_value, tag_list, write_list
from tools.jobs.surveys import surveys
from wire.errors import LinkError
from wire.llrp import messages, params

LISTED = tag_list(*[8] * 20)
NOTHING = ([], [])


@pytest.fixture
def reader():
    with served(field_of(LISTED)) as server:
        yield server


@pytest.fixture
def tcp_reader():
    with on_tcp(field_of(LISTED)) as server:
        yield server


@pytest.fixture
def tags(tmp_path):
    return write_list(tmp_path / "tags.csv", LISTED)


def instead_of(message_class, *replacements):
    return lambda message: list(replacements) if isinstance(message, message_class) else None


def cut_at_report(number):
    reports = count(1)
    return lambda m: (
        cut() if getattr(m, "tag_report_datas", 0) and next(reports) == number else None
    )


def unplug_antennas(message):
    for antenna in getattr(message, "antenna_properties", ()):
        antenna.antenna_connected = False


def settings_of(reader):
    (config,) = ask(reader, messages.GET_READER_CONFIG())
    return config.keepalive_spec, config.reader_event_notification_spec


def test_a_survey_leaves_the_reader_as_it_was(reader, optc, tags):
    before = settings_of(reader)
    run = optc("sample", tags, "--link", reader.url + "/", "--all")
    assert (run.status, specs_left(reader), settings_of(reader)) == (0, NOTHING, before)
    assert "computed from the plan" in run.out


def test_a_caller_that_gives_up_leaves_nothing(reader):
    def give_up(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(surveys(LISTED, SurveyOptions(), link=link(reader.url), progress=give_up))
    assert specs_left(reader) == NOTHING


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_mid_rospec_leaves_nothing(tcp_reader, tags, number):
    running = threading.Event()

    def never_end(message):
        if event_of(message) and event_of(message).ro_spec_event:
            running.set()
            return []
        return None

    # A shell's background jobs inherit an ignored SIGINT.
    script = (
        "import signal, sys; from tools.cli import main; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(main())"
    )
    with Proxy(tcp_reader, never_end) as proxy:
        command = [sys.executable, "-c", script, "sample", tags, "--link", proxy.url]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            assert running.wait(60)
            process.send_signal(number)
            assert "Traceback" not in process.communicate(timeout=60)[1]
    assert (process.returncode, specs_left(tcp_reader)) == (128 + number, NOTHING)


@pytest.mark.parametrize(
    ("requests", "named"),
    [
        ([add_rospec(number=77)], "ROSpec 77"),
        ([add_access(number=8), messages.ENABLE_ACCESSSPEC()], "AccessSpec 8"),
    ],
)
def test_other_peoples_specs_stay_unless_we_take_over(reader, optc, tags, requests, named):
    ask(reader, *requests)
    before = specs_left(reader)
    run = optc("sample", tags, "--link", reader.url, "-c", 1)
    assert (run.status, specs_left(reader)) == (3, before)
    assert named in run.err
    assert "--take-over" in run.err
    assert optc("sample", tags, "--link", reader.url, "-c", 1, "--take-over").status == 0
    assert specs_left(reader) == NOTHING


def test_a_spec_that_is_not_in_the_way_is_no_obstacle(reader):
    ask(reader, add_access(number=8))
    assert survey(LISTED, reader).complete
    assert specs_left(reader) == ([], [8])


def test_tags_left_in_the_report_buffer_are_not_taken_for_ours(reader):
    start = [messages.ENABLE_ROSPEC(), messages.START_ROSPEC(ro_spec_id=1)]
    with Peer(reader) as peer:
        for request in (events_on(2), add_rospec(report=reporting(0)), *start):
            peer.ask(request)
        assert rospec_events(islice(peer.incoming, 2)) == [0, 1]
    selects = chain([whole_epc(LISTED.epcs[0], assert_sl=True)], None)
    (report,) = run_passes(reader, Pass(None, selects, ()), take_over=True)
    assert report.seen == {LISTED.epcs[0]}


def test_a_lost_line_keeps_what_was_collected_and_the_next_run_clears_up(tcp_reader, optc, tags):
    with Proxy(tcp_reader, cut_at_report(20)) as proxy:
        run = optc("sample", tags, "--link", proxy.url, "--json", "--seed", 1, "--collect", "masks")
    (result,) = run.objects
    answered = [tag for c in result["categories"] for tag in c["sampled"] if tag["answered"]]
    assert (run.status, result["measured"], result["missing_rate"]) == (3, False, None)
    assert "the reader at 127.0.0.1" in run.err
    assert 15 <= len(answered) < 100
    assert all(tag["info"] == own_value(tag["epc"]) for tag in answered)
    assert specs_left(tcp_reader) != NOTHING
    assert survey(LISTED, tcp_reader).complete
    assert specs_left(tcp_reader) == NOTHING


def test_a_line_lost_while_writing_is_made_good_by_the_next_run(reader, optc, tmp_path):
    tags = write_list(tmp_path / "tags.csv", LISTED, lambda _: "07EB")
    writes = count(1)

    def after_35_writes(message):
        return cut() if "WriteOpSpecResult" in repr(message) and next(writes) > 35 else None

    with Proxy(reader, after_35_writes) as proxy:
        first = optc("provision", tags, "--link", proxy.url, "--yes")
    assert first.status == 3
    assert "35 written and read back, 125 to write" in first.out
    assert optc("provision", tags, "--link", reader.url, "--yes").status == 0
    assert "160 already correct" in optc("provision", tags, "--link", reader.url, "--dry-run").out
    assert specs_left(reader) == NOTHING


def test_a_line_lost_at_the_very_end_is_still_an_error(reader):
    def before_the_last_reply(message):
        return cut() if isinstance(message, messages.DELETE_ROSPEC_RESPONSE) else None

    with Proxy(reader, before_the_last_reply) as proxy:
        result = survey(LISTED, proxy, options={"c": 1})
    assert result.error
    assert sum(tag.answered for tag in drawn(result)) == 20


def test_a_refused_connection_and_a_silent_port_are_status_3(optc, tags):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        url = f"llrp://127.0.0.1:{port.getsockname()[1]}"
        refused = optc("sample", tags, "--link", url)
        port.listen()
        silent = optc("sample", tags, "--link", url, "--timeout", 0.1)
    assert (refused.status, silent.status) == (3, 3)
    assert "cannot connect" in refused.err
    assert "no LLRP greeting" in silent.err


def test_a_busy_reader_is_status_3(tcp_reader, optc, tags):
    with Peer(tcp_reader):
        run = optc("sample", tags, "--link", tcp_reader.url)
    assert run.status == 3
    assert "busy with another client" in run.err


@pytest.mark.parametrize("rest", ["", ":", "127.0.0.1:x", "127.0.0.1:0", "127.0.0.1:99999", "["])
def test_a_bad_url_is_status_2(optc, tags, rest):
    run = optc("sample", tags, "--link", "llrp://" + rest)
    assert run.status == 2
    assert "llrp://HOST" in run.err


def test_an_error_status_is_given_in_the_readers_words(reader):
    def refuse(message):
        if isinstance(message, messages.START_ROSPEC_RESPONSE):
            detail = params.ParameterError(
                parameter_type=177, error_code=201, field_error=params.FieldError(error_code=301)
            )
            message.llrp_status = params.LLRPStatus(
                status_code=401, error_description="radio too hot", parameter_error=detail
            )

    with Proxy(reader, refuse) as proxy:
        error = survey(LISTED, proxy).error
    assert "refused START_ROSPEC: radio too hot (401 R_DeviceError; parameter 177: 201" in error
    assert specs_left(reader) == NOTHING


PUZZLED = params.LLRPStatus(status_code=100, error_description="what?")
FAULTS = [
    (
        notification(reader_exception_event=params.ReaderExceptionEvent(message="hot")),
        "failed: hot",
    ),
    (
        notification(report_buffer_overflow_error_event=params.ReportBufferOverflowErrorEvent()),
        "overflowed",
    ),
    (bytes.fromhex("043D 7FFFFFFF 00000000"), "not LLRP"),
    (bytes.fromhex("043D 0000000B 00000000 FF"), "not LLRP"),
]


@pytest.mark.parametrize(("sent", "words"), FAULTS, ids=[row[1] for row in FAULTS])
def test_a_fault_in_mid_survey_is_named(reader, sent, words):
    with Proxy(reader, lambda m: [sent] if getattr(m, "tag_report_datas", 0) else None) as proxy:
        assert words in survey(LISTED, proxy).error


@pytest.mark.parametrize(
    ("hook", "words"),
    [
        (
            instead_of(
                messages.READER_EVENT_NOTIFICATION,
                notification(connection_attempt_event=params.ConnectionAttemptEvent(status=3)),
            ),
            "refused the connection",
        ),
        (instead_of(messages.GET_ROSPECS_RESPONSE), "did not answer GET_ROSPECS"),
        (
            instead_of(messages.GET_ROSPECS_RESPONSE, messages.ERROR_MESSAGE(llrp_status=PUZZLED)),
            "refused GET_ROSPECS: what",
        ),
        (lambda m: setattr(m, "llrp_capabilities", None), "capabilities do not say"),
        (unplug_antennas, "no antenna connected to port 1"),
    ],
)
def test_a_fault_while_setting_up_is_named(reader, hook, words):
    with Proxy(reader, hook) as proxy, pytest.raises(LinkError, match=words):
        survey(LISTED, proxy, timeout=1, antennas=(1,))


@pytest.mark.parametrize(("keepalives", "words"), [(False, "sent nothing"), (True, "did not end")])
def test_a_reader_that_hangs_does_not_hang_us(reader, monkeypatch, keepalives, words):
    monkeypatch.setattr(session, "_LONGEST_SILENCE_SECONDS", 0.5 if keepalives else 5)

    def hang(message):
        ending = event_of(message) and event_of(message).ro_spec_event
        return (
            [] if ending or (isinstance(message, messages.KEEPALIVE) and not keepalives) else None
        )

    with Proxy(reader, hang) as proxy:
        assert words in survey(LISTED, proxy, timeout=1, options={"c": 1}).error
    assert specs_left(reader) == NOTHING
