"""The plot of error rates against Eb/N0."""

import math
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import unknown_name
from turbo_eq.report.canvas import COLOURS, MARKERS, add_grid, plain
from turbo_eq.report.curves import Curve

AXES = {"ebn0": "$E_b/N_0$ (dB)", "esn0": "$E_s/N_0$ (dB)"}
_DASHES = ("--", ":", "-.", (0, (9, 2)), (0, (5, 1.5, 1, 1.5, 1, 1.5)))
_LEGEND_INSIDE = 11  # entries; a longer legend goes below the axes
_LEGEND_MOST = 48

_styles_used: WeakKeyDictionary[Axes, int] = WeakKeyDictionary()  # so that a second call goes on with new colours


def check_axis(axis: str) -> None:
    """Refuse an unknown horizontal axis."""
    if not isinstance(axis, str) or axis not in AXES:
        raise unknown_name("--axis", str(axis), AXES)


def draw_rates(ax: Axes, curves: Sequence[Curve], *, fer: bool = False, axis: str = "ebn0", title: str = "") -> Axes:
    """Draw `curves` on a logarithmic axis, beside whatever `ax` already shows."""
    check_axis(axis)
    earlier = ax.get_ylim() if ax.has_data() and ax.get_yscale() == "log" else ()
    one_series = len({each.colour_of for each in curves if each.shade is not None}) == 1
    styles: dict[str, int] = {}
    for index, curve in enumerate(curves):
        offset = curves[0].esn0_offset_db if curve.esn0_offset_db is None else curve.esn0_offset_db
        decibels = curve.ebn0_db + ((offset or 0.0) if axis == "esn0" else 0.0)
        if curve.kind in ("line", "limit"):
            colour = COLOURS[styles[curve.colour_of] % len(COLOURS)] if curve.colour_of in styles else "0.3"
            dashes = "--" if curve.colour_of in styles else _DASHES[index % len(_DASHES)]
            _draw_line(ax, decibels, curve, color=colour, linestyle=dashes, linewidth=1.2, label=_label(curve))
            continue
        if (family := curve.colour_of or curve.label) not in styles:
            styles[family] = _styles_used.get(ax, 0)
            _styles_used[ax] = styles[family] + 1
        _draw_measured(ax, decibels, curve, _look(curve, styles[family], one_series))
    ax.set_yscale("log")
    _fit_rates(ax, curves, earlier)
    ax.set_xlabel(AXES[axis])
    ax.set_ylabel("Frame error rate" if fer else "Bit error rate")
    if title:
        ax.set_title(plain(title), fontsize="medium")
    add_grid(ax)
    _add_legend(ax, bounds=any(each.kind == "simulated" and not each.rate.all() for each in curves))
    return ax


def _label(curve: Curve) -> str:
    text = plain(curve.label, 48)
    return " " + text if text.startswith("_") else text  # matplotlib hides a label that starts with an underscore


def _look(curve: Curve, number: int, one_series: bool) -> dict[str, Any]:
    look = {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)], "markersize": 4.5}
    if curve.shade is None:
        return look
    if one_series:
        return look | {"color": colormaps["viridis"](0.95 * (1 - curve.shade))}
    return look | {"alpha": 0.1 + 0.9 * curve.shade}


def _draw_line(ax: Axes, decibels: Array, curve: Curve, **look: Any) -> None:
    if curve.kind == "limit":
        ax.axvline(decibels[0], **look)
    else:
        ax.plot(decibels, np.where(curve.rate > 0, curve.rate, np.nan), **look)


def _draw_measured(ax: Axes, decibels: Array, curve: Curve, look: dict[str, Any]) -> None:
    seen = curve.rate > 0
    if curve.kind == "points":
        look |= {"linestyle": "none", "markerfacecolor": "none", "markersize": 7}
    ax.plot(decibels, np.where(seen, curve.rate, np.nan), label=_label(curve), linewidth=1.4, **look)
    if curve.low is None or curve.high is None:
        return
    colour = {"color": look["color"], "alpha": look.get("alpha")}
    spread = np.maximum([curve.rate - curve.low, curve.high - curve.rate], 0)[:, seen]
    ax.errorbar(decibels[seen], curve.rate[seen], spread, fmt="none", elinewidth=0.8, capsize=2, **colour)
    if not seen.all():
        ax.plot(decibels[~seen], curve.high[~seen], "v", markerfacecolor="none", markersize=7, **colour)


def _fit_rates(ax: Axes, curves: Sequence[Curve], earlier: Sequence[float]) -> None:
    """Whole decades around the measured rates. Lines and lower limits may run off the axes."""
    measured = [each for each in curves if each.kind in ("simulated", "points")]
    shown = [each.rate if each.high is None else np.where(each.rate > 0, each.rate, each.high) for each in measured]
    rates = np.concatenate([[], *(shown or [np.maximum(each.rate, 1e-8) for each in curves if each.kind == "line"])])
    rates = rates[rates > 0]
    limits = list(earlier)
    if rates.size:
        limits += [10.0 ** math.floor(math.log10(rates.min() / 1.2)), 10.0 ** math.ceil(math.log10(rates.max()))]
        limits += [1.3] if rates.max() > 0.8 else []  # room for the markers at a rate of 1
    ax.set_ylim(min(limits, default=1e-6), max(limits, default=1.0))


def _add_legend(ax: Axes, *, bounds: bool) -> None:
    handles, labels = ax.get_legend_handles_labels()
    del handles[_LEGEND_MOST:], labels[_LEGEND_MOST:]
    if bounds:
        handles.append(Line2D([], [], color="0.3", marker="v", markerfacecolor="none", linestyle="none"))
        labels.append("no errors: upper bound")
    if len(labels) > _LEGEND_INSIDE:
        columns = 3 if max(map(len, labels)) <= 36 else 2
        below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 7}  # font sizes
        ax.legend(handles, labels, ncols=columns, fontsize="xx-small", **below)
    elif labels:
        ax.legend(handles, labels, loc="best", fontsize="small", framealpha=0.9)
