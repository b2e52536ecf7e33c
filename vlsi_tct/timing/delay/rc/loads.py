"""The wire delay and the slew at a load: the driver's waveform, passed through one pole at the Elmore delay."""

from __future__ import annotations

import math

import numpy as np

from vlsi_tct.core.jit import inline
from vlsi_tct.timing.delay.rc.rows import RampRow, WaveRow
from vlsi_tct.timing.delay.rc.waves import Response, Wave, measure

_SHORT = 4e-3  # an Elmore delay below this share of the slew only delays the waveform
_APART = 1e-3  # equal poles are moved so far apart, to spare a second formula


@inline
def _at_load(wave: WaveRow, elmore: float) -> Wave:
    slow, fast, weight = np.float64(wave.slow), np.float64(wave.fast), np.float64(wave.weight)
    if min(abs(elmore - slow), abs(elmore - fast)) < _APART * elmore:
        elmore *= 1.0 + 2.0 * _APART
    of_slow, of_fast = weight * slow / (slow - elmore), (1.0 - weight) * fast / (fast - elmore)
    response = Response((slow, fast, elmore), (of_slow, of_fast, 1.0 - of_slow - of_fast))
    return Wave(response, np.float64(wave.start), np.float64(wave.duration), wave.end + 2.0 * elmore)


@inline
def behind_cell(elmore: float, wave: WaveRow, slew: float, ramp: RampRow) -> tuple[float, float]:
    """The wire delay and the slew, if a cell drives the wire with `wave`, whose slew is `slew`."""
    if wave.duration == 0.0 or elmore <= _SHORT * slew:
        return elmore, slew
    middle, measured = measure(_at_load(wave, elmore), ramp)
    if math.isnan(measured):
        return elmore, slew
    return middle - wave.middle if middle >= wave.middle else elmore, max(measured, slew)


@inline
def behind_port(elmore: float, slew: float, ramp: RampRow) -> tuple[float, float]:
    """The same for a port without a driving cell: the pole's answer to a step, added to the port's slew."""
    added = elmore * math.log((1.0 - ramp.lower) / (1.0 - ramp.upper)) / ramp.slew_derate
    return elmore * ramp.step_delay, slew + added
