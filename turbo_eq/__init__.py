"""A link-level simulator for turbo equalization.

The names in `__all__` are public. Each is imported on first use, so that `turbo-eq --help` does not wait for numba.
"""

from importlib import import_module
from typing import Any

from turbo_eq.version import VERSION as __version__

_HOMES: dict[str, str] = {}

__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'turbo_eq' has no attribute {name!r}")
    return getattr(import_module(f"turbo_eq.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
