"""Figures, their common look, and saving them."""

import io
import textwrap
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from turbo_eq.inputs.errors import InputError, shown
from turbo_eq.montecarlo.store.rows import printable
from turbo_eq.report.saving import save_output

SIZE = (6.4, 4.6)  # inches
FORMATS = (".png", ".pdf", ".svg")
_CREATOR = "turbo-eq with Matplotlib"

# Okabe and Ito's colours, which stay apart for colour-blind readers; the markers do the same in black and white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "D", "^", "P", "X", "p", "h", "*", ">", "<")


def pyplot_axes() -> Axes:
    """New axes that `pyplot.show` and notebooks display."""
    from matplotlib import pyplot

    return pyplot.subplots(figsize=SIZE, layout="constrained")[1]


def file_axes() -> Axes:
    """New axes for a file. They need no display, and pyplot does not keep them."""
    return Figure(figsize=SIZE, layout="constrained").subplots()


def plain(text: str, width: int = 70) -> str:
    """A user's text as matplotlib must be given it to draw it as typed, in at most three lines."""
    return textwrap.fill(printable(text), width, max_lines=3, break_on_hyphens=False).replace("$", r"\$")


def add_grid(ax: Axes) -> None:
    """The grid that all plots share."""
    ax.grid(which="major", color="0.82", linewidth=0.7)
    ax.grid(which="minor", color="0.93", linewidth=0.5)
    ax.set_axisbelow(True)


def check_format(path: Path) -> None:
    """Refuse a picture's name unless its extension is one that can be written."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"--out {shown(path)} is not a picture's name. End it in .png, .pdf or .svg.")


def save_figure(figure: Any, path: Path) -> None:
    """Write `figure` in the format of the path's extension."""
    check_format(path)
    stream, kind = io.BytesIO(), path.suffix[1:].lower()
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # publishers refuse the default Type 3 fonts
        figure.savefig(stream, format=kind, dpi=150, metadata={"Software" if kind == "png" else "Creator": _CREATOR})
    content = stream.getvalue()

    def is_ours(old: bytes) -> bool:
        # Release 0.1.0 did not sign its pictures. A PNG's first 24 bytes hold its size.
        is_unsigned = kind == "png" and old[:24] == content[:24] and b"Software\0Matplotlib" in old[:200]
        return is_unsigned or _CREATOR.encode() in old

    save_output(path, content, is_ours)
