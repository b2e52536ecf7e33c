"""The arrays that the kernels see: a DAG with start times and deadlines.

A *net* is a net of the design, or a virtual one where paths start or end: behind an input port or a register's
clock pin, and beyond a check. Nets are numbered level by level, so that every arc leads to a higher number.
A lumped net has one slew and one arrival for all its pins, for each *signal*: `2 * net + RISE or FALL`.

An *arc* joins two signals through a gate and holds a delay. A setup time is an arc too: it leads to a virtual
net, whose "load" is the slew of the clock. A *node* is a signal under one tag, which is a launching clock edge
with the exceptions matched so far. An *edge* is an arc between two nodes, so tagged copies share their delay.
The arrival of a node whose net has no arcs is a start time. The required time of a node beyond a check is a
deadline. The kernels read both and write neither.

A *gate* is an instance, or a stand-in for a port's driver or check. A *model* is a cell as one kind of gate uses
it, with a table for each of the gate's arcs. The models that a gate can take lie side by side from `base` on.

A `first_*` field starts a range, which ends where the next record's starts; those arrays have a spare last record.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

Array = Any  # kernels index record arrays by attribute, which NumPy's own types do not allow


def record(**fields: Any) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


NET = record(
    first_arc="i4",  # the arcs into the net
    first_fanout="i4",  # into `fanout`, which lists the arcs out of it
    first_node="i4",
    first_pin="i4",  # into `net_pins`
    slew_limit="f4",  # the least over its pins
    load_limit="f4",
    stale="?",  # its load, or a gate that drives it, has changed since it was timed
    is_end="?",  # beyond a check
)
SIGNAL = record(
    load="f8",  # a multiple of LOAD_QUANTUM
    slew="f4",
    slew_per_load="f4",
)
ARC = record(
    source="i4",  # signals
    target="i4",
    table="i4",
    first_tagged_arc="i4",
    gate="i4",
    pin="i4",  # which of the gate's pins loads `source`; -1 if that is virtual
    input_slew="f4",  # at which the rest was looked up
    delay="f4",
    slew="f4",
    delay_per_slew="f4",
    delay_per_load="f4",
    slew_per_slew="f4",
    slew_per_load="f4",
)
TAGGED_ARC = record(source="i4", target="i4")  # nodes
NODE = record(arrival="f8", required="f8")
GATE = record(
    base="i4",
    model="i4",
    first_pin="i4",
    first_arc="i4",  # into `gate_arcs`, which lists them in the order of the model's tables: by target signal
)
PIN = record(
    net="i4",
    slew_rule="f4",  # limits from SDC
    load_rule="f4",
    slew_allowance="f4",  # by what factor the pin may pass its limits; over 1 only where a violation is tolerated
    load_allowance="f4",
    slew_limit="f4",  # the lesser of the rule and the cell's limit, times the allowance
    load_limit="f4",
)
MODEL = record(first_table="i4", first_library_pin="i4")
LIBRARY_PIN = record(load=("f8", (2,)), slew_limit="f4", load_limit="f4")  # a pin of a model
TABLE = record(
    start="i4",  # into `pool`; see tables.py
    rows="i2",
    columns="i2",
    layers="i4",  # one for each `when` state; the worst counts
    derate="f4",
)

# Sums of multiples of a power of two are exact, so a load that was updated swap by swap equals a fresh sum.
LOAD_QUANTUM = 2.0**-36


def quantised(load: Any) -> Any:
    return np.round(np.asarray(load) / LOAD_QUANTUM) * LOAD_QUANTUM


class Graph(NamedTuple):
    levels: Array  # the first net of each level, and the net count
    nets: Array
    signals: Array
    arcs: Array
    fanout: Array
    nodes: Array
    tagged_arcs: Array
    gates: Array
    gate_arcs: Array
    pins: Array  # numbered as in the design
    net_pins: Array
    models: Array
    library_pins: Array
    tables: Array
    pool: Array
