"""How often the output of a new cell switches, by the Boolean differences of its function."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.netlist import wire_of
from vlsi_tct.opt.restructure.state.constants import MOST_INPUTS, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.library import ModelRow
from vlsi_tct.opt.restructure.state.workspace import CandidateRow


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
        if model.polarity == NONE and (slot.has_root_function or not engine.library.propagates_activity):
            slot.activity = nets[wire_of(engine, work.state[0].root)].activity
