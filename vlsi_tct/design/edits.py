"""Edits: records of what changes in the body of a module, and so in every use of it."""

from __future__ import annotations

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from vlsi_tct.design.bodies import Body

UNCONNECTED = -1  # in place of a bit
Origin = tuple[int, int]  # a cell's lower left corner, in the DEF's database units


class Move(enum.IntEnum):
    """The kind of move that made an edit."""

    BUFFER = 0  # buffers and inverters that were inserted, removed or regrouped
    PIN_SWAP = 1
    CLONE = 2
    REMAP = 3
    HOLD_PADDING = 4
    FILLER = 5  # removed, to make room


class Resize(NamedTuple):
    leaf: int  # its place among the body's leaves
    cell: int  # of the same class as the one that it has


class Reconnect(NamedTuple):
    leaf: int
    pin: int  # index into the cell's pins; an output too
    bit: int
    move: Move


class RemoveInstance(NamedTuple):
    leaf: int
    move: Move


class AddInstance(NamedTuple):
    cell: int
    bits: tuple[int, ...]  # for each of the cell's pins
    neighbour: int  # a leaf of the same body, perhaps a removed one, whose power connections the new cell takes
    move: Move
    origin: Origin | None = None  # on a placed design; by default at the neighbour


@dataclass
class BodyEdits:
    """Bits below `body.bit_count` are the body's own, and the `new_wires` follow them.

    New wires and instances are named as the edits are applied. Wires that are left unused are not written.
    """

    body: Body
    new_wires: int = 0
    resized: list[Resize] = field(default_factory=list)
    reconnected: list[Reconnect] = field(default_factory=list)
    removed: list[RemoveInstance] = field(default_factory=list)
    added: list[AddInstance] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.resized or self.reconnected or self.removed or self.added)


@dataclass(frozen=True)
class Edits:
    """One batch of edits. An origin that is not legal stands for the nearest free sites."""

    bodies: Sequence[BodyEdits] = ()  # one record at most for each body
    moved: Mapping[int, Origin] = field(default_factory=dict)  # by instance of the flattened design

    def __bool__(self) -> bool:
        return any(self.bodies) or bool(self.moved)
