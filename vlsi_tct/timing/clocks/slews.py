"""The slews that virtual nets take from ideal clocks, or *mirror* from real pins; and the clocks' other side."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints, new_records
from vlsi_tct.core.jit import kernel
from vlsi_tct.core.units import EARLY
from vlsi_tct.timing.arrays import Graph, SignalRow
from vlsi_tct.timing.clocks.network import NONE
from vlsi_tct.timing.delay.rc.wires import gate_delays, pin_slews
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.held_loads import HeldLoads
from vlsi_tct.timing.graph.levels import reachable
from vlsi_tct.timing.graph.roles import LIBRARY_CHECKS, MIRRORED, Role
from vlsi_tct.timing.graph.rows import distinct
from vlsi_tct.timing.incremental import swap
from vlsi_tct.timing.propagate import update_delays

SETTLED = 1e-8  # ns
SLEW_PASSES = 50


class Mirrors(NamedTuple):
    """Signals of virtual nets, each with the pin whose slew it has."""

    signals: Ints
    pins: Ints
    edges: Ints

    def where(self, chosen: Bools) -> Mirrors:
        return Mirrors(self.signals[chosen], self.pins[chosen], self.edges[chosen])

    def slews(self, graph: Graph) -> Floats:
        return pin_slews(graph)[self.pins, self.edges] if len(self.pins) else np.zeros(0)

    def update(self, graph: Graph) -> bool:
        """Copy the slews. Returns whether they had settled."""
        before = graph.signals["slew"][self.signals]
        graph.signals["slew"][self.signals] = self.slews(graph)
        return bool(np.all(np.abs(graph.signals["slew"][self.signals] - before) <= SETTLED))


class _Cone(NamedTuple):
    """Some nets, with all those on which their slews depend."""

    nets: Ints
    mirrors: Mirrors

    def settle(self, graph: Graph) -> bool:
        for _ in range(SLEW_PASSES):
            _time_nets(graph, self.nets)
            if self.mirrors.update(graph):
                return True
        return False


class ClockSlews:
    """Launches see the clock on the circuit's own side, and checks see it on the capturing side.

    That is the other side, unless on-chip variation is off. It is timed on a *twin* of the graph, and only as far
    as the clocks need it.
    """

    starts: Mirrors  # that have no ideal slew
    checks: Mirrors  # likewise; a check's "load" is the slew of its clock

    def __init__(self, circuit: Circuit, loads: HeldLoads) -> None:
        self._circuit, self._loads = circuit, loads
        graph, virtuals = circuit.graph, circuit.virtuals
        self.capture_side = 1 - circuit.side if circuit.constraints.on_chip_variation else circuit.side
        signals = _signals_of(MIRRORED.of(virtuals["role"]))
        starts = Mirrors(signals, virtuals["pin"][signals // 2], signals % 2)
        is_launch = virtuals["role"][signals // 2] == Role.LAUNCH
        ideal = np.where(is_launch, self._ideal_slews(starts, circuit.side), np.nan)
        graph.signals["slew"][signals], self.starts = np.nan_to_num(ideal), starts.where(np.isnan(ideal))
        signals = _signals_of(LIBRARY_CHECKS.of(virtuals["role"]))
        checks = Mirrors(signals, virtuals["clock_pin"][signals // 2], virtuals["clock_edge"][signals // 2])
        ideal = self._ideal_slews(checks, 1 - circuit.side)
        graph.signals["load"][signals] = np.nan_to_num(ideal)
        # A check without a clock counts only under a maximum or minimum delay.
        matters = circuit.tags.has_path_delay | circuit.clocks.reached()[checks.pins]
        self.checks = checks.where(np.isnan(ideal) & matters)
        self.is_measured = circuit.clocks.is_propagated or len(self.checks.pins) > 0
        self._all_starts, self._all_checks = starts, checks
        self._cone = self._find_cone(self._clock_nets()) if self.is_measured else None
        self.twin = self._other_side if self.is_measured and self.capture_side != circuit.side else graph
        self._latch_cone: _Cone | None = None

    def settle(self, graph: Graph) -> bool:
        """Time the cone on both sides, and give the checks their clock slews. Returns whether the slews settled."""
        if self._cone is None:
            return True
        settled = self._cone.settle(graph)
        if self.twin is not graph:
            settled &= self._settle_other_side(self._cone)
        _set_check_slews(graph, self.checks.signals, self.checks.slews(self.twin))
        return settled

    def setup_spreads(self, graph: Graph, signals: Ints) -> Floats:
        """For the closing checks of latches: by how much the setup time is less on the early side, if it is."""
        circuit, design, checks = self._circuit, self._circuit.design, self._all_checks
        if self.capture_side == circuit.side:
            return np.zeros(len(signals))
        if self._latch_cone is None:
            self._latch_cone = self._find_cone(signals // 2)
        checks, twin = checks.where(np.isin(checks.signals, signals)), self._other_side
        ideal = self._ideal_slews(checks, circuit.side)
        _set_check_slews(twin, checks.signals, np.where(np.isnan(ideal), checks.slews(graph), ideal))
        self._settle_other_side(self._latch_cone)
        arcs = np.flatnonzero(np.isin(graph.arcs["target"][:-1], checks.signals))
        derates, gates = circuit.wiring.derates, graph.arcs["gate"][arcs].tolist()
        factors = [
            derates.factor(derates.by_instance.get(gate, ()), design.instance_cell[gate], EARLY, edge, check=True)
            for gate, edge in zip(gates, (graph.arcs["target"][arcs] % 2).tolist(), strict=True)
        ]
        spreads = np.zeros(len(graph.signals))
        spreads[graph.arcs["target"][arcs]] = gate_delays(graph)[arcs] + gate_delays(twin)[arcs] * factors  # negated
        return np.maximum(spreads[signals], 0.0)

    def _settle_other_side(self, cone: _Cone) -> bool:
        follow_swaps(self._other_side, self._circuit.graph, len(self._circuit.design.instance_cell))
        self._loads.update(self._other_side, self.capture_side)
        return cone.settle(self._other_side)

    def _ideal_slews(self, at: Mirrors, side: int) -> Floats:
        """NaN without an ideal clock. Its transition counts in the thresholds of each register's own library."""
        clocks, design = self._circuit.clocks, self._circuit.design
        first, case = distinct(clocks.vertex[at.pins], at.edges)
        slews = np.array([clocks.ideal_slew(at.pins[item], at.edges[item], side) for item in first])[case]
        scales = np.array([cell.slew_scale for cell in design.cells])[design.instance_cell]
        return slews * np.append(scales, 1.0)[design.pin_instance[at.pins]]

    def _clock_nets(self) -> Ints:
        circuit = self._circuit
        steps = circuit.clocks.steps if circuit.clocks.is_propagated else []
        arcs = circuit.arc_of[[step.pin_arc for step in steps if step.pin_arc != NONE]]
        return np.concatenate([circuit.graph.pins["net"][self.checks.pins], circuit.graph.arcs["target"][arcs] // 2])

    def _find_cone(self, nets: Ints) -> _Cone:
        graph = self._circuit.graph
        sources = np.concatenate([graph.arcs["source"][:-1] // 2, graph.pins["net"][self.starts.pins]])
        targets = np.concatenate([graph.arcs["target"][:-1] // 2, self.starts.signals // 2])
        inside = reachable(targets, sources, np.isin(np.arange(len(graph.nets) - 1), nets))
        return _Cone(np.flatnonzero(inside), self.starts.where(inside[self.starts.signals // 2]))

    @functools.cached_property
    def _other_side(self) -> Graph:
        circuit, graph, side = self._circuit, self._circuit.graph, self.capture_side
        copied = ("nets", "arcs", "gates", "pins", "library_pins", "tables")
        twin = graph._replace(**{name: getattr(graph, name).copy() for name in copied})
        twin = twin._replace(signals=new_records(SignalRow, len(graph.signals)))
        twin.nets["is_early"], twin.nets["stale"], twin.tables["derate"] = side == EARLY, True, -circuit.sign
        twin.arcs["table"][circuit.arc_of[circuit.wiring.pin_arcs["role"] == Role.ENTRY]] += 2  # to the second model
        twin.library_pins["load"] = circuit.wiring.models.loads(side)
        twin.signals["load"] = circuit.signal_loads(twin.library_pins["load"][circuit.library_pin_numbers(twin)], side)
        twin.signals["slew"][self._all_starts.signals] = np.nan_to_num(self._ideal_slews(self._all_starts, side))
        return circuit.wired(twin, side)


def _set_check_slews(graph: Graph, signals: Ints, slews: Floats) -> None:
    graph.nets["stale"][signals[graph.signals["load"][signals] != slews] // 2] = True
    graph.signals["load"][signals] = slews


def _signals_of(nets: Bools) -> Ints:
    return np.flatnonzero(np.repeat(nets, 2))


def follow_swaps(graph: Graph, leader: Graph, instances: int) -> None:
    """Give the instances of `graph` the cells that they have in `leader`."""
    own, wanted = (gates["model"][:instances] - gates["base"][:instances] for gates in (graph.gates, leader.gates))
    if len(changed := np.flatnonzero(own != wanted)):
        _swap_all(graph, changed, wanted[changed])


@kernel
def _swap_all(graph: Graph, gates: Ints, members: Ints) -> None:
    for index in range(len(gates)):
        swap(graph, gates[index], members[index])


@kernel
def _time_nets(graph: Graph, nets: Ints) -> None:
    for net in nets:
        update_delays(graph, net)
