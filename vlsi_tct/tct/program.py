"""The whole problem as one program for HiGHS. With whole numbers it is exact; without, it is the hull LP."""

from __future__ import annotations

import math

import highspy
import numpy as np
from scipy import sparse

from vlsi_tct.tct.arrays import Floats, Ints, offsets, ranges
from vlsi_tct.tct.ascent import flow_bound
from vlsi_tct.tct.highs import Clock, Program
from vlsi_tct.tct.problem import Problem

_COST_SCALE = 1e4  # of a known solution, so that the solver's absolute tolerances are small beside it
_TIME_SCALE = 100  # of the widest range of a job's times


class Schedule:
    """The program of a trimmed problem that is late at its cheapest. `ceiling` is the cost of some solution.

    The first columns say how much later each job ends than if all were fastest. The others are the shares of the
    options; a job's cheapest takes what is left. There is a row for each arc, for each job without a predecessor, and
    for each job's shares.
    """

    def __init__(self, problem: Problem, ceiling: float) -> None:
        options, network = problem.options, problem.network
        self._problem, self._jobs = problem, len(network.job)
        self._entries = entries = np.flatnonzero(options.extra > 0)
        fastest, slowest = options.time[options.fastest], options.time[options.cheapest]
        self._unit = unit = float((slowest - fastest).max()) / _TIME_SCALE
        self._gain = slowest[options.job[entries]] - options.time[entries]
        self._program = Program(ceiling / _COST_SCALE)
        self._program.add_columns(np.zeros(self._jobs), np.maximum(network.slack(fastest), 0) / unit)
        self._program.add_columns(options.extra[entries], np.ones(len(entries)))

        tails, lead = network.before.item, network.lead(fastest)
        heads = np.concatenate((network.before.owner, np.flatnonzero(np.diff(network.before.start) == 0)))
        idle = lead[heads] - np.pad((lead + fastest)[tails], (0, len(heads) - len(tails)))
        head, tail, owner = self._select(heads), self._select(tails, len(heads)), self._select(options.job[entries]).T
        rows = sparse.block_array([[head - tail, head @ (owner * (self._gain / unit))], [None, -owner]], format="csr")
        lower = np.concatenate((((slowest - fastest)[heads] - idle) / unit, -np.ones(self._jobs)))
        self._program.add_rows(lower, np.full(len(lower), np.inf), rows.indptr, rows.indices, rows.data)

    def _select(self, jobs: Ints, rows: int = 0) -> sparse.csr_array:
        """The matrix whose row i has a 1 for jobs[i]."""
        shape = (max(rows, len(jobs)), self._jobs)
        return sparse.csr_array((np.ones(len(jobs)), (np.arange(len(jobs)), jobs)), shape=shape)

    def relax(self, clock: Clock) -> tuple[Floats, float] | None:
        """The hull LP's mean times and bound, or None if the solver stopped short."""
        options, program = self._problem.options, self._program
        program.set(solver="ipm")
        if not program.run(clock):
            return None
        solution = program.highs.getSolution()
        shares = np.clip(solution.col_value[self._jobs :], 0, 1)
        gain = np.bincount(options.job[self._entries], shares * self._gain, self._jobs)
        flow = np.maximum(solution.row_dual[: len(self._problem.network.before.item)], 0.0)
        return options.time[options.cheapest] - gain, flow_bound(self._problem, flow, program.unit, self._unit)

    def search(self, start: Ints, nodes: float, clock: Clock) -> tuple[Ints, float]:
        """The best on-time pick that `nodes` of branch and bound find from the on-time `start`, and a lower bound."""
        problem, program, highs = self._problem, self._program, self._program.highs
        columns = self._jobs + np.arange(len(self._entries), dtype=np.int32)
        highs.changeColsIntegrality(len(columns), columns, np.full(len(columns), highspy.HighsVarType.kInteger))
        program.set(mip_rel_gap=0.0, mip_feasibility_tolerance=1e-8)
        bound = 0.0
        while nodes > 0 and clock.left() > 0:
            program.set(mip_max_nodes=int(min(nodes, 2**31 - 1)))
            highs.setSolution(len(columns), columns, np.isin(self._entries, start).astype(float))
            solved = program.run(clock)
            info, solution = highs.getInfo(), highs.getSolution()
            if math.isfinite(info.mip_dual_bound):
                bound = max(bound, info.mip_dual_bound * program.unit)
            if not solution.value_valid:
                break
            pick, taken = problem.options.cheapest, self._entries[np.array(solution.col_value[self._jobs :]) > 0.5]
            pick[problem.options.job[taken]] = taken
            if problem.on_time(pick):
                return pick, problem.options.above_base(pick) if solved else bound
            self._forbid(pick)
            nodes -= max(info.mip_node_count, 100)
        return start, bound

    def _forbid(self, pick: Ints) -> None:
        """Ask for a faster job on the path that `pick` makes late, by less than the solver's tolerance."""
        path = np.array(self._problem.longest_path(pick))
        first = self._problem.options.start[path]
        columns = self._jobs + np.searchsorted(self._entries, ranges(first, pick[path] - first))
        start = offsets(np.array([len(columns)]))
        self._program.add_rows(np.ones(1), np.full(1, np.inf), start, columns, np.ones(len(columns)))
