import json
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import pytest

from tag_emulator.field.field import Field
from tag_emulator.llrp.models import Model
from tag_emulator.llrp.server import Server
from tests.boards import PATIENT, cpython_board
from tests.llrp_rig import link
from tests.shelves import tag_list, write_list
from tools.api import InputError, LinkError, LinkOptions, Shelf, watch
from tools.links.emulated_reader import LinkRadio
from tools.shelf.stocking import make_field

LISTED = tag_list(4, 4)


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log.jsonl"


@pytest.fixture
def command(tmp_path, log):
    def make(value="AAAA", repeat=2):
        tags = write_list(tmp_path / "tags.csv", LISTED, lambda _: value)
        return "watch", tags, "--every", 0, "--log", log, "--repeat", repeat

    return make


def lines(log):
    return [json.loads(line) for line in log.read_text().splitlines()]


def kinds(step):
    return [change.kind for change in step.changes]


def test_the_next_run_carries_on_from_the_log(optc, command, log):
    assert optc(*command())[:2] == (0, "")
    changes = optc(*command("BBBB"), "--json").objects
    assert [(c["kind"], c["category"], c["info"]) for c in changes] == [
        ("value", name, ["BBBB"]) for name in ("c1", "c2")
    ]
    assert optc(*command()).out.endswith("c2: new value AAAA, was BBBB\n")
    assert [each["survey"] for each in lines(log)] == list(range(6))
    assert changes[0]["time"] == lines(log)[2]["time"]


@pytest.mark.parametrize(("cut", "kept"), [(3, 0), (500, 0), (-500, 1), (-2, 1), (-1, 2)])
def test_a_line_that_a_kill_cut_short_is_dropped(optc, command, log, cut, kept):
    optc(*command())
    whole = lines(log)
    log.write_bytes(log.read_bytes()[:cut])
    assert optc(*command()).status == 0
    assert lines(log)[:-2] == whole[:kept]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_full_disk_leaves_whole_lines(optc, command, log):
    limit = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (5000, 5000))"
    program = f"{limit}; import tools.__main__"
    arguments = [sys.executable, "-B", "-c", program, *map(str, command(repeat=50))]
    done = subprocess.run(arguments, capture_output=True, text=True)
    assert (done.returncode, "cannot be written" in done.stderr) == (2, True)
    before = lines(log)
    assert before
    assert optc(*command()).status == 0
    assert lines(log)[:-2] == before


def test_another_kind_of_file_is_left_alone(optc, command, log):
    log.write_text("epc,category")
    assert "not a log" in optc(*command()).err
    assert log.read_text() == "epc,category"


def test_one_run_at_a_time(log):
    first = watch(LISTED, every=0, log=log)
    next(first)
    with pytest.raises(InputError, match="another optc watch"):
        next(watch(LISTED, every=0, log=log))
    first.close()


@pytest.mark.parametrize("options", [{"every": -1}, {"every": float("nan")}, {"repeat": 0}])
def test_bad_options(options):
    with pytest.raises(InputError):
        next(watch(LISTED, **{"every": 1} | options))


@contextmanager
def reader_at(port, listed):
    server = Server(LinkRadio(make_field(listed, Shelf(), 1)), Model(), "127.0.0.1", port)

    def serve():
        with server:
            server.serve()

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield server
    finally:
        server.stop()
        thread.join()


def test_it_outlives_a_reader_that_reboots(log):
    with reader_at(0, LISTED) as reader:
        port, steps = reader.port, watch(LISTED, every=0, log=log, link=link(reader.url))
        assert kinds(next(steps)) == []
    outage = next(steps)
    assert (kinds(outage), outage.result) == (["outage"], None)
    with reader_at(port, replace(LISTED, infos={LISTED.epcs[0]: "AAAA"})):
        assert kinds(next(steps)) == ["reconnected", "value"]
        steps.close()
    assert [each["missing_rate"]["silent"] for each in lines(log)] == [0, 0]
    with pytest.raises(LinkError):
        next(watch(LISTED, every=0, link=link(reader.url)))


def test_it_outlives_a_cable_that_is_pulled(log, tmp_path):
    name = tmp_path / "port"
    steps = watch(LISTED, every=0, log=log, link=LinkOptions(urls=(str(name),), timeout=PATIENT))
    with ExitStack() as cable:
        name.symlink_to(cable.enter_context(cpython_board()))
        assert kinds(next(steps)) == []
        name.unlink()
        cable.close()
        assert kinds(next(steps)) == ["outage"]
        name.symlink_to(cable.enter_context(cpython_board()))
        assert kinds(next(steps)) == ["reconnected"]
        steps.close()
    assert [each["missing_rate"]["silent"] for each in lines(log)] == [0, 0]


def test_a_link_that_has_gone_deaf_is_opened_again(monkeypatch):
    exchange, fields, deaf = Field.exchange, [], []

    def hearing(self, bits):
        fields.append(self)
        return None if any(self is each for each in deaf) else exchange(self, bits)

    monkeypatch.setattr(Field, "exchange", hearing)
    steps = watch(LISTED, every=0)
    next(steps)
    deaf.append(fields[0])
    step = next(steps)
    assert (kinds(step), step.result.complete) == ([], True)
