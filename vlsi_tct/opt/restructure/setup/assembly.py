"""Putting the engine together."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, new_records
from vlsi_tct.opt.permissions import Protection
from vlsi_tct.opt.restructure.kernels import arrays
from vlsi_tct.opt.restructure.kernels.arrays import ALIAS, FIXED, GATE, MOST_CELLS, MOST_INPUTS, NEVER, NONE, Engine
from vlsi_tct.opt.restructure.kernels.commit import REMAP
from vlsi_tct.opt.restructure.kernels.passes import connect_all
from vlsi_tct.opt.restructure.kernels.window import SLOTS
from vlsi_tct.opt.restructure.moves.cuts import CUT_NETS
from vlsi_tct.opt.restructure.moves.forms import OPERAND_WORDS
from vlsi_tct.opt.restructure.moves.plans import DIVISORS
from vlsi_tct.opt.restructure.moves.resubstitution import SIGNATURES, WIDE_DIVISORS
from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.restructure.setup.library import Library, Rules
from vlsi_tct.opt.restructure.setup.models import ModelList
from vlsi_tct.opt.restructure.setup.netlist import Netlist
from vlsi_tct.opt.restructure.setup.required_times import RequiredTimes
from vlsi_tct.opt.restructure.setup.segments import Segments
from vlsi_tct.opt.restructure.tuning import SEARCH
from vlsi_tct.timing.delay.loads import wire_estimate
from vlsi_tct.timing.timer import Timer

_FUNCTIONS, _FORMS = 1 << 19, 1 << 22  # that remapping remembers; memory is only taken as they fill
_PLANS, _CONE, _EQUALS = 2048, 256, 512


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
    engine = _arrays(library, models, netlist, wire_loads, required_times.groups, len(circuit.design.instance_cell))
    state = engine.state
    state["buffers"], state["inverters"] = library.repeaters
    state["max_fanout"], state["random"] = min(request.max_fanout, 1 << 30), request.seed
    state["net_count"], state["pin_count"] = netlist.net_count, netlist.pin_count
    state["unit_load"] = _unit_load(engine) + wire_loads[1]
    engine.nets["activity"][: netlist.net_count] = 1.0
    if power:
        state["load_cost"] = activity * power.load_energy / library.unit
        engine.nets["activity"][circuit.number[: circuit.design.net_count]] = power.toggle_rates / activity
    _connect(engine, netlist, timer, request)
    return Setup(engine, library, segments, netlist, required_times)


def _unit_load(engine: Engine) -> float:
    """The input of a small gate."""
    cheapest = engine.models[engine.families["first"][np.argsort(engine.families["cost"], kind="stable")[:4]]]
    loads = engine.model_pins["load"][cheapest["first_pin"]]
    return max(float(loads.mean()) if len(loads) else 0.0, 1e-6)


def _connect(engine: Engine, netlist: Netlist, timer: Timer, request: Request) -> None:
    """What the timer adds to pins and wires goes to the net's output port, if it has one, and moves with that."""
    nets, pins, count = engine.nets[: netlist.net_count], engine.pins, netlist.graph_nets
    is_gate, signals = nets["kind"] == GATE, timer.graph.signals
    nets["extra_load"][is_gate] = engine.models["output_load"][nets["model"][is_gate], None]
    nets["load"] = nets["extra_load"] + np.where(nets["kind"] == ALIAS, 0.0, engine.wire_loads[0])[:, None]
    nets["slew"][:count] = signals["slew"].reshape(-1, 2)
    is_port = np.isin(netlist.connections, netlist.port_pins)
    connect_all(engine, netlist.connections[~is_port], np.zeros(0, np.int64), NONE)
    ports = timer.graph.pins["net"][netlist.terminals[netlist.terminals >= timer.circuit.design.first_port]]
    counts, wires = np.bincount(ports, minlength=count), nets["wires"][:count]
    rest = signals["load"].reshape(-1, 2) - nets["load"][:count]
    rest -= (engine.wire_loads.take(wires + counts, mode="clip") - engine.wire_loads.take(wires, mode="clip"))[:, None]
    pins["load"][netlist.port_pins] = rest[ports] / counts[ports, None]
    is_fixed = (nets["kind"][:count] == FIXED) & (counts == 0)
    nets["load"][:count][is_fixed] += rest[is_fixed]
    connect_all(engine, netlist.port_pins, np.flatnonzero(is_gate & request.remaps), REMAP)


def _arrays(
    library: Library, models: ModelList, netlist: Netlist, wire_loads: Floats, groups: int, instances: int
) -> Engine:
    model_rows, model_pins, tables = models.arrays()
    nets, pins, columns = len(netlist.nets), len(netlist.pins), 2 * groups
    return Engine(
        state=new_records(arrays.StateRow, 1),
        models=model_rows,
        model_pins=model_pins,
        tables=tables,
        families=library.families,
        swaps=library.swaps,
        matches=library.matches,
        wire_loads=wire_loads,
        nets=netlist.nets,
        pins=netlist.pins,
        free=np.zeros(nets, np.int32),
        order=np.zeros(nets, np.int32),
        removed_by=np.full(instances, NONE, np.int32),
        arrival=np.full((nets, columns), -NEVER),
        latest=np.full((nets, columns), -NEVER),
        required=np.full((nets, columns), NEVER),
        pin_required=np.zeros((pins, columns)),
        stack=np.zeros(MOST_INPUTS * nets, np.int32),
        reference=np.zeros(groups),
        group_shares=np.zeros(groups),
        slots=new_records(arrays.SlotRow, SLOTS),
        signals=new_records(arrays.SignalRow, SLOTS),
        cell_inputs=np.zeros(MOST_INPUTS, np.int32),
        used_slots=np.zeros(2 * MOST_CELLS * MOST_INPUTS, np.int32),
        cone=np.zeros(_CONE, np.int32),
        branches=new_records(arrays.BranchRow, 2),
        branch_pins=np.zeros(pins, np.int32),
        sort_keys=np.zeros(pins),
        taps=np.zeros(DIVISORS, np.int32),
        candidates=new_records(arrays.CandidateRow, 4),
        new_nets=np.zeros(2 * MOST_CELLS, np.int32),
        functions=new_records(arrays.FunctionRow, _FUNCTIONS),
        function_index=np.zeros(2 * _FUNCTIONS, np.int32),
        forms=new_records(arrays.FormRow, _FORMS),
        operands=np.zeros(OPERAND_WORDS, np.uint64),
        plans=new_records(arrays.PlanRow, _PLANS),
        plan_signals=new_records(arrays.SignalRow, _PLANS),
        equals=new_records(arrays.EqualRow, _EQUALS),
        cut_nets=new_records(arrays.CutNetRow, CUT_NETS),
        cuts=new_records(arrays.CutRow, SEARCH.cuts + MOST_INPUTS + 1),
        divisors=new_records(arrays.DivisorRow, WIDE_DIVISORS),
        signatures=np.zeros((SIGNATURES, arrays.WIDE_WORDS), np.uint64),
    )
