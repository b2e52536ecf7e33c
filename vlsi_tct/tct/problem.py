"""An instance as the solvers see it: arrays, with the jobs numbered in topological order."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.errors import InputError
from vlsi_tct.tct.network import Network, time_limit
from vlsi_tct.tct.options import Options, normalise

_SHOWN = 20  # names of a long cycle


class Problem(NamedTuple):
    options: Options
    network: Network  # node v is job v
    layer: Ints  # from 0
    place: Ints  # where each job stands in the instance

    @property
    def steps(self) -> Ints:
        """The entries that are steps, in the instance's order of jobs."""
        entries = np.flatnonzero(self.options.price > 0)
        return entries[np.argsort(self.place[self.options.job[entries]], kind="stable")]

    def on_time(self, pick: Ints) -> bool:
        return self.network.on_time(self.options.time[pick])

    def longest_path(self, pick: Ints) -> list[int]:
        time = self.options.time[pick]
        lead, back = self.network.longest(time)
        path, before = [len(time) - 1 - int((lead + time)[::-1].argmax())] if len(time) else [], back.tolist()
        while path and before[path[-1]] >= 0:
            path.append(before[path[-1]])
        return path[::-1]

    def trimmed(self) -> tuple[Problem, float]:
        """Without the options that are late even if all else is fastest, and what that adds to the base."""
        options, network = self.options, self.network
        fastest = options.time[options.fastest]
        length = network.lead(fastest)[options.job] + options.time + network.trail(fastest)[options.job]
        slowest = options.slowest_of(length <= network.limit[options.job])
        return self._replace(options=options.up_to(slowest)), options.above_base(slowest)


def build_problem(
    lists: Sequence[Sequence[tuple[float, float]]],
    layers: Sequence[int],
    arcs: Sequence[tuple[int, int]],
    deadline: float,
) -> Problem:
    count, depth = len(lists), max(layers, default=0)
    layer = np.array(layers, np.int64) - 1
    place = np.argsort(layer, kind="stable")
    options = normalise([lists[job] for job in place.tolist()])
    ends = np.argsort(place)[np.array(arcs, np.int64).reshape(-1, 2)]
    tails, heads = np.divmod(np.unique(ends[:, 0] * count + ends[:, 1]), count)
    limit = time_limit(np.full(count, deadline), options, depth)
    return Problem(options, Network.build(np.arange(count), count, tails, heads, limit, depth), layer[place], place)


def find_layers(names: Sequence[Hashable], arcs: Iterable[tuple[int, int]]) -> list[int]:
    """For each job, the most jobs on a path that ends with it."""
    after: list[list[int]] = [[] for _ in names]
    waiting, layer = [0] * len(names), [1] * len(names)
    for tail, head in arcs:
        after[tail].append(head)
        waiting[head] += 1
    ready = [job for job, count in enumerate(waiting) if count == 0]
    for job in ready:  # the list grows, layer by layer, so a job's last predecessor is its deepest
        for head in after[job]:
            waiting[head] -= 1
            if waiting[head] == 0:
                layer[head] = layer[job] + 1
                ready.append(head)
    if len(ready) < len(names):
        cycle = [repr(names[job]) for job in _cycle(after, waiting)]
        shown = cycle if len(cycle) <= _SHOWN else [*cycle[:_SHOWN], f"({len(cycle) - _SHOWN} more)"]
        raise InputError(f"the precedence has a cycle: {' -> '.join([*shown, cycle[0]])}")
    return layer


def _cycle(after: list[list[int]], waiting: list[int]) -> list[int]:
    """A cycle among the jobs that still wait, each of which has a predecessor that waits."""
    before = {head: tail for tail, heads in enumerate(after) if waiting[tail] for head in heads}
    job, seen = min(before), dict[int, int]()
    while job not in seen:
        seen[job], job = len(seen), before[job]
    return [job, *list(seen)[: seen[job] : -1]]
