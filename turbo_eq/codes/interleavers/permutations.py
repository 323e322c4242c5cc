"""A user's own permutation, from an array or a file."""

import os
import re
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from turbo_eq.codes.base import MAX_CODED_BITS
from turbo_eq.inputs.arrays import Array, numeric
from turbo_eq.inputs.errors import InputError, shown
from turbo_eq.inputs.text import read_text

_MAX_FILE_BYTES = 1 << 26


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


def read_permutation(path: str | os.PathLike[str]) -> Array:
    """The permutation in a .npy file, or in a text file, below any heading, between spaces, commas or semicolons."""
    setting = f"--interleaver {shown(path)}"
    if Path(path).suffix.lower() == ".npy":
        try:
            stored = np.load(Path(path).expanduser(), mmap_mode="r", allow_pickle=False)
        except (OSError, ValueError, EOFError):
            raise InputError(f"{setting} cannot be read as a NumPy array. Check the path and the file.") from None
        return checked_permutation(stored, setting)
    positions: list[float] = []
    for number, line in enumerate(read_text(path, "--interleaver", limit=_MAX_FILE_BYTES).splitlines(), start=1):
        words = re.findall(r"""[^\s,;|\[\]()"']+""", re.split("[#%]", line)[0])
        try:
            positions += [float(word) for word in words]
        except ValueError:
            if positions:
                raise InputError(
                    f"{setting}, line {number}: {shown(line.strip())} is not numbers. Remove it."
                ) from None
    if not positions:
        raise InputError(
            f"{setting} has no line of numbers alone. Give the positions, with no other column beside them."
        )
    return checked_permutation(positions, setting)
