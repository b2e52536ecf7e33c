"""Which instances sizing leaves alone, and why."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.opt.permissions.facts import Facts
from vlsi_tct.opt.permissions.masks import instances_where, marked
from vlsi_tct.timing.timer import Timer

FREE = 0
REASONS = (
    "",
    "clock network",
    "dont_touch",
    "macro or special cell",
    "delay cell",
    "shares its net with other drivers",
    "sets the width of a pulse",
    "drives a supply",
    "fixed in the DEF",
)


def find_frozen(facts: Facts, dont_touch: Bools, delay_cells: Bools, pulse_delays: Bools) -> Ints:
    """For each decision, an index into REASONS. One frozen instance freezes every use of its module."""
    design, count = facts.design, len(facts.design.instance_cell)
    tests = (
        facts.clock_network,
        dont_touch,
        instances_where(design, lambda cell: cell.special or cell.is_macro),
        delay_cells,
        marked(count, facts.circuit.wiring.parallel),
        pulse_delays,
        facts.supply_drivers,
        np.zeros(count, bool) if facts.placement is None else facts.placement.is_fixed,
    )
    reasons = np.full(len(design.decision_cell), FREE, np.int8)
    for reason, test in reversed(list(enumerate(tests, 1))):
        reasons[design.instance_decision[test]] = reason
    return reasons


def find_only_for_timing(facts: Facts) -> Bools:
    """Which decisions may change for timing or a design rule, but not to save cost."""
    design, timer = facts.design, facts.scenes.first
    return marked(
        len(design.decision_cell), design.instance_decision[~_timed_instances(timer) | keep_their_size(facts)]
    )


def keep_their_size(facts: Facts) -> Bools:
    """The instances whose size sets something that is not timed: a clock tree's balance, or a loop's frequency."""
    design, clocks = facts.design, facts.circuit.clocks
    vertices = [vertex for (vertex, _), states in clocks.states.items() if any(reach.propagated for reach in states)]
    loads = design.pin_instance[: design.first_port][np.isin(clocks.vertex[: design.first_port], vertices)]
    return marked(len(design.instance_cell), loads) | facts.loops.free_running


def _timed_instances(timer: Timer) -> Bools:
    """Whether a constrained path runs through each instance."""
    timer.backward()
    graph = timer.graph
    is_timed = np.isfinite(graph.nodes["required"])[graph.tagged_arcs["target"]]
    gates = np.repeat(graph.arcs["gate"][:-1], np.diff(graph.arcs["first_tagged_arc"]))
    return np.bincount(gates[is_timed], minlength=len(graph.gates))[: len(timer.circuit.design.instance_cell)] > 0
