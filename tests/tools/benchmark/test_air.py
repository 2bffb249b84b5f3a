from tests.shelves import tag_list, write_list
from tools.benchmark import emulator, floor, real_air


def test_the_emulators_benchmark_runs(capsys):
    emulator.main(size=1, turns=1, categories=2)
    assert "select-stride: " in capsys.readouterr().out


def test_the_benchmarks_of_air_take_a_list(capsys, tmp_path):
    path = str(write_list(tmp_path / "tags.csv", tag_list(6, 9, consecutive=True)))
    real_air.main(path, surveys=1, categories=3)
    floor.main(path, str(tmp_path / "headline.png"))
    printed = capsys.readouterr().out
    assert all(title in printed for title in ("Bit errors", "x floor", "--truncate"))
    assert (tmp_path / "headline.png").read_bytes().startswith(b"\x89PNG")
