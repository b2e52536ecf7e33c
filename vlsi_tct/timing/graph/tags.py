"""Tags: what a path remembers of its launching clock and of the exceptions that it has matched so far.

Paths past many -through points would have a tag for each set of them. Three things keep tags few:

- A *destination* is a group of endpoints that the same -through ... -to exceptions name. Between their -through
  points and those endpoints, a path is followed once more for that destination alone, under those exceptions alone.
- Of the matched exceptions that apply at the same ends, a tag keeps only the one that wins.
- An exception is forgotten once its next -through list cannot be reached.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vlsi_tct.constraints.records import Constraints, ExceptionKind, PathException, Place, Points
from vlsi_tct.core.arrays import Ints, Records
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.timing.graph.pin_arcs import PinArcRow
from vlsi_tct.timing.graph.roles import CHECKS, PATH_STARTS
from vlsi_tct.timing.graph.rows import Numbering, distinct

UNCLOCKED, NO_CLOCK_NAMED = -1, -2  # in place of a clock: no input delay or clock at all; an input delay without one
DEAD = -1  # in place of a tag, once the path is false wherever it ends, and of the marker of an arc that is not timed
ANYWHERE = 0  # the destination of all other endpoints
PATH_DELAYS = (ExceptionKind.MAX_DELAY, ExceptionKind.MIN_DELAY)


class Progress(NamedTuple):
    exception: int
    passed: int  # how many of its -through lists are behind the path


class Tag(NamedTuple):
    clock: int
    edge: int
    origin: int  # the launching clock's state if -ignore_clock_latency may need it, else -1
    started: frozenset[int]  # exceptions with -through whose -from matched; one without -from needs no entry
    progress: frozenset[Progress] = frozenset()
    destination: int = ANYWHERE


class Rules(NamedTuple):
    """The exceptions that govern a path. Each is chosen apart from the others."""

    override: PathException | None = None  # a false path, or a maximum or minimum delay
    multicycle: PathException | None = None
    hold_multicycle: PathException | None = None
    margin: PathException | None = None

    @property
    def is_false(self) -> bool:
        return self.override is not None and self.override.kind is ExceptionKind.FALSE

    @property
    def path_delay(self) -> PathException | None:
        return None if self.is_false else self.override


_RULE_OF = {
    ExceptionKind.MULTICYCLE: "multicycle",
    ExceptionKind.HOLD_MULTICYCLE: "hold_multicycle",
    ExceptionKind.MARGIN: "margin",
    **dict.fromkeys((ExceptionKind.FALSE, *PATH_DELAYS), "override"),
}


def _priority(exception: PathException) -> tuple[float, ...]:
    """The kind decides, then how specific the exception is, then how tight."""
    start, end = exception.start or Points(), exception.end or Points()
    named = (start.pins or start.instances, end.pins or end.instances, exception.through, start.clocks, end.clocks)
    more_is_tighter = exception.kind in (ExceptionKind.MIN_DELAY, ExceptionKind.MARGIN)
    tightness = exception.value if more_is_tighter else -exception.value
    return (exception.kind, *map(bool, named), not exception.for_both, tightness)


def named_pins(design: LinkedDesign, points: Points) -> list[int]:
    """The pins that a list names, itself or by their instances."""
    first = design.first_pin
    return [*points.pins, *(pin for gate in points.instances for pin in range(first[gate], first[gate + 1]))]


class Tags:
    def __init__(self, design: LinkedDesign, constraints: Constraints) -> None:
        self._design = design
        self.exceptions = exceptions = [*constraints.exceptions, *_loopbacks(design)]
        self.has_path_delay = any(exception.kind in PATH_DELAYS for exception in exceptions)
        self.numbers: Numbering[Tag] = Numbering()
        self.markers: Numbering[tuple[frozenset[Progress], ...]] = Numbering(())  # what an arc's two pins pass
        self._sets: Numbering[frozenset[int]] = Numbering(frozenset())
        self.start_marks = self._mark(self._sets, {index: e.start for index, e in enumerate(exceptions)})
        self.end_marks = self._mark(self._sets, {index: e.end for index, e in enumerate(exceptions)})
        self._priorities = [_priority(exception) for exception in exceptions]
        self._from_clock: dict[int, set[int]] = defaultdict(set)
        self._to_clock: dict[int | None, set[int]] = defaultdict(set)  # None: anywhere
        self._finished: list[Progress] = []  # exceptions that do the same once they are matched share a tag
        twins: dict[object, Progress] = {}
        for index, e in enumerate(exceptions):
            for clock in e.start.clocks if e.start else ():
                self._from_clock[clock].add(index)
            if not e.start and not e.through:
                for end_clock in e.end.clocks if e.end else (None,):
                    self._to_clock[end_clock].add(index)
            effect = replace(e, place=Place(), start=None, through=()), self._priorities[index]
            self._finished.append(twins.setdefault(effect, Progress(index, len(e.through))))
        self._always_origin = any(e.ignore_clock_latency and not e.start for e in exceptions)
        self._ends_at_pins = {index for index, e in enumerate(exceptions) if e.end and not e.end.clocks}
        self.directed = {index for index in self._ends_at_pins if exceptions[index].through}  # these make destinations
        self.destinations: Numbering[frozenset[int]] = Numbering(frozenset())
        self.pin_destination = self._mark(self.destinations, {i: exceptions[i].end for i in sorted(self.directed)})
        self._named_at: dict[int, set[int]] = defaultdict(set)  # what names any endpoint of each destination
        for pin in np.flatnonzero(self.pin_destination).tolist():
            self._named_at[int(self.pin_destination[pin])] |= self._sets.items[self.end_marks[pin]]

    def _mark(self, sets: Numbering[frozenset[int]], lists: dict[int, Points | None]) -> Ints:
        """For each pin, the number of the set of exceptions that name it or its instance."""
        named = defaultdict(set)
        for index, points in lists.items():
            for pin in named_pins(self._design, points) if points else ():
                named[pin].add(index)
        marks = np.zeros(len(self._design.pin_net), np.int32)
        marks[list(named)] = [sets(frozenset(indices)) for indices in named.values()]
        return marks

    def starts_at(self, pin: int, edge: int) -> bool:
        """Whether the -from of an exception names `edge` at `pin`."""
        named = self._sets.items[self.start_marks[pin]]
        return any(edge in (self.exceptions[index].start or Points()).edges for index in named)

    def launch(self, pins: Iterable[tuple[int, int]], clock: int, edge: int, state: int) -> int:
        """The tag of a path that `edge` of `clock` starts at the (pin, edge)s in `pins`."""
        candidates = [(index, edge) for index in self._from_clock.get(clock, ())]
        candidates += [(index, pin_edge) for pin, pin_edge in pins for index in self._sets.items[self.start_marks[pin]]]
        matched = {index for index, at in candidates if at in (self.exceptions[index].start or Points()).edges}
        needs_origin = self._always_origin or any(self.exceptions[index].ignore_clock_latency for index in matched)
        started = frozenset(index for index in matched if self.exceptions[index].through)
        tag = Tag(clock, edge, state if needs_origin else -1, started)
        return self._number(tag, [Progress(index, 0) for index in matched - started])

    def mark_arcs(self, pin_arcs: Records[PinArcRow]) -> Ints:
        """For each pin arc, a number for the -through lists that it passes: 0 for none, DEAD if it is not timed."""
        passed: dict[tuple[int, int], set[Progress]] = defaultdict(set)
        ends = checked_outputs(self._design, pin_arcs)
        for index, exception in enumerate(self.exceptions):
            for place, points in enumerate(exception.through):
                for pin, edge in itertools.product(through_pins(self._design, points, ends), points.edges):
                    passed[pin, edge].add(Progress(index, place))
        markers = np.zeros(len(pin_arcs), np.int32)
        if passed:
            sets: Numbering[frozenset[Progress]] = Numbering(frozenset())
            marks = np.zeros((len(self._design.pin_net), 2), np.int32)
            marks[tuple(np.array(list(passed)).T)] = [sets(frozenset(places)) for places in passed.values()]
            source, target = passed_marks(self._design, pin_arcs, marks)
            first, case = distinct(source, target)
            steps = [tuple(sets.items[n] for n in (source[arc], target[arc]) if n) for arc in first.tolist()]
            markers = np.array([self.markers(step) for step in steps], np.int32)[case]
        markers[~pin_arcs["timed"]] = DEAD
        return markers

    def advance(self, number: int, marker: int, destination: int, is_ahead: Callable[[Progress], bool]) -> int:
        """The tag of a path to `destination` after an arc with `marker`, beyond which some -through lists lie."""
        tag, own = self.numbers.items[number], self.destinations.items[destination]
        if destination != tag.destination:
            beside = self._ends_at_pins - self._named_at[destination]
            kept = frozenset(progress for progress in tag.progress if progress.exception not in beside)
            tag = tag._replace(started=tag.started - beside, progress=kept, destination=destination)
        passed = dict(tag.progress)
        for places in self.markers.items[marker]:
            moved = []
            for index, place in sorted(places):
                may_start = index in tag.started or not self.exceptions[index].start
                if passed.get(index, 0 if may_start else -1) == place and (index in own or index not in self.directed):
                    moved.append((index, place + 1))
            passed.update(moved)
        progress = [Progress(*item) for item in passed.items()]
        return self._number(tag, [p for p in progress if self._is_finished(p) or is_ahead(p)])

    def _is_finished(self, progress: Progress) -> bool:
        return progress.passed == len(self.exceptions[progress.exception].through)

    def _number(self, tag: Tag, progress: list[Progress]) -> int:
        waiting, winners = [], dict[object, int]()
        for index, passed in sorted(progress):
            exception = self.exceptions[index]
            if passed < len(exception.through):
                waiting.append(Progress(index, passed))
                continue
            end = exception.end
            if end and index in self.destinations.items[tag.destination]:  # it names every endpoint that is left
                end = None if len(end.edges) == 2 else Points(edges=end.edges)
            if exception.kind is ExceptionKind.FALSE and not end and len(exception.end_edges) == 2:
                return DEAD
            rivals = (_RULE_OF[exception.kind], end, exception.end_edges)
            if rivals not in winners or self._priorities[index] > self._priorities[winners[rivals]]:
                winners[rivals] = index
        finished = (self._finished[index] for index in winners.values())
        return self.numbers(tag._replace(progress=frozenset([*waiting, *finished])))

    def rules(self, tag: Tag, pin: int, edge: int, clock: int, clock_edge: int) -> Rules:
        """For a path that ends with `edge` at `pin`, captured by `clock_edge` of `clock`."""
        named = self._sets.items[self.end_marks[pin]]
        candidates = {progress.exception for progress in tag.progress if self._is_finished(progress)}
        candidates.update(i for i in named if not self.exceptions[i].start and not self.exceptions[i].through)
        candidates.update(self._to_clock.get(clock, ()), self._to_clock.get(None, ()))

        def applies(index: int) -> bool:
            end = self.exceptions[index].end
            at_pin = end is None or (index in named and edge in end.edges)
            at_clock = end is not None and clock in end.clocks and clock_edge in end.edges
            return edge in self.exceptions[index].end_edges and (at_pin or at_clock)

        rising = sorted(filter(applies, candidates), key=lambda index: (self._priorities[index], -index))
        return Rules(**{_RULE_OF[self.exceptions[index].kind]: self.exceptions[index] for index in rising})


def checked_outputs(design: LinkedDesign, pin_arcs: Records[PinArcRow]) -> set[int]:
    """The pins that drive a net and are endpoints too."""
    checked = pin_arcs["source_pin"][CHECKS.of(pin_arcs["role"])]
    return set(checked[design.pin_role[checked] == Direction.OUTPUT].tolist())


def through_pins(design: LinkedDesign, points: Points, ends: set[int]) -> set[int]:
    """A path that stops at one of the driving pins in `ends` does not pass its net, so the loads stand for that."""
    drivers = ends & points.net_drivers & points.pins
    on_nets = (pin for driver in drivers for pin in design.net_pins(design.pin_net.item(driver)).tolist())
    return {*points.pins - drivers, *(pin for pin in on_nets if design.pin_role.item(pin) & Direction.INPUT)}


def passed_marks(design: LinkedDesign, pin_arcs: Records[PinArcRow], marks: Ints) -> tuple[Ints, Ints]:
    """The `marks`, by pin and edge, at each arc's source and target; 0 where a path does not go *through* that pin."""
    role, source = pin_arcs["role"], pin_arcs["source_pin"]
    was_passed = CHECKS.of(role) & (design.pin_role[source] == Direction.OUTPUT)  # by the arc that drives it
    return (
        marks[source, pin_arcs["source_edge"]] * ~(PATH_STARTS.of(role) | was_passed),
        marks[pin_arcs["target_pin"], pin_arcs["target_edge"]] * ~CHECKS.of(role),
    )


def _loopbacks(design: LinkedDesign) -> list[PathException]:
    """What enters at an inout port is not also sent out of it."""
    ports = [design.first_port + n for n, way in enumerate(design.port_directions) if way == Direction.INOUT]
    ends = [Points(frozenset([port])) for port in ports]
    return [PathException(ExceptionKind.FALSE, Place(), start=end, end=end) for end in ends]
