"""Making a candidate's move in every copy of the module."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.activity import estimate_activities, has_dynamic_power
from vlsi_tct.opt.restructure.kernels.changes import afford_changes
from vlsi_tct.opt.restructure.kernels.counting import count_move
from vlsi_tct.opt.restructure.kernels.names import net_of, pass_names_on
from vlsi_tct.opt.restructure.kernels.netlist import (
    connect,
    disconnect,
    has_room,
    has_sibling,
    inputs_of_cell,
    new_gate,
    pins_of,
    release_pins,
    remove_if_unused,
    set_model,
    wire_of,
)
from vlsi_tct.opt.restructure.kernels.placed.estimates import root_place
from vlsi_tct.opt.restructure.kernels.placed.sites import needs_sites, price_of_sites, settle
from vlsi_tct.opt.restructure.kernels.pricing import price_of
from vlsi_tct.opt.restructure.kernels.ternary import keeps_values
from vlsi_tct.opt.restructure.kernels.timing import refresh, require_net
from vlsi_tct.opt.restructure.kernels.window import begin_window, focus, open_window, set_branch
from vlsi_tct.opt.restructure.state.constants import (
    BUFFERING,
    FREE,
    GATE,
    MOST_CELLS,
    MOST_INPUTS,
    NONE,
    PIN_SWAP,
    REMAP,
    RESIZE,
)
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.workspace import CandidateRow


@kernel
def _turn_to_twin(engine: Engine, candidate: CandidateRow) -> None:
    """Make the window and the candidate those of the module's next copy."""
    state, nets = engine.work.state[0], engine.netlist.nets
    state.root = nets[state.root].twin
    state.child = NONE if state.child == NONE else nets[state.child].twin
    for place in range(engine.work.branches[state.branch_count - 1].end):
        owner = nets[engine.netlist.pins[engine.work.branch_pins[place]].owner]
        engine.work.branch_pins[place] += nets[owner.twin].first_pin - owner.first_pin
    for cell in range(candidate.cells):
        for place in inputs_of_cell(engine, candidate, cell):
            if candidate.inputs[place] >= 0:
                candidate.inputs[place] = nets[candidate.inputs[place]].twin
    for number in range(state.branch_count):
        if candidate.outputs[number] >= 0:
            candidate.outputs[number] = nets[candidate.outputs[number]].twin


@kernel
def gain_now(engine: Engine, candidate: CandidateRow) -> float:
    """Open the window again and price a candidate that was found earlier, or in another copy of the module."""
    state, child = engine.work.state[0], engine.work.state[0].child
    refresh(engine, state.root, 1)
    focus(engine, state.root)
    state.child = child
    begin_window(engine)
    for cell in range(candidate.cells):
        for place in inputs_of_cell(engine, candidate, cell):
            if candidate.inputs[place] >= 0:
                engine.work.marks[candidate.inputs[place]].leaf_stamp = state.window
    for number in range(state.branch_count):
        branch = engine.work.branches[number]
        set_branch(engine, branch, branch.first, branch.end)
        if candidate.outputs[number] >= 0:
            engine.work.marks[candidate.outputs[number]].leaf_stamp = state.window
    open_window(engine)
    return state.old_price - price_of(engine, candidate, np.inf)


@inline
def _cell_for_root(engine: Engine, candidate: CandidateRow) -> int:
    """Which of the candidate's cells the root's instance becomes, or NONE if it stays or just goes."""
    state = engine.work.state[0]
    for number in range(state.branch_count):
        if candidate.outputs[number] == state.root:
            return NONE
    for cell in range(candidate.cells):
        for place in inputs_of_cell(engine, candidate, cell):
            if candidate.inputs[place] == state.root:
                return NONE
    if candidate.move == REMAP:
        return ~candidate.outputs[0] if candidate.outputs[0] < 0 else NONE
    return 0 if candidate.cells else NONE


@inline
def _add_cells(engine: Engine, candidate: CandidateRow, in_place: int) -> None:
    root = engine.work.state[0].root
    if has_dynamic_power(engine):
        estimate_activities(engine, candidate)
    for cell in range(candidate.cells):
        index = engine.work.new_nets[cell] = root if cell == in_place else new_gate(engine)
        net, model = engine.netlist.nets[index], engine.library.models[candidate.models[cell]]
        if cell != in_place or candidate.move == REMAP or net.move == NONE:
            net.move = candidate.move
        set_model(engine, index, candidate.models[cell])
        for place in range(model.inputs):
            connect(engine, net.first_pin + place, net_of(engine, candidate.inputs[MOST_INPUTS * cell + place]))
        net.neighbour, net.level = engine.netlist.nets[root].neighbour, 0
        for pin in pins_of(engine, net):
            net.level = max(net.level, engine.netlist.nets[engine.netlist.pins[pin].net].level + 1)
        if has_dynamic_power(engine):
            net.activity, net.duty = engine.work.slots[cell].activity, engine.work.slots[cell].duty
        if engine.placement.is_placed:
            engine.placement.wires[index].scale = root_place(engine).scale


@inline
def _move_pin(engine: Engine, number: int, target: int) -> None:
    """The pins of an adder's two outputs are one, and go where that of the lower net goes."""
    pin = engine.netlist.pins[number]
    owner = engine.netlist.nets[pin.owner]
    if pin.net != target and not (has_sibling(owner) and owner.partner < pin.owner):
        disconnect(engine, number)
        connect(engine, number, target)
        if has_sibling(owner):
            other = number + engine.netlist.nets[owner.partner].first_pin - owner.first_pin
            disconnect(engine, other)
            connect(engine, other, target)


@inline
def _retime(engine: Engine, candidate: CandidateRow, old_inputs: int) -> None:
    state = engine.work.state[0]
    state.search += 1
    for cell in range(candidate.cells):
        if engine.netlist.nets[engine.work.new_nets[cell]].kind != FREE:
            refresh(engine, engine.work.new_nets[cell], 2)
    for cell in range(candidate.cells - 1, -1, -1):
        if engine.netlist.nets[engine.work.new_nets[cell]].kind != FREE:
            require_net(engine, engine.work.new_nets[cell], False)
    count = old_inputs
    for place in range(MOST_INPUTS * candidate.cells + state.branch_count):
        cell = place // MOST_INPUTS
        if cell >= candidate.cells:
            engine.work.touched_nets[count] = candidate.outputs[place - MOST_INPUTS * candidate.cells]
            count += 1
        elif place % MOST_INPUTS < engine.library.models[candidate.models[cell]].inputs:
            engine.work.touched_nets[count] = candidate.inputs[place]
            count += 1
    for place in range(count):
        net = engine.work.touched_nets[place]
        for earlier in range(place):
            net = NONE if engine.work.touched_nets[earlier] == net else net
        if net >= 0 and engine.netlist.nets[net].kind != FREE:
            refresh(engine, net, 0)
            require_net(engine, net, False)
            if wire_of(engine, net) != net:
                require_net(engine, wire_of(engine, net), False)


@kernel
def _apply(engine: Engine, candidate: CandidateRow) -> None:
    state, in_place = engine.work.state[0], _cell_for_root(engine, candidate)
    root, move, old_inputs = engine.netlist.nets[state.root], max(candidate.move, BUFFERING), 0
    if root.kind == GATE:
        for pin in pins_of(engine, root):
            engine.work.touched_nets[old_inputs] = engine.netlist.pins[pin].net
            old_inputs += 1
    if in_place != NONE:
        release_pins(engine, state.root)
        if root.instance != NONE and candidate.move not in (RESIZE, PIN_SWAP):
            engine.netlist.removed_by[root.instance] = move
    _add_cells(engine, candidate, in_place)
    for number in range(state.branch_count):
        for place in range(engine.work.branches[number].first, engine.work.branches[number].end):
            _move_pin(engine, engine.work.branch_pins[place], net_of(engine, candidate.outputs[number]))
    pass_names_on(engine, candidate, in_place)
    if state.child != NONE:
        remove_if_unused(engine, state.child, move)
    remove_if_unused(engine, state.root, move)
    for cell in range(candidate.cells):
        remove_if_unused(engine, engine.work.new_nets[cell], move)
    for place in range(old_inputs):
        remove_if_unused(engine, engine.work.touched_nets[place], move)
    for cell in range(candidate.cells - 1 if engine.placement.is_placed else NONE, NONE, -1):
        if engine.netlist.nets[engine.work.new_nets[cell]].kind != FREE:
            settle(engine, engine.work.new_nets[cell], np.float64(candidate.x[cell]), np.float64(candidate.y[cell]))
    _retime(engine, candidate, old_inputs)


@inline
def _join_twins(engine: Engine, candidate: CandidateRow) -> None:
    """Put the new nets into the rings of those of the copy before."""
    for cell in range(candidate.cells):
        new, earlier = engine.work.new_nets[cell], engine.work.new_nets[MOST_CELLS + cell]
        if new != engine.work.state[0].root:
            engine.netlist.nets[new].twin, engine.netlist.nets[earlier].twin = engine.netlist.nets[earlier].twin, new


@inline
def _gain_on_free_sites(engine: Engine, candidate: CandidateRow, gain: float) -> float:
    """Once its cells are where they find room. Minus infinity if they find none, or if too little is left."""
    state, wished = engine.work.state[0], price_of(engine, candidate, np.inf)
    for_shoves, state.has_sites = price_of_sites(engine, candidate), True
    left, state.has_sites = gain + wished - price_of(engine, candidate, np.inf) - for_shoves, False
    least = min(gain, 0.0) - engine.sweep[0].noise / 2 if candidate.move == REMAP else 0.0
    return left if left > least + engine.search.least_move_gain else -np.inf


@kernel
def commit(engine: Engine, candidate: CandidateRow, gain: float) -> bool:
    """Make a move that gains `gain` in the open window, unless the other copies of the module lose more."""
    state, home, copies = engine.work.state[0], engine.work.state[0].root, 1
    if gain > engine.sweep[0].most_gain or not keeps_values(engine, candidate):
        return False
    if engine.netlist.nets[home].twin != home:
        _turn_to_twin(engine, candidate)
        while state.root != home:
            gain, copies = gain + gain_now(engine, candidate), copies + 1
            _turn_to_twin(engine, candidate)
        if not gain > 0:
            return False
    if not has_room(engine, copies * candidate.cells):
        return False
    in_place = _cell_for_root(engine, candidate)
    if engine.placement.is_placed and needs_sites(engine, candidate, in_place):
        gain = _gain_on_free_sites(engine, candidate, gain)
    if gain == -np.inf or (
        engine.sweep[0].change_price and not afford_changes(engine, candidate, in_place, gain, copies)
    ):
        return False
    for copy in range(copies):
        _apply(engine, candidate)
        if copy:
            _join_twins(engine, candidate)
        for cell in range(candidate.cells):
            engine.work.new_nets[MOST_CELLS + cell] = engine.work.new_nets[cell]
        _turn_to_twin(engine, candidate)
    count_move(engine, gain)
    return True
