"""The BCJR algorithm (Bahl, Cocke, Jelinek and Raviv, 1974): exact MAP decoding on a trellis.

    αₜ₊₁(s′) = Σ αₜ(s) γₜ(s, s′)      βₜ(s) = Σ γₜ(s, s′) βₜ₊₁(s′)      P(edge) ∝ αₜ(s) γₜ(s, s′) βₜ₊₁(s′)

It runs on probabilities, so it needs no exponentials. Each of α, β and γ is held between 2⁻⁶² and 2⁶², so that the
product of any two is a normal float32. The floor lets a path jump to any state at a cost of 86 in log-likelihood, which
matters only where confident inputs contradict each other by about that much, and is what keeps the result finite there.

Edges that carry the same bits share a *label*; γ and the sums over edges are worked out once for each label.
"""

import functools
import math

import numpy as np

from turbo_eq.codes.base import ROW_BYTES
from turbo_eq.codes.trellis import Trellis
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import Kernel, inline, kernel
from turbo_eq.lanes.layout import empty, full
from turbo_eq.lanes.maths import log
from turbo_eq.lanes.primitives import load, maximum, minimum, scratch, splat, store
from turbo_eq.lanes.soft import RATIO_MIN, bounded
from turbo_eq.lanes.vector import Lanes

TOP = 2.0**62
FLOOR = 2.0**-62
_LEAST_SUM = 2.0**-68  # times the least ratio, this is still a normal float32
_WINDOW_ROWS = 8192  # rows of β that stay in a core's second cache


class Bcjr:
    """The buffers for decoding `steps` steps of a trellis.

    A long frame is cut into windows. The backward sweep keeps β only at their borders, and each window's β is worked
    out again when the forward sweep reaches it. That is still exact, and memory grows as √steps.
    """

    def __init__(self, trellis: Trellis, steps: int, *, with_evidence: bool = False) -> None:
        window, windows = _windows(trellis, steps)
        self._kernel = _specialised(trellis, with_evidence)
        self._betas = empty(window, trellis.states)
        self._borders = empty(windows + 1, trellis.states)
        self._start = empty(trellis.states)
        self._scale = full(0, 1)
        self.extrinsic = empty(steps * len(trellis.generators))
        self.posterior = empty(steps)

    @staticmethod
    def bytes_needed(trellis: Trellis, steps: int) -> int:
        return ROW_BYTES * (sum(_windows(trellis, steps)) * trellis.states + steps * (len(trellis.generators) + 1))

    def pin(self, start: int | None, end: int | None) -> None:
        """Set the first and the last state of the path; None leaves one open."""
        for metrics, state in ((self._start, start), (self._borders[-1], end)):
            metrics.fill(TOP / len(metrics) if state is None else FLOOR)
            if state is not None:
                metrics[state] = TOP

    def run(self, ratios: Array) -> None:
        """Fill `extrinsic` and `posterior` from the ratios (steps · n, 16) of the coded bits."""
        self._kernel(ratios, self._start, self._borders, self._betas, self.extrinsic, self.posterior, self._scale)

    def log_evidence(self, start: int) -> Array:
        """ln P(inputs, paths from `start` to the pinned end) of the last run, up to a term that no pin changes."""
        return self._scale[0] + np.log(self._borders[0, start], dtype=np.float64)


def _windows(trellis: Trellis, steps: int) -> tuple[int, int]:
    """The steps in a window, and the number of windows."""
    window = min(steps, max(_WINDOW_ROWS // trellis.states, math.isqrt(steps)))
    return window, -(-steps // window)


@functools.cache
def _specialised(trellis: Trellis, with_evidence: bool) -> Kernel:
    """The kernel with this trellis as constants, so that a small one is unrolled into registers."""
    label_bits, edge_labels = np.unique(trellis.edge_bits, axis=0, return_inverse=True)
    edge_labels = edge_labels.ravel().astype(np.uint16)
    states, labels, outputs = trellis.states, len(label_bits), len(trellis.generators)

    @kernel
    def bcjr(
        ratios: Array, start: Array, borders: Array, betas: Array, extrinsic: Array, posterior: Array, scale: Array
    ) -> None:
        alpha, beta, sums = scratch(states), scratch(states), scratch(states)
        gamma, weights = scratch(labels), scratch(labels)
        last = len(borders) - 2
        log_scale = splat(0)
        _copy(start, 0, alpha, 0, states)
        for visit in range(-last, last + 1):  # from the last window to the first, and back
            window = abs(visit)
            first = window * len(betas)
            stop = min(first + len(betas), len(posterior))
            _copy(borders, window + 1, beta, 0, states)
            for step in range(stop - 1, first - 1, -1):
                _copy(beta, 0, betas, step - first, states)
                _branch_metrics(ratios, step, label_bits, labels, outputs, gamma)
                _backward(beta, gamma, edge_labels, states, sums)
                total = _normalise(sums, states, beta)
                if with_evidence and visit <= 0:
                    log_scale += log(total * FLOOR**2)
            _copy(beta, 0, borders, window, states)
            if visit < 0:
                continue
            for step in range(first, stop):
                _branch_metrics(ratios, step, label_bits, labels, outputs, gamma)
                _label_weights(alpha, gamma, betas, step - first, edge_labels, states, labels, weights)
                for bit in range(outputs):
                    zero, one = _split(weights, label_bits, labels, bit)
                    own = load(ratios, step * outputs + bit)
                    store(extrinsic, step * outputs + bit, _odds(zero * maximum(own, 1), one * maximum(1 / own, 1)))
                zero, one = _split(weights, label_bits, labels, outputs)
                store(posterior, step, _odds(zero, one))
                _forward(alpha, gamma, edge_labels, states, sums)
                _normalise(sums, states, alpha)
        store(scale, 0, log_scale)

    return bcjr


@inline
def _copy(source: Array, source_step: int, target: Array, target_step: int, states: int) -> None:
    for state in range(states):
        store(target, target_step * states + state, load(source, source_step * states + state))


@inline
def _branch_metrics(ratios: Array, step: int, label_bits: Array, labels: int, outputs: int, gamma: Array) -> None:
    """γ of each label: the likelihood of its coded bits, with each bit's likelier value counted as 1."""
    for label in range(labels):
        store(gamma, label, splat(TOP))
    for bit in range(outputs):
        ratio = load(ratios, step * outputs + bit)
        zero, one = minimum(1 / ratio, 1), minimum(ratio, 1)
        for label in range(labels):
            product = load(gamma, label) * (one if label_bits[label, bit] else zero)
            store(gamma, label, maximum(product, FLOOR) if bit >= 2 else product)  # two bits cannot reach the floor


@inline
def _forward(alpha: Array, gamma: Array, edge_labels: Array, states: int, sums: Array) -> None:
    for state in range(states):
        even, odd = 2 * state, 2 * state + 1
        arriving = load(alpha, even & (states - 1)) * load(gamma, edge_labels[even])
        store(sums, state, arriving + load(alpha, odd & (states - 1)) * load(gamma, edge_labels[odd]))


@inline
def _backward(beta: Array, gamma: Array, edge_labels: Array, states: int, sums: Array) -> None:
    for state in range(states):
        low, high = state, state + states
        leaving = load(beta, low >> 1) * load(gamma, edge_labels[low])
        store(sums, state, leaving + load(beta, high >> 1) * load(gamma, edge_labels[high]))


@inline
def _normalise(sums: Array, states: int, metrics: Array) -> Lanes:
    """Scale `sums` to a total of TOP, with none below FLOOR. Returns their total before that."""
    even, odd = load(sums, 0), load(sums, 1)  # two chains of additions take half as long as one
    for pair in range(1, states // 2):
        even, odd = even + load(sums, 2 * pair), odd + load(sums, 2 * pair + 1)
    total = even + odd
    least, factor = total * FLOOR**2, TOP / total
    for state in range(states):
        store(metrics, state, maximum(load(sums, state), least) * factor)
    return total


@inline
def _label_weights(
    alpha: Array, gamma: Array, betas: Array, row: int, edge_labels: Array, states: int, labels: int, weights: Array
) -> None:
    """Σ α γ β over the edges of each label."""
    for label in range(labels):
        store(weights, label, splat(TOP * FLOOR))  # what a jump is worth; it keeps the product with γ normal
    for edge in range(2 * states):
        through = load(alpha, edge & (states - 1)) * load(betas, row * states + (edge >> 1))
        store(weights, edge_labels[edge], load(weights, edge_labels[edge]) + through)
    for label in range(labels):
        store(weights, label, load(weights, label) * FLOOR * load(gamma, label))


@inline
def _split(weights: Array, label_bits: Array, labels: int, bit: int) -> tuple[Lanes, Lanes]:
    """The total weight of the labels in which `bit` is 0, and of those in which it is 1."""
    zero = one = splat(-0.0)  # unlike adding 0, adding −0 is no operation at all
    for label in range(labels):
        if label_bits[label, bit]:
            one += load(weights, label)
        else:
            zero += load(weights, label)
    return zero, one


@inline
def _odds(zero: Lanes, one: Lanes) -> Lanes:
    """one / zero as a bounded ratio, without passing through the denormals."""
    return bounded(maximum(one, maximum(zero, _LEAST_SUM) * RATIO_MIN) / zero)
