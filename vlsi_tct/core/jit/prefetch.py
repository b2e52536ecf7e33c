"""Asking for memory ahead of its use. A pass over a large graph otherwise spends most of its time waiting for it."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from vlsi_tct.core.arrays import Floats, Ints, Records
from vlsi_tct.core.jit import inline


@intrinsic
def _hint(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
        to_read, to_keep, as_data = (ir.Constant(ir.IntType(32), flag) for flag in (0, 3, 1))
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[ir.IntType(32)] * 3])
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind), [address, to_read, to_keep, as_data]
        )
        return context.get_dummy_value()

    return types.void(array, types.int64), emit


@inline
def prefetch(array: Ints | Floats | Records[Any], index: int) -> None:
    """Start to load `array[index]`. It changes no result, and an index out of range does no harm."""
    _hint(array, index)
