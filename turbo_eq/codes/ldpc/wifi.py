"""The LDPC matrices of IEEE 802.11n."""

import functools
import tomllib
from importlib import resources
from typing import Any

import numpy as np

from turbo_eq.codes.ldpc.checks import Checks
from turbo_eq.codes.ldpc.quasi_cyclic import lifted


def wifi_names() -> list[str]:
    return list(_table())


def wifi_checks(name: str) -> Checks:
    """The parity checks of one of `wifi_names`."""
    text = _table()[name]
    shifts = np.array([line.replace("-", "-1").split() for line in text.splitlines()], int)
    return lifted(shifts, int(name.split("-")[1]) // shifts.shape[1])


@functools.cache
def _table() -> dict[str, Any]:
    return tomllib.loads(resources.files(__package__).joinpath("wifi.toml").read_text(encoding="utf-8"))
