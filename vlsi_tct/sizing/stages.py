"""The order of the stages, and how much work each gets."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vlsi_tct.sizing.choices import Choices
from vlsi_tct.sizing.closure import Round, close
from vlsi_tct.sizing.design_rules import Tolerance, explain, repair, repair_limits, retreat
from vlsi_tct.sizing.ranking import Ranking
from vlsi_tct.sizing.recovery import recover
from vlsi_tct.sizing.relax import Schedule, relax, start_multipliers, update_multipliers
from vlsi_tct.sizing.settings import Settings
from vlsi_tct.sizing.sizer import Sizer, Snapshot
from vlsi_tct.sizing.trades import trade
from vlsi_tct.sizing.trials import Aim
from vlsi_tct.timing.timer import Timer

_EFFORT = {"low": 0.4, "normal": 1.0, "high": 3.0}  # scales all the work below
_ANNEAL_WORK = 1.6e7  # for the first anneal, within these numbers of sweeps
_FEWEST_SWEEPS, _MOST_SWEEPS = 60, 160
_FINISH_SWEEPS = 40  # the work for each closure and each recovery, in sweeps, or the least if that is more
_LEAST_FINISH_WORK = 1e6
_HOPELESS_SWEEPS, _HOPELESS_CLOSURE, _HOPELESS_RECOVERY = 5, 1e6, 3e6  # likewise, for a clock that cannot be met
_TRADE_WORK = 2e6
_SEARCH_WORK = 6e6  # a design that needs less is annealed again and again
_START_FLOW = 900.0  # for the most sweeps; a shorter anneal has less time to come down from it
_FIRST = Schedule(sweeps=0, rate=3.4, allowance=0.011)
_AGAIN = Schedule(sweeps=30, rate=3.0, allowance=0.015)
_FRESH_EVERY = 8  # of the further anneals, one in so many starts with new multipliers and runs longer
_TARGETS = (0.002, 0.006, 0.015, 0.0)  # the slack that they aim for in turn while the clock is missed, of the span


class Outcome(NamedTuple):
    steps: list[Snapshot]
    rounds: list[Round]
    timed_out: bool
    explain: Callable[[str, int], str]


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
    return Outcome(sizer.steps, search.rounds, sizer.budget.timed_out, reasons)


def _is_later(slacks: np.ndarray, before: np.ndarray) -> bool:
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
            self._size(self._effort / (4 if sizer.is_hopeless(-ranking.lateness) else 2))
        if ranking.best.violations:
            self._mend_more()

    def _size(self, effort: float) -> None:
        sizer, ranking = self._sizer, self.ranking
        if self._settings.method == "tct":
            start_multipliers(sizer, 1.0)
            for _ in range(8):  # multipliers that single out the critical paths, for the order of recovery
                update_multipliers(sizer, 8.0)
            self._finish(8 * effort)
        else:
            self._size_globally(effort)
        sizer.take(ranking.picks)
        trade(sizer, effort * _TRADE_WORK)
        ranking.offer()

    def _size_globally(self, effort: float) -> None:
        sizer, ranking = self._sizer, self.ranking
        until = sizer.budget.work + effort * _SEARCH_WORK
        sweeps = effort * min(max(_ANNEAL_WORK / sizer.budget.sweep, _FEWEST_SWEEPS), _MOST_SWEEPS)
        start_multipliers(sizer, _START_FLOW * min(sweeps / _MOST_SWEEPS, 1.0) ** 2)
        self._anneal(_FIRST._replace(sweeps=round(sweeps)), effort)
        if np.array_equal(ranking.picks, self._safe):  # the input was better: see what can be done from there
            sizer.take(ranking.picks)
            self._finish(effort)
        self._anneal_again(until, effort)

    def _anneal_again(self, until: float, effort: float) -> None:
        """From the best design, each time with other settings. A clock that is just missed gets two in any case."""
        sizer, ranking = self._sizer, self.ranking
        random, fruitless = np.random.default_rng(0), 0
        for number in itertools.count():
            is_close = not ranking.is_met and not sizer.is_hopeless(-ranking.lateness)
            is_cheapest = ranking.is_met and np.array_equal(ranking.picks, sizer.state.decisions["first_option"][:-1])
            if is_cheapest or fruitless > effort * (8 + len(ranking.picks) / 4):
                return
            if sizer.budget.is_spent(math.inf if is_close and number < 2 else until):
                return
            sizer.take(ranking.picks)
            flow, rate, allowance = (2 ** random.uniform(-1, 1, 3)).tolist()
            target = _TARGETS[number % len(_TARGETS)] if is_close else 0.0
            schedule = Schedule(_AGAIN.sweeps, _AGAIN.rate * rate, _AGAIN.allowance * allowance**2, target)
            if (number + 1) % _FRESH_EVERY:
                sizer.state.nodes["multiplier"][sizer.ends] *= flow
            else:
                start_multipliers(sizer, _START_FLOW * flow**3 / 4)
                schedule = schedule._replace(sweeps=3 * _AGAIN.sweeps)
            best = ranking.best
            self._anneal(schedule, effort / 2)
            fruitless = fruitless + 1 if ranking.best == best else 0

    def _anneal(self, schedule: Schedule, effort: float) -> None:
        sizer, ranking = self._sizer, self.ranking
        closed = relax(sizer, schedule)
        self._finish(effort)
        if closed is not None and (not ranking.is_met or sizer.choices.cost(closed) < ranking.best.cost):
            sizer.take(closed)
            self._finish(effort)

    def _finish(self, effort: float) -> None:
        """Closure and recovery. Held times can drift while slack is spent, and then closure has the last word."""
        sizer, work = self._sizer, self._finish_work(effort, _HOPELESS_CLOSURE)
        self.rounds += close(sizer, work)
        retreat(sizer, self._safe)
        was_met = sizer.standing().wns >= 0
        if sizer.timer.holds_times:
            self.ranking.offer()
        recover(sizer, self._finish_work(effort, _HOPELESS_RECOVERY))
        if was_met:
            self.rounds += close(sizer, work)
        self.ranking.offer()

    def _finish_work(self, effort: float, if_hopeless: float) -> float:
        """For one closure or recovery. With a clock that cannot be met they gain little, and are held to less."""
        sizer = self._sizer
        work = max(_FINISH_SWEEPS * sizer.budget.sweep, _LEAST_FINISH_WORK)
        if self._settings.method == "auto" and sizer.is_hopeless(sizer.standing().wns):
            work = min(work, max(_HOPELESS_SWEEPS * sizer.budget.sweep, if_hopeless))
        return effort * work

    def _mend_more(self) -> None:
        """Spend slack that is left on violations that are left, and take back what that did not clear."""
        sizer = self._sizer
        sizer.take(self.ranking.picks)
        self.tolerance.tolerate_none()
        repair_limits(sizer, Aim.REPAIR_LIMITS_IN_TIME)
        if self.tolerance.violations()[1] < self.ranking.best.violations:
            self.ranking.offer()
            self.tolerance.tolerate_remaining()
            recover(sizer, self._finish_work(self._effort, _HOPELESS_RECOVERY))
            self.ranking.offer()
