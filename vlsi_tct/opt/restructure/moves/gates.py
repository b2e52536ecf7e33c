"""Moves of one gate: another size, symmetric pins swapped, a pin on an equivalent net, a buffer gone or inverted.

On a placed design the gate may also go elsewhere.
"""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.netlist import is_repeater, list_equivalents, pins_of, source_of
from vlsi_tct.opt.restructure.kernels.placed.estimates import root_place
from vlsi_tct.opt.restructure.kernels.pricing import price_of
from vlsi_tct.opt.restructure.kernels.timing import refresh
from vlsi_tct.opt.restructure.kernels.window import begin_window, list_sinks, open_window, set_branches
from vlsi_tct.opt.restructure.moves.places import try_other_places
from vlsi_tct.opt.restructure.state.constants import BUFFERING, MOST_INPUTS, NONE, PIN_SWAP, RESIZE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.library import FamilyRow
from vlsi_tct.opt.restructure.state.workspace import BEST, TRIAL, CandidateRow


@inline
def family_of(engine: Engine, model: int) -> FamilyRow:
    return engine.library.families[engine.library.models[model].family]


@inline
def add_cell(candidate: CandidateRow, model: int, source: int) -> int:
    """Append a cell with `source` at its first pin. Returns what stands for its output."""
    candidate.models[candidate.cells], candidate.inputs[MOST_INPUTS * candidate.cells] = model, source
    candidate.cells += 1
    return -candidate.cells


@inline
def add_at_root(engine: Engine, candidate: CandidateRow, model: int, source: int) -> int:
    if engine.placement.is_placed:
        candidate.x[candidate.cells], candidate.y[candidate.cells] = root_place(engine).x, root_place(engine).y
    return add_cell(candidate, model, source)


@inline
def add_copy(engine: Engine, candidate: CandidateRow, model: int) -> int:
    """Append a cell over the root's inputs."""
    root = engine.netlist.nets[engine.work.state[0].root]
    for pin in pins_of(engine, root):
        candidate.inputs[MOST_INPUTS * candidate.cells + pin - root.first_pin] = engine.netlist.pins[pin].net
    return add_at_root(engine, candidate, model, engine.netlist.pins[root.first_pin].net)


@inline
def add_leaf(engine: Engine, candidate: CandidateRow, net: int) -> None:
    """Keep `net` alive in the window, and let the candidate be checked from its source."""
    engine.work.marks[net].leaf_stamp, source = engine.work.state[0].window, source_of(engine, net) >> 1
    for place in range(candidate.leaf_count):
        if candidate.leaves[place] == source:
            return
    candidate.leaves[candidate.leaf_count] = source
    candidate.leaf_count += 1


@inline
def _reorder(candidate: CandidateRow, cell: int, order: np.ndarray) -> None:
    """Exchange inputs in pairs, so that doing it twice changes nothing."""
    for place in range(MOST_INPUTS):
        if order[place] > place:
            one, other = MOST_INPUTS * cell + place, MOST_INPUTS * cell + order[place]
            candidate.inputs[one], candidate.inputs[other] = candidate.inputs[other], candidate.inputs[one]


@kernel
def swap_pins(engine: Engine, candidate: CandidateRow, cell: int, bound: float) -> bool:
    family, has_swapped = family_of(engine, candidate.models[cell]), False
    for swap in range(family.first_swap, family.end_swap):
        _reorder(candidate, cell, engine.library.swaps[swap].order)
        price = price_of(engine, candidate, min(candidate.price, bound))
        if price < candidate.price - engine.search.least_gain:
            candidate.price, has_swapped = price, True
        else:
            _reorder(candidate, cell, engine.library.swaps[swap].order)
    return has_swapped


@kernel
def resize(engine: Engine, candidate: CandidateRow, cell: int, bound: float) -> None:
    first = best = candidate.models[cell]
    family, in_vain = family_of(engine, first), 0
    for model in range(family.first, family.end):
        if model != first:
            candidate.models[cell] = model
            price = price_of(engine, candidate, min(candidate.price, bound))
            if price < candidate.price:
                candidate.price, best, in_vain = price, model, 0
            elif engine.library.models[model].cost > 1.01 * engine.library.models[best].cost:
                in_vain += 1
                if in_vain == engine.search.dearer_sizes:
                    break
    candidate.models[cell] = best


@inline
def _try_equivalents(engine: Engine, best: CandidateRow, place: int) -> None:
    """Feed one pin from each equivalent net of its polarity."""
    count = list_equivalents(engine, best.inputs[place], engine.search.equivalents)
    for index in range(1, count):
        other, kept = engine.work.equivalents[index], best.inputs[place]
        if not other & 1:
            refresh(engine, other >> 1, 0)
            best.inputs[place] = other >> 1
            price = price_of(engine, best, best.price)
            if price < best.price - engine.search.least_gain:
                best.price, best.move = price, BUFFERING
            else:
                best.inputs[place] = kept


@inline
def _try_other_repeaters(engine: Engine, above: int) -> None:
    """Drive a repeater's sinks from each equivalent net: directly, or through a buffer or an inverter."""
    state, trial = engine.work.state[0], engine.work.candidates[TRIAL]
    own = engine.netlist.nets[state.root].model
    for index in range(list_equivalents(engine, above >> 1, engine.search.equivalents)):
        other, inverts = engine.work.equivalents[index] >> 1, (engine.work.equivalents[index] ^ above) & 1
        refresh(engine, other, 0)
        engine.work.candidates[TRIAL] = engine.work.candidates[BEST]
        trial.cells, trial.outputs[0], trial.move = 0, other, BUFFERING
        if not inverts:
            trial.price = price_of(engine, trial, engine.work.candidates[BEST].price)
            keep_if_best(engine)
        family = engine.library.inverters if inverts else engine.library.buffers
        if index and family != NONE:
            is_own = family == engine.library.models[own].family
            trial.outputs[0] = add_at_root(
                engine, trial, own if is_own else engine.library.families[family].first, other
            )
            trial.price = price_of(engine, trial, engine.work.candidates[BEST].price if is_own else np.inf)
            if not is_own:
                resize(engine, trial, 0, engine.work.candidates[BEST].price)
            keep_if_best(engine)


@inline
def keep_if_best(engine: Engine) -> bool:
    is_best = engine.work.candidates[TRIAL].price < engine.work.candidates[BEST].price - engine.search.least_gain
    if is_best:
        engine.work.candidates[BEST] = engine.work.candidates[TRIAL]
    return is_best


@kernel
def find_gate_move(engine: Engine) -> float:
    """The gain of the best such move of the root, a GATE with a family, which is left in BEST; or else zero."""
    state, best = engine.work.state[0], engine.work.candidates[BEST]
    root = engine.netlist.nets[state.root]
    set_branches(engine, 0, list_sinks(engine, state.root, 0))
    begin_window(engine)
    best.cells, best.leaf_count, best.move = 0, 0, RESIZE
    for pin in pins_of(engine, root):
        add_leaf(engine, best, engine.netlist.pins[pin].net)
    open_window(engine)
    best.outputs[0] = add_copy(engine, best, root.model)
    present = best.price = price_of(engine, best, np.inf)
    if present == np.inf:
        return 0.0
    if is_repeater(root) and not root.is_port_buffer:
        _try_other_repeaters(engine, root.above)
    else:
        for place in range(engine.library.models[root.model].inputs):
            _try_equivalents(engine, best, place)
        if swap_pins(engine, best, 0, np.inf):
            best.move = PIN_SWAP
    if best.cells:
        resize(engine, best, 0, np.inf)
        if engine.placement.is_placed:
            try_other_places(engine, best)
    return present - best.price if best.price < present - engine.search.least_gain else 0.0
