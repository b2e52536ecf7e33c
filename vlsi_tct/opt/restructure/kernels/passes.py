"""The passes over all nets that Python calls between sweeps."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.core.jit.prefetch import prefetch
from vlsi_tct.opt.restructure.kernels.netlist import (
    connect,
    has_sibling,
    pins_of,
    remove_if_unused,
    renew_slew_limit,
    sort_nets,
    wire_of,
)
from vlsi_tct.opt.restructure.kernels.placed.sites import has_sites, settle
from vlsi_tct.opt.restructure.kernels.placed.trees import update_wire
from vlsi_tct.opt.restructure.kernels.timing import (
    breaks_limit,
    net_penalty,
    net_price,
    refresh,
    require_net,
    time_net,
)
from vlsi_tct.opt.restructure.state.constants import ALIAS, GATE, NEVER
from vlsi_tct.opt.restructure.state.engine import Engine

_FULL_SHARE = 0.75
_AHEAD = 6  # nets, for which memory is asked ahead


@kernel
def connect_all(engine: Engine, pins: Ints, unused: Ints, move: int) -> None:
    """Join `pins` to the nets that they name, anchors first. Then remove those of the gates `unused` that are so."""
    for pin in pins:
        connect(engine, pin, engine.netlist.pins[pin].net)
    for index in range(engine.netlist.counts[0].nets):
        renew_slew_limit(engine, index)
    for net in unused:
        remove_if_unused(engine, net, move)


@inline
def _tidy_placement(engine: Engine) -> None:
    """Look again for sites for the gates that have none, and start the nodes afresh before they run out."""
    placement = engine.placement
    for index in engine.netlist.order[: engine.netlist.counts[0].order]:
        if engine.netlist.nets[index].kind == GATE and not has_sites(engine, index):
            settle(engine, index, np.float64(placement.wires[index].x), np.float64(placement.wires[index].y))
    if placement.node_count[0] > _FULL_SHARE * len(placement.nodes):
        placement.node_count[0] = 0
        for index in range(engine.netlist.counts[0].nets):
            wire = placement.wires[index]
            wire.is_stale, wire.nodes, wire.room = wire.has_wire, 0, 0


@inline
def _fetch_ahead(engine: Engine, place: int, step: int) -> None:
    """The order leaps all over the rows. Those of a net are asked for first, and then those of its pins."""
    order, last = engine.netlist.order, engine.netlist.counts[0].order - 1
    far = order[min(max(place + 2 * step, 0), last)]
    prefetch(engine.netlist.nets, far)
    prefetch(engine.timing.nets, far)
    for pin in pins_of(engine, engine.netlist.nets[order[min(max(place + step, 0), last)]]):
        prefetch(engine.netlist.pins, pin)
        prefetch(engine.timing.pins, pin)


@kernel
def time_all(engine: Engine) -> tuple[bool, float, float, float]:
    """Sort and time the nets.

    Returns whether they are free of loops, the cost of their models, what activities add to that, and their penalties.
    """
    is_acyclic, cost, switching, penalties = sort_nets(engine), 0.0, 0.0, 0.0
    if engine.placement.is_placed:
        _tidy_placement(engine)
    for place, index in enumerate(engine.netlist.order[: engine.netlist.counts[0].order]):
        _fetch_ahead(engine, place, _AHEAD)
        net = engine.netlist.nets[index]
        model = engine.library.models[net.model]
        if engine.placement.is_placed and engine.placement.wires[index].is_stale:
            update_wire(engine, index, True)
        time_net(engine, index)
        cost += engine.library.models[model.alone].cost / 2 if has_sibling(net) else model.cost
        switching += model.energy * (net.activity - 1.0)
        if net.kind != ALIAS and not net.is_locked:
            switching += engine.library.load_cost * net.activity * (net.load[0] + net.load[1]) / 2
            penalties += net_penalty(engine, index)
    return is_acyclic, cost, switching, penalties


@kernel
def time_behind(engine: Engine, starts: Ints) -> None:
    """After `time_all`, pass on the new arrivals of these nets."""
    engine.timing.updates[0] += 1
    for index in starts:
        engine.timing.nets[index].timed_at = engine.timing.updates[0]
    for index in engine.netlist.order[: engine.netlist.counts[0].order]:
        refresh(engine, index, 0)


@kernel
def require_all(engine: Engine) -> None:
    """From the required times of the nets that have no sinks."""
    for place in range(engine.netlist.counts[0].order - 1, -1, -1):
        _fetch_ahead(engine, place, -_AHEAD)
        require_net(engine, engine.netlist.order[place], True)


@kernel
def list_roots(engine: Engine, roots: Ints) -> int:
    """The nets for a sweep to visit, in order: of the copies of a net, the most critical. Returns their number."""
    state, count = engine.work.state[0], 0
    state.search += 1
    for first in engine.netlist.order[: engine.netlist.counts[0].order]:
        if not engine.netlist.nets[first].is_locked and engine.work.marks[first].checked_stamp != state.search:
            index, most = first, -1.0
            while engine.work.marks[index].checked_stamp != state.search:
                engine.work.marks[index].checked_stamp, price = state.search, net_price(engine, index)
                if price > most:
                    roots[count], most = index, price
                index = engine.netlist.nets[index].twin
            count += 1
    return count


@kernel
def require_exactly(engine: Engine, required: Floats) -> None:
    """The true required times, by net and column. They come in set at the endpoints, and NEVER elsewhere."""
    for place in range(engine.netlist.counts[0].order - 1, -1, -1):
        index = engine.netlist.order[place]
        for number in pins_of(engine, engine.netlist.nets[index]):
            source, pin = engine.netlist.pins[number].net, engine.timing.pins[number]
            for column in range(required.shape[1]):
                for before in range(2):
                    time, below = required[index, column] - pin.delay[2 * (column & 1) + before], (column & ~1) + before
                    if time < NEVER / 2:
                        time -= pin.wire_delay
                        required[source, below] = min(required[source, below], time)


@kernel
def mark_violations(engine: Engine, marks: Bools) -> None:
    """Set the marks of the nets that break a limit which is to be repaired."""
    for index in engine.netlist.order[: engine.netlist.counts[0].order]:
        net, wire = engine.netlist.nets[index], wire_of(engine, index)
        is_crowded = (
            engine.netlist.nets[wire].fanout > engine.library.models[engine.netlist.nets[wire].model].fanout_limit
        )
        marks[index] |= not net.is_locked and (is_crowded or breaks_limit(engine, wire))


@kernel
def keep_flawed_roots(engine: Engine, roots: Ints, is_flawed: Bools) -> int:
    """Move to the front the roots that are flawed or load such a net, in any copy. Returns how many they are."""
    count = 0
    for root in roots:
        index, is_kept = root, False
        while True:
            is_kept |= is_flawed[index]
            for pin in pins_of(engine, engine.netlist.nets[index]):
                is_kept |= is_flawed[engine.netlist.pins[pin].net]
            index = engine.netlist.nets[index].twin
            if index == root:
                break
        roots[count], count = root, count + is_kept
    return count
