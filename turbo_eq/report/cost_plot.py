"""The plot of a comparison: the Eb/N0 that each equalizer needs, against what it costs."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from turbo_eq.montecarlo.store.rows import Row
from turbo_eq.report.canvas import COLOURS, MARKERS, add_grid, plain
from turbo_eq.report.tables import verdict


def draw_costs(ax: Axes, rows: Sequence[Row], labels: Sequence[str], target: float, title: str) -> Axes:
    """Draw the rows of a comparison. The order of `labels` gives each equalizer the colour of its BER curve."""
    for row in rows:
        number = labels.index(row["equalizer"])
        colour, marker = COLOURS[number % len(COLOURS)], MARKERS[number % len(MARKERS)]
        needed, cost = row["ebn0_db"], row["seconds_per_mbit"]
        if math.isnan(needed):
            ax.plot([], [], " ", label=" " + plain(f"{row['equalizer']}: {verdict(row)}", 48))
            continue
        label = " " + plain(f"{row['equalizer']}: {needed:.2f} dB", 48)
        for limit in (row["ebn0_low"], row["ebn0_high"]):
            if math.isfinite(limit):
                ax.plot([cost, cost], [needed, limit], "-_", color=colour, linewidth=1, markevery=[1])
            else:
                tip, arrow = (0, math.copysign(24, limit)), {"arrowstyle": "<-", "color": colour}
                ax.annotate("", (cost, needed), tip, textcoords="offset points", arrowprops=arrow)
        ax.plot(cost, needed, marker, color=colour, markersize=6, label=label)
    ax.set_xscale("log")
    costs = [row["seconds_per_mbit"] for row in rows if row["seconds_per_mbit"] > 0] or [1.0]
    ax.set_xlim(min(costs) / 2, max(costs) * 2)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if max(costs) < 300 * min(costs) else (1,)))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_xlabel("CPU seconds for a million message bits")
    ax.set_ylabel(f"$E_b/N_0$ for BER {target:g} (dB)")
    ax.set_title(plain(title), fontsize="medium")
    add_grid(ax)
    ax.legend(loc="best", fontsize="small", framealpha=0.9)
    return ax
