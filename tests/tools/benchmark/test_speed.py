from tools.benchmark import speed as benchmark


def test_the_benchmark_runs_at_a_small_scale(capsys):
    benchmark.main(scale=10)
    out = capsys.readouterr().out
    assert all(text in out for text in ("x a plain loop", "1,000 to 10,000 tags", "saved s"))
