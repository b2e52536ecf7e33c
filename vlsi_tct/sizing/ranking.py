"""Which result is best, among those that are no worse than the input."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vlsi_tct.sizing.design_rules import Tolerance
from vlsi_tct.sizing.workbench import Workbench

_GRAIN = 1e-6  # of the span: slacks closer than this tie, and cost decides


class Rank(NamedTuple):
    """The least is the best."""

    worst: int  # negative slack, in grains
    total: int
    violations: int
    cost: float


class Ranking:
    """Made while the workbench holds the input, which is the first best."""

    def __init__(self, bench: Workbench, tolerance: Tolerance, counts_violations: bool) -> None:
        self._bench, self._tolerance, self._counts_violations = bench, tolerance, counts_violations
        self._input = self._lateness(bench.margin)
        self.best, self.picks = self._rank(tolerance.count), bench.market.picks.copy()

    @property
    def is_met(self) -> bool:
        return self.best.worst == 0

    @property
    def lateness(self) -> float:
        return self.best.worst * _GRAIN * self._bench.span

    def _lateness(self, shift: float) -> tuple[float, float]:
        late = -np.minimum(self._bench.timer.end_slacks() + shift, 0.0)
        return float(late.max()), float(late.sum())

    def _rank(self, violations: int) -> Rank:
        bench = self._bench
        worst, total = (math.ceil(late / (_GRAIN * bench.span)) for late in self._lateness(bench.safety))
        return Rank(worst, total, violations * self._counts_violations, bench.choices.cost(bench.market.picks))

    def offer(self) -> None:
        """Judge the workbench's design with exact timing, and keep it if it is the best."""
        bench = self._bench
        bench.timer.refresh()
        (worst, total), (new, old) = self._lateness(bench.margin), self._tolerance.violations()
        rank = self._rank(old)
        if not new and worst <= self._input[0] and total <= self._input[1] and rank < self.best:
            self.best, self.picks = rank, bench.market.picks.copy()
        bench.timer.balance()
