"""The static timer: a graph, and the start times and required times that are held between refreshes."""

from __future__ import annotations

import itertools

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats
from vlsi_tct.core.threads import Team
from vlsi_tct.core.units import EARLY, LATE
from vlsi_tct.timing.clocks.crpr import Crpr
from vlsi_tct.timing.clocks.latches import Latches
from vlsi_tct.timing.clocks.latency import ClockTimes, Latency
from vlsi_tct.timing.clocks.network import NONE
from vlsi_tct.timing.clocks.slews import SLEW_PASSES, ClockSlews, follow_swaps
from vlsi_tct.timing.delay.rc.wires import wire_delays
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.held_loads import HeldLoads
from vlsi_tct.timing.graph.roles import LATCH_CHECKS
from vlsi_tct.timing.propagate import time_backward, time_forward

_PASSES_BETWEEN_LOOP_SEARCHES = 16


class Timer:
    """Kernels keep delays and arrivals right. Clock times, CRPR and time borrowing are right after `refresh`.

    On an EARLY circuit, all that the graph and `required_times` hold is negated, and slacks are hold slacks.
    """

    clock: ClockTimes
    required_times: Floats  # for each of the circuit's rows of them, with nothing borrowed
    crpr_gains: Floats  # the part of that which is CRPR

    def __init__(self, circuit: Circuit, threads: int = 1) -> None:
        self.circuit, self.graph = circuit, circuit.graph
        self.team = Team(threads, self.graph.levels)
        self.held_loads = HeldLoads(circuit)
        self.slews = ClockSlews(circuit, self.held_loads)
        self._latency, self.latches = Latency(circuit), Latches(circuit)
        self._related = Timer(circuit.related, threads) if circuit.related else None
        held = (self.held_loads.nets, self.slews.starts.signals, self.latches.rows)
        self.has_cached_times = self.slews.is_measured or self._related is not None or any(map(len, held))
        self.slews_settled = True
        self.late_loops: set[int] = set()  # a data pin in each loop of latches that is too slow for its clocks
        self._margin = 0.0
        self._time_afresh()

    def forward(self) -> None:
        self.team.run(time_forward, self.graph)

    def backward(self) -> None:
        self.team.run(time_backward, self.graph)

    def set_margin(self, margin: float) -> None:
        """Make every required time earlier, but for the opening of a latch, and refresh."""
        self._margin = margin
        self._time_afresh()

    def refresh(self) -> None:
        """Make every arrival and required time exact."""
        if self.has_cached_times:
            self._time_afresh()
        else:
            self.forward()

    def balance(self) -> None:
        """Like `refresh`, but latches share slack between their sides, so that a sizer sees it. This errs late."""
        if not len(self.latches.rows):
            self.refresh()
            return
        self.forward()
        self.backward()
        fair = self.latches.fair(self.graph, self.required_times[self.latches.rows])
        self._set_starts()
        self._set_required_times()
        opening = self.required_times[self.latches.rows]
        departures = np.clip(fair, opening, self.latches.most(self.graph, opening))
        self.latches.let_borrow(self.graph, opening, departures, departures)
        self.forward()

    def end_slacks(self) -> Floats:
        """The slack of each of the circuit's `endpoints`; infinite where nothing constrains it."""
        ends = self.graph.nodes.take(self.circuit.required_times["node"])
        return self.by_endpoint(ends["required"] - ends["arrival"])

    def by_endpoint(self, slacks: Floats) -> Floats:
        """The least of `slacks`, which has one for each required time, at each endpoint."""
        least = np.full(len(self.circuit.endpoints), np.inf)
        np.minimum.at(least, self.circuit.row_endpoint, slacks)
        return least

    def borrow_limits(self) -> Floats:
        """For each required time, how much later data may come with no loss of slack: zero but where a latch opens."""
        limits, opening = np.zeros(len(self.required_times)), self.required_times[self.latches.rows]
        limits[self.latches.rows] = self.latches.most(self.graph, opening) - opening
        return limits

    @property
    def moving_required_times(self) -> Bools:
        """The required times that a swap can change, or whose check's clock slew it can."""
        circuit, rows = self.circuit, self.circuit.required_times
        moves = LATCH_CHECKS.of(circuit.virtuals_at(rows["node"])["role"]) | (rows["related"] != NONE)
        return (
            moves
            | np.isin(circuit.labels["signal"][rows["node"]], self.slews.checks.signals)
            | circuit.clocks.is_propagated
        )

    def _time_afresh(self) -> None:
        self.graph.nodes["arrival"][self.circuit.starts["node"]] = -np.inf
        self._set_starts()
        # CRPR depends on which paths are latest, and so on borrowing, which the first round finds.
        for _ in range(2 if Crpr.applies(self.circuit) and len(self.latches.rows) else 1):
            self._set_required_times()
            self._borrow()

    def _set_starts(self) -> None:
        circuit, graph, starts = self.circuit, self.graph, self.circuit.starts
        self.held_loads.update(graph, circuit.side)
        self.slews_settled = self.slews.settle(graph)
        self.clock = self._latency.measure(graph, self.slews.twin)
        clocked, arrival = starts[starts["offset"] > -np.inf], graph.nodes["arrival"]
        arrival[clocked["node"]] = -np.inf
        np.maximum.at(
            arrival, clocked["node"], circuit.sign * (clocked["offset"] + self.clock.at(circuit.side, clocked))
        )
        self.slews.starts.update(graph)
        for _ in range(SLEW_PASSES):
            self.forward()
            held = graph.signals["slew"][self.slews.starts.signals]
            if self.slews.starts.update(graph):
                graph.signals["slew"][self.slews.starts.signals] = held  # at which the arcs were timed
                return
        self.slews_settled = False
        self.forward()

    def _set_required_times(self) -> None:
        circuit, rows, required = self.circuit, self.circuit.required_times, self.graph.nodes["required"]
        times = rows["relation"] + self._capture_times() + self._origin_times()
        self.crpr_gains = np.zeros(len(rows))
        if Crpr.applies(circuit):
            self.crpr_gains = Crpr(circuit, self.clock, self.graph).gains(rows["node"])
        self.required_times = circuit.sign * times - rows["margin"] + self.crpr_gains - self._margin
        self.required_times[self.latches.rows] += self._margin
        required[rows["node"]] = np.inf
        np.minimum.at(required, rows["node"], self.required_times)

    def _capture_times(self) -> Floats:
        """For each required time, when its clock gets to the check, or its related data."""
        circuit, rows = self.circuit, self.circuit.required_times
        times = self.clock.at(1 - circuit.side, rows)
        if related := self._related:
            follow_swaps(related.graph, self.graph, len(circuit.design.instance_cell))
            related.refresh()
            is_data, other = rows["related"] != NONE, related.circuit
            wires = wire_delays(related.graph) * other.wiring.derates.of_nets(other.side)[circuit.design.pin_net]
            arrivals = other.sign * related.graph.nodes["arrival"][rows["related"][is_data]]
            arrivals[np.isinf(arrivals)] = circuit.sign * np.inf  # nothing comes through a latch without borrowing
            times[is_data] = arrivals + wires.ravel()[rows["wire"][is_data]]
        return times

    def _origin_times(self) -> Floats:
        """For each required time, the launching clock's latency if that is to be ignored.

        Registers on one net share a tag, so of their wire delays the one that leaves the least slack counts.
        """
        side, starts, origins = self.circuit.side, self.circuit.starts, self.circuit.required_times["origin"]
        times = self.clock.times[side].copy()
        if side == EARLY and np.any(origins != NONE):
            np.maximum.at(times, starts["state"], self.clock.at(side, starts))
        return times[origins]

    def _spare_at_closing(self) -> Floats:
        """How much later than its check allows OpenSTA may let data through a latch that fails.

        It takes the setup time from the early side, and the CRPR of whichever path earns the most.
        """
        rows = self.circuit.required_times
        most_crpr = (self.clock.at(LATE, rows) - self.clock.at(EARLY, rows)) * Crpr.applies(self.circuit)
        unearned = np.zeros(len(self.graph.nodes))
        np.maximum.at(unearned, rows["node"], most_crpr - self.crpr_gains)
        closing = self.latches.closing
        return self.slews.setup_spreads(self.graph, self.circuit.labels["signal"][closing]) + unearned[closing]

    def _borrow(self) -> None:
        """Raise what is borrowed at each latch from nothing, until it is what the data needs."""
        graph, latches = self.graph, self.latches
        until = departures = opening = self.required_times[latches.rows]
        spare, self.late_loops = None, set()
        for number in itertools.count(1) if len(departures) else ():
            latches.let_borrow(graph, opening, until, departures)
            self.forward()
            arrivals, most = graph.nodes["arrival"][latches.nodes], latches.most(graph, opening)
            if spare is None and np.any(arrivals > most):
                spare = self._spare_at_closing()
            last = most if spare is None else latches.last_departures(graph, opening, spare)
            needed = np.clip(arrivals, departures, np.maximum(last, departures))
            if not (grows := needed > departures).any():
                break
            is_due = number % _PASSES_BETWEEN_LOOP_SEARCHES == 0
            for loop in latches.late_loops(graph, opening, departures, grows) if is_due else ():
                # All its latches borrow more alike, until one can borrow no more: skip to there.
                needed[loop] = np.maximum(needed[loop], departures[loop] + (last - departures)[loop].min())
                self.late_loops.add(int(latches.pins[loop].min()))
            until, departures = np.minimum(needed, most), needed
