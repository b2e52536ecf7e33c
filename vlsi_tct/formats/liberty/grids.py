"""Reading a table between and beyond the points of its grid."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vlsi_tct.arrays import Floats
from vlsi_tct.formats.liberty.records import Table


def axis_weights(axis: Floats, points: Floats) -> Floats:
    """The matrix that interpolates, or extrapolates, from values on `axis` to values at `points`."""
    if len(axis) == 1:
        return np.ones((len(points), 1))
    low = np.clip(np.searchsorted(axis, points, side="right") - 1, 0, len(axis) - 2)
    share = (points - axis[low]) / (axis[low + 1] - axis[low])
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


def common_axis(axes: Sequence[Floats]) -> Floats:
    """An axis of two points or more that has those of all `axes`. Resampling onto it loses nothing."""
    distinct = list({axis.tobytes(): axis for axis in axes if len(axis) > 1}.values())
    if len(distinct) < 2:
        return distinct[0] if distinct else np.array([0.0, 1.0])
    return np.unique(np.concatenate(distinct).astype(np.float32)).astype(np.float64)
