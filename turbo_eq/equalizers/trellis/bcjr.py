"""BCJR in the log domain on the circular trellis of a block, for `trellis`.

A branch is a window of `memory + 1` labels written as one number, the oldest label highest. Dropping its newest label
gives the state that it leaves; dropping its oldest, the state that it enters. At step n its metric is

    label_metrics[n, axis, its newest label] + branch_metrics[axis, branch].

The axes take their steps in turn, so that the processor works on one while it waits for the other.
"""

import functools
from typing import NamedTuple

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import Kernel, inline, kernel
from turbo_eq.lanes.maths import log, unclipped_exp
from turbo_eq.lanes.primitives import load, maximum, rectangular, splat, store
from turbo_eq.lanes.vector import Lanes

_DEPTH = 81.0  # of a weight below the largest: twice the LLR limit, so that a prior can be divided out
_LIFT = 38.0  # so that the product of two weights is a normal float32, and the sum of many stays finite


class Buffers(NamedTuple):
    label_metrics: Array  # (n, axes, labels, 16)
    branch_metrics: Array  # (axes, branches, 16)
    alphas: Array  # (window + 1, axes, states, 16)
    checkpoints: Array  # (windows, axes, states, 16): α at the start of each window, from which the rest is redone
    betas: Array  # (axes, states, 16)
    terms: Array  # (axes, branches + 2 · states, 16): work space
    weights: Array  # (n, axes, labels, 16), out: each label's posterior weight
    products: Array  # (axes, branches, lags, 2): xₙ x*ₙ₋ₗ on each branch, from lag 1
    correlations: Array  # (n, axes, lags, 2, 16), out: the posterior means of those, times the sum of the weights
    evidence: Array  # (axes, 16), out: what was taken off α, in all


@functools.cache
def sweep(axes: int, bits: int, memory: int, lags: int) -> Kernel:
    """The kernel for one size of trellis."""
    states = 1 << bits * memory

    @kernel
    def forth_and_back(buffers: Buffers, warm_up: int) -> None:
        """Start from alphas[0] and betas, `warm_up` steps before the two ends of the circle."""
        length, window = len(buffers.weights), len(buffers.alphas) - 1
        last_window = (length - 1) // window * window
        for start in range(-warm_up, 0):
            _forward(buffers, start % length, 1, axes, bits, states)
            _copy(buffers.alphas[1], buffers.alphas[0])
        for end in range(warm_up - 1, -1, -1):
            for axis in range(axes):
                _step_back(buffers, end % length, axis, bits, states)
        for axis in range(axes):
            store(buffers.evidence, axis, splat(0))
        for start in range(0, last_window, window):
            _copy(buffers.alphas[0], buffers.checkpoints[start // window])
            _forward(buffers, start, window, axes, bits, states)
            _copy(buffers.alphas[window], buffers.alphas[0])
        for start in range(last_window, -1, -window):
            steps = min(window, length - start)
            if start < last_window:
                _copy(buffers.checkpoints[start // window], buffers.alphas[0])
            _forward(buffers, start, steps, axes, bits, states)
            for step in range(steps - 1, -1, -1):
                for axis in range(axes):
                    _step_back(buffers, start + step, axis, bits, states)
                    _weigh(buffers, start + step, axis, buffers.alphas[step, axis], bits, states, lags)

    return forth_and_back


@inline
def _weight(below_best: Lanes) -> Lanes:
    return unclipped_exp(maximum(below_best, -_DEPTH) + _LIFT)


@inline
def _log_sum(terms: Array, first: int, count: int) -> tuple[Lanes, Lanes]:
    """The largest of `count` rows of `terms`, and the log of the sum of their exps. Leaves their weights in them."""
    best, total = load(terms, first), splat(0)
    for i in range(first + 1, first + count):
        best = maximum(best, load(terms, i))
    for i in range(first, first + count):
        store(terms, i, _weight(load(terms, i) - best))
        total += load(terms, i)
    return best, best + (log(total) - _LIFT)


@inline
def _forward(buffers: Buffers, start: int, steps: int, axes: int, bits: int, states: int) -> None:
    """From alphas[0], before step `start`, to alphas[steps]."""
    labels = 1 << bits
    for step in range(steps):
        for axis in range(axes):
            alpha, later, terms = buffers.alphas[step, axis], buffers.alphas[step + 1, axis], buffers.terms[axis]
            metrics, top = buffers.label_metrics[start + step, axis], splat(-3e38)
            for state in range(states):
                for oldest in range(labels):
                    branch = oldest * states + state
                    gamma = load(buffers.branch_metrics[axis], branch) + load(metrics, branch & (labels - 1))
                    store(terms, oldest, load(alpha, branch >> bits) + gamma)
                best, total = _log_sum(terms, 0, labels)
                store(later, state, total)
                top = maximum(top, best)
            for state in range(states):
                store(later, state, load(later, state) - top)
            store(buffers.evidence, axis, load(buffers.evidence, axis) + top)


@inline
def _step_back(buffers: Buffers, n: int, axis: int, bits: int, states: int) -> None:
    """β after step n gives β before it. Leaves in `terms` each branch's weight among those that leave its state, and
    then each state's best metric.
    """
    labels, beta, terms, top = 1 << bits, buffers.betas[axis], buffers.terms[axis], splat(-3e38)
    metrics, bests, totals = buffers.label_metrics[n, axis], states * labels, states * (labels + 1)
    for state in range(states):
        for label in range(labels):
            branch = state * labels + label
            gamma = load(buffers.branch_metrics[axis], branch) + load(metrics, label)
            store(terms, branch, load(beta, branch & (states - 1)) + gamma)
        best, total = _log_sum(terms, state * labels, labels)
        store(terms, bests + state, best)
        store(terms, totals + state, total)
        top = maximum(top, best)
    for state in range(states):
        store(beta, state, load(terms, totals + state) - top)


@inline
def _weigh(buffers: Buffers, n: int, axis: int, alpha: Array, bits: int, states: int, lags: int) -> None:
    """Join α with what `_step_back` left, into the posterior weights of step n's labels and branches."""
    labels, terms, weights = 1 << bits, buffers.terms[axis], buffers.weights[n, axis]
    bests = states * labels
    for state in range(states):
        store(terms, bests + state, load(terms, bests + state) + load(alpha, state))
    _log_sum(terms, bests, states)
    for label in range(labels):
        weight = splat(0)
        for state in range(states):
            branch = state * labels + label
            store(terms, branch, load(terms, branch) * load(terms, bests + state))
            weight += load(terms, branch)
        store(weights, label, weight)
    for lag in range(lags):
        total, products = rectangular(0, 0), buffers.products[axis]
        for branch in range(states * labels):
            total += load(terms, branch) * rectangular(products[branch, lag, 0], products[branch, lag, 1])
        store(buffers.correlations[n, axis], lag, total)


@inline
def _copy(source: Array, target: Array) -> None:
    for i in range(source.size // source.shape[-1]):
        store(target, i, load(source, i))
