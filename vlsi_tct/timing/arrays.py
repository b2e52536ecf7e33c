"""The arrays that the kernels see: a DAG with start times and required times.

A *net* is a net of the design, or a virtual one where paths start or end: behind an input port or a register's
clock pin, and beyond a check. Nets are numbered level by level, so that every arc leads to a higher number.
A net has one slew and one arrival for each *signal*: `2 * net + RISE or FALL`. An *edge* is a rise or a fall.

An *arc* joins two signals through a gate and holds a delay. A setup time is an arc too: it leads to a virtual
net, whose "load" is the slew of the clock. A *node* is a signal under one tag, which is a launching clock edge
with the exceptions matched so far. A *tagged arc* is an arc between two nodes; all of an arc's share its delay.
The arrival of a node whose net has no arcs is a start time. The kernels read that, and the required time of a node
beyond a check, but write neither.

A *gate* is an instance, or a stand-in for a port's driver or check. A *model* is a cell as one kind of gate uses
it, with a table for each of the gate's arcs. The models that a gate can take lie side by side from `base` on.

Hold is the same problem with the signs turned. In an *early* graph, arrivals, delays and required times are negated, so
that the greatest arrival is the earliest, and `required - arrival` is the hold slack. A hold time keeps its sign,
and so do slews and loads.

A `first_*` field starts a range, which ends where the next record's starts; those arrays have a spare last record.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vlsi_tct.core.arrays import Flag, Float32, Float64, FloatPair, Floats, Int16, Int32, Ints, Record, Records
from vlsi_tct.timing.delay.rc.hook import NO_WIRE_ARCS, NO_WIRES, Bytes, WireArcRow


class NetRow(Record):
    first_arc: Int32  # the arcs into the net
    first_fanout: Int32  # into `fanout`, which lists the arcs out of it
    first_node: Int32
    first_pin: Int32  # into `net_pins`
    slew_limit: Float32  # the least over its pins
    load_limit: Float32
    stale: Flag  # its load, or a gate that drives it, has changed since it was timed
    is_end: Flag  # beyond a check
    is_early: Flag  # timed for hold: its slew is the least over its arcs


class SignalRow(Record):
    load: Float64  # a multiple of LOAD_QUANTUM
    slew: Float32
    slew_per_load: Float32


class ArcRow(Record):
    source: Int32  # signals
    target: Int32
    table: Int32
    first_tagged_arc: Int32
    gate: Int32
    pin: Int32  # which of the gate's pins loads `source`; -1 if that is virtual
    input_slew: Float32  # at which the rest was looked up
    delay: Float32
    slew: Float32
    delay_per_slew: Float32
    delay_per_load: Float32
    slew_per_slew: Float32
    slew_per_load: Float32


class TaggedArcRow(Record):
    source: Int32  # nodes
    target: Int32


class NodeRow(Record):
    arrival: Float64
    required: Float64


class GateRow(Record):
    base: Int32
    model: Int32
    first_pin: Int32
    first_arc: Int32  # into `gate_arcs`, which lists them in the order of the model's tables: by target signal


class PinRow(Record):
    net: Int32
    slew_rule: Float32  # limits from SDC
    load_rule: Float32
    slew_allowance: Float32  # by what factor the pin may pass its limits; over 1 only where a violation is tolerated
    load_allowance: Float32
    slew_limit: Float32  # the lesser of the rule and the cell's limit, times the allowance
    load_limit: Float32


class ModelRow(Record):
    first_table: Int32
    first_library_pin: Int32


class LibraryPinRow(Record):
    """A pin of a model."""

    load: FloatPair
    slew_limit: Float32
    load_limit: Float32


class TableRow(Record):
    start: Int32  # into `pool`; see delay/tables.py
    rows: Int16
    columns: Int16
    layers: Int32  # one for each `when` state; the worst counts
    derate: Float32  # negative for an early delay, of which the least layer counts


# Sums of multiples of a power of two are exact, so a load that was updated swap by swap equals a fresh sum.
LOAD_QUANTUM = 2.0**-36


def quantised(load: ArrayLike) -> Floats:
    return np.round(np.asarray(load, float) / LOAD_QUANTUM) * LOAD_QUANTUM


class Graph(NamedTuple):
    levels: Ints  # the first net of each level, and the net count
    nets: Records[NetRow]
    signals: Records[SignalRow]
    arcs: Records[ArcRow]
    fanout: Ints
    nodes: Records[NodeRow]
    tagged_arcs: Records[TaggedArcRow]
    gates: Records[GateRow]
    gate_arcs: Ints
    pins: Records[PinRow]  # numbered as in the design
    net_pins: Ints
    models: Records[ModelRow]
    library_pins: Records[LibraryPinRow]
    tables: Records[TableRow]
    pool: Floats
    wires: Bytes = NO_WIRES  # see delay/rc/hook.py
    wire_arcs: Records[WireArcRow] = NO_WIRE_ARCS
