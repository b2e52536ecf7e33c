"""An analysis and an optimisation, each from its checked arguments to its record."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from vlsi_tct.constraints.simple import shortest_period
from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.rewrite import rewrite
from vlsi_tct.opt.sizing.frozen import frozen_reasons
from vlsi_tct.options import Settings
from vlsi_tct.power.activities import Activities, find_activities
from vlsi_tct.power.model import PowerModel
from vlsi_tct.reports.summary import scope, states
from vlsi_tct.reports.summary import sizing as sizing_summary
from vlsi_tct.reports.summary.paths import Changes, path_filter, worst_paths
from vlsi_tct.results import NEW_CELL, Analysis, PathQuery, Sizing, Step
from vlsi_tct.session import Session
from vlsi_tct.timing.scenes import Scenes, build_scenes

if TYPE_CHECKING:
    from vlsi_tct.opt.sizing.problem import Problem
    from vlsi_tct.opt.sizing.sizer import Snapshot
    from vlsi_tct.opt.sizing.stages import Outcome


class Netlists(dict[str, bytes]):
    """A result's text, which knows what it was made from, so that it can be timed again. A pickle has only the text."""

    origin: Session

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class _Final(NamedTuple):
    """The netlist that a run ends with."""

    session: Session  # its structure
    cells: Ints  # of its instances
    scenes: Scenes  # timed on it
    problem: Problem
    outcome: Outcome
    texts: Sequence[bytes]
    changes: dict[str, Any]  # the fields of `Sizing` that say how it differs from the input


def analysis(session: Session, query: PathQuery, paths: int, threads: int) -> Analysis:
    """`query` has no paths yet."""
    warnings, hold_is_binding = Warnings(), session.has_corners or query.check == "hold"
    among = path_filter(session, query)
    scenes = build_scenes(session, warnings, hold=hold_is_binding or session.is_post_layout, threads=threads)
    frozen = frozen_reasons(
        scenes.first.circuit, session.classes, session.constraints.dont_touch, keeps_delay_cells=False
    )
    activities = find_activities(scenes.first, session.activity)
    result = _analysis(session, scenes, frozen, activities, warnings, paths=paths, hold_is_binding=hold_is_binding)
    if not paths or not (query.start or query.through or query.end or query.check == "hold"):
        return result
    timers = scenes.early if query.check == "hold" else scenes.late
    found = worst_paths(timers, session.design.instance_cell, paths, {}, among)
    return dataclasses.replace(result, query=dataclasses.replace(query, paths=found))


def sizing(session: Session, settings: Settings, paths: int, progress: Callable[[Step], None] | None) -> Sizing:
    def tell(step: Snapshot) -> None:
        if progress:
            progress(Step(**step._asdict()))

    warnings = Warnings()
    problem = prepared(session, settings, warnings)
    is_binding = problem.guards_hold and (session.has_corners or settings.hold == "guard")
    shown: dict[str, Any] = {"paths": paths, "max_fanout": settings.max_fanout}
    activities = find_activities(problem.scenes.first, session.activity)
    before = _analysis(
        session, problem.scenes, problem.frozen, activities, warnings, hold_is_binding=is_binding, **shown
    )
    deadline = time.monotonic() + settings.time_limit
    final = (_swapped if settings.restructure == "none" else _restructured)(session, problem, tell)
    outcome, choices = final.outcome, final.problem.choices
    if final.session is not session:
        activities = find_activities(final.scenes.first, final.session.activity)
    model = PowerModel(final.scenes.first, activities, warnings)
    after = states.timing(
        final.session, final.scenes, final.cells, model, changes=_marks(final), explain=outcome.explain, **shown
    )
    conditions = scope.conditions(final.session, before.coverage, activities, is_binding)
    netlists = Netlists(zip(map(str, session.netlist.files), final.texts, strict=True))
    netlists.origin = session
    result = Sizing(
        **vars(dataclasses.replace(before, conditions=conditions, warnings=warning_lines(session, warnings))),
        **final.changes,
        objective=settings.objective,
        method=settings.method,
        margin_ns=settings.margin,
        after=after,
        cost_floor=choices.floor,
        new_cells=tuple(sorted({use.cell for use in after.cells} - {use.cell for use in before.before.cells})),
        roundings=tuple(sizing_summary.rounding(*done, choices.unit) for done in outcome.rounds),
        steps=tuple(Step(**step._asdict()) for step in outcome.steps),
        timed_out=outcome.timed_out,
        netlists=netlists,
        hold_guarded=problem.guards_hold,
        limits=sizing_summary.limits(settings, outcome.timed_out),
        notes=outcome.notes,
    )
    return _with_bounds(result, final, max(deadline - time.monotonic(), 0.0)) if settings.bound else result


def prepared(session: Session, settings: Settings, warnings: Warnings) -> Problem:
    from vlsi_tct.opt.sizing.problem import prepare  # only sizing pays for loading it

    problem = prepare(session, settings, warnings)
    if session.is_post_layout and not problem.guards_hold:
        warnings.add("limits", "this netlist is past layout, and hold is not checked: check it again after sizing")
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


def _swapped(session: Session, problem: Problem, progress: Callable[[Snapshot], None]) -> _Final:
    outcome, design = problem.size(progress), session.design
    cells, texts = outcome.cells[design.instance_decision], rewrite(session.netlist, design, outcome.cells)
    return _Final(
        session, cells, problem.scenes, problem, outcome, texts, {"swaps": sizing_summary.swaps(design, cells)}
    )


def _restructured(session: Session, problem: Problem, progress: Callable[[Snapshot], None]) -> _Final:
    from vlsi_tct.opt.driver import restructure

    done = restructure(session, problem, progress)
    made = {name: getattr(done.changes, name) for name in ("swaps", "edits", "added_nets", "removed_nets", "net_pins")}
    made["restructuring"] = done.restructuring
    cells = done.session.design.instance_cell
    return _Final(done.session, cells, done.scenes, done.problem, done.outcome, done.netlists, made)


def _marks(final: _Final) -> Changes:
    marks = {edit.path: NEW_CELL for edit in final.changes.get("edits", ()) if not edit.old_cell}
    return marks | {swap.path: swap.old_cell for swap in final.changes["swaps"]}


def _with_bounds(result: Sizing, final: _Final, seconds: float) -> Sizing:
    from vlsi_tct.bound import prove

    proof = prove(final.problem, final.outcome, final.problem.settings, seconds=seconds)
    return dataclasses.replace(
        result,
        cost_bound=proof.cost,
        period_bound_ns=proof.period_ns,
        out_of_reach=proof.period_ns is not None and proof.period_ns > shortest_period(final.session.constraints),
        bound_note=proof.note,
        timed_out=result.timed_out or proof.timed_out,
    )
