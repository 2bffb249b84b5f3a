"""The suite through our LLRP client and the emulated reader."""

import pytest

from tag_emulator.field.field import Field
from tests.llrp_rig import served
from tests.shelves import images, tag_list
from tests.tag_emulator.rig import image
from tests.tools.conformance.broken_tags import BROKEN, Fault, parsed_select
from tools.benchmark.references.firmware_link import FirmwareLink
from tools.conformance.results import Verdict
from tools.conformance.suite import conformance
from tools.links.options import LinkOptions
from wire.errors import InputError
from wire.tags.images import TagImages

SL_ACTIONS = {f"action-{action}-sl" for action in (0, 1, 2, 4, 5, 6)}


def check(link, max_filters=2):
    with served(link, filters=max_filters) as server:
        return conformance(count=1, seed=0, link=LinkOptions(urls=(server.url,)))


def names(report, verdict):
    return {check.name for check in report.having(verdict)}


@pytest.mark.parametrize("max_filters", [1, 2, 5])
def test_what_filters_can_express_is_run_and_the_rest_is_listed(max_filters):
    report = check(Field(images(tag_list(3, consecutive=True))), max_filters)
    passed = names(report, Verdict.PASSED)
    assert (report.passed, report.unsteady) == (True, 0)
    assert {"epc-pointer", "mask-crosses-words", "bank-user", "bank-end", "length-zero"} <= passed
    assert {name for name in passed if "action" in name} == (
        SL_ACTIONS if max_filters > 1 else set()
    )
    assert not any(name.startswith(("truncate", "state", "ignore")) for name in passed)
    assert all(check.detail for check in report.having(Verdict.NOT_RUN))


def test_two_filters_never_wake_a_crowd():
    report = check(Field(images(tag_list(501))))
    assert report.passed
    assert SL_ACTIONS - names(report, Verdict.PASSED) == {"action-6-sl"}


def test_with_no_user_memory_that_bank_is_not_judged():
    report = check(FirmwareLink(TagImages.of([image(user="")])))
    assert report.passed
    assert {"bank-user", "bank-end"} <= names(report, Verdict.NOT_RUN)


@pytest.mark.parametrize(
    "fault",
    [
        "mask never compared",
        "masks cut to whole bytes",
        "action 5 taken for LLRP's code 5",
        "pointer counted from the EPC",
        "ignores a Select past the bank's end",
    ],
)
def test_a_broken_tag_is_named_through_a_reader(fault):
    name, make_link = BROKEN[fault]
    assert names(check(make_link(TagImages.of([image()]))), Verdict.FAILED) == {name}


def test_a_pass_that_goes_wrong_once_is_counted_but_forgiven():
    lost = []

    def lose_one(frame):
        heard = parsed_select(frame)
        if heard and heard.action == 5 and not lost:
            lost.append(frame)
            return frame[:-1]
        return frame

    report = check(Fault(repair=lose_one)(TagImages.of([image()])))
    assert (report.passed, report.unsteady) == (True, 1)


def test_a_reader_with_no_tags_fails_and_needs_no_list(optc, tmp_path):
    (tmp_path / "tags.csv").write_text("epc,category\n3034257BF7194E4000001A85,milk\n")
    with served(FirmwareLink(TagImages.of([]))) as server:
        run = optc("conformance", tmp_path / "tags.csv", "--link", server.url)
    assert run.status == 1
    assert run.out.startswith("FAILED tags-answer")
    assert "tags.csv is not used" in run.err


def test_a_session_that_would_silence_the_tags_is_refused():
    with served(FirmwareLink(TagImages.of([]))) as server, pytest.raises(InputError, match="0"):
        conformance(link=LinkOptions(urls=(server.url,), session=2))
