"""Why endpoints are unconstrained, and the longest paths to them."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from vlsi_tct.constraints.records import ExceptionKind, PathException, Place, Points
from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.design.model import NO_VALUE
from vlsi_tct.reports.summary.paths import path_filter, worst_paths
from vlsi_tct.results import UNCONSTRAINED, Coverage, PathQuery, TimingPath
from vlsi_tct.session import Session
from vlsi_tct.timing.coverage import unclocked_registers
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.tags import named_pins
from vlsi_tct.timing.scenes import build_scenes


def unconstrained_reasons(circuit: Circuit, pins: Ints) -> list[str]:
    design, constraints, wiring = circuit.design, circuit.constraints, circuit.wiring
    false_ends = (rule.end for rule in constraints.exceptions if rule.kind is ExceptionKind.FALSE and rule.end)
    has_delay = wiring.pin_mask(delay.pin for delay in constraints.output_delays)
    causes = {
        "it is constant": wiring.values[pins] != NO_VALUE,
        "a false path ends here": wiring.pin_mask(pin for end in false_ends for pin in named_pins(design, end))[pins],
        "it has no output delay": (pins >= design.first_port) & ~has_delay[pins],
        "no clock reaches its register": np.isin(design.pin_instance[pins], unclocked_registers(circuit)),
    }
    return np.select(list(causes.values()), list(causes), "no timed path arrives, or every path is false").tolist()


def longest_paths(
    session: Session, coverage: Coverage, query: PathQuery, count: int, threads: int
) -> tuple[TimingPath, ...]:
    """The design is timed again with a maximum delay of zero to those endpoints, in place of all exceptions."""
    design, among = session.design, path_filter(session, query)
    pins = {pin for name in coverage.unconstrained if (pin := design.names.find_pin(name)) is not None}
    ends = Points(frozenset(pins.intersection(named_pins(design, among.end)) if among.end else pins))
    if not ends.pins or not count:
        return ()
    limit = PathException(ExceptionKind.MAX_DELAY, Place(), end=ends)
    constraints = dataclasses.replace(session.constraints, exceptions=[limit], unrelated_clocks=set(), hold=None)
    limited = dataclasses.replace(session, constraints=constraints)
    try:
        scenes = build_scenes(limited, Warnings(), hold=False, threads=threads)
    except InputError:  # no path reaches any endpoint
        return ()
    unchecked: dict[str, Any] = {"check": UNCONSTRAINED, "capture_clock": "", "capture_ns": None, "setup_ns": 0.0}
    found = worst_paths(scenes.late, design.instance_cell, count, {}, among._replace(end=ends))
    return tuple(dataclasses.replace(path, required_ns=math.inf, slack_ns=math.inf, **unchecked) for path in found)
