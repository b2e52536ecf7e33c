"""The Boolean function of a gate, in the two forms that a proof needs: for simulation, and as clauses.

It reads Liberty's expressions by code of its own, so that a fault in that of restructuring cannot hide here too.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from operator import itemgetter

from vlsi_tct.formats.liberty.records import Expression

# From a word for each input and the word of all ones, the output's word. A word holds one pattern in each bit.
Evaluator = Callable[[Sequence[int], int], int]
Cube = tuple[tuple[int, int], ...]  # inputs, each with the value that it must have


class Function:
    """Of the named `inputs`, in that order. Bit `row` of `table` is the output when input `i` is bit `i` of `row`."""

    def __init__(self, expression: Expression, inputs: Sequence[str]) -> None:
        self.arity = len(inputs)
        self.evaluate = _evaluator(expression, inputs)
        self.table = self.evaluate(all_patterns(self.arity), all_ones(self.arity))

    @functools.cached_property
    def cubes(self) -> list[Cube]:
        """The function as a sum of products."""
        return _cover(self.table, self.table, self.arity)[0]

    @functools.cached_property
    def clauses(self) -> list[Callable[[Sequence[int]], Sequence[int]]]:
        """Each picks one clause from a solver's literals for the inputs and the output, followed by their negatives.

        A clause says that a cube of the function, or of its complement, implies the output's value.
        """
        complement, negative = self.table ^ all_ones(self.arity), self.arity + 1
        sides = (self.cubes, self.arity), (_cover(complement, complement, self.arity)[0], self.arity + negative)
        return [
            itemgetter(*(place + negative * value for place, value in cube), output)
            if cube
            else itemgetter(output, output)
            for cubes, output in sides
            for cube in cubes
        ]


@functools.cache
def all_ones(inputs: int) -> int:
    return (1 << (1 << inputs)) - 1


@functools.cache
def all_patterns(inputs: int) -> tuple[int, ...]:
    """A word for each input, such that every combination of values stands in one bit."""
    if not inputs:
        return ()
    half = 1 << (inputs - 1)
    return (*(word << half | word for word in all_patterns(inputs - 1)), all_ones(inputs - 1) << half)


def _evaluator(expression: Expression, inputs: Sequence[str]) -> Evaluator:
    operator = expression[0]
    if operator == "pin":
        place = inputs.index(expression[1])
        return lambda words, ones: words[place]
    if operator == "const":
        return (lambda words, ones: ones) if expression[1] else (lambda words, ones: 0)
    left = _evaluator(expression[1], inputs)
    if operator == "not":
        return lambda words, ones: left(words, ones) ^ ones
    right = _evaluator(expression[2], inputs)
    if operator == "and":
        return lambda words, ones: left(words, ones) & right(words, ones)
    if operator == "or":
        return lambda words, ones: left(words, ones) | right(words, ones)
    return lambda words, ones: left(words, ones) ^ right(words, ones)


def _cover(required: int, allowed: int, inputs: int) -> tuple[list[Cube], int]:
    """An irredundant sum of products between two truth tables, and its own table, by Minato and Morreale's method."""
    if not required:
        return [], 0
    if allowed == all_ones(inputs):
        return [()], allowed
    last, half, mask = inputs - 1, 1 << (inputs - 1), all_ones(inputs - 1)
    required_low, required_high = required & mask, required >> half
    allowed_low, allowed_high = allowed & mask, allowed >> half
    low_cubes, low = _cover(required_low & ~allowed_high, allowed_low, last)
    high_cubes, high = _cover(required_high & ~allowed_low, allowed_high, last)
    cubes, both = _cover(required_low & ~low | required_high & ~high, allowed_low & allowed_high, last)
    cubes += [(*cube, (last, 0)) for cube in low_cubes] + [(*cube, (last, 1)) for cube in high_cubes]
    return cubes, (high | both) << half | low | both
