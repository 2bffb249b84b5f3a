from contextlib import contextmanager
from itertools import product

import pytest
from matplotlib.figure import Figure

from reader.protocols.table import PROTOCOLS
from tools import api
from tools.reproduce.plots import _STYLES
from tools.sweeps import plot


def drawn(monkeypatch, vary, protocols):
    """The figure of a made-up sweep, in which the n-th row's mean is n + 1."""
    rows = [
        {"protocol": protocol, **dict(zip(vary, values, strict=True))}
        for protocol, *values in product(protocols, *vary.values())
    ]
    for mean, row in enumerate(rows, start=1):
        row |= {"selects_mean": mean, "selects_low": mean - 0.5, "selects_high": mean + 0.25}
    page = Figure()
    monkeypatch.setattr(plot, "canvas", contextmanager(lambda *_, **__: (yield page)))
    plot.draw_plot(api.Sweep(1, 2, protocols, vary, ("selects",), (), tuple(rows)), None)
    return page


def test_each_protocol_is_a_curve_that_grey_print_tells_apart(monkeypatch):
    page = drawn(monkeypatch, {"c": (5, 1)}, ("a", "b"))
    [axes] = page.axes
    first, second = axes.lines
    assert first.get_xydata().tolist() == [[1, 2], [5, 1]]
    assert second.get_xydata().tolist() == [[1, 4], [5, 3]]
    assert axes.collections[0].get_segments()[0].tolist() == [[1, 1.5], [1, 2.25]]
    assert first.get_marker() != second.get_marker()
    assert first.get_linestyle() != second.get_linestyle()
    assert [text.get_text() for text in page.legends[0].texts] == ["a", "b"]


def test_further_names_make_panels_on_one_scale(monkeypatch):
    page = drawn(monkeypatch, {"air": ("open", "room"), "loss": (0.0, 0.1)}, ("a",))
    assert [axes.get_title() for axes in page.axes] == ["loss = 0", "loss = 0.1"]
    assert [axes.lines[0].get_ydata().tolist() for axes in page.axes] == [[1, 3], [2, 4]]
    assert [label.get_text() for label in page.axes[0].get_xticklabels()] == ["open", "room"]
    assert page.axes[0].get_ylim() == page.axes[1].get_ylim()


@pytest.mark.parametrize(
    ("values", "scale"),
    [((10, 100, 1000), "log"), ((0, 1, 1000), "linear"), (range(1, 41), "linear")],
)
def test_values_that_multiply_get_a_logarithmic_axis(monkeypatch, values, scale):
    assert drawn(monkeypatch, {"size": tuple(values)}, ("a",)).axes[0].get_xscale() == scale


def test_the_files_are_fit_for_print(tmp_path):
    api.sweep(vary={"c": [1, 2]}, size=4, plot=["sampling_bits"], jobs=1, folder=tmp_path)
    png, pdf = ((tmp_path / name).read_bytes() for name in ("plot.png", "plot.pdf"))
    assert int.from_bytes(png[16:20]) == 3.5 * 300  # its width
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


def test_a_protocol_has_one_colour_whatever_it_is_plotted_beside(monkeypatch):
    def colours(*protocols):
        [axes] = drawn(monkeypatch, {"c": (5, 1)}, protocols).axes
        return {line.get_label(): line.get_color() for line in axes.lines}

    built_in = colours(*(each.name for each in PROTOCOLS))
    assert len(set(built_in.values())) == len(PROTOCOLS)
    assert colours("mine", "opt-s", "opt-c") == colours("opt-c", "mine", "opt-s")
    assert colours("dts")["dts"] == built_in["dts"] == _STYLES["dts"]["color"]
