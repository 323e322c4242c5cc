"""Constellations by name, and from their stored form."""

import os
import re
from typing import Any

from turbo_eq.files.reading import looks_like_file
from turbo_eq.inputs.errors import InputError, shown, unknown_name
from turbo_eq.modulation.constellation import Constellation
from turbo_eq.modulation.files import read_constellation

MODULATIONS = {
    "bpsk": (Constellation.psk, 2),
    "qpsk": (Constellation.qam, 4),
    "8psk": (Constellation.psk, 8),
    "16qam": (Constellation.qam, 16),
    "64qam": (Constellation.qam, 64),
    "256qam": (Constellation.qam, 256),
}


def parse_modulation(value: str | os.PathLike[str] | Constellation) -> Constellation:
    """The constellation that `--modulation` names, as in 16qam, 16-QAM or QAM16, of any order; or that a file holds."""
    if isinstance(value, Constellation):
        return value
    if isinstance(value, os.PathLike):
        return read_constellation(value)
    if not isinstance(value, str):
        raise InputError(
            f"--modulation {shown(value)} is not allowed. Give a name such as qpsk, a file, or a Constellation."
        )
    name = re.sub(r"^(qam|psk)([0-9]+)$", r"\2\1", re.sub(r"[-_\s]", "", value.lower()))
    if other := re.fullmatch("([0-9]{1,5})(qam|psk)", name):
        try:
            return getattr(Constellation, other[2])(int(other[1]))
        except InputError as error:
            raise InputError(f"--modulation {shown(value)}: {error}") from None
    if name not in MODULATIONS:
        if looks_like_file(value):
            return read_constellation(value)
        raise InputError(f"{unknown_name('--modulation', value, MODULATIONS)} Or give a file of points.")
    make, order = MODULATIONS[name]
    return make(order)


def modulation_from_record(record: Any) -> Constellation:
    if not isinstance(record, dict) or set(record) != {"name", "points"}:
        raise InputError(f"The stored modulation {shown(record)} is damaged. It needs a name and points.")
    return Constellation(record["points"], name=record["name"])
