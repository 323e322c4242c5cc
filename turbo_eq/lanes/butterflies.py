"""The passes of the FFT. A forward pass is a small DFT and then twiddles; an inverse pass undoes it."""

import functools
import math

import numpy as np

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import Kernel, inline, kernel
from turbo_eq.lanes.maths import conjugate, times_j
from turbo_eq.lanes.primitives import load_complex, rectangular, scratch, store
from turbo_eq.lanes.vector import ComplexLanes

LARGEST_RADIX = 61
_SCRATCH_ROWS = 2 * LARGEST_RADIX

Four = tuple[ComplexLanes, ComplexLanes, ComplexLanes, ComplexLanes]


@functools.cache
def transform(inverse: bool, with_odd: bool) -> Kernel:
    """Most lengths are powers of two, whose kernel compiles sooner without the odd radices."""

    @kernel
    def run_passes(x: Array, passes: Array, roots: Array) -> None:
        """Each pass is (start, stop, span, radix) within a block, which has as many points as there are `roots`."""
        for block in range(0, x.size // (2 * x.shape[-1]), len(roots)):
            for step in range(len(passes)):
                index = len(passes) - 1 - step if inverse else step
                start, stop = block + passes[index, 0], block + passes[index, 1]
                span, radix = passes[index, 2], passes[index, 3]
                if radix == span == 8:
                    _radix_eight(x, start, stop, 8, roots, inverse, False)
                elif radix == 8:
                    _radix_eight(x, start, stop, span, roots, inverse, True)
                elif radix == 4:
                    _radix_four(x, start, stop, span, roots, inverse)
                elif radix == 2:
                    _radix_two(x, start, stop, span, roots, inverse)
                elif with_odd and radix == 3:  # as a constant, it is unrolled
                    _radix_odd(x, start, stop, span, 3, roots, inverse)
                elif with_odd and radix == 5:
                    _radix_odd(x, start, stop, span, 5, roots, inverse)
                elif with_odd:
                    _radix_odd(x, start, stop, span, radix, roots, inverse)

    return run_passes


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
def _read(x: Array, row: int, roots: Array, power: int, twiddled: bool) -> ComplexLanes:
    return load_complex(x, row) * _root(roots, power, True) if twiddled else load_complex(x, row)


@inline
def _write(x: Array, row: int, value: ComplexLanes, roots: Array, power: int, twiddled: bool) -> None:
    store(x, row, value * _root(roots, power, False) if twiddled else value)


@inline
def _dft_of_four(a: ComplexLanes, b: ComplexLanes, c: ComplexLanes, d: ComplexLanes, inverse: bool) -> Four:
    turned = times_j(b - d if inverse else d - b)
    return (a + c) + (b + d), (a - c) + turned, (a + c) - (b + d), (a - c) - turned


@inline
def _radix_four(x: Array, start: int, stop: int, span: int, roots: Array, inverse: bool) -> None:
    gap, stride = span // 4, len(roots) // span
    for first in range(start, stop, span):
        for k in range(gap):
            i, power = first + k, k * stride
            a, b = load_complex(x, i), _read(x, i + gap, roots, power, inverse)
            c, d = _read(x, i + 2 * gap, roots, 2 * power, inverse), _read(x, i + 3 * gap, roots, 3 * power, inverse)
            a, b, c, d = _dft_of_four(a, b, c, d, inverse)
            store(x, i, a)
            _write(x, i + gap, b, roots, power, not inverse)
            _write(x, i + 2 * gap, c, roots, 2 * power, not inverse)
            _write(x, i + 3 * gap, d, roots, 3 * power, not inverse)


@inline
def _radix_eight(x: Array, start: int, stop: int, span: int, roots: Array, inverse: bool, twiddled: bool) -> None:
    """Two DFTs of four, of the even and of the odd points, and then four of two."""
    gap, stride, before, after = span // 8, len(roots) // span, twiddled and inverse, twiddled and not inverse
    half, sign = math.sqrt(0.5), 1.0 if inverse else -1.0
    for first in range(start, stop, span):
        for k in range(gap):
            i, power = first + k, k * stride
            even = _dft_of_four(
                load_complex(x, i),
                _read(x, i + 2 * gap, roots, 2 * power, before),
                _read(x, i + 4 * gap, roots, 4 * power, before),
                _read(x, i + 6 * gap, roots, 6 * power, before),
                inverse,
            )
            a, b, c, d = _dft_of_four(
                _read(x, i + gap, roots, power, before),
                _read(x, i + 3 * gap, roots, 3 * power, before),
                _read(x, i + 5 * gap, roots, 5 * power, before),
                _read(x, i + 7 * gap, roots, 7 * power, before),
                inverse,
            )
            b, c, d = (b + times_j(b) * sign) * half, times_j(c) * sign, (times_j(d) * sign - d) * half
            store(x, i, even[0] + a)
            _write(x, i + gap, even[1] + b, roots, power, after)
            _write(x, i + 2 * gap, even[2] + c, roots, 2 * power, after)
            _write(x, i + 3 * gap, even[3] + d, roots, 3 * power, after)
            _write(x, i + 4 * gap, even[0] - a, roots, 4 * power, after)
            _write(x, i + 5 * gap, even[1] - b, roots, 5 * power, after)
            _write(x, i + 6 * gap, even[2] - c, roots, 6 * power, after)
            _write(x, i + 7 * gap, even[3] - d, roots, 7 * power, after)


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
