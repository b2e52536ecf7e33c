"""A gate's delay and slew into a pi model, by effective capacitance (Dartu, Menezes and Pileggi, 1996).

The gate is a voltage ramp behind a resistor. Into a plain capacitor, it must pass the lower slew threshold and the
delay threshold when the gate's tables say so. The effective capacitance is the one that takes as much charge from
that ramp as the pi model does. The delay is the table's for it, and the slew is that of the ramp into the pi model.

These conditions, and the waveform's crossings, are solved by Newton's method. OpenSTA stops that early, which moves a
slew by up to 1%. Designs are signed off with its figures, so the starts, the approximate slopes and the rules for
stopping are the same here.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.timing.delay.rc.rows import RampRow
from vlsi_tct.timing.delay.rc.waves import NO_WAVE, PiModel, Response, Wave, decay, measure, response_of
from vlsi_tct.timing.delay.tables import Slice, read_slice

_NEGLIGIBLE = 1e-3  # a resistor or capacitor of the pi model, beside the driver's resistor or the other capacitor
_LEAST_RESISTANCE = 1e-5  # kOhm; a driver with less is ideal
_LOAD_STEP = 1e-3  # pF, over which the slope of the delay gives the driver's resistance
_CHARGE_TIME = 1.4  # charges are compared over at most so many durations of the ramp
_SETTLED = 0.01  # the last step of each unknown, over that unknown
_ROUNDS = 100


class Driven(NamedTuple):
    delay: float  # before derates
    slew: float
    load: float  # the effective capacitance
    wave: Wave
    middle: float  # when the wave passes the delay threshold


class _Fit(NamedTuple):
    """The unknowns."""

    start: float  # of the ramp, counted from the input's crossing
    duration: float  # of the ramp; 0 if none was found
    constant: float  # the driver's resistance times the effective capacitance


class _Miss(NamedTuple):
    """By how much a condition fails, and the slope of that by each unknown."""

    value: float
    by_start: float
    by_duration: float
    by_constant: float


@inline
def _voltage_miss(fit: _Fit, time: float, level: float) -> _Miss:
    """The output into the effective capacitance should be at `level` at `time`."""
    start, duration, constant = fit
    since, over = time - start, 1.0 / duration
    if since <= 0.0:
        return _Miss(-level, 0.0, 0.0, 0.0)
    after = max(since - duration, 0.0)  # a ramp that ends is one that goes on, less another that starts later
    left, later_left = decay(since, constant), decay(after, constant) if after else 1.0
    risen, later_risen = since - constant * (1.0 - left), after - constant * (1.0 - later_left)
    by_duration = 1.0 - later_left - (risen + later_risen) * over  # the true slope has their difference
    by_constant = left - later_left + (since * left - after * later_left) / constant
    return _Miss(
        (risen - later_risen) * over - level, (left - later_left) * over, by_duration * over, by_constant * over
    )


@inline
def _charge(constant: float, time: float) -> tuple[float, float, float]:
    """What a capacitor takes from a ramp of slope 1 through a resistance of 1, and the slopes by time and by it."""
    left = decay(time, constant)
    lag = constant * (1.0 - left)
    return constant * (time - lag), lag, time * (1.0 + left) - 2.0 * lag


@inline
def _charge_surplus(response: Response, constant: float, time: float) -> tuple[float, float, float]:
    """How much more the pi model takes than the effective capacitance, with slopes as for `_charge`."""
    slow, fast = _charge(response.constants[0], time), _charge(response.constants[1], time)
    own, (weight, rest, _) = _charge(constant, time), response.weights
    return weight * slow[0] + rest * fast[0] - own[0], weight * slow[1] + rest * fast[1] - own[1], -own[2]


@inline
def _charge_miss(fit: _Fit, response: Response, swing_time: float) -> _Miss:
    """The mean currents should be equal. The slopes are those that hold if they are taken over the ramp's duration."""
    duration, time = fit.duration, min(swing_time, _CHARGE_TIME * fit.duration)
    surplus, by_time, by_constant = _charge_surplus(response, fit.constant, duration)
    value = _charge_surplus(response, fit.constant, time)[0] * duration / time
    return _Miss(value, 0.0, by_time - 2.0 * surplus / duration, by_constant)


@inline
def _newton_step(lower: _Miss, middle: _Miss, charge: _Miss) -> _Fit:
    """The start is eliminated from the two conditions on the voltage, and that on the charge does not have it."""
    share = lower.by_start / middle.by_start
    value, by_duration = lower.value - share * middle.value, lower.by_duration - share * middle.by_duration
    by_constant = lower.by_constant - share * middle.by_constant
    scale = 1.0 / (by_duration * charge.by_constant - by_constant * charge.by_duration)
    duration = (by_constant * charge.value - value * charge.by_constant) * scale
    constant = (value * charge.by_duration - by_duration * charge.value) * scale
    start = -(middle.value + middle.by_duration * duration + middle.by_constant * constant) / middle.by_start
    return _Fit(start, duration, constant)


@kernel
def _fit_ramp(table: Slice, ramp: RampRow, resistance: float, response: Response, load: float, whole: float) -> _Fit:
    """Start from the effective capacitance `load`, which may not pass `whole`. If `whole` is 0, it stays as it is."""
    fit, to_swing = _Fit(0.0, 0.0, resistance * load), ramp.slew_derate / (ramp.upper - ramp.lower)
    for number in range(_ROUNDS):
        delay, slew = read_slice(table, fit.constant / resistance)
        swing_time = slew * to_swing
        if number == 0:
            fit = _Fit(delay - ramp.step_delay * fit.constant - ramp.middle * swing_time, swing_time, fit.constant)
        if not (slew > 0.0 and fit.duration > 0.0 and fit.constant > 0.0) or 0.0 < resistance * whole < fit.constant:
            break
        lower = _voltage_miss(fit, delay - swing_time * (ramp.middle - ramp.lower), ramp.lower)
        charge = _charge_miss(fit, response, swing_time) if whole else _Miss(0.0, 0.0, 0.0, 1.0)
        step = _newton_step(lower, _voltage_miss(fit, delay, ramp.middle), charge)
        is_settled = abs(step.start) <= _SETTLED * abs(fit.start) and abs(step.duration) <= _SETTLED * fit.duration
        is_settled &= abs(step.constant) <= _SETTLED * fit.constant
        fit = _Fit(fit.start + step.start, fit.duration + step.duration, fit.constant + step.constant)
        if is_settled:
            return fit
    return _Fit(0.0, 0.0, 0.0)


@inline
def drive(table: Slice, pi: PiModel, ramp: RampRow) -> Driven:
    whole = pi.near + pi.far
    delay, slew = read_slice(table, whole)
    resistance = ramp.resistance_factor * abs(read_slice(table, whole + _LOAD_STEP)[0] - delay) / _LOAD_STEP
    if resistance < _LEAST_RESISTANCE or pi.resistance < _NEGLIGIBLE * resistance or pi.far < _NEGLIGIBLE * pi.near:
        return Driven(delay, slew, whole, NO_WAVE, 0.0)
    is_all_far = pi.near < _NEGLIGIBLE * pi.far  # then no charge is matched, and the waveform gives the delay too
    response = response_of(resistance, PiModel(0.0, pi.resistance, pi.far) if is_all_far else pi)
    for load in (pi.far if is_all_far else whole, pi.near):
        fit = _fit_ramp(table, ramp, resistance, response, load, 0.0 if is_all_far else whole)
        if fit.duration > 0.0 or is_all_far:
            break
    if not fit.duration > 0.0:
        return Driven(delay, slew, whole, NO_WAVE, 0.0)
    load, end = fit.constant / resistance, fit.start + fit.duration + 2.0 * whole * (resistance + pi.resistance)
    wave = Wave(response, fit.start, fit.duration, end)
    (delay, slew), (middle, measured) = read_slice(table, load), measure(wave, ramp)
    if math.isnan(measured):
        return Driven(delay, slew, load, NO_WAVE, 0.0)
    return Driven(middle if is_all_far else delay, measured, load, wave, middle)
