import csv
import json
from dataclasses import replace

import pytest

from tag_emulator.field.field import Field
from tests.boards import PATIENT, cpython_board
from tests.llrp_rig import link, served
from tests.shelves import tag_list, write_list
from tools.api import (
    InputError,
    LinkError,
    LinkOptions,
    Shelf,
    SurveyOptions,
    audit,
    find,
    sample,
)
from tools.shelf.stocking import make_field

OPTIONS = SurveyOptions(fields="day:date,temp:i16*0.1")
OLD = "day < 2027-01-01"


def shelf_of(*sizes, every):
    """The list, the tags that are there, and which of them are old and frozen."""
    bare = tag_list(*sizes, consecutive=True)
    infos = {epc: f"202703{c.id:02}00{c.id:02X}" for c in bare.categories for epc in c.epcs}
    odd = dict.fromkeys(bare.epcs[1::every], "20261231FFF6")
    return replace(bare, infos=infos), replace(bare, infos=infos | odd), set(odd)


LISTED, FIELD, ODD = shelf_of(*[100] * 10, every=125)
SMALL, SMALL_FIELD, SMALL_ODD = shelf_of(*[20] * 10, every=25)


def both(listed, options=OPTIONS, **place):
    bare = replace(listed, infos={})
    return find(bare, options, where=OLD, **place), audit(listed, options, **place)


def named(answer):
    assert answer.sure
    return {match.epc for match in answer.matches}


def test_only_the_tags_asked_for_take_air():
    place = {"shelf": Shelf(field=FIELD), "seed": 1}
    whole = sample(LISTED, replace(OPTIONS, protocol="read-all"), **place)
    for answer in both(LISTED, **place):
        assert named(answer) == ODD
        assert {match.info for match in answer.matches} == {"20261231FFF6"}
        assert answer.seconds.air < 0.03 * whole.seconds.air


@pytest.mark.parametrize("limits", [{}, {"filters": 1}, {"filters": 5, "dual_target": False}])
def test_on_a_reader(limits):
    with served(make_field(SMALL_FIELD, Shelf(), 1), **limits) as reader:
        for answer in both(SMALL, link=link(reader.url), seed=1):
            assert named(answer) == SMALL_ODD
            assert answer.seconds.reader > 0


def test_far_more_tags_than_foreseen_are_all_read_on_a_reader():
    with served(make_field(SMALL_FIELD, Shelf(), 1)) as reader:
        stale = replace(SMALL, infos=dict.fromkeys(SMALL.epcs, "202001010000"))
        answer = find(
            stale,
            replace(OPTIONS, collect="masks"),
            where="day > 2027-01-01",
            link=link(reader.url),
            seed=1,
        )
    assert named(answer) == set(SMALL.epcs) - SMALL_ODD


def test_on_a_board():
    listed, field, odd = shelf_of(6, 6, every=5)
    with cpython_board() as port:
        port = LinkOptions(urls=(port,), timeout=PATIENT)
        for answer in both(listed, shelf=Shelf(field=field), link=port, seed=1):
            assert named(answer) == odd


@pytest.mark.parametrize("air", [{"loss": 0.1}, {"burst": 0.05}])
@pytest.mark.parametrize("filters", [None, 2])
def test_bad_air_neither_hides_a_tag_nor_accuses_one(air, filters):
    options = replace(OPTIONS, max_filters=filters)
    for seed in range(2):
        for answer in both(SMALL, options, shelf=Shelf(field=SMALL_FIELD, **air), seed=seed):
            assert named(answer) == SMALL_ODD


def test_air_that_is_too_bad_is_admitted():
    shelf = Shelf(field=SMALL_FIELD, loss=0.75)
    answer = find(SMALL, OPTIONS, where=OLD, shelf=shelf, seed=1)
    assert {match.epc for match in answer.matches} <= SMALL_ODD
    assert not answer.sure
    assert "may have been missed" in answer.warnings[-1]


def test_a_sweep_is_taken_where_it_is_quicker():
    listed, field, odd = shelf_of(*[1] * 28, every=9)
    with served(make_field(field, Shelf(), 1)) as reader:
        answer = audit(listed, replace(OPTIONS, info_words=3, epc_only=True), link=link(reader.url))
    assert (named(answer), answer.collected_by) == (odd, "sweep")


@pytest.mark.parametrize("collect", ["masks", "sweep"])
def test_strays_short_tags_and_words_that_are_no_date(collect):
    stray, short, garbled, blank = (SMALL.epcs[n] for n in (1, 2, 3, 4))
    odd = {short: "20261230", garbled: "07EB0C150000", blank: "000000000000"}
    field = replace(SMALL_FIELD, infos=SMALL_FIELD.infos | odd)
    first, *rest = SMALL.categories
    listed = SMALL.of(replace(first, epcs=tuple(set(first.epcs) - {stray})), *rest)
    options = replace(OPTIONS, collect=collect)
    answer = find(listed, options, where=OLD, shelf=Shelf(field=field), seed=1)
    assert named(answer) == SMALL_ODD | {short}
    assert (answer.matches[-1].category, answer.unexpected) == (None, (stray,))
    assert garbled in {match.epc for match in answer.invalid}


def test_a_failed_link_keeps_what_was_read(monkeypatch):
    exchange, frames = Field.exchange, iter(range(40))

    def failing(self, bits):
        if next(frames, None) is None:
            raise LinkError("the cable came out")
        return exchange(self, bits)

    monkeypatch.setattr(Field, "exchange", failing)
    answer = audit(SMALL, OPTIONS, shelf=Shelf(field=SMALL_FIELD), seed=1)
    assert (answer.error, answer.sure) == ("the cable came out", False)
    assert set() < {match.epc for match in answer.matches} < SMALL_ODD


@pytest.mark.parametrize(
    ("where", "why"),
    [
        ("day 2027-01-01", "NAME OP VALUE"),
        ("temp =< 4", "NAME OP VALUE"),
        ("tmp < 4", "has day, temp"),
        ("day < 1/2/2027", "ambiguous"),
        ([], "1 to 64"),
    ],
)
def test_a_bad_condition_is_refused(where, why):
    with pytest.raises(InputError, match=why):
        find(SMALL, OPTIONS, where=where)


def test_conditions_that_nothing_can_meet_send_nothing():
    answer = find(SMALL, OPTIONS, where=["temp > 4.51", "temp < 4.59"])
    assert (answer.matches, answer.bits.downlink) == ((), 0)
    assert "no value of temp" in answer.warnings[0]


def test_the_commands(optc, tmp_path):
    tags = write_list(tmp_path / "tags.csv", SMALL, SMALL_FIELD.infos.get)
    fields, out = ("--fields", OPTIONS.fields), tmp_path / "out.csv"
    found = optc(
        "find", tags, *fields, "--where", OLD, "--where", "temp=-1", "--json", "--csv", out
    )
    assert found.status == 0
    assert found.objects[0]["matches"][0] == {
        "epc": SMALL.epcs[1],
        "category": "c1",
        "info": "20261231FFF6",
        "values": {"day": "2026-12-31", "temp": -1.0},
        "expected": None,
        "antenna": None,
        "reader": None,
    }
    assert {row["epc"] for row in csv.DictReader(out.read_text().splitlines())} == SMALL_ODD
    audited = optc("audit", tags, *fields)
    assert (audited.status, audited.out[:20]) == (1, "audit: 8 tags differ")
    assert all("cannot tell a good tag from a missing" in t for t in (found.err, audited.out))
    assert optc("find", tags, "--where", OLD).status == 2


def test_audit_expects_what_a_survey_found(optc, tmp_path):
    bare, result = write_list(tmp_path / "bare.csv", SMALL), tmp_path / "result.json"
    field = write_list(tmp_path / "field.csv", SMALL, SMALL_FIELD.infos.get)
    assert "no category has an expected value" in optc("audit", bare).err
    survey = sample(SMALL, seed=1)
    result.write_text(json.dumps(survey.to_json(), indent=2), "utf-16")
    run = optc("audit", bare, "--field", field, "--expect", result, "--json")
    assert {match["epc"] for match in run.objects[0]["matches"]} == SMALL_ODD
    good = write_list(tmp_path / "good.csv", SMALL, SMALL.infos.get)
    assert optc("audit", good, "--expect", result, "--missing", 0.5).status == 0
    assert optc("audit", good, "--no-user-memory").status == 1
    assert named(audit(SMALL, expect=survey, shelf=Shelf(field=SMALL_FIELD))) == SMALL_ODD
    assert "9 categories have no expected" in audit(SMALL, expect={"c1": "0001"}).warnings[0]


def test_tags_with_too_few_words_are_read_in_bad_air_or_the_answer_is_not_sure():
    options = replace(OPTIONS, info_words=9)
    shelf = Shelf(field=SMALL_FIELD, loss=0.1)
    answers = [find(SMALL, options, where=OLD, shelf=shelf, seed=seed) for seed in range(4)]
    assert {(frozenset(named(a)), a.unread) for a in answers if a.sure} == {
        (frozenset(SMALL_ODD), ())
    }


def test_made_up_values_come_with_a_warning():
    answer = find(replace(SMALL, infos={}), OPTIONS, where=OLD, seed=1)
    assert answer.warnings == ("values are made up for 200 emulated tags with no day, temp",)
    assert not find(SMALL, OPTIONS, where=OLD, seed=1).warnings
    assert sample(replace(SMALL, infos={}), OPTIONS, seed=1).warnings == answer.warnings


def test_a_limit_may_be_longer_than_its_text_field():
    listed, texts = tag_list(3), (b"aa", b"ab", b"ac")
    listed = replace(listed, infos={e: t.hex() for e, t in zip(listed.epcs, texts, strict=True)})
    for operator, chosen in {"<": [0, 1], ">=": [2], "=": [], "!=": [0, 1, 2]}.items():
        answer = find(listed, SurveyOptions(fields="lot:text:2"), where=f"lot {operator} abc")
        assert named(answer) == {listed.epcs[n] for n in chosen}


def test_two_conditions_in_one_are_not_taken_for_text():
    with pytest.raises(InputError, match="a --where of its own"):
        find(SMALL, SurveyOptions(fields="lot:text:32"), where="lot = A or lot = B")


def test_neighbours_that_a_second_read_wakes_are_not_called_unread():
    bare = tag_list(100)
    odd = bare.epcs[::5]
    infos = dict.fromkeys(bare.epcs, "202703010001") | dict.fromkeys(odd, "20261231FFF6")
    listed, options = replace(bare, infos=infos), replace(OPTIONS, info_words=9, collect="masks")
    with served(make_field(listed, Shelf(), 1)) as reader:
        answer = find(listed, options, where=OLD, link=link(reader.url), seed=1)
    assert (named(answer), answer.unread) == (set(odd), ())


def test_masks_that_select_far_more_tags_than_foreseen_take_little_longer_than_reading_all():
    old = replace(SMALL, infos=dict.fromkeys(SMALL.epcs, "202001010000"))
    answer = find(SMALL, OPTIONS, where=OLD, shelf=Shelf(field=old, scene="open"), seed=1)
    swept = replace(OPTIONS, collect="sweep")
    sweep = find(SMALL, swept, where=OLD, shelf=Shelf(field=old, scene="open"), seed=1)
    assert named(answer) == named(sweep) == set(SMALL.epcs)
    assert answer.seconds.air < 2 * sweep.seconds.air
