"""A batch in the frequency domain, where the prefix has made the channel one small matrix for each bin."""

from turbo_eq.channel.convolution import frequency_response
from turbo_eq.equalizers.protocol.lanes import Observation, Setup
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import fft, layout
from turbo_eq.lanes.vector import LANES


class Spectrum:
    """Y = H X + noise in each bin, with unscaled DFTs in the FFT's order of bins."""

    def __init__(self, setup: Setup) -> None:
        self.fft = fft.plan(setup.symbols)
        self.response = layout.empty(setup.blocks, setup.receivers, setup.senders, setup.symbols, 2)
        self.received = layout.empty(setup.blocks, setup.receivers, setup.symbols, 2)
        self.noise_variance = layout.empty(setup.blocks)

    def observe(self, observation: Observation) -> None:
        if observation.spectra:
            self.received[...], self.response[...] = observation.spectra
        else:
            frequency_response(observation.taps, self.response)
            self.received[...] = observation.samples
            self.fft.forward(self.received)
        self.noise_variance[...] = observation.noise_variance

    def by_sender(self, symbols: Array) -> Array:
        """A view of a frame's symbols as (blocks, senders, symbols, 2, 16)."""
        return symbols.reshape(len(self.received), -1, self.fft.length, 2, LANES)
