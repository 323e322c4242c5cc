"""Where tasks run: on this machine's threads, or on any executor."""

import threading
import warnings
from abc import ABC, abstractmethod
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from typing import Any

from turbo_eq.inputs.errors import InputError
from turbo_eq.link.runner import BatchRunner
from turbo_eq.montecarlo.workers import machine
from turbo_eq.montecarlo.workers.tasks import Job, Outcome, Task, run_task

THREAD_NAME = "turbo-eq"


class Pool(ABC):
    """Runs the tasks of one job. Its futures need only `add_done_callback` and `cancel`."""

    slots: int  # tasks that can run at once
    task_seconds: float  # how long a task should take, to hide the cost of sending it

    @abstractmethod
    def submit(self, task: Task) -> Any:
        """Start a task, and return its future."""

    @abstractmethod
    def outcome(self, future: Any) -> Outcome | None:
        """The outcome of a finished future, or None if it was lost and should be submitted again."""

    def cancel(self, future: Any) -> None:
        """Give up on a future."""
        future.cancel()

    def refresh(self) -> None:  # noqa: B027 (only a cluster changes size)
        """Notice workers that came or went."""

    def close(self) -> None:  # noqa: B027 (an executor belongs to its caller)
        """Release what the pool holds, without waiting for running tasks."""


class ThreadPool(Pool):
    """Threads of this process. The kernels release the GIL, so nothing is forked or pickled."""

    task_seconds = 0.2

    def __init__(self, job: Job, workers: int | None) -> None:
        self.slots = _threads_that_fit(job, workers)
        self._job = job
        self._executor = ThreadPoolExecutor(self.slots, THREAD_NAME)
        self._cancelled: dict[Future[Outcome], threading.Event] = {}

    def submit(self, task: Task) -> Future[Outcome]:
        cancelled = threading.Event()
        future = self._executor.submit(run_task, self._job, task, cancelled)
        self._cancelled[future] = cancelled
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        del self._cancelled[future]
        return future.result()

    def cancel(self, future: Future[Outcome]) -> None:
        future.cancel()
        if cancelled := self._cancelled.pop(future, None):
            cancelled.set()

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)


class ExecutorPool(Pool):
    """The user's `concurrent.futures.Executor`."""

    task_seconds = 0.5

    def __init__(self, job: Job, executor: Executor, workers: int | None) -> None:
        self.slots = workers or getattr(executor, "_max_workers", None) or machine.usable_cores()
        self._job, self._executor = job, executor

    def submit(self, task: Task) -> Future[Outcome]:
        return self._executor.submit(run_task, self._job, task)

    def outcome(self, future: Future[Outcome]) -> Outcome:
        try:
            return future.result()
        except BrokenExecutor as error:
            raise InputError(f"executor= has stopped working ({error}). Run again with a new one.") from None


def _threads_that_fit(job: Job, workers: int | None) -> int:
    wanted, memory = workers or machine.usable_cores(), machine.usable_bytes()
    each = max(BatchRunner.bytes_needed(job.link, equalizer) for equalizer in job.equalizers.values())
    need = f"A worker needs {each / 1e9:.2g} GB for this link, and there are {memory / 1e9:.2g} GB"
    if each > memory:
        raise InputError(f"{need}. Give fewer --symbols or --blocks, or a smaller code or equalizer.")
    fitting = max(1, int(min(wanted, 0.7 * memory / max(each, 1))))  # the rest is left to other programs
    if fitting < wanted:
        warnings.warn(f"{need}, so --workers is {fitting} instead of {wanted}.", stacklevel=2)
    return fitting
