"""The things that SDC can name, and how they are connected.

An object is its kind and a number. In Tcl it is a word such as `pin@12`, so a collection is a plain list.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Ints, connected_components
from vlsi_tct.design.bodies import Body
from vlsi_tct.design.hierarchy import BITS
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.design.names import Scope
from vlsi_tct.formats.liberty.records import Cell, Direction, Pin, Sense

Object = tuple[str, int]

PORT, PIN, CELL = "port", "pin", "cell"  # numbered as the design's pins and instances
BLOCK, DESIGN = "block", "design"  # a hierarchical instance, and a module: numbered as a scope
BLOCK_PIN = "block_pin"  # scope * STRIDE + its place among the bits of the module's ports
NET = "net"  # one module's part of a net: numbered as the hierarchy's bits
LIB, LIB_CELL = "lib", "lib_cell"  # numbered as the design's libraries and cells
LIB_PIN = "lib_pin"  # cell * STRIDE + pin
CLOCK = "clock"
ARC = "timing_arc"  # numbered as `Objects.arcs`
STRIDE = 1 << 32

FAMILY = {BLOCK: CELL, BLOCK_PIN: PIN}  # the class that a script sees


class TimingArc(NamedTuple):
    source: Object
    target: Object
    sense: Sense
    is_wire: bool


class Objects:
    def __init__(self, design: LinkedDesign) -> None:
        self.design = design
        self.names = design.names
        self.clock_names: list[str] = []
        self.arcs: list[TimingArc] = []  # those that queries have found
        self._arc_numbers: dict[TimingArc, int] = {}
        self._local_nets: dict[Body, Ints] = {}

    def arc(self, arc: TimingArc) -> Object:
        if self._arc_numbers.setdefault(arc, len(self.arcs)) == len(self.arcs):
            self.arcs.append(arc)
        return ARC, self._arc_numbers[arc]

    def block_pin(self, number: int) -> tuple[Scope, str]:
        scope = self.names.scopes[number // STRIDE]
        return scope, scope.body.port_names[number % STRIDE]

    def net_scope(self, bit: int) -> Scope:
        return self.names.scopes[self.design.hierarchy.scope_of(BITS, bit)]

    def full_name(self, item: Object) -> str:
        kind, number = item
        if kind in (PORT, PIN):
            return self.names.pin(number)
        if kind == CELL:
            return self.names.instance(number)
        if kind == BLOCK:
            return self.names.scopes[number].path
        if kind == BLOCK_PIN:
            return self.block_pin(number)[0].full_name(self.name(item))
        if kind == NET:
            return self.net_scope(number).full_name(self.name(item))
        if kind == LIB_CELL:
            return f"{self.design.cells[number].library}/{self.name(item)}"
        if kind == LIB_PIN:
            return f"{self.full_name((LIB_CELL, number // STRIDE))}/{self.name(item)}"
        return self.name(item)

    def name(self, item: Object) -> str:
        """The last part of the full name."""
        kind, number = item
        if pin := self.library_pin(item):
            return pin.name
        if kind == PORT:
            return self.names.pin(number)
        if kind == CELL:
            return self.names.instance_parts(number)[-1]
        if kind in (BLOCK, DESIGN):
            return self.names.scopes[number].name if kind == BLOCK else self.names.scopes[number].module
        if kind == BLOCK_PIN:
            return self.block_pin(number)[1]
        if kind == NET:
            scope = self.net_scope(number)
            return scope.body.module.bit_names[number - scope.first_bit]
        if kind == ARC:
            return f"{self.full_name(self.arcs[number].source)} -> {self.full_name(self.arcs[number].target)}"
        if kind == CLOCK:
            return self.clock_names[number]
        return (self.design.libraries if kind == LIB else self.design.cells)[number].name

    def describe(self, item: Object) -> str:
        kind = f"hierarchical {FAMILY[item[0]]}" if item[0] in FAMILY else item[0].replace("_", " ")
        return f"{kind} {self.full_name(item)}"

    def library_cell(self, item: Object) -> Cell | None:
        kind, number = item
        if kind not in (CELL, LIB_CELL):
            return None
        return self.design.cells[self.design.instance_cell[number] if kind == CELL else number]

    def library_pin(self, item: Object) -> Pin | None:
        (kind, number), design = item, self.design
        if kind == PIN:
            instance = design.pin_instance[number]
            return design.cells[design.instance_cell[instance]].pins[number - design.first_pin[instance]]
        return design.cells[number // STRIDE].pins[number % STRIDE] if kind == LIB_PIN else None

    def direction(self, item: Object) -> Direction | None:
        kind, number = item
        if kind == PORT:
            return self.design.port_directions[number - self.design.first_port]
        if kind == BLOCK_PIN:
            scope, name = self.block_pin(number)
            return scope.ports[name]
        pin = self.library_pin(item)
        return pin.direction if pin else None

    def instances(self, item: Object) -> list[int]:
        """The leaves that a cell, a hierarchical cell or a module stands for."""
        kind, number = item
        if kind == CELL:
            return [number]
        scopes = self.names.scopes
        uses = [scopes[number]] if kind == BLOCK else [use for use in scopes if use.body is scopes[number].body]
        return [leaf for use in uses for leaf in self.names.scope_instances(use)]

    def leaf_pins(self, item: Object) -> list[int]:
        """A port or a pin itself, the loads behind a hierarchical pin, or what stands for a net."""
        kind, number = item
        if kind == BLOCK_PIN:
            return self.names.loads_through(*self.block_pin(number))
        return self._pins_through_net(number) if kind == NET else [number]

    def pins_of(self, item: Object) -> list[Object]:
        """The pins of a cell, or the pins and ports that a net joins within its module."""
        (kind, number), design = item, self.design
        if kind == CELL:
            return [(PIN, pin) for pin in range(design.first_pin[number], design.first_pin[number + 1])]
        if kind == BLOCK:
            count = len(self.names.scopes[number].body.port_names)
            return [(BLOCK_PIN, number * STRIDE + place) for place in range(count)]
        if kind == LIB_CELL:
            return [(LIB_PIN, number * STRIDE + pin) for pin in range(len(design.cells[number].pins))]
        scope = self.net_scope(number)
        if scope.body not in self._local_nets:
            self._local_nets[scope.body] = connected_components(scope.body.bit_count, scope.body.joins)
        nets = self._local_nets[scope.body]
        net, bits = nets[number - scope.first_bit], range(scope.first_bit, scope.first_bit + len(nets))
        ends = ((end, self._bit(end)) for end in self.flat_pins(number))
        found = [end for end, bit in ends if bit in bits and nets[bit - scope.first_bit] == net]
        for child, written in zip(scope.children.values(), scope.body.children, strict=True):
            places = np.flatnonzero(nets[written.outer] == net)
            found += [(BLOCK_PIN, child.index * STRIDE + place) for place in places.tolist()]
        return found

    def flat_net(self, item: Object) -> int:
        """The design's net for a net, or for a hierarchical pin."""
        return self.design.bit_net.item(item[1] if item[0] == NET else self._bit(item))

    def flat_pins(self, bit: int) -> list[Object]:
        """The leaf pins and ports of a net, at every level."""
        pins = self.design.net_pins(self.design.bit_net[bit]).tolist()
        return [(PIN if pin < self.design.first_port else PORT, pin) for pin in pins]

    def net_of(self, item: Object) -> list[Object]:
        """The net at a pin or a port, unless it is open or on a literal."""
        bit = self._bit(item)
        scope = self.net_scope(bit)
        return [(NET, bit)] if bit - scope.first_bit < scope.body.module.bit_count else []

    def owner(self, item: Object) -> Object:
        kind, number = item
        if kind == PIN:
            return CELL, int(self.design.pin_instance[number])
        return BLOCK if kind == BLOCK_PIN else LIB_CELL, number // STRIDE

    def _bit(self, item: Object) -> int:
        """The hierarchy's bit at a port, or outside a pin."""
        (kind, number), design = item, self.design
        if kind == BLOCK_PIN:
            scope, name = self.block_pin(number)
            return scope.port_ends(name)[1]
        if kind == PORT:
            return self.names.scopes[0].body.port_bits.item(number - design.first_port)
        return design.hierarchy.pin_bits.item(number)

    def _pins_through_net(self, bit: int) -> list[int]:
        """The net's drivers if they are on this module's part of it, else the loads that lie past that part."""
        drivers = self._ends(bit)[0]
        if len(self.names.scopes) == 1 or {pin for kind, pin in self.pins_of((NET, bit)) if kind != BLOCK_PIN} >= {
            *drivers
        }:
            return drivers
        return sorted(self.loads_past(bit))

    def _ends(self, bit: int) -> tuple[list[int], list[int]]:
        """The drivers and the loads of a whole net."""
        pins = self.design.net_pins(self.design.bit_net[bit])
        roles = self.design.pin_role[pins]
        return pins[roles & Direction.OUTPUT.value > 0].tolist(), pins[roles & Direction.INPUT.value > 0].tolist()

    def loads_past(self, bit: int) -> set[int]:
        """The loads that a signal reaches by way of one module's part of a net."""
        scope, (drivers, loads) = self.net_scope(bit), self._ends(bit)
        passing: set[int] = set()
        for kind, number in self.pins_of((NET, bit)):
            if kind == BLOCK_PIN:
                passing.update(self.leaf_pins((kind, number)))
            else:
                passing.update(loads if number in drivers else [number])
        nets = self._local_nets[scope.body]
        for place in np.flatnonzero(nets[scope.body.port_bits] == nets[bit - scope.first_bit]).tolist():
            passing.update(self.names.loads_through(scope, scope.body.port_names[place]) if scope.parent else ())
        return passing.intersection(loads)

    def loads_between_blocks(self, bit: int) -> set[int]:
        """Those of `loads_past` that lie, like the driver, inside hierarchical cells of the net's module."""
        scope, owners = self.net_scope(bit), self.design.pin_instance
        below = self.names.scope_instances(scope)[len(scope.body.leaf_names) :]
        if not any(owners.item(driver) in below for driver in self._ends(bit)[0]):
            return set()
        return {load for load in self.loads_past(bit) if owners.item(load) in below}
