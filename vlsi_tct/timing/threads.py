"""Threads that walk the levels of a graph together inside one kernel.

They claim the nets of a level block by block, and meet before the next. No result depends on who did what, so any
number of threads gives the same bits. Meeting on a counter costs far less than a parallel loop for each level.
"""

from __future__ import annotations

import os
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from vlsi_tct.jit import inline
from vlsi_tct.timing.layout import Array

_NETS_PER_THREAD = 4000  # a graph with fewer is not worth another thread
_WIDE_LEVEL = 48  # nets; a narrower level is left to the first thread
_BLOCKS, _LEAST_BLOCK = 16, 24  # into how many a thread's share of a level is cut, as nets differ in work
_SPINS = 200  # before a waiting thread starts to give way to others
_give_way = types.ExternalFunction("SwitchToThread" if sys.platform == "win32" else "sched_yield", types.int32())


class Worker(NamedTuple):
    number: int
    size: int  # of the team
    counter: Array  # how often any worker has reached a meeting point
    claims: Array  # how many blocks of each level have been taken


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Team:
    def __init__(self, threads: int, levels: Array) -> None:
        self.size = max(1, min(threads, int(levels[-1]) // _NETS_PER_THREAD))
        self._levels = len(levels)
        self._pool = ThreadPoolExecutor(self.size) if self.size > 1 else None

    def run(self, kernel: Any, *arguments: Any) -> None:
        """Call `kernel(*arguments, worker)` once on every thread."""
        counter, claims = np.zeros(1, np.int64), np.zeros(self._levels, np.int64)
        workers = [Worker(number, self.size, counter, claims) for number in range(self.size)]
        if self._pool is None:
            kernel(*arguments, workers[0])
            return
        if not kernel.overloads:  # compile on this thread, where Ctrl-C can stop it
            kernel.compile(tuple(map(kernel.typeof_pyval, (*arguments, workers[0]))))
        try:
            calls = [self._pool.submit(kernel, *arguments, worker) for worker in workers]
            wait(calls)
        except BaseException:
            counter[0] = -(1 << 62)  # lets every worker through, in case one was never started
            raise
        for call in calls:
            call.result()


@intrinsic
def _increment(_: Any, counters: Any, index: Any) -> Any:
    """Atomically add one to `counters[index]`, and return what it was."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.atomic_rmw(
            "add", builder.gep(address, [arguments[1]]), ir.Constant(ir.IntType(64), 1), "acq_rel"
        )

    return types.int64(counters, types.int64), emit


@intrinsic
def _read(_: Any, counter: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.load_atomic(address, "acquire", 8, typ=ir.IntType(64))

    return types.int64(counter), emit


@inline
def meet(worker: Worker) -> None:
    """Wait until the whole team has come here."""
    if worker.size > 1:
        goal = (_increment(worker.counter, 0) // worker.size + 1) * worker.size
        spins = 0
        while 0 <= _read(worker.counter) < goal:
            spins += 1
            if spins > _SPINS:
                _give_way()


@inline
def is_wide(levels: Array, level: int) -> bool:
    return 0 <= level < len(levels) - 1 and levels[level + 1] - levels[level] >= _WIDE_LEVEL


@inline
def share(count: int, worker: Worker) -> range:
    """The numbers below `count` that fall to `worker`."""
    return range(count * worker.number // worker.size, count * (worker.number + 1) // worker.size)


@inline
def claim(levels: Array, level: int, worker: Worker) -> range:
    """The next block of nets in `level` that nobody has taken. It is empty when none is left for `worker`."""
    first, end = levels[level], levels[level + 1]
    if worker.size > 1 and is_wide(levels, level):
        size = max((end - first) // (worker.size * _BLOCKS), _LEAST_BLOCK)
        start = min(first + size * _increment(worker.claims, level), end)
        return range(start, min(start + size, end))
    if worker.number or worker.claims[level]:
        return range(end, end)
    worker.claims[level] = 1
    return range(first, end)


@inline
def move_on(levels: Array, level: int, following: int, worker: Worker) -> None:
    """Meet between two levels, unless the first thread has both to itself."""
    if is_wide(levels, level) or is_wide(levels, following):
        meet(worker)
