"""One linked design at several corners: the same instances, pins and nets, with each corner's cells."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from vlsi_tct.core.errors import InputError
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Cell, Library
from vlsi_tct.wires.records import NetWires


@dataclass(frozen=True, eq=False)
class Corner:
    name: str
    design: LinkedDesign  # `cells[i]` is this corner's version of cell `i`
    wires: NetWires


def corner_designs(design: LinkedDesign, libraries: Mapping[str, Sequence[Library]]) -> list[LinkedDesign]:
    """`design`, which is linked with the first corner's libraries, at each corner.

    A cell may come in only if every corner has it and allows it, so any other is `dont_use` at all of them.
    """
    if len(libraries) == 1:
        return [design]
    versions = {name: _versions(design, name, own) for name, own in libraries.items()}
    is_barred = [any(cell is None or cell.dont_use for cell in row) for row in zip(*versions.values(), strict=True)]
    designs = []
    for name, own in libraries.items():
        cells = (version or first for version, first in zip(versions[name], design.cells, strict=True))
        marked = tuple(_barred(cell) if barred else cell for cell, barred in zip(cells, is_barred, strict=True))
        designs.append(dataclasses.replace(design, libraries=tuple(own), cells=marked))
    return designs


def _barred(cell: Cell) -> Cell:
    return cell if cell.dont_use else dataclasses.replace(cell, dont_use=True)


def _versions(design: LinkedDesign, corner: str, libraries: Sequence[Library]) -> list[Cell | None]:
    """Each of the design's cells at one corner, or None where the corner lacks a cell that is not in use."""
    defined = {cell.name: cell for library in reversed(libraries) for cell in reversed(library.cells)}
    users = dict(zip(design.instance_cell[::-1].tolist(), range(len(design.instance_cell))[::-1], strict=True))
    versions: list[Cell | None] = []
    for index, cell in enumerate(design.cells):
        version = defined.get(cell.name) if cell.pins else cell  # a filler has no timing to differ in
        if version is not None and _pins(version) == _pins(cell):
            versions.append(version)
        elif index in users:
            fault = "is in no library of" if version is None else "has other pins at"
            message = f"cell {cell.name} of instance {design.names.instance(users[index])} {fault} corner {corner}"
            raise InputError(message, *design.names.place(users[index]))
        else:
            versions.append(None)
    return versions


def _pins(cell: Cell) -> list[tuple[str, int]]:
    return [(pin.name, pin.direction) for pin in cell.pins]
