"""Brief LLVM code for the commonest thing that kernels do: reaching one item of a contiguous array.

Numba's general code first copies the array's descriptor to the stack. LLVM removes all of that again, but writing and
removing it takes a good part of the time of compiling.

In a function that takes a reference, a negative index does not count from the end: it is out of bounds. Testing for
one took a tenth of the engine's time.
"""

from __future__ import annotations

from typing import Any

from numba.core import cgutils, lowering, types

from vlsi_tct.core.jit.reference import Reference, size_of


class Lowering(lowering.Lower):
    def setup_function(self, fndesc: Any) -> None:
        """Tell LLVM that no store changes what a reference leads to, so that it loads each array's address once."""
        super().setup_function(fndesc)
        arguments = zip(fndesc.args, fndesc.argtypes, strict=True)
        targets = {f"arg.{name}": kind.target for name, kind in arguments if isinstance(kind, Reference)}
        self._takes_reference = bool(targets)
        for argument in self.function.args:
            if argument.name in targets and "alwaysinline" not in self.function.attributes:
                argument.add_attribute("noalias")
                argument.attributes.dereferenceable = size_of(self.context, targets[argument.name])

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (address := self._address(value, index)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        from numba.np.arrayobj import load_item  # a run that compiles nothing need not wait for the import

        array = self.typeof(value.name)
        return self.context.cast(
            self.builder, load_item(self.context, self.builder, array, address), array.dtype, resty
        )

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        kind = self.typeof(value_var.name)
        address = self._address(target_var, index_var) if isinstance(kind, types.Number | types.Boolean) else None
        if address is None:
            return super().lower_setitem(target_var, index_var, value_var, signature)
        from numba.np.arrayobj import store_item

        array = self.typeof(target_var.name)
        item = self.context.cast(self.builder, self.loadvar(value_var.name), kind, array.dtype)
        return store_item(self.context, self.builder, array, item, address)

    def _address(self, array_var: Any, index_var: Any) -> Any:
        """None for a slice, and for an array with strides: those are left to Numba."""
        array, index = self.typeof(array_var.name), self.typeof(index_var.name)
        kinds = list(index) if isinstance(index, types.BaseTuple) else [index]
        is_item = type(array) is types.Array and array.layout == "C" and 0 < array.ndim == len(kinds)
        if not is_item or not all(isinstance(kind, types.Integer) for kind in kinds):
            return None
        builder, model = self.builder, self.context.data_model_manager[array]
        descriptor, given = self.loadvar(array_var.name), self.loadvar(index_var.name)
        offset = None
        for axis, kind in enumerate(kinds):
            place = builder.extract_value(given, axis) if isinstance(index, types.BaseTuple) else given
            place = self.context.cast(builder, place, kind, types.intp)
            size = builder.extract_value(descriptor, [model.get_field_position("shape"), axis])
            if kind.signed and not self._takes_reference:  # a negative index counts from the end
                is_negative = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(is_negative, builder.add(place, size), place)
            if self.context.enable_boundscheck:
                cgutils.do_boundscheck(self.context, builder, place, size, axis)
            offset = place if offset is None else builder.add(builder.mul(offset, size), place)
        return builder.gep(builder.extract_value(descriptor, model.get_field_position("data")), [offset])
