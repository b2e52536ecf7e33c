"""From a sized design to its bound, and to the words that say what that covers."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np

from vlsi_tct.bound.ascent import ascend
from vlsi_tct.bound.ranges import relax
from vlsi_tct.bound.scope import cost_obstacle, obstacle, period_obstacle, scope_note
from vlsi_tct.bound.snapshot import take_snapshot
from vlsi_tct.bound.workers import Workers
from vlsi_tct.constraints.simple import shortest_period
from vlsi_tct.core.arrays import Floats
from vlsi_tct.opt.sizing.problem import Problem
from vlsi_tct.opt.sizing.stages import Outcome
from vlsi_tct.opt.sizing.tuning import TUNING
from vlsi_tct.options import Settings
from vlsi_tct.timing import rules

_EFFORT = {"low": TUNING.low_effort, "normal": 1.0, "high": TUNING.high_effort}
_DOWN = 1 - 1e-9  # more than the last sums and products can err
_NO_TIME = "the time limit left no time for it"


@dataclass(frozen=True, kw_only=True)
class Proof:
    cost: float | None = None  # no sizing that meets the clock costs less
    period_ns: float | None = None  # no sizing meets a shorter period of the fastest clock, all being scaled alike
    note: str = ""  # what that covers, or why there is no more
    timed_out: bool = False


def prove(problem: Problem, outcome: Outcome, settings: Settings, *, seconds: float = math.inf) -> Proof:
    """Bound the cost of a design that sizing left meeting its clock, or else its period. Changes nothing."""
    deadline, late, choices = time.monotonic() + seconds, problem.scenes.late, problem.choices
    is_met = all(timer.end_slacks().min(initial=np.inf) >= 0 for timer in late.values())
    if is_met and (reason := cost_obstacle(settings.objective)):
        return Proof(note=f"No bound is proved: {reason}.")
    cost = choices.objective(choices.state.picks)
    if is_met and cost <= choices.floor:
        return Proof(cost=cost * _DOWN, note="Every instance that may change has its cheapest allowed cell.")

    def unproved(reason: str) -> Proof:
        timed_out = reason == _NO_TIME
        if is_met:
            note = f"That bound is only the cost of the cheapest allowed cells: {reason}."
            return Proof(cost=choices.floor * _DOWN, note=note, timed_out=timed_out)
        return Proof(note=f"No bound on the period is proved: {reason}.", timed_out=timed_out)

    corner = _tightest_corner(problem, outcome, is_met)
    timer = late[corner]
    if reason := obstacle(timer, choices) or (None if is_met else period_obstacle(timer)):
        return unproved(reason)
    if not seconds:
        return unproved(_NO_TIME)
    allowances = _allowances(problem, outcome, corner, is_met and settings.design_rules == "repair")
    snapshot = take_snapshot(timer, choices, allowances, outcome.multipliers.get(corner), for_period=not is_met)
    if not len(snapshot.paths.ends):
        return unproved("the proof covers none of this design's checks")
    if (relaxation := relax(snapshot, deadline)) is None:
        return unproved("the library's tables let slews grow without bound")
    found = ascend(relaxation, snapshot.hints, Workers(settings.threads), _EFFORT[settings.effort], deadline)
    if found.certificate is None:
        return unproved(_NO_TIME if found.timed_out else "its search diverged")
    value, slope = found.certificate
    note = scope_note(timer, corner if len(late) > 1 else None)
    if is_met:
        bound = max(snapshot.fixed_cost + snapshot.unit * value, choices.floor) * _DOWN
        if bound > cost:
            return unproved("the proof and the timer disagree, which is a fault of this program")
        return Proof(cost=bound, note=note, timed_out=found.timed_out)
    period = shortest_period(timer.circuit.constraints) * (1 + value / slope) * _DOWN
    return Proof(period_ns=max(period, 0.0), note=note, timed_out=found.timed_out)


def _tightest_corner(problem: Problem, outcome: Outcome, is_met: bool) -> str:
    """The corner that held sizing back most. A sizing must meet them all, so a bound at any one holds."""
    late = problem.scenes.late
    if is_met and outcome.multipliers:
        ends = {name: np.unique(late[name].circuit.required_times["node"]) for name in outcome.multipliers}
        return max(ends, key=lambda name: float(outcome.multipliers[name][0][ends[name]].sum()))
    return min(late, key=lambda name: late[name].end_slacks().min(initial=np.inf))


def _allowances(problem: Problem, outcome: Outcome, corner: str, was_repaired: bool) -> Floats:
    """By what factor each pin may pass its slew and load limits. One that repair cleared is not to be broken again."""
    allowances, timer = outcome.allowances[corner], problem.scenes.late[corner]
    if not was_repaired:
        return allowances
    is_broken = np.array([rules.slews(timer).broken, rules.loads(timer).broken])
    return np.where(is_broken | np.isinf(allowances), allowances, 1.0)
