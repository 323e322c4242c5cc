"""What α and β say of the symbols: the posterior weights of a run of labels, and their marginals and moments."""

from turbo_eq.equalizers.trellis.steps import level_at
from turbo_eq.equalizers.trellis.wide import (
    Wide,
    load_wide,
    plus,
    store_wide,
    tidy,
    times,
    to_rough_weights,
    to_weights,
)
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import inline
from turbo_eq.lanes.maths import conjugate
from turbo_eq.lanes.primitives import load, load_complex, rectangular, splat, split_exponent, store
from turbo_eq.lanes.vector import ComplexLanes, Lanes


@inline
def weigh_states(alpha: Array, beta: Array, joint: Array, states: int) -> None:
    for state in range(states):
        store_wide(joint, state, times(load_wide(alpha, state), load_wide(beta, state)))
    to_weights(joint, states)


@inline
def weigh_branches(
    alpha: Array, couplings: Array, ahead: Array, joint: Array, bits: int, branches: int, rough: bool
) -> None:
    """`ahead` has a row for each state entered or, if there is only one, for each label."""
    entered = max(branches >> bits, 1 << bits)
    for branch in range(branches):
        behind = times(load_wide(alpha, branch >> bits), load_wide(couplings, branch))
        store_wide(joint, branch, times(behind, load_wide(ahead, branch & (entered - 1))))
    if rough:
        to_rough_weights(joint, branches)
    else:
        to_weights(joint, branches)


@inline
def take_newest(joint: Array, runs: int, weights: Array, bits: int) -> None:
    """The weights of the newest label of `runs` runs. Leaves in `joint` those of the runs without it."""
    for label in range(1 << bits):
        store(weights, label, splat(-0.0))
    for older in range(runs >> bits):
        total = splat(-0.0)
        for label in range(1 << bits):
            weight = load(joint, (older << bits) + label)
            store(weights, label, load(weights, label) + weight)
            total += weight
        store(joint, older, total)


@inline
def _total(weights: Array, count: int) -> Lanes:
    total = load(weights, 0)
    for row in range(1, count):
        total += load(weights, row)
    return total


@inline
def add_share(mixture: Array, weights: Array, evidence: Wide, shift: Lanes, labels: int) -> None:
    """Multiply the wide rows of `mixture` by 2^shift, and add `weights`, scaled so that their sum is `evidence`."""
    share = tidy((evidence[0] / _total(weights, labels), evidence[1]))
    for label in range(labels):
        earlier = times(load_wide(mixture, label), (splat(1), shift))
        store_wide(mixture, label, plus(earlier, times(split_exponent(load(weights, label)), share)))


@inline
def _mean(joint: Array, scale: Lanes, levels: Array, age: int, bits: int, branches: int) -> ComplexLanes:
    total = rectangular(-0.0, -0.0)
    for branch in range(branches):
        total += level_at(levels, branch, age, bits) * load(joint, branch)
    return total * scale


@inline
def add_moments(
    joint: Array, levels: Array, sums: Array, bits: int, memory: int, branches: int, planar: bool
) -> ComplexLanes:
    """The newest symbol's mean under the branches' weights. Adds to `sums` its covariance with each symbol of a branch.

    The means come off first: E xx* less their product would lose a small covariance.
    """
    scale = 1 / _total(joint, branches)
    newest_mean = _mean(joint, scale, levels, 0, bits, branches)
    for lag in range(memory + 1):
        older_mean = _mean(joint, scale, levels, lag, bits, branches) if lag else newest_mean
        total = rectangular(-0.0, -0.0)
        for branch in range(branches):
            newest = level_at(levels, branch, 0, bits) - newest_mean
            older = level_at(levels, branch, lag, bits) - older_mean
            product = newest * conjugate(older) if planar else rectangular(newest.real * older.real, 0)
            total += product * load(joint, branch)
        if planar and lag:
            store(sums, lag, load_complex(sums, lag) + total * scale)
        else:
            store(sums, 2 * lag, load(sums, 2 * lag) + total.real * scale)
    return newest_mean
