"""From instances and ports to arcs between pins and nets, before any clock or exception is applied."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vlsi_tct.constraints.records import Constraints, Drive
from vlsi_tct.core.arrays import (
    Bools,
    Ints,
    Records,
    joined,
    new_records,
    offsets,
    records_of,
    spans,
)
from vlsi_tct.core.errors import Warnings
from vlsi_tct.core.units import FALL, LATE, RISE
from vlsi_tct.design.model import NO_VALUE, LinkedDesign
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.timing.delay.derates import Derates
from vlsi_tct.timing.graph.constants import pin_values
from vlsi_tct.timing.graph.levels import closes_no_loop, find_levels, group
from vlsi_tct.timing.graph.models import Entry, Family, Models, Setting
from vlsi_tct.timing.graph.pin_arcs import PinArcRow, VirtualRow, unplaced
from vlsi_tct.timing.graph.roles import CELL_DELAYS, CHECKS, CLOCKED_CHECKS, COMBINATIONAL, PATH_STARTS, Role
from vlsi_tct.timing.graph.rows import distinct
from vlsi_tct.timing.graph.tags import PATH_DELAYS


class GatingSite(NamedTuple):
    """Where plain logic gates a clock."""

    enable_pin: int
    clock_pin: int
    clock_edge: int  # at `clock_pin`, by which the enable must be stable, or for hold until which


class Wiring:
    """Gates and their pin arcs, which are in the order of the gates. Nets are the design's, and then the `virtuals`."""

    level: Ints  # of each net

    def __init__(
        self, design: LinkedDesign, constraints: Constraints, families: Sequence[Family], side: int, warnings: Warnings
    ) -> None:
        self.design, self.constraints, self.side, self._families = design, constraints, side, families
        self.derates = Derates(constraints, design.net_count)
        self.models = Models(design, constraints, self.derates, side)
        self.values = pin_values(design, constraints)
        self.is_clock_pin = self.pin_mask(pin for clock in constraints.clocks for pin in clock.pins)  # defined there
        self.parallel = _parallel_drivers(design)
        self._is_unloaded = np.isin(design.pin_net, list(constraints.net_load_includes_pins))
        self.is_disabled = self.pin_mask(constraints.disabled_pins)
        self._is_start = self.pin_mask([*constraints.inner_starts, *(delay.pin for delay in constraints.input_delays)])
        self.gate_kind: Ints = np.zeros(0, np.int32)
        self.pin_arcs, self.virtuals = new_records(PinArcRow, 0), new_records(VirtualRow, 0)
        self._add_gates(self._instance_kinds(), design.first_pin[:-1], design.first_pin[:-1])
        self._add_entries_and_outputs()
        self._add_data_checks()
        self._add_dead_ends()
        self._add_starts_at_loads()
        if not constraints.switches.pad_loopback:
            self._split_inout_pins()
        self._cut_loops(warnings)

    @property
    def net_count(self) -> int:
        return self.design.net_count + len(self.virtuals)

    def pin_mask(self, pins: Iterable[int]) -> Bools:
        mask = np.zeros(len(self.design.pin_net), bool)
        mask[list(pins)] = True
        return mask

    def add_gating_checks(self, checks: Sequence[GatingSite]) -> None:
        if checks:
            enables, clocks, edges = zip(*checks, strict=True)
            known, kinds = len(self.virtuals), [self.models.of_check(Role.GATING, edge) for edge in edges]
            self._add_gates(np.array(kinds), np.array(enables), np.array(clocks))
            last = np.full(len(self.virtuals) - known, self.level.max() + 1, np.int32)
            self.level = np.concatenate([self.level, last])

    def derate_as_clocks(self, passing: Records[PinArcRow]) -> None:
        """`passing` are the arcs that clocks pass."""
        pins: dict[int, set[int]] = defaultdict(set)
        for instance, pin in passing[["gate", "source_pin"]].tolist() if self.constraints.derates else ():
            pins[instance].add(pin - int(self.design.first_pin[instance]))
        for instance, clock_pins in pins.items():
            self.gate_kind[instance] = self._kind(instance, frozenset(clock_pins))

    def cut_at_inner_pins(self, on_clock: Bools) -> None:
        """Stop paths at the inner pins where a maximum or minimum delay starts or ends, but not on a clock's pins.

        Paths also end at a disabled output pin. Its arcs are off until now, so that no clock or loop passes it.
        """
        design, pin_arcs, constraints = self.design, self.pin_arcs, self.constraints
        if not (constraints.inner_starts or constraints.inner_ends or constraints.disabled_pins):
            return
        no_way_in = self.pin_mask(pin for pin, cuts in constraints.inner_starts.items() if cuts) & ~on_clock
        no_way_on = self.pin_mask(pin for pin, cuts in constraints.inner_ends.items() if cuts) & ~on_clock
        role, source = pin_arcs["role"], pin_arcs["source_pin"]
        is_driver = design.pin_role & Direction.OUTPUT != 0
        no_way_on |= self.is_disabled & (design.pin_role == Direction.OUTPUT)
        cut_nets = np.setdiff1d(design.pin_net[is_driver & no_way_on], design.pin_net[is_driver & ~no_way_on])
        on_cut_net = np.isin(design.pin_net, cut_nets)
        pin_arcs["timed"] |= pin_arcs["into_disabled"] & on_cut_net[pin_arcs["target_pin"]]
        is_stopped = (~is_driver & on_cut_net)[source] | (no_way_on[source] & ~CHECKS.of(role))
        cut = is_stopped & ~PATH_STARTS.of(role) & (pin_arcs["source_net"] < design.net_count)
        cut |= no_way_in[pin_arcs["target_pin"]] & CELL_DELAYS.of(role)
        cut |= no_way_in[source] & ~is_driver[source] & (pin_arcs["source_net"] < design.net_count)
        pin_arcs["timed"] &= ~cut

    def _cut_loops(self, warnings: Warnings) -> None:
        """Sets `level`. An arc that counts only for its slew gives way, in silence, to those that are timed."""
        design, pin_arcs, count = self.design, self.pin_arcs, self.net_count
        sources, targets = pin_arcs["source_net"].copy(), pin_arcs["target_net"].copy()
        self.level, cut = find_levels(sources, targets, count)
        if not cut.any():
            return
        timed = np.flatnonzero(pin_arcs["timed"])
        level, cut = find_levels(sources[timed], targets[timed], count)
        for pins in sorted(set(pin_arcs[["source_pin", "target_pin"]][timed[cut]].tolist())):
            source, target = map(design.names.pin, pins)
            message = f"a combinational loop is cut between {source} and {target}"
            warnings.add("cuts in loops", message, *design.names.place(int(design.pin_instance[pins[0]])))
        kept = np.delete(np.arange(len(pin_arcs)), timed[cut])
        if len(timed) < len(pin_arcs):
            kept = kept[closes_no_loop(sources[kept], targets[kept], level)]
        self.level, self.pin_arcs = find_levels(sources[kept], targets[kept], count)[0], pin_arcs[kept]

    def _instance_kinds(self) -> Ints:
        design, cells = self.design, self.design.instance_cell
        plain = np.zeros(len(design.cells), np.int32)
        for cell in np.unique(cells).tolist():
            plain[cell] = self.models.of_instance(cell, self._families[cell], Setting())
        kinds = plain[cells]
        by_pin = design.pin_instance[(self.values != NO_VALUE) | self._is_unloaded | self.is_disabled].tolist()
        special = {*by_pin, *self.derates.by_instance, *self.parallel}
        special.update(self.constraints.disabled_instance_arcs, self.constraints.disabled_senses)
        for instance in sorted(special - {-1}):
            kinds[instance] = self._kind(instance)
        return kinds

    def _kind(self, instance: int, clock_pins: frozenset[int] = frozenset()) -> int:
        design, cell = self.design, int(self.design.instance_cell[instance])
        pins = slice(design.first_pin[instance], design.first_pin[instance + 1])
        disabled = set(self.constraints.disabled_instance_arcs.get(instance, ()))
        if self.constraints.disabled_pins:
            disabled.update((pin, None) for pin in np.flatnonzero(self.is_disabled[pins]).tolist())
        setting = Setting(
            values=tuple(self.values[pins].tolist()),
            disabled=frozenset([*disabled, *self.constraints.disabled_senses.get(instance, ())]),
            derates=self.derates.by_instance.get(instance, ()),
            drivers=self.parallel.get(instance, 1),
            clock_pins=clock_pins,
            unloaded=frozenset(self._is_unloaded[pins].nonzero()[0].tolist()),
        )
        return self.models.of_instance(cell, self._families[cell], setting)

    def _add_entries_and_outputs(self) -> None:
        design, constraints = self.design, self.constraints
        is_port = np.arange(len(design.pin_net)) >= design.first_port
        drives, live = design.pin_role & Direction.OUTPUT != 0, self.values == NO_VALUE
        entries = np.flatnonzero((is_port | self.is_clock_pin | self._is_start) & drives & live & ~self.is_disabled)
        is_output = is_port & (design.pin_role & Direction.INPUT != 0)
        outputs = np.flatnonzero((is_output | self.pin_mask(delay.pin for delay in constraints.output_delays)) & live)
        data, clock = (self.derates.of_nets(self.side, clock=on)[design.pin_net[entries]] for on in (False, True))
        worse = np.maximum(data, clock) if self.side == LATE else np.minimum(data, clock)
        derates = np.where(self.is_clock_pin[entries, None], worse, data)
        keys = [(side, edge) for side in (self.side, 1 - self.side) for edge in (RISE, FALL)]
        kinds = []
        for pin, factors in zip(entries.tolist(), derates.tolist(), strict=True):
            outside = tuple(constraints.drives.get((pin, *key), Drive()) for key in keys)
            kinds.append(self.models.of_entry(Entry(outside if is_port[pin] else None, tuple(factors))))
        kinds += [self.models.of_check(Role.OUTPUT)] * len(outputs)
        pins = np.concatenate([entries, outputs])
        self._add_gates(np.array(kinds, np.int32), pins, pins)

    def _add_data_checks(self) -> None:
        checks = sorted({(check.pin, check.related_pin, check.related_edge) for check in self.constraints.data_checks})
        checks = [check for check in checks if self.values[check[0]] == NO_VALUE]
        if checks:
            pins, related, edges = zip(*checks, strict=True)
            kinds = [self.models.of_check(Role.DATA, edge) for edge in edges]
            self._add_gates(np.array(kinds), np.array(pins), np.array(related))

    def _add_dead_ends(self) -> None:
        """A maximum or minimum delay ends at the inner pins that one names; without -to, wherever a path does."""
        design, pin_arcs, constraints = self.design, self.pin_arcs, self.constraints
        is_end = self.pin_mask(constraints.inner_ends)
        if any(rule.kind in PATH_DELAYS and rule.end is None for rule in constraints.exceptions):
            is_load = design.pin_role & Direction.INPUT != 0
            is_cut = self.pin_mask(constraints.inner_starts)  # what comes to such a pin stops before it
            is_read = np.bincount(design.pin_net[is_load & ~is_cut], minlength=design.net_count) > 0
            is_used = is_read[design.pin_net] & ~is_load
            is_live = pin_arcs["timed"] | pin_arcs["into_disabled"]
            is_live &= ~(COMBINATIONAL.of(pin_arcs["role"]) & is_cut[pin_arcs["target_pin"]])
            leads_on = pin_arcs[(is_live | ~is_load[pin_arcs["source_pin"]]) & (pin_arcs["role"] != Role.DATA)]
            is_used[leads_on["source_pin"]] = True
            is_used[leads_on["target_pin"][CHECKS.of(leads_on["role"])]] = True
            is_used &= is_load | ~self.is_disabled
            is_used[design.first_port :] = True
            is_end |= ~is_used | self.pin_mask(check.pin for check in constraints.data_checks)
        pins = np.flatnonzero(is_end & (self.values == NO_VALUE))
        if len(pins):
            self._add_gates(np.full(len(pins), self.models.of_check(Role.DEAD_END)), pins, pins)

    def _add_starts_at_loads(self) -> None:
        """Paths that start at a load pin take copies of its arcs, from a virtual net."""
        is_start = self._is_start & (self.design.pin_role == Direction.INPUT) & ~self.is_clock_pin
        if is_start.any():
            is_copied = is_start[self.pin_arcs["source_pin"]] & COMBINATIONAL.of(self.pin_arcs["role"])
            copies = np.cumsum(1 + is_copied)[is_copied] - 1
            self.pin_arcs = self.pin_arcs[np.repeat(np.arange(len(is_copied)), 1 + is_copied)]
            self.pin_arcs["source_net"][copies] = self._add_virtuals(self.pin_arcs["source_pin"][copies], Role.LOGIC)

    def _split_inout_pins(self) -> None:
        """What a cell drives out of an inout pin does not come back in: the pin reads copies of the other drivers."""
        design, pin_arcs = self.design, self.pin_arcs
        is_inout = design.pin_role == Direction.INOUT
        is_inout[design.first_port :] = False
        if not is_inout.any():
            return
        drivers = np.flatnonzero(~CHECKS.of(pin_arcs["role"]))
        is_inout &= self.pin_mask(pin_arcs["target_pin"][drivers]) & ~self.is_clock_pin
        is_inside = (pin_arcs["gate"] < len(design.instance_cell)) & (pin_arcs["source_net"] < design.net_count)
        readers = np.flatnonzero(is_inout[pin_arcs["source_pin"]] & is_inside)
        pin_arcs["source_net"][readers] = self._add_virtuals(pin_arcs["source_pin"][readers], Role.INWARD)
        order, first = group(pin_arcs["target_net"][drivers], design.net_count)
        parts = [pin_arcs]
        for pin, net in sorted(set(pin_arcs[["source_pin", "source_net"]][readers].tolist())):
            into = pin_arcs[drivers[order[first[design.pin_net[pin]] : first[design.pin_net[pin] + 1]]]]
            parts.append(into[into["target_pin"] != pin])
            parts[-1]["target_net"] = net
        pin_arcs = joined(*parts)
        self.pin_arcs = pin_arcs[np.argsort(pin_arcs["gate"], kind="stable")]

    def _add_gates(self, kinds: Ints, first_source: Ints, first_target: Ints) -> None:
        """Add gates whose cell arcs count their source and target pins from the given ones."""
        rows = [unplaced(index, arc) for kind in self.models.kinds for index, arc in enumerate(kind.cell_arcs)]
        sizes = np.array([len(kind.cell_arcs) for kind in self.models.kinds], np.int64)
        counts = sizes[kinds]
        pin_arcs = records_of(PinArcRow, rows).take(spans(offsets(sizes)[kinds], counts))
        pin_arcs["gate"] = np.repeat(np.arange(len(kinds), dtype=np.int32) + len(self.gate_kind), counts)
        pin_arcs["source_pin"] += np.repeat(first_source, counts)
        pin_arcs["target_pin"] += np.repeat(first_target, counts)
        self._apply_pin_settings(pin_arcs)
        self._connect(pin_arcs)
        self.gate_kind = np.concatenate([self.gate_kind, kinds])
        self.pin_arcs = joined(self.pin_arcs, pin_arcs) if len(self.pin_arcs) else pin_arcs

    def _apply_pin_settings(self, pin_arcs: Records[PinArcRow]) -> None:
        design, constraints = self.design, self.constraints
        role, source, target = pin_arcs["role"], pin_arcs["source_pin"], pin_arcs["target_pin"]
        if constraints.case_edges:
            barred = np.full(len(design.pin_net), -1)
            barred[list(constraints.case_edges)] = [1 - edge for edge in constraints.case_edges.values()]
            pin_arcs["timed"] &= barred[source] != pin_arcs["source_edge"]
            pin_arcs["timed"] &= CHECKS.of(role) | (barred[target] != pin_arcs["target_edge"])
        # A clock that is defined on a pin replaces whatever arrives there.
        pin_arcs["timed"] &= ~CELL_DELAYS.of(role) | ~self.is_clock_pin[target]
        if constraints.disabled_pins:  # paths get to such a pin, and may end there, but none goes on
            pin_arcs["timed"] &= ~(self.is_disabled[target] & CLOCKED_CHECKS.of(role))
            is_driven = (design.pin_role == Direction.OUTPUT)[target]
            pin_arcs["into_disabled"] = pin_arcs["timed"] & self.is_disabled[target] & is_driven
            pin_arcs["timed"] &= ~pin_arcs["into_disabled"]

    def _connect(self, pin_arcs: Records[PinArcRow]) -> None:
        pin_net, role = self.design.pin_net, pin_arcs["role"]
        pin_arcs["source_net"] = pin_net[pin_arcs["source_pin"]]
        pin_arcs["target_net"] = pin_net[pin_arcs["target_pin"]]
        starts_path = PATH_STARTS.of(role)
        on_load = self.is_clock_pin & (self.design.pin_role == Direction.INPUT)
        chosen = np.flatnonzero(starts_path | on_load[pin_arcs["source_pin"]])
        start_role = np.where(starts_path[chosen], role[chosen], Role.LOGIC)
        pin_arcs["source_net"][chosen] = self._add_virtuals(pin_arcs["source_pin"][chosen], start_role)
        chosen = np.flatnonzero(CHECKS.of(role))
        fields = (pin_arcs[name][chosen] for name in ("source_pin", "role", "target_pin", "clock_edge"))
        pin_arcs["target_net"][chosen] = self._add_virtuals(*fields)

    def _add_virtuals(self, pin: Ints, role: ArrayLike, clock_pin: ArrayLike = 0, clock_edge: ArrayLike = 0) -> Ints:
        """One new net for each distinct row of these fields; returns the net of each row."""
        rows = new_records(VirtualRow, len(pin))
        rows["pin"], rows["role"], rows["clock_pin"], rows["clock_edge"] = pin, role, clock_pin, clock_edge
        first, place = distinct(pin, rows["role"], rows["clock_pin"], rows["clock_edge"])
        nets = self.net_count + place
        self.virtuals = joined(self.virtuals, rows[first])
        return nets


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
