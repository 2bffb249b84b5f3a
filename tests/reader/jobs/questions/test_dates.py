"""Dates in the EPC, and packed numbers, against brute force."""

import json
from calendar import monthrange
from dataclasses import replace
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reader.jobs.questions.finding import Find
from tests.boards import PATIENT, cpython_board
from tests.llrp_rig import link, served
from tests.reader.jobs.questions.test_compilers import OPERATORS, chains_of, costs, selects_tag
from tools.api import (
    Category,
    InputError,
    LinkOptions,
    Shelf,
    SurveyOptions,
    TagList,
    audit,
    find,
    generate,
    report,
    sample,
)
from tools.shelf.stocking import make_field

KINDS = ["production", "packaging", "best_before", "sell_by", "expiry", "first_freeze", "harvest"]
EXAMPLE = "FB342CDE795211411234538566CB0AFC4000"  # the standard's: it expires on 2022-06-30
SHOP = generate(4, 25, kind="dsgtin", seed=1)
SOON = "expiry < 2027-02-01"


def epc_of(header, flags, kind, year, month, day):
    return (
        f"{header:02X}{flags:X}{kind:X}{int(f'{year:07b}{month:04b}{day:05b}', 2):04X}{EXAMPLE[8:]}"
    )


def expiring(listed, before):
    def day(epc):
        bits = f"{int(epc[4:8], 16):016b}"
        return date(2000 + int(bits[:7], 2), int(bits[7:11], 2), int(bits[11:], 2))

    return {epc for epc in listed.epcs if day(epc) < before}


def named(answer):
    assert answer.sure
    return {match.epc for match in answer.matches}


DAYS = st.dates(date(2026, 11, 1), date(2027, 3, 1)) | st.dates(date(1990, 1, 1), date(2140, 1, 1))


@settings(max_examples=30, deadline=None)
@given(
    st.integers(0, 6),
    st.lists(st.tuples(st.sampled_from(list(OPERATORS)), DAYS), min_size=1, max_size=3),
    st.lists(DAYS, max_size=3),
    st.sampled_from([1, 2, 3, 1000]),
)
def test_selects_name_just_the_tags_that_meet_it(kind, conditions, others, filters):
    where = [f"{KINDS[kind]} {op} {limit}" for op, limit in conditions]
    question = Find(TagList.of(), SurveyOptions(), where)
    strategies = [chains_of(each) for each in question.strategies(costs(filters), [])]
    assert strategies
    assert all(len(selects) <= filters for chains in strategies for selects in chains)
    tags = []
    for near in [limit for _, limit in conditions] + others:
        year, last = min(max(near.year, 2000), 2099), monthrange(near.year, near.month)[1]
        days = {0, near.day - 1, near.day, min(near.day + 1, last)}
        tags += [(0xFB, 1, kind, year, near.month, day) for day in days]
        tags += [(0xFB, flags, kind, year, near.month, 1) for flags in range(16)]
        tags += [(0xFB, 1, other, year, near.month, 1) for other in range(16)]
        tags += [(0xFB ^ 1 << bit, 1, kind, year, near.month, 1) for bit in range(8)]
    for header, flags, held, year, month, day in tags:
        if day > (last := monthrange(year, month)[1]):
            continue
        holds = (OPERATORS[op](date(year, month, day or last), limit) for op, limit in conditions)
        truth = header == 0xFB and held == kind and all(holds)
        epc = epc_of(header, flags, held, year - 2000, month, day)
        assert question.verdict(epc, "") == truth
        assert {selects_tag(chains, b"", epc) for chains in strategies} == {truth}


def test_the_standards_example_on_tags_with_no_user_memory():
    broken, plain = epc_of(0xFB, 3, 4, 22, 2, 30), "3034257BF7194E4000001A85"
    listed, frames = TagList.of(Category("milk", 1, (EXAMPLE, broken, plain))), []
    bare = {"shelf": Shelf(user_memory=False), "seed": 1, "trace": frames.append}
    answer = find(listed, where="Expiry <= 30 June 2022", **bare)
    assert [(m.epc, m.info, m.values) for m in answer.matches] == [
        (EXAMPLE, "", {"expiry": date(2022, 6, 30)})
    ]
    assert (answer.sure, answer.unread) == (True, ())
    assert [match.epc for match in answer.invalid] == [broken]
    assert answer.warnings == (
        "1 tag gave no valid value, and could not be judged",
        "1 listed tag carries no expiry date in the EPC, and this answer cannot speak for it",
    )
    sent = json.dumps([frame.to_json() for frame in frames])
    assert '"ACK"' in sent.upper()
    assert '"READ"' not in sent.upper()
    assert "expiry 2022-06-30" in report(answer)


def test_one_percent_take_three_percent_of_the_air():
    shop = generate(10, 300, kind="dsgtin", seed=1)
    answer, truth = (
        find(shop, where="expiry < 2027-01-01", seed=1),
        expiring(shop, date(2027, 1, 1)),
    )
    assert 25 <= len(truth) <= 35
    assert named(answer) == truth
    assert answer.seconds.air < 0.03 * sample(shop, SurveyOptions(protocol="read-all")).seconds.air


@pytest.mark.parametrize("row", [{}, {"filters": 1}, {"model": "r420"}])
def test_on_a_reader_with_no_list(row):
    with served(make_field(SHOP, Shelf(user_memory=False), 1), **row) as reader:
        for collect in ("masks", "sweep"):
            options = SurveyOptions(collect=collect)
            answer = find(None, options, where=SOON, link=link(reader.url), seed=1)
            assert named(answer) == expiring(SHOP, date(2027, 2, 1))
            assert (answer.unexpected, answer.unread, answer.warnings) == ((), (), ())
            assert answer.collected_by == collect


def test_on_a_board():
    shop = generate(2, 8, kind="dsgtin", seed=1)
    with cpython_board() as url:
        answer = find(
            shop, where="expiry < 2027-05-01", link=LinkOptions(urls=(url,), timeout=PATIENT)
        )
    assert named(answer) == expiring(shop, date(2027, 5, 1))


def test_beside_a_field_and_beneath_one_of_its_name():
    shop = replace(SHOP, infos={epc: f"{n % 2:04X}" for n, epc in enumerate(SHOP.epcs)})
    answer = find(shop, SurveyOptions(fields="skip:15,open:u1"), where=[SOON, "open = 1"], seed=1)
    assert named(answer) == expiring(SHOP, date(2027, 2, 1)) & set(SHOP.epcs[1::2])
    assert set(answer.matches[0].values) == {"open", "expiry"}
    answer = find(shop, SurveyOptions(fields="expiry:u16"), where="expiry = 0", seed=1)
    assert named(answer) == set(SHOP.epcs[::2])


def test_what_cannot_be_asked():
    with pytest.raises(InputError, match=r"20 listed tags carry no date.*needs --fields"):
        find(generate(2, 10, kind="sgtin"), where=SOON)
    with pytest.raises(InputError, match="carries one date"):
        find(SHOP, where=[SOON, "harvest > 2020-01-01"])
    with pytest.raises(InputError, match="--field FILE, or a --link"):
        find(where=SOON)


def test_the_command(optc, tmp_path):
    (shop := tmp_path / "shop.csv").write_text(f"epc\n{EXAMPLE}\n")
    asked = "find", "--field", str(shop), "--where", SOON
    assert "2022-06-30" in optc(*asked, "--csv", str(tmp_path / "out.csv"))[1]
    assert (tmp_path / "out.csv").read_text("utf-8-sig").split() == [
        "epc,category,info,expected,expiry",
        f"{EXAMPLE},,,,2022-06-30",
    ]
    assert json.loads(optc(*asked, "--json")[1])["matches"][0]["values"] == {"expiry": "2022-06-30"}


@settings(max_examples=60)
@given(
    st.integers(1, 20),
    st.integers(1, 32),
    st.booleans(),
    st.sampled_from(list(OPERATORS)),
    st.data(),
)
def test_numbers_of_any_width_at_any_bit(skipped, width, signed, op, data):
    least = -(1 << width - 1) if signed else 0
    numbers = st.integers(least, least + (1 << width) - 1)
    limit, spec = data.draw(numbers), f"skip:{skipped},x:{'i' if signed else 'u'}{width}"
    question = Find(SHOP, SurveyOptions(fields=spec), [f"x {op} {limit}"])
    [strategy] = question.strategies(costs(2), [])
    for number in (limit, least, *data.draw(st.lists(numbers, max_size=4))):
        bits = ("1" * skipped + f"{number % (1 << width):0{width}b}").ljust(64, "1")
        stored = int(bits, 2).to_bytes(8)
        assert question.verdict("", stored.hex()) == OPERATORS[op](number, limit)
        assert selects_tag(chains_of(strategy), b"\0\1" + stored) == OPERATORS[op](number, limit)


def test_an_audit_passes_over_skipped_bits():
    listed = replace(SHOP, infos=dict.fromkeys(SHOP.epcs, "0005"))
    field = replace(SHOP, infos={**listed.infos, SHOP.epcs[0]: "F005", SHOP.epcs[1]: "0006"})
    answer = audit(listed, SurveyOptions(fields="skip:4,x:u12"), shelf=Shelf(field=field), seed=1)
    assert named(answer) == {SHOP.epcs[1]}


def test_an_unlisted_tag_is_shown_with_its_product(optc, tmp_path):
    shelf = tmp_path / "shelf.csv"
    shelf.write_text("epc\nFB342CDE795211411234538566CB0AFC4000\n")  # TDS, Annex E.3
    listed = tmp_path / "listed.csv"
    listed.write_text("epc\nFB3436DE095212341234538566CB0AFC4000\n")
    _, printed, _ = optc("find", listed, "--field", shelf, "--where", "expiry < 2023-01-01")
    assert "79521141123453 (not listed)" in printed
