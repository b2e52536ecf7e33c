"""Threads that walk the levels of a graph together inside one kernel.

Each takes a fixed part of a level, and they meet before the next. No result depends on who did what, so any
number of threads gives the same bits. Meeting on a counter costs far less than a parallel loop for each level.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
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
_SPINS = 200  # before a waiting thread starts to give way to others
_give_way = types.ExternalFunction("SwitchToThread" if sys.platform == "win32" else "sched_yield", types.int32())


class Worker(NamedTuple):
    number: int
    size: int  # of the team
    counter: Array  # how often any worker has reached a meeting point


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Team:
    def __init__(self, threads: int = 1, nets: int = 0) -> None:
        self.size = max(1, min(threads, nets // _NETS_PER_THREAD))
        self._pool = ThreadPoolExecutor(self.size) if self.size > 1 else None
        self._ready: set[Callable[..., None]] = set()

    def run(self, kernel: Any, *arguments: Any) -> None:
        """Call `kernel(*arguments, worker)` once on every thread."""
        counter = np.zeros(1, np.int64)
        if self._pool is None or kernel not in self._ready:  # alone at first: Ctrl-C can then stop the compiler
            kernel(*arguments, Worker(0, 1, counter))
            self._ready.add(kernel)
            return
        try:
            calls = [self._pool.submit(kernel, *arguments, Worker(n, self.size, counter)) for n in range(self.size)]
            wait(calls)
        except BaseException:
            counter[0] = -(1 << 62)  # lets every worker through, in case one was never started
            raise
        for call in calls:
            call.result()


@intrinsic
def _increment(_: Any, counter: Any) -> Any:
    """Atomically add one to `counter[0]`, and return what it was."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", address, ir.Constant(ir.IntType(64), 1), "acq_rel")

    return types.int64(counter), emit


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
        goal = (_increment(worker.counter) // worker.size + 1) * worker.size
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
def part(levels: Array, level: int, worker: Worker) -> range:
    """The nets of `level` that fall to `worker`."""
    first, count = levels[level], levels[level + 1] - levels[level]
    if not is_wide(levels, level):
        return range(first, first + count * (worker.number == 0))
    return range(first + count * worker.number // worker.size, first + count * (worker.number + 1) // worker.size)


@inline
def move_on(levels: Array, level: int, following: int, worker: Worker) -> None:
    """Meet between two levels, unless the first thread has both to itself."""
    if is_wide(levels, level) or is_wide(levels, following):
        meet(worker)
