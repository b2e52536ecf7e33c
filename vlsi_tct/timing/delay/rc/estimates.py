"""The resistors and capacitors that a wire load model stands for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.arrays import Bools, Floats, Ints
from vlsi_tct.constraints.records import Constraints
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.design.rc_trees import NONE
from vlsi_tct.formats.liberty.records import Direction, WireTree

_WIDE_NET = 256  # loads. Those of a wider net count as equal, or each swap on a clock would visit all its registers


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


def estimated_wires(design: LinkedDesign, constraints: Constraints, is_wanted: Bools) -> tuple[Nodes, Floats]:
    """The wanted nets' trees, and for each net that has one resistor before all its load instead, that resistance."""
    model, trees = constraints.wire_load, design.libraries[0].wire_trees
    tree = trees.get(constraints.operating_conditions or "", WireTree.BALANCED)
    if model is None or not model.resistance or tree is WireTree.BEST_CASE:
        return Nodes.none(), np.zeros(design.net_count)
    is_load = design.pin_role & Direction.INPUT != 0
    loads = np.bincount(design.pin_net[is_load], minlength=design.net_count)
    fanout = loads.astype(float)
    for port, count in constraints.port_fanout.items():
        fanout[design.pin_net[port]] += count
    length = np.where(is_wanted & (loads > 0), model.length(fanout), 0.0)
    if tree is WireTree.WORST_CASE:
        return Nodes.none(), length * model.resistance
    branch = length / np.maximum(fanout, 1.0)
    is_wide = loads > _WIDE_NET
    is_star = (branch > 0) & ~is_wide

    # A cell's output is on the root, by a resistor of nothing. So a net may have any number of drivers.
    roots, pins = np.flatnonzero(is_star), np.flatnonzero(is_star[design.pin_net])
    nets = design.pin_net[pins]
    resistance = branch[nets] * model.resistance * (is_load[pins] | (pins >= design.first_port))
    leaves = Nodes(nets, np.zeros_like(nets), pins, resistance, branch[nets] * model.capacitance * is_load[pins])
    nothing, none = np.zeros(len(roots)), np.full(len(roots), NONE)
    lone_resistors = np.where(is_wide, branch * model.resistance / np.maximum(loads, 1), 0.0)
    return Nodes(roots, none, none, nothing, nothing).joined(leaves), lone_resistors
