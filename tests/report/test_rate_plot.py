from pathlib import Path

import numpy as np
import pytest

import turbo_eq as te
from turbo_eq.report.canvas import file_axes, save_figure
from turbo_eq.report.curves import Curve
from turbo_eq.report.rate_plot import draw_rates

SAMPLE = Path(__file__).parents[1] / "formats" / "results-1"


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


@pytest.mark.parametrize(("metric", "axis"), [("ber", "ebn0"), ("fer", "esn0")])
def test_the_plot_shows_the_counts_and_draws_no_errors_as_a_bound(metric, axis):
    results = te.load(SAMPLE)
    ax, curve = results.plot(ax=file_axes(), fer=metric == "fer", axis=axis), results.curve("lmmse")
    assert curve[metric][-1] == 0
    drawn = lines(ax)["lmmse"]
    np.testing.assert_allclose(drawn.get_xdata(), curve[f"{axis}_db"], atol=1e-6)
    np.testing.assert_array_equal(drawn.get_ydata(), [*curve[metric][:-1], np.nan])
    bars = np.array(ax.collections[0].get_segments())[:, :, 1]
    np.testing.assert_allclose(bars, np.column_stack([curve[f"{metric}_low"], curve[f"{metric}_high"]])[:-1])
    bound = next(line for line in ax.lines if line.get_marker() == "v")
    assert bound.get_ydata() == [curve[f"{metric}_high"][-1]]
    assert ax.get_ylim()[0] < bound.get_ydata()[0]


def test_a_curve_for_each_iteration_and_new_colours_for_a_second_run():
    results = te.load(SAMPLE)
    ax = results.plot(ax=file_axes(), by_iteration=True)
    assert lines(ax)["lmmse, iteration 2"].get_ydata()[0] == results.curve("lmmse", iteration=2)["ber"][0]
    assert results.plot(ax=ax, label="again") is ax
    assert lines(ax)["again: lmmse"].get_color() != lines(ax)["lmmse, iteration 3"].get_color()


def test_a_line_does_not_stretch_the_axes():
    points = Curve("paper", np.array([0.0, 1.0]), np.array([0.05, 0.002]), kind="points")
    ax = draw_rates(file_axes(), [points, Curve("bound", np.array([0.0, 1.0]), np.array([0.01, 1e-30]))])
    assert ax.get_ylim() == (1e-3, 1e-1)


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<?xml")])
def test_formats_even_of_an_empty_plot(name, start, tmp_path):
    save_figure(draw_rates(file_axes(), []).figure, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
