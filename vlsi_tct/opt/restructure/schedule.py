"""The schedule of restructuring: sweeps of moves, with a sharper view of the late paths each time."""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.errors import InternalError
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.opt.restructure.budget import CostBudget
from vlsi_tct.opt.restructure.cooling import Cooling, sweep_count
from vlsi_tct.opt.restructure.edits import Structure, find_edits, touched_instances
from vlsi_tct.opt.restructure.endpoints import Endpoints
from vlsi_tct.opt.restructure.kernels.passes import keep_flawed_roots, list_roots, mark_violations
from vlsi_tct.opt.restructure.moves.sweep import Sweeper, is_hurried
from vlsi_tct.opt.restructure.request import Request, SearchCounts
from vlsi_tct.opt.restructure.setup.assembly import Setup
from vlsi_tct.opt.restructure.state.constants import GATE, NEVER
from vlsi_tct.opt.restructure.state.workspace import SEARCHES
from vlsi_tct.opt.restructure.tuning import EFFORT
from vlsi_tct.physical.sites import NO_ROW

_NO_LIMIT = 2**31 - 1
_SMALL_STEP = 1.35  # a factor on tau


class Found(NamedTuple):
    score: tuple[float, float]  # the least is the best
    structure: Structure


class Sweeps:
    def __init__(
        self, setup: Setup, endpoints: Endpoints, design: LinkedDesign, request: Request, stop_at: float
    ) -> None:
        self._setup, self._engine, self._endpoints = setup, setup.engine, endpoints
        self._design, self._request, self._stop_at = design, request, stop_at
        self._schedule, self._sweeper = request.tuning.schedule, Sweeper(setup.engine, request)
        if not setup.engine.placement.is_placed:
            self._schedule = self._schedule.without_positions(is_hurried(setup.engine), setup.library.counts_area)
        self._budget = CostBudget(setup, endpoints, request)
        self._is_unwanted = np.zeros(len(setup.engine.library.models), bool)
        self._is_unwanted[: len(setup.library.outputs)] = request.unwanted[[o.cell for o in setup.library.outputs]]
        self._first_cost, self._roots = self._cost(), np.zeros_like(setup.engine.netlist.order)
        self._best, self._best_score, self._progress = Structure.of(self._engine), (np.inf, np.inf), 0.0
        self._tau = float(self._engine.sweep["tau"][0])
        self._engine.sweep["recovers"] = not request.is_repair
        self._engine.sweep["most_changes"] = _NO_LIMIT if request.max_changes is None else request.max_changes

    def run(self) -> Found:
        """The best netlist that a sweep ended with."""
        self._endpoints.start_multipliers(self._first_cost)
        if self._request.is_repair or self._request.max_changes is not None:
            self._best_score = self._score()
            self._make_the_best_moves_first()
        else:
            self._anneal()
            self._close()
        counts = map(SearchCounts._make, self._sweeper.counters().tolist())
        self._request.statistics(dict(zip(SEARCHES, counts, strict=True)))
        if faults := int(self._engine.work.state["faults"][0]):
            raise InternalError(f"{faults} moves of restructuring would have changed a truth table")
        return Found(self._best_score, self._best)

    def stop(self) -> None:
        """From another thread."""
        self._stop_at = -np.inf

    def _anneal(self) -> None:
        schedule, effort, began = self._schedule, self._request.effort, time.monotonic()
        cooling = Cooling(self._engine, self._endpoints, schedule, effort, self._gates(), self._cost())
        while self._progress < 1 - 1e-9 and time.monotonic() < self._stop_at:
            cooled, heat = min(self._progress / schedule.cooling_share, 1.0), cooling.heat(self._progress)
            self._price_delay(_between(cooling.taus, cooled), cooling.rate, heat * cooling.allowance)
            self._engine.sweep["noise"] = heat * cooling.noise
            self._sweep(self._all_roots())
            by_clock = (time.monotonic() - began) / (self._stop_at - began)
            self._progress = min(max(self._progress + cooling.step(self._cost()), by_clock), 1.0)

    def _close(self) -> None:
        """Over the late paths alone, while the clock is just missed; or over all nets, while the budget is."""
        schedule, endpoints = self._schedule, self._endpoints
        scores = [self._score()]
        for _ in range(schedule.closing_sweeps):
            is_just_missed = 0 < -endpoints.slacks.min() < schedule.closing_reach * endpoints.span
            if not (is_just_missed or self._budget.excess()) or time.monotonic() >= self._stop_at:
                return
            tau, price = (
                (schedule.last_tau, 0.0) if self._budget.excess() else (schedule.closing_tau, schedule.closing_price)
            )
            self._engine.sweep["noise"], self._engine.sweep["least_price"] = 0.0, price
            self._price_delay(tau, schedule.multiplier_rate)
            self._sweep(self._all_roots())
            scores.append(self._score())
            if scores[-3:] == [scores[-1]] * 3 and not self._budget.excess():
                return

    def _make_the_best_moves_first(self) -> None:
        """A move must gain a price for each instance that it touches. That starts high, and falls."""
        schedule, request = self._schedule, self._request
        sweeps = max(round(schedule.repair_sweeps * min(EFFORT[request.effort], 2.0)), 2)
        is_free_to_change = request.recovery and request.max_changes is None
        gentle_sweeps = schedule.gentle_share * sweep_count(schedule, self._gates(), request.effort)
        visits_left = gentle_sweeps * len(self._all_roots()) if request.gentle else np.inf
        for number in range(sweeps):
            roots = self._roots_to_repair() if request.is_repair else self._all_roots()
            if not len(roots) or visits_left < 0 or time.monotonic() >= self._stop_at:
                return
            self._progress, visits_left = number / (sweeps - 1), visits_left - len(roots)
            self._price_delay(_between(schedule.repair_tau, self._progress), schedule.multiplier_rate)
            first = max(schedule.first_change_price * self._endpoints.delay_price, schedule.least_first_change_price)
            price = _between((first, schedule.last_change_price), self._progress)
            self._engine.sweep["change_price"] = schedule.last_change_price if is_free_to_change else price
            self._sweep(roots)

    def _gates(self) -> int:
        """That a sweep visits. Other roots count where they are the most."""
        roots = self._all_roots()
        return max(int((self._engine.netlist.nets["kind"][roots] == GATE).sum()), len(roots) // 2, 1)

    def _order(self) -> Ints:
        return self._engine.netlist.order[: self._engine.netlist.counts["order"][0]]

    def _all_roots(self) -> Ints:
        return self._roots[: list_roots(self._engine, self._roots)]

    def _roots_to_repair(self) -> Ints:
        """The nets that are late or break a rule, in any copy of their module, and the gates that load them."""
        is_flawed, roots = self._endpoints.late_nets(), self._all_roots()
        if self._request.repairs:
            mark_violations(self._engine, is_flawed)
            is_flawed |= self._is_unwanted[self._engine.netlist.nets["model"][: len(is_flawed)]]
        return roots[: keep_flawed_roots(self._engine, roots, is_flawed)]

    def _cost(self) -> float:
        """Without the price on unwanted cells."""
        unwanted = self._is_unwanted[self._engine.netlist.nets["model"][self._order()]].sum()
        return max(self._endpoints.cost - self._engine.limits.unwanted_cell * float(unwanted), 1.0)

    def _price_delay(self, tau: float, rate: float, allowance: float = 0.0) -> None:
        """`tau` is a share of the span. If it is near the present one, it waits for the timing after the sweep."""
        endpoints, schedule = self._endpoints, self._schedule
        span = max(endpoints.span, 0.8 * endpoints.period)
        self._tau = max(tau * span, min(self._wire_noise(), schedule.first_tau * span))
        if not 1 / _SMALL_STEP < self._tau / self._engine.sweep["tau"][0] < _SMALL_STEP:
            endpoints.time(self._tau)
        if self._request.is_repair:
            endpoints.set_least_prices(schedule.least_repair_price, schedule.least_repair_price)
        elif self._progress >= schedule.urgent_share:
            endpoints.set_least_prices(
                schedule.least_late_price, schedule.least_placed_price * bool(self._request.placed)
            )
        worth = self._budget.worth if self._request.max_cost else schedule.multiplier_growth**self._progress
        endpoints.price_delay(self._cost() * worth, rate, allowance)
        if self._engine.placement.is_placed:
            self._engine.sweep["most_gain"] = endpoints.delay_price + endpoints.penalties + schedule.plausible_gain

    def _wire_noise(self) -> float:
        """Each move changes trees, and so the delays of their other sinks. Prices must be blunter than that."""
        placement, order = self._engine.placement, self._order()
        if not placement.is_placed:
            return 0.0
        delays = placement.wires["shared_resistance"][order] * self._engine.netlist.nets["load"][order, 0]
        return self._schedule.wire_noise * float(np.quantile(delays, 0.99))

    def _sweep(self, roots: Ints) -> None:
        endpoints, request = self._endpoints, self._request
        self._sweeper.sweep(roots, self._stop_at)
        endpoints.time(self._tau)
        self._budget.adjust()
        self._keep_if_best()
        wns, tns = float(endpoints.slacks.min()), float(np.minimum(endpoints.slacks, 0.0).sum())
        request.progress(self._budget.cost(), wns, tns)

    def _score(self) -> tuple[float, float]:
        """The excess over the budget, and then cost and lateness together."""
        endpoints, schedule, placement = self._endpoints, self._schedule, self._engine.placement
        late = np.maximum(-endpoints.slacks, 0.0)
        mean = float(late.sum()) / max(int((endpoints.slacks < NEVER / 2).sum()), 1)
        lateness = (float(late.max()) + schedule.total_slack_share * mean) / endpoints.span
        wire = (
            placement.wire_cost * float(placement.wires["length"][self._order()].sum()) if placement.is_placed else 0.0
        )
        weight = (
            schedule.urgent_lateness_cost
            if self._request.is_repair or self._request.max_cost
            else schedule.lateness_cost
        )
        return self._budget.excess(), (
            endpoints.cost + wire + endpoints.penalties
        ) / self._first_cost + weight * lateness

    def _keep_if_best(self) -> None:
        is_better, most = self._score() < self._best_score and self._is_legal(), self._request.max_changes
        if not is_better and most is None:
            return
        structure = Structure.of(self._engine)
        if most is not None:
            changes = touched_instances(find_edits(structure, self._setup, self._design, self._request), self._design)
            self._engine.netlist.counts["changes"] = changes  # the kernels' count is an estimate
            is_better &= changes <= most
        if is_better:
            self._best, self._best_score = structure, self._score()

    def _is_legal(self) -> bool:
        """Whether every gate has found sites."""
        placement, order = self._engine.placement, self._order()
        if not placement.is_placed:
            return True
        gates = order[self._engine.netlist.nets["kind"][order] == GATE]
        return not np.any(placement.sites.occupants["row"][placement.wires["occupant"][gates]] == NO_ROW)


def _between(ends: tuple[float, float], share: float) -> float:
    """On a logarithmic scale."""
    return float(ends[0] * (ends[1] / ends[0]) ** share)
