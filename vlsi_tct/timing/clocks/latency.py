"""When the clocks arrive: by their stated latencies, or through the delays of their network."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, FloatPair, Floats, Int32, Ints, Record, Records, records_of
from vlsi_tct.core.jit import kernel
from vlsi_tct.core.units import EARLY, LATE
from vlsi_tct.timing.arrays import Graph
from vlsi_tct.timing.clocks.network import NONE, ClockStep, pin_edge
from vlsi_tct.timing.delay.rc.wires import gate_delays, wire_delays
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.path_ends import RequiredTimeRow, StartRow


class ClockTimes(NamedTuple):
    """Never negated. Each array starts with an axis for EARLY and LATE, and has a last entry for NONE."""

    times: Floats  # by state
    parents: Ints  # by state: the one that sets its time
    wires: Floats  # by `pin_edge`, the delay of a clock's wire; just a zero if there are none
    wire_varies: Bools  # without the first axis: whether that differs between the sides even before derates

    def at(self, side: int, rows: Records[StartRow] | Records[RequiredTimeRow]) -> Floats:
        """The time of each row's clock at its pin."""
        return self.times[side][rows["state"]] + self.wire_delays(side, rows["wire"])

    def wire_delays(self, side: int, wires: Ints) -> Floats:
        return self.wires[side][wires] if self.wires.shape[1] > 1 else np.zeros(len(wires))


class _StepRow(Record):
    source: Int32
    target: Int32
    arc: Int32  # of the graph, or NONE
    wire: Int32
    derate: FloatPair  # of the arc, by EARLY and LATE


class Latency:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit, clocks = circuit, circuit.clocks
        self._given = np.zeros((2, len(clocks.reaches) + 1))
        for state, pair in clocks.given.items():
            self._given[:, state] = pair
        ideal = [state for state, reach in enumerate(clocks.reaches) if not reach.propagated and reach.root != state]
        self._ideal, self._roots = np.array(ideal, np.int64), np.array([r.root for r in clocks.reaches], np.int64)
        self._latencies = np.array([clocks.reaches[state].latency for state in ideal]).reshape(-1, 2).T
        if clocks.is_propagated:
            self._net_derates = np.array([circuit.wiring.derates.of_nets(side, clock=True) for side in (EARLY, LATE)])
            self._steps = records_of(_StepRow, [self._step_row(step) for step in clocks.steps])

    def _step_row(self, step: ClockStep) -> tuple[Any, ...]:
        if step.pin_arc == NONE:
            return step.source, step.target, NONE, step.wire, (1.0, 1.0)
        design, wiring, arc = self._circuit.design, self._circuit.wiring, self._circuit.arc_of[step.pin_arc]
        gate, pin, edge = (int(wiring.pin_arcs[name][step.pin_arc]) for name in ("gate", "source_pin", "source_edge"))
        if gate >= len(design.instance_cell):  # what a port's driver adds counts as the delay of its net
            return step.source, step.target, arc, NONE, self._net_derates[:, design.pin_net[pin], edge]
        own, cell = wiring.derates.by_instance.get(gate, ()), int(design.instance_cell[gate])
        derates = [wiring.derates.factor(own, cell, side, edge, clock=True) for side in (EARLY, LATE)]
        return step.source, step.target, arc, NONE if wiring.is_clock_pin[pin] else pin_edge(pin, edge), derates

    def measure(self, graph: Graph, twin: Graph) -> ClockTimes:
        """Time the clocks on the circuit's own side and on the `twin` for the other. Their cones must be timed."""
        circuit, clocks = self._circuit, self._circuit.clocks
        has_wires = circuit.rc and clocks.is_propagated
        wires = np.zeros((2, 2 * len(graph.pins) * has_wires + 1))
        varies = (
            ~np.isclose(wire_delays(graph), wire_delays(twin), rtol=1e-6, atol=0) if has_wires else np.zeros(0, bool)
        )
        clock = ClockTimes(
            self._given.copy(), np.full(self._given.shape, NONE, np.int32), wires, np.append(varies, False)
        )
        for side, timed in ((circuit.side, graph), (1 - circuit.side, twin)) if clocks.is_propagated else ():
            if has_wires:
                wires[side, :-1] = (wire_delays(timed) * self._net_derates[side][circuit.design.pin_net]).ravel()
            steps, arcs = self._steps, self._steps["arc"]
            gates = np.where(
                arcs == NONE, 0.0, gate_delays(timed)[arcs] / timed.tables["derate"][timed.arcs["table"][arcs]]
            )
            delays = gates * steps["derate"][:, side] + clock.wire_delays(side, steps["wire"])
            _replay(steps, delays, 1.0 if side == LATE else -1.0, clock.times[side], clock.parents[side])
        times, own = clock.times, circuit.side
        times[:, self._ideal] = times[:, self._roots[self._ideal]] + self._latencies
        for state, at_pin in clocks.references:
            times[:, state] = times[:, self._roots[state]] + times[own, at_pin] - times[own, self._roots[state]]
        return clock


@kernel
def _replay(steps: Records[_StepRow], delays: Floats, sign: float, times: Floats, parents: Ints) -> None:
    for index in range(len(steps)):
        step = steps[index]
        time = times[step.source] + delays[index]
        if parents[step.target] == NONE or sign * time > sign * times[step.target]:
            times[step.target], parents[step.target] = time, step.source
