"""Binds the instances of one module to library cells and to other modules, bit by bit."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints, offsets
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.design.catalogue import Catalogue, Interface, module_interface
from vlsi_tct.formats.verilog.records import OPEN, WIDE, Module, Netlist, Vector, indexed_names, shape_size

_IGNORED, _IRREGULAR = -1, -2  # in place of the single pin that a connection reaches


class Child(NamedTuple):
    """An instance of a module, or one element of an array of them."""

    item: int  # its index in the columns of the module that holds it
    name: str
    body: Body
    outer: Ints  # the bit outside each of `body.port_bits`


@dataclass(frozen=True, eq=False)
class Body:
    """A module, bound. Its bits are those of its named nets, then one for each pin that is open or on a literal.

    An instance's index into the module's columns, its *item*, and a named bit are stable ids. Edits only append to the
    module, which so lists all that ever was there. The body says what remains, with which cells, and on which bits.
    """

    module: Module
    bit_count: int
    decisions: Ints  # the instances of library cells, as indices into the module's columns
    cells: Ints  # by decision
    positional: Bools  # by decision
    kept: Bools  # by decision
    leaf_decision: Ints  # an instance array has several leaves
    pin_bits: Ints  # the pins of each leaf in turn
    joins: Ints  # rows of two bits that are one net
    ties: Ints  # rows of a bit and the constant, ZERO or ONE, that drives it
    children: tuple[Child, ...]
    unedited: Body | None = None  # the body as it was read, if this one came from edits
    moves: Mapping[tuple[int, str], int] = field(default_factory=dict)  # the last `Move`, by item and pin or ""
    neighbours: Mapping[int, int] = field(default_factory=dict)  # by added item, the one that it was put beside

    @property
    def as_read(self) -> Body:
        return self.unedited or self

    @functools.cached_property
    def port_bits(self) -> Ints:
        return np.array([bit for port in self.module.ports for bit in port.bits], np.int32)

    @functools.cached_property
    def port_names(self) -> list[str]:
        """The name of each of `port_bits`. A port without a name goes by its nets."""
        module = self.module
        return [name for port in module.ports for name in port.bit_names or [module.bit_names[b] for b in port.bits]]

    @functools.cached_property
    def interface(self) -> Interface:
        return module_interface(self.module)

    @functools.cached_property
    def leaf_names(self) -> list[str]:
        names, arrays = self.module.names, self.module.arrays
        if not arrays:
            return [names[item] for item in self.decisions.tolist()]
        return [name for item in self.decisions.tolist() for name in indexed_names(names[item], arrays.get(item, ()))]


def _numbered(values: Sequence) -> tuple[list, Ints]:
    """The distinct values in the order of their first use, and the index of each value among them."""
    numbers = {value: number for number, value in enumerate(dict.fromkeys(values))}
    return list(numbers), np.fromiter(map(numbers.__getitem__, values), np.int64, len(values))


class Binder:
    """Makes the body of `module`, given the bodies of the modules that it uses."""

    def __init__(
        self, module: Module, netlist: Netlist, catalogue: Catalogue, bodies: Mapping[str, Body], warnings: Warnings
    ) -> None:
        self._module, self._netlist, self._catalogue, self._bodies = module, netlist, catalogue, bodies
        self._warnings = warnings
        self._first = offsets(np.asarray(module.pin_counts))
        self._bit_count = module.bit_count
        self._ties: list[Ints] = []

    def bind(self) -> Body:
        module, catalogue = self._module, self._catalogue
        types, type_numbers = _numbered(module.types)
        item_cell = np.array([-1 if name in self._bodies else catalogue.index(name) for name in types], np.int32)
        item_cell = item_cell[type_numbers]
        copies = np.ones(len(item_cell), np.int64)
        copies[list(module.arrays)] = [shape_size(shape) for shape in module.arrays.values()]
        decisions = np.flatnonzero(item_cell >= 0).astype(np.int32)
        pin_bits, positional = self._bind_cells(item_cell, copies)
        children = [child for item in np.flatnonzero(item_cell < 0).tolist() for child in self._children(item)]
        joins = np.array(module.joins, np.int32).reshape(-1, 2)
        return Body(
            module,
            self._bit_count,
            decisions,
            item_cell[decisions],
            positional[decisions],
            self._kept(positional)[decisions],
            np.repeat(np.arange(len(decisions), dtype=np.int32), copies[decisions]),
            pin_bits,
            joins[joins[:, 1] >= 0],
            np.concatenate([joins[joins[:, 1] < 0], *self._ties], dtype=np.int32),
            tuple(children),
        )

    def _error(self, item: int, message: str) -> InputError:
        return InputError(message, *self._netlist.place(self._module.positions[item]))

    def _warn(self, topic: str, item: int, message: str) -> None:
        self._warnings.add(topic, message, *self._netlist.place(self._module.positions[item]))

    def _kept(self, positional: Bools) -> Bools:
        """The instances that are marked, or whose text could not be trusted with another cell's name."""
        module = self._module
        kept = np.zeros(len(module.names), bool)
        kept[list(module.kept | module.unpatchable)] = True
        kept[[item for item, given in module.overrides.items() if isinstance(given[-1].parameter, str)]] = True
        items = np.flatnonzero(positional).tolist()
        first_use = {module.types[item]: item for item in reversed(items)}
        reordered = {name for name, item in first_use.items() if name not in self._bodies and self._is_reordered(item)}
        kept[[item for item in items if module.types[item] in reordered]] = True
        return kept

    def _is_reordered(self, item: int) -> bool:
        """Whether a stub lists the cell's ports in another order than its library. Warns if there is no stub."""
        name = self._module.types[item]
        order = self._catalogue.cells[self._catalogue.index(name)].port_order
        if declared := self._catalogue.declared_order(name):
            return declared != order
        message = f"{name} is connected by position; the library's order is assumed: {', '.join(order)}"
        self._warn("cells connected by position", item, message)
        return False

    def _bind_cells(self, item_cell: Ints, copies: Ints) -> tuple[Ints, Bools]:
        """The bit on every pin of every leaf, and which instances are connected by position.

        Single bits on single pins are placed all at once. An instance with anything else is bound by itself.
        """
        module, catalogue = self._module, self._catalogue
        cells, cell_numbers = np.unique(item_cell, return_inverse=True)
        widths = np.array([len(catalogue.cells[cell].pins) if cell >= 0 else 0 for cell in cells.tolist()], np.int64)
        first_pin = offsets(widths[cell_numbers] * copies)
        owner = np.repeat(np.arange(len(item_cell)), module.pin_counts)
        pins, pin_numbers = _numbered(module.pins)
        pairs, pair_numbers = np.unique(item_cell[owner] * np.int64(len(pins)) + pin_numbers, return_inverse=True)
        slots = [self._slot(pair // len(pins), pins[pair % len(pins)]) for pair in pairs.tolist()]
        slot, bits = np.array(slots, np.int32)[pair_numbers], np.asarray(module.bits)
        irregular = np.zeros(len(item_cell), bool)
        irregular[[*module.arrays, *module.wildcards]] = True
        irregular[owner[(slot == _IRREGULAR) | (bits == WIDE)]] = True
        placed = (slot >= 0) & ~irregular[owner]
        targets = first_pin[owner[placed]] + slot[placed]
        irregular[owner[placed][np.bincount(targets)[targets] > 1]] = True
        pin_bits = np.full(first_pin[-1], OPEN, np.int32)
        pin_bits[targets] = bits[placed]
        for item in np.flatnonzero(irregular & (item_cell >= 0)).tolist():
            rows = self._connect(item, catalogue.interface(item_cell[item]))
            pin_bits[first_pin[item] : first_pin[item + 1]] = rows.ravel()
        positional = np.zeros(len(item_cell), bool)
        positional[owner[np.array([isinstance(pin, int) for pin in pins], bool)[pin_numbers]]] = True
        return self._with_own_bits(pin_bits), positional

    def _slot(self, cell: int, pin: str | int) -> int:
        slots = self._catalogue.interface(cell).slots(pin) if cell >= 0 else ()
        if slots is None or len(slots) > 1:
            return _IRREGULAR
        return slots[0] if slots else _IGNORED

    def _with_own_bits(self, bits: Ints) -> Ints:
        """Give each open or constant entry of `bits` a new bit, so that equal literals do not join nets."""
        loose = np.flatnonzero(bits < 0)
        if len(loose):
            fresh = np.arange(len(loose)) + self._bit_count
            self._ties.append(np.column_stack([fresh, bits[loose]])[bits[loose] != OPEN])
            self._bit_count += len(loose)
            bits[loose] = fresh
        return bits

    def _children(self, item: int) -> Iterator[Child]:
        module = self._module
        body = self._bodies[module.types[item]]
        self._check_overrides(item, body.module)
        rows = self._connect(item, body.interface)
        for name, row in zip(indexed_names(module.names[item], module.arrays.get(item, ())), rows, strict=True):
            yield Child(item, name, body, self._with_own_bits(row))

    def _check_overrides(self, item: int, child: Module) -> None:
        """A module has one body, so the parameters that shape it must keep their values."""
        by_place = dict(enumerate(child.parameters))
        for parameter, value in self._module.overrides.get(item, ()):
            name = by_place.get(parameter, "") if isinstance(parameter, int) else parameter
            if child.parameters.get(name) not in (None, value):
                message = f"instance {self._module.names[item]} changes parameter {name}, which shapes {child.name}"
                raise self._error(item, f"{message}: write the netlist with its parameters elaborated")

    def _connections(self, item: int, interface: Interface) -> Iterator[tuple[str | int, Vector]]:
        module, span = self._module, range(self._first[item], self._first[item + 1])
        for index in span:
            yield module.pins[index], module.vectors.get(index) or Vector([module.bits[index]])
        if item in module.wildcards:
            given = {module.pins[index] for index in span}
            for name in (name for name in interface.order if name not in given):
                if (net := module.net(name)) is None:
                    raise self._error(item, f"instance {module.names[item]} has .* but there is no net {name}")
                yield name, net

    def _connect(self, item: int, interface: Interface) -> Ints:
        """The bit on each pin of one instance, in a row for each element if it is an array."""
        name, copies = self._module.names[item], shape_size(self._module.arrays.get(item, ()))
        rows = np.full((copies, interface.width), OPEN, np.int32)
        taken: set[int] = set()
        for pin, value in self._connections(item, interface):
            slots = interface.slots(pin)
            if slots is None:
                if interface.is_known or any(bit != OPEN for bit in value.bits):
                    raise self._error(item, self._catalogue.no_such_pin(self._module.types[item], pin, name))
                continue
            label = pin if isinstance(pin, str) else f"number {pin + 1}"
            if not taken.isdisjoint(slots):
                raise self._error(item, f"pin {label} of instance {name} is connected twice")
            taken.update(slots)
            if slots:
                rows[:, slots] = self._spread(item, label, value, len(slots), copies)
        return rows

    def _spread(self, item: int, pin: str, value: Vector, width: int, copies: int) -> Ints:
        """`value` on a pin of `width` bits: shared by the elements of an array, or dealt out among them."""
        if len(value.bits) in (width, width * copies):
            return np.reshape(value.bits, (-1, width))
        if value.is_constant:
            return np.array(value.fitted(width, OPEN if value.bits[:1] == [OPEN] else value.fill))
        name = self._module.names[item]
        message = f"pin {pin} of instance {name} has width {width} but is given {len(value.bits)} bits"
        if copies > 1:
            raise self._error(item, f"{message}; an array of {copies} needs {width} or {width * copies}")
        self._warn("widths that differ", item, f"{message}; they line up on the right, and no more is joined")
        return np.array(value.fitted(width, OPEN))
