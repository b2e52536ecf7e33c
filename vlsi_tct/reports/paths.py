"""Timing paths, laid out as OpenSTA's are: one row for each gate."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator

from vlsi_tct.reports.blocks import Section
from vlsi_tct.reports.numbers import count, slack, time
from vlsi_tct.results import NEW_CELL, UNCONSTRAINED, Analysis, PathPoint, PathQuery, Sizing, TimingPath

_HEADER = (
    "Fanout",
    "Load (pF)",
    "Slew (ns)",
    "Wire (ns)",
    "Delay (ns)",
    "Time (ns)",
    "",
    "Pin (cell)",
    "Net",
    "Changed",
)
_ALIGN = ">>>>>><<<<"
_OPTIONAL = ("Wire (ns)", "Changed")  # columns that are left out if empty
_Row = tuple[str, ...]


def stages(path: TimingPath) -> list[PathPoint]:
    """The startpoint, each gate's output and the endpoint. A delay is that since the one before, its wire included."""
    last, kept, wire = len(path.points) - 1, [path.points[0]], 0.0
    for place, point in enumerate(path.points[1:], 1):
        wire += point.wire_delay_ns
        if point.is_driver or place == last:
            kept.append(dataclasses.replace(point, delay_ns=point.arrival_ns - kept[-1].arrival_ns, wire_delay_ns=wire))
            wire = 0.0
    return kept


def sections(result: Analysis) -> Iterator[Section]:
    """The paths that were asked for, or else the worst of the final netlist, after the one that was worst before."""
    timing, named = result.final, len(result.final.corners) > 1
    if result.query:
        yield _query(result.query)
        kind = "Hold path" if result.query.check == "hold" else "Path"
        yield from (_section(f"{kind} {number}", path, named) for number, path in enumerate(result.query.paths, 1))
        return
    stage = " after optimising" if isinstance(result, Sizing) else ""
    if isinstance(result, Sizing) and (result.swaps or result.edits):
        yield from (_section("Worst path before optimising", path, named) for path in result.before.paths[:1])
    yield from (_section(f"Path {number}{stage}", path, named) for number, path in enumerate(timing.paths, 1))
    shown = [path for place, path in enumerate(timing.hold_paths) if place == 0 or path.slack_ns < 0]
    yield from (_section(f"Hold path {number}{stage}", path, named) for number, path in enumerate(shown, 1))


def _query(query: PathQuery) -> Section:
    title = f"{query.check.capitalize()} paths"
    for word, names in (("from", query.start), *(("through", (name,)) for name in query.through), ("to", query.end)):
        if names:
            title += f" {word} {' or '.join(names)}"
    if query.paths:
        return Section(title, [f"The worst path to each of {count(len(query.paths), 'endpoint')} follows."])
    if query.check == UNCONSTRAINED:
        return Section(title, ["No path to an unconstrained endpoint was found."])
    return Section(title, ["No constrained path was found. --check unconstrained shows those to other endpoints."])


def _section(title: str, path: TimingPath, names_corner: bool) -> Section:
    first, *rest = stages(path)
    rows = [*_launch(path), *map(_gate, (dataclasses.replace(first, delay_ns=0.0), *rest)), *_capture(path)]
    marked = [place for place, row in enumerate(rows) if row[-1]]
    used = [any(row[place] for row in rows) or name not in _OPTIONAL for place, name in enumerate(_HEADER)]
    header, align, *shown = (tuple(itertools.compress(row, used)) for row in (_HEADER, _ALIGN, *rows))
    end = path.points[-1]
    figure = f"arrival {time(end.arrival_ns)}" if path.check == UNCONSTRAINED else f"slack {slack(path.slack_ns)}"
    notes = list(_notes(path, names_corner))
    return Section(f"{title}: {figure} ns at {end.pin}", notes, header, "".join(align), shown, marked=marked)


def _notes(path: TimingPath, names_corner: bool) -> Iterator[str]:
    start, end = path.points[0], path.points[-1]
    yield f"Startpoint: {start.pin} (clock {path.launch_clock})" if path.launch_clock else f"Startpoint: {start.pin}"
    check = path.check if path.check == UNCONSTRAINED else f"{path.check} check"
    yield (
        f"Endpoint: {end.pin} ({check}, clock {path.capture_clock})"
        if path.capture_clock
        else f"Endpoint: {end.pin} ({check})"
    )
    if names_corner:
        yield f"Corner: {path.corner}"
    if wires := sum(point.wire_delay_ns for point in path.points):
        yield f"Wire delay: {time(wires)} of {time(end.arrival_ns - start.arrival_ns)} ns, included in Delay."


def _gate(point: PathPoint) -> _Row:
    driven = (f"{point.fanout:,}", f"{point.load_pf:.4f}") if point.is_driver else ("", "")
    times = map(time, (point.slew_ns, point.wire_delay_ns or None, point.delay_ns, point.arrival_ns))
    pin = f"{point.pin} ({point.cell or ('in' if point.is_driver else 'out')})"
    change = "* new" if point.was == NEW_CELL else f"* was {point.was}" if point.was else ""
    return (*driven, *times, "^" if point.edge == "rise" else "v", pin, point.net if point.is_driver else "", change)


def _line(delay: float | None, moment: str, label: str) -> _Row:
    return ("", "", "", "", time(delay), moment, "", label, "", "")


def _launch(path: TimingPath) -> Iterator[_Row]:
    start = path.points[0]
    if path.launch_clock:
        edge = start.arrival_ns - start.delay_ns
        yield _line(edge, time(edge), f"clock {path.launch_clock}")
    if start.delay_ns or path.launch_clock:
        label = "input delay and drive" if not start.cell else "clock network delay"
        yield _line(start.delay_ns, time(start.arrival_ns), "time borrowed" if path.borrows else label)


def _capture(path: TimingPath) -> Iterator[_Row]:
    own = path.setup_ns if path.is_hold else -path.setup_ns  # what the endpoint's cell adds to the required time
    yield _line(None, time(path.points[-1].arrival_ns), "data arrival time")
    if path.check == UNCONSTRAINED:
        return
    if path.capture_ns is not None:
        yield _line(path.capture_ns, time(path.capture_ns), f"clock {path.capture_clock}".strip())
        if abs(rest := path.required_ns - own - path.capture_ns) > 1e-9:
            label = "latency, uncertainty" if path.points[-1].cell else "output delay, latency, uncertainty"
            yield _line(rest, time(path.required_ns - own), f"{label}, borrowing" if path.check == "latch" else label)
    if own:
        kinds = ("hold", "removal") if path.is_hold else ("setup", "recovery")
        yield _line(own, time(path.required_ns), f"library {path.check if path.check in kinds else kinds[0]} time")
    yield _line(None, time(path.required_ns), "data required time")
    yield _line(None, slack(path.slack_ns), f"slack ({'MET' if path.slack_ns >= 0 else 'VIOLATED'})")
