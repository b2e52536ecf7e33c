"""Opening a window: which gates are in its MFFC, and what that does to the nets that stay."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.hold import hold_required_at_driver, shortfall_price
from vlsi_tct.opt.restructure.kernels.netlist import has_sibling, may_remap, pins_of, wire_load, wire_of
from vlsi_tct.opt.restructure.kernels.numbers import exp, soft_max
from vlsi_tct.opt.restructure.kernels.placed.estimates import clear_added_wire, cut_wire, open_slot_wire
from vlsi_tct.opt.restructure.kernels.placed.trees import build_branch_tree, resolve_aliases
from vlsi_tct.opt.restructure.kernels.timing import delay_price, net_penalty, penalty, pin_price, worst_slew
from vlsi_tct.opt.restructure.state.constants import GATE, MOST_CELLS, MOST_INPUTS, NEVER, NONE, SLOTS
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.library import ModelRow
from vlsi_tct.opt.restructure.state.netlist import NetRow
from vlsi_tct.opt.restructure.state.workspace import BranchRow, SignalRow, SlotRow

SPARE_SLOTS = 2 * MOST_CELLS * MOST_INPUTS  # left for candidates, however many gates its MFFC has
_NEGLIGIBLE = 1e-3  # a delay price


@kernel
def focus(engine: Engine, root: int) -> None:
    """Measure lateness from the required times of `root`."""
    work, timing, sweep, total = engine.work, engine.timing, engine.sweep[0], 0.0
    work.state[0].root, work.state[0].child = root, NONE
    for group in range(len(work.reference)):
        required = -soft_max(-timing.required[root, 2 * group], -timing.required[root, 2 * group + 1], sweep)
        arrival = max(timing.arrival[root, 2 * group], timing.arrival[root, 2 * group + 1])
        work.reference[group] = required
        work.group_shares[group] = exp((arrival - required) * sweep.rate) if required < NEVER / 2 else 0.0
        total += work.group_shares[group]
    for group in range(len(work.reference)):
        work.group_shares[group] /= max(total, 1e-300)


@inline
def lateness_of(engine: Engine, net: int, edge: int) -> float:
    reference, total = engine.work.reference, 0.0
    for group in range(len(reference)):
        total += exp((engine.timing.arrival[net, 2 * group + edge] - reference[group]) * engine.sweep[0].rate)
    return total


@inline
def weight_of(engine: Engine, pin: int, edge: int) -> float:
    """What turns lateness at the driver of a pin's net into the delay price of the pin."""
    work, timing, total = engine.work, engine.timing, 0.0
    for group in range(len(work.reference)):
        lead = work.reference[group] - timing.pin_required[pin, 2 * group + edge] + timing.pins[pin].wire_delay
        total += work.group_shares[group] * exp(lead * engine.sweep[0].rate)
    return total


@kernel
def list_sinks(engine: Engine, net: int, count: int) -> int:
    """Append the sinks of `net` that can move, but for the window's child, to the first `count` of `branch_pins`."""
    number = engine.netlist.nets[net].first_sink
    while number != NONE:
        pin = engine.netlist.pins[number]
        if not pin.is_pinned and pin.owner != engine.work.state[0].child:
            engine.work.branch_pins[count] = number
            count += 1
        number = pin.next
    return count


@inline
def _set_branch_wire(engine: Engine, branch: BranchRow) -> None:
    work, root = engine.wire_work, engine.work.state[0].root
    for place in range(branch.first, branch.end):
        work.pins[place - branch.first] = engine.work.branch_pins[place]
    count = resolve_aliases(engine, branch.end - branch.first)
    rise, fall = lateness_of(engine, root, 0), lateness_of(engine, root, 1)
    for place in range(count):
        pin = work.pins[place]
        work.sums[place + 1].weight = rise * weight_of(engine, pin, 0) + fall * weight_of(engine, pin, 1) + 1e-200
    build_branch_tree(engine, branch.number, count)


@kernel
def set_branch(engine: Engine, branch: BranchRow, first: int, end: int) -> None:
    """Sum up a range of `branch_pins`, which must not be empty."""
    rate, origin = engine.sweep[0].rate, engine.timing.nets[engine.netlist.pins[engine.work.branch_pins[first]].net]
    branch.first, branch.end, branch.slew_limit, branch.offset = first, end, np.inf, 0.0
    branch.fanout = branch.wires = branch.anchors = 0
    branch.hold_required, branch.activity_price = -NEVER, 0.0
    for place in range(first, end):
        pin = engine.netlist.pins[engine.work.branch_pins[place]]
        branch.fanout += pin.fanout
        branch.wires += pin.wires
        branch.anchors += pin.is_anchor
        branch.activity_price += engine.timing.pins[engine.work.branch_pins[place]].activity_price
        branch.slew_limit = min(branch.slew_limit, pin.slew_limit)
        branch.hold_required = max(
            branch.hold_required, hold_required_at_driver(engine, engine.work.branch_pins[place])
        )
    for edge in range(2):
        load = total = slope = slew_price = 0.0
        for place in range(first, end):
            number = engine.work.branch_pins[place]
            pin, timing = engine.netlist.pins[number], engine.timing.pins[number]
            weight = weight_of(engine, number, edge)
            change = origin.slew[edge] - engine.timing.nets[pin.net].slew[edge]
            if change:
                weight *= exp(timing.delay_per_slew[edge] * change * rate)
                branch.offset += timing.slew_price[edge] * change
            load, slew_price = load + pin.load[edge], slew_price + timing.slew_price[edge]
            total, slope = total + weight, slope + weight * timing.delay_per_slew[edge]
        branch.load[edge], branch.slew[edge], branch.slew_price[edge] = load, origin.slew[edge], slew_price
        branch.weight[edge], branch.delay_per_slew[edge] = total, slope / total if total else 0.0
    if engine.placement.is_placed:
        _set_branch_wire(engine, branch)


@inline
def set_branches(engine: Engine, split: int, count: int) -> None:
    """One branch for the listed pins before `split` and one for the rest, unless that is empty."""
    engine.work.state[0].branch_count = 2 if 0 < split < count else 1
    set_branch(engine, engine.work.branches[0], 0, split if split else count)
    if 0 < split < count:
        set_branch(engine, engine.work.branches[1], split, count)


@kernel
def _new_slot(engine: Engine, index: int) -> None:
    state, net = engine.work.state[0], engine.netlist.nets[index]
    mark, slot = engine.work.marks[index], engine.work.slots[state.slot_count]
    mark.slot_stamp, mark.slot = state.window, state.slot_count
    state.slot_count += 1
    slot.net, slot.sinks, slot.fanout, slot.wires, slot.anchors = index, net.sinks, net.fanout, net.wires, net.anchors
    timing = engine.timing.nets[index]
    slot.old_penalty, slot.base = net_penalty(engine, index), 0.0
    if engine.placement.is_placed:
        open_slot_wire(engine, mark.slot, index)
    for edge in range(2):
        slot.load_change[edge] = slot.cut_price[edge] = 0.0
        slot.lateness[edge] = lateness_of(engine, index, edge)
        slot.price[edge] = delay_price(engine, index, edge) if net.sinks else 0.0
        slot.delay_per_slew[edge], slot.slew_price[edge] = timing.delay_per_slew[edge], timing.slew_price[edge]


@inline
def slot_of(engine: Engine, net: int) -> int:
    net = wire_of(engine, net)
    if engine.work.marks[net].slot_stamp != engine.work.state[0].window:
        _new_slot(engine, net)
    return engine.work.marks[net].slot


@inline
def gate_cost(engine: Engine, model: ModelRow, activity: float, load: float) -> float:
    """What depends on the activity of a gate's net. The model's own cost is for an activity of 1."""
    return model.energy * (activity - 1.0) + engine.library.load_cost * activity * load


@kernel
def _cut_off(engine: Engine, number: int, unloads: bool) -> bool:
    """Take a pin out of its net's slot. Returns whether that leaves a gate without sinks."""
    pin = engine.netlist.pins[number]
    index, state = slot_of(engine, pin.net), engine.work.state[0]
    slot, net = engine.work.slots[index], engine.netlist.nets[pin.net]
    for edge in range(2):
        slot.cut_price[edge] += pin_price(engine, number, edge)
        slot.slew_price[edge] -= engine.timing.pins[number].slew_price[edge]
        slot.load_change[edge] -= unloads * pin.load[edge]
    slot.fanout -= unloads * pin.fanout
    slot.wires -= unloads * pin.wires
    if engine.placement.is_placed and unloads:
        cut_wire(engine, index, number)
    if slot.net != pin.net:
        return False
    slot.sinks -= 1
    slot.anchors -= pin.is_anchor
    stays = engine.work.marks[pin.net].leaf_stamp == state.window or (net.is_port_buffer and pin.net != state.root)
    return not slot.sinks and net.kind == GATE and not stays


@kernel
def _add_to_mffc(engine: Engine, index: int) -> None:
    """Count a gate that has lost its sinks as gone, with those that only it used."""
    state = engine.work.state[0]
    engine.work.stack[0], depth = index, 1
    while depth and state.slot_count < SLOTS - SPARE_SLOTS:
        depth -= 1
        index = engine.work.stack[depth]
        net = engine.netlist.nets[index]
        model = engine.library.models[net.model]
        engine.work.marks[index].mffc_stamp = state.window
        state.mffc_cost += model.cost + net_penalty(engine, index)
        state.mffc_cost += gate_cost(engine, model, net.activity, (net.load[0] + net.load[1]) / 2)
        if engine.placement.is_placed:
            state.mffc_cost += engine.placement.wire_cost * engine.placement.wires[index].length
        for number in pins_of(engine, net):
            if _cut_off(engine, number, not has_sibling(net)):
                engine.work.stack[depth] = engine.netlist.pins[number].net
                depth += 1


@inline
def _pass_cut_back(engine: Engine, net: NetRow, slot: SlotRow) -> None:
    """A gate of the cone stays for its other sinks, but the root's paths no longer pass it or its inputs."""
    for edge in range(2):
        if slot.cut_price[edge] > _NEGLIGIBLE:
            for number in pins_of(engine, net):
                pin = engine.timing.pins[number]
                below = engine.work.slots[slot_of(engine, engine.netlist.pins[number].net)]
                for before in range(2):
                    delay = pin.delay[2 * edge + before] + pin.wire_delay
                    share = below.lateness[before] * exp(delay * engine.sweep[0].rate)
                    below.cut_price[before] += slot.cut_price[edge] * min(share / slot.lateness[edge], 1.0)


@inline
def begin_window(engine: Engine) -> None:
    """Leaves are marked between this and `open_window`."""
    state = engine.work.state[0]
    state.window += 1
    state.slot_count, state.cone_count, state.mffc_cost = MOST_CELLS, 0, 0.0


@inline
def _cut_branches(engine: Engine) -> float:
    """Returns the price of the paths through their pins, for setup and for hold."""
    work, total, for_hold = engine.work, 0.0, 0.0
    for place in range(work.branches[work.state[0].branch_count - 1].end):
        number = work.branch_pins[place]
        net = engine.netlist.pins[number].net
        slot = work.slots[slot_of(engine, net)]
        for edge in range(2):
            total += slot.lateness[edge] * weight_of(engine, number, edge)
        if engine.timing.hold_price:
            earliest = engine.timing.nets[slot.net].earliest
            for_hold = max(for_hold, shortfall_price(engine, hold_required_at_driver(engine, number), earliest))
        if _cut_off(engine, number, True):
            _add_to_mffc(engine, net)
    return total + for_hold


@kernel
def open_window(engine: Engine) -> None:
    """Cut off the pins of the branches. `cone` lists the gates between leaves and root, each after its inputs."""
    work, nets, state = engine.work, engine.netlist.nets, engine.work.state[0]
    state.may_remap, state.most_fanout = may_remap(engine, state.root), nets[state.root].most_fanout
    if state.child != NONE:
        state.most_fanout = max(state.most_fanout, nets[state.child].most_fanout)
    old_delay = _cut_branches(engine)
    for place in range(state.cone_count - 1, -1, -1):
        gate = work.cone[place]
        if work.marks[gate].mffc_stamp != state.window and state.slot_count < SLOTS - SPARE_SLOTS:
            _pass_cut_back(engine, nets[gate], work.slots[slot_of(engine, gate)])
    state.base_length = 0.0
    for number in range(state.branch_count if engine.placement.is_placed else 0):
        state.base_length += engine.wire_work.branches[number].length
    state.old_price, state.base_price = state.mffc_cost + old_delay, engine.placement.wire_cost * state.base_length
    for index in range(MOST_CELLS, state.slot_count):
        slot = work.slots[index]
        if work.marks[slot.net].mffc_stamp != state.window:
            for edge in range(2):
                left = slot.price[edge] - slot.cut_price[edge]
                slot.price[edge] = left if left > 1e-5 * slot.price[edge] else 0.0
                slot.slew_price[edge] = max(slot.slew_price[edge], 0.0)
            clear_additions(engine, index)
            slot.base = load_price(engine, index, work.signals[index])
            state.base_price += slot.base


@inline
def clear_additions(engine: Engine, index: int) -> None:
    slot = engine.work.slots[index]
    slot.added_fanout = slot.added_wires = slot.added_anchors = 0
    slot.added_load[0] = slot.added_load[1] = 0.0
    slot.slew_limit = np.inf
    if engine.placement.is_placed:
        clear_added_wire(engine, index)


@inline
def _wire_change(engine: Engine, index: int) -> tuple[float, float, float, float]:
    """Of a slot's wire: the change in its load and its cost, the delay of a pF more, and the slew that it gives."""
    slot, placement = engine.work.slots[index], engine.placement
    if not placement.is_placed:
        wires = engine.netlist.nets[slot.net].wires
        return wire_load(engine, slot.wires + slot.added_wires) - wire_load(engine, wires), 0.0, 0.0, 0.0
    wire = engine.wire_work.slots[index]
    length, old_slew = wire.added_length - wire.removed_length, engine.timing.nets[slot.net].wire_slew
    slew = max(old_slew if slot.wires else 0.0, placement.slew_per_delay * wire.longest_delay)
    return placement.capacitance * wire.scale * length, placement.wire_cost * length, wire.shared_resistance, slew


@kernel
def load_price(engine: Engine, index: int, signal: SignalRow) -> float:
    """What the changes in a slot do to the net's other paths and to its limits. Fills in `signal`."""
    slot, rate = engine.work.slots[index], engine.sweep[0].rate
    net, timing = engine.netlist.nets[slot.net], engine.timing.nets[slot.net]
    wire, wire_cost, resistance, wire_slew = _wire_change(engine, index)
    total = wire_cost - slot.old_penalty
    for edge in range(2):
        change = slot.load_change[edge] + slot.added_load[edge] + wire
        lag, slew_change = (timing.delay_per_load[edge] + resistance) * change, timing.slew_per_load[edge] * change
        signal.lateness[edge], signal.lag[edge] = slot.lateness[edge], lag
        signal.slew[edge], signal.load[edge] = max(timing.slew[edge] + slew_change, 0.0), net.load[edge] + change
        total += slot.price[edge] * (exp((lag + slot.delay_per_slew[edge] * slew_change) * rate) - 1.0)
        total += slot.slew_price[edge] * slew_change + engine.library.load_cost * net.activity * change / 2
    signal.earliest = timing.earliest
    if engine.timing.hold_price and slot.wires:
        sooner = -engine.timing.early_scale * min(signal.lag[0], signal.lag[1])
        total += shortfall_price(engine, timing.hold_required + max(sooner, 0.0), timing.earliest)
        total -= shortfall_price(engine, timing.hold_required, timing.earliest)
    wire_slew = max(wire_slew + engine.placement.slew_per_delay * resistance * (signal.load[0] - net.load[0]), 0.0)
    load, slew = max(signal.load[0], signal.load[1]), worst_slew(signal.slew, wire_slew)
    slew_limit, fanout = min(net.slew_limit, slot.slew_limit), slot.fanout + slot.added_fanout
    return total + penalty(engine, engine.library.models[net.model], load, net.load_limit, slew, slew_limit, fanout)
