"""Which instances sizing leaves alone, and why."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.opt.permissions import FREE, REASONS
from vlsi_tct.timing.clocks.gating import clock_network
from vlsi_tct.timing.graph.circuit import Circuit

__all__ = ["FREE", "REASONS", "frozen_reasons"]


def frozen_reasons(
    circuit: Circuit, classes: Sequence[int], dont_touch: Collection[int], keeps_delay_cells: bool
) -> Ints:
    """For each decision, an index into REASONS. One frozen instance freezes every use of its module."""
    design, clocks = circuit.design, circuit.clocks
    cells, everyone = design.instance_cell, np.arange(len(design.instance_cell))
    used = np.unique(cells).tolist()
    special = [cell for cell in used if design.cells[cell].special or design.cells[cell].is_macro]
    tests = (
        clock_network(circuit.wiring, clocks),
        design.decision_kept[design.instance_decision] | np.isin(everyone, list(dont_touch)),
        np.isin(cells, special),
        everyone < 0,
        np.isin(everyone, list(circuit.wiring.parallel)),
    )
    reasons = np.full(len(design.decision_cell), FREE, np.int8)
    for reason, test in reversed(list(enumerate(tests, 1))):
        reasons[design.instance_decision[test]] = reason
    return reasons
