"""Building the Steiner trees of nets and of branches, with their delays."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Records
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.copies import mark_pin_dirty
from vlsi_tct.opt.restructure.kernels.netlist import wire_of
from vlsi_tct.opt.restructure.state.constants import ALIAS, LONG_LIST, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.placement import BRANCH_NODES, NetWireRow, WireNodeRow
from vlsi_tct.wires.steiner.tree import steiner_tree


@inline
def _append_sinks(engine: Engine, net: int, count: int) -> int:
    number = engine.netlist.nets[net].first_sink
    while number != NONE:
        engine.wire_work.pins[count] = number
        count, number = count + 1, engine.netlist.pins[number].next
    return count


@kernel
def resolve_aliases(engine: Engine, count: int) -> int:
    """Turn the first `count` of the listed pins into those that a wire leads to. Returns how many they are."""
    listed, place = engine.wire_work.pins, 0
    while place < count:
        pin = engine.netlist.pins[listed[place]]
        is_alias = engine.netlist.nets[pin.owner].kind == ALIAS
        if is_alias:
            count = _append_sinks(engine, pin.owner, count)
        if is_alias or not pin.wires:
            count -= 1
            listed[place] = listed[count]
        else:
            place += 1
    return count


@inline
def place_of(engine: Engine, pin: int) -> NetWireRow:
    return engine.placement.wires[engine.netlist.pins[pin].owner]


@kernel
def _build(engine: Engine, driver: NetWireRow, count: int) -> int:
    """The tree from a driver to the listed pins, which are its nodes from 1 on. Returns the number of its nodes."""
    work, placement = engine.wire_work, engine.placement
    tree, sums = work.tree, work.sums
    tree[0].x, tree[0].y, sums[0].load = driver.x, driver.y, 0.0
    for place in range(count):
        sink, pin = place_of(engine, work.pins[place]), engine.netlist.pins[work.pins[place]]
        tree[place + 1].x, tree[place + 1].y, sums[place + 1].load = sink.x, sink.y, (pin.load[0] + pin.load[1]) / 2
    nodes = steiner_tree(tree, count + 1)
    for node in range(count + 1, nodes):
        sums[node].load = sums[node].weight = 0.0
    resistance, capacitance = placement.resistance * driver.scale, placement.capacitance * driver.scale
    for place in range(nodes - 1, 0, -1):
        node = tree[place].order
        sums[tree[node].parent].load += sums[node].load + capacitance * tree[node].length
    sums[0].delay = 0.0
    for place in range(1, nodes):
        node = tree[place].order
        own = resistance * tree[node].length * (capacitance * tree[node].length / 2 + sums[node].load)
        sums[node].delay = sums[tree[node].parent].delay + own
    return nodes


@inline
def _length(engine: Engine, count: int) -> float:
    total = 0.0
    for node in range(1, count):
        total += engine.wire_work.tree[node].length
    return total


@kernel
def _store(engine: Engine, pins: int, top: int, count: int, nodes: Records[WireNodeRow], first: int) -> None:
    """Copy the tree that was built for so many pins, from its `top`-th node to its `count`-th, to `first` on."""
    work = engine.wire_work
    for place in range(top, count):
        index, stored = work.tree[place].order, nodes[first + place - top]
        node, is_pin = work.tree[index], 0 < index <= pins
        work.sums[index].place = place - top
        stored.x, stored.y, stored.delay = node.x, node.y, work.sums[index].delay
        stored.pin, stored.uses, stored.parent = work.pins[index - 1] if is_pin else NONE, is_pin, NONE
        if place > top:
            stored.parent = work.sums[node.parent].place
            nodes[first + stored.parent].uses += 1


@inline
def _keep_tree(engine: Engine, wire: NetWireRow, pins: int, count: int) -> None:
    placement = engine.placement
    wire.nodes, room = 0, count + count // 2
    if pins > LONG_LIST:
        return
    if count > wire.room:
        if placement.node_count[0] + room > len(placement.nodes):
            return
        wire.first_node, wire.room = placement.node_count[0], room
        placement.node_count[0] += room
    wire.nodes = count
    _store(engine, pins, 0, count, placement.nodes, wire.first_node)
    for node in range(wire.first_node, wire.first_node + count):
        if placement.nodes[node].pin != NONE:
            placement.pin_nodes[placement.nodes[node].pin] = node


@inline
def _set_length(engine: Engine, index: int, length: float) -> None:
    wire, net = engine.placement.wires[index], engine.netlist.nets[index]
    change = engine.placement.capacitance * wire.scale * (np.float32(length) - np.float64(wire.length))
    net.load[0], net.load[1], wire.length = net.load[0] + change, net.load[1] + change, length


@kernel
def update_wire(engine: Engine, index: int, is_thorough: bool) -> None:
    """Give a net the wire that its pins need now. A very large net has a typical length for each, unless thorough."""
    wire, work, sinks = engine.placement.wires[index], engine.wire_work, engine.netlist.nets[index].wires
    if sinks > LONG_LIST and wire.length_per_pin and not is_thorough:
        wire.nodes = 0
        _set_length(engine, index, wire.length_per_pin * sinks)
        return
    pins = resolve_aliases(engine, _append_sinks(engine, index, 0))
    count, longest, total = _build(engine, wire, pins), 0.0, 0.0
    length = _length(engine, count)
    for place in range(pins):
        delay = engine.timing.pins[work.pins[place]].wire_delay = work.sums[place + 1].delay
        longest, total = max(longest, delay), total + delay
        mark_pin_dirty(engine, work.pins[place])
    _set_length(engine, index, length)
    _keep_tree(engine, wire, pins, count)
    wire.is_stale, wire.length_per_pin = False, length / max(pins, 1)
    wire.shared_resistance = total / (pins * work.sums[0].load) if total else 0.0
    engine.timing.nets[index].wire_slew = engine.placement.slew_per_delay * longest


@inline
def _weigh_delays(engine: Engine, scale: float, top: int, count: int) -> None:
    """Turn each node's delay into the weighted mean of those to the sinks, if the tree were driven at that node."""
    tree, sums, placement = engine.wire_work.tree, engine.wire_work.sums, engine.placement
    for place in range(count - 1, top, -1):
        sums[tree[tree[place].order].parent].weight += sums[tree[place].order].weight
    for place in range(top + 1, count):
        node, own = tree[tree[place].order], sums[tree[place].order]
        beyond = own.load + placement.capacitance * scale * node.length / 2
        turned = (sums[tree[top].order].load - beyond) * (1.0 - own.weight) - beyond * own.weight
        own.delay = sums[node.parent].delay + placement.resistance * scale * node.length * turned


@kernel
def build_branch_tree(engine: Engine, number: int, pins: int) -> None:
    """For the listed pins, whose weights are in `sums` from 1 on. The tree is the one that the root would drive."""
    work, branch = engine.wire_work, engine.wire_work.branches[number]
    root = engine.placement.wires[wire_of(engine, engine.work.state[0].root)]
    sums, total = work.sums, 1e-300
    branch.x = branch.y = branch.old_delay = branch.load = branch.length = 0.0
    for place in range(pins):
        total += sums[place + 1].weight
    for place in range(pins):
        sink, sums[place + 1].weight = place_of(engine, work.pins[place]), sums[place + 1].weight / total
        branch.x, branch.y = branch.x + sink.x / pins, branch.y + sink.y / pins
        branch.old_delay += sums[place + 1].weight * engine.timing.pins[work.pins[place]].wire_delay
        branch.load += engine.netlist.pins[work.pins[place]].load[0]
    if not 0 < pins <= LONG_LIST:
        point = work.branch_nodes[number * BRANCH_NODES]
        point.x, point.y, point.delay, point.parent = root.x, root.y, branch.old_delay, NONE
        branch.nodes, branch.length, branch.spread = 1, root.length_per_pin * pins, branch.old_delay / 2
        branch.load += engine.placement.capacitance * root.scale * branch.length
        return
    count, mean, longest = _build(engine, root, pins), 0.0, 0.0
    for node in range(1, pins + 1):
        mean, longest = mean + sums[node].weight * sums[node].delay, max(longest, sums[node].delay)
    branch.spread, branch.length = longest - mean, _length(engine, count)
    top = 1 if count == 2 or work.tree[work.tree[2].order].parent != 0 else 0  # a lone wire from the root is left out
    index = work.tree[top].order
    branch.nodes, branch.length, branch.load = count - top, branch.length - work.tree[index].length, sums[index].load
    sums[0].weight, sums[index].delay = 0.0, mean - sums[index].delay
    _weigh_delays(engine, root.scale, top, count)
    _store(engine, pins, top, count, work.branch_nodes, number * BRANCH_NODES)
