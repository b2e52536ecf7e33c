"""The scripts for PrimeTime and Innovus, which swap cells."""

from __future__ import annotations

import re
from collections.abc import Iterator

from vlsi_tct.export.eco.tcl import ROTATIONS, command, word
from vlsi_tct.results import PlacementChange, Sizing


def primetime_lines(sizing: Sizing) -> Iterator[str]:
    """Its commands take lists of patterns, so a name that is more than a plain word is looked up exactly."""
    for swap in sizing.swaps:
        name = word(swap.instance)
        found = name if re.fullmatch(r"[\w/.$\[\]]+", swap.instance) else f"[get_cells -exact [list {name}]]"
        yield f"size_cell {found} {word(swap.new_cell)}"


def innovus_lines(sizing: Sizing) -> Iterator[str]:
    placement = sizing.placement
    if placement:
        yield from (command("deleteInst", name) for name in placement.removed_fillers)
        yield "setEcoMode -refinePlace false"
    yield "setEcoMode -batchMode true"
    yield from (f"ecoChangeCell -inst {word(swap.instance)} -cell {word(swap.new_cell)}" for swap in sizing.swaps)
    yield "setEcoMode -batchMode false"
    if placement:
        yield from _innovus_positions(placement)


def _innovus_positions(placement: PlacementChange) -> Iterator[str]:
    for each in placement.positions:
        x, y = each.x / placement.units_per_um, each.y / placement.units_per_um
        yield f"placeInstance {word(each.instance)} {x} {y} {ROTATIONS[each.orientation]} -placed"
