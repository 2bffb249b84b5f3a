"""`optc tags` and `optc generate`."""

import json
import sys
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from tools.cli.commands.generate import generate
from tools.cli.commands.tags import tags
from tools.cli.options.groups import expand_groups
from tools.plots.canvas import canvas
from wire.errors import InputError

A = "3034257BF7194E4000001A85"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tags.csv").write_text(f"epc,category,info\n{A},[red]milk\x1b[2J,0001\nBad CRC\n")
    app = typer.Typer()
    app.command()(expand_groups(tags))
    app.command()(generate)
    return lambda line: CliRunner().invoke(app, line, catch_exceptions=False)


def test_json_lists_tags_and_skipped_rows_and_warnings_go_apart(run):
    result = run("tags tags.csv --json")
    report = json.loads(result.stdout)
    assert report["tags"] == [{"epc": A, "category": "[red]milk\x1b[2J", "info": "0001"}]
    assert report["skipped"] == [{"line": 3, "reason": "'Bad CRC' is not an EPC"}]
    assert report["entropy"] == [0] * 24
    assert "skipped 1 row: line 3" in result.stderr


def test_a_name_is_plain_text_in_the_table(run):
    output = run("tags tags.csv").stdout
    assert "1 tag in 1 category" in output
    assert "[red]milk\\x1b[2J" in output
    assert "1 row skipped" in output


def test_a_long_list_is_cut_short_unless_all_is_asked_for(run):
    run("generate -k 25 -n 2 --kind consecutive -o made.csv")
    output = run("tags made.csv").stdout
    assert "50 tags in 25 categories" in output
    assert "and 5 more" in output
    assert "far from random" in output
    assert "category-25" in run("tags made.csv --all").stdout


def test_generate_writes_to_standard_output(run):
    assert len(run("generate").stdout.splitlines()) == 1 + 10 * 100
    assert len(run("generate -n 2,3 -o -").stdout.splitlines()) == 1 + 5


def test_the_clean_list_and_the_plot_are_saved(run):
    run("tags tags.csv --category gtin --csv clean.csv --plot entropy.png")
    assert Path("clean.csv").read_text() == (
        f"epc,category,category_id,info\n{A},80614141123458,1,0001\n"
    )
    assert Path("entropy.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("generate -n many", "whole numbers"),
        ("generate -n 1,000", "1000"),
        ("tags tags.csv --csv tags.csv", "overwrite"),
        ("tags tags.csv --plot entropy.doc", "must end in"),
    ],
)
def test_bad_options_are_bad_input(run, line, message):
    with pytest.raises(InputError, match=message):
        run(line)


def test_a_plot_without_matplotlib_says_how_to_get_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(InputError, match=r'pip install "PATH/TO/optc\[plots\]"'):
        run("tags tags.csv --plot entropy.png")


def test_dollars_in_a_plot_are_not_math(tmp_path):
    with canvas(tmp_path / "plot.svg") as figure:
        figure.suptitle(r"$\notacommand$ 牛乳")
    assert "notacommand" in (tmp_path / "plot.svg").read_text(encoding="utf-8")
