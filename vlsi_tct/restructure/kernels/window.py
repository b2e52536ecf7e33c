"""Opening a window, and the one evaluator that prices the candidates of every kind of move."""

from __future__ import annotations

import numpy as np

from vlsi_tct.arrays import Records
from vlsi_tct.jit import inline, kernel
from vlsi_tct.restructure.kernels.layout import (
    GATE,
    GRID,
    MOST_CELLS,
    MOST_INPUTS,
    NEVER,
    NONE,
    BranchRow,
    CandidateRow,
    Engine,
    ModelRow,
    NetRow,
    SignalRow,
    SlotRow,
)
from vlsi_tct.restructure.kernels.netlist import has_sibling, pins_of, wire_load, wire_of
from vlsi_tct.restructure.kernels.numbers import exp, soft_max
from vlsi_tct.restructure.kernels.timing import delay_price, interpolate, locate, net_penalty, penalty

SLOTS = 512
_SPARE_SLOTS = 2 * MOST_CELLS * MOST_INPUTS  # left for candidates, however many gates could die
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


@inline
def branch_price(engine: Engine, branch: BranchRow, signal: SignalRow) -> float:
    total = branch.offset
    for edge in range(2):
        change = signal.slew[edge] - branch.slew[edge]
        lag = signal.lag[edge] + branch.delay_per_slew[edge] * change
        total += signal.lateness[edge] * branch.weight[edge] * exp(lag * engine.state[0].rate)
        total += branch.slew_price[edge] * change
    return total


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
    while depth and state.slot_count < SLOTS - _SPARE_SLOTS:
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
        if net.dies_in != state.window and state.slot_count < SLOTS - _SPARE_SLOTS:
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


@kernel
def time_cell(engine: Engine, model: ModelRow, signals: Records[SignalRow], out: SignalRow) -> None:
    """Time a cell whose load is in `out`, and whose inputs are the rows of `signals` listed in `cell_inputs`."""
    rate = engine.state[0].rate
    rise_at, fall_at = (
        locate(model.loads, model.load_scales, out.load[0]),
        locate(model.loads, model.load_scales, out.load[1]),
    )
    for edge in range(2):
        out.lateness[edge] = out.lag[edge] = out.slew[edge] = out.delay_per_load[edge] = out.slew_per_load[edge] = 0.0
    for place in range(model.inputs):
        signal, pin = signals[engine.cell_inputs[place]], engine.model_pins[model.first_pin + place]
        for before in range(2):
            i, u = locate(model.slews, model.slew_scales, signal.slew[before])
            for edge in range(2):
                table = pin.tables[2 * edge + before]
                if table != NONE:
                    j, v = fall_at if edge else rise_at
                    delay, _, per_load = interpolate(engine, table + 2 * (i * GRID + j), u, v)
                    lateness = signal.lateness[before] * exp((delay + signal.lag[before]) * rate)
                    out.lateness[edge] += lateness
                    out.delay_per_load[edge] += lateness * per_load
                    slew, _, per_load = interpolate(engine, table + 2 * (i * GRID + j) + 1, u, v)
                    if slew > out.slew[edge]:
                        out.slew[edge], out.slew_per_load[edge] = slew, per_load
    for edge in range(2):
        scale = model.load_scales[fall_at[0] if edge else rise_at[0]]
        out.delay_per_load[edge] *= scale / max(out.lateness[edge], 1e-300)
        out.slew_per_load[edge] *= scale


@inline
def _slot_for(engine: Engine, source: int, used: int) -> tuple[int, int]:
    """The slot of a candidate's input or output, and the new length of `used_slots`."""
    if source < 0:
        return ~source, used
    index = slot_of(engine, source)
    for place in range(used):
        if engine.used_slots[place] == index:
            return index, used
    clear_additions(engine.slots[index])
    engine.used_slots[used] = index
    return index, used + 1


@inline
def _spread_loads(engine: Engine, candidate: CandidateRow) -> int:
    """Add the candidate's pins and the branches to their slots. Returns how many are of old nets, or NONE to refuse."""
    used = 0
    for cell in range(candidate.cells):
        clear_additions(engine.slots[cell])
        model = engine.models[candidate.models[cell]]
        for place in range(model.inputs):
            index, used = _slot_for(engine, candidate.inputs[MOST_INPUTS * cell + place], used)
            slot, pin = engine.slots[index], engine.model_pins[model.first_pin + place]
            slot.added_fanout += 1
            slot.added_wires += 1
            slot.added_load[0] += pin.load[0]
            slot.added_load[1] += pin.load[1]
            slot.slew_limit = min(slot.slew_limit, pin.slew_limit)
    for number in range(engine.state[0].branch_count):
        branch, output = engine.branches[number], candidate.outputs[number]
        if branch.anchors and output >= 0 and engine.nets[output].is_named:
            return NONE
        index, used = _slot_for(engine, output, used)
        slot = engine.slots[index]
        slot.added_fanout += branch.fanout
        slot.added_wires += branch.wires
        slot.added_anchors += branch.anchors
        slot.added_load[0] += branch.load[0]
        slot.added_load[1] += branch.load[1]
        slot.slew_limit = min(slot.slew_limit, branch.slew_limit)
    return used


@inline
def _keeps_fanouts(engine: Engine, candidate: CandidateRow, used: int) -> bool:
    """Whether no net is too crowded, and none has two names. One new net may take over the root's allowance."""
    state, crowded = engine.state[0], 0
    for cell in range(candidate.cells):
        slot = engine.slots[cell]
        crowded += slot.added_fanout > state.max_fanout
        if slot.added_fanout > state.most_fanout or slot.added_anchors > 1:
            return False
    for place in range(used):
        slot = engine.slots[engine.used_slots[place]]
        fanout, net = slot.fanout + slot.added_fanout, engine.nets[slot.net]
        if fanout > net.most_fanout or slot.anchors + slot.added_anchors > 1 or net.dies_in == state.window:
            return False
    if crowded and engine.nets[state.root].dies_in != state.window:
        slot = engine.slots[slot_of(engine, state.root)]
        return crowded == 1 and slot.net == state.root and slot.fanout + slot.added_fanout <= state.max_fanout
    return crowded <= 1


@inline
def _own_price(engine: Engine, candidate: CandidateRow, cell: int) -> float:
    """Time one of the candidate's cells. Returns its penalty and what its activity costs."""
    slot, signal, model = engine.slots[cell], engine.signals[cell], engine.models[candidate.models[cell]]
    for place in range(model.inputs):
        source = candidate.inputs[MOST_INPUTS * cell + place]
        engine.cell_inputs[place] = ~source if source < 0 else engine.nets[wire_of(engine, source)].slot
    fixed = model.output_load + wire_load(engine, slot.added_wires)
    signal.load[0], signal.load[1] = slot.added_load[0] + fixed, slot.added_load[1] + fixed
    time_cell(engine, model, engine.signals, signal)
    slot.activity = engine.nets[engine.state[0].root].activity
    if model.polarity != NONE:
        slot.activity = engine.slots[engine.cell_inputs[0]].activity
    load, slew = max(signal.load[0], signal.load[1]), max(signal.slew[0], signal.slew[1])
    total = penalty(model, load, model.load_limit, slew, min(model.slew_limit, slot.slew_limit), slot.added_fanout)
    return total + gate_cost(engine, model, slot.activity, (signal.load[0] + signal.load[1]) / 2)


@inline
def cost_of(engine: Engine, candidate: CandidateRow) -> float:
    """The part of a candidate's price that needs no timing."""
    total = engine.state[0].base_price
    for cell in range(candidate.cells):
        total += engine.models[candidate.models[cell]].cost
    return total


@kernel
def price_of(engine: Engine, candidate: CandidateRow, bound: float) -> float:
    """To set beside the window's `old_price`. Infinite if the candidate is not legal, or plainly not below `bound`."""
    total = cost_of(engine, candidate)
    if total >= bound or engine.state[0].slot_count > SLOTS - _SPARE_SLOTS // 2:
        return np.inf
    used = _spread_loads(engine, candidate)
    if used == NONE or not _keeps_fanouts(engine, candidate, used):
        return np.inf
    for place in range(used):
        index = engine.used_slots[place]
        total += load_price(engine, engine.slots[index], engine.signals[index]) - engine.slots[index].base
    if total >= bound + 0.05:
        return np.inf
    for cell in range(candidate.cells):
        total += _own_price(engine, candidate, cell)
    for number in range(engine.state[0].branch_count):
        output = candidate.outputs[number]
        signal = engine.signals[~output if output < 0 else engine.nets[wire_of(engine, output)].slot]
        total += branch_price(engine, engine.branches[number], signal)
    return total if total == total else np.inf
