"""A cell's Liberty arcs as the timer wants them: one *cell arc* for each pair of pin edges that is alive."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from vlsi_tct.design.model import NO_VALUE
from vlsi_tct.formats.liberty.expressions import evaluate, sense
from vlsi_tct.formats.liberty.records import Arc, ArcKind, Cell, Sense
from vlsi_tct.timing.delay.tables import ZERO, Layer
from vlsi_tct.timing.graph.constants import Values, named
from vlsi_tct.timing.graph.roles import Role
from vlsi_tct.units import FALL, RISE

Disabled = frozenset[tuple[int | None, int | None]]  # (from, to) pins; None is any


class CellArc(NamedTuple):
    """Pins are the cell's. For a check, `target` is the clock pin and `clock_edge` its edge."""

    is_check: bool
    target: int
    target_edge: int
    source: int
    source_edge: int
    role: Role
    clock_edge: int = RISE
    timed: bool = True  # False: constants bar this pair of edges, which still counts for the output's slew


def _follows(arc_sense: Sense, target_edge: int) -> Iterator[int]:
    """The source edges that cause `target_edge`."""
    if arc_sense & Sense.POSITIVE:
        yield target_edge
    if arc_sense & Sense.NEGATIVE:
        yield 1 - target_edge


def source_edges(arc: Arc, target_edge: int) -> Iterator[int]:
    if arc.edge is not None:
        return iter((arc.edge,))
    if arc.kind in (ArcKind.ENABLE, ArcKind.DISABLE):  # the sense names the switching edge; the output goes both ways
        return _follows(arc.sense, RISE)
    return _follows(arc.sense, target_edge)


def _latch_pins(cell: Cell) -> set[tuple[int, int, int]]:
    """The (data pin, enable pin, closing edge) of each latch: data that is checked and also flows to an output."""
    flows = {(arc.source, arc.target) for arc in cell.arcs if arc.kind is ArcKind.COMBINATIONAL}
    launches = {(arc.source, arc.edge, arc.target) for arc in cell.arcs if arc.kind is ArcKind.LAUNCH}
    return {
        (arc.target, arc.source, arc.edge)
        for arc in cell.arcs
        if arc.kind is ArcKind.SETUP and arc.edge is not None
        for data, output in flows
        if data == arc.target and (arc.source, 1 - arc.edge, output) in launches
    }


def _live_arcs(cell: Cell, values: Values, disabled: Disabled) -> Iterator[tuple[Arc, Sense]]:
    """The arcs that constants and set_disable_timing leave, each with the sense that the constants allow."""
    known = named(cell, values)
    states = [None if arc.when is None or not known else evaluate(arc.when, known) for arc in cell.arcs]
    decided = {(arc.source, arc.target) for arc, state in zip(cell.arcs, states, strict=True) if state == 1}
    for arc, state in zip(cell.arcs, states, strict=True):
        pair = (arc.source, arc.target)
        if arc.kind is ArcKind.RESET or values[arc.source] != NO_VALUE or values[arc.target] != NO_VALUE:
            continue
        if state == 0 or (arc.when is None and pair in decided):
            continue
        if disabled & {pair, (arc.source, None), (None, arc.target), (None, None)}:
            continue
        allowed = _allowed_sense(cell, arc, known) if known else Sense.BOTH
        if allowed:
            yield arc, allowed


def _allowed_sense(cell: Cell, arc: Arc, known: dict[str, int]) -> Sense:
    source, target = cell.pins[arc.source].name, cell.pins[arc.target]
    if arc.kind is not ArcKind.COMBINATIONAL:
        return Sense.BOTH
    if target.three_state is not None and evaluate(target.three_state, known) == 1:
        return Sense.NONE
    if target.function is None or not sense(target.function, source, {}):
        return Sense.BOTH
    return sense(target.function, source, known)


def find_cell_arcs(cell: Cell, values: Values, disabled: Disabled) -> dict[CellArc, tuple[Layer, ...]]:
    """The cell arcs in order, which groups them by target signal, each with a layer for every `when` state."""
    latches = _latch_pins(cell)
    latch_data = {data for data, _, _ in latches}
    found: dict[CellArc, list[Layer]] = defaultdict(list)
    for arc, allowed in _live_arcs(cell, values, disabled):
        for edge in (RISE, FALL):
            delay, slew = arc.delay[edge], arc.slew[edge]
            if delay is None and slew is None:
                continue
            layer = (delay or ZERO, slew or ZERO)
            if arc.kind in (ArcKind.SETUP, ArcKind.RECOVERY):
                clock_edge = arc.edge or RISE
                check = CellArc(True, arc.source, edge, arc.target, edge, Role[arc.kind.name], clock_edge)
                if (arc.target, arc.source, clock_edge) in latches:
                    found[check._replace(role=Role.LATCH_OPEN)] = [(ZERO, ZERO)]
                    check = check._replace(role=Role.LATCH_CLOSE)
                found[check].append(layer)
                continue
            through = Role.BORROW if arc.source in latch_data else Role.LOGIC
            role = {ArcKind.COMBINATIONAL: through, ArcKind.LAUNCH: Role.LAUNCH}.get(arc.kind, Role.ENABLE)
            for source_edge in source_edges(arc, edge):
                timed = source_edge in _follows(allowed, edge)
                found[CellArc(False, arc.target, edge, arc.source, source_edge, role, timed=timed)].append(layer)
    return {cell_arc: tuple(found[cell_arc]) for cell_arc in sorted(found)}
