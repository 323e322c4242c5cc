"""A digest of all that decides what a user's object computes, so that counts of two such objects are never added.

It is taken from memory and not from the files, which may have been edited since they were imported.
"""

import builtins
import copyreg
import enum
import functools
import hashlib
import sys
import threading
import time
from collections.abc import Collection, Iterable
from types import (
    CodeType,
    FunctionType,
    GetSetDescriptorType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
)
from typing import Any

import numpy as np

from turbo_eq.inputs.parts import bytecode, libraries

LOCKS = {type(make()): make for make in (threading.Lock, threading.RLock)}
CACHED_FUNCTION = type(functools.cache(abs))

_PLAIN = (type(None), bool, int, float, complex, str, type(...), type(NotImplemented))
_RUN_TIME_LOOKUPS = (globals, eval, exec, __import__)
_WRITTEN_IN_PYTHON = 1 << 9  # a class's flag "heap type"
_STARTED = time.time()


class Fingerprint:
    """It covers an object's state, its class, and every function, class and variable that their code can reach.

    A library's functions and classes count by their names. The package of the object's class is never a library.
    Another process must be told the first one's `own`, since it may not have the same modules.
    """

    def __init__(self, instance: Any, own: Collection[str] | None = None) -> None:
        self.own: set[str] = set()
        """The names of the user's modules that were met."""
        self.read: dict[ModuleType, set[str]] = {}
        """The variables that are read as attributes of such a module."""
        self.imported: set[ModuleType] = set()
        """Those of the modules that a function imports when it runs, or that may be read in any way."""
        self.unreadable: str | None = None
        """The first thing met whose state cannot be seen. The digest then says too little."""
        self._told, self._seen = own, dict[int, tuple[Any, str]]()
        self._home = _package(instance.__module__ if isinstance(instance, FunctionType) else type(instance).__module__)
        self._depth = 0
        self.digest = self._of(instance)[:16]

    def _of(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, f"the value at depth {self._depth}"  # what a cycle finds
            self._depth += 1
            try:
                text = repr([type(value).__name__, *map(self._of, self._contents(value))])
            except Exception:
                self._give_up(f"a value of the type {type(value).__name__}")
                text = ""
            self._depth -= 1
            self._seen[id(value)] = value, _hashed(text.encode())
        return self._seen[id(value)][1]

    def _give_up(self, what: str) -> None:
        self.unreadable = self.unreadable or what

    def _contents(self, value: Any) -> Iterable[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return value
        if kind in (dict, MappingProxyType):
            return [each for item in value.items() for each in item]
        if kind in (set, frozenset):
            return sorted(map(self._apart, value))
        if kind in (bytes, bytearray):
            return [_hashed(value)]
        if kind is np.ndarray and not value.dtype.hasobject:
            return value.shape, repr(value.dtype), _hashed(value.tobytes())
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, type):
            return self._class(value)
        if kind is FunctionType:
            return self._function(value)
        if kind is CodeType:
            return [repr(bytecode.meaning(value))]
        wrapped = _wrapped(value)
        return self._object(value) if wrapped is None else wrapped

    def _apart(self, value: Any) -> str:
        """The digest of a set's element, which must not depend on the elements that happen to come before it."""
        if type(value) in _PLAIN:
            return repr(value)
        seen, self._seen = self._seen, dict(self._seen)
        digest, self._seen = self._of(value), seen
        return digest

    def _is_own(self, name: Any) -> bool:
        if self._told is not None:
            own = name in self._told
        else:
            home = _package(name) == self._home not in (libraries.PACKAGE, *sys.stdlib_module_names)
            own = name in self.own or home or not libraries.is_library(str(name))
        if own:
            self.own.add(name)
        return own

    def _named(self, module_name: Any, name: str) -> list[Any]:
        """Something that is known by its name."""
        if _package(module_name) == libraries.PACKAGE:  # a release may change the defaults of what is built in
            return [name, sys.modules[libraries.PACKAGE].__version__.split(".")[:2]]
        if (file := libraries.extension_file(module_name)) and self._is_own(module_name):
            if file.stat().st_mtime > _STARTED:
                self._give_up(f"{file.name}, which was built after Python had started")
            return [name, file.read_bytes()]
        return [module_name, name]

    def _is_open(self, module: ModuleType) -> bool:
        """Whether the module's variables count one by one."""
        return self._is_own(module.__name__) and not libraries.extension_file(module.__name__)

    def _module(self, module: ModuleType) -> list[Any]:
        if not self._is_open(module):
            return self._named(module.__name__, module.__name__)
        variables = {name: each for name, each in sorted(vars(module).items()) if not _is_dunder(name)}
        self.read.setdefault(module, set()).update(variables)
        self.imported.add(module)
        return [variables]

    def _class(self, kind: type) -> list[Any]:
        compiled = not kind.__flags__ & _WRITTEN_IN_PYTHON or libraries.extension_file(kind.__module__)
        if compiled or (not self._is_own(kind.__module__) and libraries.is_importable(kind)):
            return self._named(kind.__module__, kind.__qualname__)
        members = {name: each for name, each in sorted(vars(kind).items()) if _matters(kind, name, each)}
        return [kind.__name__, type(kind), kind.__bases__, members]

    def _function(self, function: FunctionType) -> list[Any]:
        if not self._is_own(function.__module__) and libraries.is_importable(function):
            return self._named(function.__module__, function.__qualname__)
        code, namespace = function.__code__, function.__globals__
        cells = [_held(cell) for cell in function.__closure__ or ()]
        contents: list[Any] = [repr(bytecode.meaning(code, function.__doc__)), cells, vars(function)]
        contents += [function.__defaults__, function.__kwdefaults__]
        if self._is_own(namespace.get("__name__")) or not libraries.is_library_file(code.co_filename):
            for each in bytecode.references(code):
                found = self._import if isinstance(each, bytecode.Import) else self._variable
                contents.append(found(namespace, each))  # type: ignore[arg-type]
        return contents

    def _variable(self, namespace: dict[str, Any], names: tuple[str, ...]) -> Any:
        """What a function reads. Of a user's module, that is the one attribute and not all the rest."""
        value = namespace.get(names[0], vars(builtins).get(names[0]))
        for name in names[1:]:
            if not (isinstance(value, ModuleType) and name in vars(value) and self._is_open(value)):
                break
            self.read.setdefault(value, set()).add(name)
            value = vars(value)[name]
        if any(value is each for each in _RUN_TIME_LOOKUPS) or names[-1] == "import_module":
            self._give_up(f"{names[-1]}()")
        return value if names[0] in namespace else None

    def _import(self, namespace: dict[str, Any], statement: bytecode.Import) -> Any:
        if not (statement.level or self._is_own(statement.name)):
            return self._named(statement.name, statement.name)
        try:
            return __import__(statement.name, namespace, None, statement.fromlist or (), statement.level)
        except ImportError:
            return None

    def _object(self, value: Any) -> list[Any]:
        """What pickle and `copy.deepcopy` would make it from."""
        kind = type(value)
        recipe: Any = copyreg.dispatch_table[kind](value) if kind in copyreg.dispatch_table else value.__reduce_ex__(4)
        if isinstance(recipe, str):  # a compiled function, such as one of NumPy's
            made_at_run_time = not all(map(str.isidentifier, recipe.split(".")))  # as by np.frompyfunc
            if made_at_run_time or (isinstance(kind.__reduce__, FunctionType) and self._is_own(kind.__module__)):
                self._give_up(recipe)
            return self._named(getattr(value, "__module__", None), recipe)
        make, arguments, state, items, pairs = (*recipe, None, None, None)[:5]
        if type(state) is tuple and len(state) == 2 and type(state[1]) is dict and hasattr(kind, "__slots__"):
            state = (state[0] or {}) | state[1]
        if type(state) is dict and not self._is_own(kind.__module__):  # a library's caches come and go
            state = {name: each for name, each in state.items() if not _is_cached(kind, name)}
        if type(state) is dict and all(type(name) is str for name in state):
            state = dict(sorted(state.items()))
        return [kind, make, arguments, state, list(items or ()), list(pairs or ())]


def _wrapped(value: Any) -> list[Any] | None:
    """The contents of the things that pickle refuses, or knows by name only. None for all others."""
    kind = type(value)
    if kind in LOCKS:
        return []
    if kind is MethodType:
        return [value.__func__, value.__self__]
    if kind in (staticmethod, classmethod, CACHED_FUNCTION):
        return [value.__wrapped__]
    if kind is property:
        return [value.fget, value.fset, value.fdel]
    if kind is functools.cached_property:
        return [value.func]
    if isinstance(value, enum.Enum):
        return [kind, value.name, value.value]
    if _package(kind.__module__) == "numba" and hasattr(value, "__wrapped__"):
        return [value.__wrapped__, getattr(value, "targetoptions", None)]
    return None


def _matters(kind: type, name: str, member: Any) -> bool:
    """Whether a class's member is the user's, and not what Python keeps on a class for itself."""
    if isinstance(member, MemberDescriptorType | GetSetDescriptorType) or name.startswith(("_abc_", "__annotate")):
        return False
    if issubclass(kind, enum.Enum) and name[0] == name[-1] == "_":
        return name == "_member_map_" or isinstance(member, FunctionType)
    if len(kind.__bases__) == 1 and vars(kind.__bases__[0]).get(name, kind) is member:  # it repeats its base's
        return False
    return not _is_dunder(name) or callable(member) or hasattr(member, "__get__")


def _held(cell: Any) -> list[Any]:
    try:
        return [cell.cell_contents]
    except ValueError:
        return []


def _is_cached(kind: type, name: Any) -> bool:
    return isinstance(name, str) and isinstance(getattr(kind, name, None), functools.cached_property)


def _is_dunder(name: str) -> bool:
    return name[:2] == name[-2:] == "__"


def _package(module_name: Any) -> str:
    return str(module_name).partition(".")[0]


def _hashed(content: bytes | bytearray) -> str:
    return hashlib.sha256(content).hexdigest()
