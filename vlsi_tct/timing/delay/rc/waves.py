"""The voltage at a gate's output: a ramp behind a resistor, into a capacitor or a pi model."""

from __future__ import annotations

import math
from typing import NamedTuple

from vlsi_tct.jit import inline, kernel

_SETTLED_TIME = 5e-3  # the last Newton step, over the time; the error left is about its square
_ROUNDS = 40
_DECAYED = 20.0  # time constants, after which nothing is left
_SQUARINGS = 12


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


NO_WAVE = Wave(Response(0.0, 0.0, 0.0), 0.0, 0.0, 0.0, 0.0)


@inline
def decay(time: float, constant: float) -> float:
    """exp(-time / constant), as the limit of (1 - x / n) ** n at OpenSTA's n. That is off by x ** 2 / 8192 of it."""
    if time >= _DECAYED * constant:
        return 0.0
    left = 1.0 - time / (constant * 2**_SQUARINGS)
    for _ in range(_SQUARINGS):
        left *= left
    return left


@inline
def response_of(resistance: float, pi: PiModel) -> Response:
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
