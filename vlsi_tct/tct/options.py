"""Normalisation: each job's useful options in one table, and the steps between them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints, offsets
from vlsi_tct.core.jit import allocating_kernel


class Options(NamedTuple):
    """Job v owns the entries start[v] to start[v + 1] - 1, by strictly rising time and strictly falling cost.

    Entry j also names the step "faster than option j", which costs `price[j]`. A job's first entry is no step: its
    price is 0, and so is its value in any point x of the cover LP. A *pick* is an array of one entry for each job.
    """

    start: Ints
    job: Ints
    time: Floats
    cost: Floats
    extra: Floats  # the cost above the job's cheapest
    price: Floats
    given: Ints  # the option's index in the job's list as it was given

    @property
    def fastest(self) -> Ints:
        return self.start[:-1].copy()

    @property
    def cheapest(self) -> Ints:
        return self.start[1:] - 1

    def above_base(self, pick: Ints) -> float:
        return float(self.extra[pick].sum())

    def slowest_of(self, allowed: Bools) -> Ints:
        """The pick of each job's last allowed entry, or of its first if none is allowed."""
        entries = np.where(allowed, np.arange(len(allowed)), self.start[self.job])
        return np.maximum.reduceat(entries, self.start[:-1])

    def up_to(self, pick: Ints) -> Options:
        """The table without the entries that are slower than `pick`."""
        kept = np.flatnonzero(np.arange(len(self.job)) <= pick[self.job])
        start, job, cost = offsets(pick + 1 - self.fastest), self.job[kept], self.cost[kept]
        return Options(
            start, job, self.time[kept], cost, cost - self.cost[pick[job]], self.price[kept], self.given[kept]
        )

    def monotone(self, x: Floats) -> Floats:
        """`x` clipped to [0, 1], each step lowered to the least of its job's later steps. A cover stays one."""
        least = running_min(np.clip(x, 0.0, 1.0)[::-1].copy(), self.job[::-1].copy())[::-1].copy()
        least[self.start[:-1]] = 0.0
        return least


def normalise(lists: Sequence[Sequence[tuple[float, float]]]) -> Options:
    """The table of the options that no other option of their job beats. Every job has at least one."""
    counts = np.fromiter(map(len, lists), np.int64, len(lists))
    pairs = np.fromiter(chain.from_iterable(chain.from_iterable(lists)), np.float64).reshape(-1, 2)
    job = np.repeat(np.arange(len(lists)), counts)
    order = np.lexsort((pairs[:, 1], pairs[:, 0], job))
    first = offsets(counts)
    least = running_min(pairs[order, 1], job)
    useful = np.diff(least, prepend=0.0) < 0
    useful[first[:-1]] = True
    kept, job = order[useful], job[useful]
    start = offsets(np.bincount(job, minlength=len(lists)))
    cost = pairs[kept, 1]
    price = -np.diff(cost, prepend=0.0)
    price[start[:-1]] = 0.0
    return Options(start, job, pairs[kept, 0], cost, cost - cost[start[job + 1] - 1], price, kept - first[job])


@allocating_kernel
def running_min(values: Floats, group: Ints) -> Floats:
    """The least value so far, starting anew wherever `group` changes."""
    least = values.copy()
    for i in range(1, len(least)):
        if group[i] == group[i - 1]:
            least[i] = min(least[i], least[i - 1])
    return least


@allocating_kernel
def running_sum(values: Floats, group: Ints) -> Floats:
    """The sum so far, starting anew wherever `group` changes."""
    total = values.copy()
    for i in range(1, len(total)):
        if group[i] == group[i - 1]:
            total[i] += total[i - 1]
    return total
