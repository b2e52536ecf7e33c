"""Another size for what drives a FIXED net, such as a register. Sizing settles it later, with the cell's other pins."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import kernel
from vlsi_tct.opt.restructure.kernels.changes import can_afford
from vlsi_tct.opt.restructure.kernels.counting import count_move
from vlsi_tct.opt.restructure.kernels.hold import shortfall_price
from vlsi_tct.opt.restructure.kernels.netlist import renew_slew_limit
from vlsi_tct.opt.restructure.kernels.numbers import exp
from vlsi_tct.opt.restructure.kernels.placed.sites import grow_in_place
from vlsi_tct.opt.restructure.kernels.timing import delay_price, net_penalty, require_net, time_net
from vlsi_tct.opt.restructure.moves.gates import family_of
from vlsi_tct.opt.restructure.state.engine import Engine


@kernel
def _take(engine: Engine, first: int, model: int) -> float:
    """Give every copy of a net `model`. Returns what they then cost, less a part that no model changes."""
    index, total, rate = first, 0.0, engine.sweep[0].rate
    while True:
        net, timing = engine.netlist.nets[index], engine.timing.nets[index]
        net.model, net.load_limit = model, engine.library.models[model].load_limit
        renew_slew_limit(engine, index)
        time_net(engine, index)
        total += engine.library.models[model].cost + net_penalty(engine, index)
        for edge in range(2):
            lag = timing.delay_per_slew[edge] * (timing.slew[edge] - engine.work.branches[0].slew[edge])
            total += delay_price(engine, index, edge) * exp(lag * rate)
            total += timing.slew_price[edge] * timing.slew[edge]
        total += shortfall_price(engine, timing.hold_required, timing.earliest)
        index = net.twin
        if index == first:
            return total


@kernel
def resize_driver(engine: Engine) -> None:
    """For a root that is FIXED, and whose model has a family that all its copies share."""
    index = engine.work.state[0].root
    net, timing = engine.netlist.nets[index], engine.timing.nets[index]
    family, models, own = family_of(engine, net.model), engine.library.models, net.model
    engine.work.branches[0].slew[0], engine.work.branches[0].slew[1] = timing.slew[0], timing.slew[1]
    best, present = own, _take(engine, index, own)
    least = present - engine.search.least_gain
    for model in range(family.first, family.end):
        price = _take(engine, index, model) if model != own and models[model].cost < least else np.inf
        if price < least and (not engine.placement.is_placed or grow_in_place(engine, index, model, False)):
            best, least = model, price
    changes, saved = int(not net.is_changed), models[own].cost - models[best].cost
    if best != own and engine.sweep[0].change_price and not can_afford(engine, changes, present - least, saved):
        best = own
    _take(engine, index, best)
    require_net(engine, index, False)
    if best != own:
        if engine.placement.is_placed:
            grow_in_place(engine, index, best, True)
        net.is_changed = True
        engine.netlist.counts[0].changes += changes
        count_move(engine, present - least)
