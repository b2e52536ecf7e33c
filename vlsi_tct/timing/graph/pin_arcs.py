"""The records of a design's wiring: arcs between pins, and virtual nets."""

from __future__ import annotations

from vlsi_tct.arrays import Flag, Int8, Int32, Record
from vlsi_tct.timing.graph.cell_arcs import CellArc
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
