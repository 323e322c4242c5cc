"""One thread for BLAS and its like in each worker. More would fight the other workers, and could move the rounding."""

import functools
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import threadpoolctl  # type: ignore[import-untyped]

_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA")
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _LIBRARIES} | {"VECLIB_MAXIMUM_THREADS": "1"}
"""The environment that does this for a new process."""

_lock, _limits = threading.Lock(), ExitStack()
_runs = 0


@contextmanager
def one_thread() -> Iterator[None]:
    """The same for this process, until the last of its runs ends."""
    global _runs
    with _lock:
        if not _runs:
            _limits.enter_context(_controller(len(sys.modules)).limit(limits=1))
        _runs += 1
    try:
        yield
    finally:
        with _lock:
            _runs -= 1
            if not _runs:
                _limits.close()


@functools.lru_cache(maxsize=1)
def _controller(_modules_imported: int) -> threadpoolctl.ThreadpoolController:
    """Finding the libraries takes longer than a small run, and only an import adds one."""
    return threadpoolctl.ThreadpoolController()
