"""Numba set-up for the timer and the sizer: how kernels are compiled, and where they are cached."""

from __future__ import annotations

import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _cache_root() -> Path | None:
    """The first folder that can be written, or None: then every run compiles."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for base in (os.environ.get("NUMBA_CACHE_DIR"), home):
        if base:
            try:
                (root := Path(base, "vlsi-tct").absolute()).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=root).close()
            except OSError:
                continue
            return root
    return None


@functools.cache
def _stamp(module: str) -> str:
    """A digest of a module and of those whose kernels it imports. Numba alone misses a changed callee."""
    imported = {value.__module__ for value in vars(sys.modules[module]).values() if hasattr(value, "py_func")}
    digest = hashlib.sha256(Path(__file__).read_bytes() + Path(str(sys.modules[module].__file__)).read_bytes())
    for callee in sorted(imported - {module}):
        digest.update(_stamp(callee).encode())
    return digest.hexdigest()[:16]


def _compile(function: Function, **options: bool) -> Function:
    root, previous = _cache_root(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / _stamp(function.__module__)) if root else previous
    try:
        return cast(Function, numba.njit(cache=root is not None, nogil=True, error_model="numpy", **options)(function))
    finally:
        numba.config.CACHE_DIR = previous


def allocating_kernel(function: Function) -> Function:
    """Compile a function that may create arrays."""
    return _compile(function)


def kernel(function: Function) -> Function:
    """Compile a function that creates no array, and so can skip the atomic reference counts that threads fight over."""
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """A piece of a kernel. It is always inlined, as a call would copy every array descriptor of its arguments."""
    options = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def view(function: Function) -> Function:
    """A piece of a kernel that returns a slice of an array. Without reference counts only pasted-in code can."""
    return cast(Function, numba.njit(inline="always")(function))
