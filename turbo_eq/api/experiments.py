"""Running an experiment file: a folder for each link of its grid, and a plot of them all."""

import hashlib
import inspect
import os
import re
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from turbo_eq.api import experiment_file
from turbo_eq.api.comparison import Comparison, compare
from turbo_eq.api.overlay import check_overlays, save_overlay
from turbo_eq.api.results import PLOT, PathLike, Results, ledger_of
from turbo_eq.api.settings import keywords_for, link_from, modules_from, plot_options
from turbo_eq.api.simulation import simulate
from turbo_eq.equalizers.names import parse_equalizers
from turbo_eq.inputs.errors import InputError, shown
from turbo_eq.link.link import Link
from turbo_eq.link.runner import BatchRunner
from turbo_eq.montecarlo.rules import time_limit
from turbo_eq.montecarlo.store.folder import as_path

SUMMARY = "summary.png"
_LINK_DEFAULTS = {name: parameter.default for name, parameter in inspect.signature(Link).parameters.items()}
_ALWAYS_NAMED = ("channel", "modulation", "code", "symbols")


@dataclass(frozen=True)
class Member:
    """One link of an experiment."""

    link: Link
    name: str  # the values that set it apart from the other links
    folder: str  # the same whatever else the grid holds, so that a grid can grow


class Experiment:
    """An experiment file, with every link of its grid built and checked before any of them runs."""

    def __init__(self, file: PathLike, overrides: Mapping[str, Any]) -> None:
        self._path = as_path("The experiment", file)
        self.settings = experiment_file.overridden(experiment_file.read_settings(self._path), overrides)
        if "target_ber" in self.settings and "min_ber" in self.settings:
            raise InputError(f"{self._path} sets target-ber, which makes it a comparison, and min-ber. Remove one.")
        self.out = as_path("--out", self.settings.get("out", Path("runs", self._path.stem)))
        self._plot = plot_options(self.settings)
        grid = experiment_file.grid(self.settings, self._path)
        varied = [key for key in grid[0] if any(str(each[key]) != str(grid[0][key]) for each in grid)]
        self.members = list({each.folder: each for each in (self._member(typed, varied) for typed in grid)}.values())

    def run(
        self, *, executor: Any = None, progress: bool = False, starting: Callable[[Member], object] | None = None
    ) -> Iterator[tuple[Member, Results | Comparison]]:
        """Run the links in turn, yielding each outcome. They share `max-time`; Ctrl-C leaves the later ones out."""
        function: Callable[..., Results | Comparison] = compare if "target_ber" in self.settings else simulate
        keywords = keywords_for(function, self.settings) | {"executor": executor, "progress": progress}
        limit, began, drawn = time_limit(self.settings.get("max_time")), time.monotonic(), {}
        with modules_from(self._path.parent), modules_from(Path()):
            for equalizer in parse_equalizers(keywords.get("equalizers", "ut-amp")):
                for member in self.members:
                    BatchRunner.check(member.link, equalizer)
            for member in self.members:
                check_overlays(member.link, self._plot)
            for number, member in enumerate(self.members):
                if limit:
                    keywords["max_time"] = max((began + limit - time.monotonic()) / (len(self.members) - number), 1e-3)
                if starting:
                    starting(member)
                outcome = function(member.link, **keywords | {"out": self.out / member.folder})
                results = results_of(outcome)
                name = member.folder if member.name in drawn else member.name
                drawn[name] = ledger_of(results)
                if self._plot:
                    save_overlay(self.out / member.folder / PLOT, {name: drawn[name]}, **self._plot)
                yield member, outcome
                if results.interrupted:
                    break
        save_overlay(self.out / SUMMARY, drawn, **self._plot)

    def _member(self, typed: dict[str, Any], varied: list[str]) -> Member:
        link = link_from({key: experiment_file.located(key, each, self._path.parent) for key, each in typed.items()})
        values = _LINK_DEFAULTS | typed | {"symbols": link.symbols}
        named = [*_ALWAYS_NAMED, *(key for key in typed if typed[key] != _LINK_DEFAULTS[key])]
        words = {key: _word(key, values[key]) for key in (*named, *varied)}
        slug = "_".join(re.sub(r"[^a-z0-9]+", "-", words[key].lower()).strip("-")[:24] for key in dict.fromkeys(named))
        digest = hashlib.sha256(repr({key: str(values[key]) for key in sorted(named)}).encode()).hexdigest()
        return Member(link, ", ".join(words[key] for key in varied), f"{slug[:100]}_{digest[:6]}")


def results_of(outcome: Results | Comparison) -> Results:
    """The counts behind the outcome of one link."""
    return outcome.results if isinstance(outcome, Comparison) else outcome


def _word(key: str, value: Any) -> str:
    """A setting in a few words."""
    if key == "channel" and isinstance(value, str):
        return shown(os.path.basename(value))  # noqa: PTH119 (it need not be a path)
    if key in ("channel", "modulation", "code", "antennas"):
        return shown(value)
    return f"{value} {key}" if key in ("symbols", "blocks") else f"{key.replace('_', '-')} {shown(value)}"


def run_experiment(
    file: PathLike, *, executor: Any = None, progress: bool = False, **settings: Any
) -> dict[str, Results | Comparison]:
    """Run an experiment file as `turbo-eq run` does, and return each link's outcome by the name of its folder.

    `settings` replace the file's, as in `out="runs/second"` or `seed=1`. A file with `target-ber` gives comparisons.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "sizes.toml")
    ...     _ = file.write_text("symbols = [64, 128]\\nebn0 = 3\\nframes = 16", encoding="utf-8")
    ...     [results.link.symbols for results in run_experiment(file, out=folder).values()]
    [64, 128]
    """
    outcomes = Experiment(file, settings).run(executor=executor, progress=progress)
    return {member.folder: outcome for member, outcome in outcomes}
