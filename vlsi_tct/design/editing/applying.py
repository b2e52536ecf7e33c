"""Applies edits: names what they add, and patches the text of the netlist."""

from __future__ import annotations

import functools
import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, offsets
from vlsi_tct.design.bodies import Body
from vlsi_tct.design.edits import UNCONNECTED, AddInstance, BodyEdits, Move
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Cell
from vlsi_tct.formats.verilog.editing import ModuleEdits, Net, NewInstance, module_patches
from vlsi_tct.formats.verilog.patch import Patch, patched
from vlsi_tct.formats.verilog.records import ONE, OPEN, WIDE, ZERO, Netlist, indexed_names
from vlsi_tct.formats.verilog.statements import ModuleText
from vlsi_tct.formats.verilog.syntax import spelled

# For instances and for wires. The later ones are for constraints whose patterns match the earlier.
_STEMS = (("tct_g", "tct_n"), ("rs_u", "rs_w"), ("ZI", "ZW"), ("_K", "_J"))
_PROBES = 20  # so many numbers show whether a pattern matches a stem as such
_MOST_SKIPPED = 10_000  # names in a row; a constraint that matches so many cannot be dodged
_LITERALS = {OPEN: Net("", ""), ZERO: Net("", "1'b0"), ONE: Net("", "1'b1")}


class NewNames:
    """Names that no module of a netlist has, and that are never given twice."""

    def __init__(self, netlist: Netlist, is_matched: Callable[[str], bool]) -> None:
        """`is_matched` says whether a pattern of the constraints would find an object of some name."""
        self._is_matched = is_matched
        self._taken = set(netlist.modules)
        for module in netlist.modules.values():
            self._taken.update(module.names, module.wires, module.buses, module.parameters)
        self.instances, self.wires = (self._numbered(stems) for stems in zip(*_STEMS, strict=True))

    def _numbered(self, stems: Sequence[str]) -> Iterator[str]:
        stem = min(stems, key=lambda stem: sum(self._is_matched(f"{stem}{n}") for n in range(1, _PROBES)))
        skipped = 0
        for name in (f"{stem}{number}" for number in itertools.count(1)):
            if name in self._taken:
                continue
            if skipped < _MOST_SKIPPED:
                skipped = skipped + 1 if self._is_matched(name) else 0
            if skipped in (0, _MOST_SKIPPED):
                yield name


class Subject(NamedTuple):
    """What an edit changes, by name."""

    module: str
    instance: str
    pin: str = ""  # empty if the whole instance comes or goes


class Applied(NamedTuple):
    texts: list[bytes]  # of each of the netlist's files
    moves: dict[Subject, Move]


def apply_edits(design: LinkedDesign, edits: Sequence[BodyEdits], names: NewNames) -> Applied:
    """The netlist's text with the edits, of which each body has one record at most."""
    netlist = design.hierarchy.netlist
    patches: list[Patch] = []
    moves: dict[Subject, Move] = {}
    for each in edits:
        body, text = each.body, ModuleText(netlist, each.body.module)
        named = _Translation(design, each, text, names).edits
        patches += module_patches(netlist, text, named)
        module, leaf_names, leaf_cells = body.module.name, body.leaf_names, body.cells[body.leaf_decision].tolist()
        moves |= {Subject(module, leaf_names[leaf]): move for leaf, move in each.removed}
        moves |= {Subject(module, new.name): edit.move for new, edit in zip(named.added, each.added, strict=True)}
        for leaf, pin, _, move in each.reconnected:
            moves[Subject(module, leaf_names[leaf], design.cells[leaf_cells[leaf]].pins[pin].name)] = move
    return Applied(patched(netlist, patches), moves)


class Unpatchable(NamedTuple):
    leaves: Bools  # whose connections cannot be edited, and which cannot be removed
    bits: Bools  # that text under a condition of the preprocessor names


def unpatchable(netlist: Netlist, body: Body) -> Unpatchable:
    """What edits must leave alone for the way that it is written."""
    module, text = body.module, ModuleText(netlist, body.module)
    decisions = np.array([text.statement(item) is None for item in body.decisions.tolist()], bool)
    bits = np.zeros(body.bit_count, bool)
    for name in text.preprocessed_names:
        if net := module.net(name):
            bits[list(net.bits)] = True
    return Unpatchable(decisions[body.leaf_decision], bits)


class _Translation:
    """From the leaves and bits of a body to the instances and names of its module."""

    def __init__(self, design: LinkedDesign, edits: BodyEdits, text: ModuleText, names: NewNames) -> None:
        self._design, self._body, self._module = design, edits.body, edits.body.module
        self._leaf_items: list[int] = self._body.decisions[self._body.leaf_decision].tolist()
        self._leaf_cells = [design.cells[cell] for cell in self._body.cells[self._body.leaf_decision].tolist()]
        self._first_connection: list[int] = offsets(np.asarray(self._module.pin_counts)).tolist()
        self._net = functools.cache(self._spell_net)
        self.edits = ModuleEdits(new_wires=list(itertools.islice(names.wires, edits.new_wires)))
        self.edits.removed = {self._leaf_items[leaf] for leaf, _ in edits.removed}
        for leaf, pin, bit, _ in edits.reconnected:
            self._connections(leaf)[self._leaf_cells[leaf].pins[pin].name] = self._net(bit)
        for leaf, cell in edits.resized:
            self._resize(leaf, design.cells[cell], text)
        self.edits.added = [self._new_instance(edit, next(names.instances)) for edit in edits.added]
        self._find_unused_wires(edits)

    def _is_positional(self, leaf: int) -> bool:
        return bool(self._body.positional[self._body.leaf_decision[leaf]])

    def _pin_order(self, cell: Cell) -> Sequence[str]:
        stub = self._design.hierarchy.netlist.modules.get(cell.name)
        return [port.name or port.repeats for port in stub.ports] if stub and stub.ports else cell.port_order

    def _connections(self, leaf: int) -> dict[str, Net]:
        item = self._leaf_items[leaf]
        if self._is_positional(leaf):
            self.edits.pin_orders[item] = self._pin_order(self._leaf_cells[leaf])
        return self.edits.connections.setdefault(item, {})

    def _resize(self, leaf: int, cell: Cell, text: ModuleText) -> None:
        """A cell that orders its pins otherwise needs them named; where the text forbids that, the old one stays."""
        item = self._leaf_items[leaf]
        if self._is_positional(leaf) and tuple(self._pin_order(cell)) != tuple(self._pin_order(self._leaf_cells[leaf])):
            if text.statement(item) is None:
                return
            self._connections(leaf)
        self.edits.cells[item] = cell.name

    @functools.cached_property
    def _bit_names(self) -> list[tuple[str, str]]:
        """The name of each bit's wire or bus, and its indices."""
        names = [("", "")] * self._module.bit_count
        for name, bit in self._module.wires.items():
            names[bit] = name, ""
        for name, bus in self._module.buses.items():
            names[bus.first : bus.bits.stop] = [(name, indices) for indices in indexed_names("", bus.shape)]
        return names

    def _spell_net(self, bit: int) -> Net:
        if bit < 0:
            return _LITERALS[bit]
        if bit >= self._body.bit_count:
            name = self.edits.new_wires[bit - self._body.bit_count]
            return Net(name, name)
        name, indices = self._bit_names[bit]
        return Net(name, spelled(name) + indices)

    def _new_instance(self, edit: AddInstance, name: str) -> NewInstance:
        """It takes the supplies of its neighbour, and for a pin that the neighbour lacks, the module's usual one."""
        cell, neighbour = self._design.cells[edit.cell], self._leaf_cells[edit.neighbour]
        bits = {pin.name: bit for pin, bit in zip(cell.pins, edit.bits, strict=True) if bit != UNCONNECTED}
        signals = {pin: bits[pin] for pin in (*cell.port_order, *bits) if pin in bits}
        supplies = {}
        if self._usual_supplies:
            near = {} if neighbour.is_macro else dict(self._supplies(edit.neighbour))
            lacking = neighbour.power_pins - cell.power_pins if cell.power_pins else ()
            supplies = {pin: bit for pin, bit in near.items() if pin not in lacking}
            wanted = cell.power_pins - neighbour.power_pins if near else cell.power_pins
            supplies |= {pin: bit for pin, bit in self._usual_supplies.items() if pin in wanted and pin not in supplies}
        return NewInstance(cell.name, name, [(pin, self._net(bit)) for pin, bit in (signals | supplies).items()])

    def _supplies(self, leaf: int) -> Iterator[tuple[str, int]]:
        """The connections of a leaf that are on no signal pin."""
        module, cell, item = self._module, self._leaf_cells[leaf], self._leaf_items[leaf]
        for index in range(self._first_connection[item], self._first_connection[item + 1]):
            pin = module.pins[index]
            name = pin if isinstance(pin, str) else self._pin_order(cell)[pin]
            if name not in cell.pin_index and name not in cell.buses and f"{name}[0]" not in cell.pin_index:
                bit = module.vectors[index].bits[-1] if module.bits[index] == WIDE else module.bits[index]
                if bit != OPEN:
                    yield name, bit

    @functools.cached_property
    def _usual_supplies(self) -> dict[str, int]:
        uses = Counter(supply for leaf in range(len(self._leaf_items)) for supply in self._supplies(leaf))
        usual: dict[str, int] = {}
        for (pin, bit), _ in uses.most_common():
            usual.setdefault(pin, bit)
        return usual

    def _find_unused_wires(self, edits: BodyEdits) -> None:
        """Those that had pins before the edits, and have none after them."""
        body, module = self._body, self._module
        first_pin = offsets([len(cell.pins) for cell in self._leaf_cells]).tolist()
        pin_bits = body.pin_bits.copy()
        for leaf, pin, bit, _ in edits.reconnected:
            pin_bits[first_pin[leaf] + pin] = bit
        for leaf, _ in edits.removed:
            pin_bits[first_pin[leaf] : first_pin[leaf + 1]] = UNCONNECTED
        unused = set(body.pin_bits.tolist()).difference(
            pin_bits.tolist(),
            *(edit.bits for edit in edits.added),
            *(child.outer.tolist() for child in body.children),
            *(vector.bits for vector in module.vectors.values()),
            body.port_bits.tolist(),
            module.joins,
            module.kept_bits,
        )
        if self._usual_supplies:
            unused.difference_update(bit for leaf in range(len(self._leaf_items)) for _, bit in self._supplies(leaf))
        self.edits.unused_wires = {name for name, bit in module.wires.items() if bit in unused}
