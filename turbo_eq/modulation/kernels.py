"""The mapper, the denoiser and the demapper on lanes.

Shapes, with a row for each block: symbols and their estimates are (rows, n, 2, 16), soft bits (rows, n, bits, 16) or
the same flattened, and variances (rows, 1, 16) for one a row or (rows, n, 16) for one a symbol. An estimate q with
`spread` τ gives the point a the likelihood exp(−|q − a|²/τ).
"""

import functools
from typing import Literal

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import Kernel, inline, kernel
from turbo_eq.lanes.maths import add_term, empty_sum, energy, sum_of
from turbo_eq.lanes.primitives import load, load_complex, rectangular, scratch, splat, store, unpack, where
from turbo_eq.lanes.vector import LANES, ComplexLanes, Lanes
from turbo_eq.modulation import binary
from turbo_eq.modulation.axes import Axes
from turbo_eq.modulation.weights import exponentiate, log_priors, times_priors, write_extrinsics


def map_words(axes: Axes, words: Array, symbols: Array) -> None:
    """Write the symbol for each group of words."""
    _mapper(*axes.form)(axes.levels, axes.positions, words, symbols.reshape(-1, 2, LANES))


def denoise(axes: Axes, estimate: Array, spread: Array, prior: Array, mean: Array, variance: Array) -> None:
    """Write each symbol's posterior mean, and its variance or each row's average. `mean` may be `estimate`."""
    work = _denoiser(axes.form, variance.shape[1] > 1 or spread.shape[1] > 1, "posterior")
    work(axes.levels, axes.positions, estimate, spread, prior.reshape(-1, LANES), mean, variance)


def prior_moments(axes: Axes, prior: Array, mean: Array, variance: Array) -> None:
    """`denoise` with nothing observed."""
    work = _denoiser(axes.form, variance.shape[1] > 1, "prior")
    work(axes.levels, axes.positions, mean, variance, prior.reshape(-1, LANES), mean, variance)


def prior_variance(axes: Axes, prior: Array, like: Array, variance: Array) -> None:
    """Write each row's mean variance under the prior. `like` has the shape of the symbols, and is left alone."""
    work = _denoiser(axes.form, False, "prior variance")
    work(axes.levels, axes.positions, like, variance, prior.reshape(-1, LANES), like, variance)


def misfit(axes: Axes, estimate: Array, spread: Array, prior: Array, out: Array) -> None:
    """Write each row's mean of |q − x|² under the posterior. Only the real part counts if the points are real."""
    work = _denoiser(axes.form, False, "misfit")
    work(axes.levels, axes.positions, estimate, spread, prior.reshape(-1, LANES), estimate, out)


def demap(axes: Axes, estimate: Array, spread: Array, prior: Array, extrinsic: Array) -> None:
    """Write each bit's extrinsic ratio, which uses the priors of the symbol's other bits but not its own."""
    soft = prior.reshape(-1, LANES), extrinsic.reshape(-1, LANES)
    _demapper(*axes.form)(axes.levels, axes.positions, estimate, spread, *soft)


@inline
def level(levels: Array, label: int) -> ComplexLanes:
    return rectangular(levels[label, 0], levels[label, 1])


@inline
def on_axis(value: ComplexLanes, axis: int) -> ComplexLanes:
    """`value` as an axis sees it: the second axis takes the imaginary part for its real one."""
    return rectangular(value.imag, 0) if axis else value


@inline
def add_axis(symbol: ComplexLanes, value: ComplexLanes, axis: int) -> ComplexLanes:
    return rectangular(symbol.real, value.real) if axis else value


@inline
def _add_likelihoods(weights: Array, levels: Array, bits: int, planar: bool, q: ComplexLanes, precision: Lanes) -> None:
    """Add −|q − a|²/τ, less the term in |q|² that all levels share and that would swamp the rest for a wild q."""
    for label in range(1 << bits):
        a = level(levels, label)
        closeness = a.real * (q.real + q.real - a.real)
        if planar:
            closeness += a.imag * (q.imag + q.imag - a.imag)
        store(weights, label, load(weights, label) + closeness * precision)


@inline
def _weigh(
    weights: Array,
    levels: Array,
    bits: int,
    planar: bool,
    observed: bool,
    q: ComplexLanes,
    precision: Lanes,
    prior: Array,
    first: int,
    positions: Array,
) -> None:
    """Each level's posterior weight. The priors of two bits fit float32's range as they are; more need logs."""
    if bits > 2:
        log_priors(weights, prior, first, positions, bits)
    else:
        for label in range(1 << bits):
            store(weights, label, splat(0))
    if observed:
        _add_likelihoods(weights, levels, bits, planar, q, precision)
    if bits > 2:
        exponentiate(weights, bits, 40.0, 100.0)  # deeper than a prior and an extrinsic together
    else:
        exponentiate(weights, bits, 84.0, 90.0)  # deeper than both priors, which then leave a normal number
        times_priors(weights, prior, first, positions, bits)


@inline
def _moments(weights: Array, levels: Array, bits: int, planar: bool) -> tuple[ComplexLanes, Lanes]:
    total, mean, variance = splat(0), rectangular(0, 0), splat(0)
    for label in range(1 << bits):
        total += load(weights, label)
        mean += level(levels, label) * load(weights, label)
    scale = 1 / total
    mean = mean * scale if planar else rectangular(mean.real * scale, 0)
    for label in range(1 << bits):  # a second pass: E|x|² − |mean|² would lose a small variance
        miss = level(levels, label) - mean
        variance += load(weights, label) * (energy(miss) if planar else miss.real * miss.real)
    return mean, variance * scale


@functools.cache
def _mapper(axes: int, bits: int, _planar: bool) -> Kernel:
    rows = 2 << bits

    @kernel
    def map_symbols(levels: Array, positions: Array, words: Array, symbols: Array) -> None:
        left = scratch(rows)  # each bit rules out half of the levels that are left
        for i in range(len(symbols)):
            symbol = rectangular(0, 0)
            for axis in range(axes):
                for label in range(1 << bits):
                    store(left, label, level(levels[axis], label))
                for bit in range(bits):
                    is_one, half = unpack(words[i * axes * bits + positions[axis, bit]]), 1 << (bits - 1 - bit)
                    for label in range(half):
                        store(left, label, where(is_one, load_complex(left, label + half), load_complex(left, label)))
                symbol = add_axis(symbol, load_complex(left, 0), axis)
            store(symbols, i, symbol)

    return map_symbols


@functools.cache
def _denoiser(
    form: tuple[int, int, bool], by_symbol: bool, job: Literal["posterior", "prior", "prior variance", "misfit"]
) -> Kernel:
    observed, with_means, with_misfit = job in ("posterior", "misfit"), job in ("posterior", "prior"), job == "misfit"
    axes, bits, planar = form
    labels = 1 << bits
    if bits == 1 and not planar and not by_symbol:
        return binary.denoiser(axes, observed, with_means, with_misfit)

    @kernel
    def denoise_symbols(
        levels: Array, positions: Array, estimate: Array, spread: Array, prior: Array, means: Array, variances: Array
    ) -> None:
        weights, length = scratch(labels), means.shape[1]
        for row in range(len(means)):
            sums, precision = empty_sum(), 1 / load(spread[row], 0)
            for i in range(row * length, (row + 1) * length):
                if observed and by_symbol and spread.shape[1] > 1:
                    precision = 1 / load(spread, i)
                symbol, variance, first = rectangular(0, 0), splat(0), i * axes * bits
                for axis in range(axes):
                    q = on_axis(load_complex(estimate, i), axis)
                    _weigh(weights, levels[axis], bits, planar, observed, q, precision, prior, first, positions[axis])
                    mean, axis_variance = _moments(weights, levels[axis], bits, planar)
                    symbol, variance = add_axis(symbol, mean, axis), variance + axis_variance
                    if with_misfit:
                        variance += energy(q - mean) if planar else (q - mean).real * (q - mean).real
                if with_means:
                    store(means, i, symbol)
                sums = add_term(sums, variance, i - row * length)
                if by_symbol and variances.shape[1] > 1:
                    store(variances, i, variance)
            if variances.shape[1] == 1:
                store(variances, row, sum_of(sums) / length)

    return denoise_symbols


@functools.cache
def _demapper(axes: int, bits: int, planar: bool) -> Kernel:
    labels = 1 << bits
    if bits == 1 and not planar:
        return binary.demapper(axes)

    @kernel
    def demap_symbols(
        levels: Array, positions: Array, estimate: Array, spread: Array, prior: Array, out: Array
    ) -> None:
        weights, length = scratch(labels), estimate.shape[1]
        for row in range(len(estimate)):
            precision = 1 / load(spread[row], 0)
            for i in range(row * length, (row + 1) * length):
                if spread.shape[1] > 1:
                    precision = 1 / load(spread, i)
                for axis in range(axes):
                    q, first = on_axis(load_complex(estimate, i), axis), i * axes * bits
                    _weigh(weights, levels[axis], bits, planar, True, q, precision, prior, first, positions[axis])
                    write_extrinsics(weights, prior, first, positions[axis], bits, out)

    return demap_symbols
