"""Giving a graph resistive wires, and reading what they do to its pins."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from vlsi_tct.constraints.records import Constraints
from vlsi_tct.core.arrays import Bools, Floats, Ints, Records, joined, new_records, starts
from vlsi_tct.core.errors import InputError
from vlsi_tct.core.units import FALL, RISE
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction, Thresholds
from vlsi_tct.timing.arrays import Graph
from vlsi_tct.timing.delay.rc.estimates import estimated_wires
from vlsi_tct.timing.delay.rc.hook import NO_LOAD, WireArcRow, address_of
from vlsi_tct.timing.delay.rc.nets import time_net
from vlsi_tct.timing.delay.rc.rows import (
    NO_GATE,
    Driver,
    LoadRow,
    RampRow,
    RcNodeRow,
    WaveRow,
    WireRow,
    Wires,
    packed,
    unpacked,
)
from vlsi_tct.wires.records import NONE, NetWires, RcTrees, WireOrigin

_WIDE_NET = 256  # pins


def with_wires(
    graph: Graph,
    design: LinkedDesign,
    constraints: Constraints,
    known: NetWires,
    wire_cap: float,
    side: int,
    arc_pins: Ints,
    derates: Floats | None = None,
) -> Graph:
    """`graph` under the rc delay model, with every net stale.

    A net's wire is the first of these that is known: set_load on the net, which is lumped; `known`; and the wire load
    model, unless `wire_cap` replaces it. `side` is EARLY or LATE, `arc_pins` has the pin that each arc starts from,
    and `derates` has the factor on each signal's wire delays.
    """
    net_of = np.zeros(design.net_count, np.int32)  # the graph's number for each of the design's nets
    net_of[design.pin_net] = graph.pins["net"]
    is_open = ~np.isin(np.arange(design.net_count), list(constraints.net_load))
    is_ideal = _is_ideal_clock(graph, constraints)[net_of]
    is_estimated = is_open & ~is_ideal & (known.origin == WireOrigin.FANOUT) & (not wire_cap)
    nodes = known.trees.take((is_open & (known.is_extracted | ~is_ideal))[known.trees.net])
    nodes = nodes.joined(estimated_wires(design, constraints, is_estimated))
    nodes = nodes.take(np.argsort(net_of[nodes.net], kind="stable"))
    node_rows, node_net = _node_rows(nodes, design, constraints, side), net_of[nodes.net]
    at_loads = np.flatnonzero(np.append(design.pin_role & Direction.INPUT, 0)[nodes.pin] * (nodes.parent != NONE))

    nets = new_records(WireRow, len(graph.nets) - 1)
    first_node, first_load = starts(node_net, len(nets)), starts(node_net[at_loads], len(nets))
    nets["first_node"], nets["end_node"] = first_node[:-1], first_node[1:]
    nets["first_load"], nets["end_load"] = first_load[:-1], first_load[1:]
    ramps = _set_drivers(nets, graph, design, constraints, side)

    loads = new_records(LoadRow, len(at_loads))
    loads["node"], loads["pin"] = at_loads - first_node[node_net[at_loads]], nodes.pin[at_loads]
    loads["derate"] = 1.0 if derates is None else derates.reshape(-1, 2)[node_net[at_loads]]
    loads["derate"] *= np.where(graph.nets["is_early"][node_net[at_loads], None], -1, 1)
    # As in OpenSTA, what lies outside a port slows its driver, but not the estimated branch to it.
    outside = node_rows["capacitance"][at_loads] - nodes.capacitance[at_loads, side, None].astype(np.float32)
    loads["uncounted"] = outside * (nodes.resistance[:, side] * is_estimated[nodes.net])[at_loads, None]

    wires = Wires(nets, node_rows, loads, ramps, new_records(WaveRow, len(graph.arcs)))
    graph.nets["stale"] = True
    return graph._replace(wires=packed(wires, address_of(time_net, graph)), wire_arcs=_arcs(graph, loads, arc_pins))


def _is_ideal_clock(graph: Graph, constraints: Constraints) -> Bools:
    """The wide nets that lead mostly to clock pins, if no clock is propagated.

    These stay lumped: no path sees their wires, and each swap of a register would visit all the others.
    """
    pins, arcs = np.diff(graph.nets["first_pin"]), np.diff(graph.nets["first_fanout"])
    is_propagated = bool(constraints.propagated_pins) or any(clock.propagated for clock in constraints.clocks)
    return (pins > _WIDE_NET) & (arcs < pins) & (not is_propagated)


def _node_rows(nodes: RcTrees, design: LinkedDesign, constraints: Constraints, side: int) -> Records[RcNodeRow]:
    outside = np.zeros((len(design.pin_net) + 1, 2))  # by pin; the last is for NONE
    for port, values in (*constraints.port_pin_load.items(), *constraints.port_wire_load.items()):
        outside[port] += [values.get((side, edge), 0.0) for edge in (RISE, FALL)]
    rows = new_records(RcNodeRow, len(nodes.net))
    rows["parent"], rows["resistance"] = nodes.parent, nodes.resistance[:, side]
    rows["capacitance"] = nodes.capacitance[:, side, None] + outside.take(nodes.pin, axis=0)
    rows["gate"] = gate = np.append(design.pin_instance, NO_GATE)[nodes.pin]
    rows["pin"] = nodes.pin - design.first_pin[gate]
    return rows


def _arcs(graph: Graph, loads: Records[LoadRow], arc_pins: Ints) -> Records[WireArcRow]:
    load_of = np.full(len(graph.pins), NO_LOAD)
    load_of[loads["pin"]] = np.arange(len(loads))
    starts_at_pin = graph.pins["net"][arc_pins] == graph.arcs["source"][: len(arc_pins)] // 2  # else at a virtual net
    arcs = new_records(WireArcRow, len(graph.arcs))
    arcs["load"] = NO_LOAD
    arcs["load"][: len(arc_pins)] = np.where(starts_at_pin, load_of[arc_pins], NO_LOAD)
    return arcs


def _set_drivers(
    nets: Records[WireRow], graph: Graph, design: LinkedDesign, constraints: Constraints, side: int
) -> Records[RampRow]:
    """Fill in what drives each net, and with which thresholds. Returns the ramps that `nets` now refer to."""
    known = {design.libraries[0].thresholds: 0}
    cell_ramp = np.zeros(len(design.cells), np.int16)

    def ramp_of(cell: int) -> int:
        return known.setdefault(design.cells[cell].thresholds, 2 * len(known))

    drivers = np.flatnonzero(design.pin_role & Direction.OUTPUT)
    ports, pins = drivers[drivers >= design.first_port], drivers[drivers < design.first_port]
    nets["ramp"] = (RISE, FALL)
    for port in ports.tolist():
        for edge in (RISE, FALL):
            drive, net = constraints.drives.get((port, side, edge)), graph.pins["net"][port]
            if drive and drive.cell:
                nets["ramp"][net, edge] = ramp_of(drive.cell.cell) + edge
            else:
                nets["driver"][net, edge] = Driver.PORT
    cells = design.instance_cell[design.pin_instance[pins]]
    used = np.unique(cells)
    cell_ramp[used] = [ramp_of(cell) for cell in used.tolist()]
    nets["ramp"][graph.pins["net"][pins]] = cell_ramp[cells, None] + np.array([RISE, FALL])
    nets["driver"][graph.pins["net"][pins]] = Driver.CELL
    for library in design.libraries:
        if library.thresholds in known and not library.thresholds.are_ordered:
            message = (
                "the rc delay model needs the delay threshold between the slew thresholds, and all inside 0 to 100"
            )
            raise InputError(f"library {library.name}: {message}; pass --delay-model lumped", library.file)
    return joined(*(_ramp(thresholds, edge) for thresholds in known for edge in (RISE, FALL)))


def _ramp(thresholds: Thresholds, edge: int) -> Records[RampRow]:
    lower, middle, upper = thresholds.levels(edge)
    row = new_records(RampRow, 1)
    row["lower"], row["middle"], row["upper"], row["slew_derate"] = lower, middle, upper, thresholds.slew_derate
    row["resistance_factor"], row["step_delay"] = -math.log(middle), -math.log(1 - middle)
    return row


def pin_slews(graph: Graph) -> Floats:
    """The slew at each pin of the design, by edge."""
    if not len(graph.wires):
        return graph.signals["slew"].reshape(-1, 2).take(graph.pins["net"], axis=0)
    loads, arcs = unpacked(graph.wires).loads, graph.arcs[:-1]
    sets_slew = np.flatnonzero(arcs["slew"] == graph.signals["slew"][arcs["target"]])
    at_driver = graph.signals["slew"].copy()
    at_driver[arcs["target"][sets_slew]] = graph.wire_arcs["driver_slew"][sets_slew]
    slews = at_driver.reshape(-1, 2).take(graph.pins["net"], axis=0)
    slews[loads["pin"]] = loads["slew"]
    return slews


def wire_delays(graph: Graph) -> Floats:
    """From the driver to each pin of the design, by edge: positive, and before derates."""
    delays = np.zeros((len(graph.pins), 2))
    if len(graph.wires):
        loads = unpacked(graph.wires).loads
        delays[loads["pin"]] = loads["delay"]
    return delays


def gate_delays(graph: Graph) -> Floats:
    """The delay of each arc without that of the wire before it."""
    return graph.wire_arcs["gate_delay"] if len(graph.wires) else graph.arcs["delay"]


def with_stacked_wires(
    stack: Graph,
    graphs: Sequence[Graph],
    nets: Sequence[Ints],
    arcs: Sequence[Ints],
    gates: Sequence[Ints],
    pins: Sequence[Ints],
) -> Graph:
    """`stack`, which is a copy of `graphs` side by side, with a copy of their wires as they are now.

    The other arguments have, for each graph, the number in the stack of each of its rows but the spare one.
    """
    if not len(graphs[0].wires):
        return stack
    all_nets = new_records(WireRow, len(stack.nets) - 1)
    all_arcs, all_waves = new_records(WireArcRow, len(stack.arcs)), new_records(WaveRow, len(stack.arcs))
    parts: list[Wires] = []
    for number, graph in enumerate(graphs):
        own, own_arcs = unpacked(graph.wires.copy()), graph.wire_arcs[:-1].copy()
        node_count, load_count = sum(len(part.nodes) for part in parts), sum(len(part.loads) for part in parts)
        for end in ("first", "end"):
            own.nets[f"{end}_node"] += node_count
            own.nets[f"{end}_load"] += load_count
        own.nets["ramp"] += sum(len(part.ramps) for part in parts)
        own.nodes["gate"] = np.append(gates[number], NO_GATE)[own.nodes["gate"]]
        own.loads["pin"] = pins[number][own.loads["pin"]]
        own_arcs["load"][own_arcs["load"] != NO_LOAD] += load_count
        all_nets[nets[number]], all_arcs[arcs[number]], all_waves[arcs[number]] = own.nets, own_arcs, own.waves[:-1]
        parts.append(own)
    nodes, loads = joined(*(part.nodes for part in parts)), joined(*(part.loads for part in parts))
    wires = Wires(all_nets, nodes, loads, joined(*(part.ramps for part in parts)), all_waves)
    return stack._replace(wires=packed(wires, address_of(time_net, stack)), wire_arcs=all_arcs)
