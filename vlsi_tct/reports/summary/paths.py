"""The worst paths of a netlist, pin by pin."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from vlsi_tct.constraints.points import find_points
from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.units import EARLY, RISE
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.results import PathPoint, PathQuery, TimingPath
from vlsi_tct.session import Session
from vlsi_tct.timing import paths
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.timer import Timer

Changes = Mapping[tuple[str, ...], str]  # by the path of an instance: its `PathPoint.was`


def path_filter(session: Session, query: PathQuery) -> paths.PathFilter:
    design, constraints = session.design, session.constraints
    return paths.PathFilter(
        start=find_points(design, constraints, query.start, "from") if query.start else None,
        through=tuple(find_points(design, constraints, [name], "through") for name in query.through),
        end=find_points(design, constraints, query.end, "to") if query.end else None,
    )


def worst_paths(
    timers: Mapping[str, Timer], cells: Ints, count: int, changes: Changes, among: paths.PathFilter = paths.ALL_PATHS
) -> tuple[TimingPath, ...]:
    """The worst path, at any corner, to each of the `count` worst endpoints."""
    found = [(corner, path) for corner, timer in timers.items() for path in paths.worst_paths(timer, count, among)]
    worst: dict[int, tuple[str, paths.Path]] = {}
    for corner, path in sorted(found, key=lambda each: each[1].slack):
        worst.setdefault(path.points[-1].pin, (corner, path))
    chosen = list(worst.values())[:count]
    return tuple(_named(path, corner, timers[corner].circuit, cells, changes) for corner, path in chosen)


def _named(path: paths.Path, corner: str, circuit: Circuit, cells: Ints, changes: Changes) -> TimingPath:
    design, clocks = circuit.design, circuit.constraints.clocks
    points: list[PathPoint] = []
    for point in path.points:
        instance, net = int(design.pin_instance[point.pin]), int(design.pin_net[point.pin])
        named = PathPoint(
            pin=design.names.pin(point.pin),
            cell=design.cells[cells[instance]].name if instance >= 0 else "",
            edge="rise" if point.edge == RISE else "fall",
            delay_ns=point.arrival - (points[-1].arrival_ns if points else path.launch_time),
            arrival_ns=point.arrival,
            slew_ns=point.slew,
            load_pf=point.load,
            net=design.names.net(net),
            fanout=int(np.count_nonzero(design.pin_role[design.net_pins(net)] & Direction.INPUT)),
            is_driver=point.is_driver,
            was=changes.get(design.names.instance_parts(instance), "") if instance >= 0 else "",
        )
        points.append(named)
    return TimingPath(
        check=path.check,
        launch_clock="" if path.launch_clock is None else clocks[path.launch_clock].name,
        capture_clock="" if path.capture_clock is None else clocks[path.capture_clock].name,
        points=tuple(points),
        setup_ns=path.check_time,
        required_ns=path.required,
        slack_ns=path.slack,
        is_hold=circuit.side == EARLY,
        corner=corner,
        capture_ns=path.capture_time,
        borrows=path.borrows,
    )
