"""The orders in which a net's sinks are split: by urgency, and on a placed design by where they are."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.netlist import wire_of
from vlsi_tct.opt.restructure.kernels.numbers import sort_by_keys, uniform
from vlsi_tct.opt.restructure.kernels.placed.estimates import root_place
from vlsi_tct.opt.restructure.kernels.placed.trees import place_of
from vlsi_tct.opt.restructure.kernels.window import lateness_of, weight_of
from vlsi_tct.opt.restructure.state.constants import ALIAS
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.placement import NetWireRow

_URGENT_SHARE = 0.3  # of the most urgent sink's price for its load: such a sink stays in front wherever it is
_LEAST_URGENT = 0.1  # a delay price
_FIRST = -1e12  # a key before any distance
_CURVE_BITS = 16


@inline
def _set_keys_by_urgency(engine: Engine, count: int) -> float:
    """Returns the delay price of all the sinks."""
    work, root, total = engine.work, engine.work.state[0].root, 0.0
    rise, fall = lateness_of(engine, root, 0), lateness_of(engine, root, 1)
    for place in range(count):
        number = work.branch_pins[place]
        price = rise * weight_of(engine, number, 0) + fall * weight_of(engine, number, 1)
        work.sort_keys[place] = -price / (engine.netlist.pins[number].load[0] + 0.1 * engine.library.unit_load)
        total += price
    return total


@inline
def _sink_place(engine: Engine, place: int) -> NetWireRow:
    """An alias is where one of its sinks is."""
    number = engine.work.branch_pins[place]
    owner = engine.netlist.nets[engine.netlist.pins[number].owner]
    while owner.kind == ALIAS and owner.sinks:
        number = owner.first_sink
        owner = engine.netlist.nets[engine.netlist.pins[number].owner]
    return place_of(engine, number)


@inline
def _urgent_key(engine: Engine, count: int, price: float) -> float:
    """The key below which a sink is urgent."""
    least = 0.0
    for place in range(count):
        least = min(least, engine.work.sort_keys[place])
    return _URGENT_SHARE * least if price > _LEAST_URGENT else -np.inf


@inline
def wants_repeaters(engine: Engine) -> bool:
    """Whether the root's wire is slower than its driver. Then even an urgent sink gains behind a repeater."""
    timing = engine.timing.nets[wire_of(engine, engine.work.state[0].root)]
    return timing.wire_slew > max(timing.slew[0], timing.slew[1])


@kernel
def sort_sinks(engine: Engine, count: int) -> None:
    """The sinks with the highest delay price for their load come first.

    On a placed design, half the time, the others go by their distance from the driver, or from one of them. On a
    long wire all do, always.
    """
    state, keys, price = engine.work.state[0], engine.work.sort_keys, _set_keys_by_urgency(engine, count)
    is_long = wants_repeaters(engine)
    if is_long or (engine.placement.is_placed and count > 2 and uniform(state) < engine.search.by_place_share):
        root, other, way = root_place(engine), _sink_place(engine, int(count * uniform(state))), int(3 * uniform(state))
        urgent, way = (-np.inf, max(way, 1)) if is_long else (_urgent_key(engine, count, price), way)
        for place in range(count):
            sink = _sink_place(engine, place)
            from_root = abs(sink.x - root.x) + abs(sink.y - root.y) if way != 0 else 0.0
            from_other = abs(sink.x - other.x) + abs(sink.y - other.y) if way != 1 else 0.0
            keys[place] = _FIRST * keys[place] / urgent if keys[place] < urgent else from_root - from_other
    sort_by_keys(engine.work.branch_pins, keys, count)


@inline
def _along_curve(x: int, y: int) -> int:
    """How far a point of the grid lies along a Hilbert curve, on which neighbours are always near each other."""
    distance = 0
    for level in range(_CURVE_BITS - 1, -1, -1):
        right, upper = x >> level & 1, y >> level & 1
        distance = 4 * distance + (3 * right ^ upper)
        if not upper:
            x, y = (~y, ~x) if right else (y, x)
    return distance


@kernel
def sort_into_clusters(engine: Engine, count: int) -> None:
    """As `sort_sinks`, but on a placed design any run of the sinks that are not urgent lies close together."""
    keys, price = engine.work.sort_keys, _set_keys_by_urgency(engine, count)
    if engine.placement.is_placed:
        urgent, step = _urgent_key(engine, count, price), engine.placement.row_height
        least_x = least_y = np.inf
        for place in range(count):
            least_x, least_y = min(least_x, _sink_place(engine, place).x), min(least_y, _sink_place(engine, place).y)
        for place in range(count):
            sink = _sink_place(engine, place)
            along = _along_curve(int((sink.x - least_x) / step), int((sink.y - least_y) / step))
            keys[place] = along + (_FIRST if keys[place] < urgent else 0.0)
    sort_by_keys(engine.work.branch_pins, keys, count)
