"""Reverse delete: give spare slack back to the jobs that save most by it."""

from __future__ import annotations

import bisect
import heapq

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.core.jit import allocating_kernel
from vlsi_tct.tct.clock import Clock
from vlsi_tct.tct.network import Lists, Network
from vlsi_tct.tct.options import Options, running_min

_VISITS = 2_000_000  # to arcs, between two looks at the clock


def slow_down(options: Options, network: Network, pick: Ints, clock: Clock) -> Ints:
    """Slow jobs of an on-time `pick` one option at a time, best saving per added time first, while slack allows."""
    moves = np.flatnonzero(np.arange(len(options.job)) > pick[options.job])
    saving = np.log(options.price[moves]) - np.log(options.time[moves] - options.time[moves - 1])
    # A move waits for its job's earlier ones, so this order is that of a heap of each job's next move.
    moves = moves[np.argsort(-running_min(saving, options.job[moves]), kind="stable")]

    def after(count: int) -> Ints:
        return pick + np.bincount(options.job[moves[:count]], minlength=len(pick))

    # The moves up to the first that fails need no incremental timing.
    safe = bisect.bisect(range(1, len(moves) + 1), False, key=lambda n: not network.on_time(options.time[after(n)]))
    slower, done = after(safe), safe
    time = options.time[slower]
    lead, trail = network.lead(time), network.trail(time)
    while done < len(moves) and clock.left() > 0:
        done += _try_moves(options, network, moves[done:], slower, options.time[slower][network.job], lead, trail)
    # Sums taken from both ends can differ in the last bit from the forward sum, which has the last word.
    return slower if network.on_time(options.time[slower]) else after(safe)


@allocating_kernel
def _try_moves(
    options: Options, network: Network, moves: Ints, pick: Ints, time: Floats, lead: Floats, trail: Floats
) -> int:
    """Make each move that fits, for a while, and return how many were tried. Overwrites the last four arguments.

    The timing is brought up to date only when the time added since, `debt`, leaves a move in doubt. On a deep graph
    that is seldom, and there each update is long.
    """
    nodes, queued = network.nodes, np.zeros(len(time), np.bool_)
    changed, count = np.empty(len(time), np.int64), 0
    stale = np.zeros(len(time), np.bool_)
    tried, visits, debt = 0, 0, 0.0
    while tried < len(moves) and visits < _VISITS:
        move = moves[tried]
        job = options.job[move]
        slack = np.inf if pick[job] == move - 1 else -1.0
        for node in nodes.item[nodes.start[job] : nodes.start[job + 1]]:
            slack = min(slack, network.limit[node] - (lead[node] + options.time[move] + trail[node]))
        if 0 <= slack < debt:
            visits += _spread(network.after, 1, changed[:count], time, lead, queued)
            visits += _spread(network.before, -1, changed[:count], time, trail, queued)
            for node in changed[:count]:
                stale[node] = False
            count, debt = 0, 0.0
            continue
        if slack >= 0:
            pick[job], debt = move, debt + (options.time[move] - options.time[move - 1])
            for node in nodes.item[nodes.start[job] : nodes.start[job + 1]]:
                time[node] = options.time[move]
                if not stale[node]:
                    changed[count], stale[node], count = node, True, count + 1
        tried += 1
    return tried


@allocating_kernel
def _spread(onward: Lists, direction: int, sources: Ints, time: Floats, longest: Floats, queued: Bools) -> int:
    """Raise `longest` beyond nodes that have become slower, in topological order. Return the visits to arcs."""
    heap, visits = [direction * node for node in sources], 0
    heapq.heapify(heap)
    for node in sources:
        queued[node] = True
    while heap:
        node = direction * heapq.heappop(heap)
        queued[node] = False
        reach = longest[node] + time[node]
        for arc in range(onward.start[node], onward.start[node + 1]):
            other, visits = onward.item[arc], visits + 1
            if reach > longest[other]:
                longest[other] = reach
                if not queued[other]:
                    queued[other] = True
                    heapq.heappush(heap, direction * other)
    return visits
