"""Remapping: the cone between a root and one of its cuts is built again from the forms of its function."""

from __future__ import annotations

import math

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.counting import count_search, resume_search
from vlsi_tct.opt.restructure.kernels.netlist import has_sibling, is_repeater, pins_of
from vlsi_tct.opt.restructure.kernels.numbers import exp, sort_by_keys, uniform
from vlsi_tct.opt.restructure.kernels.pricing import branch_price, branch_wire_load, cost_of, price_of
from vlsi_tct.opt.restructure.kernels.timing import penalty, refresh
from vlsi_tct.opt.restructure.kernels.truth import (
    FALSE,
    ONE,
    TRUE,
    VARIABLES,
    count_bits,
    inverted_if,
    lowest_bit,
    set_truth,
    simulate,
    support,
)
from vlsi_tct.opt.restructure.kernels.window import begin_window, list_sinks, open_window, set_branches, weight_of
from vlsi_tct.opt.restructure.moves.cuts import list_cuts, take_best_cut
from vlsi_tct.opt.restructure.moves.fanouts import pick_child
from vlsi_tct.opt.restructure.moves.forms import find_forms, function_of, inputs_of, make_room
from vlsi_tct.opt.restructure.moves.gates import add_cell, keep_if_best, resize, swap_pins
from vlsi_tct.opt.restructure.moves.plans import (
    DRAFT,
    FIRST_PLAN,
    RUNNER_UP,
    SIZED,
    TOP,
    copy_plan,
    draft_cell,
    first_equal,
    list_divisors,
    order_inputs,
    plan_function,
    plan_net,
    start_search,
    write_plan,
)
from vlsi_tct.opt.restructure.moves.resubstitution import (
    choose_divisors,
    complete_function,
    find_wide_cut,
    simulate_wide,
)
from vlsi_tct.opt.restructure.state.constants import INVERTER, NONE, REMAP, Inputs
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.remapping import LITERALS, CutRow, FormRow
from vlsi_tct.opt.restructure.state.workspace import (
    BEST,
    BEST_OF_ALL,
    REMAP_SEARCH,
    RESUBSTITUTION_SEARCH,
    TRIAL,
    WIDE_CUT,
    CandidateRow,
)

_FLIP_SHARE = 1 / 3  # of the visits in which a gate may trade places with an inverter on its net


@inline
def _set_branches(engine: Engine) -> None:
    """The root's sinks. Now and then those of an inverter on it come first, and the rest get the inverter."""
    state, root = engine.work.state[0], engine.netlist.nets[engine.work.state[0].root]
    state.child, split = NONE, 0
    if root.sinks > 1 and not is_repeater(root) and engine.library.inverters != NONE and uniform(state) < _FLIP_SHARE:
        state.child = pick_child(engine, INVERTER)
    if state.child != NONE:
        refresh(engine, state.child, 0)
        split = list_sinks(engine, state.child, 0)
    set_branches(engine, split, list_sinks(engine, state.root, split))


@inline
def _guess_inner_sink(engine: Engine) -> None:
    """From the root's own pins, with noise, so that the sweeps try both fast and small inputs."""
    state, root = engine.work.state[0], engine.netlist.nets[engine.work.state[0].root]
    logarithm = slew = count = 0.0
    for pin in pins_of(engine, root):
        logarithm += math.log((weight_of(engine, pin, 0) + weight_of(engine, pin, 1)) / 2 + 1e-30)
        slew += (
            engine.timing.nets[engine.netlist.pins[pin].net].slew[0]
            + engine.timing.nets[engine.netlist.pins[pin].net].slew[1]
        ) / 2
        count += 1
    engine.remap.state[0].inner_weight, engine.remap.state[0].inner_slew = (
        exp(logarithm / count + 3 * uniform(state) - 1.8),
        slew / count,
    )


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


@inline
def _top_score(engine: Engine) -> float:
    plan, signal, branch = engine.remap.plans[DRAFT], engine.remap.plan_signals[DRAFT], engine.work.branches[0]
    model = engine.library.models[plan.model]
    load, slew = max(signal.load[0], signal.load[1]), max(signal.slew[0], signal.slew[1])
    limits = penalty(engine, model, load, model.load_limit, slew, min(model.slew_limit, branch.slew_limit), 0)
    return plan.cost + branch_price(engine, branch, signal) + limits


@kernel
def _try_top(engine: Engine, family_index: int, inputs: Inputs) -> None:
    """Size a family for the first branch, and keep it if it is one of the best two."""
    state, family, draft = engine.work.state[0], engine.library.families[family_index], engine.remap.plan_signals[DRAFT]
    branch, flips, bound = engine.work.branches[0], state.child != NONE, engine.remap.plans[RUNNER_UP].score
    extra = branch_wire_load(engine, branch, int(flips)) + flips * engine.library.unit_load
    order_inputs(engine, family_index, inputs)
    start_search(engine, SIZED, np.inf)
    patience = 3 if family_index == engine.library.inverters else 1
    for model in range(family.first, family.end):
        draft.load[0], draft.load[1] = branch.load[0] + extra, branch.load[1] + extra
        if not patience or not draft_cell(engine, model, inputs, bound):
            break
        plan = engine.remap.plans[DRAFT]
        plan.score = _top_score(engine)
        if plan.score < engine.remap.plans[SIZED].score:
            copy_plan(engine, DRAFT, SIZED)
        else:
            patience -= 1
        if plan.cost + 0.1 * (plan.score - plan.cost) > bound and draft.load[0] < 3 * engine.library.unit_load:
            break
    engine.remap.plans[SIZED].score += engine.sweep[0].noise * uniform(state)
    if engine.remap.plans[SIZED].score < engine.remap.plans[TOP].score:
        copy_plan(engine, TOP, RUNNER_UP)
        copy_plan(engine, SIZED, TOP)
    elif engine.remap.plans[SIZED].score < bound:
        copy_plan(engine, SIZED, RUNNER_UP)


@kernel
def _try_form(engine: Engine, form: FormRow) -> None:
    inputs, cost = engine.remap.plans[3].inputs, engine.library.families[form.family].cost
    for place in range(inputs_of(engine, form.family)):
        inputs[place] = plan_function(engine, form.inputs[place])
        cost += np.inf if inputs[place] == NONE else engine.remap.plans[inputs[place]].cost
        if cost >= engine.remap.plans[RUNNER_UP].score:
            return
    _try_top(engine, form.family, inputs)


@inline
def _floor_here(engine: Engine, form: FormRow) -> float:
    """Inputs that the window computes already are free."""
    floor = form.floor
    for place in range(inputs_of(engine, form.family)):
        function = engine.remap.functions[form.inputs[place]]
        if form.inputs[place] >= LITERALS and first_equal(engine, function.truth) != NONE:
            floor -= function.floor
    return floor


@inline
def _try_forms(engine: Engine, index: int, has_divisors: bool) -> None:
    function, tried = engine.remap.functions[index], 0
    for number in range(function.first_match, function.end_match):
        if engine.remap.forms[number].floor < engine.remap.plans[RUNNER_UP].score:
            _try_form(engine, engine.remap.forms[number])
    if function.first_form == NONE and (engine.remap.state[0].budget > 2.0 or has_divisors):
        find_forms(engine, function)
    for number in range(function.first_form, NONE if function.first_form == NONE else function.end_form):
        form, bound = engine.remap.forms[number], engine.remap.plans[RUNNER_UP].score
        if tried == engine.remap_search.top_forms or (form.floor >= bound and not has_divisors):
            return
        if form.floor < bound or _floor_here(engine, form) < bound:
            _try_form(engine, form)
            tried += 1


@inline
def _try_inverter(engine: Engine, complement: np.uint64) -> None:
    inverters, inputs = engine.library.inverters, engine.remap.plans[3].inputs
    if inverters != NONE:
        index = function_of(engine, complement)
        floor = 0.0 if first_equal(engine, complement) != NONE else engine.remap.functions[index].floor
        if floor + engine.library.families[inverters].cost < engine.remap.plans[RUNNER_UP].score:
            inputs[0] = plan_function(engine, index)
            if inputs[0] != NONE:
                _try_top(engine, inverters, inputs)


@inline
def _is_the_root_again(engine: Engine, trial: CandidateRow) -> bool:
    root = engine.netlist.nets[engine.work.state[0].root]
    if trial.cells != 1 or engine.library.models[trial.models[0]].family != engine.library.models[root.model].family:
        return False
    found = 0
    for pin in pins_of(engine, root):
        for place in range(engine.library.models[root.model].inputs):
            found += trial.inputs[place] == engine.netlist.pins[pin].net
    return found >= engine.library.models[root.model].inputs


@kernel
def _try_plan(engine: Engine, row: int) -> None:
    """Price a plan exactly. If it comes near the best, refine its pin orders and sizes."""
    state, trial, bound = engine.work.state[0], engine.work.candidates[TRIAL], engine.work.candidates[BEST].price
    trial.cells = 0
    trial.outputs[0] = write_plan(engine, row, trial)
    if state.child != NONE:
        trial.outputs[1] = add_cell(trial, engine.library.families[engine.library.inverters].first, trial.outputs[0])
    if _is_the_root_again(engine, trial):
        return
    trial.price = price_of(engine, trial, np.inf)
    if trial.price == np.inf or (trial.price > bound and (trial.price + cost_of(engine, trial)) / 2 > bound):
        return
    if trial.price - cost_of(engine, trial) > 0.02:
        for cell in range(trial.cells - 1, -1, -1):
            swap_pins(engine, trial, cell, bound + 1.0)
            resize(engine, trial, cell, bound + 1.0)
    keep_if_best(engine)


@kernel
def _search(engine: Engine, truth: np.uint64) -> None:
    """Leave the best candidate for the first branch's function in BEST, if it beats the price that is there."""
    state, trial = engine.work.state[0], engine.work.candidates[TRIAL]
    has_divisors = list_divisors(engine, trial)
    engine.remap.state[0].plan_count, engine.remap.state[0].budget = (
        FIRST_PLAN,
        engine.work.candidates[BEST].price - state.base_price,
    )
    if state.child != NONE:
        engine.remap.state[0].budget -= engine.library.families[engine.library.inverters].cost
    bound = (
        engine.remap.state[0].budget + 0.15 * (state.old_price - state.mffc_cost) + 0.02
    )  # refining will gain some of that
    start_search(engine, TOP, bound)
    start_search(engine, RUNNER_UP, bound)
    existing = plan_net(engine, truth)
    if existing != NONE:
        _try_plan(engine, existing)
    index = function_of(engine, truth)
    if index >= LITERALS:
        _try_forms(engine, index, has_divisors)
    _try_inverter(engine, ~truth)
    for row in range(TOP, RUNNER_UP + 1):
        if engine.remap.plans[row].cells != NONE:
            _try_plan(engine, row)


@kernel
def _search_window(engine: Engine, truth: np.uint64, floor: float, gain: float) -> float:
    """Open the window. If a candidate gains more than `gain` it goes to BEST_OF_ALL. Returns the greater gain."""
    state, best = engine.work.state[0], engine.work.candidates[BEST]
    open_window(engine)
    best.price, best.cells = state.old_price - gain, NONE
    if best.price > state.base_price + floor and truth not in (FALSE, TRUE):
        _search(engine, truth)
    if best.cells == NONE:
        return gain
    engine.work.candidates[BEST_OF_ALL] = best
    return state.old_price - best.price


@inline
def _try_cut(engine: Engine, cut: CutRow, gain: float) -> float:
    state = engine.work.state[0]
    begin_window(engine)
    truth = _function_over(engine, cut.leaves)
    if truth in (FALSE, TRUE) or state.cone_count == len(engine.work.cone):
        return gain
    state.cone_count -= 1  # the root
    for place in range(state.cone_count):
        refresh(engine, engine.work.cone[place], 0)
    return _search_window(engine, truth, 0.0, gain)


@inline
def _try_divisors(engine: Engine, cut: CutRow, gain: float) -> float:
    """Resubstitute some of a cut's leaves. What comes of it holds over the wide cut, and is checked from there."""
    state, trial, wide = engine.work.state[0], engine.work.candidates[TRIAL], engine.work.candidates[WIDE_CUT]
    begin_window(engine)
    if not choose_divisors(engine, cut, trial):
        return gain
    truth, floor = complete_function(engine, trial)
    engine.remap.state[0].simulation += 1
    trial.move = REMAP
    for place in range(wide.leaf_count):
        set_truth(engine, wide.leaves[place], FALSE)  # the check takes these as free, so none may be derived
    for place in range(trial.leaf_count):
        set_truth(engine, trial.leaves[place], VARIABLES[place])
        engine.work.marks[trial.leaves[place]].leaf_stamp = state.window
    found, best = _search_window(engine, truth, 0.8 * floor, gain), engine.work.candidates[BEST_OF_ALL]
    if found > gain:
        best.leaf_count = wide.leaf_count
        for place in range(wide.leaf_count):
            best.leaves[place] = wide.leaves[place]
    return found


@inline
def _has_wide_window(engine: Engine) -> bool:
    state = engine.work.state[0]
    if not engine.remap_search.resubstitutions or is_repeater(engine.netlist.nets[state.root]):
        return False
    find_wide_cut(engine, engine.work.candidates[WIDE_CUT])
    wide = engine.work.candidates[WIDE_CUT]
    return simulate_wide(engine, wide) and engine.remap.state[0].divisor_count > wide.leaf_count + 1


@kernel
def find_remap(engine: Engine) -> float:
    """The gain of the best remap of the root, a GATE, which is left in BEST_OF_ALL. It writes only to the workspaces.

    It may lose a random share of the noise. If there is none that good, the gain is minus infinity.
    """
    state = engine.work.state[0]
    count_search(engine, RESUBSTITUTION_SEARCH)
    _set_branches(engine)
    _guess_inner_sink(engine)
    begin_window(engine)
    cuts = list_cuts(engine)
    gain = least = engine.search.least_gain - (
        0.0 if has_sibling(engine.netlist.nets[state.root]) else engine.sweep[0].noise * uniform(state)
    )
    make_room(engine)
    for number in range(engine.remap_search.resubstitutions if _has_wide_window(engine) else 0):
        gain = _try_divisors(engine, engine.remap.cuts[int(uniform(state) * min(cuts, 8)) if number % 2 else 0], gain)
    count_search(engine, REMAP_SEARCH)
    by_resubstitution = gain
    for _ in range(engine.remap_search.cuts_tried):
        index = take_best_cut(engine, cuts)
        if index != NONE:
            make_room(engine)
            gain = _try_cut(engine, engine.remap.cuts[index], gain)
    if least < by_resubstitution == gain:
        resume_search(engine, RESUBSTITUTION_SEARCH)
    return gain if gain > least else -np.inf
