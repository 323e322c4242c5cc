"""BCJR on the circular trellis of each block and axis.

A state is a run of `memory` labels, so α · β at every `memory`-th step gives all the labels' posteriors, and α is kept
only there. Moments need the branches of every step. If the α of a block are too many to keep, it is cut into windows,
and each window's are worked out again from a checkpoint.
"""

import functools
from typing import NamedTuple

from turbo_eq.equalizers.trellis.posterior import add_moments, add_share, take_newest, weigh_branches, weigh_states
from turbo_eq.equalizers.trellis.steps import (
    ANY,
    apply_factors,
    pin,
    set_couplings,
    set_factors,
    sum_entering,
    sum_leaving,
)
from turbo_eq.equalizers.trellis.wide import NEVER, copy_wide, load_wide, normalise, to_weights
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import Kernel, inline, kernel
from turbo_eq.lanes.primitives import load, load_complex, maximum, rectangular, scratch, splat, store
from turbo_eq.lanes.vector import ComplexLanes
from turbo_eq.modulation.weights import write_extrinsics

_STACK_BRANCHES = 64  # up to here the work space is on the stack, where LLVM can move it into registers


class Form(NamedTuple):
    """What a kernel is specialised on."""

    axes: int
    bits: int
    planar: bool
    memory: int
    moments: bool = False  # give the symbols' moments in place of the bits' extrinsics
    exact: bool = False  # sweep once for each state in which the circle can start and end

    @property
    def states(self) -> int:
        return 1 << self.bits * self.memory

    @property
    def stride(self) -> int:
        """The steps from one α that is kept to the next."""
        return 1 if self.moments else max(self.memory, 1)


@functools.cache
def sweep(form: Form) -> Kernel:
    axes, bits, planar, memory, moments, exact = form
    labels, states, stride = 1 << bits, form.states, form.stride
    branches, by_branch, on_stack = states * labels, moments or not memory, states * labels <= _STACK_BRANCHES
    label_rows, state_rows, branch_rows, lag_rows = 2 * labels, 2 * states, 2 * branches, 2 * (memory + 1)
    drift_steps = 8 if bits <= 3 else 4  # between normalisations; a step moves a mantissa by up to 2^(1.5 bits + 1)

    @kernel
    def forth_and_back(
        levels: Array,  # (axes, labels, 2)
        positions: Array,  # (axes, bits)
        matched: Array,  # (blocks, symbols, 2, 16)
        lags: Array,  # (blocks, memory + 1, 2, 16)
        prior: Array,  # (blocks · symbols · axes · bits, 16)
        warm_up: int,
        alphas: Array,  # (kept in a window, states, 2, 16)
        checkpoints: Array,  # (windows, states, 2, 16)
        room: Array,  # (5, branches, 2, 16)
        mixture: Array,  # (symbols, labels, 2, 16), if exact
        out: Array,  # extrinsics like `prior`; or covariances like `lags`, and then the means replace `matched`
    ) -> None:
        if on_stack:
            alpha, beta, sums = scratch(state_rows), scratch(state_rows), scratch(state_rows)
            couplings, joint = scratch(branch_rows), scratch(branch_rows)
        else:
            alpha, beta, sums, couplings, joint = room[0], room[1], room[2], room[3], room[4]
        factors, weights, recent = scratch(label_rows), scratch(label_rows), scratch(lag_rows)
        length, window, last = matched.shape[1], len(alphas) * stride, len(checkpoints) - 1
        phase, evidence, shift = (length - 1) % stride, (splat(1), splat(0)), splat(0)
        for task in range(len(matched) * axes):
            block, axis = task // axes, task % axes
            h, points, places, origin = matched[block], levels[axis], positions[axis], block * length
            set_couplings(couplings, points, lags[block], bits)
            if moments:
                _clear(recent, lag_rows)
                if axis == 0:
                    _clear(out[block], lag_rows)
            best = splat(NEVER)  # the mixture is kept relative to the likeliest start, or rounding would flatten it
            if exact:
                pin(mixture, ANY, length * labels)  # any numbers will do: the first shift wipes them out
            for start in range(states if exact else 1):
                pin(alpha, start if exact else ANY, states)
                pin(beta, start if exact else ANY, states)
                taken = splat(0)
                for visit in range(-last - 1, last + 1):  # the warm-up, each window in order, and back
                    index = last - abs(visit)
                    first, stop = -warm_up if index < 0 else index * window, min((index + 1) * window, length)
                    if visit > 0:
                        copy_wide(checkpoints[index], alpha, states)
                    elif index >= 0:
                        copy_wide(alpha, checkpoints[index], states)
                    for step in range(first, stop if memory else first):
                        n = step if step >= 0 else step % length
                        if by_branch and step >= 0:
                            copy_wide(alpha, alphas[step - first], states)
                        row = (origin + n) * axes * bits
                        set_factors(factors, points, _on_axis(h, n, axis, planar), prior, row, places, bits, planar)
                        sum_entering(alpha, couplings, sums, bits, states)
                        apply_factors(sums, factors, alpha, bits, states)
                        if (step + 1) % drift_steps == 0:
                            taken += normalise(alpha, states)
                        if not by_branch and step >= 0 and step % stride == phase:
                            copy_wide(alpha, alphas[(step - first) // stride], states)
                    if visit < 0:
                        continue
                    if exact and visit == 0:
                        mantissa, power = load_wide(alpha, start)
                        previous, best = best, maximum(best, power + taken)
                        evidence, shift = (mantissa, (power + taken) - best), previous - best
                    for step in range(stop - 1 + (warm_up if visit == 0 else 0), first - 1, -1):
                        n = step if step < length else step % length
                        row = (origin + n) * axes * bits
                        set_factors(factors, points, _on_axis(h, n, axis, planar), prior, row, places, bits, planar)
                        if memory:
                            apply_factors(beta, factors, sums, bits, states)
                        if step < length and step % stride == phase:
                            kept = alphas[(step - first) // stride]
                            if not memory:
                                weigh_branches(alpha, couplings, factors, joint, bits, branches, moments)
                            elif moments:
                                weigh_branches(kept, couplings, sums, joint, bits, branches, moments)
                            else:
                                weigh_states(kept, beta, joint, states)
                            if moments:
                                mean = add_moments(joint, points, recent, bits, memory, branches, planar)
                                store(h, 2 * n + axis, mean.real)
                                if axes == 1:
                                    store(h, 2 * n + 1, mean.imag if planar else splat(0))
                                if n % 128 == 0:  # a long sum is kept in two levels
                                    _settle(recent, out[block], lag_rows, length)
                            else:
                                for age in range(min(stride, n + 1)):
                                    take_newest(joint, max(states, labels) >> bits * age, weights, bits)
                                    if exact:
                                        add_share(mixture[n - age], weights, evidence, shift, labels)
                                    else:
                                        write_extrinsics(weights, prior, row - age * axes * bits, places, bits, out)
                        if memory:
                            sum_leaving(sums, couplings, beta, bits, states)
                            if step % drift_steps == 0:
                                normalise(beta, states)
            if exact:
                for n in range(length):
                    to_weights(mixture[n], labels)
                    write_extrinsics(mixture[n], prior, (origin + n) * axes * bits, places, bits, out)

    return forth_and_back


@inline
def _on_axis(h: Array, n: int, axis: int, planar: bool) -> ComplexLanes:
    return load_complex(h, n) if planar else rectangular(load(h, 2 * n + axis), 0)


@inline
def _clear(sums: Array, rows: int) -> None:
    for row in range(rows):
        store(sums, row, splat(0))


@inline
def _settle(recent: Array, average: Array, rows: int, length: int) -> None:
    for row in range(rows):
        store(average, row, load(average, row) + load(recent, row) / length)
        store(recent, row, splat(0))
