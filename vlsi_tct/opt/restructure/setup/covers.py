"""When a cell's output is known, in a simulation with 0, 1 and X.

Simulation models differ in that. A multiplexer with an unknown select and equal data passes the data on if its model
is a table of all prime implicants, as in sky130 and IHP SG13G2. Nangate45's is built of gates that follow the Liberty
function, and then gives X for two ones. So each output has both *readings*.

A *cube* has bit `2 * place` set if that input is 1, and the bit after it if the input is 0. A *cover* lists the least
cubes under which an output has one value.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints, Records, new_records, offsets
from vlsi_tct.formats.liberty.records import Cell, Expression
from vlsi_tct.opt.restructure.setup.library import Library, Output
from vlsi_tct.opt.restructure.state.constants import NONE
from vlsi_tct.opt.restructure.state.library import CoverRow

Cover = tuple[int, ...]


class Covers(NamedTuple):
    prime_ones: Cover
    prime_zeros: Cover
    written_ones: Cover  # by the function as it is written, operator by operator
    written_zeros: Cover

    def inverted(self) -> Covers:
        return Covers(self.prime_zeros, self.prime_ones, self.written_zeros, self.written_ones)


@functools.lru_cache(maxsize=4096)
def covers_of(function: Expression, inputs: tuple[str, ...]) -> Covers:
    cubes, holds_at = _cubes(len(inputs))
    ones, zeros = _known(function, inputs, cubes)
    is_row = holds_at.sum(axis=1) == 1
    is_true = holds_at[ones & is_row].any(axis=0)
    implies_one, implies_zero = ~holds_at[:, ~is_true].any(axis=1), ~holds_at[:, is_true].any(axis=1)
    return Covers(*(_least(cubes[known]) for known in (implies_one, implies_zero, ones, zeros)))


def lay_out_covers(cells: Sequence[Cell], library: Library) -> tuple[Records[CoverRow], Ints]:
    """A row for the model of each gate, and all their cubes.

    A family loses its complement if that, with an inverter, would be unknown at other vectors.
    """
    covers = [_output_covers(cells[output.cell], output) for output in library.outputs]
    for family in library.families:
        other = family["complement"]
        if other != NONE and covers[family["first"]].inverted() != covers[library.families["first"][other]]:
            family["complement"] = NONE
    rows, flat = new_records(CoverRow, len(covers)), list(itertools.chain(*covers))
    starts = offsets([len(cover) for cover in flat])
    rows["first"], rows["end"] = starts[:-1].reshape(-1, 4), starts[1:].reshape(-1, 4)
    rows["readings_differ"] = [each[:2] != each[2:] for each in covers]
    return rows, np.array(list(itertools.chain(*flat)), np.int32)


def _output_covers(cell: Cell, output: Output) -> Covers:
    function = cell.pins[output.pin].function
    assert function is not None
    return covers_of(function, tuple(cell.pins[pin].name for pin in output.inputs))


@functools.cache
def _cubes(inputs: int) -> tuple[Ints, Bools]:
    """All cubes, and the rows of a truth table at which each holds."""
    digits = np.array(list(itertools.product(range(3), repeat=inputs)))  # for X, 1 and 0
    cubes = (digits << 2 * np.arange(inputs)).sum(axis=1)
    rows = cubes[digits.all(axis=1)]
    return cubes, (cubes[:, None] & ~rows) == 0


def _known(function: Expression, inputs: tuple[str, ...], cubes: Ints) -> tuple[Bools, Bools]:
    """Under which cubes the expression is 1, and under which it is 0."""
    operator = function[0]
    if operator == "pin":
        digits = cubes >> 2 * inputs.index(function[1]) & 3
        return digits == 1, digits == 2
    if operator == "const":
        return np.full(len(cubes), function[1] == 1), np.full(len(cubes), function[1] == 0)
    ones, zeros = _known(function[1], inputs, cubes)
    if operator == "not":
        return zeros, ones
    other_ones, other_zeros = _known(function[2], inputs, cubes)
    if operator == "and":
        return ones & other_ones, zeros | other_zeros
    if operator == "or":
        return ones | other_ones, zeros & other_zeros
    return (ones & other_zeros) | (zeros & other_ones), (ones & other_ones) | (zeros & other_zeros)


def _least(cubes: Ints) -> Cover:
    """Those that have no literal to spare."""
    known = set(cubes.tolist())
    literals = [1 << place for place in range(max(known, default=0).bit_length())]
    return tuple(sorted(cube for cube in known if not any(cube & bit and cube ^ bit in known for bit in literals)))
