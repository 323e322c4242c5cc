"""The step of expectation propagation, and the calibration of its variance, for `ep` and the output of `ut-amp`."""

import functools

import numpy as np

from turbo_eq.equalizers.linear.estimator import LinearEstimator
from turbo_eq.equalizers.linear.modes import Modes
from turbo_eq.equalizers.protocol.lanes import TINY, Observation, Setup
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import Kernel, kernel
from turbo_eq.lanes.maths import add_term, clip, empty_sum, sum_of
from turbo_eq.lanes.primitives import load, load_complex, maximum, minimum, store
from turbo_eq.modulation import kernels

MOST_VARIANCE = 0.95  # of τ: a denoiser that seems to gain nothing would ask for an infinite or negative variance


class Propagator(LinearEstimator):
    """`message` and `variance` are the m and v that the last LMMSE step started from."""

    def __init__(self, setup: Setup, *, calibrate: bool) -> None:
        super().__init__(setup)
        self.message = layout.empty(setup.rows, setup.symbols, 2)
        self._mean = layout.empty(setup.rows, setup.symbols, 2)
        self._mean_variance = layout.empty(setup.rows, 1)
        self._calibrates = calibrate
        self._misfit, self._interference = layout.full(np.inf, 2, setup.rows, 1)

    def observe(self, observation: Observation) -> None:
        super().observe(observation)
        if self._calibrates and isinstance(self.spectrum, Modes):
            _interference(self.spectrum.power, self._interference)

    def step(self, q: Array, tau: Array, prior: Array, *, damping: float | None, last: bool) -> None:
        """Denoise (q, τ), divide that input out again, and filter. With `damping`, part of the old message stays."""
        mean = self._mean if q is self.estimate else self.estimate
        kernels.denoise(self.axes, q, tau, prior, mean, self._mean_variance)
        messages = self.message, self.estimate, self.variance
        scale = self.setup.variance_scale
        _divide_out(damping is not None, not last)(mean, self._mean_variance, q, tau, scale, damping or 1.0, *messages)
        self.filter()

    def calibrate(self, prior: Array) -> None:
        """Raise τ to the error of q that the denoiser finds, which is larger where wrong priors pass for right ones.

        The rise is at most the interference that wholly unknown neighbours would cause, and so nothing on one tap.
        """
        if self._calibrates:
            kernels.misfit(self.axes, self.estimate, self.spread, prior, self._misfit)
            _raise_spread(self._misfit, self.setup.variance_scale, self._interference, self.spread)


@functools.cache
def _divide_out(damped: bool, kept: bool) -> Kernel:
    @kernel
    def divide_out(
        x: Array,
        tau_x: Array,
        q: Array,
        tau: Array,
        scale: float,
        damping: float,
        message: Array,
        out: Array,
        variance: Array,
    ) -> None:
        """1/v = 1/τx − 1/τ and m/v = x/τx − q/τ. m goes to `out`, and to `message` if that is `kept`."""
        for row in range(len(x)):
            share = minimum(scale * load(tau_x, row) / load(tau, row), MOST_VARIANCE)  # τx/τ
            boost = 1 / (1 - share)
            v = minimum(load(tau_x, row), MOST_VARIANCE / scale * load(tau, row)) * boost
            store(variance, row, damping * v + (1 - damping) * load(variance, row) if damped else v)
            for i in range(row * x.shape[1], (row + 1) * x.shape[1]):
                m = (load_complex(x, i) - share * load_complex(q, i)) * boost
                if damped:
                    m = damping * m + (1 - damping) * load_complex(message, i)
                if kept:
                    store(message, i, m)
                store(out, i, m)

    return divide_out


@kernel
def _interference(power: Array, out: Array) -> None:
    """The power of the intersymbol interference after a matched filter: the variance of λ over its squared mean."""
    bins = power.shape[1]
    for block in range(len(power)):
        totals, squares = empty_sum(), empty_sum()
        for k in range(bins):
            totals = add_term(totals, load(power[block], k), k)
        inverse_mean = bins / maximum(sum_of(totals), TINY)
        for k in range(bins):
            deviation = load(power[block], k) * inverse_mean - 1
            squares = add_term(squares, deviation * deviation, k)
        store(out, block, sum_of(squares) / bins)


@kernel
def _raise_spread(misfit: Array, scale: float, interference: Array, spread: Array) -> None:
    for row in range(len(misfit)):
        claimed = load(spread, row)
        store(spread, row, clip(scale * load(misfit, row), claimed, claimed + scale * load(interference, row)))
