from collections import Counter
from itertools import combinations

import pytest
from scipy.stats import chisquare

from tests.shelves import drawn, tag_list
from tools.api import Shelf, SurveyOptions, generate, sample
from wire.bits import Bits, hex_bits
from wire.errors import FrameError
from wire.framing.crc import CRC16
from wire.gen2.replies import parse_epc
from wire.sampling.roll import Call, Recall

# Like a store's: small, and of a different size from the last.
UNEVEN = tag_list(*[1 + 7 * number % 27 for number in range(120)])
# Under dense-m4, from Gen2's timing: a frame-sync of 92.5 us, a data-0 of 20 and a data-1 of 40;
# T1 of 60 us; a preamble of 10 bits and a dummy bit, at 14.6 us each; T2 of 11 us.
REPORT_US = 92.5 + 4 * 20 + 60 + (11 + 48) * 14.6 + 11
READING_US = 4 * (92.5 + 60 + 11 * 14.6 + 11) + (16 + 128 + 32 + 65) * 14.6 + 3490


@pytest.mark.parametrize(("first_answer", "limit"), [(False, 1.15), (True, 1.6)])
def test_opt_s_is_close_to_its_floor_for_no_more_sampling_bits(first_answer, limit):
    options = {"protocol": "opt-s", "first_answer": first_answer}
    result = sample(UNEVEN, SurveyOptions(**options), seed=1)
    basic = sample(UNEVEN, SurveyOptions(basic_frames=True, **options), seed=1)
    reports = sum(1 if first_answer else min(5, len(c.epcs)) for c in UNEVEN.categories)
    assert result.seconds.floor == pytest.approx(reports * REPORT_US / 1e6, rel=0.001)
    assert result.seconds.floor < result.seconds.air <= limit * result.seconds.floor
    assert result.bits.lower_bound == pytest.approx(reports * 1.4427, rel=0.001)
    assert result.bits.sampling <= basic.bits.sampling


def test_the_floor_of_ordinary_tags_is_a_singulation_and_a_read_of_each_that_is_there():
    options, shelf = SurveyOptions(protocol="select-stride"), Shelf(missing=0.3)
    result = sample(tag_list(20, 20), options, seed=1, shelf=shelf)
    answers = sum(tag.answered for tag in drawn(result))
    assert result.seconds.floor == pytest.approx(answers * READING_US / 1e6, rel=0.02)


@pytest.mark.parametrize("there", [5, 3, 1])
def test_drawing_only_where_tags_are_silent_is_uniform(there):
    """With one tag in five there, most samples are finished by a whole draw."""
    listed = tag_list(*[5] * 700)
    field = type(listed).of(*(type(c)(c.name, c.id, c.epcs[:there]) for c in listed.categories))
    options = SurveyOptions(protocol="opt-s", c=3, first_answer=True)
    result = sample(listed, options, seed=1, shelf=Shelf(field=field))
    places = [
        [category.epcs.index(tag.epc) for tag in each.sampled]
        for category, each in zip(listed.categories, result.categories, strict=True)
    ]
    samples = Counter(tuple(sorted(each)) for each in places)
    assert set(samples) == set(combinations(range(5), 3))
    assert chisquare(list(samples.values())).pvalue > 0.001
    for order in range(3):
        assert chisquare(list(Counter(each[order] for each in places).values())).pvalue > 0.001
    assert [each.answered for each in result.categories] == [min(p) < there for p in places]


def test_a_recall_is_laid_out_as_documented():
    frame = Recall(1, (Call(2, "101"), Call(1, "000")))
    # Two calls of three bits; a step of +2 is the gamma code of 4, and one of -1 that of 3.
    assert frame.bits[:-16].to01() == f"{0xE007:016b}{1:032b}" + "010011" + "00100101" + "011000"
    with pytest.raises(FrameError, match="equally long"):
        Recall(1, (Call(2, "101"), Call(1, "00")))


@pytest.mark.parametrize("epc_only", [False, True])
@pytest.mark.parametrize("shelf", [Shelf(), Shelf(missing=0.2, burst=0.05, capture=0.3)])
def test_truncated_replies_give_the_same_answers(epc_only, shelf):
    listed, results = generate(8, 20, kind="sgtin", seed=1), []
    for truncate in (False, True):
        trace = []
        options = SurveyOptions(protocol="select-stride", c=8, epc_only=epc_only, truncate=truncate)
        results.append(sample(listed, options, seed=1, shelf=shelf, trace=trace.append))
    whole, cut = results
    assert cut.categories == whole.categories
    assert min(len(line.bits) for line in trace if line.frame == "EPC") <= 5 + 38 + 16
    assert cut.seconds.air < whole.seconds.air or shelf.burst


def test_a_tag_may_answer_a_truncating_select_either_way():
    epc = "3034257BF7194E4000001A85"
    bits = hex_bits(epc)
    for body in ("00000" + bits[58:], hex_bits("3000") + bits):
        assert parse_epc(CRC16.append(Bits(body)), bits[:58]).epc == epc
    with pytest.raises(FrameError, match="wrong length"):
        parse_epc(CRC16.append(Bits("00000" + bits[50:])), bits[:58])
