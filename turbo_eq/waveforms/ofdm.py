"""OFDM: symbol k of a block rides on subcarrier k."""

import numpy as np

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import fft


def modulate(symbols: Array) -> Array:
    """The unitary inverse DFT of blocks (..., n, 2, 16), as a new array."""
    plan = fft.plan(symbols.shape[-3])
    samples = np.take(symbols, plan.bins, axis=-3)
    samples *= plan.length**-0.5
    plan.inverse(samples)
    return samples
