"""Which cells share a threshold voltage. Libraries seldom say, so it is read off the cells.

Vt flavours of a gate are *twins*: interchangeable, of one area, and far apart in leakage. So are a few drive
strengths, but only a flavour changes the names of many gates in the same way.
"""

from __future__ import annotations

import itertools
import math
import os
import statistics
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from vlsi_tct.core.arrays import connected_components
from vlsi_tct.formats.liberty.records import Cell

_LEAKAGE_RATIO = 1.5
_LEAST_SHARE = 0.1  # of all cells


def flavours(cells: Sequence[Cell], classes: Sequence[int]) -> dict[str, set[int]]:
    """The cells of each flavour, least leaky first, by the letters that tell its names apart. A lone one is ""."""
    groups = _twin_groups(cells, classes)
    if not groups:
        return {"": set(range(len(cells)))}
    size = statistics.mode(map(len, groups))
    groups = [group for group in groups if len(group) == size]
    members = [set(column) for column in zip(*groups, strict=True)]
    densities = [_leakage_density(cells, flavour) for flavour in members]
    left: defaultdict[str, set[int]] = defaultdict(set)
    for index in set(range(len(cells))).difference(*members):
        left[cells[index].library].add(index)
    for singles in left.values():
        own = _leakage_density(cells, singles)
        members[min(range(size), key=lambda rank: abs(densities[rank] - own))] |= singles
    labels = _differences([cells[index].name for index in groups[0]])
    return {label or "plain": flavour for label, flavour in zip(labels, members, strict=True)}


def _differences(names: list[str]) -> tuple[str, ...]:
    """What is left of each name without the start and the end that all share."""
    head = len(os.path.commonprefix(names))  # noqa: RUF071
    tail = len(os.path.commonprefix([name[head:][::-1] for name in names]))  # noqa: RUF071
    return tuple(name[head : len(name) - tail] for name in names)


def _twin_groups(cells: Sequence[Cell], classes: Sequence[int]) -> list[list[int]]:
    """Each gate's flavours, by rising leakage."""
    alike: defaultdict[tuple[int, float], list[int]] = defaultdict(list)
    for index in sorted(range(len(cells)), key=lambda index: cells[index].leakage):
        alike[classes[index], cells[index].area].append(index)
    by_change: defaultdict[tuple[str, ...], list[tuple[int, int]]] = defaultdict(list)
    for low, high in (pair for indices in alike.values() for pair in itertools.combinations(indices, 2)):
        change = _differences([cells[low].name, cells[high].name])
        is_strength = "".join(change).isdigit() and cells[low].library == cells[high].library
        if cells[high].leakage > _LEAKAGE_RATIO * cells[low].leakage and not is_strength:
            by_change[change].append((low, high))
    twins = [pair for pairs in by_change.values() if len(pairs) >= max(2, _LEAST_SHARE * len(cells)) for pair in pairs]
    joins = np.array(twins, np.int32).reshape(-1, 2)
    component = connected_components(len(cells), joins)
    groups: defaultdict[int, list[int]] = defaultdict(list)
    for index in sorted(np.unique(joins).tolist(), key=lambda index: cells[index].leakage):
        groups[component[index]].append(index)
    return sorted(groups.values())


def _leakage_density(cells: Sequence[Cell], indices: set[int]) -> float:
    """The median of leakage over area, on a logarithmic scale."""
    known = [cells[index] for index in indices if cells[index].leakage > 0 and cells[index].area > 0]
    return statistics.median([math.log(cell.leakage / cell.area) for cell in known] or [0.0])
