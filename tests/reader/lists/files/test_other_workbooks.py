""".xls, .ods and Excel's XML, each built here from its specification."""

import io
import struct
import zipfile

import pytest

from tests.reader.lists.files.samples import A, B, groups
from wire.errors import InputError


def record(kind, body=b""):
    return struct.pack("<HH", kind, len(body)) + body


def xls(cells):
    """[MS-XLS] labels by row and column, as the one stream of an [MS-CFB] file."""

    def start(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def book(sheet_at):
        return start(5) + record(0x85, struct.pack("<IHBB", sheet_at, 0, 1, 0) + b"S") + record(10)

    def entry(name, kind, child, sector, size):
        name = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBB3i36xiQ", name, len(name), kind, 1, -1, -1, child, sector, size)

    labels = b"".join(
        record(0x204, struct.pack("<4HB", *place, 0, len(text), 0) + text.encode())
        for place, text in cells.items()
    )
    stream = (book(len(book(0))) + start(0x10) + labels + record(10)).ljust(4096, b"\0")
    header = bytes.fromhex("D0CF11E0A1B11AE1") + struct.pack(
        "<16x5H6x10i", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    sectors = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    names = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return (
        header.ljust(512, b"\xff") + sectors.ljust(512, b"\xff") + names.ljust(512, b"\0") + stream
    )


def ods(*rows):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            '<office:document-content><table:table table:name="S">'
            f"{''.join(rows)}</table:table></office:document-content>",
        )
    return stream.getvalue()


def row(*cells, times=1):
    return (
        f'<table:table-row table:number-rows-repeated="{times}">{"".join(cells)}</table:table-row>'
    )


def cell(text="", times=1):
    value = f' office:value-type="string"><text:p>{text}</text:p>' if text else ">"
    return f'<table:table-cell table:number-columns-repeated="{times}"{value}</table:table-cell>'


def test_xls_is_read(read):
    cells = {(0, 0): "epc", (0, 1): "category", (1, 0): A, (1, 1): "milk"}
    assert groups(read(xls(cells))) == {"milk": [A]}


def test_ods_is_read_with_its_dates_and_its_empty_million_rows(read):
    date = '<table:table-cell office:value-type="date" office:date-value="2031-01-05"/>'
    content = ods(
        row(cell("epc"), cell("category"), cell(times=16_382)),
        row(cell(A), date, times=2),
        row(cell(times=16_384), times=1_048_573),
    )
    assert groups(read(content)) == {"2031-01-05": [A]}


@pytest.mark.parametrize(
    "content",
    [
        ods(row(cell(A, times=16_384), times=1_048_576)),
        ods(row(cell(A, times=1_001))),
        xls({(0, 0): A, (65_535, 65_535): B}),
    ],
    ids=["repeats", "columns", "far cell"],
)
def test_a_small_file_that_asks_for_much_memory_is_refused(read, content):
    with pytest.raises(InputError, match=r"limit|damaged"):
        read(content)


def spreadsheet_ml(*rows):
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'<?xml version="1.0"?><?mso-application progid="Excel.Sheet"?><Workbook xmlns="{space}" '
        f'xmlns:ss="{space}"><Worksheet ss:Name="Notes"/><Worksheet ss:Name="Tags"><Table>'
        + "".join(f"<Row>{cells}</Row>" for cells in rows)
        + "</Table></Worksheet></Workbook>"
    )


def data(text, kind="String", more=""):
    return f'<Cell {more}><Data ss:Type="{kind}">{text}</Data></Cell>'


def test_excels_xml_is_read_with_its_gaps(read):
    content = spreadsheet_ml(
        data("n") + data("epc") + data("category"),
        "<Cell/>" + data(A) + data("2031-01-05T00:00:00.000", "DateTime"),
        "",
        data(B, more='ss:Index="2"') + data("12.0", "Number"),
    )
    assert groups(read(content)) == {"2031-01-05": [A], "12": [B]}
    with pytest.raises(InputError, match="more columns"):
        read(spreadsheet_ml(data(A, more='ss:Index="999999"')))
