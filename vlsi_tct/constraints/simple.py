"""Constraints from a clock period alone, or with another period than their own."""

from __future__ import annotations

import math
from dataclasses import replace

from vlsi_tct.constraints.queries.tracing import Walk, clock_pins, register_groups
from vlsi_tct.constraints.records import BOTH_EDGES, Clock, Constraints, Place, PortDelay
from vlsi_tct.constraints.wire_loads import WireLoadChoice
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.units import RISE
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction


def from_period(
    design: LinkedDesign,
    period_ns: float,
    clock_port: str | None,
    warnings: Warnings,
    *,
    default_wire_load: bool = True,
) -> Constraints:
    """One clock, with no delay outside the ports. It is virtual in a design without registers."""
    if not 0 < period_ns < math.inf:
        raise InputError(f"the period must be positive, not {period_ns:g} ns")
    inputs, outputs = (
        [port for port, way in enumerate(design.port_directions, design.first_port) if way & direction]
        for direction in (Direction.INPUT, Direction.OUTPUT)
    )
    port = _find_clock(design) if clock_port is None else _named_input(design, inputs, clock_port)
    name, pins = ("virtual", ()) if port is None else (design.names.pin(port), (port,))
    return Constraints(
        clocks=[Clock(name, Place(), pins, period_ns, (0.0, period_ns / 2))],
        input_delays=[PortDelay(pin, edge, 0.0, 0, RISE) for pin in inputs if pin != port for edge in BOTH_EDGES],
        output_delays=[PortDelay(pin, edge, 0.0, 0, RISE) for pin in outputs if pin != port for edge in BOTH_EDGES],
        wire_load=WireLoadChoice(design, default_wire_load).finish(warnings),
    )


def shortest_period(constraints: Constraints) -> float:
    """Generated clocks follow their masters, so they do not count."""
    periods = [clock.period for clock in constraints.clocks if clock.derivation is None]
    if not periods:
        raise InputError("there is no clock whose period could be changed", _file(constraints))
    return min(periods)


def with_period(constraints: Constraints, period_ns: float, clock_name: str | None = None) -> Constraints:
    """The named clock, or else the fastest, gets this period. The others keep their ratio to it."""
    own = {clock.name: clock.period for clock in constraints.clocks if clock.derivation is None}
    if clock_name is not None and clock_name not in own:
        known = ", ".join(own) or "none"
        raise InputError(f"create_clock defines no clock {clock_name}; it defines: {known}", _file(constraints))
    if given := shortest_period(constraints) if clock_name is None else own[clock_name]:
        return constraints.with_clocks_scaled(period_ns / given)
    clocks = [
        replace(clock, period=period_ns, waveform=(0.0, period_ns / 2)) if own.get(clock.name) == 0 else clock
        for clock in constraints.clocks
    ]  # a period of zero has no ratio to the others
    return replace(constraints, clocks=clocks, hold=constraints.hold and with_period(constraints.hold, period_ns))


def _file(constraints: Constraints) -> str | None:
    return constraints.files[0] if constraints.files else None


def _named_input(design: LinkedDesign, inputs: list[int], name: str) -> int:
    for port in inputs:
        if design.names.pin(port) in (name, name.removeprefix("\\").rstrip()):
            return port
    raise InputError(f"{design.top} has no input port {name} for the clock", design.file)


def _find_clock(design: LinkedDesign) -> int | None:
    """The one port behind the registers' clock pins. Ports that only enable it, at gates, do not count."""
    sinks = [
        int(design.first_pin[instance]) + pin
        for cell, instances in register_groups(design)
        for pin in clock_pins(cell)
        for instance in instances
    ]
    if not sinks:
        return None
    ports = _ports_behind(design, sinks, only_buffers=False)
    if not ports:
        raise InputError(f"no port of {design.top} clocks its registers: write the clock in an SDC file", design.file)
    if len(ports) == 1:
        return ports[0]
    forward = Walk(design, forward=True)
    clocked = forward.reach(ports).keys() & sinks
    direct = _ports_behind(design, sinks, only_buffers=True)
    complete = [port for port in direct or ports if len(direct) < 2 and forward.reach([port]).keys() >= clocked]
    if len(complete) == 1:
        return complete[0]
    names = ", ".join(design.names.pin(port) for port in ports[:8]) + (", ..." if len(ports) > 8 else "")
    raise InputError(f"several ports reach clock pins ({names}): name one with --clock, or use --sdc", design.file)


def _ports_behind(design: LinkedDesign, sinks: list[int], *, only_buffers: bool) -> list[int]:
    reached = Walk(design, forward=False, only_buffers=only_buffers).reach(sinks)
    return sorted(pin for pin in reached if pin >= design.first_port)
