"""One pass over the nets with smoothed minima: how likely each net finds each option and each slew."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from vlsi_tct.bound.arrays import Tables, locate_load
from vlsi_tct.bound.ascent.arrays import ABOVE, BELOW, GRID, MOST_REGRET, NEVER, ArcState, Nets, Options, Slews
from vlsi_tct.bound.certificate import OFFSET, SLOPE, VALUE, lines_under
from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.core.jit.lanes import (
    WIDTH,
    Lanes,
    bits_above,
    exp,
    greater,
    lane,
    least,
    lesser,
    log,
    row,
    set_row,
    spread,
    total,
)

_FAR = 25.0  # temperatures: options and loads that are this much worse than the best wait for the next full visit
_UNLIKELY = math.exp(-MOST_REGRET - 3)
_WORTH_SPREADING = 50 * _UNLIKELY  # a slew with less probability is left out of those that a signal is given
_ANCHOR_RATE = 0.02  # at which an anchor follows its expected load
_FULL_EVERY = 8  # passes
_NETS_A_TURN = 16
CHANCE, RISE_SLOPE, FALL_SLOPE = range(3)  # the last index of `Scratch.segments`


class Scratch(NamedTuple):
    """Room for one net."""

    lines: Floats  # as `lines_under` wants them
    segments: Floats  # by option, and segment of its rising loads
    segment_counts: Ints  # by option; 0 for one that was skipped
    masses: Floats  # by edge and point
    blocks: Floats


def new_scratch(options: int, points: int) -> Scratch:
    blocks = np.empty((options // WIDTH + 1, WIDTH), np.float32)
    return Scratch(
        np.empty((2, 3, points + 1)),
        np.empty((options, points, 3)),
        np.empty(options, np.int64),
        np.empty((2, points + 1)),
        blocks,
    )


@inline
def _exp(value: float) -> float:
    return lane(exp(spread(value)), 0)


@inline
def _log(value: float) -> float:
    return lane(log(spread(value)), 0)


@inline
def _arc_terms(
    tables: Tables, slews: Slews, arc: ArcState, number: int, table: int, load: float
) -> tuple[Lanes, Lanes, Lanes]:
    """What an arc adds to its net for each slew at its source; and its delay and slew."""
    column, share = locate_load(tables, table, load)
    delay, slew = row(tables.least_delays, column), row(tables.least_slews, column)
    delay += share * (row(tables.least_delays, column + 1) - delay)
    slew += share * (row(tables.least_slews, column + 1) - slew)
    signal = np.uint32(arc.target)
    target, rising, falling = slews.signals[signal], spread(NEVER), spread(0.0)
    for line in range(np.uint32(target.rising_lines)):
        rising = lesser(rising, slews.line_offsets[signal, line] + slews.line_slopes[signal, line] * slew)
    for line in range(np.uint32(target.rising_lines), np.uint32(target.lines)):
        falling = lesser(falling, slews.line_offsets[signal, line] + slews.line_slopes[signal, line] * slew)
    paid = row(slews.barriers, arc.source) - arc.importance * row(slews.prices, number)
    return paid + arc.weight * delay + target.importance * (arc.slew_share * rising + falling), delay, slew


@inline
def _pin_chances(
    options: Options, copy: int, rise_slope: float, fall_slope: float, blocks: Floats
) -> tuple[float, float]:
    """A pin's least value, and the sum of its options' odds against the best. The odds are left in `blocks`."""
    first, end = options.copies[copy].first_block, options.copies[copy + 1].first_block
    lowest, odds = spread(NEVER), spread(0.0)
    for block in range(first, end):
        values = row(options.prices, block) + rise_slope * row(options.rise_loads, block)
        values += fall_slope * row(options.fall_loads, block)
        set_row(blocks, block - first, values)
        lowest = lesser(lowest, values)
    best, coldness = least(lowest), 1 / options.copies[copy].temperature
    for block in range(end - first):
        values = exp((best - row(blocks, block)) * coldness)
        set_row(blocks, block, values)
        odds += values
    return best, total(odds)


@inline
def _draw_lines(nets: Nets, tables: Tables, slews: Slews, lines: Floats, net: int, option: int, edge: int) -> int:
    """The smoothed counterpart of the certificate's lines. Returns their number."""
    entry = 2 * (nets.rows[net].first_option + option) + edge
    start, count = nets.first_point[entry], nets.near_points[entry]
    for point in range(count):
        lines[edge, VALUE, point] = 0.0
    for number in range(nets.rows[net].first_arc, nets.rows[net + 1].first_arc):
        arc = nets.arcs[number]
        if arc.target % 2 == edge:
            table, temperature = nets.arc_tables[arc.first_option + option], arc.temperature * arc.importance
            for point in range(count):
                values = _arc_terms(tables, slews, arc, number, table, nets.points[start + point])[0]
                best = least(values)
                lines[edge, VALUE, point] += best - temperature * _log(total(exp((best - values) * (1 / temperature))))
    return lines_under(nets.points, start, count, nets.anchors[2 * net + edge], lines, edge)


@inline
def _value_option(
    nets: Nets, tables: Tables, slews: Slews, options: Options, scratch: Scratch, net: int, option: int, is_full: bool
) -> float:
    """The net's value under one option of its driver. Each rising segment goes with the falling one that fits it."""
    here, lines, segments = nets.rows[net], scratch.lines, scratch.segments
    entry = 2 * (here.first_option + option)
    rises = falls = 0
    for edge in range(2):
        if is_full:
            nets.near_points[entry + edge] = nets.first_point[entry + edge + 1] - nets.first_point[entry + edge]
        count = _draw_lines(nets, tables, slews, lines, net, option, edge)
        rises, falls = (rises, count) if edge else (count, falls)
    if not rises or not falls:
        return NEVER
    first_rise, first_fall = nets.first_point[entry], nets.first_point[entry + 1]
    best, fall, last_rise, last_fall = NEVER, 0, 0, 0
    for rise in range(rises):
        if nets.near_points[entry] > 1:
            extra = (nets.points[first_rise + rise] + nets.points[first_rise + rise + 1]) / 2 - nets.points[first_rise]
            while (
                fall < falls - 1
                and nets.points[first_fall + fall + 1] <= nets.points[first_fall] + here.fall_per_rise * extra
            ):
                fall += 1
        value = lines[0, OFFSET, rise] + lines[1, OFFSET, fall]
        for copy in range(here.first_pin, nets.rows[net + 1].first_pin):
            lowest, odds = _pin_chances(options, copy, lines[0, SLOPE, rise], lines[1, SLOPE, fall], scratch.blocks)
            value += lowest - options.copies[copy].temperature * _log(odds)
        segments[option, rise, CHANCE], best = value, min(best, value)
        segments[option, rise, RISE_SLOPE] = lines[0, SLOPE, rise]
        segments[option, rise, FALL_SLOPE] = lines[1, SLOPE, fall]
        if value <= best + _FAR * here.temperature:
            last_rise, last_fall = rise, fall
    if is_full:
        nets.near_points[entry] = min(nets.near_points[entry], last_rise + 2)
        nets.near_points[entry + 1] = min(nets.near_points[entry + 1], last_fall + 2)
    scratch.segment_counts[option], odds = rises, 0.0
    for rise in range(rises):
        segments[option, rise, CHANCE] = _exp((best - segments[option, rise, CHANCE]) / here.temperature)
        odds += segments[option, rise, CHANCE]
    for rise in range(rises):
        segments[option, rise, CHANCE] /= odds
    return best - here.temperature * _log(odds)


@inline
def _driver_value(nets: Nets, options: Options, net: int, option: int) -> float:
    price = options.prices[options.copies[net].first_block + option // WIDTH, option % WIDTH]
    return float(price) + float(nets.values[nets.rows[net].first_option + option])


@inline
def _value_options(
    nets: Nets, tables: Tables, slews: Slews, options: Options, scratch: Scratch, net: int, is_full: bool
) -> float:
    """Bring the values of the driver's options up to date, and return the least. Far ones only follow the best."""
    first, count = nets.rows[net].first_option, nets.rows[net + 1].first_option - nets.rows[net].first_option
    leader, lead = 0, np.inf
    for option in range(count):
        if _driver_value(nets, options, net, option) < lead:
            leader, lead = option, _driver_value(nets, options, net, option)
    before, best = nets.values[first + leader], np.inf
    for option in range(count):
        scratch.segment_counts[option] = 0
        if is_full or _driver_value(nets, options, net, option) <= lead + _FAR * options.copies[net].temperature:
            nets.values[first + option] = _value_option(nets, tables, slews, options, scratch, net, option, is_full)
            best = min(best, _driver_value(nets, options, net, option))
    for option in range(count):
        if not scratch.segment_counts[option] and not is_full:
            nets.values[first + option] += nets.values[first + leader] - before
    return best


@inline
def _spread_on_points(nets: Nets, masses: Floats, entry: int, extra: float, chance: float) -> None:
    """Share the probability of a load, given above the least, between the two points around it."""
    edge, start, count = entry % 2, nets.first_point[entry], nets.near_points[entry]
    load, point = nets.points[start] + extra, 0
    while point < count - 2 and load >= nets.points[start + point + 1]:
        point += 1
    share = 0.0
    if count > 1:
        low, high = nets.points[start + point], nets.points[start + point + 1]
        share = min(max((load - low) / (high - low), 0.0), 1.0)
    masses[edge, point] += chance * (1 - share)
    masses[edge, point + 1] += chance * share


@inline
def _tally_pins(
    nets: Nets, options: Options, scratch: Scratch, net: int, option: int, chance: float
) -> tuple[float, float]:
    """Add to the pins' probabilities, which lie in their regrets for now. Returns its part of the expected loads."""
    entry, rise_sum, fall_sum = 2 * (nets.rows[net].first_option + option), 0.0, 0.0
    for point in range(scratch.masses.shape[1]):
        scratch.masses[0, point] = scratch.masses[1, point] = 0.0
    for segment in range(scratch.segment_counts[option]):
        mass = chance * scratch.segments[option, segment, CHANCE]
        if mass < _UNLIKELY:
            continue
        rise = fall = spread(0.0)
        rise_slope = scratch.segments[option, segment, RISE_SLOPE]
        fall_slope = scratch.segments[option, segment, FALL_SLOPE]
        for copy in range(nets.rows[net].first_pin, nets.rows[net + 1].first_pin):
            first = options.copies[copy].first_block
            scale = 1 / _pin_chances(options, copy, rise_slope, fall_slope, scratch.blocks)[1]
            for block in range(first, options.copies[copy + 1].first_block):
                chances = scale * row(scratch.blocks, block - first)
                set_row(options.regrets, block, row(options.regrets, block) + mass * chances)
                rise += chances * row(options.rise_loads, block)
                fall += chances * row(options.fall_loads, block)
        _spread_on_points(nets, scratch.masses, entry, total(rise), mass)
        _spread_on_points(nets, scratch.masses, entry + 1, total(fall), mass)
        rise_sum += mass * (nets.points[nets.first_point[entry]] + total(rise))
        fall_sum += mass * (nets.points[nets.first_point[entry + 1]] + total(fall))
    return rise_sum, fall_sum


@inline
def _tally_arcs(nets: Nets, tables: Tables, slews: Slews, masses: Floats, net: int, option: int) -> None:
    """Add to each arc's expected delay and slew, and to the probabilities of the slews that it takes and gives."""
    grid, below, above = row(slews.grid, GRID), row(slews.grid, BELOW), row(slews.grid, ABOVE)
    up, down = 1.0 / (grid - below), 1.0 / (above - grid)
    for number in range(nets.rows[net].first_arc, nets.rows[net + 1].first_arc):
        arc = nets.arcs[number]
        entry = 2 * (nets.rows[net].first_option + option) + arc.target % 2
        table = nets.arc_tables[arc.first_option + option]
        consumed = produced = delays = output_slews = spread(0.0)
        for point in range(nets.near_points[entry]):
            if masses[entry % 2, point] < _UNLIKELY:
                continue
            values, delay, slew = _arc_terms(
                tables, slews, arc, number, table, nets.points[nets.first_point[entry] + point]
            )
            odds = exp((least(values) - values) * (1 / (arc.temperature * arc.importance)))
            chances = odds * (masses[entry % 2, point] / total(odds))
            consumed, delays, output_slews = consumed + chances, delays + chances * delay, output_slews + chances * slew
            likely = bits_above(chances, _WORTH_SPREADING)
            while likely:
                taken, likely = trailing_zeros(likely), likely & likely - 1
                nearness = lesser((lane(slew, taken) - below) * up, (above - lane(slew, taken)) * down)
                produced += lane(chances, taken) * greater(nearness, 0.0)
        arc.delay, arc.slew = arc.delay + total(delays), arc.slew + total(output_slews)
        set_row(slews.consumed, number, row(slews.consumed, number) + consumed)
        set_row(slews.produced, arc.target, row(slews.produced, arc.target) + arc.slew_share * produced)
        set_row(slews.produced_by_any, arc.target, row(slews.produced_by_any, arc.target) + produced)


@inline
def _clear_tallies(nets: Nets, slews: Slews, options: Options, net: int) -> None:
    here, following = nets.rows[net], nets.rows[net + 1]
    for number in range(here.first_arc, following.first_arc):
        nets.arcs[number].delay = nets.arcs[number].slew = 0.0
        set_row(slews.consumed, number, spread(math.e * _UNLIKELY))
    for signal in range(2 * net, 2 * net + 2):
        set_row(slews.produced, signal, spread(0.0))
        set_row(slews.produced_by_any, signal, spread(0.0))
    for block in range(options.copies[here.first_pin].first_block, options.copies[following.first_pin].first_block):
        set_row(options.regrets, block, spread(_UNLIKELY**2))


@inline
def _take_logarithms(nets: Nets, slews: Slews, options: Options, net: int) -> None:
    here, following = nets.rows[net], nets.rows[net + 1]
    for number in range(here.first_arc, following.first_arc):
        set_row(slews.consumed, number, log(row(slews.consumed, number)))
    for copy in range(here.first_pin, following.first_pin):
        blocks, lowest = range(options.copies[copy].first_block, options.copies[copy + 1].first_block), spread(NEVER)
        for block in blocks:
            set_row(options.regrets, block, 0.0 - log(row(options.regrets, block)))
            lowest = lesser(lowest, row(options.regrets, block))
        for block in blocks:
            set_row(options.regrets, block, lesser(row(options.regrets, block) - least(lowest), MOST_REGRET))


@kernel
def find_marginals(
    nets: Nets, tables: Tables, slews: Slews, options: Options, scratch: Scratch, turn: int, low: int, high: int
) -> None:
    """For the nets from `low` to `high`. They take `turn`s to be visited in full; with a negative one, all are."""
    for net in range(low, high):
        here, following, driver = nets.rows[net], nets.rows[net + 1], options.copies[net]
        if here.first_arc == following.first_arc:
            continue
        is_full = turn < 0 or (turn + net // _NETS_A_TURN) % _FULL_EVERY == 0
        best, odds = _value_options(nets, tables, slews, options, scratch, net, is_full), 0.0
        for option in range(following.first_option - here.first_option):
            regret = min(max(_driver_value(nets, options, net, option) - best, 0.0) / driver.temperature, NEVER)
            options.regrets[driver.first_block + option // WIDTH, option % WIDTH] = regret
            odds += _exp(-regret) if scratch.segment_counts[option] else 0.0
        _clear_tallies(nets, slews, options, net)
        rise = fall = 0.0
        for option in range(following.first_option - here.first_option):
            regret = options.regrets[driver.first_block + option // WIDTH, option % WIDTH]
            if scratch.segment_counts[option] and regret < MOST_REGRET + 3:
                loads = _tally_pins(nets, options, scratch, net, option, _exp(-regret) / odds)
                rise, fall = rise + loads[0], fall + loads[1]
                _tally_arcs(nets, tables, slews, scratch.masses, net, option)
        _take_logarithms(nets, slews, options, net)
        nets.anchors[2 * net] += _ANCHOR_RATE * (rise - nets.anchors[2 * net])
        nets.anchors[2 * net + 1] += _ANCHOR_RATE * (fall - nets.anchors[2 * net + 1])
