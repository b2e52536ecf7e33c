"""A gate's delay and slew into a pi model, by effective capacitance (Dartu, Menezes and Pileggi, 1996).

The gate is a voltage ramp behind a resistor. Into a plain capacitor, it must pass the lower slew threshold and the
delay threshold when the gate's tables say so. The effective capacitance is the one that takes as much charge from
that ramp as the pi model does. The delay is the table's for it, and the slew is that of the ramp into the pi model.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vlsi_tct.arrays import Floats
from vlsi_tct.jit import inline, kernel
from vlsi_tct.timing.delay.rc.rows import RAMP_STEPS, RampRow
from vlsi_tct.timing.delay.tables import look_up_layer
from vlsi_tct.timing.layout import Graph

_NEGLIGIBLE = 1e-3  # a resistor or capacitor of the pi model, beside the driver's resistor or the other capacitor
_LEAST_RESISTANCE = 1e-5  # kOhm; a driver with less is ideal
_CHARGE_TIME = 1.4  # charges are compared over at most so many durations of the ramp
_SETTLED_LOAD = 3e-4  # the last change of the effective capacitance, over itself
_SETTLED_TIME = 2e-3  # the last Newton step, over the time; the error left is about its square
_ROUNDS = 40
_DECAYED = 24.0  # time constants, after which nothing is left


class PiModel(NamedTuple):
    near: float
    resistance: float
    far: float


class Response(NamedTuple):
    """After a step, the output lacks `weight * exp(-t / slow) + (1 - weight) * exp(-t / fast)` of its last value."""

    slow: float
    fast: float
    weight: float


class Wave(NamedTuple):
    """A gate's output: the `response` to a ramp, and when it passes each threshold, counted from the ramp's start."""

    response: Response
    duration: float  # of the ramp; 0 if the load is plain, and there is no waveform
    lower: float
    middle: float
    upper: float


class Driven(NamedTuple):
    delay: float  # before derates
    slew: float
    load: float  # the effective capacitance
    wave: Wave


NO_WAVE = Wave(Response(0.0, 0.0, 0.0), 0.0, 0.0, 0.0, 0.0)


@inline
def decay(time: float, constant: float) -> float:
    return math.exp(-time / constant) if time < _DECAYED * constant else 0.0


@inline
def _response(resistance: float, pi: PiModel) -> Response:
    """At the near end of `pi`, behind the driver's `resistance`."""
    zero = pi.resistance * pi.far
    total, product = resistance * (pi.near + pi.far) + zero, resistance * pi.near * zero
    gap = math.sqrt(total * total - 4.0 * product)
    slow = (total + gap) / 2.0
    return Response(slow, product / slow, (slow - zero) / gap)


@kernel
def crossing(response: Response, duration: float, level: float) -> float:
    """When the output reaches `level`, after the start of a ramp of `duration`. Newton's steps all go one way."""
    slow, fast, weight = response
    slow_lag, fast_lag = weight * slow, (1.0 - weight) * fast
    slow_left = slow_lag * (1.0 - decay(duration, slow)) / duration  # what the output lacks as the ramp ends
    fast_left = fast_lag * (1.0 - decay(duration, fast)) / duration
    if slow_left + fast_left <= 1.0 - level:
        time = min(level * duration + slow_lag + fast_lag, duration)
        for _ in range(_ROUNDS):
            slow_part, fast_part = decay(time, slow), decay(time, fast)
            over = time - slow_lag * (1.0 - slow_part) - fast_lag * (1.0 - fast_part) - level * duration
            step = over / (1.0 - weight * slow_part - (1.0 - weight) * fast_part)
            time -= step
            if step < _SETTLED_TIME * time:
                break
        return time
    time = slow * math.log(max(slow_left / (1.0 - level), 1.0))  # after the ramp's end
    for _ in range(_ROUNDS if time < _DECAYED * fast else 0):
        slow_part, fast_part = slow_left * decay(time, slow), fast_left * decay(time, fast)
        step = (slow_part + fast_part - (1.0 - level)) / (slow_part / slow + fast_part / fast)
        time += step
        if step < _SETTLED_TIME * min(time, duration):
            break
    return duration + time


def ramp_durations(lower: float, middle: float) -> Floats:
    """The duration of a ramp that takes a resistor and a capacitor from `lower` to `middle` in a time of 1.

    A step would take some share of that time. Entry `i` is for the share `1 - (i / RAMP_STEPS) ** 2`, in which form the
    duration is smooth. A spare entry follows.
    """
    one_pole, step_time = Response(1.0, 0.0, 1.0), math.log((1 - lower) / (1 - middle))
    durations = np.geomspace(lower, 1e4, 4000)
    times = np.array([crossing(one_pole, one, middle) - crossing(one_pole, one, lower) for one in durations.tolist()])
    places = np.sqrt(np.maximum(1 - step_time / times, 0.0))
    first = np.flatnonzero(places < 1e-6)[-1]  # a ramp that ends before `lower` acts as a step
    known = (np.append(places[first:], 1.0), np.append((durations / times)[first:], 1 / (middle - lower)))
    return np.interp(np.arange(RAMP_STEPS + 2) / RAMP_STEPS, *known)


@inline
def _fit_ramp(ramp: RampRow, swing_time: float, constant: float) -> tuple[float, bool]:
    """The duration of the ramp behind an output that would swing fully in `swing_time`, and whether there is one."""
    time = swing_time * (ramp.middle - ramp.lower)
    spare = 1.0 - constant * ramp.step_time / time
    place = math.sqrt(min(spare, 1.0)) * RAMP_STEPS if spare > 0.0 else 0.0
    low, high = ramp.durations[int(place)], ramp.durations[int(place) + 1]
    return time * (low + (place - int(place)) * (high - low)), spare > 0.0


@inline
def _charge(constant: float, time: float) -> tuple[float, float]:
    """What a capacitor takes from a ramp of slope 1 through a resistance of 1, and its slope by the capacitance."""
    left = decay(time, constant)
    return constant * (time - constant * (1.0 - left)), time * (1.0 + left) - 2.0 * constant * (1.0 - left)


@inline
def _match_charge(response: Response, constant: float, time: float) -> float:
    """A time constant that is closer than `constant` to taking the same charge as the pi model in `time`.

    It is one Newton step on charge / (most - charge), which is nearly a straight line in the time constant.
    """
    wanted = response.weight * _charge(response.slow, time)[0]
    wanted += (1.0 - response.weight) * _charge(response.fast, time)[0]
    (charge, slope), most = _charge(constant, time), time * time / 2.0
    return max(constant + (wanted - charge) * (most - charge) / ((most - wanted) * slope), constant / 16.0)


@inline
def _driver_resistance(graph: Graph, table: int, layer: int, slew: float, load: float, ramp: RampRow) -> float:
    first, second = load * ramp.first_share, load * ramp.second_share + ramp.second_extra
    rise = look_up_layer(graph, table, layer, slew, second)[0] - look_up_layer(graph, table, layer, slew, first)[0]
    return ramp.resistance_factor * abs(rise) / (second - first)


@inline
def drive(graph: Graph, table: int, layer: int, slew: float, pi: PiModel, ramp: RampRow) -> Driven:
    """By one layer of a table, at an input `slew`."""
    whole = pi.near + pi.far
    plain_delay, plain_slew = look_up_layer(graph, table, layer, slew, whole)
    resistance = _driver_resistance(graph, table, layer, slew, whole, ramp)
    if resistance < _LEAST_RESISTANCE or pi.resistance < _NEGLIGIBLE * resistance or pi.far < _NEGLIGIBLE * pi.near:
        return Driven(plain_delay, plain_slew, whole, NO_WAVE)
    is_all_far = pi.near < _NEGLIGIBLE * pi.far  # then the waveform gives the delay too, and no charge is matched
    response = _response(resistance, PiModel(0.0, pi.resistance, pi.far) if is_all_far else pi)
    to_swing = ramp.slew_derate / (ramp.upper - ramp.lower)
    load, delay, table_slew, is_settled = whole, plain_delay, plain_slew, is_all_far
    duration, fits = _fit_ramp(ramp, table_slew * to_swing, resistance * load)
    for _ in range(_ROUNDS):
        if is_settled or table_slew <= 0.0:
            break
        time = min(table_slew * to_swing, _CHARGE_TIME * duration)
        last, load = load, min(_match_charge(response, resistance * load, time) / resistance, whole)
        is_settled = abs(load - last) < _SETTLED_LOAD * load
        delay, table_slew = look_up_layer(graph, table, layer, slew, load)
        duration, fits = _fit_ramp(ramp, table_slew * to_swing, resistance * load)
    if not (is_settled and fits and table_slew > 0.0):
        return Driven(plain_delay, plain_slew, whole, NO_WAVE)
    lower, upper = crossing(response, duration, ramp.lower), crossing(response, duration, ramp.upper)
    middle = crossing(response, duration, ramp.middle)
    if is_all_far:
        delay += middle - crossing(Response(resistance * load, 0.0, 1.0), duration, ramp.middle)
    return Driven(delay, (upper - lower) / ramp.slew_derate, load, Wave(response, duration, lower, middle, upper))
