"""The decorators that compile kernels and keep them on disk."""

import functools
import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from turbo_eq.inputs.errors import InputError
from turbo_eq.lanes.cache import keep_on_disk

Kernel = Callable[..., Any]

# Kernels allocate nothing, so they run without numba's runtime and its reference counts (`_nrt`).
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def inline(function: Kernel) -> Kernel:
    """Compile a helper into each kernel that calls it. It may take and return lanes; Python cannot call it."""
    _content(Path(inspect.getfile(function)))  # now, since the file may be edited before a kernel is specialised
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def kernel(function: Kernel) -> Kernel:
    """Compile a kernel on its first call. It releases the GIL, and writes into arrays that the caller provides.

    To specialise a kernel, define it inside a `functools.cache` function: the numbers, tuples and arrays of its
    closure become constants. Its closure may not hold other compiled functions.
    """
    if numba.config.DISABLE_JIT:
        return _refuse_to_run
    # numba's cache notices changes to the kernel's own file only, and tells closures apart by their pickles alone.
    # A name that covers the helpers' sources and the constants gives each variant its own entry and its own symbol.
    constants = [cell.cell_contents for cell in function.__closure__ or ()]
    digest = hashlib.sha256(repr([each.tolist() if hasattr(each, "tolist") else each for each in constants]).encode())
    for path in sorted(_sources(function, set(Path(__file__).parent.glob("*.py")))):
        digest.update(_content(path))
    function.__qualname__ = f"{function.__name__}_{digest.hexdigest()[:12]}"
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    keep_on_disk(dispatcher)
    return dispatcher


@contextmanager
def announcing(announce: Callable[[], object]) -> Iterator[None]:
    """Call `announce` once, if a kernel has to be compiled inside this block."""
    pending = [announce]

    class Listener(event.Listener):
        def on_start(self, _event: Any) -> None:
            if pending:  # numba compiles under a lock
                pending.pop()()

        def on_end(self, _event: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


def _refuse_to_run(*_arguments: Any, **_keywords: Any) -> None:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, and the kernels of turbo-eq run only when compiled. Unset it, or set it to 0."
    )


def _sources(function: Kernel, found: set[Path]) -> set[Path]:
    """`found`, with the file of `function` and those of all the compiled helpers that it can reach."""
    path = Path(inspect.getfile(function))
    if path not in found:
        found.add(path)
        for value in list(function.__globals__.values()):
            if numba.extending.is_jitted(value):
                _sources(value.py_func, found)
    return found


@functools.cache
def _content(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""
