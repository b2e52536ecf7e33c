"""Marks on instances, pins and nets, and the ways from one kind to another."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints, offsets, spans
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Cell


def marked(count: int, numbers: Iterable[int] | Ints) -> Bools:
    marks = np.zeros(count, bool)
    marks[numbers if isinstance(numbers, np.ndarray) else list(numbers)] = True
    return marks


def owners(design: LinkedDesign, pins: Bools) -> Bools:
    """The instances that have one of these pins."""
    return marked(len(design.instance_cell), design.pin_instance[np.flatnonzero(pins[: design.first_port])])


def pins_of(design: LinkedDesign, instances: Bools) -> Bools:
    return np.append(instances, False)[design.pin_instance]


def nets_of(design: LinkedDesign, pins: Bools) -> Bools:
    return marked(design.net_count, design.pin_net[pins])


def used_cells(design: LinkedDesign) -> list[int]:
    return np.flatnonzero(np.bincount(design.instance_cell)).tolist()


def instances_where(design: LinkedDesign, test: Callable[[Cell], object]) -> Bools:
    return marked(len(design.cells), [cell for cell in used_cells(design) if test(design.cells[cell])])[
        design.instance_cell
    ]


def pins_where(design: LinkedDesign, select: Callable[[Cell], Iterable[int]]) -> Bools:
    """`select` gives indices into a cell's pins."""
    pins, _ = pin_pairs(design, lambda cell: [(pin, pin) for pin in select(cell)])
    return marked(len(design.pin_net), pins)


def pin_pairs(design: LinkedDesign, select: Callable[[Cell], Iterable[tuple[int, int]]]) -> tuple[Ints, Ints]:
    """The first and the second pins of each instance's pairs. `select` gives them as indices into a cell's pins."""
    pairs: list[list[tuple[int, int]]] = [[] for _ in design.cells]
    for cell in used_cells(design):
        pairs[cell] = sorted(set(select(design.cells[cell])))
    sizes = np.array([len(own) for own in pairs], np.int64)
    counts, local = sizes[design.instance_cell], np.array([pair for own in pairs for pair in own], np.int32)
    rows, first = spans(offsets(sizes)[design.instance_cell], counts), np.repeat(design.first_pin[:-1], counts)
    sources, targets = local.reshape(-1, 2).T
    return first + sources[rows], first + targets[rows]
