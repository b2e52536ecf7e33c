"""The engine's view of a placement: where its nets start, the map of sites, and what wire costs."""

from __future__ import annotations

import math

import numpy as np

from vlsi_tct.core.arrays import Ints, Records, new_records
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.opt.restructure.request import Placed, Request
from vlsi_tct.opt.restructure.setup.netlist import Netlist
from vlsi_tct.opt.restructure.state.constants import GATE, MOST_CELLS, NONE
from vlsi_tct.opt.restructure.state.placement import NetWireRow, PlacementState, WireNodeRow
from vlsi_tct.physical.legalising import site_map
from vlsi_tct.physical.model import BLOCKED, Shape
from vlsi_tct.physical.pins import instance_boxes, pin_positions
from vlsi_tct.physical.rows import Row
from vlsi_tct.physical.sites import Occupant, SiteMap
from vlsi_tct.timing.graph.circuit import Circuit

_NODES_PER_PIN = 6  # a tree has up to two, and spare room, and leaves its old rows behind when it outgrows that
_SPARE_NODES = 4096
_SCALES = (0.25, 4.0)  # a very short wire may be extracted at any multiple of its estimate, which says little


def not_placed() -> PlacementState:
    numbers, longs = np.zeros(0, np.int32), np.zeros(0, np.int64)
    rows, shapes, occupants = new_records(Row, 0), new_records(Shape, 0), new_records(Occupant, 0)
    return PlacementState(
        is_placed=False,
        sites=SiteMap(rows, longs, shapes, np.zeros(0, np.int16), numbers, occupants),
        instances=0,
        instance_nets=numbers,
        model_cells=numbers,
        wires=new_records(NetWireRow, 0),
        nodes=new_records(WireNodeRow, 0),
        node_count=longs,
        pin_nodes=numbers,
        most_pins=0,
        units=1.0,
        row_height=1.0,
        resistance=0.0,
        capacitance=0.0,
        wire_cost=0.0,
        free_density=1.0,
        crowding_cost=0.0,
        slew_per_delay=0.0,
    )


def placement_state(circuit: Circuit, netlist: Netlist, model_cells: Ints, request: Request) -> PlacementState:
    """No net has its tree yet."""
    if request.placed is None:
        return not_placed()
    design, placement, wire_rc = circuit.design, request.placed.placement, circuit.wires.wire_rc
    assert wire_rc is not None
    tuning, floorplan, instances = request.tuning.wires, placement.floorplan, len(design.instance_cell)
    gates = np.flatnonzero(netlist.nets["kind"][: netlist.net_count] == GATE)
    instance_nets = np.full(instances, NONE, np.int32)
    instance_nets[netlist.nets["instance"][gates]] = gates
    shoves = request.recovery and request.max_changes is None  # or else each shove is a change too many
    pinned = (instance_nets == NONE) | (not shoves)
    sites = site_map(design, placement, pinned, instances + len(netlist.nets) + MOST_CELLS)
    sizes = np.bincount(design.pin_net[np.isin(circuit.graph.pins["net"], netlist.driven)], minlength=1)
    row_height = floorplan.row_height / floorplan.units
    return PlacementState(
        is_placed=True,
        sites=sites,
        instances=instances,
        instance_nets=instance_nets,
        model_cells=model_cells.astype(np.int32),
        wires=_wires(circuit, netlist, request.placed, gates),
        nodes=new_records(WireNodeRow, _NODES_PER_PIN * int(sizes.sum()) + _SPARE_NODES),
        node_count=np.zeros(1, np.int64),
        pin_nodes=np.zeros(len(netlist.pins), np.int32),
        most_pins=min(2 * (int(sizes.max()) + request.max_fanout) + len(design.port_names), len(netlist.pins)),
        units=float(floorplan.units),
        row_height=float(row_height),
        resistance=tuning.resistance_share * wire_rc.signal.mean_resistance * circuit.rc,
        capacitance=float(wire_rc.signal.mean_capacitance),
        wire_cost=(tuning.cost_in_budget if request.max_cost else tuning.cost) / row_height,
        free_density=max(tuning.free_density, _density(sites) + tuning.density_above_mean),
        crowding_cost=tuning.crowding_cost / floorplan.row_height**2,
        slew_per_delay=_slew_per_delay(design) / tuning.resistance_share,
    )


def _wires(circuit: Circuit, netlist: Netlist, placed: Placed, gates: Ints) -> Records[NetWireRow]:
    design, placement, wires = circuit.design, placed.placement, new_records(NetWireRow, len(netlist.nets))
    assert circuit.wires.scale is not None
    positions, instances = pin_positions(design, placement), netlist.nets["instance"]
    for nets, pins in ((netlist.driven, netlist.drivers), (netlist.terminal_nets, netlist.terminals)):
        wires["x"][nets], wires["y"][nets] = positions[pins].T
    boxes = instance_boxes(design, placement)[instances[gates]] / placement.floorplan.units
    wires["x"][gates], wires["y"][gates] = (boxes[:, :2] + boxes[:, 2:]).T / 2
    wires["occupant"][: netlist.net_count] = instances[: netlist.net_count]
    wires["has_wire"][netlist.driven] = wires["is_stale"][netlist.driven] = True
    wires["scale"][netlist.driven] = np.clip(circuit.wires.scale[design.pin_net[netlist.drivers]], *_SCALES)
    return wires


def _density(sites: SiteMap) -> float:
    return float(np.sum(sites.sites >= 0) / max(np.sum(sites.sites != BLOCKED), 1))


def _slew_per_delay(design: LinkedDesign) -> float:
    """The slew of a step behind one resistor and one capacitor, over their product."""
    thresholds = design.libraries[0].thresholds
    lower, _, upper = thresholds.levels(0)
    return math.log((1 - lower) / (1 - upper)) / thresholds.slew_derate if thresholds.are_ordered else 0.0
