"""Drafting one cell over stored plans, and the plans of nets that exist.

A *plan* is a way to compute a function over the nets of the window. It is chosen before its sink is known, so it is
timed at a typical load, and scored with a guess at its weight.
"""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.numbers import exp
from vlsi_tct.opt.restructure.kernels.pricing import price_another_sink, time_cell
from vlsi_tct.opt.restructure.moves.remapping.divisors import first_equal, may_take_a_sink
from vlsi_tct.opt.restructure.state.constants import MOST_CELLS, MOST_INPUTS, NONE, SLOTS, Inputs
from vlsi_tct.opt.restructure.state.engine import Engine

# The first rows of `plans` are scratch: the inputs of the cell at hand, that cell, and the best at each depth.
# The `inputs` of the first four hold the plans that are being gathered for a cell, by its depth.
DRAFT, _NET, _LITERAL, DIRECT, COMPOSED, SIZED, TOP, RUNNER_UP, FIRST_PLAN = range(MOST_INPUTS, MOST_INPUTS + 9)
_DELAY_PER_SLEW = 0.25  # of a typical sink


@inline
def copy_plan(engine: Engine, source: int, target: int) -> None:
    engine.remap.plans[target] = engine.remap.plans[source]
    engine.remap.plan_signals[target] = engine.remap.plan_signals[source]


@inline
def store(engine: Engine, row: int) -> int:
    state = engine.remap.state[0]
    if engine.remap.plans[row].cells == NONE or state.plan_count == len(engine.remap.plans):
        return NONE
    copy_plan(engine, row, state.plan_count)
    state.plan_count += 1
    return state.plan_count - 1


@inline
def start_search(engine: Engine, row: int, bound: float) -> None:
    engine.remap.plans[row].cells, engine.remap.plans[row].score = NONE, bound


@inline
def _keep_if_better(engine: Engine, row: int) -> bool:
    """Score the draft as the input of a typical sink."""
    state, plan, signal = engine.remap.state[0], engine.remap.plans[DRAFT], engine.remap.plan_signals[DRAFT]
    plan.score = plan.cost + plan.load_price * engine.library.unit_load
    for edge in range(2):
        lag = signal.lag[edge] + _DELAY_PER_SLEW * (signal.slew[edge] - state.inner_slew)
        plan.score += signal.lateness[edge] * state.inner_weight * exp(lag * engine.sweep[0].rate)
    is_better = plan.score < engine.remap.plans[row].score
    if is_better:
        copy_plan(engine, DRAFT, row)
    return is_better


@inline
def _draft_net(engine: Engine, index: int) -> None:
    plan = engine.remap.plans[DRAFT]
    plan.net, plan.cells = index, 0
    plan.cost, plan.load_price = price_another_sink(engine, index, engine.remap.plan_signals[DRAFT])


@kernel
def plan_net(engine: Engine, truth: np.uint64) -> int:
    """The best net of the window with this very truth table, as a stored plan; or NONE."""
    start_search(engine, _NET, np.inf)
    net, tried = first_equal(engine, truth), 0
    while net != NONE and tried < engine.remap_search.nets_tried and engine.work.state[0].slot_count < SLOTS // 2:
        if engine.remap.marks[net].truth == truth and may_take_a_sink(engine, net):
            _draft_net(engine, net)
            _keep_if_better(engine, _NET)
            tried += 1
        net = engine.remap.marks[net].next_equal
    return store(engine, _NET)


@kernel
def draft_cell(engine: Engine, model_index: int, inputs: Inputs, bound: float) -> bool:
    """Time a model over stored plans into the draft, whose load is set. False if it costs `bound` or more."""
    model, plan, wire = engine.library.models[model_index], engine.remap.plans[DRAFT], engine.library.wire_loads[1]
    plan.net, plan.model, plan.cells, plan.cost, plan.load_price = NONE, model_index, 1, model.cost, 0.0
    for place in range(model.inputs):
        below = engine.remap.plans[inputs[place]]
        plan.cost += below.cost + below.load_price * (engine.library.model_pins[model.first_pin + place].load[0] + wire)
        plan.cells += below.cells
    if plan.cost >= bound or plan.cells >= MOST_CELLS:
        return False
    for place in range(model.inputs):
        plan.inputs[place], engine.work.cell_inputs[place] = inputs[place], place
        signal, loaded = engine.remap.plan_signals[inputs[place]], engine.remap.plan_signals[place]
        for edge in range(2):
            change = engine.library.model_pins[model.first_pin + place].load[edge] + wire - signal.load[edge]
            loaded.lateness[edge] = signal.lateness[edge]
            loaded.lag[edge] = signal.lag[edge] + signal.delay_per_load[edge] * change
            loaded.slew[edge] = signal.slew[edge] + signal.slew_per_load[edge] * change
    time_cell(engine, model, engine.remap.plan_signals, engine.remap.plan_signals[DRAFT])
    return True


@kernel
def order_inputs(engine: Engine, family: int, inputs: Inputs) -> None:
    """Put the later of two symmetric inputs on the faster pin."""
    for index in range(engine.library.families[family].first_swap, engine.library.families[family].end_pair_swap):
        fast, slow = engine.library.swaps[index].fast, engine.library.swaps[index].slow
        first, second = engine.remap.plan_signals[inputs[fast]], engine.remap.plan_signals[inputs[slow]]
        if second.lateness[0] + second.lateness[1] > first.lateness[0] + first.lateness[1]:
            inputs[fast], inputs[slow] = inputs[slow], inputs[fast]


@kernel
def try_family(engine: Engine, family_index: int, inputs: Inputs, row: int) -> None:
    """The smallest sizes, for as long as each is better than the plan in `row`."""
    family, draft = engine.library.families[family_index], engine.remap.plan_signals[DRAFT]
    order_inputs(engine, family_index, inputs)
    for model in range(family.first, family.end):
        if model > family.first + 1 and engine.library.models[model].cost > 1.01 * family.cost:
            return
        draft.load[0] = draft.load[1] = engine.library.unit_load
        if not draft_cell(engine, model, inputs, engine.remap.plans[row].score) or not _keep_if_better(engine, row):
            return


@inline
def try_existing(engine: Engine, truth: np.uint64, row: int) -> None:
    """A net with this truth table, or an inverter on one with its complement."""
    if first_equal(engine, truth) == NONE:
        return
    same = plan_net(engine, truth)
    if same != NONE and engine.remap.plans[same].score < engine.remap.plans[row].score:
        copy_plan(engine, same, row)
    if engine.library.inverters != NONE and (same == NONE or engine.remap.plans[same].score > 1.0):
        inputs = engine.remap.plans[0].inputs
        inputs[0] = plan_net(engine, ~truth)
        if inputs[0] != NONE:
            try_family(engine, engine.library.inverters, inputs, row)


@kernel
def plan_literal(engine: Engine, literal: int) -> int:
    function = engine.remap.functions[literal]
    if function.planned_stamp != engine.work.state[0].window:
        start_search(engine, _LITERAL, np.inf)
        try_existing(engine, function.truth, _LITERAL)
        function.planned_stamp, function.plan = engine.work.state[0].window, store(engine, _LITERAL)
    return function.plan
