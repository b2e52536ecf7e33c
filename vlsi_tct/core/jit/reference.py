"""Passing a named tuple of arrays as one pointer.

Numba copies the descriptor of every array at every call. The engine has dozens of arrays and calls that are too many
and too deep to inline, so its kernels take a reference, whose attributes read like the tuple's. A named tuple inside
it is a reference in turn.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.datamodel import models, register_default
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic

Arrays = TypeVar("Arrays")


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"reference({target.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.target


@register_default(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, field: str) -> Any:
        if field not in kind.target.fields:
            return None
        member = kind.target[kind.target.fields.index(field)]
        return _Reference(member) if isinstance(member, types.BaseNamedTuple) else member


@lower_getattr_generic(_Reference)
def _load_field(_: Any, builder: Any, kind: _Reference, pointer: Any, field: str) -> Any:
    if "alwaysinline" not in builder.function.attributes:
        builder.function.attributes.add("noinline")  # such a call is cheap, and LLVM would take minutes to avoid it
    place = kind.target.fields.index(field)
    address = cgutils.gep_inbounds(builder, pointer, 0, place)
    return address if isinstance(kind.target[place], types.BaseNamedTuple) else builder.load(address)


if TYPE_CHECKING:

    def by_reference(arrays: Arrays) -> Arrays:
        """Valid until the kernel that calls this returns."""
        return arrays

    def by_value(reference: Arrays) -> Arrays:
        """The tuple again, for a kernel that takes no reference."""
        return reference

else:

    @intrinsic
    def by_reference(_, arrays):
        return _Reference(arrays)(arrays), lambda _, builder, __, given: cgutils.alloca_once_value(builder, given[0])

    @intrinsic
    def by_value(_, reference):
        return reference.target(reference), lambda _, builder, __, given: builder.load(given[0])
