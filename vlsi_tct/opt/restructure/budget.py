"""The cost of the engine's netlist as the user counts it, and the price of delay that keeps it within a budget."""

from __future__ import annotations

import math

import numpy as np

from vlsi_tct.opt.restructure.endpoints import Endpoints
from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.restructure.setup.assembly import Setup

_LONGEST_STEP = 0.7  # in the logarithm of the price
_MOST_WORTH = 50.0
_BINDING_SHARE = 0.8


class CostBudget:
    """Without a budget, it only measures."""

    def __init__(self, setup: Setup, endpoints: Endpoints, request: Request) -> None:
        self._engine, self._endpoints, self._request = setup.engine, endpoints, request
        self._surcharges, self._unit = np.zeros(len(setup.engine.library.models)), setup.library.unit
        cells = [output.cell for output in setup.library.outputs]
        self._surcharges[: len(cells)] = setup.library.surcharges[cells]
        self._first = self._objective()
        schedule, is_leakage = request.tuning.schedule, not (setup.library.counts_area or request.counts_dynamic_power)
        self._gain = schedule.leakage_gain if is_leakage else schedule.budget_gain
        self._last_error: float | None = None
        self.worth = 1.0  # a factor on the most that delay may be worth

    def _objective(self) -> float:
        """Of the gates, in the engine's unit."""
        netlist = self._engine.netlist
        models = netlist.nets["model"][netlist.order[: netlist.counts["order"][0]]]
        beside = 0.0 if self._request.counts_dynamic_power else self._endpoints.switching
        return self._endpoints.cost - beside - float(self._surcharges[models].sum())

    def cost(self) -> float:
        """Of the whole design, in the objective's unit."""
        return self._request.present_cost + self._unit * (self._objective() - self._first)

    def excess(self) -> float:
        """As a share of the budget."""
        return max(self.cost() / self._request.max_cost - 1.0, 0.0) if self._request.max_cost else 0.0

    def adjust(self) -> None:
        """After a sweep. Cost follows the price of delay some sweeps behind, so this steers by where it is heading."""
        if not self._request.max_cost:
            return
        schedule = self._request.tuning.schedule
        aim = (1.0 - schedule.budget_reserve / self._gain) * self._request.max_cost
        error = math.log(aim / max(self.cost(), 1e-3 * aim))
        trend, self._last_error = 0.0 if self._last_error is None else error - self._last_error, error
        step = min(max(self._gain * (error + schedule.budget_lag * trend), -_LONGEST_STEP), _LONGEST_STEP)
        used = min(self._endpoints.share_of_most, 1.0)  # a limit that the multipliers are far below has no effect
        if error < 0:
            self.worth *= max(used, 0.1)
        if error < 0 or used >= _BINDING_SHARE:
            self.worth = min(max(self.worth * math.exp(step), 1e-9), _MOST_WORTH)
