"""Assembling the graph, and all that stays true of it while cells are swapped."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from vlsi_tct.constraints.records import Constraints, Limits
from vlsi_tct.core.arrays import Floats, Ints, Records, joined, new_records, starts
from vlsi_tct.core.errors import Warnings
from vlsi_tct.core.units import EARLY, LATE
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction, Pin
from vlsi_tct.timing.arrays import (
    ArcRow,
    GateRow,
    Graph,
    ModelRow,
    NetRow,
    NodeRow,
    PinRow,
    SignalRow,
    TaggedArcRow,
    quantised,
)
from vlsi_tct.timing.clocks.gating import clock_pin_arcs, gating_checks
from vlsi_tct.timing.clocks.network import ClockNetwork
from vlsi_tct.timing.delay.loads import fixed_loads
from vlsi_tct.timing.delay.rc.wires import with_wires
from vlsi_tct.timing.graph.levels import group, narrowed
from vlsi_tct.timing.graph.models import Family
from vlsi_tct.timing.graph.nodes import LabelRow, expand, find_nodes
from vlsi_tct.timing.graph.path_ends import Launched, PathEnds
from vlsi_tct.timing.graph.pin_arcs import VirtualRow
from vlsi_tct.timing.graph.regions import Regions
from vlsi_tct.timing.graph.roles import CHECKS, START_NETS, Role
from vlsi_tct.timing.graph.tags import Tags
from vlsi_tct.timing.graph.wiring import Wiring
from vlsi_tct.timing.incremental import reset_limits
from vlsi_tct.wires.records import NetWires


class Circuit:
    """A constrained design as a graph that is not yet timed. Nets are numbered as in the graph unless it says."""

    related: Circuit | None = None  # the other side, if data checks need its arrivals

    def __init__(
        self,
        design: LinkedDesign,
        constraints: Constraints,
        families: Sequence[Family],
        wires: NetWires,
        warnings: Warnings,
        *,
        side: int = LATE,
        rc: bool = False,
        wire_cap: float = 0.0,
        loads: Floats | None = None,
    ) -> None:
        """`families` has an entry for each cell, and `loads` stand in for the `fixed_loads` of these constraints.

        `side` is LATE for setup or EARLY for hold; `constraints` are those that were read, on either side.
        """
        self.design, self.families, self.wires = design, families, wires
        self.constraints = constraints if side == LATE else constraints.for_hold()
        self.side, self.sign = side, 1 if side == LATE else -1
        self.rc, self._wire_cap = rc, wire_cap
        self.fixed_loads = fixed_loads(design, self.constraints, wires, wire_cap) if loads is None else loads
        if self.constraints.data_checks:
            plain, loads = _for_related_pins(constraints, side), self.fixed_loads
            self.related = Circuit(
                design, plain, families, wires, warnings, side=1 - side, rc=rc, wire_cap=wire_cap, loads=loads
            )
        self.wiring = wiring = Wiring(design, self.constraints, families, side, warnings)
        self.clocks = ClockNetwork(wiring, warnings)
        wiring.add_gating_checks(gating_checks(wiring, self.clocks))
        wiring.derate_as_clocks(clock_pin_arcs(wiring, self.clocks))
        wiring.cut_at_inner_pins(self.clocks.reached())
        self.tags = Tags(design, self.constraints)
        order, levels = group(wiring.level, int(wiring.level.max(initial=0)) + 1)
        self.number = np.empty_like(order)  # of each of the wiring's nets
        self.number[order] = np.arange(len(order), dtype=np.int32)
        real = new_records(VirtualRow, design.net_count)
        real["role"] = Role.NONE
        self.virtuals = joined(real, wiring.virtuals)[order]  # a record for every net
        self.pin_arc_of, first_arc = group(self.number[wiring.pin_arcs["target_net"]], len(order))
        self.arc_of = np.empty_like(self.pin_arc_of)
        self.arc_of[self.pin_arc_of] = np.arange(len(self.pin_arc_of), dtype=np.int32)
        self.graph = self._lay_out(narrowed(levels), first_arc)
        self._add_nodes()
        self._set_rules()
        self.graph = self.wired(self.graph, side)
        self.endpoints = np.unique(self.virtuals["pin"][self.graph.nets["is_end"][:-1]])  # pins
        self.row_endpoint = np.searchsorted(self.endpoints, self.virtuals_at(self.required_times["node"])["pin"])

    def virtuals_at(self, nodes: Ints) -> Records[VirtualRow]:
        return self.virtuals[self.labels["signal"][nodes] // 2]

    def wired(self, graph: Graph, side: int) -> Graph:
        """`graph` with the resistance of its wires, if the delay model has any."""
        if not self.rc:
            return graph
        derates = np.ones((len(self.number), 2))
        derates[self.number[: self.design.net_count]] = self.wiring.derates.of_nets(side)
        pins = self.wiring.pin_arcs["source_pin"][self.pin_arc_of]
        return with_wires(graph, self.design, self.constraints, self.wires, self._wire_cap, side, pins, derates.ravel())

    def _launched(self, pin: int, edge: int) -> list[Launched]:
        related = self.related
        assert related is not None
        net, labels = related.graph.pins["net"][pin], related.labels
        entries = np.flatnonzero((related.virtuals["role"] == Role.ENTRY) & (related.virtuals["pin"] == pin))
        if pin >= self.design.first_port and len(entries):  # at the port itself, its driver has added nothing yet
            net = entries[0]
        nodes = range(*related.graph.nets["first_node"][net : net + 2])
        tags = {
            node: related.tags.numbers.items[labels["tag"][node]]
            for node in nodes
            if labels["signal"][node] % 2 == edge
        }
        return [Launched(tag.clock, tag.edge, node) for node, tag in tags.items() if tag.clock >= 0]

    def library_pin_numbers(self, graph: Graph) -> Ints:
        """The library pin of its present model that each instance's pin is."""
        design = self.design
        shift = (
            graph.models["first_library_pin"][graph.gates["model"][: len(design.instance_cell)]] - design.first_pin[:-1]
        )
        return np.arange(design.first_port) + np.repeat(shift, np.diff(design.first_pin))

    def signal_loads(self, pin_loads: Floats, side: int) -> Floats:
        """The load on each signal, given that of each instance's pin by edge."""
        loads = np.zeros((len(self.number), 2))
        loads[self.number[: self.design.net_count]] = quantised(self.fixed_loads[:, side])
        nets = self.number[self.design.pin_net[: self.design.first_port]]
        for edge in range(2):
            loads[:, edge] += np.bincount(nets, pin_loads[:, edge], len(loads))
        return loads.ravel()

    def _lay_out(self, levels: Ints, first_arc: Ints) -> Graph:
        wiring, design, count = self.wiring, self.design, len(self.number)
        models, library_pins, tables, pool = wiring.models.arrays()
        gates = self._gates()
        arcs = self._arcs(gates, models)
        pins = new_records(PinRow, len(design.pin_net))
        pins["net"] = self.number[design.pin_net]
        pins["slew_allowance"] = pins["load_allowance"] = 1.0
        nets = new_records(NetRow, count + 1)
        nets["first_arc"], nets["stale"] = first_arc, True
        nets["is_early"] = self.side == EARLY
        nets["is_end"][:-1] = CHECKS.of(self.virtuals["role"])
        fanout, nets["first_fanout"] = group(arcs["source"][:-1] // 2, count)
        net_pins, nets["first_pin"] = group(pins["net"].copy(), count)
        graph = Graph(
            levels=levels,
            nets=nets,
            signals=new_records(SignalRow, 2 * count),
            arcs=arcs,
            fanout=fanout,
            nodes=new_records(NodeRow, 0),
            tagged_arcs=new_records(TaggedArcRow, 0),
            gates=gates,
            gate_arcs=self.arc_of,
            pins=pins,
            net_pins=net_pins,
            models=models,
            library_pins=library_pins,
            tables=tables,
            pool=pool,
        )
        graph.signals["load"] = self.signal_loads(library_pins["load"][self.library_pin_numbers(graph)], self.side)
        return graph

    def _gates(self) -> Records[GateRow]:
        wiring, design = self.wiring, self.design
        count, instances = len(wiring.gate_kind), len(design.instance_cell)
        member = np.array([family.index(cell) for cell, family in enumerate(self.families)], np.int32)
        gates = new_records(GateRow, count + 1)
        bases = np.array([kind.base for kind in wiring.models.kinds], np.int32)
        gates["base"][:-1] = gates["model"][:-1] = bases[wiring.gate_kind]
        gates["model"][:instances] += member[design.instance_cell]
        gates["first_pin"] = design.first_port
        gates["first_pin"][:instances] = design.first_pin[:-1]
        gates["first_arc"] = starts(wiring.pin_arcs["gate"], count)
        return gates

    def _arcs(self, gates: Records[GateRow], models: Records[ModelRow]) -> Records[ArcRow]:
        pin_arcs = self.wiring.pin_arcs.take(self.pin_arc_of)
        arcs = new_records(ArcRow, len(pin_arcs) + 1)
        used, gate = arcs[:-1], pin_arcs["gate"]
        used["source"] = 2 * self.number[pin_arcs["source_net"]] + pin_arcs["source_edge"]
        used["target"] = 2 * self.number[pin_arcs["target_net"]] + pin_arcs["target_edge"]
        used["table"] = models["first_table"][gates["model"][:-1]][gate] + pin_arcs["cell_arc"]
        used["gate"] = gate
        is_loaded = (pin_arcs["source_net"] < self.design.net_count) & (gate < len(self.design.instance_cell))
        used["pin"] = np.where(is_loaded, pin_arcs["source_pin"] - gates["first_pin"][gate], -1)
        return arcs

    def _add_nodes(self) -> None:
        graph, path_ends = self.graph, PathEnds(self.wiring, self.clocks, self.tags, self._launched)
        role = np.repeat(self.virtuals["role"], 2)
        is_read = np.bincount(graph.arcs["source"][:-1], minlength=len(role)) > 0
        signals = np.flatnonzero(START_NETS.of(role) & is_read)
        self.starts, items = path_ends.starts(self.virtuals[signals // 2], signals % 2)
        seeds = new_records(LabelRow, len(items))
        seeds["signal"], seeds["tag"] = signals[items], self.starts["tag"]
        markers = self.tags.mark_arcs(self.wiring.pin_arcs)[self.pin_arc_of]
        end_pins = np.where(graph.nets["is_end"][:-1], self.virtuals["pin"], -1)
        regions = Regions(graph.arcs, markers, end_pins, self.tags)
        self.labels, tagged_arcs = expand(graph, markers, seeds, self.tags, regions)
        self.starts["node"] = find_nodes(self.labels, seeds["signal"], seeds["tag"])
        ends = np.flatnonzero(CHECKS.of(role[self.labels["signal"]]))
        signals = self.labels["signal"][ends]
        self.required_times, items = path_ends.required_times(
            self.virtuals[signals // 2], signals % 2, self.labels["tag"][ends]
        )
        self.required_times["node"] = ends[items]
        nodes = new_records(NodeRow, len(self.labels))
        nodes["arrival"], nodes["required"] = -np.inf, np.inf
        self.graph = graph._replace(nodes=nodes, tagged_arcs=tagged_arcs)

    def _set_rules(self) -> None:
        pins, constraints = self.graph.pins, self.constraints
        if self.side == EARLY:
            for rows in (pins, self.graph.nets):
                rows["slew_limit"] = rows["load_limit"] = np.inf
            pins["slew_rule"] = pins["load_rule"] = np.inf
            return
        pins["slew_rule"] = self.limits(constraints.max_transition)
        loads = self.limits(constraints.max_capacitance)
        is_named = self.wiring.pin_mask(constraints.max_capacitance.pins)
        pins["load_rule"] = np.where((self.design.pin_role & Direction.OUTPUT != 0) | is_named, loads, np.inf)
        for port, driver in self.driving_pins():
            pins["slew_rule"][port] = min(pins["slew_rule"][port], driver.max_transition)
            pins["load_rule"][port] = min(pins["load_rule"][port], driver.max_capacitance)
        pins["slew_allowance"][self.clocks.is_ideal] = pins["load_allowance"][self.clocks.is_ideal] = np.inf
        reset_limits(self.graph)

    def driving_pins(self) -> Iterator[tuple[int, Pin]]:
        """Each port that has its driving cell's limits, with that cell's output. An ideal clock has no driver."""
        for (port, side, edge), drive in self.constraints.drives.items():
            is_ideal = any(reach.has_ideal_slew for reach in self.clocks.at(port, edge))
            if side == LATE and drive.cell and drive.cell.design_rules and not is_ideal:
                yield port, self.design.cells[drive.cell.cell].pins[drive.cell.pin]

    def limits(self, rule: Limits) -> Floats:
        """What a design rule of the constraints allows each pin."""
        limits = np.full(len(self.design.pin_net), rule.design)
        limits[list(rule.pins)] = np.minimum(list(rule.pins.values()), rule.design)
        for limit in rule.clocks:
            tags = [number for number, tag in enumerate(self.tags.numbers.items) if tag.clock == limit.clock]
            on_clock = self.clocks.reached(limit.clock)
            on_data = np.isin(self.graph.pins["net"], self.labels["signal"][np.isin(self.labels["tag"], tags)] // 2)
            covered = (on_clock & limit.on_clock) | (on_data & ~on_clock & limit.on_data)
            limits[covered] = np.minimum(limits[covered], limit.limit)
        return limits


def _for_related_pins(constraints: Constraints, side: int) -> Constraints:
    """What the path to the related pin of a data check on `side` is timed under. Exceptions name the checked path."""
    has_early_values = (side == LATE) == constraints.on_chip_variation
    chosen = constraints.for_hold() if has_early_values else constraints
    return replace(chosen, data_checks=[], exceptions=[], hold=None)
