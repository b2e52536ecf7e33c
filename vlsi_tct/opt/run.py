"""What all the passes of one optimisation share: the goals, the input, the clock and the log."""

from __future__ import annotations

import dataclasses
import functools
import math
import time
from collections.abc import Callable, Mapping

import numpy as np

from vlsi_tct.arguments import Budget
from vlsi_tct.core.arrays import Floats
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.candidate import Candidate, History, Verdict
from vlsi_tct.opt.differences import count_changes
from vlsi_tct.opt.goals import find_goals
from vlsi_tct.opt.periods import at_period
from vlsi_tct.opt.ranking import Rank
from vlsi_tct.opt.sizing.problem import Problem, prepare
from vlsi_tct.opt.sizing.sizer import Snapshot, span_of
from vlsi_tct.options import Settings
from vlsi_tct.session import Session
from vlsi_tct.verify.regression import Comparison, Lateness, Measurements, slack_by_pin

_HOLD_GRAIN = 1e-3  # of the span. It is coarse, as hold comes before setup and must not decide by noise
_COST_ROUNDING = 1e-12
_LEAKAGE_MARGIN = 0.01  # of a budget, as the weighting changes with the cells
_MOST_FOR_STATES = 0.1  # likewise. Beyond it the library contradicts itself, and the budget is meant as reported


class Run:
    def __init__(
        self, session: Session, problem: Problem, progress: Callable[[Snapshot], None], started: float | None = None
    ) -> None:
        """`problem` is that of `session`, not yet sized. The time limit counts from `started`, or from now."""
        self._started, self._progress = started or time.monotonic(), progress
        self.original = session  # as it was read; `input` has been made legal
        self.settings: Settings = problem.settings
        self.goals = find_goals(session, self.settings)
        self.permissions = problem.permissions.without_timing()
        self.notes: list[str] = []  # on what was tried and dropped
        self.left_alone: Mapping[str, int] = {}  # instances of the input, by the reason why they are not restructured
        self.timed_out = False
        self.label = ""  # for the log, while something other than the main line is tried
        self.barred_cells = np.zeros(len(session.design.cells), bool)  # beyond those that may never come in
        # Repair may give up slack that the input had at one endpoint, and so guards what each design has reached.
        self._hold_floors = None if self.goals.repairs_hold else problem.hold_floors
        self.span = span_of(problem.scenes.worst)
        self.input = Candidate(session, self._prepare, _unsized=problem)
        self.max_cost = self.settings.max_cost.limit(self.input.cost) if self.settings.max_cost else math.inf
        self.weighs_states = self._is_budget_by_states()
        if session.placement is not None:
            self._legalise()
        self.before: Measurements = self.input.measurements
        self._input_rank = self._rank(self.input)
        self.input.verdict = Verdict(self._input_rank, None)

    def _is_budget_by_states(self) -> bool:
        """Users check a leakage in W with tools that weight each cell's states.

        But a budget that the input fits only as we report it is meant that way.
        """
        budget, given = self.settings.max_cost, self.input
        if self.settings.objective != "leakage" or budget is None or budget.is_share:
            return False
        return not given.cost <= self.max_cost < given.leakage_by_states

    def aimed_cost(self, start: Candidate) -> float:
        """What a search from `start` may spend."""
        return self.budget_of(start) * (1 - _LEAKAGE_MARGIN * self.weighs_states)

    def budget_of(self, candidate: Candidate) -> float:
        """In terms of its `cost`."""
        if not self.weighs_states or candidate.leakage_by_states <= candidate.cost:
            return self.max_cost
        return self.max_cost * max(candidate.cost / candidate.leakage_by_states, 1 - _MOST_FOR_STATES)

    def _legalise(self) -> None:
        legal = self.original.legalised(~self.permissions.may_move)
        if not (changes := count_changes(self.original, legal)):
            self.input.session = legal
            return
        if (limit := self.settings.max_changes) is not None and changes > limit:
            message = f"the placement is not legal, and making it so changes more than {limit} instances"
            raise InputError(message, self.original.sources.def_file)
        note = "The input's placement was not legal. It was legalised first, and slack is compared with that."
        history = History(steps=self.log_state(self.input, "input").steps, notes=(note,))
        self.input = self.after(self.input, legal, "legalise", history)

    def _prepare(self, session: Session) -> Problem:
        return prepare(session, self.settings, Warnings(), self._hold_floors, self.permissions)

    def at_period(self, period: float, effort: str) -> Run:
        """A run for the same input and budget, with the fastest clock at this period."""
        budget = self.settings.max_cost and Budget(self.max_cost)
        settings = dataclasses.replace(self.settings, effort=effort, max_cost=budget, min_period=False)
        session = at_period(self.original, period)
        run = Run(session, prepare(session, settings, Warnings()), self._progress, self._started)
        run.weighs_states = self.weighs_states  # a share has become W
        return run

    def judge(self, candidate: Candidate) -> Verdict:
        if candidate.verdict is None:
            regression = self.regression(candidate.measurements)
            if self.changes_over(candidate) > 0:
                regression = f"changes more than {self.settings.max_changes} instances"
            candidate.verdict = Verdict(self._rank(candidate), regression)
        return candidate.verdict

    def regression(self, after: Measurements) -> str | None:
        """Setup slack may be given up to come within the budget, or for hold."""
        may_lose_setup = self._input_rank.over_budget > 0 or self.hold_shortfall(after) < self._input_rank.hold
        return Comparison(self.before, after).regression(self.goals.max_fanout, may_lose_setup)

    def changes_left(self, candidate: Candidate) -> int | None:
        """How many more instances may be touched, if there is a limit."""
        return None if self.settings.max_changes is None else max(-self.changes_over(candidate), 0)

    def changes_over(self, candidate: Candidate) -> int:
        """By how many the touched instances pass their limit, if there is one."""
        limit = self.settings.max_changes
        return 0 if limit is None else count_changes(self.original, candidate.session) - limit

    def _rank(self, candidate: Candidate) -> Rank:
        design, problem = candidate.session.design, candidate.timed
        is_free = problem.frozen[design.instance_decision] == 0
        cost = candidate.cost
        return Rank.of(
            Lateness.of(self._slacks_beyond_margin(candidate)),
            self.span,
            cost,
            over_budget=cost - self.budget_of(candidate) * (1 + _COST_ROUNDING),
            hold=self.hold_shortfall(candidate.measurements),
            violations=self._violations(candidate) if self.goals.repairs else 0,
            unwanted_cells=int(np.sum(self.permissions.cells.unwanted[design.instance_cell] & is_free)),
        )

    def _slacks_beyond_margin(self, candidate: Candidate) -> Floats:
        """By pin, at its worst corner. A latch that borrows has no slack, yet may meet a margin."""
        by_corner = []
        for corner, timer in candidate.timed.scenes.late.items():
            if self.goals.margin and len(timer.latches.rows):
                timer.set_margin(self.goals.margin)
                by_corner.append(slack_by_pin(timer))
                timer.set_margin(0.0)
            else:
                by_corner.append(candidate.measurements.setup_slacks[corner] - self.goals.margin)
        return functools.reduce(np.minimum, by_corner)

    def hold_shortfall(self, measurements: Measurements) -> int:
        """Of all endpoints together, in grains, if hold is to be repaired."""
        if not self.goals.repairs_hold:
            return 0
        slacks = functools.reduce(np.minimum, measurements.hold_slacks.values()) - self.goals.hold_margin
        return math.ceil(Lateness.of(slacks).total / (_HOLD_GRAIN * self.span))

    def _violations(self, candidate: Candidate) -> int:
        """Outside the clock network, which is left alone."""
        design, measurements, goals = candidate.session.design, candidate.measurements, self.goals
        broken = measurements.broken()
        if goals.is_fanout_a_rule and goals.max_fanout:
            is_crowded = (measurements.cell_inputs > goals.max_fanout)[design.pin_net]
            broken[-1] |= is_crowded & (design.pin_role == Direction.OUTPUT)
        return int(np.sum(broken & ~candidate.timed.scenes.first.circuit.clocks.reached()))

    def logged(self, history: History, stage: str, cost: float, wns: float, tns: float) -> History:
        """Report a step, and add it to `history`."""
        step = Snapshot(stage, cost, wns, tns, self.seconds())
        self._progress(step._replace(stage=f"{self.label}: {stage}") if self.label else step)
        return dataclasses.replace(history, steps=(*history.steps, step))

    def log_state(self, candidate: Candidate, stage: str) -> History:
        slacks = functools.reduce(np.minimum, candidate.measurements.setup_slacks.values())
        return self.logged(candidate.history, stage, candidate.cost, float(slacks.min()), -Lateness.of(slacks).total)

    def after(self, start: Candidate, session: Session, stage: str, history: History | None = None) -> Candidate:
        """The candidate that a pass made of `start`, timed and logged."""
        start.forget_timing()
        result = start.followed_by(session, history)
        result.history = self.log_state(result, stage)
        return result

    def seconds(self) -> float:
        return time.monotonic() - self._started

    def seconds_left(self) -> float:
        """Ask only with work left to do: the report tells of a time-out."""
        left = max(self.settings.time_limit - self.seconds(), 0.0)
        self.timed_out |= not left
        return left
