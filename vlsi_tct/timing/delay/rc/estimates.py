"""The resistors and capacitors that a wire load model stands for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.constraints.records import Constraints
from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction, WireTree
from vlsi_tct.wires.rc_trees import NONE


class Nodes(NamedTuple):
    """Trees on the design's nets. Within a net, each node comes after its parent."""

    net: Ints
    parent: Ints  # counted from the net's first node; NONE at the driver
    pin: Ints  # or NONE
    resistance: Floats
    capacitance: Floats

    @staticmethod
    def none() -> Nodes:
        return Nodes(np.zeros(0, int), np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))

    def take(self, chosen: Ints | Bools) -> Nodes:
        return Nodes._make(column[chosen] for column in self)

    def of_nets(self, is_kept: Bools) -> Nodes:
        return self.take(is_kept[self.net])

    def joined(self, other: Nodes) -> Nodes:
        return Nodes._make(np.concatenate(pair) for pair in zip(self, other, strict=True))


def estimated_wires(design: LinkedDesign, constraints: Constraints, is_wanted: Bools) -> Nodes:
    """The trees of the wanted nets. A cell's output is on the root, so a net may have any number of drivers."""
    model, tree = constraints.wire_load, wire_tree(design, constraints)
    if model is None or not model.resistance or tree is WireTree.BEST_CASE:
        return Nodes.none()
    is_load = design.pin_role & Direction.INPUT != 0
    loads = np.bincount(design.pin_net[is_load], minlength=design.net_count)
    fanout = loads.astype(float)
    for port, count in constraints.port_fanout.items():
        fanout[design.pin_net[port]] += count
    length = np.where(is_wanted & (loads > 0), model.length(fanout), 0.0)
    nets, pins = np.flatnonzero(length), np.flatnonzero(length[design.pin_net])
    pin_nets, is_behind = design.pin_net[pins], is_load[pins] | (pins >= design.first_port)
    none, nothing = np.full(len(nets), NONE), np.zeros(len(nets))
    roots = Nodes(nets, none, none, nothing, nothing)
    if tree is WireTree.WORST_CASE:
        wires = Nodes(
            nets, np.zeros_like(nets), none, length[nets] * model.resistance, length[nets] * model.capacitance
        )
        ends = Nodes(pin_nets, is_behind.astype(int), pins, np.zeros(len(pins)), np.zeros(len(pins)))
        return roots.joined(wires).joined(ends)
    branch = length[pin_nets] / fanout[pin_nets]
    resistance, capacitance = branch * model.resistance * is_behind, branch * model.capacitance * is_load[pins]
    return roots.joined(Nodes(pin_nets, np.zeros_like(pins), pins, resistance, capacitance))


def wire_tree(design: LinkedDesign, constraints: Constraints) -> WireTree:
    """That of set_operating_conditions. As in OpenSTA, a library's default conditions do not choose one."""
    trees = {name: tree for library in reversed(design.libraries) for name, tree in library.wire_trees.items()}
    return trees.get(constraints.operating_conditions or "", WireTree.BALANCED)
