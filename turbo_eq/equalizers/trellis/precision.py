"""Banded circulant precision matrices, given by their lags: complex arrays (16, memory + 1), as in `trellis`."""

import functools

import numpy as np

from turbo_eq.inputs.arrays import Array

_GRID = 128  # frequencies: plenty for a spectrum with a few lags


def precision_for(covariance: Array) -> Array:
    """The banded precision whose inverse has these first lags: the autoregressive fit (Yule and Walker)."""
    order = np.arange(covariance.shape[1])
    offsets = order[:, None] - order
    matrix = np.where(offsets >= 0, covariance[:, abs(offsets)], covariance[:, abs(offsets)].conj())
    # Rounding, or an average over a short block, can leave the lags without a positive spectrum.
    values, vectors = np.linalg.eigh(matrix)
    values = np.maximum(values, 1e-5 * values[:, -1:])
    column = np.einsum("fij,fj->fi", vectors, vectors[:, 0].conj() / values)
    lags = [(column[:, lag:] * column[:, : len(order) - lag].conj()).sum(axis=1) for lag in order]
    return np.stack(lags, axis=1) / column[:, :1].real


def spectrum(lags: Array) -> Array:
    """The eigenvalues g₀ + 2 Re Σ gₗ exp(−jωl), on a grid of frequencies."""
    return 2 * np.einsum("fl,lk->fk", lags, _phases(lags.shape[1])).real - lags[:, :1].real


def covariance_of(precision: Array) -> Array:
    """The inverse of `precision_for`."""
    return np.einsum("fk,lk->fl", 1 / spectrum(precision), _phases(precision.shape[1]).conj()) / _GRID


@functools.cache
def _phases(count: int) -> Array:
    return np.exp(-2j * np.pi * np.outer(np.arange(count), np.arange(_GRID)) / _GRID)
