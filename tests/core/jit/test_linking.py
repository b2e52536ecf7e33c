"""References that Python makes, and kernels that are called by their address."""

import pickle
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core import event

from vlsi_tct.core.jit import kernel
from vlsi_tct.core.jit.handles import by_reference
from vlsi_tct.core.jit.linking import FORESEEN, address_of, call_at, compile_foreseen, foresee


class Inner(NamedTuple):
    flag: bool
    scales: tuple[float, float]


class Outer(NamedTuple):
    small: np.int8
    inner: Inner
    line: np.ndarray


def sample():
    return by_reference(Outer(np.int8(3), Inner(True, (0.5, 10.0)), np.array([5, 6, 7])))


def add_up(arrays, place, weight):
    arrays.line[place] += arrays.small
    return int(weight * arrays.inner.scales[1] * arrays.inner.flag) + arrays.line[place]


callee = kernel(add_up)
caller = kernel(lambda address, arrays, place: call_at(address, (arrays, np.int32(place), 2.0)))


def test_a_kernel_reads_and_writes_what_python_does():
    ours, theirs = sample(), sample()
    assert callee(ours, 1, 2.0) == add_up(theirs, 1, 2.0) == 29
    assert ours.line.tolist() == theirs.line.tolist() == [5, 9, 7]
    assert callee(ours._replace(inner=Inner(False, (0.0, 1.0))), 1, 2.0) == 12 == ours.line[1]


def test_a_call_by_address_gives_what_a_plain_call_gives():
    arrays = sample()
    assert caller(address_of(callee, arrays, 0, 0.0), arrays, 2) == add_up(sample(), 2, 2.0)


def test_an_error_comes_back_through_a_call_by_address(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    arrays = sample()
    with pytest.raises(IndexError):
        caller(address_of(kernel(add_up), arrays, 0, 0.0), arrays, 3)


def test_what_is_foreseen_is_what_the_call_needs(monkeypatch):
    monkeypatch.setitem(globals(), "add_up", fresh := kernel(add_up))
    with event.install_recorder(FORESEEN) as recorder:
        foresee(fresh, sample(), 0, 0.0)
    ((_, happened),) = recorder.buffer
    compile_foreseen(*pickle.loads(pickle.dumps(happened.data)))
    (signature,) = fresh.signatures
    assert fresh(sample(), 1, 2.0) == 29 and fresh.signatures == [signature]
