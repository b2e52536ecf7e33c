"""From a timer's arrays to the records of `results`."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from vlsi_tct.arrays import Floats, Ints
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.results import CellUse, ClockInfo, Coverage, PathPoint, Rounding, Timing, TimingPath, Violation
from vlsi_tct.sizing.frozen import FREE, REASONS
from vlsi_tct.timing import rules
from vlsi_tct.timing.clocks.network import NONE
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.roles import CHECKS, REGISTER_CHECKS, Role
from vlsi_tct.timing.paths import latest_path, worst_rows
from vlsi_tct.timing.timer import Timer
from vlsi_tct.units import FALL, RISE

_LISTED_VIOLATIONS = 200  # of each rule
_DRIVE = re.compile(r"(_?[xX]p?\d.*|_\d+|D\d.*|(?<=\d)[a-z]\d\d)$")
_CHECK_NAMES = {Role.LATCH_OPEN: "latch", Role.LATCH_CLOSE: "latch", Role.DEAD_END: "output"}


def clock_infos(circuit: Circuit) -> tuple[ClockInfo, ...]:
    return tuple(
        ClockInfo(name=clock.name, period_ns=circuit.clocks.waveforms[index].period, propagated=clock.propagated)
        for index, clock in enumerate(circuit.constraints.clocks)
    )


def coverage(timer: Timer, frozen: Ints, parasitics: Floats | None) -> Coverage:
    circuit, design = timer.circuit, timer.circuit.design
    virtuals, role = circuit.virtuals, circuit.virtuals["role"]
    is_check = REGISTER_CHECKS.of(role)
    clock_pins = np.concatenate([virtuals["pin"][role == Role.LAUNCH], virtuals["clock_pin"][is_check]])
    registers, clocked = design.pin_instance[clock_pins], circuit.clocks.reached()[clock_pins]
    reasons = np.bincount(frozen[design.instance_decision], minlength=len(REASONS)).tolist()
    is_wired = np.bincount(design.pin_net, minlength=design.net_count) > 1
    is_real = ~np.isin(circuit.endpoints, virtuals["pin"][role == Role.DEAD_END])
    is_constrained = np.isfinite(timer.end_slacks())
    return Coverage(
        instances=len(design.instance_cell),
        endpoints=int((is_real | is_constrained).sum()),
        unconstrained_endpoints=int((is_real & ~is_constrained).sum()),
        unclocked_registers=len(np.setdiff1d(registers, registers[clocked])),
        frozen_cells={REASONS[reason]: count for reason, count in enumerate(reasons) if count and reason != FREE},
        nets=int(is_wired.sum()),
        annotated_nets=0 if parasitics is None else int((is_wired & ~np.isnan(parasitics).all(axis=1)).sum()),
    )


def timing(
    timer: Timer, cells: Ints, classes: Sequence[int], paths: int, explain: Callable[[str, int], str] | None = None
) -> Timing:
    """`cells` are those of the instances. `explain` gives the reason for a rule's violation at a pin."""
    design, slacks = timer.circuit.design, np.sort(timer.end_slacks())
    measured = {"slew": rules.slews(timer), "load": rules.loads(timer), "fanout": rules.fanouts(timer, cells)}
    uses = _cell_uses(design, cells, classes)
    return Timing(
        wns_ns=float(slacks[0]),
        tns_ns=float(slacks[slacks < 0].sum()),
        late_endpoints=int((slacks < 0).sum()),
        area=sum(use.area for use in uses),
        leakage_w=sum(use.leakage_w for use in uses),
        slew_violations=int(measured["slew"].broken.sum()),
        load_violations=int(measured["load"].broken.sum()),
        fanout_violations=int(measured["fanout"].broken.sum()),
        paths=tuple(_path(timer, cells, row) for row in worst_rows(timer, paths).tolist()),
        violations=tuple(v for name, rule in measured.items() for v in _violations(design, name, rule, explain)),
        cells=uses,
        endpoint_slacks_ns=tuple(slacks[np.isfinite(slacks)].tolist()),
    )


def rounding(jobs: int, paths: int, depth: int, bound: float, cost: float, unit: float) -> Rounding:
    ratio, guarantee = cost / bound if bound > 0 else math.inf if cost > 0 else 1.0, max(1.0, depth / 2)
    costs = {"lp_bound": bound * unit, "cost": cost * unit}
    return Rounding(jobs=jobs, paths=paths, depth=depth, ratio=ratio, guarantee=guarantee, **costs)


def _violations(
    design: LinkedDesign, name: str, rule: rules.Rule, explain: Callable[[str, int], str] | None
) -> Iterator[Violation]:
    pins = np.flatnonzero(rule.broken)
    order = np.argsort(rule.limits[pins] / rule.values[pins], kind="stable")
    for pin in pins[order[:_LISTED_VIOLATIONS]].tolist():
        value, limit, reason = float(rule.values[pin]), float(rule.limits[pin]), explain(name, pin) if explain else ""
        yield Violation(rule=name, pin=design.names.pin(pin), value=value, limit=limit, reason=reason)


def _cell_uses(design: LinkedDesign, cells: Ints, classes: Sequence[int]) -> tuple[CellUse, ...]:
    names: dict[int, list[str]] = {}
    for cell, number in zip(design.cells, classes, strict=True):
        names.setdefault(number, []).append(cell.name)
    uses = []
    for index, count in zip(*(column.tolist() for column in np.unique(cells, return_counts=True)), strict=True):
        cell, family = design.cells[index], _family_name(names[classes[index]])
        totals = {"area": count * cell.area, "leakage_w": count * cell.leakage}
        uses.append(CellUse(cell=cell.name, library=cell.library, family=family, count=count, **totals))
    return tuple(sorted(uses, key=lambda use: use.cell))


def _family_name(names: list[str]) -> str:
    """A label only: what most of the names are without their drive strength and all that follows it."""
    return statistics.mode(sorted(_DRIVE.sub("", name) or name for name in names))


def _path(timer: Timer, cells: Ints, row: int) -> TimingPath:
    circuit, graph = timer.circuit, timer.graph
    design, deadline = circuit.design, circuit.deadlines[row]
    nodes, arcs = latest_path(timer, int(deadline["node"]))
    tag = circuit.tags.numbers.items[circuit.labels["tag"][nodes[0]]]
    launch = circuit.clocks.waveforms[tag.clock].edges[tag.edge] if tag.clock >= 0 else 0.0
    points: list[PathPoint] = []

    def add(pin: int, node: int) -> None:
        signal, instance = circuit.labels["signal"][node], design.pin_instance[pin]
        arrival = float(graph.nodes["arrival"][node]) + launch
        point = PathPoint(
            pin=design.names.pin(pin),
            cell=design.cells[cells[instance]].name if instance >= 0 else "",
            edge={RISE: "rise", FALL: "fall"}[signal % 2],
            delay_ns=arrival - (points[-1].arrival_ns if points else launch),
            arrival_ns=arrival,
            slew_ns=float(graph.signals["slew"][signal]),
            load_pf=float(graph.signals["load"][2 * graph.pins["net"][pin] + signal % 2]),
        )
        points.append(point)

    pin_arcs = circuit.wiring.pin_arcs[circuit.pin_arc_of[arcs]]
    for index, (source, target, role) in enumerate(pin_arcs[["source_pin", "target_pin", "role"]].tolist()):
        if role != Role.ENTRY:
            add(source, nodes[index])
        if role not in CHECKS:
            add(target, nodes[index + 1])
    end, setup, check = graph.nodes[nodes[-1]], float(graph.arcs["delay"][arcs[-1]]), Role(pin_arcs["role"][-1])
    names, state = [clock.name for clock in circuit.constraints.clocks], deadline["state"]
    return TimingPath(
        check=_CHECK_NAMES.get(check, check.name.lower()),
        launch_clock=names[tag.clock] if tag.clock >= 0 else "",
        capture_clock="" if state == NONE else names[circuit.clocks.reaches[state].clock],
        points=tuple(points),
        setup_ns=setup,
        required_ns=float(end["required"]) + launch - setup,
        slack_ns=float(end["required"] - end["arrival"]),
    )
