"""The schedule of restructuring: sweeps of moves, with a sharper view of the late paths each time."""

from __future__ import annotations

import time

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.errors import InternalError
from vlsi_tct.design.edits import BodyEdits
from vlsi_tct.opt.permissions import Protection
from vlsi_tct.opt.restructure.edits import Structure, find_edits
from vlsi_tct.opt.restructure.endpoints import Endpoints
from vlsi_tct.opt.restructure.kernels.passes import list_roots
from vlsi_tct.opt.restructure.moves.sweep import Sweeper
from vlsi_tct.opt.restructure.request import Request, SearchCounts
from vlsi_tct.opt.restructure.setup.assembly import Setup, set_up
from vlsi_tct.opt.restructure.state.constants import GATE
from vlsi_tct.opt.restructure.state.workspace import SEARCHES
from vlsi_tct.opt.restructure.tuning import EFFORT
from vlsi_tct.timing.timer import Timer


def propose(timer: Timer, protection: Protection, request: Request) -> list[BodyEdits]:
    """Edits that lower cost plus the price of delay, for the design that `timer` has timed for setup.

    They keep its function and what `protection` asks. Its slack is the timer's to judge, after sizing.
    """
    stop_at = time.monotonic() + request.seconds
    setup = set_up(timer, protection, request)
    best = _Sweeps(setup, Endpoints(setup, timer, request.tuning.schedule), request, stop_at).run()
    if faults := int(setup.engine.work.state["faults"][0]):
        raise InternalError(f"{faults} moves of restructuring would have changed a truth table")
    return find_edits(best, setup, timer.circuit.design, request.classes)


class _Sweeps:
    def __init__(self, setup: Setup, endpoints: Endpoints, request: Request, stop_at: float) -> None:
        self._engine, self._endpoints, self._request, self._stop_at = setup.engine, endpoints, request, stop_at
        self._schedule, self._sweeper = request.tuning.schedule, Sweeper(setup.engine, request)
        self._is_unwanted = np.zeros(len(setup.engine.library.models), bool)
        self._is_unwanted[: len(setup.library.outputs)] = request.unwanted[[o.cell for o in setup.library.outputs]]
        self._first_cost, self._roots = self._cost(), np.zeros_like(setup.engine.netlist.order)
        self._best, self._best_score, self._progress = Structure.of(self._engine), np.inf, 0.0

    def run(self) -> Structure:
        endpoints, schedule, sweeps = self._endpoints, self._schedule, self._sweep_count()
        length = max(sweeps / schedule.usual_sweeps, 1.0)
        noise, rate = (
            schedule.noise * length**schedule.noise_power,
            schedule.multiplier_rate * length**schedule.rate_power,
        )
        endpoints.start_multipliers(self._first_cost)
        began = time.monotonic()
        while self._progress < 1 - 1e-9 and time.monotonic() < self._stop_at:
            cooled = min(self._progress / schedule.cooling_share, 1.0)
            tau = schedule.first_tau * (schedule.last_tau / schedule.first_tau) ** cooled
            self._sweep(tau, rate, noise * max(1 - self._progress / schedule.noisy_share, 0.0), least_price=0.0)
            by_clock = (time.monotonic() - began) / (self._stop_at - began)
            self._progress = min(max(self._progress + 1 / sweeps, by_clock), 1.0)
        for _ in range(schedule.closing_sweeps):
            if endpoints.slacks.min() >= 0 or time.monotonic() >= self._stop_at:
                break
            self._sweep(schedule.closing_tau, schedule.multiplier_rate, 0.0, schedule.closing_price)
        self._request.statistics(
            dict(zip(SEARCHES, map(SearchCounts._make, self._sweeper.counters().tolist()), strict=True))
        )
        return self._best

    def _sweep_count(self) -> int:
        schedule, roots = self._schedule, self._roots[: list_roots(self._engine, self._roots)]
        gates = max(int((self._engine.netlist.nets["kind"][roots] == GATE).sum()), len(roots) // 2, 1)
        sweeps = schedule.usual_sweeps * (gates / schedule.usual_gates) ** schedule.size_power
        sweeps = max(min(sweeps, schedule.most_sweeps, 2 * gates), schedule.fewest_sweeps)
        return round(sweeps * EFFORT[self._request.effort])

    def _order(self) -> Ints:
        return self._engine.netlist.order[: self._engine.netlist.counts["order"][0]]

    def _cost(self) -> float:
        """Without the price on unwanted cells."""
        unwanted = self._is_unwanted[self._engine.netlist.nets["model"][self._order()]].sum()
        return max(self._endpoints.cost - self._engine.limits.unwanted_cell * float(unwanted), 1.0)

    def _sweep(self, tau: float, rate: float, noise: float, least_price: float) -> None:
        """`tau` is a share of the span."""
        engine, endpoints = self._engine, self._endpoints
        tau *= max(endpoints.span, 0.8 * endpoints.period)
        endpoints.time(tau)
        endpoints.price_delay(self._cost() * self._schedule.multiplier_growth**self._progress, rate)
        engine.sweep["noise"], engine.sweep["least_price"] = noise, least_price
        self._sweeper.sweep(self._roots[: list_roots(engine, self._roots)], self._stop_at)
        endpoints.time(tau)
        self._keep_if_best()

    def _keep_if_best(self) -> None:
        endpoints = self._endpoints
        wns, tns = float(endpoints.slacks.min()), float(np.minimum(endpoints.slacks, 0.0).sum())
        score = (endpoints.cost + endpoints.penalties) / self._first_cost
        score += self._schedule.lateness_cost * max(-wns, 0.0) / endpoints.span
        if score < self._best_score:
            self._best, self._best_score = Structure.of(self._engine), score
        self._request.progress(self._cost() / self._first_cost, wns, tns)
