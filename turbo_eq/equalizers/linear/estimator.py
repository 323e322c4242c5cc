"""The LMMSE step with soft cancellation, which `lmmse`, `mmse`, `dfe`, `ep` and the output of `ut-amp` share.

Given symbols with means m and one variance v for each row, it returns for each symbol an unbiased estimate q and the
variance τ of its error, neither of which depends on that symbol's own mean:

    u = Aᴴ (A diag(v) Aᴴ + σ²)⁻¹ (y − Am),   ξ = the row's average of diag(Aᴴ (…)⁻¹ A),   q = m + u/ξ,   τ = 1/ξ − v.
"""

from turbo_eq.equalizers.linear.cholesky import BinSolver
from turbo_eq.equalizers.linear.modes import Modes
from turbo_eq.equalizers.linear.spectrum import Spectrum
from turbo_eq.equalizers.protocol.lanes import TINY, Observation, Setup, SymbolEstimator
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import kernel
from turbo_eq.lanes.maths import add_term, empty_sum, sum_of
from turbo_eq.lanes.primitives import load, load_complex, maximum, store


class LinearEstimator(SymbolEstimator):
    """A `SymbolEstimator` with the LMMSE step. Each sender has its own variance."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.spectrum = Modes(setup) if setup.senders == 1 else Spectrum(setup)
        self._solver = BinSolver(setup) if setup.senders > 1 else None

    def observe(self, observation: Observation) -> None:
        self.spectrum.observe(observation)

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
