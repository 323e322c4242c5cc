"""The trellis of a block, in Ungerboeck's form: symbols x have the log likelihood 2 Re xᴴh − xᴴGx.

For the true channel, h = Aᴴy/σ² is the matched filter's output and G = AᴴA/σ² is circulant and banded. G is given by
its *lags* g₀ … g_memory, where gₗ = G[n, n − l].
"""

import math

import numpy as np

from turbo_eq.equalizers.protocol.lanes import Setup
from turbo_eq.equalizers.trellis import bcjr
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import InputError
from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import kernel
from turbo_eq.lanes.maths import add_term, conjugate, empty_sum, energy, sum_of
from turbo_eq.lanes.primitives import load, load_complex, rectangular, splat, store
from turbo_eq.lanes.vector import LANES
from turbo_eq.modulation.axes import Axes
from turbo_eq.modulation.kernels import add_axis, level, on_axis
from turbo_eq.modulation.weights import log_priors, write_extrinsics

MAX_STATES = 4096
MAX_BRANCHES = 65536
_WINDOW_ROWS = 1 << 18  # 16 MB of state metrics; beyond that they are computed twice instead of kept


def check_trellis(name: str, setup: Setup, axes: Axes, memory: int, remedy: str) -> None:
    """Refuse a trellis that is too large, or several senders."""
    if setup.senders > 1:
        raise InputError(f"--equalizer {name} takes one sending antenna, not {setup.senders}. Use ep or ut-amp.")
    bits = axes.form[1]
    if 1 << bits * memory > MAX_STATES or 1 << bits * (memory + 1) > MAX_BRANCHES:
        raise InputError(
            f"--equalizer {name} needs {1 << bits}^{memory} states for {setup.constellation.name} with a memory of "
            f"{memory}, and the limit is {MAX_STATES:,} states and {MAX_BRANCHES:,} branches. {remedy}"
        )


def trellis_bytes(axes: Axes, memory: int, symbols: int) -> int:
    count, bits, _ = axes.form
    states, window = 1 << bits * memory, _window(axes, memory, symbols)
    rows = (window + symbols // window + 5) * states + ((2 * states + 4 * symbols) << bits) + 2 * symbols * memory
    return 4 * LANES * count * rows


def _window(axes: Axes, memory: int, symbols: int) -> int:
    count, bits, _ = axes.form
    return min(symbols, max(_WINDOW_ROWS // (count << bits * memory), math.isqrt(symbols)))


class Trellis:
    """Call `set_prior` and `set_likelihood`, then `wrap_around` or `sum_every_start`, then read the results."""

    def __init__(self, axes: Axes, memory: int, symbols: int, *, moments: bool = False) -> None:
        count, bits, _ = axes.form
        labels, self.states, window = 1 << bits, 1 << bits * memory, _window(axes, memory, symbols)
        branches, lags = self.states * labels, memory if moments else 0
        levels = axes.levels @ [1, 1j]
        recent = levels[:, np.arange(branches)[:, None] >> bits * np.arange(memory + 1) & (labels - 1)]
        self._axes, self._products = axes, recent[..., :1] * recent.conj()
        self._sweep = bcjr.sweep(count, bits, memory, lags)
        self._log_priors = layout.empty(symbols, count, labels)
        self._buffers = bcjr.Buffers(
            label_metrics=layout.empty(symbols, count, labels),
            branch_metrics=layout.empty(count, branches),
            alphas=layout.empty(window + 1, count, self.states),
            checkpoints=layout.empty(symbols // window, count, self.states),
            betas=layout.empty(count, self.states),
            terms=layout.empty(count, branches + 2 * self.states),
            weights=layout.empty(symbols, count, labels),
            products=np.ascontiguousarray(self._products[..., 1 : 1 + lags, None], np.complex64).view(np.float32),
            correlations=layout.empty(symbols, count, lags, 2),
            evidence=layout.empty(count),
        )

    def set_prior(self, prior: Array) -> None:
        """`prior` is the block's ratios, (symbols, bits a symbol, 16)."""
        self._prior = prior
        _label_priors(prior, self._axes.positions, self._log_priors)

    def set_likelihood(self, matched: Array, lags: Array) -> None:
        """`matched` is h, (symbols, 2, 16), and `lags` is complex, (16, memory + 1). Real axes use their real parts."""
        _label_metrics(self._axes.levels, matched, self._log_priors, self._buffers.label_metrics)
        both_sides = np.concatenate([lags[:, :1], 2 * lags[:, 1:]], axis=1)
        self._buffers.branch_metrics[...] = -np.einsum("abl,fl->abf", self._products.conj(), both_sides).real

    def wrap_around(self, warm_up: int) -> None:
        """α and β start flat, `warm_up` steps round the circle."""
        self._buffers.alphas[0], self._buffers.betas[...] = 0, 0
        self._sweep(self._buffers, warm_up)

    def sum_every_start(self) -> None:
        """Exact: one sweep for each state in which the circle can start and end. The block must fit one window."""
        buffers = self._buffers
        total, best = np.zeros(buffers.weights.shape), np.full((len(buffers.betas), 1, LANES), -np.inf)
        for state in range(self.states):
            for metrics in (buffers.alphas[0], buffers.betas):
                metrics[...], metrics[:, state] = -1e30, 0
            self._sweep(buffers, 0)
            evidence = (buffers.evidence.astype(float) + buffers.alphas[-1, :, state])[:, None]
            best, previous = np.maximum(best, evidence), best
            share = np.exp(evidence - best) / buffers.weights.sum(axis=2, keepdims=True, dtype=float)
            total = total * np.exp(previous - best) + share * buffers.weights
        buffers.weights[...] = np.maximum(total * 1e20, 1e-20)

    def write_moments(self, means: Array) -> Array:
        """Write the posterior means (symbols, 2, 16). Returns the posterior covariance's lags, (16, memory + 1)."""
        buffers = self._buffers
        lags = layout.empty(1 + buffers.correlations.shape[2], 2)
        _moments(self._axes.levels, buffers.weights, buffers.correlations, means, lags)
        return layout.from_complex_lanes(lags).astype(complex)

    def write_extrinsics(self, out: Array) -> None:
        """Write ratios shaped like the prior. This spoils the posterior."""
        _extrinsics(self._buffers.weights, self._prior, self._axes.positions, out)


@kernel
def _label_priors(prior: Array, positions: Array, out: Array) -> None:
    for n in range(len(out)):
        for axis in range(len(positions)):
            log_priors(out[n, axis], prior[n], 0, positions[axis], positions.shape[1])


@kernel
def _label_metrics(levels: Array, matched: Array, priors: Array, out: Array) -> None:
    for n in range(len(out)):
        for axis in range(len(levels)):
            h = on_axis(load_complex(matched, n), axis) * 2
            for label in range(levels.shape[1]):
                store(
                    out[n, axis], label, load(priors[n, axis], label) + (conjugate(level(levels[axis], label)) * h).real
                )


@kernel
def _extrinsics(weights: Array, prior: Array, positions: Array, out: Array) -> None:
    for n in range(len(out)):
        for axis in range(len(positions)):
            write_extrinsics(weights[n, axis], prior[n], 0, positions[axis], positions.shape[1], out[n])


@kernel
def _moments(levels: Array, weights: Array, correlations: Array, means: Array, lags: Array) -> None:
    """Two axes add their real correlations, and have no imaginary ones."""
    length, axes, labels = weights.shape[:3]
    variances = empty_sum()
    for n in range(length):
        symbol, variance = rectangular(0, 0), splat(0)
        for axis in range(axes):
            total, mean, spread = splat(0), rectangular(0, 0), splat(0)
            for label in range(labels):
                total += load(weights[n, axis], label)
                mean += level(levels[axis], label) * load(weights[n, axis], label)
            mean /= total
            for label in range(labels):
                spread += energy(level(levels[axis], label) - mean) * load(weights[n, axis], label)
            for lag in range(len(lags) - 1):
                store(correlations[n, axis], lag, load_complex(correlations[n, axis], lag) / total)
            symbol, variance = add_axis(symbol, mean, axis), variance + spread / total
        store(means, n, symbol)
        variances = add_term(variances, variance, n)
    store(lags, 0, rectangular(sum_of(variances) / length, 0))
    for lag in range(1, len(lags)):
        real, imag = empty_sum(), empty_sum()
        for n in range(length):
            term = -load_complex(means, n) * conjugate(load_complex(means, n - lag if n >= lag else n - lag + length))
            for axis in range(axes):
                term += load_complex(correlations[n, axis], lag - 1)
            real, imag = add_term(real, term.real, n), add_term(imag, term.imag, n)
        store(lags, lag, rectangular(sum_of(real), sum_of(imag) if axes == 1 else splat(0)) / length)
