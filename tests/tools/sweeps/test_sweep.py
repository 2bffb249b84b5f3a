import csv
import json
import re
import runpy
import shutil
from itertools import product
from pathlib import Path

import pytest
from scipy import stats

from tests.reader.protocols.outside.examples import POLLING, SLOTTED, edited
from tests.shelves import tag_list, write_list
from tools import api
from tools.sweeps import surveys
from tools.sweeps import sweep as job
from tools.sweeps.results import table_of

SMALL = ("-k", 2, "-n", 8, "--jobs", 1)
LOG = "epc,channel\nE20000000000000000000001,1\nE20000000000000000000002,2\n"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(job, "draw_plot", lambda *_: None)  # slow, and tested apart


@pytest.fixture
def surveyed(monkeypatch):
    """The protocol of each survey that runs in this process."""
    names = []

    def sample(tags, options, **more):
        names.append(options.protocol.label)
        return api.sample(tags, options, **more)

    monkeypatch.setattr(surveys, "sample", sample)
    return names


def rows_of(name):
    return list(csv.DictReader(Path("sweep", name).read_text().splitlines()))


def test_a_row_for_each_survey_which_sample_repeats(optc):
    grid = "--vary", "size=8,12", "--vary", "loss=0,0.2", "--protocol", f"{POLLING},opt-s"
    run = optc("sweep", *grid, "-k", 3, "-c", 2, "--repeat", 2, "--seed", 1, "--jobs", 1)
    rows = rows_of("runs.csv")
    seeds = [row["seed"] for row in rows[:2]]
    assert (run.status, len(set(seeds))) == (0, 2)
    assert [tuple(row.values())[:4] for row in rows] == list(
        product(("polling", "opt-s"), ("8", "12"), ("0.0", "0.2"), seeds)
    )
    assert {row["sampling_bits"] for row in rows[:8]} == {str(3 * 2 * 96)}
    assert "16 of 16 surveys" in run.err
    last = rows[-1]
    optc("generate", "-k", 3, "-n", 12, "--seed", last["seed"], "-o", "tags.csv")
    way = "--protocol", "opt-s", "-c", 2, "--loss", 0.2, "--seed", last["seed"], "--json"
    [result] = optc("sample", "tags.csv", *way).objects
    assert float(last["air_seconds"]) == result["seconds"]["air"]
    assert int(last["tags_correct"]) == result["score"]["correct"]


def test_all_protocols_meet_the_same_shelves():
    result = api.sweep(
        tag_list(6),
        api.SurveyOptions(c=3),
        vary={"missing": [0.5]},
        protocols=[POLLING, edited(Path("twin.py"), '"polling"', '"twin"')],
        shelf=api.Shelf(loss=0.3),
        repeat=8,
        seed=1,
        jobs=1,
    )
    met = [(run["tags_present"], run["tags_correct"]) for run in result.runs]
    assert met[:8] == met[8:]
    assert len(set(met)) > 2
    assert result.plot == ("sampling_bits", "air_seconds", "read_share")


def test_the_summary_has_means_with_students_intervals(optc):
    run = optc("sweep", *SMALL, "--vary", "c=1,4", "--repeat", 6, "--seed", 1, "--json")
    for row, printed in zip(rows_of("summary.csv"), run.objects, strict=True):
        bits = [int(r["sampling_bits"]) for r in rows_of("runs.csv") if r["c"] == row["c"]]
        low, high = stats.ttest_1samp(bits, 0).confidence_interval()
        found = [float(row[f"sampling_bits_{part}"]) for part in ("mean", "low", "high")]
        assert found == pytest.approx([sum(bits) / 6, low, high], rel=1e-3)
        assert printed["sampling_bits_mean"] == found[0]


def test_one_survey_gives_no_interval_and_no_tag_no_share(optc):
    run = optc("sweep", *SMALL, "--vary", "missing=1")
    [row] = rows_of("summary.csv")
    assert (row["tags_drawn_mean"], row["tags_drawn_low"], row["read_share_mean"]) == ("10", "", "")
    assert "no intervals" in run.out


def test_a_parameter_reaches_only_the_protocol_that_declares_it(surveyed):
    protocols = [SLOTTED, "opt-s"]
    result = api.sweep(vary={"load": [0.5, "2"]}, protocols=protocols, size=8, seed=1, jobs=1)
    assert surveyed == ["slotted:load=0.5", "slotted:load=2.0", "opt-s"]
    assert [(run["protocol"], run["load"]) for run in result.runs] == list(
        product(("slotted", "opt-s"), (0.5, 2.0))
    )


def test_the_air_and_the_shelf_can_be_varied(optc):
    write_list(Path("tags.csv"), listed := tag_list(8))
    write_list(Path("half.csv"), api.TagList.of(api.Category("c1", 1, listed.epcs[:4])))
    Path("=log.csv").write_text(LOG)
    grid = "--vary", "air=none,room,=log.csv", "--vary", "field=tags.csv,half.csv"
    way = "--protocol", POLLING, "-c", 8, "--seed", 1, "--jobs", 1
    assert optc("sweep", "tags.csv", *grid, *way).status == 0
    rows = rows_of("runs.csv")
    assert [row["air"] for row in rows[::2]] == ["none", "room", "'=log.csv"]
    assert [row["tags_present"] for row in rows] == ["8", "4"] * 3
    for row in rows[::2]:
        air = ("--air", row["air"].lstrip("'")) * (row["air"] != "none")
        alone = optc("sample", "tags.csv", *way[:4], *air, "--seed", row["seed"], "--json")
        assert int(row["tags_correct"]) == alone.objects[0]["score"]["correct"]
    assert rows[0]["tags_correct"] == "8" != rows[4]["tags_correct"]
    optc("sweep", "tags.csv", "--vary", "no-user-memory=no,yes", *way)
    assert [int(row["uplink_bits"]) for row in rows_of("runs.csv")] == [8 * 48, 8 * 16]


def test_the_rows_are_the_same_for_any_number_of_jobs():
    """With a file, and with an object whose classes no worker could import."""
    mine = runpy.run_path(SLOTTED)["PROTOCOL"]
    listed = api.read_tag_list(write_list(Path("tags.csv"), tag_list(9, 4)), fields="a:u16")
    for jobs in (1, 2):
        api.sweep(
            listed,
            vary={"c": [1, 3]},
            protocols=[mine, POLLING, "opt-c"],
            shelf=api.Shelf(loss=0.1, missing=0.2),
            repeat=2,
            seed=1,
            jobs=jobs,
            folder=str(jobs),
        )
    for name in ("runs.csv", "summary.csv", "table.tex"):
        assert Path("1", name).read_bytes() == Path("2", name).read_bytes()


def test_it_carries_on_after_an_interruption_with_the_same_seed(optc, monkeypatch, surveyed):
    command, sample = ("sweep", *SMALL, "--vary", "c=1,2", "--repeat", 3), surveys.sample

    def interrupted(*arguments, **more):
        if len(surveyed) == 4:
            raise KeyboardInterrupt
        return sample(*arguments, **more)

    monkeypatch.setattr(surveys, "sample", interrupted)
    run = optc(*command)
    assert (run.status, "4 of 6 surveys are kept" in run.err) == (130, True)
    monkeypatch.setattr(surveys, "sample", sample)
    journal = Path("sweep/journal.jsonl")
    seed = json.loads(journal.read_text().splitlines()[0])["sweep_seed"]
    journal.write_bytes(b"\xff[\n" + journal.read_bytes()[:-9])  # as after a power cut
    assert "carrying on: 3 of 6" in optc(*command).err
    assert len(surveyed) == 4 + 3
    assert "carrying on: 6 of 6" in optc(*command).err
    optc(*command, "--seed", seed, "-o", "whole")
    assert Path("sweep/runs.csv").read_text() == Path("whole/runs.csv").read_text()


def test_only_what_has_changed_runs_again(optc, surveyed):
    write_list(Path("tags.csv"), tag_list(8))
    edited(Path("mine.py"))

    def ran(*more):
        surveyed.clear()
        way = "--protocol", "mine.py,opt-s", "--seed", 1, "--jobs", 1
        assert optc("sweep", "tags.csv", "--vary", "c=1", *way, *more).status == 0
        return surveyed

    both = ["polling", "opt-s"]
    assert ran() == both
    assert ran("--plot", "all_bits") == []
    assert ran("--repeat", 2) == both
    assert ran("--loss", 0.1) == both
    assert ran("--profile", "paper") == both
    assert ran("--seed", 2) == both
    edited(Path("mine.py"), "number_field(96)", "number_field(97)")
    assert ran() == ["polling"]
    assert rows_of("runs.csv")[0]["sampling_bits"] == "97"
    write_list(Path("tags.csv"), tag_list(8, seed=1))
    assert ran() == both


def test_an_object_is_never_taken_for_an_earlier_one(surveyed):
    for _ in range(2):
        mine = runpy.run_path(POLLING)["PROTOCOL"]
        api.sweep(vary={"c": [1]}, protocols=[mine], size=2, seed=1, jobs=1, folder="sweep")
    assert surveyed == ["polling"] * 2


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("--vary c=1,2 --vary loss=0,.1,.2 --repeat 1000000000", "6,000,000,000 surveys (2 x 3"),
        ("--vary c=1 --repeat 0", "--repeat must be at least 1"),
        ("--vary c", "as in c=5,10,20"),
        ("--vary c=1,,2", "--vary c must be a whole number, not ''"),
        ("--vary c=1,0", "1 to 65,535"),
        ("--vary c=1 --vary c=2", "given twice"),
        ("--vary loss=0.1,.10", "the same value twice"),
        ("--vary loss=0,5", "--loss must be between 0 and 1"),
        ("--vary size=5,9000000", "The limit is 2,000,000"),
        ("--vary air=open,rom", "'rom' is no file"),
        (f"--vary laod=1 --protocol {SLOTTED}", "capture, load"),
        (f"--vary load=1 --protocol {SLOTTED}:load=2", "slotted:load=2.0 has already set it"),
        ("--vary size=1 --protocol own.py", "rename polling's parameter"),
        (f"--vary load=1 --protocol own.py,{SLOTTED}", "different types"),
        ("tags.csv --vary size=5", "leave out TAGS"),
        ("tags.csv --vary c=5 -k 2", "leave out TAGS"),
        ("--vary c=1 --plot bits", "choose from sampling_bits"),
        ("--vary c=1 --jobs 0", "--jobs must be"),
        ("--vary c=1 --jobs 2 --scheduler inproc://unused", "not both"),
        ("--vary c=1 --seed -1", "--seed"),
        ("--vary c=1 -o tags.csv", "cannot be made a folder"),
        ("runs.csv --vary c=1 -o .", "would overwrite the input"),
        ("tags.csv --vary field=runs.csv -o .", "would overwrite the input"),
    ],
)
def test_trouble_is_reported_before_any_work(optc, surveyed, arguments, complaint):
    shutil.copy(write_list(Path("tags.csv"), tag_list(3)), "runs.csv")
    edited(Path("own.py"), "frames=[Poll]", "frames=[Poll], parameters={'size': 1, 'load': 1}")
    run = optc("sweep", *arguments.split())
    assert (run.status, surveyed) == (2, [])
    assert complaint in run.err
    assert not Path("sweep").exists()


@pytest.mark.parametrize("vary", [{}, {"c": []}, {"air": "room"}])
def test_the_api_wants_lists_of_values(vary):
    with pytest.raises(api.InputError, match="needs"):
        api.sweep(vary=vary)


def test_a_fault_in_a_worker_has_its_file_and_line(optc):
    edited(Path("mine.py"), "survey.choose(category, drawn)", "1 / 0")
    run = optc("sweep", "--vary", "c=1,2", "--protocol", "mine.py", "--jobs", 2)
    assert run.status == 2
    assert "error: mine.py, line 26: the reader side raised ZeroDivisionError" in run.err


def test_wrong_values_are_counted_and_warned_of_once(optc):
    edited(Path("mine.py"), "(epc, reply)", "(epc, reply, lambda _: 'DEADBEEF')")
    run = optc("sweep", *SMALL, "--vary", "c=1,2", "--protocol", "mine.py", "--repeat", 2)
    assert [row["tags_wrong"] for row in rows_of("runs.csv")] == ["2", "2", "4", "4"]
    assert (run.status, run.err.count("warning: polling: wrong values")) == (1, 1)


def test_the_table_is_latex_whatever_the_names_hold(optc):
    declared = "frames=[Poll], parameters={'my_text': ''}"
    edited(Path("mine.py"), '"polling"', '"my_own"', "frames=[Poll]", declared)
    values = r"my_text=a,[1]\x{&%$#^~<|,*"
    optc("sweep", *SMALL, "--vary", values, "--protocol", "mine.py,opt-s", "--repeat", 2)
    text = Path("sweep/table.tex").read_text()
    assert r"my\_text & my\_own & opt-s \\" in text
    assert r"{[}1]\textbackslash{}x\{\&\%\$\#\textasciicircum{}" in text
    assert "\na & 960" in text
    # With the commands and escapes gone, none of TeX's special characters may be left in a cell.
    escapes = r"\$\\pm\$|\\[&%$#_{}]|\\text[a-z]+\{\}|\{[\[*]\}|\\\\$"
    for row in (line for line in text.splitlines() if " & " in line):
        assert not row.startswith(("[", "*"))  # the last row's \\ would take them
        cells = re.sub(escapes, "", row).split(" & ")
        assert len(cells) == 3
        assert not set("".join(cells)) & set("\\&%$#_{}^~<>|")


def test_a_table_has_three_figures_of_its_smallest_mean():
    summary = [
        {"protocol": "a", "c": c, "selects_mean": m, "selects_low": low, "selects_high": high}
        for c, m, low, high in (
            (1, 1.2345, 1.1345, 1.3345),
            (2, 1000, 1000, 1000),
            (3, *[None] * 3),
        )
    ]
    result = api.Sweep(1, 2, ("a",), {"c": (1, 2, 3)}, ("selects",), (), tuple(summary))
    assert table_of(result, "selects")[1:] == [
        ["1", "1.23 \N{PLUS-MINUS SIGN} 0.10"],
        ["2", "1,000.00"],
        ["3", "-"],
    ]
