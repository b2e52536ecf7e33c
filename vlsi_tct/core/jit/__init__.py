"""The decorators that compile kernels with Numba. See docs/kernels.md."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from vlsi_tct.core.errors import InputError
from vlsi_tct.core.jit.cache import CachedDispatcher
from vlsi_tct.core.jit.pieces import Piece

if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, but the kernels use vector and atomic code that only runs compiled")

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _cached(function: Function, **options: bool) -> Function:
    return cast(Function, CachedDispatcher(function, {**_OPTIONS, **options}))


def allocating_kernel(function: Function) -> Function:
    """Compile a function that may create arrays."""
    return _cached(function, _nrt=True)


def kernel(function: Function) -> Function:
    """Compile a function that creates no array, and so can skip the atomic reference counts that threads fight over."""
    return _cached(function, _nrt=False)


def inline(function: Function) -> Function:
    """A piece of a kernel. It is always inlined, as a call would copy every array descriptor of its arguments."""
    return cast(Function, Piece(function, {**_OPTIONS, "_nrt": False, "forceinline": True}))


def view(function: Function) -> Function:
    """A piece of a kernel that returns a slice of an array. Without reference counts only pasted-in code can."""
    return cast(Function, numba.njit(inline="always")(function))


def compile_for(function: Any, *arguments: Any) -> None:
    """Compile a kernel that has not run yet, or load it, as a call with these arguments would."""
    if not function.overloads:
        function.compile(tuple(map(function.typeof_pyval, arguments)))
