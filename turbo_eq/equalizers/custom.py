"""A user's own equalizer, in plain NumPy, behind the lane protocol."""

import copy
import importlib
import inspect
import pickle
from dataclasses import dataclass
from typing import Any

import numpy as np

from turbo_eq.equalizers.protocol.lanes import LaneEqualizer, Observation, Setup
from turbo_eq.equalizers.protocol.options import Equalizer
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import InputError, shown
from turbo_eq.inputs.fingerprint import fingerprint
from turbo_eq.lanes import layout, soft
from turbo_eq.lanes.vector import LANES


@dataclass(frozen=True, kw_only=True)
class Custom(Equalizer):
    """Wraps any object with the method `equalize(block, taps, noise_variance, constellation, prior)`.

    Each block of each frame gets its own deep copy of the object, and one call in each turbo iteration. So the method
    sees plain one-dimensional arrays, may keep state on `self`, and needs no care for threads.
    """

    name = "custom"
    summary = "a user's own class"

    instance: Any
    label: str

    @property
    def widely_linear(self) -> bool:
        return False

    def check(self, setup: Setup) -> None:
        if isinstance(self.instance, Equalizer):
            raise InputError(
                f"--equalizer {self.label} inherits from a built-in equalizer, whose state it would lose in every "
                "iteration. Write a plain class that calls the built-in one's start(), or give that one itself."
            )
        try:
            inspect.signature(self.instance.equalize).bind(*range(5), **_keywords(setup))
            copy.deepcopy(self.instance)
        except (TypeError, pickle.PicklingError) as error:
            extra = ", *, mimo=False" if _keywords(setup) else ""
            raise InputError(
                f"--equalizer {self.label} cannot be used ({error}). It needs the method equalize(self, block, taps, "
                f"noise_variance, constellation, prior=None{extra}), and must survive copy.deepcopy."
            ) from None

    def lane_equalizer(self, setup: Setup) -> LaneEqualizer:
        return _LaneCustom(setup, self)

    @property
    def identity(self) -> str:
        """The class's name, and a digest of its source and attributes: an edited equalizer is another equalizer."""
        kind = type(self.instance)
        return f"{kind.__module__}.{kind.__qualname__}#{fingerprint(self.instance)}"


def import_equalizer(path: str, options: dict[str, str]) -> Any:
    """An instance of the class `module.Class`. Options are its arguments, as numbers or booleans if they can."""
    module_name, _, class_name = path.rpartition(".")
    setting = f"--equalizer {shown(path)}"
    if not all(part.isidentifier() for part in path.split(".")) or class_name == "py":
        raise InputError(f"{setting} is not a name or a class. For the class Mine in my.py, give my.Mine.")
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        raise InputError(
            f"{setting}: importing {module_name} failed ({type(error).__name__}: {error}). "
            "Put the module in the current folder or on PYTHONPATH, and check that Python can import it."
        ) from error
    kind = getattr(module, class_name, None)
    if not inspect.isclass(kind) or not callable(getattr(kind, "equalize", None)):
        raise InputError(
            f"{setting}: {module_name} has no class {class_name} with a method equalize. Name one that has."
        )
    try:
        return kind(**{key: _typed(text) for key, text in options.items()})
    except (TypeError, ValueError) as error:
        raise InputError(f"{setting} cannot be made ({error}). Give its arguments as :name=value.") from error


class _LaneCustom(LaneEqualizer):
    def __init__(self, setup: Setup, custom: Custom) -> None:
        super().__init__(setup)
        self._custom = custom

    def observe(self, observation: Observation) -> None:
        self._samples = layout.from_complex_lanes(observation.samples).astype(complex)
        taps = layout.from_complex_lanes(observation.taps).astype(complex)
        self._taps = taps.real if self.setup.real_taps else taps
        self._noise_variance = layout.from_lanes(observation.noise_variance)
        if not _keywords(self.setup):
            self._samples, self._taps = self._samples[:, :, 0], self._taps[:, :, 0, 0]
        if not self.passes:
            self._copies = {
                place: copy.deepcopy(self._custom.instance) for place in np.ndindex(LANES, self.setup.blocks)
            }

    def equalize(self, prior: Array) -> None:
        keywords = _keywords(self.setup)
        senders = (self.setup.senders,) if keywords else ()
        llrs = soft.from_soft_lanes(prior).astype(float, order="C").reshape(LANES, self.setup.blocks, *senders, -1)
        for place, equalizer in self._copies.items():
            known = self._samples[place].copy(), self._taps[place].copy(), float(self._noise_variance[place])
            try:
                result = equalizer.equalize(*known, self.setup.constellation, llrs[place].copy(), **keywords)
            except Exception as error:
                raise InputError(f"--equalizer {self._custom.label} raised {_described(error)}. Correct it.") from error
            llrs[place] = self._checked(result, llrs[place].shape)
        self.extrinsic = soft.to_soft_lanes(llrs.reshape(LANES, -1))

    def _checked(self, result: Any, shape: tuple[int, ...]) -> Array:
        llrs = np.asarray(result) if not isinstance(result, tuple) else np.empty(0, object)
        if llrs.dtype.kind != "f":
            fault = f"{llrs.dtype} values" if isinstance(result, np.ndarray) else f"a {type(result).__name__}"
        elif llrs.shape != shape:
            fault = f"shape {llrs.shape}"
        elif np.isnan(llrs).any():
            fault = "NaN"
        else:
            return llrs
        raise InputError(
            f"--equalizer {self._custom.label} returned {fault} in iteration {self.passes + 1}. "
            f"Return extrinsic LLRs, ln P(0)/P(1), as real floats of shape {shape}."
        )


def _keywords(setup: Setup) -> dict[str, bool]:
    return {"mimo": True} if setup.senders * setup.receivers > 1 else {}


def _described(error: Exception) -> str:
    """The error, and where in the user's method it arose."""
    place = error.__traceback__ and error.__traceback__.tb_next
    where = f" at line {place.tb_lineno} of {place.tb_frame.f_code.co_filename}" if place else ""
    return f"{type(error).__name__}{where}: {str(error).rstrip('.')}"


def _typed(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return {"true": True, "false": False}.get(text.lower(), text)
