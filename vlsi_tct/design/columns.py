"""The flattened design, as columns."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.arrays import Bools, Ints, offsets, spans, starts
from vlsi_tct.design.hierarchy import Hierarchy
from vlsi_tct.formats.liberty.records import Cell, Direction, Library, Pin


@dataclass(frozen=True, eq=False)
class Columns:
    """Leaf instances, pins and nets, each numbered from 0.

    Instance `i` owns the pins `first_pin[i]` to `first_pin[i + 1] - 1`, in the order of its cell's pins.
    The bits of the top module's ports come after those, from `first_port` on, so that a port is a pin too.
    Every pin is on a net: an open pin has one of its own. Names joined by `assign` or through the
    hierarchy are one net.

    A *decision* is one instance in the text of the netlist. A module used twice, or an instance array,
    gives one decision several instances, which always have the same cell.
    """

    top: str
    file: Path  # where the top module is
    libraries: tuple[Library, ...]
    cells: tuple[Cell, ...]  # the first definition of each name, then pinless stand-ins for layout-only cells
    decision_cell: Ints  # index into `cells`
    decision_kept: Bools  # marked dont_touch or keep in Verilog, itself or through a module above it
    decision_positional: Bools  # connected by position: a replacement needs the same `port_order`
    instance_decision: Ints
    first_pin: Ints
    pin_net: Ints
    port_names: tuple[str, ...]  # a bus bit is "a[3]"
    port_directions: tuple[Direction, ...]
    net_value: NDArray[np.int8]  # 0 or 1 where a literal or a supply net drives it, else -1
    hierarchy: Hierarchy
    bit_net: Ints  # the net of each of the hierarchy's bits

    @property
    def first_port(self) -> int:
        return int(self.first_pin[-1])

    @property
    def net_count(self) -> int:
        return len(self.net_value)

    @functools.cached_property
    def cell_index(self) -> dict[str, int]:
        return {cell.name: index for index, cell in enumerate(self.cells)}

    @functools.cached_property
    def instance_cell(self) -> Ints:
        return self.decision_cell[self.instance_decision]

    @functools.cached_property
    def pin_instance(self) -> Ints:
        """The owner of each pin; -1 for a port."""
        owners = np.repeat(np.arange(len(self.instance_decision), dtype=np.int32), np.diff(self.first_pin))
        return np.concatenate([owners, np.full(len(self.port_names), -1, np.int32)])

    def cell_pin(self, pin: int) -> tuple[Cell, Pin]:
        """The cell and the library pin of an instance's pin."""
        instance = self.pin_instance.item(pin)
        cell = self.cells[self.instance_cell.item(instance)]
        return cell, cell.pins[pin - self.first_pin.item(instance)]

    def library_pins(self, instance_cell: Ints) -> Ints:
        """For each instance's pin, its place among the pins of all `cells`, if the instances have these cells."""
        return spans(offsets([len(cell.pins) for cell in self.cells])[instance_cell], np.diff(self.first_pin))

    @functools.cached_property
    def pin_role(self) -> NDArray[np.int8]:
        """Each pin as its net sees it: OUTPUT drives and INPUT loads. So a top-level input is an OUTPUT here."""
        directions = np.array([pin.direction for cell in self.cells for pin in cell.pins], np.int8)
        outside = {Direction.INPUT: Direction.OUTPUT, Direction.OUTPUT: Direction.INPUT}
        ports = np.array([outside.get(direction, direction) for direction in self.port_directions], np.int8)
        return np.concatenate([directions[self.library_pins(self.instance_cell)], ports])

    @functools.cached_property
    def _pins_by_net(self) -> tuple[Ints, Ints]:
        return np.argsort(self.pin_net, kind="stable").astype(np.int32), starts(self.pin_net, self.net_count)

    def net_pins(self, net: int) -> Ints:
        pins, first = self._pins_by_net
        return pins[first[net] : first[net + 1]]
