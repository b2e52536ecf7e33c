"""All that the bound takes from the timer and the sizer, copied into its own arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.bound.arrays import ArcRow, Gates, NetRow, Paths, PinRow
from vlsi_tct.bound.scope import covered_required_times
from vlsi_tct.bound.tables import Table
from vlsi_tct.core.arrays import Bools, Floats, Ints, new_records, offsets, spans, starts
from vlsi_tct.opt.sizing.choices import Choices
from vlsi_tct.timing.arrays import Graph
from vlsi_tct.timing.graph.levels import reachable
from vlsi_tct.timing.timer import Timer

_LIMIT_ROUNDING = 1 + 1e-6  # the timer holds limits in single precision


class Hints(NamedTuple):
    """The sized design, from which the ascent starts. The proof does not depend on it."""

    loads: Floats  # by signal
    delays: Floats  # by arc
    input_slews: Floats
    output_slews: Floats
    ends: Floats  # as in `Multipliers`; all zero if the sizer left none
    shares: Floats


class Snapshot(NamedTuple):
    """The objective is `fixed_cost` plus `unit` times the costs of the options that are picked."""

    gates: Gates
    paths: Paths
    tables: list[Table]
    groups: list[Ints]  # of tables, numbered after them: an arc that has a group may have any table in it
    slews: Floats  # by signal; fixed where no arc comes in, but for `mirrors`
    mirrors: Ints  # two rows: signals where paths start, and the signals whose slews they copy
    fixed_cost: float
    unit: float
    hints: Hints


def take_snapshot(
    timer: Timer, choices: Choices, allowances: Floats, multipliers: tuple[Floats, Floats] | None, *, for_period: bool
) -> Snapshot:
    """Of a design that has no `obstacle`. `for_period`, cells cost nothing and only required times that scale count.

    `allowances` are the factors by which each pin may pass its slew and load limits. `multipliers` are those that the
    sizer left: of the nodes, and the shares of the tagged arcs.
    """
    graph, options = timer.graph, _Options(timer, choices)
    is_reached = _reached_nodes(timer)
    rows = timer.circuit.required_times
    stretches = np.where(rows["is_path_delay"], 0.0, rows["relation"])
    kept = is_reached[rows["node"]] & np.isfinite(timer.required_times) & covered_required_times(timer)
    if for_period:
        kept &= stretches > 0
    ends, copies = rows["node"][kept].astype(np.int64), timer.slews.starts
    mirrors = np.array([copies.signals, 2 * graph.pins["net"][copies.pins] + copies.edges], np.int64)
    is_live = _live_nets(graph, np.concatenate([timer.circuit.labels["signal"][ends], mirrors[1]]))
    arcs = np.flatnonzero(is_live[graph.arcs["target"][:-1] // 2])
    arc_of = np.full(len(graph.arcs) - 1, -1)
    arc_of[arcs] = np.arange(len(arcs))
    arc_of = np.repeat(arc_of, np.diff(graph.arcs["first_tagged_arc"]))
    sources, targets = graph.tagged_arcs["source"].astype(np.int64), graph.tagged_arcs["target"]
    tagged = np.flatnonzero((arc_of >= 0) & is_reached[sources])
    tagged = tagged[np.argsort(targets[tagged], kind="stable")]
    paths = Paths(
        first_into=starts(targets[tagged], len(is_reached)),
        sources=sources[tagged],
        arcs=arc_of[tagged],
        start_times=np.where(is_reached, graph.nodes["arrival"], 0.0),
        ends=ends,
        required_times=timer.required_times[kept],
        stretches=stretches[kept],
    )
    gates, tables, groups = _gates(timer, options, arcs, allowances)
    gates = gates._replace(costs=np.zeros(len(gates.costs))) if for_period else gates
    nodes, shares = multipliers or (np.zeros(len(is_reached)), np.ones(len(sources)))
    hints = Hints(
        loads=graph.signals["load"].copy(),
        delays=graph.arcs["delay"][arcs].astype(float),
        input_slews=graph.arcs["input_slew"][arcs].astype(float),
        output_slews=graph.arcs["slew"][arcs].astype(float),
        ends=nodes[ends] / np.bincount(ends)[ends] / options.unit,
        shares=shares[tagged].astype(float),
    )
    slews = graph.signals["slew"].astype(float)
    return Snapshot(gates, paths, tables, groups, slews, mirrors, options.fixed_cost, options.unit, hints)


class _Options:
    """The options of every decision, end to end, and a last decision for all the gates that cannot change."""

    def __init__(self, timer: Timer, choices: Choices) -> None:
        state, instances = choices.state, len(timer.circuit.design.instance_cell)
        first = state.decisions["first_option"][:-1]
        counts = state.decisions["end_option"][:-1] - first
        listed = state.options[spans(first, counts)]
        self.counts = np.append(counts, 1)
        self.first, self.none = offsets(self.counts), len(counts)
        self.members = np.append(listed["member"], 0)
        costs = np.append(listed["objective"] * np.repeat(choices.uses, counts), 0.0)
        chosen = float(costs[self.first[:-2] + state.picks - first].sum())
        self.fixed_cost = choices.objective(state.picks) - chosen
        self.unit = float(np.minimum.reduceat(costs, self.first[:-1]).mean()) or float(costs.mean()) or 1.0
        self.costs = costs / self.unit
        self.of_gate = np.full(len(timer.graph.gates) - 1, self.none)
        free = np.flatnonzero(choices.gate_decision[:instances] >= 0)
        self.of_gate[free] = choices.gate_decision[free]
        self._gates = timer.graph.gates

    def models(self, gates: Ints) -> tuple[Ints, Ints]:
        """The model of each option of each of `gates`, end to end; and how many options each has."""
        decisions = self.of_gate[gates]
        counts = self.counts[decisions]
        base = np.where(decisions == self.none, self._gates["model"][gates], self._gates["base"][gates])
        return np.repeat(base, counts) + self.members[spans(self.first[decisions], counts)], counts


def _reached_nodes(timer: Timer) -> Bools:
    """Those behind a start time that no swap can move, which leaves out the paths through an open latch."""
    graph, rows = timer.graph, timer.circuit.starts
    is_start = np.bincount(rows["node"][rows["offset"] > -np.inf], minlength=len(graph.nodes)) > 0
    return reachable(graph.tagged_arcs["source"], graph.tagged_arcs["target"], is_start)


def _live_nets(graph: Graph, signals: Ints) -> Bools:
    """The nets from which arcs lead to `signals`."""
    arcs, is_last = graph.arcs[:-1], np.bincount(signals // 2, minlength=len(graph.nets) - 1) > 0
    return reachable(arcs["target"] // 2, arcs["source"] // 2, is_last)


def _gates(timer: Timer, options: _Options, kept: Ints, allowances: Floats) -> tuple[Gates, list[Table], list[Ints]]:
    graph, count = timer.graph, len(timer.graph.nets) - 1
    targets = graph.arcs["target"][kept] // 2
    nets, arcs = new_records(NetRow, count + 1), new_records(ArcRow, len(kept) + 1)
    drivers = np.full(count, options.none)
    np.minimum.at(drivers, targets, options.of_gate[graph.arcs["gate"][kept]])
    nets["decision"][:-1], nets["first_option"] = drivers, offsets(options.counts[drivers])
    nets["first_arc"] = starts(targets, count)
    arcs["source"][:-1], arcs["target"][:-1] = graph.arcs["source"][kept], graph.arcs["target"][kept]
    arcs["first_option"] = offsets(options.counts[drivers[targets]])
    arc_tables, tables, groups = _arc_tables(graph, options, kept, drivers[targets])
    cell_pins = _CellPins(timer, options, np.diff(nets["first_arc"]) > 0)
    pin_nets, decisions, pin_loads, fixed_loads = cell_pins.loads()
    pins = new_records(PinRow, len(decisions) + 1)
    pins["net"][:-1], pins["decision"][:-1] = pin_nets, decisions
    pins["first_option"], nets["first_pin"] = offsets(options.counts[decisions]), starts(pin_nets, count)
    slews, loads = cell_pins.limits("slew", allowances[0], drivers), cell_pins.limits("load", allowances[1], drivers)
    gates = Gates(options.first, options.costs, nets, arcs, pins, arc_tables, slews, loads, pin_loads, fixed_loads)
    return gates, tables, groups


def _arc_tables(graph: Graph, options: _Options, kept: Ints, drivers: Ints) -> tuple[Ints, list[Table], list[Ints]]:
    """The table of each arc under each option of its net's driver. A second driver's arc has a group of tables."""
    gates, first_table = graph.arcs["gate"][kept], graph.models["first_table"]
    models, counts = options.models(gates)
    own = first_table[models] + np.repeat(graph.arcs["table"][kept] - first_table[graph.gates["model"][gates]], counts)
    is_used = np.bincount(own, minlength=len(graph.tables)) > 0
    own, first = (np.cumsum(is_used) - 1)[own], offsets(counts)
    tables = [_table(graph, number) for number in np.flatnonzero(is_used).tolist()]
    follows = options.of_gate[gates] == drivers
    single, groups = own[first[:-1]], dict[tuple[int, ...], int]()
    for arc in np.flatnonzero(~follows & (counts > 1)).tolist():
        single[arc] = groups.setdefault(tuple(own[first[arc] : first[arc + 1]].tolist()), len(tables) + len(groups))
    arc_tables = np.repeat(single, options.counts[drivers]).astype(np.int32)
    arc_tables[np.repeat(follows, options.counts[drivers])] = own[np.repeat(follows, counts)]
    return arc_tables, tables, [np.array(group) for group in groups]


def _table(graph: Graph, number: int) -> Table:
    row = graph.tables[number]
    start, rows, columns, layers = (int(row[field]) for field in ("start", "rows", "columns", "layers"))
    numbers = graph.pool[start : start + rows + columns + 2 * rows * columns * layers].astype(float)
    values = numbers[rows + columns :].reshape(rows, columns, layers, 2) * (float(row["derate"]), 1.0)
    return Table(numbers[:rows], numbers[rows : rows + columns], values)


class _CellPins:
    """The instances' pins on the nets that have arcs, each with a library pin for each option of its gate."""

    def __init__(self, timer: Timer, options: _Options, has_arcs: Bools) -> None:
        graph, design = timer.graph, timer.circuit.design
        self._graph, self._options, self._first_port = graph, options, design.first_port
        self._pins = np.flatnonzero(has_arcs[graph.pins["net"][: design.first_port]])
        gates = design.pin_instance[self._pins]
        self._nets, self._decisions = graph.pins["net"][self._pins].astype(np.int64), options.of_gate[gates]
        models, self._counts = options.models(gates)
        places, first = self._pins - graph.gates["first_pin"][gates], graph.models["first_library_pin"]
        self._library_pins = first[models] + np.repeat(places, self._counts)
        self._present = first[graph.gates["model"][gates]] + places

    def loads(self) -> tuple[Ints, Ints, Floats, Floats]:
        """The net, decision and loads of each of the bound's pins; and the rest of each signal's load."""
        graph, options, loads = self._graph, self._options, self._graph.library_pins["load"]
        present = loads[self._present]
        changes = (loads[self._library_pins] != np.repeat(present, self._counts, axis=0)).any(axis=1)
        varies = np.logical_or.reduceat(changes, offsets(self._counts)[:-1])
        keys, merged = np.unique((self._nets * len(options.counts) + self._decisions)[varies], return_inverse=True)
        nets, decisions = np.divmod(keys, len(options.counts))
        first = offsets(options.counts[decisions])
        entries = spans(first[merged], self._counts[varies])
        parts = loads[self._library_pins[np.repeat(varies, self._counts)]]
        pin_loads, fixed = np.zeros((first[-1], 2)), graph.signals["load"].reshape(-1, 2).copy()
        for edge in range(2):
            pin_loads[:, edge] = np.bincount(entries, parts[:, edge], len(pin_loads))
            fixed[:, edge] -= np.bincount(self._nets[varies], present[varies, edge], len(fixed))
        return nets, decisions, pin_loads, fixed.ravel()

    def limits(self, rule: str, allowances: Floats, drivers: Ints) -> Floats:
        """By net and option of its driver. The other gates on a net have the loosest limit among their options."""
        graph, options, ports = self._graph, self._options, slice(self._first_port, None)
        own = graph.library_pins[f"{rule}_limit"]
        allowances, rules = np.maximum(allowances, 1.0) * _LIMIT_ROUNDING, graph.pins[f"{rule}_rule"].astype(float)
        each = np.minimum(np.repeat(rules[self._pins], self._counts), own[self._library_pins])
        each = _times(each, np.repeat(allowances[self._pins], self._counts))
        of_net = np.full(len(drivers), np.inf)
        np.minimum.at(of_net, graph.pins["net"][ports], _times(rules[ports], allowances[ports]))
        np.minimum.at(of_net, self._nets, np.maximum.reduceat(each, offsets(self._counts)[:-1]))
        limits, first = np.repeat(of_net, options.counts[drivers]), offsets(options.counts[drivers])
        drives = self._decisions == drivers[self._nets]
        entries = spans(first[self._nets[drives]], self._counts[drives])
        np.minimum.at(limits, entries, each[np.repeat(drives, self._counts)])
        return limits


def _times(limits: Floats, allowances: Floats) -> Floats:
    """An endless allowance lifts even a limit of zero."""
    return np.where(np.isinf(allowances), np.inf, limits * np.where(np.isinf(allowances), 1.0, allowances))
