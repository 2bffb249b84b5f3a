"""Tags that lack things: each lack is named once, and nothing passes untried."""

from dataclasses import replace

import pytest

from tag_emulator.firmware import frames
from tag_emulator.firmware.memory import bank_start
from tests.tag_emulator.rig import EPC_BANK, TID_BANK, USER_BANK, image, with_crc
from tests.tools.conformance.broken_tags import (
    BROKEN,
    Fault,
    faulty_tag,
    misreads,
    never_matches,
    when,
)
from tools.benchmark.references.firmware_link import FirmwareLink
from tools.conformance.results import Verdict
from tools.conformance.suite import BUILT_IN_TAGS, check_link
from tools.shelf.options import Shelf
from tools.shelf.stocking import stock
from wire.bits import Bits, hex_bits
from wire.errors import InputError
from wire.gen2.commands import Nak, QueryAdjust, Read, ReqRn
from wire.link import Reply
from wire.tags.images import TagImages

ONE_TAG = TagImages.of([image()])
EVERYTHING = {"epc": EPC_BANK, "tid": TID_BANK, "user": USER_BANK}


def without(command, make_link=FirmwareLink, images=ONE_TAG):
    link = make_link(images)
    sound = link.exchange
    link.exchange = lambda frame: None if frame.to01().startswith(command.CODE) else sound(frame)
    return link


def verdicts(link, **options):
    return {check.name: check for check in check_link(link, count=1, **options).checks}


def having(checks, verdict):
    return [name for name, check in checks.items() if check.verdict is verdict]


def ignoring(condition):
    return misreads(lambda s: [] if condition(s) else s)(ONE_TAG)


LACKING = {
    "Req_RN": (lambda: without(ReqRn), "req-rn", "state-open-or-secured"),
    "NAK": (lambda: without(Nak), "nak", "state-arbitrate"),
    "Select": (lambda: ignoring(lambda s: True), "mask-match", "mask-mismatch"),
    "Truncate": (lambda: when(bool, truncate=0)(ONE_TAG), "truncate-reply", "truncate-no-match"),
    "action 3": (lambda: ignoring(lambda s: s.action == 3), "action-3-sl", "action-3-s1"),
    "sessions": (lambda: ignoring(lambda s: s.target < 4), "session-flag", "action-1-s3"),
    "S2": (lambda: ignoring(lambda s: s.target == 2), "action-0-s2", "action-1-s2"),
    "EBV": (
        lambda: ignoring(lambda s: s.pointer > 127),
        "pointer-two-blocks",
        "pointer-three-blocks",
    ),
}


@pytest.mark.parametrize("feature", LACKING)
def test_a_missing_feature_fails_once_and_what_needs_it_is_not_run(feature):
    make_link, failure, dependent = LACKING[feature]
    checks = verdicts(make_link())
    assert having(checks, Verdict.FAILED) == [failure]
    assert checks[dependent].verdict is Verdict.NOT_RUN
    assert failure in checks[dependent].detail


@pytest.mark.parametrize(
    ("make_link", "failure", "partial"),
    [
        (lambda: without(QueryAdjust), "query-adjust", "state-reply"),
        (lambda: ignoring(lambda s: s.bank == 3), "bank-user", "bank-end"),
        (lambda: ignoring(lambda s: len(s.mask) % 16), "mask-bit-length", "truncate-reply"),
    ],
)
def test_a_check_goes_on_without_the_cases_that_need_what_is_missing(make_link, failure, partial):
    checks = verdicts(make_link())
    assert having(checks, Verdict.FAILED) == [failure]
    assert checks[partial].verdict is Verdict.PASSED
    assert checks[partial].detail == f"some cases were left out: {failure} must pass first"


def test_the_missing_command_is_named():
    checks = verdicts(without(ReqRn))
    assert checks["req-rn"].detail.endswith("it does not answer Req_RN")
    assert "no handle for Req_RN; state it with --memory" in checks["bank-tid"].detail


def test_a_tag_that_takes_one_length_of_mask_is_told_which():
    checks = verdicts(ignoring(lambda s: len(s.mask) != 16))
    assert "it takes those of 16)" in checks["mask-match"].detail
    assert having(checks, Verdict.FAILED) == ["mask-match"]
    assert len(checks["mask-match"].frames) < 15


def test_the_ack_reply_is_enough_to_catch_a_short_comparison_but_not_to_pass_a_long_one():
    short = verdicts(without(ReqRn, BROKEN["only 96 bits compared"][1]))
    sound = verdicts(without(ReqRn))
    assert (short["mask-long"].verdict, sound["mask-long"].verdict) == ("failed", "not run")
    assert sound["stored-crc-and-pc"].verdict is Verdict.PASSED


@pytest.mark.parametrize("fault", ["Length has seven bits", "TID and User swapped"])
def test_stated_memory_finds_faults(fault):
    name, make_link = BROKEN[fault]
    assert name in having(verdicts(without(Read, make_link), memory=EVERYTHING), Verdict.FAILED)


def test_stated_memory_lets_every_check_of_memory_run():
    memory = EVERYTHING | {"user": "0000", f"{EPC_BANK[8:]}:user": USER_BANK}
    checks = verdicts(without(Read), memory=memory)
    assert having(checks, Verdict.NOT_RUN) == ["other-tags", "read-past-end"]
    assert having(checks, Verdict.FAILED) == []


def test_a_bank_that_goes_on_has_no_known_end():
    checks = verdicts(without(Read), memory={"tid": TID_BANK[:8] + "..."})
    assert (checks["bank-tid"].verdict, checks["bank-end"].verdict) == ("passed", "not run")


@pytest.mark.parametrize(
    ("memory", "message"),
    [
        ({"reserved": "0000"}, "write epc, tid or user"),
        ({"tid": "E20"}, "four hex digits"),
        ({"tid": "E280"}, "say otherwise, from bit 0x8"),
        ({"user": ""}, "say otherwise, from bit 0x0"),
        ({"ABCD:tid": TID_BANK}, "names ABCD"),
    ],
)
def test_stated_memory_that_cannot_be_right_is_refused(memory, message):
    with pytest.raises(InputError, match=message):
        check_link(FirmwareLink(ONE_TAG), memory=memory)


def test_a_computed_umi_may_be_left_out_of_stored_crc():
    # StoredCRC is that of PC 3000, which the tag sends as 3400 (6.3.2.1.2.1).
    sent = Reply(Bits(with_crc(hex_bits("3400" + EPC_BANK[8:]))))
    fault = Fault(
        garble=lambda _, reply: sent if reply and len(reply.bits) == 128 else reply,
        misread=lambda s: replace(s, mask=_without_umi(s)) if s.bank == 1 else s,
    )
    checks = verdicts(without(Read, fault))
    assert checks["stored-crc-and-pc"].verdict is checks["stored-crc"].verdict is Verdict.PASSED


@pytest.mark.parametrize("crc", ["0000", "BEEF"])
def test_a_wrong_stored_crc_is_found_by_masks_if_it_cannot_be_read(crc):
    def holds_it(tag, frame, sound):
        start = bank_start(tag, 1) // 8
        tag.memory[start : start + 2] = bytes.fromhex(crc)
        return sound(frame)

    checks = verdicts(without(Read, faulty_tag(holds_it)))
    assert having(checks, Verdict.FAILED) == ["stored-crc"]
    # 1835 is Table F.2's.
    assert f"is {crc}, but the CRC-16 of its PC and EPC is 1835" in checks["stored-crc"].detail


def _without_umi(select):
    at, mask = 0x15 - select.pointer, select.mask
    return mask[:at] + "10"[int(mask[at])] + mask[at + 1 :] if 0 <= at < len(mask) else mask


def test_a_read_that_contradicts_ack_is_not_believed():
    def garble(frame, reply):
        if not frame.to01().startswith(Read.CODE):
            return reply
        return Reply(Bits(with_crc("0" + "01" * 64 + frame[-32:-16].to01())))

    checks = verdicts(Fault(garble=garble)(ONE_TAG))
    assert having(checks, Verdict.FAILED) == ["read-past-end"]  # and no check of Select
    assert "Read gives an EPC other than ACK's" in checks["bank-tid"].detail


@pytest.mark.parametrize("error", [None, "00000011", "00001111"])
def test_a_tag_that_cannot_read_to_a_banks_end_is_read_by_the_word(error):
    def garble(frame, reply):
        if not frame.to01().startswith(Read.CODE) or Read.parse(frame).word_count:
            return reply
        return error and Reply(Bits(with_crc("1" + error + frame[-32:-16].to01())))

    checks = verdicts(Fault(garble=garble)(ONE_TAG))
    assert having(checks, Verdict.FAILED) == []
    assert having(checks, Verdict.NOT_RUN) == ["other-tags"]


def test_a_read_that_wraps_round_is_not_blamed_on_select():
    def repair(frame):
        if not frame.to01().startswith(Read.CODE):
            return frame
        read = Read.parse(frame)
        return Read(read.bank, 0, read.word_count, read.handle).bits

    checks = verdicts(Fault(repair=repair)(ONE_TAG))
    assert having(checks, Verdict.FAILED) == ["read-past-end"]
    assert "Read gives words that cannot exist" in checks["bank-tid"].detail


def test_a_fault_of_stored_crc_is_not_taken_for_one_of_long_masks():
    link = never_matches(lambda s: s.bank == 1 and s.pointer < 16 and s.mask)(ONE_TAG)
    assert having(verdicts(link), Verdict.FAILED) == ["stored-crc-and-pc"]


def test_a_tag_whose_flags_do_not_outlast_power_is_judged_on_truncation_alone():
    def forgetful(tag, unpowered_ms):
        tag.flags = tag.truncate_at = 0
        tag.leave_round()

    make_link = faulty_tag(power_up=forgetful)
    assert verdicts(make_link(ONE_TAG))["truncate-power-up"].verdict is Verdict.PASSED
    crowd = make_link(stock(BUILT_IN_TAGS, Shelf(), 0))
    assert verdicts(crowd)["truncate-power-up"].verdict is Verdict.NOT_RUN


def test_a_singulation_that_fails_is_explained():
    mute = faulty_tag(lambda _, frame, sound: None if frame.kind == frames.ACK else sound(frame))
    first = verdicts(mute(ONE_TAG))["tags-answer"]
    assert first.detail.endswith("ACK got no reply")
    assert [len(frame) for frame in first.frames] == [22, 18, 4]
