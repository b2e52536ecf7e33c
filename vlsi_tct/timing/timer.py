"""The static timer: a graph, and the start times and deadlines that are held between refreshes."""

from __future__ import annotations

import numpy as np

from vlsi_tct.arrays import Floats
from vlsi_tct.timing.clocks.crpr import Crpr
from vlsi_tct.timing.clocks.latches import Latches
from vlsi_tct.timing.clocks.latency import ClockTimes, Latency
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.propagate import time_backward, time_forward
from vlsi_tct.timing.threads import Team
from vlsi_tct.units import EARLY, LATE

_SETTLED = 1e-8  # ns
_SLEW_PASSES = 50
_BORROW_PASSES = 200  # after these, a latch whose debt still grows is taken to borrow all that it can


class Timer:
    """Kernels keep delays and arrivals right. Clock times, CRPR and what latches lend are right after `refresh`."""

    clock: ClockTimes
    deadlines: Floats  # the time of each of the circuit's deadlines, with nothing borrowed

    def __init__(self, circuit: Circuit, threads: int = 1) -> None:
        self.circuit, self.graph = circuit, circuit.graph
        self.team = Team(threads, self.graph.levels)
        self._latency, self._crpr, self._latches = Latency(circuit), Crpr(circuit), Latches(circuit)
        self._is_fixed = self._latency.is_fixed and not self._crpr.applies
        self.holds_times = not self._is_fixed or len(self._latches.rows) > 0
        self._margin = 0.0
        self._time_afresh()

    def forward(self) -> None:
        self.team.run(time_forward, self.graph)

    def backward(self) -> None:
        self.team.run(time_backward, self.graph)

    def set_margin(self, margin: float) -> None:
        """Make every deadline earlier, but for the opening of a latch, and refresh."""
        self._margin = margin
        self._time_afresh()

    def refresh(self) -> None:
        """Make every arrival and deadline exact."""
        if self.holds_times:
            self._time_afresh()
        else:
            self.forward()

    def balance(self) -> None:
        """Like `refresh`, but latches share slack between their sides, so that a sizer sees it. This errs late."""
        if not len(self._latches.rows):
            self.refresh()
            return
        self.forward()
        self.backward()
        fair = self._latches.fair(self.graph, self.deadlines[self._latches.rows])
        self._set_starts()
        self._set_deadlines()
        opening = self.deadlines[self._latches.rows]
        self._latches.lend(self.graph, opening, np.clip(fair, opening, self._latches.most(self.graph, opening)))
        self.forward()

    def end_slacks(self) -> Floats:
        """The slack of each of the circuit's `endpoints`; infinite where nothing constrains it."""
        circuit = self.circuit
        ends = self.graph.nodes.take(circuit.deadlines["node"])
        slacks = np.full(len(circuit.endpoints), np.inf)
        np.minimum.at(slacks, circuit.deadline_endpoint, ends["required"] - ends["arrival"])
        return slacks

    def _time_afresh(self) -> None:
        self.graph.nodes["arrival"][self.circuit.starts["node"]] = -np.inf
        self._set_starts()
        # CRPR depends on which paths are latest, and so on borrowing, which the first round finds.
        for _ in range(2 if self._crpr.applies and len(self._latches.rows) else 1):
            self._set_deadlines()
            self._borrow()

    def _set_starts(self) -> None:
        graph, starts = self.graph, self.circuit.starts
        self._latency.mirror_slews(graph)
        for _ in range(0 if self._is_fixed else _SLEW_PASSES):
            self.forward()
            if self._latency.mirror_slews(graph) <= _SETTLED:
                break
        self.clock = self._latency.measure(graph)
        clocked, arrival = starts[starts["offset"] > -np.inf], graph.nodes["arrival"]
        arrival[clocked["node"]] = -np.inf
        np.maximum.at(arrival, clocked["node"], clocked["offset"] + self.clock.times[LATE][clocked["state"]])
        self.forward()

    def _set_deadlines(self) -> None:
        rows, times, required = self.circuit.deadlines, self.clock.times, self.graph.nodes["required"]
        self.deadlines = rows["relation"] - rows["margin"] + times[EARLY][rows["state"]] + times[LATE][rows["origin"]]
        self.deadlines += self._crpr.of_deadlines(self.graph, self.clock) - self._margin
        self.deadlines[self._latches.rows] += self._margin
        required[rows["node"]] = np.inf
        np.minimum.at(required, rows["node"], self.deadlines)

    def _borrow(self) -> None:
        """Raise what each latch lends from nothing, until it is what the data needs."""
        graph, latches = self.graph, self._latches
        lent = opening = self.deadlines[latches.rows]
        for number in range(_BORROW_PASSES + 2 * len(lent) if len(lent) else 0):
            latches.lend(graph, opening, lent)
            self.forward()
            needed = latches.needed(graph, opening)
            grows = needed > lent
            if not grows.any():
                break
            lent = np.where(grows, needed if number < _BORROW_PASSES else latches.most(graph, opening), lent)
