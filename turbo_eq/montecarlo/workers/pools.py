"""What the engine asks of a place where tasks run, and any executor as one."""

import functools
from abc import ABC, abstractmethod
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any

from turbo_eq.inputs.errors import InputError
from turbo_eq.inputs.parts.sending import Parcel
from turbo_eq.montecarlo.workers import machine
from turbo_eq.montecarlo.workers.tasks import Job, Outcome, Task, run_packed, run_task

THREAD_NAME = "turbo-eq"


class Pool(ABC):
    """Runs the tasks of one job. Its futures need only `add_done_callback` and `cancel`."""

    slots: int  # tasks that can run at once
    task_seconds: float  # how long a task should take, to hide the cost of sending it
    poll_seconds = 0.1  # the longest wait between two calls of `refresh`

    @abstractmethod
    def submit(self, task: Task) -> Any:
        """Start a task, and return its future."""

    @abstractmethod
    def outcome(self, future: Any) -> Outcome | None:
        """The outcome of a finished future, or None if it was lost and should be submitted again."""

    def cancel(self, future: Any) -> None:
        """Give up on a future."""
        future.cancel()

    def refresh(self) -> None:  # noqa: B027 (an executor has one size)
        """Notice workers that came or went."""

    def close(self) -> None:  # noqa: B027 (an executor belongs to its caller)
        """Release what the pool holds, without waiting for running tasks."""


class ExecutorPool(Pool):
    """The user's `concurrent.futures.Executor`."""

    task_seconds = 0.5

    def __init__(self, job: Job, executor: Executor, workers: int | None) -> None:
        self.slots = workers or getattr(executor, "_max_workers", None) or machine.usable_cores()
        self._job, self._executor = _Portable(job), executor

    def submit(self, task: Task) -> Future[Outcome]:
        return self._executor.submit(_run, self._job, task)

    def outcome(self, future: Future[Outcome]) -> Outcome:
        try:
            return future.result()
        except BrokenExecutor as error:
            raise InputError(f"executor= has stopped working ({error}). Run again with a new one.") from None


class _Portable:
    """A job that reaches a thread as it is, and another process with the user's code inside."""

    def __init__(self, job: Job) -> None:
        self.job = job

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe

    @functools.cached_property
    def _recipe(self) -> tuple[Any, ...]:
        try:
            return bytes, (Parcel(self.job).content,)
        except InputError:  # the executor's processes may still be able to import it
            return _Portable, (self.job,)


def _run(job: _Portable | bytes, task: Task) -> Outcome:
    return run_packed(job, task) if isinstance(job, bytes) else run_task(job.job, task)
