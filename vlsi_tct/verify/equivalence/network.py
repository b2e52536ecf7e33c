"""The logic of both netlists as one acyclic network, in which nodes that are proved equal become one.

Nodes are numbered in topological order. Node 0 is the constant 0, a *source* is a free input, and any other node is
a gate. A *literal* is twice a node's number, plus one for its complement, so buffers and inverters need no node.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, MutableMapping

from vlsi_tct.formats.liberty.expressions import names
from vlsi_tct.formats.liberty.records import Expression
from vlsi_tct.verify.equivalence.functions import Function

Literal = int
FALSE, TRUE = 0, 1
Structure = tuple[Function, tuple[Literal, ...]]  # of a gate: its function and its fanins

MOST_INPUTS = 9  # of a node; a wider function is built of two-input nodes, as its truth table would be too large
_BUFFER, _INVERTER = 0b10, 0b01  # truth tables


class Network:
    def __init__(self) -> None:
        self.functions: list[Function | None] = [None]  # None for the constant and the sources
        self.fanins: list[tuple[Literal, ...]] = [()]
        self._stands_for: list[Literal] = [FALSE]  # the node itself, or an earlier one that it was merged into
        self._by_structure: dict[Structure, Literal] = {}
        self._by_table: dict[tuple[int, int], Function] = {}
        self._by_expression: dict[Expression, tuple[Function, list[str]] | None] = {}

    def __len__(self) -> int:
        return len(self.functions)

    def add_source(self) -> Literal:
        return self._add_node(None, ())

    def _add_node(self, function: Function | None, fanins: tuple[Literal, ...]) -> Literal:
        literal = 2 * len(self.functions)
        self.functions.append(function)
        self.fanins.append(fanins)
        self._stands_for.append(literal)
        return literal

    def add_gate(self, function: Function, fanins: tuple[Literal, ...]) -> Literal:
        """A gate that exists already is not added again."""
        if not fanins:
            return TRUE if function.table else FALSE
        if function.arity == 1 and function.table in (_BUFFER, _INVERTER):
            return fanins[0] ^ (function.table == _INVERTER)
        if (known := self._by_structure.get((function, fanins))) is None:
            known = self._by_structure[function, fanins] = self._add_node(function, fanins)
        return known

    def function_of(self, expression: Expression) -> tuple[Function, list[str]] | None:
        """With the names of its inputs, unless it has too many. Equal truth tables give the same object."""
        if expression not in self._by_expression:
            inputs = sorted(names(expression))
            self._by_expression[expression] = None
            if len(inputs) <= MOST_INPUTS:
                function = Function(expression, inputs)
                function = self._by_table.setdefault((function.arity, function.table), function)
                self._by_expression[expression] = function, inputs
        return self._by_expression[expression]

    def distinct_functions(self) -> list[Function]:
        return list(self._by_table.values())

    def add_expression(self, expression: Expression, literals: Mapping[str, Literal]) -> Literal:
        if found := self.function_of(expression):
            return self.add_gate(found[0], tuple(literals[name] for name in found[1]))
        operands = [self.add_expression(operand, literals) for operand in expression[1:]]
        return operands[0] ^ 1 if expression[0] == "not" else self.add_operator(expression[0], *operands)

    def add_operator(self, operator: str, left: Literal, right: Literal) -> Literal:
        return self.add_expression((operator, ("pin", "left"), ("pin", "right")), {"left": left, "right": right})

    def resolve(self, literal: Literal) -> Literal:
        """What stands for `literal` after the merges so far."""
        stands_for = self._stands_for
        while (found := stands_for[literal >> 1] ^ literal & 1) != literal:
            literal = found
        return literal

    def merge(self, first: Literal, second: Literal) -> None:
        """Record that two literals are equal. The earlier node stands for both from now on."""
        earlier, later = sorted((self.resolve(first), self.resolve(second)))
        self._stands_for[later >> 1] = earlier ^ later & 1

    def refresh(self, node: int, passed: dict[Structure, int]) -> bool:
        """Bring a node's fanins up to date, and merge it with any `passed` gate that has the same. Is it unmerged?"""
        if function := self.functions[node]:
            fanins = self.fanins[node] = tuple(map(self.resolve, self.fanins[node]))
            if (twin := passed.setdefault((function, fanins), node)) != node:
                self.merge(2 * node, 2 * twin)
        return self._stands_for[node] == 2 * node

    def cone(self, literals: Iterable[Literal]) -> list[int]:
        """The nodes that these depend on, their own and the constant included, in topological order."""
        found = {self.resolve(literal) >> 1 for literal in literals} | {0}
        waiting = list(found)
        while waiting:
            node = waiting.pop()
            self.fanins[node] = tuple(map(self.resolve, self.fanins[node]))
            fresh = {fanin >> 1 for fanin in self.fanins[node]} - found
            found |= fresh
            waiting += fresh
        return sorted(found)

    def simulate(self, gates: Iterable[int], words: MutableMapping[int, int], ones: int) -> None:
        """Add the word of each of `gates`, which are in topological order, to `words`, which has all else they read."""
        functions, fanins = self.functions, self.fanins
        for gate in gates:
            inputs = [words[fanin >> 1] ^ ones if fanin & 1 else words[fanin >> 1] for fanin in fanins[gate]]
            words[gate] = functions[gate].evaluate(inputs, ones)  # type: ignore[union-attr]


def word_of(literal: Literal, words: Mapping[int, int], ones: int) -> int:
    return words[literal >> 1] ^ ones if literal & 1 else words[literal >> 1]
