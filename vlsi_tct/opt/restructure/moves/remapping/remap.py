"""Remapping: the cone between a root and one of its cuts is built again from the forms of its function."""

from __future__ import annotations

import math

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.counting import count_search, resume_search
from vlsi_tct.opt.restructure.kernels.netlist import is_repeater, pins_of
from vlsi_tct.opt.restructure.kernels.numbers import exp, sort_by_keys, uniform
from vlsi_tct.opt.restructure.kernels.pricing import price_of
from vlsi_tct.opt.restructure.kernels.ternary import (
    compare,
    is_before_root,
    start_values,
    toll_of,
)
from vlsi_tct.opt.restructure.kernels.timing import refresh
from vlsi_tct.opt.restructure.kernels.truth import (
    FALSE,
    ONE,
    TRUE,
    VARIABLES,
    count_bits,
    inverted_if,
    is_binate,
    lowest_bit,
    set_truth,
    simulate,
    support,
)
from vlsi_tct.opt.restructure.kernels.window import begin_window, list_sinks, open_window, set_branches, weight_of
from vlsi_tct.opt.restructure.moves.fanouts import pick_child
from vlsi_tct.opt.restructure.moves.remapping.building import build_function, value_window
from vlsi_tct.opt.restructure.moves.remapping.cuts import best_cut, least_rank, list_cuts
from vlsi_tct.opt.restructure.moves.remapping.forms import make_room
from vlsi_tct.opt.restructure.moves.remapping.resubstitution import (
    choose_divisors,
    complete_function,
    find_wide_cut,
    simulate_wide,
)
from vlsi_tct.opt.restructure.state.constants import GATE, INVERTER, MOST_INPUTS, NONE, REMAP
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.remapping import CutRow
from vlsi_tct.opt.restructure.state.workspace import (
    BEST,
    BEST_OF_ALL,
    REMAP_SEARCH,
    RESUBSTITUTION_SEARCH,
    TRIAL,
    WIDE_CUT,
    CandidateRow,
)

_NEAR_CUTS = 8  # of which resubstitution replaces some leaves


@kernel
def _set_branches(engine: Engine, child: int) -> None:
    """The root's sinks. Those of a `child` inverter on it come first, and then the rest get the inverter."""
    state = engine.work.state[0]
    state.child = child
    split = 0 if child == NONE else list_sinks(engine, child, 0)
    set_branches(engine, split, list_sinks(engine, state.root, split))


@inline
def _child_to_flip(engine: Engine) -> int:
    state, root = engine.work.state[0], engine.netlist.nets[engine.work.state[0].root]
    may_flip = root.sinks > 1 and not is_repeater(root) and engine.library.inverters != NONE
    if may_flip and uniform(state) < engine.remap_search.flip_share:
        return pick_child(engine, INVERTER)
    return NONE


@inline
def _guess_inner_sink(engine: Engine) -> None:
    """From the root's own pins, with noise, so that the sweeps try both fast and small inputs."""
    state, root = engine.work.state[0], engine.netlist.nets[engine.work.state[0].root]
    logarithm = slew = count = 0.0
    for pin in pins_of(engine, root):
        given = engine.timing.nets[engine.netlist.pins[pin].net]
        logarithm += math.log((weight_of(engine, pin, 0) + weight_of(engine, pin, 1)) / 2 + 1e-30)
        slew += (given.slew[0] + given.slew[1]) / 2
        count += 1
    low, high = engine.remap_search.inner_weights[0], engine.remap_search.inner_weights[1]
    engine.remap.state[0].inner_weight = exp(logarithm / count + low + (high - low) * uniform(state))
    engine.remap.state[0].inner_slew = slew / count


@inline
def _simulate_cone(engine: Engine, trial: CandidateRow, inverted: int) -> np.uint64:
    """The function that the first branch needs, with the leaves in the mask `inverted` taken as negative literals."""
    state = engine.work.state[0]
    engine.remap.state[0].simulation += 1
    state.cone_count = 0
    for place in range(trial.leaf_count):
        set_truth(engine, trial.leaves[place], inverted_if(VARIABLES[place], inverted >> place & 1))
    if not simulate(engine, state.root):
        return FALSE
    return inverted_if(engine.remap.marks[state.root].truth, state.child != NONE)


@kernel
def _function_over(engine: Engine, leaves: np.uint64) -> np.uint64:
    """Put the leaves into the trial, in an order and phases that similar functions share. That keeps the forms few."""
    trial = engine.work.candidates[TRIAL]
    trial.leaf_count, trial.move = 0, REMAP
    while leaves:
        trial.leaves[trial.leaf_count] = engine.remap.cut_nets[lowest_bit(leaves)].net
        trial.leaf_count += 1
        leaves &= leaves - ONE
    truth = _simulate_cone(engine, trial, 0)
    used, inverted = support(truth), 0
    for place in range(trial.leaf_count):
        high, low = count_bits(truth & VARIABLES[place]), count_bits(truth & ~VARIABLES[place])
        engine.work.sort_keys[place] = -max(high, low) if used >> place & 1 else 1
        trial.leaves[place] = 2 * trial.leaves[place] + (high < low)
    sort_by_keys(trial.leaves, engine.work.sort_keys, trial.leaf_count)
    for place in range(trial.leaf_count):
        inverted |= (trial.leaves[place] & 1) << place
        trial.leaves[place] >>= 1
        engine.work.marks[trial.leaves[place]].leaf_stamp = engine.work.state[0].window
    return _simulate_cone(engine, trial, inverted)


@kernel
def _search_window(engine: Engine, truth: np.uint64, floor: float, gain: float) -> float:
    """Open the window. If a candidate gains more than `gain` it goes to BEST_OF_ALL. Returns the greater gain."""
    state, best, wide = engine.work.state[0], engine.work.candidates[BEST], engine.work.candidates[WIDE_CUT]
    open_window(engine)
    best.price, best.cells = state.old_price - gain, NONE
    if best.price > state.base_price + floor and truth not in (FALSE, TRUE):
        build_function(engine, truth)
    if best.cells == NONE:
        return gain
    if engine.remap.state[0].is_wide:
        best.leaf_count = wide.leaf_count
        for place in range(wide.leaf_count):
            best.leaves[place] = wide.leaves[place]
    engine.work.candidates[BEST_OF_ALL] = best
    return state.old_price - best.price


@inline
def _try_cut(engine: Engine, cut: CutRow, gain: float, may_be_binate: bool) -> float:
    state = engine.work.state[0]
    begin_window(engine)
    truth = _function_over(engine, cut.leaves)
    if truth in (FALSE, TRUE) or state.cone_count == len(engine.work.cone) or (not may_be_binate and is_binate(truth)):
        return gain
    state.cone_count -= 1  # the root
    return _search_window(engine, truth, 0.0, gain)


@inline
def _try_cuts(engine: Engine, cuts: int, rank: float, gain: float) -> float:
    """The best of those above `rank`."""
    search = engine.remap_search
    for tried in range(search.cuts_tried):
        cut = best_cut(engine, cuts)
        lead, cut.rank = cut.rank - rank - tried * search.rank_per_try, -np.inf
        if lead > 0:
            make_room(engine)
            gain = _try_cut(engine, cut, gain, lead > search.binate_rank)
    return gain


@inline
def _try_divisors(engine: Engine, cut: CutRow, gain: float) -> float:
    """Resubstitute some of a cut's leaves. What comes of it holds over the wide cut, and is checked from there."""
    state, trial, wide = engine.work.state[0], engine.work.candidates[TRIAL], engine.work.candidates[WIDE_CUT]
    begin_window(engine)
    if not choose_divisors(engine, cut, trial) or not value_window(engine):
        return gain
    truth, floor = complete_function(engine, trial)
    if floor == np.inf:
        return gain
    engine.remap.state[0].simulation += 1
    trial.move = REMAP
    for place in range(wide.leaf_count):
        set_truth(engine, wide.leaves[place], FALSE)  # the check takes these as free, so none may be derived
    for place in range(trial.leaf_count):
        set_truth(engine, trial.leaves[place], VARIABLES[place])
        engine.work.marks[trial.leaves[place]].leaf_stamp = state.window
    return _search_window(engine, truth, 0.8 * floor, gain)


@inline
def _is_worth_resubstituting(engine: Engine, cuts: int) -> bool:
    """The wide window is the dearest part of a visit, so it is opened as often as there is something to save."""
    state, search, saving = engine.work.state[0], engine.remap_search, 0.0
    if not search.resubstitutions or is_repeater(engine.netlist.nets[state.root]):
        return False
    for index in range(min(cuts, _NEAR_CUTS)):
        saving = max(saving, engine.remap.cuts[index].saving)
    stake = saving - 1.0 + min(engine.remap.cut_nets[0].price, 1.0)  # one gate is likely to stay
    return uniform(state) < search.least_wide_share + stake / search.wide_stake


@inline
def _resubstitute(engine: Engine, cuts: int, gain: float) -> float:
    state, wide = engine.work.state[0], engine.work.candidates[WIDE_CUT]
    find_wide_cut(engine, wide)
    if not simulate_wide(engine, wide) or engine.remap.state[0].divisor_count <= wide.leaf_count + 1:
        return gain
    for number in range(engine.remap_search.resubstitutions):
        make_room(engine)
        index = int(uniform(state) * min(cuts, _NEAR_CUTS)) if number % 2 else 0
        gain = _try_divisors(engine, engine.remap.cuts[index], gain)
    return gain


@kernel
def find_remap(engine: Engine, least: float) -> int:
    """Leave the best remap of the root, a GATE, in BEST_OF_ALL. Returns the kind of search that found it.

    That is NONE if no remap gains more than `least`. This writes only to the workspaces.
    """
    count_search(engine, REMAP_SEARCH)
    begin_window(engine)
    cuts, gain = list_cuts(engine), least
    is_wide, rank = _is_worth_resubstituting(engine, cuts), least_rank(engine)
    if not is_wide and best_cut(engine, cuts).rank <= rank:
        return NONE
    _set_branches(engine, _child_to_flip(engine))
    _guess_inner_sink(engine)
    if is_wide:
        count_search(engine, RESUBSTITUTION_SEARCH)
        engine.remap.state[0].is_wide = True
        gain = _resubstitute(engine, cuts, gain)
        resume_search(engine, REMAP_SEARCH)
    engine.remap.state[0].is_wide, by_resubstitution = False, gain
    gain = _try_cuts(engine, cuts, rank, gain)
    return REMAP_SEARCH if gain > by_resubstitution else RESUBSTITUTION_SEARCH if gain > least else NONE


@inline
def _keep_inputs(engine: Engine, candidate: CandidateRow) -> None:
    """Keep the nets that a candidate uses out of the MFFC, and bring their times up to date."""
    marks, window = engine.work.marks, engine.work.state[0].window
    if candidate.outputs[0] >= 0:
        marks[candidate.outputs[0]].leaf_stamp = window
        refresh(engine, candidate.outputs[0], 1)
    for cell in range(candidate.cells):
        for place in range(engine.library.models[candidate.models[cell]].inputs):
            net = candidate.inputs[MOST_INPUTS * cell + place]
            if net >= 0:
                marks[net].leaf_stamp = window
                refresh(engine, net, 1)


@kernel
def reprice_remap(engine: Engine, candidate: CandidateRow, child: int, search: int) -> float:
    """Open the root's window for a remap that `search` found before other moves were made. Returns what it gains now.

    That is minus infinity if it no longer fits.
    """
    state, nets = engine.work.state[0], engine.netlist.nets
    if nets[state.root].kind != GATE:
        return -np.inf
    if child != NONE:
        if nets[child].kind != GATE or nets[child].above != 2 * state.root + INVERTER:
            return -np.inf
        refresh(engine, child, 0)
    _set_branches(engine, child)
    if child != NONE and state.branch_count == 1:
        return -np.inf
    start_values(engine, candidate)
    toll = toll_of(engine, compare(engine, candidate, state.branch_count))
    if toll == np.inf or not is_before_root(engine, candidate.outputs[0]):
        return -np.inf
    begin_window(engine)
    if search == REMAP_SEARCH:
        _simulate_cone(engine, candidate, 0)
        state.cone_count -= 1  # the root
    _keep_inputs(engine, candidate)
    open_window(engine)
    return state.old_price - price_of(engine, candidate, np.inf) - toll
