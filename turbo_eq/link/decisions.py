"""Hard decisions, and the rule by which a frame stops early. Nothing here sees the sent bits."""

import math

import numpy as np

from turbo_eq.codes.base import LaneDecoded
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import inline, kernel
from turbo_eq.lanes.primitives import absolute, load, maximum, minimum, pack, splat, store, where
from turbo_eq.lanes.vector import Lanes

# These are strict because equalizers with averaged variances are overconfident about their last few errors. A frame
# that predicts 1e-7 errors is wrong far more often than that, and a later iteration often puts it right.
CERTAIN = 1e-15  # for each bit
SMALL = 1e-3
OVERRULED = 10.0  # an honest input with this LLR is wrong once in 22,000 times


class Decisions:
    """The message bits of a batch as the receiver would deliver them.

    A frame's *doubt* is the number of errors that its posteriors predict. With early stopping it keeps its decisions

    - once its doubt is below `CERTAIN`, or its codeword satisfies all parity checks; or
    - once an iteration changed none of its decisions and hardly changed its doubt: by under a fifth if that is below
      `SMALL`, and otherwise by no more than rounding.

    But it goes on while the decoder overrules a confident input: the sign of a few wrong bits that hold each other up.
    """

    def __init__(self, message_bits: int) -> None:
        self.words = np.zeros(message_bits, np.uint16)
        self.doubt = layout.empty(1)
        self.reset()

    def reset(self) -> None:
        self.stopped = 0
        """The word of the frames that have stopped."""
        self.doubt.fill(np.inf)

    def update(self, decoded: LaneDecoded) -> int:
        """Take the decisions of the frames that have not stopped. Returns the word of those that look settled."""
        settled, self.changed = _decide(decoded.posterior, self.stopped, self.words, self.doubt)
        return (settled if decoded.valid is None else decoded.valid) & ~self.stopped


def overruled(decoder_input: Array, decoded: LaneDecoded, llr: float = OVERRULED) -> int:
    """The word of the frames in which a coded bit's posterior goes against an input LLR beyond ± `llr`."""
    return _overruled(decoder_input, decoded.extrinsic, math.exp(llr))


@inline
def error_probability(ratio: Lanes) -> Lanes:
    return minimum(ratio, 1) / (1 + ratio)


@kernel
def _decide(posterior: Array, stopped: int, words: Array, doubts: Array) -> tuple[int, int]:
    """Update the words of the frames that have not stopped. Returns those that may stop now, and those that changed."""
    changed, doubt = 0, splat(0)
    for i in range(len(words)):
        ratio = load(posterior, i)
        flips = (pack(ratio > 1) ^ words[i]) & ~stopped
        words[i] ^= flips
        changed |= flips
        doubt += error_probability(ratio)
    stalled = absolute(doubt - load(doubts, 0)) < doubt * where(doubt < SMALL, 0.2, 1e-6)
    store(doubts, 0, doubt)
    return pack(doubt < CERTAIN * len(words)) | (pack(stalled) & ~changed), changed


@kernel
def _overruled(inputs: Array, extrinsic: Array, confident: float) -> int:
    most, least = splat(1), splat(1)
    for i in range(len(inputs)):
        ratio = load(inputs, i)
        is_one = ratio * load(extrinsic, i) > 1
        most, least = maximum(most, where(is_one, 1, ratio)), minimum(least, where(is_one, ratio, 1))
    return pack((most > confident) | (least < 1 / confident))
