"""Moves that regroup a net's sinks: behind a buffer, a pair of inverters or a clone, or back onto the net itself."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.arrays import BUFFER, GATE, NONE, BranchRow, CandidateRow, Engine, NetRow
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
from vlsi_tct.opt.restructure.moves.gates import (
    BEST,
    TRIAL,
    add_cell,
    add_copy,
    add_leaf,
    family_of,
    keep_if_best,
    resize,
)
from vlsi_tct.opt.restructure.tuning import SEARCH

_MERGED, _BUFFERED, _CLONED, _INVERTED_TWICE, _COMPLEMENTED = range(5)  # the shapes that can drive the branches
_FEW_SINKS = 5  # up to which every split is tried


@inline
def is_sizable(engine: Engine, net: NetRow) -> bool:
    return net.kind == GATE and engine.models[net.model].family != NONE


@kernel
def pick_child(engine: Engine, polarity: int) -> int:
    """One of the buffers or inverters on the root, at random; or NONE."""
    state, child, seen = engine.state[0], NONE, 0
    number = engine.nets[state.root].first_sink
    while number != NONE:
        owner = engine.nets[engine.pins[number].owner]
        if is_repeater(owner) and owner.above & 1 == polarity and owner.sinks:
            seen += 1
            child = engine.pins[number].owner if uniform(state) * seen < 1 else child
        number = engine.pins[number].next
    return child


@kernel
def _sort_sinks(engine: Engine, count: int) -> None:
    """The sinks with the highest delay price for their load come first."""
    root = engine.state[0].root
    rise, fall = lateness_of(engine, root, 0), lateness_of(engine, root, 1)
    for place in range(count):
        number = engine.branch_pins[place]
        price = rise * weight_of(engine, number, 0) + fall * weight_of(engine, number, 1)
        engine.sort_keys[place] = -price / (engine.pins[number].load[0] + 0.1 * engine.state[0].unit_load)
    sort_by_keys(engine.branch_pins, engine.sort_keys, count)


@inline
def _split_point(engine: Engine, count: int, number: int) -> int:
    """How many sinks stay in front, in the split that is tried as `number`. NONE when there are no more."""
    state = engine.state[0]
    if count <= _FEW_SINKS + 1:
        return number if number < count else NONE
    if number < 3:
        return number
    if number == 3:
        return count // 2 if count <= 2 * state.max_fanout else state.max_fanout - 1
    if number == 4:
        return min(3 + int(count * 0.3 * uniform(state)), count - 1)
    if number == 5:
        behind = min(max(int(count * 0.45 * uniform(state)), 1), state.max_fanout)
        return count - (behind if count <= state.max_fanout else state.max_fanout)
    return NONE


@kernel
def _fitting(engine: Engine, family: int, branch: BranchRow) -> int:
    """The cheapest repeater that drives a branch at about four times its own input."""
    first, end = engine.families[family].first, engine.families[family].end
    wanted = engine.models[first].drive * min(6 * engine.state[0].unit_load / max(branch.load[0], 1e-9), 1.0)
    best = first
    for model in range(first, end):
        is_stronger = engine.models[model].drive < 0.7 * engine.models[best].drive
        is_as_cheap = engine.models[model].cost <= 1.01 * engine.models[best].cost
        if is_stronger and (is_as_cheap or engine.models[best].drive > 2 * wanted):
            best = model
    return best


@inline
def _can_take(engine: Engine, shape: int, split: int, count: int) -> bool:
    state, root = engine.state[0], engine.nets[engine.state[0].root]
    if shape == _MERGED or split == count:
        return shape == _MERGED and split == count
    if shape == _BUFFERED:
        return state.buffers != NONE
    if shape == _INVERTED_TWICE:
        return state.inverters != NONE and (count > 2 or state.buffers == NONE)
    if not is_sizable(engine, root):
        return False
    if shape == _CLONED:
        return split > 0 and engine.models[root.model].allowed
    return state.inverters != NONE and family_of(engine, root.model).complement != NONE


@inline
def _build(engine: Engine, trial: CandidateRow, shape: int) -> None:
    state, root = engine.state[0], engine.nets[engine.state[0].root]
    last = state.branch_count - 1
    trial.cells, trial.move = 0, BUFFERING
    if shape == _COMPLEMENTED:
        inverse = add_copy(engine, trial, engine.families[family_of(engine, root.model).complement].first)
        for number in range(state.branch_count):
            trial.outputs[number] = add_cell(trial, _fitting(engine, state.inverters, engine.branches[number]), inverse)
        return
    front = trial.outputs[0] = add_copy(engine, trial, root.model) if is_sizable(engine, root) else state.root
    if shape == _BUFFERED:
        reuses = state.child != NONE and engine.models[engine.nets[state.child].model].allowed
        model = engine.nets[state.child].model if reuses else _fitting(engine, state.buffers, engine.branches[last])
        trial.outputs[last] = add_cell(trial, model, front)
    elif shape == _CLONED:
        trial.outputs[1], trial.move = add_copy(engine, trial, root.model), BUFFERING if is_repeater(root) else CLONE
    elif shape == _INVERTED_TWICE:
        inverse = add_cell(trial, engine.families[state.inverters].first, front)
        trial.outputs[last] = add_cell(trial, _fitting(engine, state.inverters, engine.branches[last]), inverse)


@kernel
def _try_shape(engine: Engine, shape: int) -> bool:
    """Whether it is the best so far. Sizes are tried only if they might make it so."""
    trial, bound = engine.candidates[TRIAL], engine.candidates[BEST].price
    _build(engine, trial, shape)
    floor = engine.state[0].base_price
    for cell in range(trial.cells):
        floor += min(family_of(engine, trial.models[cell]).cost, engine.models[trial.models[cell]].cost)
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
    model = engine.models[root.model]
    is_large = is_sizable(engine, root) and model.cost > 1.3 * family_of(engine, root.model).cost
    is_buffer = root.kind == GATE and model.polarity == BUFFER
    return is_large or is_buffer or net_price(engine, engine.state[0].root) + net_penalty(engine, root) > 0.5


@inline
def _open(engine: Engine, split: int, count: int) -> None:
    state, trial = engine.state[0], engine.candidates[TRIAL]
    set_branches(engine, split, count)
    begin_window(engine)
    trial.leaf_count = 0
    if is_sizable(engine, engine.nets[state.root]):
        for pin in pins_of(engine, engine.nets[state.root]):
            add_leaf(engine, trial, engine.pins[pin].net)
    else:
        add_leaf(engine, trial, state.root)
    open_window(engine)


@kernel
def regroup(engine: Engine, child: int) -> bool:
    """Split the sinks of the root, with those of a `child` buffer unless that is NONE. Returns whether it did."""
    state, best = engine.state[0], engine.candidates[BEST]
    if child == NONE and not _is_worth_splitting(engine, engine.nets[state.root]):
        return False
    state.child = child
    count = list_sinks(engine, state.root, 0)
    if child != NONE:
        refresh(engine, child, 0)
        count = list_sinks(engine, child, count)
    if not count:
        return False
    _sort_sinks(engine, count)
    _open(engine, 0, count)
    best.price, best_split = state.old_price - SEARCH.least_gain, NONE
    number, split = 0, count if child != NONE else 0
    while split != NONE:
        set_branches(engine, split, count)
        for shape in range(_COMPLEMENTED + 1):
            if _can_take(engine, shape, split, count) and _try_shape(engine, shape):
                best_split = split
        number += split != count
        split = _split_point(engine, count, number)
    if best_split == NONE:
        return False
    set_branches(engine, best_split, count)
    return commit(engine, best, state.old_price - best.price)


@kernel
def peel(engine: Engine, most: int) -> None:
    """Put the least urgent sinks of a very large net behind buffers, a full fanout each, for as long as that pays.

    The sinks are sorted once for each level of the tree, where `regroup` would sort them for each buffer.
    """
    state, root = engine.state[0], engine.state[0].root
    state.child = NONE
    count = list_sinks(engine, root, 0)
    _sort_sinks(engine, count)
    for place in range(count):
        engine.sort_keys[place] = engine.branch_pins[place]
    while count > most:
        size = fanout = 0
        while count and fanout + engine.pins[int(engine.sort_keys[count - 1])].fanout <= state.max_fanout:
            count -= 1
            number = int(engine.sort_keys[count])
            if engine.pins[number].net == root:
                engine.branch_pins[size] = number
                size, fanout = size + 1, fanout + engine.pins[number].fanout
        if size < 2:
            count -= 1
        elif not _buffer_listed(engine, size):
            return


@inline
def _buffer_listed(engine: Engine, count: int) -> bool:
    state, trial = engine.state[0], engine.candidates[TRIAL]
    set_branches(engine, 0, count)
    begin_window(engine)
    trial.cells, trial.leaf_count, trial.move = 0, 0, BUFFERING
    add_leaf(engine, trial, state.root)
    open_window(engine)
    if state.buffers != NONE:
        trial.outputs[0] = add_cell(trial, _fitting(engine, state.buffers, engine.branches[0]), state.root)
    elif state.inverters != NONE:
        inverse = add_cell(trial, engine.families[state.inverters].first, state.root)
        trial.outputs[0] = add_cell(trial, _fitting(engine, state.inverters, engine.branches[0]), inverse)
    else:
        return False
    trial.price = price_of(engine, trial, np.inf)
    resize(engine, trial, trial.cells - 1, np.inf)
    return trial.price < state.old_price and commit(engine, trial, state.old_price - trial.price)
