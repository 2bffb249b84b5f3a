"""Numbers that are kept in too few bits: a mutant at every width, and the odds of a false alarm."""

from math import comb

import pytest

from tag_emulator.firmware import frames
from tag_emulator.firmware.states import ACKNOWLEDGED, REPLY, SECURED
from tests.tag_emulator.rig import image
from tests.tools.conformance import broken_tags as broken
from tools.benchmark.references.firmware_link import FirmwareLink
from tools.conformance.checks.numbers import (
    RN16_COUNT,
    ROUND_COUNT,
    ROUND_COUNT_IN_FULL,
    SLOTS_HEARD,
    SLOTS_HEARD_IN_FULL,
)
from tools.conformance.results import Verdict
from tools.conformance.suite import check_link
from wire.tags.images import TagImages

ONE_TAG = TagImages.of([image()])


def failed(fault, *only):
    report = check_link(fault(ONE_TAG), only=only)
    assert not report.unsteady
    return {check.name: check.detail for check in report.having(Verdict.FAILED)}


@pytest.mark.parametrize("width", range(8, 33))
def test_a_pointer_that_wraps_at_any_width_is_caught(width):
    name = "pointer-two-blocks" if width < 14 else "pointer-three-blocks"
    assert list(failed(broken.pointer_of_bits(width), "pointer-t*")) == [name]
    assert list(failed(broken.field_of_bits(frames.READ, 1, width), "read-*")) == ["read-past-end"]


@pytest.mark.parametrize("width", range(8, 33))
def test_a_guard_that_fails_at_one_width_alone_is_caught(width):
    fault = broken.when(lambda s: s.pointer >> width == 1, pointer=lambda s: s.pointer % 256)
    assert len(failed(fault, "pointer-t*")) == 1


@pytest.mark.parametrize("width", [8, 12, 15, 16, 24, 31, 32])
def test_a_mask_whose_end_wraps_round_is_caught(width):
    (detail,) = failed(broken.end_of_bits(width), "pointer-t*").values()
    assert f"past bit 2^{width}," in detail


@pytest.mark.parametrize("width", [4, 5, 6, 7])
def test_a_word_count_that_is_cut_short_is_caught(width):
    assert list(failed(broken.field_of_bits(frames.READ, 2, width), "read-*")) == ["read-past-end"]


@pytest.mark.parametrize(
    "fault",
    [broken.slot_of_bits(4), broken.slot_of_bits(10), broken.field_of_bits(frames.QUERY, 6, 3)],
    ids=["4 bits", "10 bits", "Q of 3 bits"],
)
def test_a_slot_counter_that_is_cut_short_is_caught(fault):
    assert list(failed(fault, "slot-*")) == ["slot-counter"]


def test_a_longer_slot_counter_is_caught_when_the_check_is_named_and_else_is_said_to_be_unchecked():
    (check,) = check_link(broken.slot_of_bits(11)(ONE_TAG), only="slot-*").checks
    assert (check.verdict, "--only slot-counter" in check.detail) == (Verdict.PASSED, True)
    assert list(failed(broken.slot_of_bits(11), "slot-counter")) == ["slot-counter"]
    (check,) = check_link(FirmwareLink(ONE_TAG), only="slot-counter").checks
    assert (check.verdict, check.detail) == (Verdict.PASSED, None)
    assert SLOTS_HEARD_IN_FULL >= 2**14  # every slot that 14 bits can hold


@pytest.mark.parametrize("bit", [0, 7, 8, 15])
@pytest.mark.parametrize(
    ("kind", "state"),
    [(frames.ACK, REPLY), (frames.REQ_RN, ACKNOWLEDGED), (frames.REQ_RN, SECURED)],
)
def test_a_bit_of_an_rn16_or_a_handle_that_is_not_compared_is_caught(bit, kind, state):
    assert list(failed(broken.overlooks_bit(bit, kind, state), "rn16-*")) == ["rn16-compared"]


@pytest.mark.parametrize("mask", [0x00FF, 0xFF00, 0x7FFF])
def test_a_crc_residue_that_is_compared_in_part_is_caught(mask):
    assert list(failed(broken.residue_of_bits(mask), "ignore-bad-crc")) == ["ignore-bad-crc"]


def test_a_stuck_bit_in_the_handle_alone_is_named():
    (detail,) = failed(broken.handles(lambda number: number & 0x7FFF), "rn16-bits").values()
    assert "bit 15 is always 0" in detail


@pytest.mark.parametrize("bit", range(16))
@pytest.mark.parametrize("value", [0, 1])
def test_any_one_stuck_bit_of_an_rn16_is_named(bit, value):
    fault = broken.rn16s(lambda number: number & ~(1 << bit) | value << bit)
    assert f"bit {bit} is always {value}" in failed(fault, "rn16-bits")["rn16-bits"]


def test_a_byte_sent_twice_and_a_stuck_bit_in_req_rn_alone_are_named():
    twice = failed(broken.rn16s(lambda number: (number & 0xFF) * 0x101), "rn16-bits")
    assert "bit 8 always follows from bit 0" in twice["rn16-bits"]
    covers = failed(broken.covers(lambda number: number & 0x7FFF), "rn16-bits")
    assert "replies to Req_RN" in covers["rn16-bits"]


def test_a_sound_tag_fails_by_bad_luck_in_under_one_run_of_10_000_even_of_1_000_tags():
    # 6.3.2.7: the rarer half of all values still has at least 0.8 / 2 of the chance.
    stuck_or_copied = 2 * (16 + comb(16, 2)) * (1 - 0.8 / 2) ** RN16_COUNT
    early_slots = (1.25 * SLOTS_HEARD / 2**15) ** ROUND_COUNT
    assert 1000 * (3 * stuck_or_copied + early_slots) < 1 / 10_000
    first_half = 1 - 0.8 * (2**15 - SLOTS_HEARD_IN_FULL) / 2**15
    assert 20 * first_half**ROUND_COUNT_IN_FULL < 1 / 10_000


def test_sound_tags_pass_under_many_seeds():
    link = FirmwareLink(ONE_TAG)
    for seed in range(30):
        link.seed(seed)
        report = check_link(link, only=["rn16-bits", "slot-*"])
        assert [check.verdict for check in report.checks] == [Verdict.PASSED] * 2
