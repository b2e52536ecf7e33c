"""The supply connections of the instances that edits add."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from vlsi_tct.core.arrays import offsets
from vlsi_tct.design.bodies import Body
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Cell
from vlsi_tct.formats.verilog.records import OPEN, WIDE


def pin_order(design: LinkedDesign, cell: Cell) -> Sequence[str]:
    """For connections by position: that of the netlist's stub of the cell, or else the library's."""
    stub = design.hierarchy.netlist.modules.get(cell.name)
    return [port.name or port.repeats for port in stub.ports] if stub and stub.ports else cell.port_order


class NewSupplies:
    def __init__(self, design: LinkedDesign, body: Body) -> None:
        self._design, self._body = design, body
        self._items: list[int] = body.decisions[body.leaf_decision].tolist()
        self._cells = [design.cells[cell] for cell in body.cells[body.leaf_decision].tolist()]
        self._first_connection: list[int] = offsets(np.asarray(body.module.pin_counts)).tolist()

    def cell(self, index: int, leaf: int) -> dict[str, int]:
        """It takes the supplies of its neighbour, and for a pin that the neighbour lacks, the module's usual one."""
        cell, neighbour = self._design.cells[index], self._cells[leaf]
        if not self.usual:
            return {}
        near = {} if neighbour.is_macro else dict(self.of_leaf(leaf))
        lacking = neighbour.power_pins - cell.power_pins if cell.power_pins else ()
        supplies = {pin: bit for pin, bit in near.items() if pin not in lacking}
        wanted = cell.power_pins - neighbour.power_pins if near else cell.power_pins
        return supplies | {pin: bit for pin, bit in self.usual.items() if pin in wanted and pin not in supplies}

    def of_leaf(self, leaf: int) -> Iterator[tuple[str, int]]:
        """The connections of a leaf that are on no signal pin."""
        module, cell, item = self._body.module, self._cells[leaf], self._items[leaf]
        for index in range(self._first_connection[item], self._first_connection[item + 1]):
            pin = module.pins[index]
            name = (
                pin
                if isinstance(pin, str)
                else pin_order(self._design, self._design.cells[self._design.cell_index[module.types[item]]])[pin]
            )
            if name not in cell.pin_index and name not in cell.buses and f"{name}[0]" not in cell.pin_index:
                bit = module.vectors[index].bits[-1] if module.bits[index] == WIDE else module.bits[index]
                if bit != OPEN:
                    yield name, bit

    @functools.cached_property
    def usual(self) -> dict[str, int]:
        uses = Counter(supply for leaf in range(len(self._items)) for supply in self.of_leaf(leaf))
        usual: dict[str, int] = {}
        for (pin, bit), _ in uses.most_common():
            usual.setdefault(pin, bit)
        return usual
