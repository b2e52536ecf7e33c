"""A design on its way through the passes."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from vlsi_tct.opt.costs import PowerCosts, costs_of
from vlsi_tct.opt.permissions import HoldPolicy, min_delay_endpoints
from vlsi_tct.opt.ranking import Rank
from vlsi_tct.opt.sizing.problem import Problem
from vlsi_tct.opt.sizing.sizer import Snapshot
from vlsi_tct.opt.sizing.stages import Outcome
from vlsi_tct.opt.sizing.stages.closure import Round
from vlsi_tct.session import Session
from vlsi_tct.timing.scenes import Scenes
from vlsi_tct.verify.regression import Measurements


@dataclass(frozen=True)
class History:
    """How a candidate came about, for the report."""

    steps: tuple[Snapshot, ...] = ()
    roundings: tuple[tuple[Round, float], ...] = ()  # each with the unit of its costs
    notes: tuple[str, ...] = ()


class Verdict(NamedTuple):
    rank: Rank
    regression: str | None  # how the candidate is worse than the input, if it is


def measure(session: Session, scenes: Scenes, hold: HoldPolicy) -> Measurements:
    guarded = min_delay_endpoints if hold is HoldPolicy.MIN_DELAYS else None
    return Measurements(session.design, scenes, session.placement is not None, guarded)


@dataclass(eq=False)
class Candidate:
    """It is timed when that is first needed. A pass makes a new candidate, and leaves the design of the old one."""

    session: Session
    prepare: Callable[[Session], Problem]
    history: History = field(default_factory=History)
    sizing: tuple[Problem, Outcome] | None = None  # that made it, if its scenes are exact for this design
    verdict: Verdict | None = None  # once the run has judged it
    _unsized: Problem | None = None

    @property
    def problem(self) -> Problem:
        """Timed on this design, and ready to be sized."""
        self._unsized = self._unsized or self.prepare(self.session)
        return self._unsized

    @property
    def timed(self) -> Problem:
        """One whose scenes are exact for this design. It may be that of the cells before sizing."""
        return self.sizing[0] if self.sizing else self.problem

    @functools.cached_property
    def measurements(self) -> Measurements:
        return measure(self.session, self.timed.scenes, self.timed.permissions.hold)

    @functools.cached_property
    def cost(self) -> float:
        """In the objective's unit."""
        return costs_of(self.session, self.timed).total(self.session.design.instance_cell)

    @functools.cached_property
    def leakage_by_states(self) -> float:
        return PowerCosts(self.session, self.timed).leakage_by_states()

    def forget_timing(self) -> None:
        """Timers and wires are most of a run's memory, and are made again if needed. What was measured stays."""
        _ = self.measurements, self.cost
        self._unsized = None
        self.session.forget_wires()

    def take_problem(self) -> Problem:
        """For sizing, which changes its scenes."""
        problem, _ = self.problem, (self.measurements, self.cost)
        self._unsized = None
        return problem

    @functools.cached_property
    def as_sized(self) -> tuple[Problem, Outcome]:
        """What explains violations and starts the bound: the sizing that made it, or one that changes nothing."""
        if self.sizing is None:
            problem = self.problem
            self.sizing = problem, problem.unchanged()
        return self.sizing

    def followed_by(self, session: Session, history: History | None = None) -> Candidate:
        return Candidate(session, self.prepare, history or self.history)
