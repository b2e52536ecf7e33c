"""The whole problem as one program for HiGHS. With whole numbers it is exact; without, it is the hull LP."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from vlsi_tct.core.arrays import Floats, Ints, spans
from vlsi_tct.tct.clock import Clock
from vlsi_tct.tct.problem import Problem
from vlsi_tct.tct.programs.ascent import flow_bound
from vlsi_tct.tct.programs.highs import Model, scaled_cost, solve_model

_COST_SCALE = 1e4  # of a known solution, so that the solver's absolute tolerances are small beside it
_TIME_SCALE = 100  # of the widest range of a job's times
_IPM_ROUNDS = 300
_NODES_A_RUN = 100  # that a run of branch and bound is taken to cost, at least


class Program:
    """The program of a trimmed problem that is late at its cheapest. `known` is the cost of some solution.

    The first columns say how much later each job ends than if all were fastest. The others are the shares of the
    options; a job's cheapest takes what is left. There is a row for each arc, for each job without a predecessor, and
    for each job's shares.
    """

    def __init__(self, problem: Problem, known: float) -> None:
        options, network = problem.options, problem.network
        self._problem, self._jobs = problem, len(network.job)
        self._entries = entries = np.flatnonzero(options.extra > 0)
        fastest, slowest = options.time[options.fastest], options.time[options.cheapest]
        self._cost_unit = max(known / _COST_SCALE, math.ulp(0))
        self._time_unit = max(float((slowest - fastest).max()) / _TIME_SCALE, math.ulp(0))
        self._gain = slowest[options.job[entries]] - options.time[entries]
        self._slack = np.maximum(network.slack(fastest), 0) / self._time_unit

        tails, lead = network.before.item, network.lead(fastest)
        heads = np.concatenate((network.before.owner, np.flatnonzero(np.diff(network.before.start) == 0)))
        idle = lead[heads] - np.pad((lead + fastest)[tails], (0, len(heads) - len(tails)))
        head, tail, owner = self._select(heads), self._select(tails, len(heads)), self._select(options.job[entries]).T
        gains = head @ (owner * (self._gain / self._time_unit))
        self._rows = sparse.block_array([[head - tail, gains], [None, -owner]], format="csr")
        self._least = np.concatenate((((slowest - fastest)[heads] - idle) / self._time_unit, -np.ones(self._jobs)))

    def _select(self, jobs: Ints, rows: int = 0) -> sparse.csr_array:
        """The matrix whose row i has a 1 for jobs[i]."""
        shape = (max(rows, len(jobs)), self._jobs)
        return sparse.csr_array((np.ones(len(jobs)), (np.arange(len(jobs)), jobs)), shape=shape)

    def _model(self, earliest: float, latest: Floats, start: Floats) -> Model:
        cost, rows = scaled_cost(self._problem.options.extra[self._entries], self._cost_unit), self._rows
        lower, upper = np.pad(np.full(self._jobs, earliest), (0, len(cost))), np.append(latest, np.ones(len(cost)))
        return Model(
            np.pad(cost, (self._jobs, 0)), lower, upper, self._least, rows.indptr, rows.indices, rows.data, start
        )

    def relax(self, clock: Clock) -> tuple[Floats, float] | None:
        """The hull LP's mean times and bound, or None if the solver stopped short."""
        options, network = self._problem.options, self._problem.network
        # Only the last jobs' bounds may ever hold with equality, so that the duals are a flow along whole paths.
        model = self._model(-1.0, self._slack + (np.diff(network.after.start) > 0), np.zeros(0))
        outcome = solve_model(model, clock.left(), solver="ipm", presolve="off", ipm_iteration_limit=_IPM_ROUNDS)
        if not outcome.optimal or outcome.x is None or outcome.duals is None:
            return None
        gain = np.bincount(options.job[self._entries], outcome.x[self._jobs :].clip(0, 1) * self._gain, self._jobs)
        flow = np.maximum(outcome.duals[: len(network.before.item)], 0.0)
        return options.time[options.cheapest] - gain, flow_bound(self._problem, flow, self._cost_unit, self._time_unit)

    def search(self, start: Ints, nodes: float, clock: Clock) -> tuple[Ints, float]:
        """The best on-time pick that `nodes` of branch and bound find from the on-time `start`, and a lower bound."""
        options, bound = self._problem.options, 0.0
        while nodes > 0 and clock.left() > 0:
            model, most = (
                self._model(0.0, self._slack, np.isin(self._entries, start).astype(float)),
                int(min(nodes, 2**31 - 1)),
            )
            outcome = solve_model(
                model, clock.left(), mip_rel_gap=0.0, mip_feasibility_tolerance=1e-8, mip_max_nodes=most
            )
            if math.isfinite(outcome.bound):
                bound = max(bound, outcome.bound * self._cost_unit)
            if outcome.x is None:
                break
            pick, taken = options.cheapest, self._entries[outcome.x[self._jobs :] > 0.5]
            pick[options.job[taken]] = taken
            if self._problem.on_time(pick):
                return pick, options.above_base(pick) if outcome.optimal else bound
            self._forbid(pick)
            nodes -= max(outcome.nodes, _NODES_A_RUN)
        return start, bound

    def _forbid(self, pick: Ints) -> None:
        """Ask for a faster job on the path that `pick` makes late, by less than the solver's tolerance."""
        path = np.array(self._problem.longest_path(pick))
        first, row = self._problem.options.start[path], np.zeros((1, self._rows.shape[1]))
        row[0, self._jobs + np.searchsorted(self._entries, spans(first, pick[path] - first))] = 1.0
        self._rows = sparse.vstack((self._rows, sparse.csr_array(row)), format="csr")
        self._least = np.append(self._least, 1.0)
