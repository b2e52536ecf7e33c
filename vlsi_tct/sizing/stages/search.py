"""The order of the stages, and how much work each gets."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vlsi_tct.arrays import Floats, Ints
from vlsi_tct.sizing.choices import Choices
from vlsi_tct.sizing.kernels.trials import Aim
from vlsi_tct.sizing.settings import Settings
from vlsi_tct.sizing.sizer import Sizer, Snapshot
from vlsi_tct.sizing.stages.closure import Round, close
from vlsi_tct.sizing.stages.design_rules import Tolerance, explain, repair, repair_limits, revert_violations
from vlsi_tct.sizing.stages.ranking import Ranking
from vlsi_tct.sizing.stages.recovery import recover
from vlsi_tct.sizing.stages.relax import Schedule, relax, start_multipliers, update_multipliers
from vlsi_tct.sizing.stages.trades import trade
from vlsi_tct.sizing.tuning import TUNING
from vlsi_tct.timing.timer import Timer

_EFFORT = {"low": TUNING.low_effort, "normal": 1.0, "high": TUNING.high_effort}


class Outcome(NamedTuple):
    cells: Ints  # of each of the design's decisions
    steps: list[Snapshot]
    rounds: list[Round]
    timed_out: bool
    explain: Callable[[str, int], str]
    notes: tuple[str, ...] = ()  # sentences for the report


def size(timer: Timer, choices: Choices, settings: Settings, progress: Callable[[Snapshot], None]) -> Outcome:
    """Leave the timer exact, on the best design found."""
    before = timer.end_slacks()
    sizer = Sizer(timer, choices, settings, progress)
    search = _Search(sizer, settings)
    search.run()
    sizer.take(search.ranking.picks)
    timer.set_margin(0.0)
    if _is_later(timer.end_slacks(), before):  # a margin can hide this at a latch that may borrow no more
        sizer.take(choices.original)
        timer.refresh()
    search.tolerance.tolerate_none()
    reasons = functools.cache(functools.partial(explain, sizer, settings.design_rules == "repair"))
    return Outcome(choices.cells(sizer.state.picks), sizer.steps, search.rounds, sizer.budget.timed_out, reasons)


def _is_later(slacks: Floats, before: Floats) -> bool:
    late, was = np.minimum(slacks, 0.0), np.minimum(before, 0.0)
    return bool(late.min() < was.min() or late.sum() < was.sum())


class _Search:
    def __init__(self, sizer: Sizer, settings: Settings) -> None:
        self._sizer, self._settings, self._effort = sizer, settings, _EFFORT[settings.effort]
        self.tolerance = Tolerance(sizer)
        self._repairs = settings.design_rules == "repair" and self.tolerance.count > 0
        self.ranking = Ranking(sizer, self.tolerance, self._repairs)
        self.rounds: list[Round] = []
        self._safe = sizer.state.picks.copy()  # these have no violation but the tolerated ones

    def run(self) -> None:
        sizer, ranking = self._sizer, self.ranking
        sizer.note("input")
        if not len(self._safe) or (ranking.is_met and not self._repairs and not self._settings.recovery):
            return
        sizer.timer.balance()
        if self._repairs:
            repair(sizer, self.tolerance)
            self._safe = sizer.state.picks.copy()
            ranking.offer()
        self._size(self._effort)
        if self._repairs and not ranking.is_met:  # slack comes first
            self.tolerance.tolerate_all()
            self._safe = sizer.choices.original
            self._size(self._effort / (4 if sizer.is_out_of_reach(-ranking.lateness) else 2))
        if ranking.best.violations:
            self._repair_more()

    def _size(self, effort: float) -> None:
        sizer, ranking = self._sizer, self.ranking
        if self._settings.method == "tct":
            start_multipliers(sizer, 1.0)
            for _ in range(
                TUNING.tct_updates
            ):  # multipliers that single out the critical paths, for the order of recovery
                update_multipliers(sizer, TUNING.tct_rate)
            self._finish(TUNING.tct_effort * effort)
        else:
            self._size_globally(effort)
        sizer.take(ranking.picks)
        trade(sizer, effort * TUNING.trade_work)
        ranking.offer()

    def _size_globally(self, effort: float) -> None:
        sizer, ranking = self._sizer, self.ranking
        until = sizer.budget.work + effort * TUNING.search_work
        sweeps = effort * min(max(TUNING.first_work / sizer.budget.sweep, TUNING.fewest_sweeps), TUNING.most_sweeps)
        start_multipliers(sizer, TUNING.first_multiplier * min(sweeps / TUNING.most_sweeps, 1.0) ** 2)
        self._relax(Schedule(round(sweeps), TUNING.first_rate, TUNING.first_allowance), effort)
        if np.array_equal(ranking.picks, self._safe):  # the input was better: see what can be done from there
            sizer.take(ranking.picks)
            self._finish(effort)
        self._restart(until, effort)

    def _restart(self, until: float, effort: float) -> None:
        """Relax again from the best design, each time with other settings."""
        sizer, ranking = self._sizer, self.ranking
        random, fruitless = np.random.default_rng(0), 0
        for number in itertools.count():
            is_close = not ranking.is_met and not sizer.is_out_of_reach(-ranking.lateness)
            is_cheapest = ranking.is_met and np.array_equal(ranking.picks, sizer.state.decisions["first_option"][:-1])
            if is_cheapest or fruitless > effort * (
                TUNING.patience + TUNING.patience_per_decision * len(ranking.picks)
            ):
                return
            if sizer.budget.is_spent(math.inf if is_close and number < TUNING.forced_restarts else until):
                return
            sizer.take(ranking.picks)
            scale, rate, allowance = (2 ** random.uniform(-1, 1, 3)).tolist()
            target = TUNING.restart_targets[number % len(TUNING.restart_targets)] if is_close else 0.0
            schedule = Schedule(
                TUNING.restart_sweeps, TUNING.restart_rate * rate, TUNING.restart_allowance * allowance**2, target
            )
            if (number + 1) % TUNING.fresh_every:
                sizer.state.nodes["multiplier"][sizer.ends] *= scale
            else:
                start_multipliers(sizer, TUNING.fresh_multiplier * scale**3)
                schedule = schedule._replace(sweeps=TUNING.fresh_sweeps)
            best = ranking.best
            self._relax(schedule, effort / 2)
            fruitless = fruitless + 1 if ranking.best == best else 0

    def _relax(self, schedule: Schedule, effort: float) -> None:
        sizer, ranking = self._sizer, self.ranking
        closed = relax(sizer, schedule)
        self._finish(effort)
        if closed is not None and (not ranking.is_met or sizer.choices.cost(closed) < ranking.best.cost):
            sizer.take(closed)
            self._finish(effort)

    def _finish(self, effort: float) -> None:
        """Closure and recovery. Held times can drift while slack is spent, and then closure has the last word."""
        sizer, work = self._sizer, self._finish_work(effort, TUNING.out_of_reach_closure)
        self.rounds += close(sizer, work)
        revert_violations(sizer, self._safe)
        was_met = sizer.standing().wns >= 0
        if sizer.timer.holds_times:
            self.ranking.offer()
        recover(sizer, self._finish_work(effort, TUNING.out_of_reach_recovery))
        if was_met:
            self.rounds += close(sizer, work)
        self.ranking.offer()

    def _finish_work(self, effort: float, if_out_of_reach: float) -> float:
        """For one closure or recovery. With a clock that cannot be met they gain little, and are held to less."""
        sizer = self._sizer
        work = max(TUNING.finish_sweeps * sizer.budget.sweep, TUNING.least_finish_work)
        if self._settings.method == "auto" and sizer.is_out_of_reach(sizer.standing().wns):
            work = min(work, max(TUNING.out_of_reach_sweeps * sizer.budget.sweep, if_out_of_reach))
        return effort * work

    def _repair_more(self) -> None:
        """Spend slack that is left on violations that are left, and take back what that did not clear."""
        sizer = self._sizer
        sizer.take(self.ranking.picks)
        self.tolerance.tolerate_none()
        repair_limits(sizer, Aim.REPAIR_LIMITS_IN_TIME)
        if self.tolerance.violations()[1] < self.ranking.best.violations:
            self.ranking.offer()
            self.tolerance.tolerate_remaining()
            recover(sizer, self._finish_work(self._effort, TUNING.out_of_reach_recovery))
            self.ranking.offer()
