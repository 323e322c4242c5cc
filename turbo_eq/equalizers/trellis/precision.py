"""Banded circulant precision matrices, given by their lags as in `block`, and the two guards that `cs-ep` puts on them.

A spectrum can span more than float32 resolves, so lags are complex128 (memory + 1, frames) here, with a column for each
block and lane. The kernels loop over the columns innermost, where LLVM makes vectors of them.
"""

import numpy as np

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import inline, kernel
from turbo_eq.lanes.vector import LANES

_GRID = 128  # frequencies: plenty for a spectrum with a few lags
_CONDITION = 1e5  # the largest ratio of a covariance matrix's eigenvalues

# The spectrum of the trellis's G stays above MARGIN times its mean, less DIP. Where it is negative it rewards long runs
# of errors. That is harmless while priors can resist, and ruinous at high SNR, since LLRs are bounded.
_DIP, _MARGIN = 1.0, 0.02


class Precisions:
    """`said` is the G that the filter sends to the trellis, and `heard` the one that it gets back.

    Arguments are lane arrays: (blocks, memory + 1, 2, 16) for lags, and (blocks, 16) for the rest.
    """

    def __init__(self, blocks: int, memory: int) -> None:
        self._said, self._heard, self._covariance, self._fitted, self._spare = np.zeros(
            (5, memory + 1, blocks * LANES), complex
        )
        self._rows = np.empty((3, blocks * LANES))
        self._phases = np.exp(-2j * np.pi * np.outer(np.arange(_GRID), np.arange(memory + 1)) / _GRID)

    def start(self, variance: Array, heard: Array) -> None:
        """Hear of independent symbols."""
        self._heard[0], self._heard[1:] = 1 / variance.ravel(), 0
        _write_lanes(self._heard, heard)

    def say(self, covariance: Array, gain: Array, said: Array) -> None:
        """Divide `heard` out of the filter's posterior. `gain` is the mean of its covariance times λ/σ²."""
        _read_lanes(covariance, self._covariance)
        self._fit(self._fitted)
        _say(self._fitted, self._heard, self._covariance, gain.reshape(-1), self._phases, self._rows, self._said)
        _write_lanes(self._said, said)

    def hear(self, covariance: Array, damping: float, undamped: Array, heard: Array) -> None:
        """Divide `said` out of the trellis's posterior. Damping mixes the covariances of the new and the old G."""
        _read_lanes(covariance, self._covariance)
        self._fit(self._fitted)
        _hear(self._fitted, self._said, self._heard, damping, self._phases, self._rows, self._covariance)
        _write_lanes(self._fitted, undamped)
        self._fit(self._heard)
        _write_lanes(self._heard, heard)

    def _fit(self, out: Array) -> None:
        """The banded precision whose inverse starts with the lags `_covariance`: the autoregressive fit."""
        condition, covariance = self._rows[0], self._covariance
        if _levinson(covariance, self._spare, condition, out):
            # Rounding, or an average over a short block, can leave the lags without a positive spectrum.
            doubtful, order = np.flatnonzero(~(condition < _CONDITION)), np.arange(len(out))
            values, vectors = np.linalg.eigh(covariance.T[doubtful][:, abs(order[:, None] - order)], UPLO="L")
            _clipped_fit(values, np.ascontiguousarray(vectors), doubtful, self._spare, out)


@inline
def _autocorrelate(polynomial: Array, f: int, scale: float, out: Array) -> None:
    for lag in range(len(out)):
        total = 0j
        for i in range(len(out) - lag):
            total += polynomial[i + lag, f] * polynomial[i, f].conjugate()
        out[lag, f] = total * scale


@kernel
def _clipped_fit(values: Array, vectors: Array, frames: Array, column: Array, out: Array) -> None:
    """The fit from the first column of R⁻¹, with the small eigenvalues of R raised."""
    for index in range(len(frames)):
        f, least = frames[index], values[index, -1] / _CONDITION
        for i in range(len(out)):
            total = 0j
            for j in range(len(out)):
                total += vectors[index, i, j] * vectors[index, 0, j].conjugate() * (1 / max(values[index, j], least))
            column[i, f] = total
        _autocorrelate(column, f, 1 / column[0, f].real, out)


@kernel
def _levinson(covariance: Array, predictor: Array, condition: Array, out: Array) -> bool:
    """Solve the Yule-Walker equations. Returns whether any `condition`, tr R · tr R⁻¹, leaves room for doubt."""
    size, doubt = len(out), False
    for f in range(len(condition)):
        predictor[0, f], error = 1, covariance[0, f].real
        trace = 1 / error
        for order in range(1, size):
            miss, norm = 0j, 0.0
            for i in range(order):
                miss += predictor[i, f] * covariance[order - i, f]
            reflection, predictor[order, f] = miss * (-1 / error), 0
            for i in range(order // 2 + 1):
                low, high = predictor[i, f], predictor[order - i, f]
                predictor[i, f] = low + reflection * high.conjugate()
                predictor[order - i, f] = high + reflection * low.conjugate()
            for i in range(order + 1):
                norm += predictor[i, f].real ** 2 + predictor[i, f].imag ** 2
            error *= 1 - (reflection.real**2 + reflection.imag**2)
            trace += norm / error if error > 0 else np.inf
        condition[f] = size * covariance[0, f].real * trace
        doubt |= not condition[f] < _CONDITION
        _autocorrelate(predictor, f, 1 / error, out)
    return doubt


@inline
def _eigenvalues(lags: Array, phases: Array, out: Array) -> None:
    """g₀ + 2 Re Σ gₗ exp(−jωl) at one frequency."""
    for f in range(len(out)):
        out[f] = lags[0, f].real
    for lag in range(1, len(lags)):
        cosine, sine = 2 * phases[lag].real, 2 * phases[lag].imag
        for f in range(len(out)):
            out[f] += lags[lag, f].real * cosine - lags[lag, f].imag * sine


@inline
def _least_eigenvalues(lags: Array, phases: Array, values: Array, out: Array) -> None:
    for f in range(len(out)):
        out[f] = np.inf
    for k in range(_GRID):
        _eigenvalues(lags, phases[k], values)
        for f in range(len(out)):
            out[f] = values[f] if values[f] < out[f] else out[f]


@kernel
def _say(fitted: Array, heard: Array, covariance: Array, gain: Array, phases: Array, rows: Array, said: Array) -> None:
    """Where the spectrum dips too low, move G towards the scalar that `ep` would say, just far enough."""
    least = rows[0]
    for lag in range(len(said)):
        for f in range(len(least)):
            said[lag, f] = fitted[lag, f] - heard[lag, f]
    _least_eigenvalues(said, phases, rows[1], least)
    for f in range(len(least)):
        scalar = gain[f] / covariance[0, f].real
        dip = _DIP - _MARGIN * scalar
        kept = (scalar + dip) / (scalar + max(-least[f], dip))
        for lag in range(len(said)):
            said[lag, f] *= kept
        said[0, f] += (1 - kept) * scalar


@kernel
def _hear(new: Array, said: Array, heard: Array, damping: float, phases: Array, rows: Array, mixed: Array) -> None:
    """Turn the fit `new` into a G with a positive spectrum, and mix the lags of its inverse with those of `heard`'s."""
    floor, least, values = rows[0], rows[1], rows[2]
    for f in range(len(floor)):
        floor[f] = min(new[0, f].real / 20, 1.0)
        for lag in range(len(new)):
            new[lag, f] -= said[lag, f]
            mixed[lag, f] = 0
    _least_eigenvalues(new, phases, values, least)
    for f in range(len(floor)):
        new[0, f] += max(floor[f] - least[f], 0.0)
    others, share, rest = rows[1], damping / _GRID, (1 - damping) / _GRID
    for k in range(_GRID):
        _eigenvalues(new, phases[k], values)
        _eigenvalues(heard, phases[k], others)
        for f in range(len(values)):
            values[f] = share / values[f] + rest / others[f]
        for lag in range(len(mixed)):
            cosine, sine = phases[k, lag].real, -phases[k, lag].imag
            for f in range(len(values)):
                mixed[lag, f] += complex(values[f] * cosine, values[f] * sine)


@kernel
def _read_lanes(lanes: Array, lags: Array) -> None:
    for block in range(len(lanes)):
        for lag in range(len(lags)):
            for lane in range(LANES):
                lags[lag, block * LANES + lane] = complex(lanes[block, lag, 0, lane], lanes[block, lag, 1, lane])


@kernel
def _write_lanes(lags: Array, lanes: Array) -> None:
    for block in range(len(lanes)):
        for lag in range(len(lags)):
            for lane in range(LANES):
                value = lags[lag, block * LANES + lane]
                lanes[block, lag, 0, lane], lanes[block, lag, 1, lane] = value.real, value.imag
