"""A small package, laid out as an installer leaves it."""

import sys

import pytest

from reader.protocols.table import PROTOCOLS, protocol_named
from tests.reader.protocols.outside.examples import edited
from tests.shelves import tag_list
from tools import api

LISTED = tag_list(8)
ENTRY_POINTS = """[optc.protocols]
polling = roll_call.polling:PROTOCOL
faulty = roll_call.faulty:PROTOCOL
gone = roll_call.gone:PROTOCOL
misnamed = roll_call.polling
opt-c = roll_call.polling:PROTOCOL
"""


@pytest.fixture(autouse=True)
def package(tmp_path, monkeypatch):
    (code := tmp_path / "roll_call").mkdir()
    (code / "__init__.py").write_text("def fail():\n    raise KeyError\n")
    edited(code / "polling.py")
    fail = "from . import fail; fail()"
    edited(code / "faulty.py", '"polling"', '"faulty"', "survey.choose(category, drawn)", fail)
    (info := tmp_path / "roll_call-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: roll-call\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("roll_call", None)


def test_it_runs_by_its_name():
    result = api.sample(LISTED, api.SurveyOptions(protocol="polling"))
    assert (result.protocol, result.complete, result.bits.sampling) == ("polling", True, 5 * 96)


def test_it_is_the_same_kind_of_object_as_ours_but_cannot_replace_one():
    assert {type(each) for each in (*PROTOCOLS, protocol_named("polling"))} == {api.Protocol}
    assert protocol_named("opt-c") in PROTOCOLS


def test_compare_includes_it_and_survives_broken_ones():
    rows = {row.protocol: row for row in api.compare(LISTED, seed=1)}
    assert rows["polling"].results[0].complete
    assert "__init__.py, line 2: the reader side raised KeyError" in rows["faulty"].problem
    assert "there is no module roll_call.gone" in rows["gone"].problem
    assert "must have its protocol's name, polling" in rows["misnamed"].problem


def test_an_unknown_name_lists_the_installed_ones():
    with pytest.raises(api.InputError, match=r"read-all, .*polling.*FILE\.py"):
        protocol_named("pooling")
