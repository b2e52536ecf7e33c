"""Logic whose glitches matter: before a clock, an asynchronous pin or an untimed clock gate, and between clocks.

Its gates stay, as another structure could have a hazard. Its buffer trees may be built again, since buffers add
none, unless two branches of a tree meet again: other delays on those could.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.constraints.records import ExceptionKind
from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.expressions import names
from vlsi_tct.formats.liberty.records import ArcKind, Cell, Direction
from vlsi_tct.opt.permissions.cones import Arcs, BufferTrees, latch_data_pins, pins_named
from vlsi_tct.opt.permissions.crossings import crossing_arcs
from vlsi_tct.opt.permissions.masks import instances_where, marked, nets_of, owners, pins_of, pins_where
from vlsi_tct.timing.timer import Timer


class Glitches(NamedTuple):
    nets: Bools  # on which a glitch matters
    roots: Bools  # of the buffer trees that hold such a net
    gates: Bools  # instances; no repeaters
    branch_pins: Bools  # on branches of one tree that may meet again


def find_glitches(arcs: Arcs, trees: BufferTrees, timer: Timer) -> Glitches:
    """`arcs` are the design's `flows`."""
    design, circuit = arcs.design, timer.circuit
    clock_pins = pins_where(design, clock_pins_of)
    clock_pins[[pin for clock in circuit.constraints.clocks for pin in clock.pins]] = True
    clock_pins[design.first_port :] |= circuit.clocks.reached()[design.first_port :]
    before_clocks = arcs.backward(nets_of(design, clock_pins))
    enables = _gate_enables(design, before_clocks)
    is_timed = marked(len(design.pin_net), circuit.endpoints[np.isfinite(timer.end_slacks())])
    nets = before_clocks | arcs.backward(nets_of(design, pins_where(design, _asynchronous_pins) | enables & ~is_timed))
    matters = nets[arcs.targets] | crossing_arcs(arcs, circuit)
    if enables.any():
        untimed = arcs.forward(_untimed_sources(timer))
        matters |= untimed[arcs.sources] & arcs.backward(nets_of(design, enables))[arcs.targets]
    cone = arcs.only(matters)
    nets[cone.sources] = nets[cone.targets] = True
    gates = marked(len(design.instance_cell), cone.instances) & ~trees.is_repeater
    roots = marked(design.net_count, trees.root[nets])
    return Glitches(nets, roots, gates, _reconvergent_pins(cone, trees))


def clock_pins_of(cell: Cell) -> set[int]:
    """A latch's enable is one."""
    stated = (name for each in cell.storage for clock in (each.clock, each.second_clock) for name in names(clock))
    flagged = {place for place, pin in enumerate(cell.pins) if pin.is_clock or pin.clock_gate_role == "clock"}
    return pins_named(cell, stated) | flagged | {arc.source for arc in cell.arcs if arc.kind is ArcKind.LAUNCH}


def _asynchronous_pins(cell: Cell) -> set[int]:
    """Set and reset; and the pins that can change a state, as far as the library tells, with no clock to wait for."""
    stated = (name for each in cell.storage for control in (each.clear, each.preset) for name in names(control))
    pins = pins_named(cell, stated)
    pins |= {arc.source for arc in cell.arcs if arc.kind is ArcKind.RESET}
    pins |= {arc.target for arc in cell.arcs if arc.kind is ArcKind.RECOVERY}
    pins |= {pin for arc in cell.non_sequential_arcs for pin in (arc.source, arc.target)}
    pins |= pins_named(cell, (pin for pin, trait, _ in cell.traits if trait in ("retention_pin", "power_gating_pin")))
    if not cell.is_clock_gate:
        sampled = {arc.target for arc in cell.arcs if arc.kind is ArcKind.SETUP}
        pins |= pins_named(cell, (name for table in cell.state_tables for name in table.inputs)) - sampled
    return pins


def _gate_enables(design: LinkedDesign, before_clocks: Bools) -> Bools:
    """Those of clock-gate cells, and the data pins of the latches of clock gates that are made of single cells."""
    is_gate = instances_where(design, lambda cell: cell.is_clock_gate)
    enables = pins_of(design, is_gate) & (design.pin_role == Direction.INPUT) & ~pins_where(design, clock_pins_of)
    gates_a_clock = owners(design, before_clocks[design.pin_net] & (design.pin_role == Direction.OUTPUT))
    return enables | pins_where(design, latch_data_pins) & pins_of(design, gates_a_clock)


def _untimed_sources(timer: Timer) -> Bools:
    """The nets that may change at any time: at an input without a delay, or where a false path starts or passes."""
    design, constraints = timer.circuit.design, timer.circuit.constraints
    pins = design.pin_role & Direction.OUTPUT != 0
    pins[: design.first_port] = False
    pins[[delay.pin for delay in constraints.input_delays]] = False
    launching: set[int] = set()
    for exception in constraints.exceptions:
        if exception.kind == ExceptionKind.FALSE:
            for points in filter(None, (exception.start, *exception.through)):
                pins[list(points.pins)] = True
            if start := exception.start:
                launching.update(start.instances, design.pin_instance[list(start.pins)].tolist())
    outputs = pins_of(design, marked(len(design.instance_cell), launching - {-1})) & (
        design.pin_role == Direction.OUTPUT
    )
    return nets_of(design, pins | outputs)


def _reconvergent_pins(cone: Arcs, trees: BufferTrees) -> Bools:
    """Two branches can meet only if they lead to a common last gate. Each is given the range of those that it does."""
    design, count = cone.design, cone.design.net_count
    into_gates = cone.only(~trees.is_repeater[cone.instances])
    is_last = marked(count, into_gates.targets) & ~marked(count, trees.root[into_gates.sources])
    highest = cone.backward(np.where(is_last, np.arange(1, count + 1), 0), np.maximum)
    lowest = count + 1 - cone.backward(np.where(is_last, np.arange(count, 0, -1), 0), np.maximum)
    pins, arc_pin = np.unique(into_gates.source_pins, return_inverse=True)
    low, high = np.full(len(pins), count + 1), np.zeros(len(pins), np.int64)
    np.minimum.at(low, arc_pin, lowest[into_gates.targets])
    np.maximum.at(high, arc_pin, highest[into_gates.targets])
    shift = _signals(design, trees)[design.pin_net[pins]] * (count + 2)  # keeps the ranges of different signals apart
    return marked(len(design.pin_net), pins[_overlap_another(low + shift, high + shift)])


def _signals(design: LinkedDesign, trees: BufferTrees) -> Ints:
    """A number for each net, which the nets of a tree share, and so do the trees on a register's Q and QN."""
    outputs = np.flatnonzero(design.pin_role[: design.first_port] == Direction.OUTPUT)
    numbers = np.arange(design.net_count, dtype=np.int64) + len(design.instance_cell)
    numbers[design.pin_net[outputs]] = design.pin_instance[outputs]
    return numbers[trees.root]


def _overlap_another(low: Ints, high: Ints) -> Bools:
    order = np.argsort(low, kind="stable")
    low, high, overlaps = low[order], high[order], np.zeros(len(order), bool)
    overlaps[order[1:]] = low[1:] <= np.maximum.accumulate(high)[:-1]
    overlaps[order[:-1]] |= low[1:] <= high[:-1]
    return overlaps
