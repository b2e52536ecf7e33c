"""Loads that no sum of pins gives, so that the timer holds them between refreshes."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.core.units import LATE
from vlsi_tct.timing.arrays import Graph, quantised
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.roles import Role


class HeldLoads:
    """The virtual net that an inout pin reads has the load of the pin's net.

    A late net under set_load -subtract_pin_load has the stated load, or that of its pins if that is more.
    """

    def __init__(self, circuit: Circuit) -> None:
        self._circuit, design = circuit, circuit.design
        self._copies = np.flatnonzero(circuit.virtuals["role"] == Role.INWARD)
        self._originals = circuit.graph.pins["net"][circuit.virtuals["pin"][self._copies]]
        self._stated = np.array(sorted(circuit.constraints.net_load_includes_pins), np.int64)  # nets of the design
        self._pins = np.flatnonzero(np.isin(design.pin_net[: design.first_port], self._stated))
        self._capacitances = circuit.wiring.models.capacitances(LATE) if len(self._stated) else np.zeros((0, 2))
        self.nets = np.concatenate([circuit.number[self._stated], self._copies])

    def update(self, graph: Graph, side: int) -> None:
        circuit = self._circuit
        if len(self._stated) and side == LATE:
            totals = np.zeros((len(self._stated), 2))
            places = np.searchsorted(self._stated, circuit.design.pin_net[self._pins])
            np.add.at(totals, places, self._capacitances[circuit.library_pin_numbers(graph)[self._pins]])
            stated = quantised(circuit.fixed_loads[self._stated, LATE])
            _set_loads(graph, circuit.number[self._stated], np.maximum(totals, stated))
        _set_loads(graph, self._copies, graph.signals["load"][2 * self._originals[:, None] + np.arange(2)])


def _set_loads(graph: Graph, nets: Ints, loads: Floats) -> None:
    signals = 2 * nets[:, None] + np.arange(2)
    graph.nets["stale"][nets] |= (graph.signals["load"][signals] != loads).any(axis=1)
    graph.signals["load"][signals] = loads
