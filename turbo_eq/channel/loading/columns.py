"""What the columns of a table mean: taps, real and imaginary parts, an index, or labels."""

import re
import warnings

import numpy as np

from turbo_eq.channel.loading.cells import Table
from turbo_eq.channel.loading.description import PROFILE_EXAMPLE
from turbo_eq.channel.loading.numerals import is_number, number
from turbo_eq.channel.loading.reading import Reading, listed
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import shown

# The first role with a word in a column's name is the column's.
_ROLES = {
    "imaginary": r"im|imag\w*|q|quadrature|hi|him",
    "real": r"re|r[eé]e?a?l(?:le|e|part|teil)?|inphase|hr|hre",
    "frequency": r"f|freq\w*|[kmg]?hz|subcarrier",
    "power": r"power|powers|pdp|dbm?|variance",
    "phase": r"phase|angle|arg|deg|degrees|rad",
    "delay": r"delays?|lag|tau|τ",
    "time": r"time|t|timestamp|[mnuµp]s|seconds",
    "size": r"abs|mag|magnitude",
}
_COUNTER = re.compile(r"|unnamed: 0|#|[nkl]|(?:(?:tap|sample|row)[ _]?)?(?:index|idx|id|no\.?|nr\.?|number)?")

Column = tuple[str, Array]


def taps_of_table(reading: Reading, table: Table) -> Array:
    """The taps, with a response in each row. A single column is one response."""
    names = _names(reading, table)
    cells = list(zip(*table.rows, strict=True))
    if not names and len(cells) > 1 and _is_text(cells[0]) and any(role(label) for label in cells[0]):
        names, cells = list(cells[0]), [tuple(row[1:]) for row in table.rows]  # named rows, such as re and im
        table = table._replace(lines=[0] * len(cells[0]))
    if reading.variable is not None:
        return _named_column(reading, names, cells, table.lines)

    columns: list[Column] = []
    for position, column in enumerate(cells):
        name = names[position] if names else ""
        if position == 0 and reading.index:
            reading.notes.append("first column left out")
        elif _is_text(column) and len(cells) > 1 and (len(column) > 1 or position == 0):
            reading.notes.append(f"text column {shown(name or position + 1)} left out")
        else:
            columns.append((name, _values(reading, column, table.lines)))
    if not columns:
        reading.refuse("has no column of taps. Give numbers such as 0.4,0.8-0.1j.")
    if names:
        return _by_names(reading, columns)
    if reading.index is None and len(columns) > 1 and _is_index(reading, columns, cells):
        reading.notes.append("index column left out")
        del columns[0]
    return _matrix(reading, columns, could_be_parts=True)


def role(name: str) -> str:
    """One of `_ROLES`, or "" for a name that says nothing, or is a title."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=^h)(?=[A-Z])", " ", name[:200]).lower()
    words = re.findall(r"[^\W\d_]+", re.sub(r"in.?phase", "inphase", spaced))
    if len(words) > 4 or (len(words) > 2 and re.search(r" [0-9]", name)):
        return ""
    if words[:1] == ["i"] or words[-1:] == ["i"]:
        words.append("inphase")
    return next((key for key, known in _ROLES.items() if any(re.fullmatch(known, word) for word in words)), "")


def _names(reading: Reading, table: Table) -> list[str]:
    """The header, or nothing if it is missing, only numbers the columns, or is to be skipped."""
    if reading.header is not None:
        return []
    for heading in table.headings[::-1]:
        if {"real", "imaginary"} <= set(map(role, heading)):  # a row of units may follow it
            return heading
    last = table.headings[-1] if table.headings else []
    is_known = any(map(role, last)) or (len(last) > 1 and _COUNTER.fullmatch(last[0].lower()) and last[0])
    is_numbered = len(last) > 1 and not last[0] and is_number(last[1])
    return last if table.has_sure_heading or is_known or is_numbered or reading.variable else []


def _is_text(column: tuple[str, ...]) -> bool:
    return all(cell[:1].isalpha() and not is_number(cell) and not re.match(r".\.[0-9]", cell) for cell in column)


def _values(reading: Reading, column: tuple[str, ...], lines: list[int]) -> Array:
    return np.array([number(reading, cell, line) for cell, line in zip(column, lines, strict=True)], np.complex128)


def _named_column(reading: Reading, names: list[str], cells: list[tuple[str, ...]], lines: list[int]) -> Array:
    if not names:
        reading.without("variable", because="has no header that names its columns")
    if names.count(reading.variable or "") != 1:
        reading.refuse(f"has no one column {shown(reading.variable)}. Give --variable one of: {_listed(names)}.")
    reading.without("index", "complex", because="is read from one column")
    reading.notes.append(f"column {shown(reading.variable)}")
    return _values(reading, cells[names.index(reading.variable or "")], lines)[:, None]


def _by_names(reading: Reading, columns: list[Column]) -> Array:
    roles = [role(name) for name, _ in columns]
    if len(columns) > 1 and _are_alike(columns) and roles[0] in ("time", "delay"):  # t0, t1 and so on are taps
        roles = [""] * len(columns)
    if "real" in roles and "imaginary" not in roles:  # a lone i is an index
        roles = ["" if name.lower() == "i" else kind for (name, _), kind in zip(columns, roles, strict=True)]
    if roles.count("real") == roles.count("imaginary") + 1 > 1 and columns[0][0].lower() == "i":
        roles[0] = ""
    has_parts = "imaginary" in roles and reading.complex is not False
    if "frequency" in roles:
        reading.refuse("has a column of frequencies. Give the impulse response, the inverse DFT of such values.")
    if "power" in roles and not has_parts:
        reading.refuse(
            f"has a header that names powers. For a power delay profile, write a .toml file with {PROFILE_EXAMPLE}. "
            "If these are taps, add :header=true to the file's name."
        )
    if "phase" in roles and not has_parts:
        reading.refuse("holds phases. Give the taps as complex numbers, or in columns named re and im.")

    runs_down = False
    taps: list[tuple[str, Column]] = []
    for position, (kind, (name, values)) in enumerate(zip(roles, columns, strict=True)):
        is_counter = bool(_COUNTER.fullmatch(name.lower())) or name.lower() == "i"
        is_axis = kind in ("delay", "time") or (is_counter and not kind and (position < 2 or has_parts))
        if is_axis and len(columns) > 1 and not (position == 0 and reading.index is False):
            _check_axis(
                reading, name, values, has_unit=bool(re.search(r"(\b|_)([mnuµμp]?s|sec\w*)\b|^t", name.lower()))
            )
            runs_down |= kind == "delay" or name.lower().startswith("tap")
            reading.notes.append(f"{f'column {shown(name)}' if name else 'index column'} left out")
        elif has_parts and kind not in ("real", "imaginary"):
            if not kind and len(set(values)) > 1 and not _counts(values):
                reading.refuse(f"has the column {shown(name)} beside re and im. Remove it, with a response to a file.")
            reading.notes.append(f"column {shown(name)} left out")
        else:
            taps.append((kind, (name, values)))
    if not taps:
        reading.refuse("has no column of taps. Give numbers such as 0.4,0.8-0.1j.")
    kept = _joined(reading, taps) if has_parts else [column for _, column in taps]
    if runs_down and len(kept) > 1 and not reading.complex:
        reading.columns = reading.columns or len(kept) > 2 or has_parts or _are_alike(kept)
    if len(kept) > 2 and not (has_parts or reading.columns or _are_alike(kept)):
        reading.refuse(
            f"has the columns {_listed([name for name, _ in kept])}. Choose one with --variable, take each as a "
            "response with --columns, or take each row as a response by adding :header=true to the file's name."
        )
    if _are_alike(kept):  # a sort by name leaves h10 before h2
        kept.sort(key=lambda column: [int(digits) for digits in re.findall("[0-9]{1,18}", column[0])])
    is_settled = has_parts or (_are_alike(kept) and not is_number(kept[0][0]))
    return _matrix(reading, kept, could_be_parts=not is_settled)


def _joined(reading: Reading, taps: list[tuple[str, Column]]) -> list[Column]:
    """A complex column for each pair of a real and an imaginary one."""
    real, imaginary = ([column for kind, column in taps if kind == wanted] for wanted in ("real", "imaginary"))
    numbers = [[re.findall("[0-9]+", name) for name, _ in part] for part in (real, imaginary)]
    if numbers[0] != numbers[1] or any(values.imag.any() for _, values in real + imaginary):
        names = _listed([name for name, _ in real + imaginary])
        reading.refuse(f"has the columns {names}. Give a real and an imaginary part for each, in the same order.")
    reading.notes.append("real and imaginary parts by their names")
    reading.complex = None
    return [(name, first + 1j * second.real) for (name, first), (_, second) in zip(real, imaginary, strict=True)]


def _matrix(reading: Reading, columns: list[Column], *, could_be_parts: bool) -> Array:
    matrix = np.stack([values for _, values in columns], axis=1)
    is_open = could_be_parts and reading.complex is None and not reading.columns
    if is_open and matrix.shape[1] == 2 and len(matrix) > 1 and not matrix.imag.any():
        reading.complex = True
        warnings.warn(
            f"{reading.where} has two real columns, which were read as real and imaginary parts. Add :complex=true to "
            f"the file's name to confirm that, or :complex=false for {len(matrix):,} responses of two taps; "
            "--columns gives two responses.",
            stacklevel=2,
        )
    return matrix


def _are_alike(columns: list[Column]) -> bool:
    """Whether the names differ only in their numbers, as h0 and h1 do."""
    return len({re.sub(r"[0-9]+", "", name) for name, _ in columns}) == 1


def _counts(values: Array) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _is_even(values: Array) -> bool:
    steps = np.diff(values.real)
    return not values.imag.any() and bool((steps > 0).all() and (np.abs(steps - steps[:1]) <= 0.05 * steps[:1]).all())


def _check_axis(reading: Reading, name: str, values: Array, *, has_unit: bool) -> None:
    if not (_is_even(values) if has_unit and not name.lower().startswith("tap") else (np.diff(values) == 1).all()):
        reading.refuse(
            f"has {f'the column {shown(name)}' if name else 'an index'}, which does not go up in steps of one tap. "
            "Give every tap of one response in order, zeros included; or add :index=true to the file's name to leave "
            "out the first column."
        )


def _is_index(reading: Reading, columns: list[Column], cells: list[tuple[str, ...]]) -> bool:
    """Whether the first column of a table without a header counts its rows."""
    first, others = columns[0][1], np.stack([values for _, values in columns[1:]])
    if len(first) < 2 or first.imag.any() or not (np.diff(first.real) > 0).all():
        return False
    is_written_apart = all(map(str.isdigit, cells[0])) and all(re.search("[.,ij]", cell) for cell in cells[-1])
    if _counts(first) and len(first) > 2 and (is_written_apart or (others != others.round()).any()):
        return True
    stands_out = not (np.diff(others.real) > 0).all()
    if (_counts(first) and is_written_apart) or (
        stands_out and len(first) > (2 if _counts(first) else 3 if _is_even(first) else 7)
    ):
        reading.refuse(
            "has a first column that only goes up, as an index or a time does. "
            "Add :index=true to the file's name to leave it out, or :index=false if it holds taps."
        )
    return False


def _listed(names: list[str]) -> str:
    return listed(shown(name) for name in names if name)
