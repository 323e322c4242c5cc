"""Rates and times with their units, such as 15.36MHz and 300 ns."""

import re
from collections.abc import Mapping
from typing import Any

from turbo_eq.inputs.errors import InputError, shown

_TIME = {"s": 0, "ms": -3, "us": -6, "µs": -6, "μs": -6, "ns": -9, "ps": -12}
SECONDS = {unit: float(f"1e{exponent}") for unit, exponent in _TIME.items()}

# No one samples in millihertz, so the letter case does not matter.
_RATE = {
    prefix + unit: exponent
    for prefix, exponent in {"": 0, "k": 3, "m": 6, "g": 9}.items()
    for unit in ("hz", "sps", "s/s", "sa/s", "bd", "baud", "")
}
_QUANTITY = re.compile(r"\s*+([-+]?[0-9.]++)(?:e([-+]?[0-9]{1,4}))?\s*+([^\W\d_][^\s0-9]*+)\s*+", re.I)


def hertz(setting: str, value: Any) -> Any:
    """`value` in Hz if it is text with a unit, and otherwise as it is.

    >>> hertz("--sample-rate", "15.36MHz")
    '15.36e6'
    """
    return _scaled(setting, value, _RATE, "Hz, kHz, MHz or GHz")


def seconds(setting: str, value: Any) -> Any:
    """`value` in seconds if it is text with a unit, and otherwise as it is."""
    return _scaled(setting, value, _TIME | {f"{unit}ec": each for unit, each in _TIME.items()}, "s, ms, us, ns or ps")


def _scaled(setting: str, value: Any, exponents: Mapping[str, int], units: str) -> Any:
    if not (found := isinstance(value, str) and _QUANTITY.fullmatch(value)):
        return value
    if found[3].lower() not in exponents:
        raise InputError(f"{setting} {shown(value)} has the unit {shown(found[3])}. Give {units}.")
    return f"{found[1]}e{int(found[2] or 0) + exponents[found[3].lower()]}"  # as text, so that nothing is rounded
