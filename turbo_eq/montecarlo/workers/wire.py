"""Messages between a run and a worker process, over the worker's own two pipes. Nothing listens on any port."""

import pickle
import threading
from typing import IO, Any, NamedTuple

from turbo_eq.montecarlo.workers.echo import Echo
from turbo_eq.montecarlo.workers.tasks import Outcome, Task

GREETING = b"turbo-eq worker\n"
_HEAD = 8  # bytes, which give the length


class Order(NamedTuple):
    """Count this task. With no task: stop counting the one of this number."""

    number: int
    task: Task | None


class Reply(NamedTuple):
    outcome: Outcome | None  # None after a briefing or a failure
    failure: str | None
    echo: Echo


def framed(message: Any) -> bytes:
    content = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return len(content).to_bytes(_HEAD) + content


class Wire:
    """One thread may receive, and any may send. The streams have no buffers, whose locks a fork would inherit."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self._unread, self._sending = bytearray(), threading.Lock()

    def send(self, frame: bytes) -> None:
        rest = memoryview(frame)
        with self._sending:
            while rest:
                rest = rest[self._outgoing.write(rest) :]

    def receive(self) -> Any:
        """The next message. Raises EOFError once the other process has gone."""
        return pickle.loads(self._take(int.from_bytes(self._take(_HEAD))))

    def _take(self, count: int) -> bytearray:
        while len(self._unread) < count:
            if not (more := self._incoming.read(1 << 16)):
                raise EOFError
            self._unread += more
        taken = self._unread[:count]
        del self._unread[:count]
        return taken
