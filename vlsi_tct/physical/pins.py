"""Where the pins of a placed design are."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.lefdef.def_records import FLIP_X, FLIP_Y, TRANSPOSE
from vlsi_tct.physical.model import Placement


def instance_sizes(design: LinkedDesign, placement: Placement) -> Ints:
    """The width and height of each instance as it is turned, in database units."""
    shapes = placement.floorplan.shapes
    sizes = np.column_stack([shapes["width"], shapes["height"]])[design.instance_cell]
    return np.where((placement.orientation & TRANSPOSE != 0)[:, None], sizes[:, ::-1], sizes)


def instance_boxes(design: LinkedDesign, placement: Placement) -> Ints:
    """The left, bottom, right and top of each instance, in database units."""
    corners = np.column_stack([placement.x, placement.y])
    return np.hstack([corners, corners + instance_sizes(design, placement)])


def pin_positions(design: LinkedDesign, placement: Placement) -> Floats:
    """The x and y of each pin, the ports included, in micrometres."""
    floorplan, owner = placement.floorplan, design.pin_instance[: design.first_port]
    boxes = (instance_boxes(design, placement) / floorplan.units)[owner]
    orientation = placement.orientation[owner, None]
    offsets = floorplan.pin_offsets_um[design.library_pins(design.instance_cell)]
    offsets = np.where(orientation & TRANSPOSE, offsets[:, ::-1], offsets)
    inner = np.where(orientation & np.array([FLIP_X, FLIP_Y]), boxes[:, 2:] - offsets, boxes[:, :2] + offsets)
    return np.concatenate([inner, floorplan.port_positions_um])


def pin_layers(design: LinkedDesign, placement: Placement) -> Ints:
    """The lowest routing layer of each pin, the ports included, as an index into the LEF's layers, or NO_LAYER."""
    floorplan = placement.floorplan
    return np.concatenate([floorplan.pin_layers[design.library_pins(design.instance_cell)], floorplan.port_layers])
