"""Receivers whose error statistics are known exactly, and a search run on them without the simulator."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from turbo_eq.montecarlo.counts import Counts
from turbo_eq.montecarlo.ranking import ranking
from turbo_eq.montecarlo.rules import StopRule
from turbo_eq.montecarlo.search import DEFAULT_SPAN_DB, Search
from turbo_eq.montecarlo.store.identity import Identity
from turbo_eq.montecarlo.store.ledger import Ledger, Setup

BITS = 2000


def empty_ledger(iterations=1, labels=("a",)):
    ledger = Ledger(Setup(1, {"code": {"name": "none"}}, iterations, True, "title", BITS, 0.0), {})
    for label in labels:
        ledger.add_equalizer(label, Identity(label))
    return ledger


@dataclass
class Bursts:
    """Frames fail at the rate that gives the BER `curve(ebn0_db)`, each with about `share` of its bits wrong."""

    curve: Callable[[float], float]
    share: float

    def counts(self, random, ebn0_db, frames):
        failures = random.binomial(frames, min(self.curve(ebn0_db) / self.share, 1))
        errors = np.append(0, random.integers(1, round(2 * self.share * BITS), failures))
        counts = Counts.of(errors[None])
        return Counts(**vars(counts) | {"frames": frames, "seconds": frames * BITS * 1e-6})


def searched(model, target, *, seed=0, max_frames=100_000, ledger=None, steps=None):
    """The row of a comparison of `model`, and its ledger. Each step's frames depend on the seed and the step alone."""
    ledger = ledger or empty_ledger()
    search = Search(target, DEFAULT_SPAN_DB, BITS, StopRule(None, max_frames))
    for number, step in enumerate(search.plan(ledger.points["a"])):
        if number == steps:
            break
        assert number < 2000, "the search does not end"
        ((ebn0_db, rule),) = step.items()
        known = ledger.counts("a", ebn0_db).frames
        random = np.random.default_rng([seed, round((ebn0_db + 100) * 1e6), known])
        ledger.extend("a", ebn0_db, 0, model.counts(random, ebn0_db, rule.frames - known))
    return ranking(ledger, ["a"], search)[0], ledger
