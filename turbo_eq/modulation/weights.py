"""The steps from bit priors to the weights of an axis's levels, and back to soft bits.

`weights` is scratch with a row for each label. `first` is the row of a symbol's first bit in an array of soft bits.
"""

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import inline
from turbo_eq.lanes.maths import log, unclipped_exp
from turbo_eq.lanes.primitives import load, maximum, minimum, splat, store
from turbo_eq.lanes.soft import bounded


@inline
def log_priors(weights: Array, prior: Array, first: int, positions: Array, bits: int) -> None:
    """ln P(label)/P(0…0), built up from the lowest bit."""
    store(weights, 0, splat(0))
    for bit in range(bits):
        term = log(load(prior, first + positions[bits - 1 - bit]))
        for label in range(1 << bit):
            store(weights, label + (1 << bit), load(weights, label) + term)


@inline
def exponentiate(weights: Array, bits: int, top: float, depth: float) -> None:
    """Turn log weights into weights, the largest e^top and none below e^(top − depth)."""
    largest = load(weights, 0)
    for label in range(1, 1 << bits):
        largest = maximum(largest, load(weights, label))
    for label in range(1 << bits):
        store(weights, label, unclipped_exp(maximum(load(weights, label) - largest, -depth) + top))


@inline
def times_priors(weights: Array, prior: Array, first: int, positions: Array, bits: int) -> None:
    """Multiply each weight by its label's prior, of which the largest counts as 1."""
    for bit in range(bits):
        ratio = load(prior, first + positions[bits - 1 - bit])
        zero, one = minimum(1 / ratio, 1), minimum(ratio, 1)
        for label in range(1 << bits):
            store(weights, label, load(weights, label) * (one if label >> bit & 1 else zero))


@inline
def write_extrinsics(weights: Array, prior: Array, first: int, positions: Array, bits: int, out: Array) -> None:
    """Each bit's posterior ratio over its prior ratio. Folds `weights` in half for each bit, and so spoils it."""
    for bit in range(bits):
        half, row = 1 << (bits - 1 - bit), first + positions[bit]
        zeros, ones = splat(0), splat(0)
        for label in range(half):
            zero, one = load(weights, label), load(weights, label + half)
            zeros, ones = zeros + zero, ones + one
            store(weights, label, zero + one)
        zeros = minimum(zeros, ones * 1e37)  # far beyond the bound; a denormal quotient is slow on some processors
        store(out, row, bounded(ones / zeros / load(prior, row)))
