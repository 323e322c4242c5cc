"""Mean removal, after Vila, Schniter, Rangan, Krzakala and Zdeborová.

Write A = Ã + L R, where L R, of rank two at most, holds the row and column means. With the new unknowns u = R x,

    ⎡y⎤   ⎡Ã   L⎤ ⎡x⎤   ⎡n⎤
    ⎣0⎦ = ⎣R  −I⎦ ⎣u⎦ + ⎣0⎦

is the same model, but its matrix lacks the one large singular value on which AMP diverges. u has a flat prior.
"""

from dataclasses import dataclass, replace

import numpy as np

from turbo_eq.amp.arithmetic import energy, squared
from turbo_eq.amp.operators import Operator, Products
from turbo_eq.amp.problem import Problem
from turbo_eq.amp.step import Step
from turbo_eq.inputs.arrays import Array

NEGLIGIBLE = 1e-28  # means with this share of the energy of A are rounding errors


class MeanRemoval(Products):
    """The larger matrix, and the way to and from its problem."""

    def __init__(self, A: Operator) -> None:
        self._rows, self._columns = rows, columns = A.shape
        self._rest, row_means, column_means = A.centered()
        left = np.stack([row_means, np.ones(rows)])
        right = np.stack([np.ones(columns), column_means])
        present = (energy(left) * energy(right) > NEGLIGIBLE * A.squared_norm)[:, 0]
        left, right = left[present], right[present]
        # The iterates do not depend on these scales. They give u the unit of x, and the new rows the unit of y.
        norms = np.sqrt(energy(right))
        self._left, self._right = (left * norms).T, right / norms
        self._weight = np.sqrt(A.squared_norm / rows)
        self.shape = (rows + len(right), columns + len(right))
        self.squared_norm = A.squared_norm

    def forward(self, x: Array) -> Array:
        x, u = x[..., : self._columns], x[..., self._columns :]
        return _join(self._rest.forward(x) + u @ self._left.T, self._weight * (x @ self._right.T - u))

    def adjoint(self, s: Array) -> Array:
        s, t = s[..., : self._rows], self._weight * s[..., self._rows :]
        return _join(self._rest.adjoint(s) + t @ self._right.conj(), s @ self._left.conj() - t)

    def forward_squared(self, tau_x: Array) -> Array:
        tau_x, tau_u = tau_x[..., : self._columns], tau_x[..., self._columns :]
        samples = self._rest.forward_squared(tau_x) + tau_u @ squared(self._left).T
        return _join(samples, self._weight**2 * (tau_x @ squared(self._right).T + tau_u))

    def adjoint_squared(self, tau_s: Array) -> Array:
        tau_s, tau_t = tau_s[..., : self._rows], self._weight**2 * tau_s[..., self._rows :]
        entries = self._rest.adjoint_squared(tau_s) + tau_t @ squared(self._right)
        return _join(entries, tau_s @ squared(self._left) + tau_t)

    def extend(self, problem: Problem) -> Problem:
        """The problem of the larger matrix. The new rows get the least noise that the solvers allow."""
        zeros = np.zeros((*problem.y.shape[:-1], len(self._right)))
        return replace(
            problem,
            y=_join(problem.y, zeros),
            noise_variance=_join(np.broadcast_to(problem.noise_variance, problem.y.shape), zeros + problem.noise_floor),
            prior=_ExtendedPrior(problem),
            mean=_join(problem.mean, problem.mean @ self._right.T),
            variance=_join(problem.variance, problem.variance @ squared(self._right).T),
        )

    def cut(self, step: Step) -> Step:
        """A step of the larger problem, without u."""
        mean, variance, q, tau_q = (values[..., : self._columns] for values in step[:4])
        return Step(mean, variance, q, tau_q, step.misfit, step.noise_variance[..., :1], step.damping)


@dataclass(frozen=True)
class _ExtendedPrior:
    """The user's prior for x and a flat one, whose denoiser returns its input, for u."""

    problem: Problem

    def moments(self) -> tuple[Array, Array]:
        return self.problem.mean, self.problem.variance

    def denoise(self, q: Array, variance: Array) -> tuple[Array, Array]:
        size = self.problem.mean.shape[-1]
        mean, spread = self.problem.denoise(q[..., :size], variance[..., :size])
        return _join(mean, q[..., size:]), _join(spread, variance[..., size:])


def _join(first: Array, second: Array) -> Array:
    return np.concatenate([first, second], axis=-1)
