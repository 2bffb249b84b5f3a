"""What `inventory` records besides EPCs: antennas, TIDs and every read."""

import csv
from collections import defaultdict
from pathlib import Path

import pytest

from reader.jobs.stock import stocktake
from tag_emulator.field.field import Field
from tests.llrp_rig import link, served
from tests.reader.jobs.stock.rig import LISTED, blank_tags
from tests.shelves import cloned, random_epcs
from tools.api import Shelf, emulate, inventory, read_tag_list, write_tag_list
from wire.tags.images import TagImages, make_images

A, B, C = sorted(random_epcs(3))
# The strength of each tag on each antenna and channel that reaches it.
AIR = {
    A: {(1, 1): -70, (2, 1): -55, (2, 2): -57, (2, 3): -56},
    B: {(1, 1): -50, (1, 2): -52, (1, 3): -51, (2, 3): -68},
    C: {(3, 1): -60, (3, 2): -61},
}


def reads_in(path):
    with open(path) as stream:
        return list(csv.DictReader(stream))


def air_of(path):
    air = defaultdict(dict)
    for read in reads_in(path):
        air[read["epc"]][int(read["antenna"]), int(read["channel"])] = float(read["rssi"])
    return air


@pytest.fixture
def scene(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{epc},{a},{c},{rssi}" for epc in AIR for (a, c), rssi in AIR[epc].items()]
    Path("air.csv").write_text("\n".join(["epc,antenna,channel,rssi", *rows]))
    return read_tag_list("air.csv")


def test_each_tags_strongest_antenna_is_listed_and_read_back(optc, scene):
    with emulate(scene, model="r420", shelf=Shelf(scene="air.csv")) as url:
        run = optc("inventory", "--link", url, "--seconds", 2, "-o", "tags.csv")
    assert run.status == 0
    assert read_tag_list("tags.csv").antennas == {A: 2, B: 1, C: 3}


def test_in_an_export_a_tags_antenna_is_the_one_that_read_it_most(tmp_path):
    rows = [(A, 1), (A, 3), (A, 3), (B, "Dock door"), (B, 0), (C, ""), (C, "²"), (C, 4)]
    path = tmp_path / "export.csv"
    path.write_text("EPC,Antenna Port\n" + "".join(f"{epc},{port}\n" for epc, port in rows))
    listed = read_tag_list(path)
    assert (listed.antennas, listed.warnings) == ({A: 3, C: 4}, ())
    with path.open("w") as stream:
        write_tag_list(stream, listed)
    assert read_tag_list(path).antennas == {A: 3, C: 4}


@pytest.mark.parametrize("model", ["r420", "fx9600", "strict", None])
def test_a_log_holds_the_air_that_it_was_taken_in_and_replays_it(optc, scene, model):
    def log(air, name):
        options = ("inventory", "--log", name, "--seconds", 2 if model else 0.2)
        if not model:
            return optc(*options, "--field", "air.csv", "--air", air)
        with emulate(scene, model=model, shelf=Shelf(scene=air)) as url:
            return optc(*options, "--link", url)

    assert log("air.csv", "first.csv").status == log("first.csv", "second.csv").status == 0
    assert air_of("first.csv") == air_of("second.csv") == AIR
    times = [float(read["time"]) for read in reads_in("first.csv")]
    assert times == sorted(times)
    assert 0.85 < times[-1] / (2 if model else 0.2) <= 1


@pytest.mark.parametrize(
    "options", [("--seconds", 0), ("--seconds", "nan"), ("--log", "x", "-o", "x"), ("--log", "-")]
)
def test_bad_options_write_nothing(optc, scene, options):
    assert optc("inventory", "--field", "air.csv", *options).status == 2
    assert not Path("x").exists()


def twins():
    """Two tags with EPC A and one with B. Each TID is Monza R6's model, then an XTID serial."""
    made = make_images([A, C, B], [b"\0\1\x11\x11", b"\0\1\x22\x22", b"\0\1\x11\x11"])
    tids = [bytes.fromhex(f"E2801160200000000000000{n}") for n in range(3)]
    images = [made.image(n)[:24] + tid + made.image(n)[36:] for n, tid in enumerate(tids)]
    return cloned(Field(TagImages.of(images), 1), C, A)


def test_tids_tell_twins_apart_and_the_list_reads_back(on):
    run = on(twins(), "inventory", "--tid", "-o", "found.csv")
    rows = [(read["epc"], read["tid"][-1]) for read in reads_in("found.csv")]
    assert (run.status, rows) == (0, [(A, "0"), (A, "1"), (B, "2")])
    assert f"{A} with 2 TIDs" in run.err
    assert "Found 3 tags" in run.err
    listed = read_tag_list("found.csv")
    assert listed.epcs == (A, B)
    assert f"{A} has 2 TIDs" in listed.warnings[0]


@pytest.mark.parametrize("model", ["r420", "fx9600", "strict"])
def test_twins_are_told_apart_on_every_model(model):
    with served(twins(), model, read_crc_errors=0.2) as server:
        tids = inventory(link=link(server.url), tid=True).tids
    assert tids == {A: (f"E28011602{0:015}", f"E28011602{1:015}"), B: (f"E28011602{2:015}",)}


def test_a_serial_of_over_48_bits_is_kept_whole():
    # The top three bits of the XTID header are 3: a serial of 48 + 2 x 16 bits, from word 3.
    assert stocktake._to_end_of_serial("E2801160" + "6000" + "5" * 20 + "FFFF").endswith("5" * 20)


def test_twins_that_differ_are_not_provisioned(on):
    Path("two.csv").write_text(f"epc,category,info\n{A},x,3333\n{B},x,3333\n")
    run = on(twins(), "provision", "two.csv", "--yes", "--json")
    assert [tag["state"] for tag in run.objects[0]["tags"]] == ["failed", "written"]
    assert "several tags have this EPC" in run.objects[0]["tags"][0]["problem"]


@pytest.mark.parametrize(("name", "saved"), [("new", "new"), ("tags", "tags.partial")])
def test_ctrl_c_keeps_the_tags_and_the_log_so_far(on, monkeypatch, name, saved):
    def interrupted(reader, progress, **options):
        def tenth(tags):
            if tags == 10:
                raise KeyboardInterrupt

        return stocktake.take_stock(reader, tenth, **options)

    monkeypatch.setattr("tools.jobs.stock.take_stock", interrupted)
    run = on(blank_tags(), "inventory", "-o", f"{name}.csv", "--log", "log.csv")
    assert (run.status, "10 tags" in run.err) == (130, True)
    assert len(read_tag_list(f"{saved}.csv").epcs) == len(read_tag_list("log.csv").epcs) == 10
    assert read_tag_list("tags.csv").epcs == LISTED.epcs
