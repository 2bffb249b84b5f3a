"""OPT-C and OPT-S, against firmware tags."""

import math
from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

from reader.options import SurveyOptions
from reader.protocols import opt_c
from reader.protocols.programmable import keys
from tag_emulator.field.field import Field
from tag_emulator.firmware.sampling_tag import READY, SELECTED, UNSELECTED, SamplingTag
from tests.shelves import images, own_value, run_survey, tag_list
from tools.benchmark.references.firmware_link import FirmwareLink
from wire.decode import decode
from wire.errors import InputError
from wire.gen2.commands import Select
from wire.sampling.opt_c import Coarse, Finish, Refine, SurveyStart

both = pytest.mark.parametrize("protocol", ["opt-c", "opt-s"])


def survey(listed, protocol, c, seed=1, link=None, **options):
    trace = []
    link = Field(images(listed)) if link is None else link
    chosen = SurveyOptions(protocol=protocol, c=c, **options)
    return run_survey(listed, link, chosen, seed, trace=trace.append), trace


@both
@settings(max_examples=40)
@given(
    sizes=st.lists(st.integers(1, 90), min_size=1, max_size=4),
    c=st.integers(1, 100),
    consecutive=st.booleans(),
    seed=st.integers(0, 1000),
)
@example(sizes=[1, 5, 6], c=5, consecutive=True, seed=0)
@example(sizes=[150], c=140, consecutive=True, seed=0)
def test_the_tags_hold_orders_one_to_c(protocol, sizes, c, consecutive, seed):
    listed = tag_list(*sizes, consecutive=consecutive, seed=seed)
    link = FirmwareLink(images(listed))
    result, _ = survey(listed, protocol, c, seed, link)
    held = {tag.epc().hex().upper(): tag.cnt for tag in link.tags if tag.sampling_state == READY}
    for category, found in zip(listed.categories, result.categories, strict=True):
        orders = {epc: held[epc] for epc in category.epcs if epc in held}
        assert sorted(orders.values()) == list(range(1, min(c, len(category.epcs)) + 1))
        assert {tag.epc: tag.order for tag in found.sampled} == orders
        assert all(tag.info == own_value(tag.epc) for tag in found.sampled)
    assert {tag.sampling_state for tag in link.tags} <= {READY, UNSELECTED}


def tags_with_hashes(monkeypatch, values):
    """Firmware tags, named by a Select, whose h(t) are the paper's rather than murmur's."""
    link = FirmwareLink(images(tag_list(len(values))))
    by_tag = dict(zip(link.tags, values, strict=True))
    monkeypatch.setattr(SamplingTag, "_hash", lambda tag, step, *_: by_tag[tag][step])
    for frame in (SurveyStart(0), Select(pointer=32, mask="")):
        link.exchange(frame.bits)
    return link


def test_the_papers_twelve_tags(monkeypatch):
    under_r1 = [11, 6, 3, 4, 3, 5, 6, 1, 1, 0, 2, 2]
    under_r2 = [0, 8, 2, 11, 3, 9, 4, 7, 6, 5, 10, 7]
    seed, selected = opt_c.opt_c1(lambda r: np.array([under_r1, under_r2][r]), c=2)
    assert (seed, (selected + 1).tolist()) == (1, [1, 3, 5, 7, 9, 10])

    link = tags_with_hashes(monkeypatch, [[h] for h in under_r2])
    link.exchange(Coarse(seed, 12, 2).bits)
    states = [SELECTED if t in (1, 3, 5, 7, 9, 10) else UNSELECTED for t in range(1, 13)]
    assert [tag.sampling_state for tag in link.tags] == states


def test_the_papers_five_tags(monkeypatch):
    first = [2, 0, 0, 2, 3]
    second = [1, 3, 3, 0]  # ours: the paper's text does not give the second iteration
    refines, ready = opt_c.opt_c2(lambda r, _: np.array([first, second][r]), np.arange(5), c=2)
    assert refines == [Refine(0, "00010"), Refine(1, "1000")]
    assert ready == [4, 3]

    link = tags_with_hashes(monkeypatch, [[0, h] for h in first])
    for frame in (Coarse(0, 5, 2), refines[0]):
        link.exchange(frame.bits)
    assert [(t.sampling_state, t.cnt) for t in link.tags] == [(SELECTED, 1)] * 4 + [(READY, 1)]
    link.exchange(Finish().bits)
    assert [tag.sampling_state for tag in link.tags] == [UNSELECTED] * 4 + [READY]


def uniformity(protocol, n, c, surveys):
    """The chi-square p-value of every ordered sample, over surveys of one fixed list."""
    listed = tag_list(n, consecutive=True)
    field, options = Field(images(listed)), SurveyOptions(protocol=protocol, c=c)
    results = (run_survey(listed, field, options, 11, survey=index) for index in range(surveys))
    counts = Counter(tuple(tag.epc for tag in r.categories[0].sampled) for r in results)
    return chisquare([counts[sample] for sample in permutations(listed.epcs, c)]).pvalue


@pytest.mark.parametrize("protocol", ["opt-c", "opt-s", "select-uniform", "random-select"])
@pytest.mark.parametrize(("n", "c"), [(5, 3), (10, 2)])
def test_every_ordered_sample_is_equally_likely(protocol, n, c):
    assert uniformity(protocol, n, c, surveys=900) > 0.001


def test_a_biased_sampler_fails_the_same_test(monkeypatch):
    # A plausible slip: a seed that leaves the first tag out counts as unsuitable.
    fair = opt_c.opt_c1

    def biased(hash_values, c):
        return fair(lambda r: h if (h := hash_values(r))[0] < 3 else h + 99, c)

    monkeypatch.setattr(opt_c, "opt_c1", biased)
    assert uniformity("opt-c", 10, 2, surveys=900) < 0.001


def test_opt_s_is_uniform_through_its_halving_too():
    listed = tag_list(100, consecutive=True)
    field, options = Field(images(listed)), SurveyOptions(protocol="opt-s", c=70, first_answer=True)
    cells = Counter()
    for index in range(100):
        for tag in run_survey(listed, field, options, 3, survey=index).categories[0].sampled:
            cells[tag.epc, (tag.order - 1) // 14] += 1
    assert chisquare([cells[epc, part] for epc in listed.epcs for part in range(5)]).pvalue > 0.001


def test_f_alone_costs_about_twice_the_bound():
    result, trace = survey(tag_list(*[1000] * 60), "opt-c", 50, first_answer=True)
    vector_bits = sum(len(decode(line.bits).vector) for line in trace if line.frame == "Refine")
    assert vector_bits / (math.log2(math.e) * 50 * 60) == pytest.approx(2.05, abs=0.1)
    assert result.bits.sampling > vector_bits


@pytest.mark.parametrize(
    ("n", "c", "sampling", "before_collection"), [(1000, 50, 1.18, 1.40), (100, 10, 1.25, 1.55)]
)
def test_opt_s_is_near_the_bound(n, c, sampling, before_collection):
    result, trace = survey(tag_list(*[n] * 100), "opt-s", c, first_answer=True, basic_frames=True)
    bound = math.log2(math.e) * c * 100
    assert 1 < result.bits.sampling / bound <= sampling
    assert sum(len(t.bits) for t in trace if t.phase == "sample") / bound <= before_collection


@both
def test_first_answer_stops_at_the_first_tag_that_is_there(protocol):
    listed = tag_list(30, 30)
    whole, _ = survey(listed, protocol, 5)
    gone = {tag.epc for tag in whole.categories[0].sampled[:2]}
    link = FirmwareLink(images(listed))
    link.tags[:] = [tag for tag in link.tags if tag.epc().hex().upper() not in gone]
    result, _ = survey(listed, protocol, 5, link=link, first_answer=True, basic_frames=True)
    assert [[tag.status for tag in category.sampled] for category in result.categories] == [
        ["silent", "silent", "answered", "not-asked", "not-asked"],
        ["answered", "not-asked", "not-asked", "not-asked", "not-asked"],
    ]
    assert (result.missing_rate.silent, result.missing_rate.asked) == (2, 4)


def twin_keys_under(monkeypatch, is_bad):
    real, nonces = keys.tag_keys, []

    def with_twins(epcs, nonce):
        if nonce not in nonces:
            nonces.append(nonce)
        found = real(epcs, nonce)
        if len(epcs) == 4 and is_bad(nonces.index(nonce)):
            found[1] = found[0]
        return found

    monkeypatch.setattr(keys, "tag_keys", with_twins)


@both
def test_two_tags_with_one_key_lead_to_a_new_nonce(protocol, monkeypatch):
    twin_keys_under(monkeypatch, lambda attempt: attempt < 2)
    result, trace = survey(tag_list(3, 4, 5), protocol, 5)
    assert all(tag.answered for category in result.categories for tag in category.sampled)
    assert sum(line.frame in ("SurveyStart", "Roll") for line in trace) == 2


@both
def test_the_search_for_a_nonce_is_bounded(protocol, monkeypatch):
    twin_keys_under(monkeypatch, lambda attempt: True)
    with pytest.raises(InputError, match="'c1' has EPCs that hash alike"):
        survey(tag_list(4), protocol, 4)
