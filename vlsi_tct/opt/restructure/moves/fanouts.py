"""Moves that regroup a net's sinks: behind a buffer, a pair of inverters or a clone, or back onto the net itself."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.commit import commit
from vlsi_tct.opt.restructure.kernels.netlist import is_repeater, pins_of, wire_of
from vlsi_tct.opt.restructure.kernels.numbers import uniform
from vlsi_tct.opt.restructure.kernels.pricing import branch_wire_load, cost_of, price_of
from vlsi_tct.opt.restructure.kernels.timing import net_penalty, net_price, refresh
from vlsi_tct.opt.restructure.kernels.window import begin_window, list_sinks, open_window, set_branches
from vlsi_tct.opt.restructure.moves.gates import add_at_root, add_copy, add_leaf, family_of, keep_if_best, resize
from vlsi_tct.opt.restructure.moves.sink_orders import sort_into_clusters, sort_sinks, wants_repeaters
from vlsi_tct.opt.restructure.state.constants import BUFFER, BUFFERING, CLONE, GATE, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.netlist import NetRow
from vlsi_tct.opt.restructure.state.workspace import BEST, TRIAL, BranchRow, CandidateRow

_MERGED, _BUFFERED, _CLONED, _INVERTED_TWICE, _COMPLEMENTED = range(5)  # the shapes that can drive the branches
_WAYS = (0.0, 0.5, 0.95)  # how far from the root to the centre of its sinks a repeater or a clone may go
_LONG_WAYS = (0.25, 0.4, 0.55)  # likewise, on a wire that is slower than its driver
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
        if is_repeater(owner) and owner.above & 1 == polarity and owner.sinks and not owner.is_port_buffer:
            seen += 1
            child = engine.netlist.pins[number].owner if uniform(state) * seen < 1 else child
        number = engine.netlist.pins[number].next
    return child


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
    load = branch.load[0]
    if engine.placement.is_placed:  # the wire on the way there is shared with the root
        load = (
            branch_wire_load(engine, branch, 0) + branch.load[0] + engine.wire_work.branches[branch.number].load
        ) / 2
    wanted = engine.library.models[first].drive * min(6 * engine.library.unit_load / max(load, 1e-9), 1.0)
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
    if not is_sizable(engine, root) or root.is_port_buffer:
        return False
    if shape == _CLONED:
        return split > 0 and engine.library.models[root.model].allowed
    return engine.library.inverters != NONE and family_of(engine, root.model).complement != NONE


@inline
def _add_repeater(engine: Engine, trial: CandidateRow, family: int, number: int, source: int) -> None:
    """To drive a branch."""
    trial.outputs[number] = add_at_root(engine, trial, _fitting(engine, family, engine.work.branches[number]), source)


@inline
def _add_inverter_pair(engine: Engine, trial: CandidateRow, number: int, source: int) -> None:
    inverters = engine.library.inverters
    inverse = add_at_root(engine, trial, engine.library.families[inverters].first, source)
    _add_repeater(engine, trial, inverters, number, inverse)


@inline
def _lead_to_branch(engine: Engine, trial: CandidateRow, share: float) -> None:
    """Move the last cell a share of the way to the centre of the last branch, which it drives."""
    branch, cell = engine.wire_work.branches[engine.work.state[0].branch_count - 1], trial.cells - 1
    trial.x[cell] += share * (branch.x - trial.x[cell])
    trial.y[cell] += share * (branch.y - trial.y[cell])


@inline
def _build(engine: Engine, trial: CandidateRow, shape: int) -> None:
    state, library, nets = engine.work.state[0], engine.library, engine.netlist.nets
    root, last = nets[state.root], state.branch_count - 1
    trial.cells, trial.move = 0, BUFFERING
    if shape == _COMPLEMENTED:
        inverse = add_copy(engine, trial, library.families[family_of(engine, root.model).complement].first)
        for number in range(state.branch_count):
            _add_repeater(engine, trial, library.inverters, number, inverse)
        return
    front = trial.outputs[0] = add_copy(engine, trial, root.model) if is_sizable(engine, root) else state.root
    if shape == _BUFFERED and state.child != NONE and library.models[nets[state.child].model].allowed:
        trial.outputs[last] = add_at_root(engine, trial, nets[state.child].model, front)
    elif shape == _BUFFERED:
        _add_repeater(engine, trial, library.buffers, last, front)
    elif shape == _CLONED:
        trial.outputs[1], trial.move = add_copy(engine, trial, root.model), BUFFERING if is_repeater(root) else CLONE
    elif shape == _INVERTED_TWICE:
        _add_inverter_pair(engine, trial, last, front)


@kernel
def _try_shape(engine: Engine, shape: int) -> bool:
    """Whether it is the best so far. Sizes are tried only if they might make it so."""
    trial, bound = engine.work.candidates[TRIAL], engine.work.candidates[BEST].price
    _build(engine, trial, shape)
    if engine.placement.is_placed and shape != _MERGED:
        ways = _LONG_WAYS if wants_repeaters(engine) else _WAYS
        _lead_to_branch(engine, trial, ways[int(len(ways) * uniform(engine.work.state[0]))])
    floor = engine.work.state[0].base_price
    for cell in range(trial.cells):
        floor += min(family_of(engine, trial.models[cell]).cost, engine.library.models[trial.models[cell]].cost)
    if floor >= bound:
        return False
    trial.price = price_of(engine, trial, np.inf)
    hope = floor + engine.remap_search.split_hope * (trial.price - cost_of(engine, trial))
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
    index = engine.work.state[0].root
    return is_large or is_buffer or net_price(engine, index) + net_penalty(engine, wire_of(engine, index)) > 0.5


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
    root = engine.netlist.nets[state.root]
    drives_only_a_port = root.is_port_buffer and root.anchors and root.wires == 1
    if drives_only_a_port or (child == NONE and not _is_worth_splitting(engine, root)):
        return 0.0
    state.child = child
    count = list_sinks(engine, state.root, 0)
    if child != NONE:
        refresh(engine, child, 0)
        count = list_sinks(engine, child, count)
    if not count:
        return 0.0
    sort_sinks(engine, count)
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
    pins, waiting, state.child = engine.netlist.pins, engine.work.waiting_pins, NONE
    count = list_sinks(engine, root, 0)
    sort_into_clusters(engine, count)
    for place in range(count):
        waiting[place] = engine.work.branch_pins[place]
    while count > most:
        size, fanout = 0, 0.0
        while count and fanout + pins[waiting[count - 1]].fanout <= engine.library.max_fanout:
            count -= 1
            if pins[waiting[count]].net == root:
                engine.work.branch_pins[size] = waiting[count]
                size, fanout = size + 1, fanout + pins[waiting[count]].fanout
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
        _add_repeater(engine, trial, engine.library.buffers, 0, state.root)
    elif engine.library.inverters != NONE:
        _add_inverter_pair(engine, trial, 0, state.root)
    else:
        return False
    if engine.placement.is_placed:
        _lead_to_branch(engine, trial, 1.0)
    trial.price = price_of(engine, trial, np.inf)
    resize(engine, trial, trial.cells - 1, np.inf)
    return trial.price < state.old_price and commit(engine, trial, state.old_price - trial.price)
