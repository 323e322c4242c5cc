"""Settings by the names of their flags, as the command line and experiment files give them."""

import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from turbo_eq.link.link import Link

LINK_KEYS = tuple(inspect.signature(Link).parameters)
PLOT_KEYS = ("fer", "by_iteration", "axis", "bounds", "predict", "title")
KEYWORDS = {"equalizer": "equalizers", "ebn0": "ebn0_db", "esn0": "esn0_db"}
"""The flags whose keyword in Python is another word."""


def link_from(settings: Mapping[str, Any]) -> Link:
    """The link that the settings describe."""
    return Link(**{key: settings[key] for key in LINK_KEYS if key in settings})


def keywords_for(function: Callable[..., Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the settings that `function` takes, under its names for them."""
    keywords = {KEYWORDS.get(key, key): value for key, value in settings.items()}
    return {key: value for key, value in keywords.items() if key in inspect.signature(function).parameters}


def plot_options(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The options of the plot, checked. A sweep over Es/N0 is drawn against Es/N0."""
    options = ({"axis": "esn0"} if "esn0" in settings else {}) | {k: settings[k] for k in PLOT_KEYS if k in settings}
    if "axis" in options:
        from turbo_eq.report.rate_plot import check_axis

        check_axis(options["axis"])
    return options


@contextmanager
def modules_from(folder: Path) -> Iterator[None]:
    """Let `--equalizer mymodule.MyEqualizer` find a module in `folder`. Installed packages still come first."""
    sys.path.append(entry := str(folder.absolute()))
    try:
        yield
    finally:
        sys.path.remove(entry)
