"""The tables of the standard codes: IEEE 802.11n's LDPC matrices and LTE's turbo interleavers."""

import functools
import tomllib
from importlib import resources
from typing import Any

import numpy as np

from turbo_eq.codes.checks import Checks
from turbo_eq.inputs.arrays import Array


def wifi_names() -> list[str]:
    return list(_table("wifi_ldpc.toml"))


def wifi_checks(name: str) -> Checks:
    """The parity checks of one of `wifi_names`."""
    text = _table("wifi_ldpc.toml")[name]
    shifts = np.array([line.replace("-", "-1").split() for line in text.splitlines()], int)
    size = int(name.split("-")[1]) // shifts.shape[1]
    block_rows, block_columns = (each[:, None] for each in np.nonzero(shifts >= 0))
    rows = block_rows * size + np.arange(size)
    columns = block_columns * size + (np.arange(size) + shifts[block_rows, block_columns]) % size
    return Checks.from_entries(rows.ravel(), columns.ravel(), shifts.shape[1] * size)


def lte_sizes() -> list[int]:
    return [size for size, _, _ in _table("lte_turbo.toml")["interleavers"]]


def lte_permutation(size: int) -> Array:
    """π(i) = (f1·i + f2·i²) mod K, for one of `lte_sizes`. The second encoder's bit i is message bit π(i)."""
    _, linear, quadratic = _table("lte_turbo.toml")["interleavers"][lte_sizes().index(size)]
    positions = np.arange(size, dtype=np.int64)
    return (linear * positions + quadratic * positions**2) % size


@functools.cache
def _table(file: str) -> dict[str, Any]:
    return tomllib.loads(resources.files("turbo_eq.codes").joinpath(file).read_text(encoding="utf-8"))
