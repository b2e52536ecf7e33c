"""Which instances sizing leaves alone, and why."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.design.cell_classes import delay_cells
from vlsi_tct.timing.clocks.gating import clock_network
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.timer import Timer

FREE, CLOCK_NETWORK = 0, 1
REASONS = (
    "",
    "clock network",
    "dont_touch",
    "macro or special cell",
    "delay cell",
    "shares its net with other drivers",
)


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
        np.isin(cells, list(delay_cells(design.cells, classes, used)) if keeps_delay_cells else []),
        np.isin(everyone, list(circuit.wiring.parallel)),
    )
    reasons = np.full(len(design.decision_cell), FREE, np.int8)
    for reason, test in reversed(list(enumerate(tests, 1))):
        reasons[design.instance_decision[test]] = reason
    return reasons


def pinned_decisions(timer: Timer, recovery: bool) -> Bools:
    """Which decisions should change only for timing or a design rule, and not to save cost."""
    design = timer.circuit.design
    is_pinned = np.full(len(design.decision_cell), not recovery)
    is_pinned[design.instance_decision[~_timed_instances(timer) | _on_propagated_clock(timer)]] = True
    return is_pinned


def _on_propagated_clock(timer: Timer) -> Bools:
    """Swapping such a register shifts the skew that the clock tree was built for, which no saving is worth."""
    design, clocks = timer.circuit.design, timer.circuit.clocks
    taps = [tap for (tap, _), states in clocks.states.items() if any(reach.propagated for reach in states)]
    return np.isin(np.arange(len(design.instance_cell)), design.pin_instance[np.isin(clocks.tap, taps)])


def _timed_instances(timer: Timer) -> Bools:
    """Whether a constrained path runs through each instance."""
    timer.backward()
    graph = timer.graph
    is_timed = np.isfinite(graph.nodes["required"])[graph.tagged_arcs["target"]]
    gates = np.repeat(graph.arcs["gate"][:-1], np.diff(graph.arcs["first_tagged_arc"]))
    return np.bincount(gates[is_timed], minlength=len(graph.gates))[: len(timer.circuit.design.instance_cell)] > 0
