"""Telling libraries, which are known by name and which every worker has, from the user's own code."""

import importlib.machinery
import importlib.util
import sys
import sysconfig
from pathlib import Path
from typing import Any

PACKAGE = __name__.partition(".")[0]
_STANDARD = {Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib")} | {Path(sys.base_prefix, "DLLs")}
_HERE = Path(__file__).parents[2]


def is_library(module_name: str) -> bool:
    """Whether a module is part of Python, of turbo-eq or of an installed package. It is not imported for this."""
    top = module_name.partition(".")[0]
    try:
        spec = None if top == "__main__" else importlib.util.find_spec(top)
    except (ImportError, ValueError):
        spec = None
    if spec is None:
        return False
    places = [spec.origin] if spec.origin else list(spec.submodule_search_locations or ())
    return spec.origin in ("built-in", "frozen") or all(map(is_library_file, places))


def is_library_file(file: str) -> bool:
    path = Path(file)
    installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return installed or file.startswith("<frozen") or not {*_STANDARD, _HERE}.isdisjoint(path.parents)


def extension_file(module_name: Any) -> Path | None:
    """The file of a module that was compiled from C or the like."""
    file = getattr(sys.modules.get(module_name), "__file__", None) or ""
    return Path(file) if file.endswith(tuple(importlib.machinery.EXTENSION_SUFFIXES)) else None


def is_importable(value: Any) -> bool:
    """Whether a class or function is what its module holds under its name."""
    found = sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is value
