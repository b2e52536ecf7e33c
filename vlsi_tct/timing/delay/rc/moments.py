"""The moments of an RC tree, and the pi model that has the same first three (O'Brien and Savarino, 1989)."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline
from vlsi_tct.timing.arrays import Graph
from vlsi_tct.timing.delay.rc.rows import NO_GATE, RcNodeRow, WireRow, Wires


@inline
def _capacitance(graph: Graph, node: RcNodeRow, edge: int) -> float:
    """With that of the pin, in the cell that its gate has now."""
    if node.gate == NO_GATE:
        return float(node.capacitance[edge])
    library_pin = graph.library_pins[graph.models[graph.gates[node.gate].model].first_library_pin + node.pin]
    return float(node.capacitance[edge] + library_pin.load[edge])


@inline
def reduce_tree(graph: Graph, wires: Wires, wire: WireRow, edge: int) -> None:
    """Set the wire's pi model and the Elmore delays of its loads."""
    nodes, root = wires.nodes, wire.first_node
    for index in range(root, wire.end_node):
        node = nodes[index]
        node.first, node.second, node.third, node.elmore = _capacitance(graph, node, edge), 0.0, 0.0, 0.0
    for index in range(wire.end_node - 1, root, -1):  # each subtree as its parent sees it, through the resistor
        node = nodes[index]
        parent, lag = nodes[root + node.parent], node.resistance * node.first
        parent.first += node.first
        parent.second += node.second - lag * node.first
        parent.third += node.third - lag * (node.second + node.second - lag * node.first)
    for index in range(root + 1, wire.end_node):
        node = nodes[index]
        node.elmore = nodes[root + node.parent].elmore + node.resistance * node.first
    for index in range(wire.first_load, wire.end_load):
        load = wires.loads[index]
        load.elmore[edge] = max(nodes[root + load.node].elmore - load.uncounted[edge], 0.0)
    first, second, third = np.float64(nodes[root].first), np.float64(nodes[root].second), np.float64(nodes[root].third)
    far = min(second * second / third, first) if third > 0.0 else 0.0
    wire.near[edge], wire.resistance[edge], wire.far[edge] = first - far, -third / (second * far) if far else 0.0, far
