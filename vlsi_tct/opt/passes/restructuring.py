"""The pass that buffers and remaps, and what it learns from results that had to be dropped."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Bools
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.design.edits import Edits
from vlsi_tct.design.logic import Logic
from vlsi_tct.opt.candidate import Candidate
from vlsi_tct.opt.costs import costs_of
from vlsi_tct.opt.permissions import Protection, Setbacks, cells_with_disabled_arcs, protect
from vlsi_tct.opt.restructure.engine import propose
from vlsi_tct.opt.restructure.request import FALLBACK_FANOUT, Request
from vlsi_tct.opt.run import Run
from vlsi_tct.session import Session
from vlsi_tct.verify.regression import Comparison

_TIME_SHARE = 0.45  # of what is left of the time limit
_STAGE = "restructure"


class Restructure:
    """One for each round, as it remembers what to leave alone when the round is tried again."""

    def __init__(self, seed: int) -> None:
        self._seed, self._setbacks = seed, Setbacks()

    def __call__(self, run: Run, start: Candidate) -> Candidate:
        session, problem, settings, goals = start.session, start.problem, run.settings, run.goals
        protection = protect(Logic(session.design), problem.scenes, problem.frozen, _annotated(session), self._setbacks)
        if start is run.input:
            run.left_alone = protection.reasons
        if not _has_room(run, session, protection) or not run.seconds_left():
            return start
        history = start.history if start.history.steps else run.log_state(start, "input")
        costs = costs_of(session, problem)
        first_cost = costs.total(session.design.instance_cell)

        def log(cost: float, wns: float, tns: float) -> None:
            nonlocal history
            history = run.logged(history, _STAGE, cost * first_cost, wns, tns)

        allowed = run.allowed_cells & ~run.barred_cells
        allowed[cells_with_disabled_arcs(session.constraints)] = False
        request = Request(
            remaps=settings.restructure == "logic",
            classes=session.classes,
            allowed=allowed,
            unwanted=goals.unwanted,
            costs=costs.by_cell,
            dynamic_power=costs.dynamic_power(),
            max_fanout=goals.max_fanout or FALLBACK_FANOUT,
            repairs_fanout=goals.repairs and goals.is_fanout_a_rule,
            wire_cap=session.wire_cap,
            margin=goals.margin,
            effort=settings.effort,
            seconds=_TIME_SHARE * run.seconds_left(),
            seed=self._seed,
            progress=log,
        )
        began = run.seconds()
        edits = Edits(propose(problem.scenes.worst, protection, request))
        run.timed_out |= run.seconds() - began >= request.seconds
        if not edits and start is run.input:
            run.notes.append(_why_no_move(protection))
        return run.after(start, session.edited(edits), _STAGE, history) if edits else start

    def learn(self, run: Run, start: Candidate, worse: Candidate) -> bool:
        """Whether the regressions of a round from `start` show more of it that had better be left alone."""
        design, known = worse.session.design, self._setbacks
        comparison, to_start = Comparison(run.before, worse.measurements), IdMap(start.session.design, design)
        ends = to_start.pins[comparison.lost_hold()]
        nets = design.pin_net[np.any(list(comparison.worse_violations().values()), axis=(0, 1))]
        nets = to_start.nets[nets[run.before.broken_nets()[comparison.id_map.nets[nets]]]]
        self._setbacks = Setbacks(
            known.hold_ends | set(ends.tolist()) - {NEW}, known.violated_nets | set(nets.tolist()) - {NEW}
        )
        return self._setbacks != known


def _has_room(run: Run, session: Session, protection: Protection) -> bool:
    """Whether any connection may change."""
    design = session.design
    is_wired = np.bincount(design.pin_net, minlength=design.net_count) > 1
    if np.any(~protection.kept_pins & is_wired[design.pin_net]):
        return True
    cause = "the SPEF file describes every net" if _annotated(session).any() else "every net must stay as it is"
    run.notes.append(f"There is nothing to restructure: {cause}.")
    return False


def _why_no_move(protection: Protection) -> str:
    if protection.kept_instances.all():
        return "Every instance must stay as it is, so only buffers could be added, and none gains."
    return "Restructuring found no move that gains."


def _annotated(session: Session) -> Bools:
    """The nets that a SPEF file describes, at any corner."""
    annotated = np.zeros(session.design.net_count, bool)
    for corner in session.corners:
        if corner.parasitics is not None:
            annotated |= ~np.isnan(corner.parasitics).all(axis=1)
    return annotated
