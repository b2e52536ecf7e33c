"""The netlist that moves edit.

A *net* is held together with what drives it: a *model*, and that model's input *pins*. The pins on one net, its
*sinks*, form a linked list. A net is of one of three kinds:

- A GATE is driven by plain logic, which moves may replace.
- A FIXED net is any other net of the timer's graph, with the arcs that it has there. Each pin of a register, a macro
  or a port is a FIXED net too, with no delay, so that it is one sink however many arcs it starts.
- An ALIAS is another name for the net above it: its part in another module, or the sinks that must keep their wire.
  Its one pin carries the load of all its sinks, so they move as one. That pin is the net's *anchor*.

A *buffer tree* is a net, its *source*, with the buffers and inverters below it. Its nets are *equivalent* but for
their polarity. A *literal* is `2 * net + inverted`. In a module that is used more than once, `twin` joins the copies
of a net in a ring, and a move is made in all of them.
"""

from __future__ import annotations

from typing import NamedTuple

from vlsi_tct.core.arrays import (
    Flag,
    Float32,
    FloatPair,
    Int8,
    Int32,
    Ints,
    Record,
    Records,
)
from vlsi_tct.opt.restructure.state.constants import Pair32


class NetRow(Record):
    model: Int32
    first_pin: Int32  # a GATE has room for MOST_INPUTS
    first_sink: Int32
    sinks: Int32  # the length of that list
    kind: Int8
    move: Int8  # the kind that last changed its driver, or NONE
    is_named: Flag  # its driver must keep this wire, so no anchor can come or go
    is_locked: Flag  # it keeps exactly its pins
    is_port_buffer: Flag  # it stands alone between a port and the design, and stays a buffer
    must_not_glitch: Flag  # nor may its buffer tree, so no logic computes any net of that anew
    is_changed: Flag  # its driver counts as a change already
    above: Int32  # the literal that it repeats, or NONE at a source
    partner: Int32  # the other output of its adder or register, or NONE
    level: Int32  # as of the last full pass
    twin: Int32
    instance: Int32  # the design's instance that its driver still is, or NONE
    neighbour: Int32  # an instance of its module, from which a new cell can take its power connections
    bit: Int32  # the hierarchy's bit whose name it has, or NONE

    fanout: Float32  # the fanout load of its sinks, in which a cell input counts at least one
    wires: Int32  # the number of pins that its wire leads to
    anchors: Int32
    most_fanout: Float32
    slew_limit: Float32
    load_limit: Float32
    activity: Float32  # over that of a typical net
    duty: Float32  # the share of the time that it is high
    extra_load: Pair32  # besides its pins and its wire
    load: FloatPair  # all of it


class PinRow(Record):
    owner: Int32  # the net that it helps to drive
    net: Int32
    next: Int32
    previous: Int32
    fanout: Float32  # what it adds to its net's
    wires: Int32
    is_anchor: Flag
    is_pinned: Flag  # it cannot leave its net
    gate_inputs: Int8  # of its owner; zero if that is no GATE
    slew_limit: Float32
    load: Pair32


class CountsRow(Record):
    """How many rows of each array are in use."""

    nets: Int32
    pins: Int32
    free: Int32
    order: Int32
    changes: Int32  # not of rows: how many instances the moves have touched


class NetlistState(NamedTuple):
    counts: Records[CountsRow]  # one row
    nets: Records[NetRow]
    pins: Records[PinRow]
    free: Ints  # rows of `nets` that can be used again
    order: Ints  # the nets in topological order, as of the last full pass
    removed_by: Ints  # for each of the design's instances, the kind of move that replaced it
