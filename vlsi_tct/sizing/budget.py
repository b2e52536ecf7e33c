"""How much has been done: in work, which is the same on every machine, and against the time limit."""

from __future__ import annotations

import time


class Budget:
    """A unit of work is about what one arc costs in one sweep. Every step also pays for its calls from Python."""

    def __init__(self, arcs: int, time_limit: float) -> None:
        self.work = 0.0
        self.sweep = arcs + 1500.0  # the work of one
        self.timed_out = False
        self._started, self._time_limit = time.monotonic(), time_limit

    def pay_for_timing(self) -> None:
        self.work += self.sweep / 12

    def pay_for_pricing(self) -> None:
        self.work += self.sweep / 4

    def pay_for_sweep(self) -> None:
        self.work += self.sweep * 3 / 4

    def pay_for_estimates(self, moves: int) -> None:
        self.work += 300 + 2 * moves

    def pay_for_trials(self, arcs_timed: int) -> None:
        self.work += self.sweep / 8 + arcs_timed / 7

    def pay_for_rounding(self, path_jobs: int) -> None:
        self.work += 15_000 + 60 * path_jobs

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
