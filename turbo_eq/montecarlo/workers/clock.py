"""CPU time without the time spent compiling or loading kernels, which would distort the cost of an equalizer."""

import threading
import time
from typing import Any

from numba.core import event


class _Compiling(threading.local):
    depth = 0
    since = 0.0
    seconds = 0.0


_compiling = _Compiling()
_threads: set[int] = set()  # those that compile, or wait to


class _Listener(event.Listener):
    def on_start(self, _event: Any) -> None:
        if _compiling.depth == 0:
            _compiling.since = time.thread_time()
            _threads.add(threading.get_ident())
        _compiling.depth += 1

    def on_end(self, _event: Any) -> None:
        if _compiling.depth == 1:
            _compiling.seconds += time.thread_time() - _compiling.since
            _threads.discard(threading.get_ident())
        _compiling.depth = max(_compiling.depth - 1, 0)


event.register("numba:compiler_lock", _Listener())


def is_compiling() -> bool:
    """Whether any thread is compiling or loading a kernel."""
    return bool(_threads)


def working_seconds() -> float:
    """The CPU time of this thread so far, less what it spent in numba's compiler."""
    return time.thread_time() - _compiling.seconds
