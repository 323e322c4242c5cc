"""The TOML file that describes a channel: one of the catalogue's, or a user's own."""

import math
import os
from dataclasses import dataclass
from typing import Any

from turbo_eq.channel.loading.reading import DELAY_UNITS
from turbo_eq.files.numerals import plain
from turbo_eq.files.reading import Reading
from turbo_eq.files.toml_files import read_toml
from turbo_eq.inputs.errors import InputError, real_number, shown, unknown_name
from turbo_eq.inputs.units import SECONDS

PROFILE_EXAMPLE = 'delay_unit = "ns", delays = [0, 110, 190] and powers_db = [0, -9.7, -19.2], each on its own line'
_PROFILE_KEYS = ("delay_unit", "delays", "powers_db", "los_power_db")


@dataclass(frozen=True)
class Description:
    """Either `taps`, or a power delay profile with linear powers. `delay_unit` may be "symbols" or "spread"."""

    description: str
    source: str
    taps: tuple[complex, ...] | None = None
    delay_unit: str = "symbols"
    delays: tuple[float, ...] = ()
    powers: tuple[float, ...] = ()
    los_power: float = 0.0

    @property
    def needs(self) -> tuple[str, ...]:
        return flags_for(self.delay_unit)


def flags_for(delay_unit: str) -> tuple[str, ...]:
    """The flags that turn delays of this unit into symbols."""
    return {"symbols": (), "spread": ("--sample-rate", "--delay-spread")}.get(delay_unit, ("--sample-rate",))


def read_description(path: str | os.PathLike[str]) -> Description:
    """The checked content of a channel's TOML file."""
    where = f"--channel {shown(path)}"
    table = read_toml(Reading(where, f"a profile with {PROFILE_EXAMPLE}"), os.fsdecode(path))
    known = ("description", "source", "taps", *_PROFILE_KEYS)
    for key in table:
        if key not in known:
            raise unknown_name(f"{where}: the key", key, known)
    words = str(table.get("description", "")), str(table.get("source", ""))
    if "taps" not in table:
        return _profile(where, table, *words)
    if extra := [key for key in _PROFILE_KEYS if key in table]:
        raise InputError(
            f"{where} has both taps and {extra[0]}. Keep taps for a fixed channel, or the rest for fading."
        )
    return Description(*words, taps=tuple(_tap(where, each) for each in _list(where, table, "taps")))


def _profile(where: str, table: dict[str, Any], description: str, source: str) -> Description:
    if "powers_db" not in table:
        raise InputError(f"{where} has neither taps nor powers_db. Give taps = [0.8, 0.6], or {PROFILE_EXAMPLE}.")
    powers = tuple(_power(f"{where}: powers_db", each) for each in _list(where, table, "powers_db"))
    los_power = _power(f"{where}: los_power_db", table["los_power_db"]) if "los_power_db" in table else 0.0
    if ("delays" in table) != ("delay_unit" in table):
        raise InputError(f"{where} needs delays and delay_unit together. The units are: {', '.join(DELAY_UNITS)}.")
    unit = str(table.get("delay_unit", "symbols")).strip().lower()
    if unit not in (*DELAY_UNITS, *SECONDS):
        raise unknown_name(f"{where}: delay_unit", unit, DELAY_UNITS)
    listed = _list(where, table, "delays") if "delays" in table else range(len(powers))
    delays = tuple(real_number(f"{where}: the delay", each, 0, 1e15) for each in listed)
    if len(delays) != len(powers):
        raise InputError(f"{where} has {len(delays)} delays and {len(powers)} powers. Give one of each for every path.")
    return Description(description, source, delay_unit=unit, delays=delays, powers=powers, los_power=los_power)


def _list(where: str, table: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(table[key], list) or not table[key]:
        raise InputError(f"{where} has {key} = {shown(table[key])}. Give a list of numbers in square brackets.")
    return table[key]


def _power(setting: str, decibels: Any) -> float:
    return 0.0 if decibels == -math.inf else 10 ** (real_number(setting, decibels, -300, 300) / 10)


def _tap(where: str, value: Any) -> complex:
    try:
        return complex("".join(plain(str(value)).split()).lower().replace("i", "j"))
    except ValueError:
        raise InputError(f'{where} has the tap {shown(value)}. Give numbers, complex ones as "0.5-0.2j".') from None
