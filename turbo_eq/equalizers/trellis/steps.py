"""The steps of BCJR on one axis of the channel's trellis, in wide numbers.

A branch is a run of `memory + 1` labels written as one number, the oldest label highest. Dropping its newest label
gives the state that it leaves; dropping its oldest, the state that it enters. Its weight is the product of a
*coupling*, which is the same at every step, and the step's *factor* for its newest label.
"""

from turbo_eq.equalizers.trellis.wide import NEVER, dot, load_wide, store_wide, times, wide_exp
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import inline
from turbo_eq.lanes.primitives import load, load_complex, rectangular, splat, split_exponent
from turbo_eq.lanes.vector import ComplexLanes

ANY = -1
"""In place of a state: all are equally likely."""


@inline
def level_at(levels: Array, branch: int, age: int, bits: int) -> ComplexLanes:
    """The symbol `age` steps before a branch's newest."""
    label = (branch >> bits * age) & ((1 << bits) - 1)
    return rectangular(levels[label, 0], levels[label, 1])


@inline
def set_couplings(couplings: Array, levels: Array, lags: Array, bits: int) -> None:
    """exp(−g₀|xₙ|² − 2 Re Σ x*ₙ gₗ xₙ₋ₗ) on each branch."""
    for branch in range(1 << bits * len(lags)):
        newest, pull = level_at(levels, branch, 0, bits), rectangular(0, 0)
        for lag in range(1, len(lags)):
            pull += load_complex(lags, lag) * level_at(levels, branch, lag, bits)
        pull = 2 * pull + load(lags, 0) * newest
        store_wide(couplings, branch, wide_exp(-(newest.real * pull.real + newest.imag * pull.imag)))


@inline
def set_factors(
    factors: Array, levels: Array, h: ComplexLanes, prior: Array, first: int, positions: Array, bits: int, planar: bool
) -> None:
    """Each label's prior times exp(2 Re x*h), over that of label 0. The symbol's ratios start at row `first`."""
    store_wide(factors, 0, (splat(1), splat(-0.0)))
    for bit in range(bits):
        ratio = split_exponent(load(prior, first + positions[bits - 1 - bit]))
        for label in range(1 << bit):
            store_wide(factors, label + (1 << bit), times(load_wide(factors, label), ratio))
    for label in range(1, 1 << bits):
        metric = (levels[label, 0] - levels[0, 0]) * (h.real + h.real)
        if planar:
            metric += (levels[label, 1] - levels[0, 1]) * (h.imag + h.imag)
        store_wide(factors, label, times(load_wide(factors, label), wide_exp(metric)))


@inline
def pin(metrics: Array, known: int, states: int) -> None:
    """α or β at an end of the path, where the state is `known` or `ANY`."""
    for state in range(states):
        store_wide(metrics, state, (splat(1), splat(0.0 if known in (ANY, state) else NEVER)))


@inline
def apply_factors(metrics: Array, factors: Array, out: Array, bits: int, states: int) -> None:
    """Multiply each state's metric by the factor of its newest label."""
    for older in range(0, states, 1 << bits):
        for label in range(1 << bits):
            store_wide(out, older + label, times(load_wide(metrics, older + label), load_wide(factors, label)))


@inline
def sum_entering(alpha: Array, couplings: Array, out: Array, bits: int, states: int) -> None:
    """Σ α · coupling over the branches into each state. With the factors applied, this is the next α."""
    for state in range(states):
        store_wide(out, state, dot(alpha, state >> bits, states >> bits, couplings, state, states, bits))


@inline
def sum_leaving(ahead: Array, couplings: Array, beta: Array, bits: int, states: int) -> None:
    """β before a step, from `ahead`: β after it with the factors applied."""
    for state in range(states):
        branch = state << bits
        store_wide(beta, state, dot(ahead, branch & (states - 1), 1, couplings, branch, 1, bits))
