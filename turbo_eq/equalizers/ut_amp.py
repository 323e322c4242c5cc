"""UT-AMP as a turbo equalizer (Guo and Xi, arXiv 1504.04799). `turbo_eq.amp.ut_amp` is the same step in float64."""

import functools
from dataclasses import dataclass

from turbo_eq.equalizers.base import Equalizer
from turbo_eq.equalizers.modes import Modes
from turbo_eq.equalizers.protocol import TINY, LaneEqualizer, Observation, Setup, SymbolEstimator
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import Kernel, kernel
from turbo_eq.lanes.maths import add_term, empty_sum, sum_of
from turbo_eq.lanes.primitives import load, load_complex, maximum, store


@dataclass(frozen=True, kw_only=True)
class UtAmp(Equalizer):
    """`inner` steps of UT-AMP a turbo iteration, each with two FFTs. `inner=1, damping=1` is the paper's algorithm.

    Of each new x, τx and s it takes the share `damping` and keeps the rest of the old. Its state lasts from one turbo
    iteration to the next, which is worth several dB, so a turbo loop of your own should use `start`, not `equalize`.
    """

    name = "ut-amp"
    summary = "approximate message passing with a unitary transform (Guo and Xi)"

    inner: int = 3
    damping: float = 0.7

    def lane_equalizer(self, setup: Setup) -> LaneEqualizer:
        return _LaneUtAmp(setup, self)


class _LaneUtAmp(SymbolEstimator):
    def __init__(self, setup: Setup, options: UtAmp) -> None:
        super().__init__(setup, rows=setup.blocks)  # the senders of a block share τx and τq
        self._options = options
        self._modes = Modes(setup)
        self._s = layout.empty(*self.estimate.shape[:-1])
        self._old_x = layout.empty(*self.estimate.shape[:-1])
        self._old_variance = layout.empty(setup.blocks)

    def observe(self, observation: Observation) -> None:
        state = (self._s, self._old_x) if self.passes else ()  # it is held by mode, and a new channel has new modes
        for array in state:
            self._modes.rotate(array, back=True)
        self._modes.observe(observation)
        for array in state:
            self._modes.rotate(array, back=False)

    def refine(self, prior: Array) -> None:
        modes, damping = self._modes, self._options.damping
        for step in range(self._options.inner):
            first = not self.passes and not step
            if first:
                self.take_prior(prior)
            else:
                self.denoise(prior)  # in a new turbo iteration: the old q, under the new prior
            modes.forward(self.estimate)
            if first:
                self._s.fill(0)
                self._old_x[...], self._old_variance[...] = self.estimate, self.variance[:, 0]
            _linear_step(damping < 1)(
                (modes.power, modes.matched, modes.noise_variance),
                (self.estimate, self.variance, self.spread),
                (self._s, self._old_x, self._old_variance),
                1.0 if first else damping,
                self.setup.variance_scale,
                1 / self.setup.symbols,
            )
            modes.inverse(self.estimate)


@functools.cache
def _linear_step(damped: bool) -> Kernel:
    @kernel
    def linear_step(
        channel: tuple[Array, ...],
        now: tuple[Array, ...],
        kept: tuple[Array, ...],
        new: float,
        scale: float,
        unit: float,
    ) -> None:
        """From Vx and τx to unit · Vq and τq. It carries Λᴴs for s, so that Λ appears only as λ and in Λᴴr.

        τp = τx λ          p = ΛVx − τp s
        τs = 1/(τp + σ²)   s = τs (r − p)
        1/τq = Σ λ τs / N  Vq = Vx + τq Λᴴs
        """
        power, matched, noise_variance = channel
        spectra, variance, spread = now
        old_s, old_x, old_variance = kept
        modes = power.shape[1]
        for block in range(len(power)):
            tau_x, noise = load(variance, block), load(noise_variance, block)
            if damped:
                tau_x = new * tau_x + (1 - new) * load(old_variance, block)
                store(old_variance, block, tau_x)
            tau_x *= scale
            sums = empty_sum()
            for i in range(block * modes, (block + 1) * modes):
                sums = add_term(sums, load(power, i) / (tau_x * load(power, i) + noise), i)
            tau_q = modes / maximum(sum_of(sums), TINY)
            store(spread, block, tau_q)
            for i in range(block * modes, (block + 1) * modes):
                x, tau_p = load_complex(spectra, i), tau_x * load(power, i)
                if damped:
                    x = new * x + (1 - new) * load_complex(old_x, i)
                    store(old_x, i, x)
                p = load(power, i) * x - tau_p * load_complex(old_s, i)
                s = (load_complex(matched, i) - p) * (1 / (tau_p + noise))
                if damped:
                    s = new * s + (1 - new) * load_complex(old_s, i)
                store(old_s, i, s)
                store(spectra, i, (x + tau_q * s) * unit)

    return linear_step
