"""The decoders of convolutional codes: BCJR, with puncturing undone and the ends of the path seen to."""

import math

import numpy as np
import scipy.special

from turbo_eq.codes.base import LaneDecoded, LaneDecoder
from turbo_eq.codes.bcjr import Bcjr
from turbo_eq.codes.rows import ERASED, gather
from turbo_eq.codes.trellis import Trellis
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.layout import empty
from turbo_eq.lanes.soft import RATIO_MAX, RATIO_MIN

LONGEST_EXACT_CIRCLE = 32
"""A tail-biting frame of up to this many message bits is decoded exactly, at the cost of one pass for each state."""


class PathDecoder(LaneDecoder):
    """One BCJR pass. `sent` (steps, n) marks the coded bits that puncturing keeps.

    A tail-biting frame is wrapped round by `overlap` steps on either side, in which α and β forget their open ends.
    """

    def __init__(
        self, trellis: Trellis, sent: Array, message_bits: int, ends: tuple[int | None, int | None], overlap: int = 0
    ) -> None:
        steps, outputs = sent.shape
        self._bcjr = Bcjr(trellis, steps + 2 * overlap)
        self._bcjr.pin(*ends)
        self._posterior = self._bcjr.posterior[overlap : overlap + message_bits]
        self._as_sent = not overlap and sent.all()
        if not self._as_sent:
            self._sources = _sources(sent)[np.arange(-overlap, steps + overlap) % steps].ravel()
            self._kept = np.flatnonzero(sent) + overlap * outputs
            self._inputs, self._extrinsic = empty(len(self._sources)), empty(len(self._kept))

    def decode(self, ratios: Array) -> LaneDecoded:
        if self._as_sent:
            self._bcjr.run(ratios)
            return LaneDecoded(self._bcjr.extrinsic, self._posterior)
        gather(ratios, self._sources, self._inputs)
        self._bcjr.run(self._inputs)
        gather(self._bcjr.extrinsic, self._kept, self._extrinsic)
        return LaneDecoded(self._extrinsic, self._posterior)


class CircleDecoder(LaneDecoder):
    """Exact decoding of a short tail-biting frame: a pass from each state back to itself, weighted by its evidence."""

    def __init__(self, trellis: Trellis, sent: Array) -> None:
        self._states = trellis.states
        self._bcjr = Bcjr(trellis, len(sent), with_evidence=True)
        self._sources, self._kept = _sources(sent).ravel(), np.flatnonzero(sent)
        self._inputs = empty(sent.size)
        self._decoded = LaneDecoded(empty(len(self._kept)), empty(len(sent)))

    def decode(self, ratios: Array) -> LaneDecoded:
        gather(ratios, self._sources, self._inputs)
        evidence, extrinsics, posteriors = [], [], []
        for state in range(self._states):
            self._bcjr.pin(state, state)
            self._bcjr.run(self._inputs)
            evidence.append(self._bcjr.log_evidence(state))
            extrinsics.append(self._bcjr.extrinsic[self._kept].astype(np.float64))
            posteriors.append(self._bcjr.posterior.astype(np.float64))
        shares = scipy.special.softmax(evidence, axis=0)[:, None]
        self._decoded.extrinsic[...] = _mixed(np.array(extrinsics), ratios, shares)
        self._decoded.posterior[...] = _mixed(np.array(posteriors), 1.0, shares)
        return self._decoded


def wrap_overlap(trellis: Trellis, pattern: Array) -> int:
    """The steps after which α and β have forgotten where they began. Puncturing makes them forget more slowly."""
    redundancy = max(1 - len(pattern) / pattern.sum(), 1 / 16)
    return math.ceil(8 * (trellis.memory + 1) / redundancy)


def _sources(sent: Array) -> Array:
    """(steps, n): where each coded bit stands in the punctured codeword."""
    return np.where(sent, np.cumsum(sent).reshape(sent.shape) - 1, ERASED)


def _mixed(ratios: Array, own: Array | float, shares: Array) -> Array:
    """The ratios of a mixture, from each part's `ratios` and `shares`; the shares include the bits' `own` inputs."""
    zero = shares / (1 + ratios * own)
    return np.clip((zero * ratios).sum(axis=0) / zero.sum(axis=0), RATIO_MIN, RATIO_MAX)
