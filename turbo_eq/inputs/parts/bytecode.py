"""What a function's bytecode does, and which variables and modules it reaches for."""

import dis
import inspect
from collections.abc import Iterator
from itertools import takewhile
from types import CodeType
from typing import Any, NamedTuple

_FLAGS = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR


class Import(NamedTuple):
    """An import statement inside a function, as `__import__` takes it."""

    name: str
    fromlist: tuple[str, ...] | None
    level: int


def meaning(code: CodeType, docstring: str | None = None) -> tuple[Any, ...]:
    """All that decides what `code` computes, as plain values: not its file, its line numbers or its docstring."""
    constants = [_constant(each) for each in code.co_consts]
    if docstring is not None and code.co_consts[:1] == (docstring,):
        constants[0] = "None"
    arguments = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags & _FLAGS
    return code.co_code, code.co_exceptiontable, code.co_names, code.co_varnames, arguments, constants


def references(code: CodeType) -> Iterator[tuple[str, ...] | Import]:
    """Each import, and each global name with the attributes that are read from it, such as ("np", "fft", "ifft")."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for place, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            following = (steps[later] for later in range(place + 1, len(steps)))
            reads = takewhile(lambda each: each.opname in ("LOAD_ATTR", "LOAD_METHOD"), following)
            yield step.argval, *(each.argval for each in takewhile(lambda each: not each.is_jump_target, reads))
        elif step.opname == "IMPORT_NAME":
            yield Import(step.argval, steps[place - 1].argval, steps[place - 2].argval)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from references(constant)


def _constant(value: Any) -> Any:
    if isinstance(value, CodeType):
        return meaning(value)
    return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)
