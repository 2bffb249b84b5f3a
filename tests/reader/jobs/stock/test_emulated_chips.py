"""Emulated shelves with 8 kbit of User memory, or with locks, on each kind of link."""

from contextlib import ExitStack
from pathlib import Path

import pytest

from tests import boards, llrp_rig
from tests.reader.jobs.stock.test_memory import infos
from tests.shelves import own_value, tag_list, write_list
from tools.api import Shelf, read_tag_list
from tools.shelf.stocking import make_field

LISTED = tag_list(2, 1)
PASSWORD = "C0FFEE42"


@pytest.fixture(params=["loopback", "board", "serial", "llrp"])
def kind(request, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    write_list(Path("tags.csv"), LISTED, own_value)
    write_list(Path("old.csv"), LISTED, lambda _: "AAAA" * 3)
    return request.param


@pytest.fixture
def shelf(kind):
    """`shelf(flags, **the_same)` gives the arguments that reach the tags of old.csv."""
    with ExitStack() as stack:

        def arguments(flags, **options):
            own = ["--field", "old.csv", *flags]
            if kind == "loopback":
                return own
            if kind == "board":
                link = stack.enter_context(boards.cpython_board())
                return [*own, "--link", link, "--timeout", boards.PATIENT]
            field = make_field(read_tag_list("old.csv"), Shelf(**options), 0)
            if kind == "llrp":
                return ["--link", stack.enter_context(llrp_rig.served(field)).url]
            link = stack.enter_context(boards.served(field))
            return ["--link", link, "--timeout", boards.PATIENT]

        yield arguments


def test_the_whole_of_an_8_kbit_bank_is_read(optc, shelf, kind):
    link = shelf(["--user-words", 512], user_words=512)
    survey = ("sample", "tags.csv", "--protocol", "read-all", "--json", *link)
    stored = "AAAA" * 3 + "0000" * 508
    run = optc(*survey, "--info-words", 511)
    assert set(infos(run).values()) == {stored}
    assert run.objects[0]["bits"]["collection"] > 3 * 511 * 16
    run = optc(*survey)
    if kind == "llrp":  # in one Read, which a reader gives up on
        assert (run.status, "--info-words" in run.err) == (1, True)
    else:
        assert set(infos(run).values()) == {stored}
        reports = optc("sample", "tags.csv", "--protocol", "opt-s", "--json", *link)
        assert set(infos(reports).values()) == {stored[: 4 * 64]}


def test_the_end_of_an_8_kbit_bank_is_written(optc, shelf):
    link = shelf(["--user-words", 512], user_words=512)
    run = optc("provision", "tags.csv", "--info-address", 509, "--yes", "--json", *link)
    assert [(tag["state"], tag["after"][4 * 509 :]) for tag in run.objects[0]["tags"]] == [
        ("written", own_value(epc)) for epc in LISTED.epcs
    ]


def test_a_locked_shelf_is_written_with_a_password_that_shows_nowhere(
    optc, shelf, kind, monkeypatch, tmp_path
):
    monkeypatch.setenv("OPTC_ACCESS_PASSWORD", PASSWORD)
    link = shelf(["--locked"], locked=True, password=int(PASSWORD, 16))
    if "--locked" not in link:
        with monkeypatch.context() as without:
            without.delenv("OPTC_ACCESS_PASSWORD")
            assert optc("provision", "tags.csv", "--yes", *link).out.count("is locked") == 3
    runs = [optc("provision", "tags.csv", "--yes", "--json", *link)]
    assert [tag["state"] for tag in runs[0].objects[0]["tags"]] == ["written"] * 3
    runs.append(optc("provision", "--restore", "tags.backup.json", "--yes", *link))
    trace = () if kind == "llrp" else ("--trace", "trace.jsonl")
    reserved = ("--protocol", "read-all", "--info-bank", "reserved", "--info-address", 0)
    runs.append(optc("sample", "tags.csv", *reserved, "--json", *trace, *link))
    assert [run.status for run in runs[:2]] == [0, 0]
    shown = [text for run in runs for text in run[1:]] + [p.read_text() for p in tmp_path.iterdir()]
    assert PASSWORD not in "".join(shown).upper()
    assert f"{int(PASSWORD, 16):b}" not in "".join(shown)


def test_locking_needs_a_password(optc, monkeypatch, tmp_path):
    monkeypatch.delenv("OPTC_ACCESS_PASSWORD", raising=False)
    run = optc("sample", write_list(tmp_path / "tags.csv", LISTED), "--locked")
    assert (run.status, "OPTC_ACCESS_PASSWORD" in run.err) == (2, True)
