"""Files of masks as people save them, and that none is ever taken for a tag list."""

import json

import pytest
from openpyxl import Workbook

from optc import InputError, Select, check_masks, make_masks, plan, read_tag_list
from reader.jobs.masks.written import read_masks
from tests.reader.jobs.masks.standard import SHELF, bits
from tests.shelves import tag_list

EPC = SHELF[0]
MEANT = [Select(pointer=32, mask=bits(EPC)), Select(action=5, bank=3, pointer=16, mask="101")]
PLAIN = f"bank,pointer,length,mask,action\n1,32,96,{EPC},0\n3,16,3,A0,5\n"
TABLES = {
    "plain": PLAIN,
    "names": f"MemBank;Pointer;Length;Mask;Action;Target\nEPC;0x20;96;0x{EPC};only;SL\n"
    "user;10h;3;a0;Drop;4",
    "sdk names": f"MB\tBitPointer\tBitCount\tTagMask\tAction\n1\t32.0\t9.6E+01\t{EPC}\ton&off\n"
    "3\t16\t3\tA\tUnselect_DoNothing\n",
    "binary fields": f"bank,pointer,length,mask,action,target\n01,32,96,{EPC},000,100\n"
    "11,16,3,A0,101,100\n",
    "aligned": f"My masks\n\nbank  pointer  length  mask  action\n"
    f"1  32  96  {EPC[:12]} {EPC[12:]}  0\n"
    "# a remark\n3  16  3  A0  5\nTotal: 2\n",
    "markdown": "| bank | pointer | length | mask | action |\n|---|--:|--:|---|---|\n"
    f"| UII | 32 | 96 | {EPC} | 0 |\n| 3 | 16 | 3 | A0 | 5 |\n",
    "bytes under a vague name": f"Bank;Start bit;Len;Data;Filter action\n1;32;96;{EPC};0\n"
    "3;16;3;{0xA0, 0x00};5\n",
    "wide digits": f"pass,bank,pointer,length,mask,action\n\uff11,1,32,96,{EPC},0\n1,3,16,3,A0,5\n",
    "merged passes": f"pass,bank,pointer,length,mask,action\nmilk,1,32,96,{EPC},0\n,3,16,3,A0,5\n",
}


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (path := tmp_path / "masks.txt").write_bytes(text.encode(encoding))
        return path

    return save


def frames(path):
    return [[select.frame() for select in each] for each in read_masks(path).values()]


def assert_is_no_tag_list(path):
    for options in ({}, {"epc_column": "4"}):
        with pytest.raises(InputError, match="optc masks check"):
            read_tag_list(path, **options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", TABLES)
def test_a_table(saved, name, encoding):
    path = saved(TABLES[name].replace("\n", "\r\n"), encoding)
    assert frames(path) == [MEANT]
    assert_is_no_tag_list(path)


def test_a_workbook_with_another_sheet(tmp_path):
    book = Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in [PLAIN.split()[0].split(","), [1, 32, 96, EPC, 0], [3, 16, 3, "A0", 5]]:
        sheet.append(row)
    book.save(path := tmp_path / "masks.xlsx")
    assert frames(path) == [MEANT]
    assert_is_no_tag_list(path)


@pytest.mark.parametrize("indent", [None, 2])
def test_the_json_of_plan_and_make(saved, indent):
    made, planned = make_masks(SHELF[3:30], max_filters=2), plan(tag_list(9, 9), seed=1)
    path = saved(json.dumps(made.to_json(), indent=indent))
    assert frames(path) == list(map(list, made.passes))
    assert_is_no_tag_list(path)
    path = saved(json.dumps(planned.to_json(), indent=indent))
    assert frames(path) == [list(each.selects) for _, each in planned.all_passes()]
    assert_is_no_tag_list(path)


def test_a_tag_list_may_have_columns_of_the_same_names(saved):
    assert read_tag_list(saved(f"epc,bank,length,mask\n{EPC},1,96,FF\n")).epcs == (EPC,)


def in_json(**fields):
    return json.dumps({"passes": [{"selects": [{"bank": 1, "pointer": 32, "action": 0} | fields]}]})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN + "1,32,16,30G4,0", "line 4: the mask '30G4' is not hex"),
        (PLAIN + "1,32,12,3.00E+08,0", "line 4: a spreadsheet turned the mask"),
        (PLAIN + "1,-32,16,3034,0", "line 4: the pointer '-32' is not a whole number"),
        (PLAIN + "1,99999999999,16,3034,0", "line 4: the pointer is over the limit"),
        (PLAIN + "flash,32,16,3034,0", "line 4: the bank 'flash' .* EPC, TID, USER"),
        (PLAIN + "1,32,16,3034", "line 4: the action is missing"),
        (PLAIN + "1,32,16,30,34,0", "line 4: the row has 6 cells"),
        ("bank,pointer,mask,action\n1,32,30,0", "line 1: the header has no column named length"),
        ("bank,pointer,length,action\n1,32,8,0", "line 1: the header has no column named mask"),
        ("pass,bank,pointer,length,mask,action\n#REF!,1,32,8,30,0", "line 2: the pass is a spread"),
        ("bank,pointer,offset,length,mask,action\n", "columns 2 and 3 are both the pointer"),
        ("bank,pointer,length,mask,action\n", "no Select in it"),
        (f"epc\n{EPC}\n", "no file of masks"),
        ("", "no file of masks"),
        ('{"passes": [\n{', "line 2: this is not valid JSON"),
        ('{"passes": [1]}', "pass 1 has no list"),
        (in_json(mask="3034"), "pass 1, Select 1: in JSON the `mask` is 0s and 1s"),
        (in_json(mask="0011", length=4, mask_hex="40"), "does not agree"),
    ],
)
def test_a_bad_file_is_refused_with_the_line_and_the_cause(saved, text, words):
    with pytest.raises(InputError, match=words):
        read_masks(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        f"EPC,32,96,{EPC},0\nEPC,32,96,{SHELF[1]},1\n",
        f"1;0x20;96;0x{EPC};0\n",
        f'"SL","0","User","3","96","{EPC}"\n',
        f"Dock 3\n1 32 96 {EPC}\n3 16 3 A0\n",
        f"a\tb\tc\td\n01\t0\t12\t{EPC}\n",
    ],
)
def test_masks_with_no_header_are_no_tag_list_and_the_header_is_asked_for(saved, text):
    assert_is_no_tag_list(path := saved(text))
    with pytest.raises(InputError, match=r"line [12]: this looks like a Select, but no header"):
        read_masks(path)


def test_a_workbook_of_masks_with_no_header(tmp_path):
    book = Workbook()
    book.active.append(["EPC", 32, 96, EPC, 0])
    book.save(path := tmp_path / "masks.xlsx")
    assert_is_no_tag_list(path)
    with pytest.raises(InputError, match="line 1: this looks like a Select"):
        read_masks(path)


@pytest.mark.parametrize("header", ["", "antenna,count,rssi,epc\n"])
def test_a_log_with_three_numbers_before_each_epc_is_still_a_tag_list(saved, header):
    counts = [32, 32, 32] if header else [32, 5, 17]
    rows = "".join(f"1,{count},96,{epc}\n" for count, epc in zip(counts, SHELF, strict=False))
    assert read_tag_list(saved(header + rows)).epcs == tuple(SHELF[:3])


def test_the_dictionary_of_made_masks_can_be_checked():
    assert check_masks(make_masks([EPC]).to_json(), SHELF).selected == (EPC,)
