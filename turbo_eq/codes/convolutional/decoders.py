"""The decoders of convolutional codes: BCJR, with puncturing undone and the ends of the path seen to."""

import math
from abc import abstractmethod

import numpy as np

from turbo_eq.codes.base import LaneDecoded, LaneDecoder
from turbo_eq.codes.convolutional.bcjr import Bcjr
from turbo_eq.codes.convolutional.trellis import Trellis
from turbo_eq.codes.rows import ERASED, gather
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.layout import empty
from turbo_eq.lanes.soft import RATIO_MAX, RATIO_MIN
from turbo_eq.lanes.vector import LANES

EXACT_STRAIN = 30.0
"""Up to this strain (see `bcjr`), LLRs are exact on probabilities. Honest inputs pass it with odds of about e⁻³⁰."""

SAFE_STRAIN = 80.0
"""Up to this strain, decisions are safe. Overconfident equalizers often pass the first limit, at no cost in errors."""


class TrellisDecoder(LaneDecoder):
    """Decodes on probabilities, and falls back on logarithms for the frames whose inputs are too much for them."""

    largest_strain = SAFE_STRAIN

    def decode(self, ratios: Array) -> LaneDecoded:
        decoded, strain = self._decode(ratios, logs=False)
        if strain.max() > self.largest_strain:
            sound = (strain <= self.largest_strain).reshape(-1, 1, LANES)
            outputs = [each.reshape(len(sound), -1, LANES) for each in (decoded.extrinsic, decoded.posterior)]
            kept = [each.copy() for each in outputs]
            self._decode(ratios, logs=True)
            for output, earlier in zip(outputs, kept, strict=True):
                np.copyto(output, earlier, where=sound)  # so that no frame depends on its neighbours
        return decoded

    @abstractmethod
    def _decode(self, ratios: Array, *, logs: bool) -> tuple[LaneDecoded, Array]:
        """The result, always in the same arrays, and the strain of each frame."""


class PathDecoder(TrellisDecoder):
    """One BCJR pass between the states `ends`. `sent` (steps, n) marks the coded bits that puncturing keeps.

    A tail-biting frame is wrapped round by `overlap` steps on either side, in which α and β forget their open ends.
    """

    def __init__(
        self,
        trellis: Trellis,
        sent: Array,
        message_bits: int,
        ends: tuple[int, int],
        overlap: int = 0,
        batches: int = 1,
    ):
        steps, outputs = sent.shape
        self._bcjr = Bcjr(trellis, steps + 2 * overlap, batches=batches, message=range(overlap, overlap + message_bits))
        self._ends = ends
        self._as_sent = not overlap and sent.all()
        extrinsic = self._bcjr.extrinsic
        if not self._as_sent:
            sources, batch = _sources(sent)[np.arange(-overlap, steps + overlap) % steps].ravel(), np.c_[:batches]
            self._sources = np.where(sources == ERASED, ERASED, sources + batch * sent.sum()).ravel()
            self._kept = (np.flatnonzero(sent) + overlap * outputs + batch * len(sources)).ravel()
            self._inputs, extrinsic = empty(len(self._sources)), empty(len(self._kept))
        self._decoded = LaneDecoded(extrinsic, self._bcjr.posterior)

    def _decode(self, ratios: Array, *, logs: bool) -> tuple[LaneDecoded, Array]:
        if self._as_sent:
            self._bcjr.run(ratios, *self._ends, logs=logs)
        else:
            gather(ratios, self._sources, self._inputs)
            self._bcjr.run(self._inputs, *self._ends, logs=logs)
            gather(self._bcjr.extrinsic, self._kept, self._decoded.extrinsic)
        return self._decoded, self._bcjr.strain


class CircleDecoder(TrellisDecoder):
    """Exact decoding of a short tail-biting frame: a pass from each state back to itself, weighted by its evidence."""

    def __init__(self, trellis: Trellis, sent: Array) -> None:
        self._states = trellis.states
        self._bcjr = Bcjr(trellis, len(sent), partial=True)
        self._sources, self._kept = _sources(sent).ravel(), np.flatnonzero(sent)
        self._inputs = empty(sent.size)
        self._decoded = LaneDecoded(empty(len(self._kept)), empty(len(sent)))

    def _decode(self, ratios: Array, *, logs: bool) -> tuple[LaneDecoded, Array]:
        gather(ratios, self._sources, self._inputs)
        bcjr, passes = self._bcjr, []
        for state in range(self._states):
            bcjr.run(self._inputs, state, state, logs=logs)
            passes.append([each.copy() for each in (bcjr.log_evidence, bcjr.strain, bcjr.extrinsic, bcjr.posterior)])
        log_evidence, strain, coded, posterior = (np.array(each, np.float64) for each in zip(*passes, strict=True))
        log_shares = log_evidence - log_evidence.max(axis=0)
        shares = np.exp(log_shares)[:, None]
        self._decoded.extrinsic[...] = np.clip(_mixed(coded[:, self._kept], shares) / ratios, RATIO_MIN, RATIO_MAX)
        self._decoded.posterior[...] = np.clip(_mixed(posterior, shares), RATIO_MIN, RATIO_MAX)
        return self._decoded, (strain + log_shares).max(axis=0)  # an unlikely pass may be strained without harm


def wrap_overlap(trellis: Trellis, pattern: Array) -> int:
    """The steps after which α and β have forgotten where they began. Puncturing makes them forget more slowly."""
    redundancy = max(1 - len(pattern) / pattern.sum(), 1 / 16)
    return math.ceil(8 * (trellis.memory + 1) / redundancy)


def longest_exact_circle(trellis: Trellis, pattern: Array) -> int:
    """The longest tail-biting message that is decoded exactly, since wrapping round would cost frames."""
    return max(32, wrap_overlap(trellis, pattern) // 2)


def _sources(sent: Array) -> Array:
    """(steps, n): where each coded bit stands in the punctured codeword."""
    return np.where(sent, np.cumsum(sent).reshape(sent.shape) - 1, ERASED)


def _mixed(log_ratios: Array, shares: Array) -> Array:
    """The ratios of a mixture, from those of its parts along the first axis."""
    ratios = np.exp(np.clip(log_ratios, -200, 200))
    zero = shares / (1 + ratios)
    return (zero * ratios).sum(axis=0) / zero.sum(axis=0)
