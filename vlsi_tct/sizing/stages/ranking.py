"""Which result is best, among those that are no worse than the input."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vlsi_tct.sizing.sizer import Sizer
from vlsi_tct.sizing.stages.design_rules import Tolerance

_GRAIN = 1e-6  # of the span: slacks closer than this tie, and cost decides


class Rank(NamedTuple):
    """The least is the best."""

    worst: int  # negative slack, in grains
    total: int
    violations: int
    cost: float


class Ranking:
    """Made while the sizer holds the input, which is the first best."""

    def __init__(self, sizer: Sizer, tolerance: Tolerance, counts_violations: bool) -> None:
        self._sizer, self._tolerance, self._counts_violations = sizer, tolerance, counts_violations
        self._input = self._lateness(sizer.margin)
        self.best, self.picks = self._rank(tolerance.count), sizer.state.picks.copy()

    @property
    def is_met(self) -> bool:
        return self.best.worst == 0

    @property
    def lateness(self) -> float:
        return self.best.worst * _GRAIN * self._sizer.span

    def _lateness(self, shift: float) -> tuple[float, float]:
        late = -np.minimum(self._sizer.timer.end_slacks() + shift, 0.0)
        return float(late.max()), float(late.sum())

    def _rank(self, violations: int) -> Rank:
        sizer = self._sizer
        worst, total = (math.ceil(late / (_GRAIN * sizer.span)) for late in self._lateness(sizer.safety))
        return Rank(worst, total, violations * self._counts_violations, sizer.choices.cost(sizer.state.picks))

    def offer(self) -> None:
        """Judge the sizer's design with exact timing, and keep it if it is the best."""
        sizer = self._sizer
        sizer.timer.refresh()
        (worst, total), (new, old) = self._lateness(sizer.margin), self._tolerance.violations()
        rank = self._rank(old)
        if not new and worst <= self._input[0] and total <= self._input[1] and rank < self.best:
            self.best, self.picks = rank, sizer.state.picks.copy()
        sizer.timer.balance()
