"""Building the function of an open window: a cell at the top, sized for its sinks, over the plans of its inputs."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.numbers import uniform
from vlsi_tct.opt.restructure.kernels.pricing import branch_price, branch_wire_load, cost_of, price_of
from vlsi_tct.opt.restructure.kernels.ternary import (
    BY_PRIMES,
    compare,
    passes,
    simulate_values,
    start_values,
    toll_of,
    value_of,
)
from vlsi_tct.opt.restructure.kernels.timing import penalty
from vlsi_tct.opt.restructure.kernels.truth import FALSE, is_binate
from vlsi_tct.opt.restructure.moves.gates import add_cell, keep_if_best, resize, swap_pins
from vlsi_tct.opt.restructure.moves.remapping.divisors import first_equal, list_divisors
from vlsi_tct.opt.restructure.moves.remapping.drafts import (
    DRAFT,
    FIRST_PLAN,
    RUNNER_UP,
    SIZED,
    TOP,
    copy_plan,
    draft_cell,
    order_inputs,
    plan_net,
    start_search,
)
from vlsi_tct.opt.restructure.moves.remapping.forms import find_forms, function_of, inputs_of
from vlsi_tct.opt.restructure.moves.remapping.plans import plan_function, write_plan
from vlsi_tct.opt.restructure.moves.remapping.same_cone import is_same_cone
from vlsi_tct.opt.restructure.moves.remapping.shortlist import TOP_FORMS, shortlist, top_weight
from vlsi_tct.opt.restructure.state.constants import NONE, Inputs
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.remapping import LITERALS, SHORTLIST, FormRow, FunctionRow
from vlsi_tct.opt.restructure.state.workspace import BEST, TRIAL, WIDE_CUT

_EVEN_BITS = 0x555
_LEAST_BUDGET = 2.0  # for a form of more than one new cell


@kernel
def value_window(engine: Engine) -> bool:
    """Simulate the root and the trial's leaves with 0, 1 and X, once for each window. False if that fails."""
    state, trial = engine.remap.state[0], engine.work.candidates[TRIAL]
    if state.valued_window != engine.work.state[0].window:
        state.valued_window = engine.work.state[0].window
        start_values(engine, engine.work.candidates[WIDE_CUT] if state.is_wide else trial)
    is_decided = simulate_values(engine, engine.work.state[0].root)
    for place in range(trial.leaf_count):
        is_decided &= simulate_values(engine, trial.leaves[place])
    return is_decided


@kernel
def _toll_of_plan(engine: Engine, row: int) -> float:
    """Write a plan into the trial, and check it for the first branch. A second one only gets an inverter more."""
    trial = engine.work.candidates[TRIAL]
    trial.cells = 0
    trial.outputs[0] = write_plan(engine, row, trial)
    if not value_window(engine):
        return np.inf
    verdict = compare(engine, trial, 1)
    return toll_of(engine, verdict) if passes(engine, verdict) else np.inf


@kernel
def _known_without(engine: Engine) -> int:
    """Bit `2 * variable + value` is set if the first branch ever has that value while that variable is unknown."""
    state, trial, rails, found = engine.work.state[0], engine.work.candidates[TRIAL], engine.remap.rails, 0
    if not value_window(engine):
        return found
    root = value_of(engine, state.root).rails[BY_PRIMES] ^ (state.child != NONE)
    ones, zeros = rails[root], rails[root ^ 1]
    for place in range(trial.leaf_count):
        leaf = value_of(engine, trial.leaves[place]).rails[BY_PRIMES]
        high, low, any_one, any_zero = rails[leaf], rails[leaf ^ 1], FALSE, FALSE
        for word in range(engine.remap.state[0].rail_words):
            unknown = ~(high[word] | low[word])
            any_one, any_zero = any_one | (unknown & ones[word]), any_zero | (unknown & zeros[word])
        found |= (2 * (any_one != FALSE) + (any_zero != FALSE)) << 2 * place
    return found


@inline
def _top_score(engine: Engine) -> float:
    plan, signal, branch = engine.remap.plans[DRAFT], engine.remap.plan_signals[DRAFT], engine.work.branches[0]
    model = engine.library.models[plan.model]
    load, slew = max(signal.load[0], signal.load[1]), max(signal.slew[0], signal.slew[1])
    limits = penalty(engine, model, load, model.load_limit, slew, min(model.slew_limit, branch.slew_limit), 0)
    return plan.cost + branch_price(engine, branch, signal) + limits


@kernel
def _try_top(engine: Engine, family_index: int, inputs: Inputs) -> None:
    """Size a family for the first branch, and keep it if it is one of the best two that lose no known value."""
    plans = engine.remap.plans
    state, family, draft = engine.work.state[0], engine.library.families[family_index], engine.remap.plan_signals[DRAFT]
    branch, flips, bound = engine.work.branches[0], state.child != NONE, plans[RUNNER_UP].score
    extra = branch_wire_load(engine, branch, int(flips)) + flips * engine.library.unit_load
    order_inputs(engine, family_index, inputs)
    start_search(engine, SIZED, np.inf)
    patience = 3 if family_index == engine.library.inverters else 1
    for model in range(family.first, family.end):
        draft.load[0], draft.load[1] = branch.load[0] + extra, branch.load[1] + extra
        if not patience or not draft_cell(engine, model, inputs, bound):
            break
        plan = plans[DRAFT]
        plan.score = _top_score(engine)
        if plan.score < plans[SIZED].score:
            copy_plan(engine, DRAFT, SIZED)
        else:
            patience -= 1
        hope = plan.cost + engine.remap_search.size_hope * (plan.score - plan.cost)
        if hope > bound and draft.load[0] < 3 * engine.library.unit_load:
            break
    plans[SIZED].score += engine.sweep[0].noise * uniform(state)
    if plans[SIZED].score < bound:
        plans[SIZED].toll = _toll_of_plan(engine, SIZED)
        plans[SIZED].score += plans[SIZED].toll
    if plans[SIZED].score >= bound:
        return
    if plans[SIZED].score < plans[TOP].score:
        copy_plan(engine, TOP, RUNNER_UP)
        copy_plan(engine, SIZED, TOP)
    else:
        copy_plan(engine, SIZED, RUNNER_UP)
    if plans[RUNNER_UP].score > plans[TOP].score + engine.remap_search.runner_up_gap:
        start_search(engine, RUNNER_UP, plans[TOP].score + engine.remap_search.runner_up_gap)


@kernel
def _try_form(engine: Engine, form: FormRow) -> None:
    plans = engine.remap.plans
    inputs, cost = plans[3].inputs, engine.library.families[form.family].cost
    for place in range(inputs_of(engine, form.family)):
        inputs[place] = plan_function(engine, form.inputs[place])
        cost += np.inf if inputs[place] == NONE else plans[inputs[place]].cost
        if cost >= plans[RUNNER_UP].score:
            return
    _try_top(engine, form.family, inputs)


@inline
def _try_forms(engine: Engine, function: FunctionRow) -> None:
    """Single cells first, as they tighten the bound for the rest."""
    state, weight = engine.remap.state[0], top_weight(engine)
    for is_composed in range(2 if state.budget > _LEAST_BUDGET or state.has_divisors else 1):
        if is_composed and function.first_form == NONE:
            find_forms(engine, function)
        first = function.first_form if is_composed else function.first_match
        end = function.end_form if is_composed else function.end_match
        for rank in range(shortlist(engine, first, end, weight, engine.remap.plans[RUNNER_UP].score, TOP_FORMS)):
            entry = engine.remap.shortlists[SHORTLIST * TOP_FORMS + rank]
            if entry.floor < engine.remap.plans[RUNNER_UP].score:
                _try_form(engine, engine.remap.forms[entry.form])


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


@kernel
def _try_plan(engine: Engine, row: int) -> None:
    """Price a plan exactly. If it comes near the best, refine its pin orders and sizes."""
    state, trial, toll = engine.work.state[0], engine.work.candidates[TRIAL], engine.remap.plans[row].toll
    trial.cells, bound = 0, engine.work.candidates[BEST].price - toll
    trial.outputs[0] = write_plan(engine, row, trial)
    if state.child != NONE:
        trial.outputs[1] = add_cell(trial, engine.library.families[engine.library.inverters].first, trial.outputs[0])
    is_same = is_same_cone(engine, trial)
    if toll == np.inf or (is_same and trial.cells == 1):  # which is a gate move
        return
    if is_same:
        least_gain = engine.remap_search.least_local_gain + engine.remap_search.same_cone_gain * engine.sweep[0].noise
        bound = min(bound, state.old_price - least_gain)
    trial.price = price_of(engine, trial, np.inf)
    if trial.price == np.inf or (trial.price > bound and (trial.price + cost_of(engine, trial)) / 2 > bound):
        return
    if trial.price - cost_of(engine, trial) > engine.remap_search.least_refined_price:
        for cell in range(trial.cells - 1, -1, -1):
            swap_pins(engine, trial, cell, bound + 1.0)
            resize(engine, trial, cell, bound + 1.0)
    if trial.price < bound:
        trial.price += toll
        keep_if_best(engine)


@kernel
def build_function(engine: Engine, truth: np.uint64) -> None:
    """Leave the best candidate for the first branch's function in BEST, if it beats the price that is there."""
    state, trial = engine.work.state[0], engine.work.candidates[TRIAL]
    engine.remap.state[0].has_divisors = list_divisors(engine, trial)
    budget = engine.work.candidates[BEST].price - state.base_price
    if state.child != NONE:
        budget -= engine.library.families[engine.library.inverters].cost
    engine.remap.state[0].plan_count, engine.remap.state[0].budget = FIRST_PLAN, budget
    bound = budget + engine.remap_search.refining_gain * (state.old_price - state.mffc_cost) + 0.02
    start_search(engine, TOP, bound)
    start_search(engine, RUNNER_UP, bound)
    existing = plan_net(engine, truth)
    if existing != NONE:
        engine.remap.plans[existing].toll = _toll_of_plan(engine, existing)
        _try_plan(engine, existing)
    index, needs = function_of(engine, truth), _known_without(engine) if is_binate(truth) else 0
    engine.remap.state[0].top_needs = needs
    both = needs & needs >> 1 & _EVEN_BITS  # only then is it likely that the inputs must not be blind either
    engine.remap.state[0].inner_needs = 3 * both if uniform(state) < engine.remap_search.careful_share else 0
    if index >= LITERALS:
        _try_forms(engine, engine.remap.functions[index])
    _try_inverter(engine, ~truth)
    for row in range(TOP, RUNNER_UP + 1):
        if engine.remap.plans[row].cells != NONE:
            _try_plan(engine, row)
