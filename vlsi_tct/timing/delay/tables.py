"""NLDM tables in one pool of numbers, and their look-up.

From `start` on, the pool holds a table's slew axis, its load axis, and then for each row, column and layer a delay
and an output slew. All the tables of an arc are resampled onto one grid, so that one search serves them all.
Refining a grid changes no interpolated or extrapolated value.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats
from vlsi_tct.core.jit import inline, view
from vlsi_tct.formats.liberty.grids import on_one_grid
from vlsi_tct.formats.liberty.records import Table
from vlsi_tct.timing.arrays import Graph

Layer = tuple[Table, Table]  # delay and slew


def constant_table(value: float) -> Table:
    return Table(np.zeros(1), np.zeros(1), np.full((1, 1), value))


ZERO = constant_table(0.0)
NO_SLEW = 2.0**46  # an arc with this slew, or more, does not set the slew of an early net


class TablePool:
    def __init__(self) -> None:
        self._parts: list[Floats] = [np.zeros(0)]
        self._size = 0
        self._known: dict[tuple[tuple[Layer, ...], int], tuple[int, int, int, int]] = {}

    def add(self, layers: tuple[Layer, ...], drivers: int = 1) -> tuple[int, int, int, int]:
        """The start, rows, columns and layers of an arc whose load is shared by `drivers` equal gates."""
        if (layers, drivers) not in self._known:
            tables = [table for layer in layers for table in layer]
            x, y, values = on_one_grid(tables)
            self._known[layers, drivers] = (self._size, len(x), len(y), len(layers))
            self._parts += [x, y * drivers, values.transpose(1, 2, 0).ravel()]
            self._size += len(x) + len(y) + values.size
        return self._known[layers, drivers]

    def numbers(self) -> Floats:
        return np.concatenate(self._parts).astype(np.float32)


@inline
def _locate(pool: Floats, start: int, count: int, value: float) -> tuple[int, float, float]:
    """The axis segment for `value`, how far along it lies, and one over the segment's width."""
    segment = 0
    for point in range(start + 1, start + count - 1):
        segment += value >= pool[np.uint64(point)]  # counting beats a branch that cannot be predicted
    low = pool[np.uint64(start + segment)]
    scale = 1.0 / (pool[np.uint64(start + segment + 1)] - low)
    return segment, (value - low) * scale, scale


@inline
def _blend(pool: Floats, corner: int, row: int, column: int, u: float, v: float) -> tuple[float, float, float]:
    """The bilinear value at (u, v) in a grid square, and its slopes along u and v."""
    # Unsigned indices spare the test for a negative one.
    low, high = np.float64(pool[np.uint64(corner)]), np.float64(pool[np.uint64(corner + row)])
    low_slope = pool[np.uint64(corner + column)] - low
    high_slope = pool[np.uint64(corner + row + column)] - high
    low, high = low + v * low_slope, high + v * high_slope
    return low + u * (high - low), high - low, low_slope + u * (high_slope - low_slope)


class Slice(NamedTuple):
    """One layer of a table at one input slew, to be read at several loads."""

    pool: Floats
    axis: int  # where the load axis starts
    columns: int
    first: int  # where the layer's delay stands for the first load and the lesser slew
    row: int  # the steps to the next slew and to the next load
    column: int
    share: float  # how far the slew lies towards the greater one


@view
def slice_at(graph: Graph, index: int, layer: int, slew: float) -> Slice:
    table = graph.tables[index]
    i, share, _ = _locate(graph.pool, table.start, table.rows, slew)
    axis, columns, column = table.start + table.rows, table.columns + 0, 2 * table.layers
    first = axis + columns + i * column * columns + 2 * layer
    return Slice(graph.pool, axis, columns, first, column * columns, column, share)


@inline
def read_slice(table: Slice, load: float) -> tuple[float, float]:
    """The delay, before the derate, and the output slew."""
    pool, axis, columns, first, row, column, u = table
    j, v, _ = _locate(pool, axis, columns, load)
    corner = first + j * column
    return _blend(pool, corner, row, column, u, v)[0], max(_blend(pool, corner + 1, row, column, u, v)[0], 0.0)


@inline
def look_up(graph: Graph, index: int, slew: float, load: float) -> tuple[float, ...]:
    """The derated delay, the output slew, and the slopes of each by slew and by load, into a lumped load.

    The greatest layer counts, or the least if the derate is negative. Of `graph`, this needs `tables` and `pool`.
    """
    table, pool = graph.tables[np.uint64(index)], graph.pool
    sign = -1.0 if table.derate < 0 else 1.0
    i, u, per_slew = _locate(pool, table.start, table.rows, slew)
    j, v, per_load = _locate(pool, table.start + table.rows, table.columns, load)
    column = 2 * table.layers
    row = column * table.columns
    corner = table.start + table.rows + table.columns + i * row + j * column
    delay, out = _blend(pool, corner, row, column, u, v), _blend(pool, corner + 1, row, column, u, v)
    for layer in range(corner + 2, corner + column, 2):
        other = _blend(pool, layer, row, column, u, v)
        if sign * other[0] > sign * delay[0]:
            delay = other
        other = _blend(pool, layer + 1, row, column, u, v)
        if sign * other[0] > sign * out[0]:
            out = other
    return (
        delay[0] * table.derate,
        max(out[0], 0.0),
        delay[1] * per_slew * table.derate,
        delay[2] * per_load * table.derate,
        out[1] * per_slew,
        out[2] * per_load,
    )
