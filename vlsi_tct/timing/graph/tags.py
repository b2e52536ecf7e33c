"""Tags: what a path remembers of its launching clock and of the exceptions that it has matched so far."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vlsi_tct.arrays import Ints, Records
from vlsi_tct.constraints.records import Constraints, ExceptionKind, PathException, Place, Points
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.timing.graph.roles import CHECKS, PATH_STARTS
from vlsi_tct.timing.graph.rows import Numbering, distinct
from vlsi_tct.timing.graph.wiring import PinArcRow

UNCLOCKED, NO_CLOCK_NAMED = -1, -2  # in place of a clock: no input delay or clock at all; an input delay without one
DEAD = -1  # in place of a tag, once the path is false wherever it ends, and of the marker of an arc that is not timed

Progress = tuple[int, int]  # an exception, and how many of its -through lists are behind the path


class Tag(NamedTuple):
    clock: int
    edge: int
    progress: frozenset[Progress]  # an exception without -from joins at its first -through
    origin: int  # the launching clock's state if -ignore_clock_latency may need it, else -1


def _priority(exception: PathException) -> tuple[object, ...]:
    """The kind decides, then how specific the exception is, then how tight."""
    start, end = exception.start or Points(), exception.end or Points()
    named = (start.pins or start.instances, end.pins or end.instances, exception.through, start.clocks, end.clocks)
    return (exception.kind, *map(bool, named), -exception.value)


class Tags:
    def __init__(self, design: LinkedDesign, constraints: Constraints) -> None:
        self._design = design
        self.exceptions = [*constraints.exceptions, *_loopbacks(design)]
        self.has_max_delay = any(exception.kind is ExceptionKind.MAX_DELAY for exception in self.exceptions)
        self.numbers: Numbering[Tag] = Numbering()
        self._markers: Numbering[tuple[frozenset[Progress], ...]] = Numbering(())
        self._sets: Numbering[frozenset[int]] = Numbering(frozenset())
        self.start_marks = self._mark((index, e.start) for index, e in enumerate(self.exceptions))
        self.end_marks = self._mark((index, e.end) for index, e in enumerate(self.exceptions))
        self._from_clock: dict[int, set[int]] = defaultdict(set)
        self._to_clock: dict[int | None, set[int]] = defaultdict(set)  # None: anywhere
        self._finished: list[Progress] = []  # exceptions that do the same once they are matched share a tag
        twins: dict[object, Progress] = {}
        for index, e in enumerate(self.exceptions):
            for clock in e.start.clocks if e.start else ():
                self._from_clock[clock].add(index)
            if not e.start and not e.through:
                for end_clock in e.end.clocks if e.end else (None,):
                    self._to_clock[end_clock].add(index)
            effect = replace(e, place=Place(), start=None, through=()), _priority(e)
            self._finished.append(twins.setdefault(effect, (index, len(e.through))))
        self._always_origin = any(e.ignore_clock_latency and not e.start for e in self.exceptions)

    def _mark(self, lists: Iterable[tuple[int, Points | None]]) -> Ints:
        """For each pin, the number of the set of exceptions that name it or its instance."""
        first_pin, named = self._design.first_pin, defaultdict(set)
        for index, points in lists:
            if points is not None:
                inside = (pin for gate in points.instances for pin in range(first_pin[gate], first_pin[gate + 1]))
                for pin in (*points.pins, *inside):
                    named[pin].add(index)
        marks = np.zeros(len(self._design.pin_net), np.int32)
        marks[list(named)] = [self._sets(frozenset(indices)) for indices in named.values()]
        return marks

    def launch(self, pins: Iterable[tuple[int, int]], clock: int, edge: int, state: int) -> int:
        """The tag of a path that `edge` of `clock` starts at the (pin, edge)s in `pins`."""
        candidates = [(index, edge) for index in self._from_clock.get(clock, ())]
        candidates += [(index, pin_edge) for pin, pin_edge in pins for index in self._sets.items[self.start_marks[pin]]]
        matched = {index for index, at in candidates if at in (self.exceptions[index].start or Points()).edges}
        needs_origin = self._always_origin or any(self.exceptions[index].ignore_clock_latency for index in matched)
        return self._number(Tag(clock, edge, frozenset(), state if needs_origin else -1), {(i, 0) for i in matched})

    def markers(self, pin_arcs: Records[PinArcRow]) -> Ints:
        """For each pin arc, a number for the -through lists that it passes: 0 for none, DEAD if it is not timed."""
        passed: dict[int, set[Progress]] = defaultdict(set)
        for index, exception in enumerate(self.exceptions):
            for place, points in enumerate(exception.through):
                for pin in points.pins:
                    for edge in points.edges:
                        passed[2 * pin + edge].add((index, place))
        markers = np.zeros(len(pin_arcs), np.int32)
        if passed:
            sets: Numbering[frozenset[Progress]] = Numbering(frozenset())
            marks = np.zeros(2 * len(self._design.pin_net), np.int64)
            marks[list(passed)] = [sets(frozenset(places)) for places in passed.values()]
            is_check, is_start = CHECKS.of(pin_arcs["role"]), PATH_STARTS.of(pin_arcs["role"])
            source = marks[2 * pin_arcs["source_pin"] + pin_arcs["source_edge"]] * ~is_start
            target = marks[2 * pin_arcs["target_pin"] + pin_arcs["target_edge"]] * ~is_check
            first, case = distinct(source, target)
            steps = [tuple(sets.items[n] for n in (source[arc], target[arc]) if n) for arc in first.tolist()]
            markers = np.array([self._markers(step) for step in steps], np.int32)[case]
        markers[~pin_arcs["timed"]] = DEAD
        return markers

    def advance(self, number: int, marker: int) -> int:
        """The tag that a path has after a pin arc with `marker`."""
        tag = self.numbers.items[number]
        progress = set(tag.progress)
        for places in self._markers.items[marker]:
            moved = {(i, n) for i, n in places if (i, n) in progress or (n == 0 and not self.exceptions[i].start)}
            progress = (progress - moved) | {(index, place + 1) for index, place in moved}
        return self._number(tag, progress)

    def _number(self, tag: Tag, progress: set[Progress]) -> int:
        finished = {(index, place) for index, place in progress if place == len(self.exceptions[index].through)}
        for exception in (self.exceptions[index] for index, _ in finished):
            if exception.kind is ExceptionKind.FALSE and not exception.end and len(exception.end_edges) == 2:
                return DEAD
        progress = (progress - finished) | {self._finished[index] for index, _ in finished}
        return self.numbers(tag._replace(progress=frozenset(progress)))

    def rule(self, tag: Tag, pin: int, edge: int, clock: int, clock_edge: int) -> PathException | None:
        """The exception that governs a path which ends with `edge` at `pin`, captured by `clock_edge` of `clock`."""
        named = self._sets.items[self.end_marks[pin]]
        candidates = {index for index, place in tag.progress if place == len(self.exceptions[index].through)}
        candidates.update(i for i in named if not self.exceptions[i].start and not self.exceptions[i].through)
        candidates.update(self._to_clock.get(clock, ()), self._to_clock.get(None, ()))

        def applies(index: int) -> bool:
            end = self.exceptions[index].end
            at_pin = end is None or (index in named and edge in end.edges)
            at_clock = end is not None and clock in end.clocks and clock_edge in end.edges
            return edge in self.exceptions[index].end_edges and (at_pin or at_clock)

        return max((self.exceptions[i] for i in sorted(candidates) if applies(i)), key=_priority, default=None)


def _loopbacks(design: LinkedDesign) -> list[PathException]:
    """What enters at an inout port is not also sent out of it."""
    ports = [design.first_port + n for n, way in enumerate(design.port_directions) if way == Direction.INOUT]
    ends = [Points(frozenset([port])) for port in ports]
    return [PathException(ExceptionKind.FALSE, Place(), start=end, end=end) for end in ends]
