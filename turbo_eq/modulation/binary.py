"""The denoiser and the demapper where each real axis carries one bit, as in BPSK and QPSK.

Their arguments are those of the general kernels. An axis with levels a₀ and a₁ gives q the likelihood ratio
P(1)/P(0) = exp((a₁ − a₀)(2q − a₀ − a₁)/τ), so its logarithm is a straight line in q.
"""

import functools
import math

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import Kernel, inline, kernel
from turbo_eq.lanes.maths import clip, power_of_two
from turbo_eq.lanes.primitives import load, splat, store, where
from turbo_eq.lanes.soft import LLR_LIMIT
from turbo_eq.lanes.vector import Lanes

_LIMIT = LLR_LIMIT / math.log(2)
_RUN = 128  # terms that are added up plainly; see `empty_sum`

Axis = tuple[Lanes, Lanes, Lanes, int]
"""a₀; a₁ − a₀; the point halfway; and the place of its bit in a symbol."""


@inline
def _axis(levels: Array, positions: Array, axis: int) -> Axis:
    zero, one = splat(levels[axis, 0, 0]), splat(levels[axis, 1, 0])
    return zero, one - zero, 0.5 * (zero + one), positions[axis, 0]


@inline
def _slope(axis: Axis, spread: Lanes) -> Lanes:
    return axis[1] * (2 / math.log(2)) / spread


@inline
def _ratio(axis: Axis, slope: Lanes, q: Lanes) -> Lanes:
    return power_of_two(clip((q - axis[2]) * slope, -_LIMIT, _LIMIT))


@inline
def _moments(axis: Axis, slope: Lanes, q: Lanes, ratio: Lanes, observed: bool) -> tuple[Lanes, Lanes]:
    """The posterior mean, and the variance over (a₁ − a₀)².

    The posterior ratio stays within e^±80, and a q that contradicts the prior keeps the room to overturn it.
    """
    if observed:
        lowest = where(ratio > 1, -2 * _LIMIT, -_LIMIT)
        ratio *= power_of_two(clip((q - axis[2]) * slope, lowest, lowest + 3 * _LIMIT))
    chance_of_zero = 1 / (1 + ratio)
    chance_of_one = ratio * chance_of_zero
    return axis[0] + axis[1] * chance_of_one, chance_of_one * chance_of_zero


@functools.cache
def denoiser(axes: int, observed: bool, with_means: bool, with_misfit: bool) -> Kernel:
    """For one spread and one variance in each row."""

    @kernel
    def denoise_bits(
        levels: Array, positions: Array, estimate: Array, spread: Array, prior: Array, means: Array, variances: Array
    ) -> None:
        real, imag, length = _axis(levels, positions, 0), _axis(levels, positions, axes - 1), means.shape[1]
        for row in range(len(means)):
            slopes, total = (_slope(real, load(spread, row)), _slope(imag, load(spread, row))), splat(0)
            for first in range(row * length, (row + 1) * length, _RUN):
                of_real = of_imag = misses = splat(0)
                for i in range(first, min(first + _RUN, (row + 1) * length)):
                    q = load(estimate, 2 * i)
                    x, variance = _moments(real, slopes[0], q, load(prior, axes * i + real[3]), observed)
                    of_real, misses, y = of_real + variance, misses + (q - x) * (q - x), splat(0)
                    if axes == 2:
                        q = load(estimate, 2 * i + 1)
                        y, variance = _moments(imag, slopes[1], q, load(prior, axes * i + imag[3]), observed)
                        of_imag, misses = of_imag + variance, misses + (q - y) * (q - y)
                    if with_means:
                        store(means, 2 * i, x)
                        store(means, 2 * i + 1, y)
                total += real[1] * real[1] * of_real + imag[1] * imag[1] * of_imag
                if with_misfit:
                    total += misses
            store(variances, row, total / length)

    return denoise_bits


@functools.cache
def demapper(axes: int) -> Kernel:
    @kernel
    def demap_bits(levels: Array, positions: Array, estimate: Array, spread: Array, _prior: Array, out: Array) -> None:
        real, imag, length = _axis(levels, positions, 0), _axis(levels, positions, axes - 1), estimate.shape[1]
        group = length // spread.shape[1]  # the symbols that share a spread
        for index in range(len(spread) * spread.shape[1]):
            slopes = _slope(real, load(spread, index)), _slope(imag, load(spread, index))
            for i in range(index * group, (index + 1) * group):
                store(out, axes * i + real[3], _ratio(real, slopes[0], load(estimate, 2 * i)))
                if axes == 2:
                    store(out, axes * i + imag[3], _ratio(imag, slopes[1], load(estimate, 2 * i + 1)))

    return demap_bits
