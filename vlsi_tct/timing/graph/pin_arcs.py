"""The records of a design's wiring: arcs between pins, and virtual nets."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Flag, Int8, Int32, Ints, Record, offsets, spans
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import ArcKind
from vlsi_tct.timing.graph.cell_arcs import CellArc, latch_pins
from vlsi_tct.timing.graph.rows import row_of


class PinArcRow(Record):
    """A *pin arc*: a cell arc of one gate. Pins are the design's; for a check, `target_pin` is the clock pin."""

    gate: Int32
    cell_arc: Int32
    source_pin: Int32
    target_pin: Int32
    source_net: Int32
    target_net: Int32
    source_edge: Int8
    target_edge: Int8
    role: Int8
    clock_edge: Int8
    timed: Flag
    into_disabled: Flag  # it would be timed, were its target not a disabled output pin


class VirtualRow(Record):
    """A virtual net. `pin` is where paths start or end, and the clock fields describe a check."""

    pin: Int32
    role: Int8
    clock_pin: Int32
    clock_edge: Int8


def unplaced(index: int, arc: CellArc) -> tuple[float, ...]:
    """The pin arc of a gate whose pins count from zero."""
    pins = {"source_pin": arc.source, "target_pin": arc.target}
    edges = {"source_edge": arc.source_edge, "target_edge": arc.target_edge, "clock_edge": arc.clock_edge}
    return row_of(PinArcRow, cell_arc=index, role=arc.role, timed=arc.timed, **pins, **edges)


def library_arcs(design: LinkedDesign, kind: ArcKind) -> tuple[Ints, Ints]:
    """The source and target pins of the instances' Liberty arcs of one kind, whatever the constraints say.

    Those through a latch are left out.
    """
    cells = design.instance_cell
    pairs: list[list[tuple[int, int]]] = [[] for _ in design.cells]
    for cell in np.unique(cells).tolist():
        found = {(arc.source, arc.target) for arc in design.cells[cell].arcs if arc.kind is kind}
        latch_data = {data for data, _, _ in latch_pins(design.cells[cell])}
        pairs[cell] = sorted(pair for pair in found if pair[0] not in latch_data)
    sizes = np.array([len(own) for own in pairs], np.int64)
    pins = np.array([pair for own in pairs for pair in own], np.int64).reshape(-1, 2)
    pins = pins[spans(offsets(sizes)[cells], sizes[cells])] + np.repeat(design.first_pin[:-1], sizes[cells])[:, None]
    return pins[:, 0], pins[:, 1]
