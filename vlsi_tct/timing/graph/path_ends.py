"""Where paths start and end: the rows from which start times and required times are computed.

Times count from the launching clock edge, and are not negated for hold. Clock latencies are left out, and looked up
by state on each refresh.
"""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from vlsi_tct.constraints.records import PathException, PortDelay
from vlsi_tct.core.arrays import Bools, Flag, Float64, Int32, Ints, Record, Records
from vlsi_tct.core.units import EARLY, LATE, RISE
from vlsi_tct.timing.clocks.gating import gating_settings
from vlsi_tct.timing.clocks.network import NONE, ClockNetwork, Reach, pin_edge
from vlsi_tct.timing.clocks.relations import ClockEdge, relation
from vlsi_tct.timing.graph.pin_arcs import VirtualRow
from vlsi_tct.timing.graph.roles import CLOCKED_CHECKS, EXITS, FLIP_FLOP_CHECKS, LATCH_CHECKS, Role, Roles
from vlsi_tct.timing.graph.rows import row_of, tabulate
from vlsi_tct.timing.graph.tags import DEAD, NO_CLOCK_NAMED, UNCLOCKED, Rules, Tag, Tags
from vlsi_tct.timing.graph.wiring import Wiring

Fields = tuple[float, ...]
# OpenSTA applies no path margin to these, so only one that tightens counts.
_NEVER_LOOSENED = Roles(Role.OUTPUT, Role.DATA, *LATCH_CHECKS.members)


class StartRow(Record):
    """A path starts at `offset` after the time of clock `state`."""

    node: Int32
    tag: Int32
    state: Int32
    wire: Int32  # the `pin_edge` whose wire delay a propagated clock has still to pass, or NONE
    offset: Float64


class RequiredTimeRow(Record):
    node: Int32
    state: Int32  # of the capturing clock, whose time on the other side is added
    wire: Int32  # as for a start; of a data check, the related pin's
    clock: Int32  # the capturing one, or UNCLOCKED
    origin: Int32  # the state whose time is added, to take the launching clock's latency back
    related: Int32  # for a data check, the node of the other side's circuit whose arrival is added
    relation: Float64  # from the launching edge to the capturing one
    margin: Float64  # what comes off the slack: uncertainty, output delay and the like
    max_borrow: Float64
    through_tag: Int32  # the tag with which a path goes on through an open latch
    is_path_delay: Flag  # `relation` is a maximum or minimum delay, which does not scale with the clocks


class Check(NamedTuple):
    """The `VirtualRow` of a net beyond a check."""

    pin: int
    role: Role
    clock_pin: int
    clock_edge: int


class Launched(NamedTuple):
    """Data that a clock edge sends to a pin."""

    clock: int
    edge: int
    node: int


class _Capture(NamedTuple):
    """A clock edge that a check refers to."""

    clock: int = UNCLOCKED
    edge: int = RISE
    uncertainty: float = 0.0
    margin: float = 0.0
    state: int = NONE
    wire: int = NONE
    related: int = NONE


_NOT_REQUIRED = {
    "state": NONE,
    "wire": NONE,
    "origin": NONE,
    "related": NONE,
    "max_borrow": math.inf,
    "through_tag": DEAD,
}


def _start(tag: int, state: int = NONE, offset: float = 0.0, wire: int = NONE) -> Fields:
    return row_of(StartRow, tag=tag, state=state, wire=wire, offset=offset)


def _by_signal(delays: Iterable[PortDelay]) -> dict[tuple[int, int], list[PortDelay]]:
    found = defaultdict(list)
    for delay in delays:
        found[delay.pin, delay.edge].append(delay)
    return found


class PathEnds:
    def __init__(
        self, wiring: Wiring, clocks: ClockNetwork, tags: Tags, launched: Callable[[int, int], list[Launched]]
    ) -> None:
        """`launched` tells what makes an edge at the related pin of a data check."""
        self._wiring, self._clocks, self._tags, self._launched = wiring, clocks, tags, launched
        self._design, self._constraints = wiring.design, wiring.constraints
        self._side, self._sign = wiring.side, 1 if wiring.side == LATE else -1
        self._inputs = _by_signal(self._constraints.input_delays)
        self._outputs = _by_signal(self._constraints.output_delays)
        self._roots = defaultdict(list)  # the states at which clocks are defined, by pin and edge
        for (_, pin, edge), state in sorted(clocks.roots.items()):
            self._roots[pin, edge].append(state)
        self._data_checks = defaultdict(list)
        for data in self._constraints.data_checks:
            self._data_checks[Check(data.pin, Role.DATA, data.related_pin, data.related_edge), data.edge].append(data)
        opens = wiring.virtuals[wiring.virtuals["role"] == Role.LATCH_OPEN]
        self._enables: dict[int, list[tuple[int, int]]] = defaultdict(list)  # of each data pin, with the opening edge
        for pin, _, enable, closing in opens.tolist():
            self._enables[pin].append((enable, 1 - closing))
        self._ideal_origins: dict[Reach, int] = {}

    def starts(self, virtuals: Records[VirtualRow], edges: Ints) -> tuple[Records[StartRow], Ints]:
        """The starts, still without their nodes, for the given edges of virtual nets; and the item of each."""
        pins, roles = virtuals["pin"], virtuals["role"]
        columns = [np.where(roles == Role.LAUNCH, -1, pins), self._clocks.vertex[pins], self._tags.start_marks[pins]]
        rows, items = tabulate(
            [*columns, roles, edges], lambda i: self._starts(int(pins[i]), Role(roles[i]), int(edges[i])), StartRow
        )
        self._add_wires(rows, roles[items] == Role.LAUNCH, pins[items], edges[items])
        alive = rows["tag"] != DEAD
        return rows[alive], items[alive]

    def required_times(
        self, virtuals: Records[VirtualRow], edges: Ints, tags: Ints
    ) -> tuple[Records[RequiredTimeRow], Ints]:
        """The required times, still without their nodes, for the given nodes beyond checks; and the item of each."""
        pins, roles, clock_pins = virtuals["pin"], virtuals["role"], virtuals["clock_pin"]
        columns = [np.where(FLIP_FLOP_CHECKS.of(roles), -1, pins), self._clocks.vertex[clock_pins]]
        columns += [np.where(roles == Role.DATA, clock_pins, -1), virtuals["clock_edge"], self._tags.end_marks[pins]]

        def describe(item: int) -> Iterator[Fields]:
            pin, role, clock_pin, clock_edge = virtuals[item].item()
            check, tag = Check(pin, Role(role), clock_pin, clock_edge), self._tags.numbers.items[tags[item]]
            for fields in self._required_times(check, int(edges[item]), tag):
                yield row_of(RequiredTimeRow, **{**_NOT_REQUIRED, **fields})

        rows, items = tabulate([*columns, roles, edges, tags], describe, RequiredTimeRow)
        clock_edges = virtuals["clock_edge"] ^ (roles == Role.LATCH_OPEN)
        self._add_wires(rows, CLOCKED_CHECKS.of(roles[items]), clock_pins[items], clock_edges[items])
        return rows, items

    def _add_wires(
        self, rows: Records[StartRow] | Records[RequiredTimeRow], at_pin: Bools, pins: Ints, edges: Ints
    ) -> None:
        """The registers on one net share their states, but each has a wire of its own."""
        if self._clocks.is_propagated:
            is_propagated = np.array([*(reach.propagated for reach in self._clocks.reaches), False])
            has_wire = at_pin & is_propagated[rows["state"]] & ~self._wiring.is_clock_pin[pins]
            rows["wire"][has_wire] = pin_edge(pins, edges)[has_wire]

    def _port_clocks(self, delay: PortDelay, is_output: bool) -> Iterator[tuple[int, int]]:
        """Each state that a port's delay counts from, with its wire."""
        for state in self._clocks.port_states(delay, is_output):
            pin = delay.reference_pin
            has_wire = pin is not None and self._clocks.reaches[state].propagated and not self._wiring.is_clock_pin[pin]
            yield state, pin_edge(pin, delay.clock_edge) if has_wire else NONE

    def _launch(self, pins: list[tuple[int, int]], state: int) -> int:
        reach = self._clocks.reaches[state]
        origin = state if reach.propagated else self._ideal_origins.setdefault(reach, state)
        return self._tags.launch(pins, reach.clock, reach.edge, origin)

    def _starts(self, pin: int, role: Role, edge: int) -> Iterator[Fields]:
        clocks, here = self._clocks, [(pin, edge)]
        if role is Role.BORROW:
            for enable, opening in self._enables[pin]:
                for state in clocks.at(enable, opening).values():
                    yield _start(self._launch([*here, (enable, opening)], state), state, -math.inf)
            return
        states, delays = list(clocks.at(pin, edge).values()), []
        if role is not Role.LAUNCH:  # a clock is also data, for whatever logic reads it
            states = self._roots.get((pin, edge), [])
            ignored = {None, *(clocks.reaches[state].clock for state in states)} if states else set()
            delays = [delay for delay in self._inputs.get((pin, edge), []) if delay.clock not in ignored]
        for state in states:
            yield _start(self._launch(here, state), state)
        for delay in delays:
            for state, wire in self._port_clocks(delay, is_output=False):
                tag = (
                    self._tags.launch(here, NO_CLOCK_NAMED, RISE, NONE) if state == NONE else self._launch(here, state)
                )
                yield _start(tag, state, delay.delay, wire)
        if self._tags.has_path_delay and not states:
            is_plain = role is Role.LAUNCH or pin >= self._design.first_port
            if not delays if is_plain else self._tags.starts_at(pin, edge) and pin in self._constraints.inner_starts:
                yield _start(self._tags.launch(here, UNCLOCKED, RISE, NONE))

    def _required_times(self, check: Check, edge: int, tag: Tag) -> Iterator[dict[str, float]]:
        role = check.role
        for capture in self._captures(check, edge):
            rules = self._tags.rules(tag, check.pin, edge, capture.clock, capture.edge)
            if rule := rules.path_delay:
                fields = self._under_path_delay(check, tag, capture, rule)
            elif not rules.is_false and self._is_related(tag, capture):
                fields = self._under_clocks(check, tag, capture, rules)
            else:
                continue
            if fields and role is Role.LATCH_OPEN:
                fields["max_borrow"], fields["through_tag"] = self._borrowing(check, edge, capture.state)
            if fields:
                yield {"clock": capture.clock, **fields}

    def _is_related(self, tag: Tag, capture: _Capture) -> bool:
        if tag.clock == NO_CLOCK_NAMED and self._side == EARLY:
            return False
        pair = (tag.clock, capture.clock)
        return UNCLOCKED not in pair and pair not in self._constraints.unrelated_clocks

    def _uncertainty(self, check: Check, tag: Tag, capture: _Capture) -> float:
        """A latch has that of its opening edge."""
        pair = (tag.clock, tag.edge, capture.clock, capture.edge ^ (check.role in LATCH_CHECKS))
        return self._constraints.pair_uncertainty.get(pair, capture.uncertainty)

    def _under_clocks(self, check: Check, tag: Tag, capture: _Capture, rules: Rules) -> dict[str, float]:
        waveform = self._clocks.waveforms[capture.clock]
        launch = self._clocks.waveforms.get(tag.clock, waveform._replace(edges=(0.0, 0.0)))
        extra = rules.margin.value if rules.margin else 0.0
        if check.role in _NEVER_LOOSENED:
            extra = max(extra, 0.0)
        edges = ClockEdge(launch, tag.edge), ClockEdge(waveform, capture.edge)
        return {
            "state": capture.state,
            "wire": capture.wire,
            "related": capture.related,
            "relation": relation(*edges, check.role, self._side, rules),
            "margin": capture.margin + self._uncertainty(check, tag, capture) + extra,
        }

    def _under_path_delay(self, check: Check, tag: Tag, capture: _Capture, rule: PathException) -> dict[str, float]:
        """Empty if there is no such check."""
        role, has_clock = check.role, capture.clock != UNCLOCKED
        is_unrelated = (tag.clock, capture.clock) in self._constraints.unrelated_clocks and role is not Role.OUTPUT
        if is_unrelated or role is Role.DATA or (role is Role.LATCH_OPEN and not has_clock):
            return {}
        if role is Role.GATING and has_clock:  # the delay alone counts; that is the capture without a clock
            return {}
        fields = {"is_path_delay": True, "relation": rule.value, "margin": capture.margin}
        if role is Role.LATCH_CLOSE and has_clock:
            fields["relation"] += ClockEdge(self._clocks.waveforms[capture.clock], capture.edge).width
        if role in LATCH_CHECKS and tag.clock >= 0 and not rule.ignore_clock_latency:
            # OpenSTA counts this delay from the start of the launching clock's waveform, not from its edge.
            fields["margin"] += max(0.0, self._clocks.waveforms[tag.clock].edges[tag.edge])
        if not rule.ignore_clock_latency:
            fields["margin"] += self._uncertainty(check, tag, capture)
            fields["state"] = NONE if role is Role.OUTPUT else capture.state  # as in OpenSTA
        elif tag.origin != NONE and (reach := self._clocks.reaches[tag.origin]).propagated:
            fields["origin"] = tag.origin
        elif tag.origin != NONE:  # as in OpenSTA, an ideal clock keeps its source latency
            fields["margin"] -= self._sign * reach.latency[self._side]
        return fields

    def _borrowing(self, check: Check, edge: int, state: int) -> tuple[float, int]:
        """How much a latch may borrow, and the tag of what passes through it."""
        limits = self._constraints.max_borrow
        scopes = [*self._scopes(check), ("clock", self._clocks.reaches[state].clock), ("design", 0)]
        tag = self._launch([(check.pin, edge), (check.clock_pin, 1 - check.clock_edge)], state)
        return next((limits[scope] for scope in scopes if scope in limits), math.inf), tag

    def _scopes(self, check: Check) -> list[tuple[str, int]]:
        return [("pin", check.pin), ("instance", int(self._design.pin_instance[check.pin])), ("pin", check.clock_pin)]

    def _capture(self, state: int, margin: float = 0.0, wire: int = NONE) -> _Capture:
        if state == NONE:
            return _Capture(margin=margin)
        reach = self._clocks.reaches[state]
        return _Capture(reach.clock, reach.edge, reach.uncertainty, margin, state, wire)

    @functools.cached_property
    def _worst_uncertainties(self) -> list[float]:
        """By clock, with those set on pins: a tag does not say at which register its path began."""
        worst = [clock.uncertainty for clock in self._constraints.clocks]
        for reach in self._clocks.reaches:
            worst[reach.clock] = max(worst[reach.clock], reach.uncertainty)
        return worst

    def _captures(self, check: Check, edge: int) -> list[_Capture]:
        pin, role, clock_pin, clock_edge = check
        if role in EXITS:
            delays = self._outputs.get((pin, edge), []) if role is Role.OUTPUT else []
            found = [(delay, *clock) for delay in delays for clock in self._port_clocks(delay, is_output=True)]
            return [self._capture(state, self._sign * delay.delay, wire) for delay, state, wire in found] or [
                _Capture()
            ]
        if role is Role.DATA:
            worst, wire = self._worst_uncertainties, pin_edge(clock_pin, clock_edge)
            return [
                _Capture(data.clock, data.edge, worst[data.clock], stated.margin, NONE, wire, data.node)
                for stated in self._data_checks[check, edge]
                for data in self._launched(clock_pin, clock_edge)
            ]
        opens = role is Role.LATCH_OPEN
        captures = [self._capture(state) for state in self._clocks.at(clock_pin, clock_edge ^ opens).values()]
        if role is Role.GATING:
            return [_Capture(), *(c._replace(margin=self._gating_margin(check, edge, c.clock)) for c in captures)]
        # Both checks of a latch go by its closing edge.
        return [capture._replace(edge=capture.edge ^ opens) for capture in captures] or [_Capture()]

    def _gating_margin(self, check: Check, edge: int, clock: int) -> float:
        stated = gating_settings(self._constraints, [*self._scopes(check), ("clock", clock)], edge)
        return next((setting.margin for setting in stated if setting.margin is not None), 0.0)
