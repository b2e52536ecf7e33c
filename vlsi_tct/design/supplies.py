"""The supply connections of a module's cells: those on no signal pin."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from vlsi_tct.core.arrays import Ints, offsets
from vlsi_tct.design.bodies import Body
from vlsi_tct.design.catalogue import is_power_pin_name
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Cell
from vlsi_tct.formats.verilog.records import OPEN, WIDE

Connections = tuple[tuple[str, int], ...]  # supply pins as they are written, each with its bit, ZERO or ONE


class Supplies:
    """Of one body. Leaf `i` has the connections `sets[leaf_set[i]]`."""

    def __init__(self, design: LinkedDesign, body: Body) -> None:
        self._design, self._body, self._module, self._cells = design, body, body.module, design.cells
        numbers: dict[Connections, int] = {}
        if self._may_have_any():
            self._first: list[int] = offsets(np.asarray(self._module.pin_counts)).tolist()
            found = map(self._connections, body.decisions.tolist(), body.cells.tolist())
            by_decision = np.array([numbers.setdefault(tuple(each), len(numbers)) for each in found], np.int32)
        else:
            by_decision = np.zeros(len(body.decisions), np.int32)
        self.sets: list[Connections] = list(numbers) or [()]
        self.leaf_set: Ints = by_decision[body.leaf_decision]

    @property
    def bits(self) -> set[int]:
        """The module's bits that supply a cell."""
        return {bit for connections in self.sets for _, bit in connections if bit >= 0}

    def of_leaf(self, leaf: int) -> dict[str, int]:
        return dict(self.sets[self.leaf_set[leaf]])

    def of_new_cell(self, cell: Cell, neighbour: int) -> dict[str, int]:
        """Those of the leaf `neighbour`; and for a pin that its cell lacks, the module's usual one."""
        body = self._body
        other = self._cells[body.cells[body.leaf_decision[neighbour]]]
        near = {} if other.is_macro else self.of_leaf(neighbour)
        unwanted = other.power_pins - cell.power_pins if cell.power_pins else frozenset()
        lacking = cell.power_pins - other.power_pins if near else cell.power_pins
        taken = {pin: bit for pin, bit in near.items() if pin not in unwanted}
        return taken | {pin: bit for pin, bit in self._usual.items() if pin in lacking and pin not in taken}

    @functools.cached_property
    def _usual(self) -> dict[str, int]:
        uses: Counter[tuple[str, int]] = Counter()
        for connections, count in zip(self.sets, np.bincount(self.leaf_set).tolist(), strict=False):
            uses.update(dict.fromkeys(connections, count))
        usual: dict[str, int] = {}
        for (pin, bit), _ in uses.most_common():
            usual.setdefault(pin, bit)
        return usual

    def _may_have_any(self) -> bool:
        """Most netlists have none, and their pin names show that at once."""
        declared = {pin for cell in np.unique(self._body.cells).tolist() for pin in self._cells[cell].power_pins}
        pins = set(self._module.pins)
        return bool(self._module.wildcards) or any(
            isinstance(pin, int) or pin in declared or is_power_pin_name(pin) for pin in pins
        )

    def _connections(self, item: int, index: int) -> Iterator[tuple[str, int]]:
        module, cell = self._module, self._cells[index]
        places = range(self._first[item], self._first[item + 1])
        for place in places:
            name = self._pin_name(item, module.pins[place])
            if name not in cell.pin_index and name not in cell.buses and f"{name}[0]" not in cell.pin_index:
                bit = module.vectors[place].bits[-1] if module.bits[place] == WIDE else module.bits[place]
                if bit != OPEN:
                    yield name, bit
        if item in module.wildcards:
            implied = cell.power_pins.difference(module.pins[place] for place in places)
            yield from ((name, module.wires[name]) for name in sorted(implied & module.wires.keys()))

    def _pin_name(self, item: int, pin: str | int) -> str:
        """A position is that of the cell that is written, which need not be the one that the instance has now."""
        if isinstance(pin, str):
            return pin
        return pin_order(self._design, self._cells[self._design.cell_index[self._module.types[item]]])[pin]


def pin_order(design: LinkedDesign, cell: Cell) -> Sequence[str]:
    """For connections by position: that of the netlist's stub of the cell, or else the library's."""
    stub = design.hierarchy.netlist.modules.get(cell.name)
    return [port.name or port.repeats for port in stub.ports] if stub and stub.ports else cell.port_order
