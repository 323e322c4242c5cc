"""The BCJR algorithm (Bahl, Cocke, Jelinek and Raviv, 1974): exact MAP decoding on a trellis.

    αₜ₊₁(s′) = Σ αₜ(s) γₜ(s, s′)      βₜ(s) = Σ γₜ(s, s′) βₜ₊₁(s′)      P(edge) ∝ αₜ(s) γₜ(s, s′) βₜ₊₁(s′)

Edges that carry the same bits share a *label*; γ and the sums over edges are worked out once for each label.

With α, β and γ each normalised, −ln Σ αγβ says how sharply past, present and future contradict each other at a step.
Its largest value is the frame's *strain*. On probabilities, the floor (see `metrics`) leaves every posterior LLR below
86 − strain exact.
"""

import functools
import math

import numpy as np

from turbo_eq.codes.base import ROW_BYTES
from turbo_eq.codes.convolutional.metrics import (
    FLOOR,
    as_metric,
    certain,
    impossible,
    likelihoods,
    log_odds,
    log_of,
    nothing,
    odds,
    plus,
    rounded_up,
    share,
    times,
)
from turbo_eq.codes.convolutional.trellis import Trellis
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import Kernel, inline, kernel
from turbo_eq.lanes.layout import empty
from turbo_eq.lanes.primitives import load, maximum, minimum, scratch, splat, store
from turbo_eq.lanes.vector import LANES, Lanes

OPEN = -1
"""In place of a path's first or last state: any."""

_WINDOW_ROWS = 8192  # rows of β that stay in a core's second cache
_WHOLE_ROWS = 1 << 18  # 16 MB; with up to 8 states, fetching that much β is quicker than working it out again


class Bcjr:
    """The buffers for decoding `steps` steps of a trellis.

    A long frame is cut into windows. The backward sweep keeps β only at their borders, and each window's β is worked
    out again when the forward sweep reaches it. That is still exact, and memory grows as √steps.

    A `partial` pass is one of several that will be added up. It gives `log_evidence`, and in place of ratios both
    outputs hold unbounded posteriors ln P(1)/P(0).
    """

    def __init__(
        self, trellis: Trellis, steps: int, *, partial: bool = False, batches: int = 1, message: range | None = None
    ) -> None:
        """`message` are the steps whose posteriors are wanted, by default all."""
        message = message or range(steps)
        window, windows = _windows(trellis, steps)
        self._kernels = functools.cache(functools.partial(_specialised, trellis, partial))
        self._betas = empty(window, trellis.states)
        self._borders = empty(windows + 1, trellis.states)
        self._outputs = empty(batches, steps * len(trellis.generators)), empty(batches, len(message)), empty(2, batches)
        self._skipped = message.start
        self.extrinsic, self.posterior = (each.reshape(-1, LANES) for each in self._outputs[:2])
        self.strain, self.log_evidence = self._outputs[2].reshape(2, -1)
        """ln P(inputs, a path from `start` to `end`), up to a term that depends on the inputs alone."""

    @staticmethod
    def bytes_needed(trellis: Trellis, steps: int) -> int:
        return ROW_BYTES * (sum(_windows(trellis, steps)) * trellis.states + steps * (len(trellis.generators) + 1))

    def run(self, ratios: Array, start: int, end: int, *, logs: bool) -> None:
        """Fill the outputs from the coded bits' ratios (batches · steps · n, 16), for paths from `start` to `end`."""
        inputs = ratios.reshape(self._outputs[0].shape)
        self._kernels(logs)(inputs, start, end, self._skipped, self._borders, self._betas, *self._outputs)


def _windows(trellis: Trellis, steps: int) -> tuple[int, int]:
    """The steps in a window, and the number of windows."""
    if steps * trellis.states <= (_WHOLE_ROWS if trellis.states <= 8 else _WINDOW_ROWS):
        return steps, 1
    window = max(_WINDOW_ROWS // trellis.states, math.isqrt(steps))
    return window, -(-steps // window)


@functools.cache
def _specialised(trellis: Trellis, partial: bool, logs: bool) -> Kernel:
    """The kernel with this trellis as constants, so that a small one is unrolled into registers."""
    label_bits, edge_labels = np.unique(trellis.edge_bits, axis=0, return_inverse=True)
    edge_labels = edge_labels.ravel().astype(np.uint16)
    states, labels, outputs = trellis.states, len(label_bits), len(trellis.generators)
    # The code is linear, so all labels have equally many edges: (labels, edges, their two states).
    edges = np.argsort(edge_labels, kind="stable").reshape(labels, -1)
    label_edges = np.stack([edges % states, edges // 2], axis=2).astype(np.uint16)

    @kernel
    def bcjr(
        inputs: Array,
        start: int,
        end: int,
        skipped: int,
        borders: Array,
        betas: Array,
        extrinsics: Array,
        posteriors: Array,
        summary: Array,
    ) -> None:
        alpha, beta, sums = scratch(states), scratch(states), scratch(states)
        gamma, weights = scratch(labels), scratch(labels)
        last, steps = len(borders) - 2, inputs.shape[1] // outputs
        for batch in range(len(inputs)):
            ratios, extrinsic, posterior = inputs[batch], extrinsics[batch], posteriors[batch]
            least, log_evidence = times(certain(logs), certain(logs), logs), splat(0)
            _pin(alpha, 0, start, states, logs)
            _pin(borders, last + 1, end, states, logs)
            for visit in range(-last, last + 1):  # from the last window to the first, and back
                window = abs(visit)
                first = window * len(betas)
                stop = min(first + len(betas), steps)
                _copy(borders, window + 1, beta, 0, states)
                for step in range(stop - 1, first - 1, -1):
                    _copy(beta, 0, betas, step - first, states)
                    _branch_metrics(ratios, step, label_bits, gamma, logs)
                    total = _backward(beta, gamma, edge_labels, sums, logs)
                    _normalise(sums, total, beta, states, logs)
                    if partial and visit <= 0:
                        log_evidence += log_of(rounded_up(total, logs), logs)
                _copy(beta, 0, borders, window, states)
                if visit < 0:
                    continue
                for step in range(first, stop):
                    _branch_metrics(ratios, step, label_bits, gamma, logs)
                    total = _forward(alpha, gamma, edge_labels, sums, logs)
                    _label_weights(alpha, gamma, betas[step - first], label_edges, weights, logs)
                    _normalise(sums, total, alpha, states, logs)
                    for bit in range(outputs):
                        zero, one = _split(weights, label_bits, bit, logs)
                        row = step * outputs + bit
                        own = load(ratios, row)
                        store(extrinsic, row, log_odds(zero, one, logs) if partial else odds(zero, one, own, logs))
                    zero, one = _split(weights, label_bits, outputs, logs)
                    if 0 <= step - skipped < len(posterior):
                        result = log_odds(zero, one, logs) if partial else odds(zero, one, splat(1), logs)
                        store(posterior, step - skipped, result)
                    least = minimum(least, plus(zero, one, logs))
            store(summary[0], batch, -log_of(least if logs else maximum(least, 1), logs))
            if partial:
                store(summary[1], batch, log_evidence + log_of(times(load(borders, start), certain(logs), logs), logs))

    return bcjr


@inline
def _pin(metrics: Array, row: int, known: int, states: int, logs: bool) -> None:
    """The metrics of a path's end."""
    for state in range(states):
        if known == OPEN:
            store(metrics, row * states + state, certain(logs) / states)
        else:
            store(metrics, row * states + state, certain(logs) if state == known else impossible(logs))


@inline
def _copy(source: Array, source_row: int, target: Array, target_row: int, states: int) -> None:
    for state in range(states):
        store(target, target_row * states + state, load(source, source_row * states + state))


@inline
def _branch_metrics(ratios: Array, step: int, label_bits: Array, gamma: Array, logs: bool) -> None:
    """γ of each label: the likelihood of its coded bits."""
    labels, outputs = len(label_bits), label_bits.shape[1] - 1
    for label in range(labels):
        store(gamma, label, certain(logs))
    for bit in range(outputs):
        zero, one = likelihoods(load(ratios, step * outputs + bit), logs)
        for label in range(labels):
            product = times(load(gamma, label), one if label_bits[label, bit] else zero, logs)
            store(gamma, label, product if logs or bit < 2 else maximum(product, FLOOR))  # two bits cannot reach it


@inline
def _two_edges(a: Lanes, b: Lanes, gamma: Array, label_a: int, label_b: int, logs: bool) -> Lanes:
    return plus(times(a, load(gamma, label_a), logs), times(b, load(gamma, label_b), logs), logs)


@inline
def _forward(alpha: Array, gamma: Array, edge_labels: Array, sums: Array, logs: bool) -> Lanes:
    """The next α before it is normalised, and its total. States 2i and 2i + 1 lead to i and i + states / 2."""
    states, total = len(edge_labels) // 2, nothing(logs)
    for i in range(states // 2):
        even, odd = load(alpha, 2 * i), load(alpha, 2 * i + 1)
        low = _two_edges(even, odd, gamma, edge_labels[2 * i], edge_labels[2 * i + 1], logs)
        high = _two_edges(even, odd, gamma, edge_labels[states + 2 * i], edge_labels[states + 2 * i + 1], logs)
        store(sums, i, low)
        store(sums, i + states // 2, high)
        total = plus(total, plus(low, high, logs), logs)
    return total


@inline
def _backward(beta: Array, gamma: Array, edge_labels: Array, sums: Array, logs: bool) -> Lanes:
    """The β before this one, likewise."""
    states, total = len(edge_labels) // 2, nothing(logs)
    for i in range(states // 2):
        low, high = load(beta, i), load(beta, i + states // 2)
        even = _two_edges(low, high, gamma, edge_labels[2 * i], edge_labels[states + 2 * i], logs)
        odd = _two_edges(low, high, gamma, edge_labels[2 * i + 1], edge_labels[states + 2 * i + 1], logs)
        store(sums, 2 * i, even)
        store(sums, 2 * i + 1, odd)
        total = plus(total, plus(even, odd, logs), logs)
    return total


@inline
def _normalise(sums: Array, total: Lanes, metrics: Array, states: int, logs: bool) -> None:
    for state in range(states):
        store(metrics, state, share(load(sums, state), total, logs))


@inline
def _label_weights(alpha: Array, gamma: Array, beta: Array, label_edges: Array, weights: Array, logs: bool) -> None:
    """Σ α γ β over the edges of each label."""
    for label in range(len(label_edges)):
        total = nothing(logs)
        for edge in range(label_edges.shape[1]):
            leaves, enters = label_edges[label, edge, 0], label_edges[label, edge, 1]
            total = plus(total, times(load(alpha, leaves), load(beta, enters), logs), logs)
        store(weights, label, times(as_metric(total, logs), load(gamma, label), logs))


@inline
def _split(weights: Array, label_bits: Array, bit: int, logs: bool) -> tuple[Lanes, Lanes]:
    """The total weight of the labels in which `bit` is 0, and of those in which it is 1."""
    zero = one = nothing(logs)
    for label in range(len(label_bits)):
        if label_bits[label, bit]:
            one = plus(one, load(weights, label), logs)
        else:
            zero = plus(zero, load(weights, label), logs)
    return zero, one
