"""The FFT of 16 frames at once, in place.

The forward transform decimates in frequency and leaves the bins in digit-reversed order; the inverse decimates in time
and starts from that order. Work on spectra goes bin by bin, so nothing is ever reordered. Lengths with a large prime
factor go to SciPy.
"""

import functools
import math

import numpy as np
import scipy.fft

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import Kernel, inline, kernel
from turbo_eq.lanes.maths import conjugate, times_j
from turbo_eq.lanes.primitives import load_complex, rectangular, scratch, store
from turbo_eq.lanes.vector import LANES, ComplexLanes

_LARGEST_RADIX = 61
_SCRATCH_ROWS = 2 * _LARGEST_RADIX
_CACHED_LENGTHS = (256, 4096)  # points that fit a core's first and second cache, at 128 bytes each


class Fft:
    """Unscaled transforms of complex lane arrays (..., length, 2, 16): `inverse` after `forward` gives length · x.

    Row i of a spectrum holds DFT bin `bins[i]`.
    """

    def __init__(self, length: int) -> None:
        self.length = length
        radices = _radices(length)
        self._by_scipy = max(radices, default=1) > _LARGEST_RADIX
        self.bins = np.arange(length)
        if not self._by_scipy:
            self.bins = self.bins.reshape(radices[::-1]).transpose().ravel()
            angles = -2 * np.pi * np.arange(length) / length
            self._roots = np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(np.float32)
            self._passes = np.array(_schedule(0, length, radices), np.int64).reshape(-1, 4)

    def forward(self, array: Array) -> None:
        self._run(array, inverse=False)

    def inverse(self, array: Array) -> None:
        self._run(array, inverse=True)

    def _run(self, array: Array, *, inverse: bool) -> None:
        blocks = array.reshape(-1, self.length, 2, LANES)
        if not self._by_scipy:
            _transform(inverse)(blocks, self._passes, self._roots)
            return
        values = np.empty((len(blocks), self.length, LANES), np.complex64)
        values.real, values.imag = blocks[:, :, 0], blocks[:, :, 1]
        if inverse:
            values = scipy.fft.ifft(values, axis=1, norm="forward", overwrite_x=True)
        else:
            values = scipy.fft.fft(values, axis=1, overwrite_x=True)
        blocks[:, :, 0], blocks[:, :, 1] = values.real, values.imag


@functools.lru_cache(maxsize=32)
def plan(length: int) -> Fft:
    """The shared `Fft` of this length."""
    return Fft(length)


def fast_length(at_least: int) -> int:
    """The shortest length from `at_least` up that is a power of two, or three or five times one."""
    return min(odd << (math.ceil(at_least / odd) - 1).bit_length() for odd in (1, 3, 5))


def _radices(length: int) -> list[int]:
    """The factors of `length`, fours where possible. The last may be too large to be a radix."""
    radices = []
    for radix in (4, 2, *range(3, _LARGEST_RADIX + 1, 2)):
        while length % radix == 0:
            radices.append(radix)
            length //= radix
    return radices + [length] * (length > 1)


def _schedule(start: int, size: int, radices: list[int], level: int = 1) -> list[tuple[int, int, int, int]]:
    """The passes (start, stop, span, radix) of a forward transform. A piece that fits a cache is finished first."""
    passes: list[tuple[int, int, int, int]] = []
    span = size
    for done, radix in enumerate(radices):
        if level >= 0 and 16 <= span <= _CACHED_LENGTHS[level]:
            pieces = range(start, start + size, span)
            return passes + [each for piece in pieces for each in _schedule(piece, span, radices[done:], level - 1)]
        passes.append((start, start + size, span, radix))
        span //= radix
    return passes


@functools.cache
def _transform(inverse: bool) -> Kernel:
    @kernel
    def transform(blocks: Array, passes: Array, roots: Array) -> None:
        for block in range(len(blocks)):
            x = blocks[block]
            for step in range(len(passes)):
                index = len(passes) - 1 - step if inverse else step
                start, stop, span, radix = passes[index, 0], passes[index, 1], passes[index, 2], passes[index, 3]
                if radix == 4:
                    _radix_four(x, start, stop, span, roots, inverse)
                elif radix == 2:
                    _radix_two(x, start, stop, span, roots, inverse)
                else:
                    _radix_odd(x, start, stop, span, radix, roots, inverse)

    return transform


@inline
def _root(roots: Array, power: int, inverse: bool) -> ComplexLanes:
    """exp(∓2πj · power / length)."""
    root = rectangular(roots[np.uintp(power), 0], roots[np.uintp(power), 1])
    return conjugate(root) if inverse else root


@inline
def _radix_two(x: Array, start: int, stop: int, span: int, roots: Array, inverse: bool) -> None:
    gap, stride = span // 2, len(roots) // span
    for k in range(gap):
        w = _root(roots, k * stride, inverse)
        for i in range(start + k, stop, span):
            a, b = load_complex(x, i), load_complex(x, i + gap)
            if inverse:
                b = b * w
            store(x, i, a + b)
            store(x, i + gap, a - b if inverse else (a - b) * w)


@inline
def _radix_four(x: Array, start: int, stop: int, span: int, roots: Array, inverse: bool) -> None:
    gap, stride = span // 4, len(roots) // span
    for first in range(start, stop, span):
        for k in range(gap):
            i, power = first + k, k * stride
            w1, w2, w3 = (
                _root(roots, power, inverse),
                _root(roots, 2 * power, inverse),
                _root(roots, 3 * power, inverse),
            )
            a, b = load_complex(x, i), load_complex(x, i + gap)
            c, d = load_complex(x, i + 2 * gap), load_complex(x, i + 3 * gap)
            if inverse:
                b, c, d = b * w1, c * w2, d * w3
            turned = times_j(b - d if inverse else d - b)
            a, b, c, d = (a + c) + (b + d), (a - c) + turned, (a + c) - (b + d), (a - c) - turned
            if not inverse:
                b, c, d = b * w1, c * w2, d * w3
            store(x, i, a)
            store(x, i + gap, b)
            store(x, i + 2 * gap, c)
            store(x, i + 3 * gap, d)


@inline
def _radix_odd(x: Array, start: int, stop: int, span: int, radix: int, roots: Array, inverse: bool) -> None:
    """A plain DFT of each `radix` points. Outputs m and radix − m share their cosine and sine sums."""
    gap, stride, turn = span // radix, len(roots) // span, len(roots) // radix
    folded = scratch(_SCRATCH_ROWS)  # row n: the sum of points n and radix − n; row radix − n: their difference
    for first in range(start, stop, span):
        for k in range(gap):
            i, power = first + k, k * stride
            total = origin = load_complex(x, i)
            for n in range(1, radix // 2 + 1):
                a, b = load_complex(x, i + n * gap), load_complex(x, i + (radix - n) * gap)
                if inverse:
                    a, b = a * _root(roots, n * power, True), b * _root(roots, (radix - n) * power, True)
                store(folded, n, a + b)
                store(folded, radix - n, a - b)
                total += a + b
            store(x, i, total)
            for m in range(1, radix // 2 + 1):
                even, odd, angle = origin, rectangular(0, 0), 0
                for n in range(1, radix // 2 + 1):
                    angle += m - radix if angle + m >= radix else m
                    root = _root(roots, angle * turn, inverse)
                    even += load_complex(folded, n) * root.real
                    odd += load_complex(folded, radix - n) * root.imag
                a, b = even + times_j(odd), even - times_j(odd)
                if not inverse:
                    a, b = a * _root(roots, m * power, False), b * _root(roots, (radix - m) * power, False)
                store(x, i + m * gap, a)
                store(x, i + (radix - m) * gap, b)
