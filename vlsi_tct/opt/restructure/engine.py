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
from vlsi_tct.opt.restructure.kernels.arrays import GATE
from vlsi_tct.opt.restructure.kernels.passes import list_roots
from vlsi_tct.opt.restructure.moves.sweep import sweep
from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.restructure.setup.assembly import Setup, set_up
from vlsi_tct.opt.restructure.tuning import EFFORT, LIMITS, SCHEDULE
from vlsi_tct.timing.timer import Timer

_BATCH = 2000  # nets between two looks at the clock


def propose(timer: Timer, protection: Protection, request: Request) -> list[BodyEdits]:
    """Edits that lower cost plus the price of delay, for the design that `timer` has timed for setup.

    They keep its function and what `protection` asks. Its slack is the timer's to judge, after sizing.
    """
    deadline = time.monotonic() + request.seconds
    setup = set_up(timer, protection, request)
    best = _Sweeps(setup, Endpoints(setup, timer), request, deadline).run()
    if faults := int(setup.engine.state["faults"][0]):
        raise InternalError(f"{faults} moves of restructuring would have changed a truth table")
    return find_edits(best, setup, timer.circuit.design, request.classes)


class _Sweeps:
    def __init__(self, setup: Setup, endpoints: Endpoints, request: Request, deadline: float) -> None:
        self._engine, self._endpoints, self._request, self._deadline = setup.engine, endpoints, request, deadline
        self._is_unwanted = np.zeros(len(setup.engine.models), bool)
        self._is_unwanted[: len(setup.library.outputs)] = request.unwanted[[o.cell for o in setup.library.outputs]]
        self._first_cost, self._roots = self._cost(), np.zeros_like(setup.engine.order)
        self._best, self._best_score, self._progress = Structure.of(self._engine), np.inf, 0.0

    def run(self) -> Structure:
        endpoints, sweeps = self._endpoints, self._sweep_count()
        length = max(sweeps / SCHEDULE.usual_sweeps, 1.0)
        noise, rate = (
            SCHEDULE.noise * length**SCHEDULE.noise_power,
            SCHEDULE.multiplier_rate * length**SCHEDULE.rate_power,
        )
        endpoints.start_multipliers(self._first_cost)
        sweep(self._engine, self._roots[:0])  # loads the kernel, so that the schedule does not count that time
        began = time.monotonic()
        while self._progress < 1 - 1e-9 and time.monotonic() < self._deadline:
            cooled = min(self._progress / SCHEDULE.cooling_share, 1.0)
            tau = SCHEDULE.first_tau * (SCHEDULE.last_tau / SCHEDULE.first_tau) ** cooled
            self._sweep(tau, rate, noise * max(1 - self._progress / SCHEDULE.noisy_share, 0.0), least_price=0.0)
            by_clock = (time.monotonic() - began) / (self._deadline - began)
            self._progress = min(max(self._progress + 1 / sweeps, by_clock), 1.0)
        for _ in range(SCHEDULE.closing_sweeps):
            if endpoints.slacks.min() >= 0 or time.monotonic() >= self._deadline:
                break
            self._sweep(SCHEDULE.closing_tau, SCHEDULE.multiplier_rate, 0.0, SCHEDULE.closing_price)
        return self._best

    def _sweep_count(self) -> int:
        roots = self._roots[: list_roots(self._engine, self._roots)]
        gates = max(int((self._engine.nets["kind"][roots] == GATE).sum()), len(roots) // 2, 1)
        sweeps = SCHEDULE.usual_sweeps * (gates / SCHEDULE.usual_gates) ** SCHEDULE.size_power
        sweeps = max(min(sweeps, SCHEDULE.most_sweeps, 2 * gates), SCHEDULE.fewest_sweeps)
        return round(sweeps * EFFORT[self._request.effort])

    def _order(self) -> Ints:
        return self._engine.order[: self._engine.state["order_count"][0]]

    def _cost(self) -> float:
        """Without the price on unwanted cells."""
        unwanted = self._is_unwanted[self._engine.nets["model"][self._order()]].sum()
        return max(self._endpoints.cost - LIMITS.unwanted_cell * float(unwanted), 1.0)

    def _sweep(self, tau: float, rate: float, noise: float, least_price: float) -> None:
        """`tau` is a share of the span."""
        engine, endpoints, state = self._engine, self._endpoints, self._engine.state
        tau *= max(endpoints.span, 0.8 * endpoints.period)
        endpoints.time(tau)
        endpoints.price_delay(self._cost() * SCHEDULE.multiplier_growth**self._progress, rate)
        state["noise"], state["least_price"] = noise, least_price
        state["cuts_tried"] = SCHEDULE.cuts_tried * self._request.remaps
        state["resubstitutions"] = SCHEDULE.resubstitutions
        order = self._roots[: list_roots(engine, self._roots)]
        for first in range(0, len(order), _BATCH):
            if time.monotonic() < self._deadline:
                sweep(engine, order[first : first + _BATCH])
        endpoints.time(tau)
        self._keep_if_best()

    def _keep_if_best(self) -> None:
        endpoints = self._endpoints
        wns, tns = float(endpoints.slacks.min()), float(np.minimum(endpoints.slacks, 0.0).sum())
        score = (endpoints.cost + endpoints.penalties) / self._first_cost
        score += SCHEDULE.lateness_cost * max(-wns, 0.0) / endpoints.span
        if score < self._best_score:
            self._best, self._best_score = Structure.of(self._engine), score
        self._request.progress(self._cost() / self._first_cost, wns, tns)
