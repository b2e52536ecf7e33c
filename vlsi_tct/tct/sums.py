"""Sums whose result is the same on any number of threads."""

from __future__ import annotations

from vlsi_tct.core.arrays import Floats


def dot(left: Floats, right: Floats) -> float:
    """The inner product. That of BLAS can change in its last bits with the number of threads."""
    return float((left * right).sum())
