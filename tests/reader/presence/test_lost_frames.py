from dataclasses import replace

import pytest

from tag_emulator.field.field import Field
from tests.boards import PATIENT, served
from tests.shelves import drawn, images, own_value, run_survey, tag_list
from tools.api import LinkOptions, Shelf, SurveyOptions, sample
from tools.benchmark.real_air import NOISY_AIR, REAL_AIR, score
from tools.shelf.stocking import make_field
from wire.errors import LinkError

SHELF = tag_list(*[20] * 150)
SMALL = tag_list(*[20] * 25)
RECOVERING = ["opt-c", "opt-s", "select-stride"]
every_kind = pytest.mark.parametrize("protocol", RECOVERING)


@pytest.mark.parametrize("protocol", [*RECOVERING, "select-uniform"])
def test_real_air_costs_few_answers_and_under_twice_the_time(protocol):
    total = score(SHELF, SurveyOptions(protocol=protocol), REAL_AIR, [1])
    assert total.answered >= 0.995 * total.reachable
    assert total.rate_errors[0] <= 0.03
    assert total.air_ratios[0] <= 2
    assert total.wrong == 0


@pytest.mark.parametrize("basic_frames", [False, True])
@pytest.mark.parametrize("protocol", ["opt-c", "opt-s"])
def test_small_categories_answer_under_bit_errors_and_loss(protocol, basic_frames):
    options = SurveyOptions(protocol=protocol, basic_frames=basic_frames)
    # A draw that is repeated meets the same strays again.
    shelf = replace(NOISY_AIR, strays=0) if basic_frames else NOISY_AIR
    total = score(tag_list(*[1, 2, 9] * 30), options, shelf, [1])
    assert (total.answered, total.wrong) == (total.reachable, 0)


@pytest.mark.parametrize("missing", [0.2, 0.9])
@pytest.mark.parametrize(
    "options",
    [{"protocol": name} for name in RECOVERING]
    + [{"protocol": "opt-c", "basic_frames": True}, {"protocol": "opt-s", "first_answer": True}],
)
def test_clean_air_pays_at_most_a_tenth(options, missing):
    total = score(tag_list(*[20] * 60), SurveyOptions(**options), Shelf(missing=missing), [1])
    assert total.air_ratios[0] <= 1.1
    assert total.rate_errors == (pytest.approx(0),)


@pytest.mark.parametrize("basic_frames", [False, True])
def test_strays_are_not_taken_for_bad_air(basic_frames):
    options = SurveyOptions(protocol="opt-s", basic_frames=basic_frames)
    result = sample(SMALL, options, seed=1, shelf=Shelf(strays=0.3, missing=0.2))
    assert result.missing_rate
    assert basic_frames or {tag.status for tag in drawn(result)} == {"answered", "silent"}


@every_kind
def test_the_sample_and_its_bits_are_those_of_clean_air_and_all_else_is_counted(protocol):
    options, trace = SurveyOptions(protocol=protocol), []
    clean = sample(SMALL, options, seed=2)
    rough = sample(SMALL, options, seed=2, shelf=REAL_AIR, trace=trace.append)
    assert [tag.epc for tag in drawn(rough)] == [tag.epc for tag in drawn(clean)]
    assert rough.bits.sampling == clean.bits.sampling
    assert rough.bits.downlink + rough.bits.uplink == sum(len(line.bits) for line in trace)


class Jammed(Field):
    """Every tag misses one frame, or else the link fails at it."""

    def __init__(self, tag_images, number, fails=False):
        super().__init__(tag_images)
        self.left, self.fails = number + 1, fails

    def exchange(self, frame):
        self.left -= 1
        if self.fails and not self.left:
            raise LinkError("unplugged")
        return super().exchange(frame) if self.left else None


@pytest.mark.parametrize("basic_frames", [False, True])
@pytest.mark.parametrize("protocol", ["opt-c", "opt-s"])
def test_no_one_lost_frame_costs_a_category(protocol, basic_frames):
    listed = tag_list(12, 12, 12, 12)
    options = SurveyOptions(protocol=protocol, basic_frames=basic_frames)
    for number in range(25):
        result = run_survey(listed, Jammed(images(listed), number), options, 5)
        assert result.complete
        assert all(tag.info == own_value(tag.epc) for tag in drawn(result) if tag.answered)
        if number == 0:  # the frame with the nonce
            assert result.missing_rate.silent == 0


@pytest.mark.parametrize("options", [{}, {"first_answer": True}, {"protocol": "opt-c"}])
def test_a_link_that_fails_loses_no_answer(options):
    options, listed = SurveyOptions(**{"protocol": "opt-s"} | options), tag_list(*[6] * 8)
    there = images(tag_list(*[6, 1] * 4))
    for number in range(1, 12):
        trace = []
        result = run_survey(listed, Jammed(there, number, True), options, 1, trace=trace.append)
        if result.error and options.protocol == "opt-s":
            assert sum(t.answered for t in drawn(result)) == sum(t.dir == "up" for t in trace)
        assert result.error or sum(line.dir == "down" for line in trace) <= number


@pytest.mark.parametrize("air", [{"burst": 1}, {"burst": 0.85}, {"loss": 0.85}, {"ber": 0.03}])
@pytest.mark.parametrize("protocol", [*RECOVERING, "read-all"])
def test_air_that_is_too_bad_gives_no_missing_rate_and_says_so(protocol, air):
    listed = tag_list(*[8] * 25)
    result = sample(listed, SurveyOptions(protocol=protocol), seed=1, shelf=Shelf(**air))
    assert result.missing_rate is None
    assert any("too bad to tell" in warning for warning in result.warnings)


@pytest.mark.parametrize("protocol", RECOVERING)
def test_total_silence_suggests_that_the_tags_may_lack_our_frames(protocol):
    result = sample(SMALL, SurveyOptions(protocol=protocol), seed=1, shelf=Shelf(burst=1))
    hinted = any("--protocol select-uniform --epc-only" in each for each in result.warnings)
    assert hinted == protocol.startswith("opt")


@every_kind
def test_dropouts_alone_are_noticed(protocol):
    total = score(tag_list(*[20] * 100), SurveyOptions(protocol=protocol), Shelf(dropout=0.2), [1])
    assert total.rate_errors[0] <= 0.005


@pytest.mark.parametrize("protocol", ["read-all", "select-uniform", "opt-s"])
def test_a_stronger_tag_that_always_wins_hides_no_other(protocol):
    result = sample(
        tag_list(30, 30), SurveyOptions(protocol=protocol), shelf=Shelf(capture=1), seed=1
    )
    assert all(tag.answered for tag in drawn(result))


@every_kind
def test_a_serial_server_gives_loopbacks_trace_in_real_air(protocol):
    listed, options = tag_list(*[10] * 5), SurveyOptions(protocol=protocol)
    shelf, trace, expected = replace(REAL_AIR, burst=0.15), [], []
    sample(listed, options, seed=4, shelf=shelf, trace=expected.append)
    with served(make_field(listed, shelf, 4)) as name:
        link = LinkOptions(urls=(name,), timeout=PATIENT)
        sample(listed, options, seed=4, link=link, trace=trace.append)
    assert trace == expected
