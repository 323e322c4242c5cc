"""Reading an experiment file: its keys, and the grid of links that its lists span."""

import itertools
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from turbo_eq.api.settings import KEYWORDS, LINK_KEYS, PLOT_KEYS
from turbo_eq.files.numerals import is_number, numbers, plain
from turbo_eq.files.reading import Reading, split_options
from turbo_eq.files.toml_files import read_toml
from turbo_eq.inputs.errors import InputError, shown, switch, unknown_name

MOST_LINKS = 1000

KEYS = (
    *LINK_KEYS,
    *("equalizer", "iterations", "early_stop", "feedback", "llr_limit", "ebn0", "esn0", "target_ber"),
    *("frame_errors", "max_frames", "frames", "min_ber", "max_time", "seed", "workers", "scheduler", "out"),
    *PLOT_KEYS,
)
_PLURALS = {f"{key}s": key for key in ("channel", "code", "modulation", "interleaver")}
_ALIASES = {keyword: key for key, keyword in KEYWORDS.items()} | _PLURALS
_SWITCHES = ("count_prefix", "count_pilot", "columns", "early_stop", "fer", "by_iteration", "predict")
_RIVALS = (("ebn0", "esn0"), ("frames", "frame_errors"), ("frames", "max_frames"))


def read_settings(path: Path) -> dict[str, Any]:
    """The settings in an experiment file, by the names of their flags with underscores."""
    wanted = 'each line as key = value, with text in straight quotes: ebn0 = "4:0.5:7"'
    table = read_toml(Reading(f"The experiment {path}", wanted), os.fspath(path))
    settings: dict[str, Any] = {}
    for typed, value in table.items():
        if isinstance(value, dict):
            raise InputError(f"{path} has the table [{shown(typed)}]. Remove that line: all keys stand at the top.")
        key, value = _setting(typed, value, path)
        if key in settings:
            raise InputError(f"{path} sets {key.replace('_', '-')} twice. Keep one.")
        settings[key] = value
    return settings


def overridden(settings: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`settings` with `overrides` in their place, and in that of the settings that they would contradict."""
    changes = dict(_setting(key, value, "run_experiment") for key, value in overrides.items() if value is not None)
    dropped = {rival for pair in _RIVALS for key, rival in (pair, pair[::-1]) if key in changes}
    return {key: value for key, value in settings.items() if key not in dropped} | changes


def grid(settings: Mapping[str, Any], path: Path) -> list[dict[str, Any]]:
    """The link settings of every combination of the listed values."""
    choices = {key: _choices(key, settings[key], path) for key in LINK_KEYS if key in settings}
    if (count := math.prod(map(len, choices.values()))) > MOST_LINKS:
        raise InputError(f"{path} spans {count:,} links, and the limit is {MOST_LINKS:,}. Split it into several files.")
    return [dict(zip(choices, values, strict=True)) for values in itertools.product(*choices.values())]


def located(key: str, value: Any, folder: Path) -> Any:
    """`value` as `Link` takes it, with the file that it names taken from `folder` if it is there."""
    if key == "channel" and isinstance(value, list):
        return _taps(value)
    if not isinstance(value, str) or key not in ("channel", "code", "modulation", "interleaver"):
        return value
    family, colon, name = value.partition(":") if key == "code" else ("", "", value)
    if any("." in file and os.path.isfile(folder / file) for file in (name, split_options(name)[0])):  # noqa: PTH113
        return f"{family}{colon}{folder / name}"
    return value


def _is_tap(value: Any) -> bool:
    """Whether `value` is a number. TOML has no complex ones, so those are text."""
    return isinstance(value, int | float) or (
        isinstance(value, str) and "," not in value and is_number(plain(value).strip())
    )


def _taps(value: Any) -> Any:
    if isinstance(value, list):
        return [_taps(each) for each in value]
    is_text = isinstance(value, str) and _is_tap(value)
    return numbers(Reading("--channel"), [plain(value).strip()])[0] if is_text else value


def _setting(typed: str, value: Any, where: Path | str) -> tuple[str, Any]:
    key = typed.strip().lower().lstrip("-").replace("-", "_")
    if key.startswith("no_") and key[3:] in _SWITCHES:
        return key[3:], not switch(f"{where}: {typed}", value)
    key = _ALIASES.get(key, key)
    if key not in KEYS:
        raise unknown_name(f"{where}: the key", typed, (each.replace("_", "-") for each in KEYS))
    if key in _SWITCHES and not isinstance(value, list if key in LINK_KEYS else ()):
        return key, switch(f"{where}: {typed}", value)
    return key, value


def _choices(key: str, value: Any, path: Path) -> list[Any]:
    if not isinstance(value, list):
        return [value]
    if not value:
        raise InputError(f"{path}: {key.replace('_', '-')} is an empty list. Give at least one value.")
    # A list of numbers is one channel's taps, one permutation, or the transmit and receive antennas.
    is_numbers = all(_is_tap(each) if key == "channel" else isinstance(each, int | float) for each in value)
    return [value] if key in ("channel", "interleaver", "antennas") and is_numbers else value
