"""Expectation propagation in the frequency domain, also known as VAMP or OAMP (Şahin and others, 2018)."""

from dataclasses import dataclass

from turbo_eq.equalizers.linear.estimator import LinearEstimator, divided_out
from turbo_eq.equalizers.protocol.lanes import LaneEqualizer, Setup
from turbo_eq.equalizers.protocol.options import Equalizer
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import kernel
from turbo_eq.lanes.primitives import load, load_complex, store
from turbo_eq.modulation import kernels


@dataclass(frozen=True, kw_only=True)
class Ep(Equalizer):
    """`inner` LMMSE steps a turbo iteration. The first starts from the prior; each later one from the denoiser's
    output with its input divided out, of which it takes the share `damping` and keeps the rest of the old message.

    With `calibrate`, the last step's variance is raised to the error that the denoiser measures, if that is larger.
    """

    name = "ep"
    summary = "expectation propagation: LMMSE and the denoiser in turn"

    inner: int = 4
    damping: float = 0.5
    calibrate: bool = True

    @property
    def calibrated(self) -> bool:
        return self.calibrate

    def lane_equalizer(self, setup: Setup) -> LaneEqualizer:
        return _LaneEp(setup, self)


class _LaneEp(LinearEstimator):
    def __init__(self, setup: Setup, options: Ep) -> None:
        super().__init__(setup, calibrate=options.calibrate)
        self._inner, self._damping = options.inner, options.damping
        self.message = layout.empty(setup.rows, setup.symbols, 2)
        self._mean = layout.empty(setup.rows, setup.symbols, 2)
        self._mean_variance = layout.empty(setup.rows, 1)

    def refine(self, prior: Array) -> None:
        self.take_prior(prior)
        self.message[...] = self.estimate
        self.filter()
        for _ in range(self._inner - 1):
            self.step(prior, self._damping)
        self.calibrate(prior)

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
    """The message (m, v), damped: m goes to `message` and `estimate`, and v to `variance`."""
    for row in range(len(mean)):
        of_x, of_q, new_variance = divided_out(load(mean_variance, row), load(spread, row), scale)
        store(variance, row, damping * new_variance + (1 - damping) * load(variance, row))
        for i in range(mean.shape[1]):
            new = of_x * load_complex(mean[row], i) - of_q * load_complex(estimate[row], i)
            damped = damping * new + (1 - damping) * load_complex(message[row], i)
            store(message[row], i, damped)
            store(estimate[row], i, damped)
