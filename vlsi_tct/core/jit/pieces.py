"""Functions that only compiled code calls, and the types of their arguments."""

from __future__ import annotations

import functools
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


class Piece:
    """A function without machine code of its own. Numba learns of it only if a kernel that calls it is compiled."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self.py_func, self.targetoptions = function, {**options, "no_cpython_wrapper": True}

    @functools.cached_property
    def _dispatcher(self) -> _PieceDispatcher:
        return _PieceDispatcher(self.py_func, targetoptions=self.targetoptions, pipeline_class=PieceCompiler)

    @property
    def _numba_type_(self) -> Any:
        return self._dispatcher._numba_type_

    def __call__(self, *_: Any, **__: Any) -> Any:
        raise TypeError(f"only a kernel can call {self.py_func.__qualname__}")


class _PieceDispatcher(CPUDispatcher):
    def get_call_template(self, args: Sequence[types.Type], kws: dict[str, types.Type]) -> Any:
        return super().get_call_template(widened(self._compiler.fold_argument_types(args, kws)[1]), {})

    def add_overload(self, compiled: Any) -> None:
        self.overloads[tuple(compiled.signature.args)] = compiled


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
