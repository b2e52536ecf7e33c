"""What the constraints single out, and would mean otherwise if it were gone."""

from __future__ import annotations

import numpy as np

from vlsi_tct.constraints.records import Constraints
from vlsi_tct.core.arrays import Bools
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.permissions.masks import marked, owners, pins_of


def cells_with_disabled_arcs(constraints: Constraints) -> list[int]:
    """One that came would hide paths from the timer, and one that went would uncover some."""
    return [*constraints.disabled_cell_arcs, *(constraints.hold.disabled_cell_arcs if constraints.hold else ())]


def _named_pins(design: LinkedDesign, constraints: Constraints) -> Bools:
    mentions = constraints.mentions
    return marked(len(design.pin_net), mentions.pins) | marked(design.net_count, mentions.nets)[design.pin_net]


def named_instances(design: LinkedDesign, constraints: Constraints) -> Bools:
    """Those that a constraint singles out, or one of whose pins or nets it does."""
    named = marked(len(design.instance_cell), constraints.mentions.instances)
    named |= np.isin(design.instance_cell, cells_with_disabled_arcs(constraints))
    return named | owners(design, _named_pins(design, constraints))


def twin_outputs(design: LinkedDesign, constraints: Constraints, cut_points: Bools) -> Bools:
    """Where a constraint tells a register's Q from its QN, no load may move between them.

    So all of its output nets but the largest are kept.
    """
    is_output = design.pin_role == Direction.OUTPUT
    told_apart = owners(design, _named_pins(design, constraints) & is_output)
    told_apart[list(constraints.disabled_instance_arcs)] = True
    told_apart |= np.isin(design.instance_cell, cells_with_disabled_arcs(constraints))
    outputs = np.flatnonzero(pins_of(design, told_apart & cut_points) & is_output)
    registers, nets = design.pin_instance[outputs], design.pin_net[outputs]
    order = np.lexsort((np.bincount(design.pin_net)[nets], registers))
    return marked(design.net_count, nets[order][:-1][np.diff(registers[order]) == 0])
