"""Edits: records of what changes in the body of a module, and so in every use of it."""

from __future__ import annotations

import enum
from dataclasses import dataclass, field
from typing import NamedTuple

from vlsi_tct.design.bodies import Body

UNCONNECTED = -1  # in place of a bit


class Move(enum.IntEnum):
    """The kind of move that made an edit."""

    BUFFER = 0  # buffers and inverters that were inserted, removed or regrouped
    PIN_SWAP = 1
    CLONE = 2
    REMAP = 3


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


@dataclass
class BodyEdits:
    """Bits below `body.bit_count` are the body's own, and the `new_wires` follow them.

    The writer names new wires and instances, and removes the wires that the edits leave unused.
    """

    body: Body
    new_wires: int = 0
    resized: list[Resize] = field(default_factory=list)
    reconnected: list[Reconnect] = field(default_factory=list)
    removed: list[RemoveInstance] = field(default_factory=list)
    added: list[AddInstance] = field(default_factory=list)
