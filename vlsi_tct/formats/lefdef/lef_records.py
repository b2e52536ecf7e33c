"""What LEF files say. Lengths are in micrometres."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

SUPPLY_USES = frozenset({"POWER", "GROUND"})
Polygon = list[tuple[float, float]]


@dataclass(frozen=True)
class Layer:
    """A value that the file does not give is zero."""

    name: str
    kind: str  # its TYPE: ROUTING, CUT, MASTERSLICE, IMPLANT or OVERLAP
    direction: str = ""  # HORIZONTAL or VERTICAL, for a routing layer
    width: float = 0.0
    resistance: float = 0.0  # in ohms for each square of a routing layer, or for each cut
    area_capacitance: float = 0.0  # in pF for each square micrometre
    edge_capacitance: float = 0.0  # in pF for each micrometre of one edge


class Site(NamedTuple):
    name: str
    is_pad: bool
    width: float
    height: float


class PinShape(NamedTuple):
    """The bounding box of a rectangle, polygon, path or via, from the lower-left corner of its macro."""

    layer: str  # empty for a via
    left: float
    bottom: float
    right: float
    top: float


class MacroPin(NamedTuple):
    name: str  # a bus bit is "A[3]", whatever the file's bus characters
    use: str  # SIGNAL, CLOCK, ANALOG, POWER or GROUND
    shapes: tuple[PinShape, ...]  # of all its ports

    @property
    def is_supply(self) -> bool:
        return self.use in SUPPLY_USES


@dataclass(frozen=True, eq=False)
class Macro:
    name: str
    file: Path
    line: int
    kind: str  # the first word of its CLASS: CORE, BLOCK, PAD, ENDCAP, COVER or RING
    subclass: str  # the second word, such as SPACER or WELLTAP
    width: float
    height: float
    site: str  # empty if it names none
    symmetry: frozenset[str]  # of X, Y and R90
    pins: dict[str, MacroPin]
    outline: tuple[Polygon, ...]  # of a block that is no rectangle: its obstructions on an OVERLAP layer
    has_edge_types: bool  # whether a table of spacings between cells' edges applies to it

    @functools.cached_property
    def bottom_supply(self) -> str:
        """POWER or GROUND: the rail along the lower edge of the upright cell. Empty if that is not clear."""
        uses = {
            pin.use
            for pin in self.pins.values()
            if pin.is_supply and any(s.bottom <= 0 < s.top and s.right - s.left > self.width / 2 for s in pin.shapes)
        }
        return uses.pop() if len(uses) == 1 else ""


@dataclass(eq=False)
class Lef:
    """All the LEF files of a design. The first definition of each name counts, as in OpenROAD."""

    files: tuple[Path, ...]
    layers: dict[str, Layer] = field(default_factory=dict)  # from the bottom up
    sites: dict[str, Site] = field(default_factory=dict)
    macros: dict[str, Macro] = field(default_factory=dict)
    edge_spacing: tuple[Path, int] | None = None  # where a table of spacings between cells' edges is, if one is
