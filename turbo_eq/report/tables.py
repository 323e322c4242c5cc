"""Results as tables of plain text, the same on a terminal and in a log."""

import math
from collections.abc import Collection, Sequence

from turbo_eq.montecarlo.store.ledger import Ledger
from turbo_eq.montecarlo.store.rows import Row, printable, row


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]], *, left: Collection[int] = (0,)) -> str:
    """Columns two spaces apart, aligned right except those numbered in `left`."""
    lines = [[printable(cell) for cell in line] for line in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    forms = [f"{'<' if index in left else '>'}{width}" for index, width in enumerate(widths)]
    return "\n".join("  ".join(map(format, line, forms)).rstrip() for line in lines)


def last_row(ledger: Ledger, label: str, ebn0_db: float) -> Row:
    """A point after its last iteration."""
    return row(ledger.setup, label, ebn0_db, ledger.points[label][ebn0_db], ledger.setup.iterations)


def rate_text(point: Row, metric: str) -> str:
    """The "ber" or "fer" of a row; without errors, its upper bound."""
    return f"{point[metric]:.2e}" if point[metric] else f"<{point[f'{metric}_high']:.1e}"


def results_table(ledger: Ledger) -> str:
    """A line for each point after the last iteration, and one for each point that was asked for and not run."""
    diverged = any(point.total.diverged for _, _, point in ledger)
    estimated = any(point.total.channel_error for _, _, point in ledger)
    header = ["equalizer", "Eb/N0", "frames", "failed", "BER", "95% interval", "FER"]
    header += ["diverged"] * diverged + ["channel error"] * estimated + ["CPU s", "stopped by"]
    lines = []
    for label, points in ledger.points.items():
        asked = ledger.request.get("ebn0_db", []) if label in ledger.request.get("equalizers", []) else []
        for ebn0_db in sorted({*points, *asked}):
            if ebn0_db not in points:
                lines.append([label, _decibels(ebn0_db), *["-"] * (len(header) - 3), "not run"])
                continue
            point = last_row(ledger, label, ebn0_db)
            line = [ledger.caption(label), _decibels(ebn0_db), f"{point['frames']:,}", f"{point['frame_errors']:,}"]
            line += [rate_text(point, "ber"), f"{point['ber_low']:.1e} to {point['ber_high']:.1e}"]
            line += [rate_text(point, "fer"), *[f"{point['diverged']:,}"] * diverged]
            line += [f"{point['channel_error']:.2e}"] * estimated
            lines.append([*line, f"{point['seconds']:.1f}", point["stopped_by"]])
    table = text_table(header, lines, left=(0, len(header) - 1))
    return table + (f"\n\n{_channel_error_table(ledger)}" if estimated else "")


def comparison_table(rows: Sequence[Row], target: float) -> str:
    """The equalizers in the order of `rows`, with the Eb/N0 that each needs."""
    lines = []
    for each in rows:
        cost = "-" if math.isnan(each["seconds_per_mbit"]) else f"{each['seconds_per_mbit']:.3g}"
        if math.isnan(each["ebn0_db"]):
            lines.append([each["equalizer"], "-", "-", "-", cost, verdict(each)])
        else:
            interval = f"{each['ebn0_low']:.2f} to {each['ebn0_high']:.2f}"
            gap = "-" if math.isnan(each["gap_db"]) else f"{each['gap_db']:.2f}"
            lines.append([each["equalizer"], f"{each['ebn0_db']:.2f}", interval, gap, cost, verdict(each)])
    header = ["equalizer", f"Eb/N0 for BER {target:g}", "95% interval", "gap (dB)", "CPU s/Mbit", ""]
    return text_table(header, lines, left=(0, 5))


def verdict(ranked: Row) -> str:
    """What a comparison's row leaves unsaid by its numbers."""
    return {
        "reached": "",
        "imprecise": "wide interval: the search was cut short, or the curve is flat",
        "not reached": f"not reached up to {ranked['ebn0_low']:g} dB",
        "already reached": f"already reached at {ranked['ebn0_high']:g} dB, where the search starts",
        "undecided": "undecided: too few frames to tell",
        "not run": "not run",
    }[ranked["status"]]


def _channel_error_table(ledger: Ledger) -> str:
    lines = [
        [label, _decibels(ebn0_db), *(f"{each / point.total.frames:.1e}" for each in point.total.channel_error)]
        for label, ebn0_db, point in ledger
        if point.total.channel_error
    ]
    header = ["equalizer", "Eb/N0", *(str(each + 1) for each in range(ledger.setup.iterations))]
    return "Mean squared error of the estimated channel, by iteration\n" + text_table(header, lines)


def _decibels(value: float) -> str:
    return f"{value:.2f}" if round(value, 2) == value else f"{value:.3f}"
