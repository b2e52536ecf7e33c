"""Moving a gate toward the neighbours to which wire is dearest."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.numbers import uniform
from vlsi_tct.opt.restructure.kernels.placed.estimates import nearest_on_branch, point_near_root, root_place, slot_at
from vlsi_tct.opt.restructure.kernels.placed.sites import move_to_sites
from vlsi_tct.opt.restructure.kernels.pricing import price_of
from vlsi_tct.opt.restructure.kernels.timing import delay_price
from vlsi_tct.opt.restructure.state.constants import MOST_INPUTS
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.workspace import CandidateRow

_LEAST_STEP = 0.5  # in row heights


@inline
def _length_price(engine: Engine, net: int, for_rise: float, for_fall: float) -> float:
    """Of a um more on a net whose paths have these delay prices."""
    placement, timing = engine.placement, engine.timing.nets[net]
    scale, load = placement.wires[net].scale, engine.netlist.nets[net].load[0]
    per_load = for_rise * (timing.delay_per_load[0] + timing.delay_per_slew[0] * timing.slew_per_load[0])
    per_load += for_fall * (timing.delay_per_load[1] + timing.delay_per_slew[1] * timing.slew_per_load[1])
    delay = placement.capacitance * per_load + placement.resistance * load / 2 * (for_rise + for_fall)
    return placement.wire_cost + scale * delay * engine.sweep[0].rate


@inline
def _list_neighbours(engine: Engine, best: CandidateRow) -> int:
    """The nearest point of the gate's sinks and of each input net, with the price of wire to there."""
    work, second, net = engine.wire_work, MOST_INPUTS + 1, engine.work.state[0].root
    count = engine.library.models[best.models[0]].inputs + 1
    _, work.coordinates[0], work.coordinates[second], _ = nearest_on_branch(
        engine, 0, np.float64(best.x[0]), np.float64(best.y[0])
    )
    for place in range(count):
        if place:
            slot = slot_at(engine, best.inputs[place - 1])
            net = engine.work.slots[slot].net
            work.coordinates[place], work.coordinates[second + place] = point_near_root(engine, slot)
        work.weights[place] = _length_price(engine, net, delay_price(engine, net, 0), delay_price(engine, net, 1))
    return count


@inline
def _weighted_median(engine: Engine, first: int, count: int, share: float) -> float:
    """The least of the coordinates from `first` on that has `share` of the weight at it or below."""
    values, weights, total, found = engine.wire_work.coordinates, engine.wire_work.weights, 0.0, np.inf
    for place in range(count):
        total += weights[place]
    for place in range(count):
        below = 0.0
        for other in range(count):
            below += weights[other] if values[first + other] <= values[first + place] else 0.0
        found = min(found, values[first + place]) if below >= share * total else found
    return found


@kernel
def _try_place(engine: Engine, best: CandidateRow, x: float, y: float) -> None:
    """Sites are looked for only if the point itself would gain."""
    root, old_x, old_y, least_gain = root_place(engine), best.x[0], best.y[0], engine.search.least_move_gain
    if not _LEAST_STEP * engine.placement.row_height < abs(x - root.x) + abs(y - root.y) < np.inf:
        return
    best.x[0], best.y[0] = x, y
    if price_of(engine, best, best.price) < best.price - least_gain:
        for_shoves = move_to_sites(engine, best, 0, root.occupant)
        price = price_of(engine, best, best.price)
        if price + for_shoves < best.price - least_gain:
            best.price = price
            return
    best.x[0], best.y[0] = old_x, old_y


@kernel
def try_other_places(engine: Engine, best: CandidateRow) -> None:
    """For a candidate of one cell: the median of its neighbours, half way there, and on the way to one of them."""
    state, root, points = engine.work.state[0], root_place(engine), engine.wire_work.coordinates
    count, second = _list_neighbours(engine, best), MOST_INPUTS + 1
    x = _weighted_median(engine, 0, count, 0.4 + 0.2 * uniform(state))
    y = _weighted_median(engine, second, count, 0.4 + 0.2 * uniform(state))
    one, share = int(count * uniform(state)), uniform(state)
    toward_x, toward_y = root.x + share * (points[one] - root.x), root.y + share * (points[second + one] - root.y)
    _try_place(engine, best, x, y)
    _try_place(engine, best, (x + root.x) / 2, (y + root.y) / 2)
    _try_place(engine, best, toward_x, toward_y)
