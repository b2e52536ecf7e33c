"""Matches the components, pins and nets of a flat DEF with a design, and refuses a DEF of another circuit."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Iterator

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.core.errors import InputError
from vlsi_tct.design.model import NO_VALUE, LinkedDesign
from vlsi_tct.formats.lefdef.def_records import EVERY_COMPONENT, PORT, Component, Def, NetStatement, Status
from vlsi_tct.formats.lefdef.lef_records import SUPPLY_USES, Lef, Macro
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.physical.model import NOT_IN_DEF, Match
from vlsi_tct.physical.shapes import supply_pins

_EXTRA_PIN = re.compile(r"\.extra\d+")  # a further pin of one port
_NO_SIGNAL = -1  # in place of a pin of the design, for a supply pin
_NO_CELL = -1  # of a component that the netlist lacks
_Owners = dict[str, tuple[int, dict[str, int]]]  # by component: its first pin in the design, and its table of pins


def instance_names(design: LinkedDesign) -> Iterator[str]:
    """The full name of each instance."""
    for scope in design.names.scopes:
        yield from map(scope.full_name, scope.body.leaf_names)


def net_numbers(source: Def) -> dict[str, int]:
    """The statement that stands for each net, by the DEF's name for it."""
    special = {net.name: number for number, net in enumerate(source.nets) if net.is_special}
    return special | {net.name: number for number, net in enumerate(source.nets) if not net.is_special}


class Matcher:
    def __init__(self, design: LinkedDesign, lef: Lef, source: Def) -> None:
        self._design, self._lef, self._source = design, lef, source
        self._plain = source.spelling.plain
        self._net_numbers = net_numbers(source)
        self._wildcard: NetStatement | None = None

    def match(self) -> Match:
        component = self._match_components()
        macros = list(map(self._macro, self._source.components))
        port_pins, port_of = self._match_ports()
        pin_def_net = self._connect(component, macros, port_of)
        self._check_nets(pin_def_net)
        self._check_ports(port_pins, pin_def_net)
        return Match(self._design, macros, component, port_pins, pin_def_net, self._wildcard)

    def _differs(self, message: str, offset: int | None = None) -> InputError:
        message = f"the DEF is not the netlist's circuit: {message}"
        if (name := self._plain(self._source.design)) != self._design.top:
            message += f" (the DEF is of {name}, and the netlist of {self._design.top})"
        text = self._source.text
        return InputError(message, text.file) if offset is None else text.error(message, offset)

    def _macro(self, component: Component) -> Macro:
        macro = self._lef.macros.get(component.macro) or self._lef.macros.get(self._plain(component.macro))
        if macro is None:
            message = f"component {component.name} is a {component.macro}, for which no LEF file has a MACRO"
            raise self._source.text.error(message, component.start)
        if component.status == Status.UNPLACED:
            count = sum(other.status == Status.UNPLACED for other in self._source.components)
            others = f", nor are {count - 1:,} others" if count > 1 else ""
            raise self._source.text.error(f"component {component.name} is not placed{others}", component.start)
        if not (macro.width and macro.height) and macro.kind == "CORE":
            raise InputError(f"macro {macro.name} has no SIZE", macro.file, macro.line)
        return macro

    def _match_components(self) -> Ints:
        design, components = self._design, self._source.components
        instances = {name.replace("\\", ""): number for number, name in enumerate(instance_names(design))}
        if len(instances) < len(design.instance_cell):
            names = (name.replace("\\", "") for name in instance_names(design))
            twin, name = next((number, name) for number, name in enumerate(names) if instances[name] != number)
            raise InputError(f"two instances have the name {name} in a flat DEF", *design.names.place(twin))
        cell_names = [design.cells[cell].name for cell in design.instance_cell.tolist()]
        found, seen = [NOT_IN_DEF] * len(instances), set()
        for number, component in enumerate(components):
            if (name := self._plain(component.name)) in seen:
                raise self._source.text.error(f"component {component.name} is defined twice", component.start)
            seen.add(name)
            if (instance := instances.get(name)) is None:
                continue
            if cell_names[instance] not in (component.macro, self._plain(component.macro)):
                message = f"{name} is a {component.macro} here, but a {cell_names[instance]} in the netlist"
                raise self._differs(message, component.start)
            found[instance] = number
        if count := found.count(NOT_IN_DEF):
            others = f", nor for {count - 1:,} others" if count > 1 else ""
            raise self._differs(f"it has no component for {design.names.instance(found.index(NOT_IN_DEF))}{others}")
        return np.array(found, np.int64)

    def _match_ports(self) -> tuple[Ints, dict[str, int]]:
        """The DEF's pin for each port, and the design's pin for each name of a DEF pin."""
        design = self._design
        ports = {name.replace("\\", ""): port for port, name in enumerate(design.port_names)}
        port_pins, port_of = np.full(len(design.port_names), NOT_IN_DEF), {}
        for number, pin in enumerate(self._source.pins):
            name = self._plain(pin.name)
            port = ports.get(name, ports.get(_EXTRA_PIN.sub("", name)))
            port_of[pin.name] = _NO_SIGNAL if port is None else design.first_port + port
            if port is None and not (pin.is_supply or pin.net in self._supply_nets):
                raise self._differs(f"the netlist has no port {name}", pin.offset)
            if port is not None and (port_pins[port] < 0 or self._source.pins[port_pins[port]].centre is None):
                port_pins[port] = number
        return port_pins, port_of

    @functools.cached_property
    def _supply_nets(self) -> dict[str, str]:
        """The USE of each, by name."""
        return {net.name: net.use for net in self._source.nets if net.use in SUPPLY_USES}

    def _connect(self, component: Ints, macros: list[Macro], port_of: dict[str, int]) -> Ints:
        """The DEF's net on each pin of the design."""
        design, source = self._design, self._source
        owners = self._owners(component, macros) | {PORT: (0, port_of)}
        nets = [NOT_IN_DEF] * len(design.pin_net)
        for statement in source.nets:
            number = self._net_numbers[statement.name]
            for owner, name in self._connections(statement, owners):
                try:
                    first, table = owners[owner]
                    index = table[name]
                except KeyError:
                    first, index = self._respelled(statement, owner, name, owners)
                if index == _NO_SIGNAL:
                    continue
                if (other := nets[first + index]) not in (NOT_IN_DEF, number):
                    message = f"( {owner} {name} ) is on two nets, {source.nets[other].name} and {statement.name}"
                    raise source.text.error(message, statement.start)
                nets[first + index] = number
        for pin in source.pins:
            if port_of[pin.name] != _NO_SIGNAL and nets[port_of[pin.name]] == NOT_IN_DEF:
                nets[port_of[pin.name]] = self._net_numbers.get(pin.net, NOT_IN_DEF)
        return np.array(nets, np.int64)

    def _owners(self, component: Ints, macros: list[Macro]) -> _Owners:
        first_pins, cells = np.zeros(len(macros), np.int64), np.full(len(macros), _NO_CELL)
        first_pins[component], cells[component] = self._design.first_pin[:-1], self._design.instance_cell
        tables = map(functools.cache(self._pin_table), macros, cells.tolist())
        names = (each.name for each in self._source.components)
        return dict(zip(names, zip(first_pins.tolist(), tables, strict=True), strict=True))

    def _pin_table(self, macro: Macro, cell: int) -> dict[str, int]:
        """The cell's pin for each pin of its macro that may be connected. Without a cell, only supplies may."""
        table = {name: _NO_SIGNAL for name, pin in macro.pins.items() if pin.is_supply}
        if cell == _NO_CELL:
            return table
        own = self._design.cells[cell]
        signals = {name: index for name, index in own.pin_index.items() if name in macro.pins}
        return signals | dict.fromkeys(own.power_pins & macro.pins.keys(), _NO_SIGNAL) | table

    def _connections(self, net: NetStatement, owners: _Owners) -> Iterator[tuple[str, str]]:
        pairs = zip(net.components, net.pins, strict=True)
        if EVERY_COMPONENT not in net.components:
            return pairs
        named, everywhere = [], []
        for owner, pin in pairs:
            if owner != EVERY_COMPONENT:
                named.append((owner, pin))
            elif pin in self._signal_pin_names:
                everywhere += [
                    (name, pin) for name, (_, table) in owners.items() if name != PORT and table.get(pin, -1) >= 0
                ]
        if everywhere:
            self._wildcard = net
        return itertools.chain(named, everywhere)

    @functools.cached_property
    def _signal_pin_names(self) -> set[str]:
        return {name for cell in self._design.cells for name in cell.pin_index}

    @functools.cached_property
    def _components(self) -> dict[str, Component]:
        return {self._plain(component.name): component for component in self._source.components}

    @functools.cached_property
    def _pin_names(self) -> dict[str, str]:
        return {self._plain(pin.name): pin.name for pin in self._source.pins}

    def _respelled(self, net: NetStatement, owner: str, pin: str, owners: _Owners) -> tuple[int, int]:
        """Look a connection up by its plain names, or say what is wrong with it."""
        error, is_supply = self._source.text.error, net.is_special or net.name in self._supply_nets
        if owner == PORT:
            if self._plain(pin) not in self._pin_names:
                raise error(f"net {net.name} connects pin {pin}, which is not among the PINS", net.start)
            return 0, owners[PORT][1][self._pin_names[self._plain(pin)]]
        if (component := self._components.get(self._plain(owner))) is None:
            if is_supply and "*" in owner:
                return 0, _NO_SIGNAL
            raise error(f"net {net.name} connects {owner}, which is not among the COMPONENTS", net.start)
        first, table = owners[component.name]
        if (name := self._plain(pin)) in table:
            return first, table[name]
        if name not in self._macro(component).pins:
            raise error(f"net {net.name} connects pin {pin} of {owner}, which macro {component.macro} lacks", net.start)
        if is_supply:
            return 0, _NO_SIGNAL
        raise self._differs(f"pin {pin} of {owner} is on net {net.name}, but the netlist has no such pin", net.start)

    def _check_nets(self, def_net: Ints) -> None:
        """Pins share a net in the DEF just where they do in the netlist. Pins of one constant may share any net."""
        design, nets, pins = self._design, self._source.nets, np.arange(len(def_net))
        value = design.net_value[design.pin_net]
        signal = np.where(value == NO_VALUE, design.pin_net, design.net_count + value.astype(np.int64))
        first = _first_of_each(def_net, def_net != NOT_IN_DEF, len(nets))
        if len(joined := pins[(def_net != NOT_IN_DEF) & (signal != signal[first[def_net]])]):
            net, one, other = nets[def_net[joined[0]]], *map(design.names.pin, (first[def_net[joined[0]]], joined[0]))
            raise self._differs(f"net {net.name} joins {one} and {other}, which the netlist does not", net.start)
        counts = (value == NO_VALUE) & ((def_net != NOT_IN_DEF) | (pins < design.first_port))
        counts &= ~supply_pins(design, self._lef)
        first = _first_of_each(design.pin_net, counts, design.net_count)[design.pin_net]
        if len(apart := pins[counts & (pins != first) & ((def_net != def_net[first]) | (def_net == NOT_IN_DEF))]):
            both = int(first[apart[0]]), int(apart[0])
            one, other = map(design.names.pin, both)
            known = [nets[def_net[pin]].start for pin in both if def_net[pin] != NOT_IN_DEF]
            raise self._differs(
                f"the netlist joins {one} and {other}, which the DEF does not", min(known, default=None)
            )
        rail = np.array(
            [{"GROUND": 0, "POWER": 1}.get(self._supply_nets.get(net.name, ""), NO_VALUE) for net in nets] + [NO_VALUE]
        )
        if len(wrong := pins[(value != NO_VALUE) & (rail[def_net] == 1 - value)]):
            net, name = nets[def_net[wrong[0]]], design.names.pin(wrong[0])
            raise self._differs(f"{name} is on {net.name}, but tied to {value[wrong[0]]} in the netlist", net.start)

    def _check_ports(self, port_pins: Ints, def_net: Ints) -> None:
        """A port that reaches no cell need not be in the DEF."""
        design = self._design
        is_signal = (design.pin_instance >= 0) & ~supply_pins(design, self._lef)
        reaches_cells = np.bincount(design.pin_net[is_signal], minlength=design.net_count) > 0
        for port in np.flatnonzero(reaches_cells[design.pin_net[design.first_port :]]).tolist():
            name, pin = design.port_names[port], design.first_port + port
            if port_pins[port] == NOT_IN_DEF and not self._is_on_a_supply(pin, def_net):
                raise self._differs(f"it has no pin for the port {name}")
            if port_pins[port] == NOT_IN_DEF:
                continue
            statement, direction = self._source.pins[port_pins[port]], design.port_directions[port]
            if def_net[pin] == NOT_IN_DEF and design.net_value[design.pin_net[pin]] == NO_VALUE:
                raise self._differs(f"pin {name} is on none of its nets", statement.offset)
            if {statement.direction, Direction(direction).name} == {"INPUT", "OUTPUT"}:
                raise self._differs(f"pin {name} is an {statement.direction}, unlike the port", statement.offset)

    def _is_on_a_supply(self, port_pin: int, def_net: Ints) -> bool:
        number = def_net[self._design.net_pins(self._design.pin_net[port_pin])[0]]
        return number != NOT_IN_DEF and self._source.nets[number].name in self._supply_nets


def _first_of_each(keys: Ints, counts: Bools, key_count: int) -> Ints:
    """For each key, the first of the items that count. The last entry, which serves NOT_IN_DEF, means nothing."""
    first, items = np.zeros(key_count + 1, np.int64), np.flatnonzero(counts)[::-1]
    first[keys[items]] = items
    return first
