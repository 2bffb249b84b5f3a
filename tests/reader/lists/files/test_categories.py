import pytest

from tests.reader.lists.files.samples import GTIN_A, A, B, C, groups

A_AS_CASE = "3054257BF7194E4000001A86"  # filter 2, and the next serial number


def test_one_gtin_is_one_category_whatever_the_filter_bits(read):
    reserved_partition = "303FFFFFFFFFFFFFFFFFFFFF"
    sscc = "3174257BF4499602D2000000"
    tag_list = read("\n".join([B, A, reserved_partition, A_AS_CASE, sscc]))
    assert groups(tag_list) == {
        "other": [B, reserved_partition],
        GTIN_A: [A, A_AS_CASE],
        "sscc:0614141": [sscc],
    }
    assert [category.id for category in tag_list.categories] == [1, 2, 3]


def test_a_prefix_need_not_be_whole_digits(read):
    content = f"{A}\n{A_AS_CASE}\n{B}\n"
    assert groups(read(content, category="prefix:9")) == {"300/9": [A, A_AS_CASE], "E28/9": [B]}
    assert list(groups(read(content, category="prefix:10"))) == ["300/10", "304/10", "E28/10"]


def test_columns_are_chosen_by_name_or_number(read):
    content = f"old,new,Sign Type,GTIN\n{B},{A},stop,42\n"
    assert groups(read(content, epc_column="NEW", category="sign_type")) == {"stop": [A]}
    assert groups(read(content, epc_column="1", category="GTIN")) == {"42": [B]}
    assert groups(read(content, epc_column="2", category="gtin")) == {GTIN_A: [A]}


def test_categories_without_an_id_take_the_free_ones(read):
    tag_list = read(f"epc,category,Category ID,c\n{A},a,,3.0\n{B},b,1,\n{C},c,n/a,9\n{B},b,01\n")
    assert [(c.id, c.sample_size) for c in tag_list.categories] == [(2, 3), (1, None), (3, 9)]


def test_info_is_kept_by_tag(read):
    tag_list = read(f"epc,info\n{A},0x07eb 0c15\n{B},\n{A},\n")
    assert tag_list.infos == {A: "07EB0C15"}


def test_ids_of_the_files_own_categories_give_way_to_another_grouping(read):
    tag_list = read(f"epc,category,category_id\n{B},a,7\n{C},b,8\n", category="gtin")
    assert [(c.name, c.id) for c in tag_list.categories] == [("other", 1)]
    assert "ignored the column 'category_id'" in tag_list.warnings[0]


def test_a_blank_category_is_other_unless_another_read_names_it(read):
    tag_list = read(f"epc,category\n{A},\n{B}\n{A},milk\n{A},\n")
    assert groups(tag_list) == {"milk": [A], "other": [B]}
    assert tag_list.warnings[0].endswith("1 tag with no category in 'other': line 3.")


def test_names_that_look_the_same_are_the_same(read):
    tag_list = read(f"epc,category\n{A},café noir\n{B},cafe\u0301\xa0noir\n{C},Café noir\n")
    assert groups(tag_list) == {"café noir": [A, B], "Café noir": [C]}
    assert "differ only in case" in tag_list.warnings[0]


def test_a_name_may_start_like_a_comment_or_a_summary(read):
    assert list(groups(read(f"category,epc\n#1 seller,{A}\nTotal,{B}\n"))) == ["#1 seller", "Total"]


# From the examples of GS1's Tag Data Standard, annex E.
SSCC, GRAI, GIAI = (
    "3174257BF4499602D2000000",
    "3374257BF40C0E400000162E",
    "3474257BF40000000000162E",
)
SGTIN_198 = "3674257BF6B7A659B2C2BF100000000000000000000000000000"
GRAI_170 = "3774257BF40C0E59B2C2BF1000000000000000000000"
GIAI_202 = "3874257BF59B2C2BF10000000000000000000000000000000000"


def test_other_gs1_schemes_are_grouped_without_their_serials(read):
    next_pallet = "3174257BF4499602D3000000"
    epcs = [SSCC, GRAI, GIAI, SGTIN_198, GRAI_170, GIAI_202, next_pallet]
    assert groups(read("\n".join(epcs))) == {
        "sscc:0614141": [SSCC, next_pallet],
        "grai:0614141.12345": [GRAI, GRAI_170],
        "giai:0614141": [GIAI, GIAI_202],
        "70614141123451": [SGTIN_198],
    }


@pytest.mark.parametrize(
    ("content", "options", "ids"),
    [
        (f"{SSCC}\n{GRAI}\n{A}", {}, {"sscc:0614141": 1, GTIN_A: 2, "grai:0614141.12345": 3}),
        (f"{SSCC}\n{A}\n{B}", {}, {"other": 1, GTIN_A: 2, "sscc:0614141": 3}),
        (f"{SSCC}\n{GRAI}\n{A}", {"category": "gtin"}, {"other": 1, GTIN_A: 2}),
        (f"epc,category_id\n{SSCC},7\n{GRAI},7", {}, {"other": 7}),
        (f"epc,category\n{A}00AB00CD,long\n{B},usual", {}, {"usual": 1, "long": 2}),
    ],
)
def test_the_ids_that_the_first_release_gave_do_not_move(read, content, options, ids):
    assert {c.name: c.id for c in read(content, **options).categories} == ids


@pytest.mark.parametrize("twin", ["\uff2d\uff49\uff4c\uff4b", "Milk.", "milk\u3002"])
def test_names_that_differ_in_width_or_a_full_stop_are_a_warning(read, twin):
    tag_list = read(f"epc,category\n{A},Milk\n{B},{twin}\n{C},Milk 1.5\n")
    assert len(tag_list.categories) == 3
    assert twin in tag_list.warnings[0]
    assert "1.5" not in tag_list.warnings[0]


def test_a_prefix_longer_than_an_epc_takes_all_of_it(read):
    assert list(groups(read(f"epc\n00AB\n{A}", category="prefix:32"))) == ["00AB/16", "3034257B/32"]
