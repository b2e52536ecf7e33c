"""A cell's pins, with buses and bundles taken apart into single bits."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from vlsi_tct.formats.liberty.expressions import renamed
from vlsi_tct.formats.liberty.header import Header
from vlsi_tct.formats.liberty.records import LARGEST_VALUE, Direction, Expression, Pin
from vlsi_tct.formats.liberty.syntax import Group, words

MAX_BUS_WIDTH = 1 << 16
MAX_PINS = 1 << 18

_RANGE = re.compile(r"(.+)\[(\d{1,9})(?::(\d{1,9}))?\]")
_DIRECTIONS = {name.lower(): direction for name, direction in Direction.__members__.items()}
_GATE_ROLES = ("clock", "enable", "test", "out")


@dataclass(eq=False)
class Bit:
    """The groups that describe one pin, from the most general to the most particular."""

    groups: list[Group] = field(default_factory=list)
    position: int = 0  # from the left, in its bus or bundle
    width: int = 1

    def owner(self, attribute: str) -> Group:
        """The group whose word on `attribute` counts."""
        for group in reversed(self.groups):
            if attribute in group.attributes:
                return group
        return self.groups[-1]

    def text(self, attribute: str) -> str:
        return self.owner(attribute).text(attribute)

    def flag(self, attribute: str) -> bool:
        return self.owner(attribute).flag(attribute)

    def number(self, attribute: str, default: float) -> float:
        return self.owner(attribute).number(attribute, default)


class Ports:
    """The pin, bus and bundle groups of one cell."""

    def __init__(self, cell: Group, header: Header) -> None:
        self.cell, self.header = cell, header
        self.bits: dict[str, Bit] = {}
        self.buses: dict[str, list[str]] = {}
        self.vectors: dict[str, list[str]] = {}  # buses, bundles and the variables of register banks
        self.described: list[tuple[Group, list[str]]] = []  # each group, with the bits that it speaks of
        self.order: dict[str, None] = {}
        self.supply_pins = list(cell.groups("pg_pin"))
        for group in cell.groups("pin", "bus", "bundle"):
            if group.kind == "pin":
                self._add_pins(group)
            else:
                self._add_vector(group)

    def expand(self, name: str, group: Group) -> list[str]:
        """The bits of a bus, a bundle, a range such as A[3:0], or a single pin."""
        if name in self.vectors:
            return self.vectors[name]
        name = self._bit_name(name)
        found = _RANGE.fullmatch(name)
        return _bus_bits(found[1], int(found[2]), int(found[3]), group) if found and found[3] else [name]

    def pairs(self, group: Group, targets: list[str]) -> Iterator[tuple[str, str]]:
        """The (related pin, target) pairs of a group. Two buses pair off bit by bit, unless it has related_bus_pins."""
        for attribute in ("related_pin", "related_bus_pins"):
            for name in words(group.text(attribute)):
                sources = self.expand(name, group)
                if attribute == "related_pin" and len(sources) == len(targets):
                    yield from zip(sources, targets, strict=True)
                else:
                    yield from itertools.product(sources, targets)

    def for_bit(self, expression: Expression | None, position: int, width: int) -> Expression | None:
        """`expression` for one bit of a bus: each bus of the same width in it stands for its own such bit."""

        def choose(name: str) -> str:
            bits = self.expand(name, self.cell)
            return bits[position] if len(bits) == width else bits[0] if len(bits) == 1 else name

        return renamed(expression, choose) if expression and self.vectors else expression

    def expression(self, bit: Bit, attribute: str) -> Expression | None:
        return self.for_bit(self.header.expression(bit.owner(attribute), attribute), bit.position, bit.width)

    def direction(self, name: str) -> Direction:
        bit = self.bits[name]
        if (text := bit.text("direction").lower()) in _DIRECTIONS:
            return _DIRECTIONS[text]
        problem = f"the direction {text!r} is not input, output, inout or internal" if text else "it has no direction"
        raise bit.owner("direction").error(problem, "direction")

    def driver_type(self, name: str) -> str:
        """Some libraries call a tie cell open-drain or open-source, as it pulls only one way. It always drives."""
        bit = self.bits[name]
        is_tie = bit.text("driver_type").startswith("open") and bit.text("function") in ("0", "1")
        return "" if is_tie else bit.text("driver_type")

    def pin(self, name: str) -> Pin:
        bit, header, library = self.bits[name], self.header, self.header.group
        direction = self.direction(name)
        drives = direction in (Direction.OUTPUT, Direction.INOUT)

        def limit(attribute: str, unit: float) -> float:
            has_default = attribute == "max_transition" or drives
            default = library.number(f"default_{attribute}", 0) if has_default else 0
            value = bit.number(attribute, default or math.inf) * unit
            return value if value <= LARGEST_VALUE else math.inf

        shown = self.expression(bit, "state_function")
        if shown is None and (node := bit.text("internal_node")):
            shown = ("not", ("pin", node)) if bit.flag("inverted_output") else ("pin", node)
        return Pin(
            name=name,
            direction=direction,
            capacitance=self._capacitance(bit),
            function=self.expression(bit, "function"),
            three_state=self.expression(bit, "three_state"),
            max_transition=limit("max_transition", header.slew),
            max_capacitance=limit("max_capacitance", header.capacitance),
            max_fanout=limit("max_fanout", 1.0),
            fanout_load=bit.number("fanout_load", library.number("default_fanout_load", 1)),
            is_clock=bit.flag("clock"),
            clock_gate_role=next((role for role in _GATE_ROLES if bit.flag(f"clock_gate_{role}_pin")), None),
            state_function=shown,
            driver_type=self.driver_type(name),
        )

    def _capacitance(self, bit: Bit) -> tuple[tuple[float, float], tuple[float, float]]:
        default = self.header.group.number(f"default_{bit.text('direction').lower()}_pin_cap", 0)
        ranges = {"rise": [default, default], "fall": [default, default]}
        for group in bit.groups:
            for edge in ranges:
                for name in ("capacitance", f"{edge}_capacitance"):
                    if name in group.attributes:
                        ranges[edge] = [group.number(name, 0)] * 2
                if (name := f"{edge}_capacitance_range") in group.attributes:
                    ranges[edge] = group.numbers(name).tolist()
                    if len(ranges[edge]) != 2:
                        raise group.error(f"{name} must hold two numbers", name)
        unit = self.header.capacitance * self.header.k_factor(self.cell, "pin_cap")
        rise, fall = ranges.values()
        return (rise[0] * unit, fall[0] * unit), (rise[1] * unit, fall[1] * unit)

    def _bit_name(self, name: str) -> str:
        """A bus bit in the library's `bus_naming_style`, respelled as A[3]."""
        style = self.header.group.text("bus_naming_style") if self.buses else ""
        if style.count("%s") == style.count("%d") == 1 and style.index("%s") < style.index("%d"):
            found = re.fullmatch(re.escape(style).replace("%s", "(.+)").replace("%d", r"(\d+(?::\d+)?)"), name)
            if found and found[1] in self.buses:
                return f"{found[1]}[{found[2]}]"
        return name

    def _describe(self, group: Group, names: list[str]) -> None:
        if not names or len(self.bits) + len(names) > MAX_PINS:
            raise group.error(f"the cell has more pins than the limit of {MAX_PINS}" if names else "it names no pin")
        self.described.append((group, names))
        for name in names:
            self.bits.setdefault(name, Bit()).groups.append(group)

    def _add_pins(self, group: Group) -> None:
        names = [bit for name in words(group.arguments) for bit in self.expand(name, group)]
        if group.parent is self.cell:
            self.order.update({name: None for name in names if name not in self.bits})
        elif group.parent and (strangers := [name for name in names if name not in self.bits]):
            raise group.error(f"{strangers[0]} is not part of this {group.parent.kind}")
        self._describe(group, names)

    def _add_vector(self, group: Group) -> None:
        if group.kind == "bus":
            names = self.buses[group.name] = self._declared_bits(group)
            self.order[group.name] = None
        else:
            names = words(group.attributes.get("members", ""))
            self.order.update(dict.fromkeys(names))
        self.vectors[group.name] = names
        self._describe(group, names)
        for position, name in enumerate(names):
            self.bits[name].position, self.bits[name].width = position, len(names)
        for member in group.groups("pin"):
            self._add_pins(member)

    def _declared_bits(self, bus: Group) -> list[str]:
        types = self.header.bus_types | {group.name: group for group in self.cell.groups("type")}
        if (kind := types.get(bus.text("bus_type"))) is None:
            raise bus.error(f"the bus_type {bus.text('bus_type')!r} is not defined", "bus_type")
        last = kind.number("bit_width", 1) - 1
        left, right = (last, 0.0) if kind.flag("downto") else (0.0, last)
        if "bit_from" in kind.attributes or "bit_to" in kind.attributes:
            left, right = kind.number("bit_from", 0), kind.number("bit_to", 0)
        return _bus_bits(bus.name, int(left), int(right), bus)


def _bus_bits(name: str, left: int, right: int, group: Group) -> list[str]:
    if abs(left - right) >= MAX_BUS_WIDTH:
        raise group.error(f"{name} is wider than the limit of {MAX_BUS_WIDTH} bits")
    step = 1 if left <= right else -1
    return [f"{name}[{index}]" for index in range(left, right + step, step)]
