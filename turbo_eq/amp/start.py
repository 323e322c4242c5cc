"""Where learning starts: the power of x and of the noise, from the data."""

from dataclasses import replace

import numpy as np

from turbo_eq.amp.arithmetic import average, squared, total
from turbo_eq.amp.families import Family
from turbo_eq.amp.operators import Operator
from turbo_eq.amp.outputs import observed
from turbo_eq.amp.problem import NOISE_FLOOR, Problem, prior_moments
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import InputError

ROUNDS = 20  # of each fit; a start needs no more
LEAST_SNR = 1e-3  # of a start; EM would not leave a power of 0


def started(A: Operator, problem: Problem, family: Family | None) -> Problem:
    """The problem whose learned parts, the noise variance and the prior of a `family`, have their first values."""
    rows, columns = A.shape
    u, received = problem.y, average(squared(problem.y))
    if family is None:  # go by the prior, since y need not have the unit of u
        received = average(problem.variance + squared(problem.mean)) * A.squared_norm / rows
    received = np.where(received > 0, received, 1.0)
    if problem.output is not None:
        u, received = _before_output(problem, received)
    floor = np.maximum(NOISE_FLOOR * received, np.finfo(float).tiny)
    noise = received if problem.learns_noise else np.maximum(problem.noise_variance, floor)
    problem = replace(problem, noise_variance=noise, noise_floor=floor, power=problem.power + received)
    if family is None:
        return problem

    power = _entry_power(A, u - A.forward(family.known_mean()), problem)
    # ±step / 2 is the mean of either half of a Gaussian whose power is π / 2 times as large.
    power = np.where(problem.only_signs, np.pi / 2 * average(squared(u)) * rows / A.squared_norm, power)
    parameters = family.scaled(family.start(np.count_nonzero(A.gains) / columns), power)
    mean, variance = prior_moments(family.prior(parameters), family.shape)
    yardstick = received + noise + power * A.squared_norm / rows
    return replace(problem, mean=mean, variance=variance, power=yardstick, family=family, parameters=parameters)


def _before_output(problem: Problem, power: Array) -> tuple[Array, Array]:
    """An estimate of u = A x + n and its power, by EM under a white Gaussian prior that starts with `power`."""
    assert problem.output is not None
    signs, first, zeros = problem.only_signs, power, np.zeros_like(problem.y)
    for _ in range(ROUNDS):
        u, variance = observed(problem.output, problem.samples, zeros, power)
        power = np.where(signs, first, np.maximum(average(squared(u) + variance), NOISE_FLOOR * first))
    if not np.isfinite(power).all():
        raise InputError("output.denoise returned NaN or infinity. Return a finite mean and variance for any p.")
    return np.where(signs, problem.y, u), power


def _entry_power(A: Operator, u: Array, problem: Problem) -> Array:
    """The likeliest variance of a white Gaussian x, by MacKay's iteration from ‖u‖² / ‖A‖².

    That quotient alone is no good when a few singular values dominate, as under a mean: it then rests on a few numbers.
    """
    rows, gains = A.shape[0], A.gains
    r, outside = A.rotate(u)
    squares = squared(r)
    received = np.maximum(average(squared(u)), problem.noise_floor)
    power, noise = received * rows / A.squared_norm, received / 100
    known = not problem.learns_noise and problem.output is None
    if known:
        noise = np.maximum(problem.noise_variance, 1e-20 * received)
    for _ in range(ROUNDS):
        share = noise / (power * gains + noise)  # of the noise, in each direction
        power = power * (total(gains * (share**2 * squares / noise)) / total(gains * share))
        if not known:
            noise = (total(share**2 * squares) + outside) / (total(share) + rows - gains.size)
            noise = np.maximum(noise, 1e-20 * received)
        power = np.maximum(power, LEAST_SNR * noise * rows / A.squared_norm)
    return power
