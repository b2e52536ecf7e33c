"""Moving the prices of options and slews, so that the nets that share one come to agree on it."""

from __future__ import annotations

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from vlsi_tct.bound.arrays import SLEWS
from vlsi_tct.bound.ascent.arrays import (
    MOST_REGRET,
    NEVER,
    ArcState,
    Decisions,
    NetState,
    Options,
    SignalState,
    Slews,
)
from vlsi_tct.core.arrays import Floats, Records
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.core.jit.lanes import Lanes, exp, greater, lane, least, lesser, log, row, set_row, spread

_HOME_HEAT = 2.0  # a home weighs at least this many times as much as the other copies together
_MOST_HOME_PRICE = 1e9  # ns
_LEAST_PRODUCED = math.exp(-MOST_REGRET)
_LEAST_AT_PEAK = 0.3  # of the probability there, which stays however much lies beyond
# The rows of `work`, by slew: what to fit, at what weight, and the fit; then its equations and their right side.
WANTED, WEIGHT, FIT, DIAGONAL, BESIDE, RIGHT = range(6)
WORK_ROWS = 6


@inline
def _heat_home(options: Options, decisions: Decisions, number: int) -> float:
    """Raise the home's temperature as far as its other copies ask. Returns the sum of all temperatures, in cost."""
    first, others = decisions.first_copy[number], 0.0
    for index in range(first + 1, decisions.first_copy[number + 1]):
        copy = options.copies[decisions.copies[index]]
        others += copy.temperature * copy.importance
    home = options.copies[decisions.copies[first]]
    home.temperature = max(home.temperature, _HOME_HEAT * others / home.importance)
    return others + home.temperature * home.importance


@kernel
def price_options(options: Options, decisions: Decisions, rate: float, agreed: Floats, low: int, high: int) -> None:
    """Move each copy's regrets towards the mean of all, and leave the rest of the cost to the home."""
    for number in range(low, high):
        first, end = decisions.first_copy[number], decisions.first_copy[number + 1]
        blocks = decisions.first_block[number + 1] - decisions.first_block[number]
        whole = _heat_home(options, decisions, number)
        home, lowest = options.copies[decisions.copies[first]], spread(NEVER)
        for block in range(blocks):
            mean = spread(0.0)
            for index in range(first, end):
                copy = options.copies[decisions.copies[index]]
                regrets = lesser(
                    row(options.regrets, copy.first_block + block), NEVER if index == first else MOST_REGRET
                )
                mean += (copy.temperature * copy.importance / whole) * regrets
            set_row(agreed, block, mean)
            lowest = lesser(lowest, mean)
            set_row(
                options.prices, home.first_block + block, row(decisions.costs, decisions.first_block[number] + block)
            )
        for index in range(first + 1, end):
            copy, cheapest = options.copies[decisions.copies[index]], spread(NEVER)
            for block in range(blocks):
                step = lesser(row(agreed, block) - least(lowest), MOST_REGRET) - lesser(
                    row(options.regrets, copy.first_block + block), MOST_REGRET
                )
                prices = row(options.prices, copy.first_block + block) + rate * copy.temperature * step
                set_row(options.prices, copy.first_block + block, prices)
                cheapest = lesser(cheapest, prices)
            for block in range(blocks):
                prices = row(options.prices, copy.first_block + block) - least(cheapest)
                set_row(options.prices, copy.first_block + block, prices)
                paid = copy.importance * lesser(prices, _MOST_HOME_PRICE)
                set_row(options.prices, home.first_block + block, row(options.prices, home.first_block + block) - paid)
        lowest = spread(NEVER)
        for block in range(home.first_block, home.first_block + blocks):
            lowest = lesser(lowest, row(options.prices, block))
        for block in range(home.first_block, home.first_block + blocks):
            prices = (row(options.prices, block) - least(lowest)) * (1 / home.importance)
            set_row(options.prices, block, lesser(prices, _MOST_HOME_PRICE))


@inline
def _next_knot(knots: int, knot: int) -> int:
    return knot + 1 + int(trailing_zeros(knots >> knot + 1))


@inline
def _fit_between_knots(grid: Floats, work: Floats, knots: int, first: int, last: int) -> None:
    """The least-squares FIT to WANTED that is straight between `knots`. Its equations are tridiagonal."""
    work[DIAGONAL, first], work[RIGHT, first] = work[WEIGHT, first], work[WEIGHT, first] * work[WANTED, first]
    left = first
    while left < last:
        right = _next_knot(knots, left)
        beside = diagonal = side = 0.0
        for k in range(left + 1, right + 1):
            u, weight = (grid[k] - grid[left]) / (grid[right] - grid[left]), work[WEIGHT, k]
            work[DIAGONAL, left] += weight * (1 - u) * (1 - u)
            work[RIGHT, left] += weight * (1 - u) * work[WANTED, k]
            beside += weight * u * (1 - u)
            diagonal += weight * u * u
            side += weight * u * work[WANTED, k]
        factor = beside / work[DIAGONAL, left]
        work[BESIDE, left] = beside
        work[DIAGONAL, right] = diagonal - factor * beside
        work[RIGHT, right] = side - factor * work[RIGHT, left]
        left = right
    work[FIT, last], right = work[RIGHT, last] / work[DIAGONAL, last], last
    for left in range(last - 1, first - 1, -1):
        if knots >> left & 1:
            work[FIT, left] = (work[RIGHT, left] - work[BESIDE, left] * work[FIT, right]) / work[DIAGONAL, left]
            for k in range(left + 1, right):
                work[FIT, k] = work[FIT, left] + _slope(grid, work, left, right) * (grid[k] - grid[left])
            right = left


@inline
def _slope(grid: Floats, work: Floats, left: int, right: int) -> float:
    return float((work[FIT, right] - work[FIT, left]) / (grid[right] - grid[left]))


@inline
def _convex_knots(grid: Floats, work: Floats, knots: int, first: int, last: int) -> int:
    found, left, before = 0, first, np.inf
    while left < last:
        right = _next_knot(knots, left)
        slope = _slope(grid, work, left, right)
        found |= (slope > before) << left
        left, before = right, slope
    return found


@inline
def _helpful_knots(grid: Floats, work: Floats, knots: int, first: int, last: int) -> int:
    """Between each two knots, the slew at which a concave bend would lessen the error most, if any would."""
    found, left = 0, first
    while left < last:
        right, pull = _next_knot(knots, left), 0.0
        for k in range(left + 1, right):
            lever = (grid[right] - grid[k]) / (grid[right] - grid[left])
            pull += lever * work[WEIGHT, k] * (work[WANTED, k] - work[FIT, k])
        gain = most = 0.0
        best = 0
        for k in range(left + 1, right):
            gain += pull * (grid[k] - grid[k - 1])
            pull -= work[WEIGHT, k] * (work[WANTED, k] - work[FIT, k])
            if gain > most:
                best, most = 1 << k, gain
        found, left = found | best, right
    return found


@inline
def _fit_concave(grid: Floats, work: Floats, signal: SignalState) -> None:
    """Nearly the best concave FIT: the knots of the last call are dropped where convex, and added to once."""
    first, last = signal.first_lane, signal.last_lane
    knots, may_add = signal.knots | 1 << first | 1 << last, True
    while True:
        _fit_between_knots(grid, work, knots, first, last)
        changes = _convex_knots(grid, work, knots, first, last)
        if not changes and may_add:
            changes, may_add = _helpful_knots(grid, work, knots, first, last), False
        if not changes:
            signal.knots = knots
            return
        knots ^= changes


@inline
def _draw_lines(grid: Floats, work: Floats, slews: Slews, number: int) -> float:
    """Turn the FIT into the signal's lines, with its peak at zero. Returns the peak's height."""
    signal = slews.signals[number]
    signal.peak = signal.first_lane
    for k in range(signal.first_lane, signal.last_lane + 1):
        signal.peak = k if work[FIT, k] > work[FIT, signal.peak] else signal.peak
    height, left, count = work[FIT, signal.peak], signal.first_lane, 0
    while left < signal.last_lane:
        if left == signal.peak:
            slews.line_slopes[number, count] = slews.line_offsets[number, count] = 0.0
            count += 1
        right = _next_knot(signal.knots, left)
        slope = _slope(grid, work, left, right)
        slews.line_slopes[number, count] = slope
        slews.line_offsets[number, count] = work[FIT, left] - height - slope * grid[left]
        if left <= signal.peak:
            signal.rising_lines = count + (left < signal.peak)
        left, count = right, count + 1
    signal.lines = count
    return float(height)


@inline
def _log_produced(slews: Slews, number: int, spare: Floats) -> Lanes:
    """How much each price of the signal counts in its net. Beyond the peak, every arc pays in full."""
    signal, moved = slews.signals[number], 0.0
    set_row(spare, 0, row(slews.produced, number))
    for k in range(signal.peak + 1, SLEWS):
        moved += slews.produced_by_any[number, k] - spare[0, k]
        spare[0, k] = slews.produced_by_any[number, k]
    spare[0, signal.peak] = max(spare[0, signal.peak] - moved, _LEAST_AT_PEAK * spare[0, signal.peak])
    for k in range(SLEWS):
        if not signal.first_lane <= k <= signal.last_lane:
            spare[0, min(max(k, signal.first_lane), signal.last_lane)] += spare[0, k]
    return log(row(spare, 0) + _LEAST_PRODUCED)


@kernel
def price_slews(
    nets: Records[NetState],
    arcs: Records[ArcState],
    slews: Slews,
    grid: Floats,
    rate: float,
    work: Floats,
    spare: Floats,
    low: int,
    high: int,
) -> None:
    """Move the slews that the arcs out of each signal take towards each other, and towards those that it is given."""
    for number in range(low, high):
        signal = slews.signals[number]
        if not signal.is_priced:
            continue
        fanout = range(signal.first_fanout, slews.signals[number + 1].first_fanout)
        heat, paid, consumed = 0.0, spread(0.0), spread(0.0)
        for index in fanout:
            arc = arcs[slews.fanout[index]]
            heat += arc.source_share * arc.temperature
            paid += arc.source_share * row(slews.prices, slews.fanout[index])
            consumed += arc.source_share * arc.temperature * row(slews.consumed, slews.fanout[index])
        consumed, produced = consumed * (1 / heat), _log_produced(slews, number, spare)
        own = nets[number // 2].temperature
        gap = greater(produced - consumed, consumed - produced) + 1e-3
        wanted = paid + rate * own * heat / (own + heat) * (produced - consumed)
        weights = exp(lesser(greater(produced, consumed), 0.0)) * (1.0 - exp(0.0 - gap)) / gap  # the logarithmic mean
        for k in range(SLEWS):
            work[WANTED, k], work[WEIGHT, k], work[FIT, k] = lane(wanted, k), lane(weights, k), 0.0
        _fit_concave(grid, work, signal)
        height = _draw_lines(grid, work, slews, number)
        for k in range(SLEWS):
            spare[0, k] = work[FIT, k]
        inside = 1.0 - lesser(row(slews.barriers, number), 1.0)
        shared = (row(spare, 0) - paid) * (1 / heat)
        for index in fanout:
            arc_number = slews.fanout[index]
            step = arcs[arc_number].temperature * (shared + rate * (consumed - row(slews.consumed, arc_number)))
            set_row(slews.prices, arc_number, inside * (row(slews.prices, arc_number) + step - height))
