"""Hard decisions, and the rule by which a frame stops early. Nothing here sees the sent bits."""

import numpy as np

from turbo_eq.codes.base import LaneDecoded
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import kernel
from turbo_eq.lanes.primitives import load, minimum, pack, splat, store

CERTAIN = 1e-7
SMALL = 0.1
STALLED = 0.5


class Decisions:
    """The message bits of a batch as the receiver would deliver them.

    A frame's *doubt* is the number of errors that its posteriors predict. With early stopping it keeps its decisions

    - once its doubt is below `CERTAIN`, or its codeword satisfies all parity checks; or
    - once an iteration changed none of its decisions, and left a doubt below `SMALL` and above `STALLED` times the one
      before: the loop has converged, and only the noise is left.

    A frame that is failing is never given up.
    """

    def __init__(self, message_bits: int, *, early_stop: bool) -> None:
        self.words = np.zeros(message_bits, np.uint16)
        self._early_stop = early_stop
        self._doubt = layout.empty(1)
        self.reset()

    def reset(self) -> None:
        self.stopped = 0
        """The word of the frames that have stopped."""
        self._doubt.fill(np.inf)

    def update(self, decoded: LaneDecoded) -> None:
        settled = _decide(decoded.posterior, self.stopped, self.words, self._doubt)
        if self._early_stop:
            self.stopped |= settled if decoded.valid is None else decoded.valid


@kernel
def _decide(posterior: Array, stopped: int, words: Array, doubts: Array) -> int:
    """Update the words of the frames that have not stopped. Returns the word of those that may stop now."""
    changed, doubt = 0, splat(0)
    for i in range(len(words)):
        ratio = load(posterior, i)
        flips = (pack(ratio > 1) ^ words[i]) & ~stopped
        words[i] ^= flips
        changed |= flips
        doubt += minimum(ratio, 1) / (1 + ratio)
    stalled = (doubt < SMALL) & (doubt > STALLED * load(doubts, 0))
    store(doubts, 0, doubt)
    return pack(doubt < CERTAIN) | (pack(stalled) & ~changed)
