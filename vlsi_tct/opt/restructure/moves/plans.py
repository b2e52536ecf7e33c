"""Plans: for each function that a form needs, the best way to compute it over the nets of the window.

A plan is chosen before its sink is known, so it is timed at a typical load, and scored with a guess at its weight.
"""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.numbers import exp
from vlsi_tct.opt.restructure.kernels.pricing import price_another_sink, time_cell
from vlsi_tct.opt.restructure.kernels.timing import refresh
from vlsi_tct.opt.restructure.kernels.truth import ONE, derive_truth, has_truth, is_last_input
from vlsi_tct.opt.restructure.moves.forms import find_forms, hash_of, inputs_of
from vlsi_tct.opt.restructure.state.constants import MOST_CELLS, MOST_INPUTS, NONE, SLOTS, Inputs
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.remapping import DIVISORS, LITERALS
from vlsi_tct.opt.restructure.state.workspace import CandidateRow

# The first rows of `plans` are scratch: the inputs of the cell at hand, that cell, and the best at each depth.
# The `inputs` of the first four hold the plans that are being gathered for a cell, by its depth.
DRAFT, _NET, _LITERAL, _DIRECT, _COMPOSED, SIZED, TOP, RUNNER_UP, FIRST_PLAN = range(MOST_INPUTS, MOST_INPUTS + 9)
_DELAY_PER_SLEW = 0.25  # of a typical sink
_NETS_TRIED = 5


@inline
def _normal(truth: np.uint64) -> np.uint64:
    """Whichever of a truth table and its complement is false in the first row."""
    return ~truth if truth & ONE else truth


@inline
def _equal_entry(engine: Engine, truth: np.uint64) -> int:
    """Where a truth table or its complement is in `equals`, or would go."""
    truth, window = _normal(truth), engine.work.state[0].window
    place = hash_of(truth, len(engine.remap.equals))
    while engine.remap.equals[place].listed_stamp == window and engine.remap.equals[place].truth != truth:
        place = (place + 1) & (len(engine.remap.equals) - 1)
    return place


@inline
def first_equal(engine: Engine, truth: np.uint64) -> int:
    """The first net of the window that has this truth table or its complement, or NONE."""
    entry = engine.remap.equals[_equal_entry(engine, truth)]
    return entry.net if entry.listed_stamp == engine.work.state[0].window else NONE


@kernel
def _list_divisor(engine: Engine, index: int, count: int) -> int:
    state, net = engine.work.state[0], engine.remap.marks[index]
    is_in_mffc = engine.work.marks[index].mffc_stamp == state.window
    if count == DIVISORS or net.listed_stamp == state.window or is_in_mffc or index == state.root:
        return count
    net.listed_stamp, net.next_equal, engine.remap.listed_nets[count] = state.window, NONE, index
    entry = engine.remap.equals[_equal_entry(engine, net.truth)]
    if entry.listed_stamp != state.window:
        entry.listed_stamp, entry.net, entry.truth = state.window, index, _normal(net.truth)
        return count + 1
    last = engine.remap.marks[entry.net]
    while last.next_equal != NONE:
        last = engine.remap.marks[last.next_equal]
    last.next_equal = index
    return count + 1


@kernel
def list_divisors(engine: Engine, candidate: CandidateRow) -> bool:
    """List the nets that stay and are functions of the leaves: those of the cone, then their other sinks.

    None lies behind the root, as all its inputs are listed too. Returns whether any is more than a tap of a leaf.
    """
    count, done, seen = 0, 0, 0
    for place in range(engine.work.state[0].cone_count - 1, -1, -1):
        count = _list_divisor(engine, engine.work.cone[place], count)
    for place in range(candidate.leaf_count):
        count = _list_divisor(engine, candidate.leaves[place], count)
    while done < count and seen < engine.remap_search.divisor_sinks:
        net = engine.netlist.nets[engine.remap.listed_nets[done]]
        done += 1
        if net.partner != NONE and engine.netlist.nets[net.partner].above >> 1 == engine.remap.listed_nets[done - 1]:
            derive_truth(engine, net.partner)
            count = _list_divisor(engine, net.partner, count)
        number, end = net.first_sink, seen + 24
        while number != NONE and seen < end:
            owner = engine.netlist.pins[number].owner
            number, seen = engine.netlist.pins[number].next, seen + 1
            if is_last_input(engine, owner) and not has_truth(engine, owner) and owner != engine.work.state[0].root:
                derive_truth(engine, owner)
                count = _list_divisor(engine, owner, count)
    sources = 0
    for index in engine.remap.listed_nets[:count]:
        sources += engine.netlist.nets[index].above == NONE
    return sources > candidate.leaf_count


@inline
def copy_plan(engine: Engine, source: int, target: int) -> None:
    engine.remap.plans[target], engine.remap.plan_signals[target] = (
        engine.remap.plans[source],
        engine.remap.plan_signals[source],
    )


@inline
def _store(engine: Engine, row: int) -> int:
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
    refresh(engine, index, 1)
    plan.net, plan.cells = index, 0
    plan.cost, plan.load_price = price_another_sink(engine, index, engine.remap.plan_signals[DRAFT])


@kernel
def plan_net(engine: Engine, truth: np.uint64) -> int:
    """The best net of the window with this very truth table, as a stored plan; or NONE."""
    start_search(engine, _NET, np.inf)
    net, tried = first_equal(engine, truth), 0
    while net != NONE and tried < _NETS_TRIED and engine.work.state[0].slot_count < SLOTS // 2:
        if engine.remap.marks[net].truth == truth:
            _draft_net(engine, net)
            _keep_if_better(engine, _NET)
            tried += 1
        net = engine.remap.marks[net].next_equal
    return _store(engine, _NET)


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
def _try_family(engine: Engine, family_index: int, inputs: Inputs, row: int) -> None:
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
def _try_existing(engine: Engine, truth: np.uint64, row: int) -> None:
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
            _try_family(engine, engine.library.inverters, inputs, row)


@kernel
def _plan_literal(engine: Engine, literal: int) -> int:
    function = engine.remap.functions[literal]
    if function.planned_stamp != engine.work.state[0].window:
        start_search(engine, _LITERAL, np.inf)
        _try_existing(engine, function.truth, _LITERAL)
        function.planned_stamp, function.plan = engine.work.state[0].window, _store(engine, _LITERAL)
    return function.plan


@kernel
def _search_direct(engine: Engine, index: int, row: int) -> None:
    """A net that exists, or one cell over literals."""
    function, inputs = engine.remap.functions[index], engine.remap.plans[1].inputs
    start_search(engine, row, engine.remap.state[0].budget)
    _try_existing(engine, function.truth, row)
    for number in range(function.first_match, function.end_match):
        form, is_complete = engine.remap.forms[number], True
        if form.floor >= engine.remap.plans[row].score:
            return
        for place in range(inputs_of(engine, form.family)):
            inputs[place] = _plan_literal(engine, form.inputs[place])
            is_complete &= inputs[place] != NONE
        if is_complete:
            _try_family(engine, form.family, inputs, row)


@inline
def _plan_direct(engine: Engine, index: int) -> int:
    function = engine.remap.functions[index]
    if index < LITERALS:
        return _plan_literal(engine, index)
    if function.planned_stamp != engine.work.state[0].window:
        _search_direct(engine, index, _DIRECT)
        function.planned_stamp, function.plan = engine.work.state[0].window, _store(engine, _DIRECT)
    return function.plan


@inline
def _is_direct(engine: Engine, index: int) -> bool:
    function = engine.remap.functions[index]
    return index < LITERALS or function.first_match < function.end_match or first_equal(engine, function.truth) != NONE


@inline
def _search_forms(engine: Engine, index: int) -> None:
    function, inputs, tried = engine.remap.functions[index], engine.remap.plans[2].inputs, 0
    if function.first_form == NONE:
        find_forms(engine, function)
    for number in range(function.first_form, function.end_form):
        form, is_complete = engine.remap.forms[number], True
        if form.floor >= engine.remap.plans[_COMPOSED].score or tried == engine.remap_search.inner_forms:
            return
        for place in range(inputs_of(engine, form.family)):
            is_complete = is_complete and _is_direct(engine, form.inputs[place])
        tried += is_complete
        for place in range(inputs_of(engine, form.family)):
            inputs[place] = _plan_direct(engine, form.inputs[place]) if is_complete else NONE
            is_complete = inputs[place] != NONE
        if is_complete:
            _try_family(engine, form.family, inputs, _COMPOSED)


@kernel
def plan_function(engine: Engine, index: int) -> int:
    """The best plan with up to two levels of logic that fits the window's budget, or NONE."""
    function, best = engine.remap.functions[index], engine.remap.plans[_COMPOSED]
    if index < LITERALS:
        return _plan_literal(engine, index)
    if function.planned_stamp != engine.work.state[0].window:
        function.planned_stamp, function.plan = engine.work.state[0].window, NONE
        _search_direct(engine, index, _COMPOSED)
        is_simple = best.cells != NONE and best.cells <= 2 and function.first_match < function.end_match
        if not is_simple and max(function.floor, 2.0) < best.score:
            _search_forms(engine, index)
        function.plan = _store(engine, _COMPOSED)
    return function.plan


@kernel
def write_plan(engine: Engine, row: int, candidate: CandidateRow) -> int:
    """Append the cells of a plan to a candidate, each after its inputs. Returns what stands for its output."""
    plans, stack = engine.remap.plans, engine.work.stack
    for index in range(TOP, engine.remap.state[0].plan_count):
        plans[index].copy = NONE
    stack[0], depth = row, 1
    while depth and plans[row].net == NONE:
        plan = plans[stack[depth - 1]]
        count, waiting = engine.library.models[plan.model].inputs, NONE
        for place in range(count):
            below = plans[plan.inputs[place]]
            waiting = plan.inputs[place] if below.net == NONE and below.copy == NONE else waiting
        if waiting != NONE:
            stack[depth], depth = waiting, depth + 1
            continue
        for place in range(count):
            below = plans[plan.inputs[place]]
            candidate.inputs[MOST_INPUTS * candidate.cells + place] = ~below.copy if below.net == NONE else below.net
        plan.copy, candidate.models[candidate.cells] = candidate.cells, plan.model
        candidate.cells += 1
        depth -= 1
    return ~plans[row].copy if plans[row].net == NONE else plans[row].net
