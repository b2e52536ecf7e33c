"""Walks through combinational logic, for the queries that depend on connections. Constants are not considered."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator

import numpy as np

from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import ArcKind, Cell, Direction, Sense

_POSITIVE = int(Sense.POSITIVE)
_COMPOSED = ((0, 0, 0, 0), (0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 3, 3))  # one Sense after another, as plain numbers


def clock_pins(cell: Cell) -> set[int]:
    """The pins on which a register or a macro launches or captures. A clock gate is neither."""
    kinds = (ArcKind.LAUNCH,) if cell.is_clock_gate else (ArcKind.LAUNCH, ArcKind.SETUP)
    return {arc.source for arc in cell.arcs if arc.kind in kinds}


def data_pins(cell: Cell) -> set[int]:
    return {arc.target for arc in cell.arcs if arc.kind is ArcKind.SETUP}


def async_pins(cell: Cell) -> set[int]:
    resets = {arc.source for arc in cell.arcs if arc.kind is ArcKind.RESET}
    return resets | {arc.target for arc in cell.arcs if arc.kind is ArcKind.RECOVERY}


def start_pins(cell: Cell) -> set[int]:
    """Paths start at a clock pin, and at a latch's data pin when it borrows."""
    passed = {arc.source for arc in cell.arcs if arc.kind is ArcKind.COMBINATIONAL}
    return clock_pins(cell) | (data_pins(cell) & passed)


def end_pins(cell: Cell) -> set[int]:
    return {arc.target for arc in cell.arcs if arc.kind in (ArcKind.SETUP, ArcKind.RECOVERY)}


def output_pins(cell: Cell) -> set[int]:
    return {index for index, pin in enumerate(cell.pins) if pin.direction & Direction.OUTPUT}


def launching_pins(design: LinkedDesign, output: int) -> list[int]:
    """The clock pins that launch a register's output; none for any other pin."""
    if output >= design.first_port:
        return []
    instance = design.pin_instance[output]
    first, arcs = int(design.first_pin[instance]), design.cells[design.instance_cell[instance]].arcs
    return [first + arc.source for arc in arcs if arc.kind is ArcKind.LAUNCH and first + arc.target == output]


def register_groups(design: LinkedDesign) -> Iterator[tuple[Cell, list[int]]]:
    """Each clocked cell in use, with its instances."""
    for index in np.unique(design.instance_cell).tolist():
        if clock_pins(design.cells[index]):
            yield design.cells[index], np.flatnonzero(design.instance_cell == index).tolist()


class Walk:
    """Goes with the signal or against it, along nets and through gates, but not through registers."""

    def __init__(self, design: LinkedDesign, *, forward: bool, only_buffers: bool = False) -> None:
        self._design = design
        self._forward = forward
        self._only_buffers = only_buffers
        roles = int(Direction.OUTPUT), int(Direction.INPUT)
        self._near, self._far = roles if forward else roles[::-1]
        self._crossings: dict[int, dict[int, set[tuple[int, int]]]] = {}

    def reach(self, starts: Iterable[int], stops: Container[int] = ()) -> dict[int, int]:
        """Every pin reached, the starts among them, and the Sense in which it follows them. `stops` are not entered."""
        design = self._design
        found = dict.fromkeys(starts, _POSITIVE)
        pending = list(found)
        crossed: set[tuple[int, int]] = set()
        while pending:
            pin = pending.pop()
            steps, sense = self.through_cell(pin), found[pin]
            if design.pin_role.item(pin) & self._near and (net := design.pin_net.item(pin), sense) not in crossed:
                crossed.add((net, sense))
                others = design.net_pins(net).tolist()
                steps += [(other, _POSITIVE) for other in others if design.pin_role.item(other) & self._far]
            for other, step in steps:
                arriving = _COMPOSED[step][sense] | found.get(other, 0)
                if arriving != found.get(other, 0) and other not in stops:
                    found[other] = arriving
                    pending.append(other)
        return found

    def through_cell(self, pin: int) -> list[tuple[int, int]]:
        """The next pins within the same instance, each with the sense of its arc."""
        design = self._design
        if (instance := design.pin_instance.item(pin)) < 0:
            return []
        cell, first = design.instance_cell.item(instance), design.first_pin.item(instance)
        if cell not in self._crossings:
            self._crossings[cell] = self._cell_crossings(design.cells[cell])
        return [(first + other, sense) for other, sense in self._crossings[cell].get(pin - first, ())]

    def _cell_crossings(self, cell: Cell) -> dict[int, set[tuple[int, int]]]:
        captured = data_pins(cell)
        arcs = [arc for arc in cell.arcs if arc.kind is ArcKind.COMBINATIONAL and arc.source not in captured]
        crossings: dict[int, set[tuple[int, int]]] = {}
        if not self._only_buffers or len({arc.source for arc in arcs}) == 1:
            for arc in arcs:
                near, far = (arc.source, arc.target) if self._forward else (arc.target, arc.source)
                crossings.setdefault(near, set()).add((far, int(arc.sense)))
        return crossings
