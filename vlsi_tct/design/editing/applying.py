"""Applies edits to a linked design. No text is touched: `writing.py` makes that from the result."""

from __future__ import annotations

import dataclasses
import itertools
from array import array
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from vlsi_tct.core.arrays import Ints, offsets, spans
from vlsi_tct.design.bodies import Body
from vlsi_tct.design.editing.id_map import GONE, IdMap, inverse
from vlsi_tct.design.editing.naming import NewNames
from vlsi_tct.design.edits import AddInstance, BodyEdits, Edits, Origin
from vlsi_tct.design.hierarchy import LEAVES, Hierarchy
from vlsi_tct.design.link import flatten
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.design.supplies import Supplies
from vlsi_tct.formats.verilog.records import OPEN, Module


def apply_edits(design: LinkedDesign, edits: Sequence[BodyEdits], names: NewNames) -> LinkedDesign:
    """In each body, the leaves that stay keep their order, and the added ones follow."""
    by_module = {each.body.module.name: each for each in edits}
    bodies: dict[Body, Body] = {}
    for body in design.hierarchy.bodies:
        own = by_module.get(body.module.name) or BodyEdits(body)
        bodies[body] = _BodyEditor(design, body, own, names).edited(bodies)
    return flatten(Hierarchy(design.hierarchy.netlist, list(bodies.values())), design.cells, design.libraries)


def wished_origins(edits: Edits, id_map: IdMap) -> dict[int, Origin]:
    """Where `edits` want instances to be, by their numbers in the edited design."""
    hierarchy, new_numbers = id_map.new.hierarchy, inverse(id_map.instances, len(id_map.old.instance_cell)).tolist()
    found = {new_numbers[old]: origin for old, origin in edits.moved.items() if new_numbers[old] != GONE}
    numbers = {body.module.name: number for number, body in enumerate(hierarchy.bodies)}
    for each in edits.bodies:
        number = numbers[each.body.module.name]
        first_added = len(hierarchy.bodies[number].leaf_decision) - len(each.added)
        for first in hierarchy.first[hierarchy.scope_body == number, LEAVES].tolist():
            found |= {new: added.origin for new, added in enumerate(each.added, first + first_added) if added.origin}
    return found


class _BodyEditor:
    def __init__(self, design: LinkedDesign, body: Body, edits: BodyEdits, names: NewNames) -> None:
        self._design, self._body, self._edits, self._names = design, body, edits, names
        first = design.hierarchy.first_decision[body]
        self._cells = design.decision_cell[first : first + len(body.decisions)].copy()
        for leaf, cell in edits.resized:
            self._cells[body.leaf_decision[leaf]] = cell
        used, kinds = np.unique(self._cells[body.leaf_decision], return_inverse=True)
        self._first_pin = offsets(np.array([len(design.cells[cell].pins) for cell in used.tolist()], np.int64)[kinds])

    def edited(self, done: Mapping[Body, Body]) -> Body:
        """`done` has the new body of each module that this one uses."""
        body, edits = self._body, self._edits
        stays = np.ones(len(body.decisions), bool)
        stays[body.leaf_decision[[leaf for leaf, _ in edits.removed]]] = False
        leaves, added = np.flatnonzero(stays[body.leaf_decision]), np.arange(len(edits.added))
        pin_bits, bit_count, ties = self._pin_bits(leaves)
        return Body(
            module=self._module(),
            bit_count=bit_count,
            decisions=_joined(body.decisions[stays], len(body.module.names) + added),
            cells=_joined(self._cells[stays], [each.cell for each in edits.added]),
            positional=np.append(body.positional[stays], np.zeros(len(added), bool)),
            kept=np.append(body.kept[stays], np.zeros(len(added), bool)),
            leaf_decision=_joined((np.cumsum(stays) - 1)[body.leaf_decision[leaves]], stays.sum() + added),
            pin_bits=pin_bits,
            joins=body.joins,
            ties=ties,
            children=tuple(c._replace(body=done[c.body], outer=self._renumbered(c.outer)) for c in body.children),
            unedited=body.as_read,
            moves={**body.moves, **self._moves()},
            neighbours={**body.neighbours, **{item: self._item(each.neighbour) for item, each in self._added()}},
        )

    def _renumbered(self, bits: Ints) -> Ints:
        """The new wires go between the named bits and the bits of pins that are open or on a literal."""
        named, old_count, new_wires = self._body.module.bit_count, self._body.bit_count, self._edits.new_wires
        is_new, is_unnamed = bits >= old_count, bits >= named
        return np.where(is_new, bits - old_count + named, bits + new_wires * is_unnamed).astype(np.int32)

    def _pin_bits(self, leaves: Ints) -> tuple[Ints, int, Ints]:
        """The bits of the pins of these `leaves` and of the added ones; the number of bits; and the ties."""
        body, edits, first_pin = self._body, self._edits, self._first_pin
        bits = body.pin_bits.copy()
        for leaf, pin, bit, _ in edits.reconnected:
            bits[first_pin[leaf] + pin] = bit
        bits = bits[spans(first_pin[leaves], np.diff(first_pin)[leaves])]
        bits = self._renumbered(_joined(bits, [bit for each in edits.added for bit in each.bits]))
        loose = np.flatnonzero(bits < 0)
        fresh = body.bit_count + edits.new_wires + np.arange(len(loose))
        old_ties = np.column_stack([self._renumbered(body.ties[:, 0]), body.ties[:, 1]])
        ties = np.concatenate([old_ties, np.column_stack([fresh, bits[loose]])[bits[loose] != OPEN]], dtype=np.int32)
        bits[loose] = fresh
        return bits, body.bit_count + edits.new_wires + len(loose), ties

    def _module(self) -> Module:
        """With the added wires and instances. An instance has its supplies, and its neighbour's place in the text."""
        old, added, cells = self._body.module, self._edits.added, self._design.cells
        if not added and not self._edits.new_wires:
            return old
        supplies_for = Supplies(self._design, self._body)
        supplies = [supplies_for.of_new_cell(self._design.cells[each.cell], each.neighbour) for each in added]
        wires = zip(itertools.islice(self._names.wires, self._edits.new_wires), itertools.count(old.bit_count))
        return dataclasses.replace(
            old,
            wires=old.wires | dict(wires),
            bit_count=old.bit_count + self._edits.new_wires,
            types=old.types + [cells[each.cell].name for each in added],
            names=old.names + list(itertools.islice(self._names.instances, len(added))),
            positions=old.positions + array("q", [old.positions[self._item(each.neighbour)] for each in added]),
            pin_counts=old.pin_counts + array("i", map(len, supplies)),
            pins=[*old.pins, *(pin for own in supplies for pin in own)],
            bits=old.bits + array("i", [bit for own in supplies for bit in own.values()]),
        )

    def _item(self, leaf: int) -> int:
        return self._body.decisions.item(self._body.leaf_decision[leaf])

    def _added(self) -> Iterator[tuple[int, AddInstance]]:
        """With their items."""
        return enumerate(self._edits.added, len(self._body.module.names))

    def _moves(self) -> dict[tuple[int, str], int]:
        body, edits, cells = self._body, self._edits, self._design.cells
        moves: dict[tuple[int, str], int] = {(self._item(leaf), ""): move for leaf, move in edits.removed}
        moves |= {(item, ""): each.move for item, each in self._added()}
        for leaf, pin, _, move in edits.reconnected:
            moves[self._item(leaf), cells[self._cells[body.leaf_decision[leaf]]].pins[pin].name] = move
        return moves


def _joined(first: Ints, second: Ints | Sequence[int]) -> Ints:
    return np.concatenate([first, np.asarray(second, np.int64)]).astype(np.int32)
