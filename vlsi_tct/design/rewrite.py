"""The netlist's files with the cells that sizing chose."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.verilog.patch import Patch, cell_patches, patched
from vlsi_tct.formats.verilog.records import Netlist


def rewrite(netlist: Netlist, design: LinkedDesign, decision_cell: Ints) -> list[bytes]:
    """The uncompressed bytes of each of `netlist.files`, in which only cell names differ from the input."""
    patches: list[Patch] = []
    for body, first in design.hierarchy.first_decision.items():
        chosen = decision_cell[first : first + len(body.cells)]
        changed = np.flatnonzero(chosen != body.cells)
        names = [design.cells[cell].name for cell in chosen[changed].tolist()]
        patches += cell_patches(netlist, body.module, dict(zip(body.decisions[changed].tolist(), names, strict=True)))
    return patched(netlist, patches)
