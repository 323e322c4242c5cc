"""Random bits, permutations and Gaussian noise for a batch of frames.

All are made here from the raw output of NumPy's SFC64, because NumPy promises to keep that stream from one release
to the next, and makes no such promise for its distributions.
"""

import math

import numpy as np

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import inline, kernel
from turbo_eq.lanes.layout import empty, full
from turbo_eq.lanes.maths import log, phasor
from turbo_eq.lanes.primitives import load_complex, load_field, maximum, sqrt, store
from turbo_eq.lanes.vector import LANES

_CHUNK = 128  # rows of noise drawn at a time, so that their raw bits stay in cache
_GENERATORS = 4 * LANES  # enough side by side that LLVM vectorises the loop over them


class Stream:
    """The random numbers that belong to `key`, a tuple of whole numbers from 0 to 2⁶⁴ − 1."""

    def __init__(self, *key: int) -> None:
        # Two 32-bit words for each part: left to itself, SeedSequence would confuse (2³², 0) with (0, 1, 0).
        self._raw = np.random.SFC64(np.array([len(key), *key], np.uint64).view(np.uint32)).random_raw

    def words(self, count: int) -> Array:
        """`count` words of fair bits."""
        return self._raw(-(-count // 4)).view(np.uint16)[:count]

    def permutation(self, length: int) -> Array:
        """A uniformly random order of range(length), as uint32."""
        order = np.empty(length, np.uint32)
        _shuffle(self._raw(length), order)
        return order

    def uniform(self, *shape: int) -> Array:
        """A lane array (*shape, 16) of numbers uniform on [0, 1)."""
        array = empty(*shape)
        array[...] = (self._raw(array.size) >> np.uint64(40)).reshape(array.shape) * 2.0**-24
        return array

    def normal(self, *shape: int) -> Array:
        """A complex lane array (*shape, 2, 16) of circular Gaussian numbers of variance 1."""
        array = full(0, *shape, 2)
        self.add_noise(array, 1.0)
        return array

    def add_noise(self, samples: Array, variance: float) -> None:
        """Add circular Gaussian noise of this variance, half of it on each axis, to a complex lane array."""
        states, raw = self._raw(4 * _GENERATORS).reshape(4, _GENERATORS), empty(_CHUNK, dtype=np.uint64)
        _add_noise(states, raw.reshape(-1), raw.view(np.uint32), math.sqrt(variance), samples.reshape(-1, 2, LANES))


@kernel
def _add_noise(states: Array, raw: Array, same_raw: Array, deviation: float, samples: Array) -> None:
    for start in range(0, len(samples), _CHUNK):
        sfc64(states, raw)
        add_box_muller(same_raw, deviation, samples[start : start + _CHUNK])


@inline
def sfc64(states: Array, raw: Array) -> None:
    """Fill `raw` from SFC64 generators in turn, whose states are the columns of `states`.

    Running them side by side is several times as fast as asking NumPy for one number after another.
    """
    a, b, c, counter = states[0], states[1], states[2], states[3]
    for start in range(0, len(raw), len(a)):
        out = raw[start:]
        for i in range(len(a)):
            out[i] = result = a[i] + b[i] + counter[i]
            a[i] = b[i] ^ (b[i] >> np.uint64(11))
            b[i] = c[i] + (c[i] << np.uint64(3))
            c[i] = ((c[i] << np.uint64(24)) | (c[i] >> np.uint64(40))) + result
            counter[i] += np.uint64(1)


@inline
def add_box_muller(bits: Array, deviation: float, samples: Array) -> None:
    """Add deviation · √(−ln u) · exp(2πj v) to each sample, from 64 random bits each.

    v takes 20 bits and u takes 44, so an axis reaches 7.9 of its deviations and its tail is true to beyond 7.
    """
    for row in range(len(samples)):
        fine = (load_field(bits, 2 * row + 1, 20, 12) + 0.5) * 2.0**-12 + load_field(bits, 2 * row, 0, 8)
        u = (fine * 2.0**-8 + load_field(bits, 2 * row, 8, 24)) * 2.0**-24
        v = (load_field(bits, 2 * row + 1, 0, 20) + 0.5) * 2.0**-20 - 0.5
        radius = deviation * sqrt(maximum(-log(u), 0))
        store(samples, row, load_complex(samples, row) + radius * phasor(v))


@kernel
def _shuffle(raw: Array, order: Array) -> None:
    """Fisher and Yates's shuffle, inside out, with 53 random bits for each choice."""
    for i in range(len(order)):
        j = min(int(np.int64(raw[i] >> np.uint64(11)) * 2.0**-53 * (i + 1)), i)
        order[i] = order[j]
        order[j] = i
