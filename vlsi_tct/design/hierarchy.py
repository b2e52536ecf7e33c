"""Lays the bodies of the modules out as one flat design."""

from __future__ import annotations

import bisect
import functools
from collections.abc import Sequence

import numpy as np

from vlsi_tct.core.arrays import Ints, offsets
from vlsi_tct.design.bodies import Body
from vlsi_tct.formats.verilog.records import KEEP_MARKS, Netlist

SCOPES, LEAVES, PINS, BITS = range(4)  # the columns of a count of what a scope holds


def _own_counts(body: Body) -> Ints:
    return np.array([1, len(body.leaf_decision), len(body.pin_bits), body.bit_count])


class Hierarchy:
    """A *scope* is the top module, which is scope 0, or an instance of a module.

    Scopes, leaves, pins and bits are numbered depth first, a scope's own before those of its children,
    so whatever lies in or below a scope is one range. `first[scope]` is where those four ranges start.
    """

    def __init__(self, netlist: Netlist, bodies: Sequence[Body]) -> None:
        """`bodies` has each module before those that use it, and so ends with the top."""
        self.netlist, self.bodies = netlist, bodies
        self.totals: dict[Body, Ints] = {}
        for body in bodies:
            self.totals[body] = sum((self.totals[child.body] for child in body.children), _own_counts(body))
        first_decisions = offsets([len(body.decisions) for body in bodies]).tolist()
        self.first_decision: dict[Body, int] = dict(zip(bodies, first_decisions, strict=False))
        scopes, leaves, pins, self.bit_count = self.totals[bodies[-1]].tolist()
        self.first = np.zeros((scopes, 4), np.int64, order="F")  # columns are searched
        self.parent = np.full(scopes, -1, np.int32)
        self.child_number = np.zeros(scopes, np.int32)  # its place among its parent's children
        self.scope_body = np.zeros(scopes, np.int32)
        self.leaf_decision = np.zeros(leaves, np.int32)
        self.pin_bits = np.zeros(pins, np.int32)
        self._joins: list[Ints] = []
        self._ties: list[Ints] = []
        self.kept_bodies: set[Body] = set()  # marked dont_touch or keep, or used below something that is
        uses: dict[Body, list[Ints]] = {bodies[-1]: [np.zeros(1, np.int64)]}
        for number, body in reversed(list(enumerate(bodies))):
            copies = np.concatenate(uses.pop(body))
            self.scope_body[copies] = number
            self._copy(body, self.first[copies])
            self._place_children(body, copies, uses)
        self.joins: Ints = np.concatenate(self._joins, dtype=np.int32)  # rows of two bits that are one net
        self.ties: Ints = np.concatenate(self._ties, dtype=np.int32)  # rows of a bit and ZERO or ONE
        del self._joins, self._ties

    def body(self, scope: int) -> Body:
        return self.bodies[self.scope_body.item(scope)]

    @functools.cached_property
    def _first_by_column(self) -> list[list[int]]:
        return self.first.T.tolist()

    def scope_of(self, column: int, number: int) -> int:
        """The scope that owns a leaf, a pin or a bit."""
        return bisect.bisect_right(self._first_by_column[column], number) - 1

    def _copy(self, body: Body, first: Ints) -> None:
        """Write the leaves, pins, joins and ties of `body` into every scope that is a copy of it."""
        leaves, pins, bits = (first[:, column, None] for column in (LEAVES, PINS, BITS))
        self.leaf_decision[leaves + np.arange(len(body.leaf_decision))] = body.leaf_decision + self.first_decision[body]
        self.pin_bits[pins + np.arange(len(body.pin_bits))] = body.pin_bits + bits
        self._joins.append((body.joins + bits[:, :, None]).reshape(-1, 2))
        self._ties.append((body.ties + bits[:, :, None] * np.array([1, 0])).reshape(-1, 2))
        if body.module.marks & KEEP_MARKS:
            self.kept_bodies.add(body)

    def _place_children(self, body: Body, copies: Ints, uses: dict[Body, list[Ints]]) -> None:
        outer = self.first[copies]
        first = outer + _own_counts(body)
        for number, child in enumerate(body.children):
            scopes = first[:, SCOPES]
            self.first[scopes], self.parent[scopes], self.child_number[scopes] = first, copies, number
            uses.setdefault(child.body, []).append(scopes)
            ends = child.outer + outer[:, BITS, None], child.body.port_bits + first[:, BITS, None]
            self._joins.append(np.stack(ends, axis=-1).reshape(-1, 2))
            if body in self.kept_bodies or child.item in body.module.kept:
                self.kept_bodies.add(child.body)
            first = first + self.totals[child.body]
