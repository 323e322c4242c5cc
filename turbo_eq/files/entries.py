"""What a file holds, named arrays and tables, and the choice among them."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from turbo_eq.files.limits import MAX_ARRAYS, MAX_DEPTH
from turbo_eq.files.numerals import numbers
from turbo_eq.files.reading import Reading, listed
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import shown

UNKNOWN_SHAPE = (-1, -2)  # of an array that is not yet read, or cannot be, and must not be passed over

_ELEMENT = re.compile(r"[({]\d+[)}]")
Kind = Literal["numbers", "truth", "words"]


class Line(NamedTuple):
    number: int
    text: str
    is_comment: bool = False


class Table(NamedTuple):
    """`rows` of cells, all of one length, from these `lines`. `headings` are the equally wide lines above them."""

    rows: list[list[str]]
    lines: list[int]
    headings: list[list[str]]
    has_sure_heading: bool = True  # the last heading is not a title or a comment that happens to be as wide
    has_title: bool = False  # a line above the rows is no comment

    def columns(self, reading: Reading, names: Sequence[str] = ()) -> list["Entry"]:
        def column(name: str, cells: tuple[str, ...]) -> Entry:
            return Entry(name, (len(cells),), lambda: numbers(reading, cells, self.lines), cells=cells)

        return list(map(column, names or [""] * len(self.rows[0]), zip(*self.rows, strict=True)))

    def array(self, reading: Reading, first: int = 0) -> Array:
        """The numbers from the column `first` on."""
        cells = [cell for row in self.rows for cell in row[first:]]
        return numbers(reading, cells, self.lines).reshape(len(self.rows), len(self.rows[0][first:]))

    def turned(self) -> "Table":
        """The table whose columns are these rows, each headed by its first cell."""
        names, *rows = map(list, zip(*self.rows, strict=True))
        return Table(rows, [0] * len(rows), [names])


@dataclass(frozen=True, eq=False)
class Entry:
    """An array or a table in a file, or a column of a table. It is read only if wanted; `fault` says why it cannot be.

    Text has its `lines`, a column and an array of words their `cells`, and what has rows and columns a `table`.
    """

    name: str
    shape: tuple[int, ...]
    load: Callable[[], Any] | None = None
    fault: str = ""
    kind: Kind = "numbers"
    cells: Sequence[str] = ()
    lines: Sequence[Line] = ()
    table: Callable[[], Table] | None = None
    is_joined: bool = False  # from the parts of complex numbers

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def owner(self) -> str:
        """The struct or group that holds it."""
        return self.name.rpartition(".")[0]

    @property
    def leaf(self) -> str:
        """Its name within its owner."""
        return _ELEMENT.sub("", self.name.rpartition(".")[2])

    def read(self, reading: Reading, *, sparse: bool = False) -> Any:
        """Its values: an array, or if `sparse` perhaps a SciPy sparse one."""
        if self.load is None:
            reading.refuse(f"holds {f'{self}, which is ' if self.name else ''}{self.fault}")
        with reading.undamaged():
            values = self.load()
        if sparse or isinstance(values, np.ndarray):
            return values
        reading.check_size(self.size)
        return values.toarray()

    def __str__(self) -> str:
        is_sized = self.shape and self.load and self.shape != UNKNOWN_SHAPE
        return shown(self.name) + (f" ({' x '.join(map(str, self.shape))})" if is_sized else "")


def words(name: str, cells: Sequence[str] = ()) -> Entry:
    """Text in a file, with its `cells` if they were read."""
    return Entry(name, (len(cells),), fault="text. Save it as numbers.", kind="words", cells=cells)


def records(reading: Reading, name: str, fields: Sequence[str], rows: Sequence[Sequence[Any]]) -> Entry:
    """Records with named `fields`, as a table."""
    cells = [
        ["" if each is None else str(each).strip("()" * isinstance(each, complex)) for each in row] for row in rows
    ]
    table = Table(cells, [0] * len(cells), [list(fields)])
    return Entry(name, UNKNOWN_SHAPE, lambda: table.array(reading), table=lambda: table)


def sparse_matrix(shape: tuple[int, ...], values: Array, rows: Array, starts: Array) -> Any:
    """A matrix from its compressed columns. The indices are checked first, since SciPy trusts them."""
    import scipy.sparse  # slow to import, and needed by few runs

    columns = np.repeat(np.arange(len(starts) - 1), np.diff(starts.astype(np.int64).clip(0, len(rows))))
    if len(starts) != shape[1] + 1 or starts[0] or starts[-1] != len(columns):
        raise ValueError
    values = values[: len(columns)].astype(np.result_type(values.dtype.newbyteorder("="), np.float32))
    return scipy.sparse.coo_array((values, (rows[: len(columns)].astype(np.int64), columns)), shape=shape)


def check_nesting(reading: Reading, arrays: int, depth: int) -> None:
    if arrays > MAX_ARRAYS or depth > MAX_DEPTH:
        reading.refuse(f"holds over {MAX_ARRAYS:,} arrays, or nests them over {MAX_DEPTH} deep. Save one alone.")


def arrays_among(reading: Reading, entries: Sequence[Entry]) -> list[Entry]:
    """The entries that could be what is wanted: arrays of numbers, or failing those single numbers."""
    usable = [each for each in entries if each.kind == "numbers" or (each.kind == "truth" and reading.is_whole)]
    return [each for each in usable if each.size > 1] or usable


def choose(reading: Reading, entries: Sequence[Entry], likely: Callable[[Entry], object] | None = None) -> Entry:
    """The entry that the option `variable` names; or the only array, or the only `likely` one."""
    arrays, option = arrays_among(reading, entries), reading.spelled("variable")
    if not arrays:
        reading.refuse(f"holds no array of numbers. Give {reading.wanted}.")
    if arrays[0].table and not arrays[0].name:
        return arrays[0]  # the option names a column
    if reading.variable is not None:
        if not arrays[0].name:
            reading.without("variable", because="holds one array")
        arrays = _named(reading, entries, arrays)
    elif likely and len(likeliest := list(filter(likely, arrays))) == 1:
        arrays = likeliest
    if len(arrays) > 1:
        example = reading.spelled("variable", shown(max(arrays, key=lambda each: each.size).name))
        reading.refuse(f"holds several arrays: {listed(arrays)}. Choose one with {option}, such as {example}.")
    if arrays[0].name:
        reading.notes.append(f"variable {shown(arrays[0].name)}")
    reading.variable = None  # it is used up, and names no column
    return arrays[0]


def gathered(reading: Reading, entries: Sequence[Entry]) -> list[Entry]:
    """For each cell array, and each field of a struct array, its vectors as the rows of one matrix."""

    def stacked(name: str, elements: list[Entry]) -> Entry:
        def load() -> Array:
            if len({size for each in elements for size in (each.size, max(each.shape, default=1))}) > 1:
                choice = f"Choose one with {reading.spelled('variable')}."
                reading.refuse(f"holds {listed(elements)}, which are not vectors of one length. {choice}")
            reading.check_size(elements[0].size * len(elements))
            return np.stack([each.read(reading).ravel() for each in elements])

        return Entry(name, (len(elements), elements[0].size), load)

    groups = defaultdict(list)
    for each in entries:
        if each.kind == "numbers" and _ELEMENT.search(each.name):
            groups[_ELEMENT.sub("", each.name)].append(each)
    return [stacked(name, group) if group[1:] else group[0] for name, group in groups.items()]


def _named(reading: Reading, entries: Sequence[Entry], arrays: list[Entry]) -> list[Entry]:
    wanted = (reading.variable or "").strip().strip("/").replace("/", ".")
    found = (
        [each for each in entries if each.name in (wanted, reading.variable) and each.kind != "words"]
        or [each for each in gathered(reading, entries) if _ELEMENT.sub("", each.name) == wanted]
        or [each for each in arrays if each.name.startswith((f"{wanted}.", f"{wanted}(", f"{wanted}{{"))]
        or [each for each in arrays if each.name.endswith(f".{wanted}")]
        or [each for each in arrays if each.name == wanted.replace(".value", "")]  # as HDF5 tools show Octave's
    )
    if not found:
        option = reading.spelled("variable")
        reading.refuse(f"has no array {shown(reading.variable)}. Give {option} one of: {listed(arrays)}.")
    return found
