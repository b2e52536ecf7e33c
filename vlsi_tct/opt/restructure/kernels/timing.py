"""Soft arrival and required times, and the slopes by which a move's side effects are priced."""

from __future__ import annotations

import math

import numpy as np

from vlsi_tct.core.arrays import Floats
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.activity import price_activity, update_activity
from vlsi_tct.opt.restructure.kernels.copies import mark_dirty
from vlsi_tct.opt.restructure.kernels.hold import require_for_hold, time_for_hold
from vlsi_tct.opt.restructure.kernels.netlist import pins_of, renew_slew_limit
from vlsi_tct.opt.restructure.kernels.numbers import exp, soft_max
from vlsi_tct.opt.restructure.kernels.placed.trees import update_wire
from vlsi_tct.opt.restructure.state.constants import ALIAS, GRID, LONG_LIST, NEVER, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.library import ModelRow


@inline
def locate(axis: Floats, scales: Floats, value: float) -> tuple[int, float]:
    """The segment of an axis for `value`, and how far along it lies."""
    segment, point = 0, np.float32(value)
    for index in range(1, GRID - 1):
        segment += point >= axis[index]
    return segment, (value - axis[np.uint64(segment)]) * scales[np.uint64(segment)]


@inline
def interpolate(engine: Engine, corner: int, u: float, v: float) -> tuple[float, float, float]:
    """The value at (u, v) in the grid square that starts at `corner`, and its slopes along u and v."""
    tables, at = engine.library.tables, np.uint64(corner)  # unsigned indices spare the test for a negative one
    low, high = tables[at], tables[at + np.uint64(2 * GRID)]
    low_slope, high_slope = tables[at + np.uint64(2)] - low, tables[at + np.uint64(2 * GRID + 2)] - high
    near, far = low + v * low_slope, high + v * high_slope
    return near + u * (far - near), far - near, low_slope + u * (high_slope - low_slope)


@inline
def penalty(
    engine: Engine, model: ModelRow, load: float, load_limit: float, slew: float, slew_limit: float, fanout: float
) -> float:
    """The price of passing the limits of a net."""
    total = 0.0
    if load > engine.limits.load_share * load_limit:
        total += engine.limits.load_step + engine.limits.load_slope * (load / load_limit - engine.limits.load_share)
    if slew > engine.limits.slew_share * slew_limit:
        total += engine.limits.slew_slope * (slew / slew_limit - engine.limits.slew_share)
    return total + engine.limits.fanout_slope * max(fanout - model.fanout_limit, 0.0)


@inline
def worst_slew(at_driver: Floats, wire_slew: float) -> float:
    slew = np.float64(max(at_driver[0], at_driver[1]))
    return math.sqrt(slew * slew + wire_slew * wire_slew) if wire_slew else slew


@inline
def net_penalty(engine: Engine, index: int) -> float:
    net, timing = engine.netlist.nets[index], engine.timing.nets[index]
    load, slew = max(net.load[0], net.load[1]), worst_slew(timing.slew, timing.wire_slew)
    return penalty(engine, engine.library.models[net.model], load, net.load_limit, slew, net.slew_limit, net.fanout)


@inline
def breaks_limit(engine: Engine, index: int) -> bool:
    net, timing = engine.netlist.nets[index], engine.timing.nets[index]
    return max(net.load[0], net.load[1]) > net.load_limit or worst_slew(timing.slew, timing.wire_slew) > net.slew_limit


@inline
def delay_price(engine: Engine, net: int, edge: int) -> float:
    """Of the paths through one edge of a net."""
    timing, total = engine.timing, 0.0
    for column in range(edge, timing.required.shape[1], 2):
        total += exp((timing.arrival[net, column] - timing.required[net, column]) * engine.sweep[0].rate)
    return total


@inline
def pin_price(engine: Engine, pin: int, edge: int) -> float:
    timing, net, total = engine.timing, engine.netlist.pins[pin].net, 0.0
    for column in range(edge, timing.required.shape[1], 2):
        slack = timing.pin_required[pin, column] - timing.pins[pin].wire_delay - timing.arrival[net, column]
        total += exp(-slack * engine.sweep[0].rate)
    return total


@inline
def net_price(engine: Engine, net: int) -> float:
    return delay_price(engine, net, 0) + delay_price(engine, net, 1)


@inline
def is_exhaustive(engine: Engine) -> bool:
    """While closing or repairing, few nets are visited, and none is spared any search."""
    return engine.sweep[0].least_price > 0 or engine.sweep[0].change_price > 0


@inline
def _look_up_arcs(engine: Engine, index: int, edge: int) -> None:
    """The delays of the arcs to one edge of a net, and its slew."""
    net, timing = engine.netlist.nets[index], engine.timing.nets[index]
    model, rate = engine.library.models[net.model], engine.sweep[0].rate
    j, v = locate(model.loads, model.load_scales, net.load[edge])
    timing.slew[edge], timing.slew_arc[edge], timing.slew_per_load[edge] = 0.0, NONE, 0.0
    latest, total, slope = -2 * NEVER, 0.0, 0.0
    for place in range(model.inputs):
        source, pin = engine.netlist.pins[net.first_pin + place].net, engine.timing.pins[net.first_pin + place]
        for before in range(2):
            arc = 2 * edge + before
            table = engine.library.model_pins[model.first_pin + place].tables[arc]
            if table == NONE:
                pin.delay[arc] = -NEVER
                continue
            i, u = locate(model.slews, model.slew_scales, engine.timing.nets[source].slew[before])
            delay, per_slew, per_load = interpolate(engine, table + 2 * (i * GRID + j), u, v)
            pin.delay[arc], pin.arc_slopes[arc] = delay + pin.offset, per_slew * model.slew_scales[i]
            time = delay + pin.offset + pin.wire_delay + _any_arrival(engine, source, before)
            weight = exp(-abs(time - latest) * rate)
            if time > latest:
                latest, total, slope = time, total * weight + 1.0, slope * weight + per_load
            else:
                total, slope = total + weight, slope + weight * per_load
            slew, per_slew, per_load = interpolate(engine, table + 2 * (i * GRID + j) + 1, u, v)
            if slew > timing.slew[edge]:
                timing.slew[edge], timing.slew_arc[edge] = slew, 2 * (net.first_pin + place) + before
                timing.slew_per_slew[edge] = max(per_slew * model.slew_scales[i], 0.0)
                timing.slew_per_load[edge] = per_load * model.load_scales[j]
    timing.delay_per_load[edge] = slope / total * model.load_scales[j] if total else 0.0


@inline
def _any_arrival(engine: Engine, net: int, edge: int) -> float:
    time = -NEVER
    for column in range(edge, engine.timing.arrival.shape[1], 2):
        time = max(time, engine.timing.arrival[net, column])
    return time


@inline
def _gather_arrivals(engine: Engine, index: int, column: int) -> None:
    sweep, edge = engine.sweep[0], column & 1
    most, total, latest = -NEVER, 1.0, -NEVER
    for number in pins_of(engine, engine.netlist.nets[index]):
        pin, timing = engine.netlist.pins[number], engine.timing.pins[number]
        for before in range(2):
            delay = timing.delay[2 * edge + before] + timing.wire_delay
            time = engine.timing.arrival[pin.net, column - edge + before] + delay
            if time > -NEVER / 2:
                weight = exp(-abs(time - most) * sweep.rate)
                most, total = (time, total * weight + 1.0) if time > most else (most, total + weight)
                latest = max(latest, engine.timing.latest[pin.net, column - edge + before] + delay)
    engine.timing.arrival[index, column] = most + sweep.tau * math.log(total) if total > 1.0 else most
    engine.timing.latest[index, column] = latest


@kernel
def time_net(engine: Engine, index: int) -> None:
    """From the nets at its pins, as they stand. A net without pins keeps the times that it was given."""
    net = engine.netlist.nets[index]
    if engine.placement.is_placed and engine.placement.wires[index].is_stale:
        update_wire(engine, index, False)
    mark_dirty(engine, index)
    engine.timing.updates[0] += 1
    engine.timing.nets[index].timed_at = engine.timing.updates[0]
    if engine.library.models[net.model].inputs:
        for edge in range(2):
            _look_up_arcs(engine, index, edge)
        for column in range(engine.timing.arrival.shape[1]):
            _gather_arrivals(engine, index, column)
        if engine.timing.hold_price:
            time_for_hold(engine, index)
        if engine.library.follows_activity:
            update_activity(engine, index)


@kernel
def refresh(engine: Engine, index: int, depth: int) -> None:
    """Time a net if it is stale, after doing so for its inputs, `depth` levels back."""
    if not engine.work.state[0].updates_timing:
        return
    stack, top, search = engine.work.stack, 0, engine.work.state[0].search
    stack[0], stack[1] = index, 0  # a net, and how many of its pins have been seen
    while top >= 0:
        net, timing = engine.netlist.nets[stack[2 * top]], engine.timing.nets[stack[2 * top]]
        if top < depth and stack[2 * top + 1] < engine.library.models[net.model].inputs:
            below = engine.netlist.pins[net.first_pin + stack[2 * top + 1]].net
            stack[2 * top + 1] += 1
            if engine.work.marks[below].checked_stamp != search:
                top += 1
                stack[2 * top], stack[2 * top + 1] = below, 0
            continue
        is_stale = timing.timed_at == NONE
        for pin in pins_of(engine, net):
            is_stale |= engine.timing.nets[engine.netlist.pins[pin].net].timed_at > timing.timed_at
        if is_stale:
            time_net(engine, stack[2 * top])
        engine.work.marks[stack[2 * top]].checked_stamp = search
        top -= 1


@inline
def _gather_required(engine: Engine, index: int, edge: int) -> None:
    sweep, net = engine.sweep[0], engine.netlist.nets[index]
    timing, least_slack = engine.timing.nets[index], 4 * NEVER
    for column in range(edge, engine.timing.required.shape[1], 2):
        least, total, slope, slew_price = NEVER, 0.0, 0.0, 0.0
        number = net.first_sink
        while number != NONE:
            pin = engine.timing.pins[number]
            time = engine.timing.pin_required[number, column] - pin.wire_delay
            weight = exp(-abs(time - least) * sweep.rate)
            if time < least:
                least, total, slope = time, total * weight + 1.0, slope * weight + pin.delay_per_slew[edge]
            else:
                total, slope = total + weight, slope + weight * pin.delay_per_slew[edge]
            slew_price += pin.slew_price[edge]
            number = engine.netlist.pins[number].next
        engine.timing.required[index, column] = least - sweep.tau * math.log(total) if total > 1.0 else least
        if least - engine.timing.arrival[index, column] < least_slack:
            least_slack = least - engine.timing.arrival[index, column]
            timing.delay_per_slew[edge], timing.slew_price[edge] = slope / total if total else 0.0, slew_price


@inline
def _require_pin(engine: Engine, index: int, number: int) -> None:
    pin, required = engine.timing.pins[number], engine.timing.required
    for before in range(2):
        rise, fall = pin.delay[before], pin.delay[2 + before]
        for column in range(0, required.shape[1], 2):
            time = -soft_max(rise - required[index, column], fall - required[index, column + 1], engine.sweep[0])
            engine.timing.pin_required[number, column + before] = time if time < NEVER / 2 else NEVER
        pin.delay_per_slew[before] = pin.arc_slopes[before if rise > fall else 2 + before]
        pin.slew_price[before] = 0.0


@kernel
def require_net(engine: Engine, index: int, is_thorough: bool) -> None:
    """The required times of a net from its sinks, and those of its pins. A net without sinks keeps its own."""
    net, timing = engine.netlist.nets[index], engine.timing.nets[index]
    gathers = is_thorough or net.sinks <= LONG_LIST
    mark_dirty(engine, index)
    if engine.timing.hold_price:
        require_for_hold(engine, index, gathers)
    if engine.library.follows_activity and gathers:
        price_activity(engine, index)
    if net.sinks and gathers:
        renew_slew_limit(engine, index)
        for edge in range(2):
            _gather_required(engine, index, edge)
    for number in pins_of(engine, net):
        _require_pin(engine, index, number)
    if net.kind == ALIAS:
        anchor = engine.timing.pins[net.first_pin]
        for edge in range(2):
            anchor.delay_per_slew[edge], anchor.slew_price[edge] = timing.delay_per_slew[edge], timing.slew_price[edge]
        return
    for edge in range(2):
        arc = timing.slew_arc[edge]
        if arc != NONE:
            price = delay_price(engine, index, edge) * timing.delay_per_slew[edge] * engine.sweep[0].rate
            price += timing.slew_price[edge]
            if timing.slew[edge] ** 2 + timing.wire_slew**2 > (engine.limits.slew_share * net.slew_limit) ** 2:
                price += engine.limits.slew_slope / net.slew_limit
            engine.timing.pins[arc >> 1].slew_price[arc & 1] += timing.slew_per_slew[edge] * max(price, 0.0)
