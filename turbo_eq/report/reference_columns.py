"""What the columns of a table of points mean: decibels, rates, and what tells its curves apart."""

import functools
import itertools
import math
import re
import unicodedata
from collections import defaultdict

from turbo_eq.files.entries import Table
from turbo_eq.files.headings import COUNTER, doubt_factor, is_text, says
from turbo_eq.files.numerals import is_number, lenient_number
from turbo_eq.files.reading import Reading
from turbo_eq.inputs.errors import shown

MOST_CURVES = 100

_NAMES = {
    "ebn0": r"(?:snr[ _]?)?e[ _]?b[ _/-]*n[ _]?[0o]",
    "esn0": r"(?:snr[ _]?)?e[ _]?s[ _/-]*n[ _]?[0o]",
    "ber": r"bers?|bit[ _-]?error[ _-]?(?:rate|ratio|probability)",
    "fer": r"fers?|blers?|per(?! \w)|wer|(?:frame|block|packet)[ _-]?error[ _-]?(?:rate|ratio|probability)",
}
LABELS = ("label", "equalizer", "equaliser", "receiver", "name", "curve", "case")
_BESIDE = r"low|high|lower|upper|lo|hi|min|max|std|ci|err|error|target"  # a rate's interval is no curve
OUTCOMES = (  # columns that differ within a curve
    rf"{_BESIDE}|errors|frames?|blocks|bits|fra|be|fe|ser|mse|snr|sigma|count|seconds|time|elapsed|runtime|date|et|[a-z]?thr"
    r"|throughput|latency|stopped|status|notes?|comments?|remarks?"
)
_MISSING = ("", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none")

Points = dict[str, list[tuple[float, float]]]


@functools.lru_cache(maxsize=1024)
def meaning(name: str) -> tuple[str, str]:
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
                    else ("beside" if re.fullmatch(rf"(?:(?:{_BESIDE})[ _0-9%]*)+", rest, re.I) else kind, rest)
                )
    return "", ""


class Sheet:
    """A table whose header names an axis and a rate, once or several times."""

    def __init__(self, reading: Reading, table: Table, axis: str, metric: str) -> None:
        self.reading, self.table, self.metric, self.names = reading, table, metric, table.headings[-1]
        self.meanings = [meaning(name) for name in self.names]
        self.axes, self.rates = (
            [i for i, (kind, _) in enumerate(self.meanings) if kind == each] for each in (axis, metric)
        )
        plain = [name.lower().strip("#% ") for name in self.names]
        self.label = next((plain.index(name) for name in LABELS if name in plain), None)
        self.iteration = plain.index("iteration") if "iteration" in plain else None
        self.settings = [
            i
            for i, name in enumerate(self.names)
            if not (
                self.meanings[i][0]
                or says(name, OUTCOMES)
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
        for column in (*self.axes, *self.rates):
            name = self.names[column]
            doubt_factor(reading, name)
            if says(name, "lin|linear") if column in self.axes else re.match(r"-? ?log(?:10)?[ _]?\(", name, re.I):
                reading.warn(f"has {shown(name)}, which was drawn as it stands. Give decibels, and rates from 0 to 1.")
        self.percents = {i for i in self.rates if re.search("%|percent|pct", self.names[i].lstrip("%"), re.I)}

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
            for words, rows in self._curves(x, rate):
                label = stem = ", ".join(filter(None, (*words, own))) or name
                for number in range(2, MOST_CURVES + 3):
                    label = f"{stem} ({number})" if label in found or label in taken else label
                found[label] = rows
                if len(found) + len(taken) > MOST_CURVES:
                    self.reading.refuse(f"has more than the limit of {MOST_CURVES} labels. Give one to a curve.")
        return found

    def _curves(self, x: int, rate: int) -> list[tuple[tuple[str, ...], list[tuple[float, float]]]]:
        """The points of two columns, parted by the columns that tell curves apart. Of iterations, the last is taken."""
        rows = [(cells, point) for cells, line in self._rows(x, rate) if (point := self._point(cells, line, x, rate))]
        keys: list[tuple[str, ...]] = [
            ("" if self.label is None else unicodedata.normalize("NFC", cells[self.label]),) for cells, _ in rows
        ]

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
        return [(key, run) for key, points in curves.items() for run in self._runs(points)]

    def _runs(self, points: list[tuple[float, float]]) -> list[list[tuple[float, float]]]:
        """`points` as one curve; or, if two rates stand at one point, as one from each fall of the decibels."""
        if len(dict(points)) == len(set(points)):
            return [points]
        starts = [0, *(i for i in range(1, len(points)) if points[i][0] < points[i - 1][0]), len(points)]
        self.reading.warn(
            "has two rates at one point of a curve, which was parted wherever its decibels start over. "
            "Name each curve in a column label."
        )
        return [points[start:stop] for start, stop in itertools.pairwise(starts)]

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
            is_header = meaning(cells[rate])[0] or (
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
        if rate in self.percents and "%" not in cells[rate]:
            value /= 100
        if not (abs(decibels) <= 1000 and 0 <= value <= 1 and math.isfinite(iteration)):
            text = shown(" ".join(cells).strip())
            self.reading.refuse(
                f"has {text}, which is not a point. Give decibels, and a {self.metric.upper()} from 0 to 1.", line
            )
        return decibels, value, iteration
