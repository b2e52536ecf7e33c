"""The order of the stages, and how much work each gets."""

from __future__ import annotations

import itertools
import math

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.opt.sizing.hold_guard import HoldGuard
from vlsi_tct.opt.sizing.kernels.trials import Aim
from vlsi_tct.opt.sizing.sizer import Sizer
from vlsi_tct.opt.sizing.stages.closure import Round, close
from vlsi_tct.opt.sizing.stages.design_rules import Tolerance, repair, repair_limits, revert_violations
from vlsi_tct.opt.sizing.stages.incumbent import Incumbent
from vlsi_tct.opt.sizing.stages.limits import change_few, shed_cost
from vlsi_tct.opt.sizing.stages.recovery import recover
from vlsi_tct.opt.sizing.stages.relax import Schedule, relax, start_multipliers, weigh_critical_paths
from vlsi_tct.opt.sizing.stages.trades import trade
from vlsi_tct.opt.sizing.tuning import TUNING
from vlsi_tct.options import Settings
from vlsi_tct.timing.scenes import Scenes

_EFFORT = {"low": TUNING.low_effort, "normal": 1.0, "high": TUNING.high_effort}


class Stages:
    """Made while all scenes hold the input. It ends with the best design in `incumbent`."""

    def __init__(self, sizer: Sizer, scenes: Scenes, guard: HoldGuard, settings: Settings) -> None:
        self.sizer, self._guard, self._settings, self._effort = sizer, guard, settings, _EFFORT[settings.effort]
        self.tolerance = Tolerance(sizer, scenes.late.values())
        self._repairs = settings.design_rules == "repair" and self.tolerance.count > 0
        self.incumbent = Incumbent(sizer, scenes, guard, self.tolerance, self._repairs)
        self.rounds: list[Round] = []
        self.notes: list[str] = []
        self.has_relaxed = False
        self._safe = sizer.state.picks.copy()  # these have no violation but the tolerated ones

    def run(self, earlier: Ints | None = None, failed: Ints | None = None) -> None:
        """After a search in fewer scenes, `earlier` are its best picks and `failed` those that ended it."""
        sizer, incumbent = self.sizer, self.incumbent
        if earlier is None:
            sizer.note("input")
        is_done = incumbent.is_met and not (self._repairs or self._settings.recovery or any(incumbent.best.flaws[:2]))
        if not len(self._safe) or is_done:
            return
        sizer.timer.balance()
        if incumbent.best.hold:
            self._repair_hold()
        start = self._safe
        if earlier is not None and failed is not None:
            self._salvage(earlier, failed)
        if math.isfinite(sizer.max_changes):
            self._change_few()
            return
        if self._repairs:
            repair(sizer, self.tolerance)
            self._safe = sizer.state.picks.copy()
            incumbent.offer()
        self._size(self._effort)
        if self._repairs and not incumbent.is_met:  # slack comes first
            self.tolerance.tolerate_all()
            self._safe = start
            self._size(
                self._effort
                * (TUNING.out_of_reach_retry if sizer.is_out_of_reach(-incumbent.lateness) else TUNING.retry)
            )
        if incumbent.best.violations:
            self._repair_more()

    def _change_few(self) -> None:
        """Relaxation changes gates everywhere, so under a limit on changes single swaps take its place."""
        sizer = self.sizer
        change_few(sizer, recovery=False)
        self.incumbent.offer()
        if self._repairs:
            self.tolerance.tolerate_none()
        change_few(sizer, self._settings.recovery or sizer.spare_cost() < 0)
        self.incumbent.offer()

    def _repair_hold(self) -> None:
        """Win back what restructuring took from hold. What cannot be won back must at least not grow."""
        sizer = self.sizer
        repair_limits(sizer, Aim.REPAIR_LIMITS)
        sizer.timer.refresh()
        sizer.timer.set_hold_floors(self._guard.reached_floors(sizer.timer.early))
        revert_violations(sizer, self._safe)
        self._safe = sizer.state.picks.copy()
        self.incumbent.offer()

    def _salvage(self, earlier: Ints, failed: Ints) -> None:
        """This is quick, so a time limit does not lose the work that was done."""
        self.sizer.take(earlier)
        self.incumbent.offer()
        self.sizer.take(failed)
        weigh_critical_paths(self.sizer)
        self._finish(self._effort)
        self.sizer.take(self._safe)

    def _size(self, effort: float) -> None:
        sizer, incumbent = self.sizer, self.incumbent
        if self._settings.method == "tct":
            self._size_by_closure(effort)
        else:
            self._size_globally(effort)
        sizer.take(incumbent.picks)
        trade(sizer, effort * TUNING.trade_work)
        incumbent.offer()

    def _size_by_closure(self, effort: float) -> None:
        """Closure gets more work for as long as it is closing in on the clock."""
        sizer = self.sizer
        weigh_critical_paths(sizer)
        for _ in range(TUNING.tct_closures):
            before = sizer.metrics().wns
            self.rounds += close(sizer, self._finish_work(TUNING.tct_effort * effort, math.inf))
            after = sizer.metrics().wns
            if not TUNING.tct_lateness_left * before < after < 0 or sizer.is_out_of_reach(after):
                break
        revert_violations(sizer, self._safe)
        closed = sizer.state.picks.copy()
        if sizer.metrics().wns < 0:
            self.incumbent.offer()
            if self._relax_briefly(effort):
                return
            sizer.take(closed)
        self._finish(TUNING.tct_effort * effort, closes=False)

    def _relax_briefly(self, effort: float) -> bool:
        """Start a closure that stalled again, after more and more sweeps. Returns whether that did better."""
        sizer, incumbent = self.sizer, self.incumbent
        stalled, lateness = incumbent.best, incumbent.lateness
        until = sizer.budget.work + TUNING.low_tct_work if self._settings.effort == "low" else math.inf
        for sweeps, target in zip(TUNING.tct_sweeps, TUNING.tct_targets, strict=True):
            if incumbent.is_met or sizer.budget.is_spent(until):
                break
            best, schedule = incumbent.best, Schedule(sweeps, TUNING.first_rate, TUNING.first_allowance, target)
            sizer.take(self._safe)
            start_multipliers(sizer, TUNING.tct_multiplier)
            self._relax(schedule, TUNING.tct_restart_effort * effort)
            if incumbent.best < best:
                short = f"Closure stalled {1e3 * lateness:.3g} ps short of the clock"
                self.notes = [f"{short}, so it was started again from {sweeps} sweeps of relaxation."]
            if sizer.is_out_of_reach(-incumbent.lateness):
                break
        return incumbent.best < stalled

    def _size_globally(self, effort: float) -> None:
        sizer, incumbent = self.sizer, self.incumbent
        until = sizer.budget.work + effort * TUNING.search_work
        sweeps = effort * min(max(TUNING.first_work / sizer.budget.sweep, TUNING.fewest_sweeps), TUNING.most_sweeps)
        start_multipliers(sizer, TUNING.first_multiplier * min(sweeps / TUNING.most_sweeps, 1.0) ** 2)
        self._relax(Schedule(round(sweeps), TUNING.first_rate, TUNING.first_allowance), effort)
        if np.array_equal(incumbent.picks, self._safe):  # the input was better: see what can be done from there
            sizer.take(incumbent.picks)
            self._finish(effort)
        self._restart(until, effort)

    def _restart(self, until: float, effort: float) -> None:
        """Relax again from the best design, each time with other settings."""
        sizer, incumbent = self.sizer, self.incumbent
        random, fruitless = np.random.default_rng(0), 0
        patience = effort * (TUNING.patience + TUNING.patience_per_decision * len(incumbent.picks))
        for number in itertools.count():
            is_close = not incumbent.is_met and not sizer.is_out_of_reach(-incumbent.lateness)
            is_cheapest = incumbent.is_met and np.array_equal(
                incumbent.picks, sizer.state.decisions["first_option"][:-1]
            )
            if is_cheapest or fruitless > patience:
                return
            if sizer.budget.is_spent(math.inf if is_close and number < TUNING.forced_restarts else until):
                return
            sizer.take(incumbent.picks)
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
            best = incumbent.best
            self._relax(schedule, effort / 2)
            fruitless = fruitless + 1 if incumbent.best == best else 0

    def _relax(self, schedule: Schedule, effort: float) -> None:
        sizer, incumbent = self.sizer, self.incumbent
        closed, self.has_relaxed = relax(sizer, schedule), True
        self._finish(effort)
        if closed is not None and (not incumbent.is_met or sizer.choices.cost(closed) < incumbent.best.cost):
            sizer.take(closed)
            self._finish(effort)

    def _finish(self, effort: float, closes: bool = True) -> None:
        """Closure and recovery. Held times can drift while slack is spent, and then closure has the last word."""
        sizer, work = self.sizer, self._finish_work(effort, TUNING.out_of_reach_closure)
        if sizer.spare_cost() < 0:
            recover(sizer, work)
            shed_cost(sizer, self._safe)
        if closes:
            self.rounds += close(sizer, work)
        revert_violations(sizer, self._safe)
        was_met = sizer.metrics().wns >= 0
        if sizer.timer.has_cached_times:
            self.incumbent.offer()
        recover(sizer, self._finish_work(effort, TUNING.out_of_reach_recovery))
        if was_met or math.isfinite(sizer.max_cost):
            self.rounds += close(sizer, work)
        if sizer.timer.is_stacked and sizer.timer.has_cached_times:
            self._close_exactly(work, was_met)
        self.incumbent.offer()

    def _close_exactly(self, work: float, was_met: bool) -> None:
        """A stack's held times lag behind its swaps. Once they catch up, a little may be left to repair."""
        sizer = self.sizer
        for _ in range(TUNING.exact_closures):
            sizer.timer.refresh()
            metrics = sizer.metrics()
            if not metrics.excess and (metrics.wns >= 0 or not was_met):
                return
            self.rounds += close(sizer, work)
            revert_violations(sizer, self._safe)

    def _finish_work(self, effort: float, if_out_of_reach: float) -> float:
        """For one closure or recovery. With a clock that cannot be met they gain little, and are held to less."""
        sizer = self.sizer
        work = max(TUNING.finish_sweeps * sizer.budget.sweep, TUNING.least_finish_work)
        if self._settings.method == "auto" and sizer.is_out_of_reach(sizer.metrics().wns):
            work = min(work, max(TUNING.out_of_reach_sweeps * sizer.budget.sweep, if_out_of_reach))
        return effort * work

    def _repair_more(self) -> None:
        """Spend slack that is left on violations that are left, and take back what that did not clear."""
        sizer = self.sizer
        sizer.take(self.incumbent.picks)
        self.tolerance.tolerate_none()
        repair_limits(sizer, Aim.REPAIR_LIMITS_IN_TIME)
        sizer.timer.update_scenes()
        if self.tolerance.remaining(sizer.timer.late) < self.incumbent.best.violations:
            self.incumbent.offer()
            self.tolerance.tolerate_remaining()
            recover(sizer, self._finish_work(self._effort, TUNING.out_of_reach_recovery))
            self.incumbent.offer()
