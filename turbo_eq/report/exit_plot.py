"""The EXIT chart."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from turbo_eq.analysis.transfer import Trajectory, Transfer
from turbo_eq.inputs.arrays import Array
from turbo_eq.report.canvas import COLOURS, add_grid, plain

SIZE = (6.4, 7.2)  # inches, with room for the legend below the square


def staircase(equalizer: Array, decoder: Array) -> tuple[Array, Array]:
    """The corners of a trajectory: up by the equalizer, across by the decoder."""
    return np.repeat(np.append(0, decoder), 2)[:-1], np.append(0, np.repeat(equalizer, 2))


def which_curve(curve: Transfer) -> str:
    """What sets a curve apart if its block keeps state."""
    return f", settled after {curve.passes} passes" if curve.passes > 1 else ", first pass" * curve.keeps_state


def draw_exit(
    ax: Axes,
    decoder: Transfer,
    curves: Mapping[tuple[str, float], tuple[Transfer, Trajectory]],
    *,
    thresholds: Mapping[str, float],
    information: str,
    code: str,
    title: str,
    note: str,
) -> Axes:
    """Draw the curve and the trajectory of each equalizer and Eb/N0 in `curves`, and the decoder's curve mirrored."""
    column, labels = ("histogram", "magnitude").index(information), list(thresholds)
    points = sorted({ebn0_db for _, ebn0_db in curves})
    label = plain(f"decoder, {code}{which_curve(decoder)}", 80)
    handles = ax.plot(getattr(decoder, information), decoder.prior, color="black", linewidth=2, label=label)
    for (name, ebn0_db), (curve, path) in curves.items():
        colour = COLOURS[(labels.index(name) if len(labels) > 1 else points.index(ebn0_db)) % (len(COLOURS) - 1)]
        strength = 0.3 + 0.7 * (points.index(ebn0_db) + 1) / len(points) if len(labels) > 1 else 1
        label = f"{name} at {ebn0_db:g} dB{which_curve(curve)}"
        if ebn0_db == points[-1] and math.isfinite(thresholds[name]):
            label += f"; tunnel opens at {thresholds[name]:.2f} dB"
        look: dict[str, Any] = {"color": colour, "alpha": strength}
        handles += ax.plot(curve.prior, getattr(curve, information), linewidth=2, label=plain(label, 80), **look)
        ax.plot(*staircase(path.equalizer[:, column], path.decoder[:, column]), ".-", linewidth=0.7, ms=3, **look)
    handles.append(Line2D([], [], color="0.4", marker=".", linewidth=0.7, label="trajectory of real frames"))
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel="Equalizer's input = decoder's output (bits)")
    ax.set_ylabel("Equalizer's output = decoder's input (bits)")
    ax.set_title(plain(title), fontsize="medium")
    ax.text(0.98, 0.02, note, transform=ax.transAxes, ha="right", va="bottom", fontsize="small", color="0.3")
    add_grid(ax)
    size = "small" if len(handles) < 10 else "xx-small"
    ax.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.1), fontsize=size, frameon=False)
    return ax
