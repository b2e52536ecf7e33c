"""The best sizing so far, among those that are no worse than the start in any scene."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vlsi_tct.opt.ranking import Rank
from vlsi_tct.opt.sizing.hold_guard import HoldGuard
from vlsi_tct.opt.sizing.sizer import Sizer
from vlsi_tct.opt.sizing.stages.design_rules import Tolerance, undo_growth
from vlsi_tct.timing.scenes import Scenes
from vlsi_tct.timing.scenes.joint import at_worst_corner
from vlsi_tct.timing.timer import Timer
from vlsi_tct.verify.regression import Lateness


class MissingScenes(Exception):
    """A result failed in scenes that the search does not time."""

    def __init__(self, timers: Sequence[Timer]) -> None:
        self.timers = timers


class Incumbent:
    """Made while all scenes hold the input, which is the first best."""

    def __init__(
        self, sizer: Sizer, scenes: Scenes, guard: HoldGuard, tolerance: Tolerance, counts_violations: bool
    ) -> None:
        self._sizer, self._guard, self._tolerance, self._counts_violations = sizer, guard, tolerance, counts_violations
        self._late, self._early = list(scenes.late.values()), list(scenes.early.values())
        self._input = {timer: Lateness.of(timer.end_slacks() + sizer.margin) for timer in self._late}
        self.best, self.picks = self._rank(self._late, self._early), sizer.state.picks.copy()
        self._first = self.best

    @property
    def gains_only_cost(self) -> bool:
        return self.best.flaws == self._first.flaws

    @property
    def may_lose_slack(self) -> bool:
        """Only to come within the budget."""
        return self._first.over_budget > 0

    @property
    def is_met(self) -> bool:
        return self.best.worst == 0

    @property
    def lateness(self) -> float:
        return self.best.worst_lateness(self._sizer.span)

    def offer(self) -> None:
        """Judge the sizer's design with exact timing, and keep it if it is the best. May raise `MissingScenes`."""
        joint = self._sizer.timer
        joint.refresh()
        if self._sizer.is_rc and self._rank(joint.late, joint.early) < self.best:
            undo_growth(self._sizer, self._tolerance, self.picks)
        rank = self._rank(joint.late, joint.early)
        if rank < self.best and self._sizer.spare_changes() >= 0 and all(map(self._is_no_worse, joint.late)):
            self._check_other_scenes(rank)
            self.best, self.picks = rank, self._sizer.state.picks.copy()
        joint.balance()

    def _rank(self, late: Sequence[Timer], early: Sequence[Timer]) -> Rank:
        sizer = self._sizer
        slacks = np.concatenate([timer.end_slacks() for timer in late])
        lateness = Lateness.of(at_worst_corner(late, slacks) + sizer.safety)
        violations = self._tolerance.remaining(late) if self._counts_violations else 0
        cost, hold = sizer.choices.cost(sizer.state.picks), self._guard.shortfall(early)
        return Rank.of(lateness, sizer.span, cost, over_budget=-sizer.spare_cost(), hold=hold, violations=violations)

    def _is_no_worse(self, timer: Timer) -> bool:
        is_in_time = Lateness.of(timer.end_slacks() + self._sizer.margin).is_within(self._input[timer])
        return (is_in_time or self.may_lose_slack) and not self._tolerance.has_new(timer)

    def _check_other_scenes(self, rank: Rank) -> None:
        joint = self._sizer.timer
        late, early = ([t for t in timers if t not in joint.timers] for timers in (self._late, self._early))
        joint.refresh_scenes([*late, *early])
        missing = [t for t in late if not self._is_no_worse(t) or self._rank([*joint.late, t], joint.early) != rank]
        missing += [timer for timer in early if self._guard.shortfall([timer])]
        if missing:
            raise MissingScenes(missing)
