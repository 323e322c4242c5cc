"""The LDPC matrices of IEEE 802.11n."""

import functools
import tomllib
from importlib import resources
from typing import Any

import numpy as np

from turbo_eq.codes.ldpc.checks import Checks


def wifi_names() -> list[str]:
    return list(_table())


def wifi_checks(name: str) -> Checks:
    """The parity checks of one of `wifi_names`."""
    text = _table()[name]
    shifts = np.array([line.replace("-", "-1").split() for line in text.splitlines()], int)
    size = int(name.split("-")[1]) // shifts.shape[1]
    block_rows, block_columns = (each[:, None] for each in np.nonzero(shifts >= 0))
    rows = block_rows * size + np.arange(size)
    columns = block_columns * size + (np.arange(size) + shifts[block_rows, block_columns]) % size
    return Checks.from_entries(rows.ravel(), columns.ravel(), shifts.shape[1] * size)


@functools.cache
def _table() -> dict[str, Any]:
    return tomllib.loads(resources.files(__package__).joinpath("wifi.toml").read_text(encoding="utf-8"))
