"""Opening a window: which gates are in its MFFC, and what that does to the nets that stay."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.netlist import has_sibling, pins_of, wire_load, wire_of
from vlsi_tct.opt.restructure.kernels.numbers import exp, soft_max
from vlsi_tct.opt.restructure.kernels.timing import delay_price, net_penalty, penalty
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
    state, total = engine.work.state[0], 0.0
    state.root, state.child = root, NONE
    for group in range(len(engine.work.reference)):
        required = -soft_max(
            -engine.timing.required[root, 2 * group], -engine.timing.required[root, 2 * group + 1], engine.sweep[0]
        )
        arrival = max(engine.timing.arrival[root, 2 * group], engine.timing.arrival[root, 2 * group + 1])
        engine.work.reference[group] = required
        engine.work.group_shares[group] = (
            exp((arrival - required) * engine.sweep[0].rate) if required < NEVER / 2 else 0.0
        )
        total += engine.work.group_shares[group]
    for group in range(len(engine.work.reference)):
        engine.work.group_shares[group] /= max(total, 1e-300)


@inline
def lateness_of(engine: Engine, net: int, edge: int) -> float:
    total = 0.0
    for group in range(len(engine.work.reference)):
        total += exp(
            (engine.timing.arrival[net, 2 * group + edge] - engine.work.reference[group]) * engine.sweep[0].rate
        )
    return total


@inline
def weight_of(engine: Engine, pin: int, edge: int) -> float:
    """What turns lateness at a pin into a delay price."""
    total = 0.0
    for group in range(len(engine.work.reference)):
        lead = engine.work.reference[group] - engine.timing.pin_required[pin, 2 * group + edge]
        total += engine.work.group_shares[group] * exp(lead * engine.sweep[0].rate)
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


@kernel
def set_branch(engine: Engine, branch: BranchRow, first: int, end: int) -> None:
    """Sum up a range of `branch_pins`, which must not be empty."""
    rate, origin = engine.sweep[0].rate, engine.timing.nets[engine.netlist.pins[engine.work.branch_pins[first]].net]
    branch.first, branch.end, branch.slew_limit, branch.offset = first, end, np.inf, 0.0
    branch.fanout = branch.wires = branch.anchors = 0
    for place in range(first, end):
        pin = engine.netlist.pins[engine.work.branch_pins[place]]
        branch.fanout += pin.fanout
        branch.wires += pin.wires
        branch.anchors += pin.is_anchor
        branch.slew_limit = min(branch.slew_limit, pin.slew_limit)
    for edge in range(2):
        load = total = slope = slew_price = 0.0
        for place in range(first, end):
            number = engine.work.branch_pins[place]
            pin, timing, weight = (
                engine.netlist.pins[number],
                engine.timing.pins[number],
                weight_of(engine, number, edge),
            )
            change = origin.slew[edge] - engine.timing.nets[pin.net].slew[edge]
            if change:
                weight *= exp(timing.delay_per_slew[edge] * change * rate)
                branch.offset += timing.slew_price[edge] * change
            load, slew_price = load + pin.load[edge], slew_price + timing.slew_price[edge]
            total, slope = total + weight, slope + weight * timing.delay_per_slew[edge]
        branch.load[edge], branch.slew[edge], branch.slew_price[edge] = load, origin.slew[edge], slew_price
        branch.weight[edge], branch.delay_per_slew[edge] = total, slope / total if total else 0.0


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
    slot.old_penalty, slot.base, slot.activity = net_penalty(engine, index), 0.0, net.activity
    for edge in range(2):
        slot.load_change[edge] = slot.cut_price[edge] = 0.0
        slot.lateness[edge] = lateness_of(engine, index, edge)
        slot.price[edge] = delay_price(engine, index, engine.timing.required, index, edge) if net.sinks else 0.0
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
    slot, net = engine.work.slots[slot_of(engine, pin.net)], engine.netlist.nets[pin.net]
    for edge in range(2):
        slot.cut_price[edge] += delay_price(engine, pin.net, engine.timing.pin_required, number, edge)
        slot.slew_price[edge] -= engine.timing.pins[number].slew_price[edge]
        slot.load_change[edge] -= unloads * pin.load[edge]
    slot.fanout -= unloads * pin.fanout
    slot.wires -= unloads * pin.wires
    if slot.net != pin.net:
        return False
    slot.sinks -= 1
    slot.anchors -= pin.is_anchor
    return not slot.sinks and net.kind == GATE and engine.work.marks[pin.net].leaf_stamp != engine.work.state[0].window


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
                pin = engine.netlist.pins[number]
                below = engine.work.slots[slot_of(engine, pin.net)]
                for before in range(2):
                    share = below.lateness[before] * exp(
                        engine.timing.pins[number].delay[2 * edge + before] * engine.sweep[0].rate
                    )
                    below.cut_price[before] += slot.cut_price[edge] * min(share / slot.lateness[edge], 1.0)


@inline
def begin_window(engine: Engine) -> None:
    """Leaves are marked between this and `open_window`."""
    state = engine.work.state[0]
    state.window += 1
    state.slot_count, state.cone_count, state.mffc_cost = MOST_CELLS, 0, 0.0


@kernel
def open_window(engine: Engine) -> None:
    """Cut off the pins of the branches. `cone` lists the gates between leaves and root, each after its inputs."""
    state, old_delay = engine.work.state[0], 0.0
    state.most_fanout = engine.netlist.nets[state.root].most_fanout
    if state.child != NONE:
        state.most_fanout = max(state.most_fanout, engine.netlist.nets[state.child].most_fanout)
    for place in range(engine.work.branches[state.branch_count - 1].end):
        number = engine.work.branch_pins[place]
        slot = engine.work.slots[slot_of(engine, engine.netlist.pins[number].net)]
        for edge in range(2):
            old_delay += slot.lateness[edge] * weight_of(engine, number, edge)
        if _cut_off(engine, number, True):
            _add_to_mffc(engine, engine.netlist.pins[number].net)
    for place in range(state.cone_count - 1, -1, -1):
        gate = engine.work.cone[place]
        if engine.work.marks[gate].mffc_stamp != state.window and state.slot_count < SLOTS - SPARE_SLOTS:
            _pass_cut_back(engine, engine.netlist.nets[gate], engine.work.slots[slot_of(engine, gate)])
    state.old_price, state.base_price = state.mffc_cost + old_delay, 0.0
    for index in range(MOST_CELLS, state.slot_count):
        slot = engine.work.slots[index]
        if engine.work.marks[slot.net].mffc_stamp != state.window:
            for edge in range(2):
                left = slot.price[edge] - slot.cut_price[edge]
                slot.price[edge] = left if left > 1e-5 * slot.price[edge] else 0.0
                slot.slew_price[edge] = max(slot.slew_price[edge], 0.0)
            clear_additions(slot)
            slot.base = load_price(engine, slot, engine.work.signals[index])
            state.base_price += slot.base


@inline
def clear_additions(slot: SlotRow) -> None:
    slot.added_fanout = slot.added_wires = slot.added_anchors = 0
    slot.added_load[0] = slot.added_load[1] = 0.0
    slot.slew_limit = np.inf


@kernel
def load_price(engine: Engine, slot: SlotRow, signal: SignalRow) -> float:
    """What the changes in a slot do to the net's other paths and to its limits. Fills in `signal`."""
    net, timing = engine.netlist.nets[slot.net], engine.timing.nets[slot.net]
    wire = wire_load(engine, slot.wires + slot.added_wires) - wire_load(engine, net.wires)
    total = -slot.old_penalty
    for edge in range(2):
        change = slot.load_change[edge] + slot.added_load[edge] + wire
        lag, slew_change = timing.delay_per_load[edge] * change, timing.slew_per_load[edge] * change
        signal.lateness[edge], signal.lag[edge] = slot.lateness[edge], lag
        signal.slew[edge], signal.load[edge] = max(timing.slew[edge] + slew_change, 0.0), net.load[edge] + change
        total += slot.price[edge] * (exp((lag + slot.delay_per_slew[edge] * slew_change) * engine.sweep[0].rate) - 1.0)
        total += slot.slew_price[edge] * slew_change + engine.library.load_cost * net.activity * change / 2
    load, slew = max(signal.load[0], signal.load[1]), max(signal.slew[0], signal.slew[1])
    slew_limit, fanout = min(net.slew_limit, slot.slew_limit), slot.fanout + slot.added_fanout
    return total + penalty(engine, engine.library.models[net.model], load, net.load_limit, slew, slew_limit, fanout)
