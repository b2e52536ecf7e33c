"""The differences between the input and the result, as the records of `results`."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import offsets
from vlsi_tct.design.bodies import Body
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.design.edits import Move
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Cell
from vlsi_tct.formats.verilog.records import Module
from vlsi_tct.physical.changes import def_changes
from vlsi_tct.results import Edit, MoveCount, Swap
from vlsi_tct.session import Session

Path = tuple[str, ...]


class Changes(NamedTuple):
    """For each instance and net of the flattened design."""

    swaps: tuple[Swap, ...]
    edits: tuple[Edit, ...]
    added_nets: tuple[Path, ...]
    removed_nets: tuple[Path, ...]
    net_pins: Mapping[Path, Path]
    moves: tuple[MoveCount, ...]


_Leaf = tuple[Cell, list[str]]  # with the net at each pin, which is empty if that is open or on a literal


def find_changes(old: LinkedDesign, new: LinkedDesign, edited: LinkedDesign) -> Changes:
    """`edited` is what edits made of `old`, and `new` its text, read again."""
    moves = {  # by module, instance and pin, which is empty if the whole instance comes or goes
        (body.module.name, body.module.names[item], pin): move
        for body in edited.hierarchy.bodies
        for (item, pin), move in body.moves.items()
    }
    uses: dict[str, list[Path]] = {}
    for scope in new.names.scopes:
        uses.setdefault(scope.module, []).append(scope.parts)
    old_bodies = {body.module.name: body for body in old.hierarchy.bodies}
    swaps: list[Swap] = []
    edits: list[Edit] = []
    added_nets: list[Path] = []
    removed_nets: list[Path] = []
    counts: Counter[tuple[int, str]] = Counter()
    for body in reversed(new.hierarchy.bodies):
        module, before = body.module, old_bodies[body.module.name]
        paths = uses[module.name]
        for name, old_cell, new_cell, pins in _differences(_leaves(old, before), _leaves(new, body)):
            survives = bool(old_cell and new_cell)
            if survives and old_cell != new_cell:
                swaps += [Swap(path=(*path, name), old_cell=old_cell, new_cell=new_cell) for path in paths]
            if pins or not survives:
                edits += [Edit(path=(*p, name), old_cell=old_cell, new_cell=new_cell, connections=pins) for p in paths]
            kind = "reconnected" if survives else "added" if new_cell else "removed"
            for pin in [pin for pin, _, _ in pins] if survives else [""]:
                counts[moves[module.name, name, pin], kind] += len(paths)
        old_names = _net_names(before.module)
        gone = [old_names[bit] for name, bit in before.module.wires.items() if name not in module.wires]
        added_nets += [(*path, name) for name in module.wires if name not in before.module.wires for path in paths]
        removed_nets += [(*path, name) for name in gone for path in paths]
    wanted = {(*edit.path[:-1], net) for edit in edits for _, _, net in edit.connections}.union(removed_nets)
    nets = tuple(added_nets), tuple(removed_nets), _net_pins(old, wanted)
    return Changes(tuple(swaps), tuple(edits), *nets, tuple(_move_counts(counts)))


def count_changes(old: Session, new: Session) -> int:
    """How many instances were added, removed, moved, resized or reconnected."""
    id_map, design = IdMap(old.design, new.design), new.design
    is_changed = (id_map.instances == NEW) | (design.instance_cell != old.design.instance_cell[id_map.instances])
    pins = np.flatnonzero(id_map.nets[design.pin_net] != old.design.pin_net[id_map.pins])
    is_changed[design.pin_instance[pins[pins < design.first_port]]] = True
    fillers = 0
    if old.placement and new.placement:
        for column in ("x", "y", "orientation"):
            is_changed |= getattr(new.placement, column) != getattr(old.placement, column)[id_map.instances]
        fillers = len(def_changes(design, new.placement).removed_fillers)
    return int(is_changed.sum()) + len(id_map.removed_instances) + fillers


def _net_names(module: Module) -> list[str]:
    """By bit. An escaped name that reads like a bit of one of the module's buses keeps its backslash."""
    names = list(module.bit_names)
    bus_bits = {names[bit] for bus in module.buses.values() for bit in bus.bits}
    for name in bus_bits.intersection(module.wires):
        names[module.wires[name]] = f"\\{name}"
    return names


def _net_pins(design: LinkedDesign, wanted: set[Path]) -> dict[Path, Path]:
    """A pin on each of the `wanted` nets that the design has, if it has any pin."""
    first_pin = np.full(design.net_count, len(design.pin_net))
    np.minimum.at(first_pin, design.pin_net, np.arange(len(design.pin_net)))
    names_of, found = functools.cache(_net_names), {}
    for scope in design.names.scopes:
        names = names_of(scope.body.module)
        pins = first_pin[design.bit_net[scope.first_bit : scope.first_bit + len(names)]].tolist()
        for path, pin in zip(((*scope.parts, name) for name in names), pins, strict=True):
            if path in wanted and pin < design.first_port:
                found[path] = (
                    *design.names.instance_parts(design.pin_instance.item(pin)),
                    design.cell_pin(pin)[1].name,
                )
            elif path in wanted and pin < len(design.pin_net):
                found[path] = (design.names.pin(pin),)
    return found


def _leaves(design: LinkedDesign, body: Body) -> dict[str, _Leaf]:
    cells = [design.cells[cell] for cell in body.cells[body.leaf_decision].tolist()]
    first, names = offsets([len(cell.pins) for cell in cells]).tolist(), [*_net_names(body.module), ""]
    nets = [names[bit] for bit in np.minimum(body.pin_bits, body.module.bit_count).tolist()]
    return {name: (cells[i], nets[first[i] : first[i + 1]]) for i, name in enumerate(body.leaf_names)}


def _differences(
    old: Mapping[str, _Leaf], new: Mapping[str, _Leaf]
) -> Iterator[tuple[str, str, str, tuple[tuple[str, str, str], ...]]]:
    """The name, the two cells and the changed connections of each leaf that is not as it was."""
    for name, (cell, nets) in old.items():
        if name not in new:
            yield name, cell.name, "", tuple([(p.name, net, "") for p, net in zip(cell.pins, nets, strict=True) if net])
        elif (after := new[name])[0].name != cell.name or after[1] != nets:
            pins = zip(after[0].pins, nets, after[1], strict=True)
            yield name, cell.name, after[0].name, tuple([(pin.name, was, now) for pin, was, now in pins if was != now])
    for name, (cell, nets) in new.items():
        if name not in old:
            yield name, "", cell.name, tuple([(p.name, "", net) for p, net in zip(cell.pins, nets, strict=True) if net])


def _move_counts(counts: Counter[tuple[int, str]]) -> Iterator[MoveCount]:
    for move in sorted({Move(move) for move, _ in counts}):
        added, removed, reconnected = (counts[move, kind] for kind in ("added", "removed", "reconnected"))
        yield MoveCount(move=move.name.lower().replace("_", " "), added=added, removed=removed, reconnected=reconnected)
