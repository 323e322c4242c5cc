"""Turning delays that fall between symbols into taps."""

import math

import numpy as np

from turbo_eq.inputs.arrays import Array

HALF_WIDTH = 8  # symbols on each side of a path
_KAISER_BETA = 4.9  # gives the smallest error over 80% of the band
_NEGLIGIBLE = 1e-7  # share of the energy that the taps dropped at each end may hold


def interpolation_matrix(delays: Array, powers: Array) -> Array:
    """(taps, paths): the taps of a path of gain 1 at each of the `delays`, which are in symbols and start at 0.

    Each column is sinc(l − delay) under a Kaiser window. Up to 7 taps come before the first path; outer taps that
    hold next to nothing of the `powers` are dropped.
    """
    last = math.ceil(delays.max())
    offsets = np.arange(1 - HALF_WIDTH, HALF_WIDTH + 1)[:, None]
    distance = offsets - delays % 1
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (distance / HALF_WIDTH) ** 2)) / np.i0(_KAISER_BETA)
    pulses = np.where(delays % 1 == 0, offsets == 0, np.sinc(distance) * window)
    matrix = np.zeros((last + 2 * HALF_WIDTH, len(delays)))
    matrix[offsets + HALF_WIDTH - 1 + delays.astype(int), np.arange(len(delays))] = pulses

    energy = np.einsum("lp,lp,p->l", matrix, matrix, powers / powers.sum())
    start = min(int(np.searchsorted(np.cumsum(energy), _NEGLIGIBLE)), HALF_WIDTH - 1)
    stop = max(len(energy) - int(np.searchsorted(np.cumsum(energy[::-1]), _NEGLIGIBLE)), HALF_WIDTH + last)
    return matrix[start:stop]
