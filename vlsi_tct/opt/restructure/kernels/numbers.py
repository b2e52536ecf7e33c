"""The exponential, random numbers and sorting, as the engine's inner loops need them."""

from __future__ import annotations

import math

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.state.timing import SweepRow
from vlsi_tct.opt.restructure.state.workspace import WorkRow

_LOG2_E, _LN_2 = math.log2(math.e), math.log(2)
_LEAST_EXPONENT, _MOST_EXPONENT = -200.0, 100.0  # a few such factors still make a normal number


@inline
def exp(exponent: float) -> float:
    """Good to one part in a million, and never zero or infinite."""
    scaled = min(max(exponent, _LEAST_EXPONENT), _MOST_EXPONENT) * _LOG2_E
    whole = np.rint(scaled)
    x = (scaled - whole) * _LN_2
    square = x * x
    series = (1.0 + x) + square * ((0.5 + x * 0.166665) + square * (0.041875 + x * 0.008369))
    return series * np.int64((np.int64(whole) + 1023) << 52).view(np.float64)


@inline
def soft_max(first: float, second: float, sweep: SweepRow) -> float:
    high, gap = max(first, second), abs(first - second) * sweep.rate
    return high + sweep.tau * math.log(1.0 + exp(-gap)) if gap < 16.0 else high


@inline
def uniform(state: WorkRow) -> float:
    """The next number in [0, 1) of a linear congruential sequence."""
    state.random = state.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(state.random >> np.uint64(40)) / (1 << 24)


@kernel
def sort_by_keys(items: Ints, keys: Floats, count: int) -> None:
    """Shell's sort of the first `count` items, by rising key. Both arrays are overwritten."""
    gap = 1
    while gap < count // 3:
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, count):
            item, key, place = items[index], keys[index], index
            while place >= gap and keys[place - gap] > key:
                items[place], keys[place] = items[place - gap], keys[place - gap]
                place -= gap
            items[place], keys[place] = item, key
        gap //= 3
