"""Sixteen single-precision numbers as one value in a kernel, which the processor works on at once.

Numba's own vectoriser gives up on minima, exponentials and short loops, which is all that the ascent does. `Lanes`
take `+`, `-`, `*` and `/`, with each other or with a number. They exist only inside compiled kernels.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from vlsi_tct.core.arrays import Floats
from vlsi_tct.core.jit import inline

WIDTH = 16
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)
_FRACTION_BITS, _BIAS = 23, 127


class Lanes:
    """The type that annotations name. It is never instantiated."""

    if TYPE_CHECKING:

        def __add__(self, other: Lanes | float) -> Lanes: ...

        __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = __add__


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order))


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each number copied into all lanes."""
    vectors = []
    for value, kind in zip(arguments, signature.args, strict=True):
        if kind != _LANES:
            number = context.cast(builder, value, kind, types.float32)
            value = _shuffled(builder, builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0)), [0] * WIDTH)
        vectors.append(value)
    return vectors


def _of_one(emit: Callable[..., Any], result: Any = _LANES) -> Any:
    def typed(_: Any, value: Any) -> Any:
        return result(value), lambda context, builder, *call: emit(builder, *_vectors(context, builder, *call))

    return intrinsic(typed)


def _of_two(emit: Callable[..., Any], result: Any = _LANES) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        return result(left, right), lambda context, builder, *call: emit(builder, *_vectors(context, builder, *call))

    return intrinsic(typed)


def _define(symbol: Any, instruction: str) -> None:
    apply = _of_two(lambda builder, left, right: getattr(builder, instruction)(left, right, flags=("contract",)))

    @overload(symbol, jit_options={"_nrt": False, "forceinline": True})
    def _(left, right):  # type: ignore[no-untyped-def]  # Numba compares the annotations with those of the lambda
        return (lambda left, right: apply(left, right)) if _LANES in (left, right) else None


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


def _lesser(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _greater(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _folded(builder: Any, vector: Any, combine: Callable[..., Any]) -> Any:
    for half in (8, 4, 2, 1):
        low, high = (_shuffled(builder, vector, list(range(first, first + half))) for first in (0, half))
        vector = combine(builder, low, high)
    return builder.extract_element(vector, ir.IntType(32)(0))


def _bits_above(builder: Any, left: Any, right: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered(">", left, right), ir.IntType(WIDTH)), ir.IntType(64))


def _whole(builder: Any, vector: Any) -> Any:
    return builder.sitofp(builder.fptosi(vector, _INTS), _FLOATS)


def _power_of_two(builder: Any, vector: Any) -> Any:
    biased = builder.add(builder.fptosi(vector, _INTS), _INTS([_BIAS] * WIDTH))
    return builder.bitcast(builder.shl(biased, _INTS([_FRACTION_BITS] * WIDTH)), _FLOATS)


def _exponent(builder: Any, vector: Any) -> Any:
    biased = builder.lshr(builder.bitcast(vector, _INTS), _INTS([_FRACTION_BITS] * WIDTH))
    return builder.sitofp(builder.sub(biased, _INTS([_BIAS] * WIDTH)), _FLOATS)


def _mantissa(builder: Any, vector: Any) -> Any:
    fraction = builder.and_(builder.bitcast(vector, _INTS), _INTS([(1 << _FRACTION_BITS) - 1] * WIDTH))
    return builder.bitcast(builder.or_(fraction, _INTS([_BIAS << _FRACTION_BITS] * WIDTH)), _FLOATS)


spread: Callable[[float], Lanes] = _of_one(lambda _, vector: vector)
lesser: Callable[[Lanes, Lanes | float], Lanes] = _of_two(_lesser)
greater: Callable[[Lanes, Lanes | float], Lanes] = _of_two(_greater)
least: Callable[[Lanes], float] = _of_one(lambda builder, vector: _folded(builder, vector, _lesser), types.float32)
total: Callable[[Lanes], float] = _of_one(
    lambda builder, vector: _folded(builder, vector, ir.IRBuilder.fadd), types.float32
)
bits_above: Callable[[Lanes, float], int] = _of_two(_bits_above, types.int64)  # bit i tells of lane i
_truncated, _two_to, _exponents, _mantissas = map(_of_one, (_whole, _power_of_two, _exponent, _mantissa))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, arguments[1], builder.extract_value(array.shape, 0))
    return builder.bitcast(
        builder.gep(array.data, [builder.mul(arguments[1], ir.IntType(64)(WIDTH))]), _FLOATS.as_pointer()
    )


@intrinsic
def _load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=4, typ=_FLOATS)

    return (_LANES(array, types.int64), emit) if array == types.float32[:, ::1] else None


@intrinsic
def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return (types.void(array, types.int64, _LANES), emit) if array == types.float32[:, ::1] else None


@intrinsic
def _extract(_: Any, value: Any, index: Any) -> Any:
    return types.float32(_LANES, types.int64), lambda _, builder, __, arguments: builder.extract_element(*arguments)


row: Callable[[Floats, int], Lanes] = _load  # of a single-precision array with 16 columns
set_row: Callable[[Floats, int, Lanes], None] = _store
lane: Callable[[Lanes, int], float] = _extract


@inline
def exp(values: Lanes) -> Lanes:
    """To four digits, for values up to zero. It stops falling at e^-40, as denormal numbers are slow."""
    power = greater(values, -40.0) * 1.442695
    whole: Lanes = _truncated(power - 0.5)
    part = power - whole
    scale: Lanes = _two_to(whole)
    return scale * (1.0 + part * (0.693147 + part * (0.240226 + part * (0.0559 + part * 0.00967))))


@inline
def log(values: Lanes) -> Lanes:
    """To five digits, for positive values."""
    mantissa: Lanes = _mantissas(values)
    exponent: Lanes = _exponents(values)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    return exponent * 0.693147 + ratio * (2.0 + square * (0.666667 + square * (0.4 + square * 0.32)))
