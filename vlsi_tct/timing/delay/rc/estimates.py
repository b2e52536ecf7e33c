"""The resistors and capacitors that a wire load model stands for."""

from __future__ import annotations

import numpy as np

from vlsi_tct.constraints.records import Constraints
from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction, WireTree
from vlsi_tct.wires.records import NONE, RcTrees


def estimated_wires(design: LinkedDesign, constraints: Constraints, is_wanted: Bools) -> RcTrees:
    """The trees of the wanted nets, not yet sorted by net. Outputs are on the root, so a net may have several."""
    model, tree = constraints.wire_load, wire_tree(design, constraints)
    if model is None or not model.resistance or tree is WireTree.BEST_CASE:
        return RcTrees.none()
    is_load = design.pin_role & Direction.INPUT != 0
    loads = np.bincount(design.pin_net[is_load], minlength=design.net_count)
    fanout = loads.astype(float)
    for port, count in constraints.port_fanout.items():
        fanout[design.pin_net[port]] += count
    length = np.where(is_wanted & (loads > 0), model.length(fanout), 0.0)
    nets, pins = np.flatnonzero(length), np.flatnonzero(length[design.pin_net])
    pin_nets, is_behind = design.pin_net[pins], is_load[pins] | (pins >= design.first_port)
    none, nothing = np.full(len(nets), NONE), np.zeros(len(nets))
    roots = _nodes(nets, none, none, nothing, nothing)
    if tree is WireTree.WORST_CASE:
        wires = _nodes(
            nets, np.zeros_like(nets), none, length[nets] * model.resistance, length[nets] * model.capacitance
        )
        ends = _nodes(pin_nets, is_behind.astype(int), pins, np.zeros(len(pins)), np.zeros(len(pins)))
        return roots.joined(wires).joined(ends)
    branch = length[pin_nets] / fanout[pin_nets]
    resistance, capacitance = branch * model.resistance * is_behind, branch * model.capacitance * is_load[pins]
    return roots.joined(_nodes(pin_nets, np.zeros_like(pins), pins, resistance, capacitance))


def _nodes(net: Ints, parent: Ints, pin: Ints, resistance: Floats, capacitance: Floats) -> RcTrees:
    return RcTrees(net, parent, pin, np.column_stack([resistance] * 2), np.column_stack([capacitance] * 2))


def wire_tree(design: LinkedDesign, constraints: Constraints) -> WireTree:
    """That of set_operating_conditions. As in OpenSTA, a library's default conditions do not choose one."""
    trees = {name: tree for library in reversed(design.libraries) for name, tree in library.wire_trees.items()}
    return trees.get(constraints.operating_conditions or "", WireTree.BALANCED)
