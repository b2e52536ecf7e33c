"""The one order of results, for the driver and within sizing."""

from __future__ import annotations

import math
from typing import NamedTuple

from vlsi_tct.verify.regression import Lateness

_GRAIN = 1e-6  # of the span: slacks that are closer than this tie, and what follows decides


class Rank(NamedTuple):
    """The least is the best."""

    over_budget: float  # by how much the cost passes `max_cost`
    hold: float  # the hold slack that is lacking, where hold is to be repaired or won back
    worst: int  # negative setup slack, in grains
    total: int
    violations: int  # that are to be repaired
    unwanted_cells: int
    cost: float

    @classmethod
    def of(
        cls,
        lateness: Lateness,
        span: float,
        cost: float,
        *,
        over_budget: float = 0.0,
        hold: float = 0.0,
        violations: int = 0,
        unwanted_cells: int = 0,
    ) -> Rank:
        """`span` is the design's scale of time."""
        worst, total = (math.ceil(late / (_GRAIN * span)) for late in lateness)
        return cls(max(over_budget, 0.0), hold, worst, total, violations, unwanted_cells, cost)

    @property
    def flaws(self) -> tuple[float, ...]:
        """All but the cost."""
        return self[:-1]

    @property
    def is_flawless(self) -> bool:
        return not any(self.flaws)

    def worst_lateness(self, span: float) -> float:
        return self.worst * _GRAIN * span
