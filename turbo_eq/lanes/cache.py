"""Compiled kernels on disk, in a form that survives damage, a full disk, and many processes at once.

numba lists a function's machine code in an index, and numbers the files without a lock. Two processes can then take
one number, and an entry ends up with another processor's code. Here the name of a file says what it holds.
"""

import functools
import hashlib
import pickle
import uuid
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import filelock
import numba
from numba.core import caching, serialize
from numba.core.compiler_lock import global_compiler_lock

_WAIT_SECONDS = 120  # for another process's compiler; after that this one compiles too
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def keep_on_disk(dispatcher: Any) -> None:
    """Cache what `dispatcher` compiles. Of the processes that need an entry at once, one compiles and the rest wait."""
    try:
        cache = _Cache(dispatcher.py_func)
    except RuntimeError:  # neither the package's folder nor the user's cache folder can be written
        return
    cache._cache_file = entries = _Entries(Path(cache.cache_path, cache._impl.filename_base))
    dispatcher._cache, dispatcher.compile = cache, entries.guarding(dispatcher.compile)


class _Cache(caching.FunctionCache):
    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            _warn_not_kept(error.strerror)


class _Entries:
    """One kernel's files, one for each processor and signature. It stands in for numba's index."""

    def __init__(self, stem: Path) -> None:
        self._stem = stem  # it holds the kernel's name, which covers the sources
        self._locks = ExitStack()

    def guarding(self, compile_or_load: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """The same function, which ends by freeing the lock that `load` may take."""

        def guarded(signature: Any) -> Any:
            with global_compiler_lock, self._locks:
                return compile_or_load(signature)

        return guarded

    def load(self, key: Any) -> Any:
        """The entry. If there is none, this process now holds the right to compile it."""
        path = self._path(key)
        if (entry := _read(path)) is not None:
            return entry
        with suppress(OSError, NotImplementedError):  # a lock only saves work
            self._locks.enter_context(filelock.FileLock(path.with_suffix(".lock"), timeout=_WAIT_SECONDS))
        return _read(path)

    def save(self, key: Any, entry: Any) -> None:
        path, content = self._path(key), serialize.dumps(entry)
        partial = path.with_suffix(f".{uuid.uuid4().hex[:12]}.part")
        try:
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()

    def _path(self, key: Any) -> Path:
        variant = hashlib.sha256(repr((numba.__version__, key)).encode())
        return Path(f"{self._stem}.{variant.hexdigest()[:16]}.nbc")


def _read(path: Path) -> Any:
    """What the file holds, or None if it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return pickle.loads(content) if hashlib.sha256(content).digest() == checksum else None


@functools.cache
def _warn_not_kept(reason: str) -> None:
    warnings.warn(
        f"Compiled kernels cannot be kept ({reason}), so every run compiles them again. "
        "Free some space, or set NUMBA_CACHE_DIR to another folder.",
        stacklevel=1,
    )
