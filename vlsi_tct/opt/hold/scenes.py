"""One timed scene, as hold repair reads it: the slack at each pin, and how delays answer to loads and slews."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints, offsets, spans
from vlsi_tct.core.jit import kernel
from vlsi_tct.core.units import EARLY
from vlsi_tct.opt.hold.paths import NONE, PathGraph, timed
from vlsi_tct.timing.arrays import Graph
from vlsi_tct.timing.delay.tables import look_up
from vlsi_tct.timing.graph.levels import group
from vlsi_tct.timing.timer import Timer


class ArcEffects(NamedTuple):
    """Each entry adds to the delay of an arc, with the graph's sign. `rows` says whose it is."""

    rows: Ints
    arcs: Ints
    delays: Floats

    @staticmethod
    def joined(*parts: ArcEffects) -> ArcEffects:
        return ArcEffects(*map(np.concatenate, zip(*parts, strict=True)))


class Scene:
    """Nets have the graph's numbers here. Pairs are by RISE and FALL."""

    def __init__(self, timer: Timer, aims: Floats, floors: Floats | None = None) -> None:
        """By pin: `aims` has the slack that each endpoint is to have, and `floors` the least that it may end with."""
        self.circuit, self.graph = circuit, graph = timer.circuit, timer.graph
        self.timer, self.is_hold, self.pin_net = timer, circuit.side == EARLY, graph.pins["net"]
        self.loads, self.slews = (graph.signals[name].reshape(-1, 2).astype(float) for name in ("load", "slew"))
        self.slew_per_load = graph.signals["slew_per_load"].reshape(-1, 2).astype(float)
        self.paths = _path_graph(timer, aims)
        self.tolerable = np.maximum(aims - (-np.inf if floors is None else floors), 0.0)[circuit.endpoints]
        arcs = graph.arcs[:-1]
        readers = np.maximum(np.bincount(arcs["source"], minlength=len(graph.signals)), 1)
        plain = np.bincount(arcs["source"], arcs["delay_per_slew"], len(readers)) / readers
        sets_slew = arcs["slew"] == graph.signals["slew"][arcs["target"]]
        # By arc: what a slower input adds to its delay, and through its output's slew to that of the next gate.
        self.arc_per_slew = arcs["delay_per_slew"] + sets_slew * arcs["slew_per_slew"] * plain[arcs["target"]]
        # By signal: the mean of that over the arcs that read it.
        self.per_slew = np.bincount(arcs["source"], self.arc_per_slew, len(readers)) / readers

    @functools.cached_property
    def pin_loads(self) -> Floats:
        """A port has none here: what lies outside it counts as wire."""
        inner = self.graph.library_pins["load"][self.circuit.library_pin_numbers(self.graph)]
        return np.vstack([inner, np.zeros((len(self.pin_net) - len(inner), 2))])

    @functools.cached_property
    def arc_slacks(self) -> Floats:
        """Beyond the aims."""
        slacks = np.full(len(self.paths.delay), np.inf)
        np.minimum.at(slacks, self.paths.arc, timed(self.paths, self.paths.delay, self.paths.required).slack)
        return slacks

    @functools.cached_property
    def pin_slacks(self) -> Floats:
        """Of the paths through each load pin."""
        slacks = np.full(len(self.pin_net) + 1, np.inf)
        np.minimum.at(slacks, self._arc_pins, self.arc_slacks)
        return slacks[:-1]

    def arcs_from(self, pins: Ints) -> tuple[Ints, Ints]:
        """The arcs that read these load pins: for each, the place of its pin among them, and the arc."""
        order, first = self._arcs_by_pin
        counts = np.diff(first)[pins]
        return np.repeat(np.arange(len(pins)), counts), order[spans(first[pins], counts)]

    def arcs_of(self, gates: Ints) -> tuple[Ints, Ints]:
        first = self.graph.gates["first_arc"]
        counts = np.diff(first)[gates]
        return np.repeat(np.arange(len(gates)), counts), self.graph.gate_arcs[spans(first[gates], counts)]

    def of_added_load(self, nets: Ints, added: Floats) -> ArcEffects:
        """The drivers take longer. What their slews do to the gates behind is put on their arcs too."""
        first, chosen = self.graph.nets["first_arc"], np.flatnonzero(added.any(axis=1))
        counts = np.diff(first)[nets[chosen]]
        rows, arcs = np.repeat(chosen, counts), spans(first[nets[chosen]], counts)
        targets = self.graph.arcs["target"][arcs]
        slopes = self.graph.arcs["delay_per_load"][arcs] + self.slew_per_load.ravel()[targets] * self.per_slew[targets]
        return ArcEffects(rows, arcs, slopes * added[rows, targets % 2])

    def of_new_input(self, rows: Ints, arcs: Ints, delays: Floats, slews: Floats) -> ArcEffects:
        """The `arcs` get their inputs later by `delays`, and with these `slews`. Both are pairs for each row."""
        sources = self.graph.arcs["source"][arcs]
        by_slew = self.arc_per_slew[arcs] * (slews[rows, sources % 2] - self.slews.ravel()[sources])
        return ArcEffects(rows, arcs, delays[rows, sources % 2] + by_slew)

    def counted_twice(self, nets: Ints, added: Floats) -> Floats:
        """The part of `of_added_load` that does not apply to the pins which `of_new_input` gives other slews."""
        return added * self.slew_per_load[nets] * self.per_slew.reshape(-1, 2)[nets]

    @functools.cached_property
    def _arc_pins(self) -> Ints:
        """The load pin that each arc reads. For one from a virtual net, the number of pins."""
        pins = self.circuit.wiring.pin_arcs["source_pin"][self.circuit.pin_arc_of]
        return np.where(self.pin_net[pins] == self.graph.arcs["source"][:-1] // 2, pins, len(self.pin_net))

    @functools.cached_property
    def _arcs_by_pin(self) -> tuple[Ints, Ints]:
        return group(self._arc_pins.astype(np.int32), len(self.pin_net) + 1)


def _path_graph(timer: Timer, aims: Floats) -> PathGraph:
    circuit, graph = timer.circuit, timer.graph
    source, target = (graph.tagged_arcs[name].astype(np.int64) for name in ("source", "target"))
    arc = np.repeat(np.arange(len(graph.arcs) - 1), np.diff(graph.arcs["first_tagged_arc"]))
    start, required = graph.nodes["arrival"].copy(), np.full(len(graph.nodes), np.inf)
    start[target] = -np.inf
    ends, endpoint = circuit.required_times["node"], np.full(len(graph.nodes), NONE)
    is_checked = np.isfinite(graph.nodes["required"][ends] - graph.nodes["arrival"][ends])
    ends, checks = ends[is_checked], circuit.row_endpoint[is_checked]
    required[ends], endpoint[ends] = graph.nodes["required"][ends] - aims[circuit.endpoints[checks]], checks
    return PathGraph(source, target, arc, graph.arcs["delay"][:-1].astype(float), start, required, endpoint)


def stacked(scenes: Sequence[Scene], unit: float) -> PathGraph:
    """The graphs side by side, with times in this `unit`. Arcs and endpoints are numbered scene by scene."""
    parts, nodes, arcs = [], 0, 0
    first_endpoint = offsets([len(scene.circuit.endpoints) for scene in scenes])
    for scene, first in zip(scenes, first_endpoint.tolist(), strict=False):
        own = scene.paths
        endpoint = np.where(own.endpoint == NONE, NONE, own.endpoint + first)
        times = (own.delay / unit, own.start / unit, own.required / unit)
        parts.append((own.source + nodes, own.target + nodes, own.arc + arcs, *times, endpoint))
        nodes, arcs = nodes + len(own.start), arcs + len(own.delay)
    return PathGraph(*map(np.concatenate, zip(*parts, strict=True)))


def look_up_all(graph: Graph, tables: Ints, slews: Floats, loads: Floats) -> tuple[Floats, Floats]:
    """The delay, with the table's sign and derate, and the output slew. The arguments have one shape."""
    found = np.zeros((2, tables.size))
    _look_up_all(
        graph, tables.astype(np.int64).ravel(), slews.astype(float).ravel(), loads.astype(float).ravel(), found
    )
    return found[0].reshape(tables.shape), found[1].reshape(tables.shape)


@kernel
def _look_up_all(graph: Graph, tables: Ints, slews: Floats, loads: Floats, found: Floats) -> None:
    for index in range(len(tables)):
        found[0, index], found[1, index] = look_up(graph, tables[index], slews[index], loads[index])[:2]
