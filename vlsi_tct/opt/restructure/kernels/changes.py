"""Counting the instances that moves touch, where each must be worth it or there may be only so many."""

from __future__ import annotations

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.copies import mark_dirty
from vlsi_tct.opt.restructure.kernels.names import main_branch
from vlsi_tct.opt.restructure.state.constants import MOST_CELLS, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.workspace import CandidateRow


@inline
def _touch(engine: Engine, index: int, marks: bool) -> int:
    net = engine.netlist.nets[index]
    mark_dirty(engine, index)
    is_new, net.is_changed = not net.is_changed, net.is_changed or marks
    return int(is_new)


@kernel
def _touch_all(engine: Engine, candidate: CandidateRow, in_place: int, marks: bool) -> int:
    """How many instances a move touches that no earlier one has: new cells, the MFFC, and sinks that change wires."""
    work, state = engine.work, engine.work.state[0]
    count = candidate.cells - (in_place != NONE)
    for index in range(MOST_CELLS, state.slot_count):
        if work.marks[work.slots[index].net].mffc_stamp == state.window:
            count += _touch(engine, work.slots[index].net, marks)
    for number in range(state.branch_count):
        keeps_name = candidate.outputs[number] == state.root or (in_place != NONE and number == main_branch(engine))
        for place in range(work.branches[number].first, work.branches[number].end):
            pin = engine.netlist.pins[work.branch_pins[place]]
            if not keeps_name or pin.net != state.root:
                count += _touch(engine, pin.owner, marks)
    return count


@inline
def _cost_saved(engine: Engine, candidate: CandidateRow) -> float:
    work, models, total = engine.work, engine.library.models, 0.0
    for index in range(MOST_CELLS, work.state[0].slot_count):
        if work.marks[work.slots[index].net].mffc_stamp == work.state[0].window:
            total += models[engine.netlist.nets[work.slots[index].net].model].cost
    for cell in range(candidate.cells):
        total -= models[candidate.models[cell]].cost
    return total


@inline
def can_afford(engine: Engine, changes: int, gain: float, cost_saved: float) -> bool:
    sweep = engine.sweep[0]
    gain -= 0.0 if sweep.recovers else max(cost_saved, 0.0)
    return gain > sweep.change_price * changes and engine.netlist.counts[0].changes + changes <= sweep.most_changes


@kernel
def afford_changes(engine: Engine, candidate: CandidateRow, in_place: int, gain: float, copies: int) -> bool:
    """Whether the move of the open window is worth the instances that it touches. If so, they count from now on."""
    changes = copies * _touch_all(engine, candidate, in_place, False)
    if not can_afford(engine, changes, gain, copies * _cost_saved(engine, candidate)):
        return False
    engine.netlist.counts[0].changes += copies * _touch_all(engine, candidate, in_place, True)
    return True
