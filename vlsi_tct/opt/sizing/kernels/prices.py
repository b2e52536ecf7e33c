"""The backward pass of sizing: required times, multipliers, and what slew and load are worth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.core.jit.prefetch import prefetch
from vlsi_tct.core.threads import Worker, claim, move_on
from vlsi_tct.opt.sizing.kernels.arrays import SizingState
from vlsi_tct.opt.sizing.tuning import TUNING
from vlsi_tct.timing.arrays import Graph
from vlsi_tct.timing.propagate import arcs_into, arcs_out_of, nodes_of, tagged_arcs_of

_NEGLIGIBLE = 1e-20  # a weight; anything less would soon be a denormal number, which is slow
_AHEAD = 16  # arcs


class Update(NamedTuple):
    """How shares follow the timing. At a `rate` of 0 they stay."""

    rate: float  # how fast a tagged arc's share falls, for each ns by which it comes before the latest one
    memory: float = TUNING.slew_memory  # how much of a slew share stays


@inline
def require(graph: Graph, state: SizingState, node: int, gate: int, time: float) -> None:
    """Let `gate` need `node` by `time`."""
    timing, price = graph.nodes[node], state.nodes[node]
    if time < timing.required:
        if price.owner != gate:
            price.other_required, price.owner = timing.required, gate
        timing.required = time
    elif price.owner != gate:
        price.other_required = min(price.other_required, time)


@inline
def slew_price(graph: Graph, state: SizingState, index: int) -> float:
    """What one arc adds to the `per_slew` of its source."""
    arc = graph.arcs[index]
    through_slew = state.slew_shares[index] * state.signals[arc.target].per_slew * arc.slew_per_slew
    return state.weights[index] * arc.delay_per_slew + through_slew


@inline
def _look_ahead(graph: Graph, state: SizingState, net: int) -> None:
    """Fetch what the nets after `net` will gather: first their arcs, then their tagged arcs, then their targets."""
    last = len(graph.fanout) - 1
    for place in range(graph.nets[net].first_fanout, graph.nets[net + 1].first_fanout):
        far = graph.fanout[min(place + 3 * _AHEAD, last)]
        prefetch(graph.arcs, far)
        prefetch(graph.arcs, far + 1)
        prefetch(state.weights, far)
        prefetch(state.slew_shares, far)
        arc = graph.arcs[graph.fanout[min(place + 2 * _AHEAD, last)]]
        prefetch(graph.tagged_arcs, arc.first_tagged_arc)
        prefetch(state.shares, arc.first_tagged_arc)
        prefetch(state.signals, arc.target)
        prefetch(graph.signals, arc.target)
        near = graph.arcs[graph.fanout[min(place + _AHEAD, last)]].first_tagged_arc
        if near < len(graph.tagged_arcs):
            prefetch(graph.nodes, graph.tagged_arcs[near].target)
            prefetch(state.nodes, graph.tagged_arcs[near].target)


@inline
def _sets_slew(graph: Graph, index: int) -> bool:
    arc = graph.arcs[index]
    slew = graph.signals[arc.target].slew
    return arc.slew <= slew if graph.nets[arc.target // 2].is_early else arc.slew >= slew


@inline
def _gather_nodes(graph: Graph, state: SizingState, net: int) -> None:
    for node in nodes_of(graph, net):
        price = state.nodes[node]
        graph.nodes[node].required = price.other_required = np.inf
        price.multiplier, price.owner = 0.0, -1
    least_rise = least_fall = np.inf
    for index in arcs_out_of(graph, net):
        arc, slack = graph.arcs[index], np.inf
        for number in tagged_arcs_of(graph, index):
            tagged = graph.tagged_arcs[number]
            time = graph.nodes[tagged.target].required - arc.delay
            require(graph, state, tagged.source, arc.gate, time)
            state.nodes[tagged.source].multiplier += state.shares[number] * state.nodes[tagged.target].multiplier
            slack = min(slack, time - graph.nodes[tagged.source].arrival)
        source, target = state.signals[arc.source], state.signals[arc.target]
        source.per_slew += slew_price(graph, state, index)
        if arc.slew_per_slew > 0:
            source.slew_cap = min(source.slew_cap, arc.input_slew + (target.slew_cap - arc.slew) / arc.slew_per_slew)
        if slack < (least_fall if arc.source % 2 else least_rise):
            least_rise, least_fall = (least_rise, slack) if arc.source % 2 else (slack, least_fall)
            source.delay_per_slew = (
                arc.delay_per_slew + _sets_slew(graph, index) * arc.slew_per_slew * target.delay_per_slew
            )


@inline
def _gather(graph: Graph, state: SizingState, net: int) -> None:
    """Sum up all that lies behind `net`."""
    for signal in range(2 * net, 2 * net + 2):
        price = state.signals[signal]
        price.per_slew, price.delay_per_slew, price.slew_cap = 0.0, 0.0, graph.nets[net].slew_limit
    if not graph.nets[net].is_end:
        _gather_nodes(graph, state, net)
    for signal in range(2 * net, 2 * net + 2):
        price = state.signals[signal]
        price.slew_cap = max(price.slew_cap, graph.signals[signal].slew)  # a violation is repaired where it is
        price.per_slew = price.per_slew if price.per_slew > _NEGLIGIBLE else 0.0


@inline
def _update_shares(graph: Graph, state: SizingState, net: int, update: Update, totals: Floats) -> None:
    first = graph.nets[net].first_node
    for node in nodes_of(graph, net):
        totals[node - first] = 0.0
    for arc in arcs_into(graph, net):
        for index in tagged_arcs_of(graph, arc):
            tagged = graph.tagged_arcs[index]
            lead = graph.nodes[tagged.target].arrival - graph.nodes[tagged.source].arrival - graph.arcs[arc].delay
            factor = 2.0 - 1.0 / (1.0 + lead * update.rate) if lead < np.inf else 2.0
            state.shares[index] = max(state.shares[index], TUNING.least_share) / (factor * factor)
            totals[tagged.target - first] += state.shares[index]
    for arc in arcs_into(graph, net):
        sets_slew = graph.arcs[arc].slew >= graph.signals[graph.arcs[arc].target].slew
        kept = update.memory * state.slew_shares[arc]
        state.slew_shares[arc] = (kept if kept > 1e-6 else 0.0) + (1 - update.memory) * sets_slew
        for index in tagged_arcs_of(graph, arc):
            state.shares[index] /= totals[graph.tagged_arcs[index].target - first]


@inline
def _weigh_arcs(graph: Graph, state: SizingState, net: int) -> None:
    for arc in arcs_into(graph, net):
        weight = 0.0
        for index in tagged_arcs_of(graph, arc):
            weight += state.shares[index] * state.nodes[graph.tagged_arcs[index].target].multiplier
        state.weights[arc] = weight if weight > _NEGLIGIBLE else 0.0


@inline
def price_load(graph: Graph, state: SizingState, net: int) -> None:
    """Find what load on `net` is worth, from its present drivers."""
    for signal in range(2 * net, 2 * net + 2):
        price = state.signals[signal]
        price.per_load, price.delay_per_load = price.per_slew * graph.signals[signal].slew_per_load, 0.0
    for index in arcs_into(graph, net):
        arc = graph.arcs[index]
        price = state.signals[arc.target]
        price.per_load += state.weights[index] * arc.delay_per_load
        if (arc.delay_per_load > price.delay_per_load) != graph.nets[net].is_early:  # the steepest
            price.delay_per_load = arc.delay_per_load


@kernel
def price_backward(graph: Graph, state: SizingState, update: Update, scratch: Floats, worker: Worker) -> None:
    """The multiplier of each endpoint is given. `scratch` has a row for each worker, as long as a net has nodes."""
    for level in range(len(graph.levels) - 2, -1, -1):
        nets = claim(graph.levels, level, worker)
        while len(nets):
            for net in nets:
                _look_ahead(graph, state, net)
                _gather(graph, state, net)
                if not graph.nets[net].is_early:
                    if update.rate > 0:
                        _update_shares(graph, state, net, update, scratch[worker.number])
                    _weigh_arcs(graph, state, net)
                price_load(graph, state, net)
            nets = claim(graph.levels, level, worker)
        move_on(graph.levels, level, level - 1, worker)
