"""A design at other clock periods. A period is that of the fastest clock, and all clocks are scaled alike."""

from __future__ import annotations

import math
from collections.abc import Callable

from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.session import Session
from vlsi_tct.timing.scenes import build_scenes

_REACH = 256  # the search gives up at this many times the given period, or at this part of it
_SECANTS = 12  # after these it only bisects


def given_period(session: Session) -> float:
    """Generated clocks follow their masters, so they do not count."""
    periods = [clock.period for clock in session.constraints.clocks if clock.derivation is None and clock.period > 0]
    if not periods:
        raise InputError(f"design {session.design.top} has no clock whose period could be changed", session.sources.sdc)
    return min(periods)


def at_period(session: Session, period: float) -> Session:
    return session.with_clocks_scaled(period / given_period(session))


def decimals(period: float) -> int:
    """The places that give `period` four significant digits."""
    return 3 - math.floor(math.log10(period))


def shortest_period(session: Session, margin: Callable[[float], float] = lambda period: 0.0) -> float | None:
    """The shortest period that the netlist meets as it is at every corner, to four significant digits.

    `margin` gives the slack that is asked for at a period.
    """

    def worst_slack(period: float) -> float:
        timers = build_scenes(at_period(session, period), Warnings(), hold=False).late.values()
        for timer in timers if margin(period) else ():
            timer.set_margin(margin(period))
        return min(float(timer.end_slacks().min()) for timer in timers)

    return least_root(worst_slack, given_period(session))


def least_root(slack: Callable[[float], float], start: float) -> float | None:
    """The least period of four significant digits whose `slack` is not negative. Slack must rise with the period."""
    missed, met, period = 0.0, math.inf, start
    tried: list[tuple[float, float]] = []
    while start / _REACH <= period <= start * _REACH:
        period = round(period, decimals(period))
        tried.append((period, slack(period)))
        missed, met = (period, met) if tried[-1][1] < 0 else (missed, period)
        low, high = _neighbour(missed, 1), _neighbour(met, -1)
        if low > high:
            return met
        guess = _secant(tried)
        if not max(missed, period / 4) <= guess <= min(met, 4 * period):
            guess = 2 * missed if met == math.inf else (missed + met) / 2
        period = min(max(guess, low), high)
    return None


def _neighbour(period: float, direction: int) -> float:
    """The next period of four significant digits, above or below."""
    if not 0 < period < math.inf:
        return period
    places = decimals(period * (1 + 1e-6 * direction))
    return round(period + direction * 10.0**-places, places)


def _secant(tried: list[tuple[float, float]]) -> float:
    """Slack is linear in pieces, so this comes near at once. Where it is flat, as at a latch, there is no guess."""
    period, slack = tried[-1]
    slope = (slack - tried[-2][1]) / (period - tried[-2][0]) if len(tried) > 1 else 1.0
    return period - slack / slope if slope and slack and len(tried) < _SECANTS else math.nan
