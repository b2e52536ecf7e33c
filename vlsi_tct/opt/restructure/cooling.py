"""How the sweeps of a full round cool: their first tau and noise, their multipliers' rate, and their pace."""

from __future__ import annotations

import numpy as np

from vlsi_tct.opt.restructure.moves.sweep import is_hurried
from vlsi_tct.opt.restructure.state.constants import GATE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.tuning import Schedule

_GATE_DELAYS, _LARGEST_TAU = 3.0, 0.16  # that the first tau is, but no more than this share of the span
_TAU_RANGE = 16.0  # the first tau over the last, at most
_USUAL_TRAVEL = 0.08  # the share by which cost moves in a whole round at the usual pace
_SLOWEST, _FASTEST = 0.25, 2.0  # paces


class Cooling:
    def __init__(self, engine: Engine, schedule: Schedule, span: float, sweeps: int, cost: float) -> None:
        self._sweeps, self._is_hurried, self._cost, self._travel = sweeps, is_hurried(engine), cost, _USUAL_TRAVEL
        first = schedule.first_tau
        if not engine.placement.is_placed:
            schedule = schedule.without_positions(self._is_hurried)
            # Below a few gate delays, only the very worst paths have a price, and they change with every move.
            first = max(first, min(_GATE_DELAYS * _typical_delay(engine) / span, _LARGEST_TAU))
        self.taus = first, max(schedule.last_tau, first / _TAU_RANGE)  # as shares of the span
        length = max(sweeps / schedule.usual_sweeps, 1.0)
        self.rate = schedule.multiplier_rate * length**schedule.rate_power
        self.noise = schedule.noise * float(np.clip(length**schedule.noise_power, *schedule.noise_factors))
        self.allowance, self._noisy_share = schedule.allowance * span, schedule.noisy_share

    def heat(self, progress: float) -> float:
        """The share of the first noise, and of the first allowance, that is left at a share of the round."""
        return max(1 - progress / self._noisy_share, 0.0)

    def step(self, cost: float) -> float:
        """The share of the round that a sweep which ended at `cost` counts for.

        A large design gets more sweeps while they move its cost, and fewer once they no longer do.
        """
        if not self._is_hurried:
            return 1 / self._sweeps
        self._travel = (self._travel + abs(cost / self._cost - 1) * self._sweeps) / 2
        self._cost = cost
        return min(max(_USUAL_TRAVEL / max(self._travel, 1e-9), _SLOWEST), _FASTEST) / self._sweeps


def _typical_delay(engine: Engine) -> float:
    """The median, over the gates, of the slowest arc from the first pin."""
    nets = engine.netlist.nets[: engine.netlist.counts["nets"][0]]
    delays = engine.timing.pins["delay"][nets["first_pin"][nets["kind"] == GATE]].max(axis=1)
    return float(np.median(delays)) if len(delays) else 0.0
