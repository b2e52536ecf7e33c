"""The voltage on a net: a ramp behind a resistor, into a pi model, and on through one pole to a load."""

from __future__ import annotations

import math
from typing import NamedTuple

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.timing.delay.rc.rows import RampRow

_SETTLED = 0.01  # the last step towards a crossing, over its time
_ROUNDS = 20
_DECAYED = 12.0  # time constants, after which nothing is left
_SQUARINGS = 12


class PiModel(NamedTuple):
    near: float
    resistance: float
    far: float


class Response(NamedTuple):
    """After a step, a node lacks the sum of `weights[i] * exp(-t / constants[i])`. An unused constant is 0."""

    constants: tuple[float, float, float]
    weights: tuple[float, float, float]


class Wave(NamedTuple):
    """The `response` to a ramp. Times count from when the gate's input crosses its threshold."""

    response: Response
    start: float
    duration: float  # 0 if the load is plain, and there is no waveform
    end: float  # by when it should have passed all thresholds


NO_WAVE = Wave(Response((0.0, 0.0, 0.0), (0.0, 0.0, 0.0)), 0.0, 0.0, 0.0)


@inline
def decay(time: float, constant: float) -> float:
    """exp(-x) for x = time / constant, as (1 - x / n) ** n at OpenSTA's n. That is off by x ** 2 / 8192 of it."""
    if time >= _DECAYED * constant:
        return 0.0
    left = 1.0 - time * (0.5**_SQUARINGS / constant)
    for _ in range(_SQUARINGS):
        left *= left
    return left


@inline
def response_of(resistance: float, pi: PiModel) -> Response:
    """At the near end of `pi`, behind the driver's `resistance`. The slow pole comes first."""
    zero = pi.resistance * pi.far
    total, product = resistance * (pi.near + pi.far) + zero, resistance * pi.near * zero
    gap = math.sqrt(total * total - 4.0 * product)
    slow = (total + gap) / 2.0
    weight = (slow - zero) / gap
    return Response((slow, product / slow, 0.0), (weight, 1.0 - weight, 0.0))


@inline
def _voltage(wave: Wave, time: float) -> tuple[float, float]:
    """With its slope, both times the ramp's duration."""
    since = time - wave.start
    is_rising = since <= wave.duration
    voltage, slope = (since, 1.0) if is_rising else (wave.duration, 0.0)
    for index in range(3):
        constant, weight = wave.response.constants[index], wave.response.weights[index]
        if constant > 0.0:
            of_start, of_end = decay(since, constant), 1.0 if is_rising else decay(since - wave.duration, constant)
            voltage -= weight * constant * (of_end - of_start)
            slope += weight * ((0.0 if is_rising else of_end) - of_start)
    return voltage, slope


@inline
def _crossing(wave: Wave, level: float, early: float, late: float) -> float:
    """When the wave passes `level`, between two times; NaN if that is not found.

    Newton's method starts midway. A step that leaves the bracket, or is not half of the one before last, halves the
    bracket instead.
    """
    time, step, earlier_step = (early + late) / 2.0, late - early, late - early
    for number in range(_ROUNDS):
        voltage, slope = _voltage(wave, time)
        over = voltage - level * wave.duration
        if number:
            early, late = (time, late) if over < 0.0 else (early, time)
        newton = over / slope
        if early <= time - newton <= late and 2.0 * abs(newton) <= earlier_step:
            earlier_step, step, time = step, abs(newton), time - newton
        else:
            earlier_step, step, time = step, (late - early) / 2.0, (early + late) / 2.0
        if step <= _SETTLED * abs(time):
            return time
    return math.nan


@kernel
def measure(wave: Wave, ramp: RampRow) -> tuple[float, float]:
    """When the wave passes the delay threshold, and its slew as a table would give it. That is NaN on failure."""
    if _voltage(wave, wave.end)[0] < ramp.upper * wave.duration:
        return math.nan, math.nan
    middle = _crossing(wave, ramp.middle, wave.start, wave.end)
    lower, upper = _crossing(wave, ramp.lower, wave.start, middle), _crossing(wave, ramp.upper, middle, wave.end)
    return middle, (upper - lower) / ramp.slew_derate
