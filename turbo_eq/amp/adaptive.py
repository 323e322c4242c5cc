"""Vector-stepsize AMP with adaptive damping.

After J. Vila, P. Schniter, S. Rangan, F. Krzakala and L. Zdeborová, "Adaptive Damping and Mean Removal for the
Generalized Approximate Message Passing Algorithm". AMP's fixed points are stationary points of a cost. A step that
raises the cost is tried again at half the size, and a step that passes lets the next one be larger.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from turbo_eq.amp.arithmetic import axis_weight, damp, energy, invert, squared, total
from turbo_eq.amp.operators import Products
from turbo_eq.amp.priors import LaplacePrior
from turbo_eq.amp.problem import Problem
from turbo_eq.amp.step import Step
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import InputError

GROWTH = 1.1  # of the damping, after a step that passed
CUT = 0.5  # of the damping, after a step that failed
LEAST_DAMPING = 0.01  # a step this small always passes
WINDOW = 10  # a step passes if its cost is no higher than the highest of this many before it
ROUNDING = 1e-9  # relative; near the fixed point, costs differ by rounding alone


def adaptive_steps(A: Products, problem: Problem, original: Problem) -> Iterator[Step]:
    """The steps that pass. `original` is `problem` without the rows and entries that mean removal may have added."""
    if not hasattr(original.prior, "divergence"):
        raise InputError(
            f"damping adaptive needs a prior with the method divergence, which {type(original.prior).__name__} lacks. "
            "Add it, or give a fixed damping such as 0.5."
        )
    y, noise = problem.y, problem.noise_variance
    mean, z, spread = problem.mean, A.forward(problem.mean), A.forward_squared(problem.variance)
    old = mean, spread, np.zeros_like(spread), np.zeros_like(y)
    damping = np.ones_like(problem.power)
    costs: deque[Array] = deque(maxlen=WINDOW)
    while True:
        # Unlike fixed damping, this form returns the old q and τq as the damping goes to 0, and so the old cost.
        x = damp(mean, old[0], damping)
        tau_p = damp(spread, old[1], damping)
        p = z - tau_p * old[3]
        tau_s = damp(1 / (tau_p + noise), old[2], damping)
        s = damp((y - p) / (tau_p + noise), old[3], damping)
        tau_q = invert(A.adjoint_squared(tau_s))
        q = x + tau_q * A.adjoint(s)
        new_mean, variance = problem.denoise(q, tau_q)
        new_z, new_spread = A.forward(new_mean), A.forward_squared(variance)

        cost = _cost(original, q, tau_q, new_z, new_spread)
        bar = np.max(costs, axis=0) if costs else cost  # the first step has nothing to fall back on
        failed = ~(cost <= bar + ROUNDING * np.abs(bar)) & (damping > LEAST_DAMPING) & np.isfinite(bar)
        if failed.any():  # the other observations of a batch repeat their step unchanged
            damping = np.where(failed, np.maximum(CUT * damping, LEAST_DAMPING), damping)
            continue
        yield Step(new_mean, variance, q, tau_q, energy(y - z), noise, damping)
        mean, z, spread, old = new_mean, new_z, new_spread, (x, tau_p, tau_s, s)
        costs.append(cost)
        damping = np.minimum(GROWTH * damping, 1)


def _cost(problem: Problem, q: Array, tau_q: Array, z: Array, spread: Array) -> Array:
    """The Bethe free energy, where z = A x and spread = |A|² τx. For a MAP denoiser it is −ln p(x | y)."""
    rows, columns = problem.y.shape[-1], problem.mean.shape[-1]
    samples = squared(problem.y - z[..., :rows]) / problem.noise_variance
    if not isinstance(problem.prior, LaplacePrior):
        samples += np.log1p(spread[..., :rows] / problem.noise_variance)
    entries = problem.prior.divergence(q[..., :columns], tau_q[..., :columns])  # type: ignore[attr-defined]
    return total(entries) + axis_weight(q) * total(samples)
