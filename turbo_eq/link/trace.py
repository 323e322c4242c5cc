"""One frame of a simulation, from its bits to its last iteration, in ordinary arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from turbo_eq.equalizers.names import parse_equalizer
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.behaviour import checked_behaviour
from turbo_eq.inputs.errors import InputError, real_number, shown, switch, whole_number
from turbo_eq.lanes import layout, soft
from turbo_eq.lanes.vector import LANES
from turbo_eq.link.link import EBN0_RANGE_DB, Link
from turbo_eq.link.runner import BatchRunner


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Trace:
    """All that was sent and computed for one frame. Soft bits are LLRs, with the iteration as their first axis.

    The axes of senders and receivers are there even for one antenna. With `no-isi`, `sent`, `taps` and `received` are
    those of its own link, in which each sender's block is a block of its own, on one tap.
    """

    message: Array
    """(message bits,)"""
    coded: Array
    """(coded bits,)"""
    permutation: Array
    """(coded bits,): sent_bits[i] is coded[permutation[i]]."""
    sent_bits: Array
    """(sent bits,): the interleaved codeword, then the filler."""
    symbols: Array
    """(blocks, senders, symbols)"""
    sent: Array
    """(blocks, senders, prefix + symbols)"""
    taps: Array
    """(blocks, receivers, senders, length)"""
    received: Array
    """(blocks, receivers, symbols), the prefix removed."""
    noise_variance: float
    prior: Array
    """(iterations, sent bits): the equalizer's input."""
    extrinsic: Array
    """(iterations, sent bits): the equalizer's output."""
    decoder_extrinsic: Array
    """(iterations, coded bits), in the code's order."""
    posterior: Array
    """(iterations, message bits)"""
    equalized: Array | None
    """(iterations, blocks, senders, symbols); None for `map` and users' equalizers, which form no such estimate."""
    estimated_taps: Array | None
    """(iterations, blocks, receivers, senders, length); None with perfect knowledge."""
    bit_errors: Array
    """(iterations,)"""

    def __repr__(self) -> str:
        return f"<Trace of {len(self.message)} message bits, with errors {self.bit_errors.tolist()}>"


def trace(
    link: Link,
    equalizer: Any = "ut-amp",
    *,
    ebn0_db: float,
    frame: int = 0,
    seed: int = 0,
    iterations: int = 10,
    early_stop: bool = False,
    feedback: str = "guarded",
    llr_limit: float | None = None,
) -> Trace:
    """Run frame number `frame` of the simulation with this seed and point.

    Unlike `simulate`, it runs every iteration by default. With `early_stop`, a stopped frame's last values repeat.

    >>> trace(Link(symbols=256), "lmmse", ebn0_db=20, iterations=3).posterior.shape
    (3, 254)
    """
    if not isinstance(link, Link):
        raise InputError(f"link {shown(link)} is not allowed. Give a Link.")
    runner = BatchRunner(
        link,
        parse_equalizer(equalizer),
        iterations=iterations,
        early_stop=switch("--early-stop", early_stop),
        seed=seed,
        behaviour=checked_behaviour(feedback, llr_limit),
    )
    return trace_frame(
        link, runner, real_number("--ebn0", ebn0_db, *EBN0_RANGE_DB), whole_number("frame", frame, 0, 2**63)
    )


def trace_frame(link: Link, runner: BatchRunner, ebn0_db: float, frame: int) -> Trace:
    """One of the frames that `runner` runs on `link`."""
    batch, lane = divmod(frame, LANES)
    transmitter, receiver = runner.ends()
    frames = transmitter.send(ebn0_db, batch)

    def bits(words: Array) -> Array:
        return layout.from_words(words)[lane]

    def llrs(ratios: Array) -> Array:
        return soft.from_soft_lanes(ratios)[lane].astype(float)

    def samples(array: Array) -> Array:
        return array[..., 0, lane].astype(complex) + 1j * array[..., 1, lane]

    steps: list[dict[str, Any]] = []
    prior = np.zeros(link.sent_bits)
    for step in receiver.receive(frames, runner.iterations):
        estimate = receiver.equalizer.estimate
        steps.append(
            {
                "prior": prior,
                "extrinsic": llrs(step.extrinsic),
                "decoder_extrinsic": llrs(step.decoded.extrinsic),
                "posterior": llrs(step.decoded.posterior),
                "equalized": None if estimate is None else samples(estimate.reshape(frames.symbols.shape)),
                "estimated_taps": samples(receiver.estimator.taps) if receiver.estimator else None,
                "bit_errors": bits(receiver.decisions.words ^ frames.message).sum(dtype=int),
            }
        )
        prior = np.pad(steps[-1]["decoder_extrinsic"][frames.permutation], (0, link.sent_bits - link.coded_bits))
        if receiver.decisions.stopped >> lane & 1:
            break
    steps += steps[-1:] * (runner.iterations - len(steps))
    history: dict[str, Any] = {
        key: None if first is None else np.array([step[key] for step in steps]) for key, first in steps[0].items()
    }
    return Trace(
        message=bits(frames.message),
        coded=bits(frames.coded),
        permutation=frames.permutation.astype(int),
        sent_bits=bits(frames.sent_bits),
        symbols=samples(frames.symbols),
        sent=samples(transmitter.multipath.train),
        taps=samples(frames.taps),
        received=samples(frames.received),
        noise_variance=frames.noise_variance,
        **history,
    )
