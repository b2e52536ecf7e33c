"""The internal and leakage power of one library cell, in many instances at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from vlsi_tct.arrays import Floats
from vlsi_tct.formats.liberty.expressions import names
from vlsi_tct.formats.liberty.grids import Place, locate, read_at
from vlsi_tct.formats.liberty.records import Cell, CellPower, Direction, InternalPower, LeakagePower, Sense
from vlsi_tct.power.diagrams import TRUE, Diagram
from vlsi_tct.units import FALL, RISE

WATTS = 1e-3  # in a pJ for each ns
_NO_CONDITION = -1  # in place of a function: the group is taken to apply half of the time


class Uses(NamedTuple):
    """The conditions in some instances of one cell. The last axis of each array runs over the instances."""

    density: Floats  # [pin]
    duty: Mapping[str, Floats]  # by the name of a pin or a state variable
    slew: Floats  # [pin, edge]
    load: Floats  # [pin]: that of an output's net, and 0 for an input


class Drawn(NamedTuple):
    """In W."""

    internal: Floats
    leakage: Floats
    per_slew: Floats  # [pin]: what the internal power gains with each ns of slew on both edges
    per_load: Floats  # [pin]: and with each pF of load


class _Group(NamedTuple):
    power: InternalPower
    condition: int  # the function under which it applies
    inverts: bool = False


class CellModel:
    """May raise what reading the cell's power groups does, and TooComplexError."""

    def __init__(self, cell: Cell, power: CellPower) -> None:
        self.cell, self.voltages, self._cell_leakage = cell, power.voltages, power.cell_leakage
        self._diagram = Diagram()
        self._of_inputs = [self._input_group(own) for own in power.internal if self._is(own.pin, Direction.INPUT)]
        self._of_outputs: dict[tuple[int, str], list[_Group]] = defaultdict(list)  # by pin and supply
        for own in power.internal:
            if self._is(own.pin, Direction.OUTPUT) and own.related is not None:
                self._of_outputs[own.pin, own.rail].append(self._output_group(own, own.related))
        self._leakage: dict[str, list[tuple[LeakagePower, int]]] = defaultdict(list)  # by supply
        for state in power.leakage:
            self._leakage[state.rail].append((state, self._diagram.add(state.when) if state.when else _NO_CONDITION))

    def _is(self, pin: int, direction: Direction) -> bool:
        return bool(self.cell.pins[pin].direction & direction)

    def _controls(self, source: int, target: int) -> int | None:
        """The function under which `target` follows `source`, if its function has that pin."""
        function, name = self.cell.pins[target].function, self.cell.pins[source].name
        if function is None or name not in names(function):
            return None
        return self._diagram.difference(self._diagram.add(function), name)

    def _input_group(self, power: InternalPower) -> _Group:
        mentioned = sorted(names(power.when) & self.cell.pin_index.keys())
        outputs = [pin for pin in map(self.cell.pin_index.__getitem__, mentioned) if self._is(pin, Direction.OUTPUT)]
        if outputs and (controls := self._controls(power.pin, outputs[0])) is not None:
            return _Group(power, controls)
        return _Group(power, self._diagram.add(power.when) if power.when else TRUE)

    def _output_group(self, power: InternalPower, source: int) -> _Group:
        senses = (arc.sense for arc in self.cell.arcs if (arc.source, arc.target) == (source, power.pin))
        if (condition := self._controls(source, power.pin)) is None:
            condition = self._diagram.add(power.when) if power.when else _NO_CONDITION
        return _Group(power, condition, next(senses, Sense.BOTH) == Sense.NEGATIVE)

    def draw(self, uses: Uses, *, slopes: bool = False) -> Drawn:
        """An input's group counts whenever its pin switches in its state.

        An output's groups share its transitions, by how often their related pins switch while they control it.
        """
        count = uses.density.shape[-1]
        chance = [*self._diagram.probabilities(uses.duty, count), np.full(count, 0.5)]  # the last for _NO_CONDITION
        meter = _Meter(uses, slopes)
        for group in self._of_inputs:
            meter.add(group, group.power.pin, uses.density[group.power.pin] * chance[group.condition])
        for (pin, _), groups in self._of_outputs.items():
            sources = [group.power.related or 0 for group in groups]
            weights = [uses.density[own] * chance[group.condition] for own, group in zip(sources, groups, strict=True)]
            total = np.sum(weights, axis=0)
            share = np.divide(uses.density[pin], total, out=np.zeros(count), where=total > 0)
            for group, source, weight in zip(groups, sources, weights, strict=True):
                meter.add(group, source, weight * share)
        return Drawn(meter.power, self._leaked(chance), meter.per_slew, meter.per_load)

    def _leaked(self, chance: list[Floats]) -> Floats:
        """For each supply, the states by their probability, and cell_leakage_power for the rest of the time."""
        total = np.full(len(chance[0]), 0.0 if self._leakage else self.cell.leakage)
        for states in self._leakage.values():
            conditional = [(state.power, chance[when]) for state, when in states if when != _NO_CONDITION]
            if conditional:
                covered = sum(own for power, own in conditional if power > 0)
                total += sum(power * own for power, own in conditional) + self._cell_leakage * np.maximum(
                    1 - covered, 0
                )
            else:
                total += states[-1][0].power
        return total


class _Meter:
    """Sums up internal power. Most of a cell's tables have the same axes, so each is searched once."""

    def __init__(self, uses: Uses, slopes: bool) -> None:
        self._uses, self._slopes = uses, slopes
        self._places: dict[tuple[int, int, int], Place] = {}  # by the axis, the pin, and the edge or -1 for the load
        self.power = np.zeros(uses.density.shape[-1])
        self.per_slew, self.per_load = np.zeros((2, *uses.density.shape) if slopes else (2, 0))

    def _place(self, axis: Floats, pin: int, edge: int) -> Place:
        if (key := (id(axis), pin, edge)) not in self._places:
            self._places[key] = locate(axis, self._uses.load[pin] if edge < 0 else self._uses.slew[pin, edge])
        return self._places[key]

    def add(self, group: _Group, source: int, density: Floats) -> None:
        """`density` transitions, half of them rising, at the slew of the pin `source`."""
        pin, rate = group.power.pin, density * (WATTS / 2)
        for edge in (RISE, FALL):
            if table := group.power.energy[edge]:
                places = self._place(table.x, source, edge ^ group.inverts), self._place(table.y, pin, -1)
                energy, *slopes = read_at(table, *places, slopes=self._slopes)
                self.power += rate * energy
                if self._slopes:
                    self.per_slew[source] += rate * slopes[0]
                    self.per_load[pin] += rate * slopes[1]
