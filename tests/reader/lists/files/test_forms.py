"""Files as people have them give the same list as a clean one."""

import pytest

from tests.reader.lists.files.samples import GTIN_A, TID, A, B, C, groups

CLEAN = f"epc,category\n{A},milk\n{B},rye bread\n{C},milk\n"
EXPECTED = {"milk": [A, C], "rye bread": [B]}
ROWS = [(A, "milk"), (B, "rye bread"), (C, "milk")]


def lines(template):
    return "".join(template.format(epc=epc, name=name) + "\n" for epc, name in ROWS)


FORMS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "zero padding": CLEAN + "\0" * 9,
    "dos end mark": CLEAN + "\x1a",
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "markdown": "| epc | category |\n|---|---|\n" + lines("| {epc} | {name} |"),
    "aligned": "epc       category\n" + lines("{epc}   {name}"),
    "spaces": "epc category\n" + lines('{epc} "{name}"'),
    "padded": " EPC , Category \n" + lines(" {epc} , {name}\xa0"),
    "empty columns": "epc,category,,\n" + lines("{epc},{name}" + "," * 2000) + ",,,\n",
    "titles": "EPC report\nTags:,3\n\nShop 12,2031-01-05\n" + CLEAN,
    "comment with an epc": f"# filter,{TID}\n" + CLEAN,
    "long hex in titles": "Reader,37011234ABCD56789\nRun,ABCDEF0123456789AB\n" + CLEAN,
    "comments like a log": f"# epc={TID}\n" * 4 + CLEAN,
    "a figure in the header": "code,category,2031 price\n" + lines("{epc},{name},1"),
    "comments amid": CLEAN.replace(B, f"# aisle 2\n#{TID},old\n// later\n{B}"),
    "summaries": CLEAN.replace(B, f"Subtotal,1\n-----\n{B}") + "3,tags in total\nRead by:,Ann\n",
    "total in the epc column": "category,epc\n" + lines("{name},{epc}") + "Total,3\n",
    "repeated reads and header": CLEAN + "\ufeff" + CLEAN,
    "second table reordered": f"epc,category\n{A},milk\nCategory,EPC\nrye bread,{B}\nmilk,{C}\n",
    "commented header": "// Time, EPC, Category\n" + lines("12:00;{epc};{name}"),
    "decimal commas": "rssi;Tag ID;category\n" + lines("-54,5;{epc};{name}"),
    "unknown name": "label,category\n" + lines("{epc},{name}"),
    "tid first": "TID,code,category\n"
    + lines("{epc},{epc},{name}").replace(f"{A},{A}", f"{TID},{A}"),
    "another column of epcs": "pallet_epc,epc,category\n" + lines(TID + ",{epc},{name}"),
    "the same twice": "EPC hex,Tag ID,category\n" + lines("{epc},0x{epc},{name}"),
    "tripled quotes": "epc,category\n" + lines('"""{epc}""","""{name}"""'),
    "formulas": "epc,category\n" + lines('="{epc}",="{name}"'),
    "notes over lines": "note,epc,category\n" + lines('"one,\ntwo",{epc},{name}'),
    "stray quotes": "epc,category,note\n" + lines('{epc},{name},"5 inch'),
    "stray quotes that pair": f'epc,category,n\n{A},milk,"a\n{B},rye bread,\n{C},milk,b"\n',
    "log": "started\n" + lines("2031-01-05 12:00:01 INFO: read ant=1 epc={epc} category={name}"),
    "log with commas": lines('EPC={epc} (new), category="{name}", tid=' + TID) + "\n# end\n",
    "log with colons": lines("INFO: EPC: {epc} Category: {name} RSSI: -50"),
    "log with brackets": lines(" rssi[-52] epc[{epc}] category[{name}]"),
    "log with a bracketed value": lines("[main()] EPC: [{epc}] category: {name}"),
    "json title": '{"shop": 12}\n' + CLEAN,
    "json lines": lines('{{"epc": "{epc}", "category": "{name}", "info": null}}'),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_list(read, form):
    tag_list = read(FORMS[form])
    assert groups(tag_list) == EXPECTED
    assert tag_list.epcs == (A, B, C)
    assert tag_list.warnings == ()


@pytest.mark.parametrize(
    "cell",
    [
        A.lower(),
        f"0x{A}",
        f"'{A}",
        f"b'{A.lower()}'",
        f'="{A}"',
        f"\u201c{A}\u201d",
        "3034 257B F719 4E40 0000 1A85",
        "3034-257B-F719-4E40-0000-1A85",
        "30:34:25:7b:f7:19:4e:40:00:00:1a:85",
        "0x3034257B 0xF7194E40 0x00001A85",
        f"urn:epc:raw:96.x{A}",
        "urn:epc:tag:sgtin-96:1.0614141.812345.6789",
    ],
)
@pytest.mark.parametrize("template", ["{}", "epc\n{}", "1;{};-50", "epc={} ant=1", "EPC: {}"])
def test_an_epc_may_be_spelt_many_ways(read, cell, template):
    assert groups(read(template.format(cell))) == {GTIN_A: [A]}


@pytest.mark.parametrize(
    ("uri", "epc"),  # GS1's Tag Data Standard, annex E
    [
        ("sgtin-96:3.0614141.812345.6789", "3074257BF7194E4000001A85"),
        ("sscc-96:3.0614141.1234567890", "3174257BF4499602D2000000"),
        ("grai-96:3.0614141.12345.5678", "3374257BF40C0E400000162E"),
        ("gid-96:1.2.3", "350000001000002000000003"),  # by hand: 8, 28, 24 and 36 bits
    ],
)
def test_tag_uris_become_their_epcs(read, uri, epc):
    assert read(f"urn:epc:tag:{uri}").epcs == (epc,)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]
)
def test_unicode_needs_no_option(read, encoding):
    tag_list = read(f"epc,category\n{A},Käse 牛乳\n".encode(encoding))
    assert (groups(tag_list), tag_list.warnings) == ({"Käse 牛乳": [A]}, ())


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Crème fraîche 2 €"),
        ("cp1251", "Молоко и молочные продукты"),
        ("cp932", "牛乳とヨーグルトのセット"),
    ],
)
def test_a_code_page_is_guessed_aloud_or_given(read, encoding, name):
    content = f"epc,category\n{A},{name}\n".encode(encoding)
    guessed, given = read(content), read(content, encoding=encoding)
    assert groups(guessed) == groups(given) == {name: [A]}
    assert "--encoding" in guessed.warnings[0]
    assert given.warnings == ()


def test_a_code_page_that_touches_no_name_needs_no_warning(read):
    assert read(f"epc,note\n{A},5 °C\n".encode("cp1252")).warnings == ()


def test_unusable_rows_are_skipped_with_their_lines(read):
    bad = ["Bad CRC", "", A + "FF", "1234567890123456", "urn:epc:id:sgtin:0614141.812345.6789"]
    bad += ["urn:epc:tag:sgtin-96:1.0614141.812345.A", "#N/A"]
    tag_list = read("ant,epc\n" + "".join(f"1,{cell}\n" for cell in [A, *bad]) + f"# 1,{B}\n")
    assert tag_list.epcs == (A,)
    assert [row.line for row in tag_list.skipped] == [3, 4, 5, 6, 7, 8, 9, 10]
    causes = [
        "Bad CRC",
        "no EPC",
        "104 bits",
        "lost",
        "filter",
        "valid URI",
        "#N/A",
        "commented",
    ]
    for row, cause in zip(tag_list.skipped, causes, strict=True):
        assert cause in row.reason
    [warning] = tag_list.warnings
    assert "tags.csv: skipped 8 rows: line 3 " in warning
    assert "lines 7, 8, 9, 10" in warning


def test_failed_reads_in_a_log_are_counted(read):
    tag_list = read(f"epc=ERROR ant=1\nepc={A} ant=1\ntimeout\nepc={B} ant=2\n")
    assert [row.line for row in tag_list.skipped] == [1, 3]


def test_a_file_with_no_header_says_how_to_get_its_categories(read):
    content = "12:00,Bad CRC,\n" + lines("12:01,{epc},{name}")
    assert [row.line for row in read(content).skipped] == [1]
    assert "--category" in read(content).warnings[-1]
    assert groups(read(content, category="3")) == EXPECTED


def test_an_epc_above_the_header_is_not_a_tag(read):
    tag_list = read(f"{TID},filter\n{CLEAN}")
    assert groups(tag_list) == EXPECTED
    assert tag_list.skipped[0].line == 1


def test_one_epc_with_several_tids_is_a_warning(read):
    tids = [TID, TID[:8], "", TID[:-1] + "2", TID]
    content = f"epc,tid\n{B},{TID}\n{B},{TID[:8]}\n" + "".join(f"{A},{tid}\n" for tid in tids)
    [warning] = read(content).warnings
    assert f"{A} has 2 TIDs" in warning
    assert B not in warning


def test_an_epc_that_may_have_been_rounded_is_a_warning(read):
    [warning] = read(f"epc\n123456789012346000000000\n3{'0' * 23}\n").warnings
    assert warning.endswith("15 digits on line 2.")


def test_a_short_row_with_a_figure_is_not_taken_for_a_stripped_epc(read):
    assert read(f"n,epc,rssi\n1,{A},-50\nDuration (s),12\n").skipped[0].line == 3


def test_tags_far_below_the_header_are_found(read):
    assert read("epc\n" + "Bad CRC\n" * 3000 + A).epcs == (A,)
