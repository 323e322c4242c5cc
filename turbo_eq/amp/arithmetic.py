"""Small pieces of array arithmetic that the solvers share. Vectors lie along the last axis."""

import numpy as np

from turbo_eq.inputs.arrays import Array


def squared(values: Array) -> Array:
    """|values|², entry by entry."""
    return values.real**2 + values.imag**2 if values.dtype.kind == "c" else values * values


def total(values: Array) -> Array:
    """The sum of each vector, shaped (..., 1)."""
    return values.sum(axis=-1, keepdims=True)


def average(values: Array) -> Array:
    """The mean of each vector, shaped (..., 1)."""
    return total(values) / values.shape[-1]


def energy(values: Array) -> Array:
    """‖values‖² of each vector, shaped (..., 1)."""
    return np.vecdot(values, values).real[..., None]


def damp(new: Array, old: Array, fraction: float | Array) -> Array:
    """`fraction` of the new value and the rest of the old one."""
    if isinstance(fraction, float) and fraction == 1:
        return new
    return fraction * new + (1 - fraction) * old


def invert(precision: Array) -> Array:
    """1 / precision. A column of zeros tells nothing about its entry, which gets a huge variance, not infinity."""
    return 1 / np.maximum(precision, 1e-40 * precision.max(axis=-1, keepdims=True))


def multiply(matrix: Array, vectors: Array) -> Array:
    """`matrix` (M, N) times each of `vectors` (..., N)."""
    if vectors.dtype.kind == "c" and matrix.dtype.kind != "c":
        # NumPy would make a complex copy of the matrix for every product.
        return multiply(matrix, vectors.real.copy()) + 1j * multiply(matrix, vectors.imag.copy())
    return (vectors.reshape(-1, vectors.shape[-1]) @ matrix.T).reshape(*vectors.shape[:-1], -1)


def multiply_adjoint(matrix: Array, vectors: Array) -> Array:
    """The conjugate transpose of `matrix` (M, N) times each of `vectors` (..., M), without a copy of the matrix."""
    return multiply(matrix.T, vectors.conj()).conj()


def narrowed(values: Array) -> Array:
    """A read-only copy of `values`, real if no entry has an imaginary part."""
    copy = np.array(values.real if values.dtype.kind == "c" and not values.imag.any() else values, order="C")
    copy.flags.writeable = False
    return copy


def axis_weight(q: Array) -> float:
    """The w in the Gaussian density exp(−w·|q − x|² / τ): 1/2 for real `q` and 1 for complex `q`."""
    return 1.0 if q.dtype.kind == "c" else 0.5
