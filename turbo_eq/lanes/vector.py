"""The numba types behind lanes, and their operators.

`Lanes` is 16 floats, `ComplexLanes` a pair of those, and `Mask` 16 truth values. LLVM splits each to fit SSE, AVX or
NEON. Plain numbers mix with them freely. The only liberty taken with IEEE arithmetic is the fused multiply-add.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, make_attribute_wrapper, models, register_model

LANES = 16

# Names for annotations. Values of these types exist only inside kernels.
Lanes = Any
ComplexLanes = Any
Mask = Any

FLOATS = ir.VectorType(ir.FloatType(), LANES)
INTEGERS = ir.VectorType(ir.IntType(32), LANES)
TRUTHS = ir.VectorType(ir.IntType(1), LANES)


class RealType(types.Type):
    pass


class ComplexType(types.Type):
    pass


class MaskType(types.Type):
    pass


REAL, COMPLEX, MASK = RealType("Lanes"), ComplexType("ComplexLanes"), MaskType("Mask")
_SCALARS = (types.Float, types.Integer)

register_model(RealType)(lambda manager, kind: models.PrimitiveModel(manager, kind, FLOATS))
register_model(MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, TRUTHS))
register_model(ComplexType)(lambda manager, kind: models.StructModel(manager, kind, [("real", REAL), ("imag", REAL)]))
make_attribute_wrapper(ComplexType, "real", "real")
make_attribute_wrapper(ComplexType, "imag", "imag")


def primitive(typer: Callable[..., Any]) -> Callable[..., Any]:
    """Declare an operation by the LLVM instructions that it stands for."""
    return intrinsic(typer)


def parts(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """The LLVM vectors in `value`: two if it is complex, otherwise one. A number is copied to every lane."""
    if kind == COMPLEX:
        return [builder.extract_value(value, 0), builder.extract_value(value, 1)]
    if kind == REAL:
        return [value]
    first = builder.insert_element(FLOATS(None), context.cast(builder, value, kind, types.float32), ir.IntType(32)(0))
    return [builder.shuffle_vector(first, first, INTEGERS(None))]


def operands(context: Any, builder: Any, signature: Any, args: Any) -> list[list[Any]]:
    """The `parts` of each argument of a call."""
    return [parts(context, builder, kind, value) for kind, value in zip(signature.args, args, strict=True)]


def joined(builder: Any, vectors: list[Any]) -> Any:
    """The inverse of `parts`."""
    if len(vectors) == 1:
        return vectors[0]
    pair = ir.LiteralStructType([FLOATS, FLOATS])(None)
    return builder.insert_value(builder.insert_value(pair, vectors[0], 0), vectors[1], 1)


def _apply(builder: Any, instruction: str, left: Any, right: Any) -> Any:
    return getattr(builder, instruction)(left, right, flags=["contract"])


def _sum(instruction: str) -> Callable[..., list[Any]]:
    def emit(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
        count, zero = max(len(left), len(right)), [FLOATS(None)]
        return [_apply(builder, instruction, (left + zero)[i], (right + zero)[i]) for i in range(count)]

    return emit


def _product(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    terms = [_apply(builder, "fmul", a, b) for a in left for b in right]
    if len(terms) < 4:
        return terms
    return [_apply(builder, "fsub", terms[0], terms[3]), _apply(builder, "fadd", terms[1], terms[2])]


def _quotient(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    (divisor,) = right
    return [_apply(builder, "fdiv", a, divisor) for a in left]


def _comparison(sign: str) -> Callable[..., list[Any]]:
    return lambda builder, left, right: [builder.fcmp_ordered(sign, left[0], right[0])]


def _declare(functions: list[Any], kinds: list[tuple[Any, ...]], result: Any, emit: Callable[..., Any]) -> None:
    """Teach numba the operators `functions` on each tuple of argument `kinds`. A `result` of None is the widest."""

    def typer(_self: Any, args: tuple[Any, ...], _keywords: Any) -> Any:
        if any(len(args) == len(each) and all(map(isinstance, args, each)) for each in kinds):
            return (result or (COMPLEX if COMPLEX in args else REAL))(*map(types.unliteral, args))
        return None

    for function in functions:
        infer_global(function)(type("LaneOperator", (AbstractTemplate,), {"generic": typer}))
        for each in kinds:
            lower_builtin(function, *each)(emit)


def _on_parts(emit: Callable[..., list[Any]]) -> Callable[..., Any]:
    return lambda context, builder, signature, args: joined(
        builder, emit(builder, *operands(context, builder, signature, args))
    )


def _on_masks(instruction: str) -> Callable[..., Any]:
    return lambda _context, builder, _signature, args: getattr(builder, instruction)(*args)


_REALS: list[tuple[Any, ...]] = [(RealType, other) for other in (RealType, *_SCALARS)]
_REALS += [(scalar, RealType) for scalar in _SCALARS]
_BY_REAL = _REALS + [(ComplexType, other) for other in (RealType, *_SCALARS)]
_ALL = _BY_REAL + [(other, ComplexType) for other in (ComplexType, RealType, *_SCALARS)]

_declare([operator.add, operator.iadd], _ALL, None, _on_parts(_sum("fadd")))
_declare([operator.sub, operator.isub], _ALL, None, _on_parts(_sum("fsub")))
_declare([operator.mul, operator.imul], _ALL, None, _on_parts(_product))
_declare([operator.truediv, operator.itruediv], _BY_REAL, None, _on_parts(_quotient))
_declare([operator.neg], [(RealType,), (ComplexType,)], None, _on_parts(lambda b, value: [b.fneg(v) for v in value]))
for _function, _sign in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">"), (operator.ge, ">=")):
    _declare([_function], _REALS, MASK, _on_parts(_comparison(_sign)))
_declare([operator.eq], _REALS, MASK, _on_parts(_comparison("==")))
_declare([operator.and_, operator.iand], [(MaskType, MaskType)], MASK, _on_masks("and_"))
_declare([operator.or_, operator.ior], [(MaskType, MaskType)], MASK, _on_masks("or_"))
_declare([operator.xor, operator.ixor], [(MaskType, MaskType)], MASK, _on_masks("xor"))
_declare([operator.invert], [(MaskType,)], MASK, _on_masks("not_"))
