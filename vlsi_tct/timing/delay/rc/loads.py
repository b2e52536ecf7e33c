"""The wire delay and the slew at a load: the driver's waveform, passed through one pole at the Elmore delay."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vlsi_tct.jit import inline, kernel
from vlsi_tct.timing.delay.rc.rows import RampRow, WaveRow
from vlsi_tct.timing.delay.rc.waves import decay

_SHORT = 4e-3  # an Elmore delay below this share of the slew only delays the waveform
_APART = 1e-3  # equal poles are moved so far apart, to spare a second formula
_SETTLED = 5e-3  # the last Newton step, over the slew; the error left is about its square
_ROUNDS = 40


class _Poles(NamedTuple):
    """After a step, the load lacks the sum of `weights[i] * exp(-t / constants[i])`."""

    constants: tuple[float, float, float]
    weights: tuple[float, float, float]
    duration: float  # of the ramp


@inline
def _poles(wave: WaveRow, elmore: float) -> _Poles:
    slow, fast, weight = np.float64(wave.slow), np.float64(wave.fast), np.float64(wave.weight)
    if min(abs(elmore - slow), abs(elmore - fast)) < _APART * elmore:
        elmore *= 1.0 + 2.0 * _APART
    of_slow, of_fast = weight * slow / (slow - elmore), (1.0 - weight) * fast / (fast - elmore)
    return _Poles((slow, fast, elmore), (of_slow, of_fast, 1.0 - of_slow - of_fast), np.float64(wave.duration))


@inline
def _voltage(poles: _Poles, time: float) -> tuple[float, float]:
    """At the load, and its slope."""
    is_rising = time < poles.duration
    voltage, slope = min(time, poles.duration), 1.0 if is_rising else 0.0
    for index in range(3):
        constant, weight = poles.constants[index], poles.weights[index]
        since_start, since_end = decay(time, constant), 1.0 if is_rising else decay(time - poles.duration, constant)
        voltage -= weight * constant * (since_end - since_start)
        slope += weight * ((0.0 if is_rising else since_end) - since_start)
    return voltage / poles.duration, slope / poles.duration


@kernel
def _crossing(poles: _Poles, level: float, at_driver: float, slew: float) -> float:
    """When the load reaches `level`, which the driver does at `at_driver`. Newton's method, kept inside a bracket."""
    early, late, time = at_driver, math.inf, at_driver + poles.constants[2]
    for _ in range(_ROUNDS):
        voltage, slope = _voltage(poles, time)
        early, late = (time, late) if voltage < level else (early, time)
        step = (level - voltage) / slope
        if abs(step) < _SETTLED * slew:
            return time + step
        time = time + step if early < time + step < late else (early + min(late, 3.0 * early)) / 2.0
    return time


@inline
def behind_cell(elmore: float, wave: WaveRow, slew: float, ramp: RampRow) -> tuple[float, float]:
    """The wire delay and the slew, if a cell drives the wire with `wave`, whose slew is `slew`."""
    if wave.duration == 0.0 or elmore <= _SHORT * slew:
        return elmore, slew
    poles, span = _poles(wave, elmore), np.float64(wave.upper - wave.lower)
    lower = _crossing(poles, ramp.lower, np.float64(wave.lower), span)
    middle = _crossing(poles, ramp.middle, np.float64(wave.middle), span)
    upper = _crossing(poles, ramp.upper, np.float64(wave.upper), span)
    return middle - wave.middle, max((upper - lower) / ramp.slew_derate, slew)


@inline
def behind_port(elmore: float, slew: float, ramp: RampRow) -> tuple[float, float]:
    """The same for a port without a driving cell: the pole's answer to a step, added to the port's slew."""
    added = elmore * math.log((1.0 - ramp.lower) / (1.0 - ramp.upper)) / ramp.slew_derate
    return elmore * ramp.step_delay, slew + added
