"""Clock reconvergence pessimism removal: a cell on both clock paths of a check cannot be early and late at once.

Only propagated clocks earn it. Since it depends on where a path starts, the worst path to a check need not be the
latest: a search goes back from the check, latest paths first, until no start can be worse than the worst one found.
"""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Float64, Floats, Int32, Ints, Record, Records, new_records
from vlsi_tct.core.jit import allocating_kernel, inline
from vlsi_tct.core.units import EARLY, LATE
from vlsi_tct.timing.arrays import Graph
from vlsi_tct.timing.clocks.latency import ClockTimes
from vlsi_tct.timing.clocks.network import NONE
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.path_ends import RequiredTimeRow, StartRow
from vlsi_tct.timing.propagate import arcs_into, tagged_arcs_of


class _ClockRow(Record):
    """The clock that launches at a node, or captures at a required time."""

    state: Int32  # NONE if it earns nothing
    wire: Int32  # as in OpenSTA, the last wire earns nothing unless it varies by itself
    spread: Float64  # late less early, at its pin


class _Tree(NamedTuple):
    """By state."""

    launch_parents: Ints
    capture_parents: Ints
    spread: Floats
    points: Ints


class _TrailRow(Record):
    """How the search got to a node."""

    search: Int32  # the last one that did, counted from 1
    following: Int32  # the next node of the path
    arc: Int32  # which leads there


class Crpr:
    """For the present clock times, on the circuit's graph or on one that has `copies` of each of its nodes."""

    def __init__(self, circuit: Circuit, clock: ClockTimes, graph: Graph, copies: int = 1) -> None:
        self._graph, self._signals = graph, np.repeat(circuit.labels["signal"], copies)
        side, points = circuit.side, np.array([*circuit.clocks.points, NONE], np.int32)
        self._tree = _Tree(clock.parents[side], clock.parents[1 - side], clock.times[LATE] - clock.times[EARLY], points)
        earns = np.array([*(reach.propagated for reach in circuit.clocks.reaches), False])
        earns[[reference.state for reference in circuit.clocks.references]] = False

        def clock_at(rows: Records[StartRow] | Records[RequiredTimeRow]) -> Records[_ClockRow]:
            found = new_records(_ClockRow, len(rows))
            found["state"] = np.where(earns[rows["state"]], rows["state"], NONE)
            found["wire"] = np.where(clock.wire_varies[rows["wire"]], rows["wire"], NONE) if circuit.rc else NONE
            found["spread"] = clock.at(LATE, rows) - clock.at(EARLY, rows)
            return found

        # What comes through an open latch was launched elsewhere, and earns nothing.
        starts = circuit.starts[circuit.starts["offset"] > -np.inf]
        starts = starts[np.argsort(circuit.sign * (starts["offset"] + clock.at(side, starts)))]
        launches = new_records(_ClockRow, len(circuit.labels))
        launches["state"], launches[starts["node"]] = NONE, clock_at(starts)
        self._launches, self._captures = (
            launches.take(np.arange(len(graph.nodes)) // copies),
            clock_at(circuit.required_times),
        )
        self._trails, self._searches = new_records(_TrailRow, len(graph.nodes)), 0

    @staticmethod
    def applies(circuit: Circuit) -> bool:
        constraints = circuit.constraints
        return circuit.clocks.is_propagated and constraints.on_chip_variation and constraints.switches.crpr

    def gains(self, ends: Ints) -> Floats:
        """For each required time, at the node in `ends`, by how much its slack grows once every path has its CRPR."""
        return self._search(ends, self._captures)[0]

    def worst_path(self, row: int, end: int) -> tuple[Ints, Ints] | None:
        """The nodes and arcs of the worst path to one required time; None if that is simply the latest."""
        nodes = [int(self._search(np.array([end]), self._captures[row : row + 1])[1][0])]
        if nodes[0] == NONE:
            return None
        while nodes[-1] != end:
            nodes.append(int(self._trails["following"][nodes[-1]]))
        return np.array(nodes), self._trails["arc"][nodes[:-1]]

    def _search(self, ends: Ints, captures: Records[_ClockRow]) -> tuple[Floats, Ints]:
        first, self._searches = self._searches + 1, self._searches + len(ends)
        ends = ends.astype(np.int64)
        return _search(self._graph, self._tree, self._signals, self._launches, ends, captures, self._trails, first)


@inline
def _shared_spread(tree: _Tree, launch: _ClockRow, capture: _ClockRow) -> float:
    """The spread at the last point that two clock paths have in common."""
    state, same_point = launch.state, tree.points[launch.state] == tree.points[capture.state] != NONE
    if launch.wire != NONE and launch.wire // 2 == capture.wire // 2 and (same_point or state == capture.state):
        return max(0.0, min(launch.spread, capture.spread))  # a register that feeds itself
    while state != NONE:
        other = capture.state if tree.points[state] != NONE else NONE
        while other != NONE and tree.points[other] != tree.points[state]:
            other = tree.capture_parents[other]
        if other != NONE:
            return max(0.0, min(tree.spread[state], tree.spread[other]))
        state = tree.launch_parents[state]
    return 0.0


@allocating_kernel
def _search(
    graph: Graph,
    tree: _Tree,
    signals: Ints,
    launches: Records[_ClockRow],
    ends: Ints,
    captures: Records[_ClockRow],
    trails: Records[_TrailRow],
    first_search: int,
) -> tuple[Floats, Ints]:
    """For each end, the least lead over the latest path plus CRPR that any path has, and that path's start."""
    gains, starts = np.zeros(len(ends)), np.full(len(ends), NONE, np.int32)
    for row, end in enumerate(ends):
        if captures[row].state == NONE or graph.nodes[end].arrival == -math.inf:
            continue
        best, queue = math.inf, [(0.0, end, end, np.int64(NONE))]
        while queue and queue[0][0] < best:
            lead, node, following, by_arc = heapq.heappop(queue)
            trail = trails[node]
            if trail.search == first_search + row:
                continue
            trail.search, trail.following, trail.arc = first_search + row, following, by_arc
            if len(arcs_into(graph, signals[node] // 2)) == 0:
                gain = lead + _shared_spread(tree, launches[node], captures[row])
                if gain < best:
                    best, starts[row] = gain, node
            for arc in arcs_into(graph, signals[node] // 2):
                for index in tagged_arcs_of(graph, arc):
                    tagged = graph.tagged_arcs[index]
                    if tagged.target == node:
                        gap = graph.nodes[node].arrival - (graph.nodes[tagged.source].arrival + graph.arcs[arc].delay)
                        if lead + gap < best:
                            heapq.heappush(queue, (lead + gap, np.int64(tagged.source), node, np.int64(arc)))
        gains[row] = best
    return gains, starts
