"""Simulating a network on many patterns at once, to find the nodes that may be equal.

A node's *phase* is its value in the very first pattern. Its *signature* is a hash of all its values since, each
relative to the phase, so two nodes that are equal or opposite have the same signature.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.arrays import Ints, offsets
from vlsi_tct.core.jit import kernel
from vlsi_tct.verify.equivalence.network import Literal, Network

Words = NDArray[np.uint64]
Pattern = dict[int, int]  # the values of some sources, by node

_WORDS = 8  # of 64 patterns, for each node in one pass
MOST_PATTERNS = 8 * _WORDS  # in one call of `run_near`, which gives each at least a byte
# How often a source departs from its usual value, as a power of 1/2, and that value. Only patterns of nearly all ones
# or zeros get through a wide AND or OR.
_BIASES = ((1, 0), (1, 0), (2, 0), (2, 1), (3, 0), (3, 1), (5, 0), (5, 1))
_ONES = ~np.uint64(0)
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, with bits that look random


class _Gates(NamedTuple):
    """Gate `g` is node `nodes[g]`. It is the OR of the cubes `first_cube[f]` to `first_cube[f + 1] - 1` of its function
    `f`, and a cube is the AND of a range of `terms`. A term is twice a place among the gate's fanins, plus one if that
    fanin is complemented."""

    nodes: Ints
    functions: Ints
    first_fanin: Ints
    fanins: Ints  # literals
    first_cube: Ints
    first_term: Ints
    terms: Ints


@kernel
def _evaluate(gates: _Gates, words: Words, product: Words) -> None:
    """Overwrites the gates' rows of `words`. `product` is scratch."""
    for gate in range(len(gates.nodes)):
        node, function = gates.nodes[gate], gates.functions[gate]
        for column in range(_WORDS):
            words[node, column] = 0
        for cube in range(gates.first_cube[function], gates.first_cube[function + 1]):
            for column in range(_WORDS):
                product[column] = _ONES
            for place in range(gates.first_term[cube], gates.first_term[cube + 1]):
                term = gates.terms[place]
                fanin = gates.fanins[gates.first_fanin[gate] + (term >> 1)]
                flip = _ONES if (fanin ^ term) & 1 else np.uint64(0)
                for column in range(_WORDS):
                    product[column] &= words[fanin >> 1, column] ^ flip
            for column in range(_WORDS):
                words[node, column] |= product[column]


@kernel
def _sign(nodes: Ints, words: Words, phases: Words, signatures: Words) -> None:
    for node in nodes:
        signature = signatures[node]
        for column in range(_WORDS):
            signature = (signature ^ words[node, column] ^ phases[node]) * _MIXER
            signature ^= signature >> np.uint64(32)
        signatures[node] = signature


class Simulator:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._random = np.random.default_rng(0)
        self._words = np.zeros((len(network), _WORDS), np.uint64)
        self._phases: Words = np.zeros(len(network), np.uint64)  # all ones or all zeros
        self.signatures = np.zeros(len(network), np.uint64)
        self.passes = 0

    def restrict(self, nodes: Sequence[int]) -> None:
        """From now on simulate only these nodes, which are a whole cone, and part of any before."""
        network = self._network
        gates = [node for node in nodes if network.fanins[node]]
        numbers = {function: number for number, function in enumerate(network.distinct_functions())}
        covers = [function.cubes for function in numbers]
        cubes = list(itertools.chain.from_iterable(covers))
        self._nodes = np.array(nodes, np.int64)
        self._sources = np.array([node for node in nodes if node and not network.fanins[node]], np.int64)
        self._gates = _Gates(
            nodes=np.array(gates, np.int64),
            functions=np.array(
                [numbers[function] for gate in gates if (function := network.functions[gate])], np.int64
            ),
            first_fanin=offsets([len(network.fanins[gate]) for gate in gates]),
            fanins=np.array([fanin for gate in gates for fanin in network.fanins[gate]], np.int64),
            first_cube=offsets([len(cover) for cover in covers]),
            first_term=offsets([len(cube) for cube in cubes]),
            terms=np.array([2 * place + 1 - value for cube in cubes for place, value in cube], np.int64),
        )

    def run_random(self) -> None:
        for column, (rarity, usual) in enumerate(_BIASES):
            flips = self._rare_ones((len(self._sources), 8), rarity).view(np.uint64)[:, 0]
            self._words[self._sources, column] = ~flips if usual else flips
        self._run()

    def run_near(self, patterns: Sequence[Pattern]) -> None:
        """Each pattern gets a share of the bits: itself first, and then with a few of its values changed."""
        octets = self._words.view(np.uint8)
        octets[self._sources] = self._rare_ones((len(self._sources), MOST_PATTERNS), 1)
        share = MOST_PATTERNS // len(patterns)
        for number, pattern in enumerate(patterns):
            flips = self._rare_ones((len(pattern), share), max(len(pattern).bit_length() - 2, 2))
            flips[:, 0] &= 0xFE
            values = np.array(list(pattern.values()), np.uint8) * np.uint8(0xFF)
            octets[list(pattern), number * share : (number + 1) * share] = flips ^ values[:, None]
        self._run()

    def _rare_ones(self, shape: tuple[int, int], rarity: int) -> NDArray[np.uint8]:
        """Bytes in which one bit in `2 ** rarity` is set."""
        count = rarity * shape[0] * shape[1]
        octets = self._random.bit_generator.random_raw(count // 8 + 1).view(np.uint8)[:count]
        return np.bitwise_and.reduce(octets.reshape(rarity, *shape))

    def _run(self) -> None:
        _evaluate(self._gates, self._words, np.empty(_WORDS, np.uint64))
        if not self.passes:
            self._phases = (self._words[:, 0] & np.uint64(1)) * _ONES
        _sign(self._nodes, self._words, self._phases, self.signatures)
        self.passes += 1

    def like(self, other: int, node: int) -> Literal | None:
        """The literal of node `other` that has equalled `node` in every pattern, if one has."""
        if self.signatures[other] != self.signatures[node]:
            return None
        return 2 * other + int(self._phases[other] != self._phases[node])

    def first_difference(self, pairs: Ints) -> tuple[int, Ints] | None:
        """The first row of two literals that a pattern of the last pass tells apart, and each node's value in that."""
        first, second = pairs.T >> 1
        flips = ((pairs[:, 0] ^ pairs[:, 1]) & 1).astype(np.uint64) * _ONES
        is_apart = self.signatures[first] != self.signatures[second]
        for row in np.flatnonzero(is_apart | (self._phases[first] ^ self._phases[second] != flips)).tolist():
            differences = self._words[first[row]] ^ self._words[second[row]] ^ flips[row]
            column = int(np.argmax(differences != 0))
            bit = np.uint64(int(differences[column]).bit_length() - 1)
            return row, (self._words[:, column] >> bit & np.uint64(1)).astype(np.int64)
        return None
