"""Where a change on a net can go without waiting for a clock, whatever the constraints disable."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.arrays import Bools, Ints, spans, starts
from vlsi_tct.design.logic import is_combinational, shared_nets
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.expressions import evaluate, names
from vlsi_tct.formats.liberty.records import ArcKind, Cell, Direction
from vlsi_tct.opt.permissions.masks import instances_where, marked, pin_pairs
from vlsi_tct.timing.graph.cell_arcs import latch_pins

_FLOWS = (ArcKind.COMBINATIONAL, ArcKind.ENABLE, ArcKind.DISABLE)
NO_REPEATER = -1


class Arcs:
    """Pairs of an input pin and an output pin of one instance, and the nets that they join."""

    def __init__(self, design: LinkedDesign, source_pins: Ints, target_pins: Ints) -> None:
        self.design, self.source_pins, self.target_pins = design, source_pins, target_pins
        self.sources, self.targets = design.pin_net[source_pins], design.pin_net[target_pins]

    @classmethod
    def of(cls, design: LinkedDesign, select: Callable[[Cell], Iterable[tuple[int, int]]]) -> Arcs:
        return cls(design, *pin_pairs(design, select))

    @property
    def instances(self) -> Ints:
        return self.design.pin_instance[self.source_pins]

    def only(self, chosen: Bools) -> Arcs:
        return Arcs(self.design, self.source_pins[chosen], self.target_pins[chosen])

    def joined(self, *others: Arcs) -> Arcs:
        parts = (self, *others)
        sources, targets = [part.source_pins for part in parts], [part.target_pins for part in parts]
        return Arcs(self.design, np.concatenate(sources), np.concatenate(targets))

    def forward(self, values: NDArray[Any], combine: np.ufunc = np.bitwise_or) -> NDArray[Any]:
        """Each net's value, combined with those of all the nets that reach it. Zero is no value."""
        return _spread(values, combine, self.targets, *self._by_source)

    def backward(self, values: NDArray[Any], combine: np.ufunc = np.bitwise_or) -> NDArray[Any]:
        """Each net's value, combined with those of all the nets that it reaches."""
        return _spread(values, combine, self.sources, *self._by_target)

    def nets_before(self, net: int) -> list[int]:
        order, first = self._by_target
        return list(self.sources[order[first[net] : first[net + 1]]].tolist())

    def nets_behind(self, net: int) -> list[int]:
        order, first = self._by_source
        return list(self.targets[order[first[net] : first[net + 1]]].tolist())

    @functools.cached_property
    def _by_source(self) -> tuple[Ints, Ints]:
        return np.argsort(self.sources, kind="stable"), starts(self.sources, self.design.net_count)

    @functools.cached_property
    def _by_target(self) -> tuple[Ints, Ints]:
        return np.argsort(self.targets, kind="stable"), starts(self.targets, self.design.net_count)


def _spread(values: NDArray[Any], combine: np.ufunc, ends: Ints, order: Ints, first: Ints) -> NDArray[Any]:
    """`order[first[net] : first[net + 1]]` are the arcs that leave a net, and `ends` the nets where arcs lead."""
    values, changed = values.copy(), np.flatnonzero(values)
    while len(changed):
        counts = first[changed + 1] - first[changed]
        reached = ends[order[spans(first[changed], counts)]]
        before = values[reached]
        combine.at(values, reached, np.repeat(values[changed], counts))
        changed = np.unique(reached[values[reached] != before])
    return values


def pins_named(cell: Cell, wanted: Iterable[str]) -> set[int]:
    """Those that are inputs."""
    pins = (cell.pin_index[name] for name in wanted if name in cell.pin_index)
    return {pin for pin in pins if cell.pins[pin].direction & Direction.INPUT}


def outputs_of(cell: Cell) -> list[int]:
    return [place for place, pin in enumerate(cell.pins) if pin.direction & Direction.OUTPUT]


def latch_data_pins(cell: Cell) -> set[int]:
    stored = (name for storage in cell.storage if storage.is_latch for name in names(storage.data))
    return pins_named(cell, stored) | {data for data, _, _ in latch_pins(cell)}


def flows(cell: Cell) -> Iterator[tuple[int, int]]:
    """Through logic, three-state drivers and the clock path of a clock gate; not through a latch."""
    stored = latch_data_pins(cell)
    if cell.is_clock_gate:
        stored |= {place for place, pin in enumerate(cell.pins) if pin.clock_gate_role in ("enable", "test")}
    yield from ((arc.source, arc.target) for arc in cell.arcs if arc.kind in _FLOWS and arc.source not in stored)
    for output in outputs_of(cell):
        pin = cell.pins[output]
        read = pins_named(cell, names(pin.function) | names(pin.three_state) | names(pin.state_function))
        yield from ((source, output) for source in read - stored - {output})


def _repeats(cell: Cell) -> Iterator[tuple[int, int]]:
    if len(cell.pins) == 2 and is_combinational(cell):
        yield from ((source, output) for source, output in flows(cell))


def _inverts(cell: Cell) -> bool:
    return any(
        evaluate(function, {cell.pins[source].name: 0}) == 1
        for source, output in _repeats(cell)
        if (function := cell.pins[output].function)
    )


class BufferTrees:
    """A *repeater* is a buffer or an inverter. A *tree* is a net, its *root*, with the repeaters below it."""

    def __init__(self, design: LinkedDesign) -> None:
        arcs = Arcs.of(design, _repeats)
        arcs = arcs.only(~shared_nets(design)[arcs.targets])
        self.is_repeater = marked(len(design.instance_cell), arcs.instances)
        # The rest is by net.
        self.repeater = np.full(design.net_count, NO_REPEATER)  # the instance that drives it
        self.repeater[arcs.targets] = arcs.instances
        self.parent = np.arange(design.net_count)
        self.parent[arcs.targets] = arcs.sources
        self.root, self.is_inverted = self.parent.copy(), np.zeros(design.net_count, bool)
        self.is_inverted[arcs.targets] = instances_where(design, _inverts)[arcs.instances]
        for _ in range(design.net_count.bit_length()):  # a ring of repeaters has no root, and would never settle
            if np.array_equal(higher := self.root[self.root], self.root):
                break
            self.is_inverted, self.root = self.is_inverted ^ self.is_inverted[self.root], higher

    def repeaters_above(self, nets: Ints) -> Ints:
        """Those on the way from the roots to these nets."""
        seen = np.zeros(len(self.root), bool)
        while len(nets):
            seen[nets] = True
            nets = np.unique(self.parent[nets])
            nets = nets[~seen[nets]]
        return self.repeater[seen & (self.repeater != NO_REPEATER)]
