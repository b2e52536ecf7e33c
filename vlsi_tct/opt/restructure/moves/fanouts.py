"""Moves that regroup a net's sinks: behind a buffer, a pair of inverters or a clone, or back onto the net itself."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.commit import BUFFERING, CLONE, commit
from vlsi_tct.opt.restructure.kernels.netlist import is_repeater, pins_of
from vlsi_tct.opt.restructure.kernels.numbers import sort_by_keys, uniform
from vlsi_tct.opt.restructure.kernels.pricing import cost_of, price_of
from vlsi_tct.opt.restructure.kernels.timing import net_penalty, net_price, refresh
from vlsi_tct.opt.restructure.kernels.window import (
    begin_window,
    lateness_of,
    list_sinks,
    open_window,
    set_branches,
    weight_of,
)
from vlsi_tct.opt.restructure.moves.gates import add_cell, add_copy, add_leaf, family_of, keep_if_best, resize
from vlsi_tct.opt.restructure.state.constants import BUFFER, GATE, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.netlist import NetRow
from vlsi_tct.opt.restructure.state.workspace import BEST, TRIAL, BranchRow, CandidateRow

_MERGED, _BUFFERED, _CLONED, _INVERTED_TWICE, _COMPLEMENTED = range(5)  # the shapes that can drive the branches
_FEW_SINKS = 5  # up to which every split is tried


@inline
def is_sizable(engine: Engine, net: NetRow) -> bool:
    return net.kind == GATE and engine.library.models[net.model].family != NONE


@kernel
def pick_child(engine: Engine, polarity: int) -> int:
    """One of the buffers or inverters on the root, at random; or NONE."""
    state, child, seen = engine.work.state[0], NONE, 0
    number = engine.netlist.nets[state.root].first_sink
    while number != NONE:
        owner = engine.netlist.nets[engine.netlist.pins[number].owner]
        if is_repeater(owner) and owner.above & 1 == polarity and owner.sinks:
            seen += 1
            child = engine.netlist.pins[number].owner if uniform(state) * seen < 1 else child
        number = engine.netlist.pins[number].next
    return child


@kernel
def _sort_sinks(engine: Engine, count: int) -> None:
    """The sinks with the highest delay price for their load come first."""
    root = engine.work.state[0].root
    rise, fall = lateness_of(engine, root, 0), lateness_of(engine, root, 1)
    for place in range(count):
        number = engine.work.branch_pins[place]
        price = rise * weight_of(engine, number, 0) + fall * weight_of(engine, number, 1)
        engine.work.sort_keys[place] = -price / (engine.netlist.pins[number].load[0] + 0.1 * engine.library.unit_load)
    sort_by_keys(engine.work.branch_pins, engine.work.sort_keys, count)


@inline
def _split_point(engine: Engine, count: int, number: int) -> int:
    """How many sinks stay in front, in the split that is tried as `number`. NONE when there are no more."""
    state = engine.work.state[0]
    if count <= _FEW_SINKS + 1:
        return number if number < count else NONE
    if number < 3:
        return number
    if number == 3:
        return count // 2 if count <= 2 * engine.library.max_fanout else engine.library.max_fanout - 1
    if number == 4:
        return min(3 + int(count * 0.3 * uniform(state)), count - 1)
    if number == 5:
        behind = min(max(int(count * 0.45 * uniform(state)), 1), engine.library.max_fanout)
        return count - (behind if count <= engine.library.max_fanout else engine.library.max_fanout)
    return NONE


@kernel
def _fitting(engine: Engine, family: int, branch: BranchRow) -> int:
    """The cheapest repeater that drives a branch at about four times its own input."""
    first, end = engine.library.families[family].first, engine.library.families[family].end
    wanted = engine.library.models[first].drive * min(6 * engine.library.unit_load / max(branch.load[0], 1e-9), 1.0)
    best = first
    for model in range(first, end):
        is_stronger = engine.library.models[model].drive < 0.7 * engine.library.models[best].drive
        is_as_cheap = engine.library.models[model].cost <= 1.01 * engine.library.models[best].cost
        if is_stronger and (is_as_cheap or engine.library.models[best].drive > 2 * wanted):
            best = model
    return best


@inline
def _can_take(engine: Engine, shape: int, split: int, count: int) -> bool:
    root = engine.netlist.nets[engine.work.state[0].root]
    if shape == _MERGED or split == count:
        return shape == _MERGED and split == count
    if shape == _BUFFERED:
        return engine.library.buffers != NONE
    if shape == _INVERTED_TWICE:
        return engine.library.inverters != NONE and (count > 2 or engine.library.buffers == NONE)
    if not is_sizable(engine, root):
        return False
    if shape == _CLONED:
        return split > 0 and engine.library.models[root.model].allowed
    return engine.library.inverters != NONE and family_of(engine, root.model).complement != NONE


@inline
def _build(engine: Engine, trial: CandidateRow, shape: int) -> None:
    state, root = engine.work.state[0], engine.netlist.nets[engine.work.state[0].root]
    last = state.branch_count - 1
    trial.cells, trial.move = 0, BUFFERING
    if shape == _COMPLEMENTED:
        inverse = add_copy(engine, trial, engine.library.families[family_of(engine, root.model).complement].first)
        for number in range(state.branch_count):
            trial.outputs[number] = add_cell(
                trial, _fitting(engine, engine.library.inverters, engine.work.branches[number]), inverse
            )
        return
    front = trial.outputs[0] = add_copy(engine, trial, root.model) if is_sizable(engine, root) else state.root
    if shape == _BUFFERED:
        reuses = state.child != NONE and engine.library.models[engine.netlist.nets[state.child].model].allowed
        model = (
            engine.netlist.nets[state.child].model
            if reuses
            else _fitting(engine, engine.library.buffers, engine.work.branches[last])
        )
        trial.outputs[last] = add_cell(trial, model, front)
    elif shape == _CLONED:
        trial.outputs[1], trial.move = add_copy(engine, trial, root.model), BUFFERING if is_repeater(root) else CLONE
    elif shape == _INVERTED_TWICE:
        inverse = add_cell(trial, engine.library.families[engine.library.inverters].first, front)
        trial.outputs[last] = add_cell(
            trial, _fitting(engine, engine.library.inverters, engine.work.branches[last]), inverse
        )


@kernel
def _try_shape(engine: Engine, shape: int) -> bool:
    """Whether it is the best so far. Sizes are tried only if they might make it so."""
    trial, bound = engine.work.candidates[TRIAL], engine.work.candidates[BEST].price
    _build(engine, trial, shape)
    floor = engine.work.state[0].base_price
    for cell in range(trial.cells):
        floor += min(family_of(engine, trial.models[cell]).cost, engine.library.models[trial.models[cell]].cost)
    if floor >= bound:
        return False
    trial.price = price_of(engine, trial, np.inf)
    hope = floor + 0.25 * (trial.price - cost_of(engine, trial))
    if trial.price == np.inf or (trial.price > bound and hope > bound and shape != _MERGED):
        return False
    for cell in range(trial.cells - 1, -1, -1):
        resize(engine, trial, cell, bound + 2.0)
    return keep_if_best(engine)


@inline
def _is_worth_splitting(engine: Engine, root: NetRow) -> bool:
    """Whether there is a delay price, a penalty or a large driver for a buffer to save."""
    model = engine.library.models[root.model]
    is_large = is_sizable(engine, root) and model.cost > 1.3 * family_of(engine, root.model).cost
    is_buffer = root.kind == GATE and model.polarity == BUFFER
    return (
        is_large
        or is_buffer
        or net_price(engine, engine.work.state[0].root) + net_penalty(engine, engine.work.state[0].root) > 0.5
    )


@inline
def _open(engine: Engine, split: int, count: int) -> None:
    state, trial = engine.work.state[0], engine.work.candidates[TRIAL]
    set_branches(engine, split, count)
    begin_window(engine)
    trial.leaf_count = 0
    if is_sizable(engine, engine.netlist.nets[state.root]):
        for pin in pins_of(engine, engine.netlist.nets[state.root]):
            add_leaf(engine, trial, engine.netlist.pins[pin].net)
    else:
        add_leaf(engine, trial, state.root)
    open_window(engine)


@kernel
def find_regrouping(engine: Engine, child: int) -> float:
    """The gain of the best split of the root's sinks, which is left in BEST; or else zero.

    The sinks of a `child` buffer are among them, unless that is NONE.
    """
    state, best = engine.work.state[0], engine.work.candidates[BEST]
    if child == NONE and not _is_worth_splitting(engine, engine.netlist.nets[state.root]):
        return 0.0
    state.child = child
    count = list_sinks(engine, state.root, 0)
    if child != NONE:
        refresh(engine, child, 0)
        count = list_sinks(engine, child, count)
    if not count:
        return 0.0
    _sort_sinks(engine, count)
    _open(engine, 0, count)
    best.price, best_split = state.old_price - engine.search.least_gain, NONE
    number, split = 0, count if child != NONE else 0
    while split != NONE:
        set_branches(engine, split, count)
        for shape in range(_COMPLEMENTED + 1):
            if _can_take(engine, shape, split, count) and _try_shape(engine, shape):
                best_split = split
        number += split != count
        split = _split_point(engine, count, number)
    if best_split == NONE:
        return 0.0
    set_branches(engine, best_split, count)
    return state.old_price - best.price


@kernel
def peel(engine: Engine, most: int) -> None:
    """Put the least urgent sinks of a very large net behind buffers, a full fanout each, for as long as that pays.

    The sinks are sorted once for each level of the tree, where `find_regrouping` would sort them for each buffer.
    """
    state, root = engine.work.state[0], engine.work.state[0].root
    state.child = NONE
    count = list_sinks(engine, root, 0)
    _sort_sinks(engine, count)
    for place in range(count):
        engine.work.waiting_pins[place] = engine.work.branch_pins[place]
    while count > most:
        size = fanout = 0
        while (
            count
            and fanout + engine.netlist.pins[engine.work.waiting_pins[count - 1]].fanout <= engine.library.max_fanout
        ):
            count -= 1
            number = engine.work.waiting_pins[count]
            if engine.netlist.pins[number].net == root:
                engine.work.branch_pins[size] = number
                size, fanout = size + 1, fanout + engine.netlist.pins[number].fanout
        if size < 2:
            count -= 1
        elif not _buffer_listed(engine, size):
            return


@inline
def _buffer_listed(engine: Engine, count: int) -> bool:
    state, trial = engine.work.state[0], engine.work.candidates[TRIAL]
    set_branches(engine, 0, count)
    begin_window(engine)
    trial.cells, trial.leaf_count, trial.move = 0, 0, BUFFERING
    add_leaf(engine, trial, state.root)
    open_window(engine)
    if engine.library.buffers != NONE:
        trial.outputs[0] = add_cell(
            trial, _fitting(engine, engine.library.buffers, engine.work.branches[0]), state.root
        )
    elif engine.library.inverters != NONE:
        inverse = add_cell(trial, engine.library.families[engine.library.inverters].first, state.root)
        trial.outputs[0] = add_cell(trial, _fitting(engine, engine.library.inverters, engine.work.branches[0]), inverse)
    else:
        return False
    trial.price = price_of(engine, trial, np.inf)
    resize(engine, trial, trial.cells - 1, np.inf)
    return trial.price < state.old_price and commit(engine, trial, state.old_price - trial.price)
