"""Reading a table between and beyond the points of its grid."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.formats.liberty.records import Table


class Place(NamedTuple):
    """Where points lie on an axis."""

    low: Ints  # the segment that each is in, or beyond
    share: Floats  # how far along it
    width: Floats  # of the segment


def locate(axis: Floats, points: Floats) -> Place:
    if len(axis) == 1:
        return Place(np.zeros(len(points), np.int64), np.zeros(len(points)), np.ones(len(points)))
    low = np.searchsorted(axis[1:-1], points, side="right")
    width = axis[low + 1] - axis[low]
    return Place(low, (points - axis[low]) / width, width)


def axis_weights(axis: Floats, points: Floats) -> Floats:
    """The matrix that interpolates, or extrapolates, from values on `axis` to values at `points`."""
    if len(axis) == 1:
        return np.ones((len(points), 1))
    low, share, _ = locate(axis, points)
    weights = np.zeros((len(points), len(axis)))
    weights[np.arange(len(points)), low] = 1 - share
    weights[np.arange(len(points)), low + 1] = share
    return weights


def resample(table: Table, x: Floats, y: Floats, *, extrapolate: bool = True) -> Floats:
    """The table's values on the grid `x` by `y`. Without `extrapolate`, those at its rim hold beyond it."""
    if table.x.tobytes() == x.tobytes() and table.y.tobytes() == y.tobytes():
        return table.values
    if not extrapolate:
        x, y = np.clip(x, table.x[0], table.x[-1]), np.clip(y, table.y[0], table.y[-1])
    return axis_weights(table.x, x) @ table.values @ axis_weights(table.y, y).T


def on_one_grid(tables: Sequence[Table]) -> tuple[Floats, Floats, Floats]:
    """The common axes, and the values by table, row and column."""
    x, y = tables[0].x, tables[0].y
    if len(x) > 1 and len(y) > 1 and all(table.x is x and table.y is y for table in tables):  # as nearly always
        return x, y, np.array([table.values for table in tables])
    common = common_axis([table.x for table in tables]), common_axis([table.y for table in tables])
    return *common, np.array([resample(table, *common) for table in tables])


def common_axis(axes: Sequence[Floats]) -> Floats:
    """An axis of two points or more that has those of all `axes`. Resampling onto it loses nothing."""
    distinct = list({axis.tobytes(): axis for axis in axes if len(axis) > 1}.values())
    if len(distinct) < 2:
        return distinct[0] if distinct else np.array([0.0, 1.0])
    return np.unique(np.concatenate(distinct).astype(np.float32)).astype(np.float64)


def read_at(stack: Floats, x: Place, y: Place, *, slopes: bool = False) -> tuple[Floats, ...]:
    """The value at each pair of places, for the `values` of several tables on one grid: [table, place].

    With `slopes`, those along x and along y follow.
    """
    _, rows, columns = stack.shape
    values, corner = stack.reshape(len(stack), -1), x.low * columns + y.low

    def along_y(start: Ints) -> tuple[Floats, Floats]:
        low = values.take(start, axis=1)
        if columns == 1:
            return low, np.zeros_like(low)
        rise = np.diff(values).take(start, axis=1)
        return low + y.share * rise, rise

    low, low_rise = along_y(corner)
    high, high_rise = along_y(corner + columns) if rows > 1 else (low, low_rise)
    value = low + x.share * (high - low)
    if not slopes:
        return (value,)
    return value, (high - low) / x.width, (low_rise + x.share * (high_rise - low_rise)) / y.width
