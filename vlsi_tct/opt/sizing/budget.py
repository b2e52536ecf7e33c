"""How much has been done: in work, which is the same on every machine, and against the time limit."""

from __future__ import annotations

import time

from vlsi_tct.opt.sizing.tuning import TUNING


class Budget:
    """A unit of work is about what one arc costs in one sweep. Every step also pays for its calls from Python."""

    def __init__(self, arcs: int, time_limit: float, started: float) -> None:
        self.work = 0.0
        self.sweep = arcs + TUNING.call_work  # the work of one
        self.timed_out = False
        self._started, self._time_limit = started, time_limit

    def pay_for_timing(self) -> None:
        self.work += self.sweep / TUNING.timings_per_sweep

    def pay_for_pricing(self) -> None:
        self.work += self.sweep / TUNING.pricings_per_sweep

    def pay_for_sweep(self) -> None:
        self.work += self.sweep * TUNING.choosing_share

    def pay_for_estimates(self, moves: int) -> None:
        self.work += TUNING.estimates_work + TUNING.move_work * moves

    def pay_for_trials(self, arcs_timed: int) -> None:
        self.work += self.sweep / TUNING.trial_series_per_sweep + arcs_timed / TUNING.trial_arcs_per_work

    def pay_for_rounding(self, path_jobs: int) -> None:
        self.work += TUNING.rounding_work + TUNING.path_job_work * path_jobs

    def seconds(self) -> float:
        return time.monotonic() - self._started

    def time_used(self) -> float:
        """As a share of the limit."""
        return self.seconds() / self._time_limit if self._time_limit else 1.0

    def is_spent(self, work: float = float("inf")) -> bool:
        """Whether `work` is reached or time is up. Ask only with work left to do: the report tells of a time-out."""
        if self.work < work and self.time_used() >= 1:
            self.timed_out = True
            return True
        return self.work >= work
