"""Functions that kernels call."""

import numba
import numpy as np
import pytest

from vlsi_tct.core.jit import inline, kernel


@inline
def squares(numbers, offset):
    total = 0
    for number in numbers:
        total += (number + offset) * (number + offset)
    return total


@kernel
def halve(value):
    return value / 2


@numba.njit  # not cached, so that its callees are compiled
def mixed(narrow, wide):
    by_narrow = squares(range(narrow[0], narrow[1]), narrow[1])
    return by_narrow + squares(range(wide[0], wide[1]), wide[1]) + squares(range(2), 3) + halve(narrow[0])


def test_one_copy_serves_every_width_of_integer_and_changes_no_value():
    bounds = [70_001, 70_004]  # their squares need more than 32 bits
    value = mixed(np.array(bounds, np.int32), np.array(bounds, np.int64))
    assert value == 2 * squares.py_func(range(*bounds), bounds[1]) + 9 + 16 + bounds[0] / 2
    assert len(squares._dispatcher.overloads) == 1


def test_python_may_pass_either_width():
    assert [halve(np.int32(3)), halve(5), halve(np.int32(7))] == [1.5, 2.5, 3.5] and len(halve.overloads) == 1


def test_python_cannot_call_a_piece():
    with pytest.raises(TypeError, match="only a kernel"):
        squares(range(2), 1)
