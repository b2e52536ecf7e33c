"""The changes that hold repair makes, and the edits that make them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.design.bodies import Body
from vlsi_tct.design.edits import (
    UNCONNECTED,
    AddInstance,
    BodyEdits,
    Edits,
    Move,
    Origin,
    Reconnect,
    RemoveInstance,
    Resize,
)
from vlsi_tct.design.hierarchy import BITS, LEAVES
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.opt.hold.chains import Chain, input_and_output
from vlsi_tct.opt.hold.sites import PadSite
from vlsi_tct.physical.pins import pin_positions
from vlsi_tct.session import Session


class Pad(NamedTuple):
    site: PadSite
    chain: Chain


class CellSwap(NamedTuple):
    instance: int
    cell: int


class Unpad(NamedTuple):
    instance: int  # that an earlier round added


Change = Pad | CellSwap | Unpad  # in a module that is used twice, it names the first use and is made in all


def changed_pins(design: LinkedDesign, change: Change) -> Sequence[int]:
    if isinstance(change, Pad):
        return change.site.pins
    return range(*design.first_pin[change.instance : change.instance + 2].tolist())


def padding_instances(design: LinkedDesign) -> Ints:
    """The buffers that hold repair has added."""
    hierarchy, found = design.hierarchy, [np.zeros(0, np.int64)]
    for number, body in enumerate(hierarchy.bodies):
        items = [item for item in body.neighbours if body.moves[item, ""] == Move.HOLD_PADDING]
        leaves = np.flatnonzero(np.isin(body.decisions[body.leaf_decision], items))
        found.append((hierarchy.first[hierarchy.scope_body == number, LEAVES, None] + leaves).ravel())
    return np.sort(np.concatenate(found))


def edits_of(session: Session, changes: Iterable[Change], neighbours: Ints) -> Edits:
    """`neighbours` has, by pin, the instance whose supplies a cell there takes."""
    design, editors = session.design, {}
    positions = pin_positions(design, session.placement) if session.placement else None
    for change in sorted(changes, key=_outermost_first):
        scope = design.hierarchy.scope_of(LEAVES, int(design.pin_instance[changed_pins(design, change)[0]]))
        if scope not in editors:
            editors[scope] = _BodyEditor(design, scope)
        match change:
            case Pad(site, chain):
                editors[scope].pad(site, chain, int(neighbours[site.pins[0]]), _origin(session, positions, site))
            case CellSwap(instance, cell):
                editors[scope].swap(instance, cell)
            case Unpad(instance):
                editors[scope].unpad(instance)
    return Edits([editor.finished() for editor in editors.values()])


def _outermost_first(change: Change) -> tuple[int, int]:
    """Sites on one net nest: a pin's lies behind one that it shares, and that behind the driver's."""
    if not isinstance(change, Pad):
        return 2, 0
    return (0, 0) if change.site.driver is not None else (1, -len(change.site.loads))


def _origin(session: Session, positions: Floats | None, site: PadSite) -> Origin | None:
    if session.placement is None or positions is None:
        return None
    floorplan, pins = session.placement.floorplan, site.loads if site.driver is None else [site.driver]
    x, y = (np.median(positions[list(pins)], axis=0) * floorplan.units - floorplan.row_height / 2).tolist()
    return round(x), round(y)


class _BodyEditor:
    """Takes pins and instances of one scope, and keeps their bits as its body numbers them."""

    def __init__(self, design: LinkedDesign, scope: int) -> None:
        self._design, self._body = design, design.hierarchy.body(scope)
        self._first_leaf, self._first_bit = design.hierarchy.first[scope, [LEAVES, BITS]].tolist()
        self._edits = BodyEdits(self._body)
        self._moved: dict[int, int] = {}  # the new bit of a pin
        self._merged: dict[int, int] = {}  # the bit that takes the place of one that a removed buffer had

    def pad(self, site: PadSite, chain: Chain, neighbour: int, origin: Origin | None) -> None:
        """The pins of the site go onto a new wire. The old one keeps its name, its ports and its other pins."""
        old, new = self._bit(site.pins[0]), [self._new_wire() for _ in chain]
        bits = [old, *new] if site.driver is None else [*new, old]
        self._moved.update(dict.fromkeys(site.pins, new[-1] if site.driver is None else new[0]))
        for cell, *ends in zip(chain, bits, bits[1:], strict=False):
            by_pin = dict(zip(input_and_output(self._design.cells[cell]), ends, strict=True))
            own = tuple(by_pin.get(pin, UNCONNECTED) for pin in range(len(self._design.cells[cell].pins)))
            self._edits.added.append(AddInstance(cell, own, neighbour - self._first_leaf, Move.HOLD_PADDING, origin))

    def swap(self, instance: int, cell: int) -> None:
        self._edits.resized.append(Resize(instance - self._first_leaf, cell))

    def unpad(self, instance: int) -> None:
        """One of its two wires must be an added one, which only cells' pins can be on. That one goes."""
        design = self._design
        places = input_and_output(design.cells[design.instance_cell[instance]])
        kept, gone = sorted(self._final(self._bit(int(design.first_pin[instance]) + place)) for place in places)
        if _is_added(self._body, gone):
            self._merged[gone] = kept
            self._edits.removed.append(RemoveInstance(instance - self._first_leaf, Move.HOLD_PADDING))

    def finished(self) -> BodyEdits:
        design, edits = self._design, self._edits
        removed = {leaf for leaf, _ in edits.removed}
        on_merged = np.flatnonzero(np.isin(self._body.pin_bits, list(self._merged)))
        for pin in sorted({*self._moved, *(on_merged + design.first_pin[self._first_leaf]).tolist()}):
            instance = int(design.pin_instance[pin])
            leaf, place = instance - self._first_leaf, pin - int(design.first_pin[instance])
            if leaf not in removed:
                edits.reconnected.append(Reconnect(leaf, place, self._final(self._bit(pin)), Move.HOLD_PADDING))
        edits.added = [each._replace(bits=tuple(map(self._final, each.bits))) for each in edits.added]
        return edits

    def _new_wire(self) -> int:
        self._edits.new_wires += 1
        return self._body.bit_count + self._edits.new_wires - 1

    def _bit(self, pin: int) -> int:
        return self._moved.get(pin, int(self._design.hierarchy.pin_bits[pin]) - self._first_bit)

    def _final(self, bit: int) -> int:
        while bit in self._merged:
            bit = self._merged[bit]
        return bit


def _is_added(body: Body, bit: int) -> bool:
    """By an earlier round, or by this one."""
    return body.as_read.module.bit_count <= bit < body.module.bit_count or bit >= body.bit_count
