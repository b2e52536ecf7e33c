"""Proofs by truth table.

A *window* is a set of gates behind two literals, and its *leaves* are the other nodes that those gates read. If the
literals agree for all values of the leaves, they are equal. If not, nothing follows unless every leaf is a source,
because the leaves may never take those values together.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable

from vlsi_tct.verify.equivalence.functions import all_ones, all_patterns
from vlsi_tct.verify.equivalence.network import Literal, Network, word_of

MOST_LEAVES = 14
MOST_GATES = 48
_FIRST, _SECOND, _BOTH = 1, 2, 3  # which of the two literals a node is known to lie behind


def disagreements(
    network: Network, pair: tuple[Literal, Literal], gates: Iterable[int], leaves: Collection[int]
) -> int:
    """A word of `all_patterns` of the leaves, with a 1 wherever the two literals differ."""
    ones = all_ones(len(leaves))
    words = dict(zip(leaves, all_patterns(len(leaves)), strict=True))
    words[0] = 0
    network.simulate(sorted(gates), words, ones)
    return word_of(pair[0], words, ones) ^ word_of(pair[1], words, ones)


def are_equal_locally(network: Network, first: Literal, second: Literal) -> bool:
    """Whether a small window shows that two literals are equal.

    A local change leaves both as functions of the same few nodes. So the window grows through the nodes that lie
    behind only one of them, the latest first, and is tried whenever none is left, or it is about to grow too wide.
    """
    fanins = network.fanins
    leaves = {first >> 1: _FIRST, second >> 1: _SECOND}
    gates: list[int] = []
    leaves.pop(0, None)

    def grow(node: int) -> None:
        side = leaves.pop(node)
        gates.append(node)
        for literal in fanins[node]:
            if (fanin := literal >> 1) and fanin not in gates:
                leaves[fanin] = leaves.get(fanin, 0) | side

    def holds() -> bool:
        for leaf in sorted(leaves, reverse=True):  # a leaf that the window itself decides is not free
            if fanins[leaf] and all(each >> 1 in leaves or each >> 1 in gates for each in fanins[leaf]):
                grow(leaf)
        return not disagreements(network, (first, second), gates, leaves)

    while len(gates) < MOST_GATES:
        node = max([leaf for leaf, side in leaves.items() if side != _BOTH and fanins[leaf]], default=0)
        if not node:
            if holds():
                return True
            node = max([leaf for leaf in leaves if fanins[leaf]], default=0)
            if not node:
                return False
        elif len(leaves) + len(fanins[node]) - 1 > MOST_LEAVES and holds():
            return True
        if node in leaves:
            grow(node)
        if len(leaves) > MOST_LEAVES:
            return False
    return holds()
