"""Global sizing by Lagrangian relaxation: multipliers start high, and fall until timing holds them up."""

from __future__ import annotations

import os
from typing import NamedTuple

import numpy as np

from vlsi_tct.sizing.layout import weighted
from vlsi_tct.sizing.prices import Update
from vlsi_tct.sizing.sweep import Guard, sweep
from vlsi_tct.sizing.workbench import Workbench
from vlsi_tct.timing.layout import Array


def P(name, default):
    return float(os.environ.get(name, default))


_TIME_SHARE = 0.7  # of a time limit; the rest is for closure and recovery
_BALANCE_EVERY = 4  # sweeps


class Schedule(NamedTuple):
    sweeps: int
    first_rate: float  # how fast multipliers follow slack
    last_rate: float
    allowance: float  # the negative slack that a swap may add at first, as a share of the span
    target: float = 0.0  # the slack to aim for, likewise


def _flow_unit(bench: Workbench) -> float:
    """The flow at which the whole span of time is worth as much as the cheapest design."""
    return len(bench.market.gates) / bench.span


def start_flows(bench: Workbench, level: float) -> None:
    bench.market.shares[:] = 1.0
    bench.market.nodes["flow"][bench.ends] = level * _flow_unit(bench) / len(bench.ends)
    bench.price(Update(1e-9, 1.0, 1.0, 0.0))


def update_flows(bench: Workbench, rate: float, most: float = 1.0, target: float = 0.0) -> None:
    """Flows are capped, so that with a clock that cannot be met the late endpoints all keep a say."""
    slacks, unit = np.minimum(bench.end_slacks() - target * bench.span, bench.span), _flow_unit(bench)
    worst = min(float(slacks.min()), 0.0)
    rate *= 2 / (bench.span - worst)
    steps = np.abs(slacks) * rate * P("ER", 1)
    flows = bench.market.nodes["flow"][bench.ends] * (1 + steps / (1 + steps / most)) ** (-2 * np.sign(slacks))
    cap = P("CAP", 1e3) * unit * np.clip(slacks / (worst or -1.0), 0.5, 1.0) ** 8
    bench.market.nodes["flow"][bench.ends] = np.clip(flows, P("FLOOR", 1e-4) * unit / len(flows), cap)
    bench.price(Update(rate, most, P("LS", 1e-4), P("ME", 0.8)))


def relax(bench: Workbench, schedule: Schedule) -> Array | None:
    """Leave the design as the most promising sweep did. Returns the picks of the cheapest that met the clock."""
    standing, market = bench.standing(), bench.market
    best_cost, best_lateness, best = np.inf, np.zeros(len(bench.ends)), market.picks.copy()
    closed_cost, closed = np.inf, None
    market.stakes[:] = 0
    for number in range(schedule.sweeps):
        if bench.is_out_of_time(_TIME_SHARE):
            break
        progress = number / schedule.sweeps
        rate = schedule.first_rate * (schedule.last_rate / schedule.first_rate) ** progress
        update_flows(bench, rate, P("M0", 1) * (P("M1", 1) / P("M0", 1)) ** progress, schedule.target + P("TG", 0))
        allowance = schedule.allowance * bench.span * max(0, 1 - progress / P("AE", 0.8))
        guard = Guard(1 - P("GF", 1) * min(standing.wns, 0.0) / bench.span, allowance, P("SE", 0.05), number)
        old = market.picks.copy()
        bench.timer.team.run(sweep, bench.graph, market, guard)
        bench.timer.forward() if number % _BALANCE_EVERY else bench.timer.balance()
        standing = bench.note("global")
        flows, lateness = market.nodes["flow"][bench.ends], -np.minimum(bench.end_slacks(), 0)
        if P("V", 0) and number % P("V", 0) == 0:
            print(number, f"cost {bench.steps[-1].cost / bench.steps[0].cost:.4f} wns {standing.wns / bench.span:.4f} tns {standing.tns / bench.span:.3f} ex {standing.excess:.3f} flow {flows.sum() * bench.span / len(bench.market.gates):.3g} moved {(old != bench.market.picks).sum()} t {bench.steps[-1].seconds:.2f}")
        if standing.cost + P("SC", 3) * weighted(lateness - best_lateness, flows) < best_cost:
            best_cost, best_lateness, best = standing.cost, lateness, market.picks.copy()
        if standing.is_closed and standing.cost < closed_cost:
            closed_cost, closed = standing.cost, market.picks.copy()
    bench.take(best)
    return closed
