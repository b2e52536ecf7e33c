"""The logic between clocks that the constraints call asynchronous. The capturing clock can sample any glitch there."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vlsi_tct.constraints.records import Constraints, ExceptionKind, Points, PortDelay
from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.formats.liberty.records import ArcKind, Cell
from vlsi_tct.opt.permissions.cones import Arcs
from vlsi_tct.timing.graph.circuit import Circuit

_WORD = 64  # launching domains that are followed at once, a bit for each


class _Domain(NamedTuple):
    """What launches or captures some paths."""

    clocks: frozenset[int]
    is_port: bool = False
    is_exempt: bool = False  # a false path names the register: all other clocks are asynchronous to it


class _Relations:
    """Clock groups say which clocks are asynchronous. So do false paths, and delays that replace their relation."""

    def __init__(self, circuit: Circuit) -> None:
        self._pin_instance, constraints = circuit.design.pin_instance, circuit.constraints
        self._pairs = constraints.unrelated_clocks | constraints.asynchronous_clocks
        self._launching: set[int] = set()  # clocks that are asynchronous to all others
        self._capturing: set[int] = set()
        self.exempt_starts: set[int] = set()  # instances
        self.exempt_ends: set[int] = set()
        self._add_exceptions(constraints)

    def _add_exceptions(self, constraints: Constraints) -> None:
        for exception in constraints.exceptions:
            start, end = exception.start or Points(), exception.end or Points()
            if exception.kind in (ExceptionKind.FALSE, ExceptionKind.MAX_DELAY):
                self._pairs.update(itertools.product(start.clocks, end.clocks))
                self.exempt_ends.update(self._instances(end))
                self.exempt_starts.update(() if end.pins or end.instances else self._instances(start))
                self._launching.update(() if exception.end else start.clocks)
                self._capturing.update(() if exception.start else end.clocks)

    def _instances(self, points: Points) -> set[int]:
        return {*points.instances, *self._pin_instance[list(points.pins)].tolist()} - {-1}

    @property
    def are_all_synchronous(self) -> bool:
        return not (self._pairs or self._launching or self._capturing or self.exempt_starts or self.exempt_ends)

    def is_crossing(self, launch: _Domain, capture: _Domain) -> bool:
        """A clock that reaches both ends, such as a test clock behind multiplexers, does not make a crossing."""
        if launch.clocks == capture.clocks:
            return False
        if (launch.is_exempt or capture.is_exempt) and not (launch.is_port or capture.is_port):
            return True
        ours, theirs = launch.clocks - capture.clocks or launch.clocks, capture.clocks - launch.clocks or capture.clocks
        return any(
            (a, b) in self._pairs or a in self._launching or b in self._capturing
            for a, b in itertools.product(ours, theirs)
        )


def crossing_arcs(arcs: Arcs, circuit: Circuit) -> Bools:
    """Which of the design's `flows` lie on a path from one clock to another that is asynchronous to it."""
    design, constraints, found = circuit.design, circuit.constraints, np.zeros(len(arcs.sources), bool)
    if len(constraints.clocks) < 2 or (relations := _Relations(circuit)).are_all_synchronous:
        return found
    starts = _domains(circuit, Arcs.of(design, _launches), relations.exempt_starts, constraints.input_delays)
    ends = _domains(circuit, Arcs.of(design, _captures), relations.exempt_ends, constraints.output_delays)
    launching = list(starts)
    for first in range(0, len(launching), _WORD):
        batch = launching[first : first + _WORD]
        launched, wanted = np.zeros((2, design.net_count), np.uint64)
        for bit, domain in enumerate(batch):
            launched[starts[domain]] |= np.uint64(1 << bit)
        launched = arcs.forward(launched)
        for capture, nets in ends.items():
            arriving = _bits(int(np.bitwise_or.reduce(launched[nets])))
            wanted[nets] |= np.uint64(sum(1 << bit for bit in arriving if relations.is_crossing(batch[bit], capture)))
        found |= launched[arcs.sources] & arcs.backward(wanted)[arcs.targets] != 0
    return found


def _bits(word: int) -> Iterator[int]:
    return (bit for bit in range(word.bit_length()) if word >> bit & 1)


def _launches(cell: Cell) -> Iterator[tuple[int, int]]:
    return ((arc.source, arc.target) for arc in cell.arcs if arc.kind is ArcKind.LAUNCH)


def _captures(cell: Cell) -> Iterator[tuple[int, int]]:
    return ((arc.source, arc.target) for arc in cell.arcs if arc.kind is ArcKind.SETUP)


def _domains(circuit: Circuit, clocked: Arcs, exempt: set[int], delays: list[PortDelay]) -> dict[_Domain, Ints]:
    """The nets of each domain. `clocked` leads from each register's clock pin to its outputs, or to its data pins."""
    at_vertex: dict[int, frozenset[int]] = defaultdict(frozenset)
    for (vertex, _), states in circuit.clocks.states.items():
        at_vertex[vertex] |= {reach.clock for reach in states}
    nets: dict[_Domain, list[int]] = defaultdict(list)
    vertices = circuit.clocks.vertex[clocked.source_pins].tolist()
    for vertex, instance, net in zip(vertices, clocked.instances.tolist(), clocked.targets.tolist(), strict=True):
        if at_vertex[vertex]:
            nets[_Domain(at_vertex[vertex], is_exempt=instance in exempt)].append(net)
    for delay in delays:
        if delay.clock is not None:
            nets[_Domain(frozenset([delay.clock]), is_port=True)].append(int(circuit.design.pin_net[delay.pin]))
    return {domain: np.array(own) for domain, own in nets.items()}
