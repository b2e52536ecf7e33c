"""The arrays of the ascent, which smooths each minimum of the certificate and moves prices until the nets agree.

A smoothed minimum gives each alternative a probability that falls with its excess over the least, by a factor of e
for each *temperature*. Its *regret* is that excess, in temperatures.

A net has a *copy* of each decision that it depends on: copy `n` is net `n`'s driver, and the pins follow. The first
net that a decision drives is its *home*, whose price is the cost less the prices of the other copies. A copy's options
lie in *blocks* of 16, and spare lanes have the price `NEVER`.

An *importance* says about what a ns at an arc, signal or net is worth. Prices are kept in ns, that is, divided by the
importance of their arc or net, so that they follow the multipliers of the paths as those change.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.bound.arrays import SLEWS, Relaxation, Tables
from vlsi_tct.bound.snapshot import Hints
from vlsi_tct.core.arrays import (
    Flag,
    Float32,
    Float64,
    Floats,
    Int32,
    Ints,
    Record,
    Records,
    new_records,
    offsets,
    spans,
    starts,
)

NEVER = 1e30
MOST_REGRET = 12.0
GRID, BELOW, ABOVE = range(3)  # the rows of `Slews.grid`: each slew, and its neighbours


class NetState(Record):
    first_arc: Int32
    first_pin: Int32  # a copy
    first_option: Int32
    fall_per_rise: Float32  # of the load that its pins can add
    temperature: Float32  # in ns, like all of them


class ArcState(Record):
    source: Int32
    target: Int32
    first_option: Int32
    weight: Float32  # this and the next over the importance of the target's net
    importance: Float32
    source_share: Float32  # of its source's importance
    slew_share: Float32
    temperature: Float32  # of the slew at its source, in the units of its own prices
    delay: Float32  # expected
    slew: Float32


class SignalState(Record):
    first_fanout: Int32
    first_lane: Int32
    last_lane: Int32
    is_priced: Flag
    importance: Float32  # over its net's
    knots: Int32  # a bit for each slew of the grid at which the sum of its prices bends
    peak: Int32  # the slew at which that sum is greatest, which is zero
    rising_lines: Int32  # the sum is the least of some lines; these come first
    lines: Int32


class CopyState(Record):
    first_block: Int32
    temperature: Float32
    importance: Float64  # its net's


class Slews(NamedTuple):
    """Rows of 16, by slew on the grid but for the lines."""

    grid: Floats
    signals: Records[SignalState]
    fanout: Ints
    prices: Floats  # by arc
    consumed: Floats  # by arc: the logarithm of the probability that it takes each slew
    produced: Floats  # by signal: the probability that its arcs give each slew, weighted by their slew shares
    produced_by_any: Floats  # and not weighted
    barriers: Floats  # by signal: `NEVER` outside its range
    line_slopes: Floats  # by signal
    line_offsets: Floats


class Options(NamedTuple):
    """Rows of 16, by block."""

    copies: Records[CopyState]
    prices: Floats
    regrets: Floats
    rise_loads: Floats  # above the least
    fall_loads: Floats


class Decisions(NamedTuple):
    """Those that have a home and a choice."""

    first_copy: Ints
    copies: Ints  # the home first
    first_block: Ints
    costs: Floats  # by block, above the least


class Nets(NamedTuple):
    rows: Records[NetState]
    arcs: Records[ArcState]
    arc_tables: Ints
    first_point: Ints
    points: Floats
    near_points: Ints  # by net, option and edge: how many of the points had any probability at the last full visit
    values: Floats  # by net and option: its last value, without the driver's price
    anchors: Floats


class State(NamedTuple):
    nets: Nets
    tables: Tables  # in single precision
    slews: Slews
    options: Options
    decisions: Decisions


def copy_decisions(relaxation: Relaxation) -> Ints:
    return np.concatenate([relaxation.gates.nets["decision"][:-1], relaxation.gates.pins["decision"][:-1]])


def copy_nets(relaxation: Relaxation) -> Ints:
    return np.concatenate([np.arange(len(relaxation.gates.nets) - 1), relaxation.gates.pins["net"][:-1]])


def new_state(relaxation: Relaxation, hints: Hints) -> State:
    """With all prices at zero. Weights, importances and temperatures are still to be set."""
    delays, slews = (_rows(values) for values in (relaxation.tables.least_delays, relaxation.tables.least_slews))
    tables = relaxation.tables._replace(least_delays=delays, least_slews=slews, most_slews=slews)
    return State(_nets(relaxation, hints), tables, _slews(relaxation), _options(relaxation), _decisions(relaxation))


def _rows(values: Floats) -> Floats:
    return np.ascontiguousarray(values, np.float32)


def _first_blocks(counts: Ints) -> Ints:
    return offsets(-(-counts // SLEWS))


def _in_blocks(values: Floats, counts: Ints, spare: float) -> Floats:
    first = _first_blocks(counts)
    blocks = np.full((first[-1], SLEWS), spare, np.float32)
    blocks.ravel()[spans(SLEWS * first[:-1], counts)] = values
    return blocks


def _nets(relaxation: Relaxation, hints: Hints) -> Nets:
    gates, ranges = relaxation.gates, relaxation.ranges
    rows, arcs = new_records(NetState, len(gates.nets)), new_records(ArcState, len(gates.arcs) - 1)
    rows["first_arc"], rows["first_option"] = gates.nets["first_arc"], gates.nets["first_option"]
    rows["first_pin"] = gates.nets["first_pin"] + len(gates.nets) - 1
    most = np.maximum.reduceat(ranges.extra_loads, gates.pins["first_option"][:-1])
    rise, fall = (np.bincount(gates.pins["net"][:-1], loads, len(rows)) + 1e-12 for loads in most.T)
    rows["fall_per_rise"] = fall / rise
    for field in ("source", "target", "first_option"):
        arcs[field] = gates.arcs[field][:-1]
    arcs["delay"], arcs["slew"] = hints.delays, hints.output_slews
    near_points, values = np.diff(ranges.first_point).astype(np.int32), np.zeros(len(gates.slew_limits), np.float32)
    return Nets(
        rows, arcs, gates.arc_tables, ranges.first_point, ranges.points, near_points, values, hints.loads.copy()
    )


def _slews(relaxation: Relaxation) -> Slews:
    arcs, ranges, grid = relaxation.gates.arcs[:-1], relaxation.ranges, relaxation.tables.grid
    count, (first, last), lanes = len(ranges.lanes), ranges.lanes.T, np.arange(SLEWS)
    signals = new_records(SignalState, count + 1)
    signals["first_fanout"], used = starts(arcs["source"], count), signals[:-1]
    is_known = (np.bincount(arcs["target"], minlength=count) > 0) | (ranges.slews[:, 0] == ranges.slews[:, 1])
    used["first_lane"], used["last_lane"], used["knots"] = first, last, (1 << SLEWS) - 1
    used["is_priced"] = is_known & (first < last) & (np.diff(signals["first_fanout"]) > 0)
    used["rising_lines"] = used["lines"] = 1
    given = _rows(np.column_stack([np.interp(ranges.slews[:, 0], grid, lanes == lane) for lane in lanes]))
    return Slews(
        grid=_rows(np.array([grid, [-NEVER, *grid[:-1]], [*grid[1:], NEVER]])),
        signals=signals,
        fanout=np.argsort(arcs["source"], kind="stable"),
        prices=np.zeros((len(arcs), SLEWS), np.float32),
        consumed=np.zeros((len(arcs), SLEWS), np.float32),
        produced=given,
        produced_by_any=given.copy(),
        barriers=_rows(NEVER * ((lanes < first[:, None]) | (lanes > last[:, None]))),
        line_slopes=np.zeros((count, SLEWS), np.float32),
        line_offsets=np.zeros((count, SLEWS), np.float32),
    )


def _options(relaxation: Relaxation) -> Options:
    counts = np.diff(relaxation.gates.first_option)[copy_decisions(relaxation)]
    copies = new_records(CopyState, len(counts) + 1)
    copies["first_block"] = _first_blocks(counts)
    loads = np.pad(relaxation.ranges.extra_loads, ((len(relaxation.gates.slew_limits), 0), (0, 0)))
    zeros = np.zeros(len(loads))
    return Options(
        copies,
        prices=_in_blocks(zeros, counts, NEVER),
        regrets=_in_blocks(zeros, counts, MOST_REGRET),
        rise_loads=_in_blocks(loads[:, 0], counts, 0.0),
        fall_loads=_in_blocks(loads[:, 1], counts, 0.0),
    )


def _decisions(relaxation: Relaxation) -> Decisions:
    gates, owners = relaxation.gates, copy_decisions(relaxation)
    counts = np.diff(gates.first_option)
    is_open = (counts > 1) & (np.bincount(gates.nets["decision"][:-1], minlength=len(counts)) > 0)
    copies = np.argsort(owners, kind="stable")
    costs = gates.costs - np.repeat(np.minimum.reduceat(gates.costs, gates.first_option[:-1]), counts)
    return Decisions(
        first_copy=offsets(np.bincount(owners, minlength=len(counts))[is_open]),
        copies=copies[is_open[owners[copies]]],
        first_block=_first_blocks(counts[is_open]),
        costs=_in_blocks(costs[np.repeat(is_open, counts)], counts[is_open], NEVER),
    )
