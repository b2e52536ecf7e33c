"""The kernel that times one net under the rc delay model. `propagate.update_delays` calls it."""

from __future__ import annotations

import numpy as np

from vlsi_tct.jit import inline, kernel
from vlsi_tct.timing.delay.rc.driver import PiModel, drive
from vlsi_tct.timing.delay.rc.hook import NO_LOAD
from vlsi_tct.timing.delay.rc.loads import behind_cell, behind_port
from vlsi_tct.timing.delay.rc.moments import reduce_tree
from vlsi_tct.timing.delay.rc.rows import Driver, Shape, WireRow, Wires, unpacked_in_kernel
from vlsi_tct.timing.delay.tables import NO_SLEW, look_up
from vlsi_tct.timing.layout import Graph
from vlsi_tct.timing.propagate import arcs_into


@inline
def _time_gate(graph: Graph, wires: Wires, wire: WireRow, index: int) -> None:
    """The gate's own part of an arc, at the arc's `pin_slew`."""
    arc, own = graph.arcs[index], graph.wire_arcs[index]
    table, edge, whole = graph.tables[arc.table], arc.target % 2, graph.signals[arc.target].load
    is_shielded = wire.shape != Shape.LUMPED and wire.driver[edge] == Driver.CELL and wire.far[edge] > 0.0
    delay, slew, load, sign = -np.inf, -np.inf, whole, np.sign(table.derate)
    pi = PiModel(np.float64(wire.near[edge]), np.float64(wire.resistance[edge]), np.float64(wire.far[edge]))
    for layer in range(table.layers if is_shielded else 0):
        driven = drive(graph, arc.table, layer, np.float64(own.pin_slew), pi, wires.ramps[wire.ramp[edge]])
        if driven[0] * table.derate > delay:
            delay, load = driven[0] * table.derate, driven[2]
        slew = driven[1] if layer == 0 or sign * driven[1] > sign * slew else slew
    found = look_up(graph, arc.table, own.pin_slew, load)
    own.gate_delay, own.driver_slew = (delay, slew) if is_shielded else found[:2]
    own.load_share = load / whole if whole > 0.0 else 1.0
    own.added_delay = delay - found[0] if is_shielded else 0.0
    own.slew_factor = slew / found[1] if is_shielded and found[1] > 0.0 else 1.0
    arc.delay_per_slew, arc.delay_per_load = found[2], found[3] * own.load_share
    arc.slew_per_slew, arc.slew_per_load = found[4] * own.slew_factor, found[5] * own.slew_factor * own.load_share


@inline
def _time_arc(graph: Graph, wires: Wires, net: int, index: int) -> bool:
    """Returns whether the gate had to be looked up again."""
    arc, own = graph.arcs[index], graph.wire_arcs[index]
    arc.input_slew = slew = graph.signals[arc.source].slew
    if own.load != NO_LOAD:
        load, edge = wires.loads[own.load], arc.source % 2
        slew, own.wire_delay = load.slew[edge], load.delay[edge] * load.derate[edge]
    is_stale = graph.nets[net].stale or slew != own.pin_slew
    if is_stale:
        own.pin_slew = slew
        _time_gate(graph, wires, wires.nets[net], index)
    arc.delay = own.wire_delay + own.gate_delay
    return is_stale


@inline
def _driver_slew(graph: Graph, net: int, signal: int) -> tuple[float, float]:
    """The slew that counts among the arcs into `signal`, and its slope by the load."""
    is_early = graph.nets[net].is_early
    slew, slope = NO_SLEW if is_early else 0.0, 0.0
    for index in arcs_into(graph, net):
        own = graph.wire_arcs[index].driver_slew
        if graph.arcs[index].target == signal and (own < slew if is_early else own >= slew):
            slew, slope = own, graph.arcs[index].slew_per_load
    return slew if slew < NO_SLEW else 0.0, slope


@inline
def _time_signal(graph: Graph, wires: Wires, net: int, edge: int) -> bool:
    """Time the loads. The signal of a late net gets the worst slew of any pin, since limits apply to it."""
    wire, signal = wires.nets[net], graph.signals[2 * net + edge]
    driven, signal.slew_per_load = _driver_slew(graph, net, 2 * net + edge)
    worst, changed = driven, False
    for index in range(wire.first_load, wire.end_load):
        load, ramp = wires.loads[index], wires.ramps[wire.ramp[edge]]
        before = (load.delay[edge], load.slew[edge])
        if wire.driver[edge] == Driver.CELL:
            load.delay[edge], load.slew[edge] = behind_cell(load, edge, driven, ramp)
        else:
            load.delay[edge], load.slew[edge] = behind_port(load, edge, driven, ramp)
        changed |= before != (load.delay[edge], load.slew[edge])
        worst = worst if graph.nets[net].is_early else max(worst, load.slew[edge])
    for index in arcs_into(graph, net):
        if graph.arcs[index].target == 2 * net + edge:
            graph.arcs[index].slew = worst - (driven - graph.wire_arcs[index].driver_slew)
    changed |= signal.slew != np.float32(worst)
    signal.slew = worst
    return changed


@kernel
def time_net(graph: Graph, net: int) -> bool:
    """Bring the arcs into `net` and its loads up to date. Returns whether any pin's slew or wire delay has changed."""
    if len(arcs_into(graph, net)) == 0:
        return False
    wires = unpacked_in_kernel(graph.wires)
    wire = wires.nets[net]
    for edge in range(2 if graph.nets[net].stale else 0):
        if wire.shape == Shape.TREE:
            reduce_tree(graph, wires, wire, edge)
        elif wire.shape == Shape.ONE_RESISTOR:
            wire.far[edge] = graph.signals[2 * net + edge].load
    touched = changed = False
    for index in arcs_into(graph, net):
        touched |= _time_arc(graph, wires, net, index)
    graph.nets[net].stale = False
    for edge in range(2 if touched else 0):
        changed |= _time_signal(graph, wires, net, edge)
    return changed
