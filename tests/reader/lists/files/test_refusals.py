"""Where a guess could be wrong, or a limit is passed, the message says where and what to do."""

import os
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from reader.lists.files.read import read_tag_list
from tests.reader.lists.files.samples import TID, A, B, C
from wire.errors import InputError

REFUSALS = [
    (f"old,new\n{A},{B}\n", {}, "'old'.*'new'.*--epc-column 1"),
    (f"{A},{TID}\n", {}, "column 1 and column 2.*--epc-column"),
    (f"epc,EPC\n{A},{B}\n", {}, "--epc-column"),
    (f"Tag ID,serial\n3.03E+23,{B}\n", {}, "--epc-column"),
    (f"epc,code\n,{A}\n", {}, "holds no EPC.*--epc-column 2"),
    (f"epc,tid\n{A[:18]},{TID}\n", {}, "no usable EPC.*line 2.*72 bits"),
    (f"name,tid\nx,{TID}\n", {}, "no column holds"),
    (f"12:00,{B[:20]}\n12:01,Bad CRC\n", {}, "no usable EPC in column 2.*TID"),
    (f"epc,category\n{A},a\n{B},a\n{A},b\n", {}, "line 4.*'b'.*'a' on line 2.*--category"),
    (f"epc\n{A}\n3.03E+23\n", {}, r"line 3: a spreadsheet.*3\.03E\+23.*as text"),
    ("n;epc\n1;3,03426E+23\n", {}, "line 2: a spreadsheet"),
    ("3.03e+23\n", {}, "line 1: a spreadsheet"),
    (f"epc,category\n{A},a\n258227,Total cereal\n", {}, "line 3: 258227.*leading zeros"),
    (f"258227\n{A}\n", {}, "line 1: 258227.*leading zeros"),
    ("epc\n258227\n102\n", {}, "line 2: 258227.*leading zeros"),
    (f"epc,category\n{A},milk, whole\n", {}, "line 2.*3 cells.*quotes"),
    (f"epc,category,category\n{A},a,b\n", {}, "both named 'category'"),
    (f"epc,category\n{A},a\nepc,rssi,category_id\n", {"category": "x"}, "no column 'x'.*'epc'"),
    (f"epc,ant,category\n{A},1,a\nepc,ant\n{B},1\n", {}, "line 3: a second table"),
    (f"{A},milk\n", {"category": "3"}, "no header.*--category a number from 1 to 2"),
    (f"{A}\n", {"category": "prefix:497"}, "1 to 496 bits"),
    (f"epc,category_id\n{A},0\n", {}, "line 2: category_id.*1 to 65,535"),
    (f"epc,category_id\n{A},65536\n", {}, "line 2: category_id"),
    (f"epc,c\n{A},2.5\n", {}, "line 2: c must"),
    (f"epc,c\n{B},2\n{C},3\n", {}, "line 3.*c 3 here, but 2 on line 2"),
    (f"epc,category,category_id\n{A},a,7\n{B},b,7\n", {}, "line 3: category_id 7.*line 2"),
    (f"epc,info\n{A},7EB\n", {}, "line 2: info"),
    (f"epc,info\n{A},{'0000' * 65}\n", {}, "line 2: info must be 1 to 64 words"),
    (f"epc,info\n{A},0001\n{A},0002\n", {}, "line 3.*0002.*0001"),
    (f"epc={A} epc={B}\n", {}, "line 1: 'epc' comes twice"),
    (f'[\n{{"epc": "{A}"}}', {}, "line 2: this JSON is damaged"),
    ("", {}, "nothing in it"),
    ("epc\n", {}, "no usable EPC"),
    (f"{A}\n", {"encoding": "rot13"}, "no text encoding 'rot13'"),
    (f"{A}\n", {"encoding": "utf-16"}, "not utf-16"),
    (f"{A}\n", {"sheet": "1"}, "leave out --sheet"),
    (b"epc\n\xe9\n", {"encoding": "utf-8"}, "line 2: this is not utf-8"),
    (f"epc,category\n{A},éàü\n{B},".encode() + b"\xe9", {}, "line 3: this is not utf-8"),
    (b"\x89PNG\x00\x01\x02", {}, "not text"),
    (b"\xd0\xcf\x11\xe0", {}, "workbook is damaged"),
    (f"{A}\n{'x' * 65_537}", {}, "line 2: longer than the limit of 65,536"),
    (A + ",x" * 1000, {}, "more columns than the limit of 1,000"),
    (f"epc={A}" + "".join(f" k{i}=1" for i in range(1000)), {}, "more keys"),
    (f"epc,category\n{A},{'x' * 501}", {}, "line 2.*limit of 500"),
]


@pytest.mark.parametrize(("content", "options", "message"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_a_refusal_names_the_file_and_the_cause(read, content, options, message):
    with pytest.raises(InputError, match=rf"tags\.csv.*{message}"):
        read(content, **options)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("sources.MAX_FILE_BYTES", "larger than"),
        ("formats.decoding.MAX_LINES", "more lines"),
        ("table.rows.MAX_TAGS", "line 4: there are more tags"),
        ("table.rows.MAX_CATEGORY_ID", "line 4: there are more categories.*--category"),
        ("table.rows.MAX_SKIPPED_ROWS", "line 7: more rows cannot be used"),
    ],
)
def test_limits_are_enforced(read, monkeypatch, limit, message):
    monkeypatch.setattr(f"reader.lists.files.{limit}", 2)
    with pytest.raises(InputError, match=message):
        read(f"epc,category\n{A},a\n{B},b\n{C},c\n" + "failed,\n" * 3)


@pytest.mark.skipif(not os.path.exists("/dev/zero"), reason="needs an endless file")
def test_an_endless_file_is_refused(monkeypatch):
    monkeypatch.setattr("reader.lists.files.sources.MAX_FILE_BYTES", 1 << 20)
    with pytest.raises(InputError, match="larger than the limit of 1 MB"):
        read_tag_list("/dev/zero")


@pytest.mark.parametrize("name", ["absent.csv", ".", "nul\0"])
def test_a_path_that_is_no_file_is_bad_input(tmp_path, name):
    with pytest.raises(InputError, match="cannot be read"):
        read_tag_list(tmp_path / name)


PIECES = [A, B, C, "epc", "category", "c", "info", "tid", "3E+23", "7", "urn:epc:tag:", "\x1b"]
PIECES += [*",;\t \"'=:#\n\r", "\n", "\n", ","]


@settings(
    derandomize=True, deadline=None, suppress_health_check=list(HealthCheck), max_examples=300
)
@given(
    st.binary() | st.lists(st.sampled_from(PIECES), max_size=40).map("".join),
    st.sampled_from([None, "2", "gtin"]),
)
def test_any_file_is_read_or_refused(read, content, category):
    with suppress(InputError):
        tag_list = read(content, category=category)
        assert tag_list.epcs
        assert all(warning.isprintable() for warning in tag_list.warnings)
