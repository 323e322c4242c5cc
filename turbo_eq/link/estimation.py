"""An equalizer that is not told the channel: it starts from the pilot, and refines from the soft symbols.

With symbol means m of variance v, a block is y = m ⊛ h + w, where w, the noise and what is unknown of the symbols,
is taken as white. The refined taps are the weighted least-squares fit to pilot and block together,

    (P/σ² + MᴴM/σw²) h = (P/σ²) h_pilot + Mᴴy/σw²,

found by conjugate gradients from the last estimate. The means come from the decoder's extrinsics, not its posteriors,
which have seen y through the old estimate and would confirm its errors.
"""

import numpy as np

from turbo_eq.channel.convolution import frequency_response, mix
from turbo_eq.equalizers.protocol.lanes import TINY, LaneEqualizer, Observation
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import fft, layout
from turbo_eq.lanes.compiler import kernel
from turbo_eq.lanes.maths import add_term, conjugate, empty_sum, energy, sum_of
from turbo_eq.lanes.primitives import load_complex, store
from turbo_eq.lanes.vector import LANES
from turbo_eq.link.pilot import Pilot
from turbo_eq.modulation.kernels import prior_moments
from turbo_eq.waveforms import ofdm

_STEPS = 2  # of conjugate gradients in each turbo iteration; MᴴM is close to a multiple of the identity


class EstimatingEqualizer:
    """Stands in the turbo loop for `equalizer`, and hands it a better channel before each update.

    The equalizer allows for the estimate's error as extra noise.
    """

    def __init__(self, equalizer: LaneEqualizer, pilot: Pilot, *, subcarriers: bool) -> None:
        self._equalizer, self._pilot, self._subcarriers = equalizer, pilot, subcarriers
        setup = self._setup = equalizer.setup
        self._fft = fft.plan(setup.symbols)
        self._means = layout.empty(setup.blocks, setup.senders, setup.symbols, 2)
        self._variance = layout.empty(setup.rows, 1)
        self._spectrum, self._residual = layout.empty(2, setup.blocks, setup.receivers, setup.symbols, 2)
        self._response = layout.empty(setup.blocks, setup.receivers, setup.senders, setup.symbols, 2)

    def start(self, received: Array, received_pilots: Array) -> None:
        self._received = received
        self._spectrum[...] = received
        self._fft.forward(self._spectrum)
        taps, noise = self._pilot.estimate(received_pilots)
        self._pilot_taps, self._pilot_noise = self._projected(taps), np.maximum(noise, TINY)
        self.taps, self._noise = self._pilot_taps, self._pilot_noise
        self._equalizer.start(self._observation(self._setup.senders * self._noise / self._pilot.symbols))

    def update(self, prior: Array) -> Array:
        if self._equalizer.passes:
            self._equalizer.observe(self._refined(prior))
        return self._equalizer.update(prior)

    def _observation(self, tap_error: Array) -> Observation:
        """`tap_error` (blocks, 16) is the error variance of one complex tap, summed over the senders."""
        unknowns = self._setup.length / (2 if self._setup.real_taps else 1)
        self.observation = Observation(
            self._received, self.taps, (self._noise + unknowns * tap_error).astype(np.float32)
        )
        return self.observation

    def _refined(self, prior: Array) -> Observation:
        setup, means = self._setup, self._means
        prior_moments(
            self._equalizer.setup.constellation.axes, prior, means.reshape(setup.rows, -1, 2, LANES), self._variance
        )
        if self._subcarriers:
            means[...] = ofdm.modulate(means)
        self._fft.forward(means)
        variance = self._variance.reshape(setup.blocks, setup.senders, LANES)

        self._predict(self.taps)
        np.subtract(self._spectrum, self._residual, out=self._residual)
        misfit = _mean_energy(self._residual) / setup.symbols
        unknown = np.einsum("brtlcf,btf->bf", self.taps**2, variance) / setup.receivers
        self._refine_noise(misfit, unknown)

        pilot_weight, block_weight = self._pilot.symbols / self._noise, 1 / np.maximum(misfit, self._noise)
        self._fit(pilot_weight, block_weight)
        known = _mean_energy(means.reshape(setup.rows, -1, 2, LANES)).reshape(variance.shape)
        return self._observation((1 / (pilot_weight[:, None] + known * block_weight[:, None])).sum(axis=1))

    def _refine_noise(self, misfit: Array, unknown: Array) -> None:
        """Average the pilot's σ² with the block's, which is its misfit less what the unknown symbols explain."""
        setup = self._setup
        pilot_weight = setup.senders * (self._pilot.symbols - setup.length) / self._pilot_noise**2
        spare = max(setup.symbols - setup.senders * setup.length, 0)
        block_weight = spare / (np.maximum(misfit, self._pilot_noise) ** 2 + spare * unknown**2 / 4)  # v may be 50% off
        from_block = np.maximum(misfit - unknown, self._pilot_noise / 4)
        self._noise = (pilot_weight * self._pilot_noise + block_weight * from_block) / (pilot_weight + block_weight)

    def _fit(self, pilot_weight: Array, block_weight: Array) -> None:
        """Conjugate gradients on the normal equations, for each block, receiver and frame on its own."""
        share = (block_weight / pilot_weight).astype(np.float32)[:, None, None, None, None]
        gradient = self._pilot_taps - self.taps + share * self._correlate()
        direction, size = gradient, _dot(gradient, gradient)
        for _ in range(_STEPS):
            self._predict(direction)
            curved = direction + share * self._correlate()
            step = size / np.maximum(_dot(direction, curved), TINY**1.5)
            self.taps, gradient = self.taps + step * direction, gradient - step * curved
            size, previous = _dot(gradient, gradient), size
            direction = gradient + size / np.maximum(previous, TINY**1.5) * direction

    def _predict(self, taps: Array) -> None:
        """residual ← the spectrum of m ⊛ taps."""
        frequency_response(taps, self._response)
        mix(self._response, self._means, self._residual)

    def _correlate(self) -> Array:
        """Mᴴ residual, shaped like the taps."""
        _cross_spectra(self._residual, self._means, self._response)
        self._fft.inverse(self._response)
        return self._projected(self._response[:, :, :, : self._setup.length] / self._setup.symbols)

    def _projected(self, taps: Array) -> Array:
        """The receiver knows whether the channel is real, as it knows its length."""
        if self._setup.real_taps:
            taps[..., 1, :] = 0
        return taps


def _dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=(2, 3, 4), keepdims=True)


def _mean_energy(array: Array) -> Array:
    """The mean of |value|² over all but the first axis of a complex lane array."""
    means = layout.empty(len(array))
    _mean_energies(array.reshape(len(array), -1, 2, LANES), means)
    return means.astype(float)


@kernel
def _mean_energies(rows: Array, means: Array) -> None:
    for row in range(len(rows)):
        sums = empty_sum()
        for i in range(rows.shape[1]):
            sums = add_term(sums, energy(load_complex(rows[row], i)), i)
        store(means, row, sum_of(sums) / rows.shape[1])


@kernel
def _cross_spectra(residual: Array, means: Array, out: Array) -> None:
    blocks, receivers, senders, bins = out.shape[:4]
    for block in range(blocks):
        for r in range(receivers):
            for t in range(senders):
                for k in range(bins):
                    product = load_complex(residual[block, r], k) * conjugate(load_complex(means[block, t], k))
                    store(out[block, r, t], k, product)
