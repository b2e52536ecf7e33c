"""The one evaluator that prices the candidates of every kind of move."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Records
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.netlist import wire_load, wire_of
from vlsi_tct.opt.restructure.kernels.numbers import exp
from vlsi_tct.opt.restructure.kernels.timing import interpolate, locate, penalty
from vlsi_tct.opt.restructure.kernels.window import SPARE_SLOTS, clear_additions, gate_cost, load_price, slot_of
from vlsi_tct.opt.restructure.state.constants import GRID, MOST_INPUTS, NONE, SLOTS
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.library import ModelRow
from vlsi_tct.opt.restructure.state.workspace import BranchRow, CandidateRow, SignalRow


@inline
def branch_price(engine: Engine, branch: BranchRow, signal: SignalRow) -> float:
    total = branch.offset
    for edge in range(2):
        change = signal.slew[edge] - branch.slew[edge]
        lag = signal.lag[edge] + branch.delay_per_slew[edge] * change
        total += signal.lateness[edge] * branch.weight[edge] * exp(lag * engine.sweep[0].rate)
        total += branch.slew_price[edge] * change
    return total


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
    for place in range(model.inputs):
        signal, pin = signals[engine.work.cell_inputs[place]], engine.library.model_pins[model.first_pin + place]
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
        if engine.work.used_slots[place] == index:
            return index, used
    clear_additions(engine.work.slots[index])
    engine.work.used_slots[used] = index
    return index, used + 1


@inline
def _spread_loads(engine: Engine, candidate: CandidateRow) -> int:
    """Add the candidate's pins and the branches to their slots. Returns how many are of old nets, or NONE to refuse."""
    used = 0
    for cell in range(candidate.cells):
        clear_additions(engine.work.slots[cell])
        model = engine.library.models[candidate.models[cell]]
        for place in range(model.inputs):
            index, used = _slot_for(engine, candidate.inputs[MOST_INPUTS * cell + place], used)
            slot, pin = engine.work.slots[index], engine.library.model_pins[model.first_pin + place]
            slot.added_fanout += 1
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
    state, crowded = engine.work.state[0], 0
    for cell in range(candidate.cells):
        slot = engine.work.slots[cell]
        crowded += slot.added_fanout > engine.library.max_fanout
        if slot.added_fanout > state.most_fanout or slot.added_anchors > 1:
            return False
    for place in range(used):
        slot = engine.work.slots[engine.work.used_slots[place]]
        fanout, net = slot.fanout + slot.added_fanout, engine.netlist.nets[slot.net]
        if (
            fanout > net.most_fanout
            or slot.anchors + slot.added_anchors > 1
            or engine.work.marks[slot.net].mffc_stamp == state.window
        ):
            return False
    if crowded and engine.work.marks[state.root].mffc_stamp != state.window:
        slot = engine.work.slots[slot_of(engine, state.root)]
        return crowded == 1 and slot.net == state.root and slot.fanout + slot.added_fanout <= engine.library.max_fanout
    return crowded <= 1


@inline
def _own_price(engine: Engine, candidate: CandidateRow, cell: int) -> float:
    """Time one of the candidate's cells. Returns its penalty and what its activity costs."""
    slot, signal, model = (
        engine.work.slots[cell],
        engine.work.signals[cell],
        engine.library.models[candidate.models[cell]],
    )
    for place in range(model.inputs):
        source = candidate.inputs[MOST_INPUTS * cell + place]
        engine.work.cell_inputs[place] = ~source if source < 0 else engine.work.marks[wire_of(engine, source)].slot
    fixed = model.output_load + wire_load(engine, slot.added_wires)
    signal.load[0], signal.load[1] = slot.added_load[0] + fixed, slot.added_load[1] + fixed
    time_cell(engine, model, engine.work.signals, signal)
    slot.activity = engine.netlist.nets[engine.work.state[0].root].activity
    if model.polarity != NONE:
        slot.activity = engine.work.slots[engine.work.cell_inputs[0]].activity
    load, slew = max(signal.load[0], signal.load[1]), max(signal.slew[0], signal.slew[1])
    total = penalty(
        engine, model, load, model.load_limit, slew, min(model.slew_limit, slot.slew_limit), slot.added_fanout
    )
    return total + gate_cost(engine, model, slot.activity, (signal.load[0] + signal.load[1]) / 2)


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
    total = cost_of(engine, candidate)
    if total >= bound or engine.work.state[0].slot_count > SLOTS - SPARE_SLOTS // 2:
        return np.inf
    used = _spread_loads(engine, candidate)
    if used == NONE or not _keeps_fanouts(engine, candidate, used):
        return np.inf
    for place in range(used):
        index = engine.work.used_slots[place]
        total += (
            load_price(engine, engine.work.slots[index], engine.work.signals[index]) - engine.work.slots[index].base
        )
    if total >= bound + 0.05:
        return np.inf
    for cell in range(candidate.cells):
        total += _own_price(engine, candidate, cell)
    for number in range(engine.work.state[0].branch_count):
        output = candidate.outputs[number]
        signal = engine.work.signals[~output if output < 0 else engine.work.marks[wire_of(engine, output)].slot]
        total += branch_price(engine, engine.work.branches[number], signal)
    return total if total == total else np.inf


@inline
def price_another_sink(engine: Engine, index: int, signal: SignalRow) -> tuple[float, float]:
    """What a typical input near the root would cost on an old net: in any case, and for each pF. Fills in `signal`."""
    slot, unit_load = engine.work.slots[slot_of(engine, index)], engine.library.unit_load
    timing = engine.timing.nets[slot.net]
    clear_additions(slot)
    slot.added_fanout = slot.added_wires = 1
    slot.added_load[0] = slot.added_load[1] = unit_load - engine.library.wire_loads[1]
    for_load = max(load_price(engine, slot, signal) - slot.base, 0.0) / unit_load
    for edge in range(2):
        signal.load[edge] = unit_load
        signal.delay_per_load[edge], signal.slew_per_load[edge] = (
            timing.delay_per_load[edge],
            timing.slew_per_load[edge],
        )
    return 0.0 if slot.fanout < engine.netlist.nets[slot.net].most_fanout else np.inf, for_load


@inline
def branch_wire_load(engine: Engine, branch: BranchRow, more_sinks: int) -> float:
    """Of the wire from where the root is to a branch, and to `more_sinks` beside the root."""
    return wire_load(engine, branch.wires + more_sinks)
