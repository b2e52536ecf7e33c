"""What sizing lowers: area or leakage here, and total power in power.py."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints, Records
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.opt.sizing.kernels.arrays import OptionRow


class Objective(Protocol):
    total: float  # of the input
    cell_costs: Floats  # of a typical instance of each cell
    second_costs: Floats  # of each cell, to break ties
    differs_by_instance: bool  # then `costs` are estimates

    def costs(self, decisions: Ints, options: Records[OptionRow]) -> Floats:
        """What one instance of each decision would cost with that option."""

    def measure(self) -> float | None:
        """The total of the design as its timer holds it now, unless `costs` add up to that."""


class CellObjective:
    """Area or leakage, which a cell has wherever it is. The other one breaks ties."""

    differs_by_instance = False

    def __init__(self, design: LinkedDesign, name: str) -> None:
        area, leakage = np.array([(cell.area, cell.leakage) for cell in design.cells]).reshape(-1, 2).T
        self.cell_costs, self.second_costs = (area, leakage) if name == "area" else (leakage, area)
        self.total = float(self.cell_costs[design.instance_cell].sum())

    def costs(self, decisions: Ints, options: Records[OptionRow]) -> Floats:
        return self.cell_costs[options["cell"]]

    def measure(self) -> None:
        return None
