import re

import pytest

from tests.boards import lacking
from tools.benchmark import emulator, speed


def test_the_air_that_opt_s_saves_is_what_compare_shows(optc, capsys, tmp_path):
    speed.main(scale=10)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    [saved] = [float(row[5]) for row in rows if row[:4] == ["100", "x", "10", "50"]]
    optc("generate", "-k", 100, "-n", 10, "--seed", 1, "-o", tags := tmp_path / "tags.csv")
    run = optc("compare", tags, "-c", 50, "--seed", 1, "--protocol", "opt-c,opt-s", "--json")
    air = {each["protocol"]: each["seconds"]["air"] for each in run.objects}
    assert saved == pytest.approx(air["opt-c"] - air["opt-s"], abs=0.005)


def test_releases_are_timed_on_the_same_work(optc, capsys, tmp_path):
    emulator.main(size=1, turns=1, categories=2)
    if "skipped" in (printed := capsys.readouterr().out):
        lacking("needs git, and this repository's history")
    optc("generate", "-k", 30, "-n", 1, "--seed", 1, "-o", tags := tmp_path / "tags.csv")
    optc("sample", tags, "--protocol", "read-all", "--seed", 1, "--trace", tmp_path / "trace")
    traced = re.findall(r'"bits": "([01]*)"', (tmp_path / "trace").read_text())
    optc("generate", "-k", 5, "-n", 14, "--kind", "sgtin", "--seed", 1, "-o", tags)
    [plan] = optc("plan", tags, "--max-filters", 2, "--seed", 1, "--json").objects
    planned = [select["bits"] for each in plan["passes"] for select in each["selects"]]
    expected = [f"{len(''.join(frames)):,}" for frames in (traced, planned)]
    assert re.findall(r"for ([\d,]+) bits", printed) == expected
    assert "select-stride: " in printed
