"""A constellation as independent axes. Square QAM is two small real ones, which is what makes it cheap."""

import functools
from dataclasses import dataclass

import numpy as np

from turbo_eq.inputs.arrays import Array


@dataclass(frozen=True)
class Axes:
    """One axis that carries all the bits of a symbol, or a real and an imaginary axis that carry half each."""

    levels: Array
    """float32 (axes, 2^bits, 2): the real and imaginary part of each level, by its label on that axis."""

    positions: Array
    """(axes, bits): where in the symbol's label each bit of an axis's label stands, the highest first."""

    planar: bool
    """Whether the levels have imaginary parts."""

    @functools.cached_property
    def form(self) -> tuple[int, int, bool]:
        """What the kernels are specialised on: the number of axes, the bits on each, and `planar`."""
        return len(self.positions), self.positions.shape[1], self.planar


def label_bits(bits: int) -> Array:
    """(2^bits, bits): the bits of each label, the highest first."""
    return (np.arange(1 << bits)[:, None] >> np.arange(bits)[::-1]) & 1


def one_axis(points: Array) -> Axes:
    """`points`, indexed by label, as they are."""
    bits = len(points).bit_length() - 1
    levels = np.stack([points.real, points.imag], axis=-1)[None].astype(np.float32)
    return Axes(levels, np.arange(bits)[None], bool(points.imag.any()))


def split_axes(points: Array) -> Axes:
    """`points` as two real axes if half the bits set the real part and the rest the imaginary part; else as one."""
    bits = len(points).bit_length() - 1
    labels, weights = np.arange(len(points)), 1 << np.arange(bits)[::-1]
    parts = (points.real, points.imag)
    positions = [[i for i in range(bits) if abs(part[labels ^ weights[i]] - part).max() > 1e-9] for part in parts]
    if len(positions[0]) != len(positions[1]) or sorted(positions[0] + positions[1]) != list(range(bits)):
        return one_axis(points)
    levels = np.zeros((2, 1 << bits // 2, 2), np.float32)
    for axis, part in enumerate(parts):
        levels[axis, :, 0] = part[label_bits(bits // 2) @ weights[positions[axis]]]
    return Axes(levels, np.array(positions), False)
