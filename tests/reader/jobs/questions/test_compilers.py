"""The Selects against brute force: a tag model of our own, and Python's comparisons."""

import operator
import struct
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reader.jobs.questions.auditing import Audit
from reader.jobs.questions.finding import Find
from reader.selects.costs import usual_reader
from tests.shelves import tag_list
from tools.api import SurveyOptions, TagList
from wire.gen2.timing import PROFILES

OPERATORS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
# Gen2 table 6-30: what an action does to SL on a match, and on none.
ACTIONS = {0: (1, 0), 1: (1, None), 2: (None, 0), 4: (0, 1), 5: (0, None)}
SPEC = "a:i8,b:i16*0.25,d:date,t:text:2,u:u8"  # b, d and t cross a word
LISTED = tag_list(400)


def bits_of(data):
    return "".join(f"{byte:08b}" for byte in data)


def selects_tag(chains, user, epc=""):
    banks, selected = {3: bits_of(user), 1: "0" * 32 + bits_of(bytes.fromhex(epc))}, False
    for selects in chains:
        flag = "as it was"
        for select in selects:
            outcome = ACTIONS[select.action][
                not banks[select.bank].startswith(select.mask, select.pointer)
            ]
            flag = flag if outcome is None else outcome
        selected |= {0: False, 1: True}[flag]
    return selected


def chains_of(strategy):
    return [each.selects for each in strategy.passes()]


def costs(filters):
    return replace(usual_reader(PROFILES["dense-m4"], 2), filters=filters)


def stored(tag):
    day, text = bytes.fromhex(f"{tag['d']:%Y%m%d}"), tag["t"].encode()
    return struct.pack(">bh4s2sB", tag["a"], int(tag["b"] * 4), day, text, tag["u"])


VALUES = {
    "a": st.integers(-3, 3) | st.integers(-128, 127),
    "b": (st.integers(-9, 9) | st.integers(-32768, 32767)).map(lambda n: Decimal(n) / 4),
    "d": st.integers(-40, 40).map(lambda n: date(2030, 1, 1) + timedelta(n)),
    "t": st.text("abc", max_size=2),
    "u": st.integers(0, 255),
}
TAGS = st.fixed_dictionaries(VALUES)
LIMITS = VALUES | {"a": st.integers(-300, 300), "b": st.decimals(-3, 3, places=1) | VALUES["b"]}
CONDITION = st.sampled_from(list(LIMITS)).flatmap(
    lambda name: st.tuples(st.just(name), st.sampled_from(list(OPERATORS)), LIMITS[name])
)


@settings(max_examples=100)
@given(
    st.lists(CONDITION, min_size=1, max_size=4),
    st.lists(TAGS, min_size=8, max_size=8),
    st.sampled_from([1, 2, 3, 5, 1000]),
)
def test_find_selects_the_tags_that_meet_the_conditions(conditions, tags, filters):
    for name, _, limit in conditions:
        if name in "dtu":
            tags += [tag | {name: limit} for tag in tags[:3]]
    where = [f"{name} {op} {limit}" for name, op, limit in conditions]
    question, infos = (
        Find(LISTED, SurveyOptions(fields=SPEC), where),
        [stored(t).hex() for t in tags],
    )
    truth = [all(OPERATORS[op](tag[name], limit) for name, op, limit in conditions) for tag in tags]
    assert [question.verdict("", info) for info in infos] == truth
    exact = list(question.strategies(costs(filters), []))
    assert exact or (filters < 1000 and len(conditions) > 1)
    for strategy in exact:
        assert [selects_tag(chains_of(strategy), b"\0\1" + stored(tag)) for tag in tags] == truth
    strategies = list(question.strategies(costs(filters), [("", info) for info in infos[:4]]))
    assert strategies
    for strategy in strategies:
        assert all(len(selects) <= filters for selects in chains_of(strategy))
        for tag, wanted in zip(tags, truth, strict=True):
            assert selects_tag(chains_of(strategy), b"\0\1" + stored(tag)) or not wanted


@pytest.mark.parametrize("op", OPERATORS)
@pytest.mark.parametrize("filters", [1, 2, 100])
def test_every_signed_byte(op, filters):
    for limit in (-129, -128, -86, -1, 0, 1, 63, 85, 127, 128):
        question = Find(LISTED, SurveyOptions(fields="a:i8"), [f"a{op}{limit}"])
        [strategy] = question.strategies(costs(filters), [])
        selected = [
            n
            for n in range(-128, 128)
            if selects_tag(chains_of(strategy), struct.pack(">Hbx", 1, n))
        ]
        assert selected == [n for n in range(-128, 128) if OPERATORS[op](n, limit)]
        assert sum(map(len, chains_of(strategy))) <= 8


@pytest.mark.parametrize("op", OPERATORS)
def test_text_longer_than_a_mask_loses_no_tag(op):
    texts = ["x" * 39 + end for end in "abc"] + ["w", "y"]
    question = Find(LISTED, SurveyOptions(fields="t:text:40"), [f"t {op} '{texts[1]}'"])
    [strategy] = question.strategies(costs(1000), [])
    for text in texts:
        words, wanted = text.encode().ljust(40, b"\0"), OPERATORS[op](text, texts[1])
        assert question.verdict("", words.hex()) == wanted
        assert selects_tag(chains_of(strategy), b"\0\1" + words) or not wanted


@settings(max_examples=80)
@given(
    st.dictionaries(
        st.integers(1, 12) | st.integers(1, 0xFFFF),
        st.sampled_from([None, "AAAA", "AAAB", "AAAA0001", "5A" * 40]),
        min_size=1,
        max_size=6,
    ).filter(lambda values: any(values.values())),
    st.sampled_from([1, 2, 3, 1000]),
    st.sampled_from([{}, {"info_address": 3}, {"epc_only": True}]),
)
def test_audit_selects_the_tags_that_differ(values, filters, layout):
    made = tag_list(*[40, 1, 9] * 2, consecutive=True).categories
    listed = TagList.of(*(replace(c, id=n) for c, n in zip(made, values, strict=False)))
    expect = {c.name: values[c.id] for c in listed.categories}
    question = Audit(listed, SurveyOptions(**layout), expect)
    gap = bytes(2 * layout.get("info_address", 1) - 2)
    for strategy in question.strategies(costs(filters), []):
        assert all(len(selects) <= filters for selects in chains_of(strategy))
        for category in (c for c in listed.categories if values[c.id]):
            epc, right = category.epcs[0], int(values[category.id], 16)
            size, start = len(values[category.id]) // 2, category.id.to_bytes(2) + gap
            for wrong in (right ^ 1, right ^ 1 << 8 * size - 1):
                assert selects_tag(chains_of(strategy), start + wrong.to_bytes(size), epc)
            assert selects_tag(
                chains_of(strategy), bytes(90), epc
            )  # a tag that was never provisioned
            if strategy.deselect(epc, values[category.id]):
                assert not selects_tag(chains_of(strategy), start + right.to_bytes(size), epc)
