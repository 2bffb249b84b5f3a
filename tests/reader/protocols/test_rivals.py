"""TPS and ACS, against emulated tags."""

from collections import Counter
from dataclasses import replace
from itertools import permutations
from math import e, log2

import mmh3
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

from reader.lists.tag_list import Category, TagList
from reader.options import SurveyOptions
from reader.protocols.programmable.keys import Keys
from reader.result import Status
from tag_emulator.field.field import Field
from tag_emulator.firmware import frames
from tag_emulator.firmware.sampling_tag import READY
from tests.shelves import images, own_value, run_survey, tag_list, write_list
from wire.bits import Bits
from wire.decode import decode
from wire.gen2.commands import QueryRep
from wire.sampling.opt_c import Collect
from wire.sampling.rivals import Tps

BOTH = pytest.mark.parametrize("protocol", ["tps", "acs"])


def survey(listed, protocol, c, *, field=None, seed=1, number=0, **options):
    """The result, the field afterwards, and the frames that carried vectors."""
    field = Field(images(listed)) if field is None else field
    lines = []
    chosen = SurveyOptions(protocol=protocol, c=c, recovery=False, **options)
    result = run_survey(listed, field, chosen, seed, survey=number, trace=lines.append)
    assert sum(len(line.bits) for line in lines) == result.bits.downlink + result.bits.uplink
    return result, field, [line.bits for line in lines if line.frame.endswith("Vectors")]


def held(listed, field):
    """Each ready tag's order, as the tag holds it."""
    tags = field._sampling
    return {listed.epcs[i]: int(tags.cnt[i]) for i in np.flatnonzero(tags.state == READY)}


def planned(result):
    return {tag.epc: tag.order for category in result.categories for tag in category.sampled}


def assert_exact(listed, field, result, c):
    orders = held(listed, field)
    assert orders == planned(result)
    for category in listed.categories:
        wanted = min(category.sample_size or c, len(category.epcs))
        found = sorted(orders[epc] for epc in category.epcs if epc in orders)
        assert found == list(range(1, wanted + 1))


@BOTH
@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(st.integers(1, 150), st.none() | st.integers(1, 200)), min_size=1, max_size=6
    ),
    st.integers(1, 160),
    st.booleans(),
    st.integers(0, 2**32),
)
@example([(1, None)], 1, False, 0)
@example([(2, None), (1, None), (150, None)], 150, True, 0)
def test_tags_hold_exactly_the_orders_1_to_c(protocol, shapes, c, consecutive, seed):
    plain = tag_list(*(n for n, _ in shapes), consecutive=consecutive).categories
    ids = np.random.default_rng(seed).choice(65_535, len(plain), replace=False) + 1
    listed = TagList.of(
        *(
            replace(category, id=int(number), sample_size=own_c)
            for category, number, (_, own_c) in zip(plain, ids, shapes, strict=True)
        )
    )
    result, field, _ = survey(listed, protocol, c, seed=seed)
    assert_exact(listed, field, result, c)
    assert all(t.info == own_value(t.epc) for each in result.categories for t in each.sampled)


@BOTH
def test_every_ordered_sample_of_consecutive_epcs_is_equally_likely(protocol):
    listed = tag_list(*[4] * 10, consecutive=True)
    field, counts = Field(images(listed)), Counter()
    for number in range(120):
        survey(listed, protocol, 2, field=field, number=number, first_answer=True)
        orders = held(listed, field)
        for category in listed.categories:
            by_order = {orders.get(epc): index for index, epc in enumerate(category.epcs)}
            counts[by_order[1], by_order[2]] += 1
    assert chisquare([counts[pair] for pair in permutations(range(4), 2)]).pvalue > 0.01


def test_a_tag_that_only_hashes_and_counts_ones_finds_its_order():
    def murmur(word, seed):
        return mmh3.hash(word.to_bytes(4, "little"), seed, signed=False)

    def place(key, step, vectors, size):
        ones = 0
        for seed, vector in enumerate(vectors):
            slot = murmur(step << 18 | seed, key) % (size - ones)
            if vector[slot : slot + 1] == "1":
                return ones + vector[: slot + 1].count("1")
            ones += vector.count("1")
        return None

    listed, lines, orders = tag_list(30, 9, 12, 50), [], {}
    options = SurveyOptions(protocol="tps", c=9)
    result = run_survey(listed, Field(images(listed)), options, 3, trace=lines.append)
    nonce, batch = decode(lines[0].bits).nonce, decode(lines[1].bits).batch
    for category in listed.categories:
        draw = batch.draws[place(murmur(category.id, nonce), 0, batch.ordering, 4) - 1]
        for epc in category.epcs:
            key = mmh3.hash(bytes.fromhex(epc), nonce, signed=False)
            if order := place(key, 1, draw.vectors, draw.size):
                orders[epc] = order
    assert orders == planned(result)


def test_a_tag_costs_e_slots_and_acs_pays_only_their_entropy():
    listed = tag_list(*[1000] * 40)
    (tps, _, plain), (acs, _, compressed) = (
        survey(listed, protocol, 100, first_answer=True) for protocol in ("tps", "acs")
    )
    entropy = log2(e) / e - (1 - 1 / e) * log2(1 - 1 / e)
    assert tps.bits.sampling == pytest.approx(e * 40 * 101, rel=0.04)
    assert acs.bits.sampling / tps.bits.sampling == pytest.approx(entropy, abs=0.01)
    assert [decode(bits).batch for bits in plain] == [decode(bits).batch for bits in compressed]
    assert all(frames.parse(bits.tobytes(), len(bits)) is None for bits in plain + compressed)


@BOTH
@pytest.mark.parametrize(("n", "c"), [(65_535, 65_535), (16_385, 16_385), (200_000, 20_000)])
def test_the_largest_samples_go_in_parts(protocol, n, c):
    listed = tag_list(3, n, 2, consecutive=True)
    result, field, _ = survey(listed, protocol, c, first_answer=True)
    assert_exact(listed, field, result, c)


class Deaf(Field):
    """No tag hears the first frame of vectors."""

    missed = False

    def exchange(self, frame):
        if not self.missed and isinstance(decode(frame), Tps):
            self.missed = True
            return None
        return super().exchange(frame)


@BOTH
def test_a_lost_frame_costs_only_its_own_categories(protocol):
    listed = tag_list(*[60] * 30)
    result, _, vectors = survey(listed, protocol, 20, field=Deaf(images(listed)))
    last_lost = decode(vectors[0]).last_id
    assert last_lost < 15
    for category in result.categories:
        expected = Status.SILENT if category.id <= last_lost else Status.ANSWERED
        assert {tag.status for tag in category.sampled} == {expected}


@BOTH
def test_a_tag_that_missed_a_part_takes_no_order_in_the_next(protocol):
    listed = tag_list(17_000)
    _, field, _ = survey(listed, protocol, 17_000, field=Deaf(images(listed)))
    assert held(listed, field) == {}


@BOTH
def test_on_bad_air_no_tag_takes_a_wrong_order(protocol):
    listed = tag_list(*[40] * 60)
    field = Field(images(listed), 5, ber=0.0005, loss=0.05)
    result, _, _ = survey(listed, protocol, 8, field=field)
    orders = held(listed, field)
    assert orders.items() < planned(result).items()
    assert len(orders) > 200
    answers = [tag for each in result.categories for tag in each.sampled if tag.answered]
    assert all(tag.info == own_value(tag.epc) for tag in answers)


@BOTH
def test_retries_ask_scattered_categories_again(protocol):
    listed = tag_list(*[6] * 20)
    there = TagList.of(*(replace(each, epcs=each.epcs[:2]) for each in listed.categories))
    result, _, vectors = survey(listed, protocol, 1, field=Field(images(there)), retries=30)
    assert result.complete
    assert any(decode(bits).skipped_ids for bits in vectors)


@BOTH
def test_two_tags_with_one_key_bring_a_new_nonce(protocol, monkeypatch):
    seen = {}
    for number in range(1 << 20):
        epc = f"{number * 0x9E3779B97F4A7C15F39:024X}"[-24:]
        if (twin := seen.setdefault(mmh3.hash(bytes.fromhex(epc), 7), epc)) != epc:
            break
    nonces = iter([7, 8])
    monkeypatch.setattr(Keys, "_draw", lambda self: next(nonces))
    listed = TagList.of(*tag_list(4).categories, Category("twins", 2, (twin, epc)))
    result, _, vectors = survey(listed, protocol, 2)
    assert len(vectors) == 2
    assert all(tag.answered for each in result.categories for tag in each.sampled)


@BOTH
def test_a_good_frame_ends_a_collection_and_a_damaged_one_does_not(protocol):
    _, field, (vectors,) = survey(tag_list(5), protocol, 5)
    field.exchange(Collect(1).bits)
    field.exchange(Bits(vectors[:-1]))
    assert field.exchange(QueryRep(0).bits)
    field.exchange(vectors)
    assert field.exchange(QueryRep(0).bits) is None


@BOTH
def test_the_command_samples_and_decodes_them(protocol, optc, tmp_path):
    tags, trace = write_list(tmp_path / "tags.csv", tag_list(9, 4)), tmp_path / "trace.jsonl"
    assert optc("sample", tags, "--protocol", protocol, "--trace", trace).status == 0
    fields = optc("decode", trace, "--json").objects[1]["fields"]
    assert sorted(draw["size"] for draw in fields["batch"]["draws"]) == [4, 9]
