"""Which library cells may come into a design."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.constraints.matching import match_cells
from vlsi_tct.core.arrays import Bools
from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.cell_classes import is_buffer, slow_buffers
from vlsi_tct.design.logic import is_combinational
from vlsi_tct.opt.permissions.domains import cells_of_kind
from vlsi_tct.opt.permissions.facts import Facts
from vlsi_tct.opt.permissions.masks import marked
from vlsi_tct.opt.permissions.named import cells_with_disabled_arcs
from vlsi_tct.options import Settings
from vlsi_tct.session import Session


class AllowedCells(NamedTuple):
    """By index into the design's cells."""

    for_sizing: Bools  # in place of a cell of its class
    for_restructuring: Bools  # likewise; and those of them that are plain logic, as new instances
    for_padding: Bools  # buffers and delay cells, to repair hold
    unwanted: Bools  # dont_use, and to be replaced where the input has it


def barred_cells(session: Session, settings: Settings, warnings: Warnings) -> set[int]:
    """Those that may stay, but never come in."""
    barred = _dont_use(session, settings, warnings)
    if session.placement is not None:
        barred |= ~session.placement.floorplan.shapes["is_placeable"].astype(bool)
    return set(np.flatnonzero(barred).tolist())


def _dont_use(session: Session, settings: Settings, warnings: Warnings) -> Bools:
    design = session.design
    stated = session.constraints.dont_use | match_cells(design, settings.dont_use, warnings)
    return marked(len(design.cells), stated) | np.array([cell.dont_use for cell in design.cells], bool)


def find_allowed(facts: Facts, settings: Settings, invited: set[int]) -> AllowedCells:
    """A delay cell or a clock cell comes in only if it is `invited`, or the input has one outside its clock network.

    Padding needs no invitation for delay cells.
    """
    session, design, cells = facts.session, facts.design, facts.design.cells
    usable = ~marked(len(cells), barred_cells(session, settings, Warnings()))
    is_known = marked(len(cells), design.instance_cell[~facts.clock_network]) | marked(len(cells), invited)
    usable &= is_known | ~np.array([cell.is_clock_cell for cell in cells], bool)
    for_sizing = usable & ~marked(len(cells), slow_buffers(cells, np.flatnonzero(usable & ~is_known).tolist()))
    is_plain = np.array([is_combinational(cell) for cell in cells], bool)
    may_be_new = ~is_plain | cells_of_kind(design, facts.kind, facts.supplies)
    may_be_new[cells_with_disabled_arcs(facts.constraints)] = False
    for_padding = usable & may_be_new & is_plain & np.array([is_buffer(cell) for cell in cells], bool)
    replaces = settings.design_rules == "repair" and settings.restructure == "logic"
    return AllowedCells(
        for_sizing, for_sizing & may_be_new, for_padding, _dont_use(session, settings, Warnings()) & replaces
    )
