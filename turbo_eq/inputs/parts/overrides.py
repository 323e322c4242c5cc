"""Subclasses of built-in codes, constellations, channels and interleavers."""

import inspect
from typing import Any

from turbo_eq.inputs.errors import InputError
from turbo_eq.inputs.parts.libraries import PACKAGE


def refuse_overrides(setting: str, value: Any) -> None:
    """Refuse an object that replaces a method of a built-in class, in a subclass or on the object itself.

    The simulator runs compiled kernels in place of most methods, and stores the built-in's record. So the curve, or
    its replay, would be the built-in's. A subclass may add methods and constructors.
    """
    ours = [kind for kind in type(value).__mro__ if kind.__module__.partition(".")[0] == PACKAGE]
    built_in = {name: member for kind in reversed(ours) for name, member in vars(kind).items()}
    for name, member in built_in.items():
        is_method = inspect.isfunction(member) or isinstance(member, property)
        if not is_method or name.startswith("__") or getattr(member, "__isabstractmethod__", False):
            continue
        if inspect.getattr_static(value, name) is not member:
            base = ours[0].__name__
            raise InputError(
                f"{setting} {type(value).__name__} overrides {base}.{name}, but the simulator runs the compiled code "
                f"of {base} and would ignore that. Remove the method, or give it a name of its own if only your "
                "program calls it."
            )
