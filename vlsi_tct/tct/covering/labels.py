"""Separation by Pareto sets of (weight, time) labels. It is exact until a set outgrows its bound."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.core.jit import allocating_kernel
from vlsi_tct.tct.covering.chains import MAX_CHAIN_ENTRIES, VIOLATED, Separation, live_steps, scale_to_cover, strengthen
from vlsi_tct.tct.network import Lists, Network
from vlsi_tct.tct.options import Options

_SAME_WEIGHT = 1e-13  # sums of the same weights in another order differ by less


class _Labels(NamedTuple):
    """Each label is a chain. Those of a node lie side by side, by rising weight and rising time."""

    weight: Floats
    time: Floats
    entry: Ints  # the last job's option
    parent: Ints  # the label that it extends; label 0 is the empty chain


class LabelSearch:
    """Finds the lightest late chain that ends at each last node, keeping at most `width` labels a node.

    Where there would be more, neighbours merge into one that has the lighter weight and the longer time. The search
    may then miss a violated row, but what it returns is still true.
    """

    def __init__(self, options: Options, network: Network, width: int) -> None:
        self._options, self._network, self._width = options, network, width
        self._live = live_steps(options, network)
        self._never_late = network.limit - network.trail(options.time[options.cheapest])
        self._surely_late = network.limit - network.trail(options.time[options.fastest])
        self._ends = np.flatnonzero(np.diff(network.after.start) == 0)
        size = (len(network.job) + 1) * width + 1  # pages that are never touched take no memory
        self._labels = _Labels(np.zeros(size), np.zeros(size), np.zeros(size, np.int64), np.zeros(size, np.int64))

    def __call__(self, x: Floats) -> Separation:
        options, network, labels = self._options, self._network, self._labels
        first = _label_nodes(options, network, x, self._never_late, self._surely_late, self._width, labels)
        ends = self._ends[first[self._ends] < first[self._ends + 1]]
        lightest = np.ones(len(network.job))
        lightest[ends] = labels.weight[first[ends]]
        _least_onward(network.after, lightest)
        cover = scale_to_cover(options, x, network.job_min(lightest, 1.0), self._live)

        ends = ends[np.argsort(lightest[ends], kind="stable")][: max(1, MAX_CHAIN_ENTRIES // network.depth)]
        chains: Ints = np.zeros((len(ends), network.depth), np.int64)
        _trace(labels, first[ends], chains)
        chains = strengthen(options, chains, labels.time[first[ends]] - network.limit[ends])
        return Separation(chains[x[chains].sum(axis=1) < VIOLATED], cover)


@allocating_kernel
def _label_nodes(
    options: Options, network: Network, x: Floats, never_late: Floats, surely_late: Floats, width: int, labels: _Labels
) -> Ints:
    """Fill `labels` with the chains of weight below 1 that can still become late; return where each node's start."""
    before = network.before
    first = np.ones(len(network.job) + 1, np.int64)
    room = 2 * width
    spare = _Labels(np.empty(room), np.empty(room), np.empty(room, np.int64), np.empty(room, np.int64))
    for node in range(len(network.job)):
        job, at, count = network.job[node], first[node], 0
        arcs = before.start[node + 1] - before.start[node]
        for arc in range(max(arcs, 1)):
            low, high = 0, 1
            if arcs:
                other = before.item[before.start[node] + arc]
                low, high = first[other], first[other + 1]
            for entry in range(options.start[job + 1] - 1, options.start[job] - 1, -1):
                if x[entry] >= 1 or (entry + 1 < options.start[job + 1] and x[entry + 1] <= x[entry]):
                    continue  # too heavy, or a slower option is as light
                time = options.time[entry]
                while low < high and labels.time[low] + time <= never_late[node]:
                    low += 1
                if low < high:
                    count = _merge(labels, at, count, low, high, entry, x[entry], time, surely_late[node], spare)
                    count = _thin(spare, count, width, labels, at)
        first[node + 1] = at + count
    return first


@allocating_kernel
def _merge(
    labels: _Labels,
    at: int,
    count: int,
    low: int,
    high: int,
    entry: int,
    weight: float,
    time: float,
    surely_late: float,
    out: _Labels,
) -> int:
    """Write to `out` the Pareto set of `count` labels from `at`, and of labels low..high - 1 extended by `entry`."""
    stop, size, longest = at + count, 0, -1.0
    while (at < stop or low < high) and longest <= surely_late:
        if low == high or (at < stop and labels.weight[at] <= labels.weight[low] + weight):
            label = labels.weight[at], labels.time[at], labels.entry[at], labels.parent[at]
            at += 1
        else:
            label = labels.weight[low] + weight, labels.time[low] + time, entry, low
            low += 1
        if label[0] >= 1:
            break
        if label[1] > longest:
            if size == 0 or label[0] > out.weight[size - 1] + _SAME_WEIGHT:
                out.weight[size] = label[0]
                size += 1
            longest = label[1]
            out.time[size - 1], out.entry[size - 1], out.parent[size - 1] = label[1], label[2], label[3]
    return size


@allocating_kernel
def _thin(source: _Labels, count: int, width: int, labels: _Labels, at: int) -> int:
    """Copy `count` labels to `at`, merging those of nearly one weight if there are more than `width`."""
    grain = (source.weight[count - 1] - source.weight[0]) / (width - 1.5) if count > width else 0.0
    end = at
    for i in range(count):
        if end == at or source.weight[i] > labels.weight[end - 1] + grain:
            labels.weight[end] = source.weight[i]
            end += 1
        labels.time[end - 1], labels.entry[end - 1] = source.time[i], source.entry[i]
        labels.parent[end - 1] = source.parent[i]
    return end - at


@allocating_kernel
def _least_onward(after: Lists, values: Floats) -> None:
    """Overwrite each node's value with the least of those that it reaches."""
    for node in range(len(values) - 1, -1, -1):
        for arc in range(after.start[node], after.start[node + 1]):
            values[node] = min(values[node], values[after.item[arc]])


@allocating_kernel
def _trace(labels: _Labels, last: Ints, chains: Ints) -> None:
    """Fill each row of `chains` by following parents from its `last` label."""
    for row in range(len(last)):
        label, column = last[row], 0
        while label:
            chains[row, column] = labels.entry[label]
            label, column = labels.parent[label], column + 1
