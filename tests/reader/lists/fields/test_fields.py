import csv
import struct
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.llrp_rig import served
from tests.shelves import random_epcs
from tools.api import Fields, InputError, Shelf, read_tag_list
from tools.shelf.stocking import make_field

SPEC = "best_before:date,temp:i16*0.1"
A, B, C = random_epcs(3)


@given(st.binary(min_size=14, max_size=14))
def test_numbers_are_those_that_struct_unpacks(data):
    fields, words = Fields("a:u8,b:i16,c:u32,d:i8,e:u16,f:i32"), data.hex().upper()
    values = dict(zip("abcdef", struct.unpack(">BhIbHi", data), strict=True))
    assert fields.decode(words) == values
    assert fields.encode(values) == words


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        *(
            ("date", text, "20270125")
            for text in (
                *("2027-01-25", "2027/1/25", "20270125", "25/01/2027", "1/25/2027", "25.1.2027"),
                *("25 Jan 2027", "January 25th, 2027", "25-JAN-2027", "Mon, 25 January 2027"),
                *("2027-01-25 00:00:00", "2027-01-25T08:00:00Z", "2027年1月25日", "25JAN2027"),
            )
        ),
        ("date", "3/3/2027", "20270303"),
        ("i16*0.1", "-1.5", "FFF1"),
        ("i16*0.1", "\N{MINUS SIGN}1,5", "FFF1"),
        ("i16*0.1", "0.3", "0003"),
        ("i16*0.1", "1,234.5", "3039"),
        ("i16*0.1", "1.234,5", "3039"),
        ("i16*0.1", "0.30000000000000004", "0003"),
        ("i16*0.1", "-3.4999999999999996", "FFDD"),
        ("i16*0.1", "3.500", "0023"),
        ("u16", "12.0", "000C"),
        ("u16", "12,345", "3039"),
        ("u16", "12 345", "3039"),
        ("u16*10", "1.2e2", "000C"),
        ("i8", "-128", "8000"),
        ("hex:2", "0xdead beef", "DEADBEEF"),
        ("text:3", "é", "C3A90000"),
    ],
)
def test_spellings(kind, text, words):
    assert Fields(f"x:{kind}").encode({"x": text}) == words


@pytest.mark.parametrize(
    ("kind", "text", "why"),
    [
        ("date", "03/04/2027", "ambiguous: write 2027-03-04 or 2027-04-03"),
        ("date", "25/01/27", "four-digit year"),
        ("date", "46391", "spreadsheet's count of days"),
        ("date", "2027-02-29", "no day of the calendar"),
        ("date", "4 Smarch 2027", "no month in English"),
        ("date", "5. März 2027", "no month in English"),
        ("u16", "12.000", "ambiguous: write 12000"),
        ("u32*10", "1.250", "ambiguous: write 1250"),
        ("i16*0.1", "0.30000001", "in steps of 0.1"),
        ("i16*0.1", "1,250", "ambiguous"),
        ("i16*0.1", "4.55", "in steps of 0.1"),
        ("i16*0.1", "3276.8", "-3276.8 to 3276.7"),
        ("u8", "-1", "0 to 255"),
        ("u8", "nan", "no number"),
        ("u8", "1e999999999", "no number"),
        ("hex:1", "ABC", "exactly 4 hex digits"),
        ("text:1", "é", "has 2 bytes"),
        ("text:4", "a\nb", "control character"),
    ],
)
def test_what_is_ambiguous_or_does_not_fit_is_refused(kind, text, why):
    with pytest.raises(InputError, match=why):
        Fields(f"x:{kind}").encode({"x": text})


@pytest.mark.parametrize(
    "spec",
    [
        "",
        "a",
        "a:u33",
        "a:i0",
        "skip:4",
        "skip:0,a:u8",
        "skip:1024,a:u1",
        "a:u8,A:u8",
        "a:u8*0",
        "a:text:0",
        "a:hex:65",
        "=a:u8",
        "a:u8,",
        5,
    ],
)
def test_a_bad_spec_is_refused(spec):
    with pytest.raises(InputError, match="--fields"):
        Fields(spec)


@pytest.mark.parametrize(
    ("spec", "words"),
    [("x:date", "07EB0C15"), ("x:date", "20270229"), ("x:date", "2027"), ("x:text:2", "FF41")],
)
def test_words_that_are_no_value_are_not_guessed_at(spec, words):
    assert Fields(spec).decode(words) == {"x": None}


def test_a_workbooks_own_dates_and_numbers(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["EPC", "Best before", "Temp"])
    book.active.append([A, date(2027, 3, 4), 0.1 + 0.2])
    book.save(tmp_path / "tags.xlsx")
    listed = read_tag_list(tmp_path / "tags.xlsx", fields=SPEC)
    assert listed.fields.decode(listed.infos[A]) == {
        "best_before": date(2027, 3, 4),
        "temp": Decimal("0.3"),
    }


@pytest.mark.parametrize(
    ("row", "why"),
    [
        ("03/04/2027,1,", "ambiguous"),
        ("2027-01-04,9999,", "does not fit"),
        ("2027-01-04,,", "no temp"),
        ("2027-01-04,1,20270105000A", "makes it 2027-01-05"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(tmp_path, row, why):
    path = tmp_path / "tags.csv"
    path.write_text(
        f"epc,best_before,temp,info\n{A},2027-01-04,1,20270104000A\n{C},,,\n{B},{row}\n"
    )
    with pytest.raises(InputError, match=f"line 4: .*{why}"):
        read_tag_list(path, fields=SPEC)


@pytest.fixture
def tags(tmp_path):
    rows = f"{A},ice,4 Jan 2027,-18.5,=1+1,\n{B},odd,,,,07EB0C150001FFFFFFFF\n"
    (tmp_path / "tags.csv").write_text("epc,category,best_before,temp,size,info\n" + rows)
    return tmp_path / "tags.csv"


@pytest.mark.parametrize("protocol", ["opt-c", "select-uniform"])
def test_a_survey_shows_values_beside_the_words(optc, tags, tmp_path, protocol):
    fields, out = ("--fields", f"{SPEC},size:text:4"), tmp_path / "out.csv"
    command = ("sample", tags, *fields, "--protocol", protocol, "--user-words", 8)
    ice, odd = optc(*command, "--json", "--csv", out).objects[0]["categories"]
    assert ice["info"] == "20270104FF473D312B31"
    assert ice["values"] == {"best_before": "2027-01-04", "temp": -18.5, "size": "=1+1"}
    assert odd["sampled"][0]["values"] == {"best_before": None, "temp": 0.1, "size": None}
    assert [row[-3:] for row in csv.reader(out.read_text().splitlines())] == [
        ["best_before", "temp", "values.size"],
        ["2027-01-04", "-18.5", "'=1+1"],
        ["invalid (07EB0C15)", "0.1", "invalid (FFFFFFFF)"],
    ]
    table = " ".join(optc(*command).out.split())
    assert "2027-01-04 -18.5 =1+1 20270104FF473D312B31" in table
    assert optc("tags", tags, *fields, "--json").objects[0]["tags"][0]["values"] == ice["values"]


def test_provision_writes_the_encoded_columns(optc, tags):
    blank = make_field(read_tag_list(tags), Shelf(user_words=8), 1)
    with served(blank) as reader:
        fields = ("--fields", f"{SPEC},size:text:4")
        assert optc("provision", tags, *fields, "--link", reader.url, "--yes").status == 0
        [result] = optc("sample", tags, "--link", reader.url, "--json").objects
    assert result["categories"][0]["info"].startswith("20270104FF473D312B31")


def test_the_demo_shows_dates(optc):
    assert "2027-01-04" in optc("demo").out
