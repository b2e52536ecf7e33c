"""From the engine's netlist to the edits of each module's body."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Ints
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
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.restructure.setup.assembly import Setup
from vlsi_tct.opt.restructure.state.constants import FIXED, GATE, NONE
from vlsi_tct.opt.restructure.state.engine import Engine

_NET_FIELDS = ("kind", "model", "first_pin", "sinks", "move", "instance", "neighbour", "bit")


class Structure(NamedTuple):
    """A copy of as much of the engine as the edits need."""

    nets: dict[str, Ints]  # by field
    pin_nets: Ints
    removed_by: Ints
    origins: Ints  # by net: x and y of the cell that drives it, on a placed design

    @classmethod
    def of(cls, engine: Engine) -> Structure:
        counts = engine.netlist.counts[0]
        nets, pins = engine.netlist.nets[: counts["nets"]], engine.netlist.pins[: counts["pins"]]
        cells = engine.placement.sites.occupants[engine.placement.wires["occupant"][: len(nets)]]
        origins = np.column_stack([cells["x"], cells["y"]])
        return cls(
            {field: nets[field].copy() for field in _NET_FIELDS},
            pins["net"].copy(),
            engine.netlist.removed_by.copy(),
            origins,
        )


def find_edits(structure: Structure, setup: Setup, design: LinkedDesign, request: Request) -> Edits:
    """All uses of a module are alike, so the first speaks for it."""
    return _Differences(structure, setup, design, request).edits()


def _kind(move: int, pins: int) -> Move:
    """Of the move that added or removed a cell. If there was none, it took a cell whose pins have other names."""
    if move in (NONE, Move.PIN_SWAP):
        return Move.REMAP if pins > 2 else Move.BUFFER
    return Move(move)


class _Differences:
    def __init__(self, structure: Structure, setup: Setup, design: LinkedDesign, request: Request) -> None:
        self._setup, self._design, self._classes, self._structure = setup, design, request.classes, structure
        self._nets, hierarchy = {field: column.tolist() for field, column in structure.nets.items()}, design.hierarchy
        scopes = np.unique(hierarchy.scope_body, return_index=True)[1].tolist()
        self._bodies = {scope: BodyEdits(hierarchy.body(scope)) for scope in scopes}
        self._first = {scope: hierarchy.first[scope].tolist() for scope in scopes}
        self._scope, self._pin_nets = setup.segments.instance_scope.tolist(), structure.pin_nets.tolist()
        self._pin_bit, self._segment = setup.segments.pin_bit.tolist(), setup.segments.segment.tolist()
        self._instance_cell, self._first_pin = design.instance_cell.tolist(), design.first_pin.tolist()
        self._pin_instance, self._is_input = design.pin_instance.tolist(), (design.pin_role == Direction.INPUT).tolist()
        self._placement, self._origins = request.placed and request.placed.placement, structure.origins.tolist()
        self._moved: dict[int, Origin] = {}
        self._new_wires: dict[int, int] = {}
        for anchor in setup.netlist.anchors.tolist():
            self._nets["bit"][self._pin_nets[self._nets["first_pin"][anchor]]] = self._nets["bit"][anchor]

    def edits(self) -> Edits:
        design, nets, segments, netlist = self._design, self._nets, self._setup.segments, self._setup.netlist
        kept: dict[int, list[int]] = defaultdict(list)
        for net in np.flatnonzero(self._structure.nets["kind"] == GATE).tolist():
            instance, cell = nets["instance"][net], self._setup.library.outputs[nets["model"][net]].cell
            if self._scope[nets["neighbour"][net]] in self._bodies:
                if instance != NONE and self._classes[cell] == self._classes[self._instance_cell[instance]]:
                    kept[instance].append(net)
                else:
                    self._add(net)
        for instance in np.flatnonzero(segments.is_editable).tolist():
            if instance in kept:
                self._keep(instance, kept[instance])
            elif (body := self._bodies.get(self._scope[instance])) is not None:
                move = _kind(
                    self._structure.removed_by.item(instance), len(design.cells[self._instance_cell[instance]].pins)
                )
                body.removed.append(RemoveInstance(self._leaf(instance), move))
        for pin, terminal in zip(netlist.terminals.tolist(), netlist.terminal_nets.tolist(), strict=True):
            if not segments.is_pinned[pin]:
                self._reconnect(pin, self._pin_nets[nets["first_pin"][terminal]], NONE)
        for pin, net in zip(netlist.drivers.tolist(), netlist.driven.tolist(), strict=True):
            if nets["kind"][net] == FIXED and not segments.is_pinned[pin]:
                self._reconnect(pin, net, NONE)
            if nets["kind"][net] == FIXED and nets["model"][net] in netlist.fixed.cell_of:
                self._resize(nets["instance"][net], netlist.fixed.cell_of[nets["model"][net]])
        return Edits(list(self._bodies.values()), self._moved)

    def _leaf(self, instance: int) -> int:
        return instance - self._first[self._scope[instance]][LEAVES]

    def _bit(self, net: int, scope: int) -> int:
        """In the body of `scope`. A net that has lost its name, or never had one, gets a new wire."""
        if net != NONE and self._nets["bit"][net] != NONE:
            return self._nets["bit"][net] - self._first[scope][BITS]
        if net == NONE or not self._nets["sinks"][net]:
            return UNCONNECTED
        if net not in self._new_wires:
            body = self._bodies[scope]
            self._new_wires[net], body.new_wires = body.body.bit_count + body.new_wires, body.new_wires + 1
        return self._new_wires[net]

    def _input_nets(self, net: int) -> list[tuple[int, int]]:
        """The cell's pin, and the net on it, for each input of a gate."""
        inputs, first = self._setup.library.outputs[self._nets["model"][net]].inputs, self._nets["first_pin"][net]
        return list(zip(inputs, self._pin_nets[first : first + len(inputs)], strict=True))

    def _add(self, net: int) -> None:
        neighbour, output = self._nets["neighbour"][net], self._setup.library.outputs[self._nets["model"][net]]
        scope, connections = self._scope[neighbour], sorted([*self._input_nets(net), (output.pin, net)])
        bits = tuple(self._bit(on_pin, scope) for _, on_pin in connections)
        move = _kind(self._nets["move"][net], len(bits))
        self._bodies[scope].added.append(AddInstance(output.cell, bits, self._leaf(neighbour), move, self._origin(net)))

    def _origin(self, net: int) -> Origin | None:
        return (self._origins[net][0], self._origins[net][1]) if self._placement else None

    def _resize(self, instance: int, cell: int) -> None:
        if cell != self._instance_cell[instance] and self._scope[instance] in self._bodies:
            self._bodies[self._scope[instance]].resized.append(Resize(self._leaf(instance), cell))

    def _keep(self, instance: int, outputs: list[int]) -> None:
        design, library, move = self._design, self._setup.library, self._nets["move"][outputs[0]]
        cell, first = library.outputs[self._nets["model"][outputs[0]]].cell, self._first_pin[instance]
        self._resize(instance, cell)
        placement, origin = self._placement, self._origin(outputs[0])
        if placement and origin and origin != (placement.x[instance], placement.y[instance]):
            self._moved[instance] = origin
        connections = dict.fromkeys(range(len(design.cells[cell].pins)), NONE) | dict(self._input_nets(outputs[0]))
        connections |= {library.outputs[self._nets["model"][net]].pin: net for net in outputs}
        for place, net in connections.items():
            self._reconnect(first + place, net, move)

    def _reconnect(self, pin: int, net: int, move: int) -> None:
        """Unless the pin is on that net already. An input may be on any bit of it; a driver must have the very one."""
        old, new = self._pin_bit[pin], NONE if net == NONE else self._nets["bit"][net]
        if new == old or (self._is_input[pin] and new != NONE and self._segment[new] == self._segment[old]):
            return
        instance = self._pin_instance[pin]
        if (scope := self._scope[instance]) not in self._bodies:
            return
        bit = self._bit(net, scope)
        if bit != UNCONNECTED or self._setup.segments.is_named_bit[old]:
            kind = move if move != NONE or net == NONE else self._nets["move"][net]
            place = pin - self._first_pin[instance]
            self._bodies[scope].reconnected.append(Reconnect(self._leaf(instance), place, bit, Move(max(kind, 0))))


def touched_instances(edits: Edits, design: LinkedDesign) -> int:
    """The instances that edits add, remove, move, resize or reconnect, in all uses of their modules."""
    hierarchy, touched, added = design.hierarchy, set(edits.moved), 0
    for body in edits.bodies:
        leaves = {edit[0] for edit in (*body.resized, *body.reconnected, *body.removed)}
        uses = [number for number, each in enumerate(hierarchy.bodies) if each is body.body]
        for first in hierarchy.first[np.isin(hierarchy.scope_body, uses), LEAVES].tolist():
            touched.update(first + leaf for leaf in leaves)
            added += len(body.added)
    return len(touched) + added
