"""The deterministic d/2 rounding: match layers to slots, then choose keep levels within each group of slots."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints, offsets
from vlsi_tct.core.jit import allocating_kernel
from vlsi_tct.tct.options import running_sum

MARGIN = 1e-9  # keep levels add up to less than 1 - MARGIN, so a cover may be short by that much
_MAX_PAIRS = 4_000_000  # of keep levels tried for the triple
_MAX_MATCHED = 1000  # layers; beyond it the cubic matching is too slow


class Point(NamedTuple):
    """A fractional cover of a d-partite hypergraph: the layer (0 to depth - 1), cost and value of each vertex."""

    layer: Ints
    cost: Floats
    x: Floats
    depth: int


class Menu(NamedTuple):
    """A layer's keep levels, rising from 0, and what it pays at each: the cost of its vertices above the level."""

    level: Floats
    cost: Floats

    def below(self, limit: Floats) -> Ints:
        """The index of the highest level below each `limit`, or else of level 0."""
        return np.maximum(self.level.searchsorted(limit) - 1, 0)


def menus(point: Point) -> list[Menu]:
    used, zeros = point.x > 0, np.zeros(point.depth)
    layer = np.concatenate((np.arange(point.depth), point.layer[used]))
    x, cost = np.concatenate((zeros, point.x[used])), np.concatenate((zeros, point.cost[used]))
    order = np.lexsort((x, layer))
    layer, x, cost = layer[order], x[order], cost[order]
    # Each layer starts with a level 0 of no cost, so the shift brings nothing across from the next layer.
    above = running_sum(np.roll(cost, -1)[::-1].copy(), layer[::-1].copy())[::-1]
    last = np.append((x[1:] != x[:-1]) | (layer[1:] != layer[:-1]), True)
    start, level, above = offsets(np.bincount(layer[last])).tolist(), x[last], above[last]
    return [Menu(level[low:high], above[low:high]) for low, high in pairwise(start)]


def slot_groups(depth: int) -> Ints:
    """The group of each slot: pairs, after one triple if the depth is odd."""
    return np.maximum(np.arange(depth) - depth % 2, 0) // 2


def slot_thresholds(slot: Ints, u: Floats, depth: int) -> Floats:
    """The value of each `slot`, given the draw `u` from [0, 1) of its group. The values of all slots add up to 1."""
    turned = (u + 0.5) % 1
    share = np.where((slot - depth) % 2 == 0, u, 1 - u)
    if depth % 2:
        share = np.select([slot == 0, slot == 1, slot == 2], [u, turned, 1.5 - u - turned], share)
    return 2 * (slot + share) / depth**2 * (1 - MARGIN)


def round_by_matching(point: Point) -> Bools:
    """The vertices to buy, at a cost of at most max(1, d/2) times that of the point."""
    depth = point.depth
    if depth < 2:
        return point.x >= 1 - MARGIN
    layer_of_slot = _assign(_slot_costs(point)) if depth <= _MAX_MATCHED else _best_rotation(point)
    menu, keep = menus(point), np.zeros(depth)
    start = offsets(np.bincount(slot_groups(depth))).tolist()
    for low, high in pairwise(start):
        layers = layer_of_slot[low:high].tolist()
        by_size = sorted(layers, key=lambda layer: len(menu[layer].level))
        if len(layers) == 3 and len(menu[by_size[0]].level) * len(menu[by_size[1]].level) > _MAX_PAIRS:
            keep[layers] = _cheapest_draw([menu[layer] for layer in layers], depth)
        else:
            budget = (high**2 - low**2) / depth**2 * (1 - MARGIN)
            keep[by_size] = _cheapest_levels([menu[layer] for layer in by_size], budget)
    return point.x > keep[point.layer]


def _reach(point: Point) -> tuple[Ints, Floats]:
    """For each vertex, how many slots always buy it, and the chance that the next slot does."""
    reach = np.minimum(point.x * point.depth**2 / 2, point.depth)
    return reach.astype(np.int64), reach % 1


def _slot_costs(point: Point) -> Floats:
    """The expected cost of each layer (column) in each slot (row)."""
    depth, (sure, chance) = point.depth, _reach(point)
    cell, size = sure * depth + point.layer, (depth + 1) * depth
    whole = np.bincount(cell, point.cost, size).reshape(depth + 1, depth)
    partly = np.bincount(cell, point.cost * chance, size).reshape(depth + 1, depth)
    return np.ascontiguousarray(whole[::-1].cumsum(axis=0)[::-1][1:] + partly[:-1], dtype=np.float64)


def _best_rotation(point: Point) -> Ints:
    """The cheapest of the d cyclic assignments, in linear time. Their mean is that of all, so the guarantee holds."""
    depth, (sure, chance) = point.depth, _reach(point)
    first = depth - point.layer  # the shift that gives the vertex's layer slot 0
    change = np.bincount(first, point.cost, 2 * depth + 1) - np.bincount(first + sure, point.cost, 2 * depth + 1)
    cost = change.cumsum() + np.bincount(first + sure, point.cost * chance, 2 * depth + 1)
    return (np.arange(depth) - np.argmin(cost[:depth] + cost[depth:-1])) % depth


def _cheapest_levels(group: list[Menu], budget: float) -> list[float]:
    """The cheapest keep levels of two or three layers whose sum is below `budget`."""
    *others, middle, last = group
    best, levels = np.inf, []
    for level, cost in zip(*others[0], strict=True) if others else [(0.0, 0.0)]:
        if level >= budget:
            break
        count = middle.level.searchsorted(budget - level)
        partner = last.below(budget - level - middle.level[:count])
        total = cost + middle.cost[:count] + last.cost[partner]
        at = total.argmin()
        if total[at] < best:
            best, levels = total[at], [level, middle.level[at], last.level[partner[at]]]
    return levels[-len(group) :]


def _cheapest_draw(triple: list[Menu], depth: int) -> list[float]:
    """The keep levels of the triple's cheapest draw. That is no dearer than the mean, and takes no search of pairs."""
    first, second, third = (menu.level * depth**2 / 2 / (1 - MARGIN) - slot for slot, menu in enumerate(triple))
    meets = np.concatenate(([0, 0.5, 1], first, second - 0.5, second + 0.5, (1 - third) / 2, 1 - third / 2))
    meets = np.unique(meets.clip(0, 1))  # between these draws no threshold meets a level
    draws = (meets[:-1] + meets[1:]) / 2
    kept = [menu.below(slot_thresholds(np.array(slot), draws, depth)) for slot, menu in enumerate(triple)]
    best = np.argmin(sum(menu.cost[at] for menu, at in zip(triple, kept, strict=True)))
    return [menu.level[at[best]] for menu, at in zip(triple, kept, strict=True)]


@allocating_kernel
def _assign(cost: Floats) -> Ints:
    """The column of each row in a cheapest perfect matching, by shortest augmenting paths.

    SciPy's does the same, but importing it takes longer than all of a sizing run's roundings.
    """
    size = len(cost)
    row_of, column_of = np.full(size, -1), np.full(size, -1)
    toll, distance, via = np.zeros(size), np.zeros(size), np.full(size, -1)
    for source in range(size):
        settled = np.zeros(size, np.bool_)
        row, reached, nearest = source, 0.0, 0
        while row >= 0:
            nearest = -1
            for column in range(size):
                if not settled[column]:
                    length = reached + cost[row, column] + toll[column]
                    if row == source or length < distance[column]:
                        distance[column], via[column] = length, row
                    if nearest < 0 or distance[column] < distance[nearest]:
                        nearest = column
            settled[nearest], row = True, row_of[nearest]
            if row >= 0:
                reached = distance[nearest] - cost[row, nearest] - toll[nearest]
        for column in range(size):
            if settled[column]:
                toll[column] += distance[nearest] - distance[column]
        while nearest >= 0:
            row = via[nearest]
            row_of[nearest] = row
            nearest, column_of[row] = column_of[row], nearest
    return column_of
