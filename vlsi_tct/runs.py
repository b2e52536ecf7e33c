"""An analysis and an optimisation, each from its checked arguments to its record."""

from __future__ import annotations

import copy
import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vlsi_tct.constraints.simple import shortest_period
from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.errors import Warnings
from vlsi_tct.core.forks import Job
from vlsi_tct.opt.differences import find_changes
from vlsi_tct.opt.permissions import HoldPolicy, frozen_reasons
from vlsi_tct.options import Settings
from vlsi_tct.power.activities import Activities, find_activities
from vlsi_tct.power.model import PowerModel, read_power_groups
from vlsi_tct.reports.summary import scope, states
from vlsi_tct.reports.summary import sizing as sizing_summary
from vlsi_tct.reports.summary.changes import explained
from vlsi_tct.reports.summary.paths import Changes, path_filter, worst_paths
from vlsi_tct.results import NEW_CELL, PROVED, Analysis, HoldConflict, PathQuery, Restructuring, Sizing, Step
from vlsi_tct.session import Session
from vlsi_tct.timing.scenes import Scenes, build_scenes

if TYPE_CHECKING:
    from vlsi_tct.opt.driver import Optimized
    from vlsi_tct.opt.sizing.problem import Problem
    from vlsi_tct.opt.sizing.sizer import Snapshot
    from vlsi_tct.physical.changes import DefChanges


class Netlists(dict[str, bytes]):
    """A result's text, with the designs before and after. A copy or a pickle has no designs."""

    origin: Session
    session: Session  # the written text, with the clocks as they were given
    inputs: tuple[Path, ...] = ()  # the files that no output may replace
    def_changes: DefChanges | None = None  # from the input's DEF to the written one

    def __reduce__(self) -> tuple[Any, ...]:
        return Netlists, (dict(self),), {"inputs": self.inputs, "def_changes": self.def_changes}


def analysis(session: Session, query: PathQuery, paths: int, threads: int) -> Analysis:
    """`query` has no paths yet."""
    warnings, hold_is_binding = Warnings(), session.has_corners or query.check == "hold"
    among = path_filter(session, query)
    scenes = build_scenes(session, warnings, hold=hold_is_binding or session.is_post_layout, threads=threads)
    frozen = frozen_reasons(session, scenes)
    activities = find_activities(scenes.first, session.activity)
    result = _analysis(session, scenes, frozen, activities, warnings, paths=paths, hold_is_binding=hold_is_binding)
    if not paths or not (query.start or query.through or query.end or query.check == "hold"):
        return result
    timers = scenes.early if query.check == "hold" else scenes.late
    found = worst_paths(timers, session.design.instance_cell, paths, {}, among)
    return dataclasses.replace(result, query=dataclasses.replace(query, paths=found))


def sizing(session: Session, settings: Settings, paths: int, progress: Callable[[Step], None] | None) -> Sizing:
    from vlsi_tct.opt.driver import Driver  # only sizing pays for loading these
    from vlsi_tct.opt.min_period import at_shortest_period
    from vlsi_tct.opt.run import Run

    def tell(step: Snapshot) -> None:
        if progress:
            progress(Step(**step._asdict()))

    warnings = Warnings()
    problem = prepared(session, settings, warnings)
    with _Report(session, problem, warnings, paths) as report:
        run = Run(session, problem, tell)
        del problem  # the run frees the input's timers when it is done with them
        done, period = at_shortest_period(run) if settings.min_period else (Driver(run, report.of).optimized(), None)
        result = dataclasses.replace(report.of(done), min_period_ns=period)
    return _with_bounds(result, done) if settings.bound else result


class _Report:
    """Of an optimisation. The input's part is made while the search gets ready."""

    def __init__(self, session: Session, problem: Problem, warnings: Warnings, paths: int) -> None:
        settings = self._settings = problem.settings
        self._session, self._warnings, self._paths, self._frozen = session, warnings, paths, problem.frozen
        is_asked_for = session.has_corners or settings.hold == "guard" or problem.permissions.hold is HoldPolicy.REPAIR
        self._guards_hold, self._hold_is_binding = problem.guards_hold, problem.guards_hold and is_asked_for
        self._latest: tuple[Optimized, Sizing] | None = None
        read_power_groups(session.design)  # here, as a fork would keep their warnings to itself
        times_hold = bool(problem.scenes.early)
        self._input = Job(functools.partial(self._of_input, problem.scenes), settings.threads)
        self._input.detach(lambda: self._of_input(build_scenes(session, Warnings(), hold=times_hold)))

    def __enter__(self) -> _Report:
        return self

    def __exit__(self, *_: object) -> None:
        self._input.cancel()

    def _of_input(self, scenes: Scenes) -> tuple[Analysis, Warnings]:
        """With the warnings so far, and its own."""
        session, warnings = self._session, copy.deepcopy(self._warnings)
        shown: dict[str, Any] = {"paths": self._paths, "max_fanout": self._settings.max_fanout}
        activities = find_activities(scenes.first, session.activity)
        found = _analysis(
            session, scenes, self._frozen, activities, warnings, hold_is_binding=self._hold_is_binding, **shown
        )
        return found, warnings

    def of(self, done: Optimized) -> Sizing:
        if self._latest is None or self._latest[0] is not done:
            self._latest = done, self._of_result(done)
        return self._latest[1]

    def _of_result(self, done: Optimized) -> Sizing:
        session, settings, (before, warnings) = self._session, self._settings, self._input.result()
        run, final, history, changes = done.run, done.written.session, done.candidate.history, _changes(done)
        warnings = copy.deepcopy(warnings)
        for fault in done.written.old_faults:
            warnings.add("faults of the input's placement", fault, session.sources.def_file)
        activities = find_activities(done.scenes.first, final.activity)
        after = states.timing(
            final,
            done.scenes,
            final.design.instance_cell,
            PowerModel(done.scenes.first, activities, warnings),
            paths=self._paths,
            max_fanout=settings.max_fanout,
            changes=_marks(changes),
            explain=done.explain,
        )
        conditions = scope.conditions(final, before.coverage, activities, self._hold_is_binding)
        netlists = _netlists(session, done)
        result = Sizing(
            **vars(
                dataclasses.replace(
                    before,
                    conditions=conditions,
                    clocks=scope.clock_infos(done.scenes.first.circuit),
                    warnings=warning_lines(session, warnings),
                )
            ),
            **changes,
            objective=settings.objective,
            method=settings.method,
            margin_ns=settings.margin,
            after=after,
            cost_floor=done.cost_floor,
            new_cells=tuple(sorted({use.cell for use in after.cells} - {use.cell for use in before.before.cells})),
            roundings=tuple(sizing_summary.rounding(*each, unit) for each, unit in history.roundings),
            steps=tuple(Step(**step._asdict()) for step in history.steps),
            timed_out=run.timed_out,
            netlists=netlists,
            hold_guarded=self._guards_hold,
            limits=sizing_summary.limits(settings, run.timed_out),
            notes=tuple(dict.fromkeys(history.notes if "restructuring" in changes else (*history.notes, *run.notes))),
            equivalence=PROVED,
            max_cost=run.max_cost if settings.max_cost else None,
            hold_repaired=run.goals.repairs_hold,
            hold_margin_ns=settings.hold_margin,
            hold_conflicts=_hold_conflicts(done),
            def_text=done.written.def_file.content if done.written.def_file else None,
        )
        return explained(result, session, final, netlists.def_changes)


def prepared(session: Session, settings: Settings, warnings: Warnings) -> Problem:
    from vlsi_tct.opt.sizing.problem import prepare  # only sizing pays for loading it

    problem = prepare(session, settings, warnings)
    if session.is_post_layout and not problem.guards_hold:
        warnings.add("limits", "this netlist is post-layout, and hold is not checked: check it again after sizing")
    return problem


def warning_lines(session: Session, warnings: Warnings) -> tuple[str, ...]:
    return (*session.warnings.lines(), *warnings.lines())


def _analysis(
    session: Session,
    scenes: Scenes,
    frozen: Ints,
    activities: Activities,
    warnings: Warnings,
    *,
    paths: int,
    hold_is_binding: bool,
    max_fanout: int | None = None,
) -> Analysis:
    coverage, model = scope.coverage(session, scenes.first, frozen), PowerModel(scenes.first, activities, warnings)
    return Analysis(
        top=session.design.top,
        clocks=scope.clock_infos(scenes.first.circuit),
        coverage=coverage,
        conditions=scope.conditions(session, coverage, activities, hold_is_binding),
        before=states.timing(session, scenes, session.design.instance_cell, model, paths=paths, max_fanout=max_fanout),
        warnings=warning_lines(session, warnings),
    )


def _netlists(session: Session, done: Optimized) -> Netlists:
    netlists = Netlists(zip(map(str, session.netlist.files), done.written.texts, strict=True))
    written = done.written.session
    if written.clock_scale != session.clock_scale:
        written = written.with_clocks_scaled(session.clock_scale / written.clock_scale)
    netlists.origin, netlists.session, netlists.inputs = session, written, session.input_files.real_paths
    netlists.def_changes = done.written.def_file.changes if done.written.def_file else None
    return netlists


def _changes(done: Optimized) -> dict[str, Any]:
    """The fields of `Sizing` that say how the result differs from the input."""
    run, old, edited = done.run, done.run.original.design, done.written.edited.design
    changes: dict[str, Any] = {"swaps": (), "moves": ()}
    if any(body.moves for body in edited.hierarchy.bodies):
        changes = find_changes(old, done.written.session.design, edited)._asdict()
    else:
        changes["swaps"] = sizing_summary.swaps(old, edited.instance_cell)
    moves = changes.pop("moves")
    if run.settings.restructure != "none":
        changes["restructuring"] = Restructuring(
            mode=run.settings.restructure,
            max_fanout=run.goals.max_fanout,
            moves=moves,
            left_alone=run.left_alone,
            notes=tuple(dict.fromkeys(run.notes)),
        )
    return changes


def _hold_conflicts(done: Optimized) -> tuple[HoldConflict, ...]:
    if not done.run.goals.repairs_hold:
        return ()
    from vlsi_tct.opt.hold.conflicts import hold_conflicts

    return hold_conflicts(done.run, done.candidate)


def _marks(changes: dict[str, Any]) -> Changes:
    marks = {edit.path: NEW_CELL for edit in changes.get("edits", ()) if not edit.old_cell}
    return marks | {swap.path: swap.old_cell for swap in changes["swaps"]}


def _with_bounds(result: Sizing, done: Optimized) -> Sizing:
    from vlsi_tct.bound import prove

    run, (problem, outcome) = done.run, done.candidate.as_sized
    proof = prove(problem, outcome, run.settings, seconds=max(run.settings.time_limit - run.seconds(), 0.0))
    period = shortest_period(done.written.session.constraints)
    return dataclasses.replace(
        result,
        cost_bound=proof.cost,
        period_bound_ns=proof.period_ns,
        out_of_reach=proof.period_ns is not None and proof.period_ns > period,
        bound_note=proof.note,
        timed_out=result.timed_out or proof.timed_out,
    )
