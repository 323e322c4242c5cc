"""The digest that release 0.1.0 stored for a user's equalizer. Nothing here may change.

It reads the source from disk, and misses slots, paths and much else. So it is good enough to find the curve that an
object is to replay, and not to add counts.
"""

import hashlib
import inspect
from collections.abc import Iterator
from types import CodeType
from typing import Any

import numpy as np


def matches_released(instance: Any, identity: str) -> bool:
    """Whether release 0.1.0 would have stored this `identity` for the object."""
    kind, digest = type(instance), hashlib.sha256()
    name, _, stored = identity.partition("#")
    if name != f"{kind.__module__}.{kind.__qualname__}" or len(stored) != 12:
        return False
    for piece in _pieces(instance, kind.__module__, frozenset()):
        digest.update(piece.encode(errors="replace") + b"\0")
    return digest.hexdigest()[:12] == stored


def _pieces(value: Any, module: str, above: frozenset[int]) -> Iterator[str]:
    """Text that depends on what `value` holds, and not on where it lies in memory."""
    if value is None or isinstance(value, int | float | complex | str | bytes | np.generic):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.shape}{value.dtype}{hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, set | frozenset):
        yield from sorted("".join(_pieces(item, module, above)) for item in value)
    elif id(value) not in above and len(above) < 32:
        for part in _parts(value, module):
            yield from _pieces(part, module, above | {id(value)})


def _parts(value: Any, module: str) -> list[Any]:
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, list | tuple):
        return list(value)
    if inspect.ismodule(value):
        return [value.__name__]
    if inspect.isclass(value):
        members = {key: member for key, member in vars(value).items() if inspect.isfunction(member) or key[:2] != "__"}
        return [members, value.__bases__] if value.__module__ == module else [value.__module__, value.__qualname__]
    if inspect.isfunction(value):
        own = value.__module__ == module
        named = [value.__globals__.get(name) for name in _names(value.__code__)] if own else []
        held = [cell.cell_contents for cell in value.__closure__ or ()]
        return [_text(value), value.__defaults__, value.__kwdefaults__, held, named]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    # Static and class methods, properties, and decorated or partial functions keep their function in one of these.
    wrapped = [getattr(value, name, None) for name in ("__func__", "fget", "__wrapped__", "func", "args", "keywords")]
    return [type(value), getattr(value, "__name__", None), getattr(value, "__dict__", None), wrapped]


def _names(code: CodeType) -> list[str]:
    nested = [name for each in code.co_consts if isinstance(each, CodeType) for name in _names(each)]
    return sorted({*code.co_names, *nested})


def _text(function: Any) -> Any:
    """The source, which outlasts a change of Python. Lambdas can share a line, and a prompt keeps no source."""
    try:
        return function.__code__ if function.__name__ == "<lambda>" else inspect.getsource(function)
    except (OSError, TypeError):
        return function.__code__
