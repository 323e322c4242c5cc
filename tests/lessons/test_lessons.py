"""Each lesson runs, draws, and shows what its text says that it shows."""

import ast
import runpy
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import turbo_eq as te

LESSONS = sorted((Path(__file__).parents[2] / "lessons").glob("*.py"))


def run(number, monkeypatch):
    """The lesson's variables after it has run."""
    drawn = []

    def show():
        drawn.append(all(ax.has_data() for ax in plt.gcf().axes))
        plt.close("all")

    monkeypatch.setattr(plt, "show", show)
    plt.close("all")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "amp diverged|The LLRs of lmmse")  # the text announces both
        variables = runpy.run_path(str(LESSONS[number - 1]))
    assert len(drawn) >= 2
    assert all(drawn)
    return variables


def test_prefix(monkeypatch):
    lesson = run(1, monkeypatch)
    assert lesson["mismatch"] < 1e-12
    assert lesson["clouds"]["divided by H, no noise"] == pytest.approx(lesson["block"])


def test_soft_bits(monkeypatch):
    assert run(2, monkeypatch)["mismatch"] < 1e-4


def test_turbo_loop(monkeypatch):
    (actual, *_), (stuck, believed, _) = run(3, monkeypatch)["runs"].values()
    assert actual[-1] < 1e-4 < 0.05 < stuck[-1]
    assert believed[-1] < 1e-6


def test_amp_to_ut_amp(monkeypatch):
    lesson = run(4, monkeypatch)
    with_term, without = lesson["on_random"].values()
    plain, rotated, transformed = lesson["on_channel"].values()
    assert max(with_term[-1], transformed[-1]) < 1e-3 < 0.1 < min(without[-1], plain[-1])
    assert rotated[:5] == pytest.approx(plain[:5])


def test_exit_chart(monkeypatch):
    lesson = run(5, monkeypatch)
    chart = lesson["chart"]
    curve = chart.decoder_curve()
    assert lesson["returned"] == pytest.approx(np.interp(lesson["given"], curve["prior"], curve["histogram"]), abs=0.03)
    assert chart.trajectory(ebn0_db=4)["decoder"][-1] < 0.3 < 0.99 < chart.trajectory(ebn0_db=6.5)["decoder"][-1]


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_is_a_notebook_on_the_public_surface(path):
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    imported = {name.name for node in nodes if isinstance(node, ast.Import | ast.ImportFrom) for name in node.names}
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "te"}
    assert imported <= {"itertools", "matplotlib.pyplot", "numpy", "turbo_eq"}
    assert used <= set(te.__all__)

    cells = pytest.importorskip("jupytext", reason="jupytext, of the dev extra, opens the lessons").read(path).cells
    assert {cell.cell_type for cell in cells} == {"markdown", "code"}
    assert cells[0].source.startswith(f"# {path.name[0]}. ")
    assert cells[-1].source.startswith("## Exercise")
