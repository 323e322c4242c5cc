"""What a plot of error rates draws, whether simulated, computed or read from a file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from turbo_eq.inputs.arrays import Array
from turbo_eq.montecarlo.store.ledger import Ledger
from turbo_eq.montecarlo.store.rows import row


@dataclass(frozen=True)
class Curve:
    """Error rates against Eb/N0.

    A "simulated" curve has markers and intervals, and shows a rate of zero as a bound at `high`. "points" are markers
    alone. A "line" is dashed and does not stretch the axes, which suits bounds and predictions. A "limit" is a
    vertical line at the first Eb/N0.
    """

    label: str
    ebn0_db: Array
    rate: Array
    low: Array | None = None
    high: Array | None = None
    kind: Literal["simulated", "points", "line", "limit"] = "line"
    esn0_offset_db: float | None = None  # Es/N0 minus Eb/N0, if it is not that of the plot's first curve
    colour_of: str | None = None  # the label of an earlier curve whose colour this one shares
    shade: float | None = None  # from 0 to 1, for a curve that is one of a series


def simulated_curves(ledger: Ledger, *, fer: bool = False, by_iteration: bool = False) -> list[Curve]:
    """A curve for each equalizer after the last iteration, or for each equalizer and iteration."""
    metric, last = "fer" if fer else "ber", ledger.setup.iterations
    labels = [label for label, points in ledger.points.items() if points]
    iterations = iterations_shown(last, 10 if len(labels) == 1 else 4) if by_iteration else [last]
    curves = []
    for label in labels:
        for place, iteration in enumerate(iterations):
            rows = [row(ledger.setup, label, *each, iteration) for each in sorted(ledger.points[label].items())]
            columns = ("ebn0_db", metric, f"{metric}_low", f"{metric}_high")
            ebn0_db, rate, low, high = (np.array([each[column] for each in rows]) for column in columns)
            name = ledger.caption(label)
            curve = Curve(name, ebn0_db, rate, low, high, "simulated", ledger.setup.esn0_offset_db)
            if by_iteration:
                curve = replace(
                    curve,
                    label=f"{name}, iteration {iteration}",
                    colour_of=f"{name}, iteration 1",
                    shade=(place + 1) / len(iterations),
                )
            curves.append(curve)
    return curves


def renamed(curves: Sequence[Curve], name: str) -> list[Curve]:
    """`curves` with the name of their run before each label."""
    if not name:
        return list(curves)
    return [
        replace(
            each,
            label=each.label and f"{name}: {each.label}",
            colour_of=each.colour_of and f"{name}: {each.colour_of}",
        )
        for each in curves
    ]


def iterations_shown(last: int, most: int) -> list[int]:
    """All iterations, or `most` of them that lie closer at the start, where the curves move most."""
    return list(range(1, last + 1)) if last <= most else sorted({round(each) for each in np.geomspace(1, last, most)})
