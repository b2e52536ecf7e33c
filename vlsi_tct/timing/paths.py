"""The worst paths, among all or among those that start, pass and end at given points; and slack by group."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.constraints.records import Points
from vlsi_tct.core.arrays import Bools, Floats, Ints, copied, new_records, offsets
from vlsi_tct.core.units import LATE
from vlsi_tct.timing.arrays import Graph, NodeRow, TaggedArcRow
from vlsi_tct.timing.clocks.crpr import Crpr
from vlsi_tct.timing.delay.rc.wires import gate_delays, pin_slews
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.roles import CHECKS, PATH_STARTS, Role
from vlsi_tct.timing.graph.tags import UNCLOCKED, checked_outputs, named_pins, passed_marks, through_pins
from vlsi_tct.timing.propagate import time_forward
from vlsi_tct.timing.timer import Timer
from vlsi_tct.timing.walks import walk_back

_CHECK_NAMES = {Role.LATCH_OPEN: "latch", Role.LATCH_CLOSE: "latch", Role.DEAD_END: "output"}


class PathFilter(NamedTuple):
    """As -from, -through and -to. A register's output in `start` stands for the paths that it launches."""

    start: Points | None = None
    through: tuple[Points, ...] = ()
    end: Points | None = None


class Point(NamedTuple):
    pin: int
    edge: int
    arrival: float
    slew: float
    load: float
    is_driver: bool


class Path(NamedTuple):
    """Times count from the start of the launching clock's waveform, and are not negated for hold."""

    check: str  # "setup", "hold", "recovery", "removal", "latch", "gating", "output" or "data"
    launch_clock: int | None
    capture_clock: int | None
    points: tuple[Point, ...]  # both pins of each gate
    launch_time: float  # of the clock's edge
    capture_time: float  # of the clock's edge, or the end of a maximum or minimum delay
    check_time: float  # the setup or hold time
    required: float  # at the last point
    slack: float
    borrows: bool  # it starts at the data pin of an open latch


ALL_PATHS = PathFilter()


def worst_paths(timer: Timer, count: int, among: PathFilter = ALL_PATHS) -> list[Path]:
    """The worst path to each of the `count` worst endpoints, worst first. `timer` must be refreshed."""
    if not count:
        return []
    circuit = timer.circuit
    chosen = _Selection(timer, _first_arcs(circuit, among.start) if among.start else None, among.through)
    slacks = np.where(_ends_at(circuit, among.end), chosen.slacks, np.inf) if among.end else chosen.slacks
    rows = np.flatnonzero(slacks < np.inf)
    rows = rows[np.lexsort((chosen.leads[rows], slacks[rows]))]
    _, first = np.unique(circuit.row_endpoint[rows], return_index=True)
    reader = _Reader(timer)
    return [reader.path(row, float(slacks[row]), *chosen.trace(row)) for row in rows[np.sort(first)[:count]].tolist()]


def slacks_by_clock(timer: Timer) -> dict[int | None, Floats]:
    """For each capturing clock, or None, the slack of each of the circuit's `endpoints`."""
    slacks, clocks = _Selection(timer).slacks, timer.circuit.required_times["clock"]
    return {
        None if clock == UNCLOCKED else clock: timer.by_endpoint(np.where(clocks == clock, slacks, np.inf))
        for clock in np.unique(clocks[slacks < np.inf]).tolist()
    }


def slacks_by_kind(timer: Timer) -> dict[str, Floats]:
    """Likewise for "input to register", "input to output", "register to register" and "register to output"."""
    circuit, found = timer.circuit, {}
    pin_arcs, first_port = circuit.wiring.pin_arcs, circuit.design.first_port
    from_port = (pin_arcs["source_pin"] >= first_port)[circuit.pin_arc_of]
    for start, first_arcs in (("input", from_port), ("register", ~from_port)):
        slacks = timer.by_endpoint(_Selection(timer, np.repeat(first_arcs, _tag_counts(timer.graph))).slacks)
        for end, is_port in (("register", False), ("output", True)):
            found[f"{start} to {end}"] = np.where((circuit.endpoints >= first_port) == is_port, slacks, np.inf)
    return {kind: slacks for kind, slacks in found.items() if np.any(slacks < np.inf)}


def _tag_counts(graph: Graph) -> Ints:
    return np.diff(graph.arcs["first_tagged_arc"])


def _is_named(circuit: Circuit, points: Points, pins: Ints, edges: Ints) -> Bools:
    return circuit.wiring.pin_mask(named_pins(circuit.design, points))[pins] & np.isin(edges, points.edges)


def _first_arcs(circuit: Circuit, start: Points) -> Bools:
    """For each tagged arc, whether a path from `start` may begin with it."""
    arcs, counts = circuit.wiring.pin_arcs[circuit.pin_arc_of], _tag_counts(circuit.graph)
    named = _is_named(circuit, start, arcs["source_pin"], arcs["source_edge"])
    is_output = circuit.wiring.pin_mask(start.pins)[arcs["target_pin"]] & PATH_STARTS.of(arcs["role"])
    named |= is_output & np.isin(arcs["target_edge"], start.edges)
    tags = circuit.tags.numbers.items
    by_clock = np.array([tag.clock in start.clocks and tag.edge in start.edges for tag in tags], bool)
    return np.repeat(named, counts) | by_clock[circuit.labels["tag"][circuit.graph.tagged_arcs["source"]]]


def _ends_at(circuit: Circuit, end: Points) -> Bools:
    """For each required time."""
    rows = circuit.required_times
    pins, edges = circuit.virtuals_at(rows["node"])["pin"], circuit.labels["signal"][rows["node"]] % 2
    return _is_named(circuit, end, pins, edges) | np.isin(rows["clock"], list(end.clocks))


class _Selection:
    """Some of a timer's paths, timed on a graph of their own.

    That has a copy of each node for each number of -through lists that a path may have passed.
    """

    slacks: Floats  # of each required time
    leads: Floats  # likewise, but with nothing borrowed

    def __init__(self, timer: Timer, first_arcs: Bools | None = None, through: Sequence[Points] = ()) -> None:
        """`first_arcs` are the tagged arcs with which a path may begin."""
        self._timer, self._copies, circuit = timer, len(through) + 1, timer.circuit
        self._graph, required_times = timer.graph, timer.required_times
        self._ends = circuit.required_times["node"] * self._copies + len(through)
        if first_arcs is not None or through:
            self._graph = self._copy(first_arcs, through)
            timer.team.run(time_forward, self._graph)
            if self._crpr:
                required_times = required_times - timer.crpr_gains + self._crpr.gains(self._ends)
        arrivals = self._graph.nodes["arrival"][self._ends]
        self.slacks = np.clip(arrivals, required_times, required_times + timer.borrow_limits()) - arrivals
        self.leads = required_times - arrivals

    @functools.cached_property
    def _crpr(self) -> Crpr | None:
        circuit = self._timer.circuit
        return Crpr(circuit, self._timer.clock, self._graph, self._copies) if Crpr.applies(circuit) else None

    @functools.cached_property
    def _signals(self) -> Ints:
        return np.repeat(self._timer.circuit.labels["signal"], self._copies)

    def trace(self, row: int) -> tuple[int, Ints]:
        """The circuit's node at which the worst path to a required time starts, and its arcs."""
        end = int(self._ends[row])
        nodes, arcs = (self._crpr and self._crpr.worst_path(row, end)) or walk_back(self._graph, self._signals, end)
        return int(nodes[0]) // self._copies, arcs

    def _copy(self, first_arcs: Bools | None, through: Sequence[Points]) -> Graph:
        circuit, graph, copies = self._timer.circuit, self._timer.graph, self._copies
        is_start = np.zeros(len(graph.nodes), bool)
        is_start[circuit.starts["node"]] = True
        sources, targets = graph.tagged_arcs["source"], graph.tagged_arcs["target"]
        kept = np.ones(len(sources), bool) if first_arcs is None else first_arcs | ~is_start[sources]
        passed = np.repeat(_lists_passed(circuit, through), _tag_counts(graph), axis=0)[kept] if through else 0
        tagged_arcs = new_records(TaggedArcRow, int(kept.sum()) * copies)
        tagged_arcs["source"] = (sources[kept, None] * copies + np.arange(copies)).ravel()
        tagged_arcs["target"] = (targets[kept, None] * copies + passed).ravel()
        nets, arcs, nodes = copied(graph.nets), copied(graph.arcs), new_records(NodeRow, len(graph.nodes) * copies)
        nets["first_node"] *= copies
        arcs["first_tagged_arc"] = offsets(kept)[arcs["first_tagged_arc"]] * copies
        nodes["arrival"] = -np.inf
        nodes["arrival"][::copies][is_start] = graph.nodes["arrival"][is_start]
        return graph._replace(nets=nets, arcs=arcs, nodes=nodes, tagged_arcs=tagged_arcs)


def _lists_passed(circuit: Circuit, through: Sequence[Points]) -> Ints:
    """By arc, and by how many of the lists a path has passed before it: how many it has passed after."""
    pin_arcs = circuit.wiring.pin_arcs[circuit.pin_arc_of]
    is_hit = np.zeros((2, len(pin_arcs), len(through) + 1), bool)  # at the arc's source, and at its target
    ends = checked_outputs(circuit.design, pin_arcs)
    for place, points in enumerate(through):
        marks = np.zeros((len(circuit.design.pin_net), 2), np.int8)
        marks[np.ix_(list(through_pins(circuit.design, points, ends)), points.edges)] = 1
        is_hit[:, :, place] = passed_marks(circuit.design, pin_arcs, marks)
    passed = np.tile(np.arange(len(through) + 1), (len(pin_arcs), 1))
    for at_pin in is_hit:
        passed += np.take_along_axis(at_pin, passed, axis=1)
    return passed


class _Reader:
    """From arcs to the pins of a path."""

    def __init__(self, timer: Timer) -> None:
        self._circuit, self._graph = timer.circuit, timer.graph
        self._gate_delays, self._slews = gate_delays(timer.graph), pin_slews(timer.graph)

    def path(self, row: int, slack: float, start: int, arcs: Ints) -> Path:
        circuit, graph, sign = self._circuit, self._graph, self._circuit.sign
        tag, check = circuit.tags.numbers.items[circuit.labels["tag"][start]], circuit.required_times[row]
        launch = circuit.clocks.waveforms[tag.clock].edges[tag.edge] if tag.clock >= 0 else 0.0
        pin_arcs = circuit.wiring.pin_arcs[circuit.pin_arc_of[arcs]]
        time, points = launch + sign * float(graph.nodes["arrival"][start]), []
        for arc, pin_arc in zip(arcs.tolist(), pin_arcs, strict=True):
            role, (source, target) = Role(pin_arc["role"]), (graph.arcs[name][arc] for name in ("source", "target"))
            time += sign * float(graph.arcs["delay"][arc])
            if role is not Role.ENTRY:
                slew = graph.signals["slew"][source] if role is Role.LAUNCH else None  # an ideal clock has its own
                at_pin = time - sign * float(self._gate_delays[arc])
                points.append(self._point(pin_arc["source_pin"], source % 2, at_pin, False, slew))
            if role not in CHECKS:
                points.append(self._point(pin_arc["target_pin"], target % 2, time, True))
        if len(points) > 1 and points[-1].pin == points[-2].pin < circuit.design.first_port:  # it ends at an output
            del points[-1]
        role = Role(pin_arcs["role"][-1])
        if role is Role.NON_SEQUENTIAL:
            role = Role.SETUP if circuit.side == LATE else Role.HOLD
        return Path(
            check=_CHECK_NAMES.get(role, role.name.lower()),
            launch_clock=tag.clock if tag.clock >= 0 else None,
            capture_clock=int(check["clock"]) if check["clock"] >= 0 else None,
            points=tuple(points),
            launch_time=launch,
            capture_time=launch + float(check["relation"]),
            check_time=float(self._gate_delays[arcs[-1]]),
            required=points[-1].arrival + sign * slack,
            slack=slack,
            borrows=bool(pin_arcs["role"][0] == Role.BORROW),
        )

    def _point(self, pin: int, edge: int, arrival: float, is_driver: bool, slew: float | None = None) -> Point:
        load = self._graph.signals["load"][2 * self._graph.pins["net"][pin] + edge]
        slew = self._slews[pin, edge] if slew is None else slew
        return Point(int(pin), int(edge), arrival, float(slew), float(load), is_driver)
