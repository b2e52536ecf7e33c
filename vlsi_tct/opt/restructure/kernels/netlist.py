"""Connecting pins, and keeping each net's load and place in its buffer tree."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.core.jit.reference import by_value
from vlsi_tct.opt.restructure.kernels.copies import mark_dirty, mark_pin_dirty
from vlsi_tct.opt.restructure.state.constants import ALIAS, FREE, GATE, MOST_INPUTS, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.netlist import NetRow
from vlsi_tct.opt.restructure.state.workspace import CandidateRow
from vlsi_tct.physical.sites import release


@inline
def pins_of(engine: Engine, net: NetRow) -> range:
    return range(net.first_pin, net.first_pin + engine.library.models[net.model].inputs)


@inline
def inputs_of_cell(engine: Engine, candidate: CandidateRow, cell: int) -> range:
    """The places in `candidate.inputs`."""
    return range(MOST_INPUTS * cell, MOST_INPUTS * cell + engine.library.models[candidate.models[cell]].inputs)


@inline
def is_repeater(net: NetRow) -> bool:
    """Whether a buffer or an inverter drives `net`."""
    return net.kind == GATE and net.above != NONE


@inline
def has_sibling(net: NetRow) -> bool:
    """Whether `net` is one of two outputs of a gate. The pins of the lower net count for both."""
    return net.kind == GATE and net.partner != NONE


@inline
def wire_of(engine: Engine, net: int) -> int:
    """The net that has the driver and the load of `net`, which may be an alias."""
    while engine.netlist.nets[net].kind == ALIAS:
        net = engine.netlist.pins[engine.netlist.nets[net].first_pin].net
    return net


@inline
def source_of(engine: Engine, net: int) -> int:
    """`2 * source + inverted` for a net of a buffer tree."""
    inverted = 0
    while engine.netlist.nets[net].above != NONE:
        inverted ^= engine.netlist.nets[net].above & 1
        net = engine.netlist.nets[net].above >> 1
    return 2 * net + inverted


@inline
def may_remap(engine: Engine, root: int) -> bool:
    nets = engine.netlist.nets
    return not nets[root].is_port_buffer and not nets[source_of(engine, root) >> 1].must_not_glitch


@inline
def wire_load(engine: Engine, wires: int) -> float:
    """The part of a wire's capacitance that goes by the number of its pins."""
    if engine.placement.is_placed:
        return 0.0
    return engine.library.wire_loads[min(wires, len(engine.library.wire_loads) - 1)]


@kernel
def _count(engine: Engine, index: int, sign: int) -> None:
    """Add a pin to the totals of its net and of those above an alias, or take it off."""
    pin = engine.netlist.pins[index]
    wire_index, net = pin.net, engine.netlist.nets[pin.net]
    net.sinks += sign
    net.anchors += sign * pin.is_anchor
    while True:
        mark_dirty(engine, wire_index)
        wire = wire_load(engine, net.wires + sign * pin.wires) - wire_load(engine, net.wires)
        net.fanout += sign * pin.fanout
        net.wires += sign * pin.wires
        engine.timing.nets[wire_index].timed_at = NONE
        if sign > 0:
            net.slew_limit = min(net.slew_limit, pin.slew_limit)
        for edge in range(2):
            net.load[edge] += sign * pin.load[edge] + (0.0 if net.kind == ALIAS else wire)
        if net.kind != ALIAS:
            if engine.placement.is_placed:
                engine.placement.wires[wire_index].is_stale = engine.placement.wires[wire_index].has_wire
            return
        anchor = engine.netlist.pins[net.first_pin]
        anchor.fanout, anchor.wires, anchor.slew_limit = net.fanout, net.wires, net.slew_limit
        anchor.load[0], anchor.load[1] = net.load[0], net.load[1]
        wire_index, net = anchor.net, engine.netlist.nets[anchor.net]


@kernel
def connect(engine: Engine, index: int, net: int) -> None:
    pin = engine.netlist.pins[index]
    pin.net, pin.previous, pin.next = net, NONE, engine.netlist.nets[net].first_sink
    if pin.next != NONE:
        engine.netlist.pins[pin.next].previous = index
        mark_pin_dirty(engine, pin.next)
    engine.netlist.nets[net].first_sink = index
    _count(engine, index, 1)
    owner = engine.netlist.nets[pin.owner]
    mark_dirty(engine, pin.owner)
    engine.timing.nets[pin.owner].timed_at = NONE
    if owner.kind == GATE:
        polarity = engine.library.models[owner.model].polarity
        owner.above = NONE if polarity == NONE else 2 * net + polarity


@kernel
def disconnect(engine: Engine, index: int) -> None:
    pin = engine.netlist.pins[index]
    _count(engine, index, -1)
    if pin.previous == NONE:
        engine.netlist.nets[pin.net].first_sink = pin.next
    else:
        engine.netlist.pins[pin.previous].next = pin.next
        mark_pin_dirty(engine, pin.previous)
    if pin.next != NONE:
        engine.netlist.pins[pin.next].previous = pin.previous
        mark_pin_dirty(engine, pin.next)


@kernel
def set_model(engine: Engine, index: int, model_index: int) -> None:
    """For a GATE whose pins are not connected."""
    net, model = engine.netlist.nets[index], engine.library.models[model_index]
    mark_dirty(engine, index)
    net.model = model_index
    net.slew_limit, net.load_limit = min(net.slew_limit, model.slew_limit), model.load_limit
    for edge in range(2):
        net.load[edge] += model.output_load - net.extra_load[edge]
        net.extra_load[edge] = model.output_load
    for place in range(model.inputs):
        pin, model_pin = engine.netlist.pins[net.first_pin + place], engine.library.model_pins[model.first_pin + place]
        pin.owner, pin.fanout, pin.wires, pin.slew_limit = index, model_pin.fanout, 1, model_pin.slew_limit
        pin.load[0], pin.load[1], pin.gate_inputs = model_pin.load[0], model_pin.load[1], model.inputs


@inline
def has_room(engine: Engine, count: int) -> bool:
    counts = engine.netlist.counts[0]
    return counts.nets + count <= len(engine.netlist.nets) and counts.pins + MOST_INPUTS * count <= len(
        engine.netlist.pins
    )


@inline
def _give_new_occupant(engine: Engine, index: int) -> None:
    placement = engine.placement
    placement.wires[index].occupant = placement.instances + index
    placement.sites.occupants[placement.instances + index].exists = False


@kernel
def new_gate(engine: Engine) -> int:
    """A net without a model or sinks."""
    counts = engine.netlist.counts[0]
    if counts.free:
        counts.free -= 1
        index = engine.netlist.free[counts.free]
    else:
        index = counts.nets
        engine.netlist.nets[index].first_pin = counts.pins
        counts.nets += 1
        counts.pins += MOST_INPUTS
    net = engine.netlist.nets[index]
    net.kind, net.twin, net.most_fanout, net.slew_limit = GATE, index, engine.library.max_fanout, np.inf
    net.first_sink = net.above = net.partner = net.instance = net.bit = NONE
    net.sinks = net.fanout = net.wires = net.anchors = 0
    net.is_port_buffer, net.must_not_glitch, net.is_changed = False, False, True
    if engine.placement.is_placed:
        wire = engine.placement.wires[index]
        wire.has_wire, wire.is_stale, wire.nodes, wire.length, wire.length_per_pin = True, True, 0, 0.0, 0.0
        _give_new_occupant(engine, index)
    for edge in range(2):
        net.load[edge], net.extra_load[edge] = wire_load(engine, 0), 0.0
    return index


@kernel
def release_pins(engine: Engine, index: int) -> None:
    """Disconnect the driver of a GATE. If it has another output, that one goes on alone."""
    net = engine.netlist.nets[index]
    mark_dirty(engine, index)
    for pin in pins_of(engine, net):
        disconnect(engine, pin)
    if net.partner != NONE:
        survivor = engine.netlist.nets[net.partner]
        for pin in pins_of(engine, survivor):
            disconnect(engine, pin)
        set_model(engine, net.partner, engine.library.models[survivor.model].alone)
        for pin in pins_of(engine, survivor):
            connect(engine, pin, engine.netlist.pins[pin].net)
        if engine.placement.is_placed:
            engine.placement.instance_nets[engine.placement.wires[index].occupant] = net.partner
            _give_new_occupant(engine, index)
        net.partner = survivor.partner = NONE


@kernel
def remove_if_unused(engine: Engine, index: int, move: int) -> None:
    """Remove a GATE without sinks, and then those that only it used."""
    engine.work.stack[0], depth = index, 1
    while depth:
        depth -= 1
        index = engine.work.stack[depth]
        net = engine.netlist.nets[index]
        if net.kind == GATE and not net.sinks:
            release_pins(engine, index)
            net.kind = FREE
            if engine.placement.is_placed:
                release(by_value(engine.placement.sites), engine.placement.wires[index].occupant)
            if net.instance != NONE:
                engine.netlist.removed_by[net.instance] = move
            for pin in pins_of(engine, net):
                engine.work.stack[depth] = engine.netlist.pins[pin].net
                depth += 1


@kernel
def renew_slew_limit(engine: Engine, index: int) -> None:
    """Connecting only ever tightens it."""
    net = engine.netlist.nets[index]
    net.slew_limit, pin = engine.library.models[net.model].slew_limit, net.first_sink
    while pin != NONE:
        net.slew_limit = min(net.slew_limit, engine.netlist.pins[pin].slew_limit)
        pin = engine.netlist.pins[pin].next


@inline
def _sort_cone(engine: Engine, end: int) -> bool:
    """Append the nets before `end` that are not in `order` yet, depth first. Returns False at a loop."""
    state, stack, depth = engine.work.state[0], engine.work.stack, 1
    stack[0], engine.work.marks[end].checked_stamp, engine.netlist.nets[end].level = end, state.search, NONE
    while depth:
        net, level, waiting = engine.netlist.nets[stack[depth - 1]], 0, NONE
        for pin in pins_of(engine, net):
            below = engine.netlist.nets[engine.netlist.pins[pin].net]
            if engine.work.marks[engine.netlist.pins[pin].net].checked_stamp != state.search:
                waiting = engine.netlist.pins[pin].net
                break
            if below.level == NONE:
                return False
            level = max(level, below.level + 1)
        if waiting == NONE:
            depth -= 1
            net.level, engine.netlist.order[engine.netlist.counts[0].order] = level, stack[depth]
            engine.netlist.counts[0].order += 1
        else:
            stack[depth], engine.work.marks[waiting].checked_stamp, engine.netlist.nets[waiting].level = (
                waiting,
                state.search,
                NONE,
            )
            depth += 1
    return True


@kernel
def sort_nets(engine: Engine) -> bool:
    """Fill `order` cone by cone, which keeps a sweep in the cache, and `free`. False if the nets form a loop."""
    state = engine.work.state[0]
    state.search += 1
    engine.netlist.counts[0].order = engine.netlist.counts[0].free = 0
    for index in range(engine.netlist.counts[0].nets):
        if engine.netlist.nets[index].kind == FREE:
            engine.netlist.free[engine.netlist.counts[0].free] = index
            engine.netlist.counts[0].free += 1
        elif not engine.netlist.nets[index].sinks and not _sort_cone(engine, index):
            return False
    return engine.netlist.counts[0].order + engine.netlist.counts[0].free == engine.netlist.counts[0].nets


@kernel
def list_equivalents(engine: Engine, start: int, most: int) -> int:
    """Fill `equivalents` with the nearest nets of a buffer tree, as literals of `start`. None lies behind the root."""
    state, found = engine.work.state[0], engine.work.equivalents
    found[0], count, done = 2 * start, 1, 0
    while done < count < most:
        net, inverted = engine.netlist.nets[found[done] >> 1], found[done] & 1
        done += 1
        if net.above != NONE:
            count = _add_equivalent(engine, net.above ^ inverted, count, most)
        elif net.kind != GATE and net.partner != NONE:
            count = _add_equivalent(engine, 2 * net.partner + 1 - inverted, count, most)
        pin, seen = net.first_sink, 0
        while pin != NONE and seen < 4 * most:
            owner = engine.netlist.pins[pin].owner
            if owner != state.root and is_repeater(engine.netlist.nets[owner]):
                count = _add_equivalent(
                    engine, 2 * owner + ((engine.netlist.nets[owner].above & 1) ^ inverted), count, most
                )
            pin, seen = engine.netlist.pins[pin].next, seen + 1
    return count


@inline
def _add_equivalent(engine: Engine, literal: int, count: int, most: int) -> int:
    for index in range(count):
        if engine.work.equivalents[index] == literal:
            return count
    engine.work.equivalents[count] = literal
    return min(count + 1, most)
