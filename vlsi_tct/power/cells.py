"""The internal and leakage power of one library cell, in many instances at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.formats.liberty.expressions import names
from vlsi_tct.formats.liberty.grids import locate, read_at
from vlsi_tct.formats.liberty.records import Cell, CellPower, Direction, InternalPower, LeakagePower, Sense, Table
from vlsi_tct.power.diagrams import TRUE, Diagram

WATTS = 1e-3  # in a pJ for each ns
_HALF = -1  # in place of a function: it holds half of the time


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
    """An internal_power group."""

    power: InternalPower
    source: int  # the pin whose transitions and slew count
    condition: int  # the function under which it applies
    is_of_output: bool = False
    inverts: bool = False


class _Stack(NamedTuple):
    """Tables on one grid, which are read at the same slew and load."""

    source: int
    source_edge: int
    pin: int
    grid: Table
    groups: Ints
    values: Floats


class CellModel:
    """Raises TooComplexError if the cell's conditions are."""

    def __init__(self, cell: Cell, power: CellPower) -> None:
        self.cell, self.voltages = cell, power.voltages
        self._diagram = Diagram()
        self._controlling: dict[tuple[int, int], int | None] = {}
        groups = [group for own in power.internal for group in self._groups(own)]
        self._sources = np.array([group.source for group in groups], np.int64)
        self._conditions = np.array([group.condition for group in groups], np.int64)
        self._stacks = _stacks(groups)
        self._of_outputs: dict[tuple[int, str], list[int]] = defaultdict(list)  # the groups of each pin and supply
        for number, group in enumerate(groups):
            if group.is_of_output:
                self._of_outputs[group.power.pin, group.power.rail].append(number)
        self._leakage: dict[str, list[tuple[LeakagePower, int]]] = defaultdict(list)  # by supply
        for state in power.leakage:
            self._leakage[state.rail].append((state, self._diagram.add(state.when) if state.when else TRUE))
        self._cell_leakage = power.cell_leakage

    def _controls(self, source: int, target: int) -> int | None:
        """The function under which `target` follows `source`, if its function has that pin."""
        if (source, target) not in self._controlling:
            function, name, diagram = self.cell.pins[target].function, self.cell.pins[source].name, self._diagram
            found = diagram.difference(diagram.add(function), name) if function and name in names(function) else None
            self._controlling[source, target] = found
        return self._controlling[source, target]

    def _groups(self, power: InternalPower) -> Iterator[_Group]:
        """A bidirectional pin's group counts both ways."""
        cell, direction = self.cell, self.cell.pins[power.pin].direction
        if direction & Direction.INPUT:
            mentioned = [cell.pin_index[name] for name in sorted(names(power.when) & cell.pin_index.keys())]
            outputs = [pin for pin in mentioned if cell.pins[pin].direction & Direction.OUTPUT]
            if not outputs or (condition := self._controls(power.pin, outputs[0])) is None:
                condition = self._diagram.add(power.when) if power.when else TRUE
            yield _Group(power, power.pin, condition)
        if direction & Direction.OUTPUT and power.related is not None:
            senses = (arc.sense for arc in cell.arcs if arc.source == power.related and arc.target == power.pin)
            if (condition := self._controls(power.related, power.pin)) is None:
                condition = self._diagram.add(power.when) if power.when else _HALF
            yield _Group(power, power.related, condition, True, next(senses, Sense.BOTH) == Sense.NEGATIVE)

    def draw(self, uses: Uses, *, slopes: bool = False) -> Drawn:
        """An input's group counts whenever its pin switches in its state.

        An output's groups share its transitions, by how often their related pins switch while they control it.
        """
        count = uses.density.shape[-1]
        chance = np.array([*self._diagram.probabilities(uses.duty, count), np.full(count, 0.5)])  # the last is _HALF
        rates = uses.density[self._sources] * chance[self._conditions]
        for (pin, _), groups in self._of_outputs.items():
            total = rates[groups].sum(axis=0)
            rates[groups] *= np.divide(uses.density[pin], total, out=np.zeros(count), where=total > 0)
        rates *= WATTS / 2  # half of the transitions rise
        internal, (per_slew, per_load) = np.zeros(count), np.zeros((2, *uses.density.shape) if slopes else (2, 0))
        for source, source_edge, pin, grid, numbers, values in self._stacks:
            places = locate(grid.x, uses.slew[source, source_edge]), locate(grid.y, uses.load[pin])
            found = [np.einsum("ij,ij->j", rates[numbers], part) for part in read_at(values, *places, slopes=slopes)]
            internal += found[0]
            if slopes:
                per_slew[source] += found[1]
                per_load[pin] += found[2]
        return Drawn(internal, self._leaked(chance), per_slew, per_load)

    def _leaked(self, chance: Floats) -> Floats:
        """For each supply, the states by their probability, and cell_leakage_power for the rest of the time."""
        total = np.full(chance.shape[1], 0.0 if self._leakage else self.cell.leakage)
        for states in self._leakage.values():
            if conditions := [when for state, when in states if state.when]:
                powers, own = np.array([state.power for state, _ in states if state.when]), chance[conditions]
                rest = np.maximum(1 - own[powers > 0].sum(axis=0), 0)
                total += np.einsum("i,ij->j", powers, own) + self._cell_leakage * rest
            else:
                total += states[-1][0].power
        return total


def _stacks(groups: Sequence[_Group]) -> list[_Stack]:
    alike: dict[tuple[int, int, int, bytes, bytes], list[tuple[int, Table]]] = defaultdict(list)
    for number, group in enumerate(groups):
        for edge, table in enumerate(group.power.energy):
            if table:
                key = (group.source, edge ^ group.inverts, group.power.pin, table.x.tobytes(), table.y.tobytes())
                alike[key].append((number, table))
    return [
        _Stack(
            source, edge, pin, own[0][1], np.array([n for n, _ in own]), np.array([table.values for _, table in own])
        )
        for (source, edge, pin, _, _), own in alike.items()
    ]
