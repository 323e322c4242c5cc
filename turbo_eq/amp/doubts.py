"""Reasons to doubt a result. A solver converges just as well on a model that is wrong."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from scipy.special import chdtri

from turbo_eq.amp.arithmetic import average, energy, squared, total
from turbo_eq.amp.operators import Operator
from turbo_eq.amp.outputs import Quantizer, observed
from turbo_eq.amp.priors import GaussianPrior, LaplacePrior
from turbo_eq.amp.problem import Problem
from turbo_eq.amp.step import Step
from turbo_eq.inputs.arrays import Array

CHANCE = 1e-7  # that noise alone exceeds a limit
MARGIN = 2.0  # on the limit of the residual, for a model that is only roughly right
LEAST_SIGNAL = 0.1  # the power of A x, over a learned noise variance
LEAST_RESOLVED = 0.1  # the power of the estimate over its variance, if A is not wide
POWERS = (1e-4, 50.0)  # the range of the power of x, over what a given prior expects
HARMLESS_SNR = 100.0  # by a given noise variance; above it, one that is too large costs x little
MOST_UNEVEN = 1.5  # the mean energy of the columns over its geometric mean; beyond, the loss grows fast

LEARN = "ut_amp learns the prior with learn_prior=True"

Doubt: TypeAlias = tuple[Array, str]  # the observations to which it applies, shaped (..., 1), and what to tell the user


def doubts(A: Operator, problem: Problem, last: Step, converged: Array, tolerance: float) -> Iterator[Doubt]:
    """The reasons to doubt the `last` step of a run with this `tolerance`. The most telling one comes first."""
    z = A.forward(last.mean).astype(problem.y.dtype, copy=False)
    signal = average(squared(z))
    u, allowed = problem.y, last.noise_variance
    if problem.output is not None:
        allowed = allowed + average(last.variance) * A.squared_norm / A.shape[0]
        u = observed(problem.output, problem.samples, z, allowed)[0]
    unfinished = np.clip(30 * tolerance, 1e-6, 0.1) ** 2 * signal  # what further steps might yet remove
    left = average(squared(u - z))
    misfit = left > MARGIN * _limit(u, A.shape[0], CHANCE) * allowed + unfinished
    residual = "the residual is far larger than the noise variance allows"
    check = "A, the noise variance and the scale of the prior"
    yield misfit & converged, f"{residual}. Check {check}; {LEARN}, and the noise variance with noise_variance=None."
    yield misfit, f"it has not converged, and {residual}. Try more iterations or a smaller damping, and check {check}."
    if problem.family:
        yield (
            problem.only_signs,
            "the quantizer gave only signs, which do not tell the size of x. The prior was held at the power for which "
            "the step is 1.6 standard deviations of an axis, so take x and what was learned up to a factor. To fix "
            "the size, give the prior and leave learn_prior off.",
        )
        if problem.output is not None and not isinstance(problem.output, Quantizer):
            yield _blind_to_size(problem, signal + last.noise_variance)
        if problem.output is None and not problem.learns_noise:
            yield _overstated(A, problem, last, left)
    if (problem.family or problem.learns_noise) and not isinstance(problem.prior, GaussianPrior):
        yield _uneven(A, converged.shape)
    if problem.learns_noise:
        yield _swallowed(A, problem, last, signal)
    # With a known noise variance, the width of these two priors may be meant as a mere weight.
    if not problem.family and (problem.learns_noise or not isinstance(problem.prior, GaussianPrior | LaplacePrior)):
        yield _wrong_size(problem, last)


def _blind_to_size(problem: Problem, power: Array) -> Doubt:
    """Behind an output that keeps only signs or phases, u grows with whatever was believed of its size."""
    assert problem.output is not None
    ratios = []
    for believed in (power, 4 * power):
        u, variance = observed(problem.output, problem.samples, np.zeros_like(problem.y), believed)
        ratios.append(np.concatenate([squared(u), variance], axis=-1) / believed)
    return (
        np.abs(ratios[1] - ratios[0]).max(axis=-1, keepdims=True) < 1e-6,
        "the output does not tell the size of x, so take x and what was learned up to a factor. To fix the size, give "
        "the prior and leave learn_prior off.",
    )


def _overstated(A: Operator, problem: Problem, last: Step, residual: Array) -> Doubt:
    """A learned prior shrinks x towards 0 to make room for noise that is not there."""
    rows, received = A.shape[0], average(squared(problem.y))
    fitted = average(last.variance) * A.squared_norm / rows  # the most of the noise that x can have taken up
    least = _limit(problem.y, rows, 1 - CHANCE) * last.noise_variance / MARGIN
    return (
        (residual + fitted < least) & (received > 0) & (received < HARMLESS_SNR * last.noise_variance),
        "the residual is far smaller than the noise variance implies, and the learned prior may have lost part of x. "
        "Give the variance, not the standard deviation, or learn it with noise_variance=None.",
    )


def _uneven(A: Operator, shape: tuple[int, ...]) -> Doubt:
    """One τq serves all entries. It is too small for weak columns, and what is learned takes their signal for noise."""
    energies = A.adjoint_squared(np.ones(A.shape[0]))
    relative = energies[energies > 0] / energies[energies > 0].mean()
    spread = np.exp(-np.log(np.maximum(relative, 1e-2)).mean())  # so that a few faint columns do not decide
    return (
        np.full(shape, spread > MOST_UNEVEN * (1 + 3 / A.shape[0])),  # short columns differ by chance
        "the columns of A differ widely in norm, which can cost tens of dB. Divide each by its norm, and then divide "
        "each entry of the estimate by that norm too.",
    )


def _swallowed(A: Operator, problem: Problem, last: Step, signal: Array) -> Doubt:
    """A learned noise variance fits any residual, even one that is all of the signal."""
    rows, columns = A.shape
    unresolved = energy(last.mean) < LEAST_RESOLVED * min(rows / columns, 1) * total(last.variance)
    remedy = "x may be too weak for these samples" if problem.family else f"Check the scale of the prior; {LEARN}"
    return (
        (signal < LEAST_SIGNAL * last.noise_variance) | unresolved,
        f"the learned noise variance is so large that y tells next to nothing about x. {remedy}.",
    )


def _wrong_size(problem: Problem, last: Step) -> Doubt:
    """A wide matrix, or a learned noise variance, leaves a small residual under a prior of any size."""
    found, unknown = energy(last.mean), total(last.variance)
    ratio = (found + unknown) / (energy(problem.mean) + total(problem.variance))
    peak = squared(last.mean).max(axis=-1, keepdims=True) / found  # a few entries may be large by chance
    wrong = ratio > POWERS[1] * (1 + 20 * peak**4)
    if problem.learns_noise:
        strain = (squared(last.q - last.mean) / last.tau_q).max(axis=-1, keepdims=True)
        wrong |= (strain > _limit(last.q, 1, CHANCE / last.q.shape[-1])) & (found < 10 * unknown)
        wrong |= (ratio < POWERS[0]) & (not isinstance(problem.prior, GaussianPrior))
    return wrong, f"x is far from the size that the prior expects. Check the scale of the prior; {LEARN}."


def _limit(like: Array, count: int, chance: float) -> float:
    """What the mean power of `count` Gaussians of variance 1, complex if `like` is, exceeds with this `chance`."""
    freedom = count * (2 if like.dtype.kind == "c" else 1)
    return float(chdtri(freedom, chance)) / freedom
