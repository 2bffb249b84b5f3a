"""`--config`, `--help` and `--help-all`."""

import re
import shlex

import pytest

from tests.promise import surface
from tests.shop import tags_of, write_shelf
from tools.cli.help import _EVERYDAY

COMMANDS = {name[5:]: each for name, each in surface.commands().items() if name[5:] in _EVERYDAY}


@pytest.fixture
def config(tmp_path):
    write_shelf(tmp_path / "tags.csv", tags_of(0, range(9)))

    def write(text):
        (tmp_path / "shop.toml").write_text(f'tags = "tags.csv"\n{text}')
        return "--config", tmp_path / "shop.toml"

    return write


def test_the_command_line_overrides_the_file_and_a_table_is_for_its_own_command(optc, config):
    shared = config(
        'c = 2\nseed = 5\njson = true\n[sample]\nprotocol = "opt-s"\n[watch]\nevery = 9'
    )
    [result] = optc("sample", *shared, "--seed", 6).objects
    assert (result["seed"], result["protocol"]) == (6, "opt-s")
    assert len(result["categories"][0]["sampled"]) == 2


def test_paths_are_taken_from_the_files_folder(optc, config, tmp_path):
    assert (
        optc("watch", *config('every = "0s"\nrepeat = 1\nlog = "a.log"\nno_recovery = true')).status
        == 0
    )
    assert (tmp_path / "a.log").read_text().count("\n") == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("low-stok = 3", "no option 'low-stok'; did you mean low-stock?"),
        ("[wacth]\nevery = 1", "[wacth] is not named after a command; did you mean watch?"),
        ("output = 'a.csv'", "If it is for another command, put it under that name"),
        ("[watch]\nevry = 1", "no option 'evry'"),
        ("wait = 1", "wait must be true or false"),
        ("every = [1, 2]", "every must be text or a number"),
        ("notify = json://secret", "line 2"),
        ('every = "2 weeks"', "--every must be"),
    ],
)
def test_a_bad_file_is_refused_by_its_key(optc, config, text, cause):
    run = optc("watch", *config(text))
    assert (run.status, cause in run.err, "secret" in run.err) == (2, True, False)


def test_every_command_has_an_example():
    groups = {"", "masks", "reader", "board"}
    assert {name[5:] for name in surface.commands()} - groups == set(_EVERYDAY)


@pytest.mark.parametrize("name", _EVERYDAY)
def test_help_is_short_and_help_all_has_every_flag(optc, monkeypatch, name):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 200)
    flags, everyday = set(COMMANDS[name]["flags"]), _EVERYDAY[name]
    in_example = {word for word in shlex.split(everyday.example) if word.startswith("-")}
    assert in_example | set((everyday.options or "").split()) <= flags
    short, whole = (optc(*name.split(), flag).out for flag in ("--help", "--help-all"))
    assert f"Example: optc {name}" in short
    assert len(re.findall(r"^│ (?:\* +| {3})?-", short, re.MULTILINE)) <= 15
    assert flags <= set(re.findall(r"(?<![\w-])--?[\w-]+", whole))
