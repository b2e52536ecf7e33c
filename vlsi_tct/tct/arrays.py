"""The array types of this package, and the decorator that compiles loops over them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a loop. Its callees must be in its own file, as the cache watches no other."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # no cache folder can be written
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))


def offsets(counts: Ints) -> Ints:
    """Where runs of these lengths start when laid end to end, and where the last ends."""
    return np.concatenate(([0], np.cumsum(counts))).astype(np.int64)


def ranges(first: Ints, counts: Ints) -> Ints:
    """All of range(first[i], first[i] + counts[i]), end to end."""
    start = offsets(counts)
    return np.arange(start[-1]) + np.repeat(first - start[:-1], counts)


def dot(left: Floats, right: Floats) -> float:
    """The inner product. That of BLAS can change in its last bits with the number of threads."""
    return float((left * right).sum())
