"""What never changes: the cells as models, in families by truth table."""

from __future__ import annotations

from typing import Annotated, NamedTuple

from vlsi_tct.core.arrays import (
    Bits64,
    Flag,
    Float32,
    Float64,
    Floats,
    Int8,
    Int32,
    Ints,
    Record,
    Records,
)
from vlsi_tct.opt.restructure.state.constants import ArcTables, Axis, Inputs, Pair32, Words


class ModelRow(Record):
    """One output of a cell, or the arcs into a FIXED net. An axis that has fewer points is filled with infinity."""

    cost: Float64
    truth: Bits64
    inputs: Int32
    first_pin: Int32  # into `model_pins`
    family: Int32  # NONE if no other model can simply take its place
    alone: Int32  # for one output of two, the model that it becomes when the other is gone
    polarity: Int8
    allowed: Flag
    slew_limit: Float32
    load_limit: Float32
    fanout_limit: Float32  # that is to be repaired
    most_fanout: Float32  # that may not be broken anew
    output_load: Float32
    drive: Float32  # delay for each pF
    energy: Float32  # cost for each unit of activity
    slews: Axis
    loads: Axis
    slew_scales: Axis  # one over the width of each segment
    load_scales: Axis


class ModelPinRow(Record):
    load: Pair32
    fanout: Float32
    slew_limit: Float32
    tables: ArcTables


class FamilyRow(Record):
    """The allowed models of one truth table, which lie side by side from the cheapest on."""

    first: Int32
    end: Int32
    inputs: Int32
    cost: Float64  # of the cheapest; infinite if there is none
    complement: Int32  # the family with the inverted output, or NONE
    first_swap: Int32  # into `swaps`; those of two pins come first, with the faster pin first
    end_pair_swap: Int32
    end_swap: Int32


class SwapRow(Record):
    """An exchange of inputs that keeps a family's function."""

    order: Inputs
    fast: Int32
    slow: Int32


class MatchRow(Record):
    """A family that computes `truth`, given `2 * variable + inverted` at each pin. Rows rise by `truth`."""

    truth: Bits64
    family: Int32
    literals: Inputs


class CoverRow(Record):
    """By model of a gate: the ranges of `cubes` under which its output is 1 and 0, in each of two readings."""

    first: Annotated[Ints, ("i4", (4,))]  # by `2 * reading + is zero`
    end: Annotated[Ints, ("i4", (4,))]
    readings_differ: Flag


class LibraryState(NamedTuple):
    models: Records[ModelRow]
    model_pins: Records[ModelPinRow]
    tables: Floats
    families: Records[FamilyRow]
    swaps: Records[SwapRow]
    matches: Records[MatchRow]
    match_truths: Words  # each once
    match_starts: Ints  # by those, into `matches`
    covers: Records[CoverRow]
    cubes: Ints
    wire_loads: Floats  # by fanout
    buffers: int  # a family, or NONE
    inverters: int
    max_fanout: int
    unit_load: float  # one typical input with its wire
    propagates_activity: bool  # or else all nets switch alike
    follows_activity: bool  # whether old nets switch as their logic now makes them, or as was measured
    typical_activity: float  # the unit of activity, in transitions a ns
    load_cost: float  # for each pF and unit of activity
