import math

import numpy as np
import pytest

from tests.montecarlo.reference import Bursts, searched


def falling(crossing, decades_per_db, ber=1e-3, floor=0.0):
    return lambda ebn0_db: floor + ber * 10 ** min((crossing - ebn0_db) * decades_per_db, 9)


@pytest.mark.parametrize(
    ("curve", "share", "target"),
    [
        (lambda at: falling(at, 1), 0.01, 1e-3),
        (lambda at: falling(at, 3), 0.1, 1e-3),
        (lambda at: falling(at, 30), 0.1, 1e-3),
        (lambda at: lambda ebn0_db: 0.1 * (ebn0_db < at), 0.1, 1e-3),
        (lambda at: falling(at, 2, 1e-6), 0.005, 1e-6),
        (lambda at: lambda ebn0_db: falling(at, 2)(ebn0_db) + 0.05 * (ebn0_db > at + 3), 0.05, 1e-3),
    ],
    ids=["gentle", "waterfall", "steep", "cliff", "deep", "diverges later"],
)
def test_the_interval_is_narrow_and_covers_the_crossing(curve, share, target):
    runs, covered = 60, 0
    for seed, crossing in enumerate(np.random.default_rng(0).uniform(-3, 12, runs)):
        row, _ = searched(Bursts(curve(crossing), share), target, seed=seed, max_frames=round(100 / target))
        assert row["status"] == "reached"
        assert row["ebn0_low"] <= row["ebn0_db"] <= row["ebn0_high"] <= row["ebn0_low"] + 0.1 + 1e-6
        covered += row["ebn0_low"] <= crossing <= row["ebn0_high"]
    assert covered >= runs * 0.95 - 2 * math.sqrt(runs * 0.95 * 0.05)


def test_most_frames_go_near_the_crossing():
    _, ledger = searched(Bursts(falling(5.3, 3), 0.1), 1e-3)
    frames = {ebn0_db: point.total.frames for _, ebn0_db, point in ledger}
    assert sum(count for ebn0_db, count in frames.items() if abs(ebn0_db - 5.3) < 0.35) > 0.9 * sum(frames.values())


def test_a_flat_curve_gets_a_wide_interval_that_says_so():
    row, _ = searched(Bursts(falling(20, 0.1), 0.05), 1e-3)
    assert row["status"] == "imprecise"
    assert row["ebn0_low"] < 20 < row["ebn0_high"]


def test_a_floor_above_the_target_is_not_reached():
    row, _ = searched(Bursts(falling(5, 2, floor=2e-3), 0.05), 1e-3)
    assert (row["status"], row["ebn0_low"], row["ebn0_high"]) == ("not reached", 60, math.inf)
    assert math.isnan(row["ebn0_db"])


def test_a_target_met_everywhere_has_no_crossing():
    row, _ = searched(Bursts(lambda _: 0, 0.05), 1e-3)
    assert (row["status"], row["ebn0_low"], row["ebn0_high"]) == ("already reached", -math.inf, -20)


def test_too_few_frames_decide_nothing():
    row, _ = searched(Bursts(falling(5, 3, 1e-7), 0.1), 1e-7, max_frames=64)
    assert row["status"] == "undecided"
    assert row["ebn0_low"] < 5


@pytest.mark.parametrize("steps", [1, 7, 20])
def test_a_resumed_search_ends_alike(steps):
    model = Bursts(falling(5.3, 3), 0.1)
    assert searched(model, 1e-3, ledger=searched(model, 1e-3, steps=steps)[1])[0] == searched(model, 1e-3)[0]
