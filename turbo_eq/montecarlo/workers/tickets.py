"""The tasks of a run on this machine, and which of them a thread or a worker process takes next."""

import threading
from collections import deque
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress

from turbo_eq.montecarlo.workers.echo import Echo
from turbo_eq.montecarlo.workers.tasks import Outcome, Task


class Ticket(Future[tuple[Outcome, Echo | None]]):
    """The future of a task. Two may count it at once; the first to finish stops the other, and so does `cancel`."""

    def __init__(self, task: Task) -> None:
        super().__init__()
        self.task = task
        self.failure: str | None = None  # how it failed in a worker process

    def finish(self, outcome: Outcome, echo: Echo | None = None) -> None:
        with suppress(InvalidStateError):
            self.set_result((outcome, echo))

    def fail(self, error: BaseException) -> None:
        with suppress(InvalidStateError):
            self.set_exception(error)


class Line:
    """Threads take a waiting ticket only while a core has no worker process, since they slow the feeding of those."""

    def __init__(self, cores: int) -> None:
        self._free_cores = cores
        self._waiting: deque[Ticket] = deque()
        self._failed: deque[Ticket] = deque()
        self._slow: deque[Ticket] = deque()
        self._lock = threading.Lock()
        self._for_threads, self._for_processes = threading.Condition(self._lock), threading.Condition(self._lock)
        self.closed = self.closed_to_processes = False

    def add(self, ticket: Ticket) -> None:
        with self._lock:
            self._waiting.append(ticket)
            self._for_processes.notify()
            if self._free_cores > 0:
                self._for_threads.notify()

    def hand_back(self, ticket: Ticket) -> None:
        """A worker process could not count it, so a thread must."""
        with self._lock:
            self._failed.append(ticket)
            self._for_threads.notify()

    def share(self, ticket: Ticket) -> None:
        """Its worker process has yet to load the kernels, so a thread with nothing else to do may overtake it."""
        with self._lock:
            self._slow.append(ticket)
            self._for_threads.notify()

    def count_processes(self, more: int) -> None:
        with self._lock:
            self._free_cores -= more
            self._for_threads.notify_all()

    def next_for_thread(self) -> Ticket | None:
        """None once the line is closed."""
        with self._lock:
            while not self.closed:
                waiting = self._waiting if self._free_cores > 0 else deque()
                if ticket := _first_open(self._failed) or _first_open(waiting) or _first_open(self._slow):
                    return ticket
                self._for_threads.wait()
        return None

    def next_for_process(self) -> Ticket | None:
        with self._lock:
            while not self.closed_to_processes:
                if ticket := _first_open(self._waiting):
                    return ticket
                self._for_processes.wait()
        return None

    def close(self, *, to_threads: bool) -> None:
        with self._lock:
            self.closed, self.closed_to_processes = self.closed or to_threads, True
            self._for_threads.notify_all()
            self._for_processes.notify_all()


def _first_open(tickets: deque[Ticket]) -> Ticket | None:
    while tickets:
        if not (ticket := tickets.popleft()).done():
            return ticket
    return None
