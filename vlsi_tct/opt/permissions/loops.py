"""Loops that no clock edge breaks: oscillators, latches made of gates, and pulses that end themselves."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools
from vlsi_tct.formats.liberty.expressions import evaluate, names
from vlsi_tct.formats.liberty.records import ArcKind, Cell
from vlsi_tct.opt.permissions.cones import Arcs, latch_data_pins, outputs_of, pins_named
from vlsi_tct.opt.permissions.masks import marked, pin_pairs
from vlsi_tct.timing.graph.cell_arcs import latch_pins
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.levels import find_levels


class Loops(NamedTuple):
    pins: Bools  # on any loop
    free_running: Bools  # the instances of those loops that pass no clocked latch: their delays set a frequency


def find_loops(flows: Arcs, circuit: Circuit) -> Loops:
    design = flows.design
    latches = Arcs.of(design, _through_latches)
    phases = _latches_by_phase(circuit)
    is_clocked = marked(len(design.instance_cell), [latch for own in phases.values() for latch in own])
    controls = Arcs.of(design, _through_controls)
    controls = controls.only(~circuit.clocks.reached()[controls.source_pins])
    always = flows.joined(controls, latches.only(~is_clocked[latches.instances]))
    free_running = _on_loops(always)
    looped = [free_running]
    if phases and len(_on_loops(always.joined(latches)).sources) > len(free_running.sources):
        # Latches that are open together close a loop. Those of different phases take turns.
        looped += [_on_loops(always.joined(latches.only(np.isin(latches.instances, own)))) for own in phases.values()]
    pins = np.concatenate([pins for arcs in looped for pins in (arcs.source_pins, arcs.target_pins)])
    return Loops(marked(len(design.pin_net), pins), marked(len(design.instance_cell), free_running.instances))


def _on_loops(arcs: Arcs) -> Arcs:
    count = arcs.design.net_count
    _, cut = find_levels(arcs.sources, arcs.targets, count)
    if not cut.any():
        return arcs.only(cut)
    from scipy.sparse import coo_array, csgraph  # few designs have a loop, and the import is slow

    graph = coo_array((np.ones(len(cut), bool), (arcs.sources, arcs.targets)), (count, count))
    _, component = csgraph.connected_components(graph, connection="strong")
    return arcs.only(component[arcs.sources] == component[arcs.targets])


def _through_latches(cell: Cell) -> Iterator[tuple[int, int]]:
    if not cell.is_clock_gate:
        yield from ((data, output) for data in latch_data_pins(cell) for output in outputs_of(cell))


def _through_controls(cell: Cell) -> Iterator[tuple[int, int]]:
    """From a register's clock, set or reset to its outputs."""
    yield from ((arc.source, arc.target) for arc in cell.arcs if arc.kind in (ArcKind.LAUNCH, ArcKind.RESET))
    controls = (name for each in cell.storage for control in (each.clear, each.preset) for name in names(control))
    yield from ((control, output) for control in pins_named(cell, controls) for output in outputs_of(cell))


def _opening_edges(cell: Cell) -> Iterator[tuple[int, int]]:
    """The enable pin of each latch, and the edge that opens it."""
    yield from ((enable, 1 - closing) for _, enable, closing in latch_pins(cell))
    for enable in (each.clock for each in cell.storage if each.is_latch and each.clock):
        for pin in pins_named(cell, names(enable)):
            yield pin, int(evaluate(enable, {cell.pins[pin].name: 1}) == 0)


def _latches_by_phase(circuit: Circuit) -> dict[tuple[int, int], list[int]]:
    """The latches that each edge of each clock opens."""
    design, phases = circuit.design, defaultdict(list)
    enables, shifted_edges = pin_pairs(design, _opening_edges)
    latches = design.pin_instance[enables]
    edges = shifted_edges - design.first_pin[latches]
    for latch, enable, edge in zip(latches.tolist(), enables.tolist(), edges.tolist(), strict=True):
        for reach in circuit.clocks.at(enable, edge):
            phases[reach.clock, reach.edge].append(latch)
    return phases
