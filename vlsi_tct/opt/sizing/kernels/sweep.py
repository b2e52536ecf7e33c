"""One sweep of Lagrangian relaxation: each gate in turn takes the cell with the lowest price.

The gates of a level choose in parallel, all from the same state. One thread then makes their swaps in order, and
checks each against those before it. So the number of threads changes nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.core.threads import Worker, claim, is_wide, meet, move_on
from vlsi_tct.opt.sizing.kernels.arrays import NO_OPTION, SizingState
from vlsi_tct.opt.sizing.kernels.estimates import (
    cost_of,
    effect_of,
    excess_around,
    gates_of,
    options_of,
    price_of,
    price_parts,
    take,
)
from vlsi_tct.opt.sizing.kernels.prices import price_load, require
from vlsi_tct.opt.sizing.tuning import TUNING
from vlsi_tct.timing.arrays import Graph
from vlsi_tct.timing.propagate import arcs_of_gate, pins_of, tagged_arcs_of, update_arrivals, update_delays

_VIOLATION = 1e12  # the price of passing a limit by 100%
_STRIPE = 256  # nets. Threads take turns, as the decisions that are not simple lie close together
_NOISE = 1e-9  # in a sum of excesses


class Guard(NamedTuple):
    """A swap may make the negative slack around it `factor` times as much, plus `allowance`."""

    factor: float
    allowance: float
    number: int  # of the sweep


@inline
def _choose(graph: Graph, state: SizingState, decision: int, options: range, guard: Guard) -> int:
    """The best of `options`, if it beats the present one. Repairing a violation comes before price and guard."""
    present, best = state.picks[decision], NO_OPTION
    least = price_of(graph, state, decision, present, np.inf)
    repairable = 2 * _VIOLATION * excess_around(graph, state, decision)
    for option in options:
        if cost_of(state, decision, option) >= least + repairable:
            break
        if option == present:
            continue
        price = price_of(graph, state, decision, option, least + repairable)
        if price < least + repairable:
            effect = effect_of(graph, state, decision, option)
            if repairable and effect.excess < -_NOISE:
                price += _VIOLATION * effect.excess
            elif effect.excess > _NOISE or effect.late_after > effect.late_before * guard.factor + guard.allowance:
                continue
            if price < least:
                least, best = price, option
    return best


@inline
def _is_settled(graph: Graph, state: SizingState, decision: int, guard: Guard) -> bool:
    """Whether the gate can skip this sweep: no dearer cell could pay, or little has changed since it last chose."""
    for_load, for_delay = price_parts(graph, state, decision)
    present, last = state.picks[decision], state.last_price_parts[decision]
    is_cheapest = present == state.decisions[decision].first_option
    price = cost_of(state, decision, present) + for_load + for_delay
    is_settled = is_cheapest and price <= cost_of(state, decision, present + 1)
    if not is_settled and (decision + guard.number) % TUNING.turn:
        is_settled = abs(for_load - last.for_load) + abs(for_delay - last.for_delay) < TUNING.price_drift * (
            for_load + for_delay
        )
    if is_settled and excess_around(graph, state, decision) == 0:
        return True
    last.for_load, last.for_delay = for_load, for_delay
    return False


@inline
def _time_net(graph: Graph, state: SizingState, net: int) -> None:
    update_delays(graph, net)
    update_arrivals(graph, net)
    price_load(graph, state, net)


@inline
def _renew_required(graph: Graph, state: SizingState, gate: int) -> None:
    """Tell the gate's drivers how early it needs them now."""
    for arc in arcs_of_gate(graph, gate):
        for index in tagged_arcs_of(graph, arc):
            node = graph.tagged_arcs[index].source
            if state.nodes[node].owner == gate:
                graph.nodes[node].required, state.nodes[node].owner = state.nodes[node].other_required, -1
    for arc in arcs_of_gate(graph, gate):
        for index in tagged_arcs_of(graph, arc):
            tagged = graph.tagged_arcs[index]
            require(graph, state, tagged.source, gate, graph.nodes[tagged.target].required - graph.arcs[arc].delay)


@inline
def _commit(graph: Graph, state: SizingState, decision: int, option: int) -> None:
    take(graph, state, decision, option)
    for gate in gates_of(state, decision):
        for pin in pins_of(graph, gate):
            _time_net(graph, state, graph.pins[pin].net)
        timed = -1
        for arc in arcs_of_gate(graph, gate):
            if timed != graph.arcs[arc].target // 2:
                timed = graph.arcs[arc].target // 2
                _time_net(graph, state, timed)
        _renew_required(graph, state, gate)


@kernel
def _propose(graph: Graph, state: SizingState, nets: range, simple: bool, guard: Guard) -> None:
    """Let the simple decisions at home on `nets` choose, once those are timed in all scenes; or the others."""
    for net in nets:
        for copy in range(net, net + state.copies[net] * simple):
            _time_net(graph, state, copy)
        for decision in range(state.first_decision[net], state.first_decision[net + 1]):
            if state.decisions[decision].is_simple == simple:
                state.proposals[decision] = NO_OPTION
                if not _is_settled(graph, state, decision, guard):
                    state.proposals[decision] = _choose(graph, state, decision, options_of(state, decision), guard)


@kernel
def _confirm(graph: Graph, state: SizingState, decisions: range, guard: Guard) -> None:
    for decision in decisions:
        option = state.proposals[decision]
        if option != NO_OPTION and _choose(graph, state, decision, range(option, option + 1), guard) != NO_OPTION:
            _commit(graph, state, decision, option)


@kernel
def sweep(graph: Graph, state: SizingState, guard: Guard, worker: Worker) -> None:
    """Needs fresh prices, and leaves the timing stale."""
    levels = graph.levels
    for first in range(worker.number * _STRIPE, levels[-1], worker.size * _STRIPE):
        _propose(graph, state, range(first, min(first + _STRIPE, levels[-1])), False, guard)
    meet(worker)
    for level in range(len(levels) - 1):
        nets = claim(levels, level, worker)
        while len(nets):
            _propose(graph, state, nets, True, guard)
            nets = claim(levels, level, worker)
        if is_wide(levels, level):
            meet(worker)
        if worker.number == 0:
            first, end = state.first_decision[levels[level]], state.first_decision[levels[level + 1]]
            _confirm(graph, state, range(first, end), guard)
        move_on(levels, level, level + 1, worker)


@kernel
def repair_limits_backward(graph: Graph, state: SizingState) -> None:
    """From the outputs back, give each gate the cheapest cell that can drive its nets. Its drivers come later."""
    for decision in range(len(state.picks) - 1, -1, -1):
        if excess_around(graph, state, decision) > 0:
            best, least = NO_OPTION, -_NOISE
            for option in options_of(state, decision):
                excess = effect_of(graph, state, decision, option).own_excess
                if excess < least:
                    best, least = option, excess - _NOISE
            if best != NO_OPTION:
                _commit(graph, state, decision, best)


@kernel
def take_all(graph: Graph, state: SizingState, picks: Ints) -> None:
    for decision, option in enumerate(picks):
        if option != state.picks[decision]:
            take(graph, state, decision, option)
