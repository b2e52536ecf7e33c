"""The slews and times of clocks at the registers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.arrays import Floats, Ints
from vlsi_tct.timing.clocks.network import NONE
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.roles import REGISTER_CHECKS, Role
from vlsi_tct.timing.graph.rows import distinct
from vlsi_tct.timing.layout import Graph
from vlsi_tct.timing.propagate import time_early
from vlsi_tct.units import EARLY, LATE

_EARLY_PASSES = 8  # one for each register in a chain of clock dividers


class ClockTimes(NamedTuple):
    times: Floats  # by EARLY or LATE, and state
    parents: Ints  # likewise: the state that sets the time
    spread: Floats  # late less early, of each state's true arrival
    points: Ints


class Latency:
    """Virtual nets take their slews from ideal clocks, or *mirror* those of real nets."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        virtuals, pin_nets = np.repeat(circuit.virtuals, 2), circuit.graph.pins["net"]
        role, edge = virtuals["role"], np.arange(len(virtuals)) % 2
        self._starts = np.flatnonzero(np.isin(role, (Role.LOGIC, Role.LAUNCH, Role.BORROW)))
        self._checks = np.flatnonzero(REGISTER_CHECKS.of(role))
        pins, edges = virtuals["pin"][self._starts], edge[self._starts]
        self._start_sources = 2 * pin_nets[pins] + edges
        self._start_slews = [self._ideal_slews(pins, edges, corner) for corner in (EARLY, LATE)]
        for slews in self._start_slews:
            slews[role[self._starts] != Role.LAUNCH] = np.nan
        pins, edges = virtuals["clock_pin"][self._checks], virtuals["clock_edge"][self._checks]
        self._check_sources = 2 * pin_nets[pins] + edges
        self._check_slews = self._ideal_slews(pins, edges, EARLY)
        unclocked = circuit.tags.has_max_delay and bool(np.isnan(self._check_slews).any())
        self._is_measured = circuit.clocks.is_propagated or unclocked
        self.is_fixed = not self._is_measured and not np.isnan(self._start_slews[LATE]).any()

    def _ideal_slews(self, pins: Ints, edges: Ints, corner: int) -> Floats:
        """An ideal clock's transition counts in the thresholds of each register's own library."""
        clocks, design = self._circuit.clocks, self._circuit.design
        first, case = distinct(clocks.tap[pins], edges)
        slews = np.array([clocks.ideal_slew(pins[item], edges[item], corner) for item in first])[case]
        scales = np.array([cell.slew_scale for cell in design.cells])[design.instance_cell]
        return slews * np.append(scales, 1.0)[design.pin_instance[pins]]

    def mirror_slews(self, graph: Graph) -> float:
        """Give the starts their slews. Returns the largest change."""
        slews = graph.signals["slew"]
        before = slews[self._starts]
        slews[self._starts] = _or_else(self._start_slews[LATE], slews[self._start_sources])
        return float(np.abs(slews[self._starts] - before).max(initial=0.0))

    def measure(self, graph: Graph) -> ClockTimes:
        """Time the clocks on a graph whose delays are up to date, and give the checks their clock slews."""
        clocks = self._circuit.clocks
        late = graph.arcs["delay"] / graph.tables["derate"][graph.arcs["table"]] if self._is_measured else np.zeros(0)
        varies = self._is_measured and self._circuit.constraints.on_chip_variation
        slews, delays = self._early(graph) if varies else (graph.signals["slew"], late)
        graph.signals["load"][self._checks] = _or_else(self._check_slews, slews[self._check_sources])
        graph.nets["stale"][self._checks // 2] = True
        actual, parents = np.zeros((2, len(clocks.reaches) + 1)), np.full((2, len(clocks.reaches)), NONE, np.int32)
        for state, pair in clocks.given.items():
            actual[:, state] = pair
        if clocks.is_propagated:
            self._replay(EARLY, delays, actual[EARLY], parents[EARLY])
            self._replay(LATE, late, actual[LATE], parents[LATE])
        times = actual.copy()
        for state, reach in enumerate(clocks.reaches):
            if not reach.propagated and reach.root != state:
                times[:, state] = actual[:, reach.root] + reach.latency
        return ClockTimes(times, parents, actual[LATE] - actual[EARLY], np.array(clocks.points, np.int32))

    def _early(self, graph: Graph) -> tuple[Floats, Floats]:
        circuit = self._circuit
        pin_arcs, tables = circuit.wiring.pin_arcs, graph.arcs["table"].copy()
        entries = np.flatnonzero(pin_arcs["role"] == Role.ENTRY)
        is_port = pin_arcs["target_pin"][entries] >= circuit.design.first_port
        # A port's early tables follow its late ones. A clock that is defined inside leaves the slew to the gate there.
        tables[circuit.arc_of[entries]] = np.where(is_port, tables[circuit.arc_of[entries]] + 2, -1)
        loads = circuit.signal_loads(circuit.wiring.models.early_loads()[circuit.library_pin_numbers(graph)], EARLY)
        slews, delays = np.zeros(len(loads)), np.zeros(len(tables))
        for number in range(_EARLY_PASSES):
            mirrored = _or_else(self._start_slews[EARLY], slews[self._start_sources])
            if number and np.array_equal(mirrored, slews[self._starts]):
                break
            slews[self._starts] = mirrored
            time_early(graph, tables, loads, slews, delays)
        return slews, delays

    def _replay(self, corner: int, delays: Floats, times: Floats, parents: Ints) -> None:
        circuit, sign = self._circuit, 1 if corner == LATE else -1
        design, derates, gates = circuit.design, circuit.wiring.derates, circuit.wiring.pin_arcs["gate"]
        for source, target, pin_arc in circuit.clocks.steps:
            time = times[source]
            if pin_arc != NONE:
                gate = int(gates[pin_arc])
                cell = int(design.instance_cell[gate]) if gate < len(design.instance_cell) else -1
                factor = derates.factor(derates.by_instance.get(gate, ()), cell, corner, clock=True)
                time += delays[circuit.arc_of[pin_arc]] * factor
            if parents[target] == NONE or sign * time > sign * times[target]:
                times[target], parents[target] = time, source


def _or_else(values: Floats, defaults: Floats) -> Floats:
    return np.where(np.isnan(values), defaults, values)
