"""A design as an instance of the time-cost tradeoff problem, with one time for each gate and cell."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints, Records
from vlsi_tct.core.errors import InputError
from vlsi_tct.opt.sizing.sizer import Sizer
from vlsi_tct.tct import Instance
from vlsi_tct.timing.arrays import ArcRow
from vlsi_tct.timing.graph.roles import Role

Jobs = dict[str, list[tuple[float, float]]]


def time_cost_model(sizer: Sizer) -> tuple[Instance, dict[str, list[str]]]:
    """The instance, and for each job that has a choice the cell of each option. Times are in ns."""
    graph, circuit = sizer.graph, sizer.timer.late[0].circuit
    sizer.timer.set_margin(0.0)
    sizer.price()
    is_timed = np.isfinite(graph.nodes["required"] - graph.nodes["arrival"])
    deadline = _one_deadline(sizer, is_timed)
    tagged = np.flatnonzero(is_timed[graph.tagged_arcs["target"]])
    arcs = graph.arcs[np.unique(np.searchsorted(graph.arcs["first_tagged_arc"], tagged, side="right") - 1)]
    is_check = graph.nets["is_end"][arcs["target"] // 2]
    is_gate = ~is_check & (arcs["gate"] < len(circuit.design.instance_cell))
    jobs, cells = _gate_jobs(sizer, arcs[is_gate])
    names = circuit.design.names
    drivers: dict[int, set[str]] = {}
    for gate, net in zip(arcs["gate"][is_gate].tolist(), (arcs["target"][is_gate] // 2).tolist(), strict=True):
        drivers.setdefault(net, set()).add(names.instance(gate))
    # Where paths start, the time is that of the start net, or of the port's net behind its driver.
    nets = circuit.labels["signal"] // 2
    is_start = np.diff(graph.nets["first_arc"]) == 0
    pins = circuit.virtuals["pin"].copy()
    entries = arcs[~is_gate & ~is_check]
    is_start[entries["source"] // 2], is_start[entries["target"] // 2] = False, True
    pins[entries["target"] // 2] = pins[entries["source"] // 2]
    starts = _greatest(nets[is_timed & is_start[nets]], graph.nodes["arrival"][is_timed & is_start[nets]])
    is_end = is_timed & graph.nets["is_end"][nets]
    setups = _greatest(arcs["target"][is_check] // 2, arcs["delay"][is_check])
    ends = _greatest(nets[is_end], deadline - graph.nodes["required"][is_end])
    ends = {net: time + setups[net] for net, time in ends.items()}
    pairs: set[tuple[str, str]] = set()
    for kind, times in (("start", starts), ("end", ends)):
        shift = max(0.0, -min(times.values()))  # no time may be negative
        deadline += shift
        for net, time in times.items():
            name = f"{names.pin(int(pins[net]))} ({kind})"
            jobs[name] = max(jobs.get(name, []), [(time + shift, 0.0)])
            drivers.setdefault(net, set()).add(name)
    for gate, source, target in arcs[is_gate | is_check][["gate", "source", "target"]].tolist():
        later = drivers[target // 2] if target // 2 in ends else {names.instance(gate)}
        pairs.update((before, after) for before in drivers[source // 2] for after in later if before != after)
    return Instance(jobs, sorted(pairs), deadline), cells


def _greatest(keys: Ints, values: Floats) -> dict[int, float]:
    order = np.lexsort((values, keys))
    return dict(zip(keys[order].tolist(), values[order].tolist(), strict=True))


def _one_deadline(sizer: Sizer, is_timed: Bools) -> float:
    circuit = sizer.timer.late[0].circuit
    rows = circuit.required_times[is_timed[circuit.required_times["node"]]]
    tags = [circuit.tags.numbers.items[tag] for tag in np.unique(circuit.labels["tag"][is_timed]).tolist()]
    relations = np.unique(rows["relation"].round(9))
    if np.any(circuit.virtuals["role"][circuit.labels["signal"][rows["node"]] // 2] == Role.LATCH_OPEN):
        reason = "its latches borrow time"
    elif len({(tag.clock, tag.edge) for tag in tags}) > 1:
        reason = "its paths start at several clocks or clock edges"
    elif len(relations) > 1:
        reason = f"clocks or exceptions allow its paths different times, from {relations[0]:g} to {relations[-1]:g} ns"
    elif len(tags) > 1:
        reason = "its exceptions tell apart paths that share gates"
    else:
        return float(relations[0])
    raise InputError(f"one deadline cannot describe design {circuit.design.top}: {reason}", circuit.design.file)


def _gate_jobs(sizer: Sizer, arcs: Records[ArcRow]) -> tuple[Jobs, dict[str, list[str]]]:
    """A gate takes the time of its slowest arc. Another cell takes that plus what it adds to the gate's worst path."""
    design, choices, state = sizer.timer.design, sizer.choices, sizer.state
    moves = sizer.moves(np.arange(len(state.picks)))
    first = np.searchsorted(moves["decision"], np.arange(len(state.picks) + 1)).tolist()
    rows = state.options[moves["option"]]
    listed = list(zip(rows["cell"].tolist(), moves["delay"].tolist(), rows["objective"].tolist(), strict=True))
    jobs, cells = {}, {}
    for gate, time in _greatest(arcs["gate"], arcs["delay"]).items():
        name, decision = design.names.instance(gate), choices.gate_decision[gate]
        others = listed[first[decision] : first[decision + 1]] if decision >= 0 else []
        options = [(design.instance_cell[gate], 0.0, choices.input_cost(gate)), *others]
        jobs[name] = [(max(time + added, 0.0), cost) for _, added, cost in options]
        cells[name] = [design.cells[cell].name for cell, _, _ in options]
    return jobs, cells
