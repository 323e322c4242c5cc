from concurrent.futures import Future

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.montecarlo.reference import empty_ledger
from turbo_eq.link.runner import BatchCounts
from turbo_eq.montecarlo.counts import Counts
from turbo_eq.montecarlo.engine import Engine, sweep
from turbo_eq.montecarlo.rules import StopRule
from turbo_eq.montecarlo.workers import tasks
from turbo_eq.montecarlo.workers.pools import Pool

ERRORS = np.random.default_rng(0).integers(1, 9, (2, 4000))
LUCK = np.random.default_rng(1).random(4000)
JOB = tasks.Job(None, {"a": None}, 2, True, 0)


def errors_at(ebn0_db):
    return ERRORS * (LUCK < 10.0**-ebn0_db)  # noqa: SIM300


class TableRunner:
    def __init__(self, *_, **__):
        pass

    def run(self, ebn0_db, batch):
        return BatchCounts(errors_at(ebn0_db)[:, 16 * batch : 16 * batch + 16], np.zeros(16, bool), None)


class UnrulyPool(Pool):
    """Finishes its tasks in any order, loses some, and misleads the engine about their pace."""

    task_seconds = 1.0

    def __init__(self, slots, seed):
        self.slots, self.random, self.waiting, self.submitted = slots, np.random.default_rng(seed), [], 0

    def submit(self, task):
        self.submitted += 1
        self.waiting.append((Future(), task))
        return self.waiting[-1][0]

    def finish_one(self):
        self.waiting = [each for each in self.waiting if not each[0].cancelled()]
        if not self.waiting:
            return
        future, task = self.waiting.pop(self.random.integers(len(self.waiting)))
        outcome = tasks.run_task(JOB, task)._replace(seconds_per_frame=10 ** self.random.uniform(-5, -1))
        future.set_result(None if self.random.random() < 0.1 else outcome)

    def outcome(self, future):
        return future.result()


def run(ledger, points, rule, *, slots=2, seed=0, min_ber=None):
    pool = UnrulyPool(slots, seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tasks, "BatchRunner", TableRunner)
        Engine(ledger, 0, pool, {"a": sweep(ledger, "a", points, rule, min_ber)}).run(None, pool.finish_one)
    return pool


def counted_one_by_one(ebn0_db, rule):
    errors, frames = errors_at(ebn0_db), 0
    while frames < rule.frames and np.count_nonzero(errors[-1, :frames]) < (rule.frame_errors or np.inf):
        frames = min(frames + 16, rule.frames)
    return Counts.of(errors[:, :frames])


def timeless(counts):
    return vars(counts) | {"seconds": 0}


@given(st.none() | st.integers(1, 300), st.integers(1, 4000), st.integers(1, 40), st.integers(0, 1000))
def test_counts_are_those_of_a_plain_loop(frame_errors, frames, slots, seed):
    ledger, rule, points = empty_ledger(2), StopRule(frame_errors, frames), [0.0, 1.0, 2.0, 9.0]
    run(ledger, points, rule, slots=slots, seed=seed)
    for ebn0_db in points:
        assert timeless(ledger.counts("a", ebn0_db)) == timeless(counted_one_by_one(ebn0_db, rule))


@given(st.lists(st.integers(1, 3000), min_size=2, max_size=4))
def test_topping_up_from_the_middle_of_a_batch(asked):
    ledger = empty_ledger(2)
    for frames in asked:
        run(ledger, [1.0], StopRule(None, frames, "frames"))
    assert timeless(ledger.counts("a", 1.0)) == timeless(Counts.of(errors_at(1.0)[:, : max(asked)]))


def test_a_sweep_ends_after_its_first_point_below_the_lowest_ber():
    ledger = empty_ledger(2)
    run(ledger, [0.0, 1.0, 2.0, 3.0], StopRule(20, 4000), min_ber=1e-4)  # the BER is about 2e-3, 2e-4, 2e-5, 2e-6
    assert list(ledger.points["a"]) == [0.0, 1.0, 2.0]


def test_tasks_grow_no_faster_than_the_points():
    few, many = (run(empty_ledger(2), list(np.linspace(0, 0.3, n)), StopRule(20, 64)).submitted for n in (30, 300))
    assert many < 13 * few
