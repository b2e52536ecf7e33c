"""Passes that choose cells on a fixed structure."""

from __future__ import annotations

import dataclasses
from typing import Any

from vlsi_tct.opt.candidate import Candidate, History
from vlsi_tct.opt.run import Run
from vlsi_tct.opt.sizing.sizer import Snapshot
from vlsi_tct.verify.regression import Comparison

_TIME_SHARE = 0.6  # of what is left of the time limit, where other passes follow


def size(run: Run, start: Candidate, **changed_settings: Any) -> Candidate:
    """Relaxation, closure by the d/2 rounding, and recovery. Violations that earlier passes brought come first."""
    history, is_alone = start.history, run.settings.restructure == "none" and start.session.placement is None
    brought = Comparison(run.before, start.measurements).worse_violations() if start is not run.input else {}
    seconds = run.seconds_left() * (1.0 if is_alone else _TIME_SHARE)
    settings = dataclasses.replace(run.settings, time_limit=seconds, **changed_settings)
    problem = dataclasses.replace(start.take_problem(), settings=settings)

    def log(step: Snapshot) -> None:
        nonlocal history
        if step.stage != "input" or not history.steps:
            history = run.logged(history, step.stage, step.cost, step.wns_ns, step.tns_ns)

    outcome = problem.size(log, {corner: by_rule[:2] for corner, by_rule in brought.items()})
    run.timed_out |= outcome.timed_out
    roundings = tuple((each, problem.choices.unit) for each in outcome.rounds)
    history = History(history.steps, history.roundings + roundings, history.notes + outcome.notes)
    return Candidate(start.session.resized(outcome.cells), start.prepare, history, (problem, outcome))
