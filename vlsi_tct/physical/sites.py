"""The map of sites, and the kernels that find, take and release room on it.

`sites` has the occupant of each site of each row, or FREE, or BLOCKED. An occupant is an instance, or a cell that the
caller adds after them. A search reads the map and writes only to its `moves`, so threads may search side by side.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.arrays import Flag, Int16, Int32, Int64, Record, Records, as_blocks, new_records
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.formats.lefdef.def_records import FLIP_X, FLIP_Y, TRANSPOSE
from vlsi_tct.physical.model import BLOCKED, FREE, NO_REGION, Shape
from vlsi_tct.physical.rows import Row

MAX_SHOVED = 6
NOBODY = FREE  # in place of an occupant, when room is sought for a cell that does not exist yet
NO_ROW = -1
_NO_ROOM = 1 << 60  # as a cost


class Occupant(Record):
    x: Int64
    y: Int64
    home_x: Int64  # where it would rather be; a shove costs what it adds to the distance from there
    row: Int32  # that of its lower edge; NO_ROW while it holds no sites
    cell: Int32
    region: Int16
    orientation: Int32
    exists: Flag  # False until it has a region and an orientation of its own
    is_pinned: Flag  # it is never shoved


class Move(Record):
    """Where a cell is to go. In the result of a search the first is the cell itself, and the rest are shoved."""

    occupant: Int32
    row: Int32
    x: Int64
    y: Int64
    orientation: Int32


class SiteMap(NamedTuple):
    rows: Records[Row]
    level_rows: NDArray[np.int64]
    shapes: Records[Shape]
    site_region: NDArray[np.int16]
    sites: NDArray[np.int32]
    occupants: Records[Occupant]


def new_moves(most_shoved: int = MAX_SHOVED) -> Records[Move]:
    """Scratch for `find_spot`. Its length limits how many neighbours are shoved."""
    return new_records(Move, 1 + most_shoved)


def copy_sites(source: SiteMap, target: SiteMap) -> None:
    """Make one map of the same rows and shapes hold what another does."""
    np.copyto(target.sites, source.sites)
    np.copyto(as_blocks(target.occupants), as_blocks(source.occupants))


@inline
def _sites_wide(width: int, row: Row) -> int:
    return (width + row.step - 1) // row.step


@inline
def _site_at(row: Row, x: int) -> int:
    return row.first_site + (x - row.x) // row.step


@inline
def _last_row_up_to(rows: Records[Row], x: int, y: int) -> int:
    """The last row that starts below y, or at y and not right of x."""
    low, high = 0, len(rows)
    while low < high:
        middle = (low + high) // 2
        if rows[middle].y < y or (rows[middle].y == y and rows[middle].x <= x):
            low = middle + 1
        else:
            high = middle
    return low - 1


@inline
def _row_holding(rows: Records[Row], x: int, y: int, width: int) -> int:
    """The row at y with a site that starts at x, and enough sites from there on."""
    number = _last_row_up_to(rows, x, y)
    if number == NO_ROW:
        return NO_ROW
    row = rows[number]
    fits = row.y == y and (x - row.x) % row.step == 0 and _site_at(row, x) + _sites_wide(width, row) <= row.end_site
    return number if fits else NO_ROW


@inline
def _may_start_in(row: Row, shape: Shape) -> bool:
    if shape.height < row.height or (shape.kind != 0 and row.kinds & shape.kind == 0):
        return False
    return shape.fits_flipped_rows if row.orientation & FLIP_Y else shape.fits_upright_rows


@inline
def _flip_in(row: Row, shape: Shape) -> int:
    if shape.kind == 0:
        return row.orientation & FLIP_Y
    return FLIP_Y if row.flipped_kinds & shape.kind else 0


@inline
def _is_open(holder: int, occupant: int) -> bool:
    return (holder == FREE) | (holder == occupant)


@inline
def _admits(site_region: int, region: int) -> bool:
    return site_region == region or (region == NO_REGION and site_region < NO_REGION)


@kernel
def fence_at(site_map: SiteMap, x: int, y: int) -> int:
    """The fence that holds a point, or NO_REGION."""
    rows = site_map.rows
    below = _last_row_up_to(rows, _NO_ROOM, y)
    number = NO_ROW if below == NO_ROW else _last_row_up_to(rows, x, rows[below].y)
    if number == NO_ROW or rows[number].y != rows[below].y or _site_at(rows[number], x) >= rows[number].end_site:
        return NO_REGION
    return max(site_map.site_region[_site_at(rows[number], x)], NO_REGION)


@inline
def _region_of(site_map: SiteMap, occupant: int, x: int, y: int) -> int:
    """A new cell joins the fence in which it is wanted."""
    if occupant != NOBODY and site_map.occupants[occupant].exists:
        return site_map.occupants[occupant].region
    return fence_at(site_map, x, y)


@kernel
def _is_vacant(site_map: SiteMap, occupant: int, region: int, cell: int, x: int, y: int) -> bool:
    """Whether rows hold the whole of a cell there, on sites that are free or its own."""
    shape = site_map.shapes[cell]
    top = y + shape.height
    while y < top:
        number = _row_holding(site_map.rows, x, y, shape.width)
        if number == NO_ROW:
            return False
        row = site_map.rows[number]
        for site in range(_site_at(row, x), _site_at(row, x) + _sites_wide(shape.width, row)):
            if not _is_open(site_map.sites[site], occupant) or not _admits(site_map.site_region[site], region):
                return False
        y += row.height
    return y == top


@kernel
def _mark(site_map: SiteMap, occupant: int, value: int) -> None:
    own = site_map.occupants[occupant]
    shape, number = site_map.shapes[own.cell], own.row
    while True:
        row = site_map.rows[number]
        for site in range(_site_at(row, own.x), _site_at(row, own.x) + _sites_wide(shape.width, row)):
            site_map.sites[site] = value
        if row.y + row.height >= own.y + shape.height:
            return
        number = _last_row_up_to(site_map.rows, own.x, row.y + row.height)


@kernel
def release(site_map: SiteMap, occupant: int) -> None:
    """Free the sites of an occupant, if it holds any. It keeps its position."""
    if site_map.occupants[occupant].row != NO_ROW:
        _mark(site_map, occupant, FREE)
        site_map.occupants[occupant].row = NO_ROW


@inline
def _occupy(site_map: SiteMap, occupant: int, row: int, x: int, orientation: int) -> None:
    own = site_map.occupants[occupant]
    own.row, own.x, own.y, own.orientation = row, x, site_map.rows[row].y, orientation
    _mark(site_map, occupant, occupant)


@inline
def _adopt(site_map: SiteMap, occupant: int, cell: int, x: int, y: int) -> None:
    own = site_map.occupants[occupant]
    own.region = _region_of(site_map, occupant, x, y)
    own.cell, own.home_x, own.exists = cell, x, True


@kernel
def put(site_map: SiteMap, occupant: int, cell: int, x: int, y: int, orientation: int) -> bool:
    """Give an occupant this cell in exactly this place, if that is legal and moves nobody. If not, nothing changes."""
    shape = site_map.shapes[cell]
    number = _row_holding(site_map.rows, x, y, shape.width)
    if number == NO_ROW or orientation & TRANSPOSE or not _may_start_in(site_map.rows[number], shape):
        return False
    has_a_top = shape.fits_upright_rows and shape.fits_flipped_rows  # or else its two edges have the same supply
    if has_a_top and orientation & FLIP_Y != _flip_in(site_map.rows[number], shape):
        return False
    if not _is_vacant(site_map, occupant, _region_of(site_map, occupant, x, y), cell, x, y):
        return False
    release(site_map, occupant)
    _adopt(site_map, occupant, cell, x, y)
    _occupy(site_map, occupant, number, x, orientation)
    return True


@inline
def _can_be_shoved(site_map: SiteMap, other: int, region: int, row: Row) -> bool:
    if other == BLOCKED:
        return False
    own = site_map.occupants[other]
    return not own.is_pinned and own.region == region and site_map.shapes[own.cell].height == row.height


@inline
def _shove_aside(
    site_map: SiteMap, region: int, site: int, last: int, direction: int, budget: int, moves: Records[Move], count: int
) -> tuple[int, int]:
    """Clear the sites from `site` to `last` for `moves[0]`, by shoving cells in a `direction`, -1 or 1.

    The shoves follow the first `count` moves. Returns their cost, and the new count.
    """
    row, cost = site_map.rows[moves[0].row], 0
    while (last - site) * direction >= 0:
        if not (row.first_site <= site < row.end_site and _admits(site_map.site_region[site], region)):
            return _NO_ROOM, count
        other = site_map.sites[site]
        if _is_open(other, moves[0].occupant):
            site += direction
            continue
        if count == len(moves) or cost >= budget or not _can_be_shoved(site_map, other, region, row):
            return _NO_ROOM, count
        own, move = site_map.occupants[other], moves[count]
        move.occupant, move.row, move.y, move.orientation = other, own.row, own.y, own.orientation
        move.x = own.x + (last - site + direction) * row.step
        cost += max(abs(move.x - own.home_x) - abs(own.x - own.home_x), 0) + 1  # of equals, move the fewest
        width = _sites_wide(site_map.shapes[own.cell].width, row)
        site, last, count = site + direction * width, last + direction * width, count + 1
    return cost, count


@kernel
def _make_room(site_map: SiteMap, region: int, cell: int, budget: int, moves: Records[Move]) -> tuple[int, int]:
    """The cost of the shoves that clear the place of `moves[0]`, and the number of moves with them.

    Each cell in the way goes to the side on which its centre lies. A cell of several rows shoves nobody.
    """
    spot, shape = moves[0], site_map.shapes[cell]
    row = site_map.rows[spot.row]
    if shape.height != row.height:
        return (0 if _is_vacant(site_map, spot.occupant, region, cell, spot.x, row.y) else _NO_ROOM), 1
    first, width = _site_at(row, spot.x), _sites_wide(shape.width, row)
    parting = first + width // 2
    middle = site_map.sites[parting]
    if not _is_open(middle, spot.occupant):
        if not _can_be_shoved(site_map, middle, region, row):
            return _NO_ROOM, 1
        own = site_map.occupants[middle]
        own_width = site_map.shapes[own.cell].width
        goes_left = 2 * own.x + own_width < 2 * spot.x + shape.width
        parting = _site_at(row, own.x) + (_sites_wide(own_width, row) if goes_left else 0)
    left, count = _shove_aside(site_map, region, parting - 1, first, -1, budget, moves, 1)
    if left >= budget:
        return _NO_ROOM, 1
    right, count = _shove_aside(site_map, region, parting, first + width - 1, 1, budget - left, moves, count)
    return left + right, count


@inline
def _search_row(
    site_map: SiteMap, region: int, cell: int, x: int, reach: int, budget: int, moves: Records[Move]
) -> tuple[int, int]:
    """The cheapest place in the row of `moves[0]`, outward from x, and its cost if that is under `budget`."""
    row = site_map.rows[moves[0].row]
    places = row.end_site - row.first_site - _sites_wide(site_map.shapes[cell].width, row) + 1
    right = min(max((x - row.x + row.step - 1) // row.step, 0), places)
    left, best, best_x = right - 1, budget, 0
    while places > 0 and (left >= 0 or right < places):
        if right >= places or (left >= 0 and x - (row.x + left * row.step) < row.x + right * row.step - x):
            moves[0].x, left = row.x + left * row.step, left - 1
        else:
            moves[0].x, right = row.x + right * row.step, right + 1
        distance = abs(moves[0].x - x)
        if distance >= best or distance > reach:
            break
        cost = distance + _make_room(site_map, region, cell, best - distance, moves)[0]
        if cost < best:
            best, best_x = cost, moves[0].x
    return best, best_x


@kernel
def find_spot(site_map: SiteMap, occupant: int, cell: int, x: int, y: int, reach: int, moves: Records[Move]) -> int:
    """Fill `moves` with the place for a cell that is cheapest: its distance from (x, y), plus that of all shoves.

    The cell goes at most `reach` away, and the occupant's own sites count as free.
    Returns the number of moves, which is zero if there is no room.
    """
    rows, level_rows, shape = site_map.rows, site_map.level_rows, site_map.shapes[cell]
    region, nearest = _region_of(site_map, occupant, x, y), _last_row_up_to(rows, _NO_ROOM, y)
    above = 0 if nearest == NO_ROW else rows[nearest].level + 1
    below, best, best_row, best_x = above - 1, _NO_ROOM, NO_ROW, 0
    moves[0].occupant = occupant
    while shape.width > 0:
        down = y - rows[level_rows[below]].y if below >= 0 else _NO_ROOM
        up = rows[level_rows[above]].y - y if above < len(level_rows) - 1 else _NO_ROOM
        distance = min(down, up)
        if distance >= best or distance > reach:
            break
        level = below if down <= up else above
        below, above = min(below, level - 1), max(above, level + 1)
        for number in range(level_rows[level], level_rows[level + 1]):
            if _may_start_in(rows[number], shape):
                moves[0].row = number
                cost, at = _search_row(site_map, region, cell, x, reach - distance, best - distance, moves)
                if cost + distance < best:
                    best, best_row, best_x = cost + distance, number, at
    if best_row == NO_ROW:
        return 0
    spot, row = moves[0], rows[best_row]
    keeps_mirror = occupant != NOBODY and site_map.occupants[occupant].exists and shape.may_mirror
    mirror = (site_map.occupants[occupant].orientation if keeps_mirror else row.orientation) & FLIP_X
    spot.row, spot.x, spot.y, spot.orientation = best_row, best_x, row.y, mirror | _flip_in(row, shape)
    return _make_room(site_map, region, cell, _NO_ROOM, moves)[1]


@kernel
def take_spot(site_map: SiteMap, occupant: int, cell: int, moves: Records[Move], count: int) -> None:
    """Carry out what `find_spot` found. The map must not have changed since."""
    moves[0].occupant = occupant
    for index in range(count):
        release(site_map, moves[index].occupant)
    _adopt(site_map, occupant, cell, moves[0].x, moves[0].y)
    for index in range(count):
        move = moves[index]
        _occupy(site_map, move.occupant, move.row, move.x, move.orientation)


@kernel
def free_width_beside(site_map: SiteMap, occupant: int, direction: int, most_shoved: int) -> int:
    """How much an occupant of one row gains on one side, by the free sites there and beyond so many neighbours."""
    own = site_map.occupants[occupant]
    row = site_map.rows[own.row]
    site, free, neighbour = _site_at(row, own.x), 0, occupant
    while row.first_site <= site < row.end_site and _admits(site_map.site_region[site], own.region):
        other = site_map.sites[site]
        if other == FREE:
            free += 1
        elif other != neighbour:
            if most_shoved == 0 or not _can_be_shoved(site_map, other, own.region, row):
                break
            neighbour, most_shoved = other, most_shoved - 1
        site += direction
    return free * row.step
