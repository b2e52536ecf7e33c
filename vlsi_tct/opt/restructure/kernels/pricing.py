"""The one evaluator that prices the candidates of every kind of move."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Records
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.arrays import (
    GRID,
    MOST_INPUTS,
    NONE,
    BranchRow,
    CandidateRow,
    Engine,
    ModelRow,
    SignalRow,
)
from vlsi_tct.opt.restructure.kernels.netlist import wire_load, wire_of
from vlsi_tct.opt.restructure.kernels.numbers import exp
from vlsi_tct.opt.restructure.kernels.timing import interpolate, locate, penalty
from vlsi_tct.opt.restructure.kernels.window import SLOTS, SPARE_SLOTS, clear_additions, gate_cost, load_price, slot_of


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
    if total >= bound or engine.state[0].slot_count > SLOTS - SPARE_SLOTS // 2:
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
