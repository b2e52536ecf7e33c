"""Double buffering. While threads search one copy of the design, moves are made in the other.

Whatever writes to a net's row, its pins, its times or its wire marks the net *dirty*. Before the copies change roles,
the one that was searched catches up with the dirty nets.
"""

from __future__ import annotations

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.state.engine import Engine


@inline
def mark_dirty(engine: Engine, net: int) -> None:
    state, mark = engine.work.state[0], engine.work.marks[net]
    if not mark.is_dirty:
        mark.is_dirty, engine.work.dirty_nets[state.dirty_count] = True, net
        state.dirty_count += 1


@inline
def mark_pin_dirty(engine: Engine, pin: int) -> None:
    mark_dirty(engine, engine.netlist.pins[pin].owner)


@inline
def _copy_wire(source: Engine, target: Engine, index: int, pins: range) -> None:
    wire = target.placement.wires[index] = source.placement.wires[index]
    for node in range(wire.first_node, wire.first_node + wire.nodes):
        target.placement.nodes[node] = source.placement.nodes[node]
    for pin in pins:
        target.placement.pin_nodes[pin] = source.placement.pin_nodes[pin]


@inline
def _copy_net(source: Engine, target: Engine, index: int) -> None:
    net = target.netlist.nets[index] = source.netlist.nets[index]
    pins = range(net.first_pin, net.first_pin + source.library.models[net.model].inputs)
    target.timing.nets[index] = source.timing.nets[index]
    for pin in pins:
        target.netlist.pins[pin], target.timing.pins[pin] = source.netlist.pins[pin], source.timing.pins[pin]
    for column in range(source.timing.arrival.shape[1]):
        target.timing.arrival[index, column] = source.timing.arrival[index, column]
        target.timing.required[index, column] = source.timing.required[index, column]
        for pin in pins:
            target.timing.pin_required[pin, column] = source.timing.pin_required[pin, column]
    if source.placement.is_placed:
        _copy_wire(source, target, index, pins)


@kernel
def catch_up(source: Engine, target: Engine) -> None:
    """Copy the dirty nets, which are then clean. The two engines share their workspace."""
    state = source.work.state[0]
    for index in source.work.dirty_nets[: state.dirty_count]:
        _copy_net(source, target, index)
        source.work.marks[index].is_dirty = False
    state.dirty_count = 0


@kernel
def mark_all_dirty(engine: Engine) -> None:
    for index in range(engine.netlist.counts[0].nets):
        engine.work.marks[index].is_dirty, engine.work.dirty_nets[index] = True, index
    engine.work.state[0].dirty_count = engine.netlist.counts[0].nets
