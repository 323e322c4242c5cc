"""UT-AMP with a learned prior, or behind an output such as a quantizer. The paper's own step is in `solvers.py`.

**The step.** At a fixed point of UT-AMP, Aᴴ(y − A x) / σ² = g, where g = (q − x) / τq is the pull of the prior. The
paper's step gets there by summing residuals in s, which cycles once a prior that is being learned, or an output, keeps
moving the target. This step has the same τq and the same fixed points, but finds s afresh, as expectation propagation
(EP) does: by LMMSE from the denoiser's extrinsic mean x − v g and variance v.

**The output** acts on each sample of u = A x + n, and Uᴴ would mix the samples. So an EP step stands before the
transform. It puts in the output's place the Gaussian samples and noise variance that have the same effect on the
moments of u. The linear step runs on those, and returns what it knows about A x besides them.

**The variances.** UT-AMP's τq and τx are too large. That biases whatever is fitted to them, and behind one bit it makes
the estimate a quarter too large. So a prior, and the noise variance with it, are learned from the variances of EP; and
τq moves to that of EP by the share of u that the output hides. Behind a fine output it stays UT-AMP's.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from turbo_eq.amp.arithmetic import average, damp, energy, total
from turbo_eq.amp.families import Family, Parameters
from turbo_eq.amp.operators import Operator
from turbo_eq.amp.outputs import observed
from turbo_eq.amp.problem import Problem
from turbo_eq.amp.step import Step
from turbo_eq.inputs.arrays import Array

DAMPING = 0.7  # of q; this and the next are multiplied by the user's damping, and are halved together
VARIANCE_DAMPING = 0.4  # a τx that falls too fast fixes the first guess of the support, and what is learned from it
MOST_SLOPE = 0.95  # of the denoiser, τx / τq, when its input is divided out
MOST_HIDDEN = 1 - 1e-6  # of the variance of u, by an output
LEAST_NOISE = 1e-3  # learned, as a share of what the output adds; no less could be told from 0
WINDOW = 12  # steps over which the damping is judged
LEAST_DAMPING = 0.1


def generalized_steps(A: Operator, problem: Problem, damping: float) -> Iterator[Step]:
    rows, columns = A.shape
    family, parameters, noise = problem.family, problem.parameters, problem.noise_variance
    gains, pace = A.gains, _Pace(problem.mean, DAMPING * damping)
    x, tau_x = problem.mean, average(problem.variance)
    pull, v, share = np.zeros(()), tau_x, np.ones(())
    if problem.output is None:
        r, energy_outside = A.rotate(problem.y)
    else:
        belief = A.forward(x).astype(problem.y.dtype), tau_x * A.squared_norm / rows
    while True:
        sigma, hidden = noise, np.zeros(())  # without an output, the linear step sees y and its noise as they are
        if problem.output is not None:
            y, sigma, hidden = _gaussian_samples(problem, *belief, noise)
            r, energy_outside = A.rotate(y)

        residual = r - A.forward_rotated(x - v * pull)
        weights, tau_s = 1 / (v * gains + sigma), 1 / (tau_x * gains + sigma)
        s = weights * residual
        move = share * (A.adjoint_rotated(s) - pull)
        if problem.y.dtype.kind != "c":
            move = move.real  # the DFT takes a real model through complex numbers
        tau_ep = (columns - gains.size + sigma * total(weights)) / total(gains * weights)
        tau_q = damp(tau_ep, columns / total(gains * tau_s), hidden)
        q = x + tau_q * pull + (v + tau_q) * move

        if family:
            parameters = _refitted(problem, family, parameters, x + tau_ep * pull + (v + tau_ep) * move, tau_ep)
        x, variance = (replace(problem, prior=family.prior(parameters)) if family else problem).denoise(q, tau_q)
        if problem.output is not None:
            belief = _belief(A, y, r, s, v * gains * weights, sigma * weights, sigma)
        if problem.learns_noise:
            fit = damp(total(v * gains * weights), total(tau_x * gains * tau_s), 1.0 if family else hidden)
            expected = (energy(sigma * s) + sigma * fit + energy_outside) / rows
            noise = _next_noise(problem, noise, sigma, expected, hidden)
        share = pace.share(x)
        yield Step(x, variance, q, tau_q, energy(residual), noise, share, parameters)

        pull, tau_x = (q - x) / tau_q, damp(average(variance), tau_x, VARIANCE_DAMPING * share / DAMPING)
        v = tau_x / (1 - np.minimum(tau_x / tau_q, MOST_SLOPE))


def _next_noise(problem: Problem, noise: Array, sigma: Array, expected: Array, hidden: Array) -> Array:
    """The σ² that takes the linear step's noise variance from `sigma` to what expectation maximisation asks for."""
    if problem.output is not None:
        least = np.maximum(noise / 2, LEAST_NOISE * sigma * (1 - hidden))
        expected = np.maximum(noise + (expected - sigma) * (1 - hidden), least)
    return np.maximum(expected, problem.noise_floor)


def _refitted(problem: Problem, family: Family, parameters: Parameters, q: Array, tau_q: Array) -> Parameters:
    """The prior's next parameters. Its power stays where the samples do not tell it."""
    parameters = family.refit(parameters, q, tau_q)
    if not problem.only_signs.any():
        return parameters
    held = family.scaled(parameters, family.power(problem.parameters))
    return np.where(problem.only_signs, held[0], parameters[0]), *parameters[1:]


def _gaussian_samples(problem: Problem, p: Array, tau_p: Array, noise: Array) -> tuple[Array, Array, Array]:
    """The samples and the noise variance that move the belief A x ~ N(p, τp) as the output does.

    The third value is the share of the variance of u that the output hides: 0 if it shows u exactly.
    """
    assert problem.output is not None
    u, tau_u = observed(problem.output, problem.samples, p, tau_p + noise)
    hidden = np.minimum(average(tau_u) / (tau_p + noise), MOST_HIDDEN)
    return p + (u - p) / (1 - hidden), (noise + hidden * tau_p) / (1 - hidden), hidden


def _belief(A: Operator, y: Array, r: Array, s: Array, fit: Array, rest: Array, sigma: Array) -> tuple[Array, Array]:
    """The extrinsic mean and variance of A x: its posterior, of mean y − σ² U s, with the samples y divided out.

    The linear step follows the share `fit` of each entry of r. The `rest` is given too, since 1 − fit would cancel.
    """
    outside = A.shape[0] - r.shape[-1]
    residual = y + A.unrotate(sigma * s - r) if outside else A.unrotate(sigma * s)
    free = total(rest) + outside
    p = y - residual * (A.shape[0] / free)
    return p if y.dtype.kind == "c" else p.real, sigma * total(fit) / free


class _Pace:
    """The share of its move that q takes. It is halved for an observation whose estimate goes to and fro.

    A slow cycle shows over a window. An overshoot cannot wait for that: where a few columns are nearly parallel, as in
    adjacent rows of a DFT, the linear step multiplies their error by about 1 − share · N / M, and it grows at once.
    """

    def __init__(self, mean: Array, damping: float) -> None:
        self._last = self._anchor = mean
        self._share = np.full((*mean.shape[:-1], 1), damping)
        self._least = min(damping, LEAST_DAMPING)
        self._path, self._old_path, self._steps = 0 * self._share, np.inf * self._share, 0
        self._move = np.zeros_like(mean)

    def share(self, mean: Array) -> Array:
        move = mean - self._last
        cycles = -np.vecdot(self._move, move).real[..., None] > energy(self._move)  # more than undoes the last move
        self._path = self._path + np.sqrt(energy(move))
        self._last, self._move, self._steps = mean, move, self._steps + 1
        if self._steps % WINDOW == 0:
            cycles |= (np.sqrt(energy(mean - self._anchor)) < self._path / 2) & (self._path > 0.6 * self._old_path)
            self._anchor, self._old_path, self._path = mean, self._path, 0 * self._path
        self._share = np.where(cycles, np.maximum(self._share / 2, self._least), self._share)
        return self._share
