"""The order of the stages, and how much work each gets."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vlsi_tct.sizing.choices import Choices
from vlsi_tct.sizing.closure import Round, close
from vlsi_tct.sizing.design_rules import Tolerance, explain, mend, repair, retreat
from vlsi_tct.sizing.ranking import Ranking
from vlsi_tct.sizing.recovery import recover
from vlsi_tct.sizing.relax import P, Schedule, relax, start_flows, update_flows
from vlsi_tct.sizing.settings import Settings
from vlsi_tct.sizing.trials import Aim
from vlsi_tct.sizing.workbench import Step, Workbench
from vlsi_tct.timing.timer import Timer

_EFFORT = {"low": 0.4, "normal": 1.0, "high": 4.0}


class Outcome(NamedTuple):
    steps: list[Step]
    rounds: list[Round]
    timed_out: bool
    explain: Callable[[str, int], str]


def size(timer: Timer, choices: Choices, settings: Settings, progress: Callable[[Step], None]) -> Outcome:
    """Leave the timer exact, on the best design found."""
    before = timer.end_slacks()
    bench = Workbench(timer, choices, settings, progress)
    search = _Search(bench, settings)
    search.run()
    bench.take(search.ranking.picks)
    timer.set_margin(0.0)
    if _is_later(timer.end_slacks(), before):  # a margin can hide this at a latch that may borrow no more
        bench.take(choices.original)
        timer.refresh()
    search.tolerance.tolerate_none()
    reasons = functools.cache(functools.partial(explain, bench, settings.design_rules == "repair"))
    return Outcome(bench.steps, search.rounds, bench.timed_out, reasons)


def _is_later(slacks: np.ndarray, before: np.ndarray) -> bool:
    late, was = np.minimum(slacks, 0.0), np.minimum(before, 0.0)
    return bool(late.min() < was.min() or late.sum() < was.sum())


class _Search:
    def __init__(self, bench: Workbench, settings: Settings) -> None:
        self._bench, self._settings, self._effort = bench, settings, _EFFORT[settings.effort]
        self.tolerance = Tolerance(bench)
        self._repairs = settings.design_rules == "repair" and self.tolerance.count > 0
        self.ranking = Ranking(bench, self.tolerance, self._repairs)
        self.rounds: list[Round] = []
        self._safe = bench.market.picks.copy()  # these have no violation but the tolerated ones

    def run(self) -> None:
        bench, ranking = self._bench, self.ranking
        bench.note("input")
        if not len(self._safe) or (ranking.is_met and not self._repairs and not self._settings.recovery):
            return
        bench.timer.balance()
        if self._repairs:
            repair(bench, self.tolerance)
            self._safe = bench.market.picks.copy()
            ranking.offer()
        self._size()
        if self._repairs and not ranking.is_met:  # slack comes first
            self.tolerance.tolerate_all()
            self._safe = bench.choices.original
            self._size(0.5)
        if ranking.best.violations:
            self._mend_more()

    def _size(self, share: float = 1.0) -> None:
        bench, start = self._bench, self._bench.market.picks.copy()
        if self._settings.method == "auto":
            self._anneal(share * self._effort)
            if not np.array_equal(self.ranking.picks, start) and self.ranking.is_met:
                return
            bench.take(self.ranking.picks)
        else:
            start_flows(bench, 1.0)
            for _ in range(8):  # multipliers that single out the critical paths, for the order of recovery
                update_flows(bench, 4.0)
        self._finish(200)

    def _anneal(self, effort: float) -> None:
        bench, ranking = self._bench, self.ranking
        random = np.random.default_rng(0)
        sweeps = int(P("N", 100) * min(effort, 2.0))
        start_flows(bench, P("L", 200))
        self._descend(Schedule(sweeps, P("R0", 2), P("R1", 0.7), P("A", 0.001)))
        budget = effort * P("W", 2e7) / (len(bench.graph.arcs) + 3000) - sweeps
        again, target = int(P("N2", 30)), 0.0
        for number in range(max(int(budget / again), 0 if ranking.is_met else 2)):
            if bench.is_out_of_time():
                break
            bench.take(ranking.picks)
            target = 0.0 if ranking.is_met else 2 * target + 0.002 if target < 0.02 else 0.0
            noise = random.uniform(-1, 1, 3)
            bench.market.nodes["flow"][bench.ends] *= P("K", 2) ** (noise[0] + P("K0", 0))
            self._descend(Schedule(again, P("Q0", 2) * 2 ** noise[1], P("Q1", 0.7), P("A2", 0.003) * 3 ** noise[2], target))

    def _descend(self, schedule: Schedule) -> None:
        bench = self._bench
        closed = relax(bench, schedule)
        self._finish(30)
        if closed is not None and (not self.ranking.is_met or bench.choices.cost(closed) < self.ranking.best.cost):
            bench.take(closed)
            self._finish(30)

    def _finish(self, rounds: int) -> None:
        """Closure and recovery. Held times can drift while slack is spent, so closure has the last word."""
        bench = self._bench
        self.rounds += close(bench, int(rounds * self._effort))
        retreat(bench, self._safe)
        if bench.timer.holds_times:
            self.ranking.offer()
        recover(bench, int(20 * self._effort))
        if bench.timer.holds_times and bench.standing().wns < 0:
            self.rounds += close(bench, 5)
        self.ranking.offer()

    def _mend_more(self) -> None:
        """Spend slack that is left on violations that are left, and take back what that did not clear."""
        bench = self._bench
        bench.take(self.ranking.picks)
        self.tolerance.tolerate_none()
        mend(bench, Aim.MEND_IN_TIME)
        if self.tolerance.violations()[1] < self.ranking.best.violations:
            self.ranking.offer()
            self.tolerance.tolerate_remaining()
            recover(bench, int(20 * self._effort))
            self.ranking.offer()
