"""Keeping the placement legal: each gate that a move adds, resizes or moves takes the nearest free sites."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.core.jit.reference import by_value
from vlsi_tct.opt.restructure.kernels.copies import mark_dirty
from vlsi_tct.opt.restructure.kernels.netlist import has_sibling, pins_of, wire_of
from vlsi_tct.opt.restructure.kernels.placed.estimates import root_place
from vlsi_tct.opt.restructure.state.constants import MOST_CELLS, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.workspace import CandidateRow
from vlsi_tct.physical.model import BLOCKED
from vlsi_tct.physical.sites import NO_ROW, NOBODY, find_spot, put, release, take_spot

_AROUND_ROWS = 3  # how far around a cell density is measured
_FAR_ROWS = 50  # how far a cell goes once its move has been made, and it must go somewhere


@inline
def width_of(engine: Engine, model: int) -> int:
    return engine.placement.sites.shapes[engine.placement.model_cells[model]].width


@kernel
def find_sites(engine: Engine, occupant: int, model: int, x: float, y: float, rows: float) -> int:
    """Fill `moves` with the place for a cell that wants its centre at a point. Returns zero if there is none."""
    placement, cell = engine.placement, engine.placement.model_cells[model]
    shape, reach = placement.sites.shapes[cell], int(rows * placement.row_height * placement.units)
    left, bottom = round(x * placement.units - shape.width / 2), round(y * placement.units - shape.height / 2)
    return find_spot(by_value(placement.sites), occupant, cell, left, bottom, reach, engine.wire_work.moves)


@inline
def centre_of(engine: Engine, cell: int, x: int, y: int) -> tuple[float, float]:
    shape, units = engine.placement.sites.shapes[cell], engine.placement.units
    return (x + shape.width / 2) / units, (y + shape.height / 2) / units


@kernel
def move_to_sites(engine: Engine, candidate: CandidateRow, cell: int, occupant: int) -> float:
    """Put a candidate's cell where it would find room. Returns the price of the shoves; infinite if it finds none."""
    placement, moves, model = engine.placement, engine.wire_work.moves, candidate.models[cell]
    x, y = np.float64(candidate.x[cell]), np.float64(candidate.y[cell])
    count, shoved = find_sites(engine, occupant, model, x, y, engine.search.reach), 0
    if not count:
        return np.inf
    candidate.x[cell], candidate.y[cell] = centre_of(engine, placement.model_cells[model], moves[0].x, moves[0].y)
    for index in range(1, count):
        shoved += abs(moves[index].x - placement.sites.occupants[moves[index].occupant].x)
    return engine.search.shove_cost * placement.wire_cost * shoved / placement.units


@inline
def _mark_stale(engine: Engine, net: int) -> None:
    engine.placement.wires[net].is_stale = engine.placement.wires[net].has_wire
    engine.timing.nets[net].timed_at = NONE
    mark_dirty(engine, net)


@kernel
def _follow(engine: Engine, index: int) -> None:
    """Put a gate's net, and that of its other output, where its cell now is."""
    net, wires = engine.netlist.nets[index], engine.placement.wires
    cell = engine.placement.sites.occupants[wires[index].occupant]
    wires[index].x, wires[index].y = centre_of(engine, cell.cell, cell.x, cell.y)
    _mark_stale(engine, index)
    if has_sibling(net):
        wires[net.partner].x, wires[net.partner].y = wires[index].x, wires[index].y
        _mark_stale(engine, net.partner)
    for pin in pins_of(engine, net):
        _mark_stale(engine, wire_of(engine, engine.netlist.pins[pin].net))


@kernel
def _take(engine: Engine, occupant: int, model: int, count: int) -> None:
    placement, moves = engine.placement, engine.wire_work.moves
    take_spot(by_value(placement.sites), occupant, placement.model_cells[model], moves, count)
    for index in range(1, count):
        other = moves[index].occupant
        _follow(engine, placement.instance_nets[other] if other < placement.instances else other - placement.instances)


@inline
def has_sites(engine: Engine, index: int) -> bool:
    return engine.placement.sites.occupants[engine.placement.wires[index].occupant].row != NO_ROW


@kernel
def settle(engine: Engine, index: int, x: float, y: float) -> None:
    """Give a gate sites near a point. If there are none it stays there without, and the netlist is no result yet."""
    wire, model, sites = engine.placement.wires[index], engine.netlist.nets[index].model, engine.placement.sites
    is_same_cell = sites.occupants[wire.occupant].cell == engine.placement.model_cells[model]
    if is_same_cell and has_sites(engine, index) and wire.x == x and wire.y == y:
        return
    own = sites.occupants[wire.occupant]
    if not own.exists:
        own.region, own.exists = sites.occupants[engine.netlist.nets[index].neighbour].region, True
    count = find_sites(engine, wire.occupant, model, x, y, float(_FAR_ROWS))
    if count:
        _take(engine, wire.occupant, model, count)
        _follow(engine, index)
    else:
        release(by_value(sites), wire.occupant)
        wire.x, wire.y = x, y


@kernel
def grow_in_place(engine: Engine, index: int, model: int, takes: bool) -> bool:
    """Whether the driver of a FIXED net has room to be another cell with the same corner. If so, it `takes` that."""
    placement, occupant = engine.placement, engine.placement.wires[index].occupant
    own, cell = placement.sites.occupants[occupant], placement.model_cells[model]
    if own.cell == cell:
        return True
    count = find_spot(by_value(placement.sites), occupant, cell, own.x, own.y, 0, engine.wire_work.moves)
    if count and takes:
        _take(engine, occupant, model, count)
    return count > 0


@inline
def needs_sites(engine: Engine, candidate: CandidateRow, in_place: int) -> bool:
    """Not if the root only becomes a cell that is no wider, where it is."""
    if candidate.cells != 1 or in_place != 0:
        return candidate.cells > 0
    root, model = root_place(engine), engine.netlist.nets[engine.work.state[0].root].model
    is_wider = width_of(engine, candidate.models[0]) > width_of(engine, model)
    return is_wider or candidate.x[0] != root.x or candidate.y[0] != root.y


@kernel
def _crowding_price(engine: Engine, cell: int, row: int, x: int) -> float:
    """Of a cell at a place. Shorter wires would draw the logic into a clump that cannot be routed."""
    placement, sites = engine.placement, engine.placement.sites
    shape, level, taken, usable = sites.shapes[cell], sites.rows[row].level, 0, 0
    reach = int(_AROUND_ROWS * placement.row_height * placement.units)
    low, high = max(level - _AROUND_ROWS, 0), min(level + _AROUND_ROWS + 1, len(sites.level_rows) - 1)
    for number in range(sites.level_rows[low], sites.level_rows[high]):
        other = sites.rows[number]
        first = other.first_site + max(x - reach - other.x, 0) // other.step
        for site in range(
            first, min(other.first_site + (x + shape.width + reach - other.x) // other.step, other.end_site)
        ):
            taken, usable = taken + (sites.sites[site] >= 0), usable + (sites.sites[site] != BLOCKED)
    excess = max(taken / max(usable, 1) - placement.free_density, 0.0)
    return placement.crowding_cost * excess * shape.width * shape.height


@inline
def _lift_mffc(engine: Engine) -> tuple[int, float]:
    """Free the sites of the window's MFFC. Returns how many are listed in `lifted`, and what that does to crowding."""
    work, sites, count, total = engine.work, engine.placement.sites, 0, 0.0
    for index in range(MOST_CELLS, work.state[0].slot_count):
        net = work.slots[index].net
        is_gone = work.marks[net].mffc_stamp == work.state[0].window and not has_sibling(engine.netlist.nets[net])
        if is_gone and has_sites(engine, net):
            occupant = engine.wire_work.lifted[count] = engine.placement.wires[net].occupant
            own, row = sites.occupants[occupant], sites.occupants[occupant].row
            release(by_value(sites), occupant)
            count, total = count + 1, total - _crowding_price(engine, own.cell, row, own.x)
    return count, total


@kernel
def price_of_sites(engine: Engine, candidate: CandidateRow) -> float:
    """Put a candidate's cells where they would find room. Returns the price of shoves and of crowding, or infinity.

    The map is changed meanwhile, so this is for the thread that commits. Its last occupants stand in for the cells.
    """
    sites, spot = engine.placement.sites, engine.wire_work.moves[0]
    (lifted, total), stand_ins = _lift_mffc(engine), len(sites.occupants) - MOST_CELLS
    for cell in range(candidate.cells - 1, -1, -1):
        total += move_to_sites(engine, candidate, cell, NOBODY)
        if total == np.inf:
            break
        library_cell = engine.placement.model_cells[candidate.models[cell]]
        total += _crowding_price(engine, library_cell, spot.row, spot.x)
        sites.occupants[stand_ins + cell].exists, sites.occupants[stand_ins + cell].is_pinned = False, True
        put(by_value(sites), stand_ins + cell, library_cell, spot.x, spot.y, spot.orientation)
    for cell in range(candidate.cells):
        release(by_value(sites), stand_ins + cell)
    for occupant in engine.wire_work.lifted[:lifted]:
        own = sites.occupants[occupant]
        put(by_value(sites), occupant, own.cell, own.x, own.y, own.orientation)
    return total
