"""The kinds of gate in a design, and a model of each cell that a kind can take."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vlsi_tct.constraints.records import Constraints, Drive, DrivingCell
from vlsi_tct.core.arrays import Floats, Records, new_records, records_of
from vlsi_tct.core.units import EARLY, FALL, LATE, RISE
from vlsi_tct.design.model import NO_VALUE, LinkedDesign
from vlsi_tct.formats.liberty.grids import resample
from vlsi_tct.formats.liberty.records import ArcKind, Cell, Direction, Pin, Table
from vlsi_tct.timing.arrays import LibraryPinRow, ModelRow, TableRow, quantised
from vlsi_tct.timing.delay.derates import Derates
from vlsi_tct.timing.delay.tables import NO_SLEW, ZERO, Layer, TablePool, constant_table
from vlsi_tct.timing.graph.cell_arcs import CellArc, Disabled, find_cell_arcs, source_edges
from vlsi_tct.timing.graph.constants import Values, constant_outputs
from vlsi_tct.timing.graph.roles import Role

Family = tuple[int, ...]  # cells that may replace each other
_NEUTRAL_SLEW = {LATE: ZERO, EARLY: constant_table(NO_SLEW)}  # of an arc that leaves a net's slew to the others


class Setting(NamedTuple):
    """All that makes the arcs of one instance differ from those of another of its cell."""

    values: Values | None = None
    disabled: Disabled = frozenset()
    derates: tuple[int, ...] = ()
    drivers: int = 1  # equal gates in parallel, which share the load
    clock_pins: frozenset[int] = frozenset()  # a clock passes from these, and is derated as one even if used as data
    unloaded: frozenset[int] = frozenset()  # pins whose capacitance is part of a set_load -subtract_pin_load


class Entry(NamedTuple):
    """What drives a pin at which paths start."""

    drives: tuple[Drive, ...] | None  # rise and fall of the circuit's side, then of the other; None inside the design
    derates: tuple[float, ...] = (1.0, 1.0)  # by edge


class _ModelPin(NamedTuple):
    pin: Pin
    drivers: int
    is_load: bool


@dataclass(frozen=True)
class Kind:
    """Gates of one kind have the same cell arcs, and can take the same models."""

    base: int
    cell_arcs: tuple[CellArc, ...]
    fits: tuple[bool, ...] = ()  # for each member of the family, whether it has just these cell arcs


class Models:
    def __init__(self, design: LinkedDesign, constraints: Constraints, derates: Derates, side: int = LATE) -> None:
        self.kinds: list[Kind] = []
        self._design, self._constraints, self._derates = design, constraints, derates
        self._side, self._sign = side, 1 if side == LATE else -1
        self._pool = TablePool()
        self._models: list[tuple[int, int]] = []
        self._tables: list[tuple[int, int, int, int, float]] = []
        self._library_pins: list[_ModelPin] = []
        self._known: dict[object, int] = {}
        self._cell_arcs, self._shape = functools.cache(self._find_cell_arcs), functools.cache(self._find_shape)

    def arrays(self) -> tuple[Records[ModelRow], Records[LibraryPinRow], Records[TableRow], Floats]:
        """The graph's models, library pins, tables and pool."""
        pins = new_records(LibraryPinRow, len(self._library_pins))
        pins["load"] = self.loads(self._side)
        pins["slew_limit"] = pins["load_limit"] = np.inf
        if self._side == LATE:
            pins["slew_limit"] = [pin.max_transition for pin, _, _ in self._library_pins]
            pins["load_limit"] = [
                pin.max_capacitance * drivers if pin.direction & Direction.OUTPUT else math.inf
                for pin, drivers, _ in self._library_pins
            ]
        return records_of(ModelRow, self._models), pins, records_of(TableRow, self._tables), self._pool.numbers()

    def capacitances(self, side: int) -> Floats:
        """By library pin and edge."""
        return quantised([row.pin.capacitance[side] for row in self._library_pins]).reshape(-1, 2)

    def loads(self, side: int) -> Floats:
        """What each library pin adds to its net, by edge."""
        return self.capacitances(side) * np.array([row.is_load for row in self._library_pins])[:, None]

    def of_instance(self, cell: int, family: Family, setting: Setting) -> int:
        """The number of the kind that an instance of `cell` has."""
        shape = self._shape(cell, setting)
        key = (family, setting, shape)
        if key not in self._known:
            fits = tuple(self._shape(member, setting) == shape for member in family)
            self._register(key, shape[0], fits)
            for member, fit in zip(family, fits, strict=True):
                self._add_cell(member if fit else cell, setting)
        return self._known[key]

    def of_entry(self, entry: Entry) -> int:
        """The kind of what starts paths at a pin. Its second model is for the other side."""
        if entry not in self._known:
            self._register(entry, tuple(CellArc(False, 0, edge, 0, edge, Role.ENTRY) for edge in (RISE, FALL)))
            for first, side in ((0, self._side), (2, 1 - self._side)):
                self._models.append((len(self._tables), len(self._library_pins)))
                for edge in (RISE, FALL):
                    inside = ((ZERO, _NEUTRAL_SLEW[side]),)
                    layers = self._drive_layers(entry.drives[first + edge], edge) if entry.drives else inside
                    self._tables.append((*self._pool.add(layers), self._sign * entry.derates[edge]))
        return self._known[entry]

    def of_check(self, role: Role, clock_edge: int = RISE) -> int:
        """The kind of a check that no cell describes, and that takes no time of its own."""
        if (role, clock_edge) not in self._known:
            cell_arcs = tuple(CellArc(True, 0, edge, 0, edge, role, clock_edge) for edge in (RISE, FALL))
            self._register((role, clock_edge), cell_arcs)
            self._models.append((len(self._tables), len(self._library_pins)))
            self._tables += [(*self._pool.add(((ZERO, ZERO),)), 1.0)] * 2
        return self._known[role, clock_edge]

    def _register(self, key: object, cell_arcs: tuple[CellArc, ...], fits: tuple[bool, ...] = ()) -> None:
        self._known[key] = len(self.kinds)
        self.kinds.append(Kind(len(self._models), cell_arcs, fits))

    def _find_cell_arcs(
        self, index: int, values: Values | None, disabled: Disabled
    ) -> dict[CellArc, tuple[Layer, ...]]:
        cell = self._design.cells[index]
        disabled |= self._constraints.disabled_cell_arcs.get(index, set())
        return find_cell_arcs(
            cell, values or (NO_VALUE,) * len(cell.pins), disabled, self._side, self._constraints.switches
        )

    def _find_shape(self, cell: int, setting: Setting) -> tuple[tuple[CellArc, ...], object]:
        """What a swap must keep, or the graph would be another: the cell arcs, and the constants that come out."""
        constants = setting.values and constant_outputs(self._design.cells[cell], setting.values)
        return tuple(self._cell_arcs(cell, setting.values, setting.disabled)), constants

    def _add_cell(self, index: int, setting: Setting) -> None:
        self._models.append((len(self._tables), len(self._library_pins)))
        for cell_arc, layers in self._cell_arcs(index, setting.values, setting.disabled).items():
            grid = self._pool.add(layers, 1 if cell_arc.is_check else setting.drivers)
            self._tables.append((*grid, self._derate(index, setting, cell_arc)))
        for number, pin in enumerate(self._design.cells[index].pins):
            self._library_pins.append(_ModelPin(pin, setting.drivers, number not in setting.unloaded))

    def _derate(self, cell: int, setting: Setting, arc: CellArc) -> float:
        """With the sign that its table takes."""
        where = (setting.derates, cell, self._side, arc.source_edge)
        if arc.is_check:
            return self._derates.factor(*where, check=True)
        as_clock = self._derates.factor(*where, clock=arc.source in setting.clock_pins)
        return max(self._sign * self._derates.factor(*where), self._sign * as_clock)

    def _drive_layers(self, drive: Drive, edge: int) -> tuple[Layer, ...]:
        if drive.cell is not None:
            layers = _driving_cell_layers(self._design.cells[drive.cell.cell], drive.cell, edge)
            if layers:
                return layers
        loads, lag = np.array([0.0, 1.0]), np.array([[0.0, drive.resistance]])
        slew = lag if drive.slew is None or drive.resistance else np.full((1, 2), drive.slew)
        return ((Table(np.zeros(1), loads, lag), Table(np.zeros(1), loads, slew)),)


def _driving_cell_layers(cell: Cell, driving: DrivingCell, edge: int) -> tuple[Layer, ...]:
    """A driving cell's tables at its input slew, with the delay at no load taken off."""
    arcs = [arc for arc in cell.arcs if arc.target == driving.pin and arc.kind is not ArcKind.RESET]
    layers = []
    for arc in arcs:
        delay, slew = arc.delay[edge], arc.slew[edge] or ZERO
        if delay is not None and driving.from_pin in (None, arc.source):
            for source_edge in source_edges(arc, edge):
                at = np.array([driving.input_slew[source_edge]])
                lag = resample(delay, at, delay.y) - resample(delay, at, np.zeros(1))
                layers.append(
                    (Table(at, delay.y, lag.astype(float)), Table(at, slew.y, resample(slew, at, slew.y).astype(float)))
                )
    return tuple(layers)
