"""The interleavers of LTE's turbo code."""

import functools
import tomllib
from importlib import resources
from typing import Any

import numpy as np

from turbo_eq.inputs.arrays import Array


def lte_sizes() -> list[int]:
    return [size for size, _, _ in _table()["interleavers"]]


def lte_permutation(size: int) -> Array:
    """π(i) = (f1·i + f2·i²) mod K, for one of `lte_sizes`. The second encoder's bit i is message bit π(i)."""
    _, linear, quadratic = _table()["interleavers"][lte_sizes().index(size)]
    positions = np.arange(size, dtype=np.int64)
    return (linear * positions + quadratic * positions**2) % size


@functools.cache
def _table() -> dict[str, Any]:
    return tomllib.loads(resources.files(__package__).joinpath("lte.toml").read_text(encoding="utf-8"))
