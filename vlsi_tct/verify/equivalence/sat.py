"""Asking CaDiCaL whether two literals can differ."""

from __future__ import annotations

import functools
from typing import NamedTuple

import pysolvers
from pysat.solvers import Cadical195

from vlsi_tct.verify.equivalence.network import Literal, Network
from vlsi_tct.verify.equivalence.simulation import Pattern

_FIRST_WINDOW, _GROWTH = 24, 4  # in gates, and by what factor


class Answer(NamedTuple):
    """With neither a proof nor a pattern, the conflicts ran out."""

    are_equal: bool
    pattern: Pattern | None  # for which they differ
    work: int  # the gates that were encoded, and the conflicts


def compare(network: Network, first: Literal, second: Literal, conflicts: int) -> Answer:
    """The solver gets the gates nearest to the literals first, and more for as long as it finds them to differ.

    So a proof costs time by the size of the change, and only a counterexample by that of the whole cone.
    """
    with Cadical195() as solver:
        window = _Window(network, solver, first, second)
        size, spent = _FIRST_WINDOW, 0
        while True:
            window.grow_to(size)
            can_differ = _solve(solver, max(conflicts - spent, 1))
            spent = solver.accum_stats()["conflicts"]
            if can_differ and window.is_whole:
                return Answer(False, window.pattern(), window.size + spent)
            if not can_differ:
                return Answer(can_differ is False, None, window.size + spent)
            size *= _GROWTH


def _solve(solver: Cadical195, conflicts: int) -> bool | None:
    """As `solve_limited`, without its handler of Ctrl-C, which jumps out of the solver and leaves it broken."""
    solver.conf_budget(conflicts)
    solver.status = {1: True, -1: False, 0: None}[pysolvers.cadical195_solve_lim(solver.cadical, [], 0)]
    return solver.status


class _Window:
    """The clauses that say that two literals differ, and those of the gates behind them, breadth first."""

    def __init__(self, network: Network, solver: Cadical195, first: Literal, second: Literal) -> None:
        self._network, self._solver = network, solver
        self._nodes: list[int] = []  # by variable, from 1. The first `size` have their clauses
        self._variables: dict[int, int] = {}
        self.size = 0
        solver.add_clause([-self._encoded(0)])
        one, other = self._encoded(first), self._encoded(second)
        solver.add_clause([one, other])
        solver.add_clause([-one, -other])

    @property
    def is_whole(self) -> bool:
        return self.size == len(self._nodes)

    def _encoded(self, literal: Literal) -> int:
        """The solver's literal: a variable, or its negative."""
        if (variable := self._variables.get(literal >> 1)) is None:
            self._nodes.append(literal >> 1)
            variable = self._variables[literal >> 1] = len(self._nodes)
        return -variable if literal & 1 else variable

    def grow_to(self, size: int) -> None:
        functions, fanins = self._network.functions, self._network.fanins
        add_clause = functools.partial(pysolvers.cadical195_add_cl, self._solver.cadical)
        while self.size < min(size, len(self._nodes)):
            node = self._nodes[self.size]
            self.size = output = self.size + 1
            if function := functions[node]:
                literals = [*map(self._encoded, fanins[node]), output]
                literals += [-literal for literal in literals]
                for clause in function.clauses:
                    add_clause(clause(literals))

    def pattern(self) -> Pattern:
        values = zip(self._nodes, self._solver.get_model(), strict=False)
        return {node: int(value > 0) for node, value in values if node and not self._network.functions[node]}
