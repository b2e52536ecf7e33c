"""SAT sweeping: proving pairs of literals equal by way of the equal nodes behind them.

One SAT problem for a whole output stalls on arithmetic. Here simulation sorts the nodes into classes that may be
equal. In topological order each is then proved equal to an earlier one of its class and merged with it, which keeps
every later proof local. A pattern that tells two nodes apart splits their class. Rounds of rising effort work on the
cones of the pairs that are still open. Effort is counted in conflicts, so the answer does not depend on the machine.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from vlsi_tct.verify.equivalence import sat, windows
from vlsi_tct.verify.equivalence.network import Literal, Network, Structure, word_of

Pair = tuple[Literal, Literal]


class Round(NamedTuple):
    """The most conflicts for one proof."""

    inner: int  # of two nodes that only simulation has paired; 0 leaves those to truth tables
    named: int  # of two that a goal or a name has paired


ROUNDS = (Round(0, 300), Round(100, 1000), Round(1000, 10_000), Round(10_000, 100_000), Round(0, 1_000_000))
_FAILURES = 10  # A round ends when the proofs that gave up have cost this many times `named`, ...
_MOST_WASTE = 1_000_000  # ... or this many conflicts, and in either case also
_WASTE_PER_NODE = 10
_CANDIDATES = 2  # how many of its class a node is compared with

_BLOCK = 256  # patterns of one bias
# How often a source departs from its usual value, as a power of 1/2, and that value. Only patterns of nearly all
# ones or zeros get through a wide AND or OR.
_BIASES = ((1, 0), (1, 0), (2, 0), (2, 1), (4, 0), (4, 1), (6, 1), (6, 0))
_WIDTH = _BLOCK * len(_BIASES)
_ONES = (1 << _WIDTH) - 1
_NODES_PER_WORK = 8  # simulating this many nodes takes as long as a unit of the solver's work
_MOST_TABLE_BITS = 1 << 31  # over all the nodes of a cone that is simulated for every pattern
_TABLE_WORK, _BITS_PER_WORK = 5_000_000, 1 << 13  # for all such cones; a unit is about the time of visiting a node


class Refuted(Exception):
    def __init__(self, goal: int, pattern: sat.Pattern, first_value: int) -> None:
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
        if number == 1:
            sweep.try_all_patterns()
    return sweep.open


class _Sweep:
    def __init__(self, network: Network, goals: Sequence[Pair], hints: Sequence[Pair]) -> None:
        self._network, self._goals, self._hints = network, goals, hints
        self._random = random.Random(0)
        self.open = [number for number, (first, second) in enumerate(goals) if first != second]
        self._nodes: list[int] = []  # those behind the open goals
        self._class = [0] * len(network)  # nodes of one class have been equal or opposite in every pattern
        self._phase = [-1] * len(network)  # the value in the very first pattern
        self._members: dict[int, list[int]] = {}  # by class, the unmerged nodes that this round has passed
        self._patterns: list[sat.Pattern] = []  # found by the solver, and not simulated yet
        self._pattern_work = 0
        self._allowance = 0  # conflicts, for the proofs of this round that give up

    def run(self, effort: Round) -> None:
        network = self._network
        self._nodes = network.cone(literal for goal in self.open for literal in self._goals[goal])
        self._allowance = min(_FAILURES * effort.named, _MOST_WASTE) + _WASTE_PER_NODE * len(self._nodes)
        self._members = {}
        self._simulate()
        partners = self._partners()
        passed: dict[Structure, int] = {}
        for node in self._nodes:
            if network.refresh(node, passed) and not self._merges(node, partners.get(node), effort):
                self._members.setdefault(self._class[node], []).append(node)
        self.open = [goal for goal in self.open if not self._closes(goal, partners, effort)]

    def _partners(self) -> dict[int, Literal]:
        """For the later node of each goal and hint, the literal that it should equal."""
        partners, nodes = {}, set(self._nodes)
        for pair in (*self._hints, *(self._goals[goal] for goal in self.open)):
            earlier, later = sorted(map(self._network.resolve, pair))
            if earlier >> 1 != later >> 1 and earlier >> 1 in nodes:
                partners[later >> 1] = earlier ^ later & 1
        return partners

    def _merges(self, node: int, partner: Literal | None, effort: Round) -> bool:
        if not self._network.fanins[node]:
            return False
        if partner is not None:
            partner = self._network.resolve(partner)
            if partner == self._as_like(partner >> 1, node) and self._proves(2 * node, partner, effort.named):
                return True
        return any(self._proves(2 * node, other, effort.inner) for other in self._candidates(node, partner))

    def _as_like(self, other: int, node: int) -> Literal | None:
        """The literal of `other` that has equalled `node` in every pattern, if one has."""
        return 2 * other + (self._phase[other] ^ self._phase[node]) if self._class[other] == self._class[node] else None

    def _candidates(self, node: int, tried: Literal | None) -> Iterator[Literal]:
        """Each failure may split the class, which then offers others."""
        seen = {tried}
        while True:
            nearest = self._members.get(self._class[node], [])[:_CANDIDATES]
            other = next((like for each in nearest if (like := self._as_like(each, node)) not in seen), None)
            if other is None:
                return
            seen.add(other)
            yield other

    def _closes(self, goal: int, partners: dict[int, Literal], effort: Round) -> bool:
        """For a goal that is not its later node's partner."""
        earlier, later = sorted(map(self._network.resolve, self._goals[goal]))
        if earlier == later:
            return True
        was_tried = later >> 1 in partners and self._network.resolve(partners[later >> 1]) ^ later & 1 == earlier
        return not was_tried and self._proves(later, earlier, effort.named)

    def _proves(self, first: Literal, second: Literal, conflicts: int) -> bool:
        """Merge two literals if they can be proved equal."""
        if not windows.are_equal_locally(self._network, first, second):
            if not conflicts or self._allowance <= 0:
                return False
            answer = sat.compare(self._network, first, second, conflicts)
            if answer.pattern is not None:
                self._learn(answer.pattern, answer.work)
            elif not answer.are_equal:
                self._allowance -= answer.work
            if not answer.are_equal:
                return False
        self._network.merge(first, second)
        return True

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
            if bits <= _MOST_TABLE_BITS:
                differ = windows.disagreements(network, (first, second), set(cone).difference(sources), sources)
                if differ:
                    row = differ.bit_length() - 1
                    self._patterns.append({node: row >> place & 1 for place, node in enumerate(sources)})
                    self._simulate()
                else:
                    network.merge(first, second)
        self.open = [goal for goal in self.open if len(set(map(network.resolve, self._goals[goal]))) > 1]

    def _learn(self, pattern: sat.Pattern, work: int) -> None:
        """Simulation takes time by the size of the whole network, so it waits until as much has gone into patterns."""
        self._patterns.append(pattern)
        self._pattern_work += work
        if self._pattern_work * _NODES_PER_WORK >= len(self._nodes) or len(self._patterns) == _WIDTH // 8:
            self._simulate()

    def _simulate(self) -> None:
        """Split the classes by new patterns, and see whether any goal fails on them."""
        network = self._network
        sources = [node for node in self._nodes[1:] if not network.fanins[node]]
        words = self._near_patterns(sources) if self._patterns else {node: self._random_word() for node in sources}
        self._patterns, self._pattern_work, words[0] = [], 0, 0
        network.simulate((node for node in self._nodes if network.fanins[node]), words, _ONES)
        for goal in self.open:
            first, second = (word_of(network.resolve(literal), words, _ONES) for literal in self._goals[goal])
            if first != second:
                bit = (first ^ second).bit_length() - 1
                support = [node for node in network.cone(self._goals[goal])[1:] if not network.fanins[node]]
                raise Refuted(goal, {node: words[node] >> bit & 1 for node in support}, first >> bit & 1)
        classes: dict[tuple[int, int], int] = {}
        for node in self._nodes:
            if self._phase[node] < 0:
                self._phase[node] = words[node] & 1
            word = words[node] ^ _ONES if self._phase[node] else words[node]
            self._class[node] = classes.setdefault((self._class[node], word), len(classes))
        passed, self._members = self._members, {}
        for members in passed.values():
            for node in members:
                self._members.setdefault(self._class[node], []).append(node)

    def _random_word(self) -> int:
        word = 0
        for rarity, usual in _BIASES:
            word = word << _BLOCK | self._rare_ones(_BLOCK, rarity) ^ ((1 << _BLOCK) - 1 if usual else 0)
        return word

    def _rare_ones(self, width: int, rarity: int) -> int:
        word = self._random.getrandbits(width)
        for _ in range(rarity - 1):
            word &= self._random.getrandbits(width)
        return word

    def _near_patterns(self, sources: Sequence[int]) -> dict[int, int]:
        """Each of the solver's patterns gets a share of the word: itself first, and then with a few values changed."""
        words = {node: self._random.getrandbits(_WIDTH) for node in sources}
        share = _WIDTH // len(self._patterns)
        mask, kept = (1 << share) - 1, (1 << share // 4) - 1
        for number, pattern in enumerate(self._patterns):
            rarity = max(len(pattern).bit_length() - 2, 2)
            for node, value in pattern.items():
                word = self._rare_ones(share, rarity) & ~kept ^ (mask if value else 0)
                words[node] = words[node] & ~(mask << number * share) | word << number * share
        return words
