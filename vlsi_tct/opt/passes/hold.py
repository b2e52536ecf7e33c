"""The pass that repairs hold. `opt/hold` chooses the changes of a round on a model; here each result is timed."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.opt.candidate import Candidate
from vlsi_tct.opt.hold.changes import ANY_CHANGE, PossibleChanges, Prices
from vlsi_tct.opt.hold.edits import CellSwap, Change, Pad, changed_pins, edits_of, padding_instances
from vlsi_tct.opt.hold.program import PaddingProgram, choose
from vlsi_tct.opt.hold.targets import Targets
from vlsi_tct.opt.run import Run
from vlsi_tct.opt.sizing.hold_guard import spare_hold_slack
from vlsi_tct.session import NoRoom
from vlsi_tct.verify.regression import Comparison

# By round, the share by which each effect is taken to be worse than estimated, so that the rounds settle.
_DOUBTS = (0.0, 0.01, 0.03, 0.05, 0.08, 0.12, 0.16, 0.2, 0.25, 0.3)
_SAVING_ROUNDS = 5  # after these, a change is made only for timing
_MOST_FRUITLESS_ROUNDS = 3
_MOST_TRIES = 4  # in a round, each without what made the one before break a limit
_LEAST_SAVING = 0.005  # of the repair's cost, that is worth another round
_AREA_SHARE = 0.05  # in the price of a cell, beside its leakage


class _Outcome(NamedTuple):
    """The least is the best."""

    lost_hold: int  # endpoints that are worse than in the input
    hold: float
    violations: int  # that are new or have grown
    setup: float
    price: float


def repair_hold(run: Run, start: Candidate) -> Candidate:
    """Pad the paths that miss hold, removal or a minimum delay, and remove earlier padding that is not needed."""
    return _Repair(run, start).best()


class _Repair:
    def __init__(self, run: Run, start: Candidate) -> None:
        self._run, self._start, self._notes = run, start, list[str]()
        self._targets = Targets(run.before, start.measurements, run.goals, run.span, spare_hold_slack(start.session.rc))
        self._cell_prices = _cell_prices(run, start)

    def best(self) -> Candidate:
        best = current = self._start
        least = outcome = self._outcome(current)
        fruitless, prices, saves = 0, [], True
        for number, doubt in enumerate(_DOUBTS):
            if fruitless >= _MOST_FRUITLESS_ROUNDS or not self._run.seconds_left():
                break
            if (following := self._round(current, outcome, doubt, saves and number < _SAVING_ROUNDS)) is None:
                break
            current, outcome, fruitless = following, self._outcome(following), fruitless + 1
            prices.append(outcome.price)
            # If one round has to put back what the one before took out, the model cannot tell what is spare.
            saves &= len(prices) < 3 or prices[-1] < (1 - _LEAST_SAVING) * prices[-3]
            if outcome < least:
                best, least, fruitless = current, outcome, 0
        if best is not self._start and least.hold:
            best.history = dataclasses.replace(best.history, notes=(*best.history.notes, *self._notes[:1]))
        return best

    def _outcome(self, candidate: Candidate) -> _Outcome:
        now, cells = candidate.measurements, candidate.session.design.instance_cell
        shortfall, worse = self._targets.shortfall(now), Comparison(self._start.measurements, now).worse_violations()
        return _Outcome(
            len(Comparison(self._run.before, now).lost_hold()),
            shortfall.hold,
            int(np.sum(list(worse.values()))),
            shortfall.setup,
            float(self._prices(candidate).of(np.arange(len(cells)), cells).sum()),
        )

    def _prices(self, candidate: Candidate) -> Prices:
        design, first = candidate.session.design, self._start.session.design
        original = np.append(first.instance_cell, NEW)[IdMap(first, design).instances]
        original[padding_instances(design)] = NEW
        return Prices(self._cell_prices, original)

    def _round(self, current: Candidate, outcome: _Outcome, doubt: float, saves: bool) -> Candidate | None:
        """None if no change is worth making."""
        run, problem = self._run, current.problem
        scenes = self._targets.scenes(current.measurements, problem.scenes)
        offered = PossibleChanges(current.session, run.settings, problem.permissions, scenes, self._prices(current))
        changes, program = offered.program(run.goals.max_fanout)
        program.effects.data[:] += doubt * np.abs(program.effects.data)
        costs = program.costs if saves else np.maximum(program.costs, ANY_CHANGE)
        program, result = program._replace(costs=costs, budgets=self._budgets(current, changes, program)), None
        for _ in range(_MOST_TRIES):
            chosen = choose(program, run.seconds_left)
            is_worthwhile = any(outcome[:-1]) or -costs @ chosen > max(_LEAST_SAVING * outcome.price, ANY_CHANGE)
            if not chosen.any() or not is_worthwhile:
                break
            result, limit = self._tried(current, changes, chosen, program, problem.permissions.padding)
            if limit is None:
                break
            program = program._replace(budgets=(*program.budgets, limit))
        return result

    def _tried(
        self, current: Candidate, changes: Sequence[Change], chosen: Bools, program: PaddingProgram, padding: Ints
    ) -> tuple[Candidate | None, tuple[Floats, float] | None]:
        """The edited design, if it is allowed, and a further limit on the changes, if they should be chosen again."""
        run, session = self._run, current.session
        edits = edits_of(session, itertools.compress(changes, chosen), padding)
        try:
            result = run.after(current, session.edited(edits), "hold")
        except NoRoom as failure:
            self._notes.append(f"Hold repair left some padding out, as {failure}.")
            return None, _less_of(np.maximum(program.costs, 0.0), chosen)
        if run.changes_over(result) > 0:  # cells were shoved aside
            return None, _less_of(_touches(changes), chosen)
        if result.cost > max(run.budget_of(current), current.cost):
            return None, _less_of(np.maximum(program.costs, 0.0), chosen)
        culprits = _culprits(current, result, changes, chosen)
        return result, (culprits.astype(float), 0.0) if culprits.any() else None

    def _budgets(
        self, current: Candidate, changes: Sequence[Change], program: PaddingProgram
    ) -> tuple[tuple[Floats, float], ...]:
        run, budgets = self._run, []
        if (left := run.changes_left(current)) is not None:
            budgets.append((_touches(changes), float(left)))
        if np.isfinite(run.max_cost) and (cost := current.cost) > 0:
            price = self._cell_prices[current.session.design.instance_cell].sum()
            budgets.append((program.costs, max(run.budget_of(current) / cost - 1, 0.0) * price))
        return tuple(budgets)


def _cell_prices(run: Run, start: Candidate) -> Floats:
    """In cheapest delay cells. Area stands in for power, as both grow with a cell's transistors."""
    design, can_pad = start.session.design, start.problem.permissions.cells.for_padding

    def in_units(costs: Floats) -> Floats:
        paid = costs[(costs > 0) & (can_pad | ~can_pad.any())]
        return costs / paid.min() if len(paid) else np.ones(len(costs))

    areas, leakages = np.array([(cell.area, cell.leakage) for cell in design.cells]).T
    if run.settings.objective != "leakage":
        return in_units(areas)
    return in_units(in_units(leakages) + _AREA_SHARE * in_units(areas))


def _touches(changes: Sequence[Change]) -> Floats:
    """At most how many more instances each makes differ from the input."""
    counts = (len(c.chain) + len(c.site.pins) if isinstance(c, Pad) else isinstance(c, CellSwap) for c in changes)
    return np.fromiter(counts, float)


def _less_of(amounts: Floats, chosen: Bools) -> tuple[Floats, float]:
    return amounts, 0.6 * float(amounts @ chosen)


def _culprits(current: Candidate, result: Candidate, changes: Sequence[Change], chosen: Bools) -> Bools:
    """The chosen changes at the nets that break a design rule anew, or else at the nets just before those."""
    comparison, old, new = (
        Comparison(current.measurements, result.measurements),
        current.session.design,
        result.session.design,
    )
    is_broken = np.isin(new.pin_net, new.pin_net[np.any(list(comparison.worse_violations().values()), axis=(0, 1))])
    culprits, places = np.zeros(len(changes), bool), np.flatnonzero(chosen).tolist()
    for _ in range(2 if is_broken.any() else 0):
        pins, is_suspect = comparison.id_map.pins[is_broken], np.zeros(old.net_count, bool)
        is_suspect[old.pin_net[pins[pins != NEW]]] = True
        culprits[places] = [is_suspect[old.pin_net[list(changed_pins(old, changes[i]))]].any() for i in places]
        if culprits.any():
            break
        owners = new.pin_instance[is_broken]
        is_broken = np.isin(new.pin_net, new.pin_net[np.isin(new.pin_instance, owners[owners >= 0])])
    return culprits
