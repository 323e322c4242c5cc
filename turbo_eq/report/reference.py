"""A user's own points, such as a published curve: what the columns of their file mean."""

import math
import os
import re
import unicodedata
from collections import defaultdict
from pathlib import Path

import numpy as np

from turbo_eq.files.cells import table_under
from turbo_eq.files.decoding import doubt_encoding
from turbo_eq.files.entries import Entry, Table, arrays_among, choose
from turbo_eq.files.headings import COUNTER, is_text, says
from turbo_eq.files.numerals import is_number, lenient_number
from turbo_eq.files.reader import Contents, opened
from turbo_eq.files.reading import Reading, listed
from turbo_eq.inputs.errors import shown
from turbo_eq.report.curves import Curve

MOST_CURVES = 100
MOST_POINTS = 1 << 20

_NAMES = {
    "ebn0": r"(?:snr[ _]?)?e[ _]?b[ _/-]*n[ _]?[0o]",
    "esn0": r"(?:snr[ _]?)?e[ _]?s[ _/-]*n[ _]?[0o]",
    "ber": r"bers?|bit[ _-]?error[ _-]?(?:rate|ratio|probability)",
    "fer": r"fers?|blers?|per(?! \w)|wer|(?:frame|block|packet)[ _-]?error[ _-]?(?:rate|ratio|probability)",
}
_LABELS = ("label", "equalizer", "equaliser", "receiver", "name", "curve", "case")
_BESIDE = r"low|high|lower|upper|lo|hi|min|max|std|ci|err|error|target"  # a rate's interval is no curve
_OUTCOMES = (  # columns that differ within a curve
    rf"{_BESIDE}|errors|frames?|blocks|bits|fra|be|fe|ser|mse|snr|sigma|count|seconds|time|elapsed|runtime|date|et|[a-z]?thr"
    r"|throughput|latency|stopped|status|notes?|comments?|remarks?"
)
_MISSING = ("", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none")

Points = dict[str, list[tuple[float, float]]]


def read_reference(source: str | os.PathLike[str], *, fer: bool = False, axis: str = "ebn0") -> list[Curve]:
    """The curves in a file with the columns ebn0_db and ber, and perhaps label; or with just two columns of numbers."""
    metric = "fer" if fer else "ber"
    reading = Reading(f"plot {source}", f"a line for each point, with decibels and the {metric.upper()}")
    path = reading.take_options(source, ("variable", "encoding", "decimal"))
    with opened(reading, path) as contents:
        title = re.search(r"^[#% ]*+(?:title *+[=:]|Curve name:\n) *+(\S.*)", contents.text or "", re.M | re.I)
        points: Points = {}
        for owner, table in _tables(reading, contents, axis, metric):
            name = owner or (title[1].strip().strip(",;") if title else Path(path).stem)
            points |= _Sheet(reading, table, axis, metric).points(name, points)
        doubt_encoding(
            reading, contents.content, [label for label in points if label != Path(path).stem] if contents.text else []
        )
    if not points:
        reading.refuse(f"has no points. Give {reading.wanted}.")
    arrays = {label: np.array(sorted(rows)) for label, rows in points.items()}
    return [Curve(label, each[:, 0], each[:, 1], kind="points", esn0_offset_db=0.0) for label, each in arrays.items()]


def _meaning(name: str) -> tuple[str, str]:
    """Which of `_NAMES` a column holds, or ""; and the rest of its name."""
    text = re.sub(r"[${}\\]", "", name[:200])
    for kind, pattern in _NAMES.items():
        for form in (text, unicodedata.normalize("NFKC", text)):
            if found := re.search(
                rf"(?<![a-z])(?:{pattern})(?:[ _]?(?:in)?[ _(\[]*dbs?[)\]]?|(?![a-z])|(?-i:(?<=[a-z])(?=[A-Z])))",
                form,
                re.I,
            ):
                rest = f"{form[: found.start()]} {form[found.end() :]}".strip(" _-:,/.'\"")
                rest = rest[1:-1] if re.fullmatch(r"[(\[][^()]*[)\]]", rest) else rest
                is_title = re.search(r"\b(?:vs|versus|against)\b", rest, re.I) or any(
                    re.search(rf"\b(?:{each})\b", rest, re.I) for each in _NAMES.values()
                )
                return (
                    ("", "")
                    if is_title
                    else ("beside" if says(rest, _BESIDE) and not says(rest, "log|sum|map") else kind, rest)
                )
    return "", ""


def _tables(reading: Reading, contents: Contents, axis: str, metric: str) -> list[tuple[str, Table]]:
    """The file's points as tables whose headers name the `axis` and the `metric`, each with any name that it has."""

    def kinds(names: list[str]) -> set[str]:
        return {_meaning(name)[0] for name in names}

    def is_header(names: list[str]) -> bool:
        return {axis, metric} <= kinds(names) and not any(is_number(name) for name in names[1:])

    if table := table_under(reading, contents.text or "", is_header):
        return [("", table)]
    if contents.text is not None and not re.search("[0-9]", contents.text):
        _refuse_columns(reading, [], axis, metric)
    entries = contents.entries
    owners = dict.fromkeys(each.owner for each in arrays_among(reading, entries) if _meaning(each.leaf)[0] == metric)
    if owners and any(_meaning(each.leaf)[0] == axis for each in entries):
        return [
            (owner if len(owners) > 1 else "", _of_arrays(reading, entries, owner, axis, metric)) for owner in owners
        ]

    if len(arrays_among(reading, entries)) > 1 and reading.variable is None:
        _refuse_columns(reading, [each.leaf for each in entries], axis, metric)
    entry = choose(reading, entries)
    table = entry.table() if entry.table else _of_matrix(reading, entry)
    firsts = [row[0] for row in table.rows]
    if is_text(firsts) and is_header(firsts):
        table = table.turned()
    names = table.headings[-1] if table.headings else []
    if is_header(names):
        return [("", table)]
    reading.without("variable", because="has no header that names its columns")
    # What is said above the numbers counts, though it be a title or a comment.
    said = [
        word
        for line in entry.lines
        if not table.lines[0] or line.number < table.lines[0]
        for word in re.split(r"[\s,;|]+", line.text)
    ][-200:]
    told = kinds([*names, *said, entry.leaf]) - {"", "beside"}
    is_other = any(
        told & {*pair} and wanted not in told for wanted, pair in ((axis, ("ebn0", "esn0")), (metric, ("ber", "fer")))
    )
    width = len(table.rows[0])
    is_wide = (
        width > 2 and names and _meaning(names[0])[0] == axis and not any(says(name, _OUTCOMES) for name in names[1:])
    )
    is_numbered = all(is_number(name) or name.lower() in ("x", "y") for name in names)
    if (
        is_other
        or not (is_wide or width == 2)
        or (table.has_sure_heading and not is_numbered and _meaning(names[0])[0] != axis)
    ):
        _refuse_columns(reading, names if kinds(names) - {""} else said if is_other else names, axis, metric)
    if names and not is_numbered and not {axis, metric} <= told:
        reading.warn(
            f"has the columns {listed(names)}, which were read as {axis}_db and {metric}. "
            f"Name them so, or as in {metric}_mine."
        )
    return [
        (
            "",
            table._replace(
                headings=[[axis, *(f"{metric} {name}" if is_wide else metric for name in (names or [""] * width)[1:])]]
            ),
        )
    ]


def _refuse_columns(reading: Reading, names: list[str], axis: str, metric: str) -> None:
    kinds = {_meaning(name)[0] for name in names}
    flags = [f"--axis {other}" for other in {"ebn0", "esn0"} & kinds if axis not in kinds]
    flags += ["--fer" if other == "fer" else "no --fer" for other in {"ber", "fer"} & kinds if metric not in kinds]
    reading.refuse(
        f"has no columns {axis}_db and {metric}. "
        + (
            f"Plot what it holds with {' and '.join(flags)}."
            if flags
            else "Name them in a header line, with a column label to tell several curves apart."
        )
    )


def _cells(reading: Reading, entry: Entry) -> np.ndarray:
    values = entry.read(reading)
    if values.size > MOST_POINTS or values.ndim > 2 or not values.size or values.imag.any():
        reading.refuse(
            f"has numbers shaped {values.shape}. Give {reading.wanted}, and at most {MOST_POINTS:,} of them."
        )
    return np.atleast_2d(values.real.astype(float).astype(str))


def _of_matrix(reading: Reading, entry: Entry) -> Table:
    cells = _cells(reading, entry)
    rows = (cells.T if len(cells) == 2 < cells.shape[1] else cells).tolist()
    return Table(rows, [0] * len(rows), [], has_sure_heading=False)


def _of_arrays(reading: Reading, entries: list[Entry], owner: str, axis: str, metric: str) -> Table:
    """The arrays of one struct side by side. A matrix of rates has a curve in each row, or in each column."""
    own = [each for each in entries if each.owner == owner]
    axes = [each for each in arrays_among(reading, own) if _meaning(each.leaf)[0] == axis]
    axes = axes or [
        each for each in arrays_among(reading, entries) if _meaning(each.leaf)[0] == axis and not each.owner
    ]
    columns: list[tuple[str, list[str]]] = []
    for entry in own:
        kind, rest = _meaning(entry.leaf)
        if kind == metric and entry.kind == "numbers" and reading.variable in (None, entry.name):
            fitting = [each for each in axes if _meaning(each.leaf)[1] == rest] or axes
            decibels, rates = _cells(reading, fitting[0]).ravel().tolist() if fitting else [], _cells(reading, entry)
            if len(fitting) != 1 or len(decibels) not in rates.shape:
                reading.refuse(f"has no one vector {axis}_db that fits {entry}. Give one, with a value for each point.")
            if rates.shape == (len(decibels),) * 2 and rates.size > 1:
                reading.warn(
                    f"has the square matrix {entry}, which was read with a curve in each row. Save each curve alone."
                )
            curves = rates if rates.shape[1] == len(decibels) else rates.T
            for number, curve in enumerate(curves[: MOST_CURVES + 1].tolist(), 1):
                columns += [(axis, decibels), (f"{metric} {rest} {number if len(curves) > 1 else ''}".strip(), curve)]
    reading.variable, length = None, max((len(cells) for _, cells in columns), default=0)
    for entry in own:
        if (
            not _meaning(entry.leaf)[0]
            and (entry.size == length or (entry.size == 1 and entry.leaf.lower() in _LABELS))
            and entry.load
        ) or (
            entry.cells
            and entry.kind == "words"
            and (entry.size == length or (entry.leaf.lower() in _LABELS and entry.size == 1))
        ):
            cells = list(entry.cells) or _cells(reading, entry).ravel().tolist()
            columns.append((entry.leaf, cells * (length // len(cells))))
    rows = [[cells[row] if row < len(cells) else "" for _, cells in columns] for row in range(length)]
    return Table(rows, [0] * length, [[name for name, _ in columns]])


class _Sheet:
    """A table whose header names an axis and a rate, once or several times."""

    def __init__(self, reading: Reading, table: Table, axis: str, metric: str) -> None:
        self.reading, self.table, self.metric, self.names = reading, table, metric, table.headings[-1]
        self.meanings = [_meaning(name) for name in self.names]
        self.axes, self.rates = (
            [i for i, (kind, _) in enumerate(self.meanings) if kind == each] for each in (axis, metric)
        )
        plain = [name.lower().strip("#% ") for name in self.names]
        self.label = next((plain.index(name) for name in _LABELS if name in plain), None)
        self.iteration = plain.index("iteration") if "iteration" in plain else None
        self.settings = [
            i
            for i, name in enumerate(self.names)
            if not (
                self.meanings[i][0]
                or says(name, _OUTCOMES)
                or i in (self.label, self.iteration)
                or (COUNTER.fullmatch(name) and len(name) != 1)
            )
        ]
        if reading.variable is not None:
            self.rates = [i for i in self.rates if self.names[i] == reading.variable]
        if not 0 < len(self.rates) <= MOST_CURVES:
            reading.refuse(
                f"has {len(self.rates):,} columns of {metric.upper()} that are asked for. Give 1 to {MOST_CURVES}."
            )

    def points(self, name: str, taken: Points) -> Points:
        """The curves by label, which is `name` if nothing else gives one, and none of those `taken`."""
        found: Points = {}
        for rate in self.rates:
            # Each rate goes with the axis before it; or after it, if the table starts with a rate.
            before, after = [i for i in self.axes if i < rate], [i for i in self.axes if i > rate]
            leads = any(kind == self.metric for kind, _ in self.meanings[: self.axes[0]])
            x = after[0] if after and (leads or not before) else before[-1]
            own = ""
            if len(self.rates) > 1:
                above = self.table.headings[0] if self.table.headings[1:] else [""] * len(self.names)
                own = self.meanings[rate][1] or above[rate] or (above[x] if len(self.axes) > 1 else "")
            for words, rows in self._curves(x, rate).items():
                label = stem = ", ".join(filter(None, (*words, own))) or name
                for number in range(2, MOST_CURVES + 3):
                    label = f"{stem} ({number})" if label in found or label in taken else label
                found[label] = rows
                if len(found) + len(taken) > MOST_CURVES:
                    self.reading.refuse(f"has more than the limit of {MOST_CURVES} labels. Give one to a curve.")
        return found

    def _curves(self, x: int, rate: int) -> dict[tuple[str, ...], list[tuple[float, float]]]:
        """The points of two columns, parted by the columns that tell curves apart. Of iterations, the last is taken."""
        rows = [(cells, point) for cells, line in self._rows(x, rate) if (point := self._point(cells, line, x, rate))]
        keys: list[tuple[str, ...]] = [(cells[self.label] if self.label is not None else "",) for cells, _ in rows]

        def distinct(*parts: object) -> int:
            return len(set(zip(keys, *parts, strict=True)))

        places = [(point[0], point[2]) for _, point in rows]
        for column in sorted(self.settings, key=lambda i: len({cells[i] for cells, _ in rows}))[:MOST_CURVES]:
            cells = [row[column] for row, _ in rows]
            if distinct(cells) > distinct() and (
                distinct(places, cells) > distinct(places) or (2 * distinct(cells) <= len(rows) and self.names[column])
            ):
                prefix = "" if is_text(cells) or not all(map(is_number, cells)) else f"{self.names[column]} "
                keys = [(*key, prefix + cell) for key, cell in zip(keys, cells, strict=True)]
        last = dict(sorted((key, point[2]) for key, (_, point) in zip(keys, rows, strict=True)))
        curves: dict[tuple[str, ...], list[tuple[float, float]]] = defaultdict(list)
        for key, (_, (decibels, value, iteration)) in zip(keys, rows, strict=True):
            if iteration == last[key]:
                curves[key].append((decibels, value))
        if any(len(dict(points)) < len(set(points)) for points in curves.values()):
            self.reading.warn(
                "has two rates at one point of a curve. If there are several curves, name them in a column label."
            )
        return curves

    def _rows(self, x: int, rate: int) -> list[tuple[list[str], int]]:
        """The rows that are not comments, totals, rules or the header once more. A label may start with #."""
        kept: list[tuple[list[str], int]] = []
        labels = {cells[0] for cells in self.table.rows}
        for cells, line in zip(self.table.rows, self.table.lines, strict=True):
            first = next(filter(None, cells), "")
            if cells[0].startswith(("#", "%", "//")) and cells[0].lower() not in _MISSING:
                is_point = 0 not in (x, rate) and is_number(cells[x]) and is_number(cells[rate])
                if not is_point or cells[0].lstrip("#%/ ") in labels or not self.names[0]:
                    continue
                if not re.match(r"#[0-9]", cells[0]):
                    self.reading.warn(
                        f"has the row {shown(cells[0])}, which was taken for a comment. Remove the row, or its sign."
                    )
                    continue
            is_header = _meaning(cells[rate])[0] or (
                not kept and not any(re.search("[0-9]", cells[i]) for i in (x, rate))
            )
            if not (first.lower() == "total" or is_header or re.fullmatch("[-=:+]{3,}", first)):
                kept.append((cells, line))
        return kept

    def _point(self, cells: list[str], line: int, x: int, rate: int) -> tuple[float, float, float] | None:
        if cells[rate].lower() in _MISSING:
            return None
        iteration = lenient_number(cells[self.iteration] or "0") if self.iteration is not None else 0
        decibels, value = lenient_number(cells[x]), lenient_number(cells[rate])
        if "%" in self.names[rate].lstrip("%") and "%" not in cells[rate]:
            value /= 100
        if not (abs(decibels) <= 1000 and 0 <= value <= 1 and math.isfinite(iteration)):
            text = shown(" ".join(cells).strip())
            self.reading.refuse(
                f"has {text}, which is not a point. Give decibels, and a {self.metric.upper()} from 0 to 1.", line
            )
        return decibels, value, iteration
