"""A user's own points, such as a published curve, from a CSV file."""

import csv
import math
import re
import unicodedata
from pathlib import Path

import numpy as np

from turbo_eq.inputs.errors import InputError, shown
from turbo_eq.inputs.text import read_text
from turbo_eq.report.curves import Curve

LARGEST_FILE = 2**24  # bytes
MOST_CURVES = 100

_ALIASES = {
    "ebn0": ("ebn0db", "ebn0", "ebnodb", "ebno", "ebn0indb"),
    "esn0": ("esn0db", "esn0", "esnodb", "esno", "esn0indb"),
    "ber": ("ber", "biterrorrate"),
    "fer": ("fer", "bler", "per", "frameerrorrate", "blockerrorrate"),
    "label": ("label", "equalizer", "equaliser", "receiver", "name", "curve", "case"),
    "iteration": ("iteration",),
}
_MISSING = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none")

Line = tuple[int, list[str]]  # its number in the file, and its cells


def read_reference(path: Path, *, fer: bool = False, axis: str = "ebn0") -> list[Curve]:
    """The curves in a file with the columns ebn0_db and ber, and perhaps label; or with just two columns of numbers."""
    return parse_reference(read_text(path, "plot", limit=LARGEST_FILE), path, "fer" if fer else "ber", axis)


def parse_reference(text: str, path: Path, metric: str, axis: str) -> list[Curve]:
    """The curves in `text`, which was read from `path`. Of several iterations, the last is taken."""
    columns, lines = _table(unicodedata.normalize("NFKC", text), path, metric, axis)
    points: dict[tuple[str, float], list[tuple[float, float]]] = {}
    for number, cells in lines:
        cell = {name: cells[index] if index < len(cells) else "" for name, index in columns.items()}
        if cell[metric].lower() in _MISSING or _columns(cells) == columns:  # no value, or the header once more
            continue
        if cell.get("label", "").lower() == "total":  # a spreadsheet's sum
            continue
        decibels, rate, iteration = (_number(cell.get(name) or "0") for name in (axis, metric, "iteration"))
        if not (cell[axis] and abs(decibels) <= 1000 and 0 <= rate <= 1 and math.isfinite(iteration)):
            raise InputError(
                f"plot {path}, line {number}: {shown(' '.join(cells))} is not a point. "
                f"Give decibels, and a {metric.upper()} from 0 to 1."
            )
        points.setdefault((cell.get("label") or path.stem, iteration), []).append((decibels, rate))
    last = dict(sorted(points))
    if not last:
        raise InputError(f"plot {path} has no points. Give a line for each, with decibels and the {metric.upper()}.")
    if len(last) > MOST_CURVES:
        raise InputError(f"plot {path} has {len(last):,} labels, and the limit is {MOST_CURVES}. Give one to a curve.")
    arrays = {label: np.array(sorted(rows)) for (label, iteration), rows in points.items() if iteration == last[label]}
    return [Curve(label, each[:, 0], each[:, 1], kind="points", esn0_offset_db=0.0) for label, each in arrays.items()]


def _table(text: str, path: Path, metric: str, axis: str) -> tuple[dict[str, int], list[Line]]:
    """Where the known columns are, and the lines below the header."""
    readings = [_split(text, separator) for separator in (";", "\t", ",", "|", " ")]
    for lines in readings:
        for place, (_, cells) in enumerate(lines[:50]):
            if {axis, metric} <= (columns := _columns(cells)).keys() and len(cells) == _width(lines[place:]):
                return columns, [line for line in lines[place + 1 :] if _is_data(line)]
    for lines in readings:
        data = [line for line in lines if _is_data(line)]
        if data and all(len(cells) == 2 and math.isfinite(_number(cells[0])) for _, cells in data):
            return {axis: 0, metric: 1}, data
    raise InputError(
        f"plot {path} has no columns {axis}_db and {metric}. Name them in a header line, "
        "with a column label to tell several curves apart."
    )


def _split(text: str, separator: str) -> list[Line]:
    if separator == " ":
        text = re.sub(r"[ \t]+([(\[]dB[)\]])", r"\1", text)
        text = re.sub(r"(?m)^ *([#%]) +", r"\1", text)  # a comment sign before a header is no column
    reader = csv.reader((line.strip(" ") for line in text.split("\n")), delimiter=separator, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error:
        return []
    for _, cells in lines:
        while cells and not cells[-1]:
            cells.pop()
    return [line for line in lines if line[1]]


def _width(lines: list[Line]) -> int:
    """The most cells in a line. More than the header has means that decimal commas were split, and would be misread."""
    return max(len(line[1]) for line in (lines[0], *filter(_is_data, lines)))


def _is_data(line: Line) -> bool:
    return not line[1][0].startswith(("#", "%", "sep="))


def _columns(cells: list[str]) -> dict[str, int]:
    names = [re.sub(r"[^a-z0-9%]", "", cell.lower()).lstrip("%") for cell in cells]
    return {key: names.index(alias) for key, aliases in _ALIASES.items() for alias in aliases[::-1] if alias in names}


def _number(cell: str) -> float:
    text = re.sub(r"\s|db$", "", cell.lower().lstrip("'")).replace("−", "-").replace("–", "-").replace(",", ".")
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return math.nan
