import pytest

from tests.shelves import tag_list, write_list
from tools.benchmark import floor, real_air


def rows(printed):
    return [line.split() for line in printed.splitlines()]


def test_the_floor_is_a_query_rep_and_a_report_for_each_tag(capsys, tmp_path):
    path = str(write_list(tmp_path / "tags.csv", tag_list(*[6] * 8, consecutive=True)))
    floor.main(path, str(tmp_path / "headline.png"))
    printed = capsys.readouterr().out
    air, least, ratio = next(map(float, row[1:4]) for row in rows(printed) if row[0] == "opt-s")
    # Gen2 at a Tari of 20 us and Miller 4 at 274 kHz: frame-sync, four zeros, T1, the reply, T2.
    tag_us = (12.5 + 20 + 60) + 4 * 20 + 60 + ((10 + 48 + 1) * 4 + 3) / 0.274
    assert least == pytest.approx(8 * 5 * tag_us / 1e6, abs=0.0005)
    assert ratio == pytest.approx(air / least, rel=0.03)
    assert "--truncate" in printed
    assert (tmp_path / "headline.png").read_bytes().startswith(b"\x89PNG")


def test_in_bad_air_no_tag_is_credited_with_anothers_value(capsys, tmp_path):
    path = str(write_list(tmp_path / "tags.csv", tag_list(6, 9, consecutive=True)))
    real_air.main(path, surveys=1, categories=3)
    bursts, noise = capsys.readouterr().out.split("Bit errors")
    for table, categories in ((bursts.split("Clean air")[0], 3), (noise, 2)):
        scores = [row[-7:] for row in rows(table) if row and row[0] in real_air.PROTOCOLS]
        assert [row[-1] for row in scores] == ["0"] * 10
        shares = {f"{answered / categories:.2%}" for answered in range(1, categories + 1)}
        assert {row[0] for row in scores} <= shares
