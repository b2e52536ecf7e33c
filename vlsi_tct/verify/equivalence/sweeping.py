"""SAT sweeping: proving pairs of literals equal by way of the equal nodes behind them.

One SAT problem for a whole output stalls on arithmetic. Here simulation sorts the nodes into classes that may be
equal. In topological order each is then proved equal to an earlier one of its class and merged with it, which keeps
every later proof local. A pattern that tells two nodes apart splits their class. Rounds of rising effort work on the
cones of the goals that are still open. Effort is counted in conflicts, so the answer does not depend on the machine.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.verify.equivalence import sat, windows
from vlsi_tct.verify.equivalence.network import Literal, Network, Structure
from vlsi_tct.verify.equivalence.simulation import MOST_PATTERNS, Pattern, Simulator

Pair = tuple[Literal, Literal]


class Round(NamedTuple):
    """Limits on the solver's conflicts."""

    inner: int  # for one proof of two nodes that only simulation has paired; 0 leaves those to truth tables
    named: int  # for one proof of two that a goal or a name has paired
    waste: int  # for all the proofs that give up, besides an allowance for each node


ROUNDS = (
    Round(1000, 2000, 30_000),
    Round(10_000, 20_000, 200_000),
    Round(0, 200_000, 400_000),
    Round(0, 1_000_000, 1_000_000),
)
_WASTE_PER_NODE = 2
_RANDOM_PASSES = 8
_NODES_PER_WORK = 150  # simulating this many nodes takes as long as a unit of the solver's work
_MOST_TABLE_BITS = 1 << 31  # over all the nodes of a cone that is simulated for every pattern
_TABLE_WORK, _BITS_PER_WORK = 5_000_000, 1 << 13  # for all such cones; a unit is about the time of visiting a node


class Refuted(Exception):
    """For `pattern`, the first literal of goal number `goal` has `first_value`, and the second has the other."""

    def __init__(self, goal: int, pattern: Pattern, first_value: int) -> None:
        self.goal, self.pattern, self.first_value = goal, pattern, first_value


def open_goals(network: Network, goals: Sequence[Pair], hints: Sequence[Pair], rounds: Sequence[Round]) -> list[int]:
    """Prove the `goals`, and return the numbers of those that stay undecided. `hints` are likely to be equal too.

    Raises:
        Refuted: A pattern tells the two literals of a goal apart.
    """
    sweep = _Sweep(network, goals, hints)
    for number, effort in enumerate(rounds):
        if sweep.open:
            sweep.run(effort)
        if number == 0:
            sweep.try_all_patterns()
    return sweep.open


class _Classes:
    """The unmerged nodes that a round has passed, by signature.

    They are filed by the signature that they had when the round began, and a file is split only when it is next used.
    """

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._file_of: list[int] = simulator.signatures.tolist()
        self._files: dict[int, tuple[int, dict[int, list[int]]]] = {}  # after how many passes, and its classes then

    def of(self, node: int) -> list[int]:
        """The list itself, earliest first."""
        signatures, passes = self._simulator.signatures, self._simulator.passes
        split_at, classes = self._files.setdefault(self._file_of[node], (passes, {}))
        if split_at != passes:
            members, classes = [each for own in classes.values() for each in own], {}
            for member, signature in zip(members, signatures[members].tolist(), strict=True):
                classes.setdefault(signature, []).append(member)
            self._files[self._file_of[node]] = passes, classes
        return classes.setdefault(signatures.item(node), [])


class _Sweep:
    def __init__(self, network: Network, goals: Sequence[Pair], hints: Sequence[Pair]) -> None:
        self._network, self._goals, self._hints = network, goals, hints
        self._simulator = Simulator(network)
        self.open = [number for number, (first, second) in enumerate(goals) if first != second]
        self._nodes: list[int] = []  # those behind the open goals
        self._watched = np.zeros((0, 2), np.int64)  # the literals of the goals that were open when the round began
        self._watched_goals = self.open
        self._patterns: list[Pattern] = []  # found by the solver, and not simulated yet
        self._pattern_work = 0
        self._allowance = 0  # conflicts, for the proofs of this round that give up

    def run(self, effort: Round) -> None:
        network = self._network
        self._prepare()
        self._allowance = effort.waste + _WASTE_PER_NODE * len(self._nodes)
        partners, classes = self._partners(), _Classes(self._simulator)
        passed: dict[Structure, int] = {}
        for node in self._nodes:
            if network.refresh(node, passed) and not self._merges(node, partners.get(node), classes, effort):
                classes.of(node).append(node)
        for goal in self.open:
            earlier, later = sorted(map(network.resolve, self._goals[goal]))
            is_tried = later >> 1 in partners and network.resolve(partners[later >> 1]) ^ later & 1 == earlier
            if earlier != later and not is_tried:
                self._proves(later, earlier, effort.named)
        self._finish()

    def try_all_patterns(self) -> None:
        """Decide the open goals that have few sources. A small multiplier is easier so than for the solver."""
        network, allowance = self._network, _TABLE_WORK + _WASTE_PER_NODE * len(self._nodes)
        for goal in self.open:
            cone = network.cone(self._goals[goal])[1:]
            first, second = map(network.resolve, self._goals[goal])
            sources = [node for node in cone if not network.fanins[node]]
            bits = len(cone) << min(len(sources), _MOST_TABLE_BITS.bit_length())
            allowance -= len(cone) + (bits // _BITS_PER_WORK if bits <= _MOST_TABLE_BITS else 0)
            if allowance < 0:
                break
            if bits > _MOST_TABLE_BITS:
                continue
            if differ := windows.disagreements(network, (first, second), set(cone).difference(sources), sources):
                row = differ.bit_length() - 1
                self._patterns.append({node: row >> place & 1 for place, node in enumerate(sources)})
                break
            network.merge(first, second)
        self._finish()

    def _prepare(self) -> None:
        network = self._network
        literals = [network.resolve(literal) for goal in self.open for literal in self._goals[goal]]
        self._nodes, self._watched = network.cone(literals), np.array(literals, np.int64).reshape(-1, 2)
        self._watched_goals = self.open
        self._simulator.restrict(self._nodes)
        for _ in range(_RANDOM_PASSES):
            self._simulator.run_random()
            self._check_goals()

    def _finish(self) -> None:
        if self._patterns:
            self._simulate_patterns()
        resolve = self._network.resolve
        self.open = [goal for goal in self.open if resolve(self._goals[goal][0]) != resolve(self._goals[goal][1])]

    def _partners(self) -> dict[int, Literal]:
        """For the later node of each goal and hint, the literal that it should equal."""
        partners, nodes = {}, set(self._nodes)
        for pair in (*self._hints, *(self._goals[goal] for goal in self.open)):
            earlier, later = sorted(map(self._network.resolve, pair))
            if earlier >> 1 != later >> 1 and earlier >> 1 in nodes:
                partners[later >> 1] = earlier ^ later & 1
        return partners

    def _merges(self, node: int, partner: Literal | None, classes: _Classes, effort: Round) -> bool:
        """Try its partner, and then the members of its class, for as long as each failure gives a pattern."""
        if not self._network.fanins[node]:
            return False
        tried = set()
        if partner is not None:
            partner = self._network.resolve(partner)
            tried.add(partner >> 1)
            if partner == self._simulator.like(partner >> 1, node) and self._proves(2 * node, partner, effort.named):
                return True
        while (other := next((each for each in classes.of(node) if each not in tried), None)) is not None:
            tried.add(other)
            outcome = self._proves(2 * node, self._simulator.like(other, node) or 0, effort.inner)
            if outcome is not False:
                return bool(outcome)
        return False

    def _proves(self, first: Literal, second: Literal, conflicts: int) -> bool | None:
        """Whether two literals are equal, if that can be decided. If they are, they are merged."""
        if not windows.are_equal_locally(self._network, first, second):
            if not conflicts or self._allowance <= 0:
                return None
            answer = sat.compare(self._network, first, second, conflicts)
            if answer.pattern is not None:
                self._learn(answer.pattern, answer.work)
                return False
            if not answer.are_equal:
                self._allowance -= answer.work
                return None
        self._network.merge(first, second)
        return True

    def _learn(self, pattern: Pattern, work: int) -> None:
        """Simulation takes time by the size of the whole network, so it waits until as much has gone into patterns."""
        self._patterns.append(pattern)
        self._pattern_work += work
        if self._pattern_work * _NODES_PER_WORK >= len(self._nodes) or len(self._patterns) == MOST_PATTERNS:
            self._simulate_patterns()

    def _simulate_patterns(self) -> None:
        self._simulator.run_near(self._patterns)
        self._patterns, self._pattern_work = [], 0
        self._check_goals()

    def _check_goals(self) -> None:
        if found := self._simulator.first_difference(self._watched):
            row, values = found
            goal, first = self._watched_goals[row], int(self._watched[row, 0])
            support = [node for node in self._network.cone(self._goals[goal])[1:] if not self._network.fanins[node]]
            raise Refuted(goal, {node: int(values[node]) for node in support}, int(values[first >> 1]) ^ first & 1)
