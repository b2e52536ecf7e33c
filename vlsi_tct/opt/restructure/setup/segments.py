"""What the engine may change, settled so that every use of a module agrees.

A *segment* is the part of a net that lies in one scope: bits that its module's own `assign`s join. It goes by its
first bit. It is *bound* if anything refers to it that the engine never edits: a port, the connection of another
module, an `assign`, or a pin that must stay.
"""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints, connected_components, offsets
from vlsi_tct.design.hierarchy import BITS, LEAVES, PINS
from vlsi_tct.design.model import NO_VALUE
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.permissions import Protection
from vlsi_tct.timing.graph.circuit import Circuit


class Segments:
    """Arrays are by the design's pins and instances, or by the hierarchy's bits."""

    def __init__(self, circuit: Circuit, protection: Protection, arc_counts: Ints, may_move: Bools | None) -> None:
        """`arc_counts` has, for each cell that the engine can edit, how many arcs it has.

        On a placed design, an instance that may not move is not edited, nor is a module that is used twice.
        """
        self._circuit, design = circuit, circuit.design
        self._hierarchy = hierarchy = design.hierarchy
        self.pin_bit = np.concatenate([hierarchy.pin_bits, hierarchy.bodies[-1].port_bits])
        self.bit_scope, self.local_bit = self._in_bodies(BITS, hierarchy.bit_count)
        self.instance_scope, local_instance = self._in_bodies(LEAVES, len(design.instance_cell))
        self.local_pin = np.append(
            self._in_bodies(PINS, design.first_port)[1], np.arange(design.first_port, len(self.pin_bit))
        )
        named = np.array([body.module.bit_count for body in hierarchy.bodies])[hierarchy.scope_body]
        self.is_named_bit = np.arange(hierarchy.bit_count) < (hierarchy.first[:, BITS] + named)[self.bit_scope]
        self.segment = self._segments()
        self.pin_segment = self.segment[self.pin_bit]

        self.is_locked_net = self._locked_nets(protection)
        self.is_locked = _in_any_use(self.is_locked_net[design.bit_net], self.local_bit)  # by segment
        is_shared = np.bincount(hierarchy.scope_body)[hierarchy.scope_body] > 1  # by scope
        if may_move is not None:
            self.is_locked |= is_shared[self.bit_scope]
        is_pinned = protection.kept_pins | self.is_locked[self.pin_segment] | (design.pin_instance < 0)
        self.is_pinned = _in_any_use(is_pinned, self.local_pin)
        is_fixed = protection.kept_instances | protection.only_for_timing | self._has_other_arcs(arc_counts)
        if may_move is not None:
            is_fixed |= ~may_move
        is_fixed[design.pin_instance[: design.first_port][self.is_pinned[: design.first_port]]] = True
        self.is_editable = ~_in_any_use(is_fixed, local_instance)
        kinds = circuit.wiring.gate_kind[: len(local_instance)]
        some_kind = np.zeros_like(kinds)
        some_kind[local_instance] = kinds
        is_frozen = protection.frozen_instances | design.decision_positional[design.instance_decision]
        self.is_frozen = _in_any_use(is_frozen | (kinds != some_kind[local_instance]), local_instance)
        self.only_for_timing = _in_any_use(protection.only_for_timing, local_instance)
        self.is_neighbour = ~_in_any_use(~protection.is_neighbour, local_instance)

        is_bound = np.zeros(hierarchy.bit_count, bool)
        is_bound[self.segment[hierarchy.joins.ravel()]] = True
        is_bound[self.pin_segment[self.is_pinned]] = True
        self.is_bound = _in_any_use(is_bound, self.local_bit)

    def _in_bodies(self, column: int, count: int) -> tuple[Ints, Ints]:
        """The scope of each leaf, pin or bit, and a number that its copies in the other uses of the module share."""
        hierarchy, first = self._hierarchy, self._hierarchy.first[:, column]
        own = np.diff(first, append=count)
        scope, sizes = np.repeat(np.arange(len(first)), own), np.zeros(len(hierarchy.bodies), np.int64)
        sizes[hierarchy.scope_body] = own
        return scope, np.arange(count) + (offsets(sizes)[hierarchy.scope_body] - first)[scope]

    def _segments(self) -> Ints:
        joins = self._hierarchy.joins
        inside = joins[self.bit_scope[joins[:, 0]] == self.bit_scope[joins[:, 1]]]
        component = connected_components(self._hierarchy.bit_count, inside)
        return np.unique(component, return_index=True)[1][component]

    def _locked_nets(self, protection: Protection) -> Bools:
        design = self._circuit.design
        drivers = np.bincount(design.pin_net[design.pin_role & Direction.OUTPUT != 0], minlength=design.net_count)
        is_locked = protection.kept_nets | (drivers != 1)
        is_plain = np.isin(design.pin_role, (Direction.INPUT, Direction.OUTPUT))
        is_locked[design.pin_net[~is_plain | (self._circuit.wiring.values != NO_VALUE)]] = True
        return is_locked

    def _has_other_arcs(self, arc_counts: Ints) -> Bools:
        """The instances whose arcs in the timer are not just those of their cell."""
        design, arcs = self._circuit.design, self._circuit.wiring.pin_arcs
        count = len(design.instance_cell)
        is_own = (arcs["gate"] < count) & arcs["timed"] & (arcs["source_net"] < design.net_count)
        is_other = np.bincount(arcs["gate"][is_own], minlength=count) != arc_counts[design.instance_cell]
        owners = design.pin_instance[np.append(arcs["source_pin"][~is_own], arcs["target_pin"][~is_own])]
        is_other[owners[owners >= 0]] = True
        return is_other


def _in_any_use(marks: Bools, local: Ints) -> Bools:
    return (np.bincount(local[marks], minlength=len(local)) > 0)[local]
