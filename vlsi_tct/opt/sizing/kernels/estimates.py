"""What a swap would do, estimated without making it.

The gate's own tables are looked up. Its effect on its drivers and, through slew, on its loads is taken as linear.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.jit import inline, view
from vlsi_tct.opt.sizing.kernels.arrays import SizingState
from vlsi_tct.opt.sizing.kernels.prices import slew_price
from vlsi_tct.timing.arrays import Graph, LibraryPinRow, ModelRow
from vlsi_tct.timing.incremental import library_pin_of, pin_limits, swap
from vlsi_tct.timing.propagate import (
    HOLD_EXCESS,
    arcs_of_gate,
    net_excess,
    net_slack,
    nodes_of,
    pins_of,
    tagged_arcs_of,
    trial_delay,
)


class Effect(NamedTuple):
    late_before: float  # negative slack around the gate, summed, as a positive number
    late_after: float
    excess: float  # growth of the violations around it: of design rules, and of hold
    own_excess: float  # that of the design rules of the nets that it drives
    delay: float  # what the most critical path through it gains in length


@view
def gates_of(state: SizingState, decision: int) -> Ints:
    return state.gates[state.decisions[decision].first_gate : state.decisions[decision + 1].first_gate]


@view
def late_gates_of(state: SizingState, decision: int) -> Ints:
    return state.gates[state.decisions[decision].first_gate : state.decisions[decision].first_early_gate]


@inline
def options_of(state: SizingState, decision: int) -> range:
    return range(state.decisions[decision].first_option, state.decisions[decision].end_option)


@inline
def cost_of(state: SizingState, decision: int, option: int) -> float:
    return state.options[option].cost * state.decisions[decision].uses


@inline
def take(graph: Graph, state: SizingState, decision: int, option: int) -> None:
    """Make the swap, without timing it."""
    state.picks[decision] = option
    for gate in gates_of(state, decision):
        swap(graph, gate, state.options[option].member)


@inline
def _try_arc(graph: Graph, index: int, old: ModelRow, new: ModelRow) -> tuple[float, float, float]:
    """The load that model `new` adds to the arc's source, and the arc's delay and slew."""
    arc = graph.arcs[index]
    source, added = graph.signals[arc.source], 0.0
    if (
        new.first_library_pin == old.first_library_pin
        and source.slew == arc.input_slew
        and not graph.nets[arc.target // 2].stale
    ):
        return added, np.float64(arc.delay), np.float64(arc.slew)
    if arc.pin >= 0:
        edge = arc.source % 2
        added = (
            graph.library_pins[new.first_library_pin + arc.pin].load[edge]
            - graph.library_pins[old.first_library_pin + arc.pin].load[edge]
        )
    table = arc.table + new.first_table - old.first_table
    delay, slew = trial_delay(graph, index, table, source.slew + source.slew_per_load * added)
    return added, delay, slew


@inline
def _load_price(graph: Graph, state: SizingState, gate: int, model: int) -> float:
    total = 0.0
    for pin in pins_of(graph, gate):
        load, signal = library_pin_of(graph, gate, model, pin).load, 2 * graph.pins[pin].net
        total += state.signals[signal].per_load * load[0] + state.signals[signal + 1].per_load * load[1]
    return total


@inline
def _gate_price(graph: Graph, state: SizingState, gate: int, model: int, bound: float) -> float:
    total = _load_price(graph, state, gate, model)
    old, new = graph.models[graph.gates[gate].model], graph.models[model]
    target, worst_slew = -1, 0.0
    for index in arcs_of_gate(graph, gate):
        if total >= bound:
            break
        arc = graph.arcs[index]
        added, delay, slew = _try_arc(graph, index, old, new)
        total += state.weights[index] * (delay - 2 * min(arc.delay, 0.0))  # so that a setup time adds, too
        total -= slew_price(graph, state, index) * graph.signals[arc.source].slew_per_load * added  # counted twice
        if arc.target != target:
            target, worst_slew = arc.target, 0.0
        if slew > worst_slew:
            total += state.signals[target].per_slew * (slew - worst_slew)
            worst_slew = slew
    return total


@inline
def price_of(graph: Graph, state: SizingState, decision: int, option: int, bound: float) -> float:
    """The part of the Lagrangian that depends on `decision`. The sum stops once it reaches `bound`."""
    total = cost_of(state, decision, option)
    for gate in late_gates_of(state, decision):
        total += _gate_price(graph, state, gate, graph.gates[gate].base + state.options[option].member, bound - total)
    return total


@inline
def price_parts(graph: Graph, state: SizingState, decision: int) -> tuple[float, float]:
    """The parts of the present price that come from loading the drivers, and from the gate's own delay and slew."""
    for_load = for_delay = 0.0
    for gate in late_gates_of(state, decision):
        for_load += _load_price(graph, state, gate, graph.gates[gate].model)
        for index in arcs_of_gate(graph, gate):
            arc = graph.arcs[index]
            for_slew = state.slew_shares[index] * state.signals[arc.target].per_slew * arc.slew
            for_delay += state.weights[index] * abs(arc.delay) + for_slew
    return for_load, for_delay


@inline
def excess_at(graph: Graph, net: int) -> float:
    """How far a net passes its limits, or in an early scene, how far the paths through it break hold."""
    return HOLD_EXCESS * max(-net_slack(graph, net), 0.0) if graph.nets[net].is_early else net_excess(graph, net)


@inline
def excess_around(graph: Graph, state: SizingState, decision: int) -> float:
    total = 0.0
    for gate in gates_of(state, decision):
        for pin in pins_of(graph, gate):
            total += excess_at(graph, graph.pins[pin].net)
    return total


@inline
def _driven(graph: Graph, state: SizingState, gate: int, model: int, signal: int) -> tuple[float, float, float]:
    """The slack of `signal` by the gate's arcs, before and after, and its slew: negative if there is no such arc."""
    old, new = graph.models[graph.gates[gate].model], graph.models[model]
    before, after, worst_slew = np.inf, np.inf, -1.0
    for index in arcs_of_gate(graph, gate):
        arc = graph.arcs[index]
        if arc.target == signal:
            added, delay, slew = _try_arc(graph, index, old, new)
            room = np.inf
            for number in tagged_arcs_of(graph, index):
                tagged = graph.tagged_arcs[number]
                room = min(room, graph.nodes[tagged.target].required - graph.nodes[tagged.source].arrival)
            before = min(before, room - arc.delay)
            after = min(after, room - delay - state.signals[arc.source].delay_per_load * added)
            if worst_slew < 0 or (slew > worst_slew) != graph.nets[signal // 2].is_early:
                worst_slew = slew
    return before, after - state.signals[signal].delay_per_slew * (worst_slew - graph.signals[signal].slew), worst_slew


@inline
def _loaded(graph: Graph, state: SizingState, gate: int, signal: int, added: float) -> tuple[float, float]:
    """The slack of the paths from `signal` that do not pass `gate`, before and after it gets more load."""
    slack = np.inf
    for node in nodes_of(graph, signal // 2):
        price, timing = state.nodes[node], graph.nodes[node]
        if price.edge == signal % 2:
            slack = min(slack, (price.other_required if price.owner == gate else timing.required) - timing.arrival)
    driver = state.signals[signal]
    return slack, slack - added * (driver.delay_per_load + driver.delay_per_slew * graph.signals[signal].slew_per_load)


@inline
def _over(value: float, limit: float) -> float:
    return value / limit - 1.0 if value > limit else 0.0


@inline
def _added_excess(
    graph: Graph, state: SizingState, index: int, library_pin: LibraryPinRow, edge: int, slew: float, added: float
) -> float:
    pin = graph.pins[index]
    net, signal = graph.nets[pin.net], graph.signals[2 * pin.net + edge]
    slew_limit, load_limit = pin_limits(pin, library_pin)
    slew_limit = min(slew_limit, net.slew_limit, state.signals[2 * pin.net + edge].slew_cap)
    if pin.load_limit > net.load_limit:  # else the net's limit is this pin's, and goes with the cell
        load_limit = min(load_limit, net.load_limit)
    before = _over(signal.slew, min(net.slew_limit, state.signals[2 * pin.net + edge].slew_cap))
    return (
        _over(slew, slew_limit) + _over(signal.load + added, load_limit) - before - _over(signal.load, net.load_limit)
    )


@inline
def _gate_effect(graph: Graph, state: SizingState, gate: int, model: int) -> Effect:
    late_before = late_after = excess = own_excess = 0.0
    least_before = least_after = np.inf
    for pin in pins_of(graph, gate):
        old, new = library_pin_of(graph, gate, graph.gates[gate].model, pin), library_pin_of(graph, gate, model, pin)
        for edge in range(2):
            signal, added = 2 * graph.pins[pin].net + edge, new.load[edge] - old.load[edge]
            before, after, slew = _driven(graph, state, gate, model, signal)
            least_before, least_after = min(least_before, before), min(least_after, after)
            is_driven = slew >= 0
            if not is_driven:
                slew = graph.signals[signal].slew + graph.signals[signal].slew_per_load * added
                before, after = _loaded(graph, state, gate, signal, added)
            late_before, late_after = late_before - min(before, 0.0), late_after - min(after, 0.0)
            growth = _added_excess(graph, state, pin, new, edge, slew, added)
            excess, own_excess = excess + growth, own_excess + is_driven * growth
    for arc in arcs_of_gate(graph, gate):
        if graph.nets[graph.arcs[arc].target // 2].is_end:
            before, after, _ = _driven(graph, state, gate, model, graph.arcs[arc].target)
            least_before, least_after = min(least_before, before), min(least_after, after)
            late_before, late_after = late_before - min(before, 0.0), late_after - min(after, 0.0)
    delay = least_before - least_after if least_before < np.inf else 0.0
    return Effect(late_before, late_after, excess, own_excess, delay)


@inline
def effect_of(graph: Graph, state: SizingState, decision: int, option: int) -> Effect:
    """Summed over the uses of a module and over scenes; the delay is that of the gate that is latest."""
    late_before = late_after = excess = own_excess = delay = 0.0
    latest = -1.0
    for place in range(state.decisions[decision].first_gate, state.decisions[decision + 1].first_gate):
        gate = state.gates[place]
        effect = _gate_effect(graph, state, gate, graph.gates[gate].base + state.options[option].member)
        if place >= state.decisions[decision].first_early_gate:
            excess += HOLD_EXCESS * (effect.late_after - effect.late_before)
            continue
        late_before, late_after = late_before + effect.late_before, late_after + effect.late_after
        excess, own_excess = excess + effect.excess, own_excess + effect.own_excess
        if effect.late_before > latest:
            latest, delay = effect.late_before, effect.delay
    return Effect(late_before, late_after, excess, own_excess, delay)
