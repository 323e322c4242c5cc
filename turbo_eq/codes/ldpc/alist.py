"""MacKay's alist format for sparse matrices.

The lines give the numbers of columns and rows; their largest weights; the weight of each column; that of each row; the
rows of each column's ones; and the columns of each row's ones. Positions count from 1, and zeros may pad a list.
"""

import re
from collections.abc import Iterable

import numpy as np

from turbo_eq.codes.ldpc.checks import Checks, check_size
from turbo_eq.codes.ldpc.encoder import LdpcEncoder
from turbo_eq.files.reading import Reading
from turbo_eq.inputs.errors import InputError, shown

_LONGEST_OVERCOMPLETE = 1024  # only short codes are given more checks than bits on purpose


def parse_alist(reading: Reading, numbered: Iterable[tuple[int, list[str]]]) -> Checks:
    """The matrix on these numbered lines of cells. Its two halves must agree; an error gives the line's number."""
    where = reading.where
    lines = _Lines(numbered, where)
    columns, rows = lines.take(2, "the numbers of columns and rows")
    check_size(f"{where}, line {lines.number}: the matrix", rows, columns, 0)
    lines.take(2, "the largest column weight and row weight")
    column_weights = lines.take(columns, "the column weights", largest=rows)
    check_size(f"{where}, line {lines.number}: the matrix", rows, columns, sum(column_weights))
    row_weights = lines.take(rows, "the row weights", largest=columns)
    if sum(row_weights) != sum(column_weights) or not any(row_weights):
        raise lines.error(f"the row weights add up to {sum(row_weights)}, the column weights to {sum(column_weights)}")
    expected: list[list[int]] = [[] for _ in range(rows)]
    column_lines = []
    for column, weight in enumerate(column_weights, start=1):
        for row in lines.positions(weight, f"the rows of column {column}", rows):
            expected[row - 1].append(column)
        column_lines.append(lines.number)
    for row, weight in enumerate(row_weights, start=1):
        if odd := set(lines.positions(weight, f"the columns of row {row}", columns)) ^ set(expected[row - 1]):
            raise lines.error(f"row {row} disagrees with column {min(odd)}, on line {column_lines[min(odd) - 1]}")
    lines.finish()
    entries = np.repeat(np.arange(rows), row_weights), np.array([each - 1 for row in expected for each in row])
    checks = Checks.from_entries(*entries, columns)
    # Some tools write the rows first. Read as it stands, such a file leaves next to no room for a message.
    if columns < rows and (
        columns > _LONGEST_OVERCOMPLETE or 10 * len(LdpcEncoder(checks).message_positions) < columns
    ):
        reading.warn(f"seems to list rows first: it is read as {columns} checks on {rows} bits.")
        return Checks.from_entries(entries[1], entries[0], rows)
    return checks


class _Lines:
    """Lists of whole numbers, taken from lines in turn."""

    def __init__(self, numbered: Iterable[tuple[int, list[str]]], where: str) -> None:
        self._where, self._lines = where, iter(numbered)
        self.number = 0
        """The line on which the last list began."""

    def error(self, problem: str) -> InputError:
        return InputError(f"{self._where}, line {self.number}: {problem}. Mend the alist file, or fetch it again.")

    def take(self, count: int, what: str, largest: int | None = None, *, padded: bool = False) -> list[int]:
        """The next `count` numbers. They may run over several lines, and must end with one."""
        values: list[int] = []
        first, on_first = 0, 0
        while len(values) < count:
            line = self._next()
            if line is None:
                raise self.error(f"the file ends before {what} are complete")
            if largest is not None and max(line) > largest:
                raise self.error(f"{max(line)} is out of range for {what}, which go up to {largest}")
            values += [each for each in line if each] if padded else line
            if values and not first:
                first, on_first = self.number, len(values)
        self.number = first or self.number
        if len(values) > count:
            hint = " (positions count from 1)" if padded and on_first < count else ""
            raise self.error(f"{what} should be {count} numbers, not {on_first}{hint}")
        return values

    def positions(self, count: int, what: str, largest: int) -> list[int]:
        values = self.take(count, what, largest, padded=True)
        if len(set(values)) < count:
            raise self.error(f"{what} hold a position twice")
        return values

    def finish(self) -> None:
        while (line := self._next()) is not None:
            if any(line):
                raise self.error("more numbers follow the last row")

    def _next(self) -> list[int] | None:
        for self.number, cells in self._lines:  # noqa: B020
            if wrong := [cell for cell in cells if not re.fullmatch(r"[0-9]{1,9}(\.0*)?", cell)]:
                raise self.error(f"{shown(wrong[0])} is not a whole number from 0 up")
            return [int(cell.partition(".")[0]) for cell in cells]
        return None
