"""The benchmark of `masks make`, on a list small enough to run here."""

from tools.benchmark import masks


def test_scattered_tags_take_nearly_a_select_each(monkeypatch):
    monkeypatch.setattr(masks, "_RUNS", 1)
    selects, command_seconds, function_seconds = masks.measure("sgtin", 1000)
    assert 50 < selects <= 100
    assert command_seconds > 0
    assert function_seconds > 0
