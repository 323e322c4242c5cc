"""From random bits to received samples, for a batch of 16 frames.

bits → encoder → interleaver → mapper → prefix → multipath + noise → prefix removed
"""

from typing import NamedTuple

import numpy as np

from turbo_eq.channel.convolution import Multipath
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import layout
from turbo_eq.lanes.random import Stream
from turbo_eq.lanes.vector import LANES
from turbo_eq.link.link import Link
from turbo_eq.link.pilot import Pilot
from turbo_eq.link.stacking import encoded, in_sent_order
from turbo_eq.modulation.kernels import map_words
from turbo_eq.waveforms import ofdm


class Frames(NamedTuple):
    """A batch as it was sent, or a stack of them along the first axes. The next reuses its arrays."""

    message: Array  # words
    coded: Array  # words
    permutation: Array
    sent_bits: Array  # words: the interleaved codeword, then the filler
    symbols: Array  # (blocks, senders, symbols, 2, 16)
    taps: Array  # (blocks, receivers, senders, length, 2, 16)
    noise_variance: float
    received: Array  # (blocks, receivers, symbols, 2, 16)
    received_pilots: Array | None


class Transmitter:
    """Sends batches on a single carrier, or as one of the reference links "ofdm" and "no-isi"."""

    def __init__(self, link: Link, waveform: str, seed: int, *, row_order: str = "seeded", batches: int = 1) -> None:
        self._link, self._waveform, self._seed, self._batches = link, waveform, seed, batches
        self._order_seed = seed if row_order == "seeded" else None
        blocks, senders, receivers = batches * link.blocks, link.antennas.senders, link.antennas.receivers
        self._symbols = layout.empty(blocks, senders, link.symbols, 2)
        self._fixed_permutation = None
        if not link.interleaver.per_batch:
            self._fixed_permutation = np.tile(link.interleaver.permutation(link.coded_bits, Stream(seed)), batches)
        isolated = waveform == "no-isi"
        self.pilot = Pilot(link, batches) if link.pilot_symbols and not isolated else None
        self.multipath = Multipath(
            blocks=blocks * senders if isolated else blocks,
            senders=1 if isolated else senders,
            receivers=1 if isolated else receivers,
            symbols=link.symbols,
            prefix=link.prefix,
            length=1 if isolated else link.channel.length,
        )

    def send(self, ebn0_db: float, batch: int) -> Frames:
        """The seed, the point and the batch's number fix all that is random, whatever the waveform."""
        link, batches, noise_variance = self._link, self._batches, self._link.noise_variance(ebn0_db)
        stream = Stream(self._seed, round(ebn0_db * 1e6) % 2**64, batch, count=batches)

        message = stream.words(batches * link.message_bits)
        coded, permutation = encoded(link.code, message.reshape(batches, -1)), self._permutation(stream)
        sent_bits = in_sent_order(coded, permutation, stream.words(batches * (link.sent_bits - link.coded_bits)))
        map_words(link.modulation.axes, sent_bits, self._symbols)

        taps = link.channel.draw_lanes(
            stream,
            first_frame=batch * LANES,
            blocks=batches * link.blocks,
            antennas=link.antennas,
            order_seed=self._order_seed,
        )
        self._fill_lead_in(stream)
        blocks = ofdm.modulate(self._symbols) if self._waveform == "ofdm" else self._symbols
        if self._waveform == "no-isi":
            blocks, taps = blocks.reshape(-1, 1, *blocks.shape[2:]), _gathered(taps)
        received = self.multipath.send(blocks, taps)
        stream.add_noise(received, noise_variance)

        pilots = self.pilot.send(taps, noise_variance, stream) if self.pilot else None
        return Frames(
            message, coded.ravel(), permutation, sent_bits, self._symbols, taps, noise_variance, received, pilots
        )

    def _permutation(self, stream: Stream) -> Array:
        interleaver, length = self._link.interleaver, self._link.coded_bits
        if self._fixed_permutation is not None:
            return self._fixed_permutation
        if interleaver.name == "random":
            return stream.permutation(length)
        return np.concatenate([interleaver.permutation(length, stream[each]) for each in range(stream.count)])

    def _fill_lead_in(self, stream: Stream) -> None:
        """A prefix that is too short lets the first block hear the end of an earlier frame."""
        link = self._link
        count = link.channel.length - 1 - link.prefix
        if count > 0:
            earlier = layout.empty(link.antennas.senders, count, 2)
            map_words(
                link.modulation.axes, stream.words(len(earlier) * count * link.modulation.bits_per_symbol), earlier
            )
            if self.multipath.lead_in.size:
                self.multipath.lead_in[...] = earlier


def _gathered(taps: Array) -> Array:
    """Taps (blocks, R, T, length, 2, 16) as one real tap for each block and sender: (blocks · T, 1, 1, 1, 2, 16)."""
    single = np.zeros((taps.shape[0] * taps.shape[2], 1, 1, 1, 2, LANES), np.float32)
    single[:, 0, 0, 0, 0] = np.sqrt((taps**2).sum(axis=(1, 3, 4), dtype=float)).reshape(-1, LANES)
    return single
