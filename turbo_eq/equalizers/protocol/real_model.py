"""Symbols that lie on a line, such as BPSK, on complex taps: widely linear processing.

Their interference is not circular. An equalizer that takes it to be is overconfident, and on taps that are nearly real
it diverges. But for real x, y = h ⊛ x + n is two real channels, Re h and Im h, so any equalizer can treat it as a real
model with twice the receivers.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from turbo_eq.equalizers.protocol.lanes import LaneEqualizer, Observation, Setup
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import layout
from turbo_eq.modulation.constellation import Constellation


def hidden_line(setup: Setup) -> complex | None:
    """The direction of the line through 0 that holds the points, if there is one and the model is not real already."""
    points = setup.constellation.points
    direction = complex(1 if setup.constellation.is_real else points[abs(points).argmax()] / abs(points).max())
    return direction if setup.variance_scale == 1 and abs((points / direction).imag).max() < 1e-9 else None


def real_setup(setup: Setup, direction: complex) -> Setup:
    points = (setup.constellation.points / direction).real
    return dataclasses.replace(
        setup, constellation=Constellation(points), real_taps=True, receivers=2 * setup.receivers
    )


class RealModel(LaneEqualizer):
    def __init__(self, setup: Setup, direction: complex, make: Callable[[Setup], LaneEqualizer]) -> None:
        super().__init__(setup)
        self._inner, self._direction = make(real_setup(setup, direction)), direction
        self._samples = layout.full(0, setup.blocks, 2 * setup.receivers, setup.symbols, 2)
        self._taps = layout.full(0, setup.blocks, 2 * setup.receivers, setup.senders, setup.length, 2)

    def observe(self, observation: Observation) -> None:
        for split, whole in ((self._samples, observation.samples), (self._taps, self._turned(observation.taps))):
            split[:, 0::2, ..., 0, :], split[:, 1::2, ..., 0, :] = whole[..., 0, :], whole[..., 1, :]
        self._inner.passes = self.passes
        self._inner.observe(Observation(self._samples, self._taps, observation.noise_variance))

    def equalize(self, prior: Array) -> None:
        self.extrinsic, self.diverged = self._inner.update(prior), self._inner.diverged
        self.estimate = None if self._inner.estimate is None else self._turned(self._inner.estimate)

    def _turned(self, array: Array) -> Array:
        """A complex lane array times the line's direction."""
        if self._direction == 1:
            return array
        cosine, sine = self._direction.real, self._direction.imag
        return np.einsum("ij,...jf->...if", np.array([[cosine, -sine], [sine, cosine]], np.float32), array)
