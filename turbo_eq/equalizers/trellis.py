"""BCJR on the circular trellis of a channel, on probabilities.

A branch is a window of `memory + 1` labels written as one number, the oldest label highest. Dropping its newest label
gives the state that it leaves; dropping its oldest, the state that it enters.

State metrics, likelihoods and priors are each held between 1e-11 and 1e11. Their products then stay normal float32
numbers, and a path 1e-22 times less likely than the best counts as that likely, so no state is ever lost.
"""

import math
from typing import NamedTuple

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import inline, kernel
from turbo_eq.lanes.maths import energy, exp, log
from turbo_eq.lanes.primitives import absolute, load, load_complex, maximum, minimum, splat, store
from turbo_eq.lanes.vector import Lanes

_TOP = 1e11
_RANGE = 1e-22
_LOG_TOP = math.log(_TOP)


class Trellis(NamedTuple):
    """One block on one axis: what is known of it."""

    samples: Array  # (n, 2, 16)
    outputs: Array  # (branches, 2, 16): the sample that each branch would give without noise
    precision: Array  # (16,): 1/σ²
    log_priors: Array  # (n, labels, 16), the largest of each symbol 0
    bits: int  # of a label


class Buffers(NamedTuple):
    likelihoods: Array  # (branches, 16), of the current step
    priors: Array  # (labels, 16), of the current step
    masses: Array  # (labels, 16), of the current step
    alphas: Array  # (window + 1, states, 16)
    checkpoints: Array  # (windows, states, 16): α at the start of each window, from which the rest is computed again
    betas: Array  # (2, states, 16): the current β, and room for the next


@kernel
def wrap_around(trellis: Trellis, buffers: Buffers, warm_up: int, log_masses: Array) -> None:
    """Write each label's log extrinsic weight (n, labels, 16). α and β start flat, `warm_up` steps round the circle."""
    length, alphas, betas = len(trellis.samples), buffers.alphas, buffers.betas
    _fill(alphas[0], 1.0)
    _fill(betas[0], 1.0)
    for step in range(warm_up):
        _forward(trellis, buffers, (step - warm_up) % length, alphas[0], alphas[1])
        _copy(alphas[1], alphas[0])
        _backward(trellis, buffers, (warm_up - 1 - step) % length, alphas[0])
    _fill(log_masses, -1e30)
    _sweep(trellis, buffers, -1, log_masses)


@kernel
def every_start(trellis: Trellis, buffers: Buffers, log_masses: Array) -> None:
    """Like `wrap_around`, but exact: one sweep for each state in which the circle can start and end."""
    _fill(log_masses, -1e30)
    for state in range(buffers.alphas.shape[1]):
        for metrics in (buffers.alphas[0], buffers.betas[0]):
            _fill(metrics, _TOP * _RANGE)
            store(metrics, state, splat(_TOP))
        _sweep(trellis, buffers, state, log_masses)


@kernel
def _sweep(trellis: Trellis, buffers: Buffers, end_state: int, log_masses: Array) -> None:
    """Go forth from alphas[0] and back from betas[0]. Add the weights found, times the evidence for `end_state`."""
    length, alphas, window = len(trellis.samples), buffers.alphas, len(buffers.alphas) - 1
    evidence = splat(0)
    for n in range(length):
        if n % window == 0:
            _copy(alphas[window if n else 0], buffers.checkpoints[n // window])
            _copy(buffers.checkpoints[n // window], alphas[0])
        total = _forward(trellis, buffers, n, alphas[n % window], alphas[n % window + 1])
        if end_state >= 0:
            evidence += log(total * _TOP**-3)
    if end_state >= 0:
        evidence += log(load(alphas[(length - 1) % window + 1], end_state))
    for n in range(length - 1, -1, -1):
        if n % window == window - 1 and n < length - 1:
            _copy(buffers.checkpoints[n // window], alphas[0])
            for i in range(window - 1):
                _forward(trellis, buffers, n - window + 1 + i, alphas[i], alphas[i + 1])
        _backward(trellis, buffers, n, alphas[n % window])
        _accumulate(buffers, evidence, log_masses[n])


@inline
def _weigh(trellis: Trellis, buffers: Buffers, n: int) -> None:
    """Write the priors of symbol n and the likelihoods of sample n."""
    for label in range(len(buffers.priors)):
        store(buffers.priors, label, exp(maximum(load(trellis.log_priors[n], label), -2 * _LOG_TOP) + _LOG_TOP))
    y, likelihoods, nearest = load_complex(trellis.samples, n), buffers.likelihoods, splat(math.inf)
    for branch in range(len(likelihoods)):
        distance = energy(y - load_complex(trellis.outputs, branch))
        store(likelihoods, branch, distance)
        nearest = minimum(nearest, distance)
    precision = load(trellis.precision, 0)
    for branch in range(len(likelihoods)):
        store(
            likelihoods, branch, exp(maximum((nearest - load(likelihoods, branch)) * precision + _LOG_TOP, -_LOG_TOP))
        )


@inline
def _forward(trellis: Trellis, buffers: Buffers, n: int, alpha: Array, later: Array) -> Lanes:
    """α before symbol n gives α after it. Returns its sum before rescaling."""
    _weigh(trellis, buffers, n)
    states, labels = len(alpha), len(buffers.priors)
    for state in range(states):
        metric = splat(0)
        for oldest in range(labels):
            branch = oldest * states + state
            gamma = load(buffers.likelihoods, branch) * load(buffers.priors, branch & (labels - 1))
            metric += load(alpha, branch >> trellis.bits) * gamma
        store(later, state, metric)
    return _rescale(later, later)


@inline
def _backward(trellis: Trellis, buffers: Buffers, n: int, alpha: Array) -> None:
    """β after symbol n gives β before it, and `masses`: Σ α · likelihood · β for each label, without its own prior."""
    _weigh(trellis, buffers, n)
    states, labels, beta, earlier = len(alpha), len(buffers.priors), buffers.betas[0], buffers.betas[1]
    _fill(earlier, 0.0)
    for label in range(labels):
        mass, prior = splat(0), load(buffers.priors, label)
        for state in range(states):
            branch = state * labels + label
            future = load(buffers.likelihoods, branch) * load(beta, branch & (states - 1))
            mass += load(alpha, state) * future
            store(earlier, state, load(earlier, state) + prior * future)
        store(buffers.masses, label, mass)
    _rescale(earlier, beta)


@inline
def _accumulate(buffers: Buffers, evidence: Lanes, log_masses: Array) -> None:
    """Scale the masses so that with their priors they sum to exp(evidence), and add them in the log domain."""
    _rescale(buffers.masses, buffers.masses)
    total = splat(0)
    for label in range(len(log_masses)):
        total += load(buffers.masses, label) * load(buffers.priors, label)
    for label in range(len(log_masses)):
        old, new = load(log_masses, label), log(load(buffers.masses, label) / total) + evidence
        store(log_masses, label, maximum(old, new) + log(1 + exp(-absolute(old - new))))


@inline
def _rescale(metrics: Array, out: Array) -> Lanes:
    total = splat(0)
    for i in range(len(metrics)):
        total += load(metrics, i)
    floor, scale = maximum(total, 1e-15) * _RANGE, _TOP / total
    for i in range(len(metrics)):
        store(out, i, maximum(load(metrics, i), floor) * scale)
    return total


@inline
def _fill(array: Array, value: float) -> None:
    for i in range(array.size // array.shape[-1]):
        store(array, i, splat(value))


@inline
def _copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        store(target, i, load(source, i))
