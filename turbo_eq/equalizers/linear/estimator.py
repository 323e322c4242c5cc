"""The LMMSE step with soft cancellation, which `lmmse`, `mmse`, `dfe`, `ep` and the output of `ut-amp` share.

Given symbols with means m and one variance v for each row, it returns for each symbol an unbiased estimate q and the
variance τ of its error, neither of which depends on that symbol's own mean:

    u = Aᴴ (A diag(v) Aᴴ + σ²)⁻¹ (y − Am),   ξ = the row's average of diag(Aᴴ (…)⁻¹ A),   q = m + u/ξ,   τ = 1/ξ − v.
"""

import numpy as np

from turbo_eq.equalizers.linear.cholesky import BinSolver
from turbo_eq.equalizers.linear.modes import Modes
from turbo_eq.equalizers.linear.spectrum import Spectrum
from turbo_eq.equalizers.protocol.lanes import TINY, Observation, Setup, SymbolEstimator
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import inline, kernel
from turbo_eq.lanes.maths import add_term, clip, empty_sum, sum_of
from turbo_eq.lanes.primitives import load, load_complex, maximum, minimum, store
from turbo_eq.lanes.vector import Lanes
from turbo_eq.modulation import kernels

MOST_VARIANCE = 0.95  # of τ: a denoiser that seems to gain nothing would ask for an infinite or negative variance


class LinearEstimator(SymbolEstimator):
    """A `SymbolEstimator` with the LMMSE step. Each sender has its own variance."""

    def __init__(self, setup: Setup, *, calibrate: bool = False) -> None:
        super().__init__(setup)
        self.spectrum = Modes(setup) if setup.senders == 1 else Spectrum(setup)
        self._solver = BinSolver(setup) if setup.senders > 1 else None
        self._calibrates = calibrate
        self._misfit, self._interference = layout.full(np.inf, 2, setup.rows)

    def observe(self, observation: Observation) -> None:
        self.spectrum.observe(observation)
        if self._calibrates and isinstance(self.spectrum, Modes):
            _interference(self.spectrum.power, self._interference)

    def calibrate(self, prior: Array) -> None:
        """Raise τ to the error of q that the denoiser finds, which is larger where wrong priors pass for right ones.

        The rise is at most the interference that wholly unknown neighbours would cause, and so nothing on one tap.
        """
        if self._calibrates:
            kernels.misfit(self.axes, self.estimate, self.spread, prior, self._misfit)
            _raise_spread(self._misfit, self.setup.variance_scale, self._interference, self.spread)

    def filter(self) -> None:
        """Take m from `estimate` and v from `variance`; write q to `estimate` and τ to `spread`."""
        spectrum, scale = self.spectrum, self.setup.variance_scale
        spectrum.fft.forward(self.estimate)
        if isinstance(spectrum, Modes):
            channel = spectrum.power, spectrum.matched, spectrum.noise_variance
            _filter_one_sender(*channel, scale, self.variance, self.estimate, self.spread)
        elif self._solver:
            self._solver.filter(spectrum, scale, self.variance, self.estimate, self.spread, 1 / self.setup.symbols)
        spectrum.fft.inverse(self.estimate)


@kernel
def _filter_one_sender(
    power: Array, matched: Array, noise_variance: Array, scale: float, variance: Array, spectra: Array, spread: Array
) -> None:
    bins = power.shape[1]
    for block in range(len(power)):
        v, noise, x = scale * load(variance, block), load(noise_variance, block), spectra[block]
        gains, leaks = empty_sum(), empty_sum()
        for k in range(bins):
            weight = 1 / (v * load(power[block], k) + noise)
            gains, leaks = add_term(gains, load(power[block], k) * weight, k), add_term(leaks, noise * weight, k)
        gain = maximum(sum_of(gains), TINY)  # bins · ξ
        store(spread, block, sum_of(leaks) / gain)  # 1/ξ − v, without the subtraction that fails at high SNR
        for k in range(bins):
            strength, mean = load(power[block], k), load_complex(x, k)
            weight = 1 / ((v * strength + noise) * gain)
            store(x, k, mean * (1 / bins) + (load_complex(matched[block], k) - strength * mean) * weight)


@inline
def divided_out(mean_variance: Lanes, spread: Lanes, scale: float) -> tuple[Lanes, Lanes, Lanes]:
    """Divide a denoiser's input (q, τ) out of its output (x, τx): 1/v = 1/τx − 1/τ and m/v = x/τx − q/τ.

    Returns a, b and v, where m = a x − b q.
    """
    share = minimum(scale * mean_variance / spread, MOST_VARIANCE)
    boost = 1 / (1 - share)
    return boost, share * boost, share * spread * boost / scale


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
