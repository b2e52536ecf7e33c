"""Kernels that another kernel calls by their address, so that two processes can compile the two at once."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any

from numba import types
from numba.core import cgutils, event
from numba.extending import intrinsic

from vlsi_tct.core.jit.pieces import widened

FORESEEN = "vlsi-tct:foreseen"  # the kind of event that `foresee` sends


def _types_of(kernel: Any, arguments: tuple[Any, ...]) -> tuple[types.Type, ...]:
    return widened([kernel.typeof_pyval(argument) for argument in arguments])


def foresee(kernel: Any, *arguments: Any) -> None:
    """Tell any listener that a kernel will be needed for such arguments. The event's data is for `compile_foreseen`."""
    event.start_event(FORESEEN, (kernel.__module__, kernel.__name__, _types_of(kernel, arguments)))


def compile_foreseen(module: str, name: str, argument_types: tuple[types.Type, ...]) -> None:
    getattr(import_module(module), name).compile(argument_types)


def address_of(kernel: Any, *arguments: Any) -> int:
    """For `call_at` with such arguments. The kernel must return an int."""
    kernel.compile(argument_types := _types_of(kernel, arguments))
    compiled = kernel.overloads[argument_types]
    assert compiled.signature.return_type == types.int64
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


@intrinsic
def _call_at(_: Any, address: Any, arguments: Any) -> Any:
    argument_types = widened(arguments.types)

    def emit(context: Any, builder: Any, _: Any, given: Any) -> Any:
        convention, values = context.call_conv, cgutils.unpack_tuple(builder, given[1])
        values = [context.cast(builder, *each) for each in zip(values, arguments.types, argument_types, strict=True)]
        function = builder.inttoptr(given[0], convention.get_function_type(types.int64, argument_types).as_pointer())
        status, result = convention.call_function(builder, function, types.int64, argument_types, values)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return types.int64(types.int64, arguments), emit


call_at: Callable[[int, tuple[Any, ...]], int] = _call_at
