"""Lane arrays: making them, and moving ordinary arrays in and out."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.vector import LANES

ALL_LANES = (1 << LANES) - 1
"""The word with every frame's bit set."""

_CACHE_LINE = 64  # bytes; a row that straddles two lines takes twice as long to load


def empty(*shape: int, dtype: DTypeLike = np.float32) -> Array:
    """An uninitialised lane array of shape (*shape, 16), aligned to cache lines."""
    size = math.prod(shape) * LANES * np.dtype(dtype).itemsize
    room = np.empty(size + _CACHE_LINE, np.uint8)
    start = -room.__array_interface__["data"][0] % _CACHE_LINE
    return room[start : start + size].view(dtype).reshape(*shape, LANES)


def full(value: float, *shape: int) -> Array:
    """A lane array of shape (*shape, 16) that holds `value` everywhere."""
    array = empty(*shape)
    array.fill(value)
    return array


def batches(frames: int) -> Iterator[slice]:
    """Slices of at most 16 frames that cover `frames`."""
    return (slice(start, min(start + LANES, frames)) for start in range(0, frames, LANES))


def to_lanes(frames: Array) -> Array:
    """1 to 16 real frames (frames, ...) as a lane array (..., 16). Spare lanes repeat the last frame."""
    array = empty(*frames.shape[1:])
    array[..., : len(frames)] = np.moveaxis(frames, 0, -1)
    array[..., len(frames) :] = frames[-1, ..., None]
    return array


def to_complex_lanes(frames: Array) -> Array:
    """1 to 16 real or complex frames (frames, ...) as a complex lane array (..., 2, 16)."""
    return to_lanes(np.stack([frames.real, frames.imag], axis=-1))


def from_lanes(array: Array) -> Array:
    """A lane array (..., 16) as frames (16, ...), without copying."""
    return np.moveaxis(array, -1, 0)


def from_complex_lanes(array: Array) -> Array:
    """A complex lane array (..., 2, 16) as complex64 frames (16, ...)."""
    return from_lanes(array).copy().view(np.complex64)[..., 0]


def to_words(bits: Array) -> Array:
    """Up to 16 frames of bits (frames, n) as uint16 words (n,)."""
    weights = (1 << np.arange(len(bits))).astype(np.uint16)
    return np.einsum("f,fn->n", weights, bits.astype(np.uint16))


def from_words(words: Array) -> Array:
    """Words (...,) as uint8 bits (16, ...)."""
    shifts = np.arange(LANES, dtype=np.uint16).reshape(LANES, *[1] * np.ndim(words))
    return ((words >> shifts) & 1).astype(np.uint8)
