"""Forms that people use: binary EPCs, late headers, dates by column, and GS1's other schemes."""

import pytest

from reader.lists.files.epc_classes import class_of
from reader.lists.files.gs1 import epc_of_tag_uri
from tools.api import (
    Category,
    Fields,
    InputError,
    Shelf,
    SurveyOptions,
    TagList,
    generate,
    sample,
    write_tag_list,
)

A, B, C = "3034257BF7194E4000001A85", "3034257BF7194E4000001A86", "3034257BF4000040000000C9"
# The Tag Data Standard's examples, annex E.3.
PLUS, DATED = "F73795211411234538566CB0AFC4", "FB342CDE795211411234538566CB0AFC4000"
OTHER_PLUS, GID, FACTORY = (
    "F73095212341234538566CB0AFC4",
    "35" + "0" * 6 + "7" + "0" * 5 + "9" * 10,
    "E2" * 12,
)
PALLET = "3174257BF4499602D2000000"


def bits(epc):
    return f"{int(epc, 16):0{4 * len(epc)}b}"


def ids(tag_list):
    return {category.name: category.id for category in tag_list.categories}


@pytest.mark.parametrize(
    "spell",
    [
        bits,
        lambda epc: "0b" + bits(epc),
        lambda epc: " ".join(bits(epc[at : at + 2]) for at in range(0, len(epc), 2)),
        lambda epc: bits(f"{len(epc) // 4 << 11:04X}{epc}"),
    ],
)
def test_binary_epcs(read, spell):
    tag_list = read("rssi,epc\n" + "".join(f"-50,{spell(epc)}\n" for epc in (A, C, DATED)))
    assert tag_list.epcs == (A, C, DATED)
    assert "as binary" in tag_list.warnings[0]


def test_binary_that_lost_its_zeros_is_not_taken_for_hex(read):
    with pytest.raises(InputError, match="92 binary digits"):
        read(f"epc\n{bits(A)[4:]}\n")


def test_long_hex_that_happens_to_be_0s_and_1s_stays_hex(read, tmp_path):
    one, two = f"{1:096X}", f"{2:096X}"
    assert read(f"epc\n{one}\n{two}\n").epcs == (one, two)
    with (tmp_path / "saved").open("w") as stream:
        write_tag_list(stream, read(f"epc\nurn:epc:raw:384.x{one}\n"))
    assert read((tmp_path / "saved").read_text()).epcs == (one,)


def test_reads_above_the_header_count_but_take_no_id_from_those_below(read):
    digits = "1" * 24
    tag_list = read(f"{A},milk\n{digits},tea\n{PLUS},tea\nepc,category\n{C},eggs\n{A},milk\n")
    assert set(tag_list.epcs) == {A, C, digits, PLUS}
    assert (ids(tag_list), tag_list.skipped) == ({"eggs": 1, "milk": 2, "tea": 3}, ())
    assert len(read(f"9:01,{A}\n9:02,{B}\ntime,epc\n9:03,{C}\n").epcs) == 3


@pytest.mark.parametrize(
    "text",
    [
        "(01)80614141123458(21)6789(17)270301",
        "(01) 80614141123458 (17) 270301 (10) LOT-7 (21) 6789",
        "(21)6789(01)80614141123458(3103)000500",
    ],
)
def test_other_elements_are_no_part_of_the_serial(read, text):
    assert read(f"epc\n{text}\n", filter_value=1, company_digits=7).epcs == (A,)


def dates(read, *cells, **options):
    rows = "".join(f"{epc};{day}\n" for epc, day in zip((A, B, C), cells, strict=False))
    tag_list = read("epc;day\n" + rows, fields="day:date", **options)
    return [tag_list.infos[epc] for epc in tag_list.epcs]


def test_a_columns_other_dates_settle_its_order(read):
    assert dates(read, "03/02/2027", "25/01/2027") == ["20270203", "20270125"]
    assert dates(read, "3/2/2027 9:00 am", "2027-05-06", "1/25/2027")[0] == "20270302"
    assert dates(read, "03.02.2027") == ["20270203"]
    assert dates(read, "03.02.2027", "01.25.2027")[0] == "20270302"
    assert dates(read, "03/02/2027", "25/01/2027", date_order="mdy")[0] == "20270203"


@pytest.mark.parametrize(
    ("kind", "doubtful", "other", "stored"),
    [
        ("i16*0.0625", "3,875", "2,5", 62),
        ("i16*0.0625", "-1,125", "0,125", 65536 - 18),
        ("u16*0.5", "1,250", "2.5", 2500),
        ("u16*0.5", "1,250", "1,000.5", 2500),
        ("u16", "1.250", "7,0", 1250),
        ("u16", "1.000", "7.0", 1),
    ],
)
def test_a_columns_other_numbers_settle_its_decimal_mark(read, kind, doubtful, other, stored):
    rows = f"epc;x\n{A};{doubtful}\n{B};"
    assert read(f"{rows}{other}\n", fields=f"x:{kind}").infos[A] == f"{stored:04X}"
    for unsettled in ("4", f"2,0\n{C};2.0"):
        with pytest.raises(InputError, match=r"line 2: .* is ambiguous"):
            read(f"{rows}{unsettled}\n", fields=f"x:{kind}")


@pytest.mark.parametrize("others", [(), ("04/04/2027",), ("25/01/2027", "01/25/2027")])
def test_dates_that_nothing_settles_need_the_option(read, others):
    with pytest.raises(InputError, match=r"line 2: day '03/02/2027' is ambiguous.*--date-order"):
        dates(read, "03/02/2027", *others)
    assert dates(read, "03/02/2027", *others, date_order="dmy")[0] == "20270203"
    assert dates(read, "03/02/2027", *others, date_order="mdy")[0] == "20270302"
    with pytest.raises(InputError, match="dmy or mdy"):
        dates(read, "03/02/2027", date_order="ymd")


@pytest.mark.parametrize(
    ("uri", "name"),
    [
        ("gid-96:31415.271828.1414", "gid:31415.271828"),
        ("sgln-96:3.0614141.12345.5678", "sgln:0614141.12345"),
        ("sgln-195:3.0614141.12345.32a%2Fb", "sgln:0614141.12345"),
        ("gdti-96:3.0614141.12345.5678", "gdti:0614141.12345"),
        ("gdti-174:3.4012345.98765.ABCDefgh012345678", "gdti:4012345.98765"),
        ("gsrn-96:3.0614141.1234567890", "gsrn:0614141"),
        ("gsrnp-96:3.0614141.1234567890", "gsrnp:0614141"),
        ("cpi-96:3.0614141.98765.12345", "cpi:0614141.98765"),
        ("cpi-var:3.0614141.5PQ7%2FZ43.12345", "cpi:0614141.5PQ7%2FZ43"),
        ("sgcn-96:3.4012345.67890.04711", "sgcn:4012345.67890"),
        ("itip-110:0.4012345.012345.01.02.981", "itip:04012345123456"),
        ("itip-212:0.4012345.012345.01.02.mw133", "itip:04012345123456"),
        ("usdod-96:3.CAGEY.5678", "usdod:CAGEY"),
        ("adi-var:3.35962.PQ7VZ4.M37GXB92", "adi:35962.PQ7VZ4"),
    ],
)
def test_every_scheme_has_its_category(uri, name):
    assert class_of(epc_of_tag_uri(f"urn:epc:tag:{uri}")) == name


def test_the_plus_schemes_go_by_their_gtin(read):
    same = "F71" + "80614141123458" + "0" * 7
    for option in (None, "gtin"):
        tag_list = read("\n".join([PLUS, DATED, OTHER_PLUS, A, same]), category=option)
        sizes = {each.name: len(each.epcs) for each in tag_list.categories}
        assert sizes == {"79521141123453": 2, "09521234123453": 1, "80614141123458": 2}
    assert class_of(PLUS.replace("4538", "4548")) is None  # a wrong check digit


@pytest.mark.parametrize(
    "released",  # the IDs that release 0.2.0 gave; None where a tag has left a shared `other`
    [
        {GID: None, A: 2, PLUS: None, FACTORY: 1, C: 3},
        {PLUS: 2, OTHER_PLUS: None, A: 1, GID: None, PALLET: 4, C: 3},
        {A: 1, "F71806141411234580000000": None, C: 3},
        {"F710061414100001200000000000": None, A: 1, C: 2},
    ],
)
def test_released_ids_do_not_move(read, released):
    owners = read("epc\n" + "\n".join(released)).category_by_epc()
    assert {epc: number and owners[epc].id for epc, number in released.items()} == released


def test_tags_that_still_hold_the_id_of_other_are_found_by_their_epcs(read):
    epcs = tuple(f"350000001{kind:06X}{n:09X}" for kind in range(6) for n in range(40))
    listed, spare = read("\n".join(epcs)), Category("elsewhere", 999, (FACTORY,))
    shelf = Shelf(field=TagList.of(spare, Category("was other", 1, epcs)))
    result = sample(listed, SurveyOptions(protocol="select-uniform"), shelf=shelf, seed=1)
    assert (result.missing_rate.silent, result.warnings) == (0, ())
    by_id = sample(listed, shelf=shelf, seed=1)
    assert "the list that it saved" in by_id.warnings[0]
    assert (by_id.missing_rate.low, by_id.missing_rate.only_a_limit) == (0, True)


def test_a_file_that_numbered_its_other_keeps_it(read):
    assert ids(read(f"epc,category_id\n{PLUS},7\n{GID},7\n{A},9\n")) == {
        "other": 7,
        "80614141123458": 9,
    }


def test_many_tags_in_other_are_worth_a_warning(read):
    text = "epc\n" + "".join(f"E2{n:022X}\n" for n in range(100))
    assert "100 tags are in the one category 'other'" in read(text).warnings[0]
    assert read(text, category="prefix:8").warnings == ()


def test_generated_dsgtin_follows_the_standard(read):
    made = generate(3, 50, kind="dsgtin", seed=1)
    assert ids(read("\n".join(made.epcs))) == ids(made)
    for epc in made.epcs:
        held = bits(epc)
        assert held[:16] == "11111011" + "0" + "001" + "0100"
        assert 26 <= int(held[16:23], 2) <= 27
        assert (held[88:91], int(held[91:96], 2), held[126:]) == ("000", 9, "00")
        assert len(str(int(held[96:126], 2))) == 9


def test_packed_fields():
    fields = Fields("ok:u1,skip:3,temp:i12*0.0625,skip:2,level:u5,day:date")
    words = (
        f"{int('1' + '000' + '111111101100' + '00' + '10001' + bits('20270104') + '0' * 9, 2):X}"
    )
    assert fields.encode({"ok": 1, "temp": -1.25, "level": 17, "day": "2027-01-04"}) == words
    assert fields.to_json(words) == {"ok": 1, "temp": -1.25, "level": 17, "day": "2027-01-04"}
    assert fields.to_json("FFEC") == {"ok": 1, "temp": -1.25, "level": None, "day": None}
    assert Fields("skip:u8").names == ("skip",)
