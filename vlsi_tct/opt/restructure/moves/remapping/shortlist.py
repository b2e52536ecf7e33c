"""Which of a function's forms are worth timing, by a quick estimate of their cost and lateness.

In the estimate a family multiplies the lateness of each input by one *factor*. It finds the forms that bring a late
signal near the output, which their cost alone would put at the end of a long list.
"""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.netlist import pins_of
from vlsi_tct.opt.restructure.kernels.numbers import exp, uniform
from vlsi_tct.opt.restructure.kernels.pricing import time_cell
from vlsi_tct.opt.restructure.kernels.window import lateness_of
from vlsi_tct.opt.restructure.moves.remapping.divisors import first_equal, may_take_a_sink
from vlsi_tct.opt.restructure.moves.remapping.drafts import DRAFT, plan_literal
from vlsi_tct.opt.restructure.moves.remapping.forms import inputs_of
from vlsi_tct.opt.restructure.state.constants import MOST_INPUTS, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.remapping import LITERALS, SHORTLIST, FormRow, FunctionRow

TOP_FORMS, INNER_FORMS, MATCHES = range(3)  # rows of `shortlists`: by the depth at which they are used
_REUSE_COST = 0.1  # for the load on a net that exists


@inline
def _time_family(engine: Engine, family: int, slew: float) -> tuple[float, float]:
    """The factor and the output slew of its cheapest cell, at a typical load."""
    model = engine.library.models[engine.library.families[family].first]
    given, out = engine.remap.plan_signals[0], engine.remap.plan_signals[DRAFT]
    for edge in range(2):
        given.lateness[edge], given.lag[edge], given.slew[edge] = 1.0, 0.0, slew
        out.load[edge] = engine.library.unit_load
    for place in range(model.inputs):
        engine.work.cell_inputs[place] = 0
    time_cell(engine, model, engine.remap.plan_signals, out)
    return (out.lateness[0] + out.lateness[1]) / (2 * model.inputs), (out.slew[0] + out.slew[1]) / 2


@kernel
def find_factors(engine: Engine) -> None:
    """For the present tau. Each input has twice the least slew that any family gives."""
    families, factors, slew, least = engine.library.families, engine.remap.factors, np.inf, np.inf
    for is_final in range(2):
        for family in range(len(families)):
            factors[family] = 1.0
            if families[family].cost < np.inf:
                factor, own_slew = _time_family(engine, family, 2 * slew if is_final else 0.0)
                factors[family], slew = factor, slew if is_final else min(slew, own_slew)
                if is_final and inputs_of(engine, family) > 1:
                    least = min(least, factor)
    engine.remap.state[0].typical_factor = least**engine.remap_search.typical_delay if least < np.inf else 1.0


@inline
def _mean_lateness(engine: Engine, net: int) -> float:
    return (lateness_of(engine, net, 0) + lateness_of(engine, net, 1)) / 2


@inline
def top_weight(engine: Engine) -> float:
    """What turns the estimated lateness of a form into a delay price: that by which the root's own gate has its own."""
    state, root = engine.work.state[0], engine.netlist.nets[engine.work.state[0].root]
    family, lateness = engine.library.models[root.model].family, 1e-300
    for pin in pins_of(engine, root):
        lateness += _mean_lateness(engine, engine.netlist.pins[pin].net)
    is_known = family != NONE and engine.library.families[family].cost < np.inf
    factor = engine.remap.factors[family] if is_known else engine.remap.state[0].typical_factor ** 2
    return max(state.old_price - state.mffc_cost, 0.0) / (lateness * factor)


@kernel
def _estimate_literal(engine: Engine, literal: int) -> None:
    function, row = engine.remap.functions[literal], plan_literal(engine, literal)
    function.estimated_stamp, function.is_direct = engine.work.state[0].window, True
    function.cost, function.lateness = np.inf, 0.0
    if row != NONE:
        plan, signal = engine.remap.plans[row], engine.remap.plan_signals[row]
        function.cost = plan.cost + plan.load_price * engine.library.unit_load
        for edge in range(2):
            function.lateness += signal.lateness[edge] * exp(signal.lag[edge] * engine.sweep[0].rate) / 2


@inline
def _literal(engine: Engine, literal: int) -> FunctionRow:
    if engine.remap.functions[literal].estimated_stamp != engine.work.state[0].window:
        _estimate_literal(engine, literal)
    return engine.remap.functions[literal]


@inline
def _offer(engine: Engine, function: FunctionRow, cost: float, lateness: float) -> None:
    weight = 2 * engine.remap.state[0].inner_weight
    if cost + weight * lateness < function.cost + weight * function.lateness:
        function.cost, function.lateness = cost, lateness


@inline
def _offer_existing(engine: Engine, function: FunctionRow, net: int) -> None:
    inverters, lateness = engine.library.inverters, _mean_lateness(engine, net)
    if engine.remap.marks[net].truth == function.truth:
        _offer(engine, function, _REUSE_COST, lateness)
    elif inverters != NONE:
        cost = _REUSE_COST + engine.library.families[inverters].cost
        _offer(engine, function, cost, lateness * engine.remap.factors[inverters])


@inline
def _offer_two_levels(engine: Engine, function: FunctionRow) -> None:
    """For a function that no single cell computes."""
    cost, lateness = function.floor + engine.remap_search.composed_cost, 0.0
    for variable in range(MOST_INPUTS):
        if function.support >> variable & 1:
            high, low = _literal(engine, 2 * variable), _literal(engine, 2 * variable + 1)
            better = high if high.cost <= low.cost else low
            cost, lateness = cost + better.cost, lateness + better.lateness
    _offer(engine, function, cost, lateness * engine.remap.state[0].typical_factor ** 2)


@kernel
def _estimate(engine: Engine, function: FunctionRow) -> None:
    """Of a function that is no literal, as the input of a form."""
    net = first_equal(engine, function.truth)
    function.estimated_stamp, function.cost, function.lateness = engine.work.state[0].window, np.inf, 0.0
    function.is_direct = net != NONE or function.first_match < function.end_match
    while net != NONE:
        if may_take_a_sink(engine, net):
            _offer_existing(engine, function, net)
        net = engine.remap.marks[net].next_equal
    for number in range(function.first_match, function.end_match):
        form = engine.remap.forms[number]
        if form.floor >= function.cost + 2 * engine.remap.state[0].inner_weight * function.lateness:
            return
        cost, lateness = float(form.floor), 0.0
        for place in range(inputs_of(engine, form.family)):
            literal = _literal(engine, form.inputs[place])
            cost, lateness = cost + literal.cost, lateness + literal.lateness
        _offer(engine, function, cost, lateness * engine.remap.factors[form.family])
    if function.first_match == function.end_match:
        _offer_two_levels(engine, function)


@inline
def _estimate_form(engine: Engine, form: FormRow, bound: float, needs_direct_inputs: bool) -> tuple[float, float]:
    """Its cost and its lateness. The cost is infinite if it is plainly not below `bound`."""
    cost, lateness = engine.library.families[form.family].cost, 0.0
    for place in range(inputs_of(engine, form.family)):
        function = engine.remap.functions[form.inputs[place]]
        if function.estimated_stamp != engine.work.state[0].window:
            if form.inputs[place] < LITERALS:
                _estimate_literal(engine, form.inputs[place])
            else:
                _estimate(engine, function)
        cost, lateness = cost + function.cost, lateness + function.lateness
        if cost >= bound or (needs_direct_inputs and not function.is_direct):
            return np.inf, 0.0
    return cost, lateness * engine.remap.factors[form.family]


@inline
def _enter(engine: Engine, which: int, count: int, form: int, score: float, floor: float) -> None:
    """Put a form among the first `count` of a list by rising score, over the last of them."""
    entries, place = engine.remap.shortlists, count - 1
    while place and entries[SHORTLIST * which + place - 1].score > score:
        entries[SHORTLIST * which + place] = entries[SHORTLIST * which + place - 1]
        place -= 1
    entry = entries[SHORTLIST * which + place]
    entry.form, entry.score, entry.floor = form, score, floor


@kernel
def shortlist(engine: Engine, first: int, end: int, weight: float, bound: float, which: int) -> int:
    """Fill one of the `shortlists` with the best of a range of forms that might beat `bound`. Returns its length."""
    search, state, count = engine.remap_search, engine.remap.state[0], 0
    most = search.top_forms if which == TOP_FORMS else search.inner_forms if which == INNER_FORMS else search.matches
    most, barred = min(most, SHORTLIST), state.top_needs if which == TOP_FORMS else state.inner_needs
    limit, hope = bound, search.delay_hopes[0] if which == TOP_FORMS else search.delay_hopes[1]
    for number in range(first, end):
        form = engine.remap.forms[number]
        if form.floor >= limit and (which != TOP_FORMS or not state.has_divisors):
            break
        if not form.blind_spots & barred:
            cost, lateness = _estimate_form(engine, form, limit, which == INNER_FORMS)
            floor = cost + hope * weight * lateness
            if floor < bound:
                score = cost + weight * lateness
                if which == TOP_FORMS:
                    score += search.shortlist_noise * uniform(engine.work.state[0])
                if count < most or score < engine.remap.shortlists[SHORTLIST * which + count - 1].score:
                    count = min(count + 1, most)
                    _enter(engine, which, count, number, score, floor)
                    limit = (
                        min(limit, engine.remap.shortlists[SHORTLIST * which + count - 1].score)
                        if count == most
                        else limit
                    )
    return count
