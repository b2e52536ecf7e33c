"""Connecting pins, and keeping each net's load and place in its buffer tree."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.arrays import ALIAS, FREE, GATE, MOST_INPUTS, NONE, Engine, NetRow

LONG_LIST = 200  # sinks; what depends on all those of a larger net waits for the next full pass


@inline
def pins_of(engine: Engine, net: NetRow) -> range:
    return range(net.first_pin, net.first_pin + engine.models[net.model].inputs)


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
    while engine.nets[net].kind == ALIAS:
        net = engine.pins[engine.nets[net].first_pin].net
    return net


@inline
def source_of(engine: Engine, net: int) -> int:
    """`2 * source + inverted` for a tap."""
    inverted = 0
    while engine.nets[net].above != NONE:
        inverted ^= engine.nets[net].above & 1
        net = engine.nets[net].above >> 1
    return 2 * net + inverted


@inline
def wire_load(engine: Engine, wires: int) -> float:
    return engine.wire_loads[min(wires, len(engine.wire_loads) - 1)]


@kernel
def _count(engine: Engine, index: int, sign: int) -> None:
    """Add a pin to the totals of its net and of those above an alias, or take it off."""
    pin = engine.pins[index]
    net = engine.nets[pin.net]
    net.sinks += sign
    net.anchors += sign * pin.is_anchor
    while True:
        wire = wire_load(engine, net.wires + sign * pin.wires) - wire_load(engine, net.wires)
        net.fanout += sign * pin.fanout
        net.wires += sign * pin.wires
        net.timed_at = NONE
        if sign > 0:
            net.slew_limit = min(net.slew_limit, pin.slew_limit)
        for edge in range(2):
            net.load[edge] += sign * pin.load[edge] + (0.0 if net.kind == ALIAS else wire)
        if net.kind != ALIAS:
            return
        anchor = engine.pins[net.first_pin]
        anchor.fanout, anchor.wires, anchor.slew_limit = net.fanout, net.wires, net.slew_limit
        anchor.load[0], anchor.load[1] = net.load[0], net.load[1]
        net = engine.nets[anchor.net]


@kernel
def connect(engine: Engine, index: int, net: int) -> None:
    pin = engine.pins[index]
    pin.net, pin.previous, pin.next = net, NONE, engine.nets[net].first_sink
    if pin.next != NONE:
        engine.pins[pin.next].previous = index
    engine.nets[net].first_sink = index
    _count(engine, index, 1)
    owner = engine.nets[pin.owner]
    owner.timed_at = NONE
    if owner.kind == GATE:
        polarity = engine.models[owner.model].polarity
        owner.above = NONE if polarity == NONE else 2 * net + polarity


@kernel
def disconnect(engine: Engine, index: int) -> None:
    pin = engine.pins[index]
    _count(engine, index, -1)
    if pin.previous == NONE:
        engine.nets[pin.net].first_sink = pin.next
    else:
        engine.pins[pin.previous].next = pin.next
    if pin.next != NONE:
        engine.pins[pin.next].previous = pin.previous


@kernel
def set_model(engine: Engine, index: int, model_index: int) -> None:
    """For a GATE whose pins are not connected."""
    net, model = engine.nets[index], engine.models[model_index]
    net.model = model_index
    net.slew_limit, net.load_limit = min(net.slew_limit, model.slew_limit), model.load_limit
    for edge in range(2):
        net.load[edge] += model.output_load - net.extra_load[edge]
        net.extra_load[edge] = model.output_load
    for place in range(model.inputs):
        pin, model_pin = engine.pins[net.first_pin + place], engine.model_pins[model.first_pin + place]
        pin.owner, pin.fanout, pin.wires, pin.slew_limit = index, 1, 1, model_pin.slew_limit
        pin.load[0], pin.load[1] = model_pin.load[0], model_pin.load[1]


@inline
def has_room(engine: Engine, count: int) -> bool:
    state = engine.state[0]
    return state.net_count + count <= len(engine.nets) and state.pin_count + MOST_INPUTS * count <= len(engine.pins)


@kernel
def new_gate(engine: Engine) -> int:
    """A net without a model or sinks."""
    state = engine.state[0]
    if state.free_count:
        state.free_count -= 1
        index = engine.free[state.free_count]
    else:
        index = state.net_count
        engine.nets[index].first_pin = state.pin_count
        state.net_count += 1
        state.pin_count += MOST_INPUTS
    net = engine.nets[index]
    net.kind, net.twin, net.most_fanout, net.slew_limit = GATE, index, state.max_fanout, np.inf
    net.first_sink = net.above = net.partner = net.instance = net.bit = NONE
    net.sinks = net.fanout = net.wires = net.anchors = 0
    for edge in range(2):
        net.load[edge], net.extra_load[edge] = wire_load(engine, 0), 0.0
    return index


@kernel
def release_pins(engine: Engine, index: int) -> None:
    """Disconnect the driver of a GATE. If it has another output, that one goes on alone."""
    net = engine.nets[index]
    for pin in pins_of(engine, net):
        disconnect(engine, pin)
    if net.partner != NONE:
        survivor = engine.nets[net.partner]
        for pin in pins_of(engine, survivor):
            disconnect(engine, pin)
        set_model(engine, net.partner, engine.models[survivor.model].alone)
        for pin in pins_of(engine, survivor):
            connect(engine, pin, engine.pins[pin].net)
        net.partner = survivor.partner = NONE


@kernel
def remove_if_unused(engine: Engine, index: int, move: int) -> None:
    """Remove a GATE without sinks, and then those that only it used."""
    engine.stack[0], depth = index, 1
    while depth:
        depth -= 1
        index = engine.stack[depth]
        net = engine.nets[index]
        if net.kind == GATE and not net.sinks:
            release_pins(engine, index)
            net.kind = FREE
            if net.instance != NONE:
                engine.removed_by[net.instance] = move
            for pin in pins_of(engine, net):
                engine.stack[depth] = engine.pins[pin].net
                depth += 1


@kernel
def renew_slew_limit(engine: Engine, index: int) -> None:
    """Connecting only ever tightens it."""
    net = engine.nets[index]
    net.slew_limit, pin = engine.models[net.model].slew_limit, net.first_sink
    while pin != NONE:
        net.slew_limit = min(net.slew_limit, engine.pins[pin].slew_limit)
        pin = engine.pins[pin].next


@inline
def _sort_cone(engine: Engine, end: int) -> bool:
    """Append the nets before `end` that are not in `order` yet, depth first. Returns False at a loop."""
    state, stack, depth = engine.state[0], engine.stack, 1
    stack[0], engine.nets[end].checked_in, engine.nets[end].level = end, state.search, NONE
    while depth:
        net, level, waiting = engine.nets[stack[depth - 1]], 0, NONE
        for pin in pins_of(engine, net):
            below = engine.nets[engine.pins[pin].net]
            if below.checked_in != state.search:
                waiting = engine.pins[pin].net
                break
            if below.level == NONE:
                return False
            level = max(level, below.level + 1)
        if waiting == NONE:
            depth -= 1
            net.level, engine.order[state.order_count] = level, stack[depth]
            state.order_count += 1
        else:
            stack[depth], engine.nets[waiting].checked_in, engine.nets[waiting].level = waiting, state.search, NONE
            depth += 1
    return True


@kernel
def sort_nets(engine: Engine) -> bool:
    """Fill `order` cone by cone, which keeps a sweep in the cache, and `free`. False if the nets form a loop."""
    state = engine.state[0]
    state.search += 1
    state.order_count = state.free_count = 0
    for index in range(state.net_count):
        if engine.nets[index].kind == FREE:
            engine.free[state.free_count] = index
            state.free_count += 1
        elif not engine.nets[index].sinks and not _sort_cone(engine, index):
            return False
    return state.order_count + state.free_count == state.net_count


@kernel
def list_taps(engine: Engine, start: int, most: int) -> int:
    """Put the taps nearest to `start` into `taps`, as `2 * net + inverted` against it. None lies behind the root."""
    state, taps = engine.state[0], engine.taps
    taps[0], count, done = 2 * start, 1, 0
    while done < count < most:
        net, inverted = engine.nets[taps[done] >> 1], taps[done] & 1
        done += 1
        if net.above != NONE:
            count = _add_tap(engine, net.above ^ inverted, count, most)
        elif net.kind != GATE and net.partner != NONE:
            count = _add_tap(engine, 2 * net.partner + 1 - inverted, count, most)
        pin, seen = net.first_sink, 0
        while pin != NONE and seen < 4 * most:
            owner = engine.pins[pin].owner
            if owner != state.root and is_repeater(engine.nets[owner]):
                count = _add_tap(engine, 2 * owner + ((engine.nets[owner].above & 1) ^ inverted), count, most)
            pin, seen = engine.pins[pin].next, seen + 1
    return count


@inline
def _add_tap(engine: Engine, tap: int, count: int, most: int) -> int:
    for index in range(count):
        if engine.taps[index] == tap:
            return count
    engine.taps[count] = tap
    return min(count + 1, most)
