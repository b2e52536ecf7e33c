"""Boolean functions as binary decision diagrams, which give exact probabilities for independent inputs."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats
from vlsi_tct.formats.liberty.records import Expression

FALSE, TRUE = 0, 1
MAX_VARIABLES = 200  # the recursion is as deep as this
MAX_STEPS = 200_000

_OPERATORS: dict[str, Callable[[int, int], int]] = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}


class TooComplexError(ValueError):
    pass


class Decision(NamedTuple):
    variable: int
    low: int  # the node that holds if the variable is 0
    high: int


class Diagram:
    """Functions that share their nodes. A function is the number of its node, which is above those of its branches."""

    def __init__(self) -> None:
        self.variables: list[str] = []
        self.nodes = [Decision(MAX_VARIABLES, value, value) for value in (FALSE, TRUE)]
        self._functions: dict[Expression, int] = {}
        self._numbers: dict[Decision, int] = {}
        self._results: dict[tuple[str, int, int], int] = {}

    def add(self, expression: Expression) -> int:
        if expression not in self._functions:
            self._functions[expression] = self._build(expression)
        return self._functions[expression]

    def _build(self, expression: Expression) -> int:
        kind = expression[0]
        if kind == "const":
            return int(expression[1])
        if kind == "pin":
            return self._node(self._variable(expression[1]), FALSE, TRUE)
        if kind == "not":
            return self._apply("xor", self.add(expression[1]), TRUE)
        return self._apply(kind, self.add(expression[1]), self.add(expression[2]))

    def difference(self, function: int, name: str) -> int:
        """The function that holds where a change of `name` changes `function`."""
        wanted, known = self._variable(name), dict[int, int]()

        def follow(node: int) -> int:
            variable, low, high = self.nodes[node]
            if variable >= wanted:
                return self._apply("xor", low, high) if variable == wanted else FALSE
            if node not in known:
                known[node] = self._node(variable, follow(low), follow(high))
            return known[node]

        return follow(function)

    def probabilities(self, duty: Mapping[str, Floats], count: int) -> list[Floats]:
        """Of each node, for `count` cases at once. A variable without a `duty` is 1 half of the time."""
        found: list[Floats] = [np.zeros(count), np.ones(count)]
        for variable, low, high in self.nodes[2:]:
            found.append(found[low] + duty.get(self.variables[variable], 0.5) * (found[high] - found[low]))
        return found

    def _variable(self, name: str) -> int:
        if name not in self.variables:
            if len(self.variables) == MAX_VARIABLES:
                raise TooComplexError
            self.variables.append(name)
        return self.variables.index(name)

    def _node(self, variable: int, low: int, high: int) -> int:
        if low == high:
            return low
        decision = Decision(variable, low, high)
        if decision not in self._numbers:
            self._numbers[decision] = len(self.nodes)
            self.nodes.append(decision)
        return self._numbers[decision]

    def _apply(self, kind: str, left: int, right: int) -> int:
        if max(left, right) <= TRUE:
            return _OPERATORS[kind](left, right)
        if (kind, left, right) not in self._results:
            if len(self._results) > MAX_STEPS:
                raise TooComplexError
            variable = min(self.nodes[left].variable, self.nodes[right].variable)
            (left_low, left_high), (right_low, right_high) = (
                self.nodes[node][1:] if self.nodes[node].variable == variable else (node, node)
                for node in (left, right)
            )
            low, high = self._apply(kind, left_low, right_low), self._apply(kind, left_high, right_high)
            self._results[kind, left, right] = self._node(variable, low, high)
        return self._results[kind, left, right]
