"""The floorplan, which never changes, and the placement of a design's instances on it.

Positions and sizes are whole database units of the DEF, unless a name ends in `_um`. A position is a lower-left corner.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.arrays import Bools, Flag, Floats, Int64, Ints, Record, Records
from vlsi_tct.core.errors import InputError
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.lefdef.def_records import Box, Def, NetStatement
from vlsi_tct.formats.lefdef.lef_records import Lef, Macro
from vlsi_tct.physical.rows import Row, RowPlan

NOT_IN_DEF = -1  # in place of the number of a component or a net of the DEF
NO_LAYER = -1
FREE, BLOCKED = -1, -2  # in place of the occupant of a site
NO_REGION = 0  # fences are numbered from 1 up, and the regions that other cells may enter from -1 down


class Shape(Record):
    """What the LEF says of a library cell. All is zero for one without a macro."""

    width: Int64
    height: Int64
    kind: Int64  # the bit of its site in `Row.kinds`; zero if no row has its site, and its height alone decides
    fits_upright_rows: Flag  # a cell of an even number of rows meets the right supply rails in every other row
    fits_flipped_rows: Flag
    may_mirror: Flag  # whether left and right may be exchanged
    is_placeable: Flag  # whether it may come into the design: a core cell with all its pins, that fits some row


class Match(NamedTuple):
    """How a design and a DEF correspond. A net of the DEF goes by its statement: that in NETS, if it has two."""

    design: LinkedDesign  # as it was read; the columns below go by its numbers
    macros: list[Macro]  # by component
    component: Ints  # by instance
    port_pins: Ints  # by port: its place among the DEF's pins, or NOT_IN_DEF
    pin_def_net: Ints  # by pin of the design
    wildcard: NetStatement | None  # a net that takes a signal pin of every component


@dataclass(frozen=True, eq=False, kw_only=True)
class Floorplan:
    lef: Lef
    source: Def  # as it was read, with its bytes
    match: Match
    units: int  # for each micrometre
    plan: RowPlan
    component_boxes: Ints  # the left, bottom, right and top of each component of the DEF, as read
    is_filler_component: Bools
    obstacles: Ints  # rows of left, bottom, right, top: fixed cells, macros, their halos, and hard blockages
    partly_blocked: tuple[slice, ...]  # the sites of partial blockages: cells there may stay, but no more come in
    site_region: NDArray[np.int16]
    empty_sites: NDArray[np.int32]  # FREE or BLOCKED, before any cell that can move is placed
    shapes: Records[Shape]  # by index into `design.cells`
    pin_offsets_um: Floats  # x and y in an upright cell, for the pins of all cells, as `design.library_pins` counts
    pin_layers: Ints  # for the same pins: the lowest routing layer, as an index into `lef.layers`, or NO_LAYER
    port_positions_um: Floats  # x and y, in the order of `design.port_names`
    port_layers: Ints
    refusal: InputError | None  # why cells cannot be moved on this floorplan, though it can be timed

    @property
    def rows(self) -> Records[Row]:
        return self.plan.rows

    @property
    def die(self) -> Box:
        """The box around the DIEAREA, or without one, around the components."""
        corners = np.array(self.source.die) if self.source.die else self.component_boxes.reshape(-1, 2)
        return Box(*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist()) if len(corners) else Box(0, 0, 0, 0)

    @functools.cached_property
    def local_names(self) -> frozenset[str]:
        """The last part of each name in the DEF, which may have cells and nets that the netlist lacks."""
        names = [component.name for component in self.source.components] + [net.name for net in self.source.nets]
        return frozenset(self.source.spelling.plain(name).rpartition("/")[2] for name in names)

    @property
    def row_height(self) -> int:
        """That of the lowest kind of row, or a micrometre if there are no rows."""
        return int(self.rows["height"].min()) if len(self.rows) else self.units


@dataclass(frozen=True, eq=False, kw_only=True)
class Placement:
    """Columns by instance, and then by net, of the one design that it was read for or carried to."""

    floorplan: Floorplan
    x: NDArray[np.int64]
    y: NDArray[np.int64]
    orientation: NDArray[np.int8]  # a sum of FLIP_X, FLIP_Y and TRANSPOSE
    is_fixed: Bools  # it may not be moved, resized or removed: FIXED in the DEF, a macro, a tap, or on a fixed net
    is_filler: Bools  # it takes no room: where a cell covers it, it is to be removed
    region: NDArray[np.int16]
    component: Ints  # its place among the components of the DEF, or NOT_IN_DEF
    def_net: Ints  # by net: its place among the nets of the DEF, or NOT_IN_DEF
    is_clock_net: Bools  # marked USE CLOCK
    is_fixed_net: Bools  # a special net, or one with fixed wiring: no pin may join it or leave it
