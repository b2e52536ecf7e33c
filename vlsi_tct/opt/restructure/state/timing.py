"""The timing of the netlist, and the slopes by which a move's side effects are priced.

Paths fall into *groups* that agree on their required times. Times have a column `2 * group + edge`. They are *soft*:
the arrival is `tau * log(sum of exp(arrival / tau))` over all paths, and the required time likewise. So the paths
through a net have the *delay price* `exp((arrival - required) / tau)`, and a move must lower cost plus delay price.
Costs and prices are in units of the cheapest two-input NAND.

Hold has one plain time for each net, from the same delays. It is only priced: the timer judges it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import (
    Flag,
    Float32,
    Float64,
    FloatPair,
    Floats,
    Int32,
    Ints,
    Record,
    Records,
    new_records,
)
from vlsi_tct.core.threads import unshared
from vlsi_tct.opt.restructure.state.constants import NEVER, NONE, ArcValues, IntPair, Pair32


class NetTimingRow(Record):
    slew: Pair32
    delay_per_load: Pair32
    slew_per_load: Pair32
    slew_per_slew: Pair32  # of the arc that sets the slew
    slew_arc: IntPair  # that arc: `2 * pin + input edge`
    delay_per_slew: Pair32  # of the sinks, weighted by their delay prices
    slew_price: FloatPair  # of a ns of slew, through the slews of the nets behind it
    wire_slew: Float32  # what its wire alone would give its farthest sink
    earliest: Float32  # its arrival for hold, on either edge
    hold_required: Float32
    hold_check: Float32  # the required time for hold of a check at this very net
    timed_at: Int32  # the number of its last update; NONE if its load has changed since


class PinTimingRow(Record):
    offset: Float32  # added to its delays, where an exception passes
    wire_delay: Float32  # from its net's driver. Its other times count from the pin itself
    hold_required: Float32
    activity_price: Float32
    delay: ArcValues
    arc_slopes: ArcValues  # delay for each ns of slew
    delay_per_slew: Pair32
    slew_price: FloatPair


class SweepRow(Record):
    """What the schedule sets before each sweep."""

    tau: Float64
    rate: Float64  # one over tau
    noise: Float64  # what a remap may lose
    least_price: Float64  # nets whose delay price is lower are passed over
    # When a path has become far later than it was priced, its price dwarfs all others until the next sweep. A move
    # would then give up anything for it. So one that claims to gain more than this is not made.
    most_gain: Float64
    change_price: Float64  # what a move must gain for each instance that it touches; zero if they are not counted
    most_changes: Int32
    recovers: Flag  # whether a lower cost is a reason for a move


class TimingState(NamedTuple):
    hold_price: float  # for each ns that hold slack falls short; zero if hold does not count
    early_scale: float  # a delay for hold, over the same delay for setup
    updates: Ints  # one number: how often a net has been timed
    nets: Records[NetTimingRow]
    pins: Records[PinTimingRow]
    arrival: Floats  # by net and column
    latest: Floats  # likewise: the true arrival
    required: Floats
    pin_required: Floats


def new_timing(nets: int, pins: int, groups: int, hold_price: float, early_scale: float) -> TimingState:
    timing = TimingState(
        hold_price=hold_price,
        early_scale=early_scale,
        updates=unshared(np.zeros(1, np.int32)),
        nets=new_records(NetTimingRow, nets),
        pins=new_records(PinTimingRow, pins),
        arrival=np.full((nets, 2 * groups), -NEVER),
        latest=np.full((nets, 2 * groups), -NEVER),
        required=np.full((nets, 2 * groups), NEVER),
        pin_required=np.zeros((pins, 2 * groups)),
    )
    timing.nets["timed_at"], timing.nets["earliest"], timing.nets["hold_check"] = NONE, NEVER, -NEVER
    return timing
