"""The worst paths of a netlist, pin by pin."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from vlsi_tct.arrays import Ints
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.results import PathPoint, TimingPath
from vlsi_tct.timing.clocks.network import NONE
from vlsi_tct.timing.graph.roles import CHECKS, Role
from vlsi_tct.timing.paths import latest_path, worst_rows
from vlsi_tct.timing.timer import Timer
from vlsi_tct.units import FALL, RISE

_CHECK_NAMES = {Role.LATCH_OPEN: "latch", Role.LATCH_CLOSE: "latch", Role.DEAD_END: "output"}
Changes = Mapping[tuple[str, ...], str]  # by the path of an instance: its `PathPoint.was`


def worst_paths(timers: Mapping[str, Timer], cells: Ints, count: int, changes: Changes) -> tuple[TimingPath, ...]:
    """The worst path, at any corner, to each of the `count` worst endpoints."""
    paths = [
        _path(corner, timer, cells, row, changes)
        for corner, timer in timers.items()
        for row in worst_rows(timer, count).tolist()
    ]
    worst: dict[str, TimingPath] = {}
    for path in sorted(paths, key=lambda path: path.slack_ns):
        worst.setdefault(path.points[-1].pin, path)
    return tuple(worst.values())[:count]


def _path(corner: str, timer: Timer, cells: Ints, row: int, changes: Changes) -> TimingPath:
    circuit, graph = timer.circuit, timer.graph
    design, deadline = circuit.design, circuit.deadlines[row]
    nodes, arcs = latest_path(timer, int(deadline["node"]))
    tag = circuit.tags.numbers.items[circuit.labels["tag"][nodes[0]]]
    launch = circuit.clocks.waveforms[tag.clock].edges[tag.edge] if tag.clock >= 0 else 0.0
    points: list[PathPoint] = []

    def add(pin: int, node: int, is_driver: bool) -> None:
        signal, instance, net = circuit.labels["signal"][node], int(design.pin_instance[pin]), int(design.pin_net[pin])
        arrival, others = float(graph.nodes["arrival"][node]) + launch, design.net_pins(net)
        point = PathPoint(
            pin=design.names.pin(pin),
            cell=design.cells[cells[instance]].name if instance >= 0 else "",
            edge={RISE: "rise", FALL: "fall"}[signal % 2],
            delay_ns=arrival - (points[-1].arrival_ns if points else launch),
            arrival_ns=arrival,
            slew_ns=float(graph.signals["slew"][signal]),
            load_pf=float(graph.signals["load"][2 * graph.pins["net"][pin] + signal % 2]),
            net=design.names.net(net),
            fanout=int(np.count_nonzero(design.pin_role[others] & Direction.INPUT)),
            is_driver=is_driver,
            was=changes.get(design.names.instance_parts(instance), "") if instance >= 0 else "",
        )
        points.append(point)

    pin_arcs = circuit.wiring.pin_arcs[circuit.pin_arc_of[arcs]]
    for index, (source, target, role) in enumerate(pin_arcs[["source_pin", "target_pin", "role"]].tolist()):
        if role != Role.ENTRY:
            add(source, nodes[index], False)
        if role not in CHECKS:
            add(target, nodes[index + 1], True)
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
        corner=corner,
        capture_ns=launch + float(deadline["relation"]),
        borrows=bool(pin_arcs["role"][0] == Role.BORROW),
    )
