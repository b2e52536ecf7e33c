"""Where paths start and end: the rows from which start times and deadlines are computed.

Times count from the launching clock edge. Clock latencies are left out, and looked up by state on each refresh.
"""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vlsi_tct.arrays import Float64, Int32, Ints, Record, Records
from vlsi_tct.constraints.records import ExceptionKind, PathException, PortDelay
from vlsi_tct.timing.clocks.gating import gating_settings
from vlsi_tct.timing.clocks.network import NONE, ClockNetwork, Reach
from vlsi_tct.timing.graph.roles import EXITS, FLIP_FLOP_CHECKS, Role
from vlsi_tct.timing.graph.rows import row_of, tabulate
from vlsi_tct.timing.graph.tags import DEAD, NO_CLOCK_NAMED, UNCLOCKED, Tag, Tags
from vlsi_tct.timing.graph.wiring import VirtualRow, Wiring
from vlsi_tct.units import FALL, RISE

_FINEST = 10**6  # times are taken as fractions of a ns with at most this denominator


class StartRow(Record):
    """A path starts at `offset` after the late time of clock `state`."""

    node: Int32
    tag: Int32
    state: Int32
    offset: Float64


class DeadlineRow(Record):
    node: Int32
    state: Int32  # of the capturing clock, whose early time is added
    origin: Int32  # the state whose late time is added, to take the launching clock's latency back
    relation: Float64  # from the launching edge to the capturing one
    margin: Float64  # uncertainty and output delay
    max_borrow: Float64
    lent_tag: Int32  # the tag with which a path goes on through an open latch


class Check(NamedTuple):
    """The `VirtualRow` of a net beyond a check."""

    pin: int
    role: int
    clock_pin: int
    clock_edge: int


def _start(tag: int, state: int, offset: float = 0.0) -> tuple[float, ...]:
    return row_of(StartRow, tag=tag, state=state, offset=offset)


def _deadline(
    state: int, origin: int, relation: float, margin: float, max_borrow: float = math.inf, lent_tag: int = DEAD
) -> tuple[float, ...]:
    times = {"relation": relation, "margin": margin, "max_borrow": max_borrow}
    return row_of(DeadlineRow, state=state, origin=origin, lent_tag=lent_tag, **times)


def _by_signal(delays: Iterable[PortDelay]) -> dict[tuple[int, int], list[PortDelay]]:
    found = defaultdict(list)
    for delay in delays:
        found[delay.pin, delay.edge].append(delay)
    return found


@functools.lru_cache(maxsize=4096)
def closest_edges(launch: float, launch_period: float, capture: float, capture_period: float) -> float:
    """The least time from a launching edge to a later capturing edge."""
    a, b, start, end = (
        Fraction(t).limit_denominator(_FINEST) for t in (launch_period, capture_period, launch, capture)
    )
    if not a or not b:
        return capture_period
    step = Fraction(math.gcd(a.numerator * b.denominator, b.numerator * a.denominator), a.denominator * b.denominator)
    if launch_period == capture_period:  # exact, whatever the digits
        return (capture - launch) % capture_period if (end - start) % step else capture_period
    return float((end - start) % step or step)


class PathEnds:
    def __init__(self, wiring: Wiring, clocks: ClockNetwork, tags: Tags) -> None:
        self._wiring, self._clocks, self._tags = wiring, clocks, tags
        self._design, self._constraints = wiring.design, wiring.constraints
        self._inputs = _by_signal(self._constraints.input_delays)
        self._outputs = _by_signal(self._constraints.output_delays)
        opens = wiring.virtuals[wiring.virtuals["role"] == Role.LATCH_OPEN]
        self._enables: dict[int, list[tuple[int, int]]] = defaultdict(list)  # of each data pin, with the opening edge
        for pin, _, enable, closing in opens.tolist():
            self._enables[pin].append((enable, 1 - closing))
        self._ideal_origins: dict[Reach, int] = {}

    def starts(self, virtuals: Records[VirtualRow], edges: Ints) -> tuple[Records[StartRow], Ints]:
        """The starts, still without their nodes, for the given edges of virtual nets; and the item of each."""
        pins, roles = virtuals["pin"], virtuals["role"]
        columns = [np.where(roles == Role.LAUNCH, -1, pins), self._clocks.tap[pins], self._tags.start_marks[pins]]
        rows, items = tabulate(
            [*columns, roles, edges], lambda i: self._starts(int(pins[i]), Role(roles[i]), int(edges[i])), StartRow
        )
        alive = rows["tag"] != DEAD
        return rows[alive], items[alive]

    def _launch(self, pins: list[tuple[int, int]], state: int) -> int:
        reach = self._clocks.reaches[state]
        origin = state if reach.propagated else self._ideal_origins.setdefault(reach, state)
        return self._tags.launch(pins, reach.clock, reach.edge, origin)

    def _starts(self, pin: int, role: Role, edge: int) -> Iterator[tuple[float, ...]]:
        clocks, here = self._clocks, [(pin, edge)]
        if role is Role.BORROW:
            for enable, opening in self._enables[pin]:
                for state in clocks.at(enable, opening).values():
                    yield _start(self._launch([*here, (enable, opening)], state), state, -math.inf)
            return
        states = list(clocks.at(pin, edge).values())
        if role is not Role.LAUNCH:  # a clock is also data, for whatever logic reads it
            indices = range(len(self._constraints.clocks)) if self._wiring.is_clock_pin[pin] else ()
            states = [clocks.roots[index, pin, edge] for index in indices if (index, pin, edge) in clocks.roots]
        for state in states:
            yield _start(self._launch(here, state), state)
        delays = [] if states else self._inputs.get((pin, edge), [])
        for delay in delays:
            state = clocks.port_state(delay, is_output=False)
            tag = self._tags.launch(here, NO_CLOCK_NAMED, RISE, NONE) if state == NONE else self._launch(here, state)
            yield _start(tag, state, delay.delay)
        if self._tags.has_max_delay and not states and not delays:
            yield _start(self._tags.launch(here, UNCLOCKED, RISE, NONE), NONE)

    def deadlines(self, virtuals: Records[VirtualRow], edges: Ints, tags: Ints) -> tuple[Records[DeadlineRow], Ints]:
        """The deadlines, still without their nodes, for the given nodes beyond checks; and the item of each."""
        pins, roles = virtuals["pin"], virtuals["role"]
        columns = [np.where(FLIP_FLOP_CHECKS.of(roles), -1, pins), self._clocks.tap[virtuals["clock_pin"]]]
        columns += [virtuals["clock_edge"], self._tags.end_marks[pins], roles, edges, tags]
        items = self._tags.numbers.items
        return tabulate(
            columns, lambda i: self._deadlines(Check(*virtuals[i].item()), int(edges[i]), items[tags[i]]), DeadlineRow
        )

    def _deadlines(self, check: Check, edge: int, tag: Tag) -> Iterator[tuple[float, ...]]:
        pin, role, constraints = check.pin, Role(check.role), self._constraints
        for state, margin in self._captures(check, edge):
            reach = None if state == NONE else self._clocks.reaches[state]
            # Both checks of a latch go by its closing edge.
            clock, clock_edge = (reach.clock, reach.edge ^ (role is Role.LATCH_OPEN)) if reach else (UNCLOCKED, RISE)
            rule = self._tags.rule(tag, pin, edge, clock, clock_edge)
            origin = tag.origin if rule and rule.ignore_clock_latency else NONE
            if rule and rule.kind is ExceptionKind.MAX_DELAY and role is Role.OUTPUT:  # as in OpenSTA, no clock counts
                yield _deadline(NONE, origin, rule.value, margin)
            elif (relation := self._relation(tag, clock, clock_edge, rule, role)) is not None:
                lending = self._lending(check, edge, state) if role is Role.LATCH_OPEN else (math.inf, DEAD)
                if reach and not (rule and rule.ignore_clock_latency):
                    pair = (tag.clock, tag.edge, clock, reach.edge ^ (role is Role.LATCH_CLOSE))
                    margin += constraints.pair_uncertainty.get(pair, reach.uncertainty)
                    yield _deadline(state, NONE, relation, margin, *lending)
                else:
                    yield _deadline(NONE, origin, relation, margin, *lending)

    def _lending(self, check: Check, edge: int, state: int) -> tuple[float, int]:
        """How much a latch may borrow, and the tag of what passes through it."""
        limits = self._constraints.max_borrow
        scopes = [*self._scopes(check), ("clock", self._clocks.reaches[state].clock), ("design", 0)]
        tag = self._launch([(check.pin, edge), (check.clock_pin, 1 - check.clock_edge)], state)
        return next((limits[scope] for scope in scopes if scope in limits), math.inf), tag

    def _scopes(self, check: Check) -> list[tuple[str, int]]:
        return [("pin", check.pin), ("instance", int(self._design.pin_instance[check.pin])), ("pin", check.clock_pin)]

    def _captures(self, check: Check, edge: int) -> list[tuple[int, float]]:
        """Each clock state that captures at a check, with the time by which data must come before it."""
        pin, role, clock_pin, clock_edge = check
        if role in EXITS:
            delays = self._outputs.get((pin, edge), [])
            return [(self._clocks.port_state(delay, is_output=True), delay.delay) for delay in delays] or [(NONE, 0.0)]
        states = self._clocks.at(clock_pin, clock_edge ^ (role == Role.LATCH_OPEN))
        if role != Role.GATING:
            return [(state, 0.0) for state in states.values()] or [(NONE, 0.0)]
        found = []
        for reach, state in states.items():
            stated = gating_settings(self._constraints, [*self._scopes(check), ("clock", reach.clock)], edge)
            found.append((state, next((check.margin for check in stated if check.margin is not None), 0.0)))
        return found

    def _relation(self, tag: Tag, clock: int, edge: int, rule: PathException | None, role: Role) -> float | None:
        """The time from the launching edge to the edge that a check refers to; None if there is no such check."""
        kind = rule.kind if rule else None
        if kind is ExceptionKind.FALSE or (tag.clock, clock) in self._constraints.unrelated_clocks:
            return None
        if clock == UNCLOCKED:
            return rule.value if rule and kind is ExceptionKind.MAX_DELAY and role is not Role.LATCH_OPEN else None
        capture = self._clocks.waveforms[clock]
        width = (capture.edges[edge] - capture.edges[FALL - edge]) % capture.period  # for which a latch is open
        if rule and kind is ExceptionKind.MAX_DELAY:
            return rule.value + width * (role is Role.LATCH_CLOSE)
        if tag.clock == UNCLOCKED:
            return None
        launch = self._clocks.waveforms.get(tag.clock, capture._replace(edges=(0.0, 0.0)))
        relation = closest_edges(launch.edges[tag.edge], launch.period, capture.edges[edge], capture.period)
        if rule:
            relation += (rule.value - 1) * (launch if rule.counts_launch_clock else capture).period
        return relation - width * (role is Role.LATCH_OPEN)
