"""Sending a job, with the user's parts in it, to other processes.

The user's code travels as it is in memory. A worker that imported it instead would need the file, and would run
whatever the file holds by then.
"""

import functools
import io
import marshal
import pickle
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle  # type: ignore[import-untyped]

from turbo_eq.inputs.errors import InputError, shown
from turbo_eq.inputs.parts import libraries
from turbo_eq.inputs.parts.fingerprint import CACHED_FUNCTION, LOCKS, Fingerprint
from turbo_eq.inputs.parts.part import Part

_THIS_PROCESS = uuid.uuid4().hex
_MODULE_FACTS = ("__name__", "__package__", "__path__", "__file__")
_registry = threading.Lock()


class Parcel:
    """A value as bytes for `pickle.loads`. An `InputError` says which part cannot be sent, and why.

    If it is to be `exact`, a part must have a fingerprint, and unpacking fails unless the copy has the same one.
    """

    def __init__(self, value: Any, *, exact: bool = False) -> None:
        self._exact, self._digests = exact, dict[Part, str]()
        try:
            self.content = _pickled(value, lambda each: self._reduced(each) if isinstance(each, Part) else None)
        except InputError:
            raise
        except Exception as error:
            raise _unsent("The link", shown(error)) from None

    def changed(self) -> list[Part]:
        """The parts that have changed since they were packed."""
        return [part for part, digest in self._digests.items() if Fingerprint(part.instance).digest != digest]

    def _reduced(self, part: Part) -> tuple[Any, ...]:
        found = Fingerprint(part.instance)
        if self._exact and found.unreadable:
            raise _unsent(part.setting, f"it uses {found.unreadable}")
        try:
            content = _with_its_code(part.instance, found)
        except Exception as error:
            raise _unsent(part.setting, shown(error)) from None
        self._digests[part] = found.digest
        check = (found.own, found.digest) if self._exact else None
        return _arrived, (part.setting, content, _THIS_PROCESS, check), {"identity": part.identity}


def _unsent(setting: str, cause: str) -> InputError:
    return InputError(
        f"{setting} cannot be sent to other processes ({cause}). Keep open files, connections and the like out of its "
        "attributes and of the variables that it reads."
    )


class _Call:
    """Arrives as the result of this call."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._recipe = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe


def _with_its_code(instance: Any, found: Fingerprint) -> bytes:
    """The instance, with as much of each of the user's modules as it reads."""
    shells = {module: _Call(ModuleType, module.__name__) for module in found.read}
    borrowed: dict[int, tuple[Any, ...]] = {}

    def reduced(value: Any) -> tuple[Any, ...] | None:
        if isinstance(value, FunctionType) and value.__module__ in found.own:
            borrowed.update(_library_variables(value, found.own))
        if isinstance(value, ModuleType) and value in shells:
            names = {*found.read[value], *_MODULE_FACTS} & vars(value).keys()
            return _same, (shells[value],), {name: vars(value)[name] for name in names}
        if type(value) is CACHED_FUNCTION and value.__module__ in found.own:
            return _cached, (value.__wrapped__, value.cache_parameters())
        return (LOCKS[type(value)], ()) if type(value) in LOCKS else borrowed.get(id(value))

    # A module's functions must share its variables, or they would not see what another module assigns to them.
    namespaces = {id(vars(module)): _Call(vars, shell) for module, shell in shells.items()}
    with _by_value(found.own):
        return _pickled((instance, list(found.imported)), reduced, namespaces)


def _library_variables(function: FunctionType, own: set[str]) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """If a library's decorator made the function: the library's variables that it reads, which stay where they are."""
    module = sys.modules.get(function.__globals__.get("__name__", ""))
    if module and module.__name__ not in own:
        for name in function.__code__.co_names:
            value = function.__globals__.get(name)
            if not (callable(value) or isinstance(value, ModuleType)):
                yield id(value), (getattr, (module, name))


def _pickled(value: Any, reduced: Callable[[Any], Any], namespaces: dict[int, _Call] | None = None) -> bytes:
    stream = io.BytesIO()
    pickler = _Pickler(stream)
    pickler.reduced = reduced
    pickler.globals_ref.update(namespaces or {})
    pickler.dump(value)
    return stream.getvalue()


class _Pickler(cloudpickle.Pickler):
    reduced: Callable[[Any], Any]

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # with its file's name, which messages show and cloudpickle would drop
            return marshal.loads, (marshal.dumps(value),)
        return self.reduced(value) or super().reducer_override(value)


@contextmanager
def _by_value(names: set[str]) -> Iterator[None]:
    with _registry:
        new = (names & sys.modules.keys()) - cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in new if not libraries.extension_file(name)]
        modules = [module for module in modules if module.__name__ in new]  # a script's __main__ may have two names
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            for module in set(modules):
                cloudpickle.unregister_pickle_by_value(module)


def _arrived(setting: str, content: bytes, sender: str, check: tuple[set[str], str] | None) -> Part:
    instance, modules = pickle.loads(content)
    if sender != _THIS_PROCESS:
        sys.modules.update({module.__name__: module for module in modules if module.__name__ != "__main__"})
    if check and Fingerprint(instance, check[0]).digest != check[1]:
        raise _unsent(setting, "its copy differs from it")
    return Part(instance, setting)


def _same(value: Any) -> Any:
    return value


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
