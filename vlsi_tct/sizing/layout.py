"""The arrays that the sizing kernels add to the timer's graph.

A *decision* is a cell name in the netlist that may change, and an *option* a cell that it may take. Decisions are
ordered by their *home*, the first net that they drive, and their options by cost.

Lagrangian relaxation puts a multiplier on every edge. They form a *flow* from the starts to the endpoints, so they
are kept as the flow into each endpoint and each edge's *share* of the flow through its target. An arc's *weight*
is the flow on its edges: what a ns of its delay is worth, in cost. A *price* is a cost plus delays at that worth.
A signal's slew is that of its worst arc. Which arc that is flickers, so each has a *slew share*: how often it was.
"""

from __future__ import annotations

from typing import NamedTuple

from vlsi_tct.timing.layout import Array, record

NO_OPTION = -1

DECISION = record(
    first_gate="i4",  # into `gates`; the array has a spare last record
    first_option="i4",
    end_option="i4",
    home="i4",
    is_simple="?",  # one gate that drives only its home, and touches no other net of that level or a later one
)
OPTION = record(
    member="i4",  # the cell's place in its family
    cost="f8",  # of one instance, in units of the average cheapest cell, with ties broken
    objective="f8",  # its area or leakage as it is
)
NODE_PRICE = record(
    multiplier="f8",
    other_required="f8",  # the node's required time if it did not feed `owner`
    owner="i4",  # the gate that sets its required time
    edge="i1",
)
SIGNAL_PRICE = record(
    per_slew="f4",  # what more slew would add to the price of everything behind it
    per_load="f4",
    delay_per_slew="f4",  # what more slew would add to the most critical path behind it
    delay_per_load="f4",  # and more load to its arrival
    slew_cap="f4",  # the most that keeps the nets behind it within their limits
)


class SizingState(NamedTuple):
    decisions: Array
    first_decision: Array  # of each net
    gates: Array
    options: Array
    picks: Array  # the option that each decision has now
    proposals: Array  # and one that it might take, or NO_OPTION
    last_price_parts: Array  # what its load and its delay were worth when it last chose
    shares: Array
    slew_shares: Array
    weights: Array
    nodes: Array
    signals: Array


def weighted(values: Array, weights: Array) -> float:
    """A dot product without BLAS, whose own threads would fight ours and change the last bits."""
    return float((values * weights).sum())
