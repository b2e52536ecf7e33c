"""Following the arcs that set arrivals and required times. `signals` has the signal of each node."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.jit import kernel
from vlsi_tct.timing.arrays import Graph
from vlsi_tct.timing.propagate import arcs_into, arcs_out_of, tagged_arcs_of


def walk_back(graph: Graph, signals: Ints, node: int) -> tuple[Ints, Ints]:
    """The nodes of the path that sets the arrival at `node`, from its start on, and the arcs between them."""
    nodes, arcs = np.empty((2, len(graph.levels)), np.int32)
    length = _walk_back(graph, int(node), int(signals[node]) // 2, nodes, arcs)
    return nodes[: length + 1][::-1].copy(), arcs[:length][::-1].copy()


def walk_through(graph: Graph, signals: Ints, node: int) -> tuple[Ints, Ints]:
    """Like `walk_back`, but going on to the endpoint that sets the node's required time."""
    nodes, arcs = np.empty((2, len(graph.levels)), np.int32)
    length = _walk_on(graph, int(node), int(signals[node]) // 2, nodes, arcs)
    before = walk_back(graph, signals, node)
    return np.concatenate([before[0], nodes[1 : length + 1]]), np.concatenate([before[1], arcs[:length]])


@kernel
def _walk_on(graph: Graph, node: int, net: int, nodes: Ints, arcs: Ints) -> int:
    length, nodes[0] = 0, node
    while not graph.nets[net].is_end:
        earliest = np.inf
        for arc in arcs_out_of(graph, net):
            for index in tagged_arcs_of(graph, arc):
                tagged = graph.tagged_arcs[index]
                required = graph.nodes[tagged.target].required - graph.arcs[arc].delay
                if tagged.source == nodes[length] and required <= earliest:
                    earliest, nodes[length + 1], arcs[length] = required, tagged.target, arc
        net = graph.arcs[arcs[length]].target // 2
        length += 1
    return length


@kernel
def _walk_back(graph: Graph, node: int, net: int, nodes: Ints, arcs: Ints) -> int:
    length, nodes[0] = 0, node
    while len(arcs_into(graph, net)):
        latest = -np.inf
        for arc in arcs_into(graph, net):
            for index in tagged_arcs_of(graph, arc):
                tagged = graph.tagged_arcs[index]
                arrival = graph.nodes[tagged.source].arrival + graph.arcs[arc].delay
                if tagged.target == nodes[length] and arrival >= latest:
                    latest, nodes[length + 1], arcs[length] = arrival, tagged.source, arc
        net = graph.arcs[arcs[length]].source // 2
        length += 1
    return length
