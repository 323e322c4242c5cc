"""Reasons to doubt a result. A solver converges just as well on a model that is wrong."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from scipy.special import chdtri

from turbo_eq.amp.arithmetic import average, energy, squared, total
from turbo_eq.amp.operators import Operator
from turbo_eq.amp.outputs import observed
from turbo_eq.amp.priors import GaussianPrior, LaplacePrior
from turbo_eq.amp.problem import Problem
from turbo_eq.amp.step import Step
from turbo_eq.inputs.arrays import Array

CHANCE = 1e-7  # that noise alone exceeds a limit
MARGIN = 2.0  # on the limit of the residual, for a model that is only roughly right
LEAST_SIGNAL = 0.1  # the power of A x, over a learned noise variance
LEAST_RESOLVED = 0.1  # the power of the estimate over its variance, if A is not wide
POWERS = (1e-4, 50.0)  # the range of the power of x, over what a given prior expects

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
    misfit = average(squared(u - z)) > MARGIN * _limit(u, A.shape[0], CHANCE) * allowed + unfinished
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
    if problem.learns_noise:
        yield _swallowed(A, problem, last, signal)
    # With a known noise variance, the width of these two priors may be meant as a mere weight.
    if not problem.family and (problem.learns_noise or not isinstance(problem.prior, GaussianPrior | LaplacePrior)):
        yield _wrong_size(problem, last)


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
