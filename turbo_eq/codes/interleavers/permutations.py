"""A user's own permutation, from an array or a file."""

import math
import os
import re

import numpy as np
from numpy.typing import ArrayLike

from turbo_eq.codes.base import MAX_CODED_BITS
from turbo_eq.files.entries import Entry, choose
from turbo_eq.files.headings import counts, says, unlabelled
from turbo_eq.files.numerals import is_number, numbers
from turbo_eq.files.reader import opened
from turbo_eq.files.reading import Reading
from turbo_eq.files.text_files import rows_of
from turbo_eq.inputs.arrays import Array, numeric, real_if_close
from turbo_eq.inputs.errors import InputError, shown

_INVERSE = r"inv|inverse|deint\w*|destination|dest|dst"


def checked_permutation(values: ArrayLike, setting: str = "--interleaver") -> Array:
    """A row or column with each of 0 … n − 1, or of 1 … n, once; as uint32 counted from 0."""
    array = numeric(setting, values)
    if array.dtype.kind not in "iuf" or not 0 < array.size <= MAX_CODED_BITS or array.size not in array.shape:
        raise InputError(
            f"{setting} holds {array.dtype} values of shape {array.shape}. "
            f"Give one row or column of 1 to {MAX_CODED_BITS:,} positions."
        )
    first = 0 if (array == 0).any() else 1
    missing = np.setdiff1d(np.arange(first, first + array.size), array)
    if missing.size:
        raise InputError(
            f"{setting} is not a permutation: it has {array.size:,} entries, and {missing[0]} is not among them. "
            "Give each position once, counted from 0 or from 1."
        )
    return (array.ravel() - first).astype(np.uint32)


def read_permutation(source: str | os.PathLike[str]) -> Array:
    """The permutation in a file: a vector, a column beside an index, or text with its entries on any lines."""
    reading = Reading(f"--interleaver {shown(source)}", "each position once, counted from 0 or from 1", is_whole=True)
    with opened(reading, reading.take_options(source)) as contents:
        entry = choose(reading, contents.entries)
        values = _listed(reading, entry)
        if values is None:
            values = unlabelled(reading, entry)
        _doubt_direction(reading, entry)
    if values.ndim == 2 and 2 in values.shape and values.size > 2 and reading.index is None:
        index, other = values.T if values.shape[1] == 2 else values
        values = other if counts(index) else index if counts(other) else values
    order = checked_permutation(real_if_close(values), reading.where)
    if order.size > 2 and counts(order):
        reading.warn(
            "lists the positions in their order, so nothing is interleaved. For that, give --interleaver none."
        )
    return order


def _doubt_direction(reading: Reading, entry: Entry) -> None:
    """Warn if the names say where each bit goes, and not where it comes from."""
    heading = next((line.text for line in entry.lines[:1] if not line.is_comment), "")
    is_forward = re.fullmatch(
        r"\W*(?:in|input|from|old)\b.*\b(?:out|output|to|new)\b.*", heading[:200].replace("_", " "), re.I
    )
    if reading.variable is None and (is_forward or says(f"{entry.leaf} {heading}", _INVERSE)):
        reading.warn(
            "seems by its names to say where each bit goes, but entry i was read as the coded bit that position i "
            "carries. If that is meant, name it permutation; otherwise save its inverse, as numpy.argsort gives it."
        )


def _listed(reading: Reading, entry: Entry) -> Array | None:
    """The permutation that a text lists, alone or below its length; or None if it has to be read as a table."""
    rows = [cells for _, cells in rows_of(reading, entry)]
    cells = [cell for row in rows for cell in row]
    if (
        not rows
        or reading.variable
        or reading.header
        or reading.index
        or reading.decimal
        or not all(map(is_number, cells))
    ):
        return None
    values = numbers(reading, cells)
    has_length = len(rows[0]) == 1 and values[0] == len(values) - 1
    if _is_permutation(values):
        if has_length and rows[1:] and len(rows[1]) > 1:
            reading.warn(f"starts with {cells[0]}, which was read as a position. If it is the length, remove it.")
        return values
    if (
        len(rows) > 2 and len(rows[0]) == len(rows[1]) == 1 and math.prod(values[:2].tolist()) == len(values) - 2
    ):  # AFF3CT
        if values[0] != 1:
            reading.refuse(f"lists {cells[0]} permutations, and a link takes one. Keep one, and make the first line 1.")
        return values[2:]
    if (has_length or rows[0] == ["0"]) and _is_permutation(values[1:]):
        if not has_length:
            reading.warn("starts with a second 0, which was read as a header. Add :header=true to the file's name.")
        return values[1:]
    return None if len(rows) == 2 or len(rows[-1]) == 2 else values  # perhaps beside an index


def _is_permutation(values: Array) -> bool:
    return values.size > 0 and counts(np.sort(values))
