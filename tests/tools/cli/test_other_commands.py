import csv
import os
import pty
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reader.protocols.table import ON_ANY_LIST
from reader.traces import files as traces
from reader.traces.describe import describe
from tests.shelves import tag_list, write_list
from tools import cli
from tools.cli import terminal
from wire.errors import InputError
from wire.gen2 import commands as gen2

SELECT = "10101001000100011011000010110111000111011011101100000001"
QUERY = gen2.Query().bits.to01()


@pytest.fixture
def tags(tmp_path):
    return write_list(tmp_path / "tags.csv", tag_list(60, 40))


def test_the_demo_needs_no_arguments(optc):
    run = optc("demo")
    assert run.status == 0
    assert all(text in run.out for text in ("milk", "Tags disagree", "lower bound"))


def test_size(optc):
    assert optc("size", "--missing-rate", 0.9, "--success", 0.99).out == "44\n"
    (exact,) = optc("size", "--missing-rate", 0.5, "--success", 0.8, "--tags", 4, "--json").objects
    assert (exact["c"], exact["achieved"]) == (2, pytest.approx(5 / 6))
    assert "draw them all" in optc("size", "--missing-rate", 0.9, "--tags", 2).err


@pytest.mark.parametrize("arguments", [["--help"], ["size", "--missing-rate", "0.9"]])
def test_help_and_size_load_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "tools", *arguments]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in run.stderr.splitlines()}
    assert "typer" in loaded
    heavy = {"numpy", "construct", "matplotlib", "joblib", "epcpy", "llrpkit", "serial", "mpremote"}
    assert not loaded & heavy


@pytest.mark.parametrize("command", [[], ["sample"], ["board"], ["board", "check"]])
def test_help_shows_no_flag_as_taking_a_value(optc, command):
    shown = optc(*command, "--help").out
    assert "--help" in shown
    assert "<bool>" not in shown


def test_help_groups_the_commands_by_task(optc):
    shown = optc("--help").out
    assert shown.index("Survey a shelf") < shown.index(" sample ") < shown.index("Prepare lists")


def test_version(optc):
    assert optc("--version").out.startswith("optc 0.")


def test_decode_names_a_frame_and_its_fields(optc):
    fields = {
        "target": 4,
        "action": 4,
        "bank": 1,
        "pointer": 27,
        "mask": "01110001110",
        "truncate": 1,
    }
    assert optc("decode", SELECT, "--json").objects == [{"frame": "Select", "fields": fields}]
    assert optc("decode", "0001", "1100 0000").out == "QueryRep session=1\nNAK\n"
    assert optc("decode", stdin="\ufeff# a comment\r\n\r\n0010\r\n").out == "QueryRep session=2\n"


@pytest.mark.parametrize(
    ("argument", "stdin", "message"),
    [
        (SELECT[:-1] + "0", "", "Select: bad CRC-16"),
        ("00011", "", "too long"),
        ("0x1F", "", "neither a frame"),
        (".", "", "cannot be read"),
        ("-", "0001\n{", "line 2: not valid JSON"),
        ("-", '{"dir": "sideways", "bits": "0"}', '"dir"'),
        ("-", '{"dir": "up", "bits": "0", "frame": 3}', "are text"),
        ("-", "0001".encode("utf-16"), "UTF-16"),
        pytest.param("-", "0" * 300_000, "longer than the limit", id="long"),
        pytest.param("-", '{"a":' * 50_000, "not valid JSON", id="deep"),
    ],
)
def test_decode_refuses_what_is_no_frame(optc, argument, stdin, message):
    run = optc("decode", argument, stdin=stdin)
    assert run.status == 2
    assert message in run.err


JSON_VALUES = st.sampled_from(
    ['"up"', '"down"', '"0001"', '"EPC"', '"Reply"', '"Report"', "1", "[]"]
)
JSON_KEYS = st.sampled_from(["dir", "bits", "frame", "phase", "survey"])


@given(
    st.text()
    | st.dictionaries(JSON_KEYS, JSON_VALUES).map(
        lambda d: "{" + ",".join(f'"{k}":{v}' for k, v in d.items()) + "}"
    )
)
def test_a_trace_line_is_described_or_raises_our_error(text):
    try:
        name, fields = describe(traces.parse_line(text))
    except InputError:
        return
    assert isinstance(name, str)
    assert isinstance(fields, dict)


def test_send_gives_a_line_a_frame(optc, tags, tmp_path):
    assert optc("send", tags, QUERY, SELECT, "1").out == "collision\n-\n-\n"
    one = write_list(tmp_path / "one.csv", tag_list(1))
    rn16 = optc("send", one, QUERY).out.strip()
    script = [QUERY, "01" + rn16, "wait 1", "01" + rn16, "carrier off", QUERY, "carrier on", QUERY]
    replies = optc("send", one, stdin="\n".join(script)).out.split()
    assert [len(reply) for reply in replies] == [16, 128, 1, 1, 16]
    assert int(replies[1][16:112], 2) == int(tag_list(1).epcs[0], 16)
    assert "frame 2: " in optc("send", one, QUERY, "abc").err
    assert "raw frames" in optc("send", one, QUERY, "--link", "llrp://127.0.0.1:1").err


def test_a_plan_is_what_sample_sends(optc, tags, tmp_path):
    options = ("--protocol", "select-stride", "--seed", 3, "--max-filters", 3)
    (plan,) = optc("plan", tags, "--json", *options).objects
    (result,) = optc("sample", tags, "--json", "--trace", tmp_path / "t", *options).objects
    selects = [select for each in plan["passes"] for select in each["selects"]]
    sent = [
        o["fields"]
        for o in optc("decode", tmp_path / "t", "--json").objects
        if o["frame"] == "Select"
    ]
    assert [{key: select[key] for key in sent[0]} for select in selects] == sent
    drawn = {tag["epc"] for category in result["categories"] for tag in category["sampled"]}
    assert {epc for each in plan["passes"] for epc in each["tags"]} == drawn
    for select in selects:
        packed = f"{int(select['mask_hex'], 16):0{4 * len(select['mask_hex'])}b}"
        assert packed == select["mask"].ljust(-(-select["length"] // 8) * 8, "0")
    table = optc("plan", tags, *options).out
    assert all(text in table for text in (*drawn, *(select["mask"] for select in selects)))
    assert optc("plan", tags, "--protocol", "opt-c").status == 2


@pytest.fixture
def alike(tmp_path):
    """EPCs that all end the same, so opt-c-impl has no window but for the lone tag."""
    path = tmp_path / "alike.csv"
    path.write_text("epc,category\n" + "".join(f"{n:020X}0272,{'ab'[not n]}\n" for n in range(30)))
    return path


def test_a_plan_with_a_gap_says_so(optc, alike):
    run = optc("plan", alike, "--protocol", "opt-c-impl")
    assert run.status == 1
    assert "No plan for a" in run.out
    assert "select-uniform" in run.err


def test_compare_runs_every_protocol(optc, tags, tmp_path):
    results = optc("compare", tags, "--json", "--csv", tmp_path / "out.csv").objects
    assert [result["protocol"] for result in results] == [protocol.name for protocol in ON_ANY_LIST]
    fairness = {result["protocol"]: result["fairness"] for result in results}
    assert [fairness[name] for name in ("opt-s", "select-stride", "opt-c-impl")] == [
        "uniform",
        "equal-chance",
        "neither",
    ]
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [int(row["sampling_bits"]) for row in rows] == [r["bits"]["sampling"] for r in results]


def test_compare_says_where_read_all_wins_and_only_there(optc, tags, tmp_path):
    assert "read-all wins" not in optc("compare", tags, "--seed", 1).out
    small = write_list(tmp_path / "small.csv", tag_list(*[2] * 20))
    assert "read-all wins against select-uniform" in optc("compare", small, "--seed", 1).out


def test_compare_counts_tags_never_drawn_and_names_what_cannot_run(optc, alike):
    run = optc(
        "compare",
        alike,
        "--category",
        "prefix:8",
        "--protocol",
        "opt-c-impl,select-stride",
        "--repeat",
        40,
        "--seed",
        1,
    )
    assert "opt-c-impl did not run" in run.out
    assert run.out.splitlines()[2].split()[-2:] == ["0", "equal-chance"]
    assert optc("compare", alike, "--profile", "fast").status == 2


@pytest.mark.parametrize(
    "arguments",
    [[], ["--serial", "--llrp", "0"], ["x", "--llrp", "0"], ["--serial", "--max-filters", "2"]],
)
def test_emulate_needs_one_way_to_serve(optc, tags, arguments):
    assert optc("emulate", tags, *arguments).status == 2


@pytest.mark.parametrize(
    ("error", "status"), [(KeyError(1), 70), (MemoryError(), 2), (OSError(5, "x"), 2)]
)
def test_no_traceback_reaches_a_user(monkeypatch, capsys, error, status):
    def failing(*arguments):
        raise error

    monkeypatch.delenv("OPTC_DEBUG", raising=False)
    monkeypatch.setattr("tools.cli.commands.size.sample_size", failing)
    assert cli.main(["size", "--missing-rate", "0.5"]) == status
    assert capsys.readouterr().err.count("\n") == 1


def test_progress_shows_on_a_terminal_only(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "_PROGRESS_AFTER_SECONDS", -1)
    monkeypatch.setenv("TERM", "xterm")
    with terminal.progress_bar("Sampling") as update:
        update(1, 2)
    assert capsys.readouterr() == ("", "")
    screen, line = pty.openpty()
    with open(line, "w", encoding="utf-8") as stream:
        monkeypatch.setattr(sys, "stderr", stream)
        with terminal.progress_bar("Sampling") as update:
            update(1, 2)
    shown = b""
    while b"50%" not in shown:
        shown += os.read(screen, 4096)
    os.close(screen)
    assert b"Sampling" in shown


def test_compare_names_no_winner_where_nothing_answered(optc, tags):
    run = optc("compare", tags, "--missing", 1)
    assert run.status == 1
    assert "Least air time" not in run.out
    assert "wins" not in run.out


def test_send_explains_a_bad_wait(optc, tags):
    assert "digits of ms" in optc("send", tags, "wait 1s").err
