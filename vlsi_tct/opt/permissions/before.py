"""What restructuring leaves alone, and why."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from vlsi_tct.constraints.records import Constraints
from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.design.editing.writing import unpatchable
from vlsi_tct.design.hierarchy import BITS, LEAVES
from vlsi_tct.design.logic import Logic, shared_nets
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.expressions import names
from vlsi_tct.formats.liberty.records import Cell, Direction
from vlsi_tct.opt.permissions.frozen import FREE, REASONS
from vlsi_tct.opt.permissions.protection import Protection, Setbacks
from vlsi_tct.timing.scenes import Scenes
from vlsi_tct.timing.timer import Timer

_THIN_HOLD_SLACK = 2.0  # in typical gate delays


def protect(logic: Logic, scenes: Scenes, frozen: Ints, annotated: Bools, setbacks: Setbacks) -> Protection:
    """Find what must stay of the design of `logic`, which `scenes` time.

    `frozen` has sizing's reason for each decision, and `annotated` marks the nets that a SPEF file describes.
    """
    design, circuit = logic.design, scenes.first.circuit
    constraints, reasons = circuit.constraints, frozen[design.instance_decision]
    text = _as_written(design)
    clocked = _marked(design.net_count, design.pin_net[circuit.clocks.reached()])
    nets = {
        "clock network": clocked | logic.fan_in(_register_clocks(design) & ~clocked),
        "dont_touch": _marked(design.net_count, constraints.dont_touch_nets) | text.marked_nets,
        "shares its net with other drivers": shared_nets(design),
        "named by a constraint": _marked(design.net_count, constraints.mentions.nets)
        | _twin_outputs(logic, constraints),
        "in the SPEF file": annotated,
        "little hold slack": _thin_hold(logic, scenes, setbacks.hold_ends),
        "on a net with a lasting violation": _marked(design.net_count, setbacks.violated_nets),
        "written with macros, parameters or arrays": text.preprocessed_nets,
    }
    instances = {
        "register": _with_cell(design, (bool(cell.storage or cell.state_tables) for cell in design.cells)),
        "in a loop": logic.loops,
        "three-state or undescribed cell": logic.cut_points,
        "dont_touch": _owners(design, nets["dont_touch"][design.pin_net]),
        "set_size_only": _marked(len(reasons), constraints.size_only),
        "named by a constraint": named_instances(design, constraints),
        "written with macros, parameters or arrays": text.fixed_instances,
    }
    kept_nets = np.any(list(nets.values()), axis=0)
    kept, counts = _count(
        [
            *((REASONS[reason], reasons == reason) for reason in np.unique(reasons).tolist() if reason != FREE),
            *instances.items(),
            *((reason, _owners(design, marked[design.pin_net])) for reason, marked in nets.items()),
        ]
    )
    pinned = (reasons != FREE) | text.fixed_instances | logic.loops
    kept_pins = np.append(pinned, True)[design.pin_instance] | kept_nets[design.pin_net]
    kept_pins[: design.first_port] |= _unusual_pins(design)
    return Protection(
        reasons != FREE, kept, kept_pins, kept_nets, counts, kept & False, kept_nets & False, kept | True, kept & False
    )


def _count(causes: list[tuple[str, Bools]]) -> tuple[Bools, dict[str, int]]:
    """The instances that any cause keeps, and how many each keeps that no earlier one does."""
    kept = np.zeros_like(causes[0][1])
    counts: dict[str, int] = {}
    for reason, instances in causes:
        if count := int((instances & ~kept).sum()):
            counts[reason] = counts.get(reason, 0) + count
        kept |= instances
    return kept, counts


def _marked(count: int, numbers: Iterable[int] | Ints) -> Bools:
    marked = np.zeros(count, bool)
    marked[numbers if isinstance(numbers, np.ndarray) else list(numbers)] = True
    return marked


def _owners(design: LinkedDesign, pins: Bools) -> Bools:
    return _marked(len(design.instance_cell), design.pin_instance[np.flatnonzero(pins[: design.first_port])])


def _with_cell(design: LinkedDesign, by_cell: Iterable[bool]) -> Bools:
    return np.fromiter(by_cell, bool)[design.instance_cell]


def _with_library_pin(design: LinkedDesign, by_library_pin: Iterable[bool]) -> Bools:
    return np.fromiter(by_library_pin, bool)[design.library_pins(design.instance_cell)]


def _unusual_pins(design: LinkedDesign) -> Bools:
    """A bit of a bus has no connection of its own in the text, and an internal pin has none at all."""
    pins = (pin for cell in design.cells for pin in cell.pins)
    return _with_library_pin(design, ("[" in pin.name or pin.direction == Direction.INTERNAL for pin in pins))


def _register_clocks(design: LinkedDesign) -> Bools:
    """The nets on clock pins. Even where no clock is defined, other logic before them could glitch."""

    def are_clocks(cell: Cell) -> list[bool]:
        clocks = {name for each in cell.storage for clock in (each.clock, each.second_clock) for name in names(clock)}
        return [pin.is_clock or pin.name in clocks for pin in cell.pins]

    pins = _with_library_pin(design, (is_clock for cell in design.cells for is_clock in are_clocks(cell)))
    return _marked(design.net_count, design.pin_net[: design.first_port][pins])


def cells_with_disabled_arcs(constraints: Constraints) -> list[int]:
    """One that came would hide paths from the timer, and one that went would uncover some."""
    return [*constraints.disabled_cell_arcs, *(constraints.hold.disabled_cell_arcs if constraints.hold else ())]


def named_instances(design: LinkedDesign, constraints: Constraints) -> Bools:
    """Those that a constraint singles out, or one of whose pins or nets it does."""
    named = _marked(len(design.instance_cell), constraints.mentions.instances)
    named |= np.isin(design.instance_cell, cells_with_disabled_arcs(constraints))
    pins = _marked(len(design.pin_net), constraints.mentions.pins)
    return named | _owners(design, pins | _marked(design.net_count, constraints.mentions.nets)[design.pin_net])


def _twin_outputs(logic: Logic, constraints: Constraints) -> Bools:
    """Where a constraint tells a register's Q from its QN, no load may move between them.

    So all of its output nets but the largest are kept.
    """
    design = logic.design
    is_output = design.pin_role == Direction.OUTPUT
    told_apart = _owners(design, _marked(len(design.pin_net), constraints.mentions.pins) & is_output)
    told_apart |= _owners(design, _marked(design.net_count, constraints.mentions.nets)[design.pin_net] & is_output)
    told_apart[list(constraints.disabled_instance_arcs)] = True
    told_apart |= np.isin(design.instance_cell, cells_with_disabled_arcs(constraints))
    outputs = np.flatnonzero(np.append(told_apart & logic.cut_points, False)[design.pin_instance] & is_output)
    owners, nets = design.pin_instance[outputs], design.pin_net[outputs]
    order = np.lexsort((np.bincount(design.pin_net)[nets], owners))
    return _marked(design.net_count, nets[order][:-1][np.diff(owners[order]) == 0])


def _thin_hold(logic: Logic, scenes: Scenes, ends: Collection[int]) -> Bools:
    design = logic.design
    thin = logic.fan_in(_marked(design.net_count, design.pin_net[list(ends)]))
    for timer in scenes.early.values():
        delays = np.abs(timer.graph.arcs["delay"])
        thin |= _net_slacks(timer) < _THIN_HOLD_SLACK * (np.median(delays[delays > 0]) if delays.any() else 0.0)
    return thin


def _net_slacks(timer: Timer) -> Floats:
    timer.backward()
    circuit, nodes = timer.circuit, timer.graph.nodes
    slacks = np.full(len(circuit.number), np.inf)
    np.fmin.at(slacks, circuit.labels["signal"] // 2, nodes["required"] - nodes["arrival"])
    return slacks[circuit.number[: circuit.design.net_count]]


class _Written(NamedTuple):
    fixed_instances: Bools  # whose statements cannot be patched
    preprocessed_nets: Bools  # that text under an `ifdef names
    marked_nets: Bools  # with the attribute dont_touch or keep


def _as_written(design: LinkedDesign) -> _Written:
    hierarchy = design.hierarchy
    found = _Written(*(np.zeros(count, bool) for count in (len(design.instance_cell), *[design.net_count] * 2)))
    for number, body in enumerate(hierarchy.bodies):
        first, fixed = hierarchy.first[hierarchy.scope_body == number], unpatchable(hierarchy.netlist, body)
        found.fixed_instances[first[:, LEAVES, None] + np.flatnonzero(fixed.leaves)] = True
        found.preprocessed_nets[design.bit_net[first[:, BITS, None] + np.flatnonzero(fixed.bits)]] = True
        found.marked_nets[design.bit_net[first[:, BITS, None] + np.array([*body.module.kept_bits], int)]] = True
    return found
