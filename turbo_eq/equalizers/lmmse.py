"""The frequency-domain LMMSE equalizer with soft cancellation (Tüchler and Hagenauer, 2001)."""

from dataclasses import dataclass

from turbo_eq.equalizers.linear.estimator import LinearEstimator
from turbo_eq.equalizers.protocol.lanes import LaneEqualizer, Setup
from turbo_eq.equalizers.protocol.options import Equalizer
from turbo_eq.inputs.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Lmmse(Equalizer):
    """Cancels the interference that the priors predict, and filters the rest by its average variance.

    >>> from turbo_eq import Constellation
    >>> Lmmse().equalize([0.5 + 0.25j], [1], 0.5, Constellation.qam(4)).round(3)
    array([2.828, 1.414])
    """

    name = "lmmse"
    summary = "linear MMSE with soft cancellation: the usual baseline"

    def lane_equalizer(self, setup: Setup) -> LaneEqualizer:
        return _LaneLmmse(setup)


class _LaneLmmse(LinearEstimator):
    def refine(self, prior: Array) -> None:
        self.take_prior(prior)
        self.filter()
