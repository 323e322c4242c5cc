"""Expectation propagation in the frequency domain, also known as VAMP or OAMP (Şahin and others, 2018)."""

from dataclasses import dataclass

from turbo_eq.equalizers.linear.estimator import LinearEstimator
from turbo_eq.equalizers.protocol.lanes import LaneEqualizer, Setup
from turbo_eq.equalizers.protocol.options import Equalizer
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import kernel
from turbo_eq.lanes.primitives import load, load_complex, minimum, store
from turbo_eq.modulation import kernels

MOST_VARIANCE = 0.95  # of τ: a denoiser that seems to gain nothing would ask for an infinite or negative variance


@dataclass(frozen=True, kw_only=True)
class Ep(Equalizer):
    """`inner` LMMSE steps a turbo iteration. The first starts from the prior; each later one from the denoiser's
    output with its input divided out, of which it takes the share `damping` and keeps the rest of the old message.
    """

    name = "ep"
    summary = "expectation propagation: LMMSE and the denoiser in turn"

    inner: int = 4
    damping: float = 0.5

    def lane_equalizer(self, setup: Setup) -> LaneEqualizer:
        return LaneEp(setup, self.inner, self.damping)


class LaneEp(LinearEstimator):
    def __init__(self, setup: Setup, inner: int, damping: float) -> None:
        super().__init__(setup)
        self._inner, self._damping = inner, damping
        self.message = layout.empty(setup.rows, setup.symbols, 2)
        self._mean = layout.empty(setup.rows, setup.symbols, 2)
        self._mean_variance = layout.empty(setup.rows, 1)

    def refine(self, prior: Array) -> None:
        self.take_prior(prior)
        self.message[...] = self.estimate
        self.filter()
        for _ in range(self._inner - 1):
            self.step(prior, self._damping)

    def step(self, prior: Array, damping: float) -> None:
        kernels.denoise(self.axes, self.estimate, self.spread, prior, self._mean, self._mean_variance)
        posterior = self._mean, self._mean_variance, self.setup.variance_scale
        _divide_out(*posterior, damping, self.estimate, self.spread, self.message, self.variance)
        self.filter()


@kernel
def _divide_out(
    mean: Array,
    mean_variance: Array,
    scale: float,
    damping: float,
    estimate: Array,
    spread: Array,
    message: Array,
    variance: Array,
) -> None:
    """1/v = 1/τx − 1/τ and m/v = x/τx − q/τ. Damped, m goes to `message` and `estimate`, and v to `variance`."""
    for row in range(len(mean)):
        share = minimum(scale * load(mean_variance, row) / load(spread, row), MOST_VARIANCE)  # τx/τ
        boost = 1 / (1 - share)
        new_variance = share * load(spread, row) * boost / scale
        store(variance, row, damping * new_variance + (1 - damping) * load(variance, row))
        for i in range(mean.shape[1]):
            new = (load_complex(mean[row], i) - share * load_complex(estimate[row], i)) * boost
            damped = damping * new + (1 - damping) * load_complex(message[row], i)
            store(message[row], i, damped)
            store(estimate[row], i, damped)
