"""Kernels that time one net, or all of them."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.jit import inline, kernel, view
from vlsi_tct.core.threads import Worker, claim, move_on
from vlsi_tct.timing.arrays import Graph
from vlsi_tct.timing.delay.rc.hook import call_kernel
from vlsi_tct.timing.delay.tables import NO_SLEW, look_up

HOLD_EXCESS = 10.0  # what a ns of broken hold counts for, beside a limit that is passed by 100%


@inline
def arcs_into(graph: Graph, net: int) -> range:
    return range(np.uint32(graph.nets[net].first_arc), np.uint32(graph.nets[net + 1].first_arc))


@view
def arcs_out_of(graph: Graph, net: int) -> Ints:
    return graph.fanout[graph.nets[net].first_fanout : graph.nets[net + 1].first_fanout]


@view
def arcs_of_gate(graph: Graph, gate: int) -> Ints:
    return graph.gate_arcs[graph.gates[gate].first_arc : graph.gates[gate + 1].first_arc]


@inline
def pins_of(graph: Graph, gate: int) -> range:
    return range(graph.gates[gate].first_pin, graph.gates[gate + 1].first_pin)


@inline
def nodes_of(graph: Graph, net: int) -> range:
    return range(np.uint32(graph.nets[net].first_node), np.uint32(graph.nets[net + 1].first_node))


@inline
def tagged_arcs_of(graph: Graph, arc: int) -> range:
    return range(
        np.uint32(graph.arcs[arc].first_tagged_arc), np.uint32(graph.arcs[arc + np.uint32(1)].first_tagged_arc)
    )


@inline
def update_delays(graph: Graph, net: int) -> bool:
    """Look up the arcs into `net` whose slew, load or cell has changed. Returns whether the net's slew has."""
    if len(graph.wires):
        return call_kernel(graph.wires, graph, net)
    stale, touched = graph.nets[net].stale, False
    for index in arcs_into(graph, net):
        arc = graph.arcs[index]
        slew = graph.signals[arc.source].slew
        if stale or slew != arc.input_slew:
            found = look_up(graph, arc.table, slew, graph.signals[arc.target].load)
            arc.input_slew, arc.delay, arc.slew = slew, found[0], found[1]
            arc.delay_per_slew, arc.delay_per_load, arc.slew_per_slew, arc.slew_per_load = found[2:]
            touched = True
    if not touched:
        return False
    graph.nets[net].stale = False
    rise, fall = graph.signals[2 * net], graph.signals[2 * net + 1]
    before = (rise.slew, fall.slew)
    is_early = graph.nets[net].is_early
    rise.slew = fall.slew = NO_SLEW if is_early else 0.0
    for index in arcs_into(graph, net):
        arc = graph.arcs[index]
        signal = graph.signals[arc.target]
        if (arc.slew >= signal.slew) != is_early:
            signal.slew, signal.slew_per_load = arc.slew, arc.slew_per_load
    if is_early:
        rise.slew, fall.slew = rise.slew * (rise.slew < NO_SLEW), fall.slew * (fall.slew < NO_SLEW)
    return before != (rise.slew, fall.slew)


@inline
def trial_delay(graph: Graph, index: int, table: int, source_slew: float) -> tuple[float, float]:
    """The delay and slew of an arc if it had another table, and its source another slew.

    That is exact for lumped loads. Under the rc model, the wires are taken to do what they do now.
    """
    arc = graph.arcs[index]
    load, added_delay, slew_factor, added_slew = graph.signals[arc.target].load, 0.0, 1.0, 0.0
    if len(graph.wires):
        own = graph.wire_arcs[index]
        source_slew, load = source_slew + (own.pin_slew - arc.input_slew), load * own.load_share
        added_delay, slew_factor, added_slew = (
            own.added_delay + own.wire_delay,
            own.slew_factor,
            arc.slew - own.driver_slew,
        )
    found = look_up(graph, table, source_slew, load)
    return found[0] + added_delay, found[1] * slew_factor + added_slew


@inline
def update_arrivals(graph: Graph, net: int) -> None:
    if len(arcs_into(graph, net)) == 0:
        return
    for node in nodes_of(graph, net):
        graph.nodes[node].arrival = -np.inf
    for arc in arcs_into(graph, net):
        for index in tagged_arcs_of(graph, arc):
            tagged = graph.tagged_arcs[index]
            target = graph.nodes[tagged.target]
            target.arrival = max(target.arrival, graph.nodes[tagged.source].arrival + graph.arcs[arc].delay)


@inline
def update_required(graph: Graph, net: int) -> None:
    if graph.nets[net].is_end:
        return
    for node in nodes_of(graph, net):
        graph.nodes[node].required = np.inf
    for arc in arcs_out_of(graph, net):
        for index in tagged_arcs_of(graph, arc):
            tagged = graph.tagged_arcs[index]
            source = graph.nodes[tagged.source]
            source.required = min(source.required, graph.nodes[tagged.target].required - graph.arcs[arc].delay)


@inline
def net_slack(graph: Graph, net: int) -> float:
    slack = np.inf
    for node in nodes_of(graph, net):
        slack = min(slack, graph.nodes[node].required - graph.nodes[node].arrival)
    return slack


@inline
def net_excess(graph: Graph, net: int) -> float:
    """By what share of its limits a net's slew and load pass them, summed."""
    rise, fall, limits = graph.signals[2 * net], graph.signals[2 * net + 1], graph.nets[net]
    slew, load = max(rise.slew, fall.slew), max(rise.load, fall.load)
    excess = slew / limits.slew_limit - 1.0 if slew > limits.slew_limit else 0.0
    return excess + (load / limits.load_limit - 1.0 if load > limits.load_limit else 0.0)


@inline
def net_violation(graph: Graph, net: int) -> float:
    """`net_excess`, or beyond a hold check, by how much that is broken."""
    if graph.nets[net].is_early:
        return HOLD_EXCESS * max(-net_slack(graph, net), 0.0) if graph.nets[net].is_end else 0.0
    return net_excess(graph, net)


@kernel
def time_forward(graph: Graph, worker: Worker) -> None:
    """Bring every delay, slew and arrival up to date."""
    for level in range(len(graph.levels) - 1):
        nets = claim(graph.levels, level, worker)
        while len(nets):
            for net in nets:
                update_delays(graph, net)
                update_arrivals(graph, net)
            nets = claim(graph.levels, level, worker)
        move_on(graph.levels, level, level + 1, worker)


@kernel
def time_backward(graph: Graph, worker: Worker) -> None:
    """Bring every required time up to date."""
    for level in range(len(graph.levels) - 2, -1, -1):
        nets = claim(graph.levels, level, worker)
        while len(nets):
            for net in nets:
                update_required(graph, net)
            nets = claim(graph.levels, level, worker)
        move_on(graph.levels, level, level - 1, worker)
