"""What the cells of a netlist cost, by type."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.results import CellUse

# The ways in which libraries spell a drive strength, with the name before it. The first that fits counts.
_DRIVES = tuple(
    map(
        re.compile,
        (
            r"(.+)_[xX]\d.*",  # MUX2_X1
            r"(.+)_\d+",  # sky130_fd_sc_hd__mux2_1
            r"(.+?(?<![mM][uU]))(?<!\b[mM])[xX]p?\d.*",  # NAND2xp5_ASAP7_75t_R, MUX2X1, MX2X1
            r"(.+)(?<!N)D\d.*",  # ND2D1BWP
            r"(.+\d)[a-z]\d\d",  # na02s01
        ),
    )
)


def family_name(names: Sequence[str]) -> str:
    """A label only: what most of the names are without their drive strength and all that follows it."""
    stems = Counter(next((found[1] for drive in _DRIVES if (found := drive.fullmatch(name))), name) for name in names)
    return min(stems, key=lambda stem: (-stems[stem], len(stem), stem))


def cell_uses(
    design: LinkedDesign, cells: Ints, classes: Sequence[int], dynamic: Mapping[int, float]
) -> tuple[CellUse, ...]:
    """`cells` are those of the instances, and `dynamic` is the internal and switching power of each type."""
    names = defaultdict(list)
    for cell, number in zip(design.cells, classes, strict=True):
        names[number].append(cell.name)
    counts, uses = np.bincount(cells), []
    for index in np.flatnonzero(counts).tolist():
        cell, count = design.cells[index], int(counts[index])
        totals = {"area": count * cell.area, "leakage_w": count * cell.leakage}
        totals["power_w"] = totals["leakage_w"] + dynamic[index]
        family = family_name(names[classes[index]])
        uses.append(CellUse(cell=cell.name, library=cell.library, family=family, count=count, **totals))
    return tuple(sorted(uses, key=lambda use: use.cell))
