"""Putting the engine together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, new_records
from vlsi_tct.core.jit.handles import by_reference
from vlsi_tct.core.threads import all_unshared, unshared
from vlsi_tct.core.units import LATE
from vlsi_tct.formats.liberty.records import Cell
from vlsi_tct.opt.permissions import Protection
from vlsi_tct.opt.restructure.kernels.passes import connect_all
from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.restructure.setup.covers import lay_out_covers
from vlsi_tct.opt.restructure.setup.hold import early_scale, hold_price
from vlsi_tct.opt.restructure.setup.library import Library, Rules
from vlsi_tct.opt.restructure.setup.models import ModelList
from vlsi_tct.opt.restructure.setup.netlist import Netlist
from vlsi_tct.opt.restructure.setup.placement import placement_state
from vlsi_tct.opt.restructure.setup.required_times import RequiredTimes
from vlsi_tct.opt.restructure.setup.segments import Segments
from vlsi_tct.opt.restructure.state.constants import ALIAS, FIXED, GATE, NEVER, NONE, REMAP
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.library import LibraryState
from vlsi_tct.opt.restructure.state.netlist import CountsRow, NetlistState
from vlsi_tct.opt.restructure.state.placement import PlacementState, new_wire_workspace
from vlsi_tct.opt.restructure.state.remapping import new_remap_workspace
from vlsi_tct.opt.restructure.state.timing import SweepRow, new_timing
from vlsi_tct.opt.restructure.state.workspace import new_workspace
from vlsi_tct.timing.delay.loads import wire_estimate
from vlsi_tct.timing.delay.rc.wires import wire_delays
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.timer import Timer


class Setup(NamedTuple):
    engine: Engine
    library: Library
    segments: Segments
    netlist: Netlist
    required_times: RequiredTimes


def set_up(timer: Timer, protection: Protection, request: Request) -> Setup:
    """The engine for a design that `timer` has timed, connected but not yet timed itself."""
    timer.backward()
    circuit, models, power = timer.circuit, ModelList(), request.dynamic_power
    free_pins = timer.graph.pins[~protection.kept_pins]
    slew_rule, load_rule = (float(free_pins[rule].min(initial=np.inf)) for rule in ("slew_rule", "load_rule"))
    is_data = ~protection.kept_nets
    activity = float(power.toggle_rates[is_data].mean()) or 1.0 if power and is_data.any() else 1.0
    library = Library(
        circuit, request, Rules(slew_rule, load_rule, circuit.constraints.max_fanout.design), activity, models
    )
    segments = Segments(circuit, protection, library.arc_counts, request.placed and request.placed.may_move)
    netlist, required_times = Netlist(timer, segments, library, models, request), RequiredTimes(timer, request.margin)
    model_cells = np.full(len(models.rows), NONE)
    model_cells[: len(library.outputs)] = [output.cell for output in library.outputs]
    model_cells[list(netlist.fixed.cell_of)] = list(netlist.fixed.cell_of.values())
    placement = placement_state(circuit, netlist, model_cells, request)
    wire_loads = _wire_loads(circuit, protection, request, placement)
    library_state = _library_state(circuit.design.cells, library, models, wire_loads, request, activity)
    engine = _new_engine(library_state, netlist, placement, required_times.groups, timer, request)
    engine.netlist.nets["activity"][: netlist.net_count] = 1.0
    if power:
        numbers = circuit.number[: circuit.design.net_count]
        engine.netlist.nets["activity"][numbers] = power.toggle_rates / activity
        engine.netlist.nets["duty"][numbers] = 0.5 if power.duties is None else power.duties
    _connect(engine, netlist, timer, request)
    _protect(engine, netlist, circuit, protection)
    return Setup(engine, library, segments, netlist, required_times)


def _wire_loads(circuit: Circuit, protection: Protection, request: Request, placement: PlacementState) -> Floats:
    """By fanout. On a placed design there is only a typical wire for one sink, by which remaps are planned."""
    if placement.is_placed:
        return np.array([0.0, request.tuning.wires.typical_length * placement.row_height * placement.capacitance])
    most_sinks = int(np.bincount(circuit.design.pin_net[~protection.kept_pins], minlength=1).max()) + request.max_fanout
    return wire_estimate(circuit.constraints, request.wire_cap, np.arange(min(most_sinks, 1 << 20) + 64.0))


def _library_state(
    cells: Sequence[Cell], library: Library, models: ModelList, wire_loads: Floats, request: Request, activity: float
) -> LibraryState:
    model_rows, model_pins, tables = models.arrays()
    cheapest = model_rows[library.families["first"][np.argsort(library.families["cost"], kind="stable")[:4]]]
    small_inputs = model_pins["load"][cheapest["first_pin"]]
    (buffers, inverters), power = library.repeaters, request.dynamic_power
    covers, cubes = lay_out_covers(cells, library)
    match_truths, match_starts = np.unique(library.matches["truth"], return_index=True)
    return LibraryState(
        models=model_rows,
        model_pins=model_pins,
        tables=tables,
        families=library.families,
        swaps=library.swaps,
        matches=library.matches,
        match_truths=match_truths,
        match_starts=np.append(match_starts, len(library.matches)),
        covers=covers,
        cubes=cubes,
        wire_loads=wire_loads,
        buffers=buffers,
        inverters=inverters,
        max_fanout=min(request.max_fanout, 1 << 30),
        unit_load=max(float(small_inputs.mean()) if len(small_inputs) else 0.0, 1e-6) + float(wire_loads[1]),
        propagates_activity=power is not None and power.duties is not None,
        follows_activity=power is not None and power.is_propagated,
        typical_activity=float(activity) * 1e-9,
        load_cost=float(activity * power.load_energy / library.unit) if power else 0.0,
    )


def _connect(engine: Engine, netlist: Netlist, timer: Timer, request: Request) -> None:
    """What the timer adds to pins and wires goes to the net's output port, if it has one, and moves with that."""
    nets, pins, count = engine.netlist.nets[: netlist.net_count], engine.netlist.pins, netlist.graph_nets
    is_gate, signals = nets["kind"] == GATE, timer.graph.signals
    nets["extra_load"][is_gate] = engine.library.models["output_load"][nets["model"][is_gate], None]
    nets["load"] = nets["extra_load"] + np.where(nets["kind"] == ALIAS, 0.0, engine.library.wire_loads[0])[:, None]
    engine.timing.nets["slew"][:count] = signals["slew"].reshape(-1, 2)
    is_port = np.isin(netlist.connections, netlist.port_pins)
    connect_all(engine, netlist.connections[~is_port], np.zeros(0, np.int64), NONE)
    ports = timer.graph.pins["net"][netlist.terminals[netlist.terminals >= timer.circuit.design.first_port]]
    counts, wires = np.bincount(ports, minlength=count), nets["wires"][:count]
    rest = signals["load"].reshape(-1, 2) - nets["load"][:count]
    by_fanout = engine.library.wire_loads
    if engine.placement.is_placed:
        rest[netlist.driven] -= timer.circuit.wires.capacitance[
            timer.circuit.design.pin_net[netlist.drivers], LATE, None
        ]
    else:
        rest -= (by_fanout.take(wires + counts, mode="clip") - by_fanout.take(wires, mode="clip"))[:, None]
    pins["load"][netlist.port_pins] = rest[ports] / counts[ports, None]
    is_fixed = (nets["kind"][:count] == FIXED) & (counts == 0)
    nets["load"][:count][is_fixed] += rest[is_fixed]
    _keep_wire_delays(engine, netlist, timer)
    removes_unused = request.remaps and request.recovery and request.max_changes is None
    connect_all(engine, netlist.port_pins, np.flatnonzero(is_gate & removes_unused), REMAP)


def _keep_wire_delays(engine: Engine, netlist: Netlist, timer: Timer) -> None:
    """A net that the engine cannot change has the timer's."""
    circuit, arcs = timer.circuit, np.flatnonzero(netlist.arc_pin != NONE)
    pin_arcs, pins = circuit.wiring.pin_arcs[circuit.pin_arc_of[arcs]], netlist.arc_pin[arcs]
    is_on_wire = (pin_arcs["source_net"] < circuit.design.net_count) & (
        engine.netlist.pins["net"][pins] < netlist.graph_nets
    )
    engine.timing.pins["wire_delay"][pins[is_on_wire]] = wire_delays(timer.graph).max(axis=1)[
        pin_arcs["source_pin"][is_on_wire]
    ]


def _protect(engine: Engine, netlist: Netlist, circuit: Circuit, protection: Protection) -> None:
    """A fanout may stay what it is. The net between a port and its lone buffer gains no pin."""
    nets, design = engine.netlist.nets[: netlist.net_count], circuit.design
    nets["most_fanout"] = np.maximum(nets["most_fanout"], nets["fanout"])
    nets["must_not_glitch"][circuit.number[np.flatnonzero(protection.glitch_nets)]] = True
    at_ports = design.pin_net[design.first_port :]
    port_nets = circuit.number[at_ports[np.bincount(design.pin_net)[at_ports] == 2]]
    is_port_buffer = np.append(protection.port_buffers, False)  # the last stands for no instance
    nets["is_port_buffer"] = is_port_buffer[nets["instance"]] & (nets["kind"] == GATE)
    on_buffers = design.pin_net[is_port_buffer[design.pin_instance]]
    closed = np.intersect1d(port_nets, circuit.number[on_buffers])
    nets["most_fanout"][closed] = nets["fanout"][closed]
    nets["is_locked"][closed[~nets["is_port_buffer"][closed]]] = True


def _new_engine(
    library: LibraryState, netlist: Netlist, placement: PlacementState, groups: int, timer: Timer, request: Request
) -> Engine:
    nets, pins, tuning = len(netlist.nets), len(netlist.pins), request.tuning
    engine = Engine(
        library=library,
        limits=tuning.limits,
        search=tuning.search,
        remap_search=tuning.remap,
        sweep=unshared(new_records(SweepRow, 1)),
        netlist=NetlistState(
            counts=unshared(new_records(CountsRow, 1)),
            nets=netlist.nets,
            pins=netlist.pins,
            free=np.zeros(nets, np.int32),
            order=np.zeros(nets, np.int32),
            removed_by=np.full(len(timer.circuit.design.instance_cell), NONE, np.int32),
        ),
        timing=new_timing(nets, pins, groups, hold_price(timer, request), early_scale(timer, request)),
        placement=placement,
        work=all_unshared(new_workspace(nets, pins, groups)),
        wire_work=all_unshared(new_wire_workspace(placement)),
        remap=all_unshared(new_remap_workspace(nets, len(library.families), tuning.remap)),
    )
    engine.sweep["most_gain"] = np.inf
    engine.netlist.counts["nets"], engine.netlist.counts["pins"] = netlist.net_count, netlist.pin_count
    engine.timing.pins["offset"][netlist.slew_only_pins] = -NEVER
    engine.work.state["updates_timing"], engine.work.state["random"] = True, request.seed
    return by_reference(engine)
