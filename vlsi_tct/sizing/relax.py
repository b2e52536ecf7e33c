"""Global sizing by Lagrangian relaxation: multipliers start high, and fall until timing holds them up."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.sizing.layout import weighted
from vlsi_tct.sizing.prices import Update
from vlsi_tct.sizing.sizer import Sizer, Standing
from vlsi_tct.sizing.sweep import Guard, sweep
from vlsi_tct.timing.layout import Array

# Flows are in units at which the whole span of time is worth as much as the cheapest design.
_MOST_FLOW = 1e3  # into one endpoint
_LEAST_FLOW = 3e-4  # into all of them; from less they would take too long to come back
_ENDPOINT_RATE = 3.2  # endpoints follow their slack this much faster than shares do
_LAST_RATE = 0.2  # of the first
_WARM_SHARE = 0.52  # of the sweeps, in which a swap may add negative slack
_GUARD_GROWTH = 5.0  # the guard's factor is one plus this times the worst lateness, as a share of the span
_CLOSING_COST = 3.0  # what closure is taken to pay for a ns, over what the multipliers say
_TIME_SHARE = 0.7  # of a time limit; the rest is for closure and recovery
_BALANCE_EVERY = 4  # sweeps
_STILL, _STILL_SWEEPS = 2e-4, 6  # cost is still if it stays within this share for so many sweeps
_NEAR = 0.005  # of the span: with less slack than this, timing is what holds cost up
_STUCK, _STUCK_SWEEPS = 0.03, 3  # slack is stuck if so many sweeps gain less than this share of the lateness
_STUCK_WORK = 8e6  # that the whole schedule is then cut to
_HASTE = 4  # how much faster the schedule runs when cost is still, and at most when slack is stuck


class Schedule(NamedTuple):
    sweeps: int
    rate: float  # how fast multipliers follow slack at first
    allowance: float  # the negative slack that a swap may add at first, as a share of the span
    target: float = 0.0  # the slack to aim for, likewise


def _flow_unit(sizer: Sizer) -> float:
    return len(sizer.state.gates) / sizer.span


def start_multipliers(sizer: Sizer, level: float) -> None:
    """Spread `level` units of flow evenly."""
    sizer.state.shares[:] = 1.0
    sizer.state.nodes["multiplier"][sizer.ends] = level * _flow_unit(sizer) / len(sizer.ends)
    sizer.price(Update(rate=1e-9, memory=0.0))


def update_multipliers(sizer: Sizer, rate: float, target: float = 0.0) -> None:
    """Flows are capped, so that with a clock that cannot be met the late endpoints all keep a say."""
    slacks, unit = np.minimum(sizer.end_slacks() - target * sizer.span, sizer.span), _flow_unit(sizer)
    worst = min(float(slacks.min()), 0.0)
    rate /= sizer.span - worst
    steps = np.abs(slacks) * (rate * _ENDPOINT_RATE)
    growth = np.square(1 + steps / (1 + steps))
    flows = sizer.state.nodes["multiplier"][sizer.ends] * np.where(slacks < 0, growth, 1 / growth)
    most = _MOST_FLOW * unit * np.clip(slacks / (worst or -1.0), 0.5, 1.0) ** 8
    sizer.state.nodes["multiplier"][sizer.ends] = np.clip(flows, _LEAST_FLOW * unit / len(flows), most)
    sizer.price(Update(rate))


def relax(sizer: Sizer, schedule: Schedule) -> Array | None:
    """Leave the design as the most promising sweep did. Returns the picks of the cheapest that met the clock."""
    history, state = [sizer.standing()], sizer.state
    best_cost, best_lateness, best = np.inf, np.zeros(len(sizer.ends)), state.picks.copy()
    closed_cost, closed = np.inf, None
    state.last_price_parts[:] = 0
    progress = _hurried(sizer, 0.0)
    while progress < 1:
        now = _sweep(sizer, schedule, progress, history)
        lateness = -np.minimum(sizer.end_slacks(), 0.0)
        if (
            now.cost + _CLOSING_COST * weighted(lateness - best_lateness, state.nodes["multiplier"][sizer.ends])
            < best_cost
        ):
            best_cost, best_lateness, best = now.cost, lateness, state.picks.copy()
        if now.is_closed and now.cost < closed_cost:
            closed_cost, closed = now.cost, state.picks.copy()
        history.append(now)
        progress = _hurried(sizer, progress + _pace(sizer, schedule, history) / schedule.sweeps)
    sizer.take(best)
    return closed


def _sweep(sizer: Sizer, schedule: Schedule, progress: float, history: list[Standing]) -> Standing:
    update_multipliers(sizer, schedule.rate * _LAST_RATE**progress, schedule.target)
    factor = 1 + _GUARD_GROWTH * max(-history[-1].wns, 0.0) / sizer.span
    allowance = schedule.allowance * sizer.span * max(1 - progress / _WARM_SHARE, 0.0)
    sizer.timer.team.run(sweep, sizer.graph, sizer.state, Guard(factor, allowance, len(history)))
    sizer.budget.pay_for_sweep()
    if len(history) % _BALANCE_EVERY == 1:
        sizer.timer.balance()
    else:
        sizer.timer.forward()
    return sizer.note("global")


def _pace(sizer: Sizer, schedule: Schedule, history: list[Standing]) -> float:
    if _is_stuck(sizer, history):
        return min(max(schedule.sweeps * sizer.budget.sweep / _STUCK_WORK, 1.0), _HASTE)
    return _HASTE if _is_still(sizer, history) else 1.0


def _is_still(sizer: Sizer, history: list[Standing]) -> bool:
    """Whether cost has stopped moving, and not because the multipliers are still too high to let it fall."""
    costs = [standing.cost for standing in history[-_STILL_SWEEPS:]]
    is_cheapest = costs[-1] <= (1 + _STILL) * len(sizer.state.gates)
    is_held_up = is_cheapest or history[-1].wns < _NEAR * sizer.span
    return len(costs) == _STILL_SWEEPS and max(costs) <= (1 + _STILL) * min(costs) and is_held_up


def _is_stuck(sizer: Sizer, history: list[Standing]) -> bool:
    """Whether the clock is out of reach, and slack has stopped coming. Such sweeps are slow, as no gate settles."""
    if len(history) <= _STUCK_SWEEPS or not sizer.is_hopeless(history[-1].wns):
        return False
    earlier, now = history[-1 - _STUCK_SWEEPS], history[-1]
    return now.wns < earlier.wns * (1 - _STUCK) and now.tns < earlier.tns * (1 - _STUCK)


def _hurried(sizer: Sizer, progress: float) -> float:
    """Under a time limit that is getting close, the schedule follows the clock and so still comes to its end."""
    by_clock = 1 - (1 - sizer.budget.time_used() / _TIME_SHARE) * 4 / 3
    sizer.budget.timed_out |= progress < min(by_clock, 1.0)
    return max(progress, by_clock)
