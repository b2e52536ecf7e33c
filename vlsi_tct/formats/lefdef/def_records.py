"""What a DEF file says, and where. Lengths are in its database units, and names are spelled as it spells them."""

from __future__ import annotations

import enum
from dataclasses import dataclass, field
from typing import NamedTuple

from vlsi_tct.formats.lefdef.syntax import Spelling, Text

# An orientation is a sum of these. The axes are exchanged first, and then the flips apply.
FLIP_X, FLIP_Y, TRANSPOSE = 1, 2, 4  # FLIP_X exchanges left and right; FLIP_Y, top and bottom
ORIENTATIONS = ("N", "FN", "FS", "S", "FW", "W", "E", "FE")
PORT = "PIN"  # stands in a net's connection in place of a component's name
EVERY_COMPONENT = "*"


class Status(enum.IntEnum):
    UNPLACED = 0
    PLACED = 1
    FIXED = 2
    COVER = 3


class Wiring(enum.IntEnum):
    NONE = 0
    ROUTED = 1
    FIXED = 2  # or COVER: no router may change it


class Box(NamedTuple):
    left: int
    bottom: int
    right: int
    top: int


class Span(NamedTuple):
    """A stretch of the file's bytes."""

    start: int
    end: int


class Section(NamedTuple):
    count_span: Span  # of the number in its first line
    statements: int
    end: int  # where its END is


class RowStatement(NamedTuple):
    name: str
    site: str
    x: int
    y: int
    orientation: int
    columns: int
    lines: int  # more than one in a vertical row
    step: int  # zero if the file gives none
    offset: int


class Component(NamedTuple):
    name: str
    macro: str
    status: Status
    x: int  # of the lower-left corner, however it is turned
    y: int
    orientation: int
    start: int  # of its statement, at the hyphen
    end: int  # just after the semicolon


class PinStatement(NamedTuple):
    name: str
    net: str
    is_supply: bool
    direction: str  # empty if the file gives none
    layer: str
    centre: tuple[float, float] | None  # of its first shape; None if it is not placed
    offset: int


class NetStatement(NamedTuple):
    name: str
    is_special: bool
    use: str  # SIGNAL, CLOCK, POWER, GROUND and so on; empty if the file gives none
    wiring: Wiring
    components: tuple[str, ...]  # of each connection: a name, PORT or EVERY_COMPONENT
    pins: tuple[str, ...]
    start: int
    end: int


class Blockage(NamedTuple):
    """A placement blockage."""

    kind: str  # HARD, SOFT or PARTIAL
    boxes: list[Box]
    component: str  # the one that it belongs to, if any


class Region(NamedTuple):
    name: str
    kind: str  # FENCE, GUIDE, or empty: its members stay inside, and other cells may enter
    boxes: list[Box]
    offset: int


class Group(NamedTuple):
    name: str
    members: list[str]  # names, or patterns with `*`
    region: str
    start: int
    end: int


@dataclass(eq=False)
class Def:
    text: Text
    design: str = ""
    units: int = 0  # for each micrometre
    spelling: Spelling = field(default_factory=Spelling)
    die: list[tuple[int, int]] = field(default_factory=list)  # the corners of its outline
    rows: list[RowStatement] = field(default_factory=list)
    components: list[Component] = field(default_factory=list)
    halos: dict[int, Box] = field(default_factory=dict)  # by component: the hard halo's width on each side
    component_regions: dict[int, str] = field(default_factory=dict)
    pins: list[PinStatement] = field(default_factory=list)
    nets: list[NetStatement] = field(default_factory=list)  # special and regular; one name may be both
    blockages: list[Blockage] = field(default_factory=list)
    regions: list[Region] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    mentioned: set[str] = field(default_factory=set)  # the words of scan chains, pin properties and MUSTJOIN
    sections: dict[str, Section] = field(default_factory=dict)
    end: int = 0  # where END DESIGN is
