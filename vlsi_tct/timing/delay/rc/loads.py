"""The wire delay and the slew at a load, from two poles fitted to its moments (Tutuianu, Dartu and Pileggi, 1996)."""

from __future__ import annotations

import math
from typing import NamedTuple

from vlsi_tct.jit import inline, kernel
from vlsi_tct.timing.delay.rc.driver import decay
from vlsi_tct.timing.delay.rc.rows import LoadRow, RampRow

_ROUNDING = 1e-9  # moments this close to those of one pole are those of one pole
_SHORT = 12.0  # a ramp that takes so many time constants to reach the lower threshold is only delayed


class _Poles(NamedTuple):
    """Two time constants. A long ramp falls behind by the sum of the two lags, which is the Elmore delay."""

    first: float
    second: float  # 0 if no two stable poles fit
    first_lag: float
    second_lag: float


@inline
def _fit_poles(load: LoadRow, edge: int) -> _Poles:
    elmore, second_moment, third_moment = -load.first_moment[edge], load.second_moment[edge], load.third_moment[edge]
    ratio, first = second_moment / elmore, -third_moment / second_moment
    second = first * (1.0 / first - 1.0 / ratio) / (1.0 / ratio - 1.0 / elmore)
    if not (first > 0.0 and 0.0 < second < math.inf and abs(first - ratio) > _ROUNDING * ratio and first != second):
        return _Poles(elmore, 0.0, elmore, 0.0)
    first_lag = first * (elmore - second) / (first - second)
    if first_lag < 0.0:
        return _Poles(second, first, elmore - first_lag, first_lag)
    return _Poles(first, second, first_lag, elmore - first_lag)


@kernel
def _crossing(poles: _Poles, duration: float, level: float) -> float:
    """When the load reaches `level`, by one Newton step from a guess.

    The step is the one that OpenSTA takes, since its result is what a design is signed off with. It is not quite the
    true one: during the ramp both lags decay with the first pole, and after it the second pole's slope is subtracted.
    """
    first, second, first_lag, second_lag = poles
    first_left, second_left = first_lag * (1.0 - decay(duration, first)), second_lag * (1.0 - decay(duration, second))
    at_end = 1.0 - (first_left + second_left) / duration
    if at_end >= level:
        time = level * duration / at_end
        first_part, second_part = decay(time, first), decay(time, second)
        over = time - (first_lag + second_lag) * (1.0 - first_part) - level * duration
        return time - over / (1.0 - first_lag / first * first_part - second_lag / second * second_part)
    after = first * math.log(first_left / ((1.0 - level) * duration))
    first_part, second_part = (1.0 - level) * duration, second_left * decay(after, second)
    return duration + after + second_part / (first_part / first - second_part / second)


@inline
def behind_cell(load: LoadRow, edge: int, slew: float, ramp: RampRow) -> tuple[float, float]:
    """The wire delay and the slew, if a cell drives the wire with `slew`."""
    elmore = -load.first_moment[edge]
    if elmore <= 0.0 or slew <= 0.0:
        return 0.0, slew
    poles, duration = _fit_poles(load, edge), slew * ramp.slew_derate / (ramp.upper - ramp.lower)
    if poles.second == 0.0 or duration * ramp.lower > _SHORT * max(poles.first, poles.second):
        return elmore, slew
    delay = _crossing(poles, duration, ramp.middle) - ramp.middle * duration
    measured = _crossing(poles, duration, ramp.upper) - _crossing(poles, duration, ramp.lower)
    return (delay, measured / ramp.slew_derate) if math.isfinite(delay) and 0.0 < measured < math.inf else (elmore, slew)


@inline
def behind_port(load: LoadRow, edge: int, slew: float, ramp: RampRow) -> tuple[float, float]:
    """The same for a port without a driving cell: the first pole's answer to a step, added to the port's slew."""
    constant = _fit_poles(load, edge).first
    added = constant * math.log((1.0 - ramp.lower) / (1.0 - ramp.upper)) / ramp.slew_derate
    return -constant * math.log(1.0 - ramp.middle), slew + added
