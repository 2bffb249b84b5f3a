import io
import zipfile

import openpyxl
import pytest

from tests.reader.lists.files.samples import A, B, C, groups
from wire.errors import InputError

TABLE = [["epc", "category"], [A, "milk"], [B, 12]]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def with_parts(changes, compression=zipfile.ZIP_DEFLATED):
    old = zipfile.ZipFile(io.BytesIO(workbook(tags=TABLE)))
    with zipfile.ZipFile(stream := io.BytesIO(), "w", compression) as new:
        for name, content in ({n: old.read(n) for n in old.namelist()} | changes).items():
            new.writestr(name, content)
    return stream.getvalue()


def sheet_of(cells):
    return {SHEET: f"<worksheet><sheetData><row>{cells}</row></sheetData></worksheet>"}


def test_the_sheet_with_epcs_is_read_with_its_own_row_numbers(read):
    rows = [[], [None, "Stock"], *([None, *row] for row in [*TABLE, ["Bad CRC", True]])]
    tag_list = read(workbook(["old"], empty=[], notes=[["hello"]], tags=rows, old=[[C]]))
    assert groups(tag_list) == {"milk": [A], "12": [B]}
    assert [row.line for row in tag_list.skipped] == [6]


def test_two_sheets_with_epcs_need_the_option(read):
    content = workbook(May=TABLE, June=[[C]])
    with pytest.raises(InputError, match=r"'May'.*'June'.*--sheet"):
        read(content)
    assert read(content, sheet="june").epcs == read(content, sheet="2").epcs == (C,)
    with pytest.raises(InputError, match=r"no sheet 'July'.*'May', 'June'"):
        read(content, sheet="July")


def test_csv_lines_that_landed_in_one_column_are_split(read):
    assert groups(read(workbook(tags=[["epc;category"], [f"{A};milk"]]))) == {"milk": [A]}


def test_shared_strings_are_read(read):
    strings = {"xl/sharedStrings.xml": f"<sst><si><t>{A}</t></si></sst>"}
    assert read(with_parts(strings | sheet_of('<c t="s"><v>0</v></c>'))).epcs == (A,)


@pytest.mark.parametrize(("number", "cause"), [(3.03e23, r"3\.03E\+23"), (258227, "leading zeros")])
def test_an_epc_stored_as_a_number_is_refused(read, number, cause):
    with pytest.raises(InputError, match=f"line 4: .*{cause}"):
        read(workbook(tags=[*TABLE, [number, "milk"]]))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (sheet_of('<c r="A1"><v>1</v></c><c r="XFD1048576"><v>1</v></c>'), "more cells"),
        (sheet_of('<c r="AMA1"><v>1</v></c>'), "more columns"),
        (sheet_of(f'<c t="str"><v>{"x" * 70_000}</v></c>'), "cell is longer"),
        (sheet_of('<c r="A"><v>1</v></c>'), "damaged"),
        (sheet_of("<c>"), "damaged"),
        (sheet_of("<a>" * 100), "nested too deeply"),
        ({SHEET: "<!DOCTYPE x><x><sheetData></sheetData></x>"}, "damaged"),
        ({"xl/sharedStrings.xml": '<sst uniqueCount="99999999999"></sst>'}, "more cells"),
        (
            {"xl/sharedStrings.xml": f"<sst><si><t>{'x' * 500_000}</t></si></sst>"}
            | sheet_of('<c t="s"><v>0</v></c>' * 900),
            "unpacks to more",
        ),
        ({f"part{i}": "" for i in range(2001)}, "more parts"),
    ],
)
def test_a_small_file_cannot_ask_for_much_memory(read, parts, message):
    with pytest.raises(InputError, match=message):
        read(with_parts(parts))


def test_the_unpacked_size_is_limited(read, monkeypatch):
    monkeypatch.setattr("reader.lists.files.formats.workbook.MAX_UNPACKED_BYTES", 1 << 20)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        read(with_parts({"padding": bytes(1 << 20)}))


def test_a_part_that_understates_its_size_is_refused(read):
    true_size, false_size = (n.to_bytes(4, "little") for n in (987_654, 10))
    with pytest.raises(InputError, match="damaged"):
        read(with_parts({"padding": bytes(987_654)}).replace(true_size, false_size))


def test_what_is_no_usable_workbook_is_refused(read):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("tags.csv", A)
    for content, message in [
        (stream.getvalue(), "no xlsx"),
        (workbook(tags=TABLE)[:-100], "damaged"),
        (with_parts({}, zipfile.ZIP_BZIP2), "damaged"),
        (workbook(a=[["x"]], b=[]), "no visible sheet"),
    ]:
        with pytest.raises(InputError, match=message):
            read(content)
