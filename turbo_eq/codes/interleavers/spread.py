"""S-random permutations (Dolinar and Divsalar): entries at most S places apart differ by more than S."""

import math

import numpy as np

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import inline, kernel
from turbo_eq.lanes.random import Stream

_ATTEMPTS = 50


def usual_spread(length: int) -> int:
    """√length / 2, at which about half of all candidates fit."""
    return math.isqrt(length) // 2


def largest_spread(length: int) -> int:
    """√(length / 2), beyond which a random search rarely ends; less for the few lengths too short for that."""
    return min(math.isqrt(length // 2), math.isqrt(length) - 1)


def s_random(length: int, spread: int, stream: Stream) -> Array:
    """A permutation of range(length) with this spread, which is at most `largest_spread`."""
    for _ in range(_ATTEMPTS):
        order = stream.permutation(length)
        if _spread_out(order, spread, np.zeros(length + 2 * spread, np.uint8)):
            return order
    # Only very short lengths get here. Reading S + 1 columns one by one, the last first, always has the spread.
    return np.argsort(-(np.arange(length) % (spread + 1)), kind="stable").astype(np.uint32)


@kernel
def _spread_out(order: Array, spread: int, near: Array) -> bool:
    """Rearrange `order` from the front. near[v + spread] counts the last `spread` entries that rule out the value v."""
    length, candidate = len(order), 0
    for place in range(length):
        for _ in range(place, length):  # going on from the last candidate keeps rejected values from piling up
            candidate = candidate + 1 if place <= candidate + 1 < length else place
            if not near[order[candidate] + spread]:
                break
        else:
            candidate = _trade(order, place, spread, near)
            if candidate < 0:
                return False
        order[place], order[candidate] = order[candidate], order[place]
        _count(near, order[place], spread, 1)
        if place >= spread:
            _count(near, order[place - spread], spread, -1)
    return True


@inline
def _count(near: Array, value: int, spread: int, change: int) -> None:
    for offset in range(2 * spread + 1):
        near[np.uintp(value + offset)] += change


@inline
def _trade(order: Array, place: int, spread: int, near: Array) -> int:
    """Swap a value that is left over with an earlier entry that fits at `place`. Returns where that now is, or −1."""
    for leftover in range(place, len(order)):
        for earlier in range(place - spread):
            if not near[order[earlier] + spread] and _fits(order, earlier, order[leftover], spread):
                order[earlier], order[leftover] = order[leftover], order[earlier]
                return leftover
    return -1


@inline
def _fits(order: Array, place: int, value: int, spread: int) -> bool:
    for other in range(max(place - spread, 0), place + spread + 1):
        if other != place and abs(np.int64(order[other]) - np.int64(value)) <= spread:
            return False
    return True
