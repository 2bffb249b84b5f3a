from tools.benchmark import recordings as benchmark


def test_the_benchmark_runs_at_a_small_scale(capsys):
    benchmark.main(tag_count=3, size_bytes=1e6)
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    clearest = [line for line in lines if line[:2] == ["dense-m4", "20"]]
    assert clearest[0][2:5] == ["100%"] * 3
    assert "peak" in lines[-3]
