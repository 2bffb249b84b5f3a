import json
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import date, timedelta

import pytest

from tag_emulator.field.field import Field
from tag_emulator.llrp.models import Model
from tag_emulator.llrp.server import Server
from tests.boards import PATIENT, cpython_board
from tests.llrp_rig import link
from tests.shelves import tag_list, write_list
from tests.shop import GTINS, Zone, tags_of, write_shelf
from tools.api import InputError, LinkError, LinkOptions, Shelf, SurveyOptions, report, watch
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


def test_fresh_tags_of_a_sold_out_product_are_a_delivery_and_not_silence(tmp_path):
    tags, there = tmp_path / "tags.csv", tmp_path / "there.csv"
    for path in (tags, there):
        write_shelf(path, tags_of(0, range(9)) + tags_of(1, range(9)), lambda _: "AAAA")
    with ExitStack() as stack:
        url = Zone(stack, there, region="etsi").url
        steps = watch(tags, SurveyOptions(epc_only=True), every=0, refresh="2h", link=url, seed=1)
        assert next(steps).changes == ()
        write_shelf(there, tags_of(0, range(9)) + tags_of(1, range(20, 100)), lambda _: "AAAA")
        step = next(steps)
        steps.close()
    assert [change.text for change in step.changes] == [f"{GTINS[1]}: restocked with 80 new tags"]
    assert step.result.complete


def test_an_edit_of_the_list_is_taken_up_and_a_half_saved_one_is_not(tmp_path, caplog):
    tags = write_shelf(tmp_path / "tags.csv", tags_of(0, range(3)))
    steps = watch(tags, every=0, low_stock=3, seed=1)
    assert next(steps).changes == ()
    tags.write_text("ep")
    assert len(next(steps).result.categories) == 1
    assert "Going on with the list as it was before" in caplog.text
    write_shelf(tags, tags_of(0, range(3)) + tags_of(1, range(2)))
    assert kinds(next(steps)) == ["new-category", "low-stock"]
    assert next(steps).changes == ()
    steps.close()


def test_a_reader_that_is_down_at_the_start_is_waited_for_only_on_request(tmp_path):
    tags = write_shelf(tmp_path / "tags.csv", tags_of(0, range(3)))
    with ExitStack() as stack:
        (zone := Zone(stack, tags)).switch(on=False)
        with pytest.raises(LinkError):
            next(watch(tags, every=0, link=zone.url))
        steps = watch(tags, every=0, repeat=1, link=zone.url, wait=True)
        assert kinds(next(steps)) == ["outage"]
        zone.switch(on=True)
        assert [kinds(step) for step in steps] == [["reconnected"]]


def test_find_sums_up_many_matches_by_product(optc, tmp_path):
    days = {tag: date.today() + timedelta(n % 5) for n, tag in enumerate(tags_of(0, range(20)))}
    days |= dict.fromkeys(tags_of(1, range(3)), date.today() - timedelta(1))
    tags = write_shelf(tmp_path / "tags.csv", list(days), lambda tag: f"{days[tag]:%Y%m%d}")
    asking = ("find", tags, "--fields", "day:date", "--where", "day < Today + 3")
    rows = [line.split() for line in optc(*asking).out.splitlines() if line.startswith("  8")]
    assert rows == [[GTINS[1], "3", str(min(days.values()))], [GTINS[0], "12", str(date.today())]]
    assert optc(*asking, "--all").out.count("3034257BF7194E") == 15
    (tmp_path / "answer.json").write_text(optc(*asking, "--json").out)
    assert f"12 tags, the earliest dated {date.today()}" in report(tmp_path / "answer.json")


@pytest.mark.parametrize("drawing", [(), ("--protocol", "select-uniform", "--epc-only")])
@pytest.mark.parametrize(("left", "told"), [(2, []), (0, ["silent"])])
def test_a_category_is_silent_only_when_its_last_tag_is_gone(
    optc, tmp_path, log, drawing, left, told
):
    milk, eggs = tags_of(0, range(60)), tags_of(1, range(3))
    tags = write_shelf(tmp_path / "tags.csv", milk + eggs)
    shelf = write_shelf(tmp_path / "shelf.csv", milk[:left] + eggs)
    watching = "watch", tags, "--field", shelf, "--every", 0, "--log", log, "--seed", 1, *drawing
    changes = optc(*watching, "--repeat", 10, "--json").objects
    assert [c["kind"] for c in changes if c["kind"] in ("silent", "back")] == told
    assert all(each["emulated"] for each in changes)
    assert all(each["categories"][0]["present"]["high"] >= left for each in lines(log))
    assert optc("report", log, "-o", tmp_path / "report.html").status == 0
    assert told or "gone silent" not in (tmp_path / "report.html").read_text()


def test_a_standing_question_counts_the_tags_that_it_cannot_judge(optc, tmp_path, log):
    dates = dict(zip(tags_of(0, range(3)), ["20270301", "20261399", "00000000"], strict=True))
    tags = write_shelf(tmp_path / "tags.csv", dates, dates.get)
    question = "--fields", "day:date", "--where", "day < 2027-01-01"
    run = optc("watch", tags, *question, "--every", 0, "--repeat", 2, "--log", log)
    assert run.err.count("2 tags gave no valid value") == 1
    assert all("2 tags gave no valid value" in each["warnings"][0] for each in lines(log))
