"""Global sizing by Lagrangian relaxation: multipliers start high, and fall until timing holds them up."""

from __future__ import annotations

import os
from typing import NamedTuple

import numpy as np

from vlsi_tct.sizing.prices import Update
from vlsi_tct.sizing.sweep import Guard, sweep
from vlsi_tct.sizing.workbench import Workbench


def P(name, default):
    return float(os.environ.get(name, default))


def start_flows(bench: Workbench, level: float) -> None:
    """`level` is what the whole span of time is worth, in multiples of the cheapest design's cost."""
    bench.market.shares[:] = 1.0
    bench.market.nodes["flow"][bench.ends] = level * len(bench.market.gates) / len(bench.ends) / bench.span
    bench.price(Update(1e-9, 1.0))


def update_flows(bench: Workbench, rate: float, target: float = 0.0) -> None:
    slacks = np.minimum(bench.end_slacks() - target, bench.span)
    worst = min(float(slacks.min()), 0.0)
    rate /= bench.span - worst
    unit = len(bench.market.gates) / bench.span
    flows = bench.market.nodes["flow"][bench.ends] * (1 + np.abs(slacks) * rate * P("ER", 1)) ** (-4 * np.sign(slacks))
    most = P("CAP", 1e3) * unit * np.clip(slacks / (worst or -1.0), 0.5, 1.0) ** 8
    bench.market.nodes["flow"][bench.ends] = np.clip(flows, P("FLOOR", 1e-4) * unit / len(flows), most)
    bench.price(Update(rate, P("LS", 1e-4)))


def relax(bench: Workbench, sweeps: int, r0: float, r1: float, a0: float) -> None:
    standing = bench.standing()
    best, best_picks = np.inf, bench.market.picks.copy()
    for number in range(sweeps):
        progress = number / sweeps
        update_flows(bench, r0 * (r1 / r0) ** progress)
        late = -min(standing.wns, 0.0) / bench.span
        guard = Guard(1 + late * P("GF", 1), a0 * bench.span * max(0, 1 - progress / P("AE", 0.8)), P("HY", 0))
        old = bench.market.picks.copy()
        bench.timer.team.run(sweep, bench.graph, bench.market, guard)
        bench.timer.balance() if number % 4 == 0 else bench.timer.forward()
        standing = bench.standing()
        bench.note("global")
        flows = bench.market.nodes["flow"][bench.ends]
        score = standing.cost + P("SC", 3) * float(flows @ -np.minimum(bench.end_slacks(), 0))
        if P("V", 0) and number % P("V", 0) == 0:
            print(number, f"cost {bench.steps[-1].cost / bench.steps[0].cost:.4f} wns {standing.wns / bench.span:.4f} tns {standing.tns / bench.span:.3f} ex {standing.excess:.3f} flow {flows.sum() * bench.span / len(bench.market.gates):.3g} moved {(old != bench.market.picks).sum()} t {bench.steps[-1].seconds:.2f}")
        if progress > 0.5 and score < best:
            best, best_picks = score, bench.market.picks.copy()
    bench.take(best_picks)
