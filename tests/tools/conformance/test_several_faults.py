"""One run finds every fault of a tag, names each once, and blames nothing else."""

from itertools import combinations

import pytest

from tests.tag_emulator.rig import image
from tests.tools.conformance.broken_tags import BROKEN, Fault, FaultyLink, parsed_select
from tools.conformance.results import Verdict
from tools.conformance.suite import check_link
from wire.tags.images import TagImages

ONE_TAG = TagImages.of([image()])
TWO_TAGS = TagImages.of([image(), image(epc="00003000E5C9A61D08F3B2477C5E90D3")])
# A fault that looks at a Select as it was sent comes before one that changes it.
FROM_THE_EPC = "only the EPC bank's pointer counted from the EPC"
PAST_THE_END, WHOLE_WORDS = "ignores a Select past the bank's end", "masks must be whole words"
FOUND_IN_PUBLIC_DESIGNS = [FROM_THE_EPC, PAST_THE_END, WHOLE_WORDS, "no QueryAdjust"]
TRIPLES = [
    (FROM_THE_EPC, PAST_THE_END, "the CRC leaves out the zeros"),
    (WHOLE_WORDS, "StoredCRC is 0", "truncates for any Sel"),
    ("Query heeds no Sel", "toggle only sets, on S3", "User memory never matches"),
    ("SL cannot be asserted", "pointer counted from the EPC", "CRC unchecked"),
    ("mask never compared", "no action 3", "deaf in reply"),
    ("masks of up to 64 bits", "no Select on S2", "Length 0 always matches"),
    ("stays in the round", "Select inverts the round's flag", "deaf once it has a handle"),
    ("upset by a file type", "pointer has 16 bits", "no NAK"),
    ("A and B swapped", "last bit not compared", "never truncates"),
]


def checked(faults, images=ONE_TAG, **options):
    link = FaultyLink(images, *(BROKEN[fault][1] for fault in faults))
    report = check_link(link, count=1, **options)
    assert not report.unsteady
    return {check.name: check for check in report.checks}


def failed(checks):
    return {name for name, check in checks.items() if check.verdict is Verdict.FAILED}


@pytest.mark.parametrize("faults", [*combinations(FOUND_IN_PUBLIC_DESIGNS, 2), *TRIPLES], ids=str)
def test_each_fault_is_named_once_and_nothing_else_fails(faults):
    assert failed(checked(faults)) == {BROKEN[fault][0] for fault in faults}


@pytest.mark.parametrize("faults", TRIPLES[:3], ids=str)
def test_so_it_is_among_other_tags(faults):
    assert failed(checked(faults, TWO_TAGS)) == {BROKEN[fault][0] for fault in faults}


def test_a_tag_that_miscounts_pointer_is_told_how_and_is_checked_in_its_own_way():
    checks = checked([FROM_THE_EPC])
    assert "it counts Pointer from the EPC's start" in checks["epc-pointer"].detail
    not_run = [name for name, check in checks.items() if check.verdict is Verdict.NOT_RUN]
    assert not_run == ["other-tags", "stored-crc-and-pc"]


@pytest.mark.parametrize(
    ("fault", "found"),
    [
        (PAST_THE_END, "it ignored the Select"),
        ("a mask is cut at the bank's end", "it took the mask to match"),
        ("the last bit of a bank is missing", "it took the mask not to match"),
    ],
)
def test_ignoring_is_told_from_matching_and_from_not_matching(fault, found):
    assert checked([fault], only=["bank-end"])["bank-end"].detail.endswith(f"but {found}")


@pytest.mark.parametrize(
    ("fault", "found"), [("no Select on S2", "at A"), ("Select not implemented", "deasserted")]
)
def test_of_a_flag_that_no_select_moves_only_its_value_is_told(fault, found):
    name = BROKEN[fault][0]
    assert checked([fault], only=[name])[name].detail.endswith(f"but it is {found}")


def test_a_tag_that_is_busy_after_a_select_is_asked_again_after_a_pause():
    class Busy(FaultyLink):
        busy = False

        def exchange(self, frame):
            if self.busy:
                return None
            self.busy = bool((select := parsed_select(frame)) and select.action == 5)
            return super().exchange(frame)

        def wait(self, milliseconds):
            self.busy = False

    (check,) = check_link(Busy(ONE_TAG, Fault()), only=["action-5-sl"]).checks
    assert check.detail.endswith("it misses the Queries that follow, though it answers later ones")


def test_the_select_that_upset_a_tag_is_blamed_and_its_frames_come_first():
    checks = checked(["upset by a file type"])
    assert failed(checks) == {"bank-file-type"}
    culprit, _, harm = checks["bank-file-type"].detail.partition(" upsets the tag until power-up")
    assert ("MemBank 0, Pointer 0x0, Length 8" in culprit, "Next, " in harm) == (True, True)


def test_a_check_outside_only_is_shown_if_it_explains_a_failure():
    checks = checked(["no action 3", "no NAK"], only=["action-3-s1"])
    assert {name: check.verdict for name, check in checks.items()} == {
        "action-3-s1": Verdict.NOT_RUN,
        "action-3-sl": Verdict.FAILED,
    }


def test_a_fault_that_is_skipped_is_not_blamed_on_another_check():
    checks = checked([WHOLE_WORDS], skip=["mask-bit-length", "action-*"])
    assert (failed(checks), "mask-bit-length" in checks) == (set(), False)
