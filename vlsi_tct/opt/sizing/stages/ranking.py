"""Which result is best, among those that are no worse than the input in any scene."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats
from vlsi_tct.opt.sizing.hold_guard import HoldGuard
from vlsi_tct.opt.sizing.sizer import Sizer
from vlsi_tct.opt.sizing.stages.design_rules import Tolerance
from vlsi_tct.timing.scenes import Scenes
from vlsi_tct.timing.scenes.joint import at_worst_corner
from vlsi_tct.timing.timer import Timer

_GRAIN = 1e-6  # of the span: slacks closer than this tie, and cost decides


class Rank(NamedTuple):
    """The least is the best."""

    hold: float  # what hold slacks lack of their floors. Only a restructured design starts with any
    worst: int  # negative slack, in grains
    total: int
    violations: int
    cost: float


class Lateness(NamedTuple):
    """Negative slack, as a positive number."""

    worst: float
    total: float

    @classmethod
    def of(cls, timer: Timer, shift: float = 0.0) -> Lateness:
        return cls.of_slacks(timer.end_slacks() + shift)

    @classmethod
    def of_slacks(cls, slacks: Floats) -> Lateness:
        late = -np.minimum(slacks, 0.0)
        return cls(float(late.max(initial=0.0)), float(late.sum()))

    def is_within(self, other: Lateness) -> bool:
        return self.worst <= other.worst and self.total <= other.total


class MissingScenes(Exception):
    """A result failed in scenes that the search does not time."""

    def __init__(self, timers: Sequence[Timer]) -> None:
        self.timers = timers


class Ranking:
    """Made while all scenes hold the input, which is the first best."""

    def __init__(
        self, sizer: Sizer, scenes: Scenes, guard: HoldGuard, tolerance: Tolerance, counts_violations: bool
    ) -> None:
        self._sizer, self._guard, self._tolerance, self._counts_violations = sizer, guard, tolerance, counts_violations
        self._late, self._early = list(scenes.late.values()), list(scenes.early.values())
        self._input = {timer: Lateness.of(timer, sizer.margin) for timer in self._late}
        self.best, self.picks = self._rank(self._late, self._early), sizer.state.picks.copy()
        self._first = self.best

    @property
    def gains_only_cost(self) -> bool:
        return self.best._replace(cost=0.0) == self._first._replace(cost=0.0)

    @property
    def is_met(self) -> bool:
        return self.best.worst == 0

    @property
    def lateness(self) -> float:
        return self.best.worst * _GRAIN * self._sizer.span

    def offer(self) -> None:
        """Judge the sizer's design with exact timing, and keep it if it is the best. May raise `MissingScenes`."""
        joint = self._sizer.timer
        joint.refresh()
        rank = self._rank(joint.late, joint.early)
        if rank < self.best and all(map(self._is_no_worse, joint.late)):
            self._check_other_scenes(rank)
            self.best, self.picks = rank, self._sizer.state.picks.copy()
        joint.balance()

    def _rank(self, late: Sequence[Timer], early: Sequence[Timer]) -> Rank:
        sizer = self._sizer
        slacks = np.concatenate([timer.end_slacks() for timer in late])
        lateness = Lateness.of_slacks(at_worst_corner(late, slacks) + sizer.safety)
        worst, total = (math.ceil(value / (_GRAIN * sizer.span)) for value in lateness)
        violations = self._tolerance.remaining(late) if self._counts_violations else 0
        return Rank(self._guard.shortfall(early), worst, total, violations, sizer.choices.cost(sizer.state.picks))

    def _is_no_worse(self, timer: Timer) -> bool:
        is_in_time = Lateness.of(timer, self._sizer.margin).is_within(self._input[timer])
        return is_in_time and not self._tolerance.has_new(timer)

    def _check_other_scenes(self, rank: Rank) -> None:
        joint = self._sizer.timer
        late, early = ([t for t in timers if t not in joint.timers] for timers in (self._late, self._early))
        joint.refresh_scenes([*late, *early])
        missing = [t for t in late if not self._is_no_worse(t) or self._rank([*joint.late, t], joint.early) != rank]
        missing += [timer for timer in early if self._guard.shortfall([timer])]
        if missing:
            raise MissingScenes(missing)
