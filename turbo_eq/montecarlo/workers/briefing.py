"""All that a worker process must share with a run to count as the run's own process would."""

import functools
import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import CodeType
from typing import Any

from turbo_eq.inputs.errors import InputError
from turbo_eq.inputs.parts.bytecode import meaning
from turbo_eq.inputs.parts.libraries import PACKAGE
from turbo_eq.montecarlo.workers.blas import ONE_THREAD
from turbo_eq.montecarlo.workers.echo import Listening
from turbo_eq.montecarlo.workers.tasks import Job

_NO_BEARING = ("cli", "api", "report", "analysis", "inputs.parts", "montecarlo.")
_BEARING = ("montecarlo.counts", "montecarlo.workers.tasks")


class Briefing:
    """A packed job and its surroundings. A worker outlives a run, so each run sends its own."""

    def __init__(self, packed_job: bytes, listening: Listening) -> None:
        self._packed_job, self._listening = packed_job, listening
        self._path, self._environment = list(sys.path), dict(os.environ) | ONE_THREAD
        self._modules = _package_in_memory()
        self._folder = os.curdir
        with suppress(OSError):  # it has been removed
            self._folder = os.getcwd()  # noqa: PTH109

    def follow(self) -> Job:
        """Make this process like the run's, and unpack the job."""
        os.chdir(self._folder)
        sys.path[:] = self._path
        os.environ.clear()
        os.environ.update(self._environment)
        job = pickle.loads(self._packed_job)
        self._listening.adopt()
        for name, digest in _package_in_memory().items():
            if self._modules.get(name, digest) != digest:
                raise InputError(f"{name} differs from its file, since one of them was changed. Restart Python.")
        return job


def _package_in_memory() -> dict[str, bytes]:
    """A digest of each module that counts depend on. A worker imports the files, which may be newer than a notebook."""
    modules = {name: module for name, module in sys.modules.copy().items() if name.startswith(f"{PACKAGE}.")}
    return {
        name: hashlib.sha256(repr(list(_definitions(vars(module), name))).encode()).digest()
        for name, module in modules.items()
        if (inner := name.partition(".")[2]) in _BEARING or not inner.startswith(_NO_BEARING)
    }


def _definitions(namespace: Mapping[str, Any], module: str) -> Iterator[Any]:
    for name, value in list(namespace.items()):
        if isinstance(value, type):
            if value.__module__ == module:
                yield from _definitions(vars(value), "")
        elif isinstance(value, int | float | str):
            if not name.startswith("__"):
                yield name, value
        elif inspect.isfunction(function := _unwrapped(value)):
            yield name, _digest(function.__code__)


def _unwrapped(value: Any) -> Any:
    """The function in a kernel, a cache or a property."""
    if inspect.isfunction(value) or inspect.ismodule(value):
        return value
    return getattr(value, "__wrapped__", None) or getattr(value, "fget", None) or getattr(value, "func", None)


@functools.lru_cache(maxsize=8192)
def _digest(code: CodeType) -> int:
    return int.from_bytes(hashlib.sha256(repr(meaning(code)).encode()).digest()[:8])
