"""All scenes as one graph of delays, in which the paths that miss their required times are found.

As in the timer, an early scene's times are negated, so every path has the slack `required - arrival`. A *step* joins
two nodes, and takes its delay from an arc that other steps may share. Steps are sorted so that those into a node come
before those out of it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.core.jit import allocating_kernel, kernel

NONE = -1


class PathGraph(NamedTuple):
    source: Ints  # by step
    target: Ints
    arc: Ints
    delay: Floats  # by arc
    start: Floats  # by node: when paths start there, or minus infinity
    required: Floats  # by node: when paths must end there, or infinity
    endpoint: Ints  # by node: the check that `required` belongs to, or NONE. Rise and fall share one


class PathTimes(NamedTuple):
    arrival: Floats  # by node
    required: Floats
    before: Ints  # by node: the step into it on its worst path, or NONE
    after: Ints
    slack: Floats  # by step


class FailingPaths(NamedTuple):
    first_arc: Ints  # of each path, and then the end of the last
    arcs: Ints
    starts: Ints  # nodes
    ends: Ints


def timed(graph: PathGraph, delay: Floats, required: Floats) -> PathTimes:
    """With these in place of the graph's own."""
    nowhere = np.full(len(graph.start), NONE)
    timing = PathTimes(graph.start.copy(), required.copy(), nowhere, nowhere.copy(), np.zeros(len(graph.arc)))
    _time(graph, delay, timing)
    return timing


def failing_paths(graph: PathGraph, timing: PathTimes, is_wanted: Bools, tolerance: float) -> FailingPaths:
    """The worst path through each wanted step that fails, unless a worse one that is listed passes that step too."""
    steps = np.flatnonzero(is_wanted & (timing.slack < -tolerance))
    return FailingPaths(*_trace(graph, timing, steps[np.argsort(timing.slack[steps], kind="stable")]))


@kernel
def _time(graph: PathGraph, delay: Floats, timing: PathTimes) -> None:
    arrival, required = timing.arrival, timing.required
    for step in range(len(graph.arc)):
        target, time = graph.target[step], arrival[graph.source[step]] + delay[graph.arc[step]]
        if time > arrival[target]:
            arrival[target], timing.before[target] = time, step
    for step in range(len(graph.arc) - 1, -1, -1):
        source, time = graph.source[step], required[graph.target[step]] - delay[graph.arc[step]]
        timing.slack[step] = time - arrival[source]
        if time < required[source]:
            required[source], timing.after[source] = time, step


@allocating_kernel
def _trace(graph: PathGraph, timing: PathTimes, steps: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    is_listed = np.zeros(len(graph.arc), np.bool_)
    starts, ends = np.zeros(len(steps), np.int64), np.zeros(len(steps), np.int64)
    first_arc, arcs = [0], [0]  # an empty list would have no type
    arcs.clear()
    for through in steps:
        if is_listed[through]:
            continue
        path, step = len(first_arc) - 1, through
        while step != NONE:
            arcs.append(graph.arc[step])
            is_listed[step], starts[path] = True, graph.source[step]
            step = timing.before[starts[path]]
        ends[path] = graph.target[through]
        while timing.after[ends[path]] != NONE:
            step = timing.after[ends[path]]
            arcs.append(graph.arc[step])
            is_listed[step], ends[path] = True, graph.target[step]
        first_arc.append(len(arcs))
    return np.array(first_arc), np.array(arcs), starts[: len(first_arc) - 1], ends[: len(first_arc) - 1]
