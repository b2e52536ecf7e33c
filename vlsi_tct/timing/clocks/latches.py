"""Time borrowing. What a latch lends moves the deadline before it and the start time behind it."""

from __future__ import annotations

import numpy as np

from vlsi_tct.arrays import Floats, Ints
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.nodes import find_nodes
from vlsi_tct.timing.graph.roles import Role
from vlsi_tct.timing.layout import Graph


class Latches:
    """The arrays have an entry for each deadline at a latch's opening edge."""

    def __init__(self, circuit: Circuit) -> None:
        labels = circuit.labels[circuit.deadlines["node"]]
        self.rows = np.flatnonzero(circuit.virtuals["role"][labels["signal"] // 2] == Role.LATCH_OPEN)
        self._deadlines, labels = circuit.deadlines[self.rows], labels[self.rows]
        pins, edges = circuit.virtuals["pin"][labels["signal"] // 2], labels["signal"] % 2

        def nodes(role: Role, tags: Ints) -> Ints:
            nets = np.flatnonzero(circuit.virtuals["role"] == role)
            net_of_pin = np.full(len(circuit.design.pin_net), -1)
            net_of_pin[circuit.virtuals["pin"][nets]] = nets
            return find_nodes(circuit.labels, 2 * net_of_pin[pins] + edges, tags)

        self.nodes = self._deadlines["node"]
        self._closing = nodes(Role.LATCH_CLOSE, labels["tag"])
        self._through = nodes(Role.BORROW, self._deadlines["lent_tag"])

    def most(self, graph: Graph, opening: Floats) -> Floats:
        """The latest time that can be lent, for deadlines at `opening`: the closing edge less the setup time."""
        data, closing = graph.nodes["arrival"][self.nodes], graph.nodes[self._closing]
        with np.errstate(invalid="ignore"):
            latest = np.nan_to_num(closing["required"] - (closing["arrival"] - data), nan=-np.inf)
        return np.clip(np.where(self._closing >= 0, latest, opening), opening, opening + self._deadlines["max_borrow"])

    def needed(self, graph: Graph, opening: Floats) -> Floats:
        """The time that data really takes."""
        return np.clip(graph.nodes["arrival"][self.nodes], opening, self.most(graph, opening))

    def fair(self, graph: Graph, opening: Floats) -> Floats:
        """The time that leaves as much slack before the latch as behind it."""
        behind = np.where(self._through >= 0, graph.nodes["required"][self._through], np.inf)
        before = np.maximum(graph.nodes["arrival"][self.nodes], -np.finfo(float).max)
        return np.clip(before / 2 + (behind + self._deadlines["relation"]) / 2, opening, self.most(graph, opening))

    def lend(self, graph: Graph, opening: Floats, until: Floats) -> None:
        """Let data come as late as `until`, and go on from then."""
        arrival, required = graph.nodes["arrival"], graph.nodes["required"]
        required[self.nodes] = np.inf
        np.minimum.at(required, self.nodes, until)
        arrival[self._through[self._through >= 0]] = -np.inf
        borrows = (self._through >= 0) & (until > opening)
        np.maximum.at(arrival, self._through[borrows], (until - self._deadlines["relation"])[borrows])
