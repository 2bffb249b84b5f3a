"""Whose tags are behind a serial link: the list's, the board's own, or a server's."""

import select
import signal
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager

import pytest

from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from tests.boards import PATIENT, cpython_board, served
from tests.shelves import own_value, tag_list, write_list
from tools.jobs.surveys import sample
from tools.links.options import LinkOptions
from tools.links.serial import connect
from tools.links.table import open_link
from tools.shelf.options import Shelf
from tools.shelf.stocking import make_field
from wire.errors import InputError, LinkError
from wire.gen2 import commands as gen2
from wire.serial.messages import RequestKind

LISTED = tag_list(8, 4)


def over(*urls):
    return LinkOptions(urls=urls, timeout=PATIENT)


@contextmanager
def open_serial(*arguments):
    with open_link(*arguments) as interrogator:
        yield interrogator.frames


def tag_counts(options, listed=None, shelf=None):
    with open_serial(options, listed, shelf or Shelf(), 1) as link:
        return [board.tag_count for board in link.boards]


def test_a_list_is_shared_out_by_room_and_kept_until_the_next():
    with cpython_board(2000) as small, cpython_board(4000) as large:
        both = over(small, large)
        with open_serial(both, LISTED, Shelf(), 1) as link:
            rooms = [board.room().tags for board in link.boards]
            assert link.overhead.bytes_sent == sum(b.overhead.bytes_sent for b in link.boards)
            assert not link.runs_rivals
        assert rooms[0] < rooms[1]
        assert tag_counts(both, tag_list(sum(rooms))) == rooms
        with pytest.raises(InputError, match=f"do not fit.*{small} for {rooms[0]}"):
            tag_counts(both, tag_list(sum(rooms) + 1))
        assert tag_counts(both) == rooms


def test_the_shelf_shapes_what_a_board_is_loaded_with():
    with cpython_board() as url:
        assert tag_counts(over(url), LISTED, Shelf(missing=0.5, strays=0.25)) == [6 + 3]
        assert tag_counts(over(url), None, Shelf(field=tag_list(5))) == [5]
        assert tag_counts(over(url), LISTED, Shelf(missing=1)) == [0]


@pytest.mark.parametrize(
    ("ends", "listed", "shelf", "words"),
    [
        (["board"], LISTED, Shelf(ber=0.1), "--ber and --loss"),
        (["server"], LISTED, Shelf(loss=0.1), "--ber and --loss"),
        (["server"], LISTED, Shelf(missing=0.1), "tags of its own"),
        (["server"], None, Shelf(field=LISTED), "tags of its own"),
        (["board"], None, Shelf(missing=0.1), "need --field"),
        (["board"], None, Shelf(), "holds no tags"),
    ],
)
def test_what_cannot_apply_is_refused(ends, listed, shelf, words):
    make = {"board": cpython_board, "server": lambda: served(make_field(LISTED, Shelf(), 0))}
    with ExitStack() as stack:
        options = over(*(stack.enter_context(make[end]()) for end in ends))
        with pytest.raises(InputError, match=words):
            tag_counts(options, listed, shelf)


def test_no_client_can_replace_a_served_field():
    with served(make_field(LISTED, Shelf(), 0)) as url:
        assert tag_counts(over(url), tag_list(3)) == [12]
        with connect(url, over(url)) as link:
            assert link.room() == (0, 0)
            for kind in (RequestKind.CLEAR, RequestKind.TAG):
                with pytest.raises(LinkError, match="cannot be replaced"):
                    link._session.request(kind)
            link._session.leave()
        assert tag_counts(over(url)) == [12]


@pytest.mark.parametrize("protocol", ["opt-c", "acs", "read-all"])
def test_two_servers_are_one_field(protocol):
    halves = [make_field(TagList.of(category), Shelf(), 0) for category in LISTED.categories]
    trace, expected, options = [], [], SurveyOptions(protocol=protocol)
    with served(halves[0]) as one, served(halves[1]) as other:
        sample(LISTED, options, seed=2, link=over(one, other), trace=trace.append)
    sample(LISTED, options, seed=2, trace=expected.append)
    assert trace == expected


def test_a_served_field_takes_frames_of_many_packets_and_keeps_its_bad_air():
    listed, shelf = tag_list(3000), Shelf(loss=0.001)
    trace, expected, options = [], [], SurveyOptions(c=3000, first_answer=True)
    with served(make_field(listed, shelf, 0)) as url:
        sample(listed, options, seed=2, link=over(url), trace=trace.append)
    sample(listed, options, seed=2, shelf=shelf, trace=expected.append)
    assert max(len(line.bits) for line in trace) > 3000
    assert trace == expected


@contextmanager
def command(*arguments, stop=signal.SIGINT):
    """Runs optc, yields its first line, and sees that it then stops cleanly."""
    with subprocess.Popen(
        [sys.executable, "-m", "tools", *map(str, arguments)],
        stdout=subprocess.PIPE,
        text=True,
        # A shell's background jobs inherit an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.send_signal(stop)
    assert process.returncode == 0


def test_emulate_serves_its_own_information_to_one_client_after_another(optc, tmp_path):
    real = write_list(tmp_path / "real.csv", LISTED, own_value)
    stale = write_list(tmp_path / "stale.csv", LISTED, lambda epc: "0000")
    with command("emulate", real, "--serial") as url:
        runs = [optc("sample", stale, "--link", url, "--seed", 1, "--json") for _ in range(2)]
    first, second = (run.objects[0]["categories"] for run in runs)
    assert first == second
    assert all(tag["info"] == own_value(tag["epc"]) for c in first for tag in c["sampled"])


def test_a_named_port_is_served_and_a_url_reaches_it(tmp_path):
    tags = write_list(tmp_path / "tags.csv", LISTED)
    with socket.create_server(("127.0.0.1", 0)) as cable:
        url = f"socket://127.0.0.1:{cable.getsockname()[1]}"
        with ExitStack() as stack:
            assert stack.enter_context(command("emulate", tags, "--serial", url)) == url
            with null_modem(cable), connect(url, over(url)) as link:
                assert link.exchange(gen2.Query().bits).collided
                stack.close()


@contextmanager
def null_modem(listener):
    """Joins the next two connections to each other."""

    def relay():
        with listener.accept()[0] as one, listener.accept()[0] as other:
            while data := (source := select.select([one, other], [], [])[0][0]).recv(4096):
                (other if source is one else one).sendall(data)

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    yield
    thread.join()


def test_one_command_starts_the_emulated_board_until_it_is_killed(image, optc):
    with command("board", "emulate", stop=signal.SIGTERM) as url:
        run = optc("board", "check", url, "--json", "--timeout", PATIENT)
    (report,) = run.objects
    assert (run.status, report["passed"], report["tags"]) == (0, True, 16)
    assert "opt-s" in [check["name"] for check in report["checks"]]
