"""The moments of an RC tree, and the pi model that has the same first three (O'Brien and Savarino, 1989)."""

from __future__ import annotations

from vlsi_tct.jit import inline
from vlsi_tct.timing.delay.rc.rows import NO_GATE, RcNodeRow, WireRow, Wires
from vlsi_tct.timing.layout import Graph


@inline
def _capacitance(graph: Graph, node: RcNodeRow, edge: int) -> float:
    """With that of the pin, in the cell that its gate has now."""
    if node.gate == NO_GATE:
        return float(node.capacitance[edge])
    library_pin = graph.library_pins[graph.models[graph.gates[node.gate].model].first_library_pin + node.pin]
    return float(node.capacitance[edge] + library_pin.load[edge])


@inline
def _next_moments(graph: Graph, wires: Wires, wire: WireRow, edge: int) -> float:
    """Replace each node's voltage moment by the next one. Returns that moment of the admittance at the driver."""
    nodes, root = wires.nodes, wire.first_node
    for index in range(root, wire.end_node):
        nodes[index].current = _capacitance(graph, nodes[index], edge) * nodes[index].moment
    for index in range(wire.end_node - 1, root, -1):
        nodes[root + nodes[index].parent].current += nodes[index].current
    nodes[root].moment = 0.0
    for index in range(root + 1, wire.end_node):
        node = nodes[index]
        node.moment = nodes[root + node.parent].moment - node.resistance * node.current
    return nodes[root].current


@inline
def reduce_tree(graph: Graph, wires: Wires, wire: WireRow, edge: int) -> None:
    """Set the wire's pi model and the moments of its loads."""
    for index in range(wire.first_node, wire.end_node):
        wires.nodes[index].moment = 1.0
    first = second = third = 0.0
    for _ in range(3):  # each round shifts the newest moment in
        first, second, third = second, third, _next_moments(graph, wires, wire, edge)
        for index in range(wire.first_load, wire.end_load):
            load = wires.loads[index]
            load.first_moment[edge], load.second_moment[edge] = load.second_moment[edge], load.third_moment[edge]
            load.third_moment[edge] = wires.nodes[wire.first_node + load.node].moment
    if third > 0.0:
        far = second * second / third
        wire.near[edge], wire.resistance[edge], wire.far[edge] = max(first - far, 0.0), -third / (second * far), far
    else:
        wire.near[edge], wire.resistance[edge], wire.far[edge] = first, 0.0, 0.0
