"""The one-shot zero-forcing equalizer."""

from dataclasses import dataclass

import numpy as np

from turbo_eq.equalizers.linear.modes import Modes
from turbo_eq.equalizers.protocol.lanes import TINY, LaneEqualizer, Observation, Setup, SymbolEstimator
from turbo_eq.equalizers.protocol.options import Equalizer
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.vector import LANES

_NULL = 1e-10  # of the block's mean power: float32 cannot tell a weaker mode from none


@dataclass(frozen=True, kw_only=True)
class Zf(Equalizer):
    """The channel's pseudo-inverse. A spectral null is left out, and what it takes from the symbols counts as noise."""

    name = "zf"
    summary = "one-shot zero forcing; only the demapper iterates"

    def lane_equalizer(self, setup: Setup) -> LaneEqualizer:
        return _LaneZf(setup)


class _LaneZf(SymbolEstimator):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.modes = Modes(setup)

    def observe(self, observation: Observation) -> None:
        modes = self.modes
        modes.observe(observation)
        kept = modes.power > np.maximum(_NULL * modes.power.mean(axis=1, keepdims=True), TINY)
        inverse = kept / np.maximum(modes.power, TINY)
        np.multiply(modes.matched, inverse[:, :, None], out=self.estimate.reshape(modes.matched.shape))
        modes.inverse(self.estimate)
        # A projection that keeps the share μ of a symbol mixes in the others with power μ(1 − μ).
        share = np.maximum(self._sender_average(kept), _NULL)
        interference = self.setup.variance_scale * share * self._sender_average(~kept)
        noise = modes.noise_variance[:, None] * self._sender_average(inverse)
        self.spread[:, 0] = ((noise + interference + TINY) / share**2).reshape(-1, LANES)
        self.estimate /= (self.setup.symbols * share).astype(np.float32).reshape(-1, 1, 1, LANES)

    def refine(self, prior: Array) -> None:
        """The estimate stands."""

    def _sender_average(self, values: Array) -> Array:
        """Average a value of each mode by how much of each sender lies in it: (blocks, senders, 16)."""
        if self.modes.basis is None:
            return values.mean(axis=1, keepdims=True, dtype=float)
        weights = self.modes.basis[..., 0, :] ** 2 + self.modes.basis[..., 1, :] ** 2
        by_mode = values.reshape(self.setup.blocks, self.setup.senders, -1, LANES).astype(np.float32)
        return np.einsum("bkmtf,bmkf->bktf", weights, by_mode).mean(axis=1, dtype=float)
