"""The driver: it runs a list of passes, keeps the best design that is no worse than the input, and has that checked."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.forks import forks_at_work
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.opt.candidate import Candidate, Verdict, measure
from vlsi_tct.opt.costs import costs_of
from vlsi_tct.opt.hold.edits import padding_instances
from vlsi_tct.opt.passes.sizing import FAR, close, size
from vlsi_tct.opt.ranking import Rank
from vlsi_tct.opt.run import Run
from vlsi_tct.session import Session
from vlsi_tct.timing.scenes import Scenes, build_scenes
from vlsi_tct.verify.early_proof import EarlyProof
from vlsi_tct.verify.written import Written, changed_constraints, read_back, unproved

Pass = Callable[[Run, Candidate], Candidate]

# A round restructures the result of the one before. After the first, they run only while the result is not good
# enough, and only while they gain.
_MOST_ROUNDS = {"low": 1, "normal": 2, "high": 4}
_MORE_ROUNDS_IF_PLACED = 2  # there, later rounds only repair, and are quick
_MOST_RETRIES = 2  # of rounds whose result is worse than the input, or changes what the constraints mean
_LEAST_GAIN = 0.005  # of the span
_LEAST_ADVANCE = 0.15  # the share of some flaw that a pass must remove
_CLOSE_SECOND = 0.03  # a quick sizing of the input must come this near, in cost or in slack, to earn a full one


@dataclass(frozen=True)
class Optimized:
    run: Run
    candidate: Candidate
    written: Written
    scenes: Scenes  # of the written text: the verdict
    cost_floor: float  # of its structure, with every free cell at its cheapest

    def explain(self, rule: str, pin: int) -> str:
        """Why a pin of the written design still breaks a rule."""
        return self.candidate.as_sized[1].explain(rule, int(self._id_map.pins[pin]))

    @functools.cached_property
    def _id_map(self) -> IdMap:
        return IdMap(self.candidate.session.design, self.written.session.design)


def swapping_passes(run: Run, only_closes: bool = False) -> list[Pass]:
    """All that follows restructuring, or runs without it. A pass that finds nothing to do costs nothing."""
    passes: list[Pass] = [close, close, close] if only_closes else [size, close, close, close]
    if run.settings.restructure != "none":
        from vlsi_tct.opt.passes.ties import clone_ties

        passes.insert(0, clone_ties)
    if run.goals.repairs_hold:
        passes += [_repair_hold, close, _repair_hold, close]
    return passes


def _repair_hold(run: Run, start: Candidate) -> Candidate:
    is_met = all(slacks.min() >= run.goals.hold_margin for slacks in start.measurements.hold_slacks.values())
    if is_met and not len(padding_instances(start.session.design)):
        return start
    from vlsi_tct.opt.passes.hold import repair_hold  # it brings the LP solver

    return repair_hold(run, start)


def _has_advanced(earlier: Verdict, later: Verdict) -> bool:
    """Whether a pass did enough to be worth repeating at once. Legalising after it may bring a new regression."""
    if bool(later.regression) != bool(earlier.regression):
        return True
    return any(now < (1 - _LEAST_ADVANCE) * was for was, now in zip(earlier.rank.flaws, later.rank.flaws, strict=True))


class Driver:
    def __init__(self, run: Run, meanwhile: Callable[[Optimized], object] = lambda _: None) -> None:
        """`meanwhile` gets a result that lacks only its proof, which may be under way in another process."""
        if run.settings.same_footprint and run.settings.restructure != "none":
            raise InputError("restructuring adds and removes cells, so it cannot keep the same footprint")
        self._run, self._meanwhile, self._retries = run, meanwhile, 0
        self._swapped: Candidate | None = None
        self._early_proof: EarlyProof | None = None

    def optimized(self) -> Optimized:
        """The best netlist found. Raises `InternalError` if that does not behave as the input."""
        try:
            if self._run.settings.restructure != "none" and (result := self._restructured()):
                return result
        finally:
            self._drop_early_proof()
        return self.verified(self._by_swaps()) or self.verified_input()

    def verified_input(self) -> Optimized:
        if (result := self.verified(self._run.input)) is None:
            raise InputError("the constraints do not give the same result each time that they are read")
        return result

    def through(self, passes: Sequence[Pass], start: Candidate) -> tuple[Candidate | None, Candidate]:
        """The best candidate on the way that is no worse than the input, and the last one."""
        run, last = self._run, start
        best, stalled = None if run.judge(start).regression else start, None
        for each in passes:
            if each is stalled:
                continue
            earlier, last = last, each(run, last)
            stalled = None if _has_advanced(run.judge(earlier), run.judge(last)) else each
            if not run.judge(last).regression and (best is None or self._rank(last) <= self._rank(best)):
                best = last
        return best, last

    def _rank(self, candidate: Candidate) -> Rank:
        return self._run.judge(candidate).rank

    def _is_better(self, one: Rank, other: Rank) -> bool:
        """Without recovery, a lower cost is no reason to change the structure."""
        return one < other if self._run.settings.recovery else one.flaws < other.flaws

    def _by_swaps(self) -> Candidate:
        run = self._run
        self._swapped = self._swapped or self.through(swapping_passes(run), run.input)[0] or run.input
        return self._swapped

    def _restructured(self) -> Optimized | None:
        """None if the input's structure does as well."""
        run, least_cost = self._run, costs_of(self._run.input.session, self._run.input.problem).floor
        while (best := self._rounds()) is not None:
            if self._loses_to_swaps(self._rank(best), least_cost):
                run.notes.append("Swaps alone did as well as restructuring, so the structure is the input's.")
                return None
            barred = run.barred_cells.sum()
            if result := self.verified(best):
                return result
            if run.barred_cells.sum() == barred or not self._may_retry():
                return None
            run.notes.pop()
        return None

    def _rounds(self) -> Candidate | None:
        """The best restructured design that is no worse than the input."""
        run, best, last = self._run, None, self._run.input
        rounds = _MOST_ROUNDS[run.settings.effort] + (_MORE_ROUNDS_IF_PLACED if run.original.placement else 0)
        for number in range(rounds + _MOST_RETRIES):
            if (done := self.round(best or last, number, self._prove_early)) is None:
                break
            found, last = done
            has_gained = found is not None and (best is None or self._rank(found) < self._rank(best))
            is_stuck = best is not None and found is not None and self._is_stuck(self._rank(best), self._rank(found))
            best = found if has_gained else best
            is_done = best is not None and self._is_good_enough(self._rank(best))
            if is_done or is_stuck or (best and (not has_gained or number + 1 >= rounds)) or not run.seconds_left():
                break
        if best is None and (regression := run.judge(last).regression):
            run.notes.append(f"The restructured netlist was dropped: it {regression}.")
        return best

    def _is_good_enough(self, rank: Rank) -> bool:
        """Remapping that has bought speed has spent its sweeps on that. Another round wins some of the cost back."""
        run, settings = self._run, self._run.settings
        may_win_back = settings.restructure == "logic" and settings.recovery and run.original.placement is None
        return rank.is_flawless and settings.effort != "high" and not (may_win_back and rank.cost > run.input.cost)

    def _prove_early(self, edited: Session) -> None:
        """Most rounds are the last, and only sizes change after them, unless hold needs delay cells."""
        run = self._run
        self._drop_early_proof()
        if not self._rank(run.input).hold:
            designs = run.original.design, edited.design
            self._early_proof = EarlyProof(*designs, lambda: run.permissions.cut_points, run.settings.threads)

    def _drop_early_proof(self) -> None:
        if self._early_proof:
            self._early_proof.cancel()
        self._early_proof = None

    def _is_stuck(self, earlier: Rank, later: Rank) -> bool:
        """Whether the clock is far out of reach, and a round has brought it hardly nearer."""
        span = self._run.span
        before, after = earlier.worst_lateness(span), later.worst_lateness(span)
        return after > FAR * span and before - after < _LEAST_GAIN * span and not later.over_budget

    def round(
        self, start: Candidate, number: int, on_edit: Callable[[Session], None] = lambda _: None
    ) -> tuple[Candidate | None, Candidate] | None:
        """Restructuring and the passes that follow it, with the result of `through`. None if it changes nothing."""
        from vlsi_tct.opt.passes.restructuring import Restructure  # swaps alone do not pay for loading the engine

        run, restructure = self._run, Restructure(number, on_edit)
        while (edited := restructure(run, start)) is not start:
            is_repair = number > 0 and run.original.placement is not None and run.settings.effort != "high"
            only_closes = is_repair and not self._rank(edited).over_budget
            best, last = self.through(swapping_passes(run, only_closes), edited)
            if best or not (restructure.learn(run, start, last) and self._may_retry()):
                return best, last
        return None

    def _may_retry(self) -> bool:
        self._retries += 1
        return self._retries <= _MOST_RETRIES

    def _loses_to_swaps(self, restructured: Rank, least_cost: float) -> bool:
        """The input is sized only if that could win: not against its `least_cost`, nor far behind at low effort."""
        run = self._run
        if self._is_better(restructured, Rank(0, 0, 0, 0, 0, 0, least_cost)):
            return False
        run.label = "trying swaps alone"
        try:
            if run.settings.effort != "low" and self._is_far_ahead(restructured, size(run, run.input, "low")):
                return False
            return not self._is_better(restructured, self._rank(self._by_swaps()))
        finally:
            run.label = ""

    def _is_far_ahead(self, restructured: Rank, swapped: Candidate) -> bool:
        span, other = self._run.span, self._rank(swapped)
        is_faster = other.worst_lateness(span) - restructured.worst_lateness(span) > _CLOSE_SECOND * span
        is_cheaper = restructured.is_flawless and restructured.cost < (1 - _CLOSE_SECOND) * other.cost
        return self._is_better(restructured, other) and (is_faster or (is_cheaper and self._run.settings.recovery))

    def verified(self, candidate: Candidate) -> Optimized | None:
        """Read the text that would be written, and judge that. If it fails, the run's notes say why."""
        run, original = self._run, self._run.original
        cost_floor = candidate.timed.choices.floor
        candidate.forget_timing()
        written = read_back(original, candidate.session, run.settings.threads)
        if change := changed_constraints(original, written.session):
            self._bar_named_cells(written.session)
            run.notes.append(f"A netlist was dropped, as the constraints mean otherwise on it: {change}.")
            return None
        has_other_wires = written.session.constraints.wire_load != candidate.session.constraints.wire_load
        if has_other_wires and (again := self._on_wire_load_of(written.session, candidate)):
            return again
        times_hold = bool(run.before.hold_slacks)
        scenes = build_scenes(written.session, Warnings(), hold=times_hold, threads=run.settings.threads)
        if worse := run.regression(measure(written.session, scenes, run.permissions.hold)):
            run.notes.append(f"A netlist was dropped when it was read again: it {worse}.")
            return None
        result = Optimized(run, candidate, written, scenes, cost_floor)
        if self._early_proof and forks_at_work():
            self._meanwhile(result)
        if undecided := unproved(original, written.session, lambda: run.permissions.cut_points, self._early_proof):
            run.notes.append(f"The restructured netlist was dropped, as it could not be proved: {undecided}.")
            return None
        return result

    def _on_wire_load_of(self, written: Session, candidate: Candidate) -> Optimized | None:
        """A library may choose the wire load model by the design's area, which has changed: size for the new one."""
        if not self._may_retry():
            return None
        moved = candidate.followed_by(candidate.session.with_wire_load_of(written))
        best = self.through(swapping_passes(self._run), moved)[0]
        return self.verified(best) if best else None

    def _bar_named_cells(self, written: Session) -> None:
        """A pattern such as `*/D` finds new instances by their kind, which then must not come in."""
        design, mentions, classes = written.design, written.constraints.mentions, np.array(written.classes)
        named = np.array([*mentions.instances, *design.pin_instance[list(mentions.pins)]], int)
        new = named[IdMap(self._run.input.session.design, design).instances[named] == NEW]
        self._run.barred_cells |= np.isin(classes, classes[design.instance_cell[new]])
