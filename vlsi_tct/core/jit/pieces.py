"""Functions that only compiled code calls, and the types of their arguments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numba.core import types
from numba.core.datamodel import models, register_default
from numba.core.registry import CPUDispatcher

from vlsi_tct.core.jit.pipeline import PieceCompiler


def widened(argument_types: Sequence[types.Type]) -> tuple[types.Type, ...]:
    """One type for a constant, an int32 and an int64, so that one copy of a function serves all its callers.

    No result changes, as Numba computes with an int32 in 64 bits anyway.
    """
    wider = {types.int32: types.int64, types.range_state32_type: types.range_state64_type}
    plain = (
        kind.literal_type if isinstance(kind, types.IntegerLiteral | types.BooleanLiteral) else kind
        for kind in argument_types
    )
    return tuple(wider.get(kind, kind) for kind in plain)


class Piece(CPUDispatcher):
    """A Numba function without machine code of its own."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        options = {**options, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=PieceCompiler)

    def get_call_template(self, args: Sequence[types.Type], kws: dict[str, types.Type]) -> Any:
        return super().get_call_template(widened(self._compiler.fold_argument_types(args, kws)[1]), {})

    def add_overload(self, compiled: Any) -> None:
        self.overloads[tuple(compiled.signature.args)] = compiled

    def _compile_for_args(self, *args: Any, **kws: Any) -> Any:
        raise TypeError(f"only a kernel can call {self.py_func.__qualname__}")


class _WholeTuple(models.TupleModel):
    """Passes a named tuple as one value. Numba would spell out a hundred fields of its arrays at every call."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


@register_default(types.NamedTuple)
def _named_tuple_model(manager: Any, kind: types.NamedTuple) -> Any:
    is_ours = kind.instance_class.__module__.startswith("vlsi_tct.")
    return (_WholeTuple if is_ours else models.TupleModel)(manager, kind)
