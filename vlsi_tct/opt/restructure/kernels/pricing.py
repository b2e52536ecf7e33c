"""The one evaluator that prices the candidates of every kind of move."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Records
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.activity import estimate_activities, has_dynamic_power, price_of_other_activity
from vlsi_tct.opt.restructure.kernels.hold import shortfall_price
from vlsi_tct.opt.restructure.kernels.netlist import wire_load
from vlsi_tct.opt.restructure.kernels.numbers import exp
from vlsi_tct.opt.restructure.kernels.placed.estimates import (
    estimate_wires,
    nearest_on_branch,
    place_near_inputs,
    point_near_root,
    root_place,
    slot_at,
)
from vlsi_tct.opt.restructure.kernels.timing import breaks_limit, interpolate, locate, penalty, worst_slew
from vlsi_tct.opt.restructure.kernels.window import SPARE_SLOTS, clear_additions, gate_cost, load_price, slot_of
from vlsi_tct.opt.restructure.state.constants import GRID, MOST_INPUTS, NEVER, NONE, REMAP, SLOTS
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.library import ModelRow
from vlsi_tct.opt.restructure.state.workspace import BranchRow, CandidateRow, SignalRow

_PLANNED_WIRE = 0.6  # of the way from a net to the root: a new cell will lie between them
_SAME_LOAD = 1e-3  # a share that estimates of the same wire may differ by


@inline
def _price_after(engine: Engine, branch: BranchRow, signal: SignalRow, delay: float) -> float:
    total = branch.offset
    for edge in range(2):
        change = signal.slew[edge] - branch.slew[edge]
        lag = signal.lag[edge] + branch.delay_per_slew[edge] * change + delay
        total += signal.lateness[edge] * branch.weight[edge] * exp(lag * engine.sweep[0].rate)
        total += branch.slew_price[edge] * change
    return total


@inline
def branch_price(engine: Engine, branch: BranchRow, signal: SignalRow) -> float:
    """If `signal` drove it through the wires that it has now."""
    return _price_after(engine, branch, signal, 0.0)


@kernel
def time_cell(engine: Engine, model: ModelRow, signals: Records[SignalRow], out: SignalRow) -> None:
    """Time a cell whose load is in `out`, and whose inputs are the rows of `signals` listed in `cell_inputs`."""
    rate = engine.sweep[0].rate
    rise_at, fall_at = (
        locate(model.loads, model.load_scales, out.load[0]),
        locate(model.loads, model.load_scales, out.load[1]),
    )
    for edge in range(2):
        out.lateness[edge] = out.lag[edge] = out.slew[edge] = out.delay_per_load[edge] = out.slew_per_load[edge] = 0.0
    out.earliest = NEVER
    for place in range(model.inputs):
        signal, pin = signals[engine.work.cell_inputs[place]], engine.library.model_pins[model.first_pin + place]
        for before in range(2):
            i, u = locate(model.slews, model.slew_scales, signal.slew[before])
            for edge in range(2):
                table = pin.tables[2 * edge + before]
                if table != NONE:
                    j, v = fall_at if edge else rise_at
                    delay, _, per_load = interpolate(engine, table + 2 * (i * GRID + j), u, v)
                    delay += signal.lag[before]
                    lateness = signal.lateness[before] * exp(delay * rate)
                    out.earliest = min(out.earliest, signal.earliest + engine.timing.early_scale * delay)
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
        if engine.work.used_slots[place] == index:
            return index, used
    clear_additions(engine, index)
    engine.work.used_slots[used] = index
    return index, used + 1


@inline
def _spread_loads(engine: Engine, candidate: CandidateRow) -> int:
    """Add the candidate's pins and the branches to their slots. Returns how many are of old nets, or NONE to refuse."""
    used = 0
    for cell in range(candidate.cells):
        clear_additions(engine, cell)
        model = engine.library.models[candidate.models[cell]]
        for place in range(model.inputs):
            index, used = _slot_for(engine, candidate.inputs[MOST_INPUTS * cell + place], used)
            slot, pin = engine.work.slots[index], engine.library.model_pins[model.first_pin + place]
            slot.added_fanout += pin.fanout
            slot.added_wires += 1
            slot.added_load[0] += pin.load[0]
            slot.added_load[1] += pin.load[1]
            slot.slew_limit = min(slot.slew_limit, pin.slew_limit)
    for number in range(engine.work.state[0].branch_count):
        branch, output = engine.work.branches[number], candidate.outputs[number]
        if branch.anchors and output >= 0 and engine.netlist.nets[output].is_named:
            return NONE
        index, used = _slot_for(engine, output, used)
        slot = engine.work.slots[index]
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
    work, state, models, crowded = engine.work, engine.work.state[0], engine.library.models, 0
    root = engine.netlist.nets[state.root]
    for cell in range(candidate.cells):
        slot, model = work.slots[cell], models[candidate.models[cell]]
        if slot.added_fanout > min(engine.library.max_fanout, model.most_fanout):
            crowded += 1
            is_weaker = slot.added_fanout > root.fanout or model.most_fanout < models[root.model].most_fanout
            if slot.added_fanout > state.most_fanout or (slot.added_fanout > model.most_fanout and is_weaker):
                return False
        if slot.added_anchors > 1:
            return False
    for place in range(used):
        slot = work.slots[work.used_slots[place]]
        fanout, net = slot.fanout + slot.added_fanout, engine.netlist.nets[slot.net]
        if fanout > min(net.most_fanout, max(net.fanout, models[net.model].most_fanout)):
            return False
        if slot.anchors + slot.added_anchors > 1 or work.marks[slot.net].mffc_stamp == state.window:
            return False
    if crowded and work.marks[state.root].mffc_stamp != state.window:
        slot = work.slots[slot_of(engine, state.root)]
        return crowded == 1 and slot.net == state.root and slot.fanout + slot.added_fanout <= engine.library.max_fanout
    return crowded <= 1


@inline
def _grows_violation(engine: Engine, index: int) -> bool:
    """Whether an old net that breaks a limit of slew or load would get more load."""
    slot = engine.work.slots[index]
    grows = engine.work.signals[index].load[0] > (1.0 + _SAME_LOAD) * engine.netlist.nets[slot.net].load[0]
    return slot.old_penalty > 0 and grows and breaks_limit(engine, slot.net)


@inline
def _behind_wire(engine: Engine, row: int, cell: int, place: int) -> int:
    """The row of `signals` for an input of a cell, given that of its net."""
    if not engine.placement.is_placed:
        return row
    signals, delay = engine.work.signals, engine.wire_work.input_delays[MOST_INPUTS * cell + place]
    signals[SLOTS + place] = signals[row]
    signals[SLOTS + place].lag[0] += delay
    signals[SLOTS + place].lag[1] += delay
    return SLOTS + place


@inline
def _own_price(engine: Engine, candidate: CandidateRow, cell: int) -> float:
    """Time one of the candidate's cells. Returns its penalty, and what its wire and its activity cost."""
    work, placement, model = engine.work, engine.placement, engine.library.models[candidate.models[cell]]
    slot, signal = work.slots[cell], work.signals[cell]
    for place in range(model.inputs):
        row = slot_at(engine, candidate.inputs[MOST_INPUTS * cell + place])
        work.cell_inputs[place] = _behind_wire(engine, row, cell, place)
    fixed, total, wire_slew = model.output_load + wire_load(engine, slot.added_wires), 0.0, 0.0
    if placement.is_placed:
        wire = engine.wire_work.slots[cell]
        fixed += placement.capacitance * wire.scale * wire.added_length
        total, wire_slew = placement.wire_cost * wire.added_length, placement.slew_per_delay * wire.longest_delay
    signal.load[0], signal.load[1] = slot.added_load[0] + fixed, slot.added_load[1] + fixed
    time_cell(engine, model, work.signals, signal)
    load, slew = max(signal.load[0], signal.load[1]), worst_slew(signal.slew, wire_slew)
    slew_limit = min(model.slew_limit, slot.slew_limit)
    total += penalty(engine, model, load, model.load_limit, slew, slew_limit, slot.added_fanout)
    if has_dynamic_power(engine):
        total += gate_cost(engine, model, slot.activity, (signal.load[0] + signal.load[1]) / 2)
    return total


@inline
def _price_of_branches(engine: Engine, candidate: CandidateRow) -> float:
    total = for_hold = 0.0
    for number in range(engine.work.state[0].branch_count):
        branch, signal = engine.work.branches[number], engine.work.signals[slot_at(engine, candidate.outputs[number])]
        wire = engine.wire_work.branches[number]
        total += _price_after(engine, branch, signal, wire.delay - wire.old_delay)
        if engine.library.follows_activity:
            total += price_of_other_activity(engine, branch, candidate.outputs[number])
        lag = min(signal.lag[0], signal.lag[1]) + wire.delay - wire.old_delay
        earliest = signal.earliest + engine.timing.early_scale * lag
        for_hold = max(for_hold, shortfall_price(engine, branch.hold_required, earliest))
    return total + for_hold


@inline
def cost_of(engine: Engine, candidate: CandidateRow) -> float:
    """The part of a candidate's price that needs no timing."""
    total = engine.work.state[0].base_price
    for cell in range(candidate.cells):
        total += engine.library.models[candidate.models[cell]].cost
    return total


@kernel
def price_of(engine: Engine, candidate: CandidateRow, bound: float) -> float:
    """To set beside the window's `old_price`. Infinite if the candidate is not legal, or plainly not below `bound`."""
    work, state, total = engine.work, engine.work.state[0], cost_of(engine, candidate)
    if (
        total >= bound
        or state.slot_count > SLOTS - SPARE_SLOTS // 2
        or (candidate.move == REMAP and not state.may_remap)
    ):
        return np.inf
    used = _spread_loads(engine, candidate)
    if used == NONE or not _keeps_fanouts(engine, candidate, used):
        return np.inf
    if engine.placement.is_placed:
        if candidate.move == REMAP and not state.has_sites:
            place_near_inputs(engine, candidate)
        estimate_wires(engine, candidate)
    for place in range(used):
        index = work.used_slots[place]
        total += load_price(engine, index, work.signals[index]) - work.slots[index].base
        if _grows_violation(engine, index):
            return np.inf
    total -= engine.placement.wire_cost * state.base_length
    if total + engine.placement.wire_cost * _new_length(engine, candidate) >= bound + 0.05:
        return np.inf
    if has_dynamic_power(engine):
        estimate_activities(engine, candidate)
    for cell in range(candidate.cells):
        total += _own_price(engine, candidate, cell)
    total += _price_of_branches(engine, candidate)
    return total if total == total else np.inf


@inline
def _new_length(engine: Engine, candidate: CandidateRow) -> float:
    total = 0.0
    for cell in range(candidate.cells):
        total += engine.wire_work.slots[cell].added_length
    return total


@inline
def price_another_sink(engine: Engine, net: int, signal: SignalRow) -> tuple[float, float]:
    """What a typical input near the root would cost on an old net: in any case, and for each pF. Fills in `signal`."""
    index, unit_load, for_wire = slot_of(engine, net), engine.library.unit_load, 0.0
    slot = engine.work.slots[index]
    clear_additions(engine, index)
    slot.added_fanout = slot.added_wires = 1
    slot.added_load[0] = slot.added_load[1] = unit_load - engine.library.wire_loads[1]
    if engine.placement.is_placed:
        (x, y), root = point_near_root(engine, index), root_place(engine)
        length = engine.wire_work.slots[index].added_length = _PLANNED_WIRE * (abs(root.x - x) + abs(root.y - y))
        for_wire = engine.placement.wire_cost * length
    for_load = max(load_price(engine, index, signal) - slot.base - for_wire, 0.0) / unit_load
    timing = engine.timing.nets[slot.net]
    for edge in range(2):
        signal.load[edge], signal.delay_per_load[edge] = unit_load, timing.delay_per_load[edge]
        signal.slew_per_load[edge] = timing.slew_per_load[edge]
    return for_wire / 2 if slot.fanout < engine.netlist.nets[slot.net].most_fanout else np.inf, for_load


@inline
def branch_wire_load(engine: Engine, branch: BranchRow, more_sinks: int) -> float:
    """Of the wire from where the root is to a branch, and to `more_sinks` beside the root."""
    if not engine.placement.is_placed:
        return wire_load(engine, branch.wires + more_sinks)
    root = root_place(engine)
    length = nearest_on_branch(engine, branch.number, np.float64(root.x), np.float64(root.y))[0]
    return engine.placement.capacitance * root.scale * (length + engine.wire_work.branches[branch.number].length)
