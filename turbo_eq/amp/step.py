"""What a solver hands to the loop around it."""

from typing import NamedTuple

import numpy as np

from turbo_eq.amp.families import Parameters
from turbo_eq.inputs.arrays import Array


class Step(NamedTuple):
    """What one step of a solver found."""

    mean: Array  # (..., N)
    variance: Array  # (..., N)
    q: Array  # (..., N)
    tau_q: Array  # (..., N) or (..., 1)
    misfit: Array  # (..., 1): ‖y − A x‖² for the x from which the step started
    noise_variance: Array  # (..., 1)
    damping: Array | float  # (..., 1)
    parameters: Parameters = ()  # of a learned prior, as the denoiser used them

    def where(self, chosen: Array, other: "Step") -> "Step":
        """This step for the `chosen` observations, and the `other` for the rest."""
        pairs = zip((*self[:-1], *self.parameters), (*other[:-1], *other.parameters), strict=True)
        mean, variance, q, tau_q, misfit, noise, damping, *parameters = (np.where(chosen, *pair) for pair in pairs)
        return Step(mean, variance, q, tau_q, misfit, noise, damping, tuple(parameters))
