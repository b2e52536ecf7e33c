"""Rounds of restructuring and sizing, and the checks on the text that is written."""

from __future__ import annotations

import dataclasses
import functools
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from vlsi_tct.constraints.mentions import changed_meaning, matches_a_pattern
from vlsi_tct.core.arrays import Bools
from vlsi_tct.core.errors import InputError, InternalError, Warnings
from vlsi_tct.design.editing.applying import NewNames, Subject, apply_edits
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.design.edits import BodyEdits, Move
from vlsi_tct.design.logic import Logic
from vlsi_tct.design.rewrite import rewrite
from vlsi_tct.opt.costs import CellCosts, costs_of
from vlsi_tct.opt.differences import Changes, find_changes
from vlsi_tct.opt.goals import find_goals
from vlsi_tct.opt.permissions import Protection, Setbacks, cells_with_disabled_arcs, named_instances, protect
from vlsi_tct.opt.ranking import Figures, Rank, gained_violations, lost_hold, new_violations, rank, regression
from vlsi_tct.opt.restructure.engine import propose
from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.sizing.frozen import FREE
from vlsi_tct.opt.sizing.problem import Problem, prepare
from vlsi_tct.opt.sizing.sizer import Snapshot
from vlsi_tct.opt.sizing.stages import Outcome
from vlsi_tct.results import Restructuring
from vlsi_tct.session import Session
from vlsi_tct.timing.scenes import Scenes, build_scenes
from vlsi_tct.verify.simulation import difference

# A round restructures the result of the one before. After the first, they run only while a flaw remains or at high
# effort, and only while they gain.
_MOST_ROUNDS = {"low": 1, "normal": 2, "high": 4}
_MOST_RETRIES = 2  # for edits that changed what the constraints mean, or that are worse than the input
_ENGINE_TIME, _SIZING_TIME = 0.45, 0.6  # shares of what is left of the time limit
_STAGE = "restructure"


@dataclass(frozen=True, eq=False, kw_only=True)
class Optimized:
    session: Session  # the written text, read again
    scenes: Scenes  # of `session`: the verdict
    problem: Problem  # of the same structure, so with the same numbers for instances, pins and nets; sized
    outcome: Outcome  # of sizing `problem`; its `steps` lead from the input, and `timed_out` is for the whole run
    netlists: list[bytes]  # of each of the input's files
    changes: Changes
    restructuring: Restructuring


def restructure(session: Session, problem: Problem, progress: Callable[[Snapshot], None]) -> Optimized:
    """The best netlist found, which is no worse than the input, nor than what swaps alone make of it.

    `problem` is that of `session`, not yet sized. Raises `InternalError` if the result does not behave as the input.
    """
    if problem.settings.same_footprint:
        raise InputError("restructuring adds and removes cells, so it cannot keep the same footprint")
    session.check_readable_again()
    return _Driver(session, problem, progress).run()


@dataclass(eq=False)
class _Structure:
    """A netlist as it was read, and how it came about."""

    session: Session
    problem: Problem
    moves: Mapping[Subject, Move] = field(default_factory=dict)
    steps: list[Snapshot] = field(default_factory=list)
    setbacks: Setbacks = field(default_factory=Setbacks)

    @functools.cached_property
    def logic(self) -> Logic:
        return Logic(self.session.design)

    @functools.cached_property
    def costs(self) -> CellCosts:
        return costs_of(self.session, self.problem)


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A structure, sized."""

    structure: _Structure
    outcome: Outcome
    figures: Figures
    rank: Rank
    regression: str | None

    def texts(self) -> list[bytes]:
        session = self.structure.session
        return rewrite(session.netlist, session.design, self.outcome.cells)


class _Driver:
    def __init__(self, session: Session, problem: Problem, progress: Callable[[Snapshot], None]) -> None:
        self._started, self._progress, self._timed_out = time.monotonic(), progress, False
        self._settings, self._goals = problem.settings, find_goals(session, problem.settings)
        self._input, self._design = _Structure(session, problem), session.design
        self._before = Figures(problem.scenes, session.design.instance_cell)
        self._names = NewNames(session.netlist, functools.partial(matches_a_pattern, session.constraints))
        self._allowed = problem.allowed.copy()
        self._allowed[cells_with_disabled_arcs(session.constraints)] = False
        self._left_alone: Mapping[str, int] = {}
        self._notes: list[str] = []
        self._retries = 0

    def run(self) -> Optimized:
        candidates = self._restructured()
        by_swaps = functools.cache(lambda: self._size(self._input, 1.0))
        for candidate in sorted(candidates, key=lambda each: each.rank):
            if not self._beats_all_swaps(candidate.rank) and not self._is_better(candidate.rank, by_swaps().rank):
                self._notes.append("Swaps alone did as well as restructuring, so the structure is the input's.")
                break
            if result := self._verified(candidate):
                return result
        unchanged = by_swaps().outcome._replace(cells=self._design.decision_cell)
        result = self._verified(by_swaps()) or self._verified(dataclasses.replace(by_swaps(), outcome=unchanged))
        if result is None:
            raise InputError("the constraints do not give the same result each time that they are read")
        return result

    def _is_better(self, restructured: Rank, by_swaps: Rank) -> bool:
        """Without recovery, a lower cost is no reason to change the structure."""
        return restructured < by_swaps if self._settings.recovery else restructured[:-1] < by_swaps[:-1]

    def _beats_all_swaps(self, restructured: Rank) -> bool:
        """Then there is no need to size the input."""
        return self._is_better(restructured, Rank(0, 0, 0, 0, self._input.costs.floor))

    def _restructured(self) -> list[_Candidate]:
        """The results of the rounds that are no worse than the input."""
        start, rounds = self._input, _MOST_ROUNDS[self._settings.effort]
        found: list[_Candidate] = []
        while candidate := self._round(start, len(found)):
            has_gained = not found or candidate.rank < found[-1].rank or found[-1].regression is not None
            found.append(candidate)
            is_done = candidate.rank.is_flawless and not candidate.regression and self._settings.effort != "high"
            is_last = len(found) >= rounds + _MOST_RETRIES * all(each.regression for each in found)
            if is_done or not has_gained or is_last or not self._seconds_left():
                break
            session = self._read(candidate.texts())
            start = _Structure(session, self._prepare(session), candidate.structure.moves, candidate.outcome.steps)
        if found and all(candidate.regression for candidate in found):
            self._notes.append(f"The restructured netlist was dropped: it {found[-1].regression}.")
        return [candidate for candidate in found if not candidate.regression]

    def _round(self, start: _Structure, number: int) -> _Candidate | None:
        steps = list(start.steps)
        if not (edits := self._propose(start, number, steps)):
            return None
        applied = apply_edits(start.session.design, edits, self._names)
        session = self._read(applied.texts)
        if change := changed_meaning(
            self._design, self._input.session.constraints, session.design, session.constraints
        ):
            if self._bar_named_cells(session) and self._may_retry():
                return self._round(start, number)
            self._notes.append(
                f"A restructured netlist was dropped, as the constraints mean otherwise on it: {change}."
            )
            return None
        structure = _Structure(session, self._prepare(session), {**start.moves, **applied.moves}, steps)
        candidate = self._size(structure, _SIZING_TIME)
        if candidate.regression and self._note_setbacks(start, candidate) and self._may_retry():
            return self._round(start, number)
        return candidate

    def _may_retry(self) -> bool:
        self._retries += 1
        return self._retries <= _MOST_RETRIES

    def _bar_named_cells(self, edited: Session) -> bool:
        """A pattern such as `*/D` finds new instances by their kind. Whether there was such a kind to bar."""
        design, mentions, classes = edited.design, edited.constraints.mentions, np.array(edited.classes)
        named = np.array([*mentions.instances, *design.pin_instance[list(mentions.pins)]], int)
        new = named[IdMap(self._design, design).instances[named] == NEW]
        self._allowed[np.isin(classes, classes[design.instance_cell[new]])] = False
        return len(new) > 0

    def _note_setbacks(self, start: _Structure, candidate: _Candidate) -> bool:
        """Whether the candidate's regressions show more of `start` that had better be left alone."""
        design, known = candidate.structure.session.design, start.setbacks
        to_input, to_start = IdMap(self._design, design), IdMap(start.session.design, design)
        ends = to_start.pins[lost_hold(self._before, candidate.figures, to_input)]
        nets = design.pin_net[new_violations(self._before, candidate.figures, to_input)]
        nets = to_start.nets[nets[self._before.broken_nets()[to_input.nets[nets]]]]
        start.setbacks = Setbacks(
            known.hold_ends | set(ends.tolist()) - {NEW}, known.violated_nets | set(nets.tolist()) - {NEW}
        )
        return start.setbacks != known

    def _propose(self, start: _Structure, number: int, steps: list[Snapshot]) -> list[BodyEdits]:
        """The engine's edits. Its sweeps are added to `steps`."""
        session, problem, settings, goals = start.session, start.problem, self._settings, self._goals
        protection = protect(start.logic, problem.scenes, problem.frozen, _annotated(session), start.setbacks)
        if start is self._input:
            self._left_alone = protection.reasons
        if not self._has_room(start, protection) or not self._seconds_left():
            return []
        first_cost = start.costs.total(session.design.instance_cell)

        def note(stage: str, cost: float, wns: float, tns: float) -> None:
            steps.append(Snapshot(stage, cost * first_cost, wns, tns, self._seconds()))
            self._progress(steps[-1])

        if not steps:
            slacks = problem.scenes.worst.end_slacks()
            note("input", 1.0, float(slacks.min()), float(np.minimum(slacks, 0.0).sum()))
        request = Request(
            remaps=settings.restructure == "logic",
            classes=session.classes,
            allowed=self._allowed,
            unwanted=goals.unwanted,
            costs=start.costs.by_cell,
            dynamic_power=start.costs.dynamic_power(),
            max_fanout=goals.max_fanout,
            repairs_fanout=goals.repairs and goals.is_fanout_a_rule,
            wire_cap=session.wire_cap,
            margin=goals.margin,
            effort=settings.effort,
            seconds=_ENGINE_TIME * self._seconds_left(),
            seed=number,
            progress=functools.partial(note, _STAGE),
        )
        began = self._seconds()
        edits = propose(problem.scenes.worst, protection, request)
        self._timed_out |= self._seconds() - began >= request.seconds
        edits = [each for each in edits if each.resized or each.reconnected or each.removed or each.added]
        if not edits and start is self._input:
            self._notes.append("Restructuring found no move that gains.")
        return edits

    def _has_room(self, start: _Structure, protection: Protection) -> bool:
        """Whether any connection may change."""
        design = start.session.design
        is_wired = np.bincount(design.pin_net, minlength=design.net_count) > 1
        if np.any(~protection.kept_pins & is_wired[design.pin_net]):
            return True
        cause = (
            "the SPEF file describes every net" if _annotated(start.session).any() else "every net must stay as it is"
        )
        self._notes.append(f"There is nothing to restructure: {cause}.")
        return False

    def _read(self, texts: list[bytes]) -> Session:
        try:
            return self._input.session.with_netlist(texts)
        except InputError as error:
            raise InternalError(f"the edited netlist cannot be read again: {error}") from error

    def _prepare(self, session: Session) -> Problem:
        return prepare(session, self._settings, Warnings(), self._input.problem.hold_floors)

    def _size(self, structure: _Structure, time_share: float) -> _Candidate:
        design, problem, began = structure.session.design, structure.problem, self._seconds()
        id_map, steps = IdMap(self._design, design), list(structure.steps)
        settings = dataclasses.replace(self._settings, time_limit=time_share * self._seconds_left())
        gained = gained_violations(self._before, Figures(problem.scenes, design.instance_cell), id_map)

        def note(step: Snapshot) -> None:
            stage = _STAGE if steps and step.stage == "input" else step.stage
            steps.append(step._replace(stage=stage, seconds=began + step.seconds))
            self._progress(steps[-1])

        outcome = dataclasses.replace(problem, settings=settings).size(note, gained)
        self._timed_out |= outcome.timed_out
        cells = outcome.cells[design.instance_decision]
        after, frozen = Figures(problem.scenes, cells), problem.frozen[design.instance_decision] != FREE
        return _Candidate(
            structure,
            outcome._replace(steps=steps),
            after,
            rank(problem.scenes, after, cells, frozen, structure.costs.total(cells), self._goals),
            regression(self._before, after, id_map, self._goals.max_fanout),
        )

    def _verified(self, candidate: _Candidate) -> Optimized | None:
        """Read the text that would be written, and judge that."""
        original, texts = self._input.session, candidate.texts()
        session = self._read(texts)
        id_map = IdMap(self._design, session.design)
        # Cutting at what the constraints name also shows that no path has come to bypass it.
        cut_points = self._input.logic.cut_points | named_instances(self._design, original.constraints)
        if fault := difference(id_map, Logic(self._design, cut_points), original.classes):
            raise InternalError(f"the restructured netlist does not behave as the input: {fault}")
        if change := changed_meaning(self._design, original.constraints, session.design, session.constraints):
            self._notes.append(f"A resized netlist was dropped, as the constraints mean otherwise on it: {change}.")
            return None
        scenes = build_scenes(session, Warnings(), hold=self._input.problem.guards_hold, threads=self._settings.threads)
        after = Figures(scenes, session.design.instance_cell)
        if worse := regression(self._before, after, id_map, self._goals.max_fanout):
            self._notes.append(f"A netlist was dropped when it was read again: it {worse}.")
            return None
        changes = find_changes(self._design, session.design, candidate.structure.moves)
        return Optimized(
            session=session,
            scenes=scenes,
            problem=candidate.structure.problem,
            outcome=candidate.outcome._replace(timed_out=self._timed_out),
            netlists=texts,
            changes=changes,
            restructuring=Restructuring(
                mode=self._settings.restructure,
                max_fanout=self._goals.max_fanout,
                moves=changes.moves,
                left_alone=self._left_alone,
                notes=tuple(dict.fromkeys(self._notes)),
            ),
        )

    def _seconds(self) -> float:
        return time.monotonic() - self._started

    def _seconds_left(self) -> float:
        """Ask only with work left to do: the report tells of a time-out."""
        left = max(self._settings.time_limit - self._seconds(), 0.0)
        self._timed_out |= not left
        return left


def _annotated(session: Session) -> Bools:
    """The nets that a SPEF file describes, at any corner."""
    annotated = np.zeros(session.design.net_count, bool)
    for corner in session.corners:
        if corner.parasitics is not None:
            annotated |= ~np.isnan(corner.parasitics).all(axis=1)
    return annotated
