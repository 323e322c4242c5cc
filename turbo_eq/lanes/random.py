"""Random bits, permutations and Gaussian noise for a batch of frames.

All are made here from the raw output of SFC64, seeded as NumPy seeds it. NumPy promises to keep that stream from one
release to the next, and makes no such promise for its distributions. The generator is compiled here, since making one
of NumPy's takes as long as simulating a batch of short frames.
"""

import copy
import math
from typing import Any

import numpy as np

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import inline, kernel
from turbo_eq.lanes.layout import empty, full
from turbo_eq.lanes.maths import log, phasor
from turbo_eq.lanes.primitives import load_complex, load_field, maximum, sqrt, store
from turbo_eq.lanes.vector import LANES

_CHUNK = 128  # rows of noise drawn at a time, so that their raw bits stay in cache
_GENERATORS = 4 * LANES  # enough side by side that LLVM vectorises the loop over them
_MASK = 0xFFFFFFFF


class Stream:
    """The random numbers that belong to `key`, a tuple of whole numbers from 0 to 2⁶⁴ − 1.

    With `count`, it is that many streams, whose keys count up in their last part. Each then makes an equal part of
    every array, along its first axis: the numbers that it would have made alone.
    """

    def __init__(self, *key: int, count: int = 1) -> None:
        self.count, self._states = count, np.empty((count, 4), np.uint64)
        # Two 32-bit words for each part: left to itself, SeedSequence would confuse (2³², 0) with (0, 1, 0).
        _seed(np.array([len(key), *key], np.uint64), np.empty(4, np.int64), self._states)

    def __getitem__(self, index: int) -> "Stream":
        """One of the streams. What it draws is gone from this one too."""
        part = copy.copy(self)
        part.count, part._states = 1, self._states[index : index + 1]
        return part

    def words(self, count: int) -> Array:
        """`count` words of fair bits."""
        each = count // self.count
        return self._raw(-(-each // 4)).view(np.uint16)[:, :each].ravel()

    def permutation(self, length: int) -> Array:
        """From each stream, a uniformly random order of range(length), as uint32."""
        order = np.empty((self.count, length), np.uint32)
        _shuffle(self._raw(length), order)
        return order.ravel()

    def uniform(self, *shape: int) -> Array:
        """A lane array (*shape, 16) of numbers uniform on [0, 1)."""
        array = empty(*shape)
        array[...] = (self._raw(array.size // self.count) >> np.uint64(40)).reshape(array.shape) * 2.0**-24
        return array

    def normal(self, *shape: int) -> Array:
        """A complex lane array (*shape, 2, 16) of circular Gaussian numbers of variance 1."""
        array = full(0, *shape, 2)
        self.add_noise(array, 1.0)
        return array

    def add_noise(self, samples: Array, variance: float) -> None:
        """Add circular Gaussian noise of this variance, half of it on each axis, to a complex lane array."""
        states, raw = self._raw(4 * _GENERATORS).reshape(-1, 4, _GENERATORS), empty(_CHUNK, dtype=np.uint64)
        parts = samples.reshape(self.count, -1, 2, LANES)
        _add_noise(states, raw.reshape(-1), raw.view(np.uint32), math.sqrt(variance), parts)

    def _raw(self, length: int) -> Array:
        raw = np.empty((self.count, length), np.uint64)
        _draw(self._states, raw)
        return raw


@kernel
def _seed(key: Array, pool: Array, states: Array) -> None:
    """NumPy's SeedSequence (O'Neill's hash into four 32-bit words), and then the 12 rounds that start an SFC64."""
    for stream in range(len(states)):
        factor = 0x43B0D7E5
        for i in range(4):
            pool[i], factor = _hashed(_key_word(key, i, stream), factor, 0x931E8875)
        for source in range(max(2 * len(key), 4)):
            for target in range(4):
                if source != target:
                    value = pool[source] if source < 4 else _key_word(key, source, stream)
                    value, factor = _hashed(value, factor, 0x931E8875)
                    mixed = (0xCA01F9DD * pool[target] - 0x4973F715 * value) & _MASK
                    pool[target] = mixed ^ mixed >> 16
        factor = 0x8B51F9DD
        for i in range(3):
            low, factor = _hashed(pool[2 * i % 4], factor, 0x58F38DED)
            high, factor = _hashed(pool[(2 * i + 1) % 4], factor, 0x58F38DED)
            states[stream, i] = np.uint64(low) | np.uint64(high) << np.uint64(32)
        state = states[stream, 0], states[stream, 1], states[stream, 2], np.uint64(1)
        for _ in range(12):
            state = _step(*state)[1]
        for i in range(4):
            states[stream, i] = state[i]


@inline
def _key_word(key: Array, index: int, stream: int) -> int:
    if index >= 2 * len(key):
        return 0
    part = key[index // 2] + np.uint64(stream if index // 2 == len(key) - 1 else 0)
    return np.int64(part >> np.uint64(32 * (index % 2))) & _MASK  # type: ignore[return-value]


@inline
def _hashed(value: int, factor: int, step: int) -> tuple[int, int]:
    later = factor * step & _MASK
    value = (value ^ factor) * later & _MASK
    return value ^ value >> 16, later


@inline
def _step(a: Any, b: Any, c: Any, counter: Any) -> tuple[Any, tuple[Any, ...]]:
    """SFC64: the next number, and the next state."""
    result, turned = a + b + counter, (c << np.uint64(24)) | (c >> np.uint64(40))
    return result, (b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), turned + result, counter + np.uint64(1))


@kernel
def _draw(states: Array, raw: Array) -> None:
    for stream in range(len(states)):
        state = states[stream, 0], states[stream, 1], states[stream, 2], states[stream, 3]
        for i in range(raw.shape[1]):
            raw[stream, i], state = _step(*state)
        for i in range(4):
            states[stream, i] = state[i]


@kernel
def _add_noise(states: Array, raw: Array, same_raw: Array, deviation: float, parts: Array) -> None:
    for stream in range(len(parts)):
        for start in range(0, parts.shape[1], _CHUNK):
            samples = parts[stream, start : start + _CHUNK]
            sfc64(states[stream], raw[: -(-len(samples) * LANES // _GENERATORS) * _GENERATORS])
            add_box_muller(same_raw, deviation, samples)


@inline
def sfc64(states: Array, raw: Array) -> None:
    """Fill `raw` from SFC64 generators in turn, whose states are the columns of `states`.

    Running them side by side is several times as fast as asking NumPy for one number after another.
    """
    a, b, c, counter = states[0], states[1], states[2], states[3]
    for start in range(0, len(raw), len(a)):
        out = raw[start:]
        for i in range(len(a)):
            out[i], (a[i], b[i], c[i], counter[i]) = _step(a[i], b[i], c[i], counter[i])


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
def _shuffle(raw: Array, orders: Array) -> None:
    """Fisher and Yates's shuffle, inside out, with 53 random bits for each choice."""
    for stream in range(len(orders)):
        order = orders[stream]
        for i in range(len(order)):
            j = np.uintp(min(int(np.int64(raw[stream, i] >> np.uint64(11)) * 2.0**-53 * (i + 1)), i))
            order[i] = order[j]
            order[j] = i
