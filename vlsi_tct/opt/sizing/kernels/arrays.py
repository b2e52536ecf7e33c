"""The arrays that the sizing kernels add to the timer's graph. docs/bound.md states the Lagrangian that they serve.

A *decision* is a cell name in the netlist that may change, and an *option* a cell that it may take. Decisions are
ordered by their *home*, the first net that they drive, and their options by cost.

Every tagged arc has a multiplier, and those into a node sum to those out of it. So they are kept as the multiplier
of each endpoint, and each tagged arc's *share* of its target's. An arc's *weight* is the sum of the multipliers of
its tagged arcs: what a ns of its delay is worth, in cost. A *price* is a cost plus delays at their weights.
A signal's slew is that of its worst arc. Which arc that is flickers, so each has a *slew share*: how often it was.

A decision has gates in every scene of the graph. Early scenes have no multipliers: hold is a limit, as slew is.
"""

from __future__ import annotations

from typing import NamedTuple

from vlsi_tct.core.arrays import Flag, Float32, Float64, Floats, Int8, Int32, Ints, Record, Records

NO_OPTION = -1


class DecisionRow(Record):
    first_gate: Int32  # into `gates`; the array has a spare last record
    first_early_gate: Int32  # its gates in late scenes come first
    uses: Int32  # its gates in one scene
    first_option: Int32
    end_option: Int32
    home: Int32
    is_simple: Flag  # one use, which drives only its home, and touches no other net of that level or a later one


class OptionRow(Record):
    member: Int32  # the cell's place in its family
    cell: Int32  # and among the design's cells
    cost: Float64  # of one instance, in units of the average cheapest cell, with ties broken
    objective: Float64  # its area, leakage or power as it is


class NodePrice(Record):
    multiplier: Float64
    other_required: Float64  # the node's required time if it did not feed `owner`
    owner: Int32  # the gate that sets its required time
    edge: Int8  # RISE or FALL


class SignalPrice(Record):
    per_slew: Float32  # what more slew would add to the price of everything behind it
    per_load: Float32
    delay_per_slew: Float32  # what more slew would add to the most critical path behind it
    delay_per_load: Float32  # and more load to its arrival
    slew_cap: Float32  # the most that keeps the nets behind it within their limits


class PriceParts(Record):
    """What a decision's load on its drivers, and its own delay, added to its price when it last chose."""

    for_load: Float32
    for_delay: Float32


class Move(Record):
    """A swap with its estimated `Effect`. `cost` and `price` are changes."""

    decision: Int32
    option: Int32
    undo: Int32  # the option to go back to, during a trial
    late_before: Float32
    late_after: Float32
    excess: Float32
    delay: Float32
    cost: Float64
    price: Float64


class SizingState(NamedTuple):
    decisions: Records[DecisionRow]
    first_decision: Ints  # of each net
    copies: Ints  # of each net, as in scenes/stacking.py
    gates: Ints
    options: Records[OptionRow]
    picks: Ints  # the option that each decision has now
    proposals: Ints  # and one that it might take, or NO_OPTION
    last_price_parts: Records[PriceParts]
    shares: Floats
    slew_shares: Floats
    weights: Floats
    nodes: Records[NodePrice]
    signals: Records[SignalPrice]


def weighted(values: Floats, weights: Floats | Ints) -> float:
    """A dot product without BLAS, whose own threads would fight ours and change the last bits."""
    return float((values * weights).sum())
