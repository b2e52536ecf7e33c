"""How the sweeps of a full round cool: their number and pace, their tau and noise, and their multipliers' rate."""

from __future__ import annotations

import numpy as np

from vlsi_tct.opt.restructure.endpoints import Endpoints
from vlsi_tct.opt.restructure.state.constants import GATE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.tuning import EFFORT, Schedule

_GATE_DELAYS, _LARGEST_TAU = 3.0, 0.16  # that the first tau is, but no more than this share of the span
_TAU_RANGE = 16.0  # the first tau over the last, at most
_USUAL_TRAVEL = 0.08  # the share by which cost moves in a whole round at the usual pace
_SLOWEST, _FASTEST = 0.25, 2.0  # paces


def sweep_count(schedule: Schedule, gates: int, effort: str) -> int:
    sweeps = schedule.usual_sweeps * (gates / schedule.usual_gates) ** schedule.size_power
    sweeps = max(min(sweeps, schedule.most_sweeps, 3 * gates), schedule.fewest_sweeps)
    return round(sweeps * schedule.sweep_share * EFFORT[effort])


class Cooling:
    def __init__(
        self, engine: Engine, endpoints: Endpoints, schedule: Schedule, effort: str, gates: int, cost: float
    ) -> None:
        self._endpoints, self._schedule, self._costs, self._travel = endpoints, schedule, [cost], _USUAL_TRAVEL
        self._sweeps = self._enough = sweep_count(schedule, gates, effort)
        if effort != "high" and endpoints.slacks.min() < 0:  # or else the least cost is what the round is for
            self._enough = min(self._sweeps, max(schedule.enough_sweeps, schedule.enough_visits // gates))
        span, first = endpoints.span, schedule.first_tau
        if not engine.placement.is_placed:
            # Below a few gate delays, only the very worst paths have a price, and they change with every move.
            first = max(first, min(_GATE_DELAYS * _typical_delay(engine) / span, _LARGEST_TAU))
        self.taus = first, max(schedule.last_tau, first / _TAU_RANGE)  # as shares of the span
        self.allowance = schedule.allowance * span
        self.rate, self.noise = _rate_and_noise(schedule, self._sweeps)

    def heat(self, progress: float) -> float:
        """The share of the first noise, and of the first allowance, that is left at a share of the round."""
        return max(1 - progress / self._schedule.noisy_share, 0.0)

    def step(self, cost: float) -> float:
        """The share of the round that a sweep which ended at `cost` counts for.

        A large design gets more sweeps while they move its cost, and fewer once they no longer do. In a small one
        noise moves it all along. If that has to close timing, it cools quickly, but not once it has made a large
        saving, nor while its clock is out of reach.
        """
        costs = self._costs
        costs.append(cost)
        if self._schedule.is_hurried:
            self._travel = (self._travel + abs(cost / costs[-2] - 1) * self._sweeps) / 2
            return min(max(_USUAL_TRAVEL / max(self._travel, 1e-9), _SLOWEST), _FASTEST) / self._sweeps
        sweeps = self._sweeps if min(costs) <= (1 - self._schedule.large_saving) * costs[0] else self._enough
        if len(costs) == 2:  # a later rise in the noise would undo what has been gained
            self.rate, self.noise = _rate_and_noise(self._schedule, sweeps)
        is_out_of_reach = self._endpoints.share_of_most >= 1
        return 1 / (self._sweeps if is_out_of_reach else sweeps)


def _rate_and_noise(schedule: Schedule, sweeps: int) -> tuple[float, float]:
    length = max(sweeps / schedule.usual_sweeps, 1.0)
    factor = float(np.clip(length**schedule.noise_power, *schedule.noise_factors))
    return schedule.cooling_rate * length**schedule.rate_power, schedule.noise * factor


def _typical_delay(engine: Engine) -> float:
    """The median, over the gates, of the slowest arc from the first pin."""
    nets = engine.netlist.nets[: engine.netlist.counts["nets"][0]]
    delays = engine.timing.pins["delay"][nets["first_pin"][nets["kind"] == GATE]].max(axis=1)
    return float(np.median(delays)) if len(delays) else 0.0
