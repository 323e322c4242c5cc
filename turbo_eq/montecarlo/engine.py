"""The loop that hands out tasks and counts their outcomes in order.

Which frames a point counts depends on its stop rule and its own counts alone. Task sizes, workers and timing only
decide how many frames past the end are computed and dropped.
"""

import math
import queue
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from turbo_eq.lanes.layout import LANES
from turbo_eq.montecarlo.counts import Counts
from turbo_eq.montecarlo.rules import CUT_SHORT, StoppedBy, StopRule
from turbo_eq.montecarlo.store.ledger import Ledger
from turbo_eq.montecarlo.workers.pools import Pool
from turbo_eq.montecarlo.workers.tasks import Outcome, Task

Plan = Iterator[Mapping[float, StopRule]]
"""One equalizer's work: the points to run next, each with its rule. It is asked again when those have finished."""

_TASKS_PER_SLOT = 2  # one runs and one waits, so that no worker idles while an outcome travels


@dataclass(eq=False)
class Goal:
    """A point on its way to its stop rule."""

    label: str
    ebn0_db: float
    rule: StopRule
    counted: int  # frames of this run's seed
    handed_out: int
    seconds_per_frame: float | None = None
    futures: set[Any] = field(default_factory=set)
    early: dict[int, Outcome] = field(default_factory=dict)  # outcomes that came before their turn, by first frame
    in_line: bool = False


class Engine:
    """Runs a plan for each equalizer. Open points take turns, so a run that is cut short has some of each."""

    def __init__(self, ledger: Ledger, seed: int, pool: Pool, plans: Mapping[str, Plan]) -> None:
        self.ledger = ledger
        self.open: dict[str, dict[float, Goal]] = {label: {} for label in plans}
        self.finished: list[Goal] = []
        self._seed, self.pool, self._plans = seed, pool, plans
        self._line: deque[Goal] = deque()
        self._running: dict[Any, tuple[Goal, Task]] = {}
        self._done: queue.Queue[Any] = queue.Queue()  # SimpleQueue.get can overrun a short timeout for ever
        self._seconds_per_frame: dict[str, float] = {}
        self._first_outcome: float | None = None

    def run(self, max_time: float | None, tick: Callable[[], object]) -> StoppedBy | None:
        """Run to the end, calling `tick` often. Returns what cut the run short, if anything did.

        The clock of `max_time` starts with the first outcome, so compiling and waiting for workers are free.
        """
        cut: StoppedBy | None = "unfinished"
        try:
            for label in self._plans:
                self._advance(label)
            while any(self.open.values()):
                if max_time and self._first_outcome and time.monotonic() - self._first_outcome >= max_time:
                    cut = "max-time"
                    break
                self.pool.refresh()
                self._hand_out(max_time)
                tick()
                with suppress(queue.Empty):
                    self._receive(self._done.get(timeout=self.pool.poll_seconds))
            else:
                cut = None
        except KeyboardInterrupt:
            cut = "interrupted"
        finally:
            for future in self._running:
                self.pool.cancel(future)
            for goal in (goal for goals in self.open.values() for goal in goals.values()):
                reason = goal.rule.reason(self._counts(goal))
                self.ledger.mark(goal.label, goal.ebn0_db, reason or cut or "unfinished")
        return cut

    def _counts(self, goal: Goal) -> Counts:
        return self.ledger.counts(goal.label, goal.ebn0_db)

    def _advance(self, label: str) -> None:
        """Open the equalizer's next points, passing over those that the ledger already satisfies."""
        while not self.open[label] and (rules := next(self._plans[label], None)) is not None:
            for ebn0_db, rule in rules.items():
                point = self.ledger.points[label].get(ebn0_db)
                if point and (reason := rule.reason(point.total)):
                    if point.stopped_by in CUT_SHORT:
                        self.ledger.mark(label, ebn0_db, reason)
                    continue
                frames = point.by_seed[self._seed].frames if point and self._seed in point.by_seed else 0
                self.open[label][ebn0_db] = goal = Goal(label, ebn0_db, rule, frames, frames)
                self._queue(goal)

    def _queue(self, goal: Goal) -> None:
        if not goal.in_line:
            goal.in_line = True
            self._line.append(goal)

    def _hand_out(self, max_time: float | None) -> None:
        seconds = min(self.pool.task_seconds, max_time / 10) if max_time else self.pool.task_seconds
        while self._line and len(self._running) <= _TASKS_PER_SLOT * self.pool.slots:
            goal = self._line.popleft()
            goal.in_line = False
            if self.open[goal.label].get(goal.ebn0_db) is goal and (task := self._next_task(goal, seconds)):
                goal.handed_out = task.stop
                self._submit(goal, task)
                self._queue(goal)

    def _next_task(self, goal: Goal, seconds: float) -> Task | None:
        """The goal's next frames, or None while those under way are likely to be enough."""
        counts, ahead = self._counts(goal), goal.handed_out - goal.counted
        expected = goal.rule.frames_expected(counts)
        if ahead >= expected:
            return None
        pace = goal.seconds_per_frame or self._seconds_per_frame.get(goal.label)
        in_time = seconds / pace if pace else 1
        # Towards the end tasks shrink, so that all workers share what is left.
        frames = min(in_time, max(expected / (_TASKS_PER_SLOT * self.pool.slots), in_time / 16), expected - ahead)
        stop = -(-(goal.handed_out + max(int(frames), 1)) // LANES) * LANES
        stop = min(stop, goal.counted + goal.rule.frames - counts.frames)
        missing = goal.rule.errors_missing(counts)
        fewest = None if missing is None else missing - ahead
        return Task(goal.label, goal.ebn0_db, goal.handed_out, stop, fewest, missing)

    def _submit(self, goal: Goal, task: Task) -> None:
        future = self.pool.submit(task)
        self._running[future] = goal, task
        goal.futures.add(future)
        future.add_done_callback(self._done.put)

    def _receive(self, future: Any) -> None:
        if future not in self._running:  # its point has finished
            return
        goal, task = self._running.pop(future)
        goal.futures.remove(future)
        outcome = self.pool.outcome(future)
        if outcome is None:
            self._submit(goal, task)
            return
        self._first_outcome = self._first_outcome or time.monotonic()
        goal.seconds_per_frame = self._seconds_per_frame[goal.label] = outcome.seconds_per_frame
        goal.early[task.start] = outcome
        while goal.counted in goal.early:
            for piece in goal.early.pop(goal.counted).pieces:
                self.ledger.extend(goal.label, goal.ebn0_db, self._seed, piece)
                goal.counted += piece.frames
                if reason := goal.rule.reason(self._counts(goal)):
                    self._finish(goal, reason)
                    return
        self._queue(goal)

    def _finish(self, goal: Goal, reason: StoppedBy) -> None:
        self.ledger.mark(goal.label, goal.ebn0_db, reason)
        for future in goal.futures:
            self.pool.cancel(future)
            del self._running[future]
        goal.futures.clear()
        goal.early.clear()
        del self.open[goal.label][goal.ebn0_db]
        self.finished.append(goal)
        self._advance(goal.label)


def sweep(
    ledger: Ledger, label: str, points: list[float], rule: StopRule, min_ber: float | None, frames_a_pass: int = 1
) -> Plan:
    """The plan of a BER curve: all `points` at once, or with `min_ber` one by one until the BER falls below it.

    A point that has its errors goes on to the end of its pass through a set of channels, whose rows may be sorted.
    """
    for group in [points] if min_ber is None else [[each] for each in points]:
        yield dict.fromkeys(group, rule)
        passes = {each: math.ceil(ledger.counts(label, each).frames / frames_a_pass) for each in group}
        yield {each: StopRule(None, min(n * frames_a_pass, rule.frames), "frame-errors") for each, n in passes.items()}
        counts = ledger.counts(label, group[-1])
        if min_ber is not None and counts.bit_errors[-1] < min_ber * counts.frames * ledger.setup.message_bits:
            return
