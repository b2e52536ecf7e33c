"""The certificate: from any multipliers to a number that no sizing can beat. docs/bound.md has the proof.

This is the part that must be right. It skips nothing, and works in double precision.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vlsi_tct.bound.arrays import (
    SLEWS,
    Gates,
    Multipliers,
    Paths,
    Ranges,
    Relaxation,
    Tables,
    at_load,
    locate_load,
    locate_slew,
)
from vlsi_tct.bound.workers import Workers
from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.core.units import FALL, RISE

_HUGE = 1e30  # from less, nothing overflows, and so no NaN arises for `min` to drop
_LEAST_SHARE = 1e-30
_ROUNDING = 1e-12  # of the size of all terms, which is thousands of times the precision
VALUE, OFFSET, SLOPE = range(3)  # `lines` is by edge, one of these, and point or segment


class Certificate(NamedTuple):
    """A sizing within the limits that meets periods `1 + x` times as long costs at least `value - x * slope`."""

    value: float
    slope: float


class _Terms(NamedTuple):
    """The multipliers, brought into the form that the proof needs."""

    weights: Floats  # of each arc's delay
    slew_shares: Floats  # they sum to 1 over the arcs into a signal
    rising: Floats  # by signal and slew: the two parts of a concave function under the sum of its slew prices
    falling: Floats
    slew_prices: Floats
    driver_prices: Floats
    pin_prices: Floats
    anchors: Floats


def certify(relaxation: Relaxation, given: Multipliers, workers: Workers) -> Certificate:
    """Raises `ValueError` for multipliers that are huge or not finite."""
    if not all((np.abs(values) < _HUGE).all() for values in given):
        raise ValueError("the multipliers must be finite")
    gates, paths, tables, ranges = relaxation
    ends = np.maximum(given.ends, 0.0)
    weights, at_starts = conserve(paths, ends, given.shares, len(gates.arcs) - 1)
    slew_shares = normalised(given.slew_shares, gates.arcs["target"][:-1])
    rising, falling = concave_parts(gates, tables.grid, ranges, given.slew_prices)
    prices = (given.slew_prices, given.driver_prices, given.pin_prices)
    terms = _Terms(weights, slew_shares, rising, falling, *prices, given.anchors)

    nets, room = np.empty(len(gates.nets) - 1), (2, 3, int(np.diff(ranges.first_point).max()) + 1)
    workers.share(len(nets), lambda *part: _minimise_nets(gates, tables, ranges, terms, np.empty(room), nets, *part))
    unpriced = gates.costs.copy()
    for paid, rows in ((given.driver_prices, gates.nets), (given.pin_prices, gates.pins)):
        unpriced -= np.bincount(gates.options_of(rows["decision"][:-1]), paid, len(unpriced))
    decisions = np.minimum.reduceat(unpriced, gates.first_option[:-1])

    parts = np.concatenate([nets, decisions, at_starts * paths.start_times, -ends * paths.required_times])
    size = sum(float(np.abs(values).sum()) for values in (parts, gates.costs, *prices, rising, falling))
    size += float(weights.sum() * np.abs(tables.least_delays).max())
    return Certificate(math.fsum(parts) - _ROUNDING * size, math.fsum(ends * paths.stretches))


def normalised(shares: Floats, owners: Ints) -> Floats:
    """Positive shares that sum to 1 for each owner."""
    shares = np.maximum(shares, _LEAST_SHARE)
    return shares / np.bincount(owners, shares)[owners]


def conserve(paths: Paths, ends: Floats, shares: Floats, arcs: int) -> tuple[Floats, Floats]:
    """Pass the multipliers of the required times back by `shares`. Returns each arc's, and each starting node's."""
    counts = np.diff(paths.first_into)
    nodes = np.bincount(paths.ends, ends, len(counts)).astype(float)
    tagged = normalised(shares, np.repeat(np.arange(len(counts)), counts))
    _pass_back(paths, nodes, tagged)
    return np.bincount(paths.arcs, tagged, arcs).astype(float), np.where(counts == 0, nodes, 0.0)


@kernel
def _pass_back(paths: Paths, nodes: Floats, tagged: Floats) -> None:
    """Turns the shares in `tagged` into multipliers."""
    for node in range(len(nodes) - 1, -1, -1):
        for index in range(paths.first_into[node], paths.first_into[node + 1]):
            tagged[index] *= nodes[node]
            nodes[paths.sources[index]] += tagged[index]


def concave_parts(gates: Gates, grid: Floats, ranges: Ranges, slew_prices: Floats) -> tuple[Floats, Floats]:
    """For each signal a concave function that, over its range, is at most what the arcs out of it pay for its slew.

    It comes as a part that never falls, and a part that never rises or passes zero.
    """
    paid = np.zeros((len(ranges.lanes), SLEWS))
    np.add.at(paid, gates.arcs["source"][:-1], slew_prices)
    first, last, intervals = ranges.lanes[:, :1], ranges.lanes[:, 1:], np.arange(SLEWS - 1)
    slopes = np.take_along_axis(
        np.diff(paid) / np.diff(grid), np.minimum(np.maximum(intervals, first), last - 1), axis=1
    )
    slopes = np.where(first == last, 0.0, np.where(intervals < first, np.maximum(slopes, 0.0), slopes))
    steps = np.minimum.accumulate(slopes, axis=1) * np.diff(grid)
    rising, falling = (np.pad(part.cumsum(axis=1), ((0, 0), (1, 0))) for part in (steps.clip(min=0), steps.clip(max=0)))
    return rising + np.take_along_axis(paid - rising, first, axis=1), falling


@inline
def _at_slew(grid: Floats, values: Floats, signal: int, slew: float) -> float:
    lane, share = locate_slew(grid, slew)
    return float(values[signal, lane] + share * (values[signal, lane + 1] - values[signal, lane]))


@inline
def _arc_term(gates: Gates, tables: Tables, ranges: Ranges, terms: _Terms, arc: int, option: int, load: float) -> float:
    """The least that an arc adds at one load, whatever the slew at its source."""
    row, least = gates.arcs[arc], np.inf
    column, share = locate_load(tables, gates.arc_tables[row.first_option + option], load)
    for lane in range(ranges.lanes[row.source, 0], ranges.lanes[row.source, 1] + 1):
        delay = terms.weights[arc] * at_load(tables.least_delays, column, share, lane)
        rising = _at_slew(tables.grid, terms.rising, row.target, at_load(tables.least_slews, column, share, lane))
        falling = _at_slew(tables.grid, terms.falling, row.target, at_load(tables.most_slews, column, share, lane))
        least = min(least, delay + terms.slew_shares[arc] * rising + falling - terms.slew_prices[arc, lane])
    return least


@inline
def lines_under(points: Floats, start: int, count: int, anchor: float, lines: Floats, edge: int) -> int:
    """For each segment between `count` points, a line on or under the chord of `lines[edge, VALUE]` there.

    The segment at `anchor` keeps its chord, and slopes never rise from one segment to the next, so that the other lines
    pass above it. A line's OFFSET is its value at the first point. Returns the number of lines.
    """
    if count == 1:
        lines[edge, OFFSET, 0], lines[edge, SLOPE, 0] = lines[edge, VALUE, 0], 0.0
        return 1
    middle = 0
    for k in range(count - 1):
        rise = lines[edge, VALUE, k + 1] - lines[edge, VALUE, k]
        lines[edge, SLOPE, k] = rise / (points[start + k + 1] - points[start + k])
        middle = k if points[start + k] <= anchor else middle
    for k in range(middle + 1, count - 1):
        lines[edge, SLOPE, k] = min(lines[edge, SLOPE, k], lines[edge, SLOPE, k - 1])
    for k in range(middle - 1, -1, -1):
        lines[edge, SLOPE, k] = max(lines[edge, SLOPE, k], lines[edge, SLOPE, k + 1])
    for k in range(count - 1):
        # A steeper line stays under the chord if it meets its right end, and a flatter one if it meets its left.
        vertex = k + 1 if k < middle else k
        lines[edge, OFFSET, k] = lines[edge, VALUE, vertex] - lines[edge, SLOPE, k] * (
            points[start + vertex] - points[start]
        )
    return max(count - 1, 0)


@inline
def _draw_lines(
    gates: Gates, tables: Tables, ranges: Ranges, terms: _Terms, lines: Floats, signal: int, option: int
) -> int:
    """Lines under what the arcs into `signal` add, as its load varies. Returns their number."""
    net, edge = divmod(signal, 2)
    entry = 2 * (gates.nets[net].first_option + option) + edge
    start, count = ranges.first_point[entry], ranges.first_point[entry + 1] - ranges.first_point[entry]
    for point in range(count):
        value = 0.0
        for arc in range(gates.nets[net].first_arc, gates.nets[net + 1].first_arc):
            if gates.arcs[arc].target == signal:
                value += _arc_term(gates, tables, ranges, terms, arc, option, ranges.points[start + point])
        lines[edge, VALUE, point] = value
    return lines_under(ranges.points, start, count, terms.anchors[signal], lines, edge)


@inline
def _on_lines(gates: Gates, ranges: Ranges, terms: _Terms, lines: Floats, net: int, rise: int, fall: int) -> float:
    """The least value of one rising and one falling line, with the pins' prices. Each pin can choose alone."""
    total = float(lines[RISE, OFFSET, rise] + lines[FALL, OFFSET, fall])
    for pin in range(gates.nets[net].first_pin, gates.nets[net + 1].first_pin):
        least = np.inf
        for entry in range(gates.pins[pin].first_option, gates.pins[pin + 1].first_option):
            value = terms.pin_prices[entry] + lines[RISE, SLOPE, rise] * ranges.extra_loads[entry, RISE]
            least = min(least, value + lines[FALL, SLOPE, fall] * ranges.extra_loads[entry, FALL])
        total += least
    return total


@inline
def _given_slew_terms(gates: Gates, grid: Floats, ranges: Ranges, terms: _Terms, net: int) -> float:
    """What the slews of the net's signals are worth, where no arc sets them."""
    total = 0.0
    for signal in range(2 * net, 2 * net + 2):
        is_set, least = False, np.inf
        for arc in range(gates.nets[net].first_arc, gates.nets[net + 1].first_arc):
            is_set |= gates.arcs[arc].target == signal
        for end in range(2):
            slew = ranges.slews[signal, end]
            least = min(least, _at_slew(grid, terms.rising, signal, slew) + _at_slew(grid, terms.falling, signal, slew))
        total += 0.0 if is_set else least
    return total


@kernel
def _minimise_nets(
    gates: Gates, tables: Tables, ranges: Ranges, terms: _Terms, lines: Floats, nets: Floats, low: int, high: int
) -> None:
    """Set each of `nets[low:high]` to the least that the net can add to the Lagrangian."""
    for net in range(low, high):
        first, least = gates.nets[net].first_option, np.inf
        for option in range(gates.nets[net + 1].first_option - first):
            rises = _draw_lines(gates, tables, ranges, terms, lines, 2 * net + RISE, option)
            falls = _draw_lines(gates, tables, ranges, terms, lines, 2 * net + FALL, option)
            for rise in range(rises):
                for fall in range(falls):
                    value = _on_lines(gates, ranges, terms, lines, net, rise, fall)
                    least = min(least, terms.driver_prices[first + option] + value)
        nets[net] = least + _given_slew_terms(gates, tables.grid, ranges, terms, net)
