"""Tags that share an EPC: all are written, and no value of theirs is lost."""

import pytest

from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.lists.layout import MemoryLayout
from tests.llrp_rig import link, served
from tests.reader.jobs.stock.rig import Tags
from tests.shelves import cloned, random_epcs
from tools.api import SurveyOptions, provision, restore, sample

A, B, *OTHERS = random_epcs(4)


def clones_of_a(*memories):
    field = Tags(
        dict(zip((B, A, *OTHERS), map(bytes.fromhex, ("00010000", *memories)), strict=False))
    )
    for epc in OTHERS[: len(memories) - 1]:
        cloned(field, epc, A)
    return field


@pytest.fixture
def listed(tmp_path):
    (path := tmp_path / "tags.csv").write_text(f"epc,category,info\n{A},x,3333\n{B},x,3333\n")
    return path


def held_by_a(field):
    found = Gen2Interrogator(field).inventory(MemoryLayout(info_address=0))
    return {each.words for each in found if each.epc == A}


@pytest.mark.parametrize("model", ["plain", "r420", "strict"])
def test_twins_with_the_same_words_are_all_written_and_all_restored(listed, model):
    field = clones_of_a(*["00000000"] * 3)
    with served(field, model, antennas=1) as server:
        done = provision(listed, confirm=bool, link=link(server.url))
    assert (done.complete, held_by_a(field)) == (True, {"00013333"})
    with served(field, model, antennas=1) as server:
        assert restore(done, confirm=bool, link=link(server.url)).complete
    assert held_by_a(field) == {"00000000"}


def test_a_twin_that_no_write_reaches_is_reported(listed, monkeypatch):
    monkeypatch.setattr("reader.jobs.stock.provisioning._WRITES_FOR_TWINS", ())
    with served(clones_of_a("00000000", "00000000")) as server:
        twins, single = provision(listed, confirm=bool, link=link(server.url)).tags
    assert (twins.state, single.state) == ("failed", "written")
    assert "only some of them" in twins.problem


@pytest.mark.parametrize("model", ["r420", "fx9600", "strict"])
@pytest.mark.parametrize(
    ("other", "errors"), [("20200101", 0.25), ("20200101ABCD", 0), ("2020", 0)]
)
def test_a_twins_value_survives_a_failed_read_and_a_bank_of_another_length(
    listed, model, other, errors
):
    field = clones_of_a("000120300101", "0001" + other)
    options = SurveyOptions(protocol="read-all", info_words=2 if errors else 0)
    with served(field, model, antennas=1, read_crc_errors=errors) as server:
        for seed in range(8 if errors else 1):
            found = str(sample(listed, options, link=link(server.url), seed=seed).to_json())
            assert f"'{other}'" in found
            assert "'20300101'" in found
