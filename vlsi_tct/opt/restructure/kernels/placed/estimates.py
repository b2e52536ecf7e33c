"""The wires that a candidate would have, without building their trees.

An old net keeps the part of its tree that still leads to a pin. Each branch and each input of a new cell then joins
the nearest point of what its net has.
"""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Floats, Records
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.netlist import inputs_of_cell, wire_of
from vlsi_tct.opt.restructure.kernels.placed.trees import resolve_aliases
from vlsi_tct.opt.restructure.state.constants import MOST_CELLS, MOST_INPUTS, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.placement import BRANCH_NODES, NetWireRow, SlotWireRow, WireNodeRow
from vlsi_tct.opt.restructure.state.workspace import CandidateRow

_SPACING = 0.8  # in row heights: the least wire between two new cells, which cannot be in one place
_NO_CUTS = -1  # in place of the number of a window


@inline
def open_slot_wire(engine: Engine, slot: int, net: int) -> None:
    own, wire = engine.wire_work.slots[slot], engine.placement.wires[net]
    own.x, own.y, own.scale, own.shared_resistance = wire.x, wire.y, wire.scale, wire.shared_resistance
    own.removed_length, own.asked_x, own.has_root_point = 0.0, np.inf, False


@inline
def clear_added_wire(engine: Engine, slot: int) -> None:
    own = engine.wire_work.slots[slot]
    own.added_length, own.longest_delay, own.branch, own.last_input = 0.0, 0.0, NONE, NONE


@inline
def _prune(engine: Engine, wire: NetWireRow, pin: int) -> float:
    """Take a pin off a tree for the rest of the window. Returns the length that only it needed."""
    nodes, window, index, length = (
        engine.placement.nodes,
        engine.work.state[0].window,
        engine.placement.pin_nodes[pin],
        0.0,
    )
    if not wire.first_node <= index < wire.first_node + wire.nodes or nodes[index].pin != pin:
        return 0.0 if wire.nodes else wire.length_per_pin
    while nodes[index].parent != NONE:
        node, mark = nodes[index], engine.wire_work.node_marks[index]
        mark.uses, mark.cut_stamp = (mark.uses if mark.cut_stamp == window else node.uses) - 1, window
        if mark.uses:
            break
        index = wire.first_node + node.parent
        length += abs(node.x - nodes[index].x) + abs(node.y - nodes[index].y)
    return length


@kernel
def cut_wire(engine: Engine, slot: int, pin: int) -> None:
    own, wire = engine.wire_work.slots[slot], engine.placement.wires[engine.work.slots[slot].net]
    engine.wire_work.pins[0] = pin
    for place in range(resolve_aliases(engine, 1)):
        own.removed_length += _prune(engine, wire, engine.wire_work.pins[place])
    if not engine.work.slots[slot].wires:
        own.shared_resistance = 0.0


@inline
def _clamped(value: float, one: float, other: float) -> float:
    return min(max(value, min(one, other)), max(one, other))


@kernel
def _nearest(
    engine: Engine, nodes: Records[WireNodeRow], first: int, count: int, window: int, x: float, y: float
) -> tuple[float, float, float, float]:
    """The distance from a point to a tree, the nearest point of that, and the delay there. `window` has its cuts."""
    best, least = first, abs(nodes[first].x - x) + abs(nodes[first].y - y)
    near_x, near_y = nodes[first].x, nodes[first].y
    for index in range(first + 1, first + count):
        node, parent = nodes[index], nodes[first + nodes[index].parent]
        at_x, at_y = _clamped(x, node.x, parent.x), _clamped(y, node.y, parent.y)
        distance = abs(at_x - x) + abs(at_y - y)
        if distance < least:
            marks = engine.wire_work.node_marks
            if window == _NO_CUTS or marks[index].cut_stamp != window or marks[index].uses:
                best, least, near_x, near_y = index, distance, at_x, at_y
    if best == first:
        return least, near_x, near_y, np.float64(nodes[first].delay)
    node, parent = nodes[best], nodes[first + nodes[best].parent]
    share = (abs(near_x - parent.x) + abs(near_y - parent.y)) / (abs(node.x - parent.x) + abs(node.y - parent.y) + 1e-9)
    return least, near_x, near_y, parent.delay + share * (node.delay - parent.delay)


@inline
def nearest_on_branch(engine: Engine, number: int, x: float, y: float) -> tuple[float, float, float, float]:
    work = engine.wire_work
    return _nearest(engine, work.branch_nodes, number * BRANCH_NODES, work.branches[number].nodes, _NO_CUTS, x, y)


@kernel
def nearest_on_net(engine: Engine, slot: int, x: float, y: float) -> tuple[float, float, float, float]:
    """On what is left of an old net. One that has no tree is so large that it is taken to pass near the root."""
    net = engine.work.slots[slot].net
    wire = engine.placement.wires[net]
    if wire.nodes:
        return _nearest(engine, engine.placement.nodes, wire.first_node, wire.nodes, engine.work.state[0].window, x, y)
    root = root_place(engine)
    distance = abs(root.x - x) + abs(root.y - y) + wire.length_per_pin
    return distance, np.float64(root.x), np.float64(root.y), wire.shared_resistance * engine.netlist.nets[net].load[0]


@inline
def root_place(engine: Engine) -> NetWireRow:
    return engine.placement.wires[wire_of(engine, engine.work.state[0].root)]


@inline
def point_near_root(engine: Engine, slot: int) -> tuple[float, float]:
    own = engine.wire_work.slots[slot]
    if not own.has_root_point:
        root = root_place(engine)
        _, own.root_x, own.root_y, _ = nearest_on_net(engine, slot, np.float64(root.x), np.float64(root.y))
        own.has_root_point = True
    return own.root_x, own.root_y


@inline
def slot_at(engine: Engine, source: int) -> int:
    """Of an input or output of a candidate that is being priced."""
    return ~source if source < 0 else engine.work.marks[wire_of(engine, source)].slot


@inline
def _median_near(values: Floats, first: int, count: int) -> float:
    """Of the points that are nearest to `count` values in sum, the one that is nearest to the first of them."""
    wanted = values[first]
    for index in range(first + 1, first + count):
        value, place = values[index], index
        while place > first and values[place - 1] > value:
            values[place], place = values[place - 1], place - 1
        values[place] = value
    return _clamped(wanted, values[first + (count - 1) // 2], values[first + count // 2])


@kernel
def place_near_inputs(engine: Engine, candidate: CandidateRow) -> None:
    """Each cell goes to the median of the root and of its inputs."""
    root, values, second = root_place(engine), engine.wire_work.coordinates, MOST_INPUTS + 1
    for cell in range(candidate.cells):
        values[0], values[second], count = root.x, root.y, 1
        for place in inputs_of_cell(engine, candidate, cell):
            source = candidate.inputs[place]
            if source < 0:
                values[count], values[second + count] = candidate.x[~source], candidate.y[~source]
            else:
                values[count], values[second + count] = point_near_root(engine, slot_at(engine, source))
            count += 1
        candidate.x[cell], candidate.y[cell] = _median_near(values, 0, count), _median_near(values, second, count)


@inline
def _stub_delay(engine: Engine, own: SlotWireRow, length: float, load: float) -> float:
    placement = engine.placement
    return placement.resistance * own.scale * length * (placement.capacitance * own.scale * length / 2 + load)


@inline
def _join_branch(engine: Engine, number: int, slot: int) -> None:
    own, branch = engine.wire_work.slots[slot], engine.wire_work.branches[number]
    x, y, before = own.x, own.y, 0.0
    distance, branch.to_x, branch.to_y, within = nearest_on_branch(engine, number, x, y)
    if slot >= MOST_CELLS and engine.work.slots[slot].wires:
        _, x, y, before = nearest_on_net(engine, slot, branch.to_x, branch.to_y)
        distance, branch.to_x, branch.to_y, within = nearest_on_branch(engine, number, x, y)
        way = engine.placement.resistance * own.scale * (abs(x - own.x) + abs(y - own.y))
        before += max(way - own.shared_resistance, 0.0) * branch.load
    branch.from_x, branch.from_y = x, y
    branch.delay = before + _stub_delay(engine, own, distance, branch.load) + within
    own.branch, own.added_length = number, own.added_length + distance + branch.length
    own.longest_delay = max(own.longest_delay, branch.delay + branch.spread)


@inline
def _nearest_beside_branch(engine: Engine, own: SlotWireRow, x: float, y: float) -> tuple[float, float]:
    """The distance to a slot's branch or to the wire that leads there, and how far along them that point lies."""
    branch = engine.wire_work.branches[own.branch]
    distance, near_x, near_y, _ = nearest_on_branch(engine, own.branch, x, y)
    on_x, on_y = _clamped(x, branch.from_x, branch.to_x), _clamped(y, branch.from_y, branch.to_y)
    if abs(on_x - x) + abs(on_y - y) < distance:
        distance, near_x, near_y = abs(on_x - x) + abs(on_y - y), on_x, on_y
    whole = abs(branch.x - own.x) + abs(branch.y - own.y) + 1e-9
    return distance, min((abs(near_x - own.x) + abs(near_y - own.y)) / whole, 1.0)


@inline
def _join_input(engine: Engine, candidate: CandidateRow, place: int, load: float) -> None:
    work, cell, slot = engine.wire_work, place // MOST_INPUTS, slot_at(engine, candidate.inputs[place])
    own, x, y = work.slots[slot], np.float64(candidate.x[cell]), np.float64(candidate.y[cell])
    if slot < MOST_CELLS:
        own.distance, own.delay = abs(own.x - x) + abs(own.y - y), 0.0
    elif own.asked_x != x or own.asked_y != y:
        own.asked_x, own.asked_y = x, y
        own.distance, _, _, own.delay = nearest_on_net(engine, slot, x, y)
    distance, delay = own.distance, own.delay
    if own.last_input != NONE:
        other = own.last_input // MOST_INPUTS
        if abs(candidate.x[other] - x) + abs(candidate.y[other] - y) < distance:
            distance = abs(candidate.x[other] - x) + abs(candidate.y[other] - y)
            delay = work.input_delays[own.last_input]
    if own.branch != NONE:
        beside, share = _nearest_beside_branch(engine, own, x, y)
        if beside < distance:
            branch = work.branches[own.branch]
            branch.delay *= 1.0 + share * load / (branch.load + 1e-9)
            distance, delay = beside, share * branch.delay
    if slot < MOST_CELLS and own.distance < _SPACING * engine.placement.row_height:
        distance = _SPACING * engine.placement.row_height
    work.input_delays[place] = delay + _stub_delay(engine, own, distance, load)
    own.added_length, own.last_input = own.added_length + distance, place
    own.longest_delay = max(own.longest_delay, work.input_delays[place])


@kernel
def estimate_wires(engine: Engine, candidate: CandidateRow) -> None:
    """Fill in what a candidate adds to the wires of its slots, and the delays to its inputs and branches."""
    scale = root_place(engine).scale
    for cell in range(candidate.cells):
        own = engine.wire_work.slots[cell]
        own.x, own.y, own.scale = candidate.x[cell], candidate.y[cell], scale
    for number in range(engine.work.state[0].branch_count):
        _join_branch(engine, number, slot_at(engine, candidate.outputs[number]))
    for cell in range(candidate.cells):
        first_pin = engine.library.models[candidate.models[cell]].first_pin - MOST_INPUTS * cell
        for place in inputs_of_cell(engine, candidate, cell):
            _join_input(engine, candidate, place, engine.library.model_pins[first_pin + place].load[0])
