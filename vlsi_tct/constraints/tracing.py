"""Walks through combinational logic, for the queries that depend on connections. Constants are not considered."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator

import numpy as np

from vlsi_tct.design.model import Design
from vlsi_tct.formats.cells import ArcKind, Cell, Direction, Sense

_INVERSE = {Sense.POSITIVE: Sense.NEGATIVE, Sense.NEGATIVE: Sense.POSITIVE, Sense.BOTH: Sense.BOTH}


def clock_pins(cell: Cell) -> set[int]:
    """The pins on which a register or a macro launches or captures. A clock gate is neither."""
    kinds = (ArcKind.LAUNCH,) if cell.is_clock_gate else (ArcKind.LAUNCH, ArcKind.SETUP)
    return {arc.source for arc in cell.arcs if arc.kind in kinds}


def data_pins(cell: Cell) -> set[int]:
    return {arc.target for arc in cell.arcs if arc.kind is ArcKind.SETUP}


def async_pins(cell: Cell) -> set[int]:
    resets = {arc.source for arc in cell.arcs if arc.kind is ArcKind.RESET}
    return resets | {arc.target for arc in cell.arcs if arc.kind is ArcKind.RECOVERY}


def output_pins(cell: Cell) -> set[int]:
    return {index for index, pin in enumerate(cell.pins) if pin.direction & Direction.OUTPUT}


def register_groups(design: Design) -> Iterator[tuple[Cell, list[int]]]:
    """Each clocked cell in use, with its instances."""
    for index in np.unique(design.instance_cell).tolist():
        if clock_pins(design.cells[index]):
            yield design.cells[index], np.flatnonzero(design.instance_cell == index).tolist()


class Walk:
    """Goes with the signal or against it, along nets and through gates, but not through registers."""

    def __init__(self, design: Design, *, forward: bool, only_buffers: bool = False) -> None:
        self._design = design
        self._forward = forward
        self._only_buffers = only_buffers
        self._near, self._far = (Direction.OUTPUT, Direction.INPUT) if forward else (Direction.INPUT, Direction.OUTPUT)
        self._crossings: dict[int, dict[int, set[tuple[int, Sense]]]] = {}

    def reach(self, starts: Iterable[int], stops: Container[int] = ()) -> dict[int, Sense]:
        """Every pin reached, the starts among them, and how it follows them. `stops` are not entered."""
        found = dict.fromkeys(starts, Sense.POSITIVE)
        pending = list(found)
        crossed: set[tuple[int, Sense]] = set()
        while pending:
            pin = pending.pop()
            steps = self.through_cell(pin)
            if (net := (int(self._design.pin_net[pin]), found[pin])) not in crossed and self._faces_net(pin):
                crossed.add(net)
                steps += [(other, Sense.POSITIVE) for other in self._across(net[0])]
            for other, sense in steps:
                arriving = {Sense.POSITIVE: found[pin], Sense.NEGATIVE: _INVERSE[found[pin]]}.get(sense, Sense.BOTH)
                if other not in stops and arriving not in (known := found.get(other, Sense.NONE)):
                    found[other] = known | arriving
                    pending.append(other)
        return found

    def through_cell(self, pin: int) -> list[tuple[int, Sense]]:
        design = self._design
        if pin >= design.first_port:
            return []
        instance = design.pin_instance[pin]
        cell, first = int(design.instance_cell[instance]), int(design.first_pin[instance])
        if cell not in self._crossings:
            self._crossings[cell] = self._cell_crossings(design.cells[cell])
        return [(first + other, sense) for other, sense in self._crossings[cell].get(pin - first, ())]

    def _faces_net(self, pin: int) -> bool:
        return bool(int(self._design.pin_role[pin]) & self._near.value)

    def _across(self, net: int) -> list[int]:
        pins = self._design.net_pins(net)
        return pins[self._design.pin_role[pins] & self._far.value > 0].tolist()

    def _cell_crossings(self, cell: Cell) -> dict[int, set[tuple[int, Sense]]]:
        captured = data_pins(cell)
        arcs = [arc for arc in cell.arcs if arc.kind is ArcKind.COMBINATIONAL and arc.source not in captured]
        crossings: dict[int, set[tuple[int, Sense]]] = {}
        if not self._only_buffers or len({arc.source for arc in arcs}) == 1:
            for arc in arcs:
                near, far = (arc.source, arc.target) if self._forward else (arc.target, arc.source)
                crossings.setdefault(near, set()).add((far, arc.sense))
        return crossings
