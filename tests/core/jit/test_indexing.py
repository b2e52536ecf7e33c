"""Our own code for an array's items reaches the ones that NumPy does."""

from typing import NamedTuple

import numba
import numpy as np
import pytest

from vlsi_tct.core.jit import kernel
from vlsi_tct.core.jit.handles import by_reference


def shuffle(cube, line, places):
    for place in places:
        line[place] = cube[place, -1, 2] + cube[1, place, np.uint8(3)]
        cube[-2, np.int8(place), place] += line[-1] + cube[place][1, 0]


compiled = kernel(shuffle)


@pytest.mark.parametrize(("kind", "step"), [(np.int16, 1), (np.float32, 1), (np.int64, 2)])
def test_negative_unsigned_and_strided_indices(kind, step):
    results = []
    for function in (shuffle, compiled):
        cube, line = np.arange(3 * 4 * 10).astype(kind).reshape(3, 4, 10), np.ones(8, kind)
        function(cube[:, :, ::step], line[::step], np.array([0, -1, 2, -3], np.int32))
        results.append((cube.tolist(), line.tolist()))
    assert results[0] == results[1]


class Arrays(NamedTuple):
    flag: bool
    line: np.ndarray


@pytest.mark.parametrize("place", [-1, 3])
def test_behind_a_reference_bounds_checking_refuses_a_negative_index_too(monkeypatch, place):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    item = kernel(lambda arrays, place: arrays.line[place])
    arrays = by_reference(Arrays(True, np.array([5, 6, 7])))
    assert item(arrays, 2) == 7
    with pytest.raises(IndexError):
        item(arrays, place)
