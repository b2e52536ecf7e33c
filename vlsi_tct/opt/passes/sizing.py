"""Passes that choose cells on a fixed structure."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from vlsi_tct.arguments import Budget
from vlsi_tct.core.arrays import Ints
from vlsi_tct.opt.candidate import Candidate, History
from vlsi_tct.opt.run import Run
from vlsi_tct.opt.sizing.sizer import Snapshot
from vlsi_tct.session import NoRoom, Session
from vlsi_tct.verify.regression import Comparison

_TIME_SHARE = 0.6  # of what is left of the time limit, where other passes follow
_NEAR = 0.03  # of the span: a design that is later than this is out of closure's reach
FAR = 0.1  # where restructuring, which resizes too, ends later than this, the clock is far out of reach
# Of the span. On a placed design, new cells shove others and move wires, so sizing aims a little further.
_LEGALISING_MARGIN = 5e-4
_SPENT = 0.9  # of a budget
_POWER_MARGIN = 2e-3  # of a budget of power, which sizing knows only by estimates


def size(run: Run, start: Candidate, effort: str | None = None) -> Candidate:
    """Relaxation, closure by the d/2 rounding, and recovery."""
    if effort is None and any(body.moves for body in start.session.design.hierarchy.bodies):
        return _size_restructured(run, start)
    return _sized(run, start, shoving=True, effort=effort or run.settings.effort)


def _size_restructured(run: Run, start: Candidate) -> Candidate:
    """Restructuring has sized by delay prices too. Near the clock, a relaxation finds no more area or leakage."""
    settings, lateness = run.settings, run.judge(start).rank.worst_lateness(run.span) / run.span
    if settings.objective != "power" and settings.effort != "high" and lateness < _NEAR:
        closed = _sized(run, start, shoving=True, method="tct", effort="low")
        rank, regression = run.judge(closed)
        if rank.is_flawless and not regression:
            return closed
    if lateness > FAR and _has_spent_its_budget(run, start):
        return start
    is_far = lateness > FAR and settings.effort == "normal"
    return _sized(run, start, shoving=True, effort="low" if is_far else settings.effort)


def _has_spent_its_budget(run: Run, start: Candidate) -> bool:
    """On a placed design, at a price for wire and power. Sizing has none, and would raise both for little slack."""
    rank, regression = run.judge(start)
    is_only_late = not (regression or rank.over_budget or rank.violations or rank.unwanted_cells)
    return start.session.placement is not None and is_only_late and start.cost > _SPENT * run.max_cost


def close(run: Run, start: Candidate) -> Candidate:
    """The d/2 rounding alone, among cells that fit where they are, for what legalising or padding has left."""
    rank, regression = run.judge(start)
    is_just_sized = start.sizing is not None
    is_near = 0 < rank.worst_lateness(run.span) < _NEAR * run.span
    if rank.over_budget and (run.settings.objective == "power" or run.weighs_states) and run.seconds_left():
        return _sized(run, start, shoving=False, method="tct")
    if is_just_sized or not (is_near or regression or _lost_slack_to_padding(start)) or not run.seconds_left():
        return start
    effort = "normal" if run.settings.effort == "high" else "low"
    return _sized(run, start, shoving=False, method="tct", recovery=False, effort=effort)


def _lost_slack_to_padding(candidate: Candidate) -> bool:
    *earlier, last = candidate.history.steps
    return last.stage == "hold" and last.wns_ns < min([0.0, *(step.wns_ns for step in earlier[-1:])])


def _sized(run: Run, start: Candidate, shoving: bool, **changed_settings: Any) -> Candidate:
    """A wider cell may shove others or cover fillers, which are changes too. Then fewer cells may be resized."""
    swaps = allowed = run.changes_left(start)
    while True:
        result = _sized_once(run, start, shoving and allowed is None, max_changes=swaps, **changed_settings)
        if not (allowed and swaps) or (excess := run.changes_over(result)) <= 0:
            return result
        swaps = swaps * allowed // (allowed + excess)


def _sized_once(run: Run, start: Candidate, shoving: bool, **changed_settings: Any) -> Candidate:
    """Violations that earlier passes brought are repaired first."""
    session, history = start.session, start.history
    is_placed = session.placement is not None
    is_only_pass = run.settings.restructure == "none" and not run.goals.repairs_hold and not is_placed
    is_power = run.settings.objective == "power"
    settings = dataclasses.replace(
        run.settings,
        time_limit=run.seconds_left() * (1.0 if is_only_pass else _TIME_SHARE),
        margin=run.goals.margin + (_LEGALISING_MARGIN * run.span if is_placed else 0.0),
        max_cost=run.settings.max_cost and Budget(run.aimed_cost(start) * (1 - _POWER_MARGIN * is_power)),
        **changed_settings,
    )
    brought = Comparison(run.before, start.measurements).worse_violations() if start is not run.input else {}
    problem = start.take_problem().narrowed(settings, session.widths_that_fit(shoving))

    def log(step: Snapshot) -> None:
        nonlocal history
        if step.stage != "input" or not history.steps:
            history = run.logged(history, step.stage, step.cost, step.wns_ns, step.tns_ns)

    outcome = problem.size(log, {corner: by_rule[:2] for corner, by_rule in brought.items()})
    run.timed_out |= outcome.timed_out
    roundings = tuple((each, problem.choices.unit) for each in outcome.rounds)
    history = History(history.steps, history.roundings + roundings, history.notes + outcome.notes)
    if not is_placed or np.array_equal(outcome.cells, session.design.decision_cell):
        return Candidate(session.resized(outcome.cells), start.prepare, history, (problem, outcome))
    resized, no_room = _with_cells_that_find_room(session, outcome.cells)
    del problem, outcome  # so that their timers go before the next are made
    return run.after(start, resized, "legalise", dataclasses.replace(history, notes=history.notes + no_room))


def _with_cells_that_find_room(session: Session, cells: Ints) -> tuple[Session, tuple[str, ...]]:
    """Neighbours may have counted on the same free sites. Also returns what to tell of those that keep their cells."""
    design, cells = session.design, cells.copy()
    notes: tuple[str, ...] = ()
    while True:
        try:
            return session.resized(cells), notes
        except NoRoom as failure:
            decisions = design.instance_decision[failure.instances]
            if np.array_equal(cells[decisions], design.decision_cell[decisions]):
                decisions = np.arange(len(cells))
            cells[decisions] = design.decision_cell[decisions]
            notes = notes or (f"Some cells keep their size, as {failure}.",)
