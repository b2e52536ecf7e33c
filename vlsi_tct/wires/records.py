"""The wire of each net at one corner, and where it comes from."""

from __future__ import annotations

import enum
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.formats.liberty.records import WireLoad
from vlsi_tct.wires.unit_rc import WireRC

NONE = -1  # no node, pin or net


class WireOrigin(enum.IntEnum):
    FANOUT = 0  # nothing is known but the number of loads: a wire load model, a capacitance for each load, or no wire
    SPEF = 1
    POSITIONS = 2  # a Steiner tree over the placed pins
    SCALED = 3  # such a tree for an edited net, scaled as the SPEF's wire was to the tree before the edit


@dataclass(frozen=True, eq=False)
class RcTrees:
    """The resistors and capacitors of some nets. A net without nodes here is a lumped load.

    The nodes of a net lie together, each after its parent. Pairs are by EARLY and LATE.
    """

    net: Ints
    parent: Ints  # counted from the net's first node; NONE at the driver
    pin: Ints  # NONE on the wire
    resistance: Floats  # [node, pair], to the parent
    capacitance: Floats  # [node, pair], without that of the pin

    @staticmethod
    def none() -> RcTrees:
        return RcTrees(np.zeros(0, int), np.zeros(0, int), np.zeros(0, int), np.zeros((0, 2)), np.zeros((0, 2)))

    def take(self, nodes: Ints | Bools) -> RcTrees:
        places = np.flatnonzero(nodes) if nodes.dtype == bool else nodes
        return RcTrees(*(column.take(places, axis=0) for column in vars(self).values()))

    def joined(self, other: RcTrees) -> RcTrees:
        return RcTrees(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def net_totals(self, values: Floats, net_count: int) -> Floats:
        """The sum of a pair of values over the nodes of each net."""
        return np.column_stack([np.bincount(self.net, column, net_count) for column in values.T]).astype(float)

    def farthest(self, net_count: int) -> Floats:
        """A pair for each net: the Elmore delay of its farthest pin, if each pin were a unit of load and wire none."""
        nodes = len(self.net)
        first = np.maximum.accumulate(np.where(self.parent == NONE, np.arange(nodes), 0))
        # The node that is 1, 2, 4 ... steps above each. One more node stands for what is above the drivers.
        jumps = [np.append(np.where(self.parent == NONE, nodes, first + self.parent), nodes)]
        while np.any(jumps[-1] != nodes):
            jumps.append(jumps[-1][jumps[-1]])
        loads = np.append(self.pin != NONE, 0.0)
        for above in jumps:
            loads = loads + np.bincount(above, loads, nodes + 1)
        delays = np.vstack([self.resistance * loads[:nodes, None], [0.0, 0.0]])
        for above in jumps:
            delays = delays + delays[above]
        found = np.zeros((net_count, 2))
        np.maximum.at(found, self.net, delays[:nodes])
        return found


@dataclass(frozen=True, eq=False, kw_only=True)
class NetWires:
    """Columns by net. A set_load on a net overrides them in the timer."""

    origin: NDArray[np.int8]
    capacitance: Floats  # [net, EARLY or LATE]; NaN where the origin is FANOUT
    trees: RcTrees  # empty under the lumped delay model
    length: Floats | None = None  # of each net's Steiner tree, in micrometres, if the design is placed
    scale: Floats | None = None  # likewise: the late capacitance over that of the Steiner tree
    wire_rc: WireRC | None = None  # likewise
    wire_load: WireLoad | None = None  # what LEF gives a design that is not placed, in place of its libraries' model

    @staticmethod
    def unknown(net_count: int) -> NetWires:
        origin = np.full(net_count, WireOrigin.FANOUT, np.int8)
        return NetWires(origin=origin, capacitance=np.full((net_count, 2), np.nan), trees=RcTrees.none())

    @property
    def total_length(self) -> float | None:
        return None if self.length is None else float(self.length.sum())

    @property
    def is_extracted(self) -> Bools:
        return self.origin == WireOrigin.SPEF

    @property
    def is_frozen(self) -> Bools:
        """The nets that no pin may join or leave: without positions, nothing could replace their SPEF wires."""
        return self.is_extracted & (self.length is None)
