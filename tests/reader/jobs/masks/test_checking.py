"""`check_masks`: its prediction, its words, and the mistakes that it finds or must not find."""

import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optc
from optc import Select, SurveyOptions, check_masks
from reader.lists.tag_list import Category, TagList
from reader.protocols.table import PROTOCOLS
from tests.reader.jobs.masks.standard import (
    OTHER_PRODUCT,
    SHELF,
    bits,
    epc_bank,
    flags_after,
    serials,
    verdict,
)
from tests.shelves import mixed_list, tag_list
from tools.jobs.surveys import plan

PRODUCT_MASK = bits(SHELF[0])[:58]


@pytest.fixture
def checked(tmp_path):
    """Checks rows of bank, pointer, length, mask, action, and perhaps target and truncate."""

    def run(*rows, tags=SHELF, **options):
        path = tmp_path / "masks.csv"
        path.write_text("\n".join(["bank,pointer,length,mask,action,target,truncate", *rows]))
        return check_masks(path, tags, **options)

    return run


def kinds(result):
    return [problem.kind for problem in result.problems]


@st.composite
def tags_and_selects(draw):
    sizes = st.sampled_from([1, 4, 6, 6, 8, 31])
    epc = sizes.flatmap(lambda words: st.text("03F", min_size=4 * words, max_size=4 * words))
    epcs = draw(st.lists(epc, min_size=1, max_size=5, unique=True))
    users = {epc: "0001" + draw(st.sampled_from(["00F3", "3300F0F0"])) for epc in epcs}
    selects = []
    for _ in range(draw(st.integers(1, 5))):
        model, bank = draw(st.sampled_from(epcs)), draw(st.sampled_from([0, 1, 1, 1, 1, 3]))
        memory = epc_bank(model) if bank == 1 else bits(users[model])
        edges = [0, 16, 31, 32, len(memory) - 1, len(memory), 31 + 4 * len(model)]
        pointer = draw(st.sampled_from(edges) | st.integers(0, len(memory) + 2))
        length = draw(st.sampled_from([0, 1, 2, 8]) | st.integers(0, 255))
        select = Select(
            target=draw(st.sampled_from([4, 4, 4, 4, 2, 5])),
            action=draw(st.integers(0, 7)),
            bank=bank,
            pointer=pointer,
            mask=memory[pointer : pointer + length].ljust(length, "0"),
            truncate=draw(st.sampled_from([0, 0, 0, 1])),
        )
        selects.append(select)
    return users, selects


@settings(max_examples=300, derandomize=True, deadline=None)
@given(tags_and_selects())
def test_the_prediction_agrees_with_the_words_of_the_standard(case):
    users, selects = case
    listed = TagList.of(Category("all", 1, tuple(users)))
    result = check_masks(selects, replace(listed, infos={e: u[4:] for e, u in users.items()}))
    for select, explained in zip(selects, result.passes[0].selects, strict=True):
        assert explained.matches == sum(bool(verdict(select, *tag)) for tag in users.items())
    obeyed = {select.target for select in selects if verdict(select, "0000") is not None} or {4}
    assert set(result.selected) == {
        epc for epc in users if all(flags_after(selects, epc, users[epc])[flag] for flag in obeyed)
    }


@pytest.mark.parametrize(
    ("row", "found", "pointer", "mask"),
    [
        ("1,0,58,3034257BF7194E40,0", ["pointer-from-epc"], 32, PRODUCT_MASK),
        ("1,80,16,03E8,0", ["pointer-from-epc"], 112, bits("03E8")),
        ("1,4,8,3034257BF7194E40,0", ["units"], 32, bits("3034257BF7194E40")),
        ("1,2,4,3034257BF7194E40,0", ["units"], 32, bits("3034257BF7194E40")),
        ("1,2,58,3034257BF7194E40,0", ["units"], 32, PRODUCT_MASK),
        ("1,118,10,03F0,0", ["right-aligned"], 118, "1111110000"),
        ("1,112,16,3E8,0", ["invalid", "right-aligned"], 112, bits("03E8")),
        ("1,32,32,33303334,0", ["ascii"], 32, bits("3034")),
        ("1,32,16,33303334,0", ["ascii"], 32, bits("3034")),
        ("1,0,32,33303334,0", ["pointer-from-epc", "ascii"], 32, bits("3034")),
        ("1,0,58,3034257BF7194E40,4", ["pointer-from-epc"], 32, PRODUCT_MASK),
    ],
)
def test_a_usual_mistake_is_named_and_corrected(checked, row, found, pointer, mask):
    result = checked(row)
    assert kinds(result) == found
    corrected = result.problems[-1].corrected
    assert (corrected.pointer, corrected.mask) == (pointer, mask)
    assert f"pointer {pointer}, length {len(mask)}" in result.problems[-1].text


def test_no_correction_is_given_that_would_select_no_listed_tag(checked):
    for tags, kind in ((["E28011700000020A00000001"], "no-match"), (None, "pointer-from-epc")):
        [problem] = checked("1,0,58,3034257BF7194E40,0", tags=tags).problems
        assert (problem.kind, problem.corrected) == (kind, None)
        assert "Write" not in problem.text
    assert kinds(checked("1,32,32,33303939,0")) == ["no-match"]


def test_a_mask_may_have_more_digits_than_its_length_needs(checked):
    assert checked(f"1,32,24,{SHELF[0]},0").ok
    assert kinds(checked(f"1,32,24,{SHELF[0]},0", expect=SHELF[:1])) == ["units"]


@pytest.mark.parametrize("rows", [["1,112,16,03E8,0", "1,112,16,03E9,2"], ["1,112,16,03E8,5"]])
def test_a_pass_that_selects_nothing_is_a_problem_though_each_select_matches(checked, rows):
    assert kinds(checked(*rows)) == ["no-match"]


def test_a_mask_on_user_memory_is_judged_only_if_the_list_says_what_is_stored(checked):
    listed = TagList.of(Category("all", 1, tuple(SHELF)))
    assert checked("3,16,16,07EC,0", tags=listed).ok
    listed = replace(listed, infos=dict.fromkeys(SHELF, "07EB"))
    assert kinds(checked("3,16,16,07EC,0", tags=listed)) == ["no-match"]
    assert kinds(checked("3,1,16,07EB,0", tags=listed)) == ["units"]


def test_the_expected_tags_show_a_mistake_that_selects_other_tags(checked):
    # 0C is 000011 from the left, which serial 1027 ends in, and 001100 as a number, as in 1036.
    assert checked("1,122,6,0C,0", tags=SHELF[:40]).ok
    result = checked("1,122,6,0C,0", tags=SHELF[:40], expect=serials([1036]))
    assert kinds(result) == ["right-aligned"]
    assert (list(result.missed), list(result.extra)) == (serials([1036]), serials([1027]))


def test_expected_tags_that_the_list_lacks_are_predicted_too(checked):
    result = checked("1,32,58,3034257BF7194E40,0", expect=serials([*range(1000, 1040), 5]))
    assert (result.ok, result.listed, len(result.selected)) == (True, 81, 41)


@pytest.mark.parametrize(
    ("rows", "expect", "action"),
    [
        (["1,112,16,03E8,0", "1,112,16,03E9,0"], None, 1),
        (["1,112,16,03E8,4", "1,112,16,03E9,4"], None, 5),
        (["1,32,58,3034257BF7194E40,0", "1,112,16,03E9,0"], serials([1001]), 2),
    ],
)
def test_a_select_that_a_later_one_undoes(checked, rows, expect, action):
    [problem] = checked(*rows, expect=expect).problems
    assert (problem.kind, problem.corrected.action) == ("undone", action)


def test_a_select_on_another_flag_undoes_nothing(checked):
    result = checked("1,32,58,3034257BF7194E40,0,S2", "1,112,16,03E9,0,SL")
    assert (result.ok, list(result.selected)) == (True, serials([1001]))
    assert "S2 flag is at A" in result.passes[0].notes[0]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["1,32,300,3034,0"], "255 bits"),
        (["1,32,24,FFFF,0"], "only 16 bits"),
        (["4,32,16,3034,0"], "bank is 4"),
        (["1,32,16,3034,8"], "action is 8"),
        (["1,32,16,3034,0,5"], "target is 5"),
        (["0,32,16,3034,0"], "file type"),
        (["1,32,16,3034,0,S1,1"], "targets SL"),
        (["3,0,16,0001,0,SL,1"], "EPC bank"),
        (["1,16,5,30,0,SL,1"], "end inside the EPC"),
        (["1,32,16,3034,0,SL,1", "1,112,16,03E8,2"], "last Select"),
    ],
)
def test_what_gen2_forbids_is_named_with_its_clause(checked, rows, words):
    [problem] = checked(*rows).problems
    assert problem.kind == "invalid"
    assert words in problem.text
    assert "6.3.2.12.1.1" in problem.text


def test_a_mask_that_matches_nothing_is_drawn_under_the_nearest_tag(checked):
    [select] = (
        checked("1,84,12,E41,0", tags=serials([1]) + serials([1], OTHER_PRODUCT)).passes[0].selects
    )
    assert [problem.kind for problem in select.problems] == ["no-match"]
    assert select.example == serials([1])[0]
    assert select.drawing == (
        "bit 80   01001110 01000000",
        "mask         1110 01000001",
        "                         ^",
    )
    assert "past the EPC" in checked("1,900,16,FFFF,0").problems[0].text


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("1,40,3,20,0", "SGTIN-96, that is the filter value."),
        ("1,46,44,095EFDC6539,1", "the company prefix and the item reference."),
        ("1,89,2,80,5", "the last bit of the item reference and the first bit of the serial."),
        ("1,16,5,30,0", "That is the first 5 bits of the PC word."),
        ("1,112,16,03E8,5", "Tags that match deassert SL, and the others leave SL as it is."),
        ("2,0,8,E2,4,S3", "set the S3 flag to B, and the others set the S3 flag to A."),
        ("3,0,0,,0", "Its mask is empty"),
    ],
)
def test_a_select_is_put_into_words(checked, row, words):
    assert words in checked(row).passes[0].selects[0].meaning


def test_what_the_list_cannot_tell_is_a_note_and_no_problem(checked):
    result = checked("2,0,32,E2801160,0")
    assert result.ok
    assert "real tags will differ" in result.passes[0].notes[0]
    result = checked("1,32,16,3034,1")
    assert result.ok
    assert "just powered up" in result.passes[0].notes[0]


WITH_PLANS = ["select-uniform", "select-stride", "opt-c-impl", "random-select", "dts"]


@pytest.mark.parametrize("protocol", sorted({each.name for each in PROTOCOLS} - {*WITH_PLANS}))
def test_the_other_protocols_have_no_plan_to_check(protocol):
    with pytest.raises(optc.InputError):
        plan(tag_list(9), SurveyOptions(protocol=protocol), seed=1)


@pytest.mark.parametrize("protocol", WITH_PLANS)
@pytest.mark.parametrize(
    "options", [{}, {"epc_only": True}, {"max_filters": 2}, {"collect": "auto"}], ids=str
)
def test_a_plan_gets_no_complaint_as_json_or_as_a_table(protocol, options, tmp_path):
    as_json, as_table = tmp_path / "plan.json", tmp_path / "plan.csv"
    for listed in (tag_list(30, 9, 2), tag_list(40, 12, consecutive=True), mixed_list()):
        planned = plan(listed, SurveyOptions(protocol=protocol, c=3, **options), seed=1)
        document = planned.to_json()
        as_json.write_text(json.dumps(document))
        result = check_masks(as_json, listed)
        assert result.problems == ()
        for each, own in zip(result.passes, document["passes"], strict=True):
            assert set(own["tags"]) <= set(each.selected)
        assert check_masks(planned, listed).selected == result.selected
        columns = ["bank", "pointer", "length", "mask_hex", "action"]
        rows = [
            ",".join(map(str, [number, *(select[column] for column in columns)]))
            for number, each in enumerate(document["passes"])
            for select in each["selects"]
        ]
        if rows:
            as_table.write_text("\n".join([",".join(["pass", *columns]), *rows]))
            assert check_masks(as_table, listed).problems == ()


@pytest.mark.parametrize("masks", [[], 5, ["3034"], [[Select(pointer=32, mask=""), None]]])
def test_masks_of_a_wrong_type_are_refused(masks):
    with pytest.raises(optc.InputError, match="masks must be"):
        check_masks(masks)


@pytest.mark.parametrize("mask", ["0011000000110100", "0b0011000000110100"])
def test_a_mask_in_binary_is_corrected_to_hex(checked, mask):
    [problem] = checked(f"1,32,16,{mask},0").problems
    assert (problem.kind, problem.corrected) == ("units", Select(pointer=32, mask="0x3034"))


def test_a_short_mask_at_pointer_32_is_not_moved_to_where_it_fits_by_chance(checked):
    [problem] = checked("1,32,8,F4,0", tags=["3034257BF400004000000001"]).problems
    assert (problem.kind, problem.corrected) == ("no-match", None)


@pytest.mark.parametrize("pointer", [20, 16, 33, 50])
def test_a_mask_that_matches_at_another_pointer_is_told_so(checked, pointer):
    [problem] = checked(f"1,{pointer},32,3034257B,0", tags=["3034257BF400004000000001"]).problems
    assert "At pointer 32 (0x20), it would match 1 tag." in problem.text


def test_a_mask_on_the_pc_word_of_a_chip_with_no_user_memory_is_no_problem(checked):
    result = checked("1,16,32,30003034,0")
    assert result.ok
    assert "On many chips it is 3000" in result.passes[0].notes[0]
    assert kinds(checked("1,16,32,30003035,0")) == ["no-match"]


@pytest.mark.parametrize(
    ("rows", "tags", "words"),
    [
        (["1,32,8,30,0,S2", "1,32,8,30,0,S1"], SHELF, "Selects on S2 do not change"),
        (["1,0,4,A,0"], SHELF, "the CRC then differs"),
        (["1,0,16,3034,0"], None, "start at pointer 32"),
    ],
)
def test_a_select_that_may_not_do_what_was_meant_gets_a_note(checked, rows, tags, words):
    assert words in " ".join(checked(*rows, tags=tags).passes[0].notes)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("1,104,32,00000000,0", "that is the closing zeros and memory past the EPC."),
        ("2,11,21,001170,0", "that is the mask-designer ID and the model number."),
        ("1,32,8,3174,0", "bits after the first 8 are not sent"),
    ],
)
def test_the_words_for_an_sscc_a_tid_and_spare_digits(checked, row, words):
    assert words in checked(row, tags=["3174257BF4499602D2000000"]).passes[0].selects[0].meaning
