"""Which edge of the capturing clock a check refers to, as a time from the launching edge."""

from __future__ import annotations

import functools
import math
from fractions import Fraction
from typing import NamedTuple

from vlsi_tct.core.units import EARLY, LATE
from vlsi_tct.timing.clocks.network import Waveform
from vlsi_tct.timing.graph.roles import Role
from vlsi_tct.timing.graph.tags import Rules

_FINEST = 10**6  # times are taken as fractions of a ns with at most this denominator


class ClockEdge(NamedTuple):
    waveform: Waveform
    edge: int

    @property
    def time(self) -> float:
        return self.waveform.edges[self.edge]

    @property
    def opposite(self) -> ClockEdge:
        return self._replace(edge=1 - self.edge)

    @property
    def width(self) -> float:
        """Of the pulse that this edge ends."""
        return (self.time - self.opposite.time) % self.waveform.period if self.waveform.period else 0.0


@functools.lru_cache(maxsize=4096)
def closest_edges(launch: float, launch_period: float, capture: float, capture_period: float) -> tuple[float, float]:
    """The times from a launching edge to the closest capturing edge that is not later, and to the closest that is."""
    a, b, start, end = (
        Fraction(t).limit_denominator(_FINEST) for t in (launch_period, capture_period, launch, capture)
    )
    if not b:
        return 0.0, 0.0
    a = a or b
    step = Fraction(math.gcd(a.numerator * b.denominator, b.numerator * a.denominator), a.denominator * b.denominator)
    if launch_period == capture_period:  # exact, whatever the digits
        later = (capture - launch) % capture_period if (end - start) % step else capture_period
        return later - capture_period, later
    gap = (end - start) % step or step
    return float(gap - step), float(gap)


def relation(launch: ClockEdge, capture: ClockEdge, role: Role, side: int, rules: Rules) -> float:
    """For a check with `role` whose own edge is `capture`; for both checks of a latch, that is the closing one."""
    periods = (launch.waveform.period, capture.waveform.period)
    # An enable is held until the end of the last pulse that began no later than its launch.
    trails = role is Role.GATING and side == EARLY
    before, after = closest_edges(launch.time, periods[0], (capture.opposite if trails else capture).time, periods[1])
    if role is Role.DATA:  # setup is checked within the cycle
        before, after = before - periods[0], before
    time = after if side == LATE else before
    if rules.multicycle:
        time += (rules.multicycle.value - 1) * periods[not rules.multicycle.counts_launch_clock]
    if rules.hold_multicycle:
        time -= rules.hold_multicycle.value * periods[not rules.hold_multicycle.counts_launch_clock]
    if trails:
        return time + capture.width
    return time - capture.width if role is Role.LATCH_OPEN else time
