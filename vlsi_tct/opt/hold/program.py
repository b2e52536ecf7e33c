"""The linear program over paths that chooses the padding, and its rounding to whole cells.

    minimise    cost . x  +  penalty . s
    subject to  sum over the changes c of effect[P, c] x[c]  <=  slack[P] + s[endpoint of P]     for every path P
                at most one change of each group;  x in {0, 1};  s >= 0

An effect is what a change adds to a path's delay, negated on a short path. The shortfall s of a hold check has a far
higher penalty than that of a setup check, and that in turn outweighs cost. Beyond what is *tolerable* the penalty is
higher again. Paths become rows only once they fail.

The relaxation is rounded by diving: the groups that it takes most of are rounded up, and it is solved again. Branch and
bound then improves on that, in one *window* of neighbouring changes at a time. A small program is one window.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.opt.hold.paths import NONE, PathGraph, failing_paths, timed
from vlsi_tct.tct.programs.highs import add_columns, add_rows, configure, quiet_highs, run_for

# For each unit of time, in units of cost. Both units are those of the cheapest delay cell.
_HOPELESS_PENALTY, _SETUP_PENALTY, _HOLD_PENALTY, _INTOLERABLE_PENALTY = 20.0, 5e2, 5e4, 5e6
_TOLERANCE = 1e-5  # of a time or a share of a change
_NEGLIGIBLE = 1e-8  # an effect that the solver would drop
_SMALL_PROGRAM, _WINDOW = 3000, 1500  # changes
_MOST_NODES = 50
_MOST_SEARCHES = 6  # of one window
_MOST_SOLVES = 200  # of one relaxation, each with more paths
_GAP = 0.005


class PaddingProgram(NamedTuple):
    """Times and costs are in units of those of the cheapest delay cell."""

    graph: PathGraph
    is_hold: Bools  # by endpoint
    tolerable: Floats  # by endpoint
    effects: sparse.csr_array  # [arc, change]
    costs: Floats  # by change
    groups: Ints  # by change
    budgets: tuple[tuple[Floats, float], ...] = ()  # what each change uses up of something, and how much there is


def choose(program: PaddingProgram, seconds_left: Callable[[], float]) -> Bools:
    """The changes to make: none, unless they do better than that."""
    best = np.zeros(len(program.costs), bool)
    if not len(best):
        return best
    solver = _Solver(program, seconds_left)
    try:
        best = min(best, solver.dive(), key=solver.true_value)
    except _StoppedError:
        best = min(best, solver.x > 0.5, key=solver.true_value)
    for window in solver.windows():
        if not seconds_left():
            break
        best = min([best, *solver.branch_and_bound(best, window)], key=solver.true_value)
    return best


class _StoppedError(Exception):
    """The solver ran out of time, or into numerical trouble."""


class _Solver:
    """The columns are the changes, then the tolerable part of each endpoint's shortfall, and then the rest of each."""

    def __init__(self, program: PaddingProgram, seconds_left: Callable[[], float]) -> None:
        self._program, self._seconds_left, graph = program, seconds_left, program.graph
        self._count, self._highs = len(program.costs), quiet_highs()
        checks = len(program.is_hold)
        self._penalties = np.append(
            np.where(program.is_hold, _HOLD_PENALTY, _SETUP_PENALTY), [_INTOLERABLE_PENALTY] * checks
        )
        self.x, self._shortfalls = np.zeros(self._count), np.zeros(len(self._penalties))
        self._is_wanted = (np.diff(program.effects.indptr) > 0)[graph.arc] | (graph.endpoint[graph.target] != NONE)
        self._rows: list[sparse.csr_array] = []
        add_columns(self._highs, program.costs, np.zeros(self._count), np.ones(self._count))
        add_columns(self._highs, self._penalties, self._shortfalls, np.append(program.tolerable, [np.inf] * checks))
        self._group = np.unique(program.groups, return_inverse=True)[1]  # of each change, and so a row
        self._members = sparse.csr_array((np.ones(self._count), (self._group, np.arange(self._count))))
        self._group_rows = self._members.shape[0]
        self._add(self._members, np.ones(self._group_rows))
        self._was_taken = np.zeros(self._count, bool)  # in part, by some relaxation
        for amounts, limit in program.budgets:
            self._add(sparse.csr_array(amounts[None]), np.array([limit]))

    def windows(self) -> list[Ints]:
        """Of a large program, just the changes that the dive met, in an order that keeps those of one row together."""
        self._require(np.arange(self._group_rows), 0.0)
        if self._count <= _SMALL_PROGRAM:
            return [np.arange(self._count)]
        rows = sparse.vstack(self._rows[:1] + self._rows[1 + len(self._program.budgets) :], "csr")
        core = np.flatnonzero(self._was_taken)
        neighbours = sparse.block_array([[None, rows[:, core].T], [rows[:, core], None]], format="csr")
        order = csgraph.reverse_cuthill_mckee(neighbours, symmetric_mode=True)
        return np.array_split(core[order[order < len(core)]], math.ceil(len(core) / _WINDOW)) if len(core) else []

    def true_value(self, chosen: Bools) -> float:
        """The objective over all paths, not only those that are rows."""
        program = self._program
        if np.bincount(program.groups[chosen], minlength=1).max() > 1:
            return np.inf
        if any(amounts @ chosen > limit + _TOLERANCE for amounts, limit in program.budgets):
            return np.inf
        return float(program.costs @ chosen + self._penalties @ self._true_shortfalls(chosen))

    def dive(self) -> Bools:
        self._solve()
        self._give_up_hopeless_checks()
        while len(batch := self._next_batch()):
            shares = self._members @ self.x
            is_open = (self._program.costs[batch] >= 0) & (shares[self._group[batch]] < 1 - _TOLERANCE)
            self._require(self._group[batch[is_open]], 1.0)
            self._bar([self._least_useful(change) for change in batch[~is_open].tolist()])
            if not self._solve():  # over a budget
                self._require(self._group[batch], 0.0)
                self._bar(batch[is_open].tolist())
                if not self._solve():
                    raise _StoppedError
        return self.x > 0.5

    def _give_up_hopeless_checks(self) -> None:
        """A hold check that even the relaxation fails is still improved, but not at the cost of setup."""
        is_hold = self._program.is_hold
        checks = np.flatnonzero(is_hold & (self._shortfalls[: len(is_hold)] > _TOLERANCE))
        if len(checks):
            self._penalties[checks] = _HOPELESS_PENALTY
            self._highs.changeColsCost(len(checks), (self._count + checks).astype(np.int32), self._penalties[checks])
            self._solve()

    def _least_useful(self, change: int) -> int:
        """The cheapest of its group that is taken in part. Without it, the group is rounded up."""
        members = self._members.indices[slice(*self._members.indptr[self._group[change] :][:2])]
        taken = members[self.x[members] > _TOLERANCE]
        return int(taken[self._program.costs[taken].argmin()])

    def _require(self, groups: Ints, least: float) -> None:
        for row in groups.tolist():
            self._highs.changeRowBounds(row, -1.0, -least)

    def _bar(self, changes: list[int]) -> None:
        self._bound(np.array(changes, int), np.zeros(len(changes)), np.zeros(len(changes)))

    def branch_and_bound(self, start: Bools, window: Ints) -> list[Bools]:
        """Solutions that differ from `start` only in `window`. One may fail on paths that were no rows yet."""
        changes, found = np.arange(self._count, dtype=np.int32), []
        is_free = np.isin(changes, window)
        self._bound(changes, (start & ~is_free).astype(float), (start | is_free).astype(float))
        self._highs.changeColsIntegrality(self._count, changes, np.full(self._count, highspy.HighsVarType.kInteger))
        gap = max(_GAP * abs(float(self._program.costs[window] @ start[window])), _TOLERANCE)
        configure(self._highs, mip_max_nodes=_MOST_NODES, mip_rel_gap=0.0, mip_abs_gap=gap)
        for _ in range(_MOST_SEARCHES):
            values = np.append(start, self._true_shortfalls(start))
            self._highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
            run_for(self._highs, self._seconds_left())
            if not self._read_solution():
                break
            found.append(self.x > 0.5)
            if not self._add_failing_paths():
                break
        return found

    def _next_batch(self) -> Ints:
        """Changes that are taken in part, the most taken first, of which no two are in one binding row."""
        partial = np.flatnonzero((self.x > _TOLERANCE) & (self.x < 1 - _TOLERANCE))
        if not len(partial):
            return partial
        is_binding = np.abs(self._highs.getSolution().row_dual) > _TOLERANCE
        is_binding[: self._group_rows] = True
        rows = sparse.vstack(self._rows, "csr")[is_binding].tocsc()
        is_claimed, batch = np.zeros(rows.shape[0], bool), []
        for change in partial[np.argsort(-self.x[partial], kind="stable")].tolist():
            own = rows.indices[rows.indptr[change] : rows.indptr[change + 1]]
            if not is_claimed[own].any():
                batch.append(change)
            is_claimed[own] = True
        return np.array(batch)

    def _bound(self, changes: Ints, least: Floats, most: Floats) -> None:
        self._highs.changeColsBounds(len(changes), changes.astype(np.int32), least, most)

    def _solve(self) -> bool:
        """The relaxation, with every path that it needs. Returns False if the fixed changes are over a budget."""
        for _ in range(_MOST_SOLVES):
            if not run_for(self._highs, self._seconds_left()):
                break
            self._read_solution()
            if not self._add_failing_paths():
                return True
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return False
        raise _StoppedError

    def _read_solution(self) -> bool:
        solution = self._highs.getSolution()
        if solution.value_valid:
            self.x, self._shortfalls = np.split(np.array(solution.col_value), [self._count])
            self._was_taken |= self.x > _TOLERANCE
        return bool(solution.value_valid)

    def _true_shortfalls(self, chosen: Bools) -> Floats:
        graph, shortfalls = self._program.graph, np.zeros(len(self._program.is_hold))
        arrival = timed(graph, graph.delay + self._program.effects @ chosen.astype(float), graph.required).arrival
        ends = np.flatnonzero(graph.endpoint != NONE)
        np.maximum.at(shortfalls, graph.endpoint[ends], arrival[ends] - graph.required[ends])
        tolerated = np.minimum(shortfalls, self._program.tolerable)
        return np.append(tolerated, shortfalls - tolerated)

    def _add_failing_paths(self) -> bool:
        program, graph = self._program, self._program.graph
        required = graph.required + np.append(self._shortfalls.reshape(2, -1).sum(axis=0), 0.0)[graph.endpoint]
        timing = timed(graph, graph.delay + program.effects @ self.x, required)
        paths = failing_paths(graph, timing, self._is_wanted, _TOLERANCE)
        if not len(paths.ends):
            return False
        shape = (len(paths.ends), len(graph.delay))
        on_path = sparse.csr_array((np.ones(len(paths.arcs)), paths.arcs, paths.first_arc), shape)
        slacks = graph.required[paths.ends] - graph.start[paths.starts] - on_path @ graph.delay
        effects, endpoints = on_path @ program.effects, graph.endpoint[paths.ends]
        self._add(effects, slacks, endpoints)
        fails = slacks < -_TOLERANCE
        self._add(*_in_whole_cells(effects[fails], slacks[fails], program.costs), endpoints[fails])
        excess = _beyond_slack(effects[~fails], slacks[~fails])
        has_any = excess.max(axis=1).toarray().ravel() > 0 if excess.shape[0] else np.zeros(0, bool)
        self._add(excess[has_any], np.zeros(has_any.sum()), endpoints[~fails][has_any])
        return True

    def _add(self, rows: sparse.csr_array, limits: Floats, endpoints: Ints | None = None) -> None:
        """`rows @ x` may be at most `limits`, plus the shortfalls of the `endpoints`."""
        rows.data[np.abs(rows.data) < _NEGLIGIBLE] = 0.0
        rows.eliminate_zeros()
        self._rows.append(rows)
        whole = -rows
        if endpoints is not None:
            count, checks = len(endpoints), len(self._program.is_hold)
            relief = sparse.csr_array((np.ones(count), endpoints, np.arange(count + 1)), (count, checks))
            whole = sparse.hstack([whole, relief, relief], "csr")
        add_rows(self._highs, -limits, whole.indptr, whole.indices, whole.data)


def _in_whole_cells(effects: sparse.csr_array, slacks: Floats, costs: Floats) -> tuple[sparse.csr_array, Floats]:
    """The mixed-integer rounding of the rows of failing paths (Nemhauser and Wolsey, 1990).

    It says that a path which lacks the delay of 1.2 of the cheapest cells needs two, and that one cell which is far
    slower than it needs does no more for it than that.
    """
    rows, gains, lacks = np.repeat(np.arange(len(slacks)), np.diff(effects.indptr)), -effects.data, -slacks
    unit = np.zeros(len(slacks))
    is_cheapest = np.isclose(costs[effects.indices], 1.0, atol=0.1)
    np.maximum.at(unit, rows[is_cheapest], gains[is_cheapest])
    unit = np.where(unit > 0, np.minimum(unit, lacks), lacks)
    count = np.ceil(lacks / unit - _TOLERANCE)
    rest = lacks - (count - 1) * unit
    whole, part = np.divmod(np.maximum(gains, 0.0), unit[rows])
    rounded = np.minimum(whole * rest[rows] + np.minimum(part, rest[rows]), (count * rest)[rows])
    return sparse.csr_array((-rounded, effects.indices, effects.indptr), effects.shape), -count * rest


def _beyond_slack(effects: sparse.csr_array, slacks: Floats) -> sparse.csr_array:
    """Rows that keep the relaxation from taking a part of a change that, taken whole, would fail a path that is met."""
    spare = np.repeat(np.maximum(slacks, 0.0), np.diff(effects.indptr))
    excess = np.where(effects.data > 0, np.maximum(effects.data - spare, 0.0), effects.data)
    return sparse.csr_array((excess, effects.indices, effects.indptr), effects.shape)
