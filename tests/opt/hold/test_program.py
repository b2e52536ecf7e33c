"""The program that chooses padding, against brute force on small graphs of delays."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse

from vlsi_tct.opt.hold import program as solving
from vlsi_tct.opt.hold.paths import PathGraph
from vlsi_tct.opt.hold.program import PaddingProgram, choose

NODES, STARTS, ENDS = 9, 2, 3
CELLS = [(1.0, 1.0), (1.7, 2.6)]  # cost and delay
SLOW = 1.5  # the late scene's delays, over the early one's


class Case:
    """One graph, timed early and late. Six of its arcs can take one of the cells each."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.arcs = [(a, b) for b in range(STARTS, NODES) for a in rng.choice(min(b, NODES - ENDS), 2, replace=False)]
        self.delays, self.sites = rng.uniform(0.3, 3.0, len(self.arcs)), rng.choice(len(self.arcs), 6, replace=False)
        self.paths = [path for end in range(NODES - ENDS, NODES) for path in self._paths_to(end)]
        witness = self.path_delays(rng.integers(0, 3, 6))  # so that some choice meets both sides
        ends = np.array([self.arcs[path[-1]][1] for path in self.paths])
        self.ends = ends - (NODES - ENDS)
        self.earliest = np.array([witness[self.ends == end].min() for end in range(ENDS)]) - rng.uniform(
            0.01, 0.5, ENDS
        )
        self.latest = SLOW * np.array([witness[self.ends == end].max() for end in range(ENDS)]) + rng.uniform(
            0.01, 1, ENDS
        )

    def _paths_to(self, node):
        into = [arc for arc, (_, target) in enumerate(self.arcs) if target == node]
        return [[*path, arc] for arc in into for path in self._paths_to(self.arcs[arc][0])] or [[]]

    def path_delays(self, picks):
        delays = self.delays.copy()
        delays[self.sites] += np.array([0.0, *(delay for _, delay in CELLS)])[list(picks)]
        return np.array([delays[path].sum() for path in self.paths])

    def cost(self, picks):
        delays = self.path_delays(picks)
        is_met = (delays >= self.earliest[self.ends]).all() and (SLOW * delays <= self.latest[self.ends]).all()
        return sum(CELLS[pick - 1][0] for pick in picks if pick) if is_met else math.inf

    def program(self, **fields):
        source, target = np.array(self.arcs, np.int64).T
        inner, count = NODES - ENDS, len(self.arcs)
        graph = PathGraph(
            np.append(source, source + NODES),
            np.append(target, target + NODES),
            np.arange(2 * count),
            np.append(-self.delays, SLOW * self.delays),
            np.tile([0.0] * STARTS + [-np.inf] * (NODES - STARTS), 2),
            np.concatenate([[np.inf] * inner, -self.earliest, [np.inf] * inner, self.latest]),
            np.array([*[-1] * inner, *range(ENDS), *[-1] * inner, *range(ENDS, 2 * ENDS)]),
        )
        effects = np.zeros((count, 12))
        effects[np.repeat(self.sites, 2), np.arange(12)] = [delay for _, delay in CELLS] * 6
        effects, costs = (
            sparse.csr_array(np.vstack([-effects, SLOW * effects])),
            np.array([cost for cost, _ in CELLS] * 6),
        )
        is_hold = np.arange(2 * ENDS) < ENDS
        return PaddingProgram(graph, is_hold, np.full(2 * ENDS, np.inf), effects, costs, np.arange(12) // 2, **fields)

    def picks(self, **fields):
        return choose(self.program(**fields), lambda: math.inf).reshape(6, 2) @ [1, 2]


@pytest.mark.parametrize("seed", range(25))
def test_the_choice_is_the_cheapest_that_meets_hold_and_setup(seed):
    case = Case(seed)
    assert case.cost(case.picks()) == pytest.approx(min(map(case.cost, itertools.product(range(3), repeat=6))))


def test_a_program_in_several_windows_meets_hold(monkeypatch):
    monkeypatch.setattr(solving, "_SMALL_PROGRAM", 0)
    monkeypatch.setattr(solving, "_WINDOW", 3)
    for case in map(Case, range(15)):
        assert (case.path_delays(case.picks()) >= case.earliest[case.ends]).all()


def test_hold_comes_before_setup_and_a_budget_before_both():
    case = Case(0)
    assert case.cost([0] * 6) == math.inf
    case.latest -= 100
    assert (case.path_delays(case.picks()) >= case.earliest[case.ends]).all()
    case.earliest, case.latest = case.earliest + 100, case.latest + 1000
    assert np.count_nonzero(case.picks(budgets=((np.ones(12), 2.5),))) == 2
