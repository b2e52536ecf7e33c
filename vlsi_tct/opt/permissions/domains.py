"""Supply domains. Gates on different supplies share no logic, and a new cell has the supplies of its neighbour.

New cells are of one *kind*: the supply voltages and supply pins that most of the design's gates have. A *neighbour*
is an instance that a new cell can stand beside. A net's *home* is the domain of the new cells that may drive its
loads: that of its driver, or if that is no neighbour, that of most of its loads.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.design.cell_classes import cell_voltages
from vlsi_tct.design.logic import is_combinational
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.permissions.masks import instances_where, marked, nets_of, owners, pins_of
from vlsi_tct.opt.permissions.written import SupplyNets

NO_DOMAIN = -1


class CellKind(NamedTuple):
    voltages: Hashable
    supply_pins: frozenset[str]


class Domains(NamedTuple):
    of_instance: Ints  # NO_DOMAIN for one that new cells cannot stand for
    is_neighbour: Bools
    kept_instances: Bools  # that may not be merged with the logic before them
    kept_pins: Bools  # that a new cell in their net's home may not come between


def usual_kind(design: LinkedDesign) -> CellKind:
    voltages, uses = cell_voltages(design.cells), np.bincount(design.instance_cell, minlength=len(design.cells))
    gates: Counter[CellKind] = Counter()
    others: Counter[CellKind] = Counter()
    for index, cell in enumerate(design.cells):
        if cell.pins and not (cell.special or cell.is_macro):
            counts = gates if uses[index] and is_combinational(cell) else others
            counts[CellKind(voltages[index], cell.power_pins)] += int(uses[index])
    counts = gates or others
    return max(counts, key=counts.__getitem__, default=CellKind(frozenset(), frozenset()))


def cells_of_kind(design: LinkedDesign, kind: CellKind, supplies: SupplyNets) -> Bools:
    """Where the netlist connects no supplies, a library may leave its supply pins out."""
    is_connected = bool(supplies.of_instance.any())
    return np.array(
        [
            voltages == kind.voltages
            and (cell.power_pins == kind.supply_pins or not (is_connected or (cell.power_pins and kind.supply_pins)))
            for cell, voltages in zip(design.cells, cell_voltages(design.cells), strict=True)
        ],
        bool,
    )


def find_domains(design: LinkedDesign, kind: CellKind, supplies: SupplyNets) -> Domains:
    is_connected, everyone = bool(supplies.of_instance.any()), np.ones(len(design.instance_cell), bool)
    if is_connected:
        fits = cells_of_kind(design, kind, supplies)[design.instance_cell]
        fits &= ~instances_where(design, lambda cell: cell.special or cell.is_macro)
    else:
        fits = np.array([own == kind.voltages for own in cell_voltages(design.cells)], bool)[design.instance_cell]
    domain = np.where(fits, supplies.of_instance, NO_DOMAIN)
    pin_domain, is_load = np.append(domain, NO_DOMAIN)[design.pin_instance], design.pin_role == Direction.INPUT
    is_driver = design.pin_role & Direction.OUTPUT != 0
    home = _most_common(design, is_load & (pin_domain != NO_DOMAIN), pin_domain)
    at_home = is_driver & (pin_domain != NO_DOMAIN)
    home[design.pin_net[at_home]] = pin_domain[at_home]
    is_away = is_load & ((pin_domain != home[design.pin_net]) | (pin_domain == NO_DOMAIN))
    # A buffer in the driver's domain can feed any load. One in the loads' domain can feed only those.
    must_stay = is_away & ~nets_of(design, at_home)[design.pin_net]
    strangers = is_driver & ~at_home & (is_connected | nets_of(design, must_stay)[design.pin_net])
    is_gate = instances_where(design, is_combinational)
    kept = is_gate & (~fits | owners(design, is_away & (design.net_value < 0)[design.pin_net]))
    return Domains(
        domain, fits if is_connected else everyone, kept, (must_stay | strangers) & pins_of(design, everyone)
    )


def _most_common(design: LinkedDesign, pins: Bools, pin_domain: Ints) -> Ints:
    """For each net, the domain that most of its marked pins have."""
    found, width = np.full(design.net_count, NO_DOMAIN), int(pin_domain.max(initial=0)) + 1
    if width == 1:
        return np.where(marked(design.net_count, design.pin_net[pins]), 0, found)
    keys, counts = np.unique(design.pin_net[pins].astype(np.int64) * width + pin_domain[pins], return_counts=True)
    nets, domains = np.divmod(keys[np.argsort(counts, kind="stable")], width)
    found[nets] = domains  # the last of a net's entries stays
    return found
