"""The kernel that times one net under the rc delay model. `propagate.update_delays` calls it."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.timing.arrays import Graph
from vlsi_tct.timing.delay.rc.driver import drive
from vlsi_tct.timing.delay.rc.hook import NO_LOAD
from vlsi_tct.timing.delay.rc.loads import behind_cell, behind_port
from vlsi_tct.timing.delay.rc.moments import reduce_tree
from vlsi_tct.timing.delay.rc.rows import Driver, WireRow, Wires, unpacked_in_kernel
from vlsi_tct.timing.delay.rc.waves import PiModel
from vlsi_tct.timing.delay.tables import NO_SLEW, look_up, slice_at
from vlsi_tct.timing.propagate import arcs_into

_LONG = 0.03  # from this Elmore delay, over the driver's slew, each arc's waveform is followed to the load


@inline
def _time_gate(graph: Graph, wires: Wires, wire: WireRow, index: int) -> None:
    """The gate's own part of an arc, at the arc's `pin_slew`."""
    arc, own = graph.arcs[index], graph.wire_arcs[index]
    table, edge, whole = graph.tables[arc.table], arc.target % 2, graph.signals[arc.target].load
    is_shielded = wire.driver[edge] == Driver.CELL and wire.far[edge] > 0.0
    delay, slew, load, sign = -np.inf, -np.inf, whole, np.sign(table.derate)
    pi = PiModel(np.float64(wire.near[edge]), np.float64(wire.resistance[edge]), np.float64(wire.far[edge]))
    wave = wires.waves[index]
    wave.duration, wave.has_plain_layer = 0.0, 0
    for layer in range(table.layers if is_shielded else 0):
        driven = drive(slice_at(graph, arc.table, layer, own.pin_slew), pi, wires.ramps[wire.ramp[edge]])
        wave.has_plain_layer |= driven.wave.duration == 0.0
        if driven.delay * table.derate > delay:
            delay, load = driven.delay * table.derate, driven.load
        if layer == 0 or sign * driven.slew > sign * slew:
            slew, wave.middle = driven.slew, driven.middle
            response, wave.start, wave.duration, wave.end = driven.wave
            wave.slow, wave.fast, wave.weight = response.constants[0], response.constants[1], response.weights[0]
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
def _slew_setter(graph: Graph, net: int, signal: int) -> int:
    """The arc that gives the driver of `signal` its slew, or -1."""
    is_early = graph.nets[net].is_early
    slew, setter = NO_SLEW if is_early else 0.0, -1
    for index in arcs_into(graph, net):
        own = graph.wire_arcs[index].driver_slew
        if graph.arcs[index].target == signal and (own >= slew) != is_early:
            slew, setter = own, np.int64(index).item()  # signed, like -1
    return setter


@inline
def _time_load(graph: Graph, wires: Wires, net: int, setter: int, elmore: float) -> tuple[float, float]:
    """The worst wire delay and the worst slew over the arcs. On a short wire, both are those of `setter`."""
    wire, signal = wires.nets[net], graph.arcs[setter].target
    ramp, driven = wires.ramps[wire.ramp[signal % 2]], np.float64(graph.wire_arcs[setter].driver_slew)
    if wire.driver[signal % 2] == Driver.PORT:
        return behind_port(elmore, driven, ramp)
    sign = -1.0 if graph.nets[net].is_early else 1.0
    delay = slew = -np.inf
    for index in arcs_into(graph, net):
        own = np.float64(graph.wire_arcs[index].driver_slew)
        if index == setter or (elmore > _LONG * driven and graph.arcs[index].target == signal and own < NO_SLEW):
            found = behind_cell(elmore, wires.waves[index], own, ramp)
            delay, slew = max(delay, sign * found[0]), max(slew, sign * found[1])
            delay = max(delay, sign * elmore) if wires.waves[index].has_plain_layer else delay
    return sign * delay, sign * slew


@inline
def _time_signal(graph: Graph, wires: Wires, net: int, edge: int) -> bool:
    """Time the loads. The signal of a late net gets the worst slew of any pin, since limits apply to it."""
    wire, signal = wires.nets[net], graph.signals[2 * net + edge]
    setter = _slew_setter(graph, net, 2 * net + edge)
    if setter < 0:
        return False
    worst = driven = np.float64(graph.wire_arcs[setter].driver_slew)
    changed = False
    for index in range(wire.first_load, wire.end_load):
        load = wires.loads[index]
        before = (load.delay[edge], load.slew[edge])
        load.delay[edge], load.slew[edge] = _time_load(graph, wires, net, setter, np.float64(load.elmore[edge]))
        changed |= before != (load.delay[edge], load.slew[edge])
        worst = worst if graph.nets[net].is_early else max(worst, load.slew[edge])
    for index in arcs_into(graph, net):
        if graph.arcs[index].target == 2 * net + edge:
            graph.arcs[index].slew = worst - (driven - graph.wire_arcs[index].driver_slew)
    changed |= signal.slew != np.float32(worst)
    signal.slew, signal.slew_per_load = worst, graph.arcs[setter].slew_per_load
    return changed


@kernel
def time_net(graph: Graph, net: int) -> bool:
    """Bring the arcs into `net` and its loads up to date. Returns whether any pin's slew or wire delay has changed."""
    if len(arcs_into(graph, net)) == 0:
        return False
    wires = unpacked_in_kernel(graph.wires)
    wire = wires.nets[net]
    for edge in range(2 if graph.nets[net].stale and wire.end_node > wire.first_node else 0):
        reduce_tree(graph, wires, wire, edge)
    touched = changed = False
    for index in arcs_into(graph, net):
        touched |= _time_arc(graph, wires, net, index)
    graph.nets[net].stale = False
    for edge in range(2 if touched else 0):
        changed |= _time_signal(graph, wires, net, edge)
    return changed
