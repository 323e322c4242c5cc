"""Send a batch, receive it, and count the errors after each iteration."""

from typing import NamedTuple

import numpy as np

from turbo_eq.equalizers.names import NamedEqualizer
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.behaviour import USUAL, Behaviour
from turbo_eq.inputs.errors import InputError, whole_number
from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import kernel
from turbo_eq.lanes.primitives import splat, store, unpack, where
from turbo_eq.lanes.vector import LANES
from turbo_eq.link.link import Link
from turbo_eq.link.receiver import Receiver, setup_of, waveform_of
from turbo_eq.link.transmitter import Transmitter

MAX_ITERATIONS = 1000
MAX_SEED = 2**63 - 1
MAX_BYTES = 16 << 30


class BatchCounts(NamedTuple):
    bit_errors: Array  # (iterations, 16)
    diverged: Array  # (16,)
    channel_error: Array | None  # (iterations, 16): Σ|ĥ − h|² over the taps, averaged over blocks and antenna pairs


class BatchRunner:
    """Runs batches of one link with one equalizer. It owns its buffers, and serves one thread."""

    def __init__(
        self,
        link: Link,
        equalizer: NamedEqualizer,
        *,
        iterations: int,
        early_stop: bool,
        seed: int,
        behaviour: Behaviour = USUAL,
    ) -> None:
        self.check(link, equalizer)
        self.iterations = whole_number("--iterations", iterations, 1, MAX_ITERATIONS)
        self.transmitter = Transmitter(
            link,
            waveform_of(equalizer.equalizer),
            whole_number("--seed", seed, 0, MAX_SEED),
            row_order=behaviour.row_order,
        )
        self.receiver = Receiver(
            link, equalizer.equalizer, self.transmitter.pilot, early_stop=early_stop, behaviour=behaviour
        )

    @staticmethod
    def check(link: Link, equalizer: NamedEqualizer) -> None:
        """Refuse a pair that cannot run, without allocating or compiling anything."""
        equalizer.equalizer.check(setup_of(link, equalizer.equalizer))
        needed = BatchRunner.bytes_needed(link, equalizer)
        if needed > MAX_BYTES:
            raise InputError(
                f"--equalizer {equalizer.label} on {link.title} needs about {needed >> 30} GB a worker, and the limit "
                f"is {MAX_BYTES >> 30} GB. Lower --symbols or --blocks."
            )

    @staticmethod
    def bytes_needed(link: Link, equalizer: NamedEqualizer) -> int:
        """An upper estimate of a runner's memory."""
        senders, receivers = link.antennas.senders, link.antennas.receivers
        receivers *= 2 if link.modulation.is_real else 1  # see `real_model`
        pairs = senders * receivers
        by_symbol = 14 * senders + 9 * receivers + senders**2 + (6 if link.pilot_symbols else 5) * pairs
        samples = link.blocks * (link.symbols * by_symbol + 8 * pairs * (link.pilot_symbols + link.channel.length))
        extra = equalizer.equalizer.extra_bytes(setup_of(link, equalizer.equalizer))
        return 4 * LANES * (2 * samples + 4 * link.sent_bits) + link.code.decoder_bytes(link.message_bits) + extra

    def run(self, ebn0_db: float, batch: int) -> BatchCounts:
        frames, receiver = self.transmitter.send(ebn0_db, batch), self.receiver
        bit_errors = layout.empty(self.iterations)
        channel_error = np.zeros((self.iterations, LANES)) if receiver.estimator else None
        running, diverged, done = layout.ALL_LANES, 0, 0
        for done, _ in enumerate(receiver.receive(frames, self.iterations), 1):
            count_errors(receiver.decisions.words, frames.message, bit_errors[done - 1])
            diverged = diverged & ~running | receiver.equalizer.diverged & running
            if receiver.estimator and channel_error is not None:
                error = ((receiver.estimator.taps - frames.taps) ** 2).sum(axis=(3, 4)).mean(axis=(0, 1, 2))
                np.copyto(channel_error[done - 1 :], error, where=_as_flags(running))
            running = layout.ALL_LANES & ~receiver.decisions.stopped
        bit_errors[done:] = bit_errors[done - 1]
        return BatchCounts(bit_errors.astype(np.int64), _as_flags(diverged), channel_error)


def _as_flags(word: int) -> Array:
    return layout.from_words(np.array(word, np.uint16)).view(bool)


@kernel
def count_errors(decisions: Array, message: Array, errors: Array) -> None:
    """Write each frame's number of bit errors. A float32 counts exactly up to 2²⁴, twice the longest frame."""
    total = splat(0)
    for i in range(len(message)):
        total += where(unpack(decisions[i] ^ message[i]), 1, 0)
    store(errors, 0, total)
