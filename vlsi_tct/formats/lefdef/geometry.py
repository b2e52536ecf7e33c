"""Boxes, polygons and orientations, in database units."""

from __future__ import annotations

import itertools

from vlsi_tct.formats.lefdef.def_records import FLIP_X, FLIP_Y, TRANSPOSE, Box, Component
from vlsi_tct.formats.lefdef.lef_records import Macro

NO_HALO = Box(0, 0, 0, 0)


def polygon_boxes(points: list[tuple[int, int]]) -> list[Box]:
    """Boxes that cover a polygon: exactly, unless it has slanted edges."""
    edges = [sorted(edge, key=lambda point: point[1]) for edge in itertools.pairwise([*points, points[0]])]
    boxes = []
    for bottom, top in itertools.pairwise(sorted({y for _, y in points})):
        crossing = sorted(
            sorted(low_x + (high_x - low_x) * (y - low_y) // (high_y - low_y) for y in (bottom, top))
            for (low_x, low_y), (high_x, high_y) in edges
            if low_y <= bottom and top <= high_y
        )
        boxes += [
            Box(left[0], bottom, right[1], top) for left, right in zip(crossing[::2], crossing[1::2], strict=True)
        ]
    return boxes


def turned(x: int, y: int, orientation: int) -> tuple[int, int]:
    """A point, turned about the origin."""
    if orientation & TRANSPOSE:
        x, y = y, x
    return -x if orientation & FLIP_X else x, -y if orientation & FLIP_Y else y


def macro_size(macro: Macro, units: int) -> tuple[int, int]:
    return round(macro.width * units), round(macro.height * units)


def covered_boxes(component: Component, macro: Macro, units: int, halo: Box = NO_HALO) -> list[Box]:
    """What a component takes of the rows: its outline and its halo, whose sides turn with it.

    A COVER macro, such as a bump, lies above the cells, and a RING around them.
    """
    if macro.kind in ("COVER", "RING"):
        return []
    size = macro_size(macro, units)
    outline = ([(round(x * units), round(y * units)) for x, y in polygon] for polygon in macro.outline)
    far_x, far_y = turned(*size, component.orientation)
    x, y = component.x - min(far_x, 0), component.y - min(far_y, 0)
    boxes = []
    for box in [box for polygon in outline for box in polygon_boxes(polygon)] or [Box(0, 0, *size)]:
        corners = (box.left - halo.left, box.bottom - halo.bottom), (box.right + halo.right, box.top + halo.top)
        xs, ys = zip(*(turned(*corner, component.orientation) for corner in corners), strict=True)
        boxes.append(Box(x + min(xs), y + min(ys), x + max(xs), y + max(ys)))
    return boxes
