"""What a truth table allows: the functions that a cell computes with its inputs in any order and phase."""

from __future__ import annotations

import functools
import itertools
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints, Records, new_records
from vlsi_tct.opt.restructure.state.library import MatchRow

Order = tuple[int, ...]  # the variable at each pin


class _Shuffles(NamedTuple):
    orders: Ints
    rows: Ints  # by order: the cell's row for each of the 64 rows of a truth table


@functools.cache
def _shuffles(inputs: int) -> _Shuffles:
    orders = np.array(list(itertools.permutations(range(inputs))))
    by_variable = (np.arange(64) >> np.arange(inputs)[:, None] & 1).astype(np.uint8)
    return _Shuffles(orders, np.bitwise_or.reduce([by_variable[orders[:, pin]] << pin for pin in range(inputs)]))


def _values(truth: int) -> Bools:
    return np.unpackbits(np.array([truth], "<u8").view(np.uint8), bitorder="little").view(bool)


def _words(values: Bools) -> Ints:
    return np.packbits(np.ascontiguousarray(values), axis=-1, bitorder="little").view("<u8")[..., 0]


@functools.cache
def depends_on_all(truth: int, inputs: int) -> bool:
    values = _values(truth)
    return all(np.any(values != values[np.arange(64) ^ 1 << place]) for place in range(inputs))


@functools.cache
def symmetries(truth: int, inputs: int) -> tuple[list[tuple[int, int]], list[Order]]:
    """The pairs of inputs that can be exchanged, and the exchanges of several pairs that work only together."""
    shuffles = _shuffles(inputs)
    keeping = [tuple(order) for order in shuffles.orders[_words(_values(truth)[shuffles.rows]) == truth].tolist()]
    exchanges = {
        order: [(pin, other) for pin, other in enumerate(order) if pin < other]
        for order in keeping
        if all(order[other] == pin for pin, other in enumerate(order))
    }
    pairs = [moved[0] for moved in exchanges.values() if len(moved) == 1]
    groups = [order for order, moved in exchanges.items() if len(moved) > 1 and not set(moved) & set(pairs)]
    in_order = [order for order in groups if all(order[one] < order[other] for one, other in pairs)]
    return pairs, in_order


def matches(truth: int, inputs: int, family: int) -> Records[MatchRow]:
    """One row for each function, and each choice of the variables that are needed inverted."""
    shuffles, phases = _shuffles(inputs), np.arange(1 << inputs, dtype=np.uint8)
    is_in_order = np.ones(len(shuffles.orders), bool)
    for one, other in symmetries(truth, inputs)[0]:
        is_in_order &= shuffles.orders[:, one] < shuffles.orders[:, other]
    orders, rows = shuffles.orders[is_in_order], shuffles.rows[is_in_order]
    by_phase = _values(truth)[np.arange(64) ^ phases[:, None]]
    truths = _words(by_phase.take(rows, axis=1)).T.ravel()
    inverted = phases[:, None] >> np.arange(inputs) & 1  # by phase and pin
    needed = ((1 << orders) @ inverted.T).ravel()  # a bit for each inverted variable
    order = np.lexsort((needed, truths))
    is_new = np.append(True, (np.diff(truths[order]) != 0) | (np.diff(needed[order]) != 0))
    found = new_records(MatchRow, int(is_new.sum()))
    found["truth"], found["family"] = truths[order[is_new]], family
    of_order, of_phase = np.divmod(order[is_new], len(phases))
    found["literals"][:, :inputs] = 2 * orders[of_order] + inverted[of_phase]
    return found
