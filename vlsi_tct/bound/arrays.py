"""The bound's own copy of a sizing problem. docs/bound.md has the proof that these arrays serve.

Nets, signals, arcs and nodes are the timer's, less the arcs that bear on no endpoint. A *decision* picks one of its
*options*. Each net has one decision as its *driver*; the last decision has one option, and stands in where nothing can
change. A *pin* is all the capacitance that one decision puts on one net.

Several arrays have an entry for each option of each net's driver, or of each pin. A row's `first_option` says where
its entries start, and they end where the next row's start; arrays of rows have a spare last record for that.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, Int32, Ints, Record, Records, spans
from vlsi_tct.core.jit import inline

SLEWS = 16  # points on the grid of slews


class NetRow(Record):
    first_arc: Int32  # the arcs into the net
    first_pin: Int32
    first_option: Int32
    decision: Int32


class ArcRow(Record):
    source: Int32  # signals
    target: Int32
    first_option: Int32  # into `arc_tables`: the options are those of the target's driver


class PinRow(Record):
    net: Int32
    decision: Int32
    first_option: Int32


class Gates(NamedTuple):
    """What can be chosen, and what each choice does to the nets."""

    first_option: Ints  # of each decision, into `costs`
    costs: Floats  # of all the instances that the decision sets
    nets: Records[NetRow]
    arcs: Records[ArcRow]
    pins: Records[PinRow]
    arc_tables: Ints
    slew_limits: Floats  # by net and option
    load_limits: Floats
    pin_loads: Floats  # by pin and option, and edge
    fixed_loads: Floats  # by signal

    def options_of(self, decisions: Ints) -> Ints:
        """The options of `decisions`, end to end."""
        return spans(self.first_option[decisions], np.diff(self.first_option)[decisions])


class Paths(NamedTuple):
    """The tagged arcs that a start time reaches, by target node. Sources have lower numbers than their targets."""

    first_into: Ints  # of each node
    sources: Ints
    arcs: Ints
    start_times: Floats  # by node; read only where no tagged arc comes in
    ends: Ints  # the node of each required time
    required_times: Floats
    stretches: Floats  # by how much each required time grows when all clock periods double


class Tables(NamedTuple):
    """Delay tables on one grid of slews. Each keeps its own loads, as *columns*; interpolation is bilinear."""

    grid: Floats
    first_column: Ints
    loads: Floats  # of each column
    least_delays: Floats  # by column and slew: never above what the timer finds
    least_slews: Floats
    most_slews: Floats  # never below it


class Ranges(NamedTuple):
    """Where loads and slews can lie, in any sizing that keeps the limits."""

    least_loads: Floats  # by signal, with every pin at its least
    extra_loads: Floats  # by pin and option, and edge: the capacitance above the pin's least
    first_point: Ints  # by net, option and edge; an option that cannot keep the limits has no points
    points: Floats  # rising loads that span the range, with no column of a table between two of them
    slews: Floats  # by signal: the least and the greatest
    lanes: Ints  # by signal: the first and last slew on the grid that enclose them


class Relaxation(NamedTuple):
    gates: Gates
    paths: Paths
    tables: Tables
    ranges: Ranges


class Multipliers(NamedTuple):
    """Any finite values give a bound. Negative multipliers of paths, and negative shares, count as zero."""

    ends: Floats  # of each required time, in cost for a ns
    shares: Floats  # of each tagged arc, in its target's multiplier; they need not sum to 1
    slew_shares: Floats  # of each arc, in its target's slew; likewise
    slew_prices: Floats  # by arc and slew on the grid: what the arc pays for the slew at its source
    driver_prices: Floats  # by net and option
    pin_prices: Floats  # by pin and option
    anchors: Floats  # by signal: the load at which the bound should be tightest


@inline
def locate_load(tables: Tables, table: int, load: float) -> tuple[int, float]:
    """The column at or below `load`, and how far the load is on its way to the next."""
    column, last = tables.first_column[table], tables.first_column[table + 1] - 2
    while column < last and load >= tables.loads[column + 1]:
        column += 1
    return column, (load - tables.loads[column]) / (tables.loads[column + 1] - tables.loads[column])


@inline
def at_load(values: Floats, column: int, share: float, lane: int) -> float:
    return float(values[column, lane] + share * (values[column + 1, lane] - values[column, lane]))


@inline
def locate_slew(grid: Floats, slew: float) -> tuple[int, float]:
    """Like `locate_load`. The first and last intervals go on beyond the grid."""
    lane = 0
    for step in (8, 4, 2, 1):
        lane += step * (slew >= grid[lane + step])
    lane = min(lane, SLEWS - 2)
    return lane, (slew - grid[lane]) / (grid[lane + 1] - grid[lane])
