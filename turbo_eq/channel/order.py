"""The order in which a run takes the impulse responses of a set, whose rows are often sorted by place or strength."""

import functools

import numpy as np

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.random import Stream

_AT_A_TIME = 4096  # draws: the passes through a small set are shuffled many at once


def shuffled_rows(first: int, number: int, *, rows: int, together: int, seed: int) -> Array:
    """The rows of draws `first` to `first + number`. Each pass through the set has a random order of its own.

    Runs of `together` rows, which serve the antenna pairs of one block, stay whole if the set divides into them.
    """
    together = together if rows % together == 0 else 1
    groups = rows // together
    span = groups * -(-_AT_A_TIME // groups)
    piece, start = divmod(first // together, span)
    places = start + np.arange(number // together)
    pieces = [_passes(groups, span, seed, piece + each) for each in range((start + len(places) - 1) // span + 1)]
    order = (pieces[0] if len(pieces) == 1 else np.concatenate(pieces))[places]
    return (order[:, None] * together + np.arange(together)).ravel()


@functools.lru_cache(maxsize=4)
def _passes(groups: int, span: int, seed: int, piece: int) -> Array:
    keys = Stream(seed, piece, 4, 0).permutation(span)
    return np.argsort(keys.reshape(-1, groups), axis=1).ravel()
