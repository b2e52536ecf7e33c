"""The graphs of several scenes as one, in which no arc leads from a scene to another.

Kernels then serve any number of scenes unchanged. Nets stay in the order of their levels, and the *copies* that the
scenes have of one net of the design lie side by side, so that one pass meets a gate in all scenes at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Ints, joined, new_records, offsets, spans, starts
from vlsi_tct.timing.arrays import ArcRow, GateRow, Graph, NetRow
from vlsi_tct.timing.delay.rc.wires import with_stacked_wires
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.levels import narrowed


class Places(NamedTuple):
    """The number that each of one scene's items has in the stack."""

    nets: Ints
    arcs: Ints
    nodes: Ints
    tagged_arcs: Ints
    gates: Ints
    pins: Ints

    def signals(self, own: Ints) -> Ints:
        return 2 * self.nets[own // 2] + own % 2


class Stack(NamedTuple):
    graph: Graph
    places: list[Places]  # for each scene
    copies: Ints  # for the first copy of each net, how many there are; 0 for the others


class _Order(NamedTuple):
    """The items of all scenes in the stack's order."""

    items: Ints  # counting through the scenes one after another
    numbers: list[Ints]  # the reverse, for each scene
    first: Ints  # the offsets of their owners' ranges

    def arrange(self, parts: Sequence[Any]) -> Any:
        return np.concatenate(parts).take(self.items)


def stack(circuits: Sequence[Circuit]) -> Stack:
    """Copy the graphs as they are now. A single graph is its own stack."""
    graphs = [circuit.graph for circuit in circuits]
    if len(graphs) == 1:
        graph = graphs[0]
        sizes = (len(graph.nets) - 1, len(graph.arcs) - 1, len(graph.nodes), len(graph.tagged_arcs))
        own = Places(*(np.arange(size, dtype=np.int32) for size in (*sizes, len(graph.gates) - 1, len(graph.pins))))
        return Stack(graph, [own], np.ones(len(own.nets), np.int32))
    nets, levels, copies = _order_nets(circuits)
    arcs, nodes = (_order_ranges(nets, [g.nets[field] for g in graphs]) for field in ("first_arc", "first_node"))
    tagged = _order_ranges(arcs, [graph.arcs["first_tagged_arc"] for graph in graphs])
    gates, pins = _order_gates(graphs), _order_pins(graphs)
    places = [Places(*row) for row in zip(*(o.numbers for o in (nets, arcs, nodes, tagged, gates, pins)), strict=True)]
    own_graphs = [_renumbered(graphs, index, own) for index, own in enumerate(places)]
    fanout, net_pins = (_order_ranges(nets, [g.nets[field] for g in graphs]) for field in ("first_fanout", "first_pin"))
    graph = Graph(
        levels=levels,
        nets=joined(nets.arrange([g.nets[:-1] for g in graphs]), new_records(NetRow, 1)),
        signals=np.concatenate([g.signals for g in graphs]).reshape(-1, 2)[nets.items].ravel(),  # type: ignore[arg-type]
        arcs=joined(arcs.arrange([g.arcs for g in own_graphs]), new_records(ArcRow, 1)),
        fanout=fanout.arrange([g.fanout for g in own_graphs]),
        nodes=nodes.arrange([g.nodes for g in graphs]),
        tagged_arcs=tagged.arrange([g.tagged_arcs for g in own_graphs]),
        gates=joined(*(g.gates for g in own_graphs), new_records(GateRow, 1)),
        gate_arcs=np.concatenate([g.gate_arcs for g in own_graphs]),
        pins=pins.arrange([g.pins for g in own_graphs]),
        net_pins=net_pins.arrange([g.net_pins for g in own_graphs]),
        models=joined(*(g.models for g in own_graphs)),
        library_pins=joined(*(g.library_pins for g in graphs)),
        tables=joined(*(g.tables for g in own_graphs)),
        pool=np.concatenate([g.pool for g in graphs]),
    )
    graph.nets["first_arc"], graph.nets["first_node"] = arcs.first, nodes.first
    graph.nets["first_fanout"], graph.nets["first_pin"] = fanout.first, net_pins.first
    graph.arcs["first_tagged_arc"] = tagged.first
    for field in ("first_pin", "first_arc"):
        graph.gates[field] = offsets(np.concatenate([np.diff(g.gates[field]) for g in graphs]))
    numbers = (order.numbers for order in (nets, arcs, gates, pins))
    return Stack(with_stacked_wires(graph, graphs, *numbers), places, copies)


def _order(items: Ints, sizes: Sequence[int], first: Ints) -> _Order:
    numbers = np.empty(len(items), np.int32)
    numbers[items] = np.arange(len(items))
    return _Order(items, list(np.split(numbers, offsets(sizes)[1:-1])), first)


def _order_nets(circuits: Sequence[Circuit]) -> tuple[_Order, Ints, Ints]:
    """The order of the nets, the stack's `levels`, and its `copies`."""
    unsorted = [np.argsort(circuit.number) for circuit in circuits]  # each net as its scene's wiring numbers it
    level = np.concatenate([circuit.wiring.level[own] for circuit, own in zip(circuits, unsorted, strict=True)])
    name = np.concatenate(unsorted)
    items = np.lexsort((name, level))
    level, name = level[items], name[items]
    is_copy = (name[1:] == name[:-1]) & (level[1:] == level[:-1]) & (name[1:] < circuits[0].design.net_count)
    heads = np.flatnonzero(np.r_[True, ~is_copy, True])
    copies = np.zeros(len(items), np.int32)
    copies[heads[:-1]] = np.diff(heads)
    cuts = narrowed(starts(level, int(level[-1]) + 1))
    levels = np.unique(heads[np.searchsorted(heads, cuts)]).astype(np.int32)  # no cut parts a net's copies
    return _order(items, [len(own) for own in unsorted], levels), levels, copies


def _order_ranges(owners: _Order, firsts: Sequence[Ints]) -> _Order:
    """Items that follow their owners. `firsts` has the offsets of the owners' ranges in each scene."""
    counts = np.concatenate([np.diff(first) for first in firsts])
    items = spans(offsets(counts)[owners.items], counts[owners.items])
    return _order(items, [int(first[-1]) for first in firsts], offsets(counts[owners.items]))


def _order_gates(graphs: Sequence[Graph]) -> _Order:
    sizes = [len(graph.gates) - 1 for graph in graphs]
    return _order(np.arange(sum(sizes)), sizes, offsets(sizes))


def _order_pins(graphs: Sequence[Graph]) -> _Order:
    """As in one graph, the ports come after the pins of all gates."""
    sizes = [len(graph.pins) for graph in graphs]
    is_port = np.concatenate([np.arange(len(graph.pins)) >= graph.gates["first_pin"][-1] for graph in graphs])
    return _order(np.argsort(is_port, kind="stable"), sizes, offsets(sizes))


def _renumbered(graphs: Sequence[Graph], index: int, places: Places) -> Graph:
    """One graph's rows in their own order, without the spare ones, pointing to where things are in the stack."""
    graph = graphs[index]

    def before(field: str) -> int:
        return sum(len(getattr(earlier, field)) for earlier in graphs[:index])

    arcs, gates, tagged = graph.arcs[:-1].copy(), graph.gates[:-1].copy(), graph.tagged_arcs.copy()
    pins, models, tables = graph.pins.copy(), graph.models.copy(), graph.tables.copy()
    for end in ("source", "target"):
        arcs[end], tagged[end] = places.signals(arcs[end]), places.nodes[tagged[end]]
    arcs["gate"], pins["net"] = places.gates[arcs["gate"]], places.nets[pins["net"]]
    arcs["table"] += before("tables")
    gates["base"] += before("models")
    gates["model"] += before("models")
    models["first_table"] += before("tables")
    models["first_library_pin"] += before("library_pins")
    tables["start"] += before("pool")
    return graph._replace(
        arcs=arcs,
        fanout=places.arcs[graph.fanout],
        tagged_arcs=tagged,
        gates=gates,
        gate_arcs=places.arcs[graph.gate_arcs],
        pins=pins,
        net_pins=places.pins[graph.net_pins],
        models=models,
        tables=tables,
    )
