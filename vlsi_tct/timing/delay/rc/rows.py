"""The arrays of the rc delay model, and how they lie in the block of bytes that is `Graph.wires`.

A net's wire is a tree of *nodes*, each with a resistor to its parent and a capacitor to ground. The first node is the
driver. A *load* is a pin behind a resistor, which has a wire delay and a slew of its own. A net without nodes is a
lumped load. Pairs are by RISE and FALL.
"""

from __future__ import annotations

import enum
from typing import Annotated, Any, NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Float32, Float64, Floats, Int32, Int64, Ints, Record, Records, as_blocks, offsets
from vlsi_tct.core.jit import view
from vlsi_tct.timing.delay.rc.hook import Bytes

NO_GATE = -1

SinglePair = Annotated[Floats, ("f4", (2,))]
IndexPair = Annotated[Ints, ("i2", (2,))]


class Driver(enum.IntEnum):
    CELL = 0  # or a port's driving cell
    PORT = 1  # with a slew that is given, or that follows from a resistance


class WireRow(Record):
    """There is one for each net of the graph."""

    first_node: Int32
    end_node: Int32
    first_load: Int32
    end_load: Int32
    ramp: IndexPair
    driver: IndexPair  # a Driver
    # The pi model: a capacitor at the driver, and another behind a resistor.
    near: SinglePair
    resistance: SinglePair
    far: SinglePair


class RcNodeRow(Record):
    parent: Int32  # counted from the net's first node
    gate: Int32  # whose pin is here, or NO_GATE
    pin: Int32  # which of the gate's
    resistance: Float32
    capacitance: SinglePair  # all but that of the gate's pin
    # The first three moments of the admittance into the node, and its Elmore delay, for the edge last worked on.
    first: Float32
    second: Float32
    third: Float32
    elmore: Float32


class LoadRow(Record):
    node: Int32  # counted from the net's first node
    pin: Int32  # of the design
    derate: SinglePair  # negative on an early net
    uncounted: SinglePair  # a part of the node's Elmore delay that does not count
    elmore: SinglePair
    delay: SinglePair  # before the derate
    slew: SinglePair


class WaveRow(Record):
    """A `waves.Wave` for each arc: that of the layer which sets the arc's slew."""

    slow: Float32  # time constants
    fast: Float32
    weight: Float32  # of the slow one
    start: Float32
    duration: Float32
    end: Float32
    middle: Float32  # when it passes the delay threshold
    has_plain_layer: Int32  # 1 if some layer has no waveform, so that its wire delays are the Elmore delays


class RampRow(Record):
    """How drivers with one set of thresholds are modelled, for one edge. Thresholds are shares of the supply."""

    lower: Float64
    middle: Float64  # where delays are measured
    upper: Float64
    slew_derate: Float64  # from a table's slew to the time between `lower` and `upper`
    resistance_factor: Float64  # the driver's resistance, over the slope of its delay by its load
    step_delay: Float64  # until a step reaches `middle`, in time constants


class Wires(NamedTuple):
    nets: Records[WireRow]
    nodes: Records[RcNodeRow]
    loads: Records[LoadRow]
    ramps: Records[RampRow]
    waves: Records[WaveRow]


class _HeadRow(Record):
    kernel_address: Int64
    bounds: Annotated[Ints, ("i8", (len(Wires._fields) + 1,))]  # where each of the Wires starts, and the last ends


_HEAD, _WIRE, _NODE, _LOAD, _RAMP, _WAVE = (
    row.dtype for row in (_HeadRow, WireRow, RcNodeRow, LoadRow, RampRow, WaveRow)
)
_HEAD_BYTES = _HEAD.itemsize


def packed(wires: Wires, kernel_address: int) -> Bytes:
    parts = [as_blocks(rows).view(np.uint8) for rows in wires]
    assert not any(len(part) % 8 for part in parts), "every row must stay aligned"
    head = np.array([(kernel_address, _HEAD_BYTES + offsets([len(part) for part in parts]))], _HEAD)
    return np.concatenate([head.view(np.uint8), *parts])


def _views(block: Any) -> Wires:
    bounds = block[:_HEAD_BYTES].view(_HEAD)[0]["bounds"]
    return Wires(
        block[bounds[0] : bounds[1]].view(_WIRE),
        block[bounds[1] : bounds[2]].view(_NODE),
        block[bounds[2] : bounds[3]].view(_LOAD),
        block[bounds[3] : bounds[4]].view(_RAMP),
        block[bounds[4] : bounds[5]].view(_WAVE),
    )


def unpacked(block: Bytes) -> Wires:
    """Views of what was `packed`."""
    return _views(block)


unpacked_in_kernel = view(_views)
