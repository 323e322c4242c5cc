"""The reference link `ofdm`: the same code, channel and prefix, with the symbols on subcarriers."""

from dataclasses import dataclass

import numpy as np

from turbo_eq.equalizers.linear.cholesky import BinSolver
from turbo_eq.equalizers.linear.spectrum import Spectrum
from turbo_eq.equalizers.protocol.lanes import LaneEqualizer, Observation, Setup, SymbolEstimator
from turbo_eq.equalizers.protocol.options import Equalizer
from turbo_eq.inputs.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Ofdm(Equalizer):
    """Symbol k rides on bin k of the unitary DFT. With one sender the detector is exact; with several it is LMMSE with
    soft cancellation on each subcarrier.
    """

    name = "ofdm"
    summary = "reference link: the same symbols on subcarriers"

    @property
    def widely_linear(self) -> bool:
        """The inverse DFT makes the samples complex, whatever the symbols."""
        return False

    def lane_equalizer(self, setup: Setup) -> LaneEqualizer:
        return _LaneOfdm(setup)


class _LaneOfdm(SymbolEstimator):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, spread_for_each_symbol=True)
        self._spectrum, self._solver = Spectrum(setup), BinSolver(setup)
        self._natural_order = np.argsort(self._spectrum.fft.bins)
        self._current = False

    def observe(self, observation: Observation) -> None:
        spectrum = self._spectrum
        spectrum.observe(observation)
        spectrum.response[...] = np.take(spectrum.response, self._natural_order, axis=-3)
        spectrum.received[...] = np.take(spectrum.received, self._natural_order, axis=-3) * self.setup.symbols**-0.5
        self._current = False

    def refine(self, prior: Array) -> None:
        if self.setup.senders > 1:
            self.take_prior(prior)
        elif self._current:
            return
        else:  # with nothing to cancel, any mean and variance give q = y/H and τ = σ²/|H|²
            self.estimate.fill(0)
            self.variance.fill(0)
        self._solver.filter(self._spectrum, 1.0, self.variance, self.estimate, self.spread, 1.0)
        self._current = True
