"""The README and the manual: their examples run and print what they show.

A page's `console` and `python` blocks run in order, in a folder that holds only docs/examples.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import mmh3
import pytest

import optc as library
from tests.manual import ROOT, follow
from tests.tools.links.examples import require

MANUAL = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
# Starting Python takes longer than most commands, so those that need no shell run in this process.
PLAIN_OPTC = re.compile(r"""optc (?:[^'"|&;<>$*]|'[^']*'|"[^"$]*")*""")
WITH_EXAMPLES = [
    page for page in PAGES if re.search("^```(console|python)", page.read_text(), re.M)
]


def in_a_shell(command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command,
        shell=True,
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    return done.returncode, done.stdout, done.stderr


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples(page, optc, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")

    def run_command(command):
        if command.startswith("make "):
            require("make")
            require("cc")
        plain = PLAIN_OPTC.fullmatch(command)
        return optc(*shlex.split(command)[1:]) if plain else in_a_shell(command)

    def run_python(text):
        exec(compile(text, page.name, "exec"), {"__name__": "__main__"})
        capsys.readouterr()

    follow(page, run_command, run_python)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r'(?:\]\(|src=")(?!https?:|#)([^)#"]+)', page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_manual_shows_the_polling_example_as_it_is():
    shown = (ROOT / "docs/guides/writing-a-protocol.md").read_text()
    example = (ROOT / "docs/examples/polling.py").read_text()
    assert example[example.index("from optc") :] in shown


def test_the_walkthroughs_slots_are_those_of_an_outside_hash():
    page = (ROOT / "docs/tutorials/walkthrough.md").read_text()
    nonce = int(re.search(r"nonce=(\d+)", page)[1])
    stem = re.search(r"^([0-9A-F]{23})1,", page, re.MULTILINE)[1]
    keys = [mmh3.hash(bytes.fromhex(f"{stem}{tag}"), nonce, False) for tag in range(1, 9)]
    rows = re.findall(r"^\| (\w+), seed (\d), (\d) slots \|(.*)\|$", page, re.MULTILINE)
    assert len(rows) == 8
    for step, seed, slots, cells in rows:
        word = ((step in ("Refine", "Order")) << 18 | int(seed)).to_bytes(4, "little")
        for key, cell in zip(keys, cells.split("|"), strict=True):
            assert cell.strip(" *") in ("", str(mmh3.hash(word, key, False) % int(slots)))


def test_the_contents_list_every_page():
    contents = ROOT / "docs/index.md"
    listed = re.findall(r"^\| \[.+?\]\((.+?)\)", contents.read_text(), re.MULTILINE)
    assert sorted([contents, *(contents.parent / path for path in listed)]) == MANUAL


def test_the_source_names_only_pages_that_exist():
    folders = ("optc", "reader", "tag_emulator", "tools", "wire")
    files = [file for name in folders for file in (ROOT / name).rglob("*")]
    texts = [file.read_text() for file in files if file.suffix in (".py", ".c", ".h")]
    named = set(re.findall(r"docs/[\w/-]+\.md", "\n".join(texts)))
    assert named
    assert [path for path in named if not (ROOT / path).exists()] == []


def test_every_public_name_is_documented():
    page = (ROOT / "docs/reference/python-api.md").read_text()
    assert [name for name in library.__all__ if not re.search(rf"`{name}\b", page)] == []
