import pytest

from tests.c_builds import require_uno
from tests.shelves import tag_list
from tests.tools.links.examples import require
from tools.benchmark import reply_time
from wire.gen2.commands import QueryRep
from wire.gen2.timing import PROFILES


@pytest.fixture(scope="module")
def runs():
    survey, _ = reply_time.survey_runs(tag_list(9, 3))
    return [*survey, reply_time.singulation(survey[0].epc)]


def waits_us(runs, works):
    """For each kind of frame, the longest wait for a reply at 16 MHz."""
    # Order 1 answers the Roll, order 2 the QueryRep, and the last category's first tag its Collect.
    assert [work.replies for work in works] == [True, False, False, True, False, True, *[True] * 4]
    frames = [frame for run in runs for frame in run.frames]
    pairs = [(frame, work) for frame, work in zip(frames, works, strict=True) if work.replies]
    return {frame.NAME: work.ready_us(frame, PROFILES["dense-m4"], 16) for frame, work in pairs}


def test_the_c_tag_answers_on_the_cortex_m0_within_t1(runs, tmp_path):
    require("arm-none-eabi-gcc")
    require("qemu-system-arm")
    fast, slow = reply_time.on_cortex_m0(runs, tmp_path)
    assert max(waits_us(runs, fast).values()) < PROFILES["dense-m4"].t1_us
    assert max(waits_us(runs, slow).values()) < PROFILES["dense-m4"].t1_limits_us[1]
    extra_cycles = sum(slow[0].cycles) - sum(fast[0].cycles)
    assert (extra_cycles > 0, extra_cycles % 31) == (True, 0)


def test_the_c_tag_answers_on_the_avr_within_t1(runs, tmp_path):
    require_uno()
    waits = waits_us(runs, reply_time.on_avr(runs, tmp_path))
    assert max(waits.values()) < PROFILES["dense-m4"].t1_limits_us[1]


def test_work_that_outlasts_a_bit_delays_the_reply():
    # Four data-0s end at 20, 40, 60 and 80 us, and the frame's end shows at 120.
    def ready_us(*cycles):
        return reply_time.Work(cycles=list(cycles)).ready_us(QueryRep(), PROFILES["dense-m4"], 1)

    assert ready_us(0, 5, 5, 5, 5, 7) == pytest.approx(40 + 7)
    assert ready_us(0, 100, 5, 5, 5, 7) == pytest.approx(20 + 122 - 80)
