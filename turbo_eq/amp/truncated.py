"""The mean and the variance of a Gaussian that is cut to an interval.

The textbook formulas divide by a difference of error functions, which underflows in the tails, and subtract nearly
equal terms on a narrow interval. A fine quantizer meets both. SciPy's `truncnorm` takes the moments one at a time.
"""

import numpy as np
from scipy.special import ndtr

from turbo_eq.inputs.arrays import Array

TAIL = 3.0  # standard deviations; nearer than this, and
NARROW = 0.5  # wider than this, the formulas are good to 12 digits
FAR = 40.0  # standard deviations; the density is 0 in float64 from here on
DECAY = 36.0  # the quadrature ends where the density has fallen by e to this power
NODES, WEIGHTS = np.polynomial.legendre.leggauss(24)
CHUNK = 2**12  # intervals integrated at once, so that memory does not grow with intervals × nodes


def truncated_moments(low: Array, high: Array, mean: Array, variance: Array) -> tuple[Array, Array]:
    """The moments of N(mean, variance) given that it lies between `low` and `high`, one of which may be infinite."""
    deviation = np.sqrt(variance)
    # Measure from the edge that is nearer to the mean, into the interval, in standard deviations.
    upward = low - mean >= mean - high
    edge, unit = np.where(upward, low, high), np.where(upward, deviation, -deviation)
    start, width = np.broadcast_arrays((edge - mean) / unit, (high - low) / deviation)
    offset, spread = np.empty(start.shape), np.empty(start.shape)
    easy = (start < TAIL) & (width > NARROW)
    offset[easy], spread[easy] = _by_formula(start[easy], width[easy])
    offset[~easy], spread[~easy] = _by_quadrature(start[~easy], width[~easy])
    return np.where(easy, mean, edge) + unit * offset, variance * spread


def _by_formula(start: Array, width: Array) -> tuple[Array, Array]:
    """The mean and the variance of a standard Gaussian between `start` and `start + width`."""
    a, b = np.maximum(start, -FAR), np.minimum(start + width, FAR)
    mass = np.sqrt(2 * np.pi) * (ndtr(-a) - ndtr(-b))
    at_a, at_b = np.exp(-a * a / 2) / mass, np.exp(-b * b / 2) / mass
    mean = at_a - at_b
    return mean, 1 + a * at_a - b * at_b - mean**2


def _by_quadrature(start: Array, width: Array) -> tuple[Array, Array]:
    """The same by Gauss-Legendre quadrature, with the mean measured from `start`."""
    width = np.minimum(width, 2 * DECAY / (start + np.hypot(start, np.sqrt(2 * DECAY))))
    t = (NODES + 1) / 2
    mean, square = np.empty(start.shape), np.empty(start.shape)
    for first in range(0, start.size, CHUNK):
        part = slice(first, first + CHUNK)
        exponents = np.stack([start[part] * width[part], width[part] ** 2 / 2], axis=-1) @ [-t, -t * t]
        sums = np.exp(exponents) @ (WEIGHTS * [t**0, t, t * t]).T
        mean[part], square[part] = sums[:, 1] / sums[:, 0], sums[:, 2] / sums[:, 0]
    return width * mean, width**2 * (square - mean**2)
