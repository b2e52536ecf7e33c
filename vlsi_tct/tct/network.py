"""The paths that must be on time, as a DAG of arrays; longest paths; and reverse delete, which updates them."""

from __future__ import annotations

import bisect
from typing import NamedTuple

import numpy as np

from vlsi_tct.tct.arrays import Flags, Floats, Ints, kernel, offsets
from vlsi_tct.tct.options import Options, running_min

_ROUNDOFF = 1e-12  # the share of a deadline by which a sum of floats may pass it, so that 0.1 + 0.2 meets 0.3


class Lists(NamedTuple):
    """List i is item[start[i]:start[i + 1]]."""

    start: Ints
    item: Ints

    @classmethod
    def group(cls, keys: Ints, items: Ints, count: int) -> Lists:
        return cls(offsets(np.bincount(keys, minlength=count)), items[np.argsort(keys, kind="stable")])


class Network(NamedTuple):
    """A DAG whose nodes are numbered in topological order. Each node takes the time of its job.

    An instance has one node a job. A list of paths has one node for each job on each path. No path meets a job twice.
    A path is late iff its time exceeds `limit`, which is the same on all its nodes.
    """

    job: Ints
    before: Lists
    after: Lists
    nodes: Lists  # of each job
    limit: Floats
    depth: int  # the most nodes on a path

    @classmethod
    def build(cls, job: Ints, jobs: int, tails: Ints, heads: Ints, limit: Floats, depth: int) -> Network:
        before, after = Lists.group(heads, tails, len(job)), Lists.group(tails, heads, len(job))
        return cls(job, before, after, Lists.group(job, np.arange(len(job)), jobs), limit, depth)

    def lead(self, time: Floats) -> Floats:
        """For each node the longest time before it, given the `time` of each job."""
        return _longest(self.before, time[self.job], False)

    def trail(self, time: Floats) -> Floats:
        """For each node the longest time after it."""
        return _longest(self.after, time[self.job], True)

    def slack(self, time: Floats) -> Floats:
        return self.limit - (self.lead(time) + time[self.job] + self.trail(time))

    def on_time(self, time: Floats) -> bool:
        return bool((self.lead(time) + time[self.job] <= self.limit).all())

    def job_min(self, values: Floats, default: float) -> Floats:
        """For each job the least of `default` and the values of its nodes."""
        least = np.full(len(self.nodes.start) - 1, default)
        np.minimum.at(least, self.job, values)
        return least


def time_limit(deadline: Floats, options: Options, depth: int) -> Floats:
    """The longest time that counts as on time. Whole numbers add up exactly, and so get no allowance."""
    if (options.time % 1 == 0).all() and (deadline < 2**53).all():
        return deadline
    return deadline * (1 + max(_ROUNDOFF, depth * np.finfo(float).eps))


@kernel
def _longest(neighbours: Lists, time: Floats, backward: bool) -> Floats:
    longest = np.zeros(len(time))
    for step in range(len(time)):
        node = len(time) - 1 - step if backward else step
        for arc in range(neighbours.start[node], neighbours.start[node + 1]):
            other = neighbours.item[arc]
            longest[node] = max(longest[node], longest[other] + time[other])
    return longest


def reverse_delete(options: Options, network: Network, pick: Ints) -> Ints:
    """Slow jobs of an on-time `pick` one option at a time, best saving per added time first, while slack allows."""
    moves = np.flatnonzero(np.arange(len(options.job)) > pick[options.job])
    with np.errstate(over="ignore"):
        saving = options.price[moves] / (options.time[moves] - options.time[moves - 1])
    # A move waits for its job's earlier ones, so this order is that of a heap of each job's next move.
    moves = moves[np.argsort(-running_min(saving, options.job[moves]), kind="stable")]

    def after(count: int) -> Ints:
        return pick + np.bincount(options.job[moves[:count]], minlength=len(pick))

    # The moves up to the first that fails need no incremental timing, which is slow on deep graphs.
    safe = bisect.bisect(range(1, len(moves) + 1), False, key=lambda n: not network.on_time(options.time[after(n)]))
    slower = after(safe)
    time = options.time[slower]
    _try_moves(options, network, moves[safe:], slower, network.lead(time), network.trail(time))
    # Sums taken from both ends can differ in the last bit from the forward sum, which has the last word.
    return slower if network.on_time(options.time[slower]) else after(safe)


@kernel
def _try_moves(options: Options, network: Network, moves: Ints, pick: Ints, lead: Floats, trail: Floats) -> None:
    """Make each move that fits. Overwrites `pick`, `lead` and `trail`."""
    nodes = network.nodes
    time = np.empty(len(lead))
    for node in range(len(lead)):
        time[node] = options.time[pick[network.job[node]]]
    queue, queued = np.empty(len(lead), np.int64), np.zeros(len(lead), np.bool_)
    for move in moves:
        job = options.job[move]
        fits = pick[job] == move - 1
        for at in range(nodes.start[job], nodes.start[job + 1]):
            node = nodes.item[at]
            fits = fits and lead[node] + options.time[move] + trail[node] <= network.limit[node]
        if fits:
            pick[job] = move
            for at in range(nodes.start[job], nodes.start[job + 1]):
                node = nodes.item[at]
                time[node] = options.time[move]
                _spread(network.after, node, time, lead, queue, queued)
                _spread(network.before, node, time, trail, queue, queued)


@kernel
def _spread(onward: Lists, source: int, time: Floats, longest: Floats, queue: Ints, queued: Flags) -> None:
    """Raise `longest` beyond a node that has become slower. `queue` is scratch space, used as a ring."""
    queue[0], front, waiting = source, 0, 1
    while waiting:
        node = queue[front]
        queued[node] = False
        front, waiting = front + 1 if front + 1 < len(queue) else 0, waiting - 1
        reach = longest[node] + time[node]
        for arc in range(onward.start[node], onward.start[node + 1]):
            other = onward.item[arc]
            if reach > longest[other]:
                longest[other] = reach
                if not queued[other]:
                    back = front + waiting
                    queue[back if back < len(queue) else back - len(queue)] = other
                    queued[other] = True
                    waiting += 1
