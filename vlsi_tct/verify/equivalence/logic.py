"""Puts the logic of one design into a network.

What its cut points and ports drive is free. Each such source has a key that is the same in both designs.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Mapping

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.core.errors import InternalError
from vlsi_tct.design.editing.id_map import NEW
from vlsi_tct.design.logic import has_complementary_state
from vlsi_tct.design.model import NO_VALUE, LinkedDesign
from vlsi_tct.formats.liberty.expressions import names
from vlsi_tct.formats.liberty.records import Cell, Direction, Expression, Pin
from vlsi_tct.verify.equivalence.network import FALSE, TRUE, Literal, Network

_UNKNOWN = -1


class Sources:
    """The free values that the two designs share."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._literals: dict[Hashable, Literal] = {}
        self.names: dict[int, Callable[[], str]] = {}  # by node; few are ever asked for

    def get(self, key: Hashable, name: Callable[[], str]) -> Literal:
        if key not in self._literals:
            self._literals[key] = self._network.add_source()
            self.names[self._literals[key] >> 1] = name
        return self._literals[key]


def can_let_go(pin: Pin) -> bool:
    """Whether a driving pin of a cell may leave its net floating."""
    return pin.can_float or pin.direction == Direction.INOUT


class DesignLogic:
    """The literal of each net of a design.

    A *bus* is a net with a three-state or bidirectional driver, or with several. Its value is free too, and shared
    with the other design only if the same pins drive it there.
    """

    def __init__(
        self,
        network: Network,
        sources: Sources,
        design: LinkedDesign,
        cut_points: Bools,
        old_instances: Mapping[int, int],
        old_nets: Ints,
    ) -> None:
        """`old_instances` has the cut points that count, and with `old_nets` gives the keys of the sources."""
        self.design, self._network, self._sources = design, network, sources
        self._old_instances, self._old_nets = old_instances, old_nets
        self._pin_net: list[int] = design.pin_net.tolist()
        self._first_pin: list[int] = design.first_pin.tolist()
        self._instance_cell: list[int] = design.instance_cell.tolist()
        self._literals = [_UNKNOWN if value == NO_VALUE else value for value in design.net_value.tolist()]
        self._bus_drivers: dict[int, list[int]] = {}
        self.is_undriven = design.net_value == NO_VALUE  # by net
        is_driver = design.pin_role & Direction.OUTPUT != 0
        is_of_gate = ~np.append(cut_points, True)[design.pin_instance]
        is_free = (
            is_driver & np.append(np.isin(np.arange(len(cut_points)), list(old_instances)), True)[design.pin_instance]
        )
        self.is_undriven[design.pin_net[is_free | (is_driver & is_of_gate)]] = False
        gate_outputs = np.flatnonzero(is_driver & is_of_gate)
        is_free &= ~np.isin(design.pin_net, design.pin_net[gate_outputs]) & (
            design.net_value[design.pin_net] == NO_VALUE
        )
        self._add_sources(np.flatnonzero(is_free))
        self._add_gates(gate_outputs)

    def cell(self, instance: int) -> Cell:
        return self.design.cells[self._instance_cell[instance]]

    def net_of(self, instance: int, pin: int) -> int:
        return self._pin_net[self._first_pin[instance] + pin]

    def value(self, net: int) -> Literal:
        """That of a net that nothing drives is free."""
        if self._literals[net] == _UNKNOWN:
            name = functools.partial(self.design.names.net, net)
            key = int(self._old_nets[net]) if self._old_nets[net] != NEW else name()
            self._literals[net] = self._sources.get(("undriven", key), name)
        return self._literals[net]

    def evaluate(self, instance: int, expression: Expression) -> Literal:
        """Of the pins and the state of a cut point."""
        cell, literals = self.cell(instance), {}
        for name in sorted(names(expression)):
            state = self._state(instance, name)
            literals[name] = self.value(self.net_of(instance, cell.pin_index[name])) if state is None else state
        return self._network.add_expression(expression, literals)

    def floats(self, net: int) -> Literal:
        """When no cell drives a bus. Where the library does not say when a pin lets go, it is taken to."""
        floats = TRUE if net in self._bus_drivers else FALSE
        for driver in self._bus_drivers.get(net, ()):
            if driver < self.design.first_port:
                cell, pin = self.design.cell_pin(driver)
                if not can_let_go(pin):
                    return FALSE
                if pin.three_state and names(pin.three_state) <= cell.pin_index.keys():
                    is_off = self.evaluate(int(self.design.pin_instance[driver]), pin.three_state)
                    floats = is_off if floats == TRUE else self._network.add_operator("and", floats, is_off)
            elif self.design.pin_role[driver] != Direction.INOUT:
                return FALSE
        return floats

    def _state(self, instance: int, name: str) -> Literal | None:
        """If `name` is a state variable. An output may share its name, but an input always means itself."""
        cell = self.cell(instance)
        if name in cell.pin_index and cell.pins[cell.pin_index[name]].direction == Direction.INPUT:
            return None
        for number, storage in enumerate(cell.storage):
            if name in storage.variables:
                place = storage.variables.index(name)
                if place and has_complementary_state(storage):
                    return self._stored_bit(instance, number, 0) ^ 1
                return self._stored_bit(instance, number, place)
        return None

    def _stored_bit(self, instance: int, storage: int, place: int) -> Literal:
        variable = self.cell(instance).storage[storage].variables[place]
        key = ("state", self._old_instances[instance], storage, place)
        return self._sources.get(key, lambda: f"{self.design.names.instance(instance)}/{variable}")

    def _add_sources(self, pins: Ints) -> None:
        design = self.design
        drivers: dict[int, list[int]] = {}
        for pin in pins.tolist():
            drivers.setdefault(self._pin_net[pin], []).append(pin)
        for net, own in drivers.items():
            first = own[0]
            if len(own) > 1 or self._may_float(first):
                self._bus_drivers[net] = own
                key = frozenset(map(self._driver_key, own))
                self._literals[net] = self._sources.get(key, functools.partial(design.names.net, net))
            elif first < design.first_port and shows_state(*(found := design.cell_pin(first))):
                assert found[1].function is not None
                self._literals[net] = self.evaluate(int(design.pin_instance[first]), found[1].function)
            else:
                self._literals[net] = self._sources.get(
                    self._driver_key(first), functools.partial(design.names.pin, first)
                )

    def _may_float(self, driver: int) -> bool:
        if driver >= self.design.first_port:
            return bool(self.design.pin_role[driver] == Direction.INOUT)
        return can_let_go(self.design.cell_pin(driver)[1])

    def _driver_key(self, driver: int) -> Hashable:
        """A cell's driving pins go by their order, as those of a cell that behaves alike may have other names."""
        if driver >= self.design.first_port:
            return "port", self.design.names.pin(driver)
        instance = int(self.design.pin_instance[driver])
        before = self.cell(instance).pins[: driver - self._first_pin[instance]]
        return "pin", self._old_instances[instance], sum(bool(pin.direction & Direction.OUTPUT) for pin in before)

    def _add_gates(self, outputs: Ints) -> None:
        """Level by level: a gate's output is added once all the nets that it reads have their literals."""
        design, pin_net, literals = self.design, self._pin_net, self._literals
        kinds = design.library_pins(design.instance_cell)[outputs]
        examples = dict(zip(kinds.tolist(), outputs.tolist(), strict=True))
        templates = {kind: self._template(output) for kind, output in examples.items()}
        readers: dict[int, list[int]] = {pin_net[output]: [] for output in outputs.tolist()}
        gates, waiting = [], []
        for gate, (output, kind) in enumerate(zip(outputs.tolist(), kinds.tolist(), strict=True)):
            steps, add = templates[kind]
            inputs = [pin_net[output + step] for step in steps]
            gates.append((pin_net[output], add, inputs))
            waiting.append(0)
            for net in inputs:
                if net in readers:
                    readers[net].append(gate)
                    waiting[gate] += 1
                elif literals[net] == _UNKNOWN:
                    self.value(net)
        order = [gate for gate, count in enumerate(waiting) if not count]
        for gate in order:  # which grows
            net, add, inputs = gates[gate]
            literals[net] = add(tuple([literals[each] for each in inputs]))
            for reader in readers[net]:
                waiting[reader] -= 1
                if not waiting[reader]:
                    order.append(reader)
        if len(order) < len(gates) or len(readers) < len(gates):
            raise InternalError("the logic between the cut points has a loop, or a net with two drivers")

    def _template(self, output: int) -> tuple[list[int], Callable[[tuple[Literal, ...]], Literal]]:
        """How far from a gate's output pin each pin that it reads is, and what adds the gate for their literals."""
        cell, pin = self.design.cell_pin(output)
        network, expression = self._network, pin.function
        assert expression is not None
        inputs = sorted(names(expression))
        steps = [cell.pin_index[name] - cell.pin_index[pin.name] for name in inputs]
        if found := network.function_of(expression):
            return steps, functools.partial(network.add_gate, found[0])
        return steps, lambda fanins: network.add_expression(expression, dict(zip(inputs, fanins, strict=True)))


def shows_state(cell: Cell, pin: Pin) -> bool:
    """Whether an output is a function of the cell's stored bits alone."""
    variables = {name for storage in cell.storage for name in storage.variables}
    variables -= {each.name for each in cell.pins if each.direction == Direction.INPUT}
    return bool(pin.function and variables and not can_let_go(pin) and names(pin.function) <= variables)
