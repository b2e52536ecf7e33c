"""Passing a named tuple of arrays as one pointer.

Numba copies the descriptor of every array at every call. The engine has dozens of arrays and calls that are too many
and too deep to inline, so its kernels take a reference, whose attributes read like the tuple's. A named tuple inside
it is a reference in turn. Python makes a reference with `handles.by_reference`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel import models, register_default
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, intrinsic, lower_getattr_generic, unbox

Arrays = TypeVar("Arrays")
_OFFSETS: dict[tuple[int, int], int] = {}  # by a tuple's type and the place of a field
_SIZES: dict[int, int] = {}  # by its type


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"reference({target.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.target._code  # the tuple's own hash goes through all its fields


@register_default(Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, cgutils.voidptr_t)  # a typed one spells out all the fields at each use


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, field: str) -> Any:
        if field not in kind.target.fields:
            return None
        member = kind.target[kind.target.fields.index(field)]
        return Reference(member) if isinstance(member, types.BaseNamedTuple) else member


@lower_getattr_generic(Reference)
def _load_field(context: Any, builder: Any, kind: Reference, pointer: Any, field: str) -> Any:
    if "alwaysinline" not in builder.function.attributes:
        builder.function.attributes.add("noinline")  # such a call is cheap, and LLVM would take minutes to avoid it
    place = kind.target.fields.index(field)
    address = cgutils.gep_inbounds(builder, pointer, _offset(context, kind.target, place))
    if isinstance(kind.target[place], types.BaseNamedTuple):
        return address
    value = builder.load(builder.bitcast(address, context.get_value_type(kind.target[place]).as_pointer()))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))  # no store to an array changes the tuple
    return value


def size_of(context: Any, target: Any) -> int:
    """Of a named tuple, in bytes."""
    if target._code not in _SIZES:
        _SIZES[target._code] = context.get_abi_sizeof(context.get_value_type(target))
    return _SIZES[target._code]


def _offset(context: Any, target: Any, place: int) -> int:
    if (key := (target._code, place)) not in _OFFSETS:
        fields = ir.LiteralStructType([context.get_value_type(member) for member in target])
        _OFFSETS[key] = fields.get_element_offset(context.target_data, place)
    return _OFFSETS[key]


@unbox(Reference)
def _unbox(_: Reference, handle: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(handle, "address")
    pointer = call.pyapi.long_as_voidptr(address)
    call.pyapi.decref(address)
    return NativeValue(pointer)


if TYPE_CHECKING:

    def by_value(reference: Arrays) -> Arrays:
        """The tuple again, for a kernel that takes no reference."""
        return reference

else:

    @intrinsic
    def by_value(_, reference):
        def emit(context, builder, _, given):
            return builder.load(builder.bitcast(given[0], context.get_value_type(reference.target).as_pointer()))

        return reference.target(reference), emit
