"""How a placement changed, and a picture of it whose size does not grow with the design."""

from __future__ import annotations

import dataclasses

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.lefdef.def_records import ORIENTATIONS
from vlsi_tct.physical.model import Placement
from vlsi_tct.physical.pins import instance_boxes
from vlsi_tct.reports.summary.paths import located
from vlsi_tct.results import MAP_KINDS, Analysis, PlacementChange, PlacementMap, Position
from vlsi_tct.session import Session

_MAP_SIDE = 800  # pixels
_OUTLINED = 4  # pixels: a cell this wide, or this high, keeps a gap to its neighbour
_EMPTY, _UNCHANGED, _FIXED, _MOVED, _RESIZED, _ADDED = range(len(MAP_KINDS))


def change(ids: IdMap, before: Placement, after: Placement) -> PlacementChange:
    units, distances = after.floorplan.units, _displacements(ids, before, after)
    differs = ids.instances == NEW
    differs[~differs] = before.orientation[ids.instances[~differs]] != after.orientation[~differs]
    listed, moved = np.flatnonzero(differs | (distances > 0)), distances[distances > 0] / units
    rows = zip(
        *(each.tolist() for each in (listed, after.x[listed], after.y[listed], after.orientation[listed])), strict=True
    )
    return PlacementChange(
        units_per_um=units,
        moved=len(moved),
        mean_displacement_um=float(moved.mean()) if len(moved) else 0.0,
        max_displacement_um=float(moved.max(initial=0.0)),
        positions=tuple(
            Position(path=ids.new.names.instance_parts(instance), x=x, y=y, orientation=ORIENTATIONS[orientation])
            for instance, x, y, orientation in rows
        ),
    )


def _displacements(ids: IdMap, before: Placement, after: Placement) -> Ints:
    """For each instance of the new design; zero for one that was added."""
    stays, distances = ids.instances != NEW, np.zeros(len(ids.instances), np.int64)
    old = ids.instances[stays]
    distances[stays] = abs(after.x[stays] - before.x[old]) + abs(after.y[stays] - before.y[old])
    return distances


def with_positions(result: Analysis, session: Session) -> Analysis:
    """Of a placed design: with its map, and with the positions on the paths that were asked for."""
    if (placement := session.placement) is None:
        return result
    query = result.query and dataclasses.replace(result.query, paths=located(result.query.paths, session))
    picture = _drawn(session.design, placement, np.where(placement.is_fixed, _FIXED, _UNCHANGED))
    return dataclasses.replace(result, query=query, placement_map=picture)


def change_map(ids: IdMap, before: Placement, after: Placement) -> PlacementMap:
    stays = np.flatnonzero(ids.instances != NEW)
    kinds = np.where(after.is_fixed, _FIXED, _UNCHANGED)
    kinds[_displacements(ids, before, after) > 0] = _MOVED
    kinds[stays[ids.old.instance_cell[ids.instances[stays]] != ids.new.instance_cell[stays]]] = _RESIZED
    kinds[ids.instances == NEW] = _ADDED
    return _drawn(ids.new, after, kinds)


def _drawn(design: LinkedDesign, placement: Placement, kinds: Ints) -> PlacementMap:
    """Every instance covers a pixel at least, and the later of `MAP_KINDS` is on top, so a small ECO shows."""
    floorplan, boxes = placement.floorplan, instance_boxes(design, placement)
    corners = np.vstack([boxes.reshape(-1, 2), np.reshape(floorplan.die, (2, 2))])
    low = corners.min(axis=0)
    extent = np.maximum(corners.max(axis=0) - low, 1)
    scale = _MAP_SIDE / extent.max()
    size = np.maximum(np.rint(extent * scale).astype(int), 1)

    def covered(boxes: Ints) -> Ints:
        start = np.clip(np.rint((boxes[:, :2] - low) * scale).astype(int), 0, size - 1)
        stop = np.clip(np.rint((boxes[:, 2:] - low) * scale).astype(int), start + 1, size)
        (left, bottom), (right, top) = start.T, (stop - (stop - start >= _OUTLINED)).T
        steps = np.zeros(size[::-1] + 1, np.int32)
        for rows, columns, step in ((bottom, left, 1), (bottom, right, -1), (top, left, -1), (top, right, 1)):
            np.add.at(steps, (rows, columns), step)
        return steps.cumsum(axis=0).cumsum(axis=1)[:-1, :-1]

    pixels = np.full(size[::-1], _EMPTY, np.uint8)
    pixels[covered(floorplan.obstacles.reshape(-1, 4)) > 0] = _FIXED
    for kind in np.unique(kinds).tolist():
        pixels[covered(boxes[(kinds == kind) & ~placement.is_filler]) > 0] = kind
    left, bottom, right, top = (np.concatenate([low, low + extent]) / floorplan.units).tolist()
    return PlacementMap(box_um=(left, bottom, right, top), columns=int(size[0]), pixels=pixels.tobytes())
