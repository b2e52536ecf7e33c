"""Global sizing by Lagrangian relaxation: multipliers start high, and fall until timing holds them up."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.opt.sizing.kernels.arrays import weighted
from vlsi_tct.opt.sizing.kernels.prices import Update
from vlsi_tct.opt.sizing.kernels.sweep import Guard, sweep
from vlsi_tct.opt.sizing.sizer import Metrics, Sizer
from vlsi_tct.opt.sizing.tuning import TUNING

# Under a budget: how hard the ceiling follows the cost, and by what factor at most in one sweep.
_CEILING_GAIN, _CEILING_STEP = 0.7, 1.6
# Another endpoint's ceiling is less by its share of the worst lateness, taken as at least this, to this power.
_CEILING_FLOOR, _CEILING_POWER = 0.3, 2
_SHEDDING_ALLOWANCE = 0.02  # of the span: the negative slack that a swap may add while the cost is over the budget


class Schedule(NamedTuple):
    sweeps: int
    rate: float  # how fast multipliers follow slack at first
    allowance: float  # the negative slack that a swap may add at first, as a share of the span
    target: float = 0.0  # the slack to aim for, likewise


def _multiplier_unit(sizer: Sizer) -> float:
    return sizer.choices.instance_count / sizer.span


def start_multipliers(sizer: Sizer, level: float) -> None:
    """Spread `level`, in the unit of `Tuning`, evenly over endpoints and arcs."""
    sizer.state.shares[:] = 1.0
    sizer.state.nodes["multiplier"][sizer.ends] = level * _multiplier_unit(sizer) / len(sizer.ends)
    sizer.price(Update(rate=1e-9, memory=0.0))


class _Ceiling:
    """The most that a ns at the worst endpoint is worth under a budget. It falls and rises until the cost fits that."""

    def __init__(self) -> None:
        self.value = math.inf

    def follow_cost(self, sizer: Sizer) -> None:
        floor, spare = sizer.choices.floor, sizer.spare_cost()
        if spare >= 0 and math.isinf(self.value):
            return
        room = max(sizer.max_cost - floor, 0.0) / sizer.choices.unit
        step = (room / max(room - spare, 1e-9)) ** _CEILING_GAIN
        highest = float(sizer.state.nodes["multiplier"][sizer.ends].max())
        self.value = min(self.value, 2 * highest) * min(max(step, 1 / _CEILING_STEP), _CEILING_STEP)


def update_multipliers(sizer: Sizer, rate: float, target: float = 0.0, ceiling: float = math.inf) -> None:
    """Multipliers are capped, so that with a clock that cannot be met the late endpoints all keep a say."""
    slacks, unit = np.minimum(sizer.end_slacks() - target * sizer.span, sizer.span), _multiplier_unit(sizer)
    worst = min(float(slacks.min()), 0.0)
    rate /= sizer.span - worst
    steps = np.abs(slacks) * (rate * TUNING.endpoint_rate)
    growth = np.square(1 + steps / (1 + steps))
    multipliers = sizer.state.nodes["multiplier"][sizer.ends] * np.where(slacks < 0, growth, 1 / growth)
    most = TUNING.most_multiplier * unit * np.clip(slacks / (worst or -1.0), TUNING.cap_floor, 1.0) ** TUNING.cap_power
    most = np.minimum(most, ceiling * np.clip(slacks / (worst or -1.0), _CEILING_FLOOR, 1.0) ** _CEILING_POWER)
    least = TUNING.least_multiplier * unit / len(multipliers)
    sizer.state.nodes["multiplier"][sizer.ends] = np.maximum(np.minimum(multipliers, most), least)
    sizer.price(Update(rate))


def weigh_critical_paths(sizer: Sizer) -> None:
    """Without a relaxation, find multipliers that single out the critical paths. Recovery takes its order from them."""
    start_multipliers(sizer, 1.0)
    for _ in range(TUNING.weighing_updates):
        update_multipliers(sizer, TUNING.weighing_rate)


def relax(sizer: Sizer, schedule: Schedule) -> Ints | None:
    """Leave the design as the most promising sweep did. Returns the picks of the cheapest that met the clock."""
    history, state = [sizer.metrics()], sizer.state
    best_cost, best_lateness, best = np.inf, np.zeros(len(sizer.ends)), state.picks.copy()
    closed_cost, closed = np.inf, None
    state.last_price_parts[:] = 0
    progress, ceiling = _keep_time_limit(sizer, 0.0), _Ceiling()
    while progress < 1:
        ceiling.follow_cost(sizer)
        now = _sweep(sizer, schedule, progress, history, ceiling.value)
        lateness = -np.minimum(sizer.end_slacks(), 0.0)
        to_close = TUNING.closing_cost * weighted(lateness - best_lateness, state.nodes["multiplier"][sizer.ends])
        if now.cost + to_close < best_cost or math.isfinite(ceiling.value):
            best_cost, best_lateness, best = now.cost, lateness, state.picks.copy()
        if now.is_closed and now.cost < closed_cost and sizer.spare_cost() >= 0:
            closed_cost, closed = now.cost, state.picks.copy()
        history.append(now)
        progress = _keep_time_limit(sizer, progress + _pace(sizer, schedule, history) / schedule.sweeps)
    sizer.take(best)
    return closed


def _sweep(sizer: Sizer, schedule: Schedule, progress: float, history: list[Metrics], ceiling: float) -> Metrics:
    update_multipliers(sizer, schedule.rate * TUNING.last_rate**progress, schedule.target, ceiling)
    factor = 1 + TUNING.guard_growth * max(-history[-1].wns, 0.0) / sizer.span
    allowance = schedule.allowance * sizer.span * max(1 - progress / TUNING.allowance_sweeps, 0.0)
    if sizer.spare_cost() < 0:
        allowance = max(allowance, _SHEDDING_ALLOWANCE * sizer.span)
    sizer.timer.team.run(sweep, sizer.graph, sizer.state, Guard(factor, allowance, len(history)))
    sizer.budget.pay_for_sweep()
    if len(history) % TUNING.balance_every == 1:
        sizer.timer.balance()
    else:
        sizer.timer.forward()
    return sizer.note("global")


def _pace(sizer: Sizer, schedule: Schedule, history: list[Metrics]) -> float:
    if _is_stuck(sizer, history):
        return min(max(schedule.sweeps * sizer.budget.sweep / TUNING.stuck_work, 1.0), TUNING.fastest_pace)
    return TUNING.fastest_pace if _is_still(sizer, history) else 1.0


def _is_still(sizer: Sizer, history: list[Metrics]) -> bool:
    """Whether cost has stopped moving, and not because the multipliers are still too high to let it fall."""
    costs = [metrics.cost for metrics in history[-TUNING.still_sweeps :]]
    is_cheapest = costs[-1] <= (1 + TUNING.still) * sizer.choices.instance_count
    is_held_up = is_cheapest or history[-1].wns < TUNING.near * sizer.span
    return len(costs) == TUNING.still_sweeps and max(costs) <= (1 + TUNING.still) * min(costs) and is_held_up


def _is_stuck(sizer: Sizer, history: list[Metrics]) -> bool:
    """Whether the clock is out of reach, and slack has stopped coming. Such sweeps are slow, as no gate settles."""
    if len(history) <= TUNING.stuck_sweeps or not sizer.is_out_of_reach(history[-1].wns):
        return False
    earlier, now = history[-1 - TUNING.stuck_sweeps], history[-1]
    return now.wns < earlier.wns * (1 - TUNING.stuck) and now.tns < earlier.tns * (1 - TUNING.stuck)


def _keep_time_limit(sizer: Sizer, progress: float) -> float:
    """Under a time limit that is getting close, the schedule follows the clock and so still comes to its end."""
    by_clock = 1 - (1 - sizer.budget.time_used() / TUNING.time_share) * TUNING.time_pace
    sizer.budget.timed_out |= progress < min(by_clock, 1.0)
    return max(progress, by_clock)
