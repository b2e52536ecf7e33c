"""A design's power, and what it would be with other cells."""

from __future__ import annotations

import contextlib
import functools
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints, offsets
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.units import FALL, LATE, RISE
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import CellPower, Direction
from vlsi_tct.power.activities import Activities, by_cell
from vlsi_tct.power.cells import WATTS, CellModel, Uses
from vlsi_tct.power.diagrams import TooComplexError
from vlsi_tct.power.network import state_variables
from vlsi_tct.timing.delay.rc.wires import pin_slews
from vlsi_tct.timing.timer import Timer


class Power(NamedTuple):
    """In W."""

    internal: float
    switching: float
    leakage: float


def read_power_groups(design: LinkedDesign) -> None:
    """Of the cells in use. A model warns of those that cannot be read."""
    for index in np.unique(design.instance_cell).tolist():
        with contextlib.suppress(InputError):
            _ = design.cells[index].power


class PowerModel:
    """At the cells, slews and loads that a late timer holds when the model is made."""

    def __init__(self, timer: Timer, activities: Activities, warnings: Warnings | None = None) -> None:
        circuit, graph = timer.circuit, timer.graph
        self._design = design = circuit.design
        self._activities, self._warnings = activities, warnings or Warnings()
        self._models: dict[int, CellModel] = {}
        gates = graph.gates[: len(design.instance_cell)]
        members = np.array([cell for family in circuit.families for cell in family], np.int64)
        first_member = offsets([len(family) for family in circuit.families])[design.instance_cell]
        self.cells: Ints = members[first_member + gates["model"] - gates["base"]]  # of each instance
        self._slews, self._is_ideal = _slews(timer)
        self._drives = design.pin_role[: design.first_port] & Direction.OUTPUT != 0
        loads = graph.signals["load"].reshape(-1, 2).max(axis=1)[graph.pins["net"][: design.first_port]]
        self._loads = loads * self._drives

    def total(self) -> Power:
        return Power(*np.sum([Power(0.0, 0.0, 0.0), *self.by_cell().values()], axis=0).tolist())

    def by_cell(self) -> dict[int, Power]:
        """Summed over the instances of each cell in use. A net's switching power goes to its driver."""
        switching, found = self._switching_per_load * self._loads, {}
        for cell, instances in by_cell(self.cells):
            drawn = self._model(cell).draw(self._uses(cell, instances))
            parts = (drawn.internal, switching[self._pins(cell, instances)], drawn.leakage)
            found[cell] = Power(*(float(part.sum()) for part in parts))
        self._warn_of_gaps()
        return found

    def instance_power(self, instances: Ints, cells: Ints) -> Floats:
        """The internal and leakage power of each of `instances`, if it had that one of `cells`, which must fit."""
        power = np.zeros(len(instances))
        for cell, places in by_cell(cells):
            drawn = self._model(cell).draw(self._uses(cell, instances[places]))
            power[places] = drawn.internal + drawn.leakage
        return power

    @property
    def per_load(self) -> Floats:
        """For each net, the W that a pF more would cost its drivers, in switching and internal power."""
        return self._by_net(self._switching_per_load + self._slopes[1] * self._drives)

    @property
    def switching_per_load(self) -> Floats:
        """The switching part of `per_load`. A net that only a port drives costs the design nothing."""
        return self._by_net(self._switching_per_load)

    @property
    def per_slew(self) -> Floats:
        """For each net, the W that a ns more of slew on both edges would cost its loads."""
        return self._by_net(self._slopes[0] * ~self._is_ideal[: self._design.first_port])

    def typical_energy(self, cell: int, slew: float, load: float) -> float:
        """A cell's internal energy in pJ for each transition of its output, if all its pins switch equally often."""
        pins = self._design.cells[cell].pins
        loads = np.array([[load if pin.direction & Direction.OUTPUT else 0.0] for pin in pins]).reshape(-1, 1)
        uses = Uses(np.ones((len(pins), 1)), {}, np.full((len(pins), 2, 1), slew), loads)
        return float(self._model(cell).draw(uses).internal[0] / WATTS)

    def _by_net(self, of_pins: Floats) -> Floats:
        return np.bincount(self._design.pin_net[: len(of_pins)], of_pins, self._design.net_count).astype(float)

    def _pins(self, cell: int, instances: Ints) -> Ints:
        """[pin, instance]"""
        return self._design.first_pin[instances] + np.arange(len(self._design.cells[cell].pins))[:, None]

    @functools.cached_property
    def _switching_per_load(self) -> Floats:
        """For each pin of an instance."""
        voltages = np.zeros(len(self._loads))
        for cell, instances in by_cell(self.cells):
            voltages[self._pins(cell, instances)] = np.array(self._model(cell).voltages).reshape(-1, 1)
        density = self._activities.density[self._activities.pin_signal[: len(voltages)]]
        return WATTS / 2 * voltages**2 * density * self._drives

    @functools.cached_property
    def _slopes(self) -> Floats:
        """Of the internal power, by the slew and by the load of each pin of an instance."""
        slopes = np.zeros((2, len(self._loads)))
        for cell, instances in by_cell(self.cells):
            drawn = self._model(cell).draw(self._uses(cell, instances), slopes=True)
            slopes[:, self._pins(cell, instances)] = drawn.per_slew, drawn.per_load
        return slopes

    def _uses(self, index: int, instances: Ints) -> Uses:
        activities, cell, pins = self._activities, self._design.cells[index], self._pins(index, instances)
        signals = activities.pin_signal[pins]
        first_state = activities.first_state[instances]
        duty = {name: activities.duty[first_state + place] for name, place in state_variables(cell).items()}
        duty.update(zip((pin.name for pin in cell.pins), activities.duty[signals], strict=True))
        return Uses(activities.density[signals], duty, self._slews[pins].transpose(0, 2, 1), self._loads[pins])

    def _model(self, index: int) -> CellModel:
        """Power groups that cannot be read do not keep a design from being timed."""
        if index not in self._models:
            cell = self._design.cells[index]
            try:
                self._models[index] = CellModel(cell, cell.power)
            except (InputError, TooComplexError) as error:
                reason = str(error) or "its conditions are too complex"
                self._warnings.add(
                    "cells without power", f"the internal power of cell {cell.name} is left out: {reason}"
                )
                voltages = (self._design.libraries[0].voltage,) * len(cell.pins)
                self._models[index] = CellModel(cell, CellPower(voltages=voltages))
        return self._models[index]

    def _warn_of_gaps(self) -> None:
        used = [model for model in map(self._model, np.unique(self.cells).tolist()) if model.voltages]
        for library in sorted({model.cell.library for model in used if not any(model.voltages)}):
            message = f"library {library} states no voltage, so its cells' switching power is left out"
            self._warnings.add("cells without power", message)


def _slews(timer: Timer) -> tuple[Floats, Bools]:
    """By pin and edge, and for each pin whether an ideal clock gives it its slew, which it does all along its way."""
    clocks, slews = timer.circuit.clocks, pin_slews(timer.graph).astype(float)
    on_clock = np.flatnonzero(clocks.reached())
    _, first, vertex = np.unique(clocks.vertex[on_clock], return_index=True, return_inverse=True)
    ideal = [[clocks.ideal_slew(pin, edge, LATE) for edge in (RISE, FALL)] for pin in on_clock[first].tolist()]
    given = np.full(slews.shape, np.nan)
    given[on_clock] = np.array(ideal).reshape(-1, 2)[vertex]
    return np.where(np.isnan(given), slews, given), ~np.isnan(given[:, RISE])
