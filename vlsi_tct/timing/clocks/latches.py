"""Time borrowing. What is borrowed at a latch moves the required time before it and the start time behind it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.timing.arrays import Graph
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.nodes import find_nodes
from vlsi_tct.timing.graph.roles import Role
from vlsi_tct.timing.walks import walk_back


class Latches:
    """The arrays have an entry for each required time at a latch's opening edge."""

    def __init__(self, circuit: Circuit) -> None:
        labels = circuit.labels[circuit.required_times["node"]]
        self.rows = np.flatnonzero(circuit.virtuals["role"][labels["signal"] // 2] == Role.LATCH_OPEN)
        self._required_times, labels = circuit.required_times[self.rows], labels[self.rows]
        pins, edges = circuit.virtuals["pin"][labels["signal"] // 2], labels["signal"] % 2

        def nodes(role: Role, tags: Ints) -> Ints:
            nets = np.flatnonzero(circuit.virtuals["role"] == role)
            net_of_pin = np.full(len(circuit.design.pin_net), -1)
            net_of_pin[circuit.virtuals["pin"][nets]] = nets
            return find_nodes(circuit.labels, 2 * net_of_pin[pins] + edges, tags)

        self._signals, self.pins = circuit.labels["signal"], pins
        self.nodes = self._required_times["node"]
        self.closing = nodes(Role.LATCH_CLOSE, labels["tag"])
        self.through = nodes(Role.BORROW, self._required_times["through_tag"])

    def most(self, graph: Graph, opening: Floats, spare: Floats | float = 0.0) -> Floats:
        """Up to when data can borrow, if it is required at `opening`: the closing edge less the setup time."""
        data, closing = graph.nodes["arrival"][self.nodes], graph.nodes[self.closing]
        with np.errstate(invalid="ignore"):
            latest = np.nan_to_num(closing["required"] - (closing["arrival"] - data) + spare, nan=-np.inf)
        return np.clip(
            np.where(self.closing >= 0, latest, opening), opening, opening + self._required_times["max_borrow"]
        )

    def last_departures(self, graph: Graph, opening: Floats, spare: Floats) -> Floats:
        """The latest time from which data goes on, even if the latch fails. `spare` comes off its setup time."""
        limits = self._required_times["max_borrow"]
        return np.where(np.isfinite(limits), opening + limits, self.most(graph, opening, spare))

    def fair(self, graph: Graph, opening: Floats) -> Floats:
        """The time that leaves as much slack before the latch as behind it."""
        behind = np.where(self.through >= 0, graph.nodes["required"][self.through], np.inf)
        before = np.maximum(graph.nodes["arrival"][self.nodes], -np.finfo(float).max)
        return np.clip(before / 2 + (behind + self._required_times["relation"]) / 2, opening, self.most(graph, opening))

    def let_borrow(self, graph: Graph, opening: Floats, until: Floats, departures: Floats) -> None:
        """Let data come as late as `until`, and go on at `departures`."""
        arrival, required = graph.nodes["arrival"], graph.nodes["required"]
        required[self.nodes] = np.inf
        np.minimum.at(required, self.nodes, until)
        arrival[self.through[self.through >= 0]] = -np.inf
        borrows = (self.through >= 0) & (departures > opening)
        np.maximum.at(arrival, self.through[borrows], (departures - self._required_times["relation"])[borrows])

    def late_loops(self, graph: Graph, opening: Floats, departures: Floats, grows: Bools) -> Iterator[list[int]]:
        """The loops of latches, among those that `grows` lead back to, in which each borrows for the one before.

        Going round such a loop takes longer than the clocks allow, so it borrows more with every turn.
        """
        starts = departures - self._required_times["relation"]
        borrowing = np.flatnonzero((self.through >= 0) & (departures > opening))
        borrower = {int(self.through[row]): int(row) for row in borrowing[np.argsort(starts[borrowing])]}
        seen: set[int] = set()
        for first in np.flatnonzero(grows).tolist():
            trail: list[int] = []
            row: int | None = first
            while row is not None and row not in seen:
                seen.add(row)
                trail.append(row)
                row = borrower.get(int(walk_back(graph, self._signals, self.nodes[row])[0][0]))
            if row in trail and grows[loop := trail[trail.index(row) :]].any():
                yield loop
