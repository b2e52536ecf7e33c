"""The search for the shortest clock period. Each trial starts from the best design so far, and aims a little lower."""

from __future__ import annotations

from typing import NamedTuple

from vlsi_tct.opt.candidate import Candidate
from vlsi_tct.opt.driver import Driver, Optimized, swapping_passes
from vlsi_tct.opt.periods import at_period, given_period, shortest_period
from vlsi_tct.opt.run import Run


class _Trial(NamedTuple):
    aim: float  # as a share of the best period so far
    restructures: bool
    is_quick: bool  # at low effort


# The first finds out roughly what is within reach. A clock that is only a little too short then puts the effort on
# the paths that decide the period.
_FULL = _Trial(0.94, True, False)
_TRIALS = (_Trial(0.4, True, True), _FULL, _Trial(0.985, False, True))
_WITHIN_REACH = 1.01  # of its aim: a full trial that comes so near was not ambitious enough, and is repeated once
_FURTHER = 0.92  # after any other trial that met its aim, there is more to gain


class _Best(NamedTuple):
    over_budget: float
    period: float
    candidate: Candidate


def at_shortest_period(run: Run) -> tuple[Optimized, float | None]:
    """The result, and the period that it meets. If no period is met, the best result at the clock as it was given."""
    best = _measured(run, run, run.input)
    start, period = run.input, best.period if best else given_period(run.original)
    waiting, further, may_repeat = list(_TRIALS), 1.0, True
    while waiting and run.seconds_left():
        trial = waiting.pop(0)
        aim = period * trial.aim * further
        own = run.at_period(aim, "low" if trial.is_quick else run.settings.effort)
        own.label = f"aiming at {aim:.4g} ns"
        found, last = _tried(own, _moved(start, own), trial)
        measured = found and _measured(run, own, found)
        if measured and (best is None or measured[:2] < best[:2]):
            best = measured
        start, period = (best.candidate, best.period) if best else (last, period)
        run.timed_out |= own.timed_out
        if trial is _FULL and may_repeat and period <= _WITHIN_REACH * aim:
            waiting, further, may_repeat = [_FULL, *waiting], 1.0, False
        else:
            further = _FURTHER if period <= aim else 1.0
    if best and (result := _finished(run, best)):
        return result, best.period
    run.notes.append("No period was found that every path meets, so the clock is as it was given.")
    return Driver(run).optimized(), None


def _moved(candidate: Candidate, run: Run) -> Candidate:
    """To the clocks of another run."""
    return run.input.followed_by(at_period(candidate.session, given_period(run.original)), candidate.history)


def _tried(run: Run, start: Candidate, trial: _Trial) -> tuple[Candidate | None, Candidate]:
    driver = Driver(run)
    done = driver.round(start, 0) if trial.restructures and run.settings.restructure != "none" else None
    return done or driver.through(swapping_passes(run), start)


def _measured(run: Run, own: Run, candidate: Candidate) -> _Best | None:
    """The margin for estimated wires is a share of the period."""
    for_wires = (run.goals.margin - run.settings.margin) / given_period(run.original)
    period = shortest_period(candidate.session, lambda period: run.settings.margin + for_wires * period)
    return None if period is None else _Best(own.judge(candidate).rank.over_budget, period, candidate)


def _finished(run: Run, best: _Best) -> Optimized | None:
    """At its own period, the design has slack to spare on most paths."""
    final = run.at_period(best.period, run.settings.effort)
    final.timed_out, driver = run.timed_out, Driver(final)
    start = _moved(best.candidate, final)
    for candidate in filter(None, (driver.through(swapping_passes(final), start)[0], start)):
        result = None if final.judge(candidate).rank.worst else driver.verified(candidate)
        if result and result.scenes.worst.end_slacks().min() >= 0:
            return result
    run.notes += final.notes
    return None
