"""What one thread writes while it looks for a move and prices it.

A move is tried in a *window*: the sinks of a *root* are cut off and sorted into one or two *branches*. The gates that
then drive nothing are its *MFFC*, the maximum fanout-free cone. A *candidate* drives the branches again, with new
cells over the nets that are left.

A field named `*_stamp` is a visit stamp. It holds the number of the window, search or simulation in which it, and
the field after it, were set, so raising that number clears them all.
"""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np

from vlsi_tct.core.arrays import (
    Bits64,
    Flag,
    Float64,
    FloatPair,
    Floats,
    Int32,
    Int64,
    Ints,
    Record,
    Records,
    new_records,
)
from vlsi_tct.opt.restructure.state.constants import MOST_CELLS, MOST_INPUTS, MOST_LEAVES, SLOTS, IntPair

BEST, TRIAL, BEST_OF_ALL, WIDE_CUT = range(4)  # rows of `candidates`
SEARCHES = ("update", "gate", "register", "fanout", "remap", "resubstitution")  # rows of `counters`
UPDATING, GATE_SEARCH, REGISTER_SEARCH, FANOUT_SEARCH, REMAP_SEARCH, RESUBSTITUTION_SEARCH = range(len(SEARCHES))
CellPositions = Annotated[Floats, ("f4", (MOST_CELLS,))]
_CONE, _EQUIVALENTS = 256, 64


class MarkRow(Record):
    """By net."""

    checked_stamp: Int32
    leaf_stamp: Int32
    mffc_stamp: Int32
    slot_stamp: Int32
    slot: Int32
    is_dirty: Flag  # and so listed in `dirty_nets`


class SignalRow(Record):
    """A net's timing as a candidate would leave it. `lateness` is the delay price that it would have at the root."""

    lateness: FloatPair
    lag: FloatPair  # in ns, on top of that
    slew: FloatPair
    load: FloatPair
    delay_per_load: FloatPair
    slew_per_load: FloatPair
    earliest: Float64


class SlotRow(Record):
    """A net of the window. The first MOST_CELLS slots are for a candidate's own cells."""

    net: Int32
    # What is left of the net once the window is open:
    sinks: Int32
    fanout: Float64
    wires: Int32
    anchors: Int32
    load_change: FloatPair
    lateness: FloatPair
    price: FloatPair  # of the paths that do not pass the window
    cut_price: FloatPair  # of those that do
    delay_per_slew: FloatPair
    slew_price: FloatPair
    old_penalty: Float64
    base: Float64  # what opening the window did to its prices
    # What the candidate at hand adds:
    added_fanout: Float64
    added_wires: Int32
    added_anchors: Int32
    added_load: FloatPair
    slew_limit: Float64
    activity: Float64
    duty: Float64
    has_root_function: Flag  # or its complement


class BranchRow(Record):
    number: Int32
    first: Int32  # into `branch_pins`
    end: Int32
    fanout: Float64
    wires: Int32
    anchors: Int32
    slew_limit: Float64
    load: FloatPair
    slew: FloatPair  # at which the rest holds
    weight: FloatPair  # lateness times this is the delay price
    delay_per_slew: FloatPair
    slew_price: FloatPair
    offset: Float64
    activity_price: Float64
    hold_required: Float64  # at its driver, with the wires that it has now


class CandidateRow(Record):
    """An input or output is a net, or `~index` of an earlier cell. Slot `MOST_INPUTS * cell + pin` has an input."""

    price: Float64
    cells: Int32
    move: Int32
    outputs: IntPair  # by branch
    models: Annotated[Ints, ("i4", (MOST_CELLS,))]
    inputs: Annotated[Ints, ("i4", (MOST_CELLS * MOST_INPUTS,))]
    x: CellPositions  # of the centres, in um, on a placed design
    y: CellPositions
    leaf_count: Int32
    leaves: Annotated[Ints, ("i4", (MOST_LEAVES,))]


class CounterRow(Record):
    """What one kind of search has taken, and what it has bought."""

    tries: Int64
    moves: Int64
    gain: Float64  # as predicted
    nanoseconds: Int64


class WorkRow(Record):
    """A workspace's scalars."""

    updates_timing: Flag  # whether stale times are refreshed on the way; never while other threads read them
    random: Bits64
    search: Int32  # counts searches
    dirty_count: Int32
    faults: Int32  # moves that failed their check
    counter: Int32  # the row of `counters` for the search at hand
    counted_until: Int64  # in ns
    # Of the window:
    window: Int32
    root: Int32
    child: Int32  # a buffer or inverter on the root whose sinks are in the branches too, or NONE
    branch_count: Int32
    slot_count: Int32
    cone_count: Int32
    may_remap: Flag
    has_sites: Flag  # the candidate's cells are where they find room, and are priced there
    most_fanout: Float64  # that one new net may have
    base_length: Float64  # of the branches, whose wire is part of the next
    base_price: Float64  # that every candidate starts from
    mffc_cost: Float64
    old_price: Float64  # that it must beat


class Workspace(NamedTuple):
    state: Records[WorkRow]  # one row
    counters: Records[CounterRow]
    marks: Records[MarkRow]
    stack: Ints
    reference: Floats  # the root's required time, by group
    group_shares: Floats  # of the root's delay price
    slots: Records[SlotRow]
    signals: Records[SignalRow]  # by slot, and then for each input of a cell behind its wire
    input_duties: Floats  # of a cell
    input_activities: Floats
    cell_inputs: Ints  # the rows of signals at the inputs of a cell
    used_slots: Ints
    cone: Ints
    branches: Records[BranchRow]
    branch_pins: Ints
    waiting_pins: Ints  # of a large net, that no branch has yet
    sort_keys: Floats
    equivalents: Ints  # literals
    candidates: Records[CandidateRow]
    new_nets: Ints  # by cell of a candidate, for one copy of a module and the copy before
    touched_nets: Ints  # old nets whose sinks a move changes
    dirty_nets: Ints  # that the other copy of the design has yet to catch up with


def new_workspace(nets: int, pins: int, groups: int) -> Workspace:
    work = Workspace(
        state=new_records(WorkRow, 1),
        counters=new_records(CounterRow, len(SEARCHES)),
        marks=new_records(MarkRow, nets),
        stack=np.zeros(MOST_INPUTS * nets, np.int32),
        reference=np.zeros(groups),
        group_shares=np.zeros(groups),
        slots=new_records(SlotRow, SLOTS),
        signals=new_records(SignalRow, SLOTS + MOST_INPUTS),
        input_duties=np.zeros(MOST_INPUTS),
        input_activities=np.zeros(MOST_INPUTS),
        cell_inputs=np.zeros(MOST_INPUTS, np.int32),
        used_slots=np.zeros(2 * MOST_CELLS * MOST_INPUTS, np.int32),
        cone=np.zeros(_CONE, np.int32),
        branches=new_records(BranchRow, 2),
        branch_pins=np.zeros(pins, np.int32),
        waiting_pins=np.zeros(pins, np.int32),
        sort_keys=np.zeros(pins),
        equivalents=np.zeros(_EQUIVALENTS, np.int32),
        candidates=new_records(CandidateRow, 4),
        new_nets=np.zeros(2 * MOST_CELLS, np.int32),
        touched_nets=np.zeros(2 * MOST_CELLS * MOST_INPUTS, np.int32),
        dirty_nets=np.zeros(nets, np.int32),
    )
    work.branches["number"] = range(2)
    return work
