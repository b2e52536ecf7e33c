"""The gates that clocks pass: which of them form the clock network, and which need a gating check."""

from __future__ import annotations

import numpy as np

from vlsi_tct.constraints.records import Constraints, GatingCheck
from vlsi_tct.core.arrays import Bools, Records
from vlsi_tct.core.units import EARLY, FALL, RISE
from vlsi_tct.formats.liberty.expressions import evaluate
from vlsi_tct.formats.liberty.records import ArcKind
from vlsi_tct.timing.clocks.network import NONE, ClockNetwork
from vlsi_tct.timing.graph.levels import reachable
from vlsi_tct.timing.graph.pin_arcs import PinArcRow, library_arcs
from vlsi_tct.timing.graph.roles import CELL_DELAYS, REGISTER_CHECKS, Role
from vlsi_tct.timing.graph.wiring import GatingSite, Wiring


def gating_settings(constraints: Constraints, scopes: list[tuple[str, int]], edge: int) -> list[GatingCheck]:
    """What set_clock_gating_check says for an enable's `edge`, in the order of `scopes`."""
    found = (constraints.gating_checks.get(scope, {}).get(edge) for scope in [*scopes, ("design", 0)])
    return [check for check in found if check is not None]


def clock_pin_arcs(wiring: Wiring, clocks: ClockNetwork) -> Records[PinArcRow]:
    """The arcs of logic that a clock passes."""
    numbers = np.array([step.pin_arc for step in clocks.steps], np.int64)
    pin_arcs = wiring.pin_arcs[np.unique(numbers[numbers != NONE])]
    return pin_arcs[pin_arcs["role"] == Role.LOGIC]


def _leads_to_register(wiring: Wiring) -> Bools:
    """For each net, whether logic leads from it to a pin that launches data."""
    design = wiring.design
    sources, targets = library_arcs(design, ArcKind.COMBINATIONAL)
    passes = ~wiring.is_disabled[sources]
    is_clocked = np.zeros(design.net_count, bool)
    is_clocked[design.pin_net[library_arcs(design, ArcKind.LAUNCH)[0]]] = True
    return reachable(design.pin_net[targets[passes]], design.pin_net[sources[passes]], is_clocked)


def gating_checks(wiring: Wiring, clocks: ClockNetwork) -> list[GatingSite]:
    """Where plain logic gates a clock on its way to a register."""
    design, constraints, pin_arcs = wiring.design, wiring.constraints, wiring.pin_arcs
    is_clock = clocks.reached()
    passing = clock_pin_arcs(wiring, clocks)
    enables: dict[int, set[int]] = {}
    others = pin_arcs[wiring.pin_mask(passing["target_pin"])[pin_arcs["target_pin"]] & pin_arcs["timed"]]
    others = others[others["role"] == Role.LOGIC]
    for enable, output in others[~is_clock[others["source_pin"]]][["source_pin", "target_pin"]].tolist():
        enables.setdefault(output, set()).add(enable)
    if not enables or not constraints.switches.gating_checks:
        return []
    passing, found = passing[_leads_to_register(wiring)[passing["target_net"]]], set()
    for gate, clock_pin, output in set(passing[["gate", "source_pin", "target_pin"]].tolist()):
        cell, first = design.cells[design.instance_cell[gate]], design.first_pin[gate]
        function, name = cell.pins[output - first].function, cell.pins[clock_pin - first].name
        if function is None or cell.storage or cell.state_tables:
            continue
        # A clock that holds the output still while it is low lets the enable change until it rises.
        implied = [edge for edge, value in ((RISE, 0), (FALL, 1)) if evaluate(function, {name: value}) is not None]
        for enable in enables.get(output, ()):
            scopes = [("pin", enable), ("instance", gate), ("pin", clock_pin)]
            stated = [c.active_high for edge in (RISE, FALL) for c in gating_settings(constraints, scopes, edge)]
            edges = [RISE if high else FALL for high in stated if high is not None] or implied
            if edges and not constraints.ungated_pins & {enable, clock_pin}:
                found.add(GatingSite(enable, clock_pin, edges[0] ^ (wiring.side == EARLY)))
    return sorted(found)


def clock_network(wiring: Wiring, clocks: ClockNetwork) -> Bools:
    """For each instance, whether it carries a clock to a register or makes one. Logic that reads a clock does not."""
    design, pin_arcs = wiring.design, wiring.pin_arcs
    pin_net, passing = design.pin_net, clock_pin_arcs(wiring, clocks)
    passing = passing[np.argsort(wiring.level[passing["target_net"]], kind="stable")]
    is_check = REGISTER_CHECKS.of(pin_arcs["role"])
    feeds = np.zeros(design.net_count, bool)
    feeds[pin_net[pin_arcs["source_pin"][pin_arcs["role"] == Role.LAUNCH]]] = True
    feeds[pin_net[pin_arcs["target_pin"][is_check]]] = True
    feeds[pin_net[wiring.is_clock_pin]] = True
    for source, target in passing[["source_pin", "target_net"]][::-1].tolist():
        feeds[pin_net[source]] |= feeds[target]
    feeds &= np.bincount(pin_net[clocks.reached()], minlength=design.net_count) > 0
    for gate, source, target in passing[["gate", "source_pin", "target_net"]].tolist():
        is_repeater = design.first_pin[gate + 1] - design.first_pin[gate] == 2
        feeds[target] |= is_repeater and feeds[pin_net[source]]
    drives = pin_arcs[CELL_DELAYS.of(pin_arcs["role"]) & (pin_arcs["target_net"] < design.net_count)]
    found = np.zeros(len(design.instance_cell), bool)
    found[drives["gate"][feeds[drives["target_net"]]]] = True
    found[pin_arcs["gate"][sorted(clocks.source_pin_arcs)]] = True
    used = np.unique(design.instance_cell).tolist()
    return found | np.isin(design.instance_cell, [cell for cell in used if design.cells[cell].is_clock_gate])
