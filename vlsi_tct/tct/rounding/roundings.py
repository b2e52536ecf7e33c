"""Roundings of a fractional vertex cover of a d-partite hypergraph. None needs to see the hyperedges.

Each leaves unbought, in every layer, only values up to some level, and those levels add up to less than 1. A hyperedge
has at most one vertex a layer and values that add up to 1, so one of its vertices is bought.
"""

from __future__ import annotations

import math

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints, offsets
from vlsi_tct.core.jit import allocating_kernel
from vlsi_tct.tct.rounding.matching import MARGIN, Menu, Point, menus, round_by_matching, slot_groups, slot_thresholds
from vlsi_tct.tct.sums import dot

RESOLUTION = 1000  # Lovász's C, unless the caller gives another
_LEVEL_GRID = 4096
_KNAPSACK_WORK = 1e9  # states times levels
_KNAPSACK_CELLS = 2e7  # states times layers


def round_point(point: Point, rounding: str, seed: int, resolution: int = RESOLUTION) -> Bools:
    """The vertices that the rounding of this name buys."""
    if rounding == "threshold" or point.depth < 2:
        return point.x >= (1 - MARGIN) / max(point.depth, 1)
    if dot(point.cost, point.x) == 0:
        return point.x > 0
    if rounding == "lovasz":
        return _lovasz(point, resolution)
    if rounding in ("randomised", "slack"):
        return _at_random(point, np.random.default_rng(seed), rounding == "slack")
    return _knapsack(point) if rounding == "knapsack" else round_by_matching(point)


def _at_random(point: Point, random: np.random.Generator, use_slack: bool) -> Bools:
    depth, slot = point.depth, random.permutation(point.depth)
    group = slot_groups(depth)[slot]
    threshold = slot_thresholds(slot, random.random(depth // 2)[group], depth)
    if use_slack:
        kept = np.zeros(depth)
        np.maximum.at(kept, point.layer, np.where(point.x < threshold[point.layer], point.x, 0.0))
        slack, lucky = np.minimum(1 / depth, threshold - kept), random.integers(depth)
        threshold[lucky] += slack[group != group[lucky]].sum()
    return (point.x >= threshold[point.layer]) & (point.x > 0)


def lovasz_rows(depth: int, top: int) -> Ints:
    """`depth` >= 2 permutations of 0..top, no column of which adds up to more than ceil(depth * top / 2)."""
    rising = np.arange(top + 1)
    rows = np.tile([rising, top - rising], (depth // 2, 1))
    if depth % 2:
        turned = (rising + (top + 1) // 2) % (top + 1)
        third = top - np.argsort(np.argsort(rising + turned, kind="stable"))
        rows = np.vstack((rising, turned, third, rows[2:]))
    return rows


def _lovasz(point: Point, resolution: int) -> Bools:
    # A value that roundoff has put just above a multiple of 1/C counts as that multiple.
    keep = lovasz_rows(point.depth, 2 * (resolution - 1) // point.depth) / resolution * (1 + MARGIN)
    cost = sum(menu.cost[menu.below(row)] for menu, row in zip(menus(point), keep, strict=True))
    return point.x > keep[point.layer, np.argmin(cost)]


def _knapsack(point: Point) -> Bools:
    """The better of the matching and of nearly the cheapest keep levels of all."""
    matched = round_by_matching(point)
    ceiling = point.cost[matched].sum()
    if ceiling == 0:
        return matched
    menu, keep = menus(point), np.zeros(point.depth)
    layers = [layer for layer in range(point.depth) if len(menu[layer].level) > 1]
    menu = [menu[layer] for layer in layers]
    grain = max(dot(point.cost, point.x) / (128 * len(point.x)), math.ulp(0))
    if _affordable(menu, ceiling / grain):
        keep[layers] = _levels_by_cost(menu, grain, int(ceiling / grain) + 1)
    elif len(menu) * _LEVEL_GRID <= _KNAPSACK_CELLS and _affordable(menu := list(map(_on_grid, menu)), _LEVEL_GRID):
        keep[layers] = _levels_by_sum(menu)
    bought = point.x > keep[point.layer]
    return bought if point.cost[bought].sum() < ceiling else matched


def _affordable(menu: list[Menu], states: float) -> bool:
    return states * sum(len(each.level) for each in menu) <= _KNAPSACK_WORK and states * len(menu) <= _KNAPSACK_CELLS


def _on_grid(menu: Menu) -> Menu:
    """The menu with its levels rounded up to the grid."""
    level = np.ceil(menu.level * _LEVEL_GRID) / _LEVEL_GRID
    last = np.append(level[1:] > level[:-1], True)
    return Menu(level[last], menu.cost[last])


def _levels_by_cost(menu: list[Menu], grain: float, top: int) -> Floats:
    """The keep levels whose costs, each rounded down to a multiple of `grain`, add up to the least."""
    level, cost, start = _flat(menu)
    size = (np.minimum(cost, (top + 2) * grain) / grain).astype(np.int64)
    least, taken = _pack(start, size, level, top)
    fitting = np.flatnonzero(least < 1 - MARGIN)
    return level[_unpack(taken, size, fitting[0])] if len(fitting) else np.zeros(len(menu))


def _levels_by_sum(menu: list[Menu]) -> Floats:
    """The cheapest keep levels, all of them on the grid."""
    level, cost, start = _flat(menu)
    size = (level * _LEVEL_GRID).astype(np.int64)
    least, taken = _pack(start, size, cost, _LEVEL_GRID - 1)
    return level[_unpack(taken, size, int(least.argmin()))]


def _flat(menu: list[Menu]) -> tuple[Floats, Floats, Ints]:
    levels, costs = zip(*menu, strict=True)
    return np.concatenate(levels), np.concatenate(costs), offsets(np.array(list(map(len, levels))))


@allocating_kernel
def _pack(start: Ints, size: Ints, value: Floats, top: int) -> tuple[Floats, Ints]:
    """Take one item of each list. Return, by total size up to `top`, the least total value and each list's item."""
    least, taken = np.full(top + 1, np.inf), np.zeros((len(start) - 1, top + 1), np.int64)
    least[0] = 0.0
    for group in range(len(start) - 1):
        earlier, least = least, np.full(top + 1, np.inf)
        for item in range(start[group], start[group + 1]):
            for total in range(size[item], top + 1):
                if earlier[total - size[item]] + value[item] < least[total]:
                    least[total], taken[group, total] = earlier[total - size[item]] + value[item], item
    return least, taken


def _unpack(taken: Ints, size: Ints, total: int) -> list[int]:
    items = []
    for row in taken[::-1]:
        items.append(row[total])
        total -= size[items[-1]]
    return items[::-1]
