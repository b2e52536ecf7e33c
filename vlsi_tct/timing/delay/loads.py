"""The capacitance on each net that no swap can change: its wire, and what lies outside the design."""

from __future__ import annotations

import numpy as np

from vlsi_tct.constraints.records import Constraints
from vlsi_tct.core.arrays import Floats
from vlsi_tct.core.units import LATE
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.wires.records import NetWires, WireOrigin


def wire_estimate(constraints: Constraints, wire_cap: float, fanouts: Floats) -> Floats:
    """The capacitance of wires with so many loads: `wire_cap` for each, or else by the wire load model."""
    if constraints.wire_load is None or wire_cap:
        return fanouts * wire_cap
    return constraints.wire_load.length(fanouts) * constraints.wire_load.capacitance


def fixed_loads(design: LinkedDesign, constraints: Constraints, wires: NetWires, wire_cap: float) -> Floats:
    """By net, EARLY or LATE, and edge.

    The wire is the first of these that is known: set_load on the net, `wires`, and an estimate from the fanout.
    Under -subtract_pin_load, the first stands for the net's pins too.
    """
    pin_net = design.pin_net
    fanout = np.bincount(pin_net[design.pin_role & Direction.INPUT != 0], minlength=design.net_count).astype(float)
    for port, count in constraints.port_fanout.items():
        fanout[pin_net[port]] += count
    outside = np.zeros((2, design.net_count, 2, 2))  # the ports' pins, and their wires
    for total, by_port in zip(outside, (constraints.port_pin_load, constraints.port_wire_load), strict=True):
        for port in by_port:
            for (side, edge), load in by_port[port].items():
                total[pin_net[port], side, edge] += load
    loads = np.repeat(wire_estimate(constraints, wire_cap, fanout), 4).reshape(-1, 2, 2)
    if constraints.wire_load is not None and not wire_cap and not constraints.wire_load.resistance:
        loads -= outside[1]  # OpenSTA then drops a port's -wire_load
        loads[:, LATE] = np.maximum(loads[:, LATE], 0.0)
    loads = np.where((wires.origin == WireOrigin.FANOUT)[:, None, None], loads, wires.capacitance[:, :, None])
    stated = [(net, *key, load) for net, by_key in constraints.net_load.items() for key, load in by_key.items()]
    if stated:
        nets, sides, edges, values = map(np.array, zip(*stated, strict=True))
        loads[nets, sides, edges] = values
    return loads + outside[0] + outside[1]
