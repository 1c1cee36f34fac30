"""LANES numbers as one value in compiled code, so that LANES heaters or collectors are computed at once.

Arithmetic on such a value is the processor's vector arithmetic, at the widest that it has. Left to find the vectors in
a loop, the compiler takes half that width, and gives up without a word when the loop grows. Operators work as on
numpy's arrays, with plain numbers spread over the lanes. No lane ever sees another's figures.

The functions here and in `lane_math` take plain numbers too, so one compiled function can serve for both.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

LANES = 16
REAL = np.float64

# For annotations. All three exist only inside compiled functions.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any  # true or false in each lane
Rows: TypeAlias = Any  # an array of (row, lane), whose rows are read and written as Lanes

_NUMBER, _INDEX = types.float64, ir.IntType(32)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class LanesType(types.Type):
    machine = _VECTOR

    def unify(self, context: Any, other: Any) -> Any:
        """Let a variable start as a plain number, and later hold lanes."""
        return self if isinstance(other, types.Number) else None


class _MaskType(types.Type):
    machine = ir.VectorType(ir.IntType(1), LANES)


class _RowsType(types.Type):
    machine = _VECTOR.as_pointer()


@register_model(LanesType)
@register_model(_MaskType)
@register_model(_RowsType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.machine)


_LANES, _MASK, _ROWS = LanesType("Lanes"), _MaskType("Mask"), _RowsType("Rows")
_COMPILED_ONLY = "lanes exist only inside compiled functions"
_ALIGNMENT = np.dtype(REAL).itemsize


def rows(array: Any) -> Rows:
    """Return a contiguous array of (row, lane) as Rows. The array must outlive them, and its bounds are not checked."""
    raise NotImplementedError(_COMPILED_ONLY)


def spread(value: float) -> Lanes:
    """Return the same number in every lane."""
    raise NotImplementedError(_COMPILED_ONLY)


def where(mask: Mask, chosen: Lanes, otherwise: Lanes) -> Lanes:
    """Return `chosen` in the lanes where `mask` is true, and `otherwise` in the rest."""
    return chosen if mask else otherwise


def least(one: Lanes, other: Lanes) -> Lanes:
    """Return the lesser in each lane, or `other` if either is NaN."""
    return one if one < other else other


def most(one: Lanes, other: Lanes) -> Lanes:
    """Return the greater in each lane, or `other` if either is NaN."""
    return one if one > other else other


def anywhere(mask: Mask) -> bool:
    return bool(mask)


def everywhere(mask: Mask) -> bool:
    return bool(mask)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if not isinstance(kind, types.Number):
        return value
    blank = ir.Constant(_VECTOR, None)
    first = builder.insert_element(blank, context.cast(builder, value, kind, _NUMBER), _INDEX(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_INDEX, LANES), None))


@lower_cast(types.Number, LanesType)
def _cast_to_lanes(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    return _as_lanes(context, builder, value, kind)


def _define(function: Any, result: Any, emit: Callable[..., Any], *signatures: tuple[Any, ...]) -> None:
    """Have numba compile `function` to what `emit` builds, for arguments of any of `signatures`."""

    def result_for(*given: Any) -> Any:
        return result if any(all(map(isinstance, given, wanted)) for wanted in signatures) else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = list(arguments)
        if result is not _NUMBER:
            values = [_as_lanes(context, builder, *pair) for pair in zip(arguments, signature.args, strict=True)]
        if isinstance(signature.args[0], _RowsType):
            values[1] = arguments[1]  # a row's number
        if isinstance(signature.args[0], types.Array):
            values[0] = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        emitted = emit(builder, *values)
        return context.get_dummy_value() if result is types.none else emitted

    # numba reads the number of arguments from the function that types them.
    typers = (lambda a: result_for(a), lambda a, b: result_for(a, b), lambda a, b, c: result_for(a, b, c))
    type_callable(function)(lambda _: typers[len(signatures[0]) - 1])
    for wanted in signatures:
        lower_builtin(function, *wanted)(lower)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _extreme(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _intrinsic(name: str) -> Callable[..., Any]:
    """Return what builds a call to one of LLVM's own functions on vectors."""

    def emit(builder: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(operands))
        return builder.call(builder.module.declare_intrinsic(f"llvm.{name}.v{LANES}f64", fnty=kind), operands)

    return emit


def _compare_bits(sign: str, bits: int) -> Callable[..., Any]:
    """Return what builds a comparison of a mask, taken as an integer, with `bits`."""
    integer = ir.IntType(LANES)
    return lambda builder, mask: builder.icmp_unsigned(sign, builder.bitcast(mask, integer), integer(bits))


def _select(builder: Any, *operands: Any) -> Any:
    return builder.select(*operands)


def _load(builder: Any, table: Any, row: Any) -> Any:
    return builder.load(builder.gep(table, [row], source_etype=_VECTOR), align=_ALIGNMENT, typ=_VECTOR)


def _store(builder: Any, table: Any, row: Any, value: Any) -> None:
    builder.store(value, builder.gep(table, [row], source_etype=_VECTOR), align=_ALIGNMENT)


_PAIRS = ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType))
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_operator, _LANES, _arithmetic(_instruction), *_PAIRS)
_define(operator.lt, _MASK, _comparison("<"), *_PAIRS)
_define(operator.gt, _MASK, _comparison(">"), *_PAIRS)
_define(operator.and_, _MASK, lambda builder, a, b: builder.and_(a, b), (_MaskType, _MaskType))
_define(least, _LANES, _extreme("<"), *_PAIRS)
_define(most, _LANES, _extreme(">"), *_PAIRS)
_define(where, _LANES, _select, *((_MaskType, *pair) for pair in _PAIRS))
_define(anywhere, types.boolean, _compare_bits("!=", 0), (_MaskType,))
_define(everywhere, types.boolean, _compare_bits("==", 2**LANES - 1), (_MaskType,))
_define(operator.neg, _LANES, lambda builder, value: builder.fneg(value), (LanesType,))
_define(operator.pow, _LANES, _intrinsic("pow"), (LanesType, types.Number))
for _function, _name in ((abs, "fabs"), (math.sqrt, "sqrt"), (math.exp, "exp")):
    _define(_function, _LANES, _intrinsic(_name), (LanesType,))
_define(spread, _LANES, lambda _, value: value, (types.Number,))
_define(rows, _ROWS, lambda builder, data: builder.bitcast(data, _RowsType.machine), (types.Array,))
_define(operator.getitem, _LANES, _load, (_RowsType, types.Integer))
_define(
    operator.setitem,
    types.none,
    _store,
    (_RowsType, types.Integer, LanesType),
    (_RowsType, types.Integer, types.Number),
)

# The same functions on plain numbers.
_FLOATS = (types.Float, types.Float)
_define(least, _NUMBER, _extreme("<"), _FLOATS)
_define(most, _NUMBER, _extreme(">"), _FLOATS)
_define(where, _NUMBER, _select, (types.Boolean, *_FLOATS))
_define(everywhere, types.boolean, lambda _, truth: truth, (types.Boolean,))
