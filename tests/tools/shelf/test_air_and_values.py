"""`--air FILE`, and the values that are made up for a list with none."""

import json
from datetime import date

import numpy as np
import pytest

from tag_emulator.field.scenes import UNHEARD
from tests.shelves import tag_list, write_list
from tools.api import Category, Fields, InputError, TagList
from tools.shelf.scene_log import read_scene
from tools.shelf.stocking import made_up_info

A, B = "3034257BF7194E4000000001", "3034257BF7194E4000000002"
BOTH = {(A, 1, 1, -51), (B, 2, 2, -60)}


def cells(tmp_path, text):
    (path := tmp_path / "log").write_text(text)
    scene = read_scene(str(path))
    return {
        (scene.epcs[tag], antenna + 1, channel + 1, scene.rssi_dbm[antenna, channel, tag])
        for antenna, channel, tag in np.argwhere(scene.rssi_dbm != UNHEARD)
    }


@pytest.mark.parametrize(
    "text",
    [
        f"time,epc,antenna,channel,rssi\n0.1,{A},1,1,-55\n0.2,{A},1,1,-51\n0.3,{B},2,2,\n",
        f"Reads\n\nEPC;Antenna Port;Doppler Frequency;Frequency (MHz);RSSI\n"
        f"{A};1;7;865,7;-51,0\n{B};2;-9;866,3;-60,2\n",
        *(f"epc,ant,ch,rssi\n{A},1,1,{rssi}\n{B},2,2,\n" for rssi in ("\u221251", "(51)", "51-")),
        f"antenna,rssi,epc,channel_index\n1,-51,b'{A.lower()}',4\n2,-60,b'{B.lower()}',13\n",
        f"epc={A} ant=1 freq=902750 rssi=-51\nepc={B} ant=2 freq=903250 rssi=-60\n",
        json.dumps(
            [
                {"epcHex": A, "antennaPort": 1, "frequency": 902750, "peakRssiCdbm": -5100},
                {"epcHex": B, "antennaPort": 2, "frequency": 903250, "peakRssiCdbm": -6000},
            ]
        ),
    ],
)
def test_a_log_is_read_as_readers_export_it(tmp_path, text):
    assert cells(tmp_path, text) == BOTH


@pytest.mark.parametrize(
    ("logged", "places"),
    [
        ([866.9], [1]),
        ([2, 9, 20, 21, 50], [2, 9, 20, 21, 50]),
        ([48, 49, 50, 1, 2], [3, 4, 5, 1, 2]),
        ([915.25, 903.25, 927.25, 910.75, 904.25], [1, 2, 3, 4, 5]),
    ],
    ids=["fixed", "with dead channels", "a short log", "frequencies"],
)
def test_channels_take_their_places_in_the_hop_table(tmp_path, logged, places):
    rows = "".join(f"{n:04X}{A},{channel}\n" for n, channel in enumerate(logged, start=0xA000))
    assert [cell[2] for cell in sorted(cells(tmp_path, "epc,channel\n" + rows))] == places


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"epc,antenna\n{A},1\n", "no column is named channel"),
        (f"epc,channel\n{A},1\n{B},\n", "line 3: '' in column 2"),
        (f"epc,channel,antenna\n{A},1,\n", "names no antenna"),
        (f"epc,channel\n{A},1\n3.03426E+23,2\n", "spreadsheet"),
        ("epc,channel\n", "no row"),
        ("epc,channel\n" + "".join(f"{A},{n}\n" for n in range(99)), "99 channels"),
        ("epc,channel,ant\n" + "".join(f"{A},1,{n}\n" for n in range(99)), "99 antennas"),
    ],
)
def test_a_bad_log_is_named(tmp_path, text, words):
    with pytest.raises(InputError, match=f"--air .*{words}"):
        cells(tmp_path, text)


@pytest.mark.parametrize(
    "command",
    [
        "sample --air forest",
        "emulate --serial --air room",
        "sample --air room --link llrp://127.0.0.1:1",
    ],
)
def test_air_is_refused_where_it_cannot_apply(optc, tmp_path, command):
    run = optc(*command.split(), write_list(tmp_path / "tags.csv", tag_list(2)))
    assert run.status == 2
    assert "--air" in run.err


def test_made_up_values_are_valid_for_every_type():
    fields = Fields("day:date,t:i16*0.1,n:u8,big:u32*1e3,lot:text:3,raw:hex:3")
    for number in range(1, 50):
        values = fields.decode(made_up_info(Category(f"é{number}", number, (A,)), fields))
        assert None not in values.values()
        assert date(2026, 1, 1) < values["day"] < date(2029, 1, 1)


def test_find_on_a_bare_list_gives_some_dates_before_2027_and_none_invalid(optc, tmp_path):
    listed = TagList.of(*(Category(f"p{n}", n, (f"{A[:-2]}{n:02X}",)) for n in range(1, 9)))
    (path := tmp_path / "tags.csv").write_text(
        "epc,category\n" + "".join(f"{c.epcs[0]},{c.name}\n" for c in listed.categories)
    )
    run = optc("find", path, "--fields", "best_before:date", "--where", "best_before < 2027-01-01")
    assert "invalid" not in run.out
    assert 0 < run.out.count("2026-") < 8
