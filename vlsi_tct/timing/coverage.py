"""What timing does not cover, and so what a met clock does not promise."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from vlsi_tct.constraints.records import ExceptionKind
from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.model import NO_VALUE
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.levels import reachable
from vlsi_tct.timing.graph.roles import CHECKS, REGISTER_CHECKS, Role
from vlsi_tct.timing.graph.tags import named_pins
from vlsi_tct.timing.timer import Timer

_NAMED = 5  # objects in a warning


def unconstrained_endpoints(timer: Timer) -> Ints:
    """The pins and ports with a check that no timed path reaches."""
    circuit = timer.circuit
    role = circuit.virtuals["role"]
    counts = CHECKS.of(role) & (role != Role.DEAD_END) & (role != Role.NON_SEQUENTIAL)
    return np.intersect1d(circuit.virtuals["pin"][counts], circuit.endpoints[np.isinf(timer.end_slacks())])


def unclocked_registers(circuit: Circuit) -> Ints:
    """The instances that no clock reaches."""
    virtuals, role = circuit.virtuals, circuit.virtuals["role"]
    pins = np.concatenate([virtuals["pin"][role == Role.LAUNCH], virtuals["clock_pin"][REGISTER_CHECKS.of(role)]])
    registers = circuit.design.pin_instance[pins]
    return np.setdiff1d(registers, registers[circuit.clocks.reached()[pins]])


def warn_of_gaps(timer: Timer, warnings: Warnings) -> None:
    """For the setup timer of one corner."""
    circuit, names = timer.circuit, timer.circuit.design.names
    undriven, inputs = _silent_sources(circuit)
    clocks = circuit.constraints.clocks
    gaps: list[tuple[str, Sequence[int] | Ints, Callable[[int], str]]] = [
        ("nets that have no driver, so that no path starts on them", undriven, names.net),
        ("inputs that have no input delay, so that no clocked path starts at them", inputs, names.pin),
        ("endpoints that no timed path reaches", _forgotten_endpoints(timer), names.pin),
        (
            "clocks that are propagated but have no clock tree, so that their delays are not the chip's",
            _clocks_without_tree(circuit),
            lambda clock: clocks[clock].name,
        ),
        (
            "latches in a loop that is slower than its clocks, so that borrowing does not converge",
            sorted(timer.late_loops),
            names.pin,
        ),
    ]
    for what, found, name in gaps:
        if len(found):
            more = f" and {len(found) - _NAMED:,} more" if len(found) > _NAMED else ""
            warnings.add("gaps in timing", f"{what}: {', '.join(name(int(item)) for item in found[:_NAMED])}{more}")
    if not timer.slews_settled:
        warnings.add("gaps in timing", "the slews in a loop through latches or clock pins do not converge")


def _silent_sources(circuit: Circuit) -> tuple[Ints, Ints]:
    """The undriven nets and the inputs without a delay that lead to a check or to a register."""
    design, wiring, constraints = circuit.design, circuit.wiring, circuit.constraints
    is_driver, is_live = design.pin_role & Direction.OUTPUT != 0, wiring.values == NO_VALUE
    is_undriven = np.zeros(design.net_count, bool)
    is_undriven[design.pin_net[is_live & (design.pin_role == Direction.INPUT)]] = True
    stated = wiring.is_clock_pin | wiring.pin_mask(delay.pin for delay in constraints.input_delays)
    is_undriven[design.pin_net[is_driver | stated]] = False
    is_silent = is_driver & is_live & ~stated & ~wiring.pin_mask(constraints.disabled_pins)
    is_silent &= circuit.tags.start_marks == 0  # an exception from it shows that it was not forgotten
    inputs = design.first_port + np.flatnonzero(is_silent[design.first_port :])
    if not is_undriven.any() and not len(inputs):
        return inputs, inputs
    timed = wiring.pin_arcs[wiring.pin_arcs["timed"] & (wiring.pin_arcs["role"] != Role.DEAD_END)]
    matters = np.zeros(wiring.net_count, bool)
    matters[timed["target_net"][CHECKS.of(timed["role"])]] = True
    matters = reachable(timed["target_net"], design.pin_net[timed["source_pin"]], matters)[: design.net_count]
    return np.flatnonzero(is_undriven & matters), inputs[matters[design.pin_net[inputs]]]


def _forgotten_endpoints(timer: Timer) -> Ints:
    """Less those that the -to of a false path names."""
    circuit = timer.circuit
    ends = (rule.end for rule in circuit.constraints.exceptions if rule.kind is ExceptionKind.FALSE and rule.end)
    waived = circuit.wiring.pin_mask(pin for end in ends for pin in named_pins(circuit.design, end))
    pins = unconstrained_endpoints(timer)
    return pins[~waived[pins]]


def _clocks_without_tree(circuit: Circuit) -> list[int]:
    """The propagated clocks that reach several registers, and pass no buffer or inverter."""
    design, clocks, wiring = circuit.design, circuit.clocks, circuit.wiring
    if not clocks.is_propagated:
        return []
    is_repeater = np.append(np.diff(design.first_pin) == 2, False)[design.pin_instance]
    launches = wiring.virtuals["pin"][wiring.virtuals["role"] == Role.LAUNCH]
    found = []
    for index in sorted({reach.clock for reach in clocks.reaches if reach.propagated}):
        reached = clocks.reached(index)
        if (
            not circuit.constraints.clocks[index].derivation
            and reached[launches].sum() > 1
            and not np.any(reached & is_repeater)
        ):
            found.append(index)
    return found
