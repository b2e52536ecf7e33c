"""Makes a placement legal, and keeps it so through edits.

Cells that are legal where they are take their sites first. Each of the others, the largest first, then takes the place
that is nearest to its wish, counting the shoves that clear it.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints, Records, new_records
from vlsi_tct.core.errors import InternalError
from vlsi_tct.core.jit import kernel
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.physical.model import BLOCKED, FREE, NOT_IN_DEF, Placement
from vlsi_tct.physical.regions import Regions
from vlsi_tct.physical.sites import (
    MAX_SHOVED,
    NO_ROW,
    Move,
    Occupant,
    SiteMap,
    find_spot,
    free_width_beside,
    new_moves,
    put,
    take_spot,
)

REACH_ROWS = 50  # an edit that finds no room within so many rows' heights is not made
_MOST_SHOVED_AT_NEED = 64
_MOST_FAILURES = 200  # a search that fails has tried every site within reach, so after these the rest is not tried
_MOST_FAR_CELLS = 2000  # of an input's cells, so many may go beyond that reach, such as from under a macro
_ANYWHERE = 1 << 40


class Carried(NamedTuple):
    placement: Placement  # legal only if all found room
    no_room: Ints  # the instances that found none
    message: str  # which those are and where, or empty


def site_map(design: LinkedDesign, placement: Placement, pinned: Bools, capacity: int = 0) -> SiteMap:
    """The map of a legal placement, with numbers for `capacity` occupants in all. The `pinned` are never shoved."""
    sites = _empty_map(design, placement, pinned, capacity)
    _put_exactly(sites, _movable(placement))
    _close_partial_blockages(sites, placement)
    return sites


def legalised(design: LinkedDesign, placement: Placement, pinned: Bools) -> Placement:
    """A legal placement near one that was read: the same object, if that is legal."""
    if placement.floorplan.refusal:
        raise placement.floorplan.refusal
    sites = _empty_map(design, placement, pinned, 0)
    waiting = _put_exactly(sites, _largest_first(design, placement, _movable(placement), pinned))
    if not len(waiting):
        return placement
    sites.occupants["is_pinned"][waiting] = False  # they have no place to keep yet
    waiting = _largest_first(design, placement, waiting, sites.occupants["is_pinned"])
    waiting = _search(sites, waiting, 0, 0, len(waiting))  # those that are only the wrong way up
    _close_partial_blockages(sites, placement)
    waiting = _search(
        sites, waiting, REACH_ROWS * placement.floorplan.row_height, _MOST_SHOVED_AT_NEED, _MOST_FAR_CELLS
    )
    if len(waiting) < _MOST_FAR_CELLS:
        waiting = _search(sites, waiting, _ANYWHERE, _MOST_SHOVED_AT_NEED, 1)
    if len(waiting):
        source = placement.floorplan.source
        message = f"the placement is not legal, and cannot be made so: {_no_room(design, placement, waiting)}"
        raise source.text.error(message, source.components[placement.component[waiting[0]]].start)
    return _from_map(placement, sites)


def resized(old: LinkedDesign, new: LinkedDesign, placement: Placement, pinned: Bools) -> Carried:
    """The legal `placement` of `old`, for a design that differs from it in its instances' cells alone."""
    return _settled(new, placement, pinned, old.instance_cell != new.instance_cell, np.zeros_like(pinned))


def carried(ids: IdMap, placement: Placement, wishes: Mapping[int, tuple[int, int]], pinned: Bools) -> Carried:
    """The legal `placement` of `ids.old`, for `ids.new`, by whose instances `wishes` and `pinned` go.

    A wish that is legal is kept exactly. A new instance joins the region of the neighbour that it was put beside,
    unless a group of the DEF claims its name, and without a wish it goes near that neighbour.
    """
    design, origins, stays = ids.new, ids.origins, ids.instances != NEW
    moved = Placement(
        floorplan=placement.floorplan,
        x=placement.x[origins],
        y=placement.y[origins],
        orientation=np.where(stays, placement.orientation[origins], np.int8(0)),
        is_fixed=stays & placement.is_fixed[origins],
        is_filler=stays & placement.is_filler[origins],
        region=placement.region[origins],
        component=np.where(stays, placement.component[origins], NOT_IN_DEF),
        def_net=np.append(placement.def_net, NOT_IN_DEF)[ids.nets],  # NEW is the last index
        is_clock_net=np.append(placement.is_clock_net, False)[ids.nets],
        is_fixed_net=np.append(placement.is_fixed_net, False)[ids.nets],
    )
    changed = ~stays | (ids.old.instance_cell[origins] != design.instance_cell)
    for instance, (x, y) in wishes.items():
        changed[instance] |= (moved.x[instance], moved.y[instance]) != (x, y)
        moved.x[instance], moved.y[instance] = x, y
    if moved.floorplan.source.groups:
        regions = Regions(moved.floorplan.source)
        for instance in np.flatnonzero(~stays).tolist():
            moved.region[instance] = regions.by_name(design.names.instance(instance)) or moved.region[instance]
    return _settled(design, moved, pinned, changed, ~stays)


def room_to_grow(design: LinkedDesign, placement: Placement, pinned: Bools, shoving: bool) -> Ints:
    """The greatest width that each instance can have where it is, if the others keep theirs."""
    widths = placement.floorplan.shapes["width"][design.instance_cell]
    _add_free_widths(site_map(design, placement, pinned), MAX_SHOVED // 2 if shoving else 0, widths)
    return widths


def _settled(design: LinkedDesign, placement: Placement, pinned: Bools, changed: Bools, is_new: Bools) -> Carried:
    if (wrong := changed & (placement.is_fixed | placement.is_filler)).any():
        raise InternalError(f"an edit changes the fixed instance {design.names.instance(int(wrong.argmax()))}")
    if not changed.any():
        return Carried(placement, np.zeros(0, np.int64), "")
    sites, movable = _empty_map(design, placement, pinned, 0), _movable(placement)
    if not placement.floorplan.source.regions:  # then a new cell has nothing of its own, and faces as its row does
        sites.occupants["exists"] = ~is_new
    waiting = np.union1d(_put_exactly(sites, movable[~changed[movable]]), np.flatnonzero(changed))
    waiting = _search(sites, _largest_first(design, placement, waiting, pinned), 0, 0, len(waiting))
    _close_partial_blockages(sites, placement)
    for most_shoved in MAX_SHOVED, _MOST_SHOVED_AT_NEED:
        waiting = _search(sites, waiting, REACH_ROWS * placement.floorplan.row_height, most_shoved, _MOST_FAILURES)
    waiting = np.sort(waiting)
    return Carried(_from_map(placement, sites), waiting, _no_room(design, placement, waiting) if len(waiting) else "")


def _movable(placement: Placement) -> Ints:
    return np.flatnonzero(~placement.is_fixed & ~placement.is_filler)


def _largest_first(design: LinkedDesign, placement: Placement, instances: Ints, pinned: Bools) -> Ints:
    """But the pinned before all others, as they cannot make way later."""
    shapes = placement.floorplan.shapes[design.instance_cell[instances]]
    return instances[np.lexsort((-shapes["width"], -shapes["height"], ~pinned[instances]))]


def _empty_map(design: LinkedDesign, placement: Placement, pinned: Bools, capacity: int) -> SiteMap:
    """Its occupants know their positions, but hold no sites yet."""
    floorplan, count = placement.floorplan, len(placement.x)
    occupants = new_records(Occupant, max(capacity, count))
    occupants["row"] = NO_ROW
    own = occupants[:count]
    own["x"], own["home_x"], own["y"], own["orientation"] = placement.x, placement.x, placement.y, placement.orientation
    own["cell"], own["region"], own["is_pinned"], own["exists"] = design.instance_cell, placement.region, pinned, True
    sites = floorplan.empty_sites.copy()
    return SiteMap(floorplan.rows, floorplan.plan.level_rows, floorplan.shapes, floorplan.site_region, sites, occupants)


def _close_partial_blockages(sites: SiteMap, placement: Placement) -> None:
    for span in placement.floorplan.partly_blocked:
        sites.sites[span][sites.sites[span] == FREE] = BLOCKED


def _from_map(placement: Placement, sites: SiteMap) -> Placement:
    own = sites.occupants
    return dataclasses.replace(
        placement, x=own["x"].copy(), y=own["y"].copy(), orientation=own["orientation"].astype(np.int8)
    )


def _put_exactly(sites: SiteMap, instances: Ints) -> Ints:
    """Returns those that are not legal where they are."""
    _put_each(sites, instances)
    return instances[sites.occupants["row"][instances] == NO_ROW]


def _search(sites: SiteMap, instances: Ints, reach: int, most_shoved: int, most_failures: int) -> Ints:
    """Returns those that are still without a place."""
    _place_each(sites, instances, reach, new_moves(most_shoved), most_failures)
    return instances[sites.occupants["row"][instances] == NO_ROW]


@kernel
def _put_each(sites: SiteMap, instances: Ints) -> None:
    for instance in instances:
        own = sites.occupants[instance]
        put(sites, instance, own.cell, own.x, own.y, own.orientation)


@kernel
def _place_each(sites: SiteMap, instances: Ints, reach: int, moves: Records[Move], most_failures: int) -> None:
    for instance in instances:
        own = sites.occupants[instance]
        wish = own.x
        count = find_spot(sites, instance, own.cell, own.x, own.y, reach, moves)
        if count > 0:
            take_spot(sites, instance, own.cell, moves, count)
            own.home_x = wish
        else:
            most_failures -= 1
            if most_failures == 0:
                return


@kernel
def _add_free_widths(sites: SiteMap, most_shoved: int, widths: Ints) -> None:
    for instance in range(len(widths)):
        own = sites.occupants[instance]
        if own.row != NO_ROW and sites.shapes[own.cell].height == sites.rows[own.row].height:
            widths[instance] += free_width_beside(sites, instance, -1, most_shoved)
            widths[instance] += free_width_beside(sites, instance, 1, most_shoved)


def _no_room(design: LinkedDesign, placement: Placement, instances: Ints) -> str:
    first, units = int(instances[0]), placement.floorplan.units
    name, cell = design.names.instance(first), design.cells[design.instance_cell[first]].name
    where = f"({placement.x[first] / units:g}, {placement.y[first] / units:g}) um"
    others = f", nor for {len(instances) - 1:,} other cells" if len(instances) > 1 else ""
    return f"there is no room for {name} ({cell}) near {where}{others}"
