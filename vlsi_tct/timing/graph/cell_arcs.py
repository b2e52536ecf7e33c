"""A cell's Liberty arcs as the timer wants them: one *cell arc* for each pair of pin edges that counts."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from vlsi_tct.constraints.records import Switches
from vlsi_tct.core.units import EARLY, FALL, RISE
from vlsi_tct.design.model import NO_VALUE
from vlsi_tct.formats.liberty.expressions import evaluate, sense
from vlsi_tct.formats.liberty.records import Arc, ArcKind, Cell, Sense
from vlsi_tct.timing.delay.tables import ZERO, Layer
from vlsi_tct.timing.graph.constants import Values, named
from vlsi_tct.timing.graph.roles import Role

Disabled = frozenset[tuple[int | None, ...]]  # (from, to) pins, where None is any; or (from, to, sense)


_CHECK_ROLES = {
    ArcKind.SETUP: Role.SETUP,
    ArcKind.RECOVERY: Role.RECOVERY,
    ArcKind.NON_SEQUENTIAL_SETUP: Role.NON_SEQUENTIAL,
    ArcKind.HOLD: Role.HOLD,
    ArcKind.REMOVAL: Role.REMOVAL,
    ArcKind.NON_SEQUENTIAL_HOLD: Role.NON_SEQUENTIAL,
}


class CellArc(NamedTuple):
    """Pins are the cell's. For a check, `target` is the clock pin and `clock_edge` its edge."""

    is_check: bool
    target: int
    target_edge: int
    source: int
    source_edge: int
    role: Role
    clock_edge: int = RISE
    timed: bool = True  # False: constants make it idle. No path takes it, but it still counts for the output's slew


@functools.cache
def _follows(arc_sense: Sense, target_edge: int) -> tuple[int, ...]:
    """The source edges that cause `target_edge`."""
    edges = {Sense.POSITIVE: target_edge, Sense.NEGATIVE: 1 - target_edge}
    return tuple(edge for way, edge in edges.items() if way in arc_sense)


def source_edges(arc: Arc, target_edge: int) -> tuple[int, ...]:
    if arc.edge is not None:
        return (arc.edge,)
    if arc.kind in (ArcKind.ENABLE, ArcKind.DISABLE):  # the sense names the switching edge; the output goes both ways
        return _follows(arc.sense, RISE)
    return _follows(arc.sense, target_edge)


def latch_pins(cell: Cell) -> set[tuple[int, int, int]]:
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


def _wanted_arcs(cell: Cell, side: int, switches: Switches) -> list[Arc]:
    """The delay arcs and the checks of one side, less those that a script's variables turn off."""
    arcs = [*cell.arcs, *cell.non_sequential_arcs]
    if side == EARLY:
        arcs = [*(arc for arc in cell.arcs if not arc.kind.is_check), *cell.hold_arcs]
    off = {
        ArcKind.RESET: not switches.reset_arcs,
        ArcKind.RECOVERY: not switches.recovery_checks,
        ArcKind.REMOVAL: not switches.recovery_checks,
    }
    arcs = [arc for arc in arcs if not off.get(arc.kind)]
    if switches.default_arcs:
        return arcs
    conditional = {(arc.source, arc.target, arc.kind) for arc in arcs if arc.when is not None}
    return [arc for arc in arcs if arc.when is not None or (arc.source, arc.target, arc.kind) not in conditional]


def _live_arcs(cell: Cell, arcs: list[Arc], values: Values, disabled: Disabled) -> Iterator[tuple[Arc, Sense]]:
    """The arcs between pins that switch, unless they are disabled; each with the sense that the constants allow."""
    known = named(cell, values)
    states = [None if arc.when is None or not known else evaluate(arc.when, known) for arc in arcs]
    decided = {(arc.source, arc.target) for arc, state in zip(arcs, states, strict=True) if state == 1}
    for arc, state in zip(arcs, states, strict=True):
        pair = (arc.source, arc.target)
        if values[arc.source] != NO_VALUE or values[arc.target] != NO_VALUE:
            continue
        if disabled & {pair, (*pair, arc.sense), (arc.source, None), (None, arc.target)}:
            continue
        if (None, None) in disabled and not arc.kind.is_check:  # disabling a whole cell leaves its checks
            continue
        if state == 0 or (arc.when is None and pair in decided):
            yield arc, Sense.NONE
        else:
            yield arc, _allowed_sense(cell, arc, known) if known else Sense.BOTH


def _allowed_sense(cell: Cell, arc: Arc, known: dict[str, int]) -> Sense:
    source, target = cell.pins[arc.source].name, cell.pins[arc.target]
    if arc.kind is not ArcKind.COMBINATIONAL:
        return Sense.BOTH
    if target.three_state is not None and evaluate(target.three_state, known) == 1:
        return Sense.NONE
    if target.function is None or not sense(target.function, source, {}):
        return Sense.BOTH
    return sense(target.function, source, known)


def find_cell_arcs(
    cell: Cell, values: Values, disabled: Disabled, side: int, switches: Switches
) -> dict[CellArc, tuple[Layer, ...]]:
    """The cell arcs in order, which groups them by target signal, each with a layer for every `when` state."""
    latches = latch_pins(cell)
    through = {data: Role.BORROW for data, _, _ in latches}
    for data, enable, closing in latches:
        if values[enable] == (closing == FALL) or (enable, None) in disabled:  # it never closes
            through[data] = Role.ENABLE
    found: dict[CellArc, list[Layer]] = defaultdict(list)
    for arc, allowed in _live_arcs(cell, _wanted_arcs(cell, side, switches), values, disabled):
        roles = {ArcKind.COMBINATIONAL: through.get(arc.source, Role.LOGIC), ArcKind.LAUNCH: Role.LAUNCH}
        role = _CHECK_ROLES.get(arc.kind, roles.get(arc.kind, Role.ENABLE))
        if (arc.kind.is_check and not allowed) or (role is Role.BORROW and side == EARLY):
            continue  # what is earliest behind a latch comes from its opening edge
        for edge in (RISE, FALL):
            delay, slew = arc.delay[edge], arc.slew[edge]
            if delay is None and slew is None:
                continue
            layer = (delay or ZERO, slew or ZERO)
            if arc.kind.is_check:
                check = CellArc(True, arc.source, edge, arc.target, edge, role, arc.edge or RISE)
                if role is Role.SETUP and (arc.target, arc.source, check.clock_edge) in latches:
                    found[check._replace(role=Role.LATCH_OPEN)] = [(ZERO, ZERO)]
                    check = check._replace(role=Role.LATCH_CLOSE)
                found[check].append(layer)
                continue
            for source_edge in source_edges(arc, edge):
                timed = source_edge in _follows(allowed, edge)
                found[CellArc(False, arc.target, edge, arc.source, source_edge, role, timed=timed)].append(layer)
    return {cell_arc: tuple(found[cell_arc]) for cell_arc in sorted(found)}
