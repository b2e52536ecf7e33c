"""Design rules: each pin's slew, load and fanout against its limits.

A pin that only ideal clocks reach has none: its net stands for a tree that is yet to be built.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints, offsets
from vlsi_tct.core.units import FALL, RISE
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.timing.delay.rc.wires import pin_slews
from vlsi_tct.timing.timer import Timer


class Rule(NamedTuple):
    """For each pin of the design."""

    values: Floats
    limits: Floats

    @property
    def broken(self) -> Bools:
        return self.values > self.limits


def _measure(timer: Timer, quantity: str, values: Floats) -> Rule:
    """`values` are by pin and edge."""
    graph = timer.graph
    limits = graph.pins[f"{quantity}_rule"].copy()
    library_pins = timer.circuit.library_pin_numbers(graph)
    inside = limits[: len(library_pins)]
    np.minimum(inside, graph.library_pins[f"{quantity}_limit"][library_pins], out=inside)
    limits[timer.circuit.clocks.is_ideal] = np.inf
    return Rule(np.maximum(values[:, RISE], values[:, FALL]), limits)


def slews(timer: Timer) -> Rule:
    return _measure(timer, "slew", pin_slews(timer.graph))


def loads(timer: Timer) -> Rule:
    return _measure(timer, "load", timer.graph.signals["load"].reshape(-1, 2).take(timer.graph.pins["net"], axis=0))


def fanouts(timer: Timer, instance_cell: Ints) -> Rule:
    design, constraints = timer.circuit.design, timer.circuit.constraints
    facts = np.array([(pin.fanout_load, pin.max_fanout) for cell in design.cells for pin in cell.pins]).reshape(-1, 2)
    first = offsets([len(cell.pins) for cell in design.cells])
    rows = np.arange(design.first_port) + np.repeat(
        first[instance_cell] - design.first_pin[:-1], np.diff(design.first_pin)
    )
    weights, limits = np.zeros(len(design.pin_net)), timer.circuit.limits(constraints.max_fanout)
    weights[: len(rows)] = facts[rows, 0]
    weights[list(constraints.port_fanout_load)] = list(constraints.port_fanout_load.values())
    limits[: len(rows)] = np.minimum(limits[: len(rows)], facts[rows, 1])
    for port, driver in timer.circuit.driving_pins():
        limits[port] = min(limits[port], driver.max_fanout)
    limits[timer.circuit.clocks.is_ideal] = np.inf
    weights *= design.pin_role & Direction.INPUT != 0
    totals = np.bincount(design.pin_net, weights, design.net_count).astype(float)
    return Rule(totals[design.pin_net], np.where(design.pin_role & Direction.OUTPUT, limits, np.inf))
