"""Plans: for each function that a form needs, the best way to compute it over the nets of the window."""

from __future__ import annotations

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.moves.remapping.drafts import (
    COMPOSED,
    DIRECT,
    SIZED,
    plan_literal,
    start_search,
    store,
    try_existing,
    try_family,
)
from vlsi_tct.opt.restructure.moves.remapping.forms import find_forms, inputs_of
from vlsi_tct.opt.restructure.moves.remapping.shortlist import INNER_FORMS, MATCHES, shortlist
from vlsi_tct.opt.restructure.state.constants import MOST_INPUTS, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.remapping import LITERALS, SHORTLIST
from vlsi_tct.opt.restructure.state.workspace import CandidateRow


@inline
def _shortlist_inner(engine: Engine, first: int, end: int, row: int, which: int) -> int:
    return shortlist(engine, first, end, 2 * engine.remap.state[0].inner_weight, engine.remap.plans[row].score, which)


@kernel
def _search_direct(engine: Engine, index: int, row: int) -> None:
    """A net that exists, or one cell over literals."""
    function, inputs = engine.remap.functions[index], engine.remap.plans[1].inputs
    start_search(engine, row, engine.remap.state[0].budget)
    try_existing(engine, function.truth, row)
    for rank in range(_shortlist_inner(engine, function.first_match, function.end_match, row, MATCHES)):
        entry = engine.remap.shortlists[SHORTLIST * MATCHES + rank]
        if entry.floor < engine.remap.plans[row].score:
            form = engine.remap.forms[entry.form]
            for place in range(inputs_of(engine, form.family)):
                inputs[place] = plan_literal(engine, form.inputs[place])
            try_family(engine, form.family, inputs, row)


@inline
def _plan_direct(engine: Engine, index: int) -> int:
    function = engine.remap.functions[index]
    if index < LITERALS:
        return plan_literal(engine, index)
    if function.planned_stamp != engine.work.state[0].window:
        _search_direct(engine, index, DIRECT)
        function.planned_stamp, function.plan = engine.work.state[0].window, store(engine, DIRECT)
    return function.plan


@inline
def _search_forms(engine: Engine, index: int) -> None:
    function, inputs = engine.remap.functions[index], engine.remap.plans[2].inputs
    if function.first_form == NONE:
        find_forms(engine, function)
    for rank in range(_shortlist_inner(engine, function.first_form, function.end_form, COMPOSED, INNER_FORMS)):
        entry = engine.remap.shortlists[SHORTLIST * INNER_FORMS + rank]
        form, is_complete = engine.remap.forms[entry.form], entry.floor < engine.remap.plans[COMPOSED].score
        for place in range(inputs_of(engine, form.family)):
            inputs[place] = _plan_direct(engine, form.inputs[place]) if is_complete else NONE
            is_complete = inputs[place] != NONE
        if is_complete:
            try_family(engine, form.family, inputs, COMPOSED)


@kernel
def plan_function(engine: Engine, index: int) -> int:
    """The best plan with up to two levels of logic that fits the window's budget, or NONE."""
    function, best = engine.remap.functions[index], engine.remap.plans[COMPOSED]
    if index < LITERALS:
        return plan_literal(engine, index)
    if function.planned_stamp != engine.work.state[0].window:
        function.planned_stamp, function.plan = engine.work.state[0].window, NONE
        _search_direct(engine, index, COMPOSED)
        is_simple = best.cells != NONE and best.cells <= 2 and function.first_match < function.end_match
        if not is_simple and max(function.floor, 2.0) < best.score:
            _search_forms(engine, index)
        function.plan = store(engine, COMPOSED)
    return function.plan


@kernel
def write_plan(engine: Engine, row: int, candidate: CandidateRow) -> int:
    """Append the cells of a plan to a candidate, each after its inputs. Returns what stands for its output."""
    plans, stack = engine.remap.plans, engine.work.stack
    for index in range(SIZED, engine.remap.state[0].plan_count):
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
