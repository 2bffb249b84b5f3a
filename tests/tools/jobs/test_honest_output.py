"""Output must not let emulated tags pass for real ones, or an unjudged tag for a good one."""

import errno
import io
import json
import re
from pathlib import Path

import numpy as np
import pytest

import optc as library
from reader.estimates.readings.summary import Level
from tools.shelf.scene_log import read_scene

DATES = ("--fields", "best_before:date")
EXPIRED = ("--where", "best_before<2027-01-01")


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def dairy(name, info_of):
    rows = (
        f"3034257BF7194E40{n:08X},{'milk' if n < 200 else 'cream'},{info_of(n)}" for n in range(300)
    )
    Path(name).write_text("\n".join(["epc,category,info", *rows]))
    return name


@pytest.mark.parametrize("job", [("sample",), ("find", *EXPIRED), ("audit",)], ids=lambda j: j[0])
def test_emulated_tags_are_called_so_in_the_table_the_json_and_the_report(optc, job):
    tags = dairy("tags.csv", lambda n: "20270301")
    assert "emulated" in optc(*job, tags, *DATES).out
    run = optc(*job, tags, *DATES, "--json")
    assert (run.objects[0]["emulated"], run.objects[0]["version"]) == (True, library.__version__)
    Path("result.json").write_text(run.out)
    assert "has emulated tags in it" in library.report("result.json")


def test_a_log_says_emulated_and_a_readers_tags_are_not_called_so(optc):
    tags = library.generate(2, 5, seed=1)
    library.write_tag_list("tags.csv", tags)
    run = optc("watch", "tags.csv", "--every", 0, "--repeat", 1, "--log", "watch.log")
    assert "emulated" in run.err
    assert json.loads(Path("watch.log").read_text())["emulated"] is True
    with library.emulate(tags) as url:  # a job cannot tell this reader from a real one
        real = library.sample(tags, link=url)
    assert not real.emulated
    assert "emulated" not in library.report(real)
    assert "Some of these results are from emulated" in library.report([real, "watch.log"])


@pytest.mark.parametrize("filters", [(), ("--max-filters", 1), ("--max-filters", 2)])
@pytest.mark.parametrize("where", ["best_before<2027-01-01", "best_before>2028-01-01"])
@pytest.mark.parametrize(
    ("held", "listed"), [("00000000", False), ("FFFFFFFF", False), ("20271345", True)]
)
def test_find_names_every_tag_that_holds_no_valid_date(optc, held, listed, where, filters):
    shelf = dairy("shelf.csv", lambda n: "20270301" if n % 10 else held)
    tags = shelf if listed else dairy("tags.csv", lambda n: "20270301")
    asked = ("--where", where, "--collect", "masks", *filters, "--seed", 1, "--json")
    [answer] = optc("find", tags, "--field", shelf, *DATES, *asked).objects
    assert answer["matches"] == []
    assert [int(tag["epc"][-8:], 16) for tag in answer["invalid"]] == list(range(0, 300, 10))
    assert "30 tags gave no valid value" in answer["warnings"][0]


def test_audit_never_expects_an_invalid_date(optc):
    tags = dairy("tags.csv", lambda n: "20270301" if n < 5 else "20271345")
    [answer] = optc("audit", tags, *DATES, "--seed", 1, "--json").objects
    assert [int(tag["epc"][-8:], 16) for tag in answer["matches"]] == list(range(5, 200))
    assert (
        "1 category has no expected value that is valid, and went unchecked"
        in answer["warnings"][0]
    )


def test_an_alarm_never_gives_an_interval_that_holds_the_old_mean():
    """With one warm corner, a single survey's own interval often did."""
    random, moves = np.random.default_rng(1), []
    for _ in range(200):
        level = Level()
        for survey in range(8):
            warm = 6 * (survey > 4) * (random.random(5) < 0.3)
            moves.append(level.add((random.normal(4, 0.4, 5) + warm).tolist(), 0.1))
    moves = list(filter(None, moves))
    assert len(moves) > 50
    assert not any(move.low <= move.old <= move.high for move in moves)


def test_a_readings_interval_says_what_it_assumes(optc):
    tags = dairy("tags.csv", lambda n: f"{40 + n % 7:04X}")
    printed = optc("sample", tags, "--fields", "temp:i16*0.1", "--reading", "temp").out
    assert re.search("(?s)assumes .* warm corner; `optc find` checks every tag", printed)


def air_log(header, antennas):
    rows = (f"3034257BF7194E40{n:08X},{antennas[n % len(antennas)]},1" for n in range(150))
    Path("air.csv").write_text("\n".join([*filter(None, [header]), *rows]))
    return "air.csv"


def test_tags_that_a_log_never_heard_are_counted_in_a_warning(optc):
    log = air_log("epc,antenna,channel", [1])
    run = optc("sample", dairy("tags.csv", lambda n: "ABCD"), "--air", log)
    assert "the log never heard 150 of the 300 listed tags" in run.err


def test_antenna_ports_keep_their_numbers():
    heard = read_scene(air_log("epc,antenna,channel", [3, 4])).rssi_dbm[:, 0] > -128
    assert heard.sum(axis=1).tolist() == [0, 0, 75, 75]


@pytest.mark.parametrize(
    ("header", "message"),
    [("epc,AntnenaId,channel", "no column is named antenna"), ("", "first line must name the col")],
)
def test_a_log_whose_columns_are_not_understood_says_so(optc, header, message):
    tags = dairy("tags.csv", lambda n: "ABCD")
    assert message in optc("sample", tags, "--air", air_log(header, [1, 2])).err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("size", [3, 400], ids=["fails at the end", "fails on the way"])
def test_a_full_disk_for_the_log_does_not_lose_the_list(optc, size):
    library.write_tag_list("tags.csv", tags := library.generate(1, size, seed=1))
    run = optc("inventory", "--field", "tags.csv", "--log", "/dev/full", "-o", "found.csv")
    assert (run.status, "No space left" in run.err) == (2, True)
    assert set(library.read_tag_list("found.csv").epcs) == set(tags.epcs)


def test_a_stream_that_fails_does_not_lose_the_list_either():
    class Full(io.StringIO):
        def write(self, text):
            raise OSError(errno.ENOSPC, "No space left")

    found = library.inventory(shelf=library.Shelf(field=library.generate(1, 3)), log=Full())
    assert (len(found.tag_list.epcs), found.log_error) == (3, "No space left")


@pytest.mark.parametrize("damage", ["NaN", "Infinity", "1e308", "9" * 400])
def test_a_survey_with_a_damaged_figure_in_a_sweeps_journal_runs_again(optc, monkeypatch, damage):
    monkeypatch.setattr("tools.sweeps.sweep.draw_plot", lambda *_: None)
    command = ("sweep", "--vary", "c=2", "-k", 2, "-n", 5, "--repeat", 2, "--jobs", 1, "-o", "out")
    sound, journal = optc(*command, "--json").out, Path("out/journal.jsonl")
    assert json.loads(journal.read_text().splitlines()[0])["version"] == library.__version__
    text, count = re.subn(r'("sampling_bits": )\d+', rf"\g<1>{damage}", journal.read_text())
    assert count == 2
    journal.write_text(text)
    assert optc(*command, "--json").out == sound
