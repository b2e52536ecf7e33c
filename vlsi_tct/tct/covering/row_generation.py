"""The cover LP by row generation. The rows come from a callback, so this file knows nothing of deadlines."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints, offsets, spans
from vlsi_tct.tct.clock import Clock
from vlsi_tct.tct.covering.chains import Separation
from vlsi_tct.tct.options import Options, running_sum
from vlsi_tct.tct.programs.highs import add_columns, add_rows, configure, quiet_highs, run_for, scaled_cost
from vlsi_tct.tct.sums import dot

EXACT = 1e-9  # a gap that only roundoff leaves
_PULL = 0.8  # how far the point that is searched lies from the LP's optimum towards the best cover
_IDLE_ROUNDS = 3  # a row that is slack for so long is dropped
_PIVOT_OVERHEAD = 2000  # what a pivot costs in the smallest LP, counted in matrix entries

Search = Callable[[Floats], Separation]


class Bracket(NamedTuple):
    """The cover LP's optimum lies between `bound` and the value of the feasible point `cover`, above base."""

    cover: Floats
    bound: float
    rows: int  # generated on the way


@dataclass(frozen=True)
class Effort:
    """When to stop. Only the clock makes the result depend on the machine."""

    gap: float  # stop at a cover within 1 + gap of the bound
    rounds: int
    work: float  # simplex pivots, each weighted by the size of the LP
    clock: Clock


class _RestrictedLP:
    """The LP over the rows found so far.

    Its variables are the increments z(j) = x(j) - x(j - 1) >= 0, which keeps x monotone without rows for that.
    Only those that some row holds are columns.
    """

    def __init__(self, options: Options, unit: float, work: float) -> None:
        self._options = options
        self._cost = options.extra + options.price
        self._highs, self._unit = quiet_highs(), unit
        configure(self._highs, presolve="off", simplex_scale_strategy=0, simplex_dual_edge_weight_strategy=1)
        configure(self._highs, primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9)
        self._column = np.full(len(options.job), -1)
        self._step = np.zeros(0, np.int64)  # of each column
        self._terms = np.zeros(0, np.int64)  # the steps of all rows, end to end
        self._length = np.zeros(0, np.int64)
        self._idle = np.zeros(0, np.int64)
        self.work_left = work

    def add(self, chains: Ints) -> None:
        first = self._options.start[self._options.job[chains]]
        terms, length = spans(first.ravel() + 1, (chains - first).ravel()), (chains - first).sum(axis=1)
        new = np.flatnonzero((np.bincount(terms, minlength=len(self._column)) > 0) & (self._column < 0))
        self._column[new] = len(self._step) + np.arange(len(new))
        self._step = np.concatenate((self._step, new))
        add_columns(
            self._highs, scaled_cost(self._cost[new], self._unit), np.zeros(len(new)), np.full(len(new), np.inf)
        )
        add_rows(self._highs, np.ones(len(chains)), offsets(length), self._column[terms], np.ones(len(terms)))
        self._terms, self._length = np.concatenate((self._terms, terms)), np.concatenate((self._length, length))
        self._idle = np.concatenate((self._idle, np.zeros(len(chains), np.int64)))

    def solve(self, clock: Clock) -> tuple[Floats, float]:
        """The optimum and a lower bound. If the solver stops short, the bound holds and no work is left."""
        highs, pivot = self._highs, _PIVOT_OVERHEAD + len(self._terms)
        configure(self._highs, simplex_iteration_limit=int(min(self.work_left / pivot + 1, 2**31 - 1)))
        solved = run_for(highs, clock.left())
        self.work_left = self.work_left - highs.getInfo().simplex_iteration_count * pivot if solved else 0
        solution, z = highs.getSolution(), np.zeros(len(self._column))
        if not (solution.value_valid and solution.dual_valid):
            return z, 0.0
        z[self._step] = np.maximum(solution.col_value, 0.0)
        self._idle = np.where(np.array(solution.row_value) > 1 + 1e-6, self._idle + 1, 0)
        flow = np.maximum(solution.row_dual, 0.0) * self._unit
        return np.minimum(running_sum(z, self._options.job), 1.0), self._bound(flow)

    def _bound(self, flow: Floats) -> float:
        """What any flows >= 0 on the rows prove, whatever the solver's tolerances: an overload is paid for at z = 1."""
        load = np.bincount(self._terms, np.repeat(flow, self._length), len(self._cost))
        return float(flow.sum() - np.maximum(load - self._cost, 0.0).sum())

    def drop_idle_rows(self) -> None:
        keep = self._idle < _IDLE_ROUNDS
        dropped = np.flatnonzero(~keep).astype(np.int32)
        self._highs.deleteRows(len(dropped), dropped)
        self._terms = self._terms[np.repeat(keep, self._length)]
        self._length, self._idle = self._length[keep], self._idle[keep]


def generate_rows(options: Options, searches: Iterable[Search], cover: Floats, effort: Effort) -> Bracket:
    """Bracket the cover LP, starting from the feasible point `cover`.

    Rows are sought between the restricted optimum x and the best cover, where they cut deeper than at x. If there is
    none, the search moves to x itself. If there is none either, the next of `searches`, a finer one, takes over.
    """
    value = dot(options.price, cover)
    if value == 0:
        return Bracket(cover, 0.0, 0)
    lp = _RestrictedLP(options, float(np.median(options.price[cover > 0])), effort.work)
    x: Floats = np.zeros(len(cover))
    bound, rows, pull = 0.0, 0, _PULL
    finer = iter(searches)
    separate = next(finer)
    for rounds_left in range(effort.rounds, -1, -1):
        chains, found = separate((1 - pull) * x + pull * cover)
        if dot(options.price, found) < value:
            cover, value = found, dot(options.price, found)
        spent = rounds_left == 0 or lp.work_left <= 0 or effort.clock.left() == 0
        if spent or value <= bound * (1 + effort.gap):
            break
        if len(chains) == 0 and pull == 0:
            if (following := next(finer, None)) is None:
                break
            separate = following
        if len(chains):
            chains = np.array(list({chain.tobytes(): chain for chain in chains}.values()))
            lp.add(chains)
            x, proved = lp.solve(effort.clock)
            if proved > bound * (1 + EXACT):  # dropping rows without progress could go round in circles
                lp.drop_idle_rows()
            bound, rows = max(bound, proved), rows + len(chains)
        pull = _PULL if len(chains) else 0.0
    return Bracket(cover, min(bound, value), rows)
