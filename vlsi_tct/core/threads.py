"""Threads that walk the levels of a graph together inside one kernel.

They claim the nets of a level block by block, and meet before the next. No result depends on who did what, so any
number of threads gives the same bits. Meeting on a counter costs far less than a parallel loop for each level.
"""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.forks import forks_at_work, is_in_fork
from vlsi_tct.core.jit import compile_for, inline

Array = TypeVar("Array")

_LINE_BYTES, _SMALL_BYTES = 128, 1 << 14
_NETS_PER_THREAD = 4000  # a graph with fewer is not worth another thread
_WIDE_LEVEL = 48  # nets; a narrower level is left to the first thread
_BLOCKS, _LEAST_BLOCK = 16, 24  # into how many a thread's share of a level is cut, as nets differ in work
_SPINS = 300_000  # about 0.1 ms, before a waiting thread starts to sleep
_sleep = types.ExternalFunction("Sleep" if sys.platform == "win32" else "usleep", types.void(types.uint32))
_NAP = 0 if sys.platform == "win32" else 20  # ms there, where 0 gives way to any other thread; µs elsewhere
_STOPPED = -(1 << 62)  # in a team's counter: nobody waits any more, and nobody gets work

_WINDOW_S = 0.1  # of work in a team, over which its gain is judged
_LEAST_GAIN = 1.1  # CPU time over wall time
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 1.0, 16.0  # before more threads are tried again


class Worker(NamedTuple):
    number: int
    size: int  # of the team
    counter: Ints  # how often any worker has reached a meeting point
    claims: Ints  # how many blocks of each level have been taken


def unshared(array: Array) -> Array:
    """A copy of a small array, on cache lines of its own. A write to a neighbour would take them from other cores."""
    if not isinstance(array, np.ndarray) or array.nbytes > _SMALL_BYTES:
        return array
    room = np.zeros(array.nbytes + 2 * _LINE_BYTES, np.uint8)
    copy = np.ndarray(array.shape, array.dtype, room, -room.ctypes.data % _LINE_BYTES)
    copy[...] = array
    return cast(Array, copy)


def all_unshared(arrays: Any) -> Any:
    """Of a named tuple."""
    return arrays._make(map(unshared, arrays))


class Throttle:
    """Halves the number of threads while they gain nothing, and now and then tries them all again.

    On a busy machine a team waits at every level for whichever of its threads has lost its core.
    """

    def __init__(self) -> None:
        self._limit, self._until, self._pause = 1, -math.inf, _FIRST_PAUSE_S
        self._wall = self._cpu = 0.0

    def threads(self, wanted: int, now: float) -> int:
        return min(wanted, self._limit) if now < self._until else wanted

    def record(self, threads: int, wall: float, cpu: float, now: float) -> None:
        self._wall, self._cpu = self._wall + wall, self._cpu + cpu
        if self._wall < _WINDOW_S:
            return
        if self._cpu < _LEAST_GAIN * self._wall:
            self._limit, self._until = max(1, threads // 2), now + self._pause
            self._pause = min(2 * self._pause, _LONGEST_PAUSE_S)
        elif now >= self._until:
            self._pause = _FIRST_PAUSE_S
        self._wall = self._cpu = 0.0


_throttle = Throttle()  # one for all teams, as they share the machine


class Team:
    def __init__(self, threads: int, levels: Ints) -> None:
        self.size = max(1, min(threads, int(levels[-1]) // _NETS_PER_THREAD))
        self._threads, self._levels = threads, len(levels)
        self._pool = ThreadPoolExecutor(self.size - 1) if self.size > 1 else None

    @classmethod
    def of_at_most(cls, size: int, threads: int) -> Team:
        """For work that is not shared out by levels."""
        return cls(threads, np.array([size * _NETS_PER_THREAD]))

    def run(self, kernel: Any, *arguments: Any) -> None:
        """Call `kernel(*arguments, worker)` once on each of at most `size` threads. An error on one stops them all."""
        self.run_each(kernel, [arguments] * self.size)

    def run_each(self, kernel: Any, arguments: Sequence[tuple[Any, ...]]) -> None:
        """Likewise, with each thread's own arguments, which have the same types."""
        size = _throttle.threads(self.size, time.perf_counter())
        if size > 1:
            size = 1 if is_in_fork() else max(min(size, self._threads - forks_at_work()), 1)  # a fork has no pool
        counter, claims = unshared(np.zeros(1, np.int64)), np.zeros(self._levels, np.int64)
        first, *others = (Worker(number, size, counter, claims) for number in range(size))
        if self._pool is None or not others:
            kernel(*arguments[0], first)
            return

        def work(worker: Worker) -> float:
            start = time.thread_time()
            try:
                kernel(*arguments[worker.number], worker)
            except BaseException:
                counter[0] = _STOPPED
                raise
            return time.thread_time() - start

        compile_for(kernel, *arguments[0], first)  # on this thread, where Ctrl-C can stop it
        start, calls = time.perf_counter(), []
        try:
            for worker in others:
                calls.append(self._pool.submit(work, worker))
            cpu = work(first) + sum(call.result() for call in calls)
        except BaseException:
            counter[0] = _STOPPED
            wait(calls)
            raise
        _throttle.record(size, (now := time.perf_counter()) - start, cpu, now)


@intrinsic
def increment(_: Any, counters: Any, index: Any) -> Any:
    """Atomically add one to `counters[index]`, and return what it was."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.atomic_rmw(
            "add", builder.gep(address, [arguments[1]]), ir.Constant(ir.IntType(64), 1), "acq_rel"
        )

    return types.int64(counters, types.int64), emit


@intrinsic
def read(_: Any, counters: Any, index: Any) -> Any:
    """`counters[index]`. What a thread wrote before it counted that far can then be read too."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.load_atomic(builder.gep(address, [arguments[1]]), "acquire", 8, typ=ir.IntType(64))

    return types.int64(counters, types.int64), emit


@inline
def pause(spins: int) -> int:
    """For a thread that has looked so often in vain for what it waits for. Returns one more."""
    if spins >= _SPINS:
        _sleep(_NAP)
    return spins + 1


@inline
def is_stopped(worker: Worker) -> bool:
    return read(worker.counter, 0) < 0


@inline
def meet(worker: Worker) -> None:
    """Wait until the whole team has come here."""
    if worker.size > 1:
        goal, spins = (increment(worker.counter, 0) // worker.size + 1) * worker.size, 0
        while 0 <= read(worker.counter, 0) < goal:
            spins = pause(spins)


@inline
def is_wide(levels: Ints, level: int) -> bool:
    return 0 <= level < len(levels) - 1 and levels[level + 1] - levels[level] >= _WIDE_LEVEL


@inline
def share(count: int, worker: Worker) -> range:
    """The numbers below `count` that fall to `worker`."""
    return range(count * worker.number // worker.size, count * (worker.number + 1) // worker.size)


@inline
def claim(levels: Ints, level: int, worker: Worker) -> range:
    """The next block of nets in `level` that nobody has taken. It is empty when none is left for `worker`."""
    first, end = levels[level], levels[level + 1]
    if worker.size > 1 and is_wide(levels, level):
        size = max((end - first) // (worker.size * _BLOCKS), _LEAST_BLOCK)
        start = end if is_stopped(worker) else min(first + size * increment(worker.claims, level), end)
        return range(start, min(start + size, end))
    if worker.number or worker.claims[level]:
        return range(end, end)
    worker.claims[level] = 1
    return range(first, end)


@inline
def move_on(levels: Ints, level: int, following: int, worker: Worker) -> None:
    """Meet between two levels, unless the first thread has both to itself."""
    if is_wide(levels, level) or is_wide(levels, following):
        meet(worker)
