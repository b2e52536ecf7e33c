"""Threads for the passes of the bound, in which no item depends on another."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

_BATCH = 1000  # items


class Workers:
    def __init__(self, threads: int) -> None:
        self._threads = threads

    def share(self, count: int, work: Callable[[int, int], None]) -> None:
        """Call `work(low, high)` on ranges that make up `0..count`. No result may depend on their order."""
        lows = range(0, count, _BATCH)
        if self._threads == 1 or len(lows) < 2:
            for low in lows:
                work(low, min(low + _BATCH, count))
            return
        with ThreadPoolExecutor(self._threads) as pool:
            list(pool.map(lambda low: work(low, min(low + _BATCH, count)), lows))
