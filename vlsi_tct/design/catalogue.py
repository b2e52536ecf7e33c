"""The cells that a netlist can use, and where the connections of an instance go."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from vlsi_tct.formats.liberty.records import Cell, Direction, Library
from vlsi_tct.formats.verilog.records import Module, Netlist

# Many libraries leave out their power pins, and layout-only cells are in none. These are the customary names.
_POWER_PIN = re.compile(r"(?i)[adkl]?(?:v(?:dd|ss|cc|pwr|gnd)|gnd)\w*|v[pn][bw]|vb[pnb]|vpp|pwr")
_BUS_BIT = re.compile(r"(.+)\[(\d+)\]")


def is_power_pin_name(name: str) -> bool:
    return _POWER_PIN.fullmatch(name) is not None


@dataclass(frozen=True)
class Interface:
    """The signal bits of a cell or a module, numbered from 0."""

    width: int
    ports: Mapping[str | int, Sequence[int]]  # by name and by place, left bit first; a power pin has no bits
    order: Sequence[str]  # the names of the signal ports
    takes_power: bool = False
    is_known: bool = True

    def slots(self, pin: str | int) -> Sequence[int] | None:
        """The bits of a port, or None if there is no such port."""
        if pin not in self.ports and self.takes_power and is_power_pin_name(str(pin)):
            return ()
        return self.ports.get(pin)


def module_interface(module: Module) -> Interface:
    ports: dict[str | int, Sequence[int]] = {}
    width = 0
    for place, port in enumerate(module.ports):
        ports[port.name] = ports[place] = ports[port.repeats] if port.repeats else range(width, width + len(port.bits))
        width += len(port.bits)
    return Interface(width, ports, [port.name for port in module.ports if port.name])


def _signal_ports(cell: Cell) -> dict[str, Sequence[int]]:
    """Pins and buses by name. Pins such as A[1] and A[0] that no bus group holds make a descending bus."""
    outside = [(index, pin.name) for index, pin in enumerate(cell.pins) if pin.direction != Direction.INTERNAL]
    loose: dict[str, list[tuple[int, int]]] = {}
    for index, name in outside:
        if found := _BUS_BIT.fullmatch(name):
            loose.setdefault(found[1], []).append((-int(found[2]), index))
    buses = {name: [index for _, index in sorted(bits)] for name, bits in loose.items()}
    return {**buses, **cell.buses, **{name: [index] for index, name in outside}}


class Catalogue:
    """The first definition of each cell, then a stand-in without pins for each type that nothing defines."""

    def __init__(self, libraries: Sequence[Library], netlist: Netlist) -> None:
        first: dict[str, Cell] = {}
        for library in libraries:
            for cell in library.cells:
                first.setdefault(cell.name, cell)
        self.cells = list(first.values())
        self.known = first.keys()
        self._indices = {name: index for index, name in enumerate(first)}
        self._interfaces: dict[int, Interface] = {}
        self._netlist = netlist

    def index(self, name: str) -> int:
        if name not in self._indices:
            self._indices[name] = len(self.cells)
            self.cells.append(self._stand_in(name))
        return self._indices[name]

    def _stand_in(self, name: str) -> Cell:
        return Cell(
            name=name,
            library="",
            file=self._netlist.files[0],
            line=1,
            area=0.0,
            leakage=0.0,
            pins=(),
            buses={},
            port_order=(),
            power_pins=frozenset(),
            storage=(),
            footprint=None,
            dont_use=True,
            special="in no library",
            is_clock_gate=False,
            read_arcs=tuple,
        )

    def declared_order(self, name: str) -> tuple[str, ...]:
        """A cell's ports as the netlist declares them, if it does. Connections by position then follow this order."""
        declared = self._netlist.modules.get(name)
        return tuple(port.name or port.repeats for port in declared.ports) if declared else ()

    def interface(self, index: int) -> Interface:
        if index not in self._interfaces:
            cell = self.cells[index]
            ports: dict[str | int, Sequence[int]] = dict.fromkeys(cell.power_pins, ())
            ports.update(_signal_ports(cell).items())
            interface = Interface(len(cell.pins), ports, cell.port_order, True, cell.name in self.known)
            for place, name in enumerate(self.declared_order(cell.name) or cell.port_order):
                if (slots := interface.slots(name)) is not None:
                    ports[place] = slots
            self._interfaces[index] = interface
        return self._interfaces[index]

    def no_such_pin(self, name: str, pin: str | int, instance: str) -> str:
        """What to say when `instance`, of the cell or module `name`, connects a pin that it does not have."""
        if name not in self.known and name not in self._netlist.modules:
            close = difflib.get_close_matches(name, self.known, 1, 0.8)
            hint = f"; the nearest name is {close[0]}" if close else ""
            return f"cell {name} of instance {instance} is in no library and is no module of the netlist{hint}"
        kind = "cell" if name in self.known else "module"
        if isinstance(pin, int):
            return f"instance {instance} has a connection number {pin + 1}, but {kind} {name} has no pin for it"
        hint = f"; it has {', '.join(self.cells[self.index(name)].port_order[:12])}" if kind == "cell" else ""
        return f"instance {instance} connects pin {pin}, which {kind} {name} does not have{hint}"
