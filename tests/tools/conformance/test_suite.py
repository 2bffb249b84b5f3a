"""The suite on bit-level links: sound tags pass, wherever they are, and broken ones are named."""

import random
from dataclasses import FrozenInstanceError

import pytest

from tag_emulator.field.field import Field
from tag_emulator.firmware import frames
from tag_emulator.firmware.tag import Gen2Tag
from tests.shelves import images, tag_list
from tests.tag_emulator.rig import ACCESS_PASSWORD, TID_BANK, image, select
from tests.tools.conformance.broken_tags import BROKEN, Fault, faulty_tag, parsed_select
from tools import api
from tools.benchmark.references.firmware_link import FirmwareLink
from tools.conformance.choosing import CHECKS
from tools.conformance.results import Verdict
from tools.conformance.suite import BUILT_IN_TAGS, check_link, conformance
from tools.conformance.tag_under_test import KnownBank, TagUnderTest
from tools.shelf.options import Shelf
from tools.shelf.stocking import stock
from wire.errors import InputError
from wire.gen2.commands import Query
from wire.gen2.memory import Bank
from wire.tags.images import TagImages

BUILT_IN = stock(BUILT_IN_TAGS, Shelf(), 0)
ONE_TAG = TagImages.of([image()])


def names(report, verdict):
    return [check.name for check in report.having(verdict)]


def assert_clean(report, not_run=()):
    assert report.having(Verdict.FAILED) == ()
    alone = [c.name for c in report.checks if c.detail == "needs a second tag"]
    assert names(report, Verdict.NOT_RUN) == [*alone, *not_run]
    assert (report.passed, report.unsteady) == (True, 0)


def test_the_firmware_and_the_field_pass_with_the_same_frames():
    traces = [[], []]
    for make_link, trace in zip((FirmwareLink, Field), traces, strict=True):
        report = check_link(make_link(BUILT_IN), trace=trace.append)
        assert_clean(report)
        assert sorted(report.tags) == sorted(BUILT_IN_TAGS.epcs)
    assert traces[0] == traces[1]


def test_checks_have_names_of_their_own_and_cite_the_standard():
    assert len({check.name for check in CHECKS}) == len(CHECKS)
    assert all(check.clause.startswith(("6.3.2.", "Table", "Annex")) for check in CHECKS)
    assert sum(check.name.startswith("action-") for check in CHECKS) == 8 * 5


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_tag_fails_the_check_that_names_its_fault(fault):
    name, make_link = BROKEN[fault]
    report = check_link(make_link(ONE_TAG), count=1)
    # A swap breaks two rules.
    other = {"actions 3 and 7 swapped": ["action-7-sl"], "TID and User swapped": ["bank-user"]}
    assert names(report, Verdict.FAILED) == [name, *other.get(fault, [])]
    assert not report.passed
    assert report.tags[0] in report.having(Verdict.FAILED)[0].detail
    assert not report.unsteady  # nor may one case's fault spill into the next


def test_every_check_outside_the_action_table_has_a_broken_tag():
    named = {name for name, _ in BROKEN.values()}
    unproved = {check.name for check in CHECKS if not check.name.startswith("action-")} - named
    assert unproved == {"other-tags", "state-ready"}  # below; and every case starts in ready


def test_a_broken_bystander_is_named():
    class AlwaysSelected(Gen2Tag):
        def receive(self, frame):
            self.flags |= 0b10000 * self.epc().hex().endswith("84")
            return super().receive(frame)

    report = check_link(FirmwareLink(BUILT_IN, make_tag=AlwaysSelected), count=1)
    assert report.tags != ("3034257BF7194E4000001A84",)
    assert "3034257BF7194E4000001A84" in report.having(Verdict.FAILED)[0].detail
    assert names(report, Verdict.FAILED) == ["other-tags"]


def test_a_fault_among_many_tags_is_found_and_what_rests_on_it_is_not_run():
    _, make_link = BROKEN["mask never compared"]
    report = check_link(make_link(images(tag_list(12))), count=1)
    assert names(report, Verdict.FAILED) == ["mask-mismatch"]
    not_run = {check.name: check.detail for check in report.having(Verdict.NOT_RUN)}
    assert not_run["other-tags"] == "mask-mismatch must pass first"
    assert not_run["bank-tid"] == "needs a tag that compares masks"
    assert "action-3-s2" in names(report, Verdict.PASSED)  # as far as its cases of a match go


def test_two_tags_with_one_epc_are_reported_as_such():
    link = FirmwareLink(TagImages.of([image(), image()]))
    link.tags[1].seed(1)
    (failure, *_) = check_link(link).having(Verdict.FAILED)
    assert failure.name == "other-tags"
    assert "two tags hold this EPC" in failure.detail


def test_nothing_is_written_locked_or_killed():
    class Recording(FirmwareLink):
        def exchange(self, frame):
            sent.append(frame.to01())
            return super().exchange(frame)

    sent = []
    link = Recording(BUILT_IN)
    before = [(bytes(tag.memory), tag.locks) for tag in link.tags]
    assert check_link(link).passed
    # Table 6.28: QueryRep, ACK, Query, QueryAdjust, Select, NAK, Req_RN and Read.
    harmless = ("00", "01", "1000", "1001", "1010", "11000000", "11000001", "11000010")
    assert all(frame.startswith(harmless) for frame in sent)
    assert not any(frame.startswith("11000010" + "00") for frame in sent)  # nor reads a password
    assert [(bytes(tag.memory), tag.locks) for tag in link.tags] == before


def test_thousands_of_tags_cost_few_more_frames_than_two():
    frame_counts = []
    for size in (2, 3000):
        trace = []
        link = Field(images(tag_list(size, consecutive=True)))
        assert_clean(check_link(link, count=1, trace=trace.append))
        frame_counts.append(sum(line.dir == "down" for line in trace))
    assert frame_counts[1] < 1.1 * frame_counts[0]


@pytest.mark.parametrize(
    "banks",
    [
        pytest.param({"user": ""}, id="no User memory"),
        pytest.param({"user": "0000"}, id="one blank User word"),
        pytest.param({"user": "F00D" * 65}, id="the most User memory"),
        pytest.param({"epc": "0DAD3000" + "0" * 24, "user": "0" * 64}, id="all zeros"),
        pytest.param({"epc": "CE8C3000" + "F" * 24, "user": "F" * 64}, id="all ones"),
        pytest.param({"epc": "968F1000" + "1111222233334444AAAA5555"}, id="a 32-bit EPC"),
        pytest.param({"access": ACCESS_PASSWORD}, id="an access password"),
    ],
)
def test_a_sound_tag_passes_whatever_it_holds(banks):
    report = check_link(FirmwareLink(TagImages.of([image(**banks)])))
    assert_clean(report, ["bank-user"] * (banks.get("user") == ""))
    assert "other-tags" in names(report, Verdict.NOT_RUN)


@pytest.mark.parametrize("word_counts", [(8, 8), (31, 16), (6, 8, 2)], ids=str)
def test_emulated_tags_pass_with_epcs_of_any_length(tmp_path, word_counts):
    rng, path = random.Random(1), tmp_path / "tags.csv"
    epcs = [rng.randbytes(2 * count).hex().upper() for count in word_counts]
    path.write_text("epc,category\n" + "".join(f"{epc},a\n" for epc in epcs))
    report = conformance(api.read_tag_list(path), seed=1)
    assert_clean(report)
    assert sorted(report.tags) == sorted(epcs)


def test_a_tag_that_may_have_files_is_not_asked_for_a_file_type():
    link = FirmwareLink(TagImages.of([image(tid="E220" + TID_BANK[4:])]))
    assert_clean(check_link(link), not_run=["bank-file-type"])


def test_a_tag_that_will_not_be_read_is_judged_on_its_epc():
    make_link = faulty_tag(
        lambda _, frame, sound: None if frame.kind == frames.READ else sound(frame)
    )
    not_run = ["bank-tid", "bank-user", "bank-file-type", "mask-long", "pointer-two-blocks"]
    not_run += ["bank-end", "read-past-end"]
    assert_clean(check_link(make_link(ONE_TAG)), not_run)


@pytest.mark.parametrize("seed", range(3))
def test_earlier_flags_states_and_truncation_do_not_matter(seed):
    rng = random.Random(seed)
    link = FirmwareLink(TagImages.of([image(), BUILT_IN.image(0), BUILT_IN.image(1)]))
    link.exchange(select(0, action=5, mask="").bits)
    for _ in range(seed * 10):
        earlier = select(rng.randrange(5), rng.randrange(8), matching=rng.random() < 0.5)
        link.exchange(earlier.bits)
    link.exchange(select(truncate=1).bits)
    link.exchange(Query(session=seed, q=1).bits)
    assert_clean(check_link(link, count=1))


@pytest.mark.parametrize(
    "there", [[], [image(epc="00000800" + "1" * 24)]], ids=["no tags", "a 16-bit EPC"]
)
def test_no_tag_to_examine_is_not_a_pass(there):
    report = check_link(FirmwareLink(TagImages.of(there)))
    assert not report.passed
    assert names(report, Verdict.FAILED) == ["tags-answer"]
    assert names(report, Verdict.PASSED) == []


def test_a_tag_that_leaves_halfway_does_not_pass_by_silence():
    link = FirmwareLink(ONE_TAG)
    report = check_link(link, progress=lambda done, _: done == 10 and link.tags.clear())
    assert not report.passed
    assert report.checks[11].detail.endswith("Power-up does not bring it back")
    assert {c.verdict for c in report.checks[12:]} == {Verdict.NOT_RUN}


def test_a_fault_that_comes_and_goes_fails_and_is_told_apart():
    lost = []

    def lose_one(frame):
        if not lost and (heard := parsed_select(frame)) and heard.action == 3:
            lost.append(frame)
            return frame[:-1]
        return frame

    report = check_link(Fault(repair=lose_one)(ONE_TAG))
    (failure,) = report.having(Verdict.FAILED)
    assert (failure.name, report.unsteady) == ("action-3-sl", 1)
    assert failure.detail.endswith("it passed when repeated")


def test_the_python_function_is_repeatable_and_its_result_immutable():
    listed = tag_list(4, 4)
    report = conformance(listed, count=1, seed=5, shelf=Shelf(user_memory=False))
    assert_clean(report, ["bank-user"])
    assert report == conformance(listed, count=1, seed=5, shelf=Shelf(user_memory=False))
    assert set(report.tags) < set(listed.epcs)
    with pytest.raises(FrozenInstanceError):
        report.checks[0].verdict = Verdict.FAILED
    with pytest.raises(InputError, match="at least 1"):
        conformance(count=0)


@pytest.mark.parametrize(
    ("pointer", "mask", "expected"),
    [(0x20, "1", True), (0x21, "1", False), (0, "1", None), (0x22, "", False), (0x210, "0", None)],
)
def test_no_outcome_is_expected_of_memory_that_is_unknown_or_may_be_xpc(pointer, mask, expected):
    tag = TagUnderTest("", {Bank.EPC: KnownBank("?" * 0x20 + "10", whole=True)})
    assert tag.matches(Bank.EPC, pointer, mask) is expected


def test_an_epc_longer_than_any_mask_is_selected_by_its_end():
    chosen = TagUnderTest("0" * 123 + "F", {}).select()
    assert chosen.pointer + len(chosen.mask) == 0x20 + 496
    assert chosen.mask.endswith("01111")
