"""The driver: it runs a list of passes, keeps the best design that is no worse than the input, and has that checked."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.opt.candidate import Candidate
from vlsi_tct.opt.costs import costs_of
from vlsi_tct.opt.passes.sizing import size
from vlsi_tct.opt.permissions import named_instances
from vlsi_tct.opt.ranking import Rank
from vlsi_tct.opt.run import Run, Verdict
from vlsi_tct.session import Session
from vlsi_tct.timing.scenes import Scenes, build_scenes
from vlsi_tct.verify.regression import Measurements
from vlsi_tct.verify.written import Written, changed_constraints, check_equivalent, read_back

Pass = Callable[[Run, Candidate], Candidate]

# A round restructures the result of the one before. After the first, they run only while a flaw remains or at high
# effort, and only while they gain.
_MOST_ROUNDS = {"low": 1, "normal": 2, "high": 4}
_MOST_RETRIES = 2  # of rounds whose result is worse than the input, or changes what the constraints mean
_CLOSE_SECOND = 0.03  # a quick sizing of the input must come this near, in cost or in slack, to earn a full one


@dataclass(frozen=True)
class Optimized:
    candidate: Candidate
    written: Written
    scenes: Scenes  # of the written text: the verdict

    def explain(self, rule: str, pin: int) -> str:
        """Why a pin of the written design still breaks a rule."""
        return self.candidate.as_sized[1].explain(rule, int(self._id_map.pins[pin]))

    @functools.cached_property
    def _id_map(self) -> IdMap:
        return IdMap(self.candidate.session.design, self.written.session.design)


class _Ranked(NamedTuple):
    rank: Rank
    candidate: Candidate


def optimize(run: Run) -> Optimized:
    """The best netlist found. Raises `InternalError` if that does not behave as the input."""
    if run.settings.same_footprint and run.settings.restructure != "none":
        raise InputError("restructuring adds and removes cells, so it cannot keep the same footprint")
    return _Driver(run).optimized()


def swapping_passes(run: Run) -> list[Pass]:
    """All that follows restructuring, or runs without it."""
    return [size]


class _Driver:
    def __init__(self, run: Run) -> None:
        self._run, self._retries = run, 0
        self._swapped: _Ranked | None = None
        self._least_cost_by_swaps = costs_of(run.input.session, run.input.problem).floor

    def optimized(self) -> Optimized:
        run = self._run
        if run.settings.restructure != "none" and (result := self._restructured()):
            return result
        for candidate in (self._by_swaps().candidate, run.input):
            if result := self._verified(candidate):
                return result
        raise InputError("the constraints do not give the same result each time that they are read")

    def _through(self, passes: Sequence[Pass], start: Candidate) -> tuple[_Ranked | None, Candidate, Verdict]:
        """The best candidate on the way that is no worse than the input, the last one, and the verdict on that."""
        run, best, current, verdict = self._run, None, start, None
        for each in passes:
            if (result := each(run, current)) is not current:
                current, verdict = result, run.judge(result)
                if not verdict.regression and (best is None or self._is_as_good(verdict.rank, best.rank)):
                    best = _Ranked(verdict.rank, current)
        return best, current, verdict or run.judge(current)

    def _is_as_good(self, later: Rank, earlier: Rank) -> bool:
        return not self._is_better(earlier, later)

    def _is_better(self, one: Rank, other: Rank) -> bool:
        """Without recovery, a lower cost is no reason to change anything."""
        return one < other if self._run.settings.recovery else one.flaws < other.flaws

    def _by_swaps(self) -> _Ranked:
        if self._swapped is None:
            best = self._through(swapping_passes(self._run), self._run.input)[0]
            self._swapped = best or _Ranked(self._run.input_verdict.rank, self._run.input)
        return self._swapped

    def _restructured(self) -> Optimized | None:
        """None if the input's structure does as well."""
        run = self._run
        while (best := self._rounds()) is not None:
            if self._loses_to_swaps(best.rank):
                run.notes.append("Swaps alone did as well as restructuring, so the structure is the input's.")
                return None
            barred = run.barred_cells.sum()
            if result := self._verified(best.candidate):
                return result
            if run.barred_cells.sum() == barred or not self._may_retry():
                return None
            run.notes.pop()
        return None

    def _rounds(self) -> _Ranked | None:
        """The best restructured design that is no worse than the input."""
        run, best, start, last = self._run, None, self._run.input, self._run.input_verdict
        for number in range(_MOST_ROUNDS[run.settings.effort] + _MOST_RETRIES):
            if (done := self._round(start, number)) is None:
                break
            found, start, last = done
            has_gained = found is not None and (best is None or found.rank < best.rank)
            best = found if has_gained else best
            if best is not None:
                is_done = best.rank.is_flawless and run.settings.effort != "high"
                if is_done or not has_gained or number + 1 >= _MOST_ROUNDS[run.settings.effort]:
                    break
                start = best.candidate
            if not run.seconds_left():
                break
        if best is None and last.regression:
            run.notes.append(f"The restructured netlist was dropped: it {last.regression}.")
        return best

    def _round(self, start: Candidate, number: int) -> tuple[_Ranked | None, Candidate, Verdict] | None:
        """None if restructuring changes nothing."""
        from vlsi_tct.opt.passes.restructuring import Restructure  # swaps alone do not pay for loading the engine

        run, restructure = self._run, Restructure(number)
        while (edited := restructure(run, start)) is not start:
            best, last, verdict = self._through(swapping_passes(run), edited)
            if best or not (restructure.learn(run, start, last) and self._may_retry()):
                return best, last, verdict
        return None

    def _may_retry(self) -> bool:
        self._retries += 1
        return self._retries <= _MOST_RETRIES

    def _loses_to_swaps(self, restructured: Rank) -> bool:
        """The input is sized only if that could win: not against its floor, nor far behind at low effort."""
        run = self._run
        if self._is_better(restructured, Rank(0, 0, 0, 0, 0, 0, self._least_cost_by_swaps)):
            return False
        run.label = "trying swaps alone"
        try:
            if run.settings.effort != "low" and self._is_far_ahead(restructured, size(run, run.input, effort="low")):
                return False
            return not self._is_better(restructured, self._by_swaps().rank)
        finally:
            run.label = ""

    def _is_far_ahead(self, restructured: Rank, swapped: Candidate) -> bool:
        span, other = self._run.span, self._run.judge(swapped).rank
        is_faster = other.worst_lateness(span) - restructured.worst_lateness(span) > _CLOSE_SECOND * span
        is_cheaper = restructured.is_flawless and restructured.cost < (1 - _CLOSE_SECOND) * other.cost
        return self._is_better(restructured, other) and (is_faster or (is_cheaper and self._run.settings.recovery))

    def _verified(self, candidate: Candidate) -> Optimized | None:
        """Read the text that would be written, and judge that."""
        run, original = self._run, self._run.input.session
        written = read_back(original, candidate.session)
        check_equivalent(original, written.session, named_instances(original.design, original.constraints))
        if change := changed_constraints(original, written.session):
            self._bar_named_cells(written.session)
            run.notes.append(f"A netlist was dropped, as the constraints mean otherwise on it: {change}.")
            return None
        has_other_wires = written.session.constraints.wire_load != candidate.session.constraints.wire_load
        if has_other_wires and (again := self._on_wire_load_of(written.session, candidate)):
            return again
        scenes = build_scenes(
            written.session, Warnings(), hold=run.goals.hold != "ignore", threads=run.settings.threads
        )
        if worse := run.regression(Measurements(written.session.design, scenes, original.placement is not None)):
            run.notes.append(f"A netlist was dropped when it was read again: it {worse}.")
            return None
        return Optimized(candidate, written, scenes)

    def _on_wire_load_of(self, written: Session, candidate: Candidate) -> Optimized | None:
        """A library may choose the wire load model by the design's area, which has changed: size for the new one."""
        if not self._may_retry():
            return None
        moved = candidate.followed_by(candidate.session.with_wire_load_of(written))
        best = self._through(swapping_passes(self._run), moved)[0]
        return best and self._verified(best.candidate)

    def _bar_named_cells(self, written: Session) -> None:
        """A pattern such as `*/D` finds new instances by their kind, which then must not come in."""
        design, mentions, classes = written.design, written.constraints.mentions, np.array(written.classes)
        named = np.array([*mentions.instances, *design.pin_instance[list(mentions.pins)]], int)
        new = named[IdMap(self._run.input.session.design, design).instances[named] == NEW]
        self._run.barred_cells |= np.isin(classes, classes[design.instance_cell[new]])
