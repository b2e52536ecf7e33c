"""How often the output of a gate switches, by the Boolean differences of its function, and what that costs behind it.

This is how the power model propagates activities. Where they were measured, a net keeps its own.
"""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.netlist import pins_of, wire_of
from vlsi_tct.opt.restructure.state.constants import ALIAS, FIXED, GATE, MOST_INPUTS, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.library import ModelRow
from vlsi_tct.opt.restructure.state.netlist import NetRow
from vlsi_tct.opt.restructure.state.workspace import BranchRow, CandidateRow


@inline
def has_dynamic_power(engine: Engine) -> bool:
    return engine.library.load_cost > 0


@kernel
def _switching_of(engine: Engine, model: ModelRow) -> tuple[float, float]:
    """The duty and the activity of a cell's output, from `input_duties` and `input_activities`."""
    work, duty, activity = engine.work, 0.0, 0.0
    for row in range(1 << model.inputs):
        value, chance, passed = model.truth >> np.uint64(row) & np.uint64(1), 1.0, 0.0
        for place in range(model.inputs):
            chance *= work.input_duties[place] if row >> place & 1 else 1.0 - work.input_duties[place]
            if model.truth >> np.uint64(row ^ 1 << place) & np.uint64(1) != value:
                passed += work.input_activities[place]
        duty, activity = duty + (chance if value else 0.0), activity + chance * passed
    return duty, activity


@inline
def _most_activity(engine: Engine, index: int) -> float:
    """At which one transition runs into the next."""
    slews = engine.timing.nets[index].slew
    return 2.0 / (engine.library.typical_activity * (slews[0] + slews[1]) + 1e-30)


@inline
def _read_inputs(engine: Engine, net: NetRow) -> None:
    for pin in pins_of(engine, net):
        source, place = engine.netlist.nets[wire_of(engine, engine.netlist.pins[pin].net)], pin - net.first_pin
        engine.work.input_duties[place], engine.work.input_activities[place] = source.duty, source.activity


@kernel
def update_activity(engine: Engine, index: int) -> None:
    net = engine.netlist.nets[index]
    if net.kind == GATE:
        _read_inputs(engine, net)
        net.duty, activity = _switching_of(engine, engine.library.models[net.model])
        net.activity = min(activity, _most_activity(engine, index))


@kernel
def price_activity(engine: Engine, index: int) -> None:
    """What a unit more of activity at each pin of a net would cost, in that net and in all the logic behind it."""
    net, pins, total = engine.netlist.nets[index], engine.timing.pins, 0.0
    number = net.first_sink if net.kind != FIXED else NONE
    while number != NONE:
        total, number = total + pins[number].activity_price, engine.netlist.pins[number].next
    if net.kind == ALIAS:
        pins[net.first_pin].activity_price = total
    elif net.kind == GATE:
        model = engine.library.models[net.model]
        total += model.energy + engine.library.load_cost * (net.load[0] + net.load[1]) / 2
        _read_inputs(engine, net)
        for place in range(model.inputs):
            for other in range(model.inputs):
                engine.work.input_activities[other] = other == place
            is_saturated = net.activity > 0.99 * _most_activity(engine, index)
            pins[net.first_pin + place].activity_price = (
                0.0 if is_saturated else total * _switching_of(engine, model)[1]
            )


@inline
def price_of_other_activity(engine: Engine, branch: BranchRow, source: int) -> float:
    """To the logic behind a branch, if an output of the candidate drives it."""
    nets = engine.netlist.nets
    activity = engine.work.slots[~source].activity if source < 0 else nets[wire_of(engine, source)].activity
    return branch.activity_price * (activity - nets[wire_of(engine, engine.work.state[0].root)].activity)


@inline
def _mark_root_functions(engine: Engine, candidate: CandidateRow) -> None:
    """The cells that drive a branch, directly or through repeaters, switch as the root does."""
    slots = engine.work.slots
    for cell in range(candidate.cells):
        slots[cell].has_root_function = False
    for number in range(engine.work.state[0].branch_count):
        source = candidate.outputs[number]
        while source < 0:
            slots[~source].has_root_function = True
            repeats = engine.library.models[candidate.models[~source]].polarity != NONE
            source = candidate.inputs[MOST_INPUTS * ~source] if repeats else 0


@kernel
def estimate_activities(engine: Engine, candidate: CandidateRow) -> None:
    """Fill in the duty and the activity in the slot of each of a candidate's cells."""
    work, nets = engine.work, engine.netlist.nets
    _mark_root_functions(engine, candidate)
    for cell in range(candidate.cells):
        slot, model = work.slots[cell], engine.library.models[candidate.models[cell]]
        for place in range(model.inputs):
            source = candidate.inputs[MOST_INPUTS * cell + place]
            if source < 0:
                work.input_duties[place], work.input_activities[place] = (
                    work.slots[~source].duty,
                    work.slots[~source].activity,
                )
            else:
                net = nets[wire_of(engine, source)]
                work.input_duties[place], work.input_activities[place] = net.duty, net.activity
        slot.duty, slot.activity = _switching_of(engine, model)
        if engine.library.follows_activity:
            slot.activity = min(slot.activity, _most_activity(engine, wire_of(engine, work.state[0].root)))
        elif model.polarity == NONE and (slot.has_root_function or not engine.library.propagates_activity):
            slot.activity = nets[wire_of(engine, work.state[0].root)].activity
