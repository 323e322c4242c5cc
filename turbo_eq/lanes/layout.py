"""Lane arrays: making them, and moving ordinary arrays in and out."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import DTypeLike

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import inline
from turbo_eq.lanes.primitives import load, store
from turbo_eq.lanes.vector import FLOATS, INTEGERS, LANES, REAL, primitive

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


def joined(words: Array) -> int:
    """One word for each of several batches as one long word, with frame i of them all in bit i."""
    return int.from_bytes(words, "little")  # type: ignore[arg-type]


def parted(word: int, batches: int) -> Array:
    """The inverse of `joined`. The array cannot be changed."""
    return np.frombuffer((word & all_frames(batches)).to_bytes(2 * batches, "little"), np.uint16)


def all_frames(batches: int) -> int:
    return (1 << LANES * batches) - 1


@inline
def transpose(tile: Array, spare: Array) -> None:
    """Exchange the rows and the lanes of 16 rows, by four perfect shuffles. `spare` is room for 16 more."""
    _shuffle(tile, spare)
    _shuffle(spare, tile)
    _shuffle(tile, spare)
    _shuffle(spare, tile)


@inline
def _shuffle(source: Array, target: Array) -> None:
    for row in range(LANES // 2):
        low, high = _zipped(load(source, row), load(source, row + LANES // 2))
        store(target, 2 * row, low)
        store(target, 2 * row + 1, high)


@primitive
def _zipped(_typer: Any, a: Any, b: Any) -> Any:
    """a₀ b₀ a₁ b₁ … as two vectors."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        order = [index + side for index in range(LANES) for side in (0, LANES)]
        halves = [builder.shuffle_vector(*args, INTEGERS(half)) for half in (order[:LANES], order[LANES:])]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(REAL, 2)(REAL, REAL), emit


@primitive
def load_run(_typer: Any, array: Any, start: Any) -> Any:
    """16 neighbouring numbers of an ordinary float32 or float64 array, from the flat index `start`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        run = builder.load(_run_pointer(context, builder, signature, args), align=1)
        return run if run.type == FLOATS else builder.fptrunc(run, FLOATS)

    return (REAL(array, types.intp), emit) if array.layout == "C" and isinstance(array.dtype, types.Float) else None


@primitive
def store_run(_typer: Any, array: Any, start: Any, value: Any) -> Any:
    """Write 16 neighbouring numbers of an ordinary float32 array, from the flat index `start`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _run_pointer(context, builder, signature, args), align=1)
        return context.get_dummy_value()

    return (types.void(array, types.intp, REAL), emit) if array.layout == "C" and array.dtype == types.float32 else None


def _run_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    run = ir.VectorType(context.get_data_type(signature.args[0].dtype), LANES)
    return builder.bitcast(builder.gep(data, [args[1]]), run.as_pointer())
