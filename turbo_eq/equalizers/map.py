"""The optimum equalizer: BCJR on the channel's trellis (Douillard and others, 1995)."""

from dataclasses import dataclass

import numpy as np

from turbo_eq.equalizers.linear.modes import Modes
from turbo_eq.equalizers.protocol.lanes import LaneEqualizer, Observation, Setup
from turbo_eq.equalizers.protocol.options import Equalizer
from turbo_eq.equalizers.trellis.block import MAX_STATES, Trellis, check_trellis, trellis_bytes
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import layout
from turbo_eq.lanes.vector import LANES
from turbo_eq.modulation.axes import Axes, one_axis

WARM_UP = 64


@dataclass(frozen=True, kw_only=True)
class Map(Equalizer):
    """Exact bit probabilities, at a cost that grows as levels^taps. Square QAM on real taps is two PAM trellises.

    The prefix makes the trellis circular. Blocks of up to 64 symbols (24, above 256 states) are exact. Longer ones
    warm up over 64 steps round the circle.
    """

    name = "map"
    summary = f"BCJR on the channel's trellis: the optimum, up to {MAX_STATES} states"

    def check(self, setup: Setup) -> None:
        check_trellis(
            self.name, setup, _axes(setup), setup.length - 1, "Use cs-ep, ep or ut-amp, and no-isi as a bound."
        )

    def lane_equalizer(self, setup: Setup) -> LaneEqualizer:
        return _LaneMap(setup)

    def extra_bytes(self, setup: Setup) -> int:
        return trellis_bytes(_axes(setup), setup.length - 1, setup.symbols)


def _axes(setup: Setup) -> Axes:
    """Complex taps mix the two axes of QAM."""
    return setup.constellation.axes if setup.real_taps else one_axis(setup.constellation.points)


class _LaneMap(LaneEqualizer):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._modes = Modes(setup)
        self._trellis = Trellis(_axes(setup), setup.length - 1, setup.symbols)
        self._exact = setup.symbols <= (64 if self._trellis.states <= 256 else 24)

    def observe(self, observation: Observation) -> None:
        modes, length = self._modes, self.setup.length
        modes.observe(observation)
        modes.inverse(modes.matched)
        modes.matched /= (self.setup.symbols * modes.noise_variance)[:, None, None]
        taps = layout.from_complex_lanes(observation.taps).astype(complex)
        lags = [(taps[..., lag:] * taps[..., : length - lag].conj()).sum(axis=(2, 3, 4)) for lag in range(length)]
        self._lags = np.transpose(lags) / modes.noise_variance[..., None]  # (blocks, 16, length)

    def equalize(self, prior: Array) -> None:
        shape, trellis = (self.setup.blocks, self.setup.symbols, -1, LANES), self._trellis
        for block in range(self.setup.blocks):
            trellis.set_prior(prior.reshape(shape)[block])
            trellis.set_likelihood(self._modes.matched[block], self._lags[block])
            if self._exact:
                trellis.sum_every_start()
            else:
                trellis.wrap_around(WARM_UP)
            trellis.write_extrinsics(self.extrinsic.reshape(shape)[block])
