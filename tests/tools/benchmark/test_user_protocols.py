from tools.benchmark import user_protocols


def test_every_example_is_set_beside_opt_c(capsys):
    user_protocols.main(categories=2, size=6, rounds=1)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[2:]]
    assert [row[0] for row in rows[:4]] == ["opt-c", "polling.py", "slotted.py", "bloom.py"]
    assert rows[0][-1] == "1.0"
