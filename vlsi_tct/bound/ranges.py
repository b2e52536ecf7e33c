"""The loads and slews that any sizing within the limits can have, and the options that no such sizing takes."""

from __future__ import annotations

import math
import time

import numpy as np

from vlsi_tct.bound.arrays import SLEWS, Gates, Ranges, Relaxation, Tables, at_load, locate_load, locate_slew
from vlsi_tct.bound.snapshot import Snapshot
from vlsi_tct.bound.tables import enclose, slew_grid
from vlsi_tct.core.arrays import Bools, Floats, offsets
from vlsi_tct.core.jit import inline, kernel

_PASSES = 4  # more would drop a few more options; the ranges hold after any number
_FAR = 1e3  # times the greatest slew of the sized design: as far as slews are followed
_NEAR = 0.06  # a load of the sized design becomes a point unless one lies within this share of it
_LEAST_TOP = 1e-3  # ns


def relax(snapshot: Snapshot, deadline: float = math.inf) -> Relaxation | None:
    """None if some slew could not be bounded. After the `deadline`, on the monotonic clock, no more is narrowed."""
    gates, hints = snapshot.gates, snapshot.hints
    uses = np.bincount(gates.arc_tables, minlength=len(snapshot.tables))[: len(snapshot.tables)]
    least, most = _load_ranges(gates)[:2]
    span = (min(float(least.min()), 0.0), float(most.max()))

    def tables_up_to(top: float) -> Tables:
        return enclose(snapshot.tables, snapshot.groups, slew_grid(snapshot.tables, uses, hints.input_slews, top), span)

    far = _FAR * max(float(snapshot.slews.max()), _LEAST_TOP)
    tables, slews = tables_up_to(far), np.repeat(snapshot.slews[:, None], 2, axis=1)
    mirrors, originals = snapshot.mirrors
    if len(mirrors):
        # The timer copies these slews again and again, from zero on. If no step can pass `far`, the last does not.
        slews[mirrors] = 0.0, far
        endless = np.full(len(gates.slew_limits), np.inf)
        _ranges(gates._replace(slew_limits=endless, load_limits=endless), tables, slews, hints.loads)
        if not slews.max() <= far:
            return None
    for passes_left in reversed(range(_PASSES)):
        slews[mirrors] = slews[originals]
        ranges = _ranges(gates, tables, slews, hints.loads)
        if not slews.max() <= far:
            return None
        is_kept = _usable_options(gates, ranges)
        if not passes_left or (is_kept.all() and not len(mirrors)) or time.monotonic() >= deadline:
            break
        gates = _with_options(gates, is_kept)
    tables = tables_up_to(float(slews[gates.arcs["source"][:-1], 1].max(initial=_LEAST_TOP)))
    first, last = np.searchsorted(tables.grid, slews[:, 0], side="right") - 1, np.searchsorted(tables.grid, slews[:, 1])
    lanes = np.column_stack([first, last]).clip(0, SLEWS - 1)
    return Relaxation(gates, snapshot.paths, tables, ranges._replace(lanes=lanes))


def _load_ranges(gates: Gates) -> tuple[Floats, Floats, Floats]:
    """The least and greatest load of each signal, and the extra loads of the pins."""
    first, nets = gates.pins["first_option"], gates.pins["net"][:-1]
    least, most = (extreme.reduceat(gates.pin_loads, first[:-1]) for extreme in (np.minimum, np.maximum))
    signals, count = (2 * nets[:, None] + np.arange(2)).ravel(), len(gates.fixed_loads)
    lightest, heaviest = (gates.fixed_loads + np.bincount(signals, loads.ravel(), count) for loads in (least, most))
    return lightest, heaviest, gates.pin_loads - np.repeat(least, np.diff(first), axis=0)


def _ranges(gates: Gates, tables: Tables, slews: Floats, anchors: Floats) -> Ranges:
    """Overwrites the `slews` of the signals that arcs lead to. The `lanes` are left empty."""
    least, most, extra = _load_ranges(gates)
    first_point, room = np.zeros(2 * len(gates.slew_limits) + 1, np.int64), 8 * len(gates.slew_limits)
    while True:
        ranges = Ranges(least, extra, first_point, np.empty(room), slews, np.zeros((0, 2), np.int64))
        if _narrow(gates, tables, ranges, most, anchors):
            return ranges._replace(points=ranges.points[: first_point[-1]])
        room *= 2


def _usable_options(gates: Gates, ranges: Ranges) -> Bools:
    is_usable = np.ones(len(gates.costs), bool)
    has_points = np.diff(ranges.first_point).reshape(-1, 2).min(axis=1) > 0
    is_usable[gates.options_of(gates.nets["decision"][:-1])[~has_points]] = False
    is_usable[gates.first_option[:-1][~np.logical_or.reduceat(is_usable, gates.first_option[:-1])]] = True
    return is_usable


def _with_options(gates: Gates, is_kept: Bools) -> Gates:
    counts = np.add.reduceat(is_kept, gates.first_option[:-1])
    nets, arcs, pins = gates.nets.copy(), gates.arcs.copy(), gates.pins.copy()
    drivers = nets["decision"][:-1]
    owners = (drivers, drivers[arcs["target"][:-1] // 2], pins["decision"][:-1])
    nets["first_option"], arcs["first_option"], pins["first_option"] = (offsets(counts[owner]) for owner in owners)
    by_net, by_arc, by_pin = (is_kept[gates.options_of(owner)] for owner in owners)
    return Gates(
        offsets(counts), gates.costs[is_kept], nets, arcs, pins, gates.arc_tables[by_arc],
        gates.slew_limits[by_net], gates.load_limits[by_net], gates.pin_loads[by_pin], gates.fixed_loads,
    )  # fmt: skip


@inline
def _extremes(
    values: Floats, column: int, share: float, low: tuple[int, float], high: tuple[int, float]
) -> tuple[float, float]:
    """The least and greatest of a table at one load, between two located slews."""
    least, most = np.inf, -np.inf
    for lane, part in (low, high):
        value = (1 - part) * at_load(values, column, share, lane) + part * at_load(values, column, share, lane + 1)
        least, most = min(least, value), max(most, value)
    for lane in range(low[0] + 1, high[0] + 1):
        value = at_load(values, column, share, lane)
        least, most = min(least, value), max(most, value)
    return least, most


@inline
def _place_points(
    gates: Gates, tables: Tables, signal: int, option: int, span: tuple[float, float, float], points: Floats, start: int
) -> int:
    """From `start` on, the points from a least load past an anchor to a greatest. Returns their end, or -1 if full."""
    load, anchor, top = span
    for index in range(start, len(points)):
        points[index] = load
        if load >= top:
            return index + 1
        following = top
        for number in range(gates.nets[signal // 2].first_arc, gates.nets[signal // 2 + 1].first_arc):
            if gates.arcs[number].target == signal:
                column = locate_load(tables, gates.arc_tables[gates.arcs[number].first_option + option], load)[0]
                following = min(following, tables.loads[column + 1])
        load = anchor if load < (1 - _NEAR) * anchor and (1 + _NEAR) * anchor < following else following
    return -1


@inline
def _follow_slews(
    gates: Gates, tables: Tables, ranges: Ranges, signal: int, option: int, start: int, end: int
) -> tuple[int, float, float]:
    """The end of the points, less those beyond which the slew must pass its limit; and the least and greatest slew."""
    net = signal // 2
    limit, least, most = gates.slew_limits[gates.nets[net].first_option + option], 0.0, 0.0
    for number in range(gates.nets[net].first_arc, gates.nets[net + 1].first_arc):
        arc = gates.arcs[number]
        if arc.target != signal:
            continue
        low = locate_slew(tables.grid, ranges.slews[arc.source, 0])
        high = locate_slew(tables.grid, ranges.slews[arc.source, 1])
        needed, arc_least = start, np.inf
        for point in range(start, end):
            column, share = locate_load(tables, gates.arc_tables[arc.first_option + option], ranges.points[point])
            slew = _extremes(tables.least_slews, column, share, low, high)[0]
            arc_least, most = min(arc_least, slew), max(most, _extremes(tables.most_slews, column, share, low, high)[1])
            if slew <= limit:
                needed = point + 2
        end, least = min(end, needed), max(least, arc_least)
    return end, least, min(most, limit)


@kernel
def _narrow(gates: Gates, tables: Tables, ranges: Ranges, most_loads: Floats, anchors: Floats) -> bool:
    """Fill in the points and slews of `ranges`. Returns whether the points had room."""
    for net in range(len(gates.nets) - 1):
        row, following = gates.nets[net], gates.nets[net + 1]
        has_arcs = row.first_arc < following.first_arc
        if has_arcs:
            for signal in range(2 * net, 2 * net + 2):
                ranges.slews[signal, 0], ranges.slews[signal, 1] = np.inf, 0.0
        for entry in range(2 * row.first_option, 2 * following.first_option):
            signal, option = 2 * net + entry % 2, entry // 2 - row.first_option
            start = end = ranges.first_point[entry]
            least_load, top = ranges.least_loads[signal], min(most_loads[signal], gates.load_limits[entry // 2])
            if least_load <= top:
                end = _place_points(
                    gates, tables, signal, option, (least_load, anchors[signal], top), ranges.points, start
                )
                if end < 0:
                    return False
                end, least, most = _follow_slews(gates, tables, ranges, signal, option, start, end)
                if has_arcs and start < end:
                    ranges.slews[signal, 0] = min(ranges.slews[signal, 0], least, most)
                    ranges.slews[signal, 1] = max(ranges.slews[signal, 1], most)
            ranges.first_point[entry + 1] = end
    return True
