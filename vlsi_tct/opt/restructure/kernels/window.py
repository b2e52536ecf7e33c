"""Opening a window: which gates die with it, and what that does to the nets that stay."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.arrays import (
    GATE,
    MOST_CELLS,
    MOST_INPUTS,
    NEVER,
    NONE,
    BranchRow,
    Engine,
    ModelRow,
    NetRow,
    SignalRow,
    SlotRow,
)
from vlsi_tct.opt.restructure.kernels.netlist import has_sibling, pins_of, wire_load, wire_of
from vlsi_tct.opt.restructure.kernels.numbers import exp, soft_max
from vlsi_tct.opt.restructure.kernels.timing import delay_price, net_penalty, penalty

SLOTS = 512
SPARE_SLOTS = 2 * MOST_CELLS * MOST_INPUTS  # left for candidates, however many gates could die
_NEGLIGIBLE = 1e-3  # a delay price


@kernel
def focus(engine: Engine, root: int) -> None:
    """Measure lateness from the required times of `root`."""
    state, total = engine.state[0], 0.0
    state.root, state.child = root, NONE
    for group in range(len(engine.reference)):
        required = -soft_max(-engine.required[root, 2 * group], -engine.required[root, 2 * group + 1], state)
        arrival = max(engine.arrival[root, 2 * group], engine.arrival[root, 2 * group + 1])
        engine.reference[group] = required
        engine.group_shares[group] = exp((arrival - required) * state.rate) if required < NEVER / 2 else 0.0
        total += engine.group_shares[group]
    for group in range(len(engine.reference)):
        engine.group_shares[group] /= max(total, 1e-300)


@inline
def lateness_of(engine: Engine, net: int, edge: int) -> float:
    total = 0.0
    for group in range(len(engine.reference)):
        total += exp((engine.arrival[net, 2 * group + edge] - engine.reference[group]) * engine.state[0].rate)
    return total


@inline
def weight_of(engine: Engine, pin: int, edge: int) -> float:
    """What turns lateness at a pin into a delay price."""
    total = 0.0
    for group in range(len(engine.reference)):
        lead = engine.reference[group] - engine.pin_required[pin, 2 * group + edge]
        total += engine.group_shares[group] * exp(lead * engine.state[0].rate)
    return total


@kernel
def list_sinks(engine: Engine, net: int, count: int) -> int:
    """Append the sinks of `net` that can move, but for the window's child, to the first `count` of `branch_pins`."""
    number = engine.nets[net].first_sink
    while number != NONE:
        pin = engine.pins[number]
        if not pin.is_pinned and pin.owner != engine.state[0].child:
            engine.branch_pins[count] = number
            count += 1
        number = pin.next
    return count


@kernel
def set_branch(engine: Engine, branch: BranchRow, first: int, end: int) -> None:
    """Sum up a range of `branch_pins`, which must not be empty."""
    rate, origin = engine.state[0].rate, engine.nets[engine.pins[engine.branch_pins[first]].net]
    branch.first, branch.end, branch.slew_limit, branch.offset = first, end, np.inf, 0.0
    branch.fanout = branch.wires = branch.anchors = 0
    for place in range(first, end):
        pin = engine.pins[engine.branch_pins[place]]
        branch.fanout += pin.fanout
        branch.wires += pin.wires
        branch.anchors += pin.is_anchor
        branch.slew_limit = min(branch.slew_limit, pin.slew_limit)
    for edge in range(2):
        load = total = slope = slew_price = 0.0
        for place in range(first, end):
            pin = engine.pins[engine.branch_pins[place]]
            weight = weight_of(engine, engine.branch_pins[place], edge)
            change = origin.slew[edge] - engine.nets[pin.net].slew[edge]
            if change:
                weight *= exp(pin.delay_per_slew[edge] * change * rate)
                branch.offset += pin.slew_price[edge] * change
            load, slew_price = load + pin.load[edge], slew_price + pin.slew_price[edge]
            total, slope = total + weight, slope + weight * pin.delay_per_slew[edge]
        branch.load[edge], branch.slew[edge], branch.slew_price[edge] = load, origin.slew[edge], slew_price
        branch.weight[edge], branch.delay_per_slew[edge] = total, slope / total if total else 0.0


@inline
def set_branches(engine: Engine, split: int, count: int) -> None:
    """One branch for the listed pins before `split` and one for the rest, unless that is empty."""
    engine.state[0].branch_count = 2 if 0 < split < count else 1
    set_branch(engine, engine.branches[0], 0, split if split else count)
    if 0 < split < count:
        set_branch(engine, engine.branches[1], split, count)


@kernel
def _new_slot(engine: Engine, index: int) -> None:
    state, net = engine.state[0], engine.nets[index]
    net.slot_in, net.slot = state.window, state.slot_count
    state.slot_count += 1
    slot = engine.slots[net.slot]
    slot.net, slot.sinks, slot.fanout, slot.wires, slot.anchors = index, net.sinks, net.fanout, net.wires, net.anchors
    slot.old_penalty, slot.base, slot.activity = net_penalty(engine, net), 0.0, net.activity
    for edge in range(2):
        slot.load_change[edge] = slot.cut_price[edge] = 0.0
        slot.lateness[edge] = lateness_of(engine, index, edge)
        slot.price[edge] = delay_price(engine, index, engine.required, index, edge) if net.sinks else 0.0
        slot.delay_per_slew[edge], slot.slew_price[edge] = net.delay_per_slew[edge], net.slew_price[edge]


@inline
def slot_of(engine: Engine, net: int) -> int:
    net = wire_of(engine, net)
    if engine.nets[net].slot_in != engine.state[0].window:
        _new_slot(engine, net)
    return engine.nets[net].slot


@inline
def gate_cost(engine: Engine, model: ModelRow, activity: float, load: float) -> float:
    """What depends on the activity of a gate's net. The model's own cost is for an activity of 1."""
    return model.energy * (activity - 1.0) + engine.state[0].load_cost * activity * load


@kernel
def _cut_off(engine: Engine, number: int, unloads: bool) -> bool:
    """Take a pin out of its net's slot. Returns whether that leaves a gate to die."""
    pin = engine.pins[number]
    slot, net = engine.slots[slot_of(engine, pin.net)], engine.nets[pin.net]
    for edge in range(2):
        slot.cut_price[edge] += delay_price(engine, pin.net, engine.pin_required, number, edge)
        slot.slew_price[edge] -= pin.slew_price[edge]
        slot.load_change[edge] -= unloads * pin.load[edge]
    slot.fanout -= unloads * pin.fanout
    slot.wires -= unloads * pin.wires
    if slot.net != pin.net:
        return False
    slot.sinks -= 1
    slot.anchors -= pin.is_anchor
    return not slot.sinks and net.kind == GATE and net.leaf_in != engine.state[0].window


@kernel
def _let_die(engine: Engine, index: int) -> None:
    """Count a gate that has lost its sinks as gone, with those that only it used."""
    state = engine.state[0]
    engine.stack[0], depth = index, 1
    while depth and state.slot_count < SLOTS - SPARE_SLOTS:
        depth -= 1
        net = engine.nets[engine.stack[depth]]
        model = engine.models[net.model]
        net.dies_in = state.window
        state.dying_cost += model.cost + net_penalty(engine, net)
        state.dying_cost += gate_cost(engine, model, net.activity, (net.load[0] + net.load[1]) / 2)
        for number in pins_of(engine, net):
            if _cut_off(engine, number, not has_sibling(net)):
                engine.stack[depth] = engine.pins[number].net
                depth += 1


@inline
def _pass_cut_back(engine: Engine, net: NetRow, slot: SlotRow) -> None:
    """A gate of the cone stays for its other sinks, but the root's paths no longer pass it or its inputs."""
    for edge in range(2):
        if slot.cut_price[edge] > _NEGLIGIBLE:
            for number in pins_of(engine, net):
                pin = engine.pins[number]
                below = engine.slots[slot_of(engine, pin.net)]
                for before in range(2):
                    share = below.lateness[before] * exp(pin.delay[2 * edge + before] * engine.state[0].rate)
                    below.cut_price[before] += slot.cut_price[edge] * min(share / slot.lateness[edge], 1.0)


@inline
def begin_window(engine: Engine) -> None:
    """Leaves are marked between this and `open_window`."""
    state = engine.state[0]
    state.window += 1
    state.slot_count, state.cone_count, state.dying_cost = MOST_CELLS, 0, 0.0


@kernel
def open_window(engine: Engine) -> None:
    """Cut off the pins of the branches. `cone` lists the gates between leaves and root, each after its inputs."""
    state, old_delay = engine.state[0], 0.0
    state.most_fanout = engine.nets[state.root].most_fanout
    if state.child != NONE:
        state.most_fanout = max(state.most_fanout, engine.nets[state.child].most_fanout)
    for place in range(engine.branches[state.branch_count - 1].end):
        number = engine.branch_pins[place]
        slot = engine.slots[slot_of(engine, engine.pins[number].net)]
        for edge in range(2):
            old_delay += slot.lateness[edge] * weight_of(engine, number, edge)
        if _cut_off(engine, number, True):
            _let_die(engine, engine.pins[number].net)
    for place in range(state.cone_count - 1, -1, -1):
        net = engine.nets[engine.cone[place]]
        if net.dies_in != state.window and state.slot_count < SLOTS - SPARE_SLOTS:
            _pass_cut_back(engine, net, engine.slots[slot_of(engine, engine.cone[place])])
    state.old_price, state.base_price = state.dying_cost + old_delay, 0.0
    for index in range(MOST_CELLS, state.slot_count):
        slot = engine.slots[index]
        if engine.nets[slot.net].dies_in != state.window:
            for edge in range(2):
                left = slot.price[edge] - slot.cut_price[edge]
                slot.price[edge] = left if left > 1e-5 * slot.price[edge] else 0.0
                slot.slew_price[edge] = max(slot.slew_price[edge], 0.0)
            clear_additions(slot)
            slot.base = load_price(engine, slot, engine.signals[index])
            state.base_price += slot.base


@inline
def clear_additions(slot: SlotRow) -> None:
    slot.added_fanout = slot.added_wires = slot.added_anchors = 0
    slot.added_load[0] = slot.added_load[1] = 0.0
    slot.slew_limit = np.inf


@kernel
def load_price(engine: Engine, slot: SlotRow, signal: SignalRow) -> float:
    """What the changes in a slot do to the net's other paths and to its limits. Fills in `signal`."""
    state, net = engine.state[0], engine.nets[slot.net]
    wire = wire_load(engine, slot.wires + slot.added_wires) - wire_load(engine, net.wires)
    total = -slot.old_penalty
    for edge in range(2):
        change = slot.load_change[edge] + slot.added_load[edge] + wire
        lag, slew_change = net.delay_per_load[edge] * change, net.slew_per_load[edge] * change
        signal.lateness[edge], signal.lag[edge] = slot.lateness[edge], lag
        signal.slew[edge], signal.load[edge] = max(net.slew[edge] + slew_change, 0.0), net.load[edge] + change
        total += slot.price[edge] * (exp((lag + slot.delay_per_slew[edge] * slew_change) * state.rate) - 1.0)
        total += slot.slew_price[edge] * slew_change + state.load_cost * net.activity * change / 2
    load, slew = max(signal.load[0], signal.load[1]), max(signal.slew[0], signal.slew[1])
    slew_limit, fanout = min(net.slew_limit, slot.slew_limit), slot.fanout + slot.added_fanout
    return total + penalty(engine.models[net.model], load, net.load_limit, slew, slew_limit, fanout)
