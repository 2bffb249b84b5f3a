"""`optc conformance` and its three kinds of report."""

from xml.etree import ElementTree

import pytest

from tests.shelves import tag_list, write_list
from tools.cli.reports.conformance import junit_xml, print_report
from tools.conformance.results import CheckResult, ConformanceReport, Verdict


def test_with_no_arguments_every_check_runs_and_passes(optc):
    run = optc("conformance")
    assert (run.status, run.err) == (0, "")
    assert "\n89 passed, 0 failed, 0 not run; 3 tags examined" in run.out


def test_passes_are_listed_only_when_all_are_asked_for(optc):
    choice = ("conformance", "--no-user-memory", "--only", "bank-[tu]*")
    brief, whole = optc(*choice).out, optc(*choice, "--all").out
    assert ("bank-user" in brief, "bank-tid" in brief) == (True, False)
    assert ("bank-user" in whole, "bank-tid" in whole) == (True, True)


def test_json_and_junit_tell_the_same(optc, tmp_path):
    listed = tag_list(5)
    tags, junit = write_list(tmp_path / "tags.csv", listed), tmp_path / "out.xml"
    run = optc("conformance", tags, "-c", 1, "--seed", 4, "--json", "--junit", junit)
    (report,) = run.objects
    assert (run.status, report["format"], report["passed"], report["seed"]) == (0, 1, True, 4)
    assert set(report["tags"]) < set(listed.epcs)
    keys = ["name", "clause", "rule", "verdict", "cases", "detail", "frames", "replies"]
    assert list(report["checks"][0]) == keys
    cases = ElementTree.parse(junit).findall("testsuite/testcase")
    assert [case.get("name") for case in cases] == [check["name"] for check in report["checks"]]


def test_a_failure_leads_the_table_sets_status_1_and_is_in_the_xml(optc, tmp_path):
    run = optc("conformance", "--missing", 1, "--junit", tmp_path / "out.xml")
    assert run.status == 1
    assert run.out.startswith("FAILED tags-answer (6.3.2.10)")
    assert "Not run: tags-answer must pass first" in run.out
    suite = ElementTree.parse(tmp_path / "out.xml").find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "skipped")] == ["89", "1", "88"]
    assert len(suite.findall("testcase/failure")) == 1
    assert len(suite.findall("testcase/skipped")) == 88


def test_only_and_skip_choose_checks_by_name(optc):
    choice = [
        "--only",
        "action-[34]-*",
        "--only",
        "nak",
        "--skip",
        "*-s[0-3]",
        "--skip",
        "reply-t1",
    ]
    (report,) = optc("conformance", "--json", *choice).objects
    assert [check["name"] for check in report["checks"]] == ["action-3-sl", "action-4-sl", "nak"]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        (["--only", "acton-*"], "--only acton-*: no check has such a name"),
        (["--skip", "acton-*"], "--skip acton-*: no check has such a name"),
        (["--only", "opt-c-*"], "need --sampling"),
        (["--only", "reply-t1"], "need a waveform"),
        (["--skip", "*"], "leaves no check"),
    ],
)
def test_a_choice_of_nothing_is_refused(optc, choice, message):
    run = optc("conformance", *choice)
    assert (run.status, run.out, message in run.err) == (2, "", True)


def test_lost_frames_bring_a_warning(optc):
    run = optc("conformance", "-c", 1, "--loss", 0.02, "--seed", 1)
    assert run.status == 1
    assert "passed when repeated" in run.err


def test_bad_input_is_status_2_and_harms_no_file(optc, tmp_path):
    tags = write_list(tmp_path / "tags.csv", tag_list(2))
    before = tags.read_text()
    for arguments in (["--junit", tags], ["--junit", tmp_path / "no" / "out.xml"], ["-c", 0]):
        run = optc("conformance", tags, *arguments)
        assert (run.status, run.out) == (2, "")
    assert tags.read_text() == before


def test_a_failed_link_is_status_3_and_leaves_no_report(optc, tmp_path):
    run = optc("conformance", "--link", tmp_path / "no-port", "--junit", tmp_path / "out.xml")
    assert run.status == 3
    assert list(tmp_path.iterdir()) == []


def test_text_stays_text_in_xml_and_on_the_terminal(capsys):
    text = '</testcase>&"[red]\x1b[2J\x00'
    report = ConformanceReport(0, (), (CheckResult("a", "b", "c", Verdict.FAILED, 1, text),))
    shown = '</testcase>&"[red]\\x1b[2J\\x00'
    assert ElementTree.fromstring(junit_xml(report)).find(".//failure").get("message") == shown
    print_report(report)
    assert shown in capsys.readouterr().out
