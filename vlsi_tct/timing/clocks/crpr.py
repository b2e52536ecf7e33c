"""Clock reconvergence pessimism removal: a cell on both clock paths of a check cannot be early and late at once."""

from __future__ import annotations

import heapq
import math

import numpy as np

from vlsi_tct.arrays import Floats, Ints
from vlsi_tct.jit import allocating_kernel, inline
from vlsi_tct.timing.clocks.latency import ClockTimes
from vlsi_tct.timing.clocks.network import NONE
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.layout import Graph
from vlsi_tct.timing.propagate import arcs_into, tagged_arcs_of
from vlsi_tct.units import EARLY, LATE


class Crpr:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        is_spread = circuit.clocks.is_propagated or any(early < late for early, late in circuit.clocks.given.values())
        self.applies = is_spread and circuit.constraints.on_chip_variation

    def of_deadlines(self, graph: Graph, clock: ClockTimes) -> Floats:
        """For each deadline, by how much its slack grows once every path to it has its CRPR."""
        circuit = self._circuit
        if not self.applies or not np.any(clock.spread > 0):
            return np.zeros(len(circuit.deadlines))
        shared = circuit.clocks.shared_part()
        starts = circuit.starts[np.argsort(circuit.starts["offset"] + clock.times[LATE][circuit.starts["state"]])]
        launch = np.full(len(graph.nodes), NONE, np.int32)
        # What comes through an open latch was launched elsewhere, and earns nothing.
        launch[starts["node"]] = np.where(starts["offset"] > -np.inf, shared[starts["state"]], NONE)
        capture = shared[circuit.deadlines["state"]]
        return _find_crpr(
            graph, clock, circuit.labels["signal"].copy(), launch, circuit.deadlines["node"].copy(), capture
        )


@inline
def _shared_spread(clock: ClockTimes, launch: int, capture: int) -> float:
    """The spread at the last point that the paths to two states have in common."""
    while launch != NONE:
        other = capture if clock.points[launch] != NONE else NONE
        while other != NONE and clock.points[other] != clock.points[launch]:
            other = clock.parents[EARLY, other]
        if other != NONE:
            return max(0.0, min(clock.spread[launch], clock.spread[other]))
        launch = clock.parents[LATE, launch]
    return 0.0


@allocating_kernel
def _find_crpr(graph: Graph, clock: ClockTimes, signals: Ints, launch: Ints, ends: Ints, capture: Ints) -> Floats:
    """Search back from each end, latest paths first, for the start with the least lead plus CRPR."""
    found, seen = np.zeros(len(ends)), np.full(len(graph.nodes), -1, np.int32)
    for row, end in enumerate(ends):
        if capture[row] == NONE or graph.nodes[end].arrival == -math.inf:
            continue
        best, queue = math.inf, [(0.0, np.int64(end))]
        while queue and queue[0][0] < best:
            lead, node = heapq.heappop(queue)
            if seen[node] == row:
                continue
            seen[node] = row
            if len(arcs_into(graph, signals[node] // 2)) == 0:
                best = min(best, lead + _shared_spread(clock, launch[node], capture[row]))
            for arc in arcs_into(graph, signals[node] // 2):
                for index in tagged_arcs_of(graph, arc):
                    tagged = graph.tagged_arcs[index]
                    if tagged.target == node:
                        gap = graph.nodes[node].arrival - (graph.nodes[tagged.source].arrival + graph.arcs[arc].delay)
                        heapq.heappush(queue, (lead + gap, np.int64(tagged.source)))
        found[row] = best
    return found
