"""The fixtures and strategies of `optc.testing`, as a user's project meets them."""

import threading

import pytest
from hypothesis import find

import optc
from optc.testing import frames, selects
from tools.testing import fixtures
from wire.decode import FRAME_TYPES
from wire.sampling.rivals import RIVAL_FRAMES

TEST = """
import optc, pytest

@pytest.mark.parametrize("name", ["a/b", "a:b"])
def test_it(optc_link, golden_trace, name):
    optc_link.exchange(optc.Query(q={q}))
    golden_trace(optc_link.trace)
    golden_trace([optc.QueryRep()])
"""


@pytest.fixture
def run(pytester):
    plugins = ("-p", "optc.testing", "--disable-plugin-autoload")
    return lambda *arguments: pytester.inline_run(*plugins, *arguments)


def failures(finished):
    return [str(report.longrepr) for report in finished.getfailures()]


def test_a_golden_trace_is_recorded_only_when_asked_and_fails_as_diff_does(pytester, run):
    pytester.makepyfile(test_own=TEST.format(q=4))
    assert all("Record it with: pytest --update-traces" in each for each in failures(run()))
    assert not (pytester.path / "traces").exists()
    run("--update-traces").assertoutcome(passed=2)
    assert len(list(pytester.path.glob("traces/test_own/*.jsonl"))) == 4
    run().assertoutcome(passed=2)
    pytester.makepyfile(test_own=TEST.format(q="2 + 3"))
    [failure, _] = failures(run())
    assert "Line 1 differs: Query, field q, bit 16." in failure
    assert "this run, line 1" in failure


def test_an_empty_trace_is_no_check(pytester, run):
    pytester.makepyfile("def test_it(golden_trace):\n    golden_trace([])")
    [failure] = failures(run("--update-traces"))
    assert "would check nothing" in failure


def test_a_link_that_cannot_be_opened_fails_with_its_cause_alone(pytester, run):
    pytester.makepyfile("def test_it(optc_link):\n    pass")
    [failure] = failures(run("--optc-link", str(pytester.path / "no-port")))
    assert failure.startswith("optc_link: ")
    assert "no such port" in failure


def test_looking_inside_the_tags_of_another_link_skips_the_test(pytester, run):
    pytester.makepyfile("def test_it(optc_link):\n    assert optc_link.tags")
    run("--optc-link", "exec:cat").assertoutcome(skipped=1)


@pytest.mark.parametrize("kind", [each for each in FRAME_TYPES if each not in RIVAL_FRAMES])
def test_the_strategy_gives_every_kind_of_frame(kind):
    assert type(find(frames(), lambda frame: isinstance(frame, kind))) is kind


@pytest.mark.parametrize("matches", [True, False])
def test_selects_near_an_epc_both_match_it_and_miss_it(matches):
    def wanted(select):
        tag = optc.Tag("3034257BF7194E4000001A85")
        tag.receive(optc.Select(pointer=select.pointer, mask=select.mask))
        return len(select.mask) > 24 and tag.sl == matches

    assert wanted(find(selects(near="3034257BF7194E4000001A85"), wanted))


def test_workers_take_turns_on_a_board(tmp_path, monkeypatch):
    tags, inside = optc.generate(1, 1), threading.Event()
    monkeypatch.setattr(fixtures, "open_tags", lambda tags, link: optc.open_tags(tags))

    def second_worker():
        for _ in fixtures.open_test_link(tags, ["/dev/board"], tmp_path):
            inside.set()

    for _ in fixtures.open_test_link(tags, ["/dev/board"], tmp_path):
        (thread := threading.Thread(target=second_worker)).start()
        assert not inside.wait(0.3)
    thread.join(30)
    assert inside.is_set()
