"""From instances and ports to arcs between pins and nets, before any clock or exception is applied."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.arrays import Flag, Int8, Int32, Ints, Record, Records, joined, new_records, offsets, records_of, spans
from vlsi_tct.constraints.records import Constraints, Drive, ExceptionKind
from vlsi_tct.design.model import NO_VALUE, LinkedDesign
from vlsi_tct.errors import Warnings
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.timing.delay.derates import Derates
from vlsi_tct.timing.graph.cell_arcs import CellArc
from vlsi_tct.timing.graph.constants import pin_values
from vlsi_tct.timing.graph.levels import find_levels
from vlsi_tct.timing.graph.models import Family, Models, Setting
from vlsi_tct.timing.graph.roles import CELL_DELAYS, CHECKS, PATH_STARTS, Role
from vlsi_tct.timing.graph.rows import distinct, row_of
from vlsi_tct.units import EARLY, FALL, LATE, RISE


class PinArcRow(Record):
    """A *pin arc*: a cell arc of one gate. Pins are the design's; for a check, `target_pin` is the clock pin."""

    gate: Int32
    cell_arc: Int32
    source_pin: Int32
    target_pin: Int32
    source_net: Int32
    target_net: Int32
    source_edge: Int8
    target_edge: Int8
    role: Int8
    clock_edge: Int8
    timed: Flag


class VirtualRow(Record):
    """A virtual net. `pin` is where paths start or end, and the clock fields describe a check."""

    pin: Int32
    role: Int8
    clock_pin: Int32
    clock_edge: Int8


class GatingSite(NamedTuple):
    """Where plain logic gates a clock."""

    enable_pin: int
    clock_pin: int
    clock_edge: int  # at `clock_pin`, by which the enable must be stable


class Wiring:
    """Gates and their pin arcs. Nets are the design's, and then the `virtuals`.

    The virtual net in front of a load pin that a clock is defined on has the role LOGIC.
    """

    level: Ints  # of each net

    def __init__(
        self, design: LinkedDesign, constraints: Constraints, families: Sequence[Family], warnings: Warnings
    ) -> None:
        self.design, self.constraints, self._families = design, constraints, families
        self.derates = Derates(constraints.derates)
        self.models = Models(design, constraints, self.derates)
        self.values = pin_values(design, constraints)
        self.is_clock_pin = np.zeros(len(design.pin_net), bool)
        self.is_clock_pin[[pin for clock in constraints.clocks for pin in clock.pins]] = True
        self.parallel = _parallel_drivers(design)
        self.gate_kind: Ints = np.zeros(0, np.int32)
        self.pin_arcs, self.virtuals = new_records(PinArcRow, 0), new_records(VirtualRow, 0)
        self._add_gates(self._instance_kinds(), design.first_pin[:-1], design.first_pin[:-1])
        self._add_ports()
        if any(rule.kind is ExceptionKind.MAX_DELAY and rule.end is None for rule in constraints.exceptions):
            self._add_dead_ends()
        self._cut_loops(warnings)

    @property
    def net_count(self) -> int:
        return self.design.net_count + len(self.virtuals)

    def add_gating_checks(self, checks: Sequence[GatingSite]) -> None:
        if checks:
            enables, clocks, edges = zip(*checks, strict=True)
            known, kinds = len(self.virtuals), [self.models.of_check(Role.GATING, edge) for edge in edges]
            self._add_gates(np.array(kinds), np.array(enables), np.array(clocks))
            last = np.full(len(self.virtuals) - known, self.level.max() + 1, np.int32)
            self.level = np.concatenate([self.level, last])

    def derate_as_clocks(self, instances: Iterable[int]) -> None:
        for instance in instances if self.constraints.derates else ():
            self.gate_kind[instance] = self._kind(instance, on_clock=True)

    def _cut_loops(self, warnings: Warnings) -> None:
        """Sets `level`. Arcs into a disabled pin count for its slew, unless it was disabled to break a loop."""
        design, pin_arcs = self.design, self.pin_arcs
        self.level, cut = find_levels(pin_arcs["source_net"].copy(), pin_arcs["target_net"].copy(), self.net_count)
        if not cut.any():
            return
        pin_arcs = pin_arcs[~np.isin(pin_arcs["target_pin"], list(self.constraints.disabled_pins))]
        self.level, cut = find_levels(pin_arcs["source_net"].copy(), pin_arcs["target_net"].copy(), self.net_count)
        for pins in sorted(set(pin_arcs[["source_pin", "target_pin"]][cut].tolist())):
            source, target = map(design.names.pin, pins)
            message = f"a combinational loop is cut between {source} and {target}"
            warnings.add("cuts in loops", message, *design.names.place(int(design.pin_instance[pins[0]])))
        self.pin_arcs = pin_arcs[~cut]

    def _instance_kinds(self) -> Ints:
        design, cells = self.design, self.design.instance_cell
        plain = np.zeros(len(design.cells), np.int32)
        for cell in np.unique(cells).tolist():
            plain[cell] = self.models.of_instance(cell, self._families[cell], Setting())
        kinds = plain[cells]
        tied = set(design.pin_instance[self.values != NO_VALUE].tolist()) - {-1}
        special = sorted({*tied, *self.constraints.disabled_instance_arcs, *self.derates.by_instance, *self.parallel})
        kinds[special] = [self._kind(instance) for instance in special]
        return kinds

    def _kind(self, instance: int, on_clock: bool = False) -> int:
        design, cell = self.design, int(self.design.instance_cell[instance])
        setting = Setting(
            tuple(self.values[design.first_pin[instance] : design.first_pin[instance + 1]].tolist()),
            frozenset(self.constraints.disabled_instance_arcs.get(instance, ())),
            self.derates.by_instance.get(instance, ()),
            self.parallel.get(instance, 1),
            on_clock,
        )
        return self.models.of_instance(cell, self._families[cell], setting)

    def _add_ports(self) -> None:
        design, drives = self.design, self.constraints.drives
        is_port = np.arange(len(design.pin_net)) >= design.first_port
        live = self.values == NO_VALUE
        entries = np.flatnonzero((is_port | self.is_clock_pin) & (design.pin_role & Direction.OUTPUT != 0) & live)
        outputs = np.flatnonzero(is_port & (design.pin_role & Direction.INPUT != 0) & live)
        corners = [(corner, edge) for corner in (LATE, EARLY) for edge in (RISE, FALL)]
        kinds = [
            self.models.of_entry(tuple(drives.get((pin, *corner), Drive()) for corner in corners))
            for pin in entries.tolist()
        ]
        kinds += [self.models.of_check(Role.OUTPUT)] * len(outputs)
        pins = np.concatenate([entries, outputs])
        self._add_gates(np.array(kinds, np.int32), pins, pins)

    def _add_dead_ends(self) -> None:
        design, pin_arcs = self.design, self.pin_arcs
        is_load = design.pin_role & Direction.INPUT != 0
        is_used = (np.bincount(design.pin_net[is_load], minlength=design.net_count) > 0)[design.pin_net] & ~is_load
        is_used[pin_arcs["source_pin"]] = is_used[pin_arcs["target_pin"][CHECKS.of(pin_arcs["role"])]] = True
        is_used[pin_arcs["target_pin"][pin_arcs["role"] == Role.LAUNCH]] = True
        pins = np.flatnonzero((~is_used & (self.values == NO_VALUE))[: design.first_port])
        self._add_gates(np.full(len(pins), self.models.of_check(Role.DEAD_END)), pins, pins)

    def _add_gates(self, kinds: Ints, first_source: Ints, first_target: Ints) -> None:
        """Add gates whose cell arcs count their source and target pins from the given ones."""
        rows = [_unplaced(index, arc) for kind in self.models.kinds for index, arc in enumerate(kind.cell_arcs)]
        sizes = np.array([len(kind.cell_arcs) for kind in self.models.kinds], np.int64)
        counts = sizes[kinds]
        pin_arcs = records_of(PinArcRow, rows).take(spans(offsets(sizes)[kinds], counts))
        pin_arcs["gate"] = np.repeat(np.arange(len(kinds), dtype=np.int32) + len(self.gate_kind), counts)
        pin_arcs["source_pin"] += np.repeat(first_source, counts)
        pin_arcs["target_pin"] += np.repeat(first_target, counts)
        pin_arcs = self._apply_pin_settings(pin_arcs)
        self._connect(pin_arcs)
        self.gate_kind = np.concatenate([self.gate_kind, kinds])
        self.pin_arcs = joined(self.pin_arcs, pin_arcs) if len(self.pin_arcs) else pin_arcs

    def _apply_pin_settings(self, pin_arcs: Records[PinArcRow]) -> Records[PinArcRow]:
        constraints = self.constraints
        if constraints.disabled_pins:
            disabled = list(constraints.disabled_pins)
            pin_arcs = pin_arcs[~np.isin(pin_arcs["source_pin"], disabled)]
            pin_arcs["timed"] &= ~np.isin(pin_arcs["target_pin"], disabled)
        is_check = CHECKS.of(pin_arcs["role"])
        if constraints.case_edges:
            barred = np.full(len(self.design.pin_net), -1)
            barred[list(constraints.case_edges)] = [1 - edge for edge in constraints.case_edges.values()]
            pin_arcs["timed"] &= barred[pin_arcs["source_pin"]] != pin_arcs["source_edge"]
            pin_arcs["timed"] &= is_check | (barred[pin_arcs["target_pin"]] != pin_arcs["target_edge"])
        # A clock that is defined on a pin replaces whatever arrives there.
        pin_arcs["timed"] &= ~CELL_DELAYS.of(pin_arcs["role"]) | ~self.is_clock_pin[pin_arcs["target_pin"]]
        return pin_arcs

    def _connect(self, pin_arcs: Records[PinArcRow]) -> None:
        pin_net, role = self.design.pin_net, pin_arcs["role"]
        pin_arcs["source_net"], pin_arcs["target_net"] = (
            pin_net[pin_arcs["source_pin"]],
            pin_net[pin_arcs["target_pin"]],
        )
        starts_path = PATH_STARTS.of(role)
        on_load = self.is_clock_pin & (self.design.pin_role == Direction.INPUT)
        chosen = np.flatnonzero(starts_path | on_load[pin_arcs["source_pin"]])
        start_role = np.where(starts_path[chosen], role[chosen], Role.LOGIC)
        unused = np.zeros_like(chosen)
        pin_arcs["source_net"][chosen] = self._add_virtuals(pin_arcs["source_pin"][chosen], start_role, unused, unused)
        chosen = np.flatnonzero(CHECKS.of(role))
        fields = (pin_arcs[name][chosen] for name in ("source_pin", "role", "target_pin", "clock_edge"))
        pin_arcs["target_net"][chosen] = self._add_virtuals(*fields)

    def _add_virtuals(self, pin: Ints, role: Ints, clock_pin: Ints, clock_edge: Ints) -> Ints:
        """One new net for each distinct row of these fields; returns the net of each row."""
        first, place = distinct(pin, role, clock_pin, clock_edge)
        added = new_records(VirtualRow, len(first))
        added["pin"], added["role"] = pin[first], role[first]
        added["clock_pin"], added["clock_edge"] = clock_pin[first], clock_edge[first]
        nets = self.net_count + place
        self.virtuals = joined(self.virtuals, added)
        return nets


def _unplaced(index: int, arc: CellArc) -> tuple[float, ...]:
    """The pin arc of a gate whose pins count from zero."""
    pins = {"source_pin": arc.source, "target_pin": arc.target}
    edges = {"source_edge": arc.source_edge, "target_edge": arc.target_edge, "clock_edge": arc.clock_edge}
    return row_of(PinArcRow, cell_arc=index, role=arc.role, timed=arc.timed, **pins, **edges)


def _parallel_drivers(design: LinkedDesign) -> dict[int, int]:
    """The ordinary gates that drive one net together, each with how many share the load: 1 unless they are equal."""
    outputs = np.flatnonzero(design.pin_role[: design.first_port] == Direction.OUTPUT)
    shared = outputs[np.bincount(design.pin_net[outputs], minlength=design.net_count)[design.pin_net[outputs]] > 1]
    by_net: dict[int, list[int]] = {}
    for pin in shared.tolist():
        instance = int(design.pin_instance[pin])
        if design.cells[design.instance_cell[instance]].pins[pin - design.first_pin[instance]].three_state is None:
            by_net.setdefault(int(design.pin_net[pin]), []).append(instance)
    found = {}
    for instances in by_net.values():
        cell, *others = {design.cells[design.instance_cell[instance]] for instance in instances}
        equal = not others and sum(pin.direction is Direction.OUTPUT for pin in cell.pins) == 1
        if len(instances) > 1:
            found.update(dict.fromkeys(instances, len(instances) if equal else 1))
    return found
