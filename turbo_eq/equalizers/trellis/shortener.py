"""The linear side of `cs-ep`, bin by bin: the filter that shortens the channel for the trellis.

Spectra are (blocks, bins, 2, 16), and lags (blocks, memory + 1, 2, 16). `phases` (bins, memory + 1, 2) holds exp(−jωl).
`power` and `matched` are λ and Λᴴr over σ².
"""

import functools
from typing import NamedTuple

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import Kernel, inline, kernel
from turbo_eq.lanes.primitives import load, load_complex, maximum, scratch, splat, store
from turbo_eq.lanes.vector import Lanes

_RUN = 128  # a long sum is kept in two levels, the lower of this many terms


class BinKernels(NamedTuple):
    covariance: Kernel
    to_trellis: Kernel
    from_trellis: Kernel


@inline
def _in_bin(lags: Array, phases: Array, k: int, memory: int, planar: bool) -> Lanes:
    """The eigenvalue of a banded matrix in bin k."""
    half = splat(-0.0)
    for lag in range(1, memory + 1):
        half += load(lags, 2 * lag) * phases[k, lag, 0]
        if planar:
            half -= load(lags, 2 * lag + 1) * phases[k, lag, 1]
    return load(lags, 0) + 2 * half


@inline
def _precision_in_bin(lags: Array, phases: Array, k: int, memory: int, planar: bool) -> Lanes:
    """`_in_bin` for a matrix that is positive but for rounding."""
    return maximum(_in_bin(lags, phases, k, memory, planar), 1e-5 * load(lags, 0))


@functools.cache
def bin_kernels(memory: int, planar: bool) -> BinKernels:
    """Unless the trellis is `planar`, lags are real."""
    rows = 2 * (memory + 1)

    @kernel
    def posterior_covariance(power: Array, heard: Array, phases: Array, lags: Array, gain: Array) -> None:
        """The first lags of the filter's posterior covariance 1/(λ/σ² + G), and the mean of its product with λ/σ²."""
        recent, settled, bins = scratch(rows), scratch(rows), power.shape[1]
        for block in range(len(power)):
            for row in range(rows):
                store(settled, row, splat(0))
            for first in range(0, bins, _RUN):
                for row in range(rows):
                    store(recent, row, splat(0))
                for k in range(first, min(first + _RUN, bins)):
                    strength = load(power[block], k)
                    variance = 1 / (strength + _precision_in_bin(heard[block], phases, k, memory, planar))
                    store(recent, 0, load(recent, 0) + variance)
                    store(recent, 1, load(recent, 1) + variance * strength)  # lag 0 is real, so its second row is free
                    for lag in range(1, memory + 1):
                        store(recent, 2 * lag, load(recent, 2 * lag) + variance * phases[k, lag, 0])
                        if planar:
                            store(recent, 2 * lag + 1, load(recent, 2 * lag + 1) - variance * phases[k, lag, 1])
                for row in range(rows):
                    store(settled, row, load(settled, row) + load(recent, row))
            store(gain, block, load(settled, 1) / bins)
            store(settled, 1, splat(0))
            for row in range(rows):
                store(lags[block], row, load(settled, row) / bins)

    @kernel
    def to_trellis(
        power: Array, matched: Array, means: Array, heard: Array, said: Array, phases: Array, sent: Array, out: Array
    ) -> None:
        """h = G_said μ + G_heard (μ − m), where m is the mean that was heard and μ the posterior's."""
        bins = power.shape[1]
        for block in range(len(power)):
            for k in range(bins):
                i, precision = block * bins + k, _precision_in_bin(heard[block], phases, k, memory, planar)
                mean, strength = load_complex(means, i), load(power, i)
                shift = (load_complex(matched, i) - strength * mean) * (1 / (strength + precision))
                h = _in_bin(said[block], phases, k, memory, planar) * (mean + shift) + precision * shift
                store(sent, i, h)
                store(out, i, h * (1 / bins))

    @kernel
    def from_trellis(
        posterior: Array, sent: Array, heard: Array, said: Array, phases: Array, damping: float, means: Array
    ) -> None:
        """m = x + G_heard⁻¹ (G_said x − h), where x is the trellis's posterior mean."""
        bins = means.shape[1]
        for block in range(len(means)):
            for k in range(bins):
                i, variance = block * bins + k, 1 / _precision_in_bin(heard[block], phases, k, memory, planar)
                x = load_complex(posterior, i)
                new = x + (_in_bin(said[block], phases, k, memory, planar) * x - load_complex(sent, i)) * variance
                store(means, i, damping * new + (1 - damping) * load_complex(means, i))

    return BinKernels(posterior_covariance, to_trellis, from_trellis)
