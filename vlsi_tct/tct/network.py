"""The paths that must be on time, as a DAG of arrays, and the longest of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints, offsets
from vlsi_tct.core.jit import allocating_kernel
from vlsi_tct.tct.options import Options

_ROUNDOFF = 1e-12  # the share of a deadline by which a sum of floats may pass it, so that 0.1 + 0.2 meets 0.3


class Lists(NamedTuple):
    """List i is item[start[i]:start[i + 1]]."""

    start: Ints
    item: Ints

    @classmethod
    def group(cls, keys: Ints, items: Ints, count: int) -> Lists:
        return cls(offsets(np.bincount(keys, minlength=count)), items[np.argsort(keys, kind="stable")])

    @property
    def owner(self) -> Ints:
        """The list that holds each item."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))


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

    def longest(self, time: Floats, backward: bool = False) -> tuple[Floats, Ints]:
        """For each node the longest time before (or after) it, and its neighbour on that path or else -1."""
        return _longest(self.after if backward else self.before, time[self.job], backward)

    def lead(self, time: Floats) -> Floats:
        """For each node the longest time before it, given the `time` of each job."""
        return self.longest(time)[0]

    def trail(self, time: Floats) -> Floats:
        """For each node the longest time after it."""
        return self.longest(time, backward=True)[0]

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
    with np.errstate(over="ignore"):
        return deadline * (1 + max(_ROUNDOFF, depth * np.finfo(float).eps))


@allocating_kernel
def _longest(neighbours: Lists, time: Floats, backward: bool) -> tuple[Floats, Ints]:
    longest, via = np.zeros(len(time)), np.full(len(time), -1)
    for step in range(len(time)):
        node = len(time) - 1 - step if backward else step
        for arc in range(neighbours.start[node], neighbours.start[node + 1]):
            other = neighbours.item[arc]
            if via[node] < 0 or longest[other] + time[other] > longest[node]:
                longest[node], via[node] = longest[other] + time[other], other
    return longest, via
