"""The timer's tables, enclosed from below and above by bilinear ones on one grid of slews."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.bound.arrays import SLEWS, Tables
from vlsi_tct.core.arrays import Floats, Ints, offsets, spans

_ROUNDING = 1e-6  # of a value, and of its table's largest: more than the timer's single precision can lose
_MOST_FROM_AXIS = 12  # of the grid's points
_DISTINCT = 1.01  # the least ratio of the grid's top to the point below it


class Table(NamedTuple):
    """As the timer reads it: the worst layer counts, and a slew is at least zero."""

    slews: Floats
    loads: Floats
    values: Floats  # by slew, load and layer: a delay with its derate, and a slew


def slew_grid(tables: Sequence[Table], uses: Ints, slews: Floats, top: float) -> Floats:
    """From 0 to `top`: the axis that has most `uses`, and more points where `slews` are dense."""
    votes: Counter[bytes] = Counter()
    for table, count in zip(tables, uses.tolist(), strict=True):
        votes[table.slews.tobytes()] += count * (len(table.slews) - 2)
    axis = np.frombuffer(max(votes, key=votes.__getitem__, default=b""))
    axis = axis[(axis > 0) & (axis * _DISTINCT < top)]
    grid = np.concatenate([[0.0], axis[:: len(axis) // (_MOST_FROM_AXIS + 1) + 1], [top]])
    while len(grid) < SLEWS:
        low, high = np.maximum(grid[:-1], grid[1] / 4), grid[1:]
        widest = int(np.argmax((np.histogram(slews[slews > 0], grid)[0] + 0.1) * np.log(high / low)))
        grid = np.insert(grid, widest + 1, np.sqrt(low[widest] * high[widest]))
    return grid


def enclose(tables: Sequence[Table], groups: Sequence[Ints], grid: Floats, loads: tuple[float, float]) -> Tables:
    """Bounds on each of `tables` over the range of `loads`, and then on all the tables of each group at once."""
    first = offsets([len(table.loads) for table in tables])
    axes, bounds = np.empty(first[-1]), np.empty((3, first[-1], SLEWS))
    alike = defaultdict(list)
    for number, table in enumerate(tables):
        alike[table.slews.tobytes(), table.values.shape].append(number)
    for numbers in map(np.array, alike.values()):
        columns = spans(first[numbers], np.diff(first)[numbers])
        axis, values = _widened([tables[number] for number in numbers], loads)
        axes[columns] = axis.ravel()
        bounds[:, columns] = _on_grid(tables[numbers[0]].slews, values, grid).reshape(3, -1, SLEWS)
    common = [_envelope([slice(first[n], first[n + 1]) for n in group], axes, bounds) for group in groups]
    first = offsets([*np.diff(first), *(len(axis) for axis, _ in common)])
    axes = np.concatenate([axes, *(axis for axis, _ in common)])
    return Tables(grid, first, axes, *np.concatenate([bounds, *(values for _, values in common)], axis=1))


def _interpolate(axis: Floats, values: Floats, points: Floats) -> Floats:
    """Along the first dimension of `values`. The end intervals go on beyond the axis."""
    low = np.clip(np.searchsorted(axis, points, side="right") - 1, 0, len(axis) - 2)
    share = (points - axis[low]) / (axis[low + 1] - axis[low])
    return values[low] + share.reshape(-1, *[1] * (values.ndim - 1)) * (values[low + 1] - values[low])


def _widened(tables: Sequence[Table], loads: tuple[float, float]) -> tuple[Floats, Floats]:
    """Load axes, and values by slew, table and load, with the end columns moved out to span `loads`."""
    axis, values = np.array([table.loads for table in tables]), np.stack([table.values for table in tables], axis=1)
    for end, inner, reach in ((0, 1, np.minimum(axis[:, 0], loads[0])), (-1, -2, np.maximum(axis[:, -1], loads[1]))):
        share = (reach - axis[:, end]) / (axis[:, end] - axis[:, inner])
        values[:, :, end] += share[:, None, None] * (values[:, :, end] - values[:, :, inner])
        axis[:, end] = reach
    return axis, values


def _on_grid(axis: Floats, values: Floats, grid: Floats) -> Floats:
    """The least delay, least slew and greatest slew, each by table, load and slew."""
    sampled = _interpolate(axis, values, grid)
    inner = np.flatnonzero((axis > 0) & (axis < grid[-1]))
    errors = _interpolate(grid, sampled, axis[inner]) - values[inner]  # at the points that the grid lacks
    intervals = np.searchsorted(grid, axis[inner], side="right") - 1
    too_high, too_low = np.zeros((2, SLEWS - 1, *values.shape[1:]))
    for interval, error in zip(intervals, errors, strict=True):
        too_high[interval] = np.maximum(too_high[interval], error)
        too_low[interval] = np.maximum(too_low[interval], -error)
    least = _under_one_layer(sampled[:-1] - too_high, sampled[1:] - too_high)
    most = np.zeros(least.shape[:-1])
    most[:-1] = np.maximum(most[:-1], (sampled[:-1] + too_low)[..., 1].max(axis=-1))
    most[1:] = np.maximum(most[1:], (sampled[1:] + too_low)[..., 1].max(axis=-1))
    largest = np.abs(values).max(axis=(0, 3))
    least -= _ROUNDING * (np.abs(least) + largest)
    most += _ROUNDING * (most + largest[..., 1])
    return np.array([least[..., 0], least[..., 1], most]).transpose(0, 2, 3, 1)


def _under_one_layer(low: Floats, high: Floats) -> Floats:
    """Values at the vertices that stay under one layer in each cell, as the worst of several is not bilinear.

    `low` and `high` hold each layer at the two ends of each interval of slews.
    """
    corners = np.array([low[:, :, :-1], low[:, :, 1:], high[:, :, :-1], high[:, :, 1:]])
    weights = np.ones((*corners.shape[:2], 1, corners.shape[3], 1, 1))
    weights[2:, -1] = weights[1::2, :, :, -1] = 0.0  # the top slew and load can be far from any that occur
    layer = (corners * weights).sum(axis=0).argmax(axis=-2)
    chosen = np.take_along_axis(corners, layer[None, ..., None, :], axis=-2)[..., 0, :]
    least = np.full((SLEWS, *low.shape[1:3], 2), np.inf)
    lower, upper = slice(None, -1), slice(1, None)
    for values, (slews, loads) in zip(chosen, [(s, c) for s in (lower, upper) for c in (lower, upper)], strict=True):
        least[slews, :, loads] = np.minimum(least[slews, :, loads], values)
    return least


def _envelope(columns: Sequence[slice], axes: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    axis = np.unique(np.concatenate([axes[part] for part in columns]))
    each = np.array([_interpolate(axes[part], bounds[:, part].swapaxes(0, 1), axis) for part in columns])
    return axis, np.array([each[:, :, 0].min(axis=0), each[:, :, 1].min(axis=0), each[:, :, 2].max(axis=0)])
