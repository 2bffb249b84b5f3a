import pytest

from tests.shelves import tag_list
from tests.tools.links.examples import require
from tools.benchmark import reply_time
from wire.gen2.commands import QueryRep
from wire.gen2.timing import PROFILES


def test_the_example_answers_a_survey_on_the_cortex_m0_within_t1(tmp_path):
    require("arm-none-eabi-gcc")
    require("qemu-system-arm")
    runs, _ = reply_time.survey_runs(tag_list(9, 3))
    measured = reply_time.measure(runs, tmp_path)
    # Order 1 answers the Roll, order 2 the QueryRep, and the last category's first tag its Collect.
    assert [work.replies for _, work in measured] == [True, False, False, True, False, True]
    profile = PROFILES["dense-m4"]
    assert all(work.ready_us(frame, profile, 16) < profile.t1_us for frame, work in measured)


def test_work_that_outlasts_a_bit_delays_the_reply():
    # Four data-0s end at 20, 40, 60 and 80 us, and the frame's end shows at 120.
    def ready_us(*cycles):
        return reply_time.Work(cycles=list(cycles)).ready_us(QueryRep(), PROFILES["dense-m4"], 1)

    assert ready_us(0, 5, 5, 5, 5, 7) == pytest.approx(40 + 7)
    assert ready_us(0, 100, 5, 5, 5, 7) == pytest.approx(20 + 122 - 80)
