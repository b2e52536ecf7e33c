"""The enclosing tables against SciPy's interpolation of the tables that they come from."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from vlsi_tct.bound.arrays import SLEWS
from vlsi_tct.bound.tables import Table, enclose, slew_grid

TOP, LOADS = 2.0, (0.0, 0.3)


def random_table(rng, layers):
    rows, columns = rng.integers(2, 21), rng.integers(2, 8)
    axes = np.sort(rng.uniform(0.001, 1, rows)), np.sort(rng.uniform(0.001, 0.2, columns))
    return Table(*axes, rng.normal(0.2, 0.2, (rows, columns, layers, 2)))


def as_timed(table, points):
    values = RegularGridInterpolator(table[:2], table.values, bounds_error=False, fill_value=None)(points).max(axis=1)
    return values[:, 0], np.maximum(values[:, 1], 0)


def enclosure(tables, number, points):
    columns = slice(tables.first_column[number], tables.first_column[number + 1])
    parts = (tables.least_delays, tables.least_slews, tables.most_slews)
    return [RegularGridInterpolator((tables.grid, tables.loads[columns]), part[columns].T)(points) for part in parts]


def enclosed(tables, groups):
    grid = slew_grid(tables, np.ones(len(tables), int), np.array([0.05, 0.06, 0.3]), TOP)
    assert len(grid) == SLEWS and grid[0] == 0 and grid[-1] == TOP and (np.diff(grid) > 0).all()
    return enclose(tables, groups, grid, LOADS)


@pytest.mark.parametrize("seed", range(10))
def test_the_bounds_hold_between_and_beyond_the_axes(seed):
    rng = np.random.default_rng(seed)
    tables = [random_table(rng, layers) for layers in (1, 1, 2, 3)]
    found, points = enclosed(tables, [np.array([0, 2, 3])]), rng.random((2000, 2)) ** 2 * (TOP, LOADS[1])
    for number, member in [(0, 0), (1, 1), (2, 2), (3, 3), (4, 0), (4, 2), (4, 3)]:
        delay, slew = as_timed(tables[member], points)
        least_delay, least_slew, most_slew = enclosure(found, number, points)
        assert (least_delay <= delay).all() and (least_slew <= slew).all() and (slew <= most_slew).all()


def test_one_layer_on_the_commonest_axis_loses_only_rounding():
    rng = np.random.default_rng(0)
    table = Table(np.array([0.01, 0.1, 0.5]), np.array([0.01, 0.1, 0.2]), rng.uniform(0, 1, (3, 3, 1, 2)))
    points = rng.random((200, 2)) * (TOP, LOADS[1])
    assert enclosure(enclosed([table], []), 0, points)[0] == pytest.approx(as_timed(table, points)[0], abs=1e-4)
