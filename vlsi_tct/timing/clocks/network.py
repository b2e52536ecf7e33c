"""Where each clock goes, and when it gets there.

A *vertex* is a net, or a load pin that has clock settings of its own. A *state* is one edge of one clock arriving at
a vertex, and *steps* lead from state to state through the pin arcs of the clock network.
"""

from __future__ import annotations

import functools
import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from vlsi_tct.constraints.records import Clock, Corners, Derivation, PortDelay
from vlsi_tct.constraints.waveforms import derive_waveform
from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.units import EARLY, FALL, LATE, RISE
from vlsi_tct.formats.liberty.records import ArcKind, Direction, Sense
from vlsi_tct.timing.graph.levels import find_levels, group, reachable
from vlsi_tct.timing.graph.pin_arcs import library_arcs
from vlsi_tct.timing.graph.roles import COMBINATIONAL, Role
from vlsi_tct.timing.graph.wiring import Wiring

NONE = -1  # no state, pin arc or point. Arrays of times end with a zero, which this index finds


class Reach(NamedTuple):
    """An edge of a clock's waveform, with the settings that it has picked up on its way."""

    clock: int
    edge: int
    root: int  # the state where the clock is defined, whose time is the source latency
    propagated: bool
    latency: tuple[float, float]  # EARLY and LATE; counts while the clock is ideal
    uncertainty: float
    has_ideal_slew: bool = False  # nothing has made it propagated yet; a pin's latency does not undo that


class Reference(NamedTuple):
    """A port delay counts from the clock at a pin."""

    state: int  # which the port's paths use
    at_pin: int  # the state there


class ClockStep(NamedTuple):
    source: int  # states
    target: int
    pin_arc: int  # NONE if it passes no gate
    wire: int = NONE  # the `pin_edge` whose wire leads up to a generated clock


class Waveform(NamedTuple):
    period: float
    edges: tuple[float, float]


def pin_edge(pin: Any, edge: Any) -> Any:
    """The index of an edge at a pin in a flat array of them, for one pin or many."""
    return 2 * pin + edge


def _pair(corners: Corners, edge: int, default: tuple[float, float] = (0.0, 0.0)) -> tuple[float, float]:
    return corners.get((EARLY, edge), default[EARLY]), corners.get((LATE, edge), default[LATE])


class ClockNetwork:
    def __init__(self, wiring: Wiring, warnings: Warnings) -> None:
        self._wiring, self._warnings = wiring, warnings
        self._design, self._constraints = design, constraints = wiring.design, wiring.constraints
        self.waveforms: dict[int, Waveform] = {}
        self.reaches: list[Reach] = []  # of each state
        self.points: list[int] = []  # of each state: equal where two states share a piece of the network
        self.steps: list[ClockStep] = []  # in an order in which they can be timed
        self.given: dict[int, tuple[float, float]] = {}  # the times of the states that no step leads to
        self.roots: dict[tuple[int, int, int], int] = {}  # by (clock, pin or NONE, edge)
        self.source_pin_arcs: set[int] = set()  # on the way from a master to a generated clock
        self.states: dict[tuple[int, int], dict[Reach, int]] = {}  # by (vertex, edge at the vertex)
        self.references: list[Reference] = []
        self._ancestor: dict[int, int] = {}
        self._point_numbers: dict[tuple[int, int], int] = {}
        self._port_states: dict[Reach, int] = {}
        self._senses = {(sense.pin, sense.clock): sense.sense for sense in constraints.clock_senses}
        self._set_pins = {pin for pin, _ in (*constraints.pin_latency, *self._senses)}
        self._set_pins |= {*constraints.propagated_pins, *constraints.pin_uncertainty}
        self.vertex = design.pin_net.copy()
        self._pin_vertices: dict[int, list[int]] = defaultdict(list)
        for pin in sorted({*self._set_pins, *np.flatnonzero(wiring.is_clock_pin).tolist()}):
            if design.pin_role[pin] == Direction.INPUT:
                self.vertex[pin] = design.net_count + pin
                self._pin_vertices[int(design.pin_net[pin])].append(pin)
        pin_arcs = wiring.pin_arcs
        is_real = pin_arcs["target_net"] < design.net_count
        self._passing = np.flatnonzero((pin_arcs["role"] == Role.LOGIC) & pin_arcs["timed"] & is_real)
        self._by_vertex = group(self.vertex[pin_arcs["source_pin"][self._passing]], design.net_count + len(self.vertex))
        entries = np.flatnonzero((pin_arcs["role"] == Role.ENTRY) & is_real)[::-1]
        self._entry = dict(
            zip(pin_arcs[["target_pin", "target_edge"]][entries].tolist(), entries.tolist(), strict=True)
        )
        self._trace_all()
        self.is_propagated = any(reach.propagated for reach in self.reaches)

    def at(self, pin: int, edge: int) -> dict[Reach, int]:
        """The states that make `edge` at `pin`."""
        return self.states.get((int(self.vertex[pin]), edge), {})

    def reached(self, clock: int | None = None) -> Bools:
        """For each pin, whether `clock`, or any clock, arrives there."""
        vertices = [
            vertex for (vertex, _), states in self.states.items() if any(clock in (None, r.clock) for r in states)
        ]
        return np.isin(self.vertex, vertices)

    @functools.cached_property
    def is_ideal(self) -> Bools:
        """For each pin, whether only ideal clocks arrive there. Its clock tree is still to be built."""
        kinds = [(vertex, reach.has_ideal_slew) for (vertex, _), states in self.states.items() for reach in states]
        ideal, propagated = ({vertex for vertex, is_ideal in kinds if is_ideal == wanted} for wanted in (True, False))
        return np.isin(self.vertex, list(ideal - propagated))

    def ideal_slew(self, pin: int, edge: int, side: int) -> float:
        """The slew that a register sees at `pin`; NaN if it is that of the net.

        As in OpenSTA, an ideal clock's holds for all clocks there, and counts even if constants stop that clock.
        """
        clocks = {reach.clock for reach in (*self.at(pin, RISE), *self.at(pin, FALL)) if reach.has_ideal_slew}
        if clocks:
            clocks.update(clock for clock, nets in self._wired_to.items() if nets[self._design.pin_net[pin]])
        slews = [self._constraints.clocks[clock].transition.get((side, edge), 0.0) for clock in clocks]
        return (max if side == LATE else min)(slews, default=math.nan)

    @functools.cached_property
    def _wired_to(self) -> dict[int, Bools]:
        """The nets that each ideal clock would reach without constants, if that could change a slew."""
        ideal = {
            index: clock for index, clock in enumerate(self._constraints.clocks) if clock.pins and not clock.propagated
        }
        if len({frozenset(clock.transition.items()) for clock in ideal.values()}) < 2:
            return {}
        design, wiring = self._design, self._wiring
        sources, targets = library_arcs(design, ArcKind.COMBINATIONAL)
        passes = ~wiring.is_clock_pin[sources] & ~wiring.is_clock_pin[targets] & ~wiring.is_disabled[sources]
        sources, targets, found = design.pin_net[sources[passes]], design.pin_net[targets[passes]], {}
        for index, clock in ideal.items():
            drivers = [pin for pin in clock.pins if design.pin_role[pin] & Direction.OUTPUT]
            found[index] = reachable(sources, targets, np.isin(np.arange(design.net_count), design.pin_net[drivers]))
        return found

    def port_states(self, delay: PortDelay, is_output: bool) -> list[int]:
        """The states of the clocks that an input or output delay counts from."""
        if delay.reference_pin is not None:
            there = self.at(delay.reference_pin, delay.clock_edge).items()
            return [self._refer(state, is_output) for reach, state in there if delay.clock in (None, reach.clock)]
        if delay.clock is None:
            return [NONE]
        clock = self._constraints.clocks[delay.clock]
        root = self.roots[delay.clock, clock.pins[0] if clock.pins else NONE, delay.clock_edge]
        if clock.propagated and clock.derivation and not delay.source_latency_included:
            return [root]  # it shares its master's network with the clock at the path's other end
        latency = _pair({} if clock.propagated or delay.network_latency_included else clock.latency, delay.clock_edge)
        root = NONE if delay.source_latency_included else root
        return [self._port_state(Reach(delay.clock, delay.clock_edge, root, False, latency, clock.uncertainty))]

    def _port_state(self, reach: Reach) -> int:
        if reach not in self._port_states:
            self._port_states[reach] = self._new_state(reach, NONE)
        return self._port_states[reach]

    def _refer(self, state: int, is_output: bool) -> int:
        """As in OpenSTA, the network latency is that of the data's own side, and an input has no ideal one."""
        reach = self.reaches[state]
        if not reach.propagated:
            latency = reach.latency[self._wiring.side] if is_output else 0.0
            return self._port_state(reach._replace(latency=(latency, latency)))
        self.references.append(Reference(self._new_state(reach, NONE), state))
        return self.references[-1].state

    def _pin_arcs_from(self, vertex: int) -> Ints:
        order, first = self._by_vertex
        return self._passing[order[first[vertex] : first[vertex + 1]]]

    def _trace_all(self) -> None:
        waiting = dict(enumerate(self._constraints.clocks))
        for index, clock in enumerate(self._constraints.clocks):
            if clock.derivation is None:
                self.waveforms[index], self._ancestor[index] = Waveform(clock.period, clock.waveform), index
                self._trace(index, waiting.pop(index), None)
        while waiting:
            masters = {index: self._find_master(clock) for index, clock in waiting.items()}
            if all(master is None for master in masters.values()):
                clock = next(iter(waiting.values()))
                raise InputError(f"no master clock reaches the source of generated clock {clock.name}", *clock.place)
            for index, master in masters.items():
                if master is not None:
                    self._derive(index, waiting[index], master)
                    self._trace(index, waiting.pop(index), master)

    def _find_master(self, clock: Clock) -> int | None:
        assert clock.derivation is not None
        if clock.derivation.master is not None:
            return clock.derivation.master if clock.derivation.master in self.waveforms else None
        found = self._clocks_at_source(clock.derivation.source)
        if len(found) > 1:
            message = f"several clocks reach the source of generated clock {clock.name}: give -master_clock"
            raise InputError(message, *clock.place)
        return found.pop() if found else None

    def _clocks_at_source(self, pin: int) -> set[int]:
        """The clocks that arrive at `pin`, even if a generated clock replaces them on that very pin."""
        pin_arcs = self._wiring.pin_arcs
        feeding = pin_arcs["source_pin"][(pin_arcs["target_pin"] == pin) & (pin_arcs["role"] == Role.LOGIC)]
        for vertices in ([self.vertex[pin]], [self._design.pin_net[pin]], self.vertex[feeding]):
            signals = [(int(vertex), edge) for vertex in vertices for edge in (RISE, FALL)]
            if found := {reach.clock for signal in signals for reach in self.states.get(signal, {})}:
                return found
        return set()

    def _derive(self, index: int, clock: Clock, master: int) -> None:
        assert clock.derivation is not None
        self.waveforms[index] = Waveform(*derive_waveform(clock.derivation, *self.waveforms[master]))
        if self.waveforms[index].period <= 0:
            raise InputError(f"the edge shifts leave generated clock {clock.name} no period", *clock.place)
        self._ancestor[index] = self._ancestor[master]

    def _new_state(self, reach: Reach, place: int) -> int:
        key = (self._ancestor[reach.clock], place)
        self.reaches.append(reach)
        self.points.append(NONE if place == NONE else self._point_numbers.setdefault(key, len(self._point_numbers)))
        return len(self.reaches) - 1

    def _trace(self, index: int, clock: Clock, master: int | None) -> None:
        """Follow one clock from where it is defined, vertex by vertex in the order of levels."""
        design, level = self._design, self._wiring.level
        queue: list[tuple[int, int]] = []
        for pin in clock.pins or (NONE,):
            is_measured = master is not None and pin != NONE and self._constraints.clocks[master].propagated
            sources = self._source_paths(clock, master, pin) if master is not None and is_measured else {}
            for edge in (RISE, FALL):
                root = self._add_root(index, clock, pin, edge, sources.get(edge, []))
                if pin != NONE:
                    self._enter(root, pin, edge)
            if pin != NONE:
                is_load = self.vertex[pin] >= design.net_count
                heapq.heappush(queue, (-1 if is_load else level[design.pin_net[pin]], int(self.vertex[pin])))
        done = set()
        while queue:
            rank, vertex = heapq.heappop(queue)
            if vertex in done:
                continue
            done.add(vertex)
            for pin in self._pin_vertices.get(vertex, ()):
                if not self._wiring.is_clock_pin[pin]:
                    for edge in (RISE, FALL):
                        for state in self._states_of(index, vertex, edge):
                            self._step(state, pin, edge, NONE)
                    heapq.heappush(queue, (rank, int(self.vertex[pin])))
            for number in self._pin_arcs_from(vertex).tolist():
                pin_arc = self._wiring.pin_arcs[number]
                for state in self._states_of(index, vertex, int(pin_arc["source_edge"])):
                    self._step(state, int(pin_arc["target_pin"]), int(pin_arc["target_edge"]), number)
                    heapq.heappush(queue, (level[pin_arc["target_net"]], int(pin_arc["target_net"])))

    def _states_of(self, clock: int, vertex: int, edge: int) -> list[int]:
        return [state for reach, state in self.states.get((vertex, edge), {}).items() if reach.clock == clock]

    def _add_root(self, index: int, clock: Clock, pin: int, edge: int, sources: list[int]) -> int:
        latency, is_ideal = _pair(clock.latency, edge), not clock.propagated
        reach = Reach(index, edge, len(self.reaches), clock.propagated, latency, clock.uncertainty, is_ideal)
        root = self.roots[index, pin, edge] = self._new_state(reach, NONE if pin == NONE else -2 - pin)
        by_pin = self._constraints.pin_source_latency
        stated = {**clock.source_latency, **by_pin.get((pin, None), {}), **by_pin.get((pin, index), {})}
        if stated or not sources:
            self.given[root] = _pair(stated, edge)
        else:
            self.steps += [ClockStep(source, root, NONE, pin_edge(pin, edge)) for source in sources]
        return root

    def _enter(self, root: int, pin: int, edge: int) -> None:
        """Step from a root onto its pin, through the port's driver if it has one."""
        if (pin, edge) in self._entry or self._design.pin_role[pin] == Direction.INPUT:
            self._step(root, pin, edge, self._entry.get((pin, edge), NONE), shared=False)

    def _step(self, source: int, pin: int, edge: int, pin_arc: int, shared: bool = True) -> None:
        reach = self._adjusted(self.reaches[source], pin, edge) if pin in self._set_pins else self.reaches[source]
        if reach is not None:
            vertex = int(self.vertex[pin])
            states = self.states.setdefault((vertex, edge), {})
            if reach not in states:
                states[reach] = self._new_state(reach, vertex if shared else NONE)
            self.steps.append(ClockStep(source, states[reach], pin_arc))

    def _adjusted(self, reach: Reach, pin: int, edge: int) -> Reach | None:
        """`reach` with the settings of `pin`, or None if it stops there."""
        constraints = self._constraints
        allowed = self._senses.get((pin, reach.clock), self._senses.get((pin, None), Sense.BOTH))
        if not allowed & (Sense.POSITIVE if edge == reach.edge else Sense.NEGATIVE):
            return None
        reach = reach._replace(
            propagated=reach.propagated or pin in constraints.propagated_pins,
            has_ideal_slew=reach.has_ideal_slew and pin not in constraints.propagated_pins,
            uncertainty=constraints.pin_uncertainty.get(pin, reach.uncertainty),
        )
        stated = {**constraints.pin_latency.get((pin, None), {}), **constraints.pin_latency.get((pin, reach.clock), {})}
        if any(stated_edge == reach.edge for _, stated_edge in stated):
            reach = reach._replace(propagated=False, latency=_pair(stated, reach.edge, reach.latency))
        return reach

    def _source_paths(self, clock: Clock, master: int, pin: int) -> dict[int, list[int]]:
        """For each edge of a generated clock, the states in which its master gets to `pin`, through registers too."""
        assert clock.derivation is not None
        pin_net = self._design.pin_net
        beyond: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)  # by signal, then by the master's edge

        def states(net: int, edge: int) -> list[int]:
            return self._states_of(master, net, edge) or list(beyond[net, edge].values())

        for number in self._cone(int(pin_net[pin]), master, clock.derivation.combinational):
            pin_arc = self._wiring.pin_arcs[number]
            net, edge = int(pin_arc["target_net"]), int(pin_arc["target_edge"])
            for state in states(int(pin_net[pin_arc["source_pin"]]), int(pin_arc["source_edge"])):
                reach, known = self.reaches[state], beyond[net, edge]
                if reach.edge not in known:
                    known[reach.edge] = self._new_state(reach, net)
                self.steps.append(ClockStep(state, known[reach.edge], number))
                self.source_pin_arcs.add(number)
        found = {}
        for edge in (RISE, FALL):
            arriving = states(int(pin_net[pin]), edge)
            wanted = _master_edge(clock.derivation, edge)
            found[edge] = [state for state in arriving if self.reaches[state].edge == wanted] or arriving
        if not all(found.values()):
            message = f"no path leads from its master to generated clock {clock.name}: its source latency is 0"
            self._warnings.add("generated clocks without a source path", message, *clock.place)
        return found

    def _cone(self, net: int, master: int, combinational: bool) -> Iterator[int]:
        """The pin arcs that lead from the master's network to `net`, each after those that feed it."""
        pin_arcs, count = self._wiring.pin_arcs, self._wiring.net_count
        passes = COMBINATIONAL.of(pin_arcs["role"]) | ((pin_arcs["role"] == Role.LAUNCH) & (not combinational))
        passes &= pin_arcs["target_net"] < self._design.net_count
        usable = np.flatnonzero(passes & (pin_arcs["timed"] | self._wiring.is_clock_pin[pin_arcs["target_pin"]]))
        sources = self._design.pin_net[pin_arcs["source_pin"][usable]]
        order, first = group(pin_arcs["target_net"][usable], count)
        seen, waiting, cone = {net}, [net], []
        while waiting:
            net = waiting.pop()
            if not self._states_of(master, net, RISE) and not self._states_of(master, net, FALL):
                into = order[first[net] : first[net + 1]]
                cone += into.tolist()
                waiting += set(sources[into].tolist()) - seen
                seen.update(waiting)
        chosen = np.array(cone, np.int64)
        targets = pin_arcs["target_net"][usable[chosen]]
        level, cut = find_levels(sources[chosen], targets, count)
        return iter(usable[chosen[~cut]][np.argsort(level[targets[~cut]], kind="stable")].tolist())


def _master_edge(derivation: Derivation, edge: int) -> int | None:
    """Which edge of the master causes `edge` of a generated clock, where the definition says."""
    if derivation.edges:
        return (derivation.edges[edge] - 1) % 2
    return edge ^ derivation.invert if derivation.divide_by == 1 or derivation.combinational else None
