"""The pass that buffers and remaps, and what it learns from results that had to be dropped."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.design.edits import Edits
from vlsi_tct.opt.candidate import Candidate, History
from vlsi_tct.opt.costs import costs_of, power_beside
from vlsi_tct.opt.permissions import Protection, Setbacks
from vlsi_tct.opt.restructure.engine import propose
from vlsi_tct.opt.restructure.request import PLACED_FANOUT, DynamicPower, Placed, Request
from vlsi_tct.opt.run import Run
from vlsi_tct.session import Session
from vlsi_tct.verify.regression import Comparison

_TIME_SHARE = 0.45  # of what is left of the time limit
_POWER_SHARE = 1.0  # of the cost: what power is worth beside it, where it has a price without being the objective
_POWER_SHARE_OF_BUDGET = 2.5  # likewise under a budget, which is spent on speed whatever that is worth
_STAGE = "restructure"


class Restructure:
    """One for each round, as it remembers what to leave alone when the round is tried again."""

    def __init__(self, seed: int, on_edit: Callable[[Session], None]) -> None:
        """`seed` is the number of the round. `on_edit` gets each new design, before it is timed."""
        self._seed, self._on_edit, self._setbacks = seed, on_edit, Setbacks()

    def __call__(self, run: Run, start: Candidate) -> Candidate:
        edits, history = self._find_edits(run, start)
        if not edits:
            return start
        self._on_edit(edited := start.session.edited(edits))
        return run.after(start, edited, _STAGE, history)

    def _find_edits(self, run: Run, start: Candidate) -> tuple[Edits | None, History]:
        session, problem = start.session, start.problem
        protection = problem.permissions.protection(self._setbacks)
        if start is run.input:
            run.left_alone = protection.reasons
        if not _has_room(run, session, protection) or not run.seconds_left() or run.changes_left(start) == 0:
            return None, start.history
        history = start.history if start.history.steps else run.log_state(start, "input")

        def log(cost: float, wns: float, tns: float) -> None:
            nonlocal history
            history = run.logged(history, _STAGE, cost, wns, tns)

        request, began = self._request(run, start, log), run.seconds()
        edits = propose(problem.scenes.worst, protection, request)
        run.timed_out |= run.seconds() - began >= request.seconds
        if not edits and start is run.input:
            run.notes.append(_why_no_move(protection, run))
        return edits, history

    def _request(self, run: Run, start: Candidate, log: Callable[[float, float, float], None]) -> Request:
        """On a placed design, a later round only repairs what the timer still finds, unless effort is high."""
        session, problem, settings, goals = start.session, start.problem, run.settings, run.goals
        costs, permissions = costs_of(session, problem), problem.permissions
        is_full_round = self._seed == 0 or (settings.effort == "high" and self._seed % 2 == 0)
        return Request(
            remaps=settings.restructure == "logic",
            classes=session.classes,
            allowed=permissions.cells.for_restructuring & ~run.barred_cells,
            unwanted=permissions.cells.unwanted,
            costs=costs.by_cell,
            dynamic_power=costs.dynamic_power() or _power_while_spending(run, start),
            counts_dynamic_power=settings.objective == "power",
            max_fanout=goals.max_fanout or PLACED_FANOUT,
            repairs=goals.repairs,
            repairs_fanout=goals.repairs and goals.is_fanout_a_rule,
            wire_cap=session.wire_cap,
            margin=goals.margin,
            placed=Placed(session.placement, permissions.may_move) if session.placement else None,
            early_timers=list(problem.scenes.early.values()),
            hold_margin=goals.hold_margin,
            repairs_hold=goals.repairs_hold,
            recovery=settings.recovery,
            max_changes=run.changes_left(start),
            max_cost=run.aimed_cost(start) if math.isfinite(run.max_cost) else None,
            present_cost=start.cost,
            gentle=session.placement is not None and not is_full_round and not run.judge(start).rank.over_budget,
            effort=settings.effort,
            seconds=_TIME_SHARE * run.seconds_left(),
            seed=self._seed,
            threads=settings.threads,
            progress=log,
        )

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


def _power_while_spending(run: Run, start: Candidate) -> DynamicPower | None:
    """Within a budget, or far from its clock, a placed design buys speed with cost. Power must not run away then."""
    if start.session.placement is None:
        return None
    if math.isfinite(run.max_cost):
        return power_beside(start.session, start.problem, _POWER_SHARE_OF_BUDGET * run.max_cost)
    is_far = run.judge(run.input).rank.worst_lateness(run.span) > run.span
    return power_beside(start.session, start.problem, _POWER_SHARE * start.cost) if is_far else None


def _has_room(run: Run, session: Session, protection: Protection) -> bool:
    """Whether any connection may change."""
    design = session.design
    is_wired = np.bincount(design.pin_net, minlength=design.net_count) > 1
    if np.any(~protection.kept_pins & is_wired[design.pin_net]):
        return True
    is_extracted = any(corner.wires.is_frozen.any() for corner in session.corners)
    cause = "the SPEF file describes every net" if is_extracted else "every net must stay as it is"
    run.notes.append(f"There is nothing to restructure: {cause}.")
    return False


def _why_no_move(protection: Protection, run: Run) -> str:
    if protection.kept_instances.all():
        return "Every instance must stay as it is, so only buffers could be added, and none gains."
    if not run.settings.recovery:
        return "Restructuring found no move that timing or a design rule needs."
    return "Restructuring found no move that gains."
