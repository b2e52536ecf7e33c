"""Putting the engine together."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, new_records
from vlsi_tct.opt.permissions import Protection
from vlsi_tct.opt.restructure.kernels.commit import REMAP
from vlsi_tct.opt.restructure.kernels.passes import connect_all
from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.restructure.setup.library import Library, Rules
from vlsi_tct.opt.restructure.setup.models import ModelList
from vlsi_tct.opt.restructure.setup.netlist import Netlist
from vlsi_tct.opt.restructure.setup.required_times import RequiredTimes
from vlsi_tct.opt.restructure.setup.segments import Segments
from vlsi_tct.opt.restructure.state.constants import ALIAS, FIXED, GATE, NEVER, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.library import LibraryState
from vlsi_tct.opt.restructure.state.netlist import CountsRow, NetlistState
from vlsi_tct.opt.restructure.state.remapping import new_remap_workspace
from vlsi_tct.opt.restructure.state.timing import SweepRow, new_timing
from vlsi_tct.opt.restructure.state.workspace import new_workspace
from vlsi_tct.timing.delay.loads import wire_estimate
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
    rules = Rules(*(float(free_pins[rule].min(initial=np.inf)) for rule in ("slew_rule", "load_rule")))
    is_data = ~protection.kept_nets
    activity = float(power.toggle_rates[is_data].mean()) or 1.0 if power and is_data.any() else 1.0
    library = Library(circuit, request, rules, activity, models)
    segments = Segments(circuit, protection, library.arc_counts)
    netlist, required_times = Netlist(timer, segments, library, models, request), RequiredTimes(timer, request.margin)
    most_sinks = int(np.bincount(circuit.design.pin_net[~protection.kept_pins], minlength=1).max()) + request.max_fanout
    wire_loads = wire_estimate(circuit.constraints, request.wire_cap, np.arange(min(most_sinks, 1 << 20) + 64.0))
    load_cost = activity * power.load_energy / library.unit if power else 0.0
    library_state = _library_state(library, models, wire_loads, request.max_fanout, load_cost)
    engine = _new_engine(library_state, netlist, required_times.groups, len(circuit.design.instance_cell), request)
    engine.netlist.nets["activity"][: netlist.net_count] = 1.0
    if power:
        engine.netlist.nets["activity"][circuit.number[: circuit.design.net_count]] = power.toggle_rates / activity
    _connect(engine, netlist, timer, request)
    return Setup(engine, library, segments, netlist, required_times)


def _library_state(
    library: Library, models: ModelList, wire_loads: Floats, max_fanout: int, load_cost: float
) -> LibraryState:
    model_rows, model_pins, tables = models.arrays()
    cheapest = model_rows[library.families["first"][np.argsort(library.families["cost"], kind="stable")[:4]]]
    small_inputs = model_pins["load"][cheapest["first_pin"]]
    buffers, inverters = library.repeaters
    return LibraryState(
        models=model_rows,
        model_pins=model_pins,
        tables=tables,
        families=library.families,
        swaps=library.swaps,
        matches=library.matches,
        wire_loads=wire_loads,
        buffers=buffers,
        inverters=inverters,
        max_fanout=min(max_fanout, 1 << 30),
        unit_load=max(float(small_inputs.mean()) if len(small_inputs) else 0.0, 1e-6) + float(wire_loads[1]),
        load_cost=float(load_cost),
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
    rest -= (
        engine.library.wire_loads.take(wires + counts, mode="clip") - engine.library.wire_loads.take(wires, mode="clip")
    )[:, None]
    pins["load"][netlist.port_pins] = rest[ports] / counts[ports, None]
    is_fixed = (nets["kind"][:count] == FIXED) & (counts == 0)
    nets["load"][:count][is_fixed] += rest[is_fixed]
    connect_all(engine, netlist.port_pins, np.flatnonzero(is_gate & request.remaps), REMAP)


def _new_engine(library: LibraryState, netlist: Netlist, groups: int, instances: int, request: Request) -> Engine:
    nets, pins, tuning = len(netlist.nets), len(netlist.pins), request.tuning
    engine = Engine(
        library=library,
        limits=tuning.limits,
        search=tuning.search,
        remap_search=tuning.remap,
        sweep=new_records(SweepRow, 1),
        netlist=NetlistState(
            counts=new_records(CountsRow, 1),
            nets=netlist.nets,
            pins=netlist.pins,
            free=np.zeros(nets, np.int32),
            order=np.zeros(nets, np.int32),
            removed_by=np.full(instances, NONE, np.int32),
        ),
        timing=new_timing(nets, pins, groups),
        work=new_workspace(nets, pins, groups),
        remap=new_remap_workspace(nets, tuning.remap),
    )
    engine.netlist.counts["nets"], engine.netlist.counts["pins"] = netlist.net_count, netlist.pin_count
    engine.timing.pins["offset"][netlist.slew_only_pins] = -NEVER
    engine.work.state["updates_timing"], engine.work.state["random"] = True, request.seed
    return engine
