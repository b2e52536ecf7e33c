"""Python's end of a reference: a named tuple of arrays, copied once into memory as kernels read it."""

from __future__ import annotations

from typing import Any, cast

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.jit import kernel
from vlsi_tct.core.jit.reference import Arrays, Reference, size_of

_WORDS = numba.typeof(np.zeros(0, np.int64))
_TYPES: dict[Any, types.Type] = {}  # by `_layout`


def by_reference(arrays: Arrays) -> Arrays:
    """Reads like the named tuple, in Python and in kernels, which get one pointer."""
    return cast(Arrays, _Handle(arrays))


class _Handle:
    def __init__(self, arrays: Any) -> None:
        vars(self).update(arrays._asdict())
        if (layout := _layout(arrays)) not in _TYPES:
            _TYPES[layout] = numba.typeof(arrays)
        self._arrays, self._numba_type_ = arrays, Reference(_TYPES[layout])
        copy_if_it_fits = cast(Any, _copy_if_it_fits).compile((_TYPES[layout], _WORDS))
        self._memory = np.zeros(copy_if_it_fits(arrays, np.zeros(0, np.int64)), np.int64)
        copy_if_it_fits(arrays, self._memory)
        self.address = self._memory.ctypes.data

    def _replace(self, **fields: Any) -> _Handle:
        return _Handle(self._arrays._replace(**fields))


def _layout(value: Any) -> Any:
    """All that a value's Numba type depends on. Numba takes a hundred times as long to find that."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.carray, value.flags.c_contiguous, value.flags.f_contiguous
    return (type(value), *map(_layout, value)) if isinstance(value, tuple) else type(value)


@intrinsic
def _words_of(_: Any, value: Any) -> Any:
    def emit(context: Any, *_: Any) -> Any:
        return context.get_constant(types.int64, (size_of(context, value) + 7) // 8)

    return types.int64(value), emit


@intrinsic
def _store(_: Any, value: Any, memory: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, given: Any) -> Any:
        start = context.make_array(memory)(context, builder, given[1]).data
        builder.store(given[0], builder.bitcast(start, given[0].type.as_pointer()))
        return context.get_dummy_value()

    return types.void(value, memory), emit


@kernel
def _copy_if_it_fits(arrays: Any, memory: Ints) -> int:
    """Returns the words that it takes."""
    words: int = _words_of(arrays)
    if words <= len(memory):
        _store(arrays, memory)
    return words
