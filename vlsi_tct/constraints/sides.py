"""What a running script has said for setup or for hold, and the `Constraints` that follow from it."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from vlsi_tct.constraints.exception_list import ExceptionList
from vlsi_tct.constraints.records import (
    BOTH_EDGES,
    Clock,
    Constraints,
    Corners,
    DataCheck,
    Derate,
    GatingCheck,
    PortDelay,
)
from vlsi_tct.constraints.wire_loads import WireLoadChoice
from vlsi_tct.core.units import EARLY, LATE

Target = tuple[int | None, int | None]  # a pin, a clock, or a clock at a pin
Delays = dict[int, dict[tuple[int | None, int, int], PortDelay]]  # by pin, then clock, its edge and the data's edge


@dataclass
class Side:
    """Fields mean what their namesakes in `Constraints` do."""

    corner: int  # of the data paths: LATE for setup, EARLY for hold
    wire_loads: WireLoadChoice
    input_delays: Delays = field(default_factory=dict)
    output_delays: Delays = field(default_factory=dict)
    exceptions: ExceptionList = field(default_factory=ExceptionList)
    source_latency: dict[Target, Corners] = field(default_factory=dict)  # -early and -late, under -max or -min
    clock_uncertainty: dict[int, float] = field(default_factory=dict)
    pin_uncertainty: dict[int, float] = field(default_factory=dict)
    pair_uncertainty: dict[tuple[int, int, int, int], float] = field(default_factory=dict)
    gating_checks: dict[tuple[str, int], dict[int, GatingCheck]] = field(default_factory=dict)
    data_checks: dict[tuple[int, int, int, int, int | None], DataCheck] = field(default_factory=dict)
    derates: list[Derate] = field(default_factory=list)
    net_derates: list[Derate] = field(default_factory=list)
    port_fanout: dict[int, int] = field(default_factory=dict)
    net_load_includes_pins: set[int] = field(default_factory=set)

    def constraints(self, shared: Constraints, other: Side, analysis: str) -> Constraints:
        """`shared` holds what was said for both checks. It is not changed."""
        varies = analysis == "on_chip_variation"
        latencies = self._source_latencies(other if varies else self)
        found = replace(
            shared,
            on_chip_variation=varies,
            clocks=[
                replace(
                    clock,
                    source_latency=latencies.get((None, number), {}),
                    uncertainty=self.clock_uncertainty.get(number, 0.0),
                )
                for number, clock in enumerate(shared.clocks)
            ],
            pin_source_latency={(pin, clock): values for (pin, clock), values in latencies.items() if pin is not None},
            pin_uncertainty=self.pin_uncertainty,
            pair_uncertainty=self.pair_uncertainty,
            input_delays=_without_own_clocks(_listed(self.input_delays.values()), shared.clocks),
            output_delays=_listed(self.output_delays.values()),
            exceptions=list(self.exceptions),
            data_checks=list(self.data_checks.values()),
            gating_checks=self.gating_checks,
            derates=self.derates,
            net_derates=self.net_derates,
            port_fanout=self.port_fanout,
            net_load_includes_pins=self.net_load_includes_pins,
            max_transition=copy.copy(shared.max_transition),
            max_capacitance=copy.copy(shared.max_capacitance),
        )
        if not varies:
            _use_one_corner(found, self.corner, analysis)
        return found

    def _source_latencies(self, capturing: Side) -> dict[Target, Corners]:
        """Launching clocks take this side's values for its own corner, and capturing ones those for the other."""
        found: dict[Target, Corners] = {}
        for side, launches in ((self, True), (capturing, False)):
            for target, values in side.source_latency.items():
                wanted = {key: value for key, value in values.items() if (key[0] == self.corner) == launches}
                found.setdefault(target, {}).update(wanted)
        return found


def _listed(tables: Iterable[dict[tuple[int | None, int, int], PortDelay]]) -> list[PortDelay]:
    return [delay for table in tables for delay in table.values()]


def _without_own_clocks(delays: list[PortDelay], clocks: list[Clock]) -> list[PortDelay]:
    """A clock does not arrive at its own source some time after itself."""
    sources = {(pin, number) for number, clock in enumerate(clocks) for pin in clock.pins}
    return [delay for delay in delays if (delay.pin, delay.clock) not in sources]


def _use_one_corner(constraints: Constraints, corner: int, analysis: str) -> None:
    """Without on-chip variation, a check sees its data's corner on the capture side too."""

    def alike(values: Corners) -> Corners:
        edges = [edge for edge in BOTH_EDGES if (corner, edge) in values]
        return {(each, edge): values[corner, edge] for each in (EARLY, LATE) for edge in edges}

    def for_both(derates: list[Derate]) -> list[Derate]:
        return [replace(each, corners=(EARLY, LATE)) for each in derates if corner in each.corners]

    for clock in constraints.clocks:
        clock.latency = alike(clock.latency)
        if analysis == "bc_wc" or corner == EARLY:  # under `single`, OpenSTA gives every check the least slew
            clock.transition = alike(clock.transition)
    constraints.pin_latency = {key: alike(values) for key, values in constraints.pin_latency.items()}
    constraints.port_pin_load, constraints.port_wire_load, constraints.net_load = (
        {key: alike(values) for key, values in table.items()}
        for table in (constraints.port_pin_load, constraints.port_wire_load, constraints.net_load)
    )
    drives = [(port, edge, drive) for (port, its, edge), drive in constraints.drives.items() if its == corner]
    constraints.drives = {(port, each, edge): drive for port, edge, drive in drives for each in (EARLY, LATE)}
    constraints.derates, constraints.net_derates = for_both(constraints.derates), for_both(constraints.net_derates)
