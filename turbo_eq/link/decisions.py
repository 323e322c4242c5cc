"""Hard decisions, and the rule by which a frame stops early. Nothing here sees the sent bits."""

import math

import numpy as np

from turbo_eq.codes.base import LaneDecoded
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import inline, kernel
from turbo_eq.lanes.primitives import absolute, load, minimum, pack, splat, store, where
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

    def __init__(self, message_bits: int, batches: int = 1) -> None:
        self.batches, self.words = batches, np.zeros(batches * message_bits, np.uint16)
        self.doubt = layout.empty(batches)
        self._found = np.empty((2, batches), np.uint16)
        self.reset()

    def reset(self) -> None:
        self.stopped = self.changed = 0
        """The words of the frames that have stopped, and of those whose decisions the last update changed."""
        self.doubt.fill(np.inf)

    def update(self, decoded: LaneDecoded) -> int:
        """Take the decisions of the frames that have not stopped. Returns the word of those that look settled."""
        _decide(decoded.posterior, layout.parted(self.stopped, self.batches), self.words, self.doubt, self._found)
        settled, self.changed = layout.joined(self._found[0]), layout.joined(self._found[1])
        return (settled if decoded.valid is None else decoded.valid) & ~self.stopped

    def doubting_less_than(self, errors: float) -> int:
        _below(self.doubt, errors, self._found[0])
        return layout.joined(self._found[0])

    def overruled(self, decoder_input: Array, decoded: LaneDecoded, llr: float = OVERRULED) -> int:
        """The word of the frames in which a coded bit's posterior goes against an input LLR beyond ± `llr`."""
        _overruled(decoder_input, decoded.extrinsic, math.exp(llr), self._found[0])
        return layout.joined(self._found[0])


@inline
def error_probability(ratio: Lanes) -> Lanes:
    return minimum(ratio, 1) / (1 + ratio)


@kernel
def _decide(posterior: Array, stopped: Array, words: Array, doubts: Array, found: Array) -> None:
    """Update the words of the frames that have not stopped. Finds those that may stop now, and those that changed."""
    length = len(words) // len(stopped)
    for batch in range(len(stopped)):
        running, changed, doubt = ~stopped[batch], 0, splat(0)
        for i in range(np.uintp(batch * length), np.uintp((batch + 1) * length)):
            ratio = load(posterior, i)
            flips = (pack(ratio > 1) ^ words[i]) & running
            words[i] ^= flips
            changed |= flips
            doubt += error_probability(ratio)
        stalled = absolute(doubt - load(doubts, batch)) < doubt * where(doubt < SMALL, 0.2, 1e-6)
        store(doubts, batch, doubt)
        found[0, batch], found[1, batch] = pack(doubt < CERTAIN * length) | (pack(stalled) & ~changed), changed


@kernel
def _below(values: Array, limit: float, found: Array) -> None:
    for batch in range(len(found)):
        found[batch] = pack(load(values, batch) < limit)


@kernel
def _overruled(inputs: Array, extrinsic: Array, confident: float, found: Array) -> None:
    length = len(inputs) // len(found)
    for batch in range(len(found)):
        objects = splat(0) > 0
        for i in range(batch * length, (batch + 1) * length):
            ratio = load(inputs, i)
            is_one = ratio * load(extrinsic, i) > 1
            objects |= (is_one & (ratio < 1 / confident)) | (~is_one & (ratio > confident))
        found[batch] = pack(objects)
