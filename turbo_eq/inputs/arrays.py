"""Checks of the arrays that users pass to the public functions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from turbo_eq.inputs.errors import InputError
from turbo_eq.inputs.llr_mistakes import warn_of_mistakes

Array = NDArray[Any]


def numeric(name: str, values: ArrayLike) -> Array:
    """`values` as an array of numbers of any kind."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"{name} has rows of different lengths. Give a rectangular array of numbers.") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} holds values of type {array.dtype}. Give an array of numbers.")
    return array


def finite(name: str, values: ArrayLike) -> Array:
    """`values` as float64 or complex128, without NaN or infinity."""
    array = numeric(name, values)
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity. Give finite numbers.")
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)


def positive(name: str, values: ArrayLike) -> Array:
    """`values` as float64, each finite and above zero."""
    array = finite(name, values)
    if array.dtype.kind == "c" or (array <= 0).any():
        raise InputError(f"{name} holds a value that is zero, negative or complex. Give real numbers above zero.")
    return array


def with_axis(name: str, array: Array) -> Array:
    """`array`, which must have a last axis that is not empty."""
    if array.ndim == 0 or array.shape[-1] == 0:
        raise InputError(f"{name} has shape {array.shape}. Give an array with at least one value along its last axis.")
    return array


def hard_bits(name: str, values: ArrayLike) -> Array:
    """`values` as uint8 zeros and ones, shaped (..., bits)."""
    array = with_axis(name, numeric(name, values))
    if array.dtype.kind == "c" or not ((array == 0) | (array == 1)).all():
        raise InputError(f"{name} holds values other than 0 and 1. Give bits.")
    return array.astype(np.uint8, copy=False)


def llrs(name: str, values: ArrayLike, *, scan_for_nan: bool = True) -> Array:
    """`values` as floating-point LLRs, shaped (..., bits). Infinity stands for certainty."""
    array = with_axis(name, numeric(name, values))
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex. Give real LLRs, ln P(0)/P(1); Constellation.demap makes them.")
    if array.dtype.kind != "f" and array.size and array.min() >= 0 and array.max() <= 1:
        raise InputError(
            f"{name} holds the integers 0 and 1, which look like hard bits. Give LLRs, ln P(0)/P(1), as floats: "
            "convert bits with llr = 10.0 * (1 - 2.0 * bits)."
        )
    if scan_for_nan and array.size and np.isnan(array.min()):
        raise InputError(f"{name} holds NaN. Give LLRs, ln P(0)/P(1), with 0 where nothing is known.")
    warn_of_mistakes(name, array)
    return array if array.dtype in (np.float32, np.float64) else array.astype(np.float64)


def broadcast(name: str, array: Array, shape: tuple[int, ...]) -> Array:
    """A read-only view of `array` in this shape."""
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(f"{name} has shape {array.shape}. Give a shape that broadcasts to {shape}.") from None


def with_unit_power(values: Array) -> Array:
    """A copy of `values`, not all zero, with mean |value|² = 1. Scaling twice changes not even the last bit."""
    peak = abs(values).max()
    size = peak * np.sqrt(np.mean(abs(values / peak) ** 2))
    return values.copy() if abs(size - 1) < 1e-12 else values / size


def real_if_close(values: Array) -> Array:
    """`values` as real numbers if their imaginary parts are only rounding, such as an inverse FFT leaves."""
    return values.real if abs(values.imag).max(initial=0) <= 1e-12 * abs(values.real).max(initial=0) else values
