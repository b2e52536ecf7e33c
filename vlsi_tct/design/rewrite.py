"""The netlist's files with the cells that sizing chose."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.verilog.patch import patch
from vlsi_tct.formats.verilog.records import Netlist


def rewrite(netlist: Netlist, design: LinkedDesign, decision_cell: NDArray[np.integer]) -> list[bytes]:
    """The uncompressed bytes of each of `netlist.files`, in which only cell names differ from the input."""
    changes: dict[str, dict[int, str]] = {}
    for body, first in design.hierarchy.first_decision.items():
        chosen = decision_cell[first : first + len(body.cells)]
        changed = np.flatnonzero(chosen != body.cells)
        names = [design.cells[cell].name for cell in chosen[changed].tolist()]
        changes[body.module.name] = dict(zip(body.decisions[changed].tolist(), names, strict=True))
    return patch(netlist, changes)
