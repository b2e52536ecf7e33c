"""Separation on a grid: with whole weights, a table holds the longest chain of each weight at each job."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.core.jit import allocating_kernel
from vlsi_tct.tct.covering.chains import MAX_CHAIN_ENTRIES, VIOLATED, Separation, live_steps, scale_to_cover, strengthen
from vlsi_tct.tct.network import Lists
from vlsi_tct.tct.options import Options
from vlsi_tct.tct.problem import Problem
from vlsi_tct.tct.sums import dot

MAX_CELLS = 1 << 25  # of one table
_MAX_VISITS = 50_000_000  # to arcs, by the tracing of one set of chains


class Grid:
    """The lightest late chain through each job, for whole weights q, among those that weigh less than `width`.

    Row v of a table holds at k the longest time of a chain of weight at most k that ends (or starts) with job v.
    """

    def __init__(self, problem: Problem, width: int) -> None:
        self._options, self._network, self._width = problem.options, problem.network, width
        self.live = live_steps(self._options, self._network)
        jobs = len(self._network.job)
        self._ending, self._starting = np.empty((jobs, width)), np.empty((jobs, width))
        self._q: Ints = np.zeros(0, np.int64)
        self._split = np.zeros((jobs, 2), np.int64)  # the weights up to and after each job on its chain

    def weigh(self, q: Ints) -> Ints:
        """The weight of each job's chain, or `width` if it has none."""
        network, self._q = self._network, q
        _fill(self._options, network.before, False, q, self._ending)
        _fill(self._options, network.after, True, q, self._starting)
        _join(network.after, self._ending, self._starting, network.limit, self._split)
        return self._split.sum(axis=1)

    def chains(self, jobs: Ints) -> Ints:
        """The chains, by the last weighing, of as many of `jobs` as is affordable."""
        network = self._network
        jobs = jobs[: max(1, MAX_CHAIN_ENTRIES // network.depth)]
        chains = np.full((len(jobs), network.depth), -1)
        tables, lists = (self._ending, self._starting), (network.before, network.after)
        return chains[: _trace(self._options, *lists, *tables, self._q, jobs, self._split, chains)]

    def __call__(self, x: Floats) -> Separation:
        """If this finds no row, x / (1 - d / width) is feasible: rounding up adds less than d to a chain."""
        options, network, width = self._options, self._network, self._width
        q = np.ceil(x * width)
        lightest = self.weigh(q.astype(np.int64))
        scaled = scale_to_cover(options, x, np.maximum(lightest - network.depth, 0) / width, self.live)
        rounded = scale_to_cover(options, q, lightest.astype(float), self.live)
        chains = self.chains(np.argsort(lightest, kind="stable")[: np.count_nonzero(lightest < width)])
        surplus = np.where(chains < 0, 0.0, options.time[chains]).sum(axis=1) - network.limit[0]
        chains = strengthen(options, np.maximum(chains, 0), surplus)
        cover = min(scaled, rounded, key=lambda cover: dot(options.price, cover))
        return Separation(chains[x[chains].sum(axis=1) < VIOLATED], cover)


@allocating_kernel
def _longest_of(neighbours: Lists, job: int, table: Floats, longest: Floats) -> None:
    """Overwrite `longest` with the most that any neighbour of `job` has at each weight."""
    longest[:] = 0.0
    for arc in range(neighbours.start[job], neighbours.start[job + 1]):
        row = table[neighbours.item[arc]]
        for weight in range(len(longest)):
            longest[weight] = max(longest[weight], row[weight])


@allocating_kernel
def _fill(options: Options, neighbours: Lists, backward: bool, q: Ints, table: Floats) -> None:
    jobs, width = table.shape
    longest = np.empty(width)
    for step in range(jobs):
        job = jobs - 1 - step if backward else step
        _longest_of(neighbours, job, table, longest)
        table[job] = 0.0
        for entry in range(options.start[job], options.start[job + 1]):
            time, row = options.time[entry], table[job, min(q[entry], width) :]
            for weight in range(len(row)):
                row[weight] = max(row[weight], longest[weight] + time)


@allocating_kernel
def _join(after: Lists, ending: Floats, starting: Floats, limit: Floats, split: Ints) -> None:
    """Overwrite `split` with the lightest pair of weights, up to each job and after it, that makes a late chain."""
    jobs, width = ending.shape
    longest = np.empty(width)
    for job in range(jobs):
        _longest_of(after, job, starting, longest)
        best, first, second = (width, 0), 0, width - 1
        while first < width and second >= 0:
            if ending[job, first] + longest[second] <= limit[job]:
                first += 1
                continue
            if first + second < best[0] + best[1]:
                best = (first, second)
            second -= 1
        split[job, 0], split[job, 1] = best


@allocating_kernel
def _trace(
    options: Options,
    before: Lists,
    after: Lists,
    ending: Floats,
    starting: Floats,
    q: Ints,
    jobs: Ints,
    split: Ints,
    chains: Ints,
) -> int:
    """Write each job's chain to a row of `chains`, and return how many were written."""
    visits = 0
    for row, job in enumerate(jobs):
        column, back = _follow(options, before, ending, q, job, split[job, 0], chains[row])
        following, _ = _best(after, job, starting, split[job, 1])
        _, onward = _follow(options, after, starting, q, following, split[job, 1], chains[row, column:])
        visits += back + onward
        if visits > _MAX_VISITS:
            return row + 1
    return len(jobs)


@allocating_kernel
def _follow(
    options: Options, neighbours: Lists, table: Floats, q: Ints, job: int, weight: int, chain: Ints
) -> tuple[int, int]:
    """Write to `chain` the entries that give table[job, weight]. Return how many there are, and the visits to arcs."""
    count, visits = 0, 0
    while job >= 0:
        longest, following = -1.0, -1
        for entry in range(options.start[job], options.start[job + 1]):
            if q[entry] <= weight:
                other, time = _best(neighbours, job, table, weight - q[entry])
                visits += neighbours.start[job + 1] - neighbours.start[job]
                if time + options.time[entry] > longest:
                    longest, following, chain[count] = time + options.time[entry], other, entry
        job, weight, count = following, weight - q[chain[count]], count + 1
    return count, visits


@allocating_kernel
def _best(neighbours: Lists, job: int, table: Floats, weight: int) -> tuple[int, float]:
    """The neighbour with the longest chain of this weight, or -1, and that chain's time."""
    best, longest = -1, 0.0
    for arc in range(neighbours.start[job], neighbours.start[job + 1]):
        if table[neighbours.item[arc], weight] > longest:
            best, longest = neighbours.item[arc], table[neighbours.item[arc], weight]
    return best, longest
