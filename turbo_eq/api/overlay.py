"""One picture of several runs, with any other curves beside them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from turbo_eq.inputs.errors import switch
from turbo_eq.montecarlo.ledger import Ledger
from turbo_eq.report.canvas import file_axes, save_figure
from turbo_eq.report.curves import Curve, renamed, simulated_curves
from turbo_eq.report.rate_plot import draw_rates


def save_overlay(
    path: Path,
    runs: Mapping[str, Ledger],
    extra: Sequence[Curve] = (),
    *,
    fer: Any = False,
    by_iteration: Any = False,
    axis: str = "ebn0",
    title: str | None = None,
) -> None:
    """Draw `runs` and the `extra` curves into the file `path`. A run's name shows where its labels are not enough."""
    fer, by_iteration = switch("--fer", fer), switch("--by-iteration", by_iteration)
    titles = {ledger.setup.title for ledger in runs.values()}
    labels = [label for ledger in runs.values() for label in ledger.points]
    curves: list[Curve] = []
    for name, ledger in runs.items():
        own = simulated_curves(ledger, fer=fer, by_iteration=by_iteration)
        curves += renamed(own, name) if len(titles) > 1 or len(set(labels)) < len(labels) else own
    if title is None:
        title = _shared_title(list(titles))
    save_figure(draw_rates(file_axes(), [*curves, *extra], fer=fer, axis=axis, title=str(title)).figure, path)


def _shared_title(titles: Sequence[str]) -> str:
    """The phrases that all titles have."""
    phrases = [title.split(", ") for title in titles] or [[]]
    return ", ".join(phrase for phrase in phrases[0] if all(phrase in others for others in phrases))
