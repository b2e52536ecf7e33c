"""The capacitance on each net that no swap can change: its wire, and what lies outside the design."""

from __future__ import annotations

import numpy as np

from vlsi_tct.arrays import Floats
from vlsi_tct.constraints.records import Constraints
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction, WireLoad


def fixed_loads(design: LinkedDesign, constraints: Constraints, parasitics: Floats | None, wire_cap: float) -> Floats:
    """By net, EARLY or LATE, and edge.

    The wire is the first of these that is known: set_load on the net, SPEF, and an estimate from the fanout.
    """
    pin_net = design.pin_net
    fanout = np.bincount(pin_net[design.pin_role & Direction.INPUT != 0], minlength=design.net_count).astype(float)
    for port, count in constraints.port_fanout.items():
        fanout[pin_net[port]] += count
    estimate = fanout * wire_cap
    if constraints.wire_load is not None and not wire_cap:
        estimate = _wire_length(constraints.wire_load, fanout) * constraints.wire_load.capacitance
        estimate[pin_net[[*constraints.port_pin_load, *constraints.port_wire_load]]] = 0.0  # as in OpenSTA
    loads = np.repeat(estimate, 4).reshape(-1, 2, 2)
    if parasitics is not None:
        loads = np.where(np.isnan(parasitics)[:, :, None], loads, parasitics[:, :, None])
    stated = [(net, *key, load) for net, corners in constraints.net_load.items() for key, load in corners.items()]
    if stated:
        nets, corners, edges, values = map(np.array, zip(*stated, strict=True))
        loads[nets, corners, edges] = values
    for net in constraints.net_load_includes_pins:
        loads[net] = np.maximum(loads[net] - _pin_loads(design, net), 0.0)
    for port, outside in (*constraints.port_pin_load.items(), *constraints.port_wire_load.items()):
        for (corner, edge), load in outside.items():
            loads[pin_net[port], corner, edge] += load
    return loads


def _wire_length(model: WireLoad, fanout: Floats) -> Floats:
    """Interpolated between the model's entries, and along its slope beyond them."""
    counts, lengths = np.array(model.lengths or ((0.0, 0.0),)).T
    beyond = fanout - np.clip(fanout, counts[0], counts[-1])
    return np.maximum(np.interp(fanout, counts, lengths) + beyond * model.slope, 0.0)


def _pin_loads(design: LinkedDesign, net: int) -> Floats:
    total = np.zeros((2, 2))
    for pin in design.net_pins(net).tolist():
        if (instance := design.pin_instance[pin]) >= 0:
            total += design.cells[design.instance_cell[instance]].pins[pin - design.first_pin[instance]].capacitance
    return total
