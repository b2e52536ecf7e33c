"""The text of an edited design: the files that were read, patched where the design now differs from them."""

from __future__ import annotations

import functools
import weakref
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints, offsets, spans
from vlsi_tct.design.bodies import Body
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.design.supplies import Supplies, pin_order
from vlsi_tct.formats.liberty.records import Cell
from vlsi_tct.formats.verilog.editing import ModuleEdits, Net, NewInstance, module_patches
from vlsi_tct.formats.verilog.patch import Patch, cell_patches, patched
from vlsi_tct.formats.verilog.records import ONE, OPEN, ZERO, Netlist, indexed_names
from vlsi_tct.formats.verilog.statements import ModuleText
from vlsi_tct.formats.verilog.syntax import spelled

_LITERALS = {OPEN: Net("", ""), ZERO: Net("", "1'b0"), ONE: Net("", "1'b1")}
_texts: weakref.WeakKeyDictionary[Body, ModuleText] = weakref.WeakKeyDictionary()


def _text_of(netlist: Netlist, read: Body) -> ModuleText:
    if read not in _texts:
        _texts[read] = ModuleText(netlist, read.module)
    return _texts[read]


def netlist_texts(design: LinkedDesign) -> list[bytes]:
    """The uncompressed bytes of each of the netlist's files."""
    netlist = design.hierarchy.netlist
    patches: list[Patch] = []
    for body, first in design.hierarchy.first_decision.items():
        cells, read = design.decision_cell[first : first + len(body.decisions)], body.as_read
        if body.moves:
            text = _text_of(netlist, read)
            patches += module_patches(netlist, text, _Differences(design, body, cells, text).edits)
        else:
            changed = np.flatnonzero(cells != read.cells)
            names = [design.cells[cell].name for cell in cells[changed].tolist()]
            patches += cell_patches(
                netlist, read.module, dict(zip(read.decisions[changed].tolist(), names, strict=True))
            )
    return patched(netlist, patches)


class Unpatchable(NamedTuple):
    leaves: Bools  # whose connections cannot be edited, and which cannot be removed
    bits: Bools  # that text under a condition of the preprocessor names


def unpatchable(netlist: Netlist, body: Body) -> Unpatchable:
    """What edits must leave alone for the way that it is written."""
    read = body.as_read
    text = _text_of(netlist, read)
    bits = [bit for net in filter(None, map(read.module.net, text.preprocessed_names)) for bit in net.bits]
    items = text.fixed_items
    return Unpatchable(np.isin(body.decisions, items)[body.leaf_decision], np.isin(np.arange(body.bit_count), bits))


class _Leaves:
    """A body's leaves as its text has them: a pin that is on no named bit is OPEN, ZERO or ONE."""

    def __init__(self, design: LinkedDesign, body: Body, cells: Ints) -> None:
        self.items, self.cells = body.decisions[body.leaf_decision], cells[body.leaf_decision]
        self.first_pin = offsets(np.array([len(cell.pins) for cell in design.cells])[self.cells])
        as_written = np.arange(body.bit_count)
        as_written[body.module.bit_count :] = OPEN
        literals = body.ties[body.ties[:, 0] >= body.module.bit_count]
        as_written[literals[:, 0]] = literals[:, 1]
        self.pin_bits = as_written[body.pin_bits]


class _Differences:
    """Between a body as it was read and as it is now, in the instances and names of its module."""

    def __init__(self, design: LinkedDesign, body: Body, cells: Ints, text: ModuleText) -> None:
        self._design, self._body, self._read, self._text = design, body, body.as_read, text
        self._old, self._new = _Leaves(design, self._read, self._read.cells), _Leaves(design, body, cells)
        self._net = functools.cache(self._spell_net)
        self._supplies = Supplies(design, body)
        stays = np.isin(self._old.items, self._new.items)
        self.edits = ModuleEdits(removed=set(self._old.items[~stays].tolist()))
        self._find_changes(np.flatnonzero(stays))
        self.edits.added = list(self._new_instances(int(stays.sum())))
        self._find_wires()

    def _find_changes(self, old_leaves: Ints) -> None:
        """These are now the first leaves, in the same order."""
        old, new, cells = self._old, self._new, self._design.cells
        old_bits = old.pin_bits[spans(old.first_pin[old_leaves], np.diff(old.first_pin)[old_leaves])]
        pins = np.flatnonzero(old_bits != new.pin_bits[: len(old_bits)])
        for pin, leaf in zip(pins.tolist(), (np.searchsorted(new.first_pin, pins, "right") - 1).tolist(), strict=True):
            name = cells[new.cells[leaf]].pins[pin - new.first_pin[leaf]].name
            self._connections(old_leaves[leaf])[name] = self._net(new.pin_bits.item(pin))
        for leaf in np.flatnonzero(old.cells[old_leaves] != new.cells[: len(old_leaves)]).tolist():
            self._resize(old_leaves[leaf], cells[new.cells[leaf]])

    def _old_pin_order(self, old_leaf: int) -> tuple[str, ...] | None:
        """Of a leaf that is connected by position."""
        if not self._read.positional[self._read.leaf_decision[old_leaf]]:
            return None
        return tuple(pin_order(self._design, self._design.cells[self._old.cells[old_leaf]]))

    def _connections(self, old_leaf: int) -> dict[str, Net]:
        item = self._old.items.item(old_leaf)
        if (order := self._old_pin_order(old_leaf)) is not None:
            self.edits.pin_orders[item] = order
        return self.edits.connections.setdefault(item, {})

    def _resize(self, old_leaf: int, cell: Cell) -> None:
        """A cell that orders its pins otherwise needs them named; where the text forbids that, the old one stays."""
        item = self._old.items.item(old_leaf)
        if self._old_pin_order(old_leaf) not in (None, tuple(pin_order(self._design, cell))):
            if self._text.statement(item) is None:
                return
            self._connections(old_leaf)
        self.edits.cells[item] = cell.name

    @functools.cached_property
    def _bit_names(self) -> list[tuple[str, str]]:
        """The name of each bit's wire or bus, and its indices."""
        module = self._body.module
        names = [("", "")] * module.bit_count
        for name, bit in module.wires.items():
            names[bit] = name, ""
        for name, bus in module.buses.items():
            names[bus.first : bus.bits.stop] = [(name, indices) for indices in indexed_names("", bus.shape)]
        return names

    def _spell_net(self, bit: int) -> Net:
        if bit < 0:
            return _LITERALS[bit]
        name, indices = self._bit_names[bit]
        return Net(name, spelled(name) + indices)

    def _new_instances(self, first: int) -> Iterator[NewInstance]:
        """The leaves from `first` on."""
        new, names, bits = self._new, self._body.module.names, self._new.pin_bits.tolist()
        columns = (column[first : len(new.items)].tolist() for column in (new.items, new.cells, new.first_pin))
        for leaf, (item, index, first_pin) in enumerate(zip(*columns, strict=True), first):
            cell = self._design.cells[index]
            connections = {pin: bit for pin, place in _in_port_order(cell) if (bit := bits[first_pin + place]) != OPEN}
            connections.update(self._supplies.of_leaf(leaf))
            yield NewInstance(cell.name, names[item], [(pin, self._net(bit)) for pin, bit in connections.items()])

    def _find_wires(self) -> None:
        """The added wires that are in use, and the file's wires that had pins and now have none."""
        body, module, used = self._body, self._body.module, set(self._new.pin_bits.tolist())
        first_added = self._read.module.bit_count
        self.edits.new_wires = [name for name, bit in module.wires.items() if bit >= first_added and bit in used]
        unused = set(self._old.pin_bits.tolist()).difference(
            used,
            *(child.outer.tolist() for child in body.children),
            *(vector.bits for vector in module.vectors.values()),
            body.port_bits.tolist(),
            module.joins,
            module.kept_bits,
            self._supplies.bits,
        )
        self.edits.unused_wires = {name for name, bit in module.wires.items() if bit in unused}


@functools.lru_cache(maxsize=1024)
def _in_port_order(cell: Cell) -> list[tuple[str, int]]:
    """The name and the number of each pin."""
    index = cell.pin_index
    return [(pin, index[pin]) for pin in dict.fromkeys([*cell.port_order, *index]) if pin in index]
