"""Where in the graph each destination, and each -through list that a path may wait for, still matters.

A set of small numbers is a row of bytes, with number `n` in bit `n % 8` of byte `n // 8`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.arrays import Ints, Records
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.timing.arrays import ArcRow
from vlsi_tct.timing.graph.rows import Numbering
from vlsi_tct.timing.graph.tags import ANYWHERE, DEAD, Progress, Tags

Sets = NDArray[np.uint8]


@inline
def has(sets: Sets, row: int, number: int) -> bool:
    return bool(sets[row, number // 8] >> number % 8 & 1)


@kernel
def _spread(sets: Sets, sources: Ints, targets: Ints) -> None:
    """Add each source's set to its target's, in the order given."""
    for arc in range(len(sources)):
        source, target = sets[sources[arc]], sets[targets[arc]]
        for byte in range(len(source)):
            target[byte] |= source[byte]


def _sets(rows: Sequence[Iterable[int]], count: int) -> Sets:
    members = np.zeros((len(rows), count), bool)
    for row, numbers in enumerate(rows):
        members[row, list(numbers)] = True
    return np.packbits(members, axis=1, bitorder="little")


class Regions:
    of_nets: Sets  # the destinations for which paths are followed on each net
    of_markers: Sets  # those whose tags each marker may change; with ANYWHERE, it may change any

    def __init__(self, arcs: Records[ArcRow], markers: Ints, end_pins: Ints, tags: Tags) -> None:
        """`end_pins` has the pin that is checked for each net beyond a check, and -1 for the others."""
        self._tags, self._net_count = tags, len(end_pins)
        self.of_nets = np.ones((len(end_pins), 1), np.uint8)
        self.of_markers = np.ones((len(tags.markers.items), 1), np.uint8)
        self._waits: Numbering[Progress] = Numbering(
            *(Progress(index, n) for index, e in enumerate(tags.exceptions) for n in range(1, len(e.through)))
        )
        if tags.directed or self._waits.items:
            timed = np.flatnonzero(markers != DEAD)
            self._sources, self._targets = arcs["source"][timed] // 2, arcs["target"][timed] // 2
            self._marked, self._markers = np.flatnonzero(markers[timed]), markers[markers > 0]
        if tags.directed:
            self._find_destinations(end_pins)
        if self._waits.items:
            self._ahead = self._find_waits()

    def is_ahead(self, marker: int, wait: Progress) -> bool:
        """Whether the -through list that `wait` is for may lie beyond an arc with `marker`."""
        byte, bit = divmod(self._waits(wait), 8)
        return not marker or bool(self._ahead[marker, byte] >> bit & 1)

    def _passed(self) -> list[list[Progress]]:
        return [[place for places in marker for place in places] for marker in self._tags.markers.items]

    def _backward(self, sets: Sets) -> None:
        _spread(sets, self._targets[::-1].copy(), self._sources[::-1].copy())

    def _find_destinations(self, end_pins: Ints) -> None:
        tags, count = self._tags, len(self._tags.destinations.items)
        served = defaultdict(list)
        for destination, exceptions in enumerate(tags.destinations.items):
            for index in exceptions:
                served[index].append(destination)
        changed = [{d for index, _ in places for d in served.get(index, [ANYWHERE])} for places in self._passed()]
        self.of_markers = _sets(changed, count)
        behind, before = np.zeros((2, self._net_count, self.of_markers.shape[1]), np.uint8)
        np.bitwise_or.at(behind, self._targets[self._marked], self.of_markers[self._markers])
        _spread(behind, self._sources, self._targets)
        ends = np.flatnonzero((end_pins >= 0) & (tags.pin_destination[end_pins] != ANYWHERE))
        byte, bit = np.divmod(tags.pin_destination[end_pins[ends]], 8)
        before[ends, byte] = 1 << bit
        self._backward(before)
        self.of_nets = behind & before
        is_taken = (end_pins >= 0) & self.of_nets.any(axis=1)  # such an endpoint checks its own destination's tags only
        self.of_nets[~is_taken, 0] |= 1 << ANYWHERE

    def _find_waits(self) -> Sets:
        passed = [[self._waits(place) for place in places if place.passed] for places in self._passed()]
        met = _sets(passed, len(self._waits.items))
        before, ahead = np.zeros((self._net_count, met.shape[1]), np.uint8), np.zeros_like(met)
        np.bitwise_or.at(before, self._sources[self._marked], met[self._markers])
        self._backward(before)
        np.bitwise_or.at(ahead, self._markers, before[self._targets[self._marked]])
        return ahead
