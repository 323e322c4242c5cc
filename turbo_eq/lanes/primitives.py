"""The operations on lanes that are single instructions, or nearly: memory, selection, and the bits of a float.

Nothing here checks bounds. A kernel's caller answers for the shapes.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from turbo_eq.lanes.vector import (
    COMPLEX,
    FLOATS,
    INTEGERS,
    LANES,
    MASK,
    REAL,
    TRUTHS,
    joined,
    operands,
    parts,
    primitive,
)

_SCRATCH = types.CPointer(types.float32)


def _holds(array: Any, dtype: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == dtype


def _is_lane_array(array: Any) -> bool:
    return array == _SCRATCH or _holds(array, types.float32)


def _pointers(context: Any, builder: Any, signature: Any, args: Any, count: int, vector: Any = FLOATS) -> list[Any]:
    """The addresses of the `count` vectors that make up row args[1] of the array args[0]."""
    kind, index = signature.args[0], args[1].type
    data = args[0] if kind == _SCRATCH else context.make_array(kind)(context, builder, args[0]).data
    first = builder.gep(builder.bitcast(data, vector.as_pointer()), [builder.mul(args[1], index(count))], inbounds=True)
    return [builder.gep(first, [index(offset)], inbounds=True) for offset in range(count)]


def _loader(result: Any, count: int) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return joined(
            builder, [builder.load(at, align=4) for at in _pointers(context, builder, signature, args, count)]
        )

    def load(_typer: Any, array: Any, row: Any) -> Any:
        return (result(array, types.intp), emit) if _is_lane_array(array) else None

    return primitive(load)


load = _loader(REAL, 1)
"""load(array, row): one row of a real lane array."""

load_complex = _loader(COMPLEX, 2)
"""load_complex(array, row): one row of a complex lane array."""


@primitive
def store(_typer: Any, array: Any, row: Any, value: Any) -> Any:
    """Write one row: of a complex lane array if `value` is complex, otherwise of a real one."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vectors = parts(context, builder, signature.args[2], args[2])
        for vector, at in zip(vectors, _pointers(context, builder, signature, args, len(vectors)), strict=True):
            builder.store(vector, at, align=4)
        return context.get_dummy_value()

    return (types.void(array, types.intp, value), emit) if _is_lane_array(array) else None


def _scratch(_typer: Any, rows: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, _args: Any) -> Any:
        with builder.goto_entry_block():
            room = builder.alloca(ir.ArrayType(FLOATS, rows.literal_value))
        return builder.bitcast(room, ir.FloatType().as_pointer())

    return (_SCRATCH(rows), emit) if isinstance(rows, types.IntegerLiteral) else None


scratch = primitive(_scratch)
"""scratch(rows): a small uninitialised lane array on the stack; `rows` is a constant, global or of the closure.

Where loops over it have constant bounds, LLVM unrolls them and keeps it in registers.
"""


@primitive
def splat(_typer: Any, value: Any) -> Any:
    """The same number in every lane."""
    return REAL(value), lambda context, builder, signature, args: operands(context, builder, signature, args)[0][0]


@primitive
def rectangular(_typer: Any, real: Any, imag: Any) -> Any:
    """Complex lanes from their two parts, which may be plain numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return joined(builder, [part for (part,) in operands(context, builder, signature, args)])

    return COMPLEX(real, imag), emit


@primitive
def where(_typer: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where `mask` holds, and `otherwise` in the rest. Both are complex, or neither."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first, second = (parts(context, builder, signature.args[i], args[i]) for i in (1, 2))
        return joined(builder, [builder.select(args[0], a, b) for a, b in zip(first, second, strict=True)])

    return (COMPLEX if chosen == COMPLEX else REAL)(MASK, chosen, otherwise), emit


def _extreme(sign: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (left,), (right,) = operands(context, builder, signature, args)
        return builder.select(builder.fcmp_ordered(sign, left, right), left, right)

    def extreme(_typer: Any, left: Any, right: Any) -> Any:
        return REAL(left, right), emit

    return primitive(extreme)


minimum = _extreme("<")
"""minimum(a, b), lane by lane; b where either is NaN."""

maximum = _extreme(">")
"""maximum(a, b), lane by lane; b where either is NaN."""


def _builtin(name: str) -> Callable[..., Any]:
    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(FLOATS, [FLOATS])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32"), args)

    def builtin(_typer: Any, value: Any) -> Any:
        return REAL(REAL), emit

    return primitive(builtin)


sqrt = _builtin("sqrt")
absolute = _builtin("fabs")


@primitive
def pack(_typer: Any, mask: Any) -> Any:
    """A mask as a word of hard bits."""
    return types.uint16(MASK), lambda _context, builder, _signature, args: builder.bitcast(args[0], ir.IntType(LANES))


@primitive
def unpack(_typer: Any, word: Any) -> Any:
    """A word of hard bits as a mask."""
    return MASK(types.uint16), lambda _context, builder, _signature, args: builder.bitcast(args[0], TRUTHS)


@primitive
def times_power_of_two(_typer: Any, value: Any, biased_power: Any) -> Any:
    """value · 2ⁿ, with the whole number n in the lowest bits of the float `biased_power`. The result must be normal."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        value, power = (builder.bitcast(each, INTEGERS) for each in args)
        return builder.bitcast(builder.add(value, builder.shl(power, INTEGERS([23] * LANES))), FLOATS)

    return REAL(REAL, REAL), emit


@primitive
def rough_reciprocal(_typer: Any, value: Any) -> Any:
    """The power of two that brings a positive normal value below 2¹²⁶ to [½, 1). To scale by it is exact."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        exponent = builder.and_(builder.bitcast(args[0], INTEGERS), INTEGERS([0x7F800000] * LANES))
        return builder.bitcast(builder.sub(INTEGERS([0x7E800000] * LANES), exponent), FLOATS)

    return REAL(REAL), emit


@primitive
def split_exponent(_typer: Any, value: Any) -> Any:
    """(m, n) with value = m · 2ⁿ and √½ ≤ m < √2, for a positive normal value."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits, shift = builder.bitcast(args[0], INTEGERS), INTEGERS([23] * LANES)
        power = builder.ashr(builder.sub(bits, INTEGERS([0x3F3504F3] * LANES)), shift)  # the bits of √½
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(power, shift)), FLOATS)
        return context.make_tuple(builder, signature.return_type, [mantissa, builder.sitofp(power, FLOATS)])

    return types.UniTuple(REAL, 2)(REAL), emit


@primitive
def load_field(_typer: Any, array: Any, row: Any, lowest: Any, width: Any) -> Any:
    """Bits `lowest` to `lowest + width - 1` of each number in a row of a uint32 array, as floats; width ≤ 24."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.load(_pointers(context, builder, signature, args, 1, INTEGERS)[0], align=4)
        bits = builder.lshr(bits, INTEGERS([lowest.literal_value] * LANES))
        return builder.sitofp(builder.and_(bits, INTEGERS([(1 << width.literal_value) - 1] * LANES)), FLOATS)

    if _holds(array, types.uint32) and all(isinstance(each, types.IntegerLiteral) for each in (lowest, width)):
        return REAL(array, types.intp, lowest, width), emit
    return None
