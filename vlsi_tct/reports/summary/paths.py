"""The worst paths of a netlist, pin by pin."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping

import numpy as np

from vlsi_tct.constraints.points import find_points
from vlsi_tct.constraints.records import Points
from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.units import EARLY, RISE
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.physical.pins import pin_positions
from vlsi_tct.results import Bottleneck, PathGroup, PathPoint, PathQuery, TimingPath
from vlsi_tct.session import Session
from vlsi_tct.timing import paths
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.tags import UNCLOCKED
from vlsi_tct.timing.timer import Timer

_ROUNDING = 1e-9  # ns
_MOST_BOTTLENECKS = 10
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


def located(found: tuple[TimingPath, ...], session: Session) -> tuple[TimingPath, ...]:
    """On a placed design, with the position of each pin."""
    if not (session.placement and found):
        return found
    positions = pin_positions(session.design, session.placement)

    def at(point: PathPoint) -> PathPoint:
        pin = session.design.names.find_pin(point.pin)
        if pin is None or not np.isfinite(positions[pin]).all():
            return point
        return dataclasses.replace(point, position_um=tuple(positions[pin].tolist()))

    return tuple(dataclasses.replace(path, points=tuple(map(at, path.points))) for path in found)


def bottlenecks(timers: Mapping[str, Timer], cells: Ints, by_clock: Iterable[PathGroup]) -> tuple[Bottleneck, ...]:
    """Of the worst clocks that are missed, worst first."""
    clocks = next(iter(timers.values())).circuit.constraints.clocks
    numbers = {"": UNCLOCKED} | {clock.name: number for number, clock in enumerate(clocks)}
    missed = sorted((group for group in by_clock if group.wns_ns < 0), key=lambda group: group.wns_ns)
    filters = (
        paths.PathFilter(end=Points(clocks=frozenset([numbers[group.name]]))) for group in missed[:_MOST_BOTTLENECKS]
    )
    return tuple(_bottleneck(path) for among in filters for path in worst_paths(timers, cells, 1, {}, among))


def _bottleneck(path: TimingPath) -> Bottleneck:
    start, *rest = path.points
    outputs = [point for point in rest if point.is_driver]
    launch = outputs.pop(0).delay_ns if start.cell and not start.is_driver and outputs else 0.0
    budget = (path.required_ns if path.capture_ns is None else path.capture_ns) - (start.arrival_ns - start.delay_ns)
    registers, gates = launch + path.setup_ns, sum((point.delay_ns for point in outputs), 0.0)
    wires = sum((point.wire_delay_ns for point in rest), 0.0)
    return Bottleneck(
        clock=path.capture_clock,
        startpoint=start.pin,
        endpoint=path.points[-1].pin,
        slack_ns=path.slack_ns,
        budget_ns=budget,
        external_ns=budget - path.slack_ns - registers - gates - wires,
        registers_ns=registers,
        gates_ns=gates,
        wires_ns=wires,
        gates=len(outputs),
        slowest=max(outputs, key=lambda point: point.delay_ns, default=None),
    )


def _named(path: paths.Path, corner: str, circuit: Circuit, cells: Ints, changes: Changes) -> TimingPath:
    design, clocks = circuit.design, circuit.constraints.clocks
    points: list[PathPoint] = []
    for point in path.points:
        instance, net = int(design.pin_instance[point.pin]), int(design.pin_net[point.pin])
        delay = point.arrival - (points[-1].arrival_ns if points else path.launch_time)
        named = PathPoint(
            pin=design.names.pin(point.pin),
            cell=design.cells[cells[instance]].name if instance >= 0 else "",
            edge="rise" if point.edge == RISE else "fall",
            delay_ns=delay,
            wire_delay_ns=delay if points and not point.is_driver and abs(delay) > _ROUNDING else 0.0,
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
